from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import reliabkit as rk
from reliabkit.stats.coverage import interval_coverage
from reliabkit.stats.intervals import METHODS

SERVERS = Path(__file__).resolve().parents[3] / "shared" / "outside" / "server_faults.csv"
UP, DOWN = [90, 210, 45, 160, 120], [4, 9, 2, 7, 3]
UNIT = rk.Plant([rk.Stage("pump", 0.01, 0.2)])
SERIES = rk.Plant([rk.Stage(f"s{i}", 0.001 * i, 0.15 + 0.05 * i) for i in (1, 2, 3)])
STANDBY = rk.Plant([rk.Stage("pumps", 0.03, 0.1, units=3), rk.Stage("tank", 0.0004, 0.2)])
TWO_STANDBY = rk.Plant([rk.Stage(name, 0.02, 0.1, units=2) for name in "ab"])
PUMP = rk.Log.from_cycles(["pump"] * 5, UP, DOWN)


def cycles(plant, n, rng, scale=1.0):
    names = np.repeat([stage.name for stage in plant.stages], n)
    up = np.concatenate([rng.exponential(1 / s.failure_rate, n) for s in plant.stages])
    down = np.concatenate([rng.exponential(1 / s.repair_rate, n) for s in plant.stages])
    return rk.Log.from_cycles(names, up * scale, down * scale)


def numbers(interval):
    return interval.lower, interval.estimate, interval.upper


@pytest.mark.parametrize("method", ["exact-f", "Exact F", "adjusted"])
def test_one_unit_has_the_textbook_f_limits(method):
    odds = sum(DOWN) / sum(UP) * stats.f.ppf([0.95, 0.5, 0.05], 10, 10)
    found = rk.availability_interval(PUMP, method=method, level=0.9)
    assert numbers(found) == pytest.approx(1 / (1 + odds), rel=1e-7)
    assert (found.method, found.level) == (method.lower().replace(" ", "-"), 0.9)


@pytest.mark.parametrize("method", ["exact-f", "adjusted"])
def test_a_failure_that_opens_the_window_has_no_running_time(method):
    times = np.cumsum(np.column_stack([UP, DOWN])).reshape(-1, 2)
    found = rk.availability_interval(rk.Log.from_events(["pump"] * 5, *times.T), method=method)
    odds = np.mean(DOWN) / np.mean(UP[1:]) * stats.f.ppf([0.975, 0.025], 8, 10)
    assert (found.lower, found.upper) == pytest.approx(1 / (1 + odds))
    assert found.estimate == pytest.approx(sum(UP[1:]) / (sum(UP[1:]) + sum(DOWN)))


def test_exact_f_for_a_standby_pair():
    r = sum(DOWN) / sum(UP) * stats.f.ppf([0.975, 0.5, 0.025], 10, 10)
    found = rk.availability_interval(PUMP, rk.Plant([rk.Stage("pump", units=2)]), method="exact-f")
    assert numbers(found) == pytest.approx((1 + r) / (1 + r + r**2))


def test_delta_and_log_odds_follow_the_formulas_for_a_series():
    log = cycles(SERIES, 8, np.random.default_rng(1))
    totals = log.summary()
    ratios = (totals["repair_time"] / totals["operating_time"]).to_numpy()
    odds, reach = ratios.sum(), stats.norm.ppf(0.975) * np.sqrt(2 / 8 * (ratios**2).sum())
    signs, estimate = np.array([-1, 0, 1]), 1 / (1 + ratios.sum())
    delta, logit = (rk.availability_interval(log, SERIES, method=m) for m in ("delta", "log-odds"))
    assert numbers(delta) == pytest.approx(estimate + signs * reach * estimate**2, rel=1e-7)
    assert numbers(logit) == pytest.approx(1 / (1 + odds * np.exp(-signs * reach / odds)), rel=1e-7)


def test_the_bootstrap_is_seeded_and_near_the_f_limits():
    first, again, other = (
        rk.availability_interval(PUMP, method="bootstrap", seed=seed) for seed in (1, 1, 2)
    )
    assert first == again != other
    exact = rk.availability_interval(PUMP, method="exact-f")
    assert 1 - np.array(numbers(first)) == pytest.approx(1 - np.array(numbers(exact)), rel=0.1)


