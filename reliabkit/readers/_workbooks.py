"""Open a workbook as the rows of each of its worksheets."""

import io
import re
import zipfile
from collections.abc import Iterator, Sequence
from itertools import repeat
from typing import Any

from reliabkit._common.names import quoted
from reliabkit.errors import InputError
from reliabkit.readers._errors import refusal

Row = Sequence[Any]
SIGNATURES = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"

_MOST_BYTES = 1_000_000_000  # once unzipped
_MOST_CELLS, _MOST_COLUMNS = 50_000_000, 2_000
_UNSAVED = re.compile(rb"</f>(?:<v ?/>|<v></v>|</c>)")  # a formula with no result
_MERGED = re.compile(rb"<(?:\w+:)?mergeCell ref=[\"']([A-Z]+\d+:[A-Z]+\d+)")


class Percentage(float):
    """A workbook's number that is shown in per cent."""


def worksheets(name: str, data: bytes, percentages: bool) -> dict[str, Iterator[Row]]:
    """Give each worksheet's rows, by its title. Marking `percentages` is slow."""
    sheets = _guarded(name, _opened(name, data, percentages))
    return {title: _guarded(name, rows) for title, rows in sheets}


def _guarded(name: str, parts: Iterator[Any]) -> Iterator[Any]:
    try:
        yield from parts
    except (InputError, KeyboardInterrupt, GeneratorExit):
        raise
    except BaseException as error:  # damage shows in many ways, down to a panic in calamine
        raise refusal(name, "damaged", error=quoted(error)) from None


def _opened(name: str, data: bytes, percentages: bool) -> Iterator[tuple[str, Iterator[Row]]]:
    if data.startswith(b"PK"):
        archive = zipfile.ZipFile(io.BytesIO(data))
        if sum(member.file_size for member in archive.infolist()) > _MOST_BYTES:
            raise refusal(name, "too_large_unzipped")
        if xml := [n for n in archive.namelist() if re.fullmatch(r"xl/worksheets/[^/]*xml", n)]:
            unsaved = any(_UNSAVED.search(archive.read(member)) for member in xml)
            yield from _xlsx_sheets(data, unsaved, percentages)
            return
    try:
        from python_calamine import CalamineWorkbook
    except ImportError:
        raise refusal(name, "no_calamine") from None
    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    for sheet in map(book.get_sheet_by_name, book.sheet_names):
        # One stray cell far out makes a sheet that would fill the memory with empty ones.
        if sheet.total_width > min(_MOST_COLUMNS, _MOST_CELLS / (sheet.total_height or 1)):
            raise ValueError("a cell lies far outside its table")
        yield sheet.name, iter(sheet.to_python(skip_empty_area=False))


def _xlsx_sheets(data: bytes, unsaved: bool, percentages: bool) -> Iterator[tuple[str, Any]]:
    """Read xlsx with openpyxl, since calamine shows no number formats and no formulas."""
    from openpyxl import load_workbook

    formulas = load_workbook(io.BytesIO(data), read_only=True) if unsaved else None
    for sheet in load_workbook(io.BytesIO(data), read_only=True, data_only=True).worksheets:
        written = formulas[sheet.title] if formulas else sheet
        for each in sheet, written:
            each.reset_dimensions()  # some exporters understate them, which would lose rows
        pairs = zip(sheet.rows, written.values if unsaved else repeat(repeat(None)), strict=False)
        shown = (list(map(_shown, *pair)) for pair in pairs)
        yield sheet.title, _unmerged(shown if unsaved or percentages else sheet.values, sheet)


def _shown(cell: Any, formula: str | None) -> Any:
    # A formula saved without its result would pass for an empty cell, so show its text.
    if cell.value is None and cell.data_type == "n":
        return formula
    per_cent = type(cell.value) in (int, float) and re.search(r'(?<!["\\])%', cell.number_format)
    return Percentage(cell.value) if per_cent else cell.value


def _unmerged(rows: Iterator[Row], sheet: Any) -> Iterator[Row]:
    """Repeat a merged cell down its rows, and across its columns unless it is a title."""
    from openpyxl.utils import range_boundaries

    starting: dict[int, list[tuple[int, int, int]]] = {}
    # Reading a row at a time, openpyxl shows nothing of merged cells.
    with sheet._get_source() as source:
        for cells in _MERGED.findall(source.read()):
            left, top, right, bottom = range_boundaries(cells.decode())
            starting.setdefault(top, []).append((left - 1, right, bottom))
    spans: list[tuple[int, int, int, Any]] = []
    for number, row in enumerate(rows, 1):
        spans = [span for span in spans if span[2] >= number]
        spans += [(*span, row[span[0]]) for span in starting.get(number, ()) if span[0] < len(row)]
        for left, right, _, value in spans:
            right = left + 1 if isinstance(value, str) else right
            row = [*row, *[None] * (right - len(row))]
            row[left:right] = [value] * (right - left)
        yield row
