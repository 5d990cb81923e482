"""A recipe: all that must be known to read one plant's export, as a short TOML file.

``recipe.toml`` beside this module lists what a recipe may hold, with the comments that explain it.
"""

import json
import os
import re
import textwrap
import tomllib
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

from reliabkit._common.names import listed, quoted
from reliabkit.errors import InputError
from reliabkit.readers._contents import key_of
from reliabkit.readers._sources import read_bytes
from reliabkit.readers._text import decode

__all__ = ["Recipe"]

FORMAT = 1
SOURCE = "(file or sheet)"  # the heading of a column that is added to a log of several parts
_MOST_LINES = 40
_LAYOUT = tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))
_TABLES = _LAYOUT["tables"]
SETTINGS: dict[str, dict[str, Any]] = _LAYOUT["settings"]
MEANINGS: dict[str, str] = _TABLES["columns"]["choices"]
CLASSES: dict[str, str] = _TABLES["labels"]["choices"]
UNITS: dict[str, str] = _TABLES["units"]["offered"]
SHAPES: dict[str, str] = _LAYOUT["shapes"]
ROWS: dict[str, dict[str, Any]] = _LAYOUT["rows"]


@dataclass
class Recipe:
    """How to read a log. Each attribute is a table of the TOML file, keyed by heading.

    Attributes
    ----------
    settings : dict
        The entries above the first table, such as ``each_row`` and ``day_first``.
    sheets : dict
        Whether each worksheet is ``"read"`` or ``"unused"``.
    columns : dict
        The meaning of each column.
    units : dict
        The unit of each column of times.
    labels : dict
        For each column of labels, the class of each label.
    patterns : dict
        Likewise for labels that are not listed, where ``*`` is any text.
    spellings : dict
        For a column, cells and what to read in their place.
    only : dict
        For a column, the values of the rows to keep.
    exclude : dict
        For a column, the values of the rows to leave out.
    service : dict
        For a machine, when its service began and ended.

    Examples
    --------
    >>> Recipe.from_toml('format = 1\\n[columns]\\nHours = "uptime"').columns
    {'Hours': 'uptime'}
    """

    settings: dict[str, Any] = field(default_factory=dict)
    sheets: dict[str, str] = field(default_factory=dict)
    columns: dict[str, str] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    labels: dict[str, dict[str, str]] = field(default_factory=dict)
    patterns: dict[str, dict[str, str]] = field(default_factory=dict)
    spellings: dict[str, dict[str, str]] = field(default_factory=dict)
    only: dict[str, list[Any]] = field(default_factory=dict)
    exclude: dict[str, list[Any]] = field(default_factory=dict)
    service: dict[str, list[Any]] = field(default_factory=dict)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """Read a recipe from its file."""
        name, data = read_bytes(path)
        return cls.from_toml(decode(data, name, None)[0], name)

    @classmethod
    def from_toml(cls, text: str, name: str = "The recipe") -> Self:
        """Read a recipe from text, and refuse any entry that is wrong."""
        try:
            entries = tomllib.loads(text.removeprefix("\ufeff"))
            if entries.pop("format", None) != FORMAT:
                raise ValueError(f"this version of reliabkit reads recipes with format = {FORMAT}")
            recipe = cls(entries, **{table: entries.pop(table, {}) for table in _TABLES})
            recipe.check()
            named = {*recipe.units, *recipe.labels, *recipe.patterns}
            if stray := sorted(named - {*recipe.columns}):
                raise ValueError(f"{listed(stray)} is not among the headings under [columns]")
        except ValueError as error:
            raise InputError(f"{name}: {str(error).rstrip('.')}.") from None
        return recipe

    def check(self) -> None:
        """Raise a ValueError for the first entry that a recipe cannot hold."""
        for key, value in self.settings.items():
            if key not in SETTINGS:
                raise ValueError(f"{quoted(key)} is not among {listed([*SETTINGS, *_TABLES], 40)}")
            _check(key, value, SETTINGS[key]["example"], SETTINGS[key].get("choices"))
        for table, layout in _TABLES.items():
            choices = CLASSES if table == "patterns" else layout.get("choices")
            for title, entries in self._parts(table).items():
                _check(f"[{title}]", entries, {})
                for key, value in entries.items():
                    if key in SETTINGS and isinstance(value, bool):
                        raise ValueError(f"{key} is a setting; move it above the first table")
                    like = [] if layout.get("list") else ""
                    _check(f"{quoted(key)} under [{title}]", value, like, choices)
        spans = [self.settings.get("window", "  "), *self.service.values()]
        if any(len(span) != 2 for span in spans):
            raise ValueError("a window or a time in service must be a pair: [start, end]")

    def having(self, *meanings: str) -> list[str]:
        """List the headings of the columns that have one of some meanings."""
        return [text for text, own in self.columns.items() if set(own.split(" and ")) & {*meanings}]

    def edges(self) -> list[Any]:
        """List the ends of the window and of each machine's service; ``""`` is an open one."""
        spans = [self.settings.get("window", ("", "")), *self.service.values()]
        return [edge for span in spans for edge in span]

    def classes_of(self, column: str, labels: Iterable[str]) -> list[str]:
        """Look up the class of some labels of a column; ``""`` for one that has none."""
        find = finder(self.labels.get(column, {}), self.patterns.get(column, {}), key_of)
        return [find(label) or "" for label in labels]

    def to_toml(self, remarks: Mapping[tuple[str, str], str] | None = None) -> str:
        """Write the commented file. `remarks` follow the labels, by column and label."""
        lines = [_comment(_LAYOUT["opening"]), f"format = {FORMAT}", ""]
        for key, layout in SETTINGS.items():
            line = f"{key} = {written(self.settings.get(key, layout['example']))}"
            lines += [_comment(layout["about"])] * bool(layout["about"])
            lines.append(line if key in self.settings else f"# {line}")
        for table, layout in _TABLES.items():
            if table == "sheets" and not self.sheets:
                continue
            lines += ["", _comment(layout["about"])]
            if isinstance(choices := layout.get("choices"), dict):
                lines += [f"#   {written(choice)}: {about}" for choice, about in choices.items()]
            for title, entries in self._parts(table).items():
                lines.append(f"[{title}]")
                for key, value in entries.items():
                    remark = table == "labels" and (remarks or {}).get((title, key))
                    lines.append(f"{written(key)} = {written(value)}" + (remark or ""))
            if not getattr(self, table) and "example" in layout:
                lines.append(textwrap.indent(layout["example"], "# "))
        return "\n".join(lines) + "\n"

    def _parts(self, table: str) -> dict[str, Any]:
        """Return the entries of a table, or of each table within it, by title."""
        entries = getattr(self, table)
        if not (_TABLES[table].get("nested") and isinstance(entries, dict)):
            return {table: entries}
        return {f"{table}.{written(column)}": own for column, own in entries.items()}


