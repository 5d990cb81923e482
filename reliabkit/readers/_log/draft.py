"""A log's files with a recipe that can be looked at, edited and followed."""

import contextlib
import os
from collections.abc import Mapping, Sequence
from copy import deepcopy
from dataclasses import replace
from itertools import repeat
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from reliabkit._common.doubts import wording
from reliabkit._common.names import listed, quoted
from reliabkit._common.time_units import in_hours
from reliabkit.markov.plant import Plant
from reliabkit.readers._contents import key_of, tidy_name
from reliabkit.readers._headings import Heading, Schema, parse_unit
from reliabkit.readers._loading import Source
from reliabkit.readers._log import review
from reliabkit.readers._log.columns import FIELDS
from reliabkit.readers._log.export import Export
from reliabkit.readers._log.follow import follow, make_log
from reliabkit.readers._log.prepare import prepare
from reliabkit.readers._log.propose import Choices, propose
from reliabkit.readers._log.traits import NAMES
from reliabkit.readers._sources import check_sheets
from reliabkit.readers._table import Table
from reliabkit.readers._words import cells
from reliabkit.readers.recipe import MEANINGS, SOURCE, UNITS, Recipe, not_covered, written
from reliabkit.stats.log import Log

_KNOWN = dict.fromkeys([*NAMES, *MEANINGS], ())  # the fields that options name
_SWITCHES = "day_first", "count_planned", "skip_bad_rows"
_BY_VALUE = "failures", "planned", "only", "exclude"


