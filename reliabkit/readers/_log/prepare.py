"""Set a table out as a recipe says: which rows are data, and which column has each meaning."""

from dataclasses import replace
from functools import reduce

import numpy as np
import pandas as pd

from reliabkit._common.names import listed, name_key, quoted
from reliabkit.readers._contents import key_of, tidy_name
from reliabkit.readers._headings import Heading
from reliabkit.readers._numbers import read_counts
from reliabkit.readers._table import Table
from reliabkit.readers.recipe import CLASSES, MEANINGS, Recipe, finder, not_covered, written

DATE_PARTS = "the year", "the month", "the day", "the hour", "the minute"
TIMES = "start", "start time", "end", "end time", "uptime", "uptime at most", "downtime"


def prepare(table: Table, recipe: Recipe) -> None:
    """Respell and filter the cells, give each meaning its column, and drop what is no data."""
    for text, spellings in recipe.spellings.items():
        patterns, heading = {k: v for k, v in spellings.items() if "*" in k}, table.column(text)
        new = pd.Series(table.each(heading, finder(spellings, patterns, name_key)), dtype=object)
        table.cells[heading.position] = new.mask(new.isna(), table[heading].astype(object))
    for heading in map(table.column, recipe.settings.get("fill_down", ())):
        above = np.maximum.accumulate(np.arange(len(table)) * ~table.blank(heading, [""]))
        table.cells[heading.position] = table[heading].iloc[above].reset_index(drop=True)
    unwanted = np.zeros(len(table), dtype=bool)
    for filters, word in (recipe.only, "only"), (recipe.exclude, "not"):
        for text, values in filters.items():
            keys, heading = [key_of(tidy_name(value)) for value in values], table.column(text)
            unwanted |= np.isin(table.each(heading, key_of), keys, invert=word == "only")
            table.notes.append(f"Filter on {quoted(text)}: {word} {listed(values)}.")
            if recipe.columns[heading.text] == "unused":
                table.uses[heading.position] = "filter"
    if unwanted.all() and len(table):
        raise table.header_error("all_filtered")
    table.drop(unwanted, "Rows filtered out")
    table.columns = [replace(h, remark=recipe.units.get(h.text, h.remark)) for h in table.columns]
    table.found = {
        "time_unit" if meaning == "unit" else meaning: [_combined(table, meaning, own)]
        for meaning in MEANINGS
        if meaning != "unused" and (own := table.headed(recipe.having(meaning)))
    }
    if not table.among(*TIMES):
        raise table.header_error("no_time_column")
    lengths = table.headed(recipe.having("uptime", "downtime", "one machine"))
    table.trim([*table.among("equipment", *TIMES), *lengths])
    if "revision" in table:
        number = pd.Series(read_counts(table, "revision", ".", least=0))
        order = table["order"].mask(table.blank("order"))
        table.drop((number < number.groupby(order).transform("max")).to_numpy(), "Older revisions")
    for heading in table.headed(recipe.having("status")):
        table.drop(classes_in(table, recipe, heading) == "skipped", "Cancelled rows")
    if table.found.pop("one machine", None):
        _stack(table, table.headed(recipe.having("one machine")))


def _stack(table: Table, own: list[Heading]) -> None:
    """Where each machine has a column of downtime, give each stop a row of its own."""
    units = {heading.remark for heading in own} - {""}
    if len(units) > 1 or table.among("downtime", "equipment"):
        raise table.header_error("not_one_machine")
    stopped = np.column_stack([~table.nought(heading) for heading in own])
    table.drop(~(some := np.asarray(stopped.any(axis=1))), "Rows with no stop")
    rows, which = np.nonzero(stopped[some])
    lengths = np.column_stack([table[h].to_numpy(object) for h in own])[rows, which]
    table.cells = {at: cells[rows].reset_index(drop=True) for at, cells in table.cells.items()}
    table.cells[own[0].position] = pd.Series(lengths, dtype=object)
    table.places = table.places[rows]
    table.found["downtime"] = [replace(own[0], remark=min(units, default=""))]
    table.found["equipment"] = [names := Heading(-1, "the headings", "")]
    table.cells[names.position] = pd.Series([own[at].text for at in which], dtype=object)
    table.uses |= {heading.position: "downtime of that machine" for heading in own}


def _combined(table: Table, meaning: str, own: list[Heading]) -> Heading:
    """Put in the first of several columns what they say together."""
    if len(own) == 1 or meaning in ("label", "status", "uptime", "downtime", "one machine"):
        return own[0]
    whole = replace(own[0], text=" + ".join(heading.text for heading in own))
    texts = {h: pd.Series(table.labels(h)).astype(object) for h in own}
    if parts := {h.remark: texts[h] for h in own if h.remark in DATE_PARTS}:
        year, month, day = (parts.get(part, "") for part in DATE_PARTS[:3])
        cells = year + "-" + month + "-" + (day if "the day" in parts else "1")
        cells = cells.str.replace(r"^(\d\d)-", r"20\1-", regex=True).replace("--", "")
        if (hour := parts.get("the hour")) is not None:
            minute = parts["the minute"].str.zfill(2) if "the minute" in parts else "00"
            cells = (cells + " " + hour + ":" + minute).where(hour != "", cells)
        whole = replace(whole, remark="", kind="date")
    elif meaning in ("equipment", "cause", "order"):
        cells = reduce(lambda a, b: a + " " + b, texts.values()).str.strip()
    else:
        cells = reduce(lambda a, b: a.where(a.notna() & ~a.isin([""]), b), (table[h] for h in own))
    table.cells[whole.position] = cells.astype(object)
    table.uses |= {heading.position: f"part of the {meaning}" for heading in own[1:]}
    return whole


def classes_in(table: Table, recipe: Recipe, heading: Heading) -> pd.Categorical:
    """Return the class of each row's label in a column, and refuse a label that has none."""
    labels, status = table.labels(heading), recipe.columns[heading.text] == "status"
    classes = pd.Series(recipe.classes_of(heading.text, labels.categories), labels.categories)
    if new := list(classes.index[classes == ""]):
        title = f"labels.{written(heading.text)}"
        raise not_covered(table.name, "label", title, new, "kept" if status else "failure")
    groups = {kind: list(classes.index[classes == kind]) for kind in CLASSES}
    uses = "; ".join(f"{kind} if {listed(own, 6)}" for kind, own in groups.items() if own)
    table.uses[heading.position] = f"{'status' if status else 'type'}: {uses}"
    return pd.Categorical(classes)[labels.codes]
