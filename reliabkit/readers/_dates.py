"""Read date-times without guessing the order of day and month.

General date parsers settle that order cell by cell, and slowly. Here cells are grouped by their
shape (the text with every digit as 0), each shape is matched once, and the order is settled from
the whole log.
"""

import datetime
import re
import unicodedata
import zoneinfo
from collections.abc import Callable, Sequence
from string import ascii_uppercase
from typing import Any

import numpy as np
import pandas as pd

from reliabkit.errors import InputError
from reliabkit.readers._errors import say
from reliabkit.readers._words import vocabulary

Refuse = Callable[..., None]  # takes the bad cells, and the code and facts of what is wrong

# The days to which spreadsheets and databases attach a bare time.
CLOCK_DAYS = r"(?:1899-12-3[01]|190[04]-01-\d\d|12/30/1899|30[./]12[./]1899)[ t]"

_MONTH_NUMBER = {name: int(n) for n, names in vocabulary("months").items() for name in names}
_ZONE_HOURS = {name: int(n) for n, names in vocabulary("zones").items() for name in names}

_WEEKDAY = rf"(?:(?:{'|'.join(vocabulary('cells')['weekday'])})[a-z]*\.?,? )?"
_DAY = r"(?P<day>00?)(?:st|nd|rd|th)?"
_YEAR = r"(?P<year>0000|00)"
_NAME = r"(?P<name>[a-zà-ü]{3,9})"
_TIME = (
    r"(?:(?:t|,? (?:at )?|_)(?P<hour>00?)(?:[:.h](?P<minute>00)"
    r"(?:[:.](?P<second>00)(?:[.,](?P<fraction>0{1,6})0*)?)?|(?= ?[ap]))"
    r"(?: ?(?P<half>[ap])\.? ?m\.?)?)?"
)
_ZONE = rf" ?(?P<zone>{'|'.join(_ZONE_HOURS)})?"
_OFFSET = r"(?:(?:(?<=[zct]) ?| ?)(?P<sign>[-+])(?P<zone_hour>00?)(?::?(?P<zone_minute>00))?)?"
_FORMS = [
    rf"{_WEEKDAY}(?P<year>0000)[-/.年] ?(?P<month>00?)[-/.月] ?(?P<day>00?)[日.]?{_TIME}",
    rf"{_WEEKDAY}(?P<day>00?)(?P<mark>[-/.]) ?(?P<month>00?)(?P=mark) ?{_YEAR}{_TIME}",
    rf"{_WEEKDAY}{_DAY}[-/. ]*{_NAME}[-/., ]*{_YEAR}{_TIME}",
    rf"{_WEEKDAY}{_NAME}[-/. ]*{_DAY}[-/, ]+{_YEAR}{_TIME}",
    rf"{_WEEKDAY}(?P<year>0000)[-/ ]{_NAME}[-/ ]{_DAY}{_TIME}",
    r"(?P<year>0000)(?P<month>00)(?P<day>00)"
    r"(?:[t ]?(?P<hour>00):?(?P<minute>00)(?::?(?P<second>00))?)?",
]
_PATTERNS = [re.compile(form + _ZONE + _OFFSET) for form in _FORMS]
_TO_SHAPE = str.maketrans("123456789" + ascii_uppercase, "0" * 9 + ascii_uppercase.lower())
_BATCH = 20_000  # cells taken apart at once, which bounds the memory
_FIRST_DAYS = np.arange("0000", "10001", dtype="datetime64[M]").astype("datetime64[D]")  # of months
_EARLIEST, _LATEST = np.datetime64("1901-01-01"), np.datetime64("2200-12-31")


