"""Read a plant sheet's optional columns. Without any of them, it is a sheet of the first format."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from reliabkit._common.names import quoted
from reliabkit.readers._contents import key_of
from reliabkit.readers._errors import fault_lines, question
from reliabkit.readers._headings import squash
from reliabkit.readers._numbers import decimal_mark, read_numbers, read_quantity
from reliabkit.readers._table import Table
from reliabkit.readers._words import vocabulary
from reliabkit.readers._workbooks import Percentage

Costs = dict[str, dict[str, float]]

_COSTS = {"spare_cost": "spare", "crew_cost": "crew", "faster_repair_cost": "faster repair"}
_SHARES = "common_cause", "repair_cv", "output_when_failed", "train_share", "catch_up"
NUMBERS = "output_share", "tank_hours", *_SHARES
_PER_CENT = r"(?i)\s*(%|per ?cent|pct)\W*$"
_CURRENCY = r"\s*[$¢-¥֏؋৲৳૱௹฿៛₠-₿﷼＄￠￡￥￦]\s*|^([A-Z]{3}|Rs\.?|kr\.?)\s*|\s*([A-Z]{3}|kr\.?)$"
_NOT_YEARLY = re.compile(r"(?:/|per)\s*(?:mo|week|wk|d|h)|monthly|weekly|daily|hourly", re.I)


def arguments(table: Table, mark: str) -> dict[str, Any]:
    """Give these columns as arguments of `Stage`, with NaN for an empty cell."""
    found: dict[str, Any] = {f: _choices(table, f) for f in ("standby", "repair_distribution")}
    if "output_share" in table:
        found["output_share"] = _output_shares(table, mark)
    found |= {field: _shares(table, field, mark) for field in table.among(*_SHARES)}
    for heading in map(table.heading, table.among("tank_hours")):
        found["tank_hours"] = read_quantity(table, "tank_hours", mark, heading).to("h")
    if "train" in table:
        spelt: dict[str, str | None] = {"": None}
        found["train"] = table.each("train", lambda text: spelt.setdefault(key_of(text), text))
    return found


def _choices(table: Table, field: str) -> np.ndarray:
    """Read a column of the words that the vocabulary has for it. The first is the default."""
    meant = {squash(w): key for key, words in vocabulary(field).items() for w in (key, *words)}
    meant[""] = next(iter(meant.values()))
    if field not in table:
        return np.full(len(table), meant[""], dtype=object)
    chosen = table.each(field, lambda text: meant.get(squash(key_of(text)).removesuffix(field), ""))
    table.refuse(field, chosen == "", f"no_{field}")
    return chosen


def _plain(table: Table, field: str, mark: str, signs: str) -> np.ndarray:
    """Read a column of numbers that are no times, without their `signs`."""
    numbers = read_numbers(table, field, mark, signs=signs)
    table.refuse(field, numbers.stated, "time_for_number")
    return numbers.values


def _marked(cells: Any) -> np.ndarray:
    """Mark the cells that are in per cent."""
    return np.array([type(c) is Percentage or re.search(_PER_CENT, str(c)) for c in cells], bool)


def _shares(table: Table, field: str, mark: str) -> np.ndarray:
    """Read a column of shares, each a number or a percentage."""
    values, cells = _plain(table, field, mark, _PER_CENT), table[field]
    # A workbook's percentage is stored as the share itself.
    stored = np.array([isinstance(cell, Percentage) for cell in cells])
    per_cent = _marked(cells) | _marked([table.heading(field).text])
    return np.where(per_cent & ~stored, (values / 100).round(14), values)


def _output_shares(table: Table, mark: str) -> np.ndarray:
    field = "output_share"
    given, marked = _shares(table, field, mark), _marked(table[field])
    headed = _marked([table.heading(field).text])
    table.refuse(field, (given < 1e-6) | ((given > 1) & ~marked & ~headed), "no_output", mark=mark)
    table.refuse(field, (given <= 0.01) & ~marked & headed, "share_for_per_cent")
    return np.minimum(given, 1)  # a unit of 120% makes full output


def take_capacity(table: Table, decimal: str | None) -> None:
    """Make ``capacity`` the output share if it is in per cent, and leave it unread otherwise."""
    for heading in table.found.pop("capacity", []):
        cells = table[heading][~table.blank(heading)]
        per_cent = re.search(_PER_CENT, heading.text) or (len(cells) and _marked(cells).all())
        if per_cent and "output_share" not in {*table.found, *table.schema.mapping}:
            table.found["output_share"] = [heading]
            if not _if_readable(table, ["output_share"], decimal, _output_shares)[1]:
                table.notes.append(table.say("capacity", text=quoted(heading.text)))


def read_costs(table: Table, names: Any, decimal: str | None) -> tuple[Costs | None, str]:
    """Give the costs by kind and stage, if there are any, or else why they cannot be read."""
    fields = table.among(*_COSTS)

    def read(trial: Table, mark: str) -> Costs:
        costs, units = {}, {""}
        for field in fields:
            amounts, remark = _plain(trial, field, mark, _CURRENCY), trial.heading(field).remark
            units.add(squash(remark))
            trial.refuse(field, bool(_NOT_YEARLY.search(remark)), "not_yearly")
            trial.refuse(field, len(units) > 2, "unlike_costs")
            trial.refuse(field, amounts < 0, "negative_cost")
            costs[_COSTS[field]] = pd.Series(amounts, list(names)).dropna().to_dict()
        return costs

    costs, fault = _if_readable(table, fields, decimal, read) if fields else ({}, "")
    return costs if any(costs.values()) and not fault else None, fault


def _if_readable(table: Table, fields: list[str], decimal: str | None, read: Callable) -> tuple:
    """Read some columns that the plant can do without. If that fails, give a warning instead.

    Return what `read` makes of a table and its decimal mark, and the warning if there is one.
    """
    trial, others = table.copy(), table.among("failure_rate", "mtbf", "repair_rate", "mttr")
    trial.faults, trial.questions = [], {}
    result = read(trial, decimal_mark(trial, fields + others, decimal))
    asked = (question(*each) for each in trial.questions.items())
    if reasons := " ".join([*asked, *fault_lines(trial.faults, table.rows, 5)]):
        texts = " and ".join(quoted(table.found.pop(field)[0].text) for field in fields)
        table.cautions.append(f"Not read: {texts}. In {reasons}")
    return result, reasons and table.cautions[-1]
