"""Read a log's starts, ends and lengths as its recipe says, and put them on one numeric clock."""

import copy
import datetime
import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from reliabkit._common.names import quoted
from reliabkit._common.time_units import SECONDS, standard_unit
from reliabkit.readers._contents import BLANKS, STILL_DOWN, numbers_of, tidy_name
from reliabkit.readers._dates import Refuse, Stamps, find_zone, shown_order, times_of_day
from reliabkit.readers._headings import Heading
from reliabkit.readers._numbers import HOURS, Quantity, common_unit, decimal_mark, read_quantity
from reliabkit.readers._table import Table
from reliabkit.readers._words import vocabulary
from reliabkit.readers.recipe import Recipe

NO_TIME = BLANKS | STILL_DOWN
SERIAL_DAYS = 36_526, 55_153  # the years 2000 to 2050, as spreadsheets number their days
UNIX_SECONDS = 9e8, 2.6e9

# Two units that are written like hours: 1.10 for an hour and ten minutes, and minutes and seconds.
OTHER_HOURS = {"h.mm": lambda x: x // 1 + x % 1 * 100 / 60, "mm:ss": lambda x: x / 60}
_FIELDS = {"start": "failed", "end": "restored"}  # as the account and the options call them


class Clock(NamedTuple):
    """Starts and ends as numbers, NaN where a row has none."""

    start: np.ndarray
    end: np.ndarray
    edges: np.ndarray  # a row for the window, and one for each machine's service; NaN if open
    unit: str | None
    timed: np.ndarray  # whether the start's time of day is known
    origin: Any = None  # the Timestamp from which the times count, if they were dates


def read_lengths(
    table: Table, recipe: Recipe, wanted: Sequence[str], signs: str = ""
) -> dict[str, Quantity]:
    """Read numbers with their units. Several columns of durations with one meaning are added."""
    added = {m: table.headed(recipe.having(m)) for m in wanted if m not in _FIELDS}
    parts = {meaning: added.get(meaning) or [table.heading(meaning)] for meaning in wanted}
    headings = [heading for own in parts.values() for heading in own]
    mark = decimal_mark(table, headings, recipe.settings.get("decimal"))
    if any(isinstance(value, str) and mark in value for h in headings for value in h.values):
        recipe.settings["decimal"] = mark  # whole numbers say nothing of next month's

    def read(meaning: str, heading: Heading) -> Quantity:
        values = OTHER_HOURS.get(heading.remark)
        heading = replace(heading, remark="h") if values else heading
        quantity = read_quantity(table, meaning, mark, heading, blanks=NO_TIME, signs=signs)
        return replace(quantity, values=values(quantity.values)) if values else quantity

    found = {}
    for meaning, own in parts.items():
        found[meaning] = (each := [read(meaning, heading) for heading in own])[0]
        if own[1:]:
            total = pd.DataFrame([part.to("h") for part in each]).sum(min_count=1).to_numpy()
            unit = HOURS if any(part.stated.any() for part in each) else None
            found[meaning] = Quantity(total, np.zeros(len(total), dtype=int), [unit])
            table.uses |= {heading.position: f"part of the {meaning}" for heading in own[1:]}
    return found


def read_clock(table: Table, recipe: Recipe, in_days: bool = False) -> Clock:
    """Read the starts and the ends that the log has. With `in_days`, bare dates give days."""
    first = table.heading((sides := table.among(*_FIELDS))[0])
    if first.kind == "date" or first.remark in ("date", "UTC") or "%" in first.remark:
        return _dated(table, recipe, in_days)
    if first.kind == "clock" and not np.isnan(times_of_day(table[first][:1].tolist())).any():
        # A bare 14:30 would read as hours, and every day would fall on top of the others.
        raise table.header_error("time_alone", first)
    columns = read_lengths(table, recipe, table.among(*_FIELDS, "downtime")[:2])
    unit = common_unit(table, columns, recipe.settings.get("time_unit"))
    for side in sides:
        use = f"{_FIELDS[side]}_at, {columns[side].describe(unit)}"
        table.uses[table.heading(side).position] = use
    never = np.full(len(table), np.nan)
    start, end = (columns[side].to(unit) if side in table else never for side in _FIELDS)
    if len({name for column in columns.values() for name in column.names}) > 1:
        start, end = without_rounding_noise(start, end)
    try:
        edges = np.array([np.nan if edge == "" else float(edge) for edge in recipe.edges()])
    except (TypeError, ValueError):
        raise table.error("dated_window") from None
    return Clock(start, end, edges.reshape(-1, 2), unit, np.ones(len(start), dtype=bool))


def without_rounding_noise(start: np.ndarray, end: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Round to 14 digits, so that a computed end and the start that it touches stay equal."""
    digits = 13 - int(np.log10(np.fmax.reduce(np.abs([start, end]), None, initial=1)))
    return start.round(digits), end.round(digits)


def stamps_of(cells: pd.Series, filled: Any, unit: str, refuse: Refuse | None = None) -> Stamps:
    """Take a column of dates apart, be they text, date-times, serial days or Unix times."""
    dates = cells
    if "%" in unit and cells.dtype.kind != "M":
        dates = pd.to_datetime(cells.map(tidy_name), format=unit, errors="coerce")
    elif unit == "date" and cells.dtype.kind != "M":
        numbers = pd.to_numeric(cells.map(str).str.replace(",", "."), errors="coerce")
        seconds = (numbers - 25_569) * 86_400  # a spreadsheet's day 25,569 is Unix's day 0
        seconds = seconds.where(numbers.between(SERIAL_DAYS[0] - 15_000, SERIAL_DAYS[1]))
        for unix in numbers, numbers / 1e3:
            seconds = seconds.fillna(unix.where(unix.between(*UNIX_SECONDS)))
        dates = pd.to_datetime(seconds.round(), unit="s")
    if dates is not cells and dates[filled].isna().any():
        dates = dates.astype(object).where(dates.notna(), cells)
    stamps = Stamps(dates, filled, refuse)
    stamps.offset = np.nan_to_num(stamps.offset) if unit == "UTC" else stamps.offset
    return stamps


def _dated(table: Table, recipe: Recipe, in_days: bool) -> Clock:
    columns: dict[str, Stamps] = {}
    for side, field in _FIELDS.items():
        if side in table:
            heading, refuse = table.heading(side), partial(table.refuse, side)
            filled = ~table.blank(side, NO_TIME | {*vocabulary("cells")["no_date"]})
            columns[side] = stamps_of(table[side], filled, heading.remark, refuse)
            whole = columns[side].timed.any() and f"{side} time" not in table
            table.uses[heading.position] = field + ("_at, date and time" if whole else "_on, date")
        elif f"{side} time" in table and columns:
            columns[side] = copy.copy(columns["start"])
        if f"{side} time" in table and side in columns:
            _add_times(table, columns[side], side, recipe.settings.get("day_starts", 0))
            table.uses[table.heading(f"{side} time").position] = f"{field}_at, time of day"
    timed = next(iter(columns.values())).timed
    if table.among("start", "start time", "end time") == ["start", "end time"] and not timed.any():
        raise table.header_error("untimed_starts")
    edges = _edge_stamps(table, recipe.edges())
    day_first = _day_first(table, columns, edges, recipe)
    name = recipe.settings.get("time_zone")
    zone = _own_zone(table, columns, edges) if name is None else find_zone(name)
    times = {side: stamps.instants(day_first, zone) for side, stamps in columns.items()}
    limits = edges.instants(day_first, zone)

    days = in_days and not timed.any()
    unit = standard_unit(recipe.settings.get("time_unit") or ("d" if days else "h"))
    origin = np.fmin.reduce(next(iter(times.values()))) if np.isnat(limits[0]) else limits[0]
    length, never = np.timedelta64(SECONDS[unit], "s"), np.full(len(timed), np.nan)
    start, end = ((times[side] - origin) / length if side in times else never for side in _FIELDS)
    if not pd.isna(stamp := pd.Timestamp(origin)):
        clock = "UTC" if zone else "as written, with no allowance for clock changes"
        table.notes.append(f"Times count from {stamp:%Y-%m-%d %H:%M} ({clock}).")
        stamp = stamp.tz_localize("UTC").tz_convert(zone) if zone else stamp
    return Clock(start, end, ((limits - origin) / length).reshape(-1, 2), unit, timed, stamp)


def _add_times(table: Table, stamps: Stamps, side: str, day_starts: float) -> None:
    """Give dates the times of day that a column of their own holds."""
    heading = table.heading(f"{side} time")
    stamps.clock, blank = _times_of_day(table, heading), table.blank(heading, NO_TIME)
    table.refuse(heading, np.isnan(stamps.clock) & ~blank, "bad_time_of_day")
    stamps.clock[stamps.clock < day_starts * 3_600e6] += 86_400e6
    needed = side == "end" or (table.among("end", "end time") and "downtime" not in table)
    if needed and side in table:
        table.refuse(heading, blank & stamps.filled, "no_time_of_day")
    stamps.filled = stamps.filled & (side == "start" or ~blank)


def _times_of_day(table: Table, heading: Heading) -> np.ndarray:
    """Read a column as microseconds since midnight, NaN where it cannot be."""
    codes, distinct = pd.factorize(table[heading], use_na_sentinel=False)
    cells, numbers = distinct.tolist(), numbers_of(heading)
    if heading.kind == "number":
        texts, hours = pd.Series(map(tidy_name, cells)), heading.remark == "hours of the day"
        if hours or ((numbers <= 1).all() and (numbers % 1).any()):  # or a share of the day
            shares = pd.to_numeric(texts.str.replace(",", "."), "coerce").to_numpy(float)
            return (shares * (3_600 if hours else 86_400)).round()[codes] * 1e6
        digits = 6 if texts.str.len().max() > 4 else 4 if numbers.max() > 24 else 2
        parted = (":".join(re.findall("..", text.zfill(digits).ljust(4, "0"))) for text in texts)
        cells = texts.mask(texts.str.isdigit(), list(parted)).tolist()
    return times_of_day(cells)[codes]


def _day_first(table: Table, columns: dict[str, Stamps], edges: Stamps, recipe: Recipe) -> bool:
    """Say whether days come before months, if the recipe states it or a date proves it, or ask."""
    everything, day_first = [*columns.values(), edges], recipe.settings.get("day_first")
    for stamps in everything if day_first is None else ():
        stamps.refuse(stamps.yearless & stamps.filled, "short_year")
    if not any(stamps.ambiguous.any() for stamps in everything):
        return True
    if day_first is None and (day_first := shown_order(everything)) is None:
        # The order that packs the dates closer together is the likelier, and is offered first.
        days = np.hstack([stamps.days[:, stamps.filled] for stamps in columns.values()])
        day_first = not np.greater(*(np.fmax.reduce(days, 1) - np.fmin.reduce(days, 1)))
        problem = table.say("which_order", cell="the window")
        for side in [side for side in table.among(*columns) if columns[side].ambiguous.any()][:1]:
            problem = table.about(side, int(columns[side].ambiguous.argmax()), "which_order")
        answers = {f"{'days' if d else 'months'} come first": d for d in (day_first, not day_first)}
        table.ask(problem, "day_first", answers)
    table.notes.append(f"Dates were read with the {'day' if day_first else 'month'} first.")
    recipe.settings["day_first"] = day_first
    return day_first


def _edge_stamps(table: Table, edges: list[Any]) -> Stamps:
    def refuse(bad: np.ndarray, code: str, **facts: Any) -> None:
        for at in np.flatnonzero(bad):
            problem = table.say(code, cell=quoted(edges[at]), **facts)
            raise table.error("in_window" if at < 2 else "in_service", problem=problem)

    cells = pd.Series(edges, dtype=object)
    return stamps_of(cells, (cells != "").to_numpy(), "date", refuse)


def _own_zone(table: Table, columns: dict[str, Stamps], edges: Stamps) -> datetime.tzinfo | None:
    """Return the zone that the times state, and refuse to mix them with times that state none."""
    if all(np.isnan(stamps.offset[stamps.filled]).all() for stamps in [*columns.values(), edges]):
        return None
    for stamps in columns.values():
        stamps.refuse(stamps.filled & np.isnan(stamps.offset), "no_zone")
    # A window that states no zone is on the log's clock, if the log has just one.
    if own := getattr(table[next(iter(columns))].dtype, "tz", None):
        return own
    if len(offsets := np.unique(np.hstack([s.offset[s.filled] for s in columns.values()]))) == 1:
        np.nan_to_num(edges.offset, copy=False, nan=offsets[0])
    edges.refuse(edges.filled & np.isnan(edges.offset), "no_zone")
    return datetime.UTC
