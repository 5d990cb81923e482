"""Confidence limits for a plant's odds of being down, for many logs at once.

Every method finds limits of the odds x = unavailability / availability, and A = 1 / (1 + x). The
odds keep their precision when the plant is almost never down, and any positive odds give an A
inside (0, 1). Two facts about exponential times underlie the methods:

- The logarithm of a rate estimated from n events has a variance of about 1 / n. So, to first
  order, var(log x) = sum over the rates of (d log x / d log rate)**2 / n. This gives ``delta`` and
  ``log-odds``.
- A stage's true ratio of failure rate to repair rate, over its estimate, has the F distribution
  with 2 * failures and 2 * repairs degrees of freedom. This gives ``exact-f`` and ``adjusted``.

``bootstrap`` is Efron's bias-corrected percentile method (Efron and Tibshirani, An Introduction to
the Bootstrap, 1993, chapter 14, with no acceleration). ``adjusted`` is our own. The primer on
estimation compares them, and tests/stats/test_corrections.py shows what each correction is for.
"""

from collections.abc import Callable

import numpy as np
from scipy import special

from reliabkit.stats._evidence import Evidence
from reliabkit.stats._timeline import Floats

# Takes failure and repair rates of shape (..., stages) and returns odds of shape (...).
Odds = Callable[[Floats, Floats], Floats]
Steps = Floats | tuple[Floats, Floats]  # in the logarithms of the failure and the repair rate

METHODS = ("adjusted", "delta", "log-odds", "exact-f", "bootstrap")
_STEP = 1e-3  # in the logarithm of a rate, for central differences
# This stands for the infinite count of a known rate where a quantile needs a number.
_ENDLESS_COUNT = 1e10


def standard_method(method: str) -> str:
    """Return a method's own spelling, whatever the case and separator."""
    name = str(method).strip().lower().replace("_", "-").replace(" ", "-")
    if name not in METHODS:
        raise ValueError(f"Unknown method {method!r}; choose one of {', '.join(METHODS)}.")
    return name


def tail_of(level: float) -> float:
    """Return the probability that a two-sided interval leaves on each side."""
    if not 0 < level < 1:
        raise ValueError(f"level must lie between 0 and 1, such as 0.95, not {level!r}.")
    return (1 - level) / 2


def availability_limits(
    odds: Odds, evidence: Evidence, method: str, level: float, draws: int, rng: np.random.Generator
) -> tuple[Floats, Floats, Floats]:
    """Return the estimate, lower limit and upper limit of availability for each log."""
    tail = tail_of(level)
    if draws < 100:
        raise ValueError(f"draws must be at least 100, not {draws!r}.")
    centre = odds(evidence.failure_rate, evidence.repair_rate)
    estimate = 1 / (1 + centre)
    if method == "delta":
        reach = -special.ndtri(tail) * _standard_error(odds, evidence, centre)
        half_width = reach * centre * estimate**2
        return estimate, estimate - half_width, estimate + half_width
    if method == "exact-f":
        low, high = _exact_f(odds, evidence, level)
    else:
        if method == "log-odds":
            reach = -special.ndtri(tail) * _standard_error(odds, evidence, centre)
            low, high = centre * np.exp(-reach), centre * np.exp(reach)
        elif method == "bootstrap":
            low, high = _bootstrap(odds, evidence, centre, tail, draws, rng)
        else:
            low, high = _adjusted(odds, evidence, centre, tail)
        low, high = np.minimum(low, centre), np.maximum(high, centre)
        high = centre + np.hypot(high - centre, _rise_if_never_failed(odds, evidence, centre, tail))
    return estimate, np.minimum(1 / (1 + high), estimate), np.maximum(1 / (1 + low), estimate)


def single_unit_limits(
    odds: Floats, failures: Floats, repairs: Floats, level: float
) -> tuple[Floats, Floats]:
    """Return the F limits of availability for separate machines, NaN where a count is zero."""
    # Long logs repeat the same few pairs of counts, and the quantile is slow.
    pairs, which = np.unique(failures + 1j * repairs, return_inverse=True)
    odds, tail = np.where(odds > 0, odds, np.nan), tail_of(level)
    lower, upper = (
        1 / (1 + odds * special.fdtri(2 * pairs.real, 2 * pairs.imag, p)[which])
        for p in (1 - tail, tail)
    )
    return lower, upper


