"""A plant's long run, by the best method that reaches it, and the causes of its losses.

The methods, in order, are `exact`; `own_crews` or `shared_crews`, which simulate only what the
formulas leave open; and `by_calendar`, which simulates everything.
"""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from reliabkit import errors
from reliabkit._common import rates as _rates
from reliabkit._common.arguments import is_number
from reliabkit.markov._plant import production, trains
from reliabkit.markov._plant.exact import Exact, shares_by_stage
from reliabkit.markov._plant.layout import Layout
from reliabkit.markov._plant.production import Solution
from reliabkit.markov._simulation import by_calendar, own_crews
from reliabkit.markov._simulation.shared_crews import SharedCrews
from reliabkit.markov._stage import one_stage


@dataclass(frozen=True, eq=False)
class LongRun:
    """The result of `Plant.long_run`. Each measure is that of the `Plant` method of its name.

    Attributes
    ----------
    method
        ``"exact"`` or ``"simulation"``.
    unavailability_error
        Zero if exact, and otherwise the half-width of a 99% interval around the unavailability,
        and so the availability. The other measures are then estimates too, and one stage's share
        can be much rougher than the total.
    production_error
        The same for the production availability.
    """

    method: str
    availability: float
    unavailability: float
    unavailability_error: float
    production_availability: float
    production_error: float
    failure_frequency: float
    mean_up_time: float
    mean_down_time: float
    downtime_shares: pd.Series = field(repr=False)
    output_distribution: pd.Series = field(repr=False)
    lost_production: pd.DataFrame = field(repr=False)


def solve(exact: Exact, tolerance: float, seed: Any) -> LongRun:
    """Solve a plant exactly if that can be done, and otherwise simulate it."""
    layout = exact.layout
    layout.require_numbers("long_run()")
    if not (is_number(tolerance) and 0 < tolerance < 1):
        raise ValueError(f"tolerance must lie between 0 and 1, as 0.01 does, not {tolerance!r}")
    try:
        measures = exact.measures.as_floats()
    except (errors.TooLargeError, errors.AccuracyError):
        solvable = all(one_stage.is_exact(stage, layout.while_down) for stage in layout.stages)
        if solvable and not (layout.competes or layout.beyond_series):
            raise
        return simulated(layout, tolerance, seed)
    try:
        stop = float(exact.mean_down_time())
    except errors.AccuracyError:  # stops are too rare to have a length, but the rest stands
        stop = np.nan
    return _laid_out(layout, Solution(measures, exact.downtime_parts(), exact.outputs), stop)


def simulated(layout: Layout, tolerance: float, seed: Any) -> LongRun:
    """Simulate a plant's long run."""
    rng = np.random.default_rng(seed)
    if layout.beyond_series:
        found, error = by_calendar.long_run(layout, tolerance, rng)
    elif layout.competes:
        found, error = SharedCrews(layout, tolerance, rng).run()
    else:
        found, error = own_crews.of_independent(layout, tolerance, rng)
    # A tank may well hide every stop, and then "less than the error" is the answer.
    if not (layout.beyond_series or (error < found.figures()).all()):
        raise errors.AccuracyError(
            "the plant has no exact solution, and its stops are too rare for a simulation to "
            "measure; give the stages with many spares their own crews and exponential repairs"
        )
    stop = _rates.ratio(found.measures.unavailability, found.measures.failure_frequency)
    return _laid_out(layout, found, stop, error)


def causes(
    layout: Layout, whole: LongRun, unshared: LongRun, tolerance: float, seed: Any
) -> pd.DataFrame:
    """Split the loss in a plant's `whole` long run by cause, given that with crews to spare."""
    lost, alone = whole.lost_production["total"], unshared.lost_production["total"]
    by_plan, planned_loss = 0 * lost, 0.0
    if unfailing := layout.without_failures():
        unfailed = solve(Exact(unfailing), tolerance / 2, seed).lost_production["total"]
        by_plan = unfailed * [bool(stage.planned_every) for stage in layout.stages]
        # Output that the plant can never reach is not the fault of planned work.
        planned_loss = unfailed.sum() - (1 - trains.best_output(layout.stages))

    def shared_out(total: float, weights: pd.Series) -> pd.Series:
        weights = weights.clip(lower=0)  # a simulation's noise may leave one just below zero
        return max(total, 0) * weights / (weights.sum() or 1)

    planned = shared_out(min(planned_loss, lost.sum()), by_plan)
    waiting = shared_out(lost.sum() - max(alone.sum(), planned.sum()), lost - alone)
    equipment = shared_out(lost.sum() - planned.sum() - waiting.sum(), alone - by_plan)
    return pd.DataFrame({"equipment": equipment, "planned": planned, "waiting": waiting})


def _laid_out(layout: Layout, found: Solution, stop: float, error: Any = None) -> LongRun:
    """Give the result, with the mean length of a `stop`, and the half-widths if it is simulated."""
    up, down, stops = found.measures
    shares = shares_by_stage(layout, found.parts).astype(float)
    return LongRun(
        method="exact" if error is None else "simulation",
        unavailability_error=0.0 if error is None else float(error[0]),
        production_availability=up * (1 - found.outputs.shortfall()),
        production_error=0.0 if error is None else float(error[1]),
        mean_up_time=_rates.ratio(up, stops),
        mean_down_time=stop,
        downtime_shares=shares,
        output_distribution=production.distribution(found.outputs.chances, up, down),
        lost_production=production.losses(shares * down, found.outputs, up),
        **found.measures._asdict(),
    )
