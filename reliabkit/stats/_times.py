"""Turn whatever a caller passes as times into plain numbers in one unit."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from reliabkit._common.time_units import SECONDS
from reliabkit.stats._timeline import Flags, Floats


def column(values: Any, label: str, like: Any = None) -> pd.Series:
    """Return one entry a row. Masked entries are missing; a mapping follows the keys of `like`."""
    if isinstance(values, Mapping):
        keys = like if isinstance(like, Mapping) else values
        if keys.keys() != values.keys():
            raise ValueError(f"{label} must have the same keys as the other mapping.")
        values = [values[key] for key in keys]
    elif isinstance(values, set | frozenset):
        raise TypeError(f"{label} must be in order, with its repeats; give a list, not a set.")
    elif (
        isinstance(values, Iterable) and not isinstance(values, str) and not hasattr(values, "ndim")
    ):
        values = list(values)
    if np.ndim(values) != 1:
        raise ValueError(f"{label} must be a flat list, with one entry for each row.")
    if isinstance(values, np.ma.MaskedArray):
        return pd.Series(values.data).mask(np.ma.getmaskarray(values))
    entries = pd.Series(values).reset_index(drop=True)
    return entries.astype(object) if isinstance(entries.dtype, pd.CategoricalDtype) else entries


def times(values: Any, label: str, like: Any = None) -> pd.Series:
    """Return a column of floats, of durations or of date-times."""
    entries = column(values, label, like)
    if entries.dtype.kind == "b":
        raise ValueError(f"{label} holds True and False, not times.")
    if entries.dtype.kind not in "iuf" and entries.isna().all():
        return pd.Series(np.full(len(entries), np.nan))
    kind = pd.api.types.infer_dtype(entries.dropna())
    try:
        if entries.dtype.kind == "m" or kind.startswith("timedelta"):
            return entries.astype("timedelta64[ns]")
        if entries.dtype.kind == "M" or kind.startswith("date"):
            first = entries.dropna().iloc[0]
            if entries.dtype == object and getattr(first, "tzinfo", None):
                if not all(getattr(entry, "tzinfo", None) for entry in entries.dropna()):
                    raise ValueError("only some have a time zone")
                return pd.to_datetime(entries, utc=True)
            return pd.Series(pd.DatetimeIndex(entries))
        if kind.startswith("mixed") and any(isinstance(e, np.timedelta64) for e in entries):
            raise ValueError("only some are durations")
        return entries.where(entries.notna(), np.nan).astype(float)
    except (TypeError, ValueError) as error:
        raise ValueError(
            f"{label} must be all numbers, all durations or all date-times ({error}); "
            "read_log reads text."
        ) from None


def durations(
    columns: Mapping[str, pd.Series], unit: str | None
) -> tuple[list[Floats], str | None]:
    """Express columns of durations in `unit`, or in hours if they carry a unit and it is None."""
    for label, entries in columns.items():
        if entries.dtype.kind == "M":
            raise ValueError(f"{label} holds date-times; subtract two columns to get durations.")
    timed = [label for label, entries in columns.items() if entries.dtype.kind == "m"]
    bare = [label for label, e in columns.items() if label not in timed and e.notna().any()]
    if timed and bare and unit is None:
        raise ValueError(f"{timed[0]} has a unit but {bare[0]} has none; give time_unit.")
    unit = unit or ("h" if timed else None)
    length = np.timedelta64(SECONDS[unit or "h"], "s")
    return [
        entries.to_numpy() / length if label in timed else np.array(entries, dtype=float)
        for label, entries in columns.items()
    ], unit


def clock(
    start: pd.Series, end: pd.Series, window: tuple[Any, Any], unit: str | None
) -> tuple[Floats, Floats, list[float | None], str | None, pd.Timestamp | None]:
    """Put events and their window on one numeric clock; return its unit and its origin too."""
    origin = start.min() if start.dtype.kind == "M" else None
    edges = [times([edge], "window") if origin is None else _date(edge, origin) for edge in window]
    columns = dict(
        zip(("failed_at", "restored_at", "window", "its end"), [start, end, *edges], strict=True)
    )
    for label, entries in columns.items():
        if entries.notna().any() and (entries.dtype.kind == "M") != (origin is not None):
            raise ValueError("failed_at, restored_at and window must be all date-times, or none.")
        if origin is not None and entries.notna().any():
            if (entries.dt.tz is None) != (origin.tz is None):
                raise ValueError(
                    f"Only one of failed_at and {label} has a time zone; give both one."
                )
            columns[label] = entries - origin
    (first, second, *limits), unit = durations(columns, unit)
    return first, second, [None if np.isnan(e[0]) else float(e[0]) for e in limits], unit, origin


def flags(values: Any, label: str, size: int, like: Any = None) -> Flags:
    """Return `size` truth values, all false if `values` is None."""
    if values is None:
        return np.zeros(size, dtype=bool)
    entries = column(values, label, like)
    if len(entries) != size:
        raise ValueError(f"{label} must have the same length as the times.")
    if not entries.astype(object).isin([0, 1]).all():
        raise ValueError(f"{label} must hold only True and False.")
    return entries.to_numpy(dtype=bool)


def _date(edge: Any, origin: pd.Timestamp) -> pd.Series:
    """Read a window's end; one that states no zone is on the log's clock."""
    if isinstance(edge, str):
        try:
            edge = pd.to_datetime(edge, format="ISO8601")
        except ValueError:
            raise ValueError(f"Write the window's {edge!r} like 2024-01-31 14:30.") from None
    entries = times([edge], "window")
    bare = entries.dtype.kind == "M" and entries.dt.tz is None
    return entries.dt.tz_localize(origin.tz) if bare else entries
