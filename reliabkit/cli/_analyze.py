"""The ``analyze`` subcommand. Its imports wait until they are needed, so that help is quick."""

from __future__ import annotations

import argparse
import os
import re
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

if TYPE_CHECKING:
    from reliabkit.cli._report.analysis import Analysis
    from reliabkit.stats.log import Log

_BY_VALUE = {
    "failures": "all the values that mark a failure",
    "planned": "values that mark planned work",
    "only": "keep only the rows with these values",
    "exclude": "leave out the rows with these values",
}
_NEEDS_PLANT = (
    *("crews", "while_down", "plant_column", "plant_unit", "plant_sheet"),
    *("hour_value", "budget", "shared_crew_cost", "repair_spread"),
    *("restart", "years", "sheet_weight"),
)
_NEEDS_LOG = (
    *("window", "level", "method", "log_column", "log_unit", "log_sheet", "time_zone"),
    *(*_BY_VALUE, "count_planned", "repair_spread", "recipe", "save_recipe", "sheet_weight"),
)


def add_command(commands: argparse._SubParsersAction) -> None:
    """Describe the subcommand to the parser."""
    summary = "availability from a plant sheet, a maintenance log, or both"
    analyze = commands.add_parser(
        "analyze",
        aliases=["analyse"],
        help=summary,
        description=f"Compute {summary}. Files may be CSV, TSV, xlsx, xls, xlsb or ods.",
        usage="%(prog)s [PLANT] [--log LOG] [--json] [--report FILE.html] [options]",
        allow_abbrev=False,
    )
    _add_analyze_arguments(analyze)
    analyze.set_defaults(run=_analyze)


def _add_analyze_arguments(parser: argparse.ArgumentParser) -> None:
    pairs: dict[str, Any] = {"type": _column, "action": "append"}
    # It is None unless given, as `check_options` expects.
    switch: dict[str, Any] = {"action": "store_true", "default": None}
    add = parser.add_argument
    add(
        "plant",
        metavar="PLANT",
        nargs="?",
        help="one row a stage: stage, units, needed, mtbf, mttr",
    )
    add("--log", action="append", help="stops, work orders, states or lives; may be repeated")
    add("--save-recipe", metavar="FILE", type=Path, help="write how the log was read, to edit")
    add("--recipe", metavar="FILE", help="read the log as this file says, and guess nothing")
    add("--json", action="store_true", help="print JSON instead of the summary")
    add("--report", metavar="FILE.html", type=Path, help="also write a self-contained HTML page")

    add = parser.add_argument_group("the model").add_argument
    add("--crews", metavar="N", type=_count, help="crews shared by all stages, in row order")
    add("--while-down", choices=["pause", "run"], help="other stages in a stop (default: pause)")
    add("--restart", metavar="TIME", help="lost after each breakdown of the plant, e.g. 6 or 90min")
    add("--years", metavar="N", type=_count, help="simulate N years: how bad can one be?")
    add("--sheet-weight", metavar="N", type=_amount, help="count the sheet's rates as N failures")
    add("--window", nargs=2, metavar=("START", "END"), help="period observed; - leaves an end open")
    add("--level", type=_level, help="confidence level (default: 0.95)")
    add("--method", help="adjusted (default), delta, log-odds, exact-f or bootstrap")
    add("--repair-spread", help="use the spread of the log's repair times", **switch)

    add = parser.add_argument_group("money, in the currency of the sheet's costs").add_argument
    add("--hour-value", metavar="X", type=_amount, help="what an hour of full output earns")
    add("--budget", metavar="X", type=_amount, help="find the best improvements for X a year")
    add("--shared-crew-cost", metavar="X", type=_amount, help="yearly, of one more than --crews")

    add = parser.add_argument_group("choosing a log's rows; each may be repeated").add_argument
    for name, purpose in _BY_VALUE.items():
        add(f"--{name}", metavar="COLUMN=VALUE", help=purpose, **pairs)
    add("--count-planned", help="count planned work as failures", **switch)

    add = parser.add_argument_group("reading files").add_argument
    for kind in "plant", "log":
        purpose = f"the heading of one of the {kind}'s fields; may be repeated"
        add(f"--{kind}-column", metavar="FIELD=HEADING", help=purpose, **pairs)
        purpose = f"the unit of one of the {kind}'s columns; may be repeated"
        add(f"--{kind}-unit", metavar="FIELD=UNIT", help=purpose, **pairs)
    add("--plant-sheet", metavar="NAME", help="the worksheet that holds the plant")
    add("--log-sheet", metavar="NAME", action="append", help="a log's worksheet; may be repeated")
    add("--time-unit", metavar="UNIT", help="of bare numbers and of results: s, min, h, d, year...")
    add("--day-first", action="store_true", help="01/02/2024 is 1 February")
    add("--month-first", action="store_true", help="01/02/2024 is 2 January")
    add("--time-zone", metavar="ZONE", help="of date-times that state none, e.g. Europe/Berlin")
    add("--decimal", metavar="MARK", choices=[".", ","], help="the decimal mark: . or ,")
    add("--skip-bad-rows", action="store_true", help="leave out rows that cannot be read")
    add("--encoding", metavar="NAME", help="of text files, e.g. cp1251 (default: detected)")


