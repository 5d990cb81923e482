"""Compute everything that the summary, the JSON and the report show."""

from argparse import Namespace
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from reliabkit._common.doubts import Caveat, Doubt
from reliabkit._common.reading import Reading
from reliabkit._common.time_units import conversion
from reliabkit.cli._report import plant_results
from reliabkit.cli._report.plant_results import Money, PlantResults
from reliabkit.errors import AccuracyError, TooLargeError
from reliabkit.markov.plant import Plant
from reliabkit.readers.tables import Sheet
from reliabkit.stats.estimation import check_assumptions, estimate_equipment, fit_plant
from reliabkit.stats.intervals import Interval, availability_interval
from reliabkit.stats.lifetimes import FAMILIES, Fit, fit_distribution
from reliabkit.stats.log import Account, Log, bounds_of, history_of
from reliabkit.stats.records import Record, with_spread

_MOST_FITTED = 20_000  # times; of more, that many evenly ranked ones are fitted
_SPREAD = (
    "The log's repair times vary more, or less, than these figures assume, which can change the "
    "availability of a plant with spare units or shared crews."
)


@dataclass
class Analysis:
    """The results for a plant, a log, or both. A measure that has no value is NaN."""

    measures: dict[str, float]
    time_unit: str | None
    level: float
    sheet_weight: float
    plant: Plant | None = None  # at the log's rates, where there is a log
    log: Log | None = None
    interval: Interval | None = None
    stages: pd.DataFrame | None = None
    results: PlantResults | None = None
    equipment: pd.DataFrame | None = None
    pooled: pd.Series | None = None  # the columns of `equipment`, over all of it
    sheet: Reading | None = None
    account: Account | None = None
    doubts: tuple[Doubt, ...] = ()
    by_cause: pd.DataFrame | None = None
    by_month: pd.DataFrame | None = None
    # For a log that times only running or only repairs: its fits with their limits, and its trend.
    fits: list[tuple[Fit, dict[str, tuple[float, float]]]] = field(default_factory=list)
    trend: dict[str, float] | None = None
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    plain: dict[str, str] = field(default_factory=dict)  # warnings as a manager's copy has them


def analyse(
    sheet: Sheet | None, log: Log | None, money: Money, method: str, options: Namespace
) -> Analysis:
    """Analyse a plant at its own rates or at a log's, or else a log's equipment.

    Of the command's `options`, it reads the level, the repair spread, the sheet's weight and the
    years.
    """
    plant, unshaped = sheet.plant if sheet else None, None
    level, weight, spread = options.level or 0.95, options.sheet_weight or 0, options.repair_spread
    result = Analysis({}, plant.time_unit if plant else None, level, weight, plant, log)
    if sheet is not None:
        result.sheet = sheet.reading
        result.notes += [f"Plant sheet: {note}" for note in sheet.reading.notes]
        result.warnings += [f"Plant sheet: {warning}" for warning in sheet.reading.warnings]
    if log is not None:
        result.time_unit = result.time_unit or log.time_unit
        result.account = log.account(plant)
        result.doubts = result.account.doubts
        result.by_cause, result.by_month = log.by_cause(plant), log.by_month(plant)
        result.equipment = estimate_equipment(log, plant, level=level)
        result.pooled = pooled = estimate_equipment(log, plant, level=level, pooled=True).iloc[0]
        result.notes += result.account.notes
        result.warnings += result.account.warnings
        if plant is None and (np.isnan(pooled["downtime"]) or not pooled["operating_time"]):
            if not pooled["operating_time"]:
                pooled[["mtbf", "mtbf_lower", "mtbf_upper"]] = np.nan
            _analyse_half(result, log, "up" if np.isnan(pooled["downtime"]) else "down")
        else:
            shaped = with_spread(log, plant) if plant and spread else plant
            _add_interval(result, log, shaped, method)
        if plant is None:
            estimate = result.interval.estimate if result.interval else np.nan
            result.measures = _pooled_measures(pooled, estimate)
        else:
            result.plant = fit_plant(log, plant, repair_spread=bool(spread), sheet_weight=weight)
            unshaped = fit_plant(log, plant, sheet_weight=weight) if spread else None
            kinds = {text.kind for text in result.warnings if isinstance(text, Caveat)}
            if "repair shape" in kinds and not spread and with_spread(log, plant) != plant:
                result.warnings.append(f"{_SPREAD} To use their spread, add --repair-spread.")
                result.plain[result.warnings[-1]] = _SPREAD
    if result.plant is not None:
        result.results = solved = plant_results.solve(result.plant, money, unshaped, options.years)
        result.measures, result.stages = solved.measures, solved.stages
        result.warnings += solved.warnings
    if plant and log and all(None not in (s.failure_rate, s.repair_rate) for s in plant.stages):
        result.measures["sheet_availability"] = plant.long_run().availability
    hours = result.measures["unavailability"] * conversion("year", "h")
    result.measures["hours_down_a_year"] = hours
    return result