class Draft:
    """A log's files, loaded once, and a recipe for them that can be edited.

    Whatever the user has not chosen is proposed afresh after each edit.

    Parameters
    ----------
    source : path, open file or pandas.DataFrame, or a list of them
    recipe : Recipe or path, optional
        A recipe to follow. Then nothing is guessed, and there are no doubts.
    plant : Plant, optional
        The plant whose stages the log must name.
    options
        Those of :func:`reliabkit.read_log`, as for :meth:`edit`.

    Examples
    --------
    >>> import io
    >>> text = "Asset,Start,Hours,Type\\nFan,2025-01-06,2,Z1\\nFan,2025-02-03,5,Z2\\n"
    >>> draft = Draft(io.StringIO(text))
    >>> [doubt.code for doubt in draft.read().account().doubts]
    ['unknown_label']
    >>> draft.set_label("Type", "Z1", "failure")
    >>> draft.set_label("Type", "Z2", "planned")
    >>> draft.read().summary()["downtime"].tolist(), draft.read().account().doubts
    ([2.0], ())
    """

    def __init__(
        self,
        source: Source | Sequence[Source],
        recipe: Recipe | str | os.PathLike[str] | None = None,
        plant: Plant | None = None,
        **options: Any,
    ) -> None:
        sources = source if isinstance(source, list | tuple) else [source]
        given = recipe if isinstance(recipe, Recipe | None) else Recipe.load(recipe)
        self._stages = [] if plant is None else [stage.name for stage in plant.stages]
        self._following = recipe is not None
        self._export = Export(sources, self._following)
        self._choices = Choices(deepcopy(given) or Recipe())
        self._confirmed = set(wording()) if self._following else set()
        self._own_window = "window" in self._choices.recipe.settings and not options.get("window")
        self._recipe: Recipe | None = None
        self._hours: pd.Series | None = None  # of each row, once the log has been read
        self.edit(**options)

    @property
    def recipe(self) -> Recipe:
        """The whole recipe as it now stands. Change it through the methods, not in place."""
        if self._recipe is None:
            table, choices = self._table, self._choices
            recipe, tried = deepcopy(choices.recipe), table
            # Options that class labels or map columns leave parts even of a whole recipe open.
            if not self._following or choices.rest or self._export.mapping:
                recipe, tried = propose(table, choices, self._stages)
            self._open_points = tried.questions, tried.doubts
            recipe.settings = self._export.found.settings | recipe.settings
            recipe.sheets |= self._export.found.sheets
            recipe.columns = {h.text: recipe.columns.get(h.text, "unused") for h in table.columns}
            self._recipe = recipe
        return self._recipe

    @property
    def _table(self) -> Table:
        return self._export.table(self._choices.recipe)

    @property
    def name(self) -> str:
        """What messages call the log."""
        return self._table.name

    def first_rows(self, count: int = 8) -> pd.DataFrame:
        """Return the first rows as text."""
        table = self._table.copy(count)
        return pd.DataFrame({h.text: list(table.labels(h)) for h in table.columns})

    def labels(self) -> pd.DataFrame:
        """List each ``label`` of each ``column``, with its ``class``, ``rows`` and ``hours``."""
        rows: list[tuple] = []
        for column in self.recipe.having("label", "status"):
            tally = self._tally(column)
            classes = self.recipe.classes_of(column, tally.index)
            rows += zip(repeat(column), tally.index, classes, tally["size"], tally["hours"])
        return pd.DataFrame(rows, columns=["column", "label", "class", "rows", "hours"])

    def set_column(self, heading: str, meaning: str) -> None:
        """Give a column one of the meanings that a recipe lists."""
        before = self.recipe.columns[self._heading(heading).text]
        if meaning == "unused" and before in ("equipment", "label", "cause", "end"):
            self._choices.denied.add(before)
        self._choices.denied.discard(meaning)
        self._change(columns={heading: meaning})

    def set_unit(self, heading: str, unit: str) -> None:
        """Give a column its unit."""
        self._change(units={self._heading(heading).text: unit})

    def set_label(self, heading: str, label: str, kind: str) -> None:
        """Class a label as ``failure``, ``planned``, ``running``, ``idle`` or ``skipped``.

        A status is ``kept`` or ``skipped``.
        """
        self._change(labels={heading: self._choices.recipe.labels.get(heading, {}) | {label: kind}})

    def set_sheet(self, title: str, use: str) -> None:
        """Say whether a worksheet is ``"read"`` or ``"unused"``."""
        self._change(sheets=self.recipe.sheets | {title: use})

    def set(self, name: str, value: Any) -> None:
        """Change one of the recipe's settings; None leaves it open again."""
        self._choices.recipe.settings.pop(name, None)
        self._change(settings={} if value is None else {name: value})

    def confirm(self, code: str) -> None:
        """Accept the reading that a kind of doubt concerns."""
        self._confirmed.add(code)

    def edit(self, **options: Any) -> None:
        """Make the edits that the options of :func:`reliabkit.read_log` stand for."""
        for keyword in "columns", "units", *_BY_VALUE:
            if not isinstance(options.setdefault(keyword, None), Mapping | None):
                raise TypeError(f'{keyword} must map columns to values, as in {{"Type": "PM"}}.')
        mapping, units, *by_value = (options.pop(k) or {} for k in ("columns", "units", *_BY_VALUE))
        mapping = Schema("log", _KNOWN, mapping).mapping
        self._export.mapping |= {field: name for field, name in mapping.items() if name}
        if options.get("time_unit") in cells("wear"):
            units = {"uptime": options.pop("time_unit")} | dict(units)
        if (day_first := options.get("day_first")) not in (None, True, False):
            raise ValueError(f"day_first must be True, False or None, not {day_first!r}.")
        if (window := options.get("window")) is not None:
            if isinstance(window, str) or np.shape(window) != (2,):
                raise ValueError(f"window must be a pair (start, end), not {window!r}.")
            edges = ("" if edge is None else edge for edge in window)
            options["window"] = [float(e) if isinstance(e, Real) else str(e) for e in edges]
        sheet = options.pop("sheet", None)
        given = {k: v for k, v in options.items() if v is not None and (v or k == "day_first")}
        self._change(settings=given | {k: bool(given[k]) for k in _SWITCHES if k in given})
        if sheet is not None:
            titles = dict.fromkeys([sheet] if isinstance(sheet, str) else sheet, "read")
            self._change(sheets=dict.fromkeys(self._choices.recipe.sheets, "unused") | titles)
            check_sheets(self._table.name, titles, [*self._export.found.sheets])
        self._map_columns(mapping)
        for name, unit in units.items():
            if not (unit in UNITS or parse_unit(str(unit)) or "%" in str(unit)):
                raise ValueError(f"{unit!r} is not a known time unit; use one such as h or 1/year.")
            self.set_unit(name, unit)
        for keyword, by_column in zip(_BY_VALUE, by_value, strict=True):
            for name, values in by_column.items():
                self._choose_values(keyword, self._heading(name), values)

    def read(self) -> Log:
        """Follow the recipe. One ValueError lists every question and every bad row."""
        recipe, table = self.recipe, self._table.copy()
        if self._following:
            _check_columns(table, self._choices.recipe)
        else:
            table.questions, table.doubts = self._open_points
        log, used = table.settle(self._follow, bool(recipe.settings.get("skip_bad_rows")))
        recipe.settings = used.settings
        return log

    def _follow(self, table: Table) -> tuple[Log, Recipe]:
        recipe, chosen = deepcopy(self.recipe), self._choices.recipe
        made = follow(table, recipe, self._stages)
        self._hours = in_hours(made.given["length"], made.unit or "no unit").set_axis(table.places)
        # Under a recipe, too, an unlikely result deserves a warning, though it is no doubt.
        review.review_rows(made, recipe, chosen, alone=not self._stages)
        if not self._following:
            review.review_columns(made, recipe, chosen, self._choices.denied)
        elif self._own_window and made.clock:
            table.doubt("after_window", made.clock.start > made.clock.edges[0, 1])
        for place, doubt in enumerate(table.doubts):
            if "labels" in doubt.facts:
                own = self._tally(doubt.facts["column"]).reindex(doubt.facts["labels"])
                rows, hours = int(own["size"].sum()), own["hours"].sum(min_count=1)
                table.doubts[place] = replace(doubt, rows=rows, hours=hours)
        return make_log(made, recipe, frozenset(self._confirmed)), recipe

    def to_toml(self) -> str:
        """Write the recipe, with the rows and hours of each label."""
        self._try_to_read()
        remarks = {}
        for column, label, _, rows, hours in self.labels().itertuples(index=False):
            stake = f"{rows:,} row{'s' * (rows != 1)}" + f", {hours:,.1f} h" * bool(hours >= 0)
            remarks[f"labels.{written(column)}", label] = f"  # {stake}"
        return self.recipe.to_toml(remarks)

    def _try_to_read(self) -> pd.Series:
        """Return the hours of each row, as far as the log can be read."""
        if self._hours is None:
            self._hours = pd.Series(dtype=float)
            with contextlib.suppress(ValueError):
                self.read()
        return self._hours

    def _tally(self, column: str) -> pd.DataFrame:
        """Count the rows and the hours of each label of a column."""
        hours, table = self._try_to_read(), self._table.copy()
        with contextlib.suppress(ValueError):
            # Rows that their status leaves out have labels too.
            prepare(table, replace(self.recipe, columns=self.recipe.columns | {column: "label"}))
        labels = table.labels(table.column(column))
        hours = hours.groupby(level=0).mean().reindex(table.places)  # a row may hold several stops
        groups = hours.groupby(labels, observed=True)
        return pd.DataFrame({"size": groups.size(), "hours": groups.sum(min_count=1)})

    def _change(self, **tables: Mapping[str, Any]) -> None:
        merged = {name: getattr(self._choices.recipe, name) | new for name, new in tables.items()}
        (changed := replace(self._choices.recipe, **merged)).check()
        self._choices.recipe = changed
        self._recipe = self._hours = None

    def _heading(self, name: str) -> Heading:
        """Return the column that the user names, by its heading or by its meaning."""
        meaning = FIELDS.get(name, name)
        if meaning in MEANINGS and name not in [heading.text for heading in self._table.columns]:
            name = [*self.recipe.having(meaning), name][0]
        return self._table.column(name)

    def _map_columns(self, mapping: Mapping[str, str | None]) -> None:
        """Give meanings their columns in place of any that they had, or deny them one."""
        meanings = {FIELDS.get(field, field) for field in mapping}
        before = self._choices.recipe.having(*meanings, *(f"{each} time" for each in meanings))
        columns = dict.fromkeys(before, "unused")
        for field, name in mapping.items():
            if name:
                columns[self._table.column(name).text] = FIELDS.get(field, field)
        self._choices.denied = (self._choices.denied | meanings) - set(columns.values())
        self._change(columns=columns)

    def _choose_values(self, keyword: str, heading: Heading, values: Any) -> None:
        """Filter on some values of a column, or class them."""
        name, found = heading.text, _holding(self._table, heading, values)
        if keyword in ("only", "exclude"):
            self._change(**{keyword: {name: found}})
            return
        # A list of failures is complete, while one of planned work adds to the usual words.
        self._choices.rest.setdefault(name, "other" if keyword == "failures" else "failure")
        classes = self._choices.recipe.labels.get(name, {})
        classes = {t: kind for t, kind in classes.items() if f"{kind}s" != keyword}
        classes |= dict.fromkeys(found, keyword.removesuffix("s"))
        meaning = "label and cause" if heading.means("reason") else "label"
        self._change(columns={name: meaning}, labels={name: classes})


def _check_columns(table: Table, recipe: Recipe) -> None:
    """Refuse a table that lacks a column which a recipe uses, or has one that it does not list."""
    present = {SOURCE, *(heading.text for heading in table.columns)}
    if gone := sorted({*recipe.columns} - {*recipe.having("unused")} - present):
        raise table.header_error("not_in_export", texts=listed(gone))
    known = {SOURCE, *recipe.columns}
    if new := [h.text for h in table.columns if h.filled and h.text not in known]:
        raise not_covered(table.name, "column", "columns", new, "unused")


def _holding(table: Table, heading: Heading, values: Any) -> list[str]:
    """Find the labels of a column that the user names, refusing any that it lacks."""
    keys = {label: key_of(label) for label in table.copy().labels(heading).categories}
    texts = map(tidy_name, values if pd.api.types.is_list_like(values) else [values])
    parts = [p for t in texts for p in ([t] if key_of(t) in keys.values() else t.split(","))]
    for part in (quoted(part) for part in parts if key_of(part) not in keys.values()):
        raise table.header_error("no_value", heading, value=part, labels=listed([*keys], 40))
    return [label for label, key in keys.items() if key in map(key_of, parts)]
