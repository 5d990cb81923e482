"""Share budgets among stages in series, for the highest reliability.

Each stage i takes one level x_i, to maximise the product of R_i(x_i) while the sum of its costs
stays within each budget. Logarithms turn the product into a sum, which makes this the knapsack
that `_knapsack` solves exactly. See Kuo and others, Optimal Reliability Design (2001).
"""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
import pandas as pd

from reliabkit._common.arguments import as_mapping, checked_limit, is_number
from reliabkit._common.rates import Floats
from reliabkit.decisions._knapsack import best_selection

__all__ = ["Allocation", "Curve", "allocate"]

_ByLevel = Callable[[Any], float] | Sequence[float] | Mapping[Any, float]


@dataclass(frozen=True)
class Curve:
    """The reliability that one stage reaches, and what that costs, at each level of spending.

    Parameters
    ----------
    name
        The stage.
    levels
        Its choices: sums of money, numbers of units, names of designs or anything else.
    reliability
        A function of the level, a list with a value for each level, or a mapping from levels.
        It may have any shape.
    costs
        What the stage takes from each budget, by the budget's name: a function of the level, a
        list or mapping as above, or a price to multiply the level by. It takes nothing from
        a budget that it does not name.

    Examples
    --------
    >>> pumps = Curve("pumps", [1, 2, 3], lambda n: 1 - 0.2**n, costs={"money": 4.5})
    >>> seals = Curve("seals", ["plain", "double"], [0.9, 0.99], costs={"money": [1, 3]})
    >>> allocate([pumps, seals], {"money": 12}).levels
    {'pumps': 2, 'seals': 'double'}
    """

    name: str
    levels: Iterable[Any]
    reliability: _ByLevel
    _: KW_ONLY
    costs: Mapping[str, _ByLevel | float]

    def __post_init__(self) -> None:
        levels = tuple(self.levels) if isinstance(self.levels, Iterable) else ()
        if not levels:
            raise ValueError(f"stage {self.name!r} needs a list of one or more levels")
        if not isinstance(self.costs, Mapping | pd.Series | pd.DataFrame):
            raise ValueError(f"stage {self.name!r}: costs must name budgets, as in {{'money': 2}}")
        by_position = [self.reliability, *(cost for _, cost in self.costs.items())]
        if isinstance(self.levels, set | frozenset) and any(map(_is_listed, by_position)):
            raise ValueError(f"stage {self.name!r}: a set of levels has no order; give a list")
        if np.ma.is_masked(self.levels):
            raise ValueError(f"stage {self.name!r}: some levels are masked; leave them out")
        costs = {name: _kept(cost) for name, cost in as_mapping(self.costs, "costs").items()}
        object.__setattr__(self, "levels", levels)
        object.__setattr__(self, "reliability", _kept(self.reliability))
        object.__setattr__(self, "costs", costs)


def _kept(given: Any) -> Any:
    """A generator would be spent by the first allocation."""
    return tuple(given) if isinstance(given, Iterator) else given


def _is_listed(given: Any) -> bool:
    return isinstance(given, Iterable) and not isinstance(given, Mapping | set | frozenset)


@dataclass(frozen=True)
class Allocation:
    """The result of `allocate`.

    Attributes
    ----------
    levels
        The level chosen for each stage.
    reliability
        The product of the stages' reliabilities.
    spent
        What is taken from each budget.
    """

    levels: dict[str, Any]
    reliability: float
    spent: dict[str, float]


