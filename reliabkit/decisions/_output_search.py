"""The best set of improvements within a budget, for a plant whose stages can run slowly.

A stage then has several losses, so the problem is no knapsack. But production is convex in them,
so its steepest slopes turn the problem into a knapsack that bounds it. Sets are built up stage by
stage, and dropped once that bound cannot beat the best set known. Waiting for a shared crew can
only lower production, so the sets that remain are solved jointly in the order of their bounds.

This is branch and bound on the losses of `_output`; see the primer on production availability.
"""

from collections.abc import Iterator
from itertools import takewhile
from typing import Any

import numpy as np

from reliabkit._common.rates import Floats
from reliabkit.decisions._knapsack import ROUNDING
from reliabkit.decisions._output import Output
from reliabkit.decisions._problem import Menus, Problem, picked
from reliabkit.decisions._search import REMEDY, Choice, Leader, traced
from reliabkit.decisions._worth import HOURS_A_YEAR
from reliabkit.errors import TooLargeError

_MOST_NUMBERS = 20_000_000  # losses held at once
_PRICES = 24  # on the budget, each of which gives a bound


def best_for_output(output: Output, problem: Problem) -> Choice:
    """Give the best set, with the production that it adds as its `fall`."""
    worth = problem.score(HOURS_A_YEAR, 0)  # of a year's full output

    def score(gain: Any, cost: Any) -> Any:
        return worth * gain - (0 if problem.hour_value is None else cost)

    leader = Leader(problem, score, output.plant_gain)
    for menus in problem.menus():
        sets = _Sets(output, menus, leader)
        leader.consider(sets.likely())
        for bound in takewhile(leader.yields_to, sets.rivals(leader.rank(leader.best)[0])):
            leader.consider(bound)
    return leader.best


class _Sets:
    """The sets that can be bought for one number of shared crews, valued as if none ever waits."""

    def __init__(self, output: Output, menus: Menus, leader: Leader) -> None:
        self._output, self._menus, self._costs = output, menus, menus.costs
        self._score, self._rank = leader.score, leader.rank
        losses = [[output.stage_losses(o.stage, menus.plant) for o in own] for own in menus.offers]
        self._falls = [own[0] - np.array(own) for own in losses]
        self._start = output.losses - np.sum([own[0] for own in losses], axis=0)
        self._budget = min(leader.problem.budget, menus.paid + sum(map(np.max, menus.costs)))

    def _total_fall(self, positions: list[int]) -> Floats:
        return self._start + sum(picked(self._falls, positions))

    def _choice(self, positions: list[int]) -> Choice:
        gain = float(self._output.gain(self._total_fall(positions)))
        cost = float(self._menus.paid + sum(picked(self._costs, positions)))
        return Choice(self._menus.chosen(positions), gain, cost)

    def likely(self) -> Choice:
        """Find a good set, by valuing each stage's offers with the others' last choices made."""
        positions, found = [0] * len(self._falls), []
        for _ in range(3):
            total = self._total_fall(positions)
            values = [
                self._score(self._output.gain(total - falls[at] + falls), own)
                for falls, own, at in zip(self._falls, self._costs, positions, strict=True)
            ]
            positions = self._menus.knapsack([own - own[0] for own in values])
            found.append(self._choice(positions))
        return max(found, key=self._rank)

    def rivals(self, floor: float) -> Iterator[Choice]:
        """Yield the affordable sets whose score reaches `floor`, highest first."""
        rises = [np.maximum(falls, 0) for falls in self._falls]
        steepest = self._output.slopes(self._start + sum(own.max(axis=0) for own in rises))
        values = [self._score(r @ steepest, c) for r, c in zip(rises, self._costs, strict=True)]
        order = np.argsort([-own.max() for own in values], kind="stable").tolist()
        yields = [v[c > 0] / c[c > 0] for v, c in zip(values, self._costs, strict=True)]
        paying = np.concatenate([own[own > 0] for own in yields])
        prices = np.append(0, np.quantile(np.append(paying, 0), np.linspace(0, 1, _PRICES)))
        net = np.array([(values[i] - prices[:, None] * self._costs[i]).max(axis=1) for i in order])
        to_come = np.vstack([np.cumsum(net[:0:-1], axis=0)[::-1], np.zeros(len(prices))])

        falls, costs, trail = self._start[None, :], np.array([self._menus.paid]), []
        floor -= 1e-9 * abs(floor)
        for i, rest in zip(order, to_come, strict=True):
            if len(falls) * len(self._falls[i]) * (falls.shape[1] + _PRICES) > _MOST_NUMBERS:
                remedy = REMEDY if self._menus.plant.crews else "give costs for fewer improvements"
                raise TooLargeError(
                    f"with stages that can run slowly, too many sets might be best; {remedy}"
                )
            falls = (falls[:, None] + self._falls[i]).reshape(-1, falls.shape[1])
            costs = (costs[:, None] + self._costs[i]).ravel()
            left = self._budget * (1 + ROUNDING) - costs
            scores = self._score(self._output.gain(falls), costs)
            bounds = scores + (rest + left[:, None] * prices).min(axis=1)
            kept = np.flatnonzero((bounds >= floor) & (left >= 0))
            if not self._menus.plant.crews:  # like stages can trade places, so keep one such set
                same = np.column_stack([falls[kept], costs[kept]])
                same /= np.abs(same).max(axis=0, initial=1e-300)
                kept = kept[np.sort(np.unique(same.round(13), axis=0, return_index=True)[1])]
            falls, costs, scores = falls[kept], costs[kept], scores[kept]
            trail.append((i, kept))
        for at in np.lexsort((costs, -scores)):
            yield self._choice(traced(self._menus, trail, at))
