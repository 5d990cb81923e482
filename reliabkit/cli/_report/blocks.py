"""The pieces that a section is made of. They hold plain text; each renderer escapes it."""

from __future__ import annotations

import math
import unicodedata
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.figure import Figure

NO_VALUE = "-"


@dataclass(frozen=True)
class Facts:
    """Labelled values."""

    items: Sequence[tuple[str, str]]


@dataclass(frozen=True)
class Bullets:
    """A list of sentences."""

    items: Sequence[str]


@dataclass(frozen=True)
class Table:
    """Rows that begin with a name. `rows(n)` formats the first n of `length`."""

    headings: Sequence[str]
    length: int
    rows: Callable[[int], Sequence[Sequence[str]]]

    @classmethod
    def of(cls, columns: Mapping[str, Iterable[str]]) -> Table:
        """Make a table that is short enough to format whole, from its cells by heading."""
        rows = list(zip(*columns.values(), strict=True))
        return cls(list(columns), len(rows), lambda count: rows[:count])


@dataclass(frozen=True)
class Plot:
    """A figure, drawn only for the report."""

    caption: str
    draw: Callable[[], Figure]


Block = str | Facts | Bullets | Table | Plot


@dataclass(frozen=True)
class Section:
    """A heading and what stands under it."""

    title: str
    blocks: Sequence[Block]
    tone: str = ""  # "lead" and "warning" stand out on the page


def number(value: float, digits: int = 4) -> str:
    """Write a number to a few significant digits, with no exponent at everyday sizes."""
    if math.isnan(value):
        return NO_VALUE
    if math.isinf(value):
        return "infinite"
    if not 1e-4 <= abs(value) < 1e9:
        return f"{value:.{digits}g}"
    return f"{value:,.{max(0, digits - 1 - math.floor(math.log10(abs(value))))}f}"


def amount(value: float, unit: str | None) -> str:
    """Write a time with its unit."""
    return f"{number(value)} {unit or ''}".strip() if math.isfinite(value) else number(value)


def in_unit(unit: str | None) -> str:
    """Write a unit to follow a heading."""
    return f" ({unit})" if unit else ""


def percentage(availability: float) -> str:
    """Write an availability with enough digits to show how far it falls short of 100%."""
    if math.isnan(availability):
        return NO_VALUE
    gap = abs(1 - availability)
    decimals = min(max(2, -math.floor(math.log10(gap))), 12) if gap else 2
    return f"{availability:.{decimals}%}"


def visible(text: str) -> str:
    """Spell out control characters, so that a name cannot move the cursor or reverse a line."""
    if text.isprintable():
        return text
    return "".join(ascii(c)[1:-1] if _is_control(c) else c for c in text)


def _is_control(character: str) -> bool:
    reorders = "\u202a" <= character <= "\u202e" or "\u2066" <= character <= "\u2069"
    illegal = character in "\ufffe\uffff"
    return reorders or illegal or unicodedata.category(character) in ("Cc", "Cs", "Zl", "Zp")
