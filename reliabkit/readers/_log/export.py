"""Load the files of one log as one table, each of whose columns has a heading of its own."""

import warnings
from collections import Counter
from collections.abc import Sequence
from copy import copy
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from reliabkit._common.names import listed, quoted
from reliabkit.errors import InputError
from reliabkit.readers._contents import judged, kind_of
from reliabkit.readers._headings import Heading, Schema
from reliabkit.readers._loading import SAMPLE_ROWS, Source, table_of_frame, table_of_grid
from reliabkit.readers._log.traits import NAMES, rejudged, traits_of
from reliabkit.readers._rules import RULES, ruling
from reliabkit.readers._sources import Grid, likely_sheets, open_grids, read_bytes
from reliabkit.readers._table import Table
from reliabkit.readers._text import MIXED
from reliabkit.readers.recipe import SOURCE, Recipe, not_covered

_LAYOUT = "encoding", "separator", "heading_row"  # the settings that change how files load


class Export:
    """A log's files. Its table is loaded again whenever a recipe needs it loaded otherwise."""

    def __init__(self, sources: Sequence[Source], following: bool) -> None:
        # An open file can be read only once.
        self.sources: list[Any] = [read_bytes(s) if hasattr(s, "readline") else s for s in sources]
        self.following = following
        self.mapping: dict[str, str] = {}  # the user's, which helps to find the row of headings
        self.found = Recipe()  # what a recipe should say of the files' layout and worksheets
        self._layout: list[Any] = []

    def table(self, chosen: Recipe) -> Table:
        """Return the table, with any questions and doubts about its layout."""
        if (layout := [dict(chosen.sheets), *map(chosen.settings.get, _LAYOUT)]) != self._layout:
            with warnings.catch_warnings(action="ignore"):  # about styles, which are not read
                self._table, self._layout = self._load(chosen), layout
        return self._table

    def _load(self, chosen: Recipe) -> Table:
        schema = Schema("log", NAMES, {k: v for k, v in self.mapping.items() if k in NAMES})
        parts: list[tuple[str, Table]] = []
        self.found = Recipe()
        for number, source in enumerate(self.sources, 1):
            if isinstance(source, pd.DataFrame):
                parts.append((f"table {number}", table_of_frame(source, schema)))
            else:
                parts += self._open(source, schema, chosen)
        if not parts:
            raise InputError('No worksheet is read; mark one as "read" in the recipe.')
        names, tables = zip(*((name, _with_own_headings(t)) for name, t in parts), strict=True)
        # A setting is stated only if it holds for every part.
        layouts = ((next(iter(t.guesses), None), t.separator, t.header_row) for t in tables)
        for setting, *values in zip(_LAYOUT, *layouts, strict=True):
            if len(set(values)) == 1 and values[0] not in (None, "", MIXED):
                self.found.settings[setting] = values[0]
        table = _joined(tables, names) if parts[1:] else tables[0]
        if self.found.settings.get("heading_row") == 0 and "heading_row" not in chosen.settings:
            table.doubt("no_headings")
        return table

    def _open(self, file: Any, schema: Schema, chosen: Recipe) -> list[tuple[str, Table]]:
        """Return the name and the table of each part of a file that is to be read."""
        name, data = file if isinstance(file, tuple) else read_bytes(file)
        grids = open_grids(name, data, schema, *map(chosen.settings.get, _LAYOUT[:2]))
        del data  # to leave room for the cells
        for grid in grids.values():
            kinds = {*map(kind_of, grid.top[0])} if grid.top and not grid.header else set()
            bare = "date" in kinds or (not grid.known and "number" in kinds)
            grid.header = chosen.settings.get("heading_row", 0 if bare else grid.header + 1) - 1
        if len(grids) == 1:
            self.found.sheets |= {title: "read" for title in grids if title in chosen.sheets}
            return [(Path(name).stem, table_of_grid(grid, schema))]
        new = {title: grid for title, grid in grids.items() if title not in chosen.sheets}
        if new and self.following and chosen.sheets:
            raise not_covered(Path(name).name, "worksheet", "sheets", [*new], "read")
        read = [title for title in grids if chosen.sheets.get(title) == "read"]
        parts = [(t, table_of_grid(grids[t], schema)) for t in read] or _likely_parts(new, schema)
        self.found.sheets |= dict.fromkeys(grids, "unused") | dict.fromkeys(dict(parts), "read")
        return parts


