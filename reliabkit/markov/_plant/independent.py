"""Measures over time of independent stages, at a cost linear in their number.

The plant is up only if every stage is, so A(t) and R(t) are products over the stages, each from
the matrix exponential of that stage's own small chain. The MTTF is the integral of R(t). The
products are taken as sums of logarithms, so that a tiny chance of being down is not lost. See the
primer on measures.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence

import numpy as np

from reliabkit import errors
from reliabkit._common import limits
from reliabkit._common.rates import Floats
from reliabkit.markov._solvers.transient import (
    Question,
    by_squaring,
    doubled,
    jump_matrix,
    short_step,
)
from reliabkit.markov._stage.ladder import balance
from reliabkit.markov._stage.levels import Moves, moves
from reliabkit.markov.stage import Stage

_STACKED_LEVELS, _STACKED_NUMBERS = 12, 200_000


def _matrices(stages: Sequence[Moves]) -> Floats:
    """Stack the rate matrices of stages with equally many levels."""
    level = np.arange(len(stages[0].failures))
    rates = np.zeros((len(stages), len(level) + 1, len(level) + 1))
    rates[:, level, level + 1] = [stage.failures for stage in stages]
    rates[:, level + 1, level] = [stage.repairs for stage in stages]
    rates[:, :-1, -1] += np.array([stage.shock or 0 for stage in stages], float)[:, None]
    return rates


def _until_first_stop(stages: Sequence[Stage]) -> list[Moves]:
    """Give ladders that end at the first stop. Shocks come at one rate, as if from a lone unit."""
    ladders = []
    for stage in stages:
        failures, repairs, down, shock, _ = moves(stage, "pause").as_floats()
        ladders.append(Moves(failures[:down], (*repairs[: down - 1], 0), down))
        if shock is not None:
            ladders.append(Moves((shock,), (0,), 1))
    return ladders


def _log_up(up: Floats, down: Floats) -> Floats:
    """Take the logarithm of a probability from whichever of it and its complement is smaller."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(down < 0.5, np.log1p(-down), np.log(up))


def log_all_up(stages: Sequence[Stage], times: Floats, *, first_stop: bool) -> Floats:
    """Give log R(t) if a stage stays down after its `first_stop`, else log A(t) under "run"."""
    total = np.zeros(len(times))
    if not len(times):
        return total
    kinds = Counter(_until_first_stop(stages) if first_stop else (moves(s, "run") for s in stages))
    alike = defaultdict(list)
    for kind, count in kinds.items():
        if first_stop and kind.down == 1:
            total -= count * kind.failures[0] * times
        else:
            alike[len(kind.failures) + 1, kind.down].append(kind)
    for (size, down), group in alike.items():
        level = np.arange(size)
        sides = np.column_stack([level < down, level >= down]).astype(float)
        many = _STACKED_NUMBERS // (size * (size + len(times))) if size <= _STACKED_LEVELS else 0
        for first in range(0, len(group), many or 1):
            part = group[first : first + (many or 1)]
            rates = _matrices(part).squeeze()  # a lone long ladder can then be taken as sparse
            foot = np.broadcast_to(level == 0, rates.shape[:-1]).astype(float)
            chances = by_squaring(rates, foot, Question(times, sides))
            counts = np.array([kinds[kind] for kind in part])[:, None]
            total += (counts * _log_up(chances[..., 0], chances[..., 1])).sum(axis=0)
    return total


def mttf(stages: Sequence[Stage]) -> float:
    """Integrate the product of the stages' reliabilities.

    In log time the integrand is smooth and dies away at both ends, so the trapezoidal rule
    converges geometrically. The grid is refined until two in a row agree.
    """
    by_size, hazard = defaultdict(list), 0.0
    for ladder in _until_first_stop(stages):
        if all(ladder.failures):
            hazard += balance(ladder).stops
            by_size[ladder.down].append(ladder)
    if not by_size:
        return math.inf
    stacks = list(map(_matrices, by_size.values()))
    # No stage's hazard exceeds its long-run rate of stops, so R = 1 will do before 1 / pace.
    pace = max(2**22 * hazard, 64 * max(stack.sum(axis=2).max() for stack in stacks))
    count = 4
    estimate = np.mean(_octave_sums(stacks, pace, np.arange(count) / count))
    while count <= 512:
        between = np.mean(_octave_sums(stacks, pace, (np.arange(count) + 0.5) / count))
        if abs(between - estimate) <= 0.1 * limits.TOLERANCE * estimate:
            return float(math.log(2) * (estimate + between) / 2)
        estimate, count = (estimate + between) / 2, 2 * count
    raise errors.AccuracyError("the integral for the MTTF did not settle; try chain().mttf()")


def _octave_sums(stacks: list[Floats], pace: float, phases: Floats) -> Floats:
    """Sum t R(t) over times that double, for each phase within the octave."""
    if len(phases) > 1 and len(phases) * sum(stack.size for stack in stacks) > 2_000_000:
        return np.concatenate([_octave_sums(stacks, pace, part) for part in np.split(phases, 2)])
    times = 2.0 ** (phases - 1) / pace
    fastest = max(stack.sum(axis=2).max() for stack in stacks)
    means = (times * fastest)[:, None, None, None]
    steps = [short_step(jump_matrix(stack, fastest), means) for stack in stacks]
    total = times.copy()  # all earlier terms, where R differs from 1 by under 1e-6
    while times[-1] < 1e303:
        logs = sum(_log_up(s[..., 0, :-1].sum(-1), s[..., 0, -1]).sum(-1) for s in steps)
        term = times * np.exp(logs)
        total += term
        # The hazard of a ladder started at its foot never falls, so nothing lies further out.
        if (term < 1e-17 * total).all():
            return total
        steps, times = [doubled(step) for step in steps], 2 * times
    raise errors.AccuracyError(
        "the MTTF is beyond 1e300, too long for floating point; treat the plant as never failing"
    )


def integral(function: Callable[[Floats], Floats], times: Floats, pace: float) -> Floats:
    """Integrate a sum of decaying exponentials, none faster than `pace`, from 0 to each time."""
    if not times.any():
        return np.zeros(len(times))
    octaves = max(math.ceil(math.log2(times.max()) + math.log2(pace)), 0) if pace else 0
    cuts = np.unique([0, *times, *(times.max() * 2.0 ** -np.arange(0, octaves + 1, 0.5))])
    nodes, weights = np.polynomial.legendre.leggauss(16)
    half = np.diff(cuts)[:, None] / 2
    points = cuts[:-1, None] + half * (nodes + 1)
    panels = (function(points.ravel()).reshape(points.shape) * half) @ weights
    return np.append(0, np.cumsum(panels))[np.searchsorted(cuts, times)]