def _count(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number of 1 or more")
    return int(text)


def _amount(text: str) -> float:
    # 1,500 could be either side of a thousandfold, so commas are not guessed at.
    if not re.fullmatch(r"(\d+(_\d{3})*\.?\d*|\.\d+)(e\+?\d\d?)?", text.strip().lower()):
        raise argparse.ArgumentTypeError(f"{text!r} is not a number such as 150000 or 12.5")
    return float(text)


def _level(text: str) -> float:
    try:
        level = float(text[:-1]) / 100 if text.endswith("%") else float(text)
    except ValueError:
        level = 0.0
    if not 0 < level < 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not between 0 and 1; write 0.95 or 95%")
    return level


def _column(text: str) -> tuple[str, str]:
    field, equals, heading = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(
            f"write {text!r} with an equals sign, like equipment=Asset"
        )
    return field.strip(), heading.strip()


def _analyze(arguments: argparse.Namespace) -> str:
    check_options(arguments)
    inputs = [*_inputs(arguments), *filter(None, [arguments.recipe])]
    if arguments.report is not None:
        _check_output(arguments.report, "report", "HTML", inputs)
    if arguments.save_recipe is not None:
        _check_output(arguments.save_recipe, "recipe", "TOML", _inputs(arguments))

    from reliabkit.cli._report.as_json import as_json
    from reliabkit.cli._report.as_text import as_text
    from reliabkit.cli._report.sections import sections

    analysis = analysis_of(arguments, "command")
    if arguments.report is not None:
        arguments.report.write_text(report_of(analysis, arguments), encoding="utf-8")
    return as_json(analysis) if arguments.json else as_text(sections(analysis, for_manager=False))


def _inputs(arguments: argparse.Namespace) -> list[str]:
    return [path for path in (arguments.plant, *(arguments.log or ())) if path is not None]


def report_of(analysis: Analysis, arguments: argparse.Namespace) -> str:
    """Return the HTML report."""
    from reliabkit.cli._report.as_html import as_html
    from reliabkit.cli._report.sections import sections

    names = [Path(path).name for path in _inputs(arguments)]
    return as_html(sections(analysis, for_manager=True), names)


def check_options(arguments: argparse.Namespace) -> None:
    """Refuse options that would have no effect."""
    if arguments.plant is None and arguments.log is None:
        raise ValueError("give a plant sheet, --log LOG, or both; see 'reliabkit analyze --help'.")
    if arguments.day_first and arguments.month_first:
        raise ValueError("--day-first and --month-first contradict each other; give one.")
    if arguments.shared_crew_cost is not None and arguments.crews is None:
        raise ValueError("--shared-crew-cost needs --crews N; add it, or leave the option out.")
    for file, what, options in (
        (arguments.plant, "a plant sheet", _NEEDS_PLANT),
        (arguments.log, "--log LOG", _NEEDS_LOG),
    ):
        for name in options:
            if file is None and getattr(arguments, name) is not None:
                raise ValueError(
                    f"--{name.replace('_', '-')} needs {what}; add it, or leave the option out."
                )


def _check_output(file: Path, what: str, form: str, inputs: Sequence[str]) -> None:
    suffixes = (".html", ".htm") if form == "HTML" else (".toml",)
    if file.exists():
        paths = [os.path.expanduser(path) for path in inputs]
        if any(os.path.exists(path) and file.samefile(path) for path in paths):
            raise ValueError(f"{file}: the {what} would overwrite an input; give it another name.")
        holds_other = file.is_file() and file.stat().st_size and file.suffix.lower() not in suffixes
        if file.is_dir() or holds_other:
            raise ValueError(
                f"{file}: this exists and is no {form} file; give the {what} another name."
            )
    elif not file.parent.is_dir():
        raise ValueError(f"{file}: there is no folder {file.parent}; make it, or choose another.")


def analysis_of(
    arguments: argparse.Namespace, reader: Literal["command", "recipe"], log: Log | None = None
) -> Analysis:
    """Read the files, unless the `log` is given, and analyse them. Messages suit the `reader`."""
    from reliabkit.cli._inputs import money_of, read_inputs
    from reliabkit.cli._report.analysis import analyse
    from reliabkit.readers.tables import spelling
    from reliabkit.stats.intervals import standard_method

    method = standard_method(arguments.method or "adjusted")
    with spelling(reader):
        sheet, log = read_inputs(arguments, log)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        try:
            analysis = analyse(sheet, log, money_of(arguments, sheet), method, arguments)
        except ValueError as error:
            raise ValueError(f"{' and '.join(_inputs(arguments))}: {error}") from None
    if arguments.report and sheet and sheet.reading.warnings and os.path.isfile(arguments.plant):
        with spelling("recipe"):  # read again, for a manager's copy that names no flag
            again = read_inputs(arguments, log)[0] or sheet
        for worded, plain in zip(sheet.reading.warnings, again.reading.warnings, strict=True):
            analysis.plain[f"Plant sheet: {worded}"] = f"Plant sheet: {plain}"
    raised = [str(warning.message) for warning in caught]
    analysis.warnings = list(dict.fromkeys([*analysis.warnings, *raised]))
    analysis.notes = [note for note in analysis.notes if note not in analysis.warnings]
    return analysis
