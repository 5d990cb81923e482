"""Apply a recipe to a table. Nothing is guessed: what the recipe does not cover is refused."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from reliabkit._common.names import listed, near_names, not_a_stage, stage_positions
from reliabkit.readers._log import cycles, stops
from reliabkit.readers._log.prepare import TIMES, classes_in, prepare
from reliabkit.readers._log.stops import RUNNING, SKIPPED, WORK
from reliabkit.readers._log.times import Clock, read_clock
from reliabkit.readers._numbers import read_counts
from reliabkit.readers._sources import check_size
from reliabkit.readers._table import Table
from reliabkit.readers.recipe import ROWS, SHAPES, Recipe
from reliabkit.stats.log import Log, log_of_cycles, log_of_events
from reliabkit.stats.rows import FAILURE, PLANNED, UNNAMED, Rows

_ROW_TYPES = {"owner": np.intp, "first": float, "second": float, "role": np.int8}


class Followed(NamedTuple):
    """What a recipe made of a table."""

    table: Table
    given: pd.DataFrame  # a row for each of the table's, with its length
    rows: pd.DataFrame  # those of the log; see ``stops``
    names: list[str]
    unit: str | None
    clock: Clock | None  # None unless the rows are on one
    added: int


def follow(table: Table, recipe: Recipe, stages: Sequence[str]) -> Followed:
    """Read a table. A decimal mark or an order of dates that the cells prove joins the recipe."""
    prepare(table, recipe)
    shape = recipe.settings.setdefault("each_row", "stop" if table.among(*TIMES[:4]) else "cycle")
    for need in ROWS[shape]["needs"]:
        if not table.among(*need.split(" or ")):
            raise table.error("row_needs", shape=shape, need=need)
    takes = f"{ROWS[shape]['takes']}, {ROWS['any']['takes']}".split(", ")
    if spare := recipe.having(*({*table.found} - {*takes})):
        table.cautions.append(table.say("row_ignores", shape=shape, texts=listed(spare)))
    table.found = {meaning: own for meaning, own in table.found.items() if meaning in takes}
    dated = bool(table.among("start", "end")) and not (shape == "life" and "uptime" in table)
    given = pd.DataFrame({"work": _work(table, recipe, dated and shape != "life")})
    given["owner"], names = _owners(table, stages)
    counts = table.among("failures", "count")
    copies = {name: read_counts(table, name, ".", 0) + table.blank(name) for name in counts}
    given.loc[(given["work"] == FAILURE) & (copies.get("failures", 1) == 0), "work"] = RUNNING

    clock = None
    if dated:
        in_days = shape == "life" or (shape == "stop" and not stops.is_timed(table))
        clock = read_clock(table, recipe, in_days)
    elif any(edge != "" for edge in recipe.edges()):
        raise table.error("needless_window")
    elif shape == "state":
        times, unit = cycles.lengths_of(table, recipe)
        lengths = times["downtime"].to_numpy()
        clock = Clock(lengths, lengths, np.full((1, 2), np.nan), unit, np.ones(len(table), bool))
    if clock is None:
        rows, unit = cycles.read_cycles(table, recipe, given)
    elif shape == "life":
        rows, unit, clock = cycles.read_dated_lives(table, clock, given), clock.unit, None
    else:
        read = {"stop": stops.read_stops, "state": stops.read_states, "run": stops.read_runs}[shape]
        rows, unit = read(table, recipe, clock, given), clock.unit
    before = len(rows) - int((np.diff(table.places) == 0).sum())  # a row may hold several stops
    for meaning, each in copies.items():
        check_size(table.name, rows=each[rows.index].sum())
        rows = _multiplied(rows, each[rows.index], meaning == "failures", clock is not None)
    added = len(rows) - before
    if clock and (recipe.service or recipe.settings.get("watched") == "own rows"):
        names += [n for n in recipe.service if stage_positions([n], names) == [-1]]
        rows = stops.outside_service(rows, recipe, clock, stage_positions([*recipe.service], names))
    return Followed(table, given, rows, names, unit, clock, added)


def _work(table: Table, recipe: Recipe, dated: bool) -> np.ndarray:
    """Drop the rows that count for nothing, and class the rest. Any other class beats a failure."""
    work = np.full(len(table), FAILURE, dtype=np.int8)
    if idle := sorted({*recipe.labels, *recipe.patterns} - {*recipe.having("label", "status")}):
        table.cautions.append(f'The labels of {listed(idle)} do nothing: it is no "label" column.')
    for heading in table.headed(recipe.having("label")):
        work = np.maximum(work, classes_in(table, recipe, heading).map(WORK, None).astype(np.int8))
    search = dated and PLANNED in work  # a long log is spared it otherwise
    undated = (work == PLANNED) & (search and table.blank(table.among(*TIMES)[0]))
    table.drop(undated, "Planned rows with no date")
    table.drop((work := work[~undated]) == SKIPPED, "Rows whose label says so")
    if not len(work := np.array(work[work != SKIPPED])):
        raise table.header_error("all_cancelled")
    if recipe.settings.get("count_planned") and (planned := work == PLANNED).any():
        table.notes.append(f"Planned rows, counted as failures on request: {planned.sum():,}.")
        work[planned] = FAILURE
    return work


def _owners(table: Table, stages: Sequence[str]) -> tuple[np.ndarray, list[str]]:
    """Number each row's equipment, and refuse any that is not a stage."""
    if "equipment" not in table and len(stages) < 2:
        return np.zeros(len(table), dtype=np.intp), list(stages) or [UNNAMED]
    owner, names = (named := table.names("equipment")).codes, list(named.categories)
    unknown = np.flatnonzero(np.array(stage_positions(names, stages) if stages else []) < 0)
    for code in unknown[:50]:
        # A name that is nearly a stage's is a slip to mend, and no row to leave out.
        fault = "slip" if near_names(names[code], stages) else "as_given"
        table.refuse("equipment", owner == code, fault, problem=not_a_stage(names[code], stages))
    table.refuse("equipment", np.isin(owner, unknown[50:]), "no_stage")
    return owner.astype(np.intp), names


