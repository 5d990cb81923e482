"""What a change to a plant is worth.

Everything is measured as a *loss*, which adds up over stages that do not compete for crews: the
odds of being down under "pause", and minus the logarithm of the availability under "run".
Where stages can run slowly, `_output` builds on it.

That is, A = 1 / (1 + loss) or A = exp(-loss). See the primer "Standby and crews".
"""

import math
from collections.abc import Iterable
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from reliabkit._common import limits
from reliabkit._common.rates import Floats
from reliabkit._common.time_units import conversion
from reliabkit.markov import stagewise
from reliabkit.markov.plant import Plant
from reliabkit.markov.stage import Stage

HOURS_A_YEAR = conversion("year", "h")
_LEAST_WORK = 1_000  # setting up any chain takes about as long as solving this many states


def competes(plant: Plant) -> bool:
    """Tell whether a stage can be kept waiting for a crew by another."""
    return stagewise.compete(plant.stages, plant.crews, plant.while_down)


def crews_wanted(stage: Stage, plant: Plant) -> int:
    """Give the most shared crews that a stage can keep from the others."""
    return stagewise.crews_wanted(stage, plant.crews, plant.while_down)


def stage_loss(stage: Stage, plant: Plant) -> float:
    """Give the loss of a stage that has first call on the plant's crews."""
    if _simulated(stage, plant):
        return loss_of(solved(stage, plant)[0].balance.odds, plant)
    balance = stagewise.balance(stagewise.staffed(stage, plant.crews), plant.while_down)
    return loss_of(float(balance.odds), plant)


def solved(stage: Stage, plant: Plant) -> tuple[stagewise.Solved, Floats]:
    """Solve such a stage, with the errors in its odds and its output if it takes simulation."""
    return _solved(replace(stagewise.staffed(stage, plant.crews), name="any"), plant.while_down)


@lru_cache(maxsize=4096)
def _solved(stage: Stage, while_down: str) -> tuple[stagewise.Solved, Floats]:
    return stagewise.solve_stage(stage, while_down, 0.02)


def _simulated(stage: Stage, plant: Plant) -> bool:
    return not stagewise.is_exact(stagewise.staffed(stage, plant.crews), plant.while_down)


def _relative_error(stage: Stage, plant: Plant) -> float:
    """Give the share by which a simulated stage may misstate what is saved at the others."""
    found, (in_odds, in_output) = solved(stage, plant)
    # At worst the saving lies wholly in the stage's top step of output, and the error does too.
    step = np.diff(np.unique([0, *stagewise.outputs(stage)])).min()
    return float(2 * in_odds + in_output / max(step * found.shares[0], 1e-300))


def plant_loss(plant: Plant) -> float:
    """Give the loss of a plant, from its joint chain if need be."""
    if not competes(plant):
        return math.fsum(stage_loss(stage, plant) for stage in plant.stages)
    up = float(plant.availability())
    return loss_of(float(plant.unavailability()) / up if up else math.inf, plant)


def loss_of(odds: float, plant: Plant) -> float:
    """Turn odds of being down into a loss."""
    return odds if plant.while_down == "pause" else math.log1p(odds)


def work(plant: Plant) -> int:
    """Count the states that must be solved for a plant's loss."""
    if not competes(plant):
        return 0
    return max(stagewise.grid_size(plant.stages, plant.while_down), _LEAST_WORK)


class Baseline:
    """A plant as it stands, against which a fall in the loss is valued. Arrays broadcast."""

    def __init__(self, plant: Plant) -> None:
        self.plant, self.loss = plant, plant_loss(plant)
        self._pauses = plant.while_down == "pause"
        if math.isinf(self.loss):
            raise ValueError(stagewise.DOWN_FOR_GOOD)
        simulated = [stage for stage in plant.stages if _simulated(stage, plant)]
        self._relative_error = sum(_relative_error(stage, plant) for stage in simulated)
        self._error = HOURS_A_YEAR * sum(float(solved(s, plant)[1].sum()) for s in simulated)

    def hours_error(
        self, hours: float, pairs: Iterable[tuple[Stage, Stage]], after: Plant
    ) -> float:
        """Bound at 99% the error in the hours saved by turning old stages into new ones.

        A stage counts as changed if a shared crew lets it use more of its own. One that is left
        as it was scales what the others save, so its error counts too.
        """
        changed = (
            solved(stage, plant)[1].sum()
            for old, new in pairs
            if stagewise.staffed(old, self.plant.crews) != stagewise.staffed(new, after.crews)
            for stage, plant in ((old, self.plant), (new, after))
            if _simulated(stage, plant)
        )
        scaled = min(abs(hours) * self._relative_error, self._error)
        return HOURS_A_YEAR * float(sum(changed)) + scaled

    def fall(self, changed: Plant) -> float:
        """Give the fall in the loss, or zero if it is within the error of the solver."""
        fall = self.loss - plant_loss(changed)
        return fall if abs(fall) > limits.TOLERANCE * self.loss else 0.0

    def availability(self, fall: Any) -> Any:
        """Give the availability after a fall."""
        left = np.maximum(self.loss - fall, 0)
        return 1 / (1 + left) if self._pauses else np.exp(-left)

    def hours(self, fall: Any) -> Any:
        """Give the hours a year that a fall saves, without subtracting two availabilities."""
        share = fall * self.availability(0) if self._pauses else -np.expm1(-fall)
        return HOURS_A_YEAR * self.availability(fall) * share + 0.0

    def slope(self, fall: float) -> float:
        """Give the derivative of `hours`, which rises: savings reinforce one another."""
        return float(HOURS_A_YEAR * self.availability(fall) ** (2 if self._pauses else 1))
