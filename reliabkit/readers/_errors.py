"""What the readers say and ask, and how their messages name options."""

import json
import tomllib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from reliabkit.errors import InputError

_TABLES = tomllib.loads(Path(__file__).with_name("messages.toml").read_text(encoding="utf-8"))
_WORDING = {code: text for table in _TABLES.values() for code, text in table.items()}
MISREAD = _TABLES["misread_rows"].keys()
BAD_ROWS = "Bad rows, skipped"
QUOTED, _NUMBERED = 30, 200  # of the rows with one fault: those quoted, and those numbered
_PER_FILE = {"columns": "column", "units": "unit", "sheet": "sheet"}
_SPELLING = ContextVar("spelling", default="python")


@contextmanager
def spelling(reader: Literal["python", "command", "recipe"]) -> Iterator[None]:
    """Have messages name options as Python does, as flags, or as the settings of a recipe."""
    before = _SPELLING.set(reader)
    try:
        yield
    finally:
        _SPELLING.reset(before)


def remedy(hint: tuple[str, Any] | None, kind: str) -> str:
    """Spell an option that would settle a doubt, unless the reader has only a recipe."""
    return option(*hint, kind) if hint and _SPELLING.get() != "recipe" else ""


def flags(keyword: str, value: Any, kind: str = "log") -> list[str]:
    """Return the words that give one of a reader's options on the command line."""
    flag = f"--{kind}-{_PER_FILE[keyword]}" if keyword in _PER_FILE else f"--{keyword}"
    flag = flag.replace("_", "-")
    if isinstance(value, bool):
        return [flag if value else "--month-first"]  # the only switch that is ever turned off
    if keyword == "window":
        return [flag, *value]
    if not isinstance(value, Mapping):
        return [w for each in (value if isinstance(value, list) else [value]) for w in (flag, each)]
    pairs = [(k, v) for k, vs in value.items() for v in (vs if isinstance(vs, list) else [vs])]
    return [word for key, each in pairs for word in (flag, f"{key}={each}")]


def option(keyword: str, value: Any, kind: str = "log") -> str:
    """Spell an option for whoever will read the message."""
    written = json.dumps(value, ensure_ascii=False)
    if _SPELLING.get() == "recipe":
        return f"the setting {keyword} = {written}"
    words = " ".join(f'"{w}"' if {"=", " "} & set(w) else w for w in flags(keyword, value, kind))
    python = value if isinstance(value, bool) else written
    return words if _SPELLING.get() == "command" else f"{keyword}={python} ({words})"


def say(code: str, kind: str = "log", **facts: Any) -> str:
    """Put one of the messages of ``messages.toml`` into words, for a `kind` of table."""
    # Facts go in after the options are found, so that no cell can pass for one.
    parts = [part.format(**facts) for part in " ".join(_WORDING[code].split()).split("`")]
    for at in range(1, len(parts), 2):
        name, _, value = parts[at].partition(" ")
        keyword, _, key = name.partition(".")
        parts[at] = option(keyword, {key: json.loads(value)} if key else json.loads(value), kind)
    return "".join(parts)


def refusal(place: str, code: str, kind: str = "log", **facts: Any) -> InputError:
    """Return the error that says one of those messages of a file, or of a place in it."""
    return InputError(f"{place}: {say(code, kind, **facts)}.")


class Answer(NamedTuple):
    """One way to settle a question: when it holds, and the option that says so."""

    meaning: str
    keyword: str
    value: Any
    kind: str = "log"


class UnsettledError(InputError):
    """All that must be decided or corrected, with the answers on offer for each question.

    Its `doubts` are those that had arisen by then.
    """

    def __init__(self, message: str, questions: Sequence = (), doubts: Sequence = ()) -> None:
        super().__init__(message)
        self.questions, self.doubts = questions, doubts


def question(problem: str, answers: Sequence[Answer]) -> str:
    """Put a question and its answers in a sentence."""
    ways = [f"{option(a.keyword, a.value, a.kind)} if {a.meaning}" for a in answers]
    if len(answers) > 2 and answers[0].keyword == "units":
        *others, last = (unit for a in answers[1:] for unit in a.value.values())
        ways[1:] = [f"likewise with {', '.join(others)} or {last}"]
    return f"{problem}; give {', or '.join(ways)}." if ways else f"{problem}."


class Fault(NamedTuple):
    """Rows that are bad in one way."""

    places: np.ndarray  # among the table's rows as it was opened
    messages: Sequence[str]  # about the first few
    skippable: bool = True  # false if leaving the rows out is likely to be the wrong remedy


def fault_lines(faults: Sequence[Fault], rows: pd.Index, most: int) -> Iterator[str]:
    """Quote each bad row in order or, if they are many, one of each kind with the others' rows."""
    if sum(len(fault.places) for fault in faults) <= most:
        lines = sorted(pair for f in faults for pair in zip(f.places, f.messages, strict=False))
        yield from (f"{line}." for _, line in lines)
        return
    for fault in faults:
        others = ", ".join(map(str, rows[fault.places[1:_NUMBERED]]))
        others += f" and {rest:,} more" if (rest := len(fault.places[_NUMBERED:])) else ""
        yield f"{fault.messages[0]}." + (others and f" Likewise in rows {others}.")
