"""Read a log that has no common clock: cycles, lives, ages, or repair times alone.

The rows are as in ``stops``, but ``first`` is the running time and ``second`` the repair time.
"""

import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from reliabkit.readers._headings import parse_unit
from reliabkit.readers._log.times import OTHER_HOURS, Clock, read_lengths
from reliabkit.readers._numbers import common_unit
from reliabkit.readers._table import Table
from reliabkit.readers.recipe import Recipe
from reliabkit.stats.rows import FAILURE, IDLE, PLANNED, UNTIMED

_RUNS = "uptime", "uptime at most", "age at entry"


def lengths_of(table: Table, recipe: Recipe) -> tuple[pd.DataFrame, str | None]:
    """Return a column for each meaning that is a length, NaN where it has none, and their unit."""
    meanings = table.among(*_RUNS, "downtime")
    measure = table.heading(meanings[0]).remark
    worn = "downtime" not in table and measure not in ("", *OTHER_HOURS) and not parse_unit(measure)
    for heading in map(table.heading, meanings if worn else ()):  # as in km, or in cycles
        table.columns[heading.position] = replace(heading, remark="")
    signs = rf"\s*({re.escape(measure) if worn else ''})?\s*[+*]?$"
    columns = read_lengths(table, recipe, meanings, signs)
    unit = None if worn else common_unit(table, columns, recipe.settings.get("time_unit"))
    for name, column in columns.items():
        table.refuse(name, column.values < 0, "negative")
        how = f"in {measure}" if worn else column.describe(unit)
        table.uses[table.heading(name).position] = f"{name}, {how}"
    times = pd.DataFrame({name: column.to(unit) for name, column in columns.items()})
    table.refuse(meanings[0], times.isna().all(axis=1), "no_times" if meanings[1:] else "no_time")
    return times.reindex(columns=[*_RUNS, "downtime"]), measure if worn else unit


def read_cycles(table: Table, recipe: Recipe, rows: pd.DataFrame) -> tuple[pd.DataFrame, Any]:
    """Return the rows and their unit."""
    runs, repairs = "uptime" in table, "downtime" in table
    censored = (rows["work"] > PLANNED) | (_starred(table) if runs else False)
    times, unit = lengths_of(table, recipe)
    up, most, entry, down = (times[name] for name in times)
    rows["length"] = down if repairs else up
    if (shape := recipe.settings["each_row"]) in ("age", "meter"):
        before = up.sort_values(kind="stable").groupby(rows["owner"]).shift().sort_index()
        up = up - (before.fillna(entry.fillna(0)) if shape == "age" else before)
    elif table.among(*_RUNS[1:]):
        # With an upper bound in the table, a life that has none had not ended.
        censored |= most.isna() & ("uptime at most" in table and "label" not in table)
        low = up.fillna(0)
        high = most.fillna(low).mask(censored | (rows["work"] == PLANNED), np.inf)
        table.refuse("uptime", (high < low) | (low < entry), "ages_out_of_order")
        rows = rows.assign(low=low, high=high, entry=entry.fillna(0))
        up = (low + high.replace(np.inf, np.nan).fillna(low)) / 2 - rows["entry"]
        if most.count():
            table.notes.append("In the MTBF, a failure between two bounds stands midway.")
    no_end = recipe.settings.get("no_end", "open")
    # Without a flag to say otherwise, an open row means that the unit is still running.
    failed = {"open": False, "untimed": True}.get(no_end, rows["owner"].duplicated(keep="last"))
    failed |= not repairs or censored.any()
    untimed = (rows["work"] == FAILURE) & ~censored & down.isna() & failed
    # A unit that had not failed can only have been down for planned work.
    planned = (rows["work"] == PLANNED) | (censored & runs & (down > 0))
    role = np.select([planned, untimed, censored & (not runs)], [PLANNED, UNTIMED, IDLE], FAILURE)
    table.counted["Repairs that had not ended, censored"] = int((role == IDLE).sum())
    return rows.assign(first=up, second=down.mask(censored & ~planned & runs), role=role), unit


def read_dated_lives(table: Table, clock: Clock, rows: pd.DataFrame) -> pd.DataFrame:
    """Read rows that date a unit's fitting and, unless it is still in service, its removal."""
    table.refuse("start", np.isnan(clock.start), "no_date")
    table.refuse("end", clock.end < clock.start, "before_fitting")
    unknown = np.isnan(clock.edges[0, 1])
    closes = np.nanmax([clock.start, clock.end]) if unknown else clock.edges[0, 1]
    in_service = ~(clock.end <= closes)
    table.doubt("in_service", in_service & unknown)
    for side, use in ("start", "when the life began"), ("end", "when the life ended"):
        table.uses[table.heading(side).position] = use
    rows["length"] = (np.where(in_service, closes, clock.end) - clock.start).clip(0)
    role = np.where((rows["work"] == FAILURE) & ~in_service, UNTIMED, FAILURE)
    return rows.assign(first=rows["length"], second=np.nan, role=role)


def _starred(table: Table) -> np.ndarray:
    """Find the + or * with which textbooks mark a censored time."""
    starred = np.array([isinstance(c, str) and c[-1:] in ("+", "*") for c in table["uptime"]])
    if starred.any():
        table.notes.append(f"Times marked + or *, taken as censored: {starred.sum():,}.")
    return starred
