"""Tidy a cell, say what it looks like, and judge a column from a sample of its cells."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from datetime import timedelta
from typing import Any

import numpy as np
import pandas as pd

from reliabkit._common.names import name_key
from reliabkit.readers._dates import CLOCK_DAYS, looks_like_date
from reliabkit.readers._headings import Heading, Kind, parse_unit
from reliabkit.readers._words import cells

# What spreadsheets, databases and R write for "nothing here".
BLANKS = cells("blank") | {""}
STILL_DOWN = cells("still_down")

_JUDGED = 100  # cells of a column
_NUMBER = r"[-+−]?[.,]?\d[\d.,'’\s]*(?:e[-+]?\d+)?"
_CLOCK = re.compile(
    rf"(?:{CLOCK_DAYS})?(?:\d+:\d\d(?::\d\d(?:[.,]\d+)?)?(?: ?[ap]\.?m\.?)?"
    r"|\d\d?(?:\.\d\d)? ?[ap]\.?m\.?|\d\d?h\d\d)"
)
_COMPOUND = re.compile(
    r"(?:\d+ ?[dhjmst][a-zí]*\.?,? ?){2,}|"
    r"\d+(?: ?d[a-z]*,? |[.:]\d\d:)\d+:.*|p(?:\d+d|t\d).*|\d+ ?m"
)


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


def kind_of(cell: Any) -> Kind:
    """Say what one cell looks like."""
    if isinstance(cell, timedelta):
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
    if number := re.fullmatch(rf"{_NUMBER}(.*)", text):
        if number[1] in ("", "+", "*", *cells("wear")):  # + and * mark a censored time
            return "number"
        if parse_unit(number[1]) and number[1] != "a":  # as in the name 2A
            return "duration"
    return "duration" if _COMPOUND.fullmatch(text) else "text"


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
    words = kinds.pop("text", 0)
    kind: Kind = "text" if words else "empty"
    if kinds and kinds.total() >= words:
        kind = kinds.most_common(1)[0][0]
    return replace(heading, kind=kind, values=tuple(dict.fromkeys(filled)), filled=len(filled))
