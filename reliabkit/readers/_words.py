"""The pooled vocabulary of the language files in ``words/``."""

import re
import tomllib
import unicodedata
from functools import cache, lru_cache
from pathlib import Path

from reliabkit._common.time_units import find_unit

FOLDER = Path(__file__).with_name("words")


@cache
def vocabulary(table: str) -> dict[str, list[str]]:
    """Return every language's items for each entry of one table, the English ones first."""
    pooled: dict[str, list[str]] = {}
    for path in sorted(FOLDER.glob("*.toml"), key=lambda path: (path.stem != "en", path)):
        for entry, text in _language(path).get(table, {}).items():
            pooled.setdefault(entry, []).extend(filter(None, map(str.strip, text.split(","))))
    return pooled


@cache
def _language(path: Path) -> dict[str, dict[str, str]]:
    return tomllib.loads(path.read_text(encoding="utf-8"))


@cache
def pattern(table: str, *entries: str) -> re.Pattern[str]:
    """Return an expression that matches any of the words of some entries."""
    items = [item for entry in entries for item in vocabulary(table)[entry]]
    return re.compile(rf"\b(?:{'|'.join(items)})\b")


@lru_cache(maxsize=4096)
def concepts(table: str, words: str) -> frozenset[str]:
    """Name the entries of a table that have a word among `words`."""
    return frozenset(entry for entry in vocabulary(table) if pattern(table, entry).search(words))


def cells(entry: str) -> frozenset[str]:
    """Return the ways in which a cell may say one thing."""
    return frozenset(vocabulary("cells")[entry])


def unit_named(word: str) -> str | None:
    """Return the short name of a unit of time that is spelt in any language."""
    found = (unit for unit, spellings in vocabulary("units").items() if word in spellings)
    return find_unit(word) or next(found, None)


def unaccented(text: str) -> str:
    """Take the accents off, and put text in lower case."""
    return re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text)).casefold()


def words_of(text: str) -> str:
    """Part ``TRIP.START``, ``trip_start`` or ``TripStart`` into words with no accents."""
    parted = re.sub("(?<=[a-zß-ÿ]{2})(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})", " ", text[:200])
    return " ".join(re.findall(r"[^\W_]+", unaccented(parted)))