def period_of(log: Log) -> list[pd.Timestamp] | None:
    """Return when a log with dates opens and closes."""
    if log.origin is None or log.window is None:
        return None
    seconds = conversion(log.time_unit, "s")
    return [log.origin + pd.Timedelta(seconds=round(edge * seconds)) for edge in log.window]


def _add_interval(result: Analysis, log: Log, plant: Plant | None, method: str) -> None:
    try:
        result.interval = availability_interval(
            log, plant, level=result.level, method=method, sheet_weight=result.sheet_weight
        )
        result.warnings += result.interval.warnings
    except (TooLargeError, AccuracyError):
        if plant is None:
            raise
        rates = Record.of(log, plant).with_sheet(plant, result.sheet_weight).adopt(plant)
        result.warnings += [
            *(own.note for own in rates if own.note),
            *check_assumptions(log, plant).warnings,
            "The confidence limits are left out: they need the plant solved exactly many times "
            "over. The error of the simulation says nothing of the uncertainty in the log's rates.",
        ]


def _analyse_half(result: Analysis, log: Log, kind: str) -> None:
    """Fit and test the running times ("up") or the repair times of a log that has only those."""
    from scipy.stats import CensoredData

    if (bounds := bounds_of(log)) is None:
        spells = log.durations().query("kind == @kind")
        high = spells["duration"].mask(spells["censored"], np.inf)
        bounds = pd.DataFrame({"low": spells["duration"], "high": high, "entry": 0})
    ranks = np.linspace(0, len(bounds) - 1, min(len(bounds), _MOST_FITTED)).round().astype(int)
    bounds = bounds.sort_values("low").iloc[ranks]
    for family in FAMILIES:
        try:
            times = CensoredData.interval_censored(bounds["low"], bounds["high"])
            fit = fit_distribution(times, family, entered=bounds["entry"])
            result.fits.append((fit, fit.limits(result.level)))
        except ValueError as error:
            result.notes.append(str(error))
    checks = check_assumptions(log)
    # Midpoints and parts of lives say nothing of a distribution's shape.
    result.warnings += checks.warnings if bounds_of(log) is None else ()
    if kind == "up" and history_of(log).ordered:
        result.trend = {name: checks.table[f"trend_{name}"].iloc[-1] for name in "zp"}


def _pooled_measures(total: pd.Series, availability: float) -> dict[str, float]:
    up, down = total["mtbf"], total["mttr"] if total["repairs"] else np.nan
    timed = np.isfinite(up) and down > 0
    return {
        "availability": availability,
        "unavailability": down / (up + down) if timed else 1 - availability,
        "unavailability_error": 0.0 if np.isfinite(availability) else np.nan,
        "production_availability": np.nan,
        "mean_up_time": up,
        "mean_down_time": down,
        "failure_frequency": (1 if np.isnan(availability) else availability) / up if up else np.nan,
        "mttf": up,
    }
