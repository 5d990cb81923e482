"""The long run of stages in series that compete for crews, read from simulated histories.

Counting a stage's stops would take far too long. But the flows up and down between its levels
must balance, and sharing changes that balance only by the repairs lost in waiting for a crew:

    p[j] * failure[j] = (p[j + 1] - waiting[j + 1]) * repair[j + 1]

So the histories need only measure the waiting. The levels follow by the recursion that solves a
stage alone (see the primer "Standby and crews"), and a stage that never waits comes out exact.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable

import numpy as np

from reliabkit._common.rates import Floats
from reliabkit.markov._plant.layout import Layout
from reliabkit.markov._plant.production import Solution
from reliabkit.markov._simulation import own_crews
from reliabkit.markov._simulation.histories import Tally, settled
from reliabkit.markov._simulation.own_crews import Solved
from reliabkit.markov._simulation.precision import Figures, Totals, until_precise
from reliabkit.markov._simulation.tables import Tables
from reliabkit.markov._stage import ladder, levels

_ENOUGH_VISITS = 100
_OFTEN_DOWN = 0.25  # from here on, stops overlap so much that it is better to time them


class SharedCrews:
    """One simulation of a plant with shared crews."""

    def __init__(self, layout: Layout, tolerance: float, rng: np.random.Generator) -> None:
        self._stages, self._while_down = layout.stages, layout.while_down
        self._pauses, self._tolerance = layout.while_down == "pause", tolerance
        self._moves = [levels.moves(s, layout.while_down).as_floats() for s in self._stages]
        self._histories = settled(Tables(layout), rng)
        counts = [m.down if m.pauses else len(m.failures) + 1 for m in self._moves]
        firsts = self._histories.tables.first_cell
        self._own = [slice(at, at + count) for at, count in zip(firsts, counts, strict=True)]
        self._by_balance = [
            levels.is_exponential(stage) and own_crews.whole_share(moves) >= own_crews.OFTEN_WHOLE
            for stage, moves in zip(self._stages, self._moves, strict=True)
        ]
        self._alone: dict[int, tuple[Solved, Floats]] = {}

    def run(self) -> tuple[Solution, Floats]:
        """Give an estimate, and 99% half-widths on its unavailability and lost production."""
        return until_precise(self._histories.batch, self._reader, self._tolerance)

    def _reader(self, totals: Totals) -> Callable[[Totals], Figures[Solution]]:
        """Settle which stages the history says too little of, and how far off each could be."""
        tally = Tally(*totals)
        allowances = {i: 0.0 for i, own in enumerate(self._own) if own.stop - own.start == 1}
        # Like stages pool their evidence, since it is their sum that must be right.
        alike = defaultdict(list)
        for i, moves in enumerate(self._moves):
            if i not in allowances and (first := moves.failures[0] + (moves.shock or 0)):
                alike[moves.down, moves.shock is None, math.floor(math.log10(first))].append(i)
        overall = self._stretch(tally, range(len(self._stages)))
        for (down, *_), members in alike.items():
            deepest = down - self._pauses
            if sum(tally.entered[self._own[i]][deepest:].sum() for i in members) < _ENOUGH_VISITS:
                # Waiting stretches each step towards a stop, and the later steps the most.
                stretch = max(self._stretch(tally, members), overall)
                allowances |= dict.fromkeys(members, min(stretch, 1e3) ** min(2 * down, 20) - 1)
        for i in allowances.keys() - self._alone.keys():
            self._alone[i] = own_crews.solve_stage(
                self._stages[i], self._while_down, self._tolerance / 2
            )
        timed = not self._pauses and tally.down > _OFTEN_DOWN * tally.length
        unseen = sum(
            allowance * self._alone[i][0].balance.odds + self._alone[i][1][0]
            for i, allowance in allowances.items()
        )

        if timed:  # it may be the runs that are too rare to see
            unseen = _ENOUGH_VISITS / tally.entered.sum() * (tally.stops < _ENOUGH_VISITS)

        def read(totals: Totals) -> Figures[Solution]:
            tally = Tally(*totals)
            stages = [
                self._alone[i][0]
                if i in allowances and not (self._by_balance[i] and allowances[i])
                else self._stage(i, tally)
                for i in range(len(self._stages))
            ]
            found = self._plant(stages, tally, timed=timed)
            up = found.measures.availability
            allowance = unseen * (1 if timed else up * up**self._pauses)
            return Figures(found, found.figures(), min(allowance, 1))

        return read

    def _stretch(self, tally: Tally, members: Iterable[int]) -> float:
        """Give the time for which these stages wanted crews, over that for which they had them."""
        wanted = waited = 0.0
        for i in members:
            spent = tally.spent[self._own[i]]
            wanted += float(spent @ np.minimum(range(len(spent)), self._stages[i].crews))
            waited += tally.waited[self._own[i]].sum()
        return wanted / max(wanted - waited, 1e-300) if waited else 1.0

    def _stage(self, i: int, tally: Tally) -> Solved:
        stage, moves = self._stages[i], self._moves[i]
        times = tally.spent[self._own[i]]
        if not levels.is_exponential(stage):
            return own_crews.from_times(moves, times, tally.stop_time[i])
        if self._by_balance[i]:
            waited = tally.waited[self._own[i]] / times.sum()
            idle = waited[1:] / np.minimum(range(1, len(times)), stage.crews)
            times = _balanced(moves, idle.tolist())
        if not moves.pauses:
            return own_crews.from_times(moves, times, times[moves.down :].sum())
        shares = times / times.sum()
        return Solved(ladder.stop_balance(moves, shares[-1]), shares.tolist())

    def _plant(self, stages: list[Solved], tally: Tally, *, timed: bool) -> Solution:
        length = tally.length
        odds, stops = np.array([stage.balance for stage in stages], dtype=float).T
        if self._pauses:
            measures = ladder.combine([stage.balance for stage in stages], "pause")
            parts = odds
        else:
            parts = 1 - 1 / (1 + odds) if np.isinf(odds).any() else odds / (1 + odds)
            overlap = (tally.stop_time.sum() - tally.down) / length
            down = tally.down / length if timed else max(parts.sum() - overlap, 0)
            first, hidden = tally.stops / length, (tally.stage_stops - tally.stops) / length
            frequency = first if timed else stops @ (1 - parts) - hidden
            measures = ladder.Measures(1 - down, down, max(frequency, 0))
        return Solution(measures.as_floats(), parts, self._histories.outputs(tally))


def _balanced(moves: levels.Moves, idle: list[float]) -> Floats:
    """Give the shares of time by level, from the share for which each repair rate stood idle."""
    free, extra, shock = [1.0], [0.0], moves.shock or 0.0
    for failure, repair, lost in zip(moves.failures, moves.repairs, idle, strict=False):
        free.append((free[-1] * failure + shock * sum(free)) / repair)
        extra.append((extra[-1] * failure + shock * sum(extra)) / repair + lost)
    return np.maximum((1 - sum(extra)) / sum(free) * np.array(free) + extra, 0)
