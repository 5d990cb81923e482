"""The engine of the ranked rules in ``rules.toml``."""

import tomllib
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Any

RULES = tomllib.loads(Path(__file__).with_name("rules.toml").read_text(encoding="utf-8"))


def meets(traits: Collection[str], condition: str) -> bool:
    """Tell whether traits meet a condition, such as ``"start|stop !is_text"``."""
    return all(
        any((each.lstrip("!") in traits) != each.startswith("!") for each in term.split("|"))
        for term in condition.split()
    )


def ruling(rules: Sequence[Sequence[Any]], traits: Collection[str], otherwise: Any) -> Any:
    """Return the verdict of the first rule whose condition is met."""
    return next((verdict for condition, verdict in rules if meets(traits, condition)), otherwise)


def those(**tests: Any) -> set[str]:
    """Return the names of the tests that hold."""
    return {name for name, holds in tests.items() if holds}
