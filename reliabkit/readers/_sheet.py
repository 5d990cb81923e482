"""Turn the rows of a plant sheet into stages."""

import re
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from reliabkit._common.limits import MAX_UNITS
from reliabkit._common.names import listed, name_key, quoted
from reliabkit._common.reading import Reading
from reliabkit._common.repair_times import OWN_CV
from reliabkit._common.time_units import conversion
from reliabkit.errors import InputError
from reliabkit.markov.plant import Plant
from reliabkit.markov.stage import Stage
from reliabkit.readers import _sheet_extras as extras
from reliabkit.readers._errors import BAD_ROWS, say
from reliabkit.readers._headings import Schema, parse_unit
from reliabkit.readers._loading import Source, read_table
from reliabkit.readers._numbers import common_unit, decimal_mark, read_counts, read_quantity
from reliabkit.readers._rules import RULES
from reliabkit.readers._sheet_review import review_columns, review_stages
from reliabkit.readers._table import Table
from reliabkit.readers._words import vocabulary

_FIELDS = vocabulary("sheet_names")
_MEAN_TIME = {"failure_rate": "mtbf", "repair_rate": "mttr"}
_RATES = "failure_rate", "mtbf", "repair_rate", "mttr"
_COUNTS = "units", "needed", "crews", "spare units"
_PLANNED = "planned_every", "planned_for", "planned_first"
_OF_A_MODE = *_RATES, "output_when_failed", "repair_distribution", "repair_cv"


class Sheet(NamedTuple):
    """The plant that a sheet describes, and the account of how the sheet was read."""

    name: str
    plant: Plant
    reading: Reading
    costs: extras.Costs | None = None
    cost_fault: str = ""  # why costs that the sheet has could not be read


def read_sheet(source: Source, missing_rate: str | None = None, **options: Any) -> Sheet:
    """Read a plant sheet with all the options of `read_plant`.

    Given `missing_rate`, a stage that lacks a rate is a bad row, and this is its remedy.
    """
    decimal, of_plant = options["decimal"], {k: options[k] for k in ("crews", "while_down")}

    def read(table: Table) -> Sheet:
        _settle_columns(table)
        table.trim(["stage", *table.among(*_COUNTS, *_RATES, *_PLANNED)])
        names = table.names("stage")
        extras.take_capacity(table, decimal)
        _share_among_modes(table, names)
        review_columns(table)
        rows, unit = _values(table, options["time_unit"], decimal)
        _require_rates(table, rows, missing_rate)
        stages = _stages(table, names, rows)
        try:
            delay = _in_unit(options["restart"], unit)
            plant = Plant(stages, time_unit=unit, restart=delay, **of_plant)
        except ValueError as error:
            raise table.error("as_given", problem=error) from None
        review_stages(table, stages)
        costs = extras.read_costs(table, names, decimal)
        # Any row may be a stage that the plant needs, so none is skipped without a warning.
        table.cautions += [f"{why}: {n:,}." for why, n in table.skipped.items() if why != BAD_ROWS]
        table.cautions += map(str, table.doubts)
        table.cautions += [table.notes.pop(0)] if table.guesses else []
        table.counted["Stages"] = len(stages)
        shape = "One row is one stage" + (", or one of its modes." if "mode" in table else ".")
        return Sheet(table.name, plant, table.reading(shape), *costs)

    schema = Schema("plant", _FIELDS, options["columns"])
    table = read_table(source, schema, options["encoding"], options["sheet"])
    for name, unit in (options["units"] or {}).items():
        if not parse_unit(str(unit)):
            raise ValueError(f"{unit!r} is not a known time unit; use one such as h or 1/year.")
        heading = table.column(name)
        table.columns[heading.position] = replace(heading, remark=unit)
    table.found = {f: [table.columns[h.position] for h in own] for f, own in table.found.items()}
    return table.settle(read, options["skip_bad_rows"])


def _in_unit(time: float | str, unit: str | None) -> float:
    """Give a time such as ``"90 min"`` in the plant's unit, which a bare number is in already."""
    if not isinstance(time, str):
        return time
    parts = re.fullmatch(r"(\d*\.?\d+) ?([a-zA-Z]*)", time.strip())
    if not parts or (parts[2] and not unit):
        raise ValueError(say("bad_restart", time=time))
    return float(parts[1]) * conversion(parts[2] or None, unit)


def _settle_columns(table: Table) -> None:
    """Settle the columns whose headings alone do not say what they are."""
    found = table.found
    if "unit" in table:  # of time, or of the plant
        field = "time_unit" if table.heading("unit").holds_units() else "stage"
        found.setdefault(field, found.pop("unit"))
    for field in table.among(*_RATES):
        found |= {f"{field} unit": [h] for h in table.unused() if h.is_unit_of(found[field][0])}
    if "train_share" not in table and found.pop("train", []):
        table.notes.append("With no column train_share, 'train' is not read: all is in series.")
    if "stage" not in table or pd.Series(table.each("stage", name_key)).is_unique:
        found.pop("mode", None)
    for field in table.among(*_PLANNED) if "planned_every" not in table else ():
        if table.heading(field).kind not in ("number", "duration"):
            del found[field]  # "Planned for" may well be the date of the next job
    # Beside "Duty" and with no total, numbers under "Standby" count the spare units.
    by_duty = table.among("units", "needed", "standby") == ["needed", "standby"]
    if by_duty and table.heading("standby").kind == "number":
        found["spare units"] = found.pop("standby")
    texts = [h for h in table.unused() if h.kind == "text" and not h.means("cost")]
    texts = [heading for heading in texts if len(heading.values) == heading.filled] or texts
    if "stage" not in table and texts and table.among(*_RATES):
        found["stage"] = texts[:1]
        answers = {f"{quoted(h.text)} names the stages": {"stage": h.text} for h in texts}
        table.ask(table.say("which_stage"), "columns", answers)


