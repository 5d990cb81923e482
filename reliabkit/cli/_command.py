"""The ``reliabkit`` command. Each subcommand has a module of its own."""

import argparse
import io
import os
import sys
from collections.abc import Sequence
from typing import NoReturn

from reliabkit import __version__
from reliabkit.cli import _analyze, _exam, _labs, _notebooks
from reliabkit.cli._report.blocks import visible

__all__ = ["main"]

_BAD_INPUT = 2
# Each module's add_command sets `run`, which takes the arguments and returns the text to print.
_SUBCOMMANDS = (_analyze, _notebooks, _labs, _exam)


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line on `argv`, or on ``sys.argv``, and return the exit status.

    Examples
    --------
    >>> main(["analyze", "no-such-file.csv"])
    2
    """
    for stream in sys.stdout, sys.stderr:
        if isinstance(stream, io.TextIOWrapper):
            # A name need not fit the terminal's code page.
            stream.reconfigure(errors="backslashreplace")
    try:
        arguments = parse(sys.argv[1:] if argv is None else argv)
        print(arguments.run(arguments), flush=True)
    except BrokenPipeError:  # as after `| head`; Python would complain again when it exits
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except OSError as error:
        path = "output" if error.filename is None else error.filename or "''"
        return _fail(f"{path}: {error.strerror or error}; check the path and its permissions.")
    except ValueError as error:
        return _fail(str(error))
    except KeyboardInterrupt:
        return 130
    return 0


def parse(words: Sequence[str]) -> argparse.Namespace:
    """Read a command's words. They stay in the result, with the means to read others."""
    return _parser().parse_args(words, argparse.Namespace(words=list(words), parse=parse))


def _fail(message: str) -> int:
    print("reliabkit: " + "\n".join(map(visible, message.split("\n"))), file=sys.stderr)
    return _BAD_INPUT


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise ValueError(f"{message}; see '{self.prog} --help'.")


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="reliabkit",
        description="Reliability and availability of process plants.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"reliabkit {__version__}")
    commands = parser.add_subparsers(required=True, title="commands")
    for subcommand in _SUBCOMMANDS:
        subcommand.add_command(commands)
    return parser
