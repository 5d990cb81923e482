"""Compute what the summary, the JSON and the report show of a plant."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import pandas as pd

from reliabkit._common.time_units import conversion
from reliabkit.decisions import Plan, best_improvements, rank_improvements
from reliabkit.errors import AccuracyError, TooLargeError
from reliabkit.markov.plant import LongRun, Plant

REPAIR_CUT = 0.25
TOLERANCE = 0.01
HOURS = conversion("year", "h")
_MOST_STATES = 1_000_000  # a few seconds' work, since nobody asked for the ranking by name
_MEASURES = (
    *("availability", "unavailability", "unavailability_error"),
    *("production_availability", "production_error"),
    *("mean_up_time", "mean_down_time", "failure_frequency"),
)
_STAGE_COLUMNS = (
    *("units", "needed", "standby", "crews", "failure_rate", "repair_rate"),
    *("output_share", "common_cause", "repair_distribution", "repair_cv"),
    *("output_when_failed", "train", "train_share", "tank_hours", "catch_up"),
    *("planned_every", "planned_for", "planned_first"),
)


class Money(NamedTuple):
    """The yearly costs by kind of improvement, the value of an hour, and the yearly budget."""

    costs: dict | None = None
    hour_value: float | None = None
    budget: float | None = None


class ExtraCrew(NamedTuple):
    """What one more shared crew saves in a year, and a 99% bound on the error in that."""

    hours_saved: float
    hours_error: float
    availability: float


@dataclass
class PlantResults:
    """A plant's long run, and what could be done about it."""

    plant: Plant
    long_run: LongRun
    lost: pd.DataFrame  # by stops and by slow running, in hours a year
    causes: pd.DataFrame  # in hours a year
    money: Money
    years: pd.Series | None = None  # the hours lost in each
    measures: dict[str, float] = field(default_factory=dict)
    improvements: pd.DataFrame | None = None
    extra_crew: ExtraCrew | None = None
    plan: Plan | None = None
    without_spread: LongRun | None = None  # before the log's spread of repair times was used
    spread_stages: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @property
    def runs_slowly(self) -> bool:
        """Whether output is lost between stops too."""
        return bool(self.lost["slowed"].any())

    @property
    def has_other_causes(self) -> bool:
        """Whether planned work, or waiting for a crew, changes the picture of who loses what."""
        moved = (self.lost["total"] - self.causes["equipment"]).abs().sum()
        return bool(
            self.causes["planned"].any() or moved > 2 * TOLERANCE * self.lost["total"].sum()
        )

    @property
    def year(self) -> dict[str, float] | None:
        """The mean and the percentiles of the hours lost in a year."""
        if (lost := self.years) is None:
            return None
        percentiles = {f"p{p}": float(lost.quantile(p / 100)) for p in (10, 50, 90)}
        return {"years": len(lost), "mean": float(lost.mean()), **percentiles}

    @cached_property
    def stages(self) -> pd.DataFrame:
        """Tabulate each stage's description and its part in the losses."""
        columns = {name: [getattr(s, name) for s in self.plant.stages] for name in _STAGE_COLUMNS}
        table = pd.DataFrame(columns, self.long_run.downtime_shares.index)
        return table.assign(
            output_share=table["output_share"].astype(float).fillna(1 / table["needed"]),
            repair_cv=table["repair_cv"].astype(float),
            downtime_share=self.long_run.downtime_shares,
            hours_down_a_year=self.lost["stopped"],
            hours_slowed_a_year=self.lost["slowed"],
            modes=[[mode.name for mode in s.modes or ()] for s in self.plant.stages],
            **self.causes.add_suffix("_hours_a_year"),
        )


def solve(plant: Plant, money: Money, unshaped: Plant | None, years: int | None) -> PlantResults:
    """Solve a plant. `unshaped` is the same without the spread of a log's repair times."""
    found = plant.long_run(tolerance=TOLERANCE)
    causes = HOURS * plant.loss_causes(tolerance=TOLERANCE)
    results = PlantResults(plant, found, HOURS * found.lost_production, causes, money)
    results.measures = {name: getattr(found, name) for name in _MEASURES}
    results.measures |= causes.sum().add_suffix("_hours_a_year").to_dict()
    results.years = plant.simulate_years(years)["hours_lost"] if years else None
    lost = found.lost_production["total"].sum()
    if found.unavailability_error > TOLERANCE * max(found.unavailability, lost / 2):
        results.warnings.append(
            f"The simulation ended before it reached an error of {TOLERANCE:.0%}: the "
            f"unavailability is {found.unavailability:.3g} ± {found.unavailability_error:.2g}."
        )
    try:
        results.measures["mttf"], results.measures["mttf_error"] = plant.estimate_mttf()
    except (AccuracyError, TooLargeError) as error:
        results.measures["mttf"] = results.measures["mttf_error"] = math.nan
        results.warnings.append(f"The mean time to the first stop is left out: {error}.")
    if unshaped is not None:
        pairs = zip(plant.stages, unshaped.stages, strict=True)
        results.spread_stages = [new.name for new, old in pairs if new != old]
        results.without_spread = unshaped.long_run() if results.spread_stages else found
    _add_advice(results)
    return results


def _add_advice(results: PlantResults) -> None:
    plant, (costs, hour_value, budget) = results.plant, results.money
    terms: dict[str, Any] = {"costs": costs, "hour_value": hour_value, "repair_cut": REPAIR_CUT}
    try:
        table = rank_improvements(plant, **terms, max_states=_MOST_STATES, simulate=True)
    except ValueError as error:
        results.warnings.append(f"The ranked improvements are left out: {error}.")
    else:
        results.improvements = table.dropna(subset="cost") if costs else table
        for crew in table[table["stage"].isna()].itertuples():
            hours_error = getattr(crew, "hours_error", 0.0)
            results.extra_crew = ExtraCrew(crew.hours_saved, hours_error, crew.availability)
    if budget is not None and costs:
        try:
            results.plan = best_improvements(plant, budget, **terms)
        except ValueError as error:
            results.warnings.append(f"The best use of the budget is left out: {error}.")
