"""Make a table from a file or a DataFrame: find its headings, judge its columns, keep its cells."""

import re
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain, islice, zip_longest
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from reliabkit._common.names import listed, quoted
from reliabkit.readers import _sources as sources
from reliabkit.readers._contents import is_value, judged, tidy_cell
from reliabkit.readers._errors import QUOTED, Answer, Fault, UnsettledError, question, refusal, say
from reliabkit.readers._headings import Heading, Schema, headings_of, parse_unit
from reliabkit.readers._table import Table
from reliabkit.readers._words import vocabulary
from reliabkit.readers._workbooks import Row

Source: TypeAlias = sources.File | pd.DataFrame

SAMPLE_ROWS = 5_000
_BATCH = 500  # rows held at once; many more would keep the garbage collector busy
_DATE_OR_TIME = vocabulary("cells")["date_or_time"]
_LAYOUT = r"day|(clock )?time( of day)?|[dmyhs]{1,4}([-/.: ]+[dmyhs]{1,4})+"
_PART = re.compile("|".join([*_DATE_OR_TIME, _LAYOUT]))


def read_table(source: Source, schema: Schema, encoding: str | None, sheet: str | None) -> Table:
    """Read one table, and find the columns of the schema's fields."""
    if isinstance(source, pd.DataFrame):
        table = table_of_frame(source, schema)
    else:
        name, data = sources.read_bytes(source)
        with warnings.catch_warnings(action="ignore"):  # about styles, which are not read
            grids = sources.open_grids(name, data, schema, encoding)
            titles = sources.likely_sheets(grids) if sheet is None else [sheet]
            sources.check_sheets(name, [] if sheet is None else titles, list(grids))
            if len(titles) > 1:
                answers = [Answer(f"it is {quoted(t)}", "sheet", t, schema.kind) for t in titles]
                problem = say("which_sheet", titles=listed(titles, 40), what=schema.kind)
                raise UnsettledError(f"{name}: {question(problem, answers)}", [answers])
            table = table_of_grid(grids[titles[0]], schema)
    table.found = schema.candidates(table.columns)
    for field, heading in schema.mapping.items():
        if heading and field not in table:
            raise table.header_error("not_mapped", text=quoted(heading), field=field)
    return table


