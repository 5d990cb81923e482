"""Read numbers, durations and rates, however their marks and units are written."""

import contextlib
import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from reliabkit._common.names import quoted
from reliabkit._common.time_units import SECONDS, UNIT_WORDS, conversion, standard_unit
from reliabkit.readers._contents import BLANKS, HOURS, OTHER_MARK, parts_of, read_cell
from reliabkit.readers._headings import Heading, Unit, parse_unit
from reliabkit.readers._rules import RULES, ruling, those
from reliabkit.readers._table import Column, Table

_TO_SHAPE = str.maketrans("23456789", "1" * 8)


@dataclass
class Quantity:
    """A column's numbers, NaN where it has none, and the place of each one's unit in `units`."""

    values: np.ndarray
    codes: np.ndarray
    units: list[Unit | None]
    rate: bool = False

    @property
    def stated(self) -> np.ndarray:
        """Which of the cells have a unit."""
        return np.array(list(map(bool, self.units)))[self.codes]

    @property
    def bare(self) -> np.ndarray:
        """Which of the numbers have none."""
        return ~self.stated & ~np.isnan(self.values)

    @property
    def names(self) -> set[str | None]:
        """The units that the numbers are in, with None for bare ones."""
        units = (self.units[code] for code in pd.unique(self.codes[~np.isnan(self.values)]))
        return {unit.name if unit else None for unit in units}

    def to(self, unit: str | None) -> np.ndarray:
        """Express the numbers in `unit`; those with no unit of their own are in it already."""
        sizes = [own.multiple * conversion(own.name, unit) if own else 1 for own in self.units]
        return (np.divide if self.rate else np.multiply)(self.values, np.array(sizes)[self.codes])

    def describe(self, unit: str | None) -> str:
        """Say in what unit the column was read, given that of bare numbers."""
        names = {name or unit for name in self.names}
        words = " or ".join(_per(name, self.rate) for name in SECONDS if name in names)
        return re.sub("or (in|per)", "or", words) or ("with no unit stated" if names else "empty")


def _per(unit: str, rate: bool) -> str:
    return f"per {UNIT_WORDS[unit][:-1]}" if rate else f"in {UNIT_WORDS[unit]}"


def decimal_mark(table: Table, columns: Sequence[Column], given: str | None) -> str:
    """Settle the decimal mark from all the numbers of a table together."""
    if given is not None:
        if given not in OTHER_MARK:
            raise ValueError(f'decimal must be "." or ",", not {given!r}.')
        return given
    for rows in 1_000, None:  # the first rows nearly always settle it
        shapes = {c: _shapes(table[c][:rows].tolist()) for c in columns if table[c].dtype == object}
        # Siding with the majority lets the error fall on the odd cell out.
        if votes := _votes(sum(shapes.values(), Counter())):
            return max(".,", key=votes.__getitem__)
    # Grouped numbers in the other columns, such as costs, show the mark as well.
    others = _shapes(v for h in table.columns if h.kind == "number" for v in h.values[:200])
    if len(votes := _votes({s: n for s, n in others.items() if re.search(r"[.,]\d+[.,]", s)})) == 1:
        return next(iter(votes))
    # Where a point groups thousands, files are not saved with commas between their cells.
    points_are_decimal = table.separator == "," or table.header_row is None
    doubtful = re.compile(r"\d,\d{3}" if points_are_decimal else r"\d[,.]\d{3}").search
    for column in (column for column in shapes if any(map(doubtful, shapes[column]))):
        first = next(i for i, c in enumerate(table[column]) if isinstance(c, str) and doubtful(c))
        answers = {f"one and a half is written 1{mark}5": mark for mark in ".,"}
        table.ask(table.about(column, first, "which_mark"), "decimal", answers)
    return "."


def _shapes(cells: Iterable[Any]) -> Counter[str]:
    """Count the cells that have a mark by their shape, in which every digit but 0 is 1."""
    marked = (cell for cell in cells if isinstance(cell, str) and ("." in cell or "," in cell))
    return Counter(cell.translate(_TO_SHAPE) for cell in marked)


def _votes(shapes: dict[str, int]) -> Counter[str]:
    """Count, for each mark, the cells that are numbers only if it is the decimal one."""
    votes: Counter[str] = Counter()
    for shape, count in shapes.items():
        digits = re.sub(r"^\D*?(?=[.,]?\d)", "", unicodedata.normalize("NFKC", shape))
        marks = [m for m in ".," if not re.match(r"[.,]?\d", parts_of(digits, m)["rest"])]
        votes.update(dict.fromkeys(marks if len(marks) == 1 else (), count))
    return votes


