"""The terms on which a plant may be improved, and what a budget can buy on them."""

from collections.abc import Iterator, Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from reliabkit._common.arguments import as_mapping, checked_limit
from reliabkit._common.names import not_a_stage
from reliabkit._common.rates import Floats, checked_amount, require_numbers
from reliabkit.decisions import _options as options
from reliabkit.decisions._knapsack import ROUNDING, best_selection
from reliabkit.decisions._options import KINDS, SHARED_CREW, Option, Options, kinds_for
from reliabkit.markov.plant import Plant
from reliabkit.markov.stagewise import given_values

Costs = Mapping[str, float | Mapping[str, float]]


class Problem:
    """The arguments of `best_improvements`, once checked."""

    def __init__(
        self,
        plant: Plant,
        budget: float,
        costs: Costs,
        hour_value: float | None,
        repair_cut: float,
        max_states: float,
    ) -> None:
        if not isinstance(plant, Plant):
            raise ValueError(f"improvements are made to a Plant, not to a {type(plant).__name__}")
        require_numbers(given_values(plant.stages), "valuing an improvement")
        self.hour_value = None if hour_value is None else checked_amount(hour_value, "hour_value")
        if not (isinstance(repair_cut, float | Real) and 0 < repair_cut < 1):
            raise ValueError(
                f"repair_cut must lie between 0 and 1, as 0.25 does, not {repair_cut!r}"
            )
        checked_limit(max_states, "max_states")
        self.plant, self.repair_cut, self.max_states = plant, repair_cut, max_states
        self.budget = checked_limit(budget, "the budget")
        self.prices = _prices(plant, costs)

    def improved(self, chosen: Options) -> Plant:
        """Give the plant with some improvements made."""
        return options.improved_plant(self.plant, chosen, self.repair_cut)

    def cost(self, chosen: Options) -> float:
        """Add up the prices of some improvements."""
        return sum((self.prices[option] for option in chosen), 0.0)

    def score(self, hours: Any, cost: Any) -> Any:
        """Give what is to be made largest: the profit if an hour has a value, or else the hours."""
        return hours if self.hour_value is None else self.hour_value * hours - cost

    def menus(self) -> list["Menus"]:
        """List what can be bought without another shared crew and, if it is on offer, with one."""
        crew = None, SHARED_CREW
        on_offer = self.plant.crews and crew in self.prices and self.prices[crew] <= self.budget
        return [Menus(self, ()), Menus(self, (crew,))] if on_offer else [Menus(self, ())]


class Menus:
    """The combinations that each stage can be given, starting with none, once some are `bought`.

    A set of improvements is named by its *positions*, one in each stage's menu.
    """

    def __init__(self, problem: Problem, bought: Options) -> None:
        self.plant = plant = problem.improved(bought)
        self.bought, self.paid = bought, problem.cost(bought)
        # The allowance for rounding is a share of the whole budget, the part paid included.
        self.room = problem.budget - self.paid * (1 - ROUNDING)
        self.offers, self.costs = [], []
        for stage in plant.stages:
            priced = [kind for kind in kinds_for(stage) if (stage.name, kind) in problem.prices]
            menu = list(options.offers(stage, plant, priced, problem.repair_cut, range(len(KINDS))))
            self.offers.append(menu)
            self.costs.append(np.array([problem.cost(offer.options) for offer in menu]))

    def knapsack(self, values: Sequence[Floats]) -> list[int]:
        """Find the affordable set whose values add up to the most."""
        costs = [own[:, None] for own in self.costs]
        positions = best_selection(values, costs, np.array([self.room]))
        assert positions is not None  # buying nothing more always fits
        return positions

    def chosen(self, positions: Sequence[int]) -> Options:
        """Name the improvements of a set."""
        made = (option for offer in picked(self.offers, positions) for option in offer.options)
        return *made, *self.bought


def picked(by_stage: Sequence[Any], positions: Sequence[int]) -> Iterator[Any]:
    """Take each stage's entry at its position."""
    return (own[at] for own, at in zip(by_stage, positions, strict=True))


def _prices(plant: Plant, costs: Costs) -> dict[Option, float]:
    """Give the cost of each improvement that has one."""
    if not isinstance(costs, Mapping | pd.Series):
        raise ValueError(f"costs must be a dict such as {{'spare': 20000}}, not {costs!r}")
    stages = {stage.name: stage for stage in plant.stages}
    found: dict[Option, float] = {}
    for kind, given in as_mapping(costs, "costs").items():
        if kind not in KINDS:
            raise ValueError(f"costs: {kind!r} is not one of {', '.join(map(repr, KINDS))}")
        if kind == SHARED_CREW:
            found[None, kind] = checked_amount(given, "the cost of a shared crew")
        elif isinstance(given, Mapping | pd.Series):
            for name, cost in as_mapping(given, f"the costs of {kind!r}").items():
                if name not in stages:
                    raise ValueError(f"costs: {not_a_stage(str(name), list(stages))}")
                if kind not in kinds_for(stages[name]):
                    raise ValueError(
                        f"costs: stage {name!r} can take no {kind}, since it is a ladder or a "
                        "shutdown, or has no room for another unit"
                    )
                found[str(name), kind] = checked_amount(cost, f"the cost of {kind!r} for {name!r}")
        else:
            cost = checked_amount(given, f"the cost of {kind!r}")
            found |= {(s.name, kind): cost for s in plant.stages if kind in kinds_for(s)}
    return found