def _multiplied(rows: pd.DataFrame, copies: Any, shared: bool, clocked: bool) -> pd.DataFrame:
    """Repeat each row for its like units, or share its times among its failures."""
    copies = np.where(rows["work"] == FAILURE, copies, 1) if shared else copies
    rows = rows.assign(parts=copies, distinct=True).loc[rows.index.repeat(copies)]
    if shared and clocked:
        step = (rows["second"] - rows["first"]) / rows["parts"]
        start, place = rows["first"], rows.groupby(level=0).cumcount()
        return rows.assign(first=start + place * step.fillna(0), second=start + (place + 1) * step)
    return rows.assign(**{n: rows[n] / rows["parts"] for n in ("first", "second") if shared})


def make_log(made: Followed, recipe: Recipe, confirmed: frozenset[str]) -> Log:
    """Make the log, with the account of its reading."""
    table, shape, frame, clock = made.table, recipe.settings["each_row"], made.rows, made.clock
    runs = clock or table.among("uptime", "start")
    kind = shape if stops.is_timed(table) else f"untimed {shape}"
    sentence = SHAPES.get(kind, SHAPES[shape]) if runs else SHAPES["repair"]
    sentence += " All rows are one machine's." * (bool(clock) and "equipment" not in table)
    reading = table.reading(sentence, confirmed=confirmed, added=made.added)
    causes = table.labels("cause").take(frame.index, allow_fill=True) if "cause" in table else None
    table.cells.clear()  # to leave room for the log
    owner, first, second, role = (frame[name].to_numpy(kind) for name, kind in _ROW_TYPES.items())
    rows = Rows(owner, first, second, role, causes)
    if clock is None:
        lives = frame[["low", "high", "entry"]] if "low" in frame else None
        return log_of_cycles(made.names, rows, made.unit, reading, shape != "life", lives)
    window = [None if np.isnan(edge) else float(edge) for edge in clock.edges[0]]
    try:
        distinct = frame["distinct"].to_numpy(bool)
        return log_of_events(made.names, rows, window, made.unit, clock.origin, reading, distinct)
    except ValueError:  # the rows have been checked, so only the window can be at fault
        raise table.error("empty_window") from None
