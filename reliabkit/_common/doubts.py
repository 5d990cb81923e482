"""Doubts about a log, as data. Their words are in ``doubts.toml``."""

from __future__ import annotations

import math
import tomllib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

from reliabkit._common.names import listed, quoted


@cache
def wording() -> dict[str, dict[str, Any]]:
    """Return the problem and the remedy of each kind of doubt."""
    return tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))


@dataclass(frozen=True)
class Doubt:
    """A guess that a log's figures rest on, or a result that no plant could have.

    ``str(doubt)`` says what is wrong and how to mend it.

    Attributes
    ----------
    code : str
        The kind of doubt, such as ``"unknown_label"``.
    facts : mapping
        The headings, labels and figures that it concerns.
    rows : int
        The rows that it concerns; 0 if that is the whole log.
    hours : float
        The hours at stake; NaN if they are not known.
    option : str
        An option that would settle it, if there is one.
    """

    code: str
    facts: Mapping[str, Any] = field(default_factory=dict)
    rows: int = 0
    hours: float = math.nan
    option: str = ""

    @property
    def minor(self) -> bool:
        """Whether it only deserves a warning, and leaves the advice standing."""
        return wording()[self.code].get("minor", False)

    @property
    def problem(self) -> str:
        """What is in doubt, with the rows and hours at stake."""
        stake = [f"{self.rows:,} row{'s' * (self.rows != 1)}"] * bool(self.rows)
        hours = f"{_written(float(self.hours))} h"
        stake += [hours if self.rows else f"{hours} at stake"] * bool(self.hours > 0)
        return self._filled("problem") + (f" ({', '.join(stake)})." if stake else ".")

    def __str__(self) -> str:
        option = f", or give {self.option}" if self.option else ""
        return f"{self.problem} {self._filled('remedy')}{option}."

    def _filled(self, part: str) -> str:
        facts = {name: _written(value) for name, value in self.facts.items()}
        return " ".join(wording()[self.code][part].split()).format(**facts)


class Caveat(str):
    """A warning about distributions and limits, which knows its `kind` and whose it is."""

    kind = "limits"  # or "running", "repair", "trend", "running shape" or "repair shape"
    names: tuple[str, ...] = ()

    def about(self, kind: str, names: Iterable[str]) -> Caveat:
        """Say what the warning concerns."""
        self.kind, self.names = kind, tuple(names)
        return self


def _written(fact: Any) -> str:
    if isinstance(fact, float):
        return f"{fact:,.0f}" if fact >= 1000 else f"{fact:.4g}"
    if isinstance(fact, list):
        return listed(fact)
    return quoted(fact) if isinstance(fact, str) else str(fact)