def _adjusted(odds: Odds, evidence: Evidence, centre: Floats, tail: float) -> tuple[Floats, Floats]:
    """Move each stage in turn to its F limits, and combine the changes in the log-odds.

    The changes are taken both along the plant's true response and along its tangent. The first
    is exact when one stage holds all the uncertainty, the second is better when many share it.
    The weights between them, which matter less and less as counts grow, were set by simulation.
    """
    failures, repairs = _effective_counts(evidence)
    # Half a failure more centres the limits when the log ended at a time, not at a failure.
    shape = failures + 0.5 * evidence.still_running
    to_low, to_high = (
        np.log(special.fdtri(2 * shape, 2 * repairs, p) * shape / failures)
        for p in (tail, 1 - tail)
    )
    failure_share = repairs / (failures + repairs)

    steps = np.array(np.broadcast_arrays(_STEP, -_STEP, to_low, to_high))
    shared = steps * failure_share, steps * (failure_share - 1)
    ahead, behind, falls, rises = _log_odds_change(odds, evidence, centre, shared)
    slope, curvature = (ahead - behind) / (2 * _STEP), (ahead + behind) / _STEP**2

    # Adding noisy terms inflates the log-odds. A stage's F limits allow for its own share.
    variance = special.polygamma(1, failures) + special.polygamma(1, repairs)
    drift = np.where(evidence.still_running, -1, 1) * _log_bias(failures) - _log_bias(repairs)
    bias = curvature * variance / 2 + slope * drift

    def limit(sign: int, shares: Floats, curved: Floats, tangent: Floats, weight: Floats) -> Floats:
        # The cap matters only with one or two repairs, where a second-order bias means little.
        shift = np.clip((bias * (1 - shares)).sum(-1), -1, 1)
        return centre * np.exp(sign * curved ** (1 - weight) * tangent**weight - shift)

    # A sum of terms curves upward. Curvature the other way is a stage's own, and is kept whole.
    curved, tangent = _root_sum_square(falls), _root_sum_square(slope * to_low)
    shares = _variance_shares(slope * to_low)
    low = limit(-1, shares, curved, np.maximum(tangent, curved), 0.5 + 0.35 * _evenness(shares))
    curved, tangent = _root_sum_square(rises), _root_sum_square(slope * to_high)
    shares = _variance_shares(rises)
    high = limit(+1, shares, curved, np.minimum(tangent, curved), _evenness(shares) ** 1.5)
    return low * np.exp(-_reach_for_spares(slope, variance)), high


def _reach_for_spares(slope: Floats, variance: Floats) -> Floats:
    """How much further the lower log-odds must reach when several stages have spares.

    Their odds are powers of noisy rates, so the unluckiest stage swamps the rest and looks like
    the only one that matters. Counting small stages almost as fully as large ones undoes that.
    The excess is zero for one stage and for single units; its form was chosen by simulation.
    """
    size = np.abs(slope)
    power, weight = size.sum(-1), size / (size + 1e-3) ** 0.75
    noise = (size * variance).sum(-1) / np.maximum(power, 1)
    return (np.maximum(power - 1, 0) * noise) ** 2 * _evenness(_variance_shares(np.sqrt(weight)))


def _exact_f(odds: Odds, evidence: Evidence, level: float) -> tuple[Floats, Floats]:
    """Put every stage at its exact limit together, at a level that makes all hold at once."""
    uncertain = np.isfinite(evidence.failures) | np.isfinite(evidence.repairs)
    tail = (1 - level ** (1 / np.maximum(uncertain.sum(-1, keepdims=True), 1))) / 2
    seen = evidence.failures > 0
    failures, repairs = _finite_counts(evidence)
    most = np.where(seen, failures + evidence.still_running, 1)
    rate = np.where(seen, evidence.failure_rate * most / failures, 1 / evidence.operating_time)
    failure_share = repairs / (failures + repairs)

    def at(failure_rate: Floats, shape: Floats, p: Floats) -> Floats:
        factor = np.where(uncertain, special.fdtri(2 * shape, 2 * repairs, p), 1)
        return odds(
            failure_rate * factor**failure_share,
            evidence.repair_rate * factor ** (failure_share - 1),
        )

    return at(evidence.failure_rate, failures, tail), at(rate, most, 1 - tail)


