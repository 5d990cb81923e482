"""Turn the rows of a plant sheet into stages."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from reliabkit._common.limits import MAX_UNITS
from reliabkit._common.names import name_key, quoted
from reliabkit._common.reading import Reading
from reliabkit._common.time_units import conversion
from reliabkit.errors import InputError
from reliabkit.markov.plant import Plant
from reliabkit.markov.stage import Stage
from reliabkit.markov.stagewise import UNASKED_PAUSE
from reliabkit.readers import _sheet_extras as extras
from reliabkit.readers._errors import BAD_ROWS
from reliabkit.readers._headings import Schema, parse_unit
from reliabkit.readers._loading import Source, read_table
from reliabkit.readers._numbers import common_unit, decimal_mark, read_counts, read_quantity
from reliabkit.readers._sheet_review import review_columns, review_stages
from reliabkit.readers._table import Table
from reliabkit.readers._words import vocabulary

_FIELDS = vocabulary("sheet_names")
_MEAN_TIME = {"failure_rate": "mtbf", "repair_rate": "mttr"}
_RATES = "failure_rate", "mtbf", "repair_rate", "mttr"
_COUNTS = "units", "needed", "crews", "spare units"
_PLANNED = "planned_every", "planned_for", "planned_first"
_OF_A_MODE = *_RATES, "output_when_failed", "repair_distribution", "repair_cv"
_AGREEMENT = 0.01  # a rate and its mean time, both given, may differ by this much through rounding


@dataclass(frozen=True)
class Sheet:
    """The plant that a sheet describes, and the account of how the sheet was read."""

    name: str
    plant: Plant
    reading: Reading
    costs: extras.Costs | None = None
    cost_fault: str = ""  # why costs that the sheet has could not be read


def read_sheet(
    source: Source,
    *,
    crews: int | None = None,
    while_down: str = UNASKED_PAUSE,
    columns: Mapping[str, str | None] | None = None,
    units: Mapping[str, str] | None = None,
    time_unit: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    skip_bad_rows: bool = False,
    restart: float | str = 0.0,
    missing_rate: str | None = None,
) -> Sheet:
    """Read a plant sheet with the options of `read_plant`.

    Given `missing_rate`, a stage that lacks a rate is a bad row, and this is its remedy.
    """

    def read(table: Table) -> Sheet:
        _settle_columns(table)
        table.trim(["stage", *table.among(*_COUNTS, *_RATES, *_PLANNED)])
        names = table.names("stage")
        extras.take_capacity(table, decimal)
        _share_among_modes(table, names)
        review_columns(table)
        rows, unit = _arguments(table, time_unit, decimal, missing_rate)
        stages = _stages(table, names, rows)
        try:
            delay = _in_unit(restart, unit)
            plant = Plant(stages, crews=crews, while_down=while_down, time_unit=unit, restart=delay)
        except ValueError as error:
            raise InputError(f"{table.name}: {error}.") from None
        review_stages(table, stages)
        costs = extras.read_costs(table, names, decimal)
        # Any row may be a stage that the plant needs, so none is skipped without a warning.
        table.cautions += [f"{why}: {n:,}." for why, n in table.skipped.items() if why != BAD_ROWS]
        table.cautions += [
            *map(str, table.doubts),
            *([table.notes.pop(0)] if table.guesses else []),
        ]
        table.counted["Stages"] = len(stages)
        shape = "One row is one stage" + (", or one of its modes." if "mode" in table else ".")
        return Sheet(table.name, plant, table.reading(shape), *costs)

    table = read_table(source, Schema("plant", _FIELDS, columns), encoding, sheet)
    for name, unit in (units or {}).items():
        if not parse_unit(str(unit)):
            raise ValueError(f"{unit!r} is not a known time unit; use one such as h or 1/year.")
        heading = table.column(name)
        table.columns[heading.position] = replace(heading, remark=unit)
    table.found = {f: [table.columns[h.position] for h in own] for f, own in table.found.items()}
    return table.settle(read, skip_bad_rows)


def _in_unit(time: float | str, unit: str | None) -> float:
    """Give a time such as ``"90 min"`` in the plant's unit, which a bare number is in already."""
    if not isinstance(time, str):
        return time
    parts = re.fullmatch(r"(\d*\.?\d+) ?([a-zA-Z]*)", time.strip())
    if not parts or (parts[2] and not unit):
        examples = "a number or, if the sheet states its unit of time, something like '90 min'"
        raise ValueError(f"restart must be a time, not {time!r}: {examples}")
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
        table.ask(f"there is no stage column among {table.listed_headings()}", "columns", answers)


