"""The opening for a plant manager: the period, how much was lost, where, and what to do first."""

import math

import pandas as pd

from reliabkit._common.time_units import UNIT_WORDS
from reliabkit.cli._report.analysis import Analysis, period_of
from reliabkit.cli._report.blocks import Section, number, percentage
from reliabkit.cli._report.plant_results import PlantResults
from reliabkit.cli._report.plant_sections import ACTIONS, money
from reliabkit.stats.log import Log
from reliabkit.stats.rows import UNNAMED


def summary(analysis: Analysis) -> Section:
    """Return the period and three plain sentences."""
    sentences = _of_plant(analysis, analysis.results) if analysis.results else _of_log(analysis)
    if analysis.doubts:  # the third sentence is the advice
        sentences[2:] = ["These figures rest on the doubts above, so no advice is given."]
    return Section("In short", [_period(analysis), *sentences], "lead")


def ranking(equipment: pd.DataFrame) -> pd.Series:
    """Order the equipment by downtime or, if the log has none, by failures."""
    column = "downtime" if equipment["downtime"].sum() > 0 else "failures"
    return equipment[column].sort_values(ascending=False, kind="stable")


def stage_losses(results: PlantResults) -> pd.Series:
    """Order the stages by the hours of full output a year that their failures lose."""
    hours = results.causes["equipment"] if results.has_other_causes else results.lost["total"]
    return hours.sort_values(ascending=False, kind="stable")


def _time(value: float, unit: str | None) -> str:
    figure = number(value, 3 if value < 10 else 4)
    figure = figure.rstrip("0").rstrip(".") if "." in figure and "e" not in figure else figure
    words = UNIT_WORDS.get(unit, unit) if unit else "time units"
    return f"{figure} {words.removesuffix('s') if figure == '1' else words}"


def _count(count: float, noun: str) -> str:
    return f"{count:,.0f} {noun}{'s' * int(count != 1)}"


def _period(analysis: Analysis) -> str:
    log = analysis.log
    if log is None:
        return "Period: an average year of 8,760 hours, at the sheet's rates."
    if period := period_of(log):
        days = _time(float(f"{(period[1] - period[0]) / pd.Timedelta(days=1):.3g}"), "d")
        return f"Period: {' to '.join(f'{day.day} {day:%B %Y}' for day in period)} ({days})."
    if log.window:
        length = _time(log.window[1] - log.window[0], log.time_unit)
        return f"Period: {length}; the log has no dates."
    return "Period: not known, since no dates were read."


def _about(hours: float) -> str:
    return f"about {_time(float(f'{hours:.3g}'), 'h')} a year"


def _of_plant(analysis: Analysis, results: PlantResults) -> list[str]:
    losses = results.lost
    if not losses["total"].any():
        return ["At these rates the plant never stops."]
    planned, waiting = results.causes[["planned", "waiting"]].sum()
    lost = (
        f"Breakdowns{' and planned work' * bool(planned)} stop the plant for "
        f"{_about(analysis.measures['hours_down_a_year'])}, so it "
        f"is available {percentage(analysis.measures['availability'])} of the time"
        f"{'' if planned else _planned(analysis)}."
    )
    if results.runs_slowly:
        lost += (
            f" Slow running loses as much as further stops of {_about(losses['slowed'].sum())}, "
            f"which leaves {percentage(results.long_run.production_availability)} of full output."
        )
    worst = stage_losses(results)
    what = "of the lost production" if results.runs_slowly else "of that time"
    if results.has_other_causes:
        lost += f" Planned work accounts for {_about(planned)}." * bool(planned)
        lost += f" Waiting for a crew accounts for {_about(waiting)}." * bool(waiting)
        what = "of what failures lose"
    if year := results.year:
        lost += f" One year in ten loses more than {number(year['p90'], 3)} hours of full output."
    if not worst.iloc[0] > 1e-9 * losses["total"].sum():
        return [lost]
    return [lost, _where(worst, what), _first_step(results) or f"Start with {worst.index[0]}."]


def _first_step(results: PlantResults) -> str | None:
    ranked = results.improvements
    if ranked is None or ranked.empty:
        return None
    best = ranked.iloc[0]
    if not best.get("profit", best["hours_saved"]) > 0:
        return "No single change on offer would pay for itself." if "profit" in best else None
    action = ACTIONS[best["improvement"]].format(best["stage"])
    cost = f" for a yearly cost of {money(best['cost'])}" if "cost" in best else ""
    tie = ", though the next best cannot be told from it" * bool(best.get("tied_with_next"))
    return f"Look first at {action}, which would save {_about(best['hours_saved'])}{cost}{tie}."


