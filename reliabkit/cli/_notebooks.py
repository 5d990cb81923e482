"""The ``notebooks`` subcommand."""

import argparse
import os
import shlex
import subprocess
from importlib.util import find_spec
from pathlib import Path

from reliabkit.cli._report.blocks import visible


def add_command(commands: argparse._SubParsersAction) -> None:
    """Describe the subcommand to the parser."""
    notebooks = commands.add_parser(
        "notebooks",
        help="copy the book's notebooks and data into a folder",
        description="Copy the book's notebooks and data, template files included, into a folder.",
        allow_abbrev=False,
    )
    notebooks.add_argument("folder", metavar="DIR", type=Path, help="made if it does not exist")
    notebooks.add_argument("--students", action="store_true", help="leave out the solutions")
    notebooks.add_argument("--force", action="store_true", help="overwrite files of the same name")
    notebooks.set_defaults(run=_notebooks)


def _notebooks(arguments: argparse.Namespace) -> str:
    from reliabkit.cli._copy_book import copy_book

    count = copy_book(arguments.folder, force=arguments.force, students=arguments.students)
    lines = [
        f"Wrote {count:,} files to {visible(str(arguments.folder))}. The notebooks are in book, "
        "and the template files in data/examples."
    ]
    if find_spec("jupyterlab") is None or find_spec("surpyval") is None:
        lines += [
            "To run them, first install the extra, from reliabkit's wheel or folder:",
            '  pip install "WHEEL-OR-FOLDER[notebooks]"',
        ]
    join = subprocess.list2cmdline if os.name == "nt" else shlex.join
    command = join(["jupyter", "lab", os.path.abspath(arguments.folder)])
    return "\n".join(
        [*lines, "Open the book, and begin at book/intro.ipynb:", f"  {visible(command)}"]
    )
