"""The long run of a stage with one crew and repair times of any shape.

The stage forgets its past whenever a repair starts. While that repair lasts its level can only
rise, at constant rates. The time that it then spends at each level follows from a matrix
exponential, averaged over the repair time, and the flows up and down between neighbouring levels
must balance. Only positive numbers are added, so tiny probabilities keep their accuracy.
This is the M/G/1 queue with a finite source; see the primer on general repair times.
"""

import math
from collections.abc import Sequence

import numpy as np

from reliabkit import errors
from reliabkit._common import limits, repair_times
from reliabkit._common.rates import Floats
from reliabkit.markov._solvers.transient import Question, by_squaring
from reliabkit.markov._stage.levels import Mode, Moves

MOST_LEVELS = 100
_BATCH_NUMBERS = 1_000_000
_FINEST_STEP = 2.0**-9


def weights(unit: Moves, modes: Sequence[Mode], loads: Floats) -> Floats:
    """Give the share of time at each level, a row for each load (failure over repair rate).

    `unit` holds the moves at a failure rate of one. The loads are positive and finite.
    """
    rates = np.diag(np.array(unit.failures, dtype=float), 1)
    live = np.arange(len(rates)) < (unit.down if unit.pauses else len(rates) - 1)
    shocks: Floats = np.where(live, float(unit.shock or 0), 0.0)
    rates[:, -1] += shocks

    def nodes(mode: Mode, step: float, offset: float) -> tuple[Floats, Floats]:
        """Give some repair times of one mode, and the chance that each stands for."""
        if mode.shape == "fixed":
            return np.array([mode.length]), np.array([mode.share])
        shape, cv = ("weibull", 1.0) if mode.cv is None else (mode.shape, mode.cv)
        # The trapezoidal rule over normal scores converges geometrically. It must reach far enough
        # down for the repairs short enough to see no failure, and up for those that see many.
        lowest = -min(37, math.sqrt(81 + 2 * mode.length * loads.max() * rates.sum(axis=1).max()))
        highest = min(37, 10 + (repair_times.log_spread(cv) + 0.5) * len(rates))
        scores = np.arange(lowest + offset * step, highest, step)
        chances = step * np.exp(-(scores**2) / 2) / math.sqrt(2 * math.pi)
        return mode.length * repair_times.at_scores(shape, cv, scores), mode.share * chances

    def rule(step: float, offset: float) -> tuple[Floats, Floats]:
        return _averaged(rates, loads, *np.hstack([nodes(mode, step, offset) for mode in modes]))

    step = 0.5
    spent, quiet = rule(step, 0)
    found = _balanced(rates, shocks, spent, quiet)
    while step > _FINEST_STEP:
        between = rule(step, 0.5)
        spent, quiet, step = (spent + between[0]) / 2, (quiet + between[1]) / 2, step / 2
        coarse, found = found, _balanced(rates, shocks, spent, quiet)
        if np.allclose(found, coarse, rtol=limits.TOLERANCE / 10, atol=1e-250):
            return found
    shapes = " and ".join(f"{m.shape} (repair_cv {m.cv or 1:g})" for m in modes)
    raise errors.AccuracyError(f"the integral over a {shapes} repair time did not settle")


def _averaged(
    rates: Floats, loads: Floats, times: Floats, chances: Floats
) -> tuple[Floats, Floats]:
    """Average over repairs the time at each level from each, and the chance of no failure."""
    size, leaving = len(rates), rates.sum(axis=1)
    spent, quiet = np.zeros((len(loads), size, size)), np.zeros((len(loads), size))
    many_times = max(1, _BATCH_NUMBERS // (size * (size + 10)))
    many_loads = max(1, many_times // len(times))
    for first in range(0, len(loads), many_loads):
        rows = slice(first, first + many_loads)
        for start in range(0, len(times), many_times):
            part = slice(start, start + many_times)
            spans = loads[rows, None] * times[part]
            asked = Question(spans.ravel(), np.eye(size), accumulate=True)
            within = by_squaring(rates, np.eye(size), asked).reshape(size, *spans.shape, size)
            spent[rows] += np.einsum("q,ipqj->pij", chances[part], within)
            quiet[rows] += chances[part] @ np.exp(-spans[..., None] * leaving)
    return spent, quiet


def _balanced(rates: Floats, shocks: Floats, spent: Floats, quiet: Floats) -> Floats:
    """Climb the levels, finding at each how often a repair must end at the one above."""
    leaving = rates.sum(axis=1)
    shares = np.einsum("i,pij->pj", rates[0], spent)  # from repairs begun with the crew idle
    shares[:, 0] = 1
    for level in range(1, len(rates) - 1):
        rising = shares[:, level] * leaving[level] + shares[:, :level] @ shocks[:level]
        # Repairs start here at the rate rising / quiet. Scaling the rest instead cannot overflow.
        scale = np.where(rising > 0, quiet[:, level], 1)
        shares = shares * scale[:, None] + rising[:, None] * spent[:, level]
        shares /= shares.sum(axis=1, keepdims=True)
    return shares / shares.sum(axis=1, keepdims=True)