def _with_own_headings(table: Table) -> Table:
    """Head each bare column by its number, and number any heading that comes again."""
    seen: Counter[str] = Counter()
    for heading in list(table.columns):
        seen[text := heading.text or f"column {heading.position + 1}"] += 1
        text += f" #{seen[text]}" * (seen[text] > 1)
        table.columns[heading.position] = replace(heading, text=text)
    return table


def _likely_parts(grids: dict[str, Grid], schema: Schema) -> list[tuple[str, Table]]:
    """Load the worksheets that look most like a log, and note any question or doubt."""
    if not (scores := {title: _times_in(grid, schema) for title, grid in grids.items()}):
        return []
    likely = [title for title in likely_sheets(grids) if scores[title]]
    if not likely or grids[likely[0]].known < 3:
        likely = likely_sheets({t: grids[t] for t in grids if scores[t] == max(scores.values())})
    rivals = [title for title in grids if scores[title] > 1 and title not in likely]
    if likely[1:]:  # the question must leave none out
        likely, rivals = [title for title in grids if title in likely + rivals], []
    parts = [(title, table_of_grid(grids[title], schema)) for title in likely]
    first = parts[0][1]
    if likely[1:]:
        answers = {"they are parts of one log": likely} | {f"it is {quoted(t)}": t for t in likely}
        first.ask(first.say("which_sheet", titles=listed(likely, 40), what="log"), "sheet", answers)
    if rivals:
        first.doubt("unread_sheet", read=likely, sheets=rivals, option=("sheet", rivals[0]))
    return parts


def _times_in(grid: Grid, schema: Schema) -> int:
    """Count the kinds of time that the top of a worksheet seems to hold."""
    (top := copy(grid)).rows = iter(grid.top)
    columns = table_of_grid(top, schema).columns if any(map(any, grid.top)) else []
    traits = traits_of([*map(rejudged, columns)]).values()
    rules = map(RULES["points"].get, ("start", "end", "uptime", "downtime"))
    return sum(any(ruling(each, own, 0) > 5 for own in traits) for each in rules)


def _joined(tables: Sequence[Table], names: Sequence[str]) -> Table:
    """Put tables one below another, matching their columns by heading."""

    def load(heading: Heading, count: int) -> pd.Series:
        parts = []
        for table, name in zip(tables, names, strict=True):
            filler = pd.Series(name if heading.text == SOURCE else "", range(len(table.rows)))
            own = table.headed([heading.text])
            parts.append((table.load(own[0], count) if own else filler).astype(object))
        return (cells := pd.concat(parts)).where(cells.notna(), "")

    whole, rows, places = tables[0].copy(), list[str](), []
    whole.name, whole.faults, whole.doubts = f"{whole.name} and {len(tables) - 1} more", [], []
    for table, name in zip(tables, names, strict=True):
        whole.faults += [fault._replace(places=fault.places + len(rows)) for fault in table.faults]
        whole.notes += [note for note in table.notes if note not in whole.notes]
        whole.doubts += table.doubts
        whole.questions |= table.questions
        places.append(table.places + len(rows))
        rows += [f"{row} of {name}" for row in table.rows]
    whole.load, whole.rows, whole.places = load, pd.Index(rows, object), np.concatenate(places)
    remarks = {h.text: h.remark for table in tables for h in table.columns} | {SOURCE: ""}
    whole.columns = [Heading(at, text, remarks[text]) for at, text in enumerate(remarks)]
    step = len(whole) // SAMPLE_ROWS + 1
    whole.columns = [judged(h, whole.copy()[h][::step].tolist()) for h in whole.columns]
    return whole
