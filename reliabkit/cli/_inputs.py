"""Read the files of ``analyze``, and turn what they leave open into commands to paste."""

from __future__ import annotations

import argparse
import os
import shlex
import subprocess
import textwrap
from collections.abc import Sequence
from itertools import product
from math import prod
from pathlib import Path

from reliabkit._common.sources import packaged_root
from reliabkit.cli._report.blocks import visible
from reliabkit.cli._report.plant_results import Money
from reliabkit.markov.stagewise import UNASKED_PAUSE
from reliabkit.readers.log import Draft
from reliabkit.readers.tables import Answer, Sheet, UnsettledError, flags, read_sheet
from reliabkit.stats.log import Log

_REFUSED = "The log was refused, so look over every column and label below."
_MOST_COMMANDS, _MOST_DOUBTS = 8, 3
_MOST_TRIED = 5_000_000  # bytes; a command for larger files would take too long to try


def read_inputs(
    arguments: argparse.Namespace, log: Log | None = None
) -> tuple[Sheet | None, Log | None]:
    """Read the sheet and, unless it is given, the log; or raise one error with all that is open."""
    sheet, log, unsettled = _read(arguments, log)
    if unsettled:
        questions = {repr(answers): answers for error in unsettled for answers in error.questions}
        lines = [*map(str, unsettled), *_commands(arguments, list(questions.values()))]
        if arguments.log and not arguments.recipe and len(lines) == 1:  # no command would help
            file = arguments.save_recipe or "FILE"
            save = "" if arguments.save_recipe else "add --save-recipe FILE, "
            lines += [f"Also in doubt: {text}" for text in _doubts(unsettled[0])[:_MOST_DOUBTS]]
            lines.append(f"To correct the reading, {save}edit {file}, and give it with --recipe.")
        raise ValueError("\n".join(lines))
    return sheet, log


def _located(path: str) -> str:
    """Find one of the book's example files from any working folder."""
    shipped = Path(path).parent == Path("data/examples") and not os.path.exists(path)
    return str(own) if shipped and (own := packaged_root() / path).is_file() else path


def _read(
    arguments: argparse.Namespace, log: Log | None
) -> tuple[Sheet | None, Log | None, list[UnsettledError]]:
    shared = {
        n: getattr(arguments, n) for n in ("time_unit", "decimal", "encoding", "skip_bad_rows")
    }
    sheet, unsettled = None, []
    if arguments.plant is not None:
        try:
            sheet = read_sheet(
                _located(arguments.plant),
                crews=arguments.crews,
                while_down=arguments.while_down or UNASKED_PAUSE,
                restart=arguments.restart or 0.0,
                columns=dict(arguments.plant_column or ()),
                units=dict(arguments.plant_unit or ()),
                sheet=arguments.plant_sheet,
                missing_rate=None
                if arguments.log
                else "enter one, or estimate it from a log with --log LOG",
                **shared,
            )
        except UnsettledError as error:
            unsettled.append(error)
    if arguments.log is not None and log is None:
        draft = Draft(
            list(map(_located, arguments.log)),
            arguments.recipe,
            sheet.plant if sheet else None,
            window=arguments.window and ["" if edge == "-" else edge for edge in arguments.window],
            columns=dict(arguments.log_column or ()),
            units=dict(arguments.log_unit or ()),
            day_first=arguments.day_first or (False if arguments.month_first else None),
            time_zone=arguments.time_zone,
            sheet=arguments.log_sheet,
            count_planned=arguments.count_planned,
            **{
                n: _by_column(getattr(arguments, n))
                for n in ("failures", "planned", "only", "exclude")
            },
            **shared,
        )
        unchecked = [_REFUSED]
        try:
            log, unchecked = draft.read(), []
        except UnsettledError as error:
            unsettled.append(error)
            unchecked += [*str(error).splitlines()[:_MOST_DOUBTS], *_doubts(error)]
        finally:  # a reading that fails is the one that most needs editing
            if arguments.save_recipe is not None:
                unchecked += map(str, log.account().doubts) if log else ()
                _save(arguments.save_recipe, _as_comments(unchecked) + draft.to_toml())
    return sheet, log, unsettled


def _doubts(error: UnsettledError) -> list[str]:
    return [str(doubt) for doubt in error.doubts if not doubt.minor]


def _as_comments(unchecked: Sequence[str]) -> str:
    """Head a recipe with what is in doubt, since following it will raise no doubt again."""
    lines = ["CHECK THESE FIRST. Whatever this file says is taken as right, and raises no doubt."]
    for text in unchecked:
        lines += textwrap.wrap(visible(text), 96, initial_indent="- ", subsequent_indent="  ")
    return "".join(f"# {line}\n" for line in lines) + "\n" if unchecked else ""


def _save(file: Path, text: str) -> None:
    """Write a recipe. One that it replaces may hold the user's edits, so that is kept."""
    if file.is_file() and file.read_bytes() not in (b"", text.encode()):
        file.with_name(f"{file.name}.bak").write_bytes(file.read_bytes())
    file.write_bytes(text.encode())


def money_of(arguments: argparse.Namespace, sheet: Sheet | None) -> Money:
    """Gather the sheet's costs and the options about money."""
    costs: dict = dict(sheet.costs or {}) if sheet else {}
    if arguments.shared_crew_cost is not None:
        costs["shared crew"] = arguments.shared_crew_cost
    if sheet and sheet.cost_fault and (arguments.budget, arguments.hour_value) != (None, None):
        raise ValueError(sheet.cost_fault)
    if arguments.budget is not None and not costs:
        raise ValueError(
            "--budget needs yearly costs; add a column spare_cost, crew_cost or faster_repair_cost."
        )
    return Money(costs or None, arguments.hour_value, arguments.budget)


def _by_column(pairs: Sequence[tuple[str, str]] | None) -> dict[str, list[str]]:
    return {name: [value for own, value in pairs or () if own == name] for name, _ in pairs or ()}


def _commands(arguments: argparse.Namespace, questions: Sequence[Sequence[Answer]]) -> list[str]:
    """Write the command for each set of answers or, if they are many, for the likeliest."""
    few = prod(map(len, questions)) <= _MOST_COMMANDS
    join = subprocess.list2cmdline if os.name == "nt" else shlex.join
    lines = []
    for answers in product(*(each if few else each[:1] for each in questions)) if questions else ():
        words = [*arguments.words, *(w for a in answers for w in flags(a.keyword, a.value, a.kind))]
        if _gets_further(arguments.parse(words)):
            lines += [
                f"If {', and '.join(a.meaning for a in answers)}:",
                "  " + join(["reliabkit", *words]),
            ]
    return (
        ["", *lines, *([] if few else ["Otherwise change its options as shown above."])]
        if lines
        else []
    )


def _gets_further(arguments: argparse.Namespace) -> bool:
    """Try a command's reading: it must succeed, or come to other questions that have answers."""
    paths = [_located(path) for path in (arguments.plant, *(arguments.log or ())) if path]
    if not all(os.path.isfile(path) and os.path.getsize(path) < _MOST_TRIED for path in paths):
        return True
    arguments.save_recipe = None
    try:
        return all(error.questions for error in _read(arguments, None)[2])
    except ValueError:
        return False
