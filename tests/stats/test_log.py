"""How a log's rows become failures, operating time and repair time."""

import random

import numpy as np
import pytest

from reliabkit import Log, Plant, Stage
from reliabkit.stats.rows import in_order

COLUMNS = ["failures", "operating_time", "repairs", "repair_time", "downtime"]


def events(*rows, **options):
    return Log.from_events(*zip(*rows, strict=True), **options)


def totals(log, name, plant=None):
    return log.summary(plant).loc[name, COLUMNS].tolist()


def test_overlaps_duplicates_and_instant_stops_are_counted_and_reported():
    log = events(
        ("a", 10, 20), ("a", 15, 30), ("a", 10, 20), ("a", 30, 35), ("a", 50, 50), window=(0, 100)
    )
    assert totals(log, "a") == [3, 75, 3, 25, 25]
    assert (log.merged_overlaps, log.duplicates, log.zero_length) == (1, 1, 1)
    for word in "Overlapping", "duplicates", "Zero-length":
        assert any(word in note and note.endswith(": 1.") for note in log.notes)


def test_the_window_censors_both_ends():
    log = events(("a", 0, 2), ("a", 5, 15), ("a", 40, 45), ("a", 90, 120), window=(10, 100))
    assert totals(log, "a") == [2, 70, 2, 20, 20]
    assert (log.outside_window, log.open_outages) == (1, 1)
    assert log.durations()[["kind", "duration", "censored"]].to_numpy().tolist() == [
        ["down", 5, False],
        ["up", 25, False],
        ["down", 5, False],
        ["up", 45, False],
        ["down", 10, True],
    ]


def test_the_default_window_spans_the_whole_log():
    log = events(("a", 10, 20), ("b", 40, None), ("a", 100, 110))
    assert log.window == (10, 110)
    assert totals(log, "a") == [2, 80, 2, 20, 20]
    assert totals(log, "b") == [1, 30, 0, 70, 70]
    assert (log.durations()["duration"] > 0).all()
    assert any("give the window" in note for note in log.notes)


def test_a_row_left_open_before_later_ones_is_pointed_out():
    log = events(("a", 10, None), ("a", 50, 60))
    assert any("left open by mistake" in note for note in log.notes)


@pytest.mark.parametrize(
    ("standby", "crews", "operating_time", "repair_time"),
    [("cold", 1, 95, 20), ("hot", 1, 2 * 80 + 15, 20), ("cold", 2, 95, 25)],
)
def test_overlapping_rows_of_a_redundant_stage_are_two_failures(
    standby, crews, operating_time, repair_time
):
    log = events(("a", 10, 20), ("a", 15, 30), window=(0, 100))
    plant = Plant([Stage("a", units=2, standby=standby, crews=crews)])
    assert totals(log, "a", plant) == [2, operating_time, 2, repair_time, 25]
    assert not any("Overlapping" in note for note in log.notes_with(plant))


def test_a_stop_pauses_the_other_stages_unless_they_run_on():
    log = events(("pumps", 10, 40), ("mill", 20, 30), window=(0, 100))
    stages = [Stage("mill"), Stage("pumps", units=2), Stage("fan")]
    paused, running = Plant(stages), Plant(stages, while_down="run")
    assert totals(log, "pumps", paused) == [1, 90, 1, 20, 30]
    assert totals(log, "fan", paused) == [0, 90, 0, 0, 0]
    assert totals(log, "pumps", running) == [1, 100, 1, 30, 30]
    assert any("up for 90.000%" in note for note in log.notes_with(running))


def test_a_failure_during_a_stop_questions_the_pause():
    plant = Plant([Stage("a"), Stage("b")])
    inside, touching = events(("a", 0, 9), ("b", 5, 7)), events(("a", 0, 9), ("b", 9, 12))
    assert any("while_down" in note for note in inside.notes_with(plant))
    assert not any("while_down" in note for note in touching.notes_with(plant))


def simulated_rows(plant, count, seed):
    """Run a plant unit by unit from its description alone."""
    rng, now, rows = random.Random(seed), 0.0, []
    waiting = {stage.name: [] for stage in plant.stages}
    while len(rows) < count:
        down = [s for s in plant.stages if s.units - len(waiting[s.name]) < s.needed]
        paused = bool(down) and plant.while_down == "pause"
        free, moves = plant.crews or 99, []
        for stage in down if paused else plant.stages:
            working = stage.units - len(waiting[stage.name])
            running = working if stage.standby == "hot" else min(working, stage.needed)
            moves += [] if paused else [(stage.failure_rate, stage, None)] * running
            served = waiting[stage.name][: min(stage.crews, free)]
            free -= len(served)
            moves += [(stage.repair_rate, stage, row) for row in served]
        rates = [move[0] for move in moves]
        now += rng.expovariate(sum(rates))
        _, stage, row = rng.choices(moves, rates)[0]
        if row is None:
            rows.append([stage.name, now, None])
            waiting[stage.name].append(rows[-1])
        else:
            row[2] = now
            waiting[stage.name].remove(row)
    return rows


