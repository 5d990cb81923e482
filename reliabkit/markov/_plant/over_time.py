"""A plant's measures at given times, and its mean time to the first stop.

This module chooses the method. Independent stages give products, A(t) = product of A_i(t) and
R(t) = product of R_i(t); the rest need the joint chain's p(t) = p(0) exp(Q t). See the primer on
Markov chains.
"""

import math
from typing import Any

import numpy as np

from reliabkit._common import limits
from reliabkit._common.rates import Floats
from reliabkit.markov._plant import independent
from reliabkit.markov._plant.exact import Exact
from reliabkit.markov._plant.layout import Layout, compete
from reliabkit.markov._plant.settling import settling_time
from reliabkit.markov._stage import levels


def _runs_freely(layout: Layout) -> bool:
    return layout.while_down == "run" and not layout.competes


def chance(exact: Exact, times: Floats, *, up: bool) -> Floats:
    """Give the probability of being up, or of being down."""
    layout = exact.layout
    layout.require_exponential("the availability at a given time")
    if _runs_freely(layout):
        logs = independent.log_all_up(layout.stages, times, first_stop=False)
        return np.exp(logs) if up else 0.0 - np.expm1(logs)
    chances, early = np.zeros(len(times)), np.ones(len(times), dtype=bool)
    if not layout.competes:
        availability, unavailability, _ = exact.measures.as_floats()
        chances[:] = availability if up else unavailability
        early = times < settling_time(layout.stages, min(availability, unavailability))
    if early.any():
        process = layout.whole.process
        chances[early] = process.at(times[early], (process.up == up).astype(float))
    return np.minimum(chances, 1)


def uptime(exact: Exact, times: Floats) -> Floats:
    """Give the expected time spent up."""
    layout = exact.layout
    layout.require_exponential("the uptime")
    if not _runs_freely(layout):
        process = layout.whole.process
        return process.at(times, process.up.astype(float), accumulate=True)
    pace = 2 * sum(
        float(max(moves.failures) + max(moves.repairs) + (moves.shock or 0))
        for moves in (levels.moves(stage, "run") for stage in layout.stages)
    )
    return independent.integral(lambda t: chance(exact, t, up=True), times, pace)


def reliability(layout: Layout, times: Floats) -> Floats:
    """Give the probability of no stop."""
    layout.require_exponential("the reliability", before_first_stop=True)
    if compete(layout.stages, layout.crews, "pause"):
        return layout.joint("pause", "one").process.reliability(times)
    return np.exp(independent.log_all_up(layout.stages, times, first_stop=True))


def mttf(layout: Layout) -> Any:
    """Give the mean time to the first stop."""
    layout.require_exponential("the MTTF", before_first_stop=True)
    if layout.is_symbolic:
        return Layout(layout.stages, layout.crews, "pause").chain(formula=True).mttf()
    counts = [stage.down_level for stage in layout.stages]
    # Elimination is the quicker way for few up states, or for one long ladder with few others.
    narrow = math.prod(counts) < max(limits.SMALL, min(max(counts) ** 2, 50_000))
    if narrow or compete(layout.stages, layout.crews, "pause"):
        return layout.joint("pause", "one").process.mttf()
    return independent.mttf(layout.stages)
