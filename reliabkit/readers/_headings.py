"""Recognise column headings and the units that they carry."""

import dataclasses
import re
import unicodedata
from collections.abc import Mapping, Sequence
from functools import cached_property, lru_cache
from typing import Any, Literal, NamedTuple, Self

from reliabkit._common.names import quoted
from reliabkit._common.time_units import find_unit
from reliabkit.errors import InputError
from reliabkit.readers._words import concepts, unaccented, unit_named, vocabulary, words_of

Kind = Literal["date", "clock", "duration", "number", "text", "empty"]

_MULTIPLES = {None: 1.0, "thousand": 1e3, "million": 1e6, "billion": 1e9}
_UNIT = re.compile(
    r"(?:in )?(?P<per>(?:1|failures?|repairs?|events?)? ?(?:/|per\b) ?)?"
    r"(?P<multiple>10\^?[3-9]|1e\+?\d|10*(?:[, ]000)*|thousand|[mb]illion)?"
    r" ?(?:(?:operating|running) )?(?P<name>[a-z]+)\.?(?P<inverse> ?\^?[-−]1)?"
)
_RUN_TOGETHER = re.compile("|".join(vocabulary("cells")["run_together"]))


class Unit(NamedTuple):
    """A unit of time as written: `multiple` times `name`, or the inverse of that."""

    name: str
    multiple: float = 1.0
    inverse: bool = False


@lru_cache(maxsize=1024)
def parse_unit(text: str) -> Unit | None:
    """Read a unit such as ``h``, ``1/year`` or ``per 1000 hours``; None if it is not one."""
    match = _UNIT.fullmatch(" ".join(unaccented(text).replace("_", " ").split()).strip("()[] "))
    if not (match and (name := unit_named(match["name"]))):
        return None
    # Without its raised type, ten to the sixth is written 106.
    digits = re.sub(r"^10\^?(?=[3-9])", "1e", re.sub("[, ]", "", match["multiple"] or ""))
    multiple = _MULTIPLES.get(match["multiple"]) or float(digits)
    return Unit(name, multiple, bool(match["per"] or match["inverse"]))


@dataclasses.dataclass(frozen=True)
class Heading:
    """A column's position, its heading, the unit or remark after its name, and what it holds."""

    position: int
    text: str
    remark: str
    kind: Kind = "empty"
    values: tuple[Any, ...] = dataclasses.field(default=(), compare=False)  # a sample's, distinct
    filled: int = 0  # cells of that sample

    @classmethod
    def of(cls, position: int, cell: object) -> Self:
        """Read a cell as a heading."""
        text = "" if cell is None else str(cell).strip()
        return cls(position, text, _split(text)[1])

    @cached_property
    def name(self) -> str:
        """The letters and digits that come before any unit."""
        return _split(self.text)[0]

    @cached_property
    def words(self) -> str:
        """The heading's words in lower case, however it joins them."""
        return " ".join(_RUN_TOGETHER.sub(r" \g<0> ", words_of(self.text)).split())

    def means(self, *entries: str) -> bool:
        """Tell whether the heading has a word of any of these entries of the vocabulary."""
        return not concepts("headings", self.words).isdisjoint(entries)

    def is_called(self, text: str) -> bool:
        """Tell whether the user means this column, with or without its unit."""
        return bool(self.text) and squash(text) in (squash(self.text), self.name)

    def holds_units(self) -> bool:
        """Tell whether the column holds nothing but units of time."""
        spellings = {str(cell).lower() for cell in self.values} - {self.text.lower()}
        # An A is more likely to label a machine than to mean years. An M passes here, to be
        # refused later as either minutes or months.
        return bool(spellings) and "a" not in spellings and all(map(parse_unit, spellings - {"m"}))

    def is_unit_of(self, other: Self) -> bool:
        """Tell whether the column is named after another, as "MTBF unit" is."""
        return self.name in (f"{other.name}unit", f"{other.name}units", f"{other.name}uom")


def headings_of(cells: Sequence[object]) -> list[Heading]:
    """Read a row as headings."""
    return [Heading.of(position, cell) for position, cell in enumerate(cells)]


def squash(text: str) -> str:
    """Reduce a heading to its letters and digits, in lower case."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", text).casefold())


@lru_cache(maxsize=1024)
def _split(text: str) -> tuple[str, str]:
    """Part ``MTBF (h)``, ``mtbf_hours`` or ``failures per year`` into name and unit."""
    text = " ".join(unicodedata.normalize("NFKC", text[:200]).split())
    if bracketed := re.fullmatch(r"([^(\[]+)[(\[](.*)[)\]]\W*", text):
        return squash(bracketed[1]), bracketed[2].strip()
    for gap in re.finditer(r"[ _,]+|(?=/)", text):
        rest = text[gap.end() :]
        counted = re.match("failure|repair|event|operating|running", rest.lower())
        # Only a short English unit may stand bare: "std" is as often a standard deviation.
        unit = parse_unit(rest) and any(map(find_unit, re.findall("[a-z]+", rest.lower())))
        if gap.start() and not counted and (unit or rest.upper() == "UTC"):
            return squash(text[: gap.start()]), rest
    return squash(text), ""


class Schema:
    """The fields of one kind of table, their other names, and the user's own mapping."""

    def __init__(self, kind: str, names: dict[str, Any], columns: Mapping | None) -> None:
        self.kind, self.fields, self.mapping = kind, tuple(names), dict[str, str | None]()
        for key, value in (columns or {}).items():
            if key not in names and value in names:  # the direction of DataFrame.rename
                key, value = str(value), key
            if key not in names:
                problem = f"names {quoted(key)}, which is not a field of a {kind}"
                raise InputError(f"The column mapping {problem}; use one of {', '.join(names)}.")
            self.mapping[key] = None if value in (None, "") else str(value)
        unmapped = [field for field in names if field not in self.mapping]
        self._by_name = {squash(name): f for f in unmapped for name in [f, *names[f]]}

    def fields_of(self, heading: Heading) -> list[str]:
        """List the fields that a heading is mapped to, or else the one that it names."""
        per_time = (unit := parse_unit(heading.remark)) and unit.inverse
        keys = heading.name, heading.name.removesuffix("s") + "rate" if per_time else ""
        known = filter(None, map(self._by_name.get, [*keys, squash(heading.text)]))
        mapped = [field for field, text in self.mapping.items() if text and heading.is_called(text)]
        return mapped or list(known)[:1]

    def candidates(self, headings: Sequence[Heading]) -> dict[str, list[Heading]]:
        """List the headings that could be each field's; its own name beats a synonym."""
        found: dict[str, list[Heading]] = {}
        exact: dict[str, list[Heading]] = {}
        for heading in headings:
            for field in self.fields_of(heading):
                mapped = self.mapping.get(field)
                own = heading.text == mapped if mapped else heading.name == squash(field)
                (exact if own else found).setdefault(field, []).append(heading)
        return found | exact
