"""New values for a plant's rates: one set of them, or the many points of a sweep.

Where the product form of `exact` holds, each stage is solved once, on arrays that hold all the
points. Anything else is solved point by point.
"""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from reliabkit import errors
from reliabkit._common import limits
from reliabkit._common import rates as _rates
from reliabkit._common.arguments import as_mapping, as_numbers
from reliabkit._common.rates import Floats
from reliabkit.markov._plant.layout import Layout, given_values
from reliabkit.markov._stage import ladder, one_stage
from reliabkit.markov._stage.levels import Moves
from reliabkit.markov.stage import Stage

RATE_FIELDS = ("failure_rate", "repair_rate")
OTHER_FIELDS = ("output_share", "common_cause", "repair_cv")
_MEAN_TIMES = ("mean_up_time", "mean_down_time")
_SWEPT = (*ladder.Measures._fields, *_MEAN_TIMES, "mttf", "production_availability")


def check_stage_keys(stages: Sequence[Stage], keys: Any) -> None:
    """Check the keys that name a stage, which must be pairs of its name and a field."""
    by_name = {stage.name: stage for stage in stages}
    for key in keys:
        if not isinstance(key, tuple):
            if isinstance(key, str) and key in by_name and key not in _symbol_names(stages):
                raise ValueError(
                    f"{key!r} is a stage, and no rate of the plant holds the symbol {key!r}; to "
                    f"set the stage's own rate, use a key such as ({key!r}, 'failure_rate')"
                )
            continue
        if len(key) != 2 or key[1] not in RATE_FIELDS + OTHER_FIELDS:
            raise ValueError(
                f"{key!r} must be (stage name, 'failure_rate' or 'repair_rate'), or name one of "
                f"{', '.join(map(repr, OTHER_FIELDS))}"
            )
        if key[0] not in by_name:
            raise ValueError(f"the plant has no stage {key[0]!r}")
        if by_name[key[0]].failure_rates and key[1] in RATE_FIELDS:
            raise ValueError(f"stage {key[0]!r} is a ladder; vary its rates through symbols")


def _symbol_names(stages: Sequence[Stage]) -> set[str]:
    return set(map(str, _rates.symbols_of(given_values(stages))))


def with_values(stage: Stage, values: Mapping[Any, Any]) -> Stage:
    """Give a stage with its values replaced, or their symbols."""
    changes: dict[str, Any] = {}
    for field in RATE_FIELDS + OTHER_FIELDS:
        if rates := getattr(stage, field + "s", None):
            changes[field + "s"] = tuple(_rates.substituted(rate, values) for rate in rates)
        elif (stage.name, field) in values:
            changes[field] = values[stage.name, field]
        else:
            changes[field] = _rates.substituted(getattr(stage, field), values)
    return replace(stage, **changes)


def table(
    layout: Layout, values: Any, measures: list[str], subs: Callable[..., Any]
) -> pd.DataFrame:
    """Lay out the measures at each point. `subs` gives the plant at one of them."""
    if unknown := [name for name in measures if name not in _SWEPT]:
        raise ValueError(f"unknown measure {unknown[0]!r}; choose from {', '.join(_SWEPT)}")
    points = _points(layout.stages, values)
    if clash := [name for name in measures if name in points]:
        raise ValueError(f"the symbol {clash[0]!r} has the name of a measure; rename it")

    def at(rows: Iterable[int], names: Sequence[str]) -> Floats:
        results = []
        for row in rows:
            plant = subs({key: column[row] for key, column in points.items()})
            _rates.require_numbers(given_values(plant.stages), "a sweep")
            results.append([getattr(plant, name)() for name in names])
        return np.array(results, float).reshape(-1, len(names)).T

    found = _all_at_once(layout, points)
    if found and "mean_down_time" in measures:  # stops may be too rare for a division
        rare = np.flatnonzero(found["failure_frequency"] < 1e-290)
        found["mean_down_time"][rare] = at(rare.tolist(), ["mean_down_time"])[0]
    if slow := [name for name in measures if name not in found]:
        found.update(zip(slow, at(range(len(next(iter(points.values())))), slow), strict=True))
    columns = {**points, **{name: found[name] for name in measures}}
    return pd.DataFrame(
        np.array(np.broadcast_arrays(*columns.values())).T,
        index=values.index if isinstance(values, pd.DataFrame) else None,
        columns=pd.Index(list(columns), tupleize_cols=False),
        copy=False,
    )


