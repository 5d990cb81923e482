"""Say what cells hold: a name, a number with its unit, or the kind of most of a column's."""

import contextlib
import datetime
import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from reliabkit._common.names import name_key
from reliabkit._common.time_units import SECONDS
from reliabkit.readers._dates import CLOCK_DAYS, looks_like_date
from reliabkit.readers._headings import Heading, Kind, Unit, parse_unit
from reliabkit.readers._words import cells, unaccented, unit_named

# What spreadsheets, databases and R write for "nothing here".
BLANKS = cells("blank") | {""}
STILL_DOWN = cells("still_down")

_JUDGED = 100  # cells of a column
_CLOCK = re.compile(
    rf"(?:{CLOCK_DAYS})?(?:\d+:\d\d(?::\d\d(?:[.,]\d+)?)?(?: ?[ap]\.?\s?m\.?)?"
    r"|\d\d?(?:\.\d\d)? ?[ap]\.?\s?m\.?|\d\d?h\d\d)"
)
HOURS = Unit("h")
OTHER_MARK = {".": ",", ",": "."}
# A number with each decimal mark, and what follows it. Indian groups have two digits.
_NUMBER = {
    mark: re.compile(
        rf"([-+−]?(?:[1-9]\d{{0,2}}([{other} '’])(?:\d{{2,3}}\2)*\d{{3}}(?![\deE])|\d*)"
        rf"(?:[{mark}]\d*)?(?:[eE][-+]?\d+)?) ?(?P<rest>.*)"
    )
    for mark, other in OTHER_MARK.items()
}
_SECONDS = r"(?::([0-5]\d(?:\.\d+)?))?"
# Days, hours, minutes and seconds: 1:30, "2 days 03:00:00" as pandas saves it, PT1H30M and 2h30.
_HOURS_AND_MINUTES, *_COMPOUND = [
    re.compile(rf"()(\d+):([0-5]\d){_SECONDS}"),
    re.compile(rf"(\d+)(?: ?d(?:ays?)?,? |[.:](?=.*:.*:))(\d\d?):([0-5]\d){_SECONDS}"),
    re.compile(r"p(?=t?\d)(?:(\d+)d)?(?:t(?:(\d+)h)?(?:(\d+)m)?(?:(\d+(?:\.\d+)?)s)?)?"),
    re.compile(r"()(\d+)h([0-5]\d)()"),
]
_AMOUNT = r"(\d+) ?([^\W\d]+)\.?,? ?"


def tidy_cell(cell: Any) -> Any:
    """Strip text, and make an empty cell ``""``."""
    if isinstance(cell, str | bool) or not pd.api.types.is_scalar(cell):
        return str(cell).strip()
    return "" if pd.isna(cell) else cell


def tidy_name(cell: Any) -> str:
    """Write any cell as a name."""
    if not isinstance(cell, str):
        cell = str(int(cell) if isinstance(cell, float) and cell.is_integer() else tidy_cell(cell))
    return " ".join(unicodedata.normalize("NFC", cell.replace("\u200b", "")).split())


def parts_of(text: str, mark: str) -> Any:
    """Match the number with which a text begins, perhaps an empty one, and the ``rest``."""
    return _NUMBER[mark].match(text)


def read_cell(cell: Any, mark: str, hours: bool, minutes: bool) -> tuple[float, Unit | None]:
    """Return a cell's number, or NaN, and any unit that it states.

    With `hours`, 4:30 is hours and minutes. With `minutes`, 3m is three minutes.
    """
    if isinstance(cell, datetime.datetime) and cell.year in (1900, 1904):
        # A spreadsheet's duration of a day or more, if it is formatted as a time of day.
        cell = cell - pd.Timestamp("1904-01-01" if cell.year == 1904 else "1899-12-31")
    if isinstance(cell, datetime.timedelta):
        return pd.Timedelta(cell) / pd.Timedelta(hours=1), HOURS
    text = unicodedata.normalize("NFKC", str(cell)).replace("−", "-")
    mark = mark if isinstance(cell, str) else "."
    number, _, rest = parts_of(text, mark).groups()
    unit = None if re.match(r"\d(?! ?/)", rest) else parse_unit(rest)
    with contextlib.suppress(ValueError):
        if unit or not rest:
            return float(re.sub(f"[{OTHER_MARK[mark]} '’]", "", number).replace(",", ".")), unit
    text = unaccented(text)
    forms = [_HOURS_AND_MINUTES, *_COMPOUND] if hours or text.count(":") > 1 else _COMPOUND
    for match in filter(None, (form.fullmatch(text) for form in forms)):
        days, whole, mins, seconds = (float(part or 0) for part in match.groups())
        return 24 * days + whole + mins / 60 + seconds / 3600, HOURS
    amounts = re.findall(_AMOUNT, text) if re.fullmatch(f"(?:{_AMOUNT})+", text) else []
    units = ["min" if u == "m" and (minutes or amounts[1:]) else unit_named(u) for _, u in amounts]
    if not units or None in units:
        return np.nan, None
    total = sum(int(n) * SECONDS[str(u)] for (n, _), u in zip(amounts, units, strict=True))
    return total / 3600, HOURS


def kind_of(cell: Any) -> Kind:
    """Say what one cell looks like."""
    if isinstance(cell, datetime.timedelta):
        return "duration"
    text = "" if cell is None else str(cell)[:80].strip().lower()
    if text in BLANKS or text in STILL_DOWN:
        return "empty"
    if not re.search(r"\d", text):
        return "text"
    if _CLOCK.fullmatch(text):
        return "clock"
    if looks_like_date(cell) and not re.fullmatch(r"\d+(\.0)?", text):
        return "date"
    if number := re.fullmatch(r"[-+−]?[.,]?\d[\d.,'’\s]*(?:e[-+]?\d+)?(.*)", text):
        if number[1] in ("", "+", "*", *cells("wear")):  # + and * mark a censored time
            return "number"
        if parse_unit(number[1]):
            return "text" if number[1] == "a" else "duration"  # as in the name 2A
    return "duration" if read_cell(text, ".", True, True)[1] else "text"


def key_of(label: str) -> str:
    """Reduce a value to what is left once case, spacing and the spelling of truth are set aside."""
    key = name_key(label).removesuffix(".0")
    return "" if key in BLANKS else {"true": "1", "false": "0"}.get(key, key)


def numbers_of(heading: Heading) -> np.ndarray:
    """Roughly read a column's sample as numbers."""
    texts = pd.Series([str(v).replace(",", ".") for v in heading.values[:1000]], dtype=object)
    numbers = pd.to_numeric(texts, errors="coerce").to_numpy(float)
    return numbers[np.isfinite(numbers)]


def is_value(cell: Any) -> bool:
    """Tell a number, date or time from the words of which headings are made."""
    return kind_of(cell) not in ("text", "empty")


def judged(heading: Heading, column: Sequence[Any]) -> Heading:
    """Add to a heading the kind of most of the cells below it, and their distinct values."""
    filled = [cell for cell in column if str(cell).lower() not in BLANKS]
    kinds = Counter(map(kind_of, filled[:: len(filled) // _JUDGED + 1]))
    del kinds["empty"]
    # Bad cells must not hide a column of times, so that they can be pointed out.
    kind: Kind = "text" if (words := kinds.pop("text", 0)) else "empty"
    if kinds and kinds.total() >= words:
        kind = kinds.most_common(1)[0][0]
    return replace(heading, kind=kind, values=tuple(dict.fromkeys(filled)), filled=len(filled))