def _bootstrap(
    odds: Odds,
    evidence: Evidence,
    centre: Floats,
    tail: float,
    draws: int,
    rng: np.random.Generator,
) -> tuple[Floats, Floats]:
    """Redraw each total time from a gamma law, and take bias-corrected percentiles."""
    size = (draws, *evidence.failure_rate.shape)
    failures, repairs = _effective_counts(evidence)
    redrawn = odds(
        evidence.failure_rate * failures / rng.gamma(failures, size=size),
        evidence.repair_rate * repairs / rng.gamma(repairs, size=size),
    )
    redrawn = np.sort(redrawn, axis=0)
    median_bias = special.ndtri(((redrawn < centre).sum(0) + 0.5) / (draws + 1))
    low, high = (
        np.rint(special.ndtr(2 * median_bias + special.ndtri(p)) * (draws - 1)).astype(int)
        for p in (tail, 1 - tail)
    )
    logs = np.arange(len(centre))
    return redrawn[low, logs], redrawn[high, logs]


def _standard_error(odds: Odds, evidence: Evidence, centre: Floats) -> Floats:
    """The standard error of the log-odds when all times are exponential."""
    variance = np.zeros_like(centre)
    for count, steps in zip((evidence.failures, evidence.repairs), _STEP * np.eye(2), strict=True):
        ahead, behind = (_log_odds_change(odds, evidence, centre, way) for way in (steps, -steps))
        variance += (((ahead - behind) / (2 * _STEP)) ** 2 / np.maximum(count, 1)).sum(-1)
    return np.sqrt(variance)


def _rise_if_never_failed(odds: Odds, evidence: Evidence, centre: Floats, tail: float) -> Floats:
    """How far the odds may rise through the stages that never failed."""
    unseen = evidence.failures == 0
    if not unseen.any():
        return np.zeros_like(centre)
    repairs = _effective_counts(evidence)[1]
    most = special.fdtri(2, 2 * repairs, 1 - tail) / evidence.operating_time
    failure_rate = np.where(unseen, most, evidence.failure_rate)
    raised = _one_at_a_time(odds, evidence, failure_rate, evidence.repair_rate)
    return _root_sum_square(np.where(unseen, raised - centre[:, None], 0))


def _log_odds_change(odds: Odds, evidence: Evidence, centre: Floats, steps: Steps) -> Floats:
    """The change in the log-odds when each stage's log-rates take these steps, one at a time."""
    uncertain = np.isfinite(evidence.failures) | np.isfinite(evidence.repairs)
    rates = evidence.failure_rate * np.exp(steps[0]), evidence.repair_rate * np.exp(steps[1])
    moved = _one_at_a_time(odds, evidence, *rates)
    has_effect = uncertain & (moved > 0) & (centre[:, None] > 0)
    return np.log(np.divide(moved, centre[:, None], out=np.ones_like(moved), where=has_effect))


def _one_at_a_time(
    odds: Odds, evidence: Evidence, failure_rate: Floats, repair_rate: Floats
) -> Floats:
    own = np.eye(failure_rate.shape[-1], dtype=bool)
    return odds(
        np.where(own, failure_rate[..., None, :], evidence.failure_rate[:, None]),
        np.where(own, repair_rate[..., None, :], evidence.repair_rate[:, None]),
    )


def _finite_counts(evidence: Evidence) -> tuple[Floats, Floats]:
    failures, repairs = np.clip([evidence.failures, evidence.repairs], 1, _ENDLESS_COUNT)
    return failures, repairs


def _effective_counts(evidence: Evidence) -> tuple[Floats, Floats]:
    """How many exponential times would be as informative as those observed.

    A small sample of long-tailed times usually understates their scatter. Repairs are often
    long-tailed, so their excess scatter is enlarged; running times get the benefit of the doubt.
    """
    failures, repairs = _finite_counts(evidence)
    up = evidence.up_scatter - 4 / np.sqrt(failures)
    down = 1 + (evidence.down_scatter - 1 - 1 / np.sqrt(repairs)) * (1 + 9 / np.sqrt(repairs))
    return failures / np.clip(up, 1, failures), repairs / np.clip(down, 1, repairs)


def _log_bias(count: Floats) -> Floats:
    """By how much the logarithm of a rate estimated from this many events is too high."""
    return np.log(count) - special.digamma(count)


def _root_sum_square(changes: Floats) -> Floats:
    return np.hypot.reduce(np.abs(changes), axis=-1)


def _variance_shares(changes: Floats) -> Floats:
    total = _root_sum_square(changes)[:, None]
    return (changes / np.where(total > 0, total, 1)) ** 2


def _evenness(shares: Floats) -> Floats:
    """Zero when one stage holds all the uncertainty, and near one when many share it."""
    return np.maximum(1 - (shares**2).sum(-1), 0)