def read_numbers(
    table: Table, column: Column, mark: str, blanks: Collection[str] = BLANKS, signs: str = ""
) -> Quantity:
    """Read a column with the units in its cells, leaving out whatever `signs` matches."""
    blank = table.blank(column, blanks)
    cells = table[column][~blank]
    values, codes = np.full(len(blank), np.nan), np.zeros(len(blank), dtype=np.int32)
    quantity = Quantity(values, codes, [None])
    if (plain := _plain_numbers(cells, mark)) is not None:
        values[~blank] = plain
    else:
        which, distinct = pd.factorize(cells)
        distinct = [re.sub(signs, "", c) if isinstance(c, str) else c for c in distinct.tolist()]
        # "3m" could be months, unless the column has such cells as "1h 30m".
        minutes = bool(re.search(r"(?i)\d ?h[a-z]* ?\d+ ?m\b|\dm ?\d+s", str(distinct)))
        # Under a heading in minutes, 4:30 could as well be minutes and seconds.
        hours = parse_unit(table.heading(column).remark) in (None, HOURS)
        numbers, units = zip(*(read_cell(c, mark, hours, minutes) for c in distinct), strict=True)
        values[~blank], codes[~blank] = np.array(numbers)[which], which + 1
        quantity.units += units
        bad, other = np.isnan(values) & ~blank, OTHER_MARK[mark]
        marked = re.compile(rf"[-+]?[\d{mark}]*[{other}]\d+").fullmatch
        otherwise = bad.any() and bad & table.each(column, marked).astype(bool)
        table.refuse(column, otherwise, "other_mark", mark=mark, other=other)
        table.refuse(column, bad, "no_number", mark=mark)
    # Far beyond any real time or rate, yet small enough that no sum or conversion overflows.
    table.refuse(column, abs(values) >= 1e100, "infinite")
    values[abs(values) >= 1e100] = np.nan
    return quantity


def _plain_numbers(cells: pd.Series, mark: str) -> np.ndarray | None:
    """Convert a whole column at once if it holds nothing but bare numbers."""
    if cells.dtype.kind in "iuf" or cells.empty:
        return cells.to_numpy(dtype=float)
    with contextlib.suppress(TypeError, ValueError):
        text = "\0".join(written := cells.tolist())
        if OTHER_MARK[mark] not in text and "_" not in text and "nan" not in text.lower():
            return np.array(written if mark == "." else text.replace(",", ".").split("\0"), float)
    return None


def read_quantity(
    table: Table, name: str, mark: str, heading: Heading, rate: bool = False, **how: Any
) -> Quantity:
    """Read a column of a field's times or rates, as `read_numbers` is told `how`.

    A number's unit is in its own cell, in the heading or in another column.
    """
    remark = heading.remark
    stated = HOURS if re.fullmatch("h+:mm?(:ss?)?", remark.lower()) else parse_unit(remark)
    if remark and stated is None:
        raise table.header_error("unknown_unit", heading, unit=quoted(remark), field=name)
    if stated and stated.inverse and not rate:
        raise table.header_error("rate_unit", heading)
    numbers = replace(read_numbers(table, heading, mark, **how), rate=rate)
    rates = np.array([bool(unit and unit.inverse) for unit in numbers.units])[numbers.codes]
    table.refuse(heading, rates & (not rate), "rate_for_time")
    for beside in [] if stated else table.among(f"{name} unit", "time_unit")[:1]:
        labels, bare = table.labels(beside), numbers.bare
        numbers.codes[bare] = len(numbers.units) + labels.codes[bare].astype(np.int32)
        numbers.units += map(parse_unit, labels.categories)
        table.refuse(beside, numbers.bare & ~table.blank(beside), "no_unit")
    numbers.units = [unit or stated for unit in numbers.units]
    return numbers


def read_counts(table: Table, name: str, mark: str, least: int, most: int = 10**6) -> np.ndarray:
    """Read a column of whole numbers from `least` up, which an empty cell stands for."""
    numbers = read_numbers(table, name, mark)
    values = np.nan_to_num(numbers.values, nan=least)
    bad = (values < least) | (values % 1 != 0) | (values > most) | numbers.stated
    table.refuse(name, bad, "no_count", least=least, most=most)
    return np.where(bad, 1, values).astype(int)


def common_unit(table: Table, quantities: dict[str, Quantity], time_unit: str | None) -> str | None:
    """Choose the table's time unit, refusing a mixture of numbers with and without one."""
    if time_unit is not None:
        return standard_unit(time_unit)
    used = {name for quantity in quantities.values() for name in quantity.names}
    # A sheet whose rates are left to the log may still state its unit.
    used = used or {unit.name for q in quantities.values() for unit in q.units if unit} or {None}
    for name, quantity in quantities.items():
        if None in quantity.names and len(used) > 1:
            ask_unit(table, name, quantity, "unit_among_others")
    return used.pop() if len(used) == 1 else "h"


def ask_unit(table: Table, name: str, quantity: Quantity, code: str) -> None:
    """Ask for the unit of a column's bare numbers, the likeliest first."""
    usual, heading = np.median(quantity.values[quantity.bare]), quoted(table.heading(name).text)
    traits = {name} | those(rate=quantity.rate, over_2_per_cent=usual > 0.02, over_15=usual > 15)
    units = ruling(RULES["units"], traits, ["h", "d", "year"])
    answers = {f"{heading} is {_per(unit, quantity.rate)}": {name: unit} for unit in units}
    table.ask(table.about(name, int(quantity.bare.argmax()), code), "units", answers)
