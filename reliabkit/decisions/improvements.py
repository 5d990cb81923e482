"""What a spare, a crew or a faster repair would buy, and which of them to buy.

There are four kinds of improvement.

``"spare"``
    One more unit in a stage, in the stage's kind of standby.
``"crew"``
    One more crew for a stage. If crews are shared, the stage may occupy one more of them.
``"faster repair"``
    A stage's repair times cut by the fraction `repair_cut`. It is all that a ladder can take.
``"shared crew"``
    One more crew for a plant whose crews are shared. Other plants are not offered it.

Savings are in hours of full output: two hours at half output lose as much as one hour's stop. They
are those of a year of 8,760, whatever the plant's unit of time. Costs and budgets are for a year
too, so spread the price of a spare over its life.

A stage with several crews and repair times that are not exponential may have no exact solution, as
it stands or once improved. It is then simulated, with a fixed seed, and the error is stated.

Where the stages' losses add up, each improvement is valued at its own stage (`_worth`), and the
best set is a knapsack (`_search`). Other plants, such as those with trains, tanks or many shared
crews, have their improvements screened and the best compared (`_screening`). The page "From a
plant sheet" shows both in use.
"""

import math
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pandas as pd

from reliabkit.decisions import _options as options
from reliabkit.decisions import _screening as screening
from reliabkit.decisions import _worth as worth
from reliabkit.decisions._options import SHARED_CREW, Option
from reliabkit.decisions._output import Output, runs_slowly
from reliabkit.decisions._output_search import best_for_output
from reliabkit.decisions._problem import Costs, Problem
from reliabkit.decisions._search import best_for_stops
from reliabkit.errors import AccuracyError, TooLargeError
from reliabkit.markov import stagewise
from reliabkit.markov.plant import Plant
from reliabkit.markov.stage import Stage

__all__ = ["Plan", "best_improvements", "rank_improvements"]

_MAX_STATES = 5_000_000


@dataclass(frozen=True)
class Plan:
    """The result of `best_improvements`.

    Attributes
    ----------
    improvements
        Pairs of a stage's name and a kind, in the plant's order. A shared crew comes last, and
        its stage is None.
    plant
        The plant with them all made.
    cost
        Of them all, for a year.
    hours_saved
        In a year.
    profit
        For a year, net of the cost; None if an hour was given no value.
    hours_error
        Zero, unless a stage had to be simulated: then a 99% half-width on the hours.
    proved
        Whether every affordable set was ruled out exactly. If not, this is the best of those
        that were compared.
    tied_with
        Other sets, in the form of `improvements`, that a simulation could not tell from this one.
    """

    improvements: tuple[tuple[str | None, str], ...]
    plant: Plant
    cost: float
    hours_saved: float
    profit: float | None
    hours_error: float = 0.0
    proved: bool = True
    tied_with: tuple[tuple[tuple[str | None, str], ...], ...] = ()


def rank_improvements(
    plant: Plant,
    *,
    costs: Costs | None = None,
    hour_value: float | None = None,
    repair_cut: float = 0.25,
    max_states: float = _MAX_STATES,
    simulate: bool | None = None,
) -> pd.DataFrame:
    """List what each improvement would buy if it were the only one made, best first.

    The time taken is in proportion to the number of stages, unless stages compete for shared
    crews. Each improvement then needs the plant's joint chain solved, and some can do harm: a
    spare keeps a stage in the queue for a crew ahead of the stages after it. A saving from
    a joint chain is given as zero if it is within the solver's error, 1e-8 of the downtime.

    Where no exact method reaches, the improvements are screened on a simpler plant, and only the
    best, 16 at most, are listed. Those are simulated on the same random numbers.

    Parameters
    ----------
    plant
        With numeric rates.
    costs
        The yearly cost of each kind of improvement: one number, or a dict by stage, as in
        ``{"crew": 60_000, "spare": {"pumps": 8_000}}``.
    hour_value
        What an hour of production earns.
    repair_cut
        The fraction of the repair time that ``"faster repair"`` saves.
    max_states
        The most states to solve, over all the joint chains.
    simulate
        Whether to screen and simulate beyond that, or else raise a ValueError. By default the
        error is raised only if you have changed `max_states`.

    Returns
    -------
    DataFrame
        ``stage`` (missing for a shared crew), ``improvement``, the ``availability`` after it and
        ``hours_saved`` a year. `costs` adds ``cost``, `hour_value` adds ``value`` (of the hours
        saved), and the two add ``profit``. The order is by profit, if any, and then by hours. A
        crew that could never be put to work is not listed. If a stage can run slowly, the
        ``production_availability`` after each is given too; if one is simulated, so is
        ``hours_error``, a 99% half-width. A simulated comparison also gives ``tied_with_next``,
        true where a row cannot be told from the one below it.

    Examples
    --------
    >>> from reliabkit import Plant, Stage
    >>> plant = Plant([Stage("reactor", 0.001, 0.2), Stage("pumps", 0.01, 0.1, units=2)])
    >>> rank_improvements(plant)[["stage", "improvement", "hours_saved"]].head(3).round(1)
         stage improvement  hours_saved
    0    pumps       spare         70.3
    1  reactor       spare         42.6
    2    pumps        crew         38.9
    """
    priced = costs is not None
    costs = {} if costs is None else costs
    problem = Problem(plant, math.inf, costs, hour_value, repair_cut, max_states)
    if not stagewise.beyond_series(plant):
        with _unless_out_of_reach(max_states, simulate):
            return _in_order(_exact_table(problem), problem, priced).reset_index(drop=True)
    return _screened_table(problem, priced)


