"""Value improvements where losses do not add up over stages: screen them, then compare the best.

The screen is a simpler plant that can be solved exactly: no shared crews or tanks, planned work
taken as more failures, and exponential repairs where their shape is in the way. It only chooses
the candidates. They are then valued on the real plant, exactly if that can be done and otherwise
by simulating each on the same random numbers. Two candidates are *tied* if their difference lies
within its own 99% error. See Law, Simulation Modeling and Analysis, chapter 10.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from reliabkit._common.rates import Floats
from reliabkit.decisions import _worth as worth
from reliabkit.decisions._knapsack import ROUNDING
from reliabkit.decisions._options import SPARE, Options, kinds_for
from reliabkit.decisions._output import Output
from reliabkit.decisions._problem import Menus, Problem
from reliabkit.errors import AccuracyError, TooLargeError
from reliabkit.markov import stagewise
from reliabkit.markov.plant import Plant
from reliabkit.markov.stage import Stage

_MOST_SIMULATED, _MOST_SOLVED = 16, 500  # candidates
_MOST_STATES = 2_000  # of a joint chain that is solved for each
_TRIES = 60  # knapsacks, each with the screened values shaken


class Savings(NamedTuple):
    """What candidates save, with a row for each and a column for each group of histories."""

    hours: Floats  # of full output, in a year
    availability: Floats
    unseen: float = 0.0  # hours by which any of them may be off, beyond what the groups show

    def error(self, by_group: Floats) -> Floats:
        """Give a 99% half-width on the mean of `hours`, or of a difference between its rows."""
        spread = stagewise.half_width(by_group) if by_group.shape[-1] > 1 else 0 * by_group[..., 0]
        return spread + self.unseen


def is_solvable(plant: Plant) -> bool:
    """Tell whether many versions of a plant can be solved exactly, and quickly."""
    with suppress(AccuracyError, TooLargeError):
        return worth.work(plant) <= _MOST_STATES and bool(stagewise.exact_losses(plant))
    return False


def most_candidates(problem: Problem) -> int:
    """Give the number of candidates that can be valued on the real plant."""
    plant = problem.plant
    # A spare can put a plant out of exact reach, by making its crews compete or its units queue.
    spares = tuple((s.name, SPARE) for s in plant.stages if SPARE in kinds_for(s))
    if is_solvable(plant) and is_solvable(problem.improved(spares)):
        return _MOST_SOLVED
    return stagewise.comparable(plant, _MOST_SIMULATED)


def savings(problem: Problem, candidates: Sequence[Options]) -> Savings:
    """Value each set of improvements on the real plant."""
    plants = [problem.plant, *map(problem.improved, candidates)]
    if all(map(is_solvable, plants)):
        return _differences(*_solved(plants))
    down, lost = stagewise.compare(plants)
    if stagewise.half_width(lost[0]) < lost[0].mean() / 2:
        return _differences(down, lost)
    # Losses are too rare to be seen, so the screen must do, with its whole miss as the error.
    down, lost = _solved(list(map(_simpler_plant, plants)))
    found = problem.plant.long_run()
    miss = abs(found.lost_production["total"].sum() - lost[0, 0]) + found.production_error
    return _differences(down, lost)._replace(unseen=worth.HOURS_A_YEAR * miss)


def _solved(plants: Sequence[Plant]) -> tuple[Floats, Floats]:
    down, lost = np.array(list(map(stagewise.exact_losses, plants))).T
    return down[:, None], lost[:, None]


def _differences(down: Floats, lost: Floats) -> Savings:
    return Savings(worth.HOURS_A_YEAR * (lost[0] - lost[1:]), down[0] - down[1:])


def _simpler_stage(stage: Stage, plant: Plant) -> Stage:
    stage = replace(stagewise.staffed(stage, plant.crews), tank_hours=None, catch_up=0)
    if stage.planned_every and stage.planned_for:
        rate = stage.failure_rate + 1 / stage.planned_every
        out = stage.failure_rate / stage.repair_rate + stage.planned_for / stage.planned_every
        stage = replace(stage, planned_every=None, planned_for=None, planned_first=None)
        stage = replace(stage, failure_rate=rate, repair_rate=rate / out)
    if stagewise.is_exact(stage, plant.while_down):
        return stage
    return replace(stage, modes=None, repair_distribution="exponential", repair_cv=None)


def _simpler_plant(plant: Plant) -> Plant:
    stages = [_simpler_stage(stage, plant) for stage in plant.stages]
    restart = plant.restart * (plant.while_down == "pause")
    return replace(plant, stages=stages, crews=None, restart=restart)


def screen(plant: Plant) -> Callable[[Stage], float]:
    """Give a function for the hours a year roughly saved by a new version of one stage."""
    simpler = _simpler_plant(plant)
    by_name = {stage.name: stage for stage in simpler.stages}
    in_series = None if stagewise.beyond_series(simpler) else Output(worth.Baseline(simpler))

    def hours(stage: Stage) -> float:
        new = _simpler_stage(stage, plant)
        if in_series:
            return worth.HOURS_A_YEAR * in_series.stage_gain(by_name[new.name], new)
        after = replace(simpler, stages=[*(by_name | {new.name: new}).values()])
        return float(_differences(*_solved([simpler, after])).hours[0, 0])

    return hours


def likely_sets(problem: Problem) -> tuple[list[Options], bool]:
    """List affordable sets that may be best, starting with none, and say if that is all."""
    most, all_menus = most_candidates(problem), problem.menus()
    found: list[Options] = [()]
    complete = True
    for menus in all_menus:
        sets = _affordable(menus, most)
        if sets is None:
            complete = False
            sets = _shaken_knapsacks(problem, menus)[: most // len(all_menus)]
        found += sets
    return list(dict.fromkeys(found)), complete


def _affordable(menus: Menus, most: int) -> list[Options] | None:
    sets: list[tuple[Options, float]] = [((), 0.0)]
    for menu, costs in zip(menus.offers, menus.costs, strict=True):
        priced = list(zip(menu, costs, strict=True))
        sets = [(own + o.options, spent + cost) for own, spent in sets for o, cost in priced]
        if len(sets := [s for s in sets if s[1] <= menus.room * (1 + ROUNDING)]) > most:
            return None
    return [own + menus.bought for own, _ in sets]


def _shaken_knapsacks(problem: Problem, menus: Menus) -> list[Options]:
    """Give the screen's best set, then the best under ever larger errors in its values."""
    hours, rng = screen(menus.plant), np.random.default_rng(0)
    gains = [np.array([hours(o.stage) if o.options else 0 for o in own]) for own in menus.offers]
    found = []
    for shake in np.linspace(0, 1, _TRIES):
        shaken = [own * np.exp(shake * rng.standard_normal(len(own))) for own in gains]
        found.append(menus.chosen(menus.knapsack(list(map(problem.score, shaken, menus.costs)))))
    return list(dict.fromkeys(found))