def _points(stages: Sequence[Stage], values: Any) -> dict[Any, Floats]:
    """Give an array for each key: the rows of a DataFrame, or all combinations of a mapping."""
    columns = {}
    given = values if isinstance(values, pd.DataFrame) else as_mapping(values, "the sweep")
    for key, column in given.items():
        name = key if isinstance(key, tuple) else str(key)
        if name in columns:
            raise ValueError(f"the sweep names {name!r} twice")
        columns[name] = as_numbers(column, f"values of {name!r}").ravel()
    if not columns:
        raise ValueError("a sweep needs at least one rate to vary")
    check_stage_keys(stages, columns)
    known = _symbol_names(stages)
    for name in columns:
        if isinstance(name, str) and name not in known:
            raise ValueError(
                f"no rate of the plant holds the symbol {name!r}; to vary a stage's own rate, "
                "use a key such as (stage name, 'failure_rate')"
            )
    if isinstance(values, pd.DataFrame):
        return columns
    count = math.prod(map(len, columns.values()))
    if count > limits.MAX_SWEEP_POINTS:
        raise errors.TooLargeError(
            f"the sweep has {count:,} combinations, and the limit is "
            f"{limits.MAX_SWEEP_POINTS:,}; pass a DataFrame to pair the values row by row"
        )
    stride = count
    for name, column in columns.items():
        stride //= max(len(column), 1)
        cycle = np.repeat(column, stride)
        columns[name] = np.tile(cycle, count // max(len(cycle), 1))
    return columns


def _formula_values(rate: Any, symbols: list[Any], arrays: list[Floats], what: str) -> Any:
    import sympy

    try:
        with np.errstate(all="ignore"):
            return as_numbers(sympy.lambdify(symbols, rate, "numpy")(*arrays))
    except (TypeError, ValueError, NameError, NotImplementedError):
        # NumPy lacks one of its functions, so SymPy evaluates each distinct point, as in subs.
        distinct, which = np.unique(np.column_stack(arrays), axis=0, return_inverse=True)
        found = (_rates.substituted(rate, dict(zip(symbols, p, strict=True))) for p in distinct)
        return np.array([float(_rates.checked_rate(value, what)) for value in found])[which.ravel()]


def _evaluated(rate: Any, columns: Mapping[Any, Floats], what: str) -> Any:
    if rate is None:
        raise ValueError(f"{what} is missing; give it a value, or include it in the sweep")
    if _rates.is_symbolic(rate):
        symbols = list(rate.free_symbols)
        _rates.require_numbers([s for s in symbols if s.name not in columns], "a sweep")
        arrays = [columns[symbol.name] for symbol in symbols]
        rate = arrays[0] if rate.is_Symbol else _formula_values(rate, symbols, arrays, what)
    rate = np.asarray(rate, dtype=float)
    if rate.size:
        _rates.checked_rate(float(rate.min()), what)
        _rates.checked_rate(float(rate.max()), what)
    return rate


def _all_at_once(layout: Layout, columns: Mapping[Any, Floats]) -> dict[str, Any]:
    """Give the measures of the product form at every point; none unless only its rates vary."""
    only_rates = all(key[1] in RATE_FIELDS for key in columns if isinstance(key, tuple))
    open_causes = _rates.symbols_of(stage.common_cause for stage in layout.stages)
    if layout.competes or layout.beyond_series or open_causes or not only_rates:
        return {}
    balances = [_stage_balance(stage, columns, layout.while_down) for stage in layout.stages]
    up, down, stops = measures = ladder.combine(balances, layout.while_down)
    with np.errstate(divide="ignore", invalid="ignore"):
        return measures._asdict() | {"mean_up_time": up / stops, "mean_down_time": down / stops}


def _stage_balance(stage: Stage, columns: Mapping[Any, Floats], while_down: str) -> ladder.Balance:
    """Solve one stage alone at every point."""
    sides: list[Any] = []
    for field in RATE_FIELDS:
        what = f"stage {stage.name!r}: {field}"
        if rates := getattr(stage, field + "s"):
            sides.append(tuple(_evaluated(rate, columns, what) for rate in rates))
        else:
            rate = columns.get((stage.name, field), getattr(stage, field))
            sides.append(_evaluated(rate, columns, what))
    if stage.failure_rates:
        return ladder.balance(Moves(sides[0], sides[1], stage.down_level))
    if _rates.is_symbolic(stage.common_cause):
        stage = replace(stage, common_cause=float(stage.common_cause))
    return one_stage.balance(stage, while_down, (sides[0], sides[1]))