def allocate(curves: Iterable[Curve], budgets: Mapping[str, float]) -> Allocation:
    """Choose a level for each stage so that the product of the reliabilities is highest.

    This is the true optimum, up to rounding in the twelfth digit. The curves need not be concave
    or rising, nor the costs whole. The method is dynamic programming over the undominated partial
    allocations, pruned by a Lagrangian bound.

    Parameters
    ----------
    curves
        One for each stage.
    budgets
        The most that may be spent of each resource, by name. A budget may be infinite.

    Raises
    ------
    ValueError
        If no allocation fits the budgets, or so many are almost equally good that the search
        would pass 200 million partial allocations.

    Examples
    --------
    >>> curves = [
    ...     Curve("pumps", range(1, 6), lambda n: 1 - 0.2**n, costs={"money": 3, "space": 1}),
    ...     Curve("fans", range(1, 6), lambda n: 1 - 0.3**n, costs={"money": 1, "space": 2}),
    ... ]
    >>> best = allocate(curves, {"money": 10, "space": 9})
    >>> best.levels, round(best.reliability, 5), best.spent
    ({'pumps': 2, 'fans': 3}, 0.93408, {'money': 9.0, 'space': 8.0})
    """
    if isinstance(budgets, pd.Series):
        budgets = as_mapping(budgets, "the budgets")
    curves = curves.values() if isinstance(curves, Mapping) else curves
    stages = list(curves) if isinstance(curves, Iterable) else []
    _check(stages, budgets)
    limits = np.array(list(budgets.values()), dtype=float)
    chances = [_tabulated(curve, curve.reliability, "reliability", most=1) for curve in stages]
    costs = [np.column_stack([_costs(curve, name) for name in budgets]) for curve in stages]

    with np.errstate(divide="ignore"):
        logs = list(map(np.log, chances))
    chosen = best_selection(logs, costs, limits)
    if chosen is None:  # no allocation that can work fits, but one that cannot may
        chosen = best_selection([np.zeros(len(chance)) for chance in chances], costs, limits)
    if chosen is None:
        raise ValueError(_shortfall(costs, budgets))
    spent = np.array([cost[at] for cost, at in zip(costs, chosen, strict=True)])
    return Allocation(
        {curve.name: list(curve.levels)[at] for curve, at in zip(stages, chosen, strict=True)},
        math.prod(float(chance[at]) for chance, at in zip(chances, chosen, strict=True)),
        dict(zip(budgets, map(math.fsum, spent.T), strict=True)),
    )


def _check(curves: list[Curve], budgets: Mapping[str, Any]) -> None:
    if not curves or not all(isinstance(curve, Curve) for curve in curves):
        raise ValueError("an allocation needs a list of one or more Curve objects")
    name, count = Counter(curve.name for curve in curves).most_common(1)[0]
    if count > 1:
        raise ValueError(f"{count} stages are named {name!r}; names must differ")
    if not isinstance(budgets, Mapping) or not budgets:
        raise ValueError("budgets must name one or more limits, as in {'money': 100}")
    for name, limit in budgets.items():
        checked_limit(limit, f"the budget {name!r}")
        if not any(name in curve.costs for curve in curves):
            raise ValueError(f"no stage has a cost in the budget {name!r}; check its spelling")
    for curve in curves:
        if unknown := [name for name in curve.costs if name not in budgets]:
            raise ValueError(
                f"stage {curve.name!r} has a cost in {unknown[0]!r}, which is not a budget; add "
                "it to the budgets, as math.inf if it has no limit"
            )


def _costs(curve: Curve, budget: str) -> Floats:
    what = f"cost in {budget!r}"
    if budget not in curve.costs:
        return np.zeros(len(list(curve.levels)))
    given: Any = curve.costs[budget]
    if is_number(given):
        if not all(map(is_number, curve.levels)):
            raise ValueError(
                f"stage {curve.name!r}: its levels are not numbers, so give the {what} as a list"
            )
        given = [float(given) * float(level) for level in curve.levels]
    return _tabulated(curve, given, what, most=math.inf)


def _tabulated(curve: Curve, given: Any, what: str, *, most: float) -> Floats:
    levels = list(curve.levels)
    # A Series with pandas' own row numbers is a list, and any other is keyed if it can be.
    labelled = isinstance(given, pd.Series) and list(given.index) != list(range(len(given)))
    if isinstance(given, Mapping) or (labelled and set(given.index) == set(levels)):
        table = as_mapping(given, f"the {what}")
        given = [table[level] for level in levels if level in table]
    values = list(map(given, levels) if callable(given) else given if _is_listed(given) else ())
    if len(values) != len(levels):
        raise ValueError(
            f"stage {curve.name!r}: the {what} must be a function, or a list or mapping with a "
            f"value for each of its {len(levels)} levels"
        )
    for level, value in zip(levels, values, strict=True):
        if not (is_number(value) and 0 <= value <= most and math.isfinite(value)):
            allowed = "from 0 to 1" if most == 1 else "finite and not negative"
            raise ValueError(
                f"stage {curve.name!r}: the {what} at level {level!r} must be {allowed}, "
                f"not {value!r}"
            )
    return np.array(values, dtype=float)


def _shortfall(costs: list[Floats], budgets: Mapping[str, float]) -> str:
    least = np.sum([cost.min(axis=0) for cost in costs], axis=0)
    for (name, limit), needed in zip(budgets.items(), least, strict=True):
        if needed > limit:
            return (
                f"no allocation fits: the cheapest levels take {needed:.12g} of {name!r}, and "
                f"that budget is {float(limit):.12g}"
            )
    return "no allocation fits: each budget can be met alone, but not all at once; raise one"