def written(value: Any) -> str:
    """Write a value as TOML. Whatever text holds, it stays one string on one line."""
    text = json.dumps(value, ensure_ascii=False, default=str)
    return "".join(c if c.isprintable() else f"\\U{ord(c):08x}" for c in text)


def finder(exact: dict, patterns: dict, key: Callable) -> Callable[[str], str | None]:
    """Return a search for a text's entry: as written, by its `key`, or by a pattern with ``*``.

    A ``*`` in a pattern's entry stands for what the pattern's own matched.
    """
    loose = {key(text): entry for text, entry in exact.items()}
    forms = {re.escape(text).replace(r"\*", "(.*)"): entry for text, entry in patterns.items()}

    def find(text: str) -> str | None:
        tried = ((re.fullmatch(form, text, re.I), entry) for form, entry in forms.items())
        matched = (entry.replace("*", "".join(match.groups())) for match, entry in tried if match)
        return exact.get(text, loose[key(text)]) if key(text) in loose else next(matched, None)

    return find


def not_covered(name: str, what: str, title: str, keys: Sequence[str], value: str) -> InputError:
    """Return the error for things that a recipe does not cover, with the lines to add."""
    lines = [f"  {written(key)} = {written(value)}" for key in keys[:_MOST_LINES]]
    lines += [f"  and {len(keys) - _MOST_LINES:,} more"] * (len(keys) > _MOST_LINES)
    opening = f"{name}: the recipe lacks a {what}. Add under [{title}], with the right value:"
    return InputError("\n".join([opening, *lines]))


def _comment(text: str) -> str:
    return textwrap.fill(text, 100, initial_indent="# ", subsequent_indent="# ")


def _check(what: str, value: Any, like: Any, choices: Any = None) -> None:
    if type(value) is not type(like) and (type(value), type(like)) != (int, float):
        kinds = {str: "text in quotes", bool: "true or false", list: "a [list]", dict: "a table"}
        raise ValueError(f"{what} must be {kinds.get(type(like), 'a number')}")
    if choices and value not in choices:
        raise ValueError(f"{what} is {quoted(value)}; choose one of {listed([*choices], 40)}")
