"""The long run of stages with their own crews, simulating only those with no exact solution.

Each such stage is simulated alone for its odds of being down. The odds then combine by the exact
formulas of `exact`, so the stages that can be solved add no error. See the primer "Standby and
crews".
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from reliabkit._common.rates import Floats
from reliabkit.markov._plant import production
from reliabkit.markov._plant.layout import Layout
from reliabkit.markov._plant.production import Solution
from reliabkit.markov._simulation import rare_stops
from reliabkit.markov._simulation.histories import MOST_EFFORT, Tally, settled
from reliabkit.markov._simulation.precision import GROUPS, UNSEEN, Figures, Totals, until_precise
from reliabkit.markov._simulation.tables import Tables
from reliabkit.markov._stage import ladder, levels, one_stage
from reliabkit.markov._stage.levels import Moves
from reliabkit.markov.stage import Stage

_CYCLES, _MOST_CYCLE_EVENTS = 2_000, 30_000_000  # in a batch, and in all
_EFFORT_ON_ONE = 0.05  # of that, on a stage that is one of many to be solved
OFTEN_WHOLE = 0.05  # the share of time with no unit failed, below which cycles are too long


class Solved(NamedTuple):
    """One stage: its balance, and the share of its up time at each up level."""

    balance: ladder.Balance
    shares: Sequence[float]


def of_independent(
    layout: Layout, tolerance: float, rng: np.random.Generator
) -> tuple[Solution, Floats]:
    """Give an estimate, and 99% half-widths on its unavailability and lost production."""
    made = list(map(levels.outputs, layout.stages))

    def combine(stages: list[Solved]) -> Figures[Solution]:
        balances = [stage.balance for stage in stages]
        odds = np.array([stage.odds for stage in balances], dtype=float)
        found = Solution(
            ladder.combine(balances, layout.while_down).as_floats(),
            odds if layout.while_down == "pause" else odds / (1 + odds),
            production.of_independent(made, [stage.shares for stage in stages]),
        )
        return Figures(found, found.figures())

    return _each_alone(layout.stages, layout.while_down, combine, tolerance, rng)


def solve_stage(stage: Stage, while_down: str, tolerance: float = 0.01) -> tuple[Solved, Floats]:
    """Solve a stage alone, with 99% half-widths on its odds and on its mean output while up."""
    if one_stage.is_exact(stage, while_down):
        return _exactly(stage, while_down), np.zeros(2)
    lost = 1 - np.array(levels.outputs(stage))

    def combine(stages: list[Solved]) -> Figures[Solved]:
        return Figures(stages[0], np.array([stages[0].balance.odds, lost @ stages[0].shares]))

    rng = np.random.default_rng(0)
    return _each_alone([stage], while_down, combine, tolerance, rng, effort=_EFFORT_ON_ONE)


def _exactly(stage: Stage, while_down: str) -> Solved:
    return Solved(one_stage.balance(stage, while_down), one_stage.up_shares(stage, while_down))


def from_times(moves: Moves, times: Floats, down_time: float) -> Solved:
    """Solve a stage from the time that it spent at each level, and the time down."""
    up = times[: moves.down].sum()
    if not up > 0:
        return Solved(ladder.Balance(math.inf, 0.0), np.eye(moves.down)[-1].tolist())
    stops = times[moves.down - 1] / up * moves.failures[moves.down - 1] + (moves.shock or 0)
    return Solved(ladder.Balance(down_time / up, stops), (times[: moves.down] / up).tolist())


def _each_alone(
    stages: Sequence[Stage],
    while_down: str,
    combine: Callable[[list[Solved]], Figures],
    tolerance: float,
    rng: np.random.Generator,
    effort: float = 1.0,
) -> tuple:
    """Solve exactly the stages that allow it, and simulate each of the others alone."""
    known, moves = {}, {}
    for i, stage in enumerate(stages):
        if one_stage.is_exact(stage, while_down):
            known[i] = _exactly(stage, while_down)
        else:
            moves[i] = levels.moves(stage, while_down).as_floats()
    # A stage that is seldom whole has endless cycles, but no rare stops either.
    histories = {
        i: settled(Tables(Layout([stages[i]], None, while_down)), rng, effort * MOST_EFFORT)
        for i, own in moves.items()
        if whole_share(own) < OFTEN_WHOLE and (own.down > 1 or not own.pauses)
    }

    cycles: dict[int, list[Floats]] = {i: [] for i in moves if i not in histories}
    cycle_events = 0

    def more(i: int) -> Floats:
        """Give a stage's times at its up levels and its time down, by group."""
        nonlocal cycle_events
        down = moves[i].down
        if i in histories:
            tally = Tally(*histories[i].batch()[0])
            return np.hstack([tally.spent[:, :down], tally.stop_time])
        for _ in range(GROUPS):
            times, events = rare_stops.level_times(stages[i], while_down, _CYCLES, rng)
            cycles[i].append(np.append(times[:down], times[down:].sum()))
            cycle_events += events
        return np.reshape(cycles[i], (GROUPS, -1, down + 1)).sum(axis=1)

    def batch() -> tuple[Totals, float]:
        totals = list(map(more, moves))
        work = sum(own.effort for own in histories.values()) / MOST_EFFORT
        return totals, (work + cycle_events / _MOST_CYCLE_EVENTS) / effort

    def read(totals: Totals) -> Figures:
        found = {i: from_times(moves[i], t, t[-1]) for i, t in zip(moves, totals, strict=True)}
        # A stage that was never seen to stop may still stop once in so many repairs.
        unseen = sum(
            UNSEEN / moves[i].repairs[0] / t.sum() / (1 if i in histories else _CYCLES)
            for i, t in zip(moves, totals, strict=True)
            if not t[-1]
        )
        solved = [known.get(i) or found[i] for i in range(len(stages))]
        return combine(solved)._replace(unseen=unseen)

    return until_precise(batch, lambda _: read, tolerance)


def whole_share(moves: Moves) -> float:
    """Give the share of time with no unit failed, were repairs exponential."""
    return ladder.up_shares(moves)[0] / (1 + ladder.balance(moves).odds)