def _planned(analysis: Analysis) -> str:
    jobs = analysis.account.rows["planned"] if analysis.account else 0
    if not jobs or analysis.pooled is None:
        return ""
    time = analysis.pooled["planned_downtime"]
    took = f", which took {_time(time, analysis.time_unit)}" if time else ""
    return f"; that leaves out {_count(jobs, 'planned stop')}{took}"


def _where(values: pd.Series, what: str) -> str:
    shares = values / values.sum()
    if len(values) == 1 or not values.iloc[1]:
        return f"All {what} comes from {values.index[0]}."
    return (
        f"The largest share {what}, {shares.iloc[0]:.0%}, comes from {shares.index[0]}, followed "
        f"by {shares.index[1]} with {shares.iloc[1]:.0%}."
    )


def _of_log(analysis: Analysis) -> list[str]:
    log, total, equipment = analysis.log, analysis.pooled, analysis.equipment
    assert log is not None and total is not None and equipment is not None
    unit, planned = analysis.time_unit, _planned(analysis)
    stops, values = max(total["failures"], total["repairs"]), ranking(equipment)
    if not stops and not total["downtime"] > 0:
        running = _time(total["operating_time"], unit)
        return [f"Nothing broke down in {running} of running{planned}."]
    if math.isnan(total["downtime"]):
        pace = f", one for every {_time(total['mtbf'], unit)} of running"
        pace *= math.isfinite(total["mtbf"])
        lost = f"The log holds {_count(stops, 'failure')}{pace}, but not the time that they cost"
    else:
        lost = f"Downtime came to {_time(total['downtime'], unit)}, in {_count(stops, 'breakdown')}"
    if values.name == "failures":
        rest = _of_counts(values)
    elif len(values) == 1:
        rest = _of_one_machine(log, total, unit)
    else:
        advice = _of_worst(equipment, values.index[0], total, unit)
        rest = [_where(values, "of the downtime"), advice]
    return [f"{lost}{planned}.", *rest]


def _of_counts(failures: pd.Series) -> list[str]:
    record, worst = "and start recording how long each repair takes.", failures.index[0]
    if len(failures) > 1 and failures.max() < 2:
        return ["No unit failed more than once.", f"Look for a cause that they share, {record}"]
    if worst == UNNAMED:
        return [
            "The log does not say which equipment failed.",
            f"Look for a common cause, {record}",
        ]
    alone = len(failures) == 1 or not failures.iloc[1]
    where = f"Every one was on {worst}." if alone else _where(failures, "of the failures")
    return [where, f"Look first for a cause that keeps coming back on {worst}, {record}"]


def _of_worst(equipment: pd.DataFrame, name: str, total: pd.Series, unit: str | None) -> str:
    own = equipment.loc[name]
    rest = total - own
    own_stops, other_stops = (max(row["failures"], row["repairs"], 1) for row in (own, rest))
    # Its downtime is its stops times their length, so see which sets it further from the rest.
    often = own_stops / (other_stops / (len(equipment) - 1))
    mean, other_mean = own["downtime"] / own_stops, rest["downtime"] / other_stops
    if own_stops == 1:
        return f"Start with {name}: find what caused the stop, and what held up the repair."
    if other_mean and mean > max(often, 1.5) * other_mean:
        return (
            f"Start with {name}: a stop there lasts {_time(mean, unit)} on average, against "
            f"{_time(other_mean, unit)} elsewhere, so find what holds up the repairs."
        )
    return (
        f"Start with {name}: after {own_stops:,.0f} stops, look for a cause that keeps coming back."
    )


def _of_one_machine(log: Log, total: pd.Series, unit: str | None) -> list[str]:
    lengths, name = log.durations().query("kind == 'down'")["duration"], log.equipment[0]
    share = lengths.max() / total["downtime"]
    opening = "The" if name == UNNAMED else f"All of it was on {name}, where the"
    where = (
        f"{opening} longest stop took {_time(lengths.max(), unit)}, or {share:.0%} of the total."
    )
    if share >= max(0.25, 2 / len(lengths)) or len(lengths) < 3:
        return [where, "Start with that stop: find what caused it, and what held up the repair."]
    return [where, "No one stop dominates, so start by looking for a cause that keeps coming back."]
