"""How a plant's unavailability answers to the rates of each stage.

The elasticity is d ln U / d ln(rate). It follows by the chain rule through the stage's odds of
being down: dU / d(odds) is A^2 under "pause", and A / (1 + odds) under "run". Where no product
form holds, central differences are used. See the primer "Standby and crews" for those forms.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from reliabkit._common.rates import Floats
from reliabkit.markov._plant.exact import Exact
from reliabkit.markov._plant.layout import DOWN_FOR_GOOD, Layout, given_rates, scaled
from reliabkit.markov._plant.sweep import RATE_FIELDS
from reliabkit.markov._stage import ladder, levels, one_stage
from reliabkit.markov.stage import Stage

_STEP = 1e-4
_COLUMNS = ["failure_derivative", "repair_derivative", "failure_elasticity", "repair_elasticity"]


def table(exact: Exact) -> pd.DataFrame:
    """Lay out derivatives and elasticities by stage."""
    layout, stages = exact.layout, exact.stages
    layout.require_numbers("a table of sensitivities")
    availability, unavailability, _ = exact.measures.as_floats()
    if availability == 0:
        raise ValueError(DOWN_FOR_GOOD)
    if layout.competes or layout.beyond_series:
        slopes, at_zero = _by_differences(layout)
    else:
        slopes, at_zero = _by_stage(stages, layout.while_down, availability)
    rates = np.array([[stage.failure_rate, stage.repair_rate] for stage in stages], dtype=float)
    limits = np.column_stack([at_zero, np.zeros(len(stages))])
    with np.errstate(divide="ignore", invalid="ignore"):
        values = np.hstack([np.where(rates == 0, limits, slopes / rates), slopes / unavailability])
    return pd.DataFrame(values, pd.Index([stage.name for stage in stages], name="stage"), _COLUMNS)


def _by_stage(stages: Sequence[Stage], while_down: str, up: float) -> tuple[Floats, Floats]:
    """Differentiate the product form, given the availability `up`.

    Returns dU / d log(rate) for the failure and the repair rates, and dU / d(failure rate) as it
    would be at a failure rate of zero, where the logarithm says nothing.
    """
    slopes, at_zero = np.zeros((len(stages), 2)), np.zeros(len(stages))
    for i, stage in enumerate(stages):
        moves = levels.moves(stage, while_down).as_floats()
        odds = float(one_stage.balance(stage, while_down).odds)
        per_odds = up * (up if while_down == "pause" else 1 / (1 + odds))
        if odds > 0:
            if moves.shock is None and not one_stage.shape_matters(stage, while_down):
                elasticity = ladder.elasticity(moves)
            else:
                elasticity = _own_elasticity(stage, while_down)
            slopes[i] = per_odds * odds * elasticity * np.array([1, -1])
        elif moves.repairs[0] == 0:
            at_zero[i] = math.inf
        elif not stage.failure_rates and (stage.down_level == 1 or moves.shock is not None):
            # The odds start out in proportion to the failure rate.
            slight = 1e-20 * moves.repairs[0]
            rates = slight, moves.repairs[0]
            at_zero[i] = per_odds * float(one_stage.balance(stage, while_down, rates).odds) / slight
    return slopes, at_zero


def _own_elasticity(stage: Stage, while_down: str) -> float:
    """Give d log(odds) / d log(failure rate) by a five-point difference."""
    step = 1e-3
    failure = float(stage.failure_rate) * np.exp(step * np.array([-2, -1, 1, 2]))
    odds = one_stage.balance(stage, while_down, (failure, float(stage.repair_rate))).odds
    return float(np.log(odds) @ [1, -8, 8, -1] / (12 * step))


def _by_differences(layout: Layout) -> tuple[Floats, Floats]:
    """Give the same as `_by_stage` by finite differences, where no product form holds."""
    stages = layout.stages

    def down_with(i: int, stage: Stage) -> float:
        changed = replace(layout, stages=[*stages[:i], stage, *stages[i + 1 :]])
        return float(Exact(changed).measures.unavailability)

    slopes, at_zero = np.zeros((len(stages), 2)), np.zeros(len(stages))
    for i, stage in enumerate(stages):
        for side, field in enumerate(RATE_FIELDS):
            high, low = (down_with(i, scaled(stage, field, math.exp(h))) for h in (_STEP, -_STEP))
            slopes[i, side] = (high - low) / (2 * _STEP)
        if stage.failure_rate == 0 and stage.repair_rate == 0:
            at_zero[i] = math.inf
        elif stage.failure_rate == 0:
            step = _STEP * min(float(r) for other in stages for r in given_rates(other) if r)
            base, near, far = (
                down_with(i, replace(stage, failure_rate=k * step)) for k in range(3)
            )
            at_zero[i] = (4 * near - 3 * base - far) / (2 * step)
    return slopes, at_zero
