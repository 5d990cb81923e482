"""Read a class list as a spreadsheet saves it, or as Moodle or Canvas exports it."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from reliabkit._common.names import name_key
from reliabkit.readers.tables import Schema, Table, read_table, tidy_name, vocabulary

_LONGEST_ID = 60
_ROUNDED = r"\d[.,]\d+[Ee]\+\d+"
# The columns by which each platform knows a student. They are kept, to go back with the marks.
CANVAS_COLUMNS = ("Student", "ID", "SIS User ID", "SIS Login ID", "Section")
MOODLE_COLUMNS = ("ID number", "Email address")


class Student(NamedTuple):
    """One row of a roster."""

    id: str
    name: str
    platform: Mapping[str, str] = {}


def file_id(student_id: str) -> str:
    """Spell an id so that any system takes it in a file's name."""
    return re.sub(r"[^\w.@-]", "_", student_id)


def read_roster(
    path: Path,
    columns: Mapping[str, str | None] | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> tuple[list[Student], list[str]]:
    """Return the students, and notes on how the file was read."""
    table = read_table(path, Schema("roster", vocabulary("roster_names"), columns), encoding, sheet)
    return table.settle(_students, skip_bad_rows=False)


def _platform_columns(table: Table) -> dict[str, Any]:
    """Allow for the habits of a platform's export, and return the headings that it will need."""
    listed = {h.text: h for h in table.columns if h.text in CANVAS_COLUMNS + MOODLE_COLUMNS}
    if {"Student", "SIS Login ID"} <= set(listed):
        others = table[listed["Student"]].isin(["", "Points Possible", "Student, Test"])
        table.drop(others.to_numpy())
        table.notes.append(f"Canvas's rows that are not students, skipped: {others.sum()}.")
    ids = [heading.text for heading in table.found.get("id", [])] or ["ID number"]
    if "Email address" in listed and "ID number" in ids and "id" not in table.schema.mapping:
        # Moodle's ID number is optional, and often empty.
        is_full = "ID number" in listed and not table.blank(listed["ID number"]).any()
        table.found["id"] = [listed["ID number" if is_full else "Email address"]]
    return listed


def _students(table: Table) -> tuple[list[Student], list[str]]:
    listed = _platform_columns(table)
    parts = ["name"] if "name" in table else table.among("first_name", "last_name")
    fields = ["id", *parts]
    headings = [table.heading(field).text for field in fields]
    table.drop(table["id"].isin(headings[:1]).to_numpy(), "Repeated headings")
    if not len(table):
        raise table.header_error("no_students")
    ids, *names = ([tidy_name(cell) for cell in table[field]] for field in fields)
    keys = [name_key(file_id(each)) for each in ids]
    table.refuse("id", [not each for each in ids], "no_id")
    table.refuse("id", [bool(re.fullmatch(_ROUNDED, each)) for each in ids], "rounded_id")
    table.refuse("id", [len(each) > _LONGEST_ID for each in ids], "long_id")
    table.refuse("id", [keys.count(key) > 1 for key in keys], "shared_id")
    # No student may be left out, so the message must not offer to skip rows.
    table.faults = [fault._replace(skippable=False) for fault in table.faults]
    kept = [{t: tidy_name(table[h].iloc[i]) for t, h in listed.items()} for i in range(len(ids))]
    rows = zip(ids, kept, *names, strict=True)
    students = [Student(each, " ".join(words).strip(), known) for each, known, *words in rows]
    source = " and ".join(map(repr, headings[1:])) or "no column"
    return students, [f"Ids were read from {headings[0]!r}, and names from {source}.", *table.notes]
