"""Decide when two spellings name the same equipment, and quote names in messages."""

from __future__ import annotations

import difflib
import unicodedata
from collections.abc import Sequence


def name_key(name: str) -> str:
    """Reduce a name to what is left once case, spacing and a closing full stop are set aside."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split()).rstrip(".")


def quoted(cell: object, limit: int = 60) -> str:
    """Quote a cell for a message, escaping control characters and cutting long text."""
    text = str(cell)
    return repr(text if len(text) <= limit else text[:limit] + "...")


def listed(cells: Sequence[object], most: int = 8) -> str:
    """Quote the first few of some cells."""
    more = f" and {len(cells) - most:,} more" if len(cells) > most else ""
    return ", ".join(quoted(cell, 40) if cell != "" else "(empty)" for cell in cells[:most]) + more


def stage_positions(equipment: Sequence[str], stages: Sequence[str]) -> list[int]:
    """Find the stage that each equipment names, or -1; an exact match comes first."""
    exact = {name: position for position, name in enumerate(stages)}
    loose = {name_key(name): position for name, position in exact.items()}
    return [exact.get(name, loose.get(name_key(name), -1)) for name in equipment]


def near_names(name: str, names: Sequence[str]) -> list[str]:
    """Return the one of some names for which `name` may be a slip, if there is one."""
    return difflib.get_close_matches(name, names, n=1)


def not_a_stage(name: str, stages: Sequence[str]) -> str:
    """Say that a name matches no stage, and what to do about it."""
    close = near_names(name, stages)
    hint = f" (is it {close[0]!r}?)" if close else ""
    return f"{name!r} is not a stage of the plant{hint}; rename it, or add it to the plant"
