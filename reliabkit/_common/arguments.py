"""Take an argument for what its caller meant, where Python or NumPy would misread it quietly.

A duration is not its count of microseconds, a mask is not a list of names, a mapping is not its
keys, and ``scipy.stats.expon`` is not yet a distribution.
"""

import sys
from collections.abc import Collection, Hashable, Iterable, Iterator, Mapping, ValuesView
from datetime import date, timedelta
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from reliabkit._common.time_units import SECONDS, standard_unit

_FLAGS = bool, np.bool_
_DURATIONS = timedelta, np.timedelta64


def is_number(value: Any) -> bool:
    """Tell whether a value is one real number. NumPy counts its durations among the integers."""
    return isinstance(value, Real | Decimal) and not isinstance(value, bool | np.timedelta64)


def checked_limit(limit: Any, what: str) -> float:
    """Return a number of zero or more, such as a budget. Infinity stands for no limit."""
    if is_number(limit) and float(limit) >= 0:
        return float(limit)
    raise ValueError(f"{what} must be a number, zero or more, not {limit!r}")


def as_numbers(values: Any, what: str = "times", unit: str | None = None) -> NDArray[np.float64]:
    """Return floats in the shape given. Durations are converted to `unit`, and need one."""
    if isinstance(values, Iterator | ValuesView):
        values = list(values)
    listed = values if isinstance(values, list | tuple) else ()
    kinds = set(map(type, listed))
    if np.ma.is_masked(values) or (
        any(issubclass(kind, np.ma.MaskedArray) for kind in kinds)
        and any(map(np.ma.is_masked, listed))
    ):
        raise ValueError(f"some of the {what} are masked; drop them with .compressed()")
    try:
        # Left to itself, NumPy would give a bare number the unit of a duration beside it.
        array = np.asarray(values, dtype=object if np.timedelta64 in kinds else None)
        kinds = set(map(type, array.flat)) if array.dtype == object else {array.dtype.type}
        if not any(issubclass(kind, (*_DURATIONS, date, np.datetime64)) for kind in kinds):
            if array.dtype.kind == "c":
                raise TypeError
            return np.asarray(array, dtype=float)
    except (TypeError, ValueError):
        raise ValueError(
            f"{what} must be numbers, in the rates' unit of time, not {values!r}"
        ) from None
    if not all(issubclass(kind, _DURATIONS) or kind is type(pd.NaT) for kind in kinds):
        raise ValueError(
            f"{what} must be numbers, in the rates' unit of time, not dates or a mixture; subtract "
            "the start from dates, and divide, as in (t - start) / pd.Timedelta(hours=1)"
        )
    if unit is None:
        raise ValueError(
            f"{what} must be numbers, in the rates' unit of time; no unit is stated, so "
            "divide durations by yours, as in t / pd.Timedelta(hours=1)"
        )
    lengths = pd.to_timedelta(array.ravel()) / pd.Timedelta(seconds=SECONDS[standard_unit(unit)])
    return np.asarray(lengths, dtype=float).reshape(array.shape)


def as_mapping(given: Any, what: str) -> Mapping[Any, Any]:
    """Return a mapping as it is, and a Series or ``(key, value)`` pairs as a dict."""
    if isinstance(given, Mapping):
        return given
    try:
        pairs = list(given.items() if hasattr(given, "items") else given)
        if isinstance(given, str) or any(isinstance(pair, str) for pair in pairs):
            raise TypeError
        mapping = dict(pairs)
    except (TypeError, ValueError):
        raise ValueError(f"{what} must be a dict or a Series, not {given!r}") from None
    if len(mapping) < len(pairs):
        keys = [key for key, _ in pairs]
        twice = next(key for key in keys if keys.count(key) > 1)
        raise ValueError(f"{twice!r} comes twice in {what}")
    return mapping


def chosen(given: Iterable[Any], among: Collection[Hashable], what: str) -> list[Any]:
    """Return the names that a list of names, a mask or a mapping to true and false picks out.

    A mask follows the order of `among`. The caller checks that the names are known.
    """
    if isinstance(given, pd.Series) and given.index.isin(list(among)).all():
        flags = all(isinstance(value, _FLAGS) for value in given) and not _has_flags(among)
        if flags or not given.isin(list(among)).all():
            given = as_mapping(given, what)
    if isinstance(given, Mapping):
        return _marked(given, among, what)
    if np.ma.is_masked(given):
        raise ValueError(f"some entries of {what} are masked; fill them in, or drop them")
    items = list(given)
    if not items or not all(_is_bit(item) for item in items) or _has_flags(among):
        return items
    if not all(isinstance(item, _FLAGS) for item in items):
        if len(items) != len(among):
            return items
        if all(item in among for item in items):
            if len(set(items)) == len(items):
                return items
            raise ValueError(
                f"{what} could be a list of names or a mask; name each once, or use True and False"
            )
    if len(items) != len(among):
        raise ValueError(f"as a mask, {what} needs {len(among)} entries, but has {len(items)}")
    return [name for name, flag in zip(among, items, strict=True) if flag]


def _is_bit(value: Any) -> bool:
    return isinstance(value, _FLAGS) or (is_number(value) and value in (0, 1))


def _has_flags(names: Iterable[Hashable]) -> bool:
    return any(isinstance(name, _FLAGS) for name in names)


def _marked(marks: Mapping[Any, Any], among: Collection[Hashable], what: str) -> list[Any]:
    """Read false as "no". A zero is "no" too, unless the mapping may merely number its keys."""
    values = list(marks.values())
    if any(value is pd.NA or (is_number(value) and value != value) for value in values):
        raise ValueError(f"{what} has a missing value; give True or False")
    if len(marks) < len(among) and any(is_number(value) and value == 0 for value in values):
        raise ValueError(f"{what} must map names to True or False, or be a list of names")
    # An unknown name is kept, whatever its mark, for the caller to refuse.
    return [name for name, mark in marks.items() if name not in among or not _is_bit(mark) or mark]


def require_parameters(distribution: Any, what: str) -> None:
    """Refuse a SciPy family, such as ``expon``, that stands where one of its members should.

    A histogram or a table of values has no parameters to set, and passes.
    """
    name = getattr(distribution, "name", None)
    stock = isinstance(name, str) and getattr(sys.modules.get("scipy.stats"), name, None)
    if (
        isinstance(distribution, type)
        or stock is distribution
        or getattr(distribution, "numargs", None)
    ):
        raise ValueError(
            f"{what} is a family of distributions; give one with its parameters set, as in "
            "scipy.stats.expon(scale=100) or scipy.stats.weibull_min(1.5, scale=100)"
        )