def _share_among_modes(table: Table, names: pd.Categorical) -> None:
    """Copy what describes a whole stage to all of its rows, and refuse rows that disagree."""
    modes = table.each("mode", name_key) if "mode" in table else ""
    problem = "{cell} is named twice; give each stage one row, with its count of machines under "
    problem += "units, or give each of its rows a different mode"
    table.refuse("stage", pd.DataFrame({0: names, 1: modes}).duplicated(), problem, skippable=False)
    whole = set(_FIELDS).difference(_OF_A_MODE, ["stage", "mode", "time_unit"])
    for field in table.among(*sorted(whole), "spare units") if "mode" in table else ():
        blank, keys = table.blank(field), table.each(field, name_key)
        first = pd.Series(blank).groupby(names.codes).transform("idxmin")
        problem = "{cell} differs from an earlier row of this stage; give it once, on the first"
        table.refuse(field, (keys != keys[first]) & ~blank, problem, skippable=False)
        table.cells[table.heading(field).position] = table[field][first].reset_index(drop=True)


def _arguments(
    table: Table, time_unit: str | None, decimal: str | None, missing_rate: str | None
) -> tuple[pd.DataFrame, str | None]:
    """Give each row's arguments of `Stage`, NaN where it has none, and their unit of time."""
    timed = table.among(*_RATES, *_PLANNED)
    mark = decimal_mark(table, [*table.among(*_COUNTS, *extras.NUMBERS), *timed], decimal)
    rows = pd.DataFrame(1, index=range(len(table)), columns=list(_COUNTS[:3]))
    for field in table.among(*_COUNTS):
        least, most = int(field != "spare units"), 10**6 if field == "crews" else MAX_UNITS
        rows[field] = read_counts(table, field, mark, least, most)
    if "spare units" in rows:
        rows["units"] = rows["needed"] + rows.pop("spare units")
    table.refuse("needed", rows["needed"] > rows["units"], "{cell} exceeds the stage's units")
    read = {f: read_quantity(table, f, mark, table.heading(f), f in _MEAN_TIME) for f in timed}
    unit = common_unit(table, read, time_unit)
    for field, quantity in read.items():
        rows[field] = quantity.to(unit)
        table.uses[table.heading(field).position] = f"{field}, {quantity.describe(unit)}"
    rows = rows.reindex(columns=rows.columns.union([*_RATES, "planned_every"], sort=False))
    # Planned work with no rates at all is a shutdown.
    shutdown = rows["planned_every"].notna() & rows[list(_RATES)].isna().all(axis=1)
    for rate, mean in _MEAN_TIME.items():
        rows[rate] = _rates(table, rows[rate], rows.pop(mean))
        if missing_rate and not table.among(rate, mean):
            unread = [h.text for h in table.columns if h.kind in ("number", "duration")]
            mapped = " or ".join(map(table.how_to_map, (mean, rate)))
            problem = f"{{cell}} has no {rate} or {mean}; {missing_rate}, or map its column with "
            problem += f"{mapped}; numbers are in {', '.join(map(quoted, unread)) or 'none'}."
            problem += "".join(f" {doubt}" for doubt in table.doubts if doubt.code == "totals")
            raise InputError(f"{table.name}, {table.about('stage', 0, problem)}")
        for field in table.among(rate, mean)[:1] if missing_rate else ():
            problem = f"the stage has no {rate} or {mean}; {missing_rate}"
            table.refuse(field, rows[rate].isna() & ~shutdown, problem)
    # A rate beside a mean time is often yearly, so less is needed to doubt it.
    share = 0.3 if {"failure_rate", "mttr"} <= set(timed) else 1
    odd = rows["failure_rate"] >= share * rows["repair_rate"]
    if odd.any() and any(quantity.bare.any() for quantity in read.values()):
        example = "units", {timed[0]: "year", table.among(*_RATES)[-1]: "h"}
        table.doubt("unlike_units", names=list(table.labels("stage")[odd]), option=example)
    return rows.assign(**extras.arguments(table, mark)), unit


def _rates(table: Table, rates: pd.Series, means: pd.Series) -> pd.Series:
    """Check a column of rates and one of mean times, and fill the first from the second."""
    rate, mean = str(rates.name), str(means.name)
    if rate == "failure_rate":
        table.refuse(rate, rates < 0, "{cell} is negative; enter a rate of zero or more")
    else:
        table.refuse(rate, rates <= 0, "{cell} is not positive; enter a rate above zero")
    table.refuse(mean, means < 1e-100, "{cell} is not positive; enter a time above zero")
    problem = f"{{cell}} disagrees with this row's {rate}, which should be its inverse"
    table.refuse(mean, abs(rates * means - 1) > _AGREEMENT, f"{problem}; keep one of them")
    return rates.fillna(1 / means.mask(means < 1e-100))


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
            table.refuse(None, np.arange(len(rows)) == at, str(error))
    return stages
