"""Write an analysis as strict JSON, in which a value that is not finite is null."""

import json
import math
from typing import Any

import numpy as np
import pandas as pd

from reliabkit.cli._report.analysis import Analysis, period_of
from reliabkit.cli._report.plant_results import REPAIR_CUT, PlantResults
from reliabkit.decisions import Plan


def as_json(analysis: Analysis) -> str:
    """Return one JSON object, with each entry of a list on a line of its own."""
    document: dict[str, Any] = {name: _finite(value) for name, value in analysis.measures.items()}
    document["time_unit"] = analysis.time_unit
    found = analysis.results.long_run.method if analysis.results else "exact"
    document["unavailability_method"] = None if document["unavailability"] is None else found
    document |= _log(analysis)
    document |= _plant(analysis.results, analysis.sheet_weight) if analysis.results else {}
    document["doubts"] = list(map(str, analysis.doubts))
    document |= {"warnings": analysis.warnings, "notes": analysis.notes}
    # Laid out here because json's own indentation is several times slower on long lists.
    encode = json.JSONEncoder(allow_nan=False).encode
    entries = []
    for key, value in document.items():
        if value and isinstance(value, list) and isinstance(value[0], str | dict):
            entries.append(f'  "{key}": [\n    ' + ",\n    ".join(map(encode, value)) + "\n  ]")
        else:
            entries.append(f'  "{key}": {encode(value)}')
    return "{\n" + ",\n".join(entries) + "\n}"


def _plant(results: PlantResults, sheet_weight: float) -> dict[str, Any]:
    plan, before = results.plan, results.without_spread
    shares = results.long_run.output_distribution.items()
    return {
        "shared_crews": results.plant.crews,
        "while_down": results.plant.while_down,
        "restart": results.plant.restart,
        "sheet_weight": sheet_weight,
        "stages": _records(results.stages, "name"),
        "repair_cut": REPAIR_CUT,
        "improvements": None if results.improvements is None else _records(results.improvements),
        "output_distribution": [{"output": x, "share_of_time": share} for x, share in shares],
        "year": results.year,
        "extra_crew": results.extra_crew and results.extra_crew._asdict(),
        "plan": plan and _plan(plan),
        "repair_spread": before
        and {
            "stages": results.spread_stages,
            "unavailability_without": before.unavailability,
            "production_availability_without": before.production_availability,
        },
    }


def _plan(plan: Plan) -> dict[str, Any]:
    best, *tied = (
        [{"stage": stage, "improvement": kind} for stage, kind in own]
        for own in (plan.improvements, *plan.tied_with)
    )
    figures = "cost", "hours_saved", "hours_error", "profit", "proved"
    return {"improvements": best, **{key: getattr(plan, key) for key in figures}, "tied_with": tied}


def _log(analysis: Analysis) -> dict[str, Any]:
    log, limits, total, account = analysis.log, analysis.interval, analysis.pooled, analysis.account
    if log is None or total is None or account is None or analysis.equipment is None:
        return {}
    period, trend, equipment = period_of(log), analysis.trend, analysis.equipment
    repairs_alone = not (log.window or total["operating_time"] or total["failures"])
    if repairs_alone:
        equipment = equipment.assign(failures=equipment["repairs"])
    return {
        "interval": limits and [_finite(limits.lower), _finite(limits.upper)],
        "level": analysis.level,
        "method": limits and limits.method,
        "failures": int(total["repairs" if repairs_alone else "failures"]),
        "downtime": _finite(total["downtime"]),
        "planned_downtime": _finite(total.get("planned_downtime", 0.0) + 0 * total["downtime"]),
        **{name: _finite(mean) for name, mean in total.filter(regex="^mtbf|^mttr").items()},
        "period": period and [moment.isoformat() for moment in period],
        **{
            f"by_{key}": _records(table, key)
            for key, table in (("cause", analysis.by_cause), ("month", analysis.by_month))
            if table is not None
        },
        "columns": dict(account.columns),
        "rows": account.rows,
        "trend": trend and {name: _finite(value) for name, value in trend.items()},
        "fits": [
            {
                "family": fit.family,
                "parameters": fit.parameters,
                "limits": {name: list(map(_finite, pair)) for name, pair in bounds.items()},
                "aic": fit.aic,
            }
            for fit, bounds in analysis.fits
        ]
        or None,
        "equipment": _records(equipment, "name"),
    }


def _finite(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None


def _records(table: pd.DataFrame, key: str | None = None) -> list[dict[str, Any]]:
    """List a table's rows, each with its label under `key`, if that is given."""
    columns = {key: table.index.tolist()} if key else {}
    for name, column in table.items():
        known = np.isfinite(column) if column.dtype.kind == "f" else column.notna()
        columns[name] = column.astype(object).where(known, None).tolist()
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