def _share_among_modes(table: Table, names: pd.Categorical) -> None:
    """Copy what describes a whole stage to all of its rows, and refuse rows that disagree."""
    modes = table.each("mode", name_key) if "mode" in table else ""
    table.refuse("stage", pd.DataFrame({0: names, 1: modes}).duplicated(), "named_twice")
    whole = set(_FIELDS).difference(_OF_A_MODE, ["stage", "mode", "time_unit"])
    for field in table.among(*sorted(whole), "spare units") if "mode" in table else ():
        blank, keys = table.blank(field), table.each(field, name_key)
        first = pd.Series(blank).groupby(names.codes).transform("idxmin")
        table.refuse(field, (keys != keys[first]) & ~blank, "modes_differ")
        table.cells[table.heading(field).position] = table[field][first].reset_index(drop=True)


def _values(table: Table, time_unit: str | None, decimal: str | None) -> tuple[pd.DataFrame, Any]:
    """Give each row's arguments of `Stage`, NaN where it has none, and their unit of time."""
    timed = table.among(*_RATES, *_PLANNED)
    mark = decimal_mark(table, [*table.among(*_COUNTS, *extras.NUMBERS), *timed], decimal)
    rows = pd.DataFrame(1, index=range(len(table)), columns=list(_COUNTS[:3]))
    for field in table.among(*_COUNTS):
        least, most = int(field != "spare units"), 10**6 if field == "crews" else MAX_UNITS
        rows[field] = read_counts(table, field, mark, least, most)
    if "spare units" in rows:
        rows["units"] = rows["needed"] + rows.pop("spare units")
    read = {f: read_quantity(table, f, mark, table.heading(f), f in _MEAN_TIME) for f in timed}
    unit = common_unit(table, read, time_unit)
    for field, quantity in read.items():
        rows[field] = quantity.to(unit)
        table.uses[table.heading(field).position] = f"{field}, {quantity.describe(unit)}"
    rows = rows.assign(**extras.arguments(table, mark))
    rows = rows.reindex(columns=rows.columns.union([*_RATES, *extras.NUMBERS, *_PLANNED]))
    rows["own_cv"] = rows["repair_distribution"].map(OWN_CV)
    for field, wrong, code in RULES["sheet"]["checks"]:
        table.refuse(field, field in table and rows.eval(wrong, engine="python"), code)
    rows["repair_cv"] = rows["repair_cv"].where(rows.pop("own_cv").isna())
    for rate, mean in _MEAN_TIME.items():
        rows[rate] = rows[rate].fillna(1 / rows.pop(mean).where(lambda time: time >= 1e-100))
    # A rate beside a mean time is often yearly, so less is needed to doubt it.
    share = 0.3 if {"failure_rate", "mttr"} <= set(timed) else 1
    odd = rows["failure_rate"] >= share * rows["repair_rate"]
    if odd.any() and any(quantity.bare.any() for quantity in read.values()):
        example = "units", {timed[0]: "year", table.among(*_RATES)[-1]: "h"}
        table.doubt("unlike_units", names=list(table.labels("stage")[odd]), option=example)
    return rows, unit


def _require_rates(table: Table, rows: pd.DataFrame, remedy: str | None) -> None:
    """Refuse a stage that lacks a rate, if there is a `remedy` and so no log to supply one."""
    # Planned work with no rates at all is a shutdown.
    shutdown = rows["planned_every"].notna() & rows[list(_MEAN_TIME)].isna().all(axis=1)
    for rate, mean in _MEAN_TIME.items() if remedy else ():
        facts: dict[str, Any] = {"rate": rate, "mean": mean, "remedy": remedy}
        if not table.among(rate, mean):
            unread = [h.text for h in table.columns if h.kind in ("number", "duration")]
            facts["numbers"] = listed(unread, 500) or "none"
            facts["totals"] = "".join(f". {d}"[:-1] for d in table.doubts if d.code == "totals")
            problem = table.about("stage", 0, "no_rate_column", **facts)
            raise InputError(f"{table.name}, {problem}.")
        table.refuse(table.among(rate, mean)[0], rows[rate].isna() & ~shutdown, "no_rate", **facts)


def _stages(table: Table, names: pd.Categorical, given: pd.DataFrame) -> list[Stage]:
    """Build a stage from each row, or from the rows of its modes, and pin any objection there."""
    rows = [{k: x for k, x in row.items() if pd.notna(x)} for row in given.to_dict("records")]
    stages: list[Any] = []
    for name, own in given.groupby(names, observed=True).indices.items():
        try:
            modes = []
            for at in own if len(own) > 1 and "mode" in table else ():
                of_mode = {field: rows[at].pop(field) for field in _OF_A_MODE if field in rows[at]}
                modes.append(Stage(table.labels("mode")[at] or name, **of_mode))
            first = rows[at := own[0]]
            stages.append(Stage.from_modes(name, modes, **first) if modes else Stage(name, **first))
        except ValueError as error:
            table.refuse(None, np.arange(len(rows)) == at, "as_given", problem=error)
    return stages