def _unless_out_of_reach(max_states: float, simulate: bool | None) -> suppress:
    """Let the search for an exact answer fail quietly, if a simulation may take its place."""
    allowed = max_states == _MAX_STATES if simulate is None else simulate
    return suppress(*(TooLargeError, AccuracyError) if allowed else ())


def _single_changes(problem: Problem) -> dict[Option, tuple[Stage, Stage]]:
    """Give each stage before and after each improvement that can be of use to it."""
    plant, cut = problem.plant, problem.repair_cut
    return {
        offer.options[0]: (stage, offer.stage)
        for stage in plant.stages
        for offer in options.offers(stage, plant, options.kinds_for(stage), cut, sizes=[1])
    }


def _exact_table(problem: Problem) -> pd.DataFrame:
    plant = problem.plant
    wanted = sum(worth.crews_wanted(stage, plant) for stage in plant.stages)
    spare_crews = (plant.crews or math.inf) - wanted
    # None marks an improvement that reaches beyond its stage.
    changes: dict[Option, tuple[Stage, Stage] | None] = {}
    for (name, kind), (stage, changed) in _single_changes(problem).items():
        alone = worth.crews_wanted(changed, plant) - worth.crews_wanted(stage, plant) <= spare_crews
        changes[name, kind] = (stage, changed) if alone else None
    if plant.crews:
        changes[None, SHARED_CREW] = None
    joint = _joint_plants(problem, [option for option in changes if not changes[option]])
    baseline = worth.Baseline(plant)
    output = Output(baseline) if runs_slowly(plant) else None
    falls, gains, saved, errors = [], [], [], []
    for option, change in changes.items():
        if change:
            after, pairs = plant, [change]
            fall = worth.stage_loss(change[0], plant) - worth.stage_loss(change[1], plant)
            gain = output.stage_gain(*change) if output else 0.0
        else:
            after = joint.pop(option)  # it holds on to its chain, so let each go in turn
            pairs = list(zip(plant.stages, after.stages, strict=True))
            fall, gain = baseline.fall(after), output.plant_gain(after) if output else 0.0
        falls.append(fall)
        gains.append(gain)
        saved.append(worth.HOURS_A_YEAR * gain if output else float(baseline.hours(fall)))
        errors.append(baseline.hours_error(saved[-1], pairs, after))

    table = pd.DataFrame(list(changes), columns=["stage", "improvement"])
    table["availability"] = baseline.availability(np.array(falls))
    if output:
        table["production_availability"] = output.production + np.array(gains)
    table["hours_saved"] = saved
    if any(errors):
        table["hours_error"] = errors
    return table


def _screened_table(problem: Problem, priced: bool) -> pd.DataFrame:
    plant, changes = problem.plant, _single_changes(problem)
    listed = list(changes)
    if len(listed) > (most := screening.most_candidates(problem) - bool(plant.crews)):
        hours, known = screening.screen(plant), problem.prices

        def promise(option: Option) -> tuple[bool, float]:
            return option in known, problem.score(hours(changes[option][1]), known.get(option, 0))

        listed = sorted(listed, key=promise, reverse=True)[:most]
    listed += [(None, SHARED_CREW)] * bool(plant.crews)
    saved, now = screening.savings(problem, [(option,) for option in listed]), plant.long_run()
    table = pd.DataFrame(listed, columns=["stage", "improvement"])
    table["availability"] = np.minimum(now.availability + saved.availability.mean(axis=1), 1)
    if now.lost_production["slowed"].any():
        gains = saved.hours.mean(axis=1) / worth.HOURS_A_YEAR
        table["production_availability"] = np.minimum(now.production_availability + gains, 1)
    table["hours_saved"] = saved.hours.mean(axis=1)
    if (errors := saved.error(saved.hours)).any():
        table["hours_error"] = errors
    table = _in_order(table, problem, priced)
    if errors.any():
        hours_by_group = saved.hours[table.index]
        noise, gaps = saved.error(np.diff(hours_by_group, axis=0)), -np.diff(table["hours_saved"])
        tied = np.abs(gaps) <= noise
        if "profit" in table:
            by_profit = -np.diff(table["profit"]) <= (problem.hour_value or 0) * noise
            tied = np.where(table["cost"].notna().iloc[:-1], by_profit, tied)
        table["tied_with_next"] = np.append(tied, False)
    return table.reset_index(drop=True)