class Stamps:
    """A column of date-times taken apart. Cells that are not `filled` are passed over."""

    def __init__(self, cells: pd.Series, filled: np.ndarray, refuse: Refuse | None = None) -> None:
        size, self.filled, self.refuse = len(cells), filled, refuse or (lambda *_, **__: None)
        # Each date with the day first and with the month first; NaT where that makes no date.
        self.days = np.full((2, size), np.datetime64("NaT", "D"))
        # Microseconds since midnight, and minutes ahead of UTC; NaN where they are not written.
        self.clock, self.offset = np.full((2, size), np.nan)
        self.dotted, self.yearless, bad = np.zeros((3, size), dtype=bool)  # may the year be first?
        if cells.dtype.kind == "M":
            times = pd.DatetimeIndex(cells)
            if times.tz is not None:
                times, self.offset[:] = times.tz_convert(None), 0
            self.days[:] = times.to_numpy("datetime64[D]")
            self.clock[:] = (times - times.normalize()) // pd.Timedelta(microseconds=1)
            return
        for batch in np.split(np.flatnonzero(filled), range(_BATCH, filled.sum(), _BATCH)):
            texts = _as_texts(cells.iloc[batch].tolist())
            shapes = "\n".join(texts).translate(_TO_SHAPE).split("\n")[: len(texts)]
            for shape, group in _grouped(shapes).items():
                rows, match = batch[group], _match(shape)
                bad[rows] = ~self._fill(rows, match, texts[group]) if match else True
        self.reject(bad, "bad_date")

    @property
    def timed(self) -> np.ndarray:
        """Which cells have a time of day. A column of midnights is a column of dates."""
        return ~np.isnan(self.clock) & (self.clock[self.filled] > 0).any()

    @property
    def ambiguous(self) -> np.ndarray:
        """Which dates depend on the order of day and month."""
        return self.filled & (self.days[0] != self.days[1]) & ~np.isnat(self.days).all(axis=0)

    def reject(self, bad: np.ndarray, code: str, **facts: Any) -> None:
        """Refuse cells, and go on as if they were empty."""
        self.refuse(bad & self.filled, code, **facts)
        self.filled = self.filled & ~bad

    def instants(self, day_first: bool, zone: datetime.tzinfo | None) -> np.ndarray:
        """Return datetime64 values, NaT where empty: in UTC if the zone is known."""
        days, other = self.days if day_first else self.days[::-1]
        wrong_way = "not_day_first" if day_first else "not_month_first"
        self.reject(np.isnat(days) & ~np.isnat(other), wrong_way)
        self.reject(np.isnat(days), "no_such_day")
        self.reject((days < _EARLIEST) | (days > _LATEST), "placeholder")
        shift = np.nan_to_num(self.clock) - np.nan_to_num(self.offset) * 60e6
        times = days + shift.astype(np.int64).astype("timedelta64[us]")
        times[~self.filled] = np.datetime64("NaT", "us")
        if zone is not None:
            local = np.isnan(self.offset)
            placed = pd.DatetimeIndex(times[local]).tz_localize(zone, "NaT", nonexistent="NaT")
            times[local] = placed.tz_convert(None).to_numpy()
            self.reject(np.isnat(times), "clock_change", zone=zone)
        return times

    def _fill(self, rows: np.ndarray, match: re.Match[str], texts: np.ndarray) -> np.ndarray:
        """Read the cells of one shape, and mark those whose time of day and offset are valid."""
        parts, mark = match.groupdict(), match.groupdict().get("mark")
        digits = texts.astype(f"U{len(match.string)}").view(np.uint32).reshape(len(rows), -1)

        def number(group: str) -> np.ndarray:
            first, last = match.span(group) if parts.get(group) else (0, 0)
            return (digits[:, first:last] - ord("0")) @ 10 ** np.arange(last - first)[::-1]

        year, day, hour, minute, second = map(number, ("year", "day", "hour", "minute", "second"))
        month = number("month") + _MONTH_NUMBER.get(parts.get("name", ""), 0)
        if short := len(parts["year"]) == 2:
            year += np.where(year < 69, 2000, 1900)  # the POSIX rule
        as_written = _days(year, month, day)
        self.days[:, rows] = as_written, _days(year, day, month) if mark else as_written
        self.dotted[rows], self.yearless[rows] = mark == ".", mark == "-" and short
        valid = (minute < 60) & (second <= 60) & (hour * 3600 + minute * 60 + second <= 86_400)
        if parts.get("half"):
            valid &= hour <= 12
            hour = hour % 12 + (12 if parts["half"] == "p" else 0)
        if parts["hour"]:
            fraction = number("fraction") * 10 ** (6 - len(parts.get("fraction") or ""))
            self.clock[rows] = (hour * 3600 + minute * 60 + second) * 1_000_000 + fraction
        if parts["zone"] or parts["sign"]:
            shift = number("zone_hour") * 60 + number("zone_minute")
            valid &= (shift <= 14 * 60) & (number("zone_minute") < 60)
            base = 60 * _ZONE_HOURS.get(parts["zone"], 0)
            self.offset[rows] = base + (-shift if parts["sign"] == "-" else shift)
        return valid