@pytest.mark.parametrize("while_down", ["pause", "run"])
@pytest.mark.parametrize("crews", [None, 1, 2])
def test_the_rates_of_a_simulated_plant_are_recovered(while_down, crews):
    # Heavily loaded, so that miscounting any kind of waiting would be off by tens of per cent.
    stages = [
        Stage("single", 0.2, 1.0),
        Stage("cold", 0.15, 0.9, units=3, needed=2),
        Stage("hot", 0.1, 0.7, units=4, needed=2, standby="hot", crews=2),
    ]
    plant = Plant(stages, crews=crews, while_down=while_down)
    log = events(*simulated_rows(plant, 20_000, seed=1), window=(0, None))
    table, spells = log.summary(plant), log.durations(plant)
    for stage, row in zip(stages, table.itertuples(), strict=True):
        tolerance = 4 / np.sqrt(row.failures)
        assert row.failures / row.operating_time == pytest.approx(stage.failure_rate, rel=tolerance)
        assert row.repairs / row.repair_time == pytest.approx(stage.repair_rate, rel=tolerance)
    by_kind = spells.groupby(["kind", "equipment"])["duration"]
    assert (by_kind.std() / by_kind.mean()).tolist() == pytest.approx([1] * 6, abs=0.07)
    assert by_kind.sum()["up"][table.index].tolist() == pytest.approx(
        table["operating_time"].tolist()
    )
    assert not any("while_down" in note or "Overlap" in note for note in log.notes_with(plant))


def test_cycles_are_taken_as_a_units_own_times():
    log = Log.from_cycles(["a"] * 5, [None, 50, 50, 70, 30], [3, 2, 2, 0, None])
    plant = Plant([Stage("a", units=3, needed=2, standby="hot")])
    assert totals(log, "a") == totals(log, "a", plant) == [3, 200, 4, 7, 7]
    assert (log.duplicates, log.zero_length) == (0, 1)
    assert log.durations()["censored"].sum() == 1


def test_times_are_converted_to_the_plants_unit():
    log = Log.from_cycles(["A  Pump"], [10], [0.5], time_unit="days")
    plant = Plant([Stage("a pump")], time_unit="h")
    assert totals(log, "a pump", plant) == [1, 240, 1, 12, 12]
    assert log.durations(plant)["duration"].tolist() == [240, 12]


@pytest.mark.parametrize(("log_unit", "plant_unit"), [("h", None), (None, "h")])
def test_an_assumed_unit_is_noted_and_warned_of_where_it_matters(log_unit, plant_unit):
    log = Log.from_cycles(["a"], [10], [1], time_unit=log_unit)
    plant = Plant([Stage("a"), Stage("b", 0.1, 1.0)], time_unit=plant_unit)
    assert any("states no time unit" in note for note in log.notes_with(plant))
    with pytest.warns(UserWarning, match="states no time unit"):
        log.summary(plant)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: events(("a", 5, 4)), "before failed_at"),
        (lambda: events(("a", None, 4)), "finite"),
        (lambda: events((None, 1, 4)), "name"),
        (lambda: events(("a", 1, 4), window=(9, 2)), "window"),
        (lambda: events(("a", 1, 4), time_unit="fortnight"), "time unit"),
        (lambda: Log.from_cycles(["a"], [-1], [1]), "negative"),
        (lambda: Log.from_cycles(["a"], [1, 2], [1]), "same length"),
        (lambda: Log.from_cycles([], [], []), "at least one"),
        (lambda: events(("pmup", 1, 4)).summary(Plant([Stage("pump")])), "is it 'pump'"),
    ],
)
def test_bad_input_is_refused(make, message):
    with pytest.raises(ValueError, match=message):
        make()


@pytest.mark.parametrize("size", [0, 1, 7, 2000])
def test_rows_are_ordered_as_numpy_would_order_them(size):
    rng = np.random.default_rng(size)
    owner = rng.integers(3, size=size)
    start, end = rng.choice([-np.inf, 0, 1, 2.5, np.inf, np.nan], (2, size))
    assert in_order(owner, start, end).tolist() == np.lexsort((end, start, owner)).tolist()