def test_only_delta_leaves_the_unit_interval_and_says_so():
    log = rk.Log.from_cycles(["pump"] * 3, UP[:3], DOWN[:3])
    for method in METHODS:
        found = rk.availability_interval(log, method=method)
        assert (found.upper > 1) == ("[0, 1]" in " ".join(found.warnings)) == (method == "delta")


@pytest.mark.parametrize("method", METHODS)
def test_the_time_unit_does_not_matter(method):
    hours, seconds = (cycles(STANDBY, 6, np.random.default_rng(2), s) for s in (1, 3600))
    first, second = (rk.availability_interval(x, STANDBY, method=method) for x in (hours, seconds))
    assert numbers(first) == pytest.approx(numbers(second), rel=1e-8)
    assert first.warnings == second.warnings


@pytest.mark.parametrize("options", [{"crews": 1}, {"while_down": "run"}])
def test_shared_crews_and_running_on(options):
    plant = replace(TWO_STANDBY, **options)
    log = cycles(plant, 3000, np.random.default_rng(3))
    found = rk.availability_interval(log, plant, level=0.999)
    assert found.lower < plant.availability() < found.upper
    # With this much data every method must agree with the first-order one.
    delta = rk.availability_interval(log, plant, level=0.999, method="log-odds")
    assert found.upper - found.lower == pytest.approx(delta.upper - delta.lower, rel=0.05)


@pytest.mark.parametrize("plant", [UNIT, SERIES, STANDBY, TWO_STANDBY])
def test_default_coverage(plant):
    for n in 5, 15:
        assert 0.93 <= interval_coverage(plant, n, logs=4000)["coverage"].item() <= 0.97
    assert interval_coverage(plant, 30, repair_sigma=1.3, logs=4000)["coverage"].item() >= 0.90


@pytest.mark.parametrize(("stages", "units"), [(4, 3), (8, 2)])
def test_default_coverage_when_many_stages_have_spares(stages, units):
    plant = rk.Plant([rk.Stage(f"s{i}", 0.01, 0.1, units=units) for i in range(stages)])
    assert 0.93 <= interval_coverage(plant, 5, logs=2500)["coverage"].item() <= 0.97


def test_the_coverage_experiment_uses_the_public_limits():
    sampler = np.random.default_rng(7).spawn(2)[0]
    up, down = sampler.exponential(size=(2, 12)), sampler.lognormal(-(1.3**2) / 2, 1.3, (2, 12))
    log = rk.Log.from_cycles(
        np.repeat(["pumps", "tank"], 12),
        (up / [[0.03], [0.0004]]).ravel(),
        (down / [[0.1], [0.2]]).ravel(),
    )
    found = rk.availability_interval(log, STANDBY)
    width = interval_coverage(STANDBY, 12, repair_sigma=1.3, logs=1, seed=7)["width"].item()
    assert width == pytest.approx(found.upper - found.lower)


def test_coverage_of_event_logs_cut_at_a_fixed_time():
    rng, hits, logs = np.random.default_rng(4), 0, 200
    for _ in range(logs):
        times = np.cumsum(rng.exponential([100, 5], (40, 2))).reshape(-1, 2)
        log = rk.Log.from_events(["pump"] * 40, *times.T, window=(0, 1000))
        found = rk.availability_interval(log)
        hits += found.lower <= 100 / 105 <= found.upper
    assert stats.binomtest(hits, logs, 0.95).pvalue > 0.01


@pytest.mark.parametrize("method", ["adjusted", "exact-f", "log-odds", "bootstrap"])
def test_zero_failures_with_a_known_repair_rate(method):
    log = rk.Log.from_cycles(["fan"], [1000], [None])
    found = rk.availability_interval(log, rk.Plant([rk.Stage("fan", None, 0.1)]), method=method)
    assert numbers(found) == pytest.approx((1 / (1 - np.log(0.025) / 1000 / 0.1), 1, 1))
    assert "never failed" in found.warnings[0]


