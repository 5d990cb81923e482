"""The best set of improvements within a budget.

If every stage had first call on the crews, losses would add up and the problem would be a
knapsack. Waiting for a crew can only raise a stage's number of failed units, so that problem also
bounds the one with shared crews: sets are solved jointly in the order of their bounds, until no
bound beats the best set found.

This is branch and bound. The page "From a plant sheet" shows why savings cannot just be added.
"""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from reliabkit.decisions import _worth as worth
from reliabkit.decisions._knapsack import ROUNDING, Positions
from reliabkit.decisions._options import Options
from reliabkit.decisions._problem import Menus, Problem, picked
from reliabkit.errors import TooLargeError
from reliabkit.markov.plant import Plant

MOST_SETS = 2_000_000
_TRIAL = 0.02  # the share of the states allowed that is spent before the whole search is costed
REMEDY = (
    "give costs for fewer improvements, lower the budget, or drop the shared crews, without "
    "which no joint chain is needed"
)


class Choice(NamedTuple):
    """Some improvements, the fall in the loss that they bring, and their cost."""

    options: Options
    fall: float
    cost: float


@dataclass
class Leader:
    """The best set so far, against which bounds are tried."""

    problem: Problem
    score: Callable[[Any, Any], Any]  # of a fall and its cost
    joint_fall: Callable[[Plant], float]  # of a plant whose stages compete for crews
    best: Choice = Choice((), 0.0, 0.0)
    solved: int = 0  # states

    def rank(self, choice: Choice) -> tuple[float, float]:
        """Order sets by their score, and then the cheaper first."""
        return self.score(choice.fall, choice.cost), -choice.cost

    def yields_to(self, choice: Choice) -> bool:
        """Tell whether a set ranks above the best."""
        return self.rank(choice) > self.rank(self.best)

    def consider(self, bound: Choice) -> bool:
        """Value a set, keep it if it is the best yet, and tell whether it needed no joint chain."""
        plant = self.problem.improved(bound.options)
        states = worth.work(plant)
        self.solved += states
        _check_work(self.solved, self.problem.max_states)
        choice = bound._replace(fall=self.joint_fall(plant)) if states else bound
        self.best = max(self.best, choice, key=self.rank)
        return not states


def best_for_stops(baseline: worth.Baseline, problem: Problem) -> Choice:
    """Give the best set for a plant that loses output only by stopping."""

    def score(fall: Any, cost: Any) -> Any:
        return fall if problem.hour_value is None else problem.score(baseline.hours(fall), cost)

    leader = Leader(problem, score, baseline.fall)
    for menus in problem.menus():
        sets = _Sets(baseline, menus, leader)
        if not leader.yields_to(bound := sets.best_bound()) or leader.consider(bound):
            continue
        rivals = itertools.takewhile(leader.yields_to, sets.rivals())
        for bound in rivals:
            leader.consider(bound)
            if leader.solved > _TRIAL * problem.max_states:
                break
        # The best so far now rules out about as many sets as it ever will: cost the rest first.
        waiting, states = [], leader.solved
        for bound in rivals:
            work = worth.work(problem.improved(bound.options))
            _check_work(states := states + work, problem.max_states)
            waiting.append(bound)
            if not work:  # its bound is exact, and no later one is higher
                break
        for bound in filter(leader.yields_to, waiting):
            leader.consider(bound)
    return leader.best


class _Sets:
    """The sets that can be bought for one number of shared crews, valued as if none ever waits."""

    def __init__(self, baseline: worth.Baseline, menus: Menus, leader: Leader) -> None:
        self._baseline, self._menus, self._leader = baseline, menus, leader
        losses = [[worth.stage_loss(o.stage, menus.plant) for o in menu] for menu in menus.offers]
        self._falls = [own[0] - np.array(own) for own in losses]
        self._start = baseline.loss - math.fsum(own[0] for own in losses)

    def _choice(self, positions: list[int]) -> Choice:
        return Choice(
            self._menus.chosen(positions),
            math.fsum([self._start, *picked(self._falls, positions)]),
            math.fsum([self._menus.paid, *picked(self._menus.costs, positions)]),
        )

    def best_bound(self) -> Choice:
        """Find the best set. For the most hours, that is one knapsack.

        Profit is convex in the fall, so the most profitable set is also best for some price on the
        fall. Each price gives a line that no affordable set lies beyond. Between two prices, the
        profit where their lines cross bounds that of every set still unseen.
        """
        menus, score, rank = self._menus, self._leader.score, self._leader.rank
        if (hour_value := self._leader.problem.hour_value) is None:
            return self._choice(menus.knapsack(self._falls))

        def at(price: float) -> tuple[float, Choice]:
            values = [price * f - c for f, c in zip(self._falls, menus.costs, strict=True)]
            return price, self._choice(menus.knapsack(values))

        ends = (sum(map(pick, self._falls)) + self._start for pick in (np.min, np.max))
        first, last = (at(hour_value * self._baseline.slope(fall)) for fall in ends)
        best, gaps = max(first[1], last[1], key=rank), [(first, last)]
        while gaps:
            (low, cheap), (high, dear) = left, right = gaps.pop()
            wider, dearer = dear.fall - cheap.fall, dear.cost - cheap.cost
            if not low * wider < dearer < high * wider:
                continue
            step = (high * wider - dearer) / (high - low)
            if score(cheap.fall + step, cheap.cost + low * step) <= rank(best)[0]:
                continue
            price, between = middle = at(dearer / wider)
            best = max(best, between, key=rank)
            above = price * (between.fall - cheap.fall) - (between.cost - cheap.cost)
            if above > ROUNDING * dear.cost and cheap.cost < between.cost < dear.cost:
                gaps += [(left, middle), (middle, right)]
        return best

    def rivals(self) -> Iterator[Choice]:
        """Yield the affordable sets whose bound reaches the best so far, highest bound first."""
        leader, count = self._leader, 0
        to_come = np.cumsum([0, *(own.max() for own in self._falls)])
        falls, costs, trail = np.array([self._start]), np.array([self._menus.paid]), []
        for i in reversed(range(len(self._falls))):
            falls = (falls[:, None] + self._falls[i]).ravel()
            costs = (costs[:, None] + self._menus.costs[i]).ravel()
            hopeful = leader.score(falls + to_come[i], costs) >= leader.rank(leader.best)[0]
            kept = np.flatnonzero(hopeful & (costs <= leader.problem.budget * (1 + ROUNDING)))
            falls, costs = falls[kept], costs[kept]
            trail.append((i, kept))
            if (count := count + len(kept)) > MOST_SETS:
                raise TooLargeError(
                    f"with shared crews, more than {MOST_SETS:,} sets would have to be compared; "
                    f"{REMEDY}"
                )
        for at in np.lexsort((costs, -leader.score(falls, costs))):
            yield self._choice(traced(self._menus, trail, at))


def traced(menus: Menus, trail: Sequence[tuple[int, Positions]], at: int) -> list[int]:
    """Give the positions of one of the sets that were built up stage by stage.

    Each step of the `trail` names a stage, and the sets kept after each earlier one was joined to
    each of that stage's offers.
    """
    positions = [0] * len(trail)
    for i, kept in reversed(trail):
        at, positions[i] = divmod(kept[at], len(menus.offers[i]))
    return positions


def _check_work(states: int, max_states: float) -> None:
    """Refuse to go on past the states allowed."""
    if states > max_states:
        raise TooLargeError(
            f"with shared crews, the sets that might be best have more than "
            f"{max_states:,} states to solve; raise max_states, {REMEDY}"
        )
