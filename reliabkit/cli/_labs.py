"""The ``labs`` subcommand, and what ``exam`` shares with it."""

import argparse
import os
from collections import Counter
from importlib.util import find_spec
from pathlib import Path

from reliabkit.cli._report.blocks import visible

_RUNS_CODE = "Marking runs the students' code, with your rights on this computer."


def add_command(commands: argparse._SubParsersAction) -> None:
    """Describe the subcommand to the parser."""
    about = "issue a lab with each student's own numbers, and mark what comes back"
    labs = commands.add_parser("labs", help=about, description=about, allow_abbrev=False)
    steps = labs.add_subparsers(required=True, title="steps")
    steps.add_parser("list", help="list the labs", allow_abbrev=False).set_defaults(run=_list)

    issue = steps.add_parser("issue", help="make a notebook for each student", allow_abbrev=False)
    issue.add_argument("lab", metavar="LAB", help="the lab's number")
    issue.add_argument("roster", metavar="ROSTER", type=Path, help="ids and names, as CSV or xlsx")
    add_folder_and_secret(issue)
    issue.add_argument(
        "--roster-column",
        metavar="FIELD=HEADING",
        action="append",
        default=[],
        help="the heading of id, name, first_name or last_name",
    )
    issue.add_argument("--roster-sheet", metavar="NAME", help="the worksheet")
    issue.add_argument("--encoding", metavar="NAME", help="of a text file that is not UTF-8")
    issue.set_defaults(run=_issue)

    mark = steps.add_parser(
        "mark", help="mark the returned notebooks", description=_RUNS_CODE, allow_abbrev=False
    )
    mark.add_argument("folder", metavar="DIR", type=Path, help="the folder that 'issue' made")
    mark.add_argument("returned", metavar="RETURNED", type=Path, help="a folder of notebooks")
    mark.add_argument(
        "--marks", metavar="FILE", type=Path, help=".csv or .xlsx (default: DIR/marks.csv)"
    )
    mark.add_argument(
        "--timeout",
        metavar="SECONDS",
        type=float,
        default=120,
        help="the time allowed for each notebook (default: %(default)s)",
    )
    mark.add_argument("--show-answers", action="store_true", help="in the students' feedback")
    mark.add_argument("--force", action="store_true", help="overwrite the files of marks")
    mark.set_defaults(run=_mark)


def add_folder_and_secret(step: argparse.ArgumentParser) -> None:
    """Add the arguments of a step that draws numbers, and fills a folder with them."""
    step.add_argument("folder", metavar="DIR", type=Path, help="a new folder")
    step.add_argument(
        "--secret",
        metavar="FILE",
        type=Path,
        default=Path("labs-secret.txt"),
        help="seeds the numbers; made if it does not exist (default: %(default)s)",
    )


def open_secret(arguments: argparse.Namespace) -> tuple[bytes, str]:
    """Return the secret, and a line that says where it is."""
    from reliabkit.book.labs.secret import secret_for

    did = "Used the" if os.path.lexists(arguments.secret) else "Made a new"
    return secret_for(arguments.folder, arguments.secret), f"{did} secret in {arguments.secret}."


def _list(arguments: argparse.Namespace) -> str:
    require_extra("IPython")
    from reliabkit.book.labs.lab import all_labs

    return "\n".join(
        f"{lab.title} ({sum(len(e.functions + e.answers) for e in lab.exercises)} marks)"
        for lab in all_labs()
    )


def _issue(arguments: argparse.Namespace) -> str:
    require_extra("IPython")
    from reliabkit.book.labs.issuing import HANDOUT, RECORD, issue
    from reliabkit.book.labs.lab import find_lab
    from reliabkit.book.labs.roster import read_roster

    lab, folder = find_lab(arguments.lab), arguments.folder
    if any("=" not in pair for pair in arguments.roster_column):
        raise ValueError('--roster-column takes FIELD=HEADING, as in "id=Student no".')
    columns = dict(pair.split("=", 1) for pair in arguments.roster_column)
    students, notes = read_roster(
        arguments.roster, columns, arguments.encoding, arguments.roster_sheet
    )
    secret, about_secret = open_secret(arguments)
    issue(lab, students, folder, secret)
    lines = [
        f"{lab.title}, from {lab.path}",
        *notes,
        about_secret,
        f"Notebooks written to {folder / HANDOUT}: {len(students):,}. Give each student their own.",
        f"Keep the secret and {folder / RECORD} private: the record holds every answer.",
    ]
    return "\n".join(map(visible, lines))


def _mark(arguments: argparse.Namespace) -> str:
    require_extra("otter", "ipykernel")
    from reliabkit.book.labs import results
    from reliabkit.book.labs.issuing import read_record
    from reliabkit.book.labs.marking import mark_class
    from reliabkit.book.labs.returns import collect

    record = read_record(arguments.folder)
    target = arguments.marks or arguments.folder / "marks.csv"
    if not 0 < arguments.timeout < 1e6:
        raise ValueError("--timeout takes a number of seconds above zero, such as 120.")
    uploads = {name: target.parent / f"{target.stem}-{name}.csv" for name in results.PLATFORMS}
    for path in target, *uploads.values():
        _check_target(path, arguments.force)
    submissions, strays = collect(arguments.returned, record)
    if not any(submissions.values()):
        raise ValueError(
            f"{arguments.returned} holds no notebook of this class for {record['lab']}; "
            "check the folder's name, and unzip any archive."
        )
    marked = mark_class(record, submissions, arguments.timeout)
    rows, title = results.full_rows(marked), record["title"].partition(":")[0]
    target.write_bytes(results.marks_file(rows, target.suffix))
    for name, path in uploads.items():
        path.write_bytes(results.marks_file(results.platform_rows(name, title, marked), ".csv"))
    results.write_pages(arguments.folder, record, marked, arguments.show_answers)
    counts = Counter(row["status"] for row in rows)
    lines = [f"Wrote {target}: {', '.join(f'{n:,} {status}' for status, n in counts.items())}."]
    for row in rows:
        if row["status"] != "marked" or row["notes"]:
            who = f"{row['id']} {row['name']}".strip()
            marks = f"{row['total']} of {row['out_of']}"
            lines.append(f"  {who}: {row['status']}, {marks}. {row['notes']}".rstrip())
    if strays:
        lines += ["Files credited to nobody:", *(f"  {stray}" for stray in strays)]
    lines += [
        f"To import into a gradebook: {' or '.join(map(str, uploads.values()))}.",
        f"Give each student their own page from {arguments.folder / results.FEEDBACK}.",
        f"The closing answers are in {arguments.folder / results.DISCUSSION}, for you alone.",
    ]
    return "\n".join(map(visible, lines))


def _check_target(target: Path, force: bool) -> None:
    """Refuse now what would fail after minutes of marking."""
    if target.suffix.lower() not in (".csv", ".xlsx") or target.is_dir():
        raise ValueError(f"{target}: name a file of marks that ends in .csv or .xlsx.")
    if os.path.lexists(target) and not force:
        raise ValueError(f"{target} already exists; give --marks another name, or use --force.")
    if not (target.parent.is_dir() and os.access(target.parent, os.W_OK)):
        raise ValueError(f"{target.parent} is not a folder that you can write in; choose another.")


def require_extra(*modules: str) -> None:
    """Say how to install the extra if any of these modules is missing."""
    if not all(map(find_spec, modules)):
        raise ValueError(
            'this command needs an extra; install it with: pip install "WHEEL-OR-FOLDER[labs]"'
        )