def _in_order(table: pd.DataFrame, problem: Problem, priced: bool) -> pd.DataFrame:
    """Add the money, and sort. The index still says where each row stood."""
    if priced:
        names = [name if isinstance(name, str) else None for name in table["stage"]]
        listed = zip(names, table["improvement"], strict=True)
        table["cost"] = [problem.prices.get(option, math.nan) for option in listed]
    if problem.hour_value is not None:
        table["value"] = problem.hour_value * table["hours_saved"]
        if priced:
            table["profit"] = table["value"] - table["cost"]
    keys = [name for name in ("profit", "hours_saved") if name in table]
    return table.sort_values(keys, ascending=False, kind="stable", key=_without_noise)


def best_improvements(
    plant: Plant,
    budget: float,
    *,
    costs: Costs,
    hour_value: float | None = None,
    repair_cut: float = 0.25,
    max_states: float = _MAX_STATES,
    simulate: bool | None = None,
) -> Plan:
    """Find the best set of improvements that a yearly budget will buy, each at most once.

    The best set saves the most hours or, given `hour_value`, makes the most profit, which may
    leave money unspent. Only improvements that have a cost are on offer. The search is exact and
    allows for interactions: a spare leaves less for a faster repair to save, and may give work to
    a crew that had none. The other parameters are those of `rank_improvements`.

    The exact search cannot reach trains, tanks, planned work or many stages with shared crews.
    Then the likeliest sets are compared instead, and the plan is not marked as `proved` unless
    they were all the affordable sets and each was solved exactly.

    Examples
    --------
    >>> from reliabkit import Plant, Stage
    >>> plant = Plant([Stage("reactor", 0.001, 0.2), Stage("pumps", 0.01, 0.1, units=2)])
    >>> costs = {"spare": {"reactor": 50, "pumps": 20}, "faster repair": 10}
    >>> plan = best_improvements(plant, 35, costs=costs)
    >>> plan.improvements, plan.cost, round(plan.hours_saved, 1)
    ((('reactor', 'faster repair'), ('pumps', 'spare')), 30.0, 81.2)
    """
    problem = Problem(plant, budget, costs, hour_value, repair_cut, max_states)
    if not stagewise.beyond_series(plant):
        with _unless_out_of_reach(max_states, simulate):
            return _exact_plan(problem)
    return _screened_plan(problem)


def _exact_plan(problem: Problem) -> Plan:
    _joint_plants(problem, [])
    baseline = worth.Baseline(problem.plant)
    if runs_slowly(problem.plant):
        best = best_for_output(Output(baseline), problem)
        hours = worth.HOURS_A_YEAR * best.fall
    else:
        best = best_for_stops(baseline, problem)
        hours = float(baseline.hours(best.fall))
    improved = problem.improved(best.options)
    changed = zip(problem.plant.stages, improved.stages, strict=True)
    profit = None if problem.hour_value is None else problem.score(hours, best.cost)
    error = baseline.hours_error(hours, changed, improved)
    return Plan(best.options, improved, best.cost, hours, profit, error)


def _screened_plan(problem: Problem) -> Plan:
    sets, complete = screening.likely_sets(problem)
    saved = screening.savings(problem, sets)
    hours, spent = saved.hours.mean(axis=1), np.array(list(map(problem.cost, sets)))
    score = problem.score(hours, spent)
    best, *others = np.lexsort((spent, -score))
    noise = problem.score(saved.error(saved.hours - saved.hours[best]), 0)
    return Plan(
        sets[best],
        problem.improved(sets[best]),
        float(spent[best]),
        float(hours[best]),
        None if problem.hour_value is None else float(score[best]),
        float(saved.error(saved.hours[best])),
        complete and not noise.any(),
        tuple(sets[i] for i in others if score[best] - score[i] < noise[i]),
    )


def _joint_plants(problem: Problem, wanted: list[Option]) -> dict[Option, Plant]:
    """Make each improvement singly, refusing before anything is solved if it is too much."""
    plants, states, max_states = {}, worth.work(problem.plant), problem.max_states
    for option in wanted:
        if states > max_states:
            break
        plants[option] = problem.improved((option,))
        states += worth.work(plants[option])
    if states > max_states:
        raise TooLargeError(
            f"with shared crews, valuing the improvements needs more than {max_states:,} states "
            "solved; raise max_states, or drop the shared crews, without which no joint chain is "
            "needed"
        )
    return plants


def _without_noise(values: pd.Series) -> pd.Series:
    """Shed rounding noise, so that equal improvements stay in the plant's order."""
    return values.map(lambda value: float(f"{value:.9g}"))
