"""Runs in the browser: pass the page's requests to reliabkit, and its answers back as JSON.

Every rule, menu and message is the package's own.
"""

import json
import os
import tempfile
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from reliabkit import Log, read_plant
from reliabkit.cli.page import results
from reliabkit.readers.log import Draft
from reliabkit.readers.recipe import CLASSES, MEANINGS, SETTINGS, UNITS, Recipe
from reliabkit.readers.tables import flags, spelling

FIRST_ROWS = 6
MOST_ROWS = 200  # of a table on the page; the downloads are whole
MENUS = {"classes": CLASSES, "meanings": MEANINGS, "settings": SETTINGS, "units": UNITS}

Answer = Mapping[str, Any]

FOLDER = Path(tempfile.mkdtemp())  # in the worker's memory, like all of Pyodide's files
os.chdir(FOLDER)


class Session:
    """The files that a reader has given, and what has been made of them."""

    def __init__(self) -> None:
        for earlier in FOLDER.iterdir():
            earlier.unlink()
        self.words: list[str] = []
        self.draft: Draft | None = None
        self.log: Log | None = None

    def store(self, name: str, content: Any) -> str:
        """Write a file under its own name, or a longer one if that is taken, and return that."""
        path = Path(name.lstrip("-") or "file")
        while path.exists():
            path = path.with_stem(f"{path.stem} (2)")
        path.write_bytes(content.to_bytes())
        return str(path)

    def open(
        self, logs: list[str], sheet: list[str], recipe: list[str], sheet_answers: list[Answer]
    ) -> None:
        """Read the sheet, with the answers to its questions, and load the log."""
        options: dict[str, Any] = {}
        self.words = [*sheet, *(word for log in logs for word in ("--log", log))]
        for answer in sheet_answers:
            keyword, value = answer["keyword"], answer["value"]
            merged = isinstance(value, dict)
            options[keyword] = options.get(keyword, {}) | value if merged else value
            self.words += flags(keyword, value, "plant")
        plant = read_plant(sheet[0], **options) if sheet else None
        if logs:
            self.load = partial(Draft, logs, plant=plant)
            self.draft = self.load(recipe=recipe[0] if recipe else None)

    def edit(self, method: str, given: list[Any]) -> None:
        """Follow a recipe's text, answer a question, or call a method of the draft."""
        if method == "follow":
            self.draft = self.load(recipe=Recipe.from_toml(given[0]))
        elif method == "answer":
            self.draft.edit(**{given[0]["keyword"]: given[0]["value"]})
        else:
            getattr(self.draft, method)(*given)

    def reading(self) -> dict[str, Any] | None:
        """Describe how the log is read now, with its totals or with what stands in the way."""
        if not (draft := self.draft):
            return None
        try:
            self.log = draft.read()
            outcome = _totals(self.log)
        except ValueError as error:
            self.log, outcome = None, {"problem": _problem(error)}
        labels = draft.labels()
        # The labels that lack a class come first, and then those with most at stake.
        order = labels.assign(known=labels["class"] != "").sort_values(
            ["known", "hours", "rows"], ascending=[True, False, False]
        )
        shown = labels.loc[order.index[:MOST_ROWS].sort_values()]
        return outcome | {
            "menus": MENUS,
            "recipe": asdict(draft.recipe) | {"labels": None, "text": draft.to_toml()},
            "rows": _plain(draft.first_rows(FIRST_ROWS), "split"),
            "labels": _plain(shown, "records"),
            "moreLabels": len(labels) - len(shown),
        }

    def report(self, options: Sequence[str]) -> dict[str, Any]:
        """Make the report and the tables."""
        return asdict(results([*self.words, *options], self.log))


def _totals(log: Log) -> dict[str, Any]:
    summary, account = log.summary(), log.account()
    table = summary.filter(["failures", "downtime", "planned_downtime", "operating_time"])
    largest = table.sort_values(["downtime", "failures"], ascending=False).head(MOST_ROWS)
    return {
        "totals": _plain(largest, "split"),
        "sums": _plain(table.sum(min_count=1), "records"),
        "machines": len(table),
        "unit": log.time_unit,
        "balance": account.balance,
        "doubts": [{"code": doubt.code, "text": str(doubt)} for doubt in account.doubts],
    }


def _plain(table: pd.DataFrame | pd.Series, layout: str) -> Any:
    return json.loads(table.to_json(orient=layout))


def _problem(error: Exception) -> dict[str, Any]:
    questions = getattr(error, "questions", ())
    answers = [[answer._asdict() for answer in question] for question in questions]
    return {"text": str(error), "questions": answers}


def serve(session: Session, method: str, given: str) -> str:
    """Answer one request, with its ``result`` or with the ``problem`` that the package names."""
    with spelling("recipe"), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # the log's account and the report hold them
        try:
            reply = {"result": getattr(session, method)(*json.loads(given))}
        except (ValueError, ArithmeticError) as error:
            reply = {"problem": _problem(error)}
        except MemoryError:
            advice = "The browser has too little memory for this; use the reliabkit command."
            reply = {"problem": _problem(MemoryError(advice))}
    return json.dumps(reply, default=str)