def table_of_frame(frame: pd.DataFrame, schema: Schema) -> Table:
    """Take a DataFrame's columns as they are, and its index too if that holds names or dates."""
    name, labels = f"The {schema.kind} DataFrame", frame.index
    sources.check_size(name, rows=len(frame))
    known = schema.candidates(headings_of(list(frame.columns)))
    unnamed = known and {schema.fields[0], "unit"}.isdisjoint(known)
    if labels.names == [None] and unnamed and labels.inferred_type == "string":
        frame = frame.rename_axis(schema.fields[0])
    elif labels.names == [None] and isinstance(labels, pd.DatetimeIndex):
        frame = frame.rename_axis("index date")
    if any(level is not None and level not in frame.columns for level in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    top = frame.head(SAMPLE_ROWS).astype(object).to_numpy().tolist()
    head = [list(frame.columns), *([tidy_cell(cell) for cell in row] for row in top)]
    grid = sources.Grid(name, iter(head), schema)
    columns, _, last = _columns(head, grid.header if grid.known else 0)

    def load(heading: Heading, count: int) -> pd.Series:
        cells = frame.iloc[:count, heading.position]
        typed = cells.dtype.kind in "iufmM"
        return cells if typed else pd.Series(list(map(tidy_cell, cells.tolist())), dtype=object)

    filled = np.flatnonzero(frame.notna().any(axis=1))
    return Table(name, schema, columns, load, labels, filled[filled >= last])


def table_of_grid(grid: sources.Grid, schema: Schema) -> Table:
    """Take in a file's rows. A header of -1 says that it has no headings."""
    head = list(islice(grid.rows, grid.header + SAMPLE_ROWS))
    if not any(map(_length, head)):
        raise refusal(grid.name, "empty")
    if bare := grid.header < 0:
        head.insert(0, [""] * max(map(len, head)))
    columns, first, last = _columns(head, max(grid.header, 0), ragged=not grid.separator)
    batches, lengths = _packed(grid, chain(head[last + 1 :], grid.rows), width := len(columns))
    kept: dict[int, list[Any]] = {}

    def load(heading: Heading, count: int) -> pd.Series:
        # One copy of each name that keeps coming back takes so little memory that it is kept.
        shared = grid.separator and 2 * len(heading.values) < heading.filled
        cells, seen = kept.setdefault(heading.position, []) if shared else [], dict[str, str]()
        for batch in batches[(len(cells) + _BATCH - 1) // _BATCH : count // _BATCH + 1]:
            own = batch[heading.position]
            own = list(map(str.strip, own.split("\0")) if grid.separator else map(tidy_cell, own))
            cells += map(seen.setdefault, own, own) if shared else own
        return pd.Series(np.fromiter(cells, object, len(cells)), dtype=object, copy=False)

    rows = pd.RangeIndex(len(lengths)) + last + 2 - bare
    table = Table(grid.name, schema, columns, load, rows, np.flatnonzero(lengths), first + 1 - bare)
    table.separator, table.guesses = grid.separator, grid.guesses
    if grid.separator and len(long := np.flatnonzero(lengths > width)):
        facts: Any = {"column": width + 1, "width": width, "separator": grid.separator}
        told = [say("overlong", row=rows[at], cells=lengths[at], **facts) for at in long[:QUOTED]]
        table.faults = [Fault(long, told)]
        table.drop(np.isin(table.places, long))
    for encoding in grid.guesses[:1]:
        table.notes.append(say("encoding", encoding=encoding))
    if titles := sum(map(bool, map(_length, head[:first]))):
        table.notes.append(f"Rows above the headings, skipped: {titles}.")
    return table


def _packed(grid: sources.Grid, rows: Iterator[Row], width: int) -> tuple[list[list], np.ndarray]:
    """Return each batch of rows by column, and the length of each row.

    A batch's column of text is kept as one string, which takes no more memory than the file did.
    So every column can be kept, however wide the table, until one is asked for.
    """
    pack: Any = "\0".join if grid.separator else tuple
    batches, lengths = [], list[int]()
    while batch := list(islice(rows, _BATCH)):
        lengths += [width if len(row) == width and row[0] else _length(row) for row in batch]
        sources.check_size(grid.name, rows=len(lengths))
        columns = list(islice(zip_longest(*batch, fillvalue=""), width))
        batches.append(list(map(pack, columns + [[""] * len(batch)] * (width - len(columns)))))
    return batches, np.array(lengths, dtype=np.int32)


def _length(row: Row) -> int:
    """Count a row's cells up to its last filled one. The fence round pasted text is none."""
    filled = (n for n in range(len(row), 0, -1) if str(tidy_cell(row[n - 1])) not in ("", "```"))
    return next(filled, 0)


def _columns(head: Sequence[Row], at: int, ragged: bool = False) -> tuple[list[Heading], int, int]:
    """Judge the columns headed in row `at`, and return the first and last row of their headings.

    A second row may hold units, or part a heading above it into its date and time.
    """
    first = last = at - 1 if at and _is_group(head[at - 1], head[at]) else at
    filled = [i for i in range(first + 1, len(head)) if _length(head[i])]
    # A worksheet may be formatted far beyond its last value.
    width = max(1, *map(_length, head[first:])) if ragged else len(head[first])
    columns = headings_of([*head[first], *[""] * width][:width])
    if filled and (first < at or _is_subheading(head[filled[0]], [head[i] for i in filled[1:21]])):
        last, group = filled.pop(0), ""
        for upper, lower in zip(list(columns), headings_of(head[last]), strict=False):
            group = upper.text or (group if _PART.fullmatch(lower.text.lower()) else "")
            if lower.text in ("", upper.text):
                continue
            if first < at or lower.text.lower() in _DATE_OR_TIME or not upper.text:
                columns[upper.position] = Heading.of(upper.position, f"{group} {lower.text}")
            elif _is_unit(lower.text):
                columns[upper.position] = replace(upper, remark=lower.text.strip("()[]"))
    sample = zip_longest(*(head[i] for i in filled), fillvalue="")
    for heading, cells in zip(list(columns), sample, strict=False):
        columns[heading.position] = judged(heading, list(map(tidy_cell, cells)))
    return columns, first, last


def _is_unit(text: str) -> bool:
    return bool(parse_unit(text) or _PART.fullmatch(text.lower().strip("()[]")))


def _is_subheading(row: Row, below: Sequence[Row]) -> bool:
    # "1/h" is a unit, but "1 h" is a value, and so is a machine called H.
    texts = [str(tidy_cell(cell)) for cell in row]
    if any(is_value(text) and not re.match(r"1 ?/\D", text) for text in texts):
        return False
    pairs = (pair for other in below for pair in zip(texts, other, strict=False))
    return any(_is_unit(text) and is_value(cell) for text, cell in pairs)


def _is_group(above: Row, header: Row) -> bool:
    """Tell whether headings such as Date and Time come twice, under wider ones."""
    parts = [str(cell).strip().lower() for cell in header]
    spans = sum(bool(str(tidy_cell(cell))) for cell in above)
    return spans > 1 and len(above) >= len(header) - 1 and max(map(parts.count, _DATE_OR_TIME)) > 1