def test_a_stage_that_never_failed_lowers_only_the_lower_limit():
    log = rk.Log.from_cycles(["pump"] * 5 + ["fan"], [*UP, 600], [*DOWN, None])
    both = rk.availability_interval(log, rk.Plant([rk.Stage("pump"), rk.Stage("fan")]))
    alone = rk.availability_interval(PUMP)
    assert 0 < both.lower < alone.lower
    assert (both.estimate, both.upper) == pytest.approx((alone.estimate, alone.upper))
    assert "longest mean repair time" in both.warnings[0]


def test_no_finished_repair_leaves_no_lower_limit():
    never = rk.availability_interval(rk.Log.from_cycles(["fan"], [1000], [None]))
    still_down = rk.availability_interval(
        rk.Log.from_events(["fan"], [90], [None], window=(0, 100), time_unit="h")
    )
    assert numbers(never) == (0, 1, 1)
    assert (still_down.lower, still_down.estimate) == pytest.approx((0, 0.9))
    open_stop, no_repair, *_ = still_down.warnings
    assert "still down when the log closes (1 row, 10 h)" in open_stop
    assert "No repair of" in no_repair


def test_an_open_outage_adds_repair_time_but_no_repair():
    log = rk.Log.from_events(["fan"] * 2, [40, 90], [50, None], window=(0, 100))
    assert rk.availability_interval(log).estimate == pytest.approx(40 / (40 + 20))


@pytest.mark.parametrize("method", METHODS)
def test_repairs_of_no_length(method):
    found = rk.availability_interval(rk.Log.from_cycles(["x"] * 5, UP, [0] * 5), method=method)
    assert numbers(found) == (1, 1, 1)
    assert "took no time" in found.warnings[0]


@pytest.mark.parametrize("tank", [rk.Stage("tank", 1, 50), rk.Stage.ladder("tank", [1], [50])])
def test_a_stage_absent_from_the_log_keeps_its_rates(tank):
    found = rk.availability_interval(PUMP, rk.Plant([rk.Stage("pump"), tank]), method="exact-f")
    odds = 0.02 + sum(DOWN) / sum(UP) * stats.f.ppf([0.975, 0.5, 0.025], 10, 10)
    assert numbers(found) == pytest.approx(1 / (1 + odds))
    assert "'tank'" in found.warnings[0]


def test_sparse_and_wild_logs_give_ordered_limits():
    rng = np.random.default_rng(5)
    for _ in range(40):
        stages = [
            rk.Stage(f"s{i}", units=int(rng.integers(1, 5))) for i in range(rng.integers(1, 6))
        ]
        names = np.repeat([s.name for s in stages], rng.integers(1, 4, len(stages)))
        up, down = rng.lognormal(0, 4, (2, len(names)))
        log = rk.Log.from_cycles(names, up, np.where(rng.random(len(up)) < 0.2, np.nan, down))
        wide, narrow = (
            rk.availability_interval(log, rk.Plant(stages), level=x) for x in (0.99, 0.8)
        )
        assert 0 <= wide.lower <= narrow.lower <= narrow.estimate <= narrow.upper <= wide.upper <= 1


@pytest.mark.parametrize(
    ("plant", "options", "message"),
    [
        (None, {"level": 95}, "between 0 and 1"),
        (None, {"method": "jackknife"}, "choose one of"),
        (None, {"draws": 3}, "at least 100"),
        (rk.Plant([rk.Stage("fan")]), {}, "'pump' is not a stage"),
        (rk.Plant([rk.Stage("pump"), rk.Stage("fan")]), {}, "no operating time for 'fan'"),
        (rk.Plant([rk.Stage.ladder("pump", [1], [2])]), {}, "rate for each level"),
    ],
)
def test_bad_input(plant, options, message):
    with pytest.raises(ValueError, match=message):
        rk.availability_interval(PUMP, plant, **options)


@pytest.mark.skipif(not SERVERS.exists(), reason="the public server log is not here")
def test_real_server_repairs_are_not_exponential():
    found = rk.availability_interval(rk.read_log(SERVERS))
    assert any(warning.startswith("Repair times are not exponential") for warning in found.warnings)
    exact = rk.availability_interval(rk.read_log(SERVERS), method="exact-f")
    assert found.lower < exact.lower < exact.upper < found.upper