def _grouped(shapes: list[str]) -> dict[str, Any]:
    if shapes and shapes.count(shapes[0]) == len(shapes):  # as is usual, and quick to see
        return {shapes[0]: slice(None)}
    return pd.Series(shapes).groupby(np.array(shapes, object)).indices


def _days(year: np.ndarray, month: np.ndarray, day: np.ndarray) -> np.ndarray:
    months = year * 12 + month.clip(1, 12) - 1
    days = _FIRST_DAYS[months] + (day - 1).astype("timedelta64[D]")
    valid = (month >= 1) & (month <= 12) & (day >= 1) & (days < _FIRST_DAYS[months + 1])
    return np.where(valid, days, np.datetime64("NaT", "D"))


def looks_like_date(cell: Any) -> bool:
    """Tell whether a cell is meant as a date, be it a valid one or not."""
    shape = _as_text(cell)[:80].translate(_TO_SHAPE)
    damaged = re.search(r"0[-/]00?[-/]0|0{4}.* 0+:00", shape)
    return bool(shape.strip("0") and (damaged or _match(shape)))


def shown_order(columns: Sequence[Stamps]) -> bool | None:
    """Return whether days come first, or None if no date shows it."""
    not_day, not_month = np.sum([(np.isnat(s.days) & s.ambiguous).sum(1) for s in columns], axis=0)
    if not_day or not_month:
        return bool(not_day <= not_month)  # any cell that disagrees is then refused as no date
    # Dates with dots put the day first wherever they are in use.
    return None if any((s.ambiguous & ~s.dotted).any() for s in columns) else True


def times_of_day(cells: Sequence[Any]) -> np.ndarray:
    """Read times of day as microseconds since midnight; NaN for a cell that is none."""
    texts = []
    for cell in cells:
        if isinstance(cell, datetime.timedelta) and abs(cell) <= datetime.timedelta(days=1):
            cell = datetime.datetime(1899, 12, 31) + cell
        text = re.sub(r"^190(0-01-01|4-01-02) 00:00:00$", "24:00", _as_text(cell).lower())
        text = re.sub(r"^(\d\d):?(\d\d) ?(?:h|hrs?)$", r"\1:\2", text)
        texts.append("2000-01-01 " + re.sub(f"^{CLOCK_DAYS}", "", text))
    stamps = Stamps(pd.Series(texts, dtype=object), np.ones(len(texts), dtype=bool))
    return np.where(stamps.filled & np.isnan(stamps.offset), stamps.clock, np.nan)


def find_zone(name: str) -> datetime.tzinfo:
    """Look up a time zone by its IANA name or its offset from UTC."""
    if offset := re.fullmatch(r"(?:UTC|GMT)? ?([-+])([01]?\d)(?::?([0-5]\d))?", name.upper()):
        shift = datetime.timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0))
        return datetime.timezone(shift if offset[1] == "+" else -shift)
    try:
        return datetime.UTC if name.upper() in ("UTC", "GMT", "Z") else zoneinfo.ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise InputError(f"{say('unknown_zone', name=name)}.") from None


def _as_texts(cells: list[Any]) -> np.ndarray:
    # Most columns need no tidying, and one look at all their text shows that.
    plain = set(map(type, cells)) == {str} and _as_text(whole := "|".join(cells)) is whole
    return np.array(cells if plain else list(map(_as_text, cells)), dtype=object)


def _as_text(cell: Any) -> str:
    if isinstance(cell, float) and cell.is_integer():
        cell = int(cell)
    text = str(cell)
    if text.isascii() and text.isprintable() and "  " not in text:
        return text
    return " ".join(unicodedata.normalize("NFKC", text).split())


def _match(shape: str) -> re.Match[str] | None:
    for pattern in _PATTERNS:
        if match := pattern.fullmatch(shape):
            parts = match.groupdict()
            # With no time before it, "-05" is more likely a slip than an offset.
            if parts.get("name", "may") in _MONTH_NUMBER and (parts["hour"] or not parts["sign"]):
                return match
    return None
