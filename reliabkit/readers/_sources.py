"""Open a text file or a workbook, and find the row that heads its table."""

import csv
import io
import os
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice
from typing import IO

from reliabkit._common.names import listed, quoted
from reliabkit.readers._contents import kind_of
from reliabkit.readers._errors import refusal
from reliabkit.readers._headings import Schema, headings_of
from reliabkit.readers._text import decode
from reliabkit.readers._workbooks import SIGNATURES, Row, worksheets

MAX_ROWS = 5_000_000
MAX_BYTES = 1_000_000_000
_HEADER_SEARCH_ROWS = 100
_MARKUP = re.compile(r"\s*(<(\?xml|!doctype|html|table|workbook|meta)|\[\s*\{|\{\s*\")", re.I)

File = str | os.PathLike[str] | IO[bytes] | IO[str]


class Grid:
    """The rows of a text file or a worksheet, and the one that seems to hold the headings.

    That is row `header`, from 0. It names `known` fields, and its `score` ranks it against others.
    """

    def __init__(self, name: str, rows: Iterator[Row], schema: Schema, separator: str = "") -> None:
        self.name, self.separator, self.guesses = name, separator, list[str]()
        self.top = list(islice(rows, _HEADER_SEARCH_ROWS))
        self.rows: Iterator[Row] = chain(self.top, rows)
        self.score, self.known, self.header = -9, 0, 0
        width = data_rows = 0
        for position, row in enumerate(self.top):
            kinds = [kind_of(cell) for cell in row[:500]]
            words = [str(cell) for cell, kind in zip(row, kinds, strict=False) if kind == "text"]
            known = len(schema.candidates(headings_of(words)))
            filled = len(kinds) - kinds.count("empty")
            valued = len(words) < filled
            score = 3 * known + len(set(words)) - 4 * valued
            # Cells such as "Down" and "Breakdown" must not make data pass for the headings.
            enough = 3 if data_rows else 2 if width > 1 else 1
            rival = filled > width or (known >= enough and not valued)
            if filled and score > self.score and rival:
                self.score, self.known, self.header, data_rows = score, known, position, 0
                width = 0 if valued or any(word.endswith(":") for word in words) else len(words)
            else:
                data_rows += valued
            if data_rows > 10 and self.known > 2:
                break


def check_size(name: str, rows: int = 0, size: int = 0) -> None:
    """Refuse a table that has too many rows or bytes."""
    if rows > MAX_ROWS or size > MAX_BYTES:
        raise refusal(name, "too_large", rows=MAX_ROWS, size=MAX_BYTES / 1e9)


def read_bytes(source: File) -> tuple[str, bytes]:
    """Return a file's name and content."""
    if isinstance(source, str | os.PathLike):
        name, path = os.fspath(source), os.path.expanduser(source)
        check_size(name, size=(size := os.stat(path).st_size))
        with open(path, "rb") as file:
            data: bytes | str = file.read(size or MAX_BYTES + 1)  # a pipe has no size
    elif hasattr(source, "read"):
        name, data = str(getattr(source, "name", "The file")), source.read(MAX_BYTES + 1)
    else:
        raise TypeError(f"Give a path, an open file or a DataFrame, not {type(source).__name__}.")
    check_size(name, size=len(data))
    return name, data if isinstance(data, bytes) else data.encode("utf-8-sig", "replace")


def open_grids(
    name: str, data: bytes, schema: Schema, encoding: str | None, separator: str | None = None
) -> dict[str, Grid]:
    """Open a file by what it holds, whatever its extension says. Text has one sheet, ``""``."""
    if data.startswith(SIGNATURES):
        if not (sheets := worksheets(name, data, percentages=schema.kind == "plant")):
            raise refusal(name, "no_worksheets")
        names = {t: f"{name}, sheet {quoted(t)}" if len(sheets) > 1 else name for t in sheets}
        return {title: Grid(names[title], rows, schema) for title, rows in sheets.items()}
    check_size(name, rows=data.count(b"\n") - _HEADER_SEARCH_ROWS)
    text, guesses = decode(data, name, encoding)
    if _MARKUP.match(text):
        raise refusal(name, "markup")
    marks = separator or ",;\t|"
    trials = [Grid(name, _text_rows(name, text[:100_000], m, False), schema, m) for m in marks]
    best = max(trials, key=lambda grid: (grid.score, grid.known))
    if max(map(len, best.top), default=0) < 2 and not best.known:  # there may be no headings
        best = max(trials, key=lambda grid: min(map(len, filter(None, grid.top)), default=0))
    best.rows, best.guesses = _text_rows(name, text, best.separator, strict=True), guesses
    return {"": best}


def _text_rows(name: str, text: str, separator: str, strict: bool) -> Iterator[Row]:
    """Unless `strict`, an unclosed quotation mark swallows the rows after it."""
    # Lines stream from UTF-8 bytes, because StringIO would take four bytes a character.
    lines = io.TextIOWrapper(io.BytesIO(text.encode("utf-8", "replace")), "utf-8", newline="")
    del text  # it would stay in memory until the last row
    number = 1
    try:
        for row in csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict):
            number += 1
            yield row
    except csv.Error as error:
        raise refusal(f"{name}, row {number}", "quotation", error=error) from None


def likely_sheets(grids: dict[str, Grid]) -> list[str]:
    """List the worksheets whose headings fit best; those of one kind seldom fit quite alike."""
    enough = min(max(grid.known for grid in grids.values()), 3)
    return [title for title in grids if grids[title].known >= enough][: None if enough else 1]


def check_sheets(name: str, wanted: Iterable[str], titles: Sequence[str]) -> None:
    """Refuse a worksheet that is not there."""
    for sheet in (sheet for sheet in wanted if sheet not in titles):
        code = "no_sheet" if any(titles) else "no_sheets"
        raise refusal(name, code, sheet=quoted(sheet), titles=listed(titles, 40))
