"""What a change is worth to a plant whose stages can run slowly.

The mean output is a sum, over the outputs x that the plant can make, of the step up to x times the
chance of making at least x. So a stage has a loss for each x beside its loss by stops: minus the
logarithm of its chance, while up, of making at least x. All these losses add up over stages.

So production = sum over x of step(x) * A * exp(-loss(x)). See the primer on production
availability.
"""

import math
from dataclasses import replace

import numpy as np

from reliabkit._common import limits
from reliabkit._common.rates import Floats
from reliabkit.decisions import _options as options
from reliabkit.decisions import _worth as worth
from reliabkit.markov import stagewise
from reliabkit.markov.plant import Plant
from reliabkit.markov.stage import Stage

_NEVER = 50.0  # a loss that stands for an output beyond a stage's reach


def runs_slowly(plant: Plant) -> bool:
    """Tell whether the plant can be up at less than full output."""
    return any(_outputs(stage)[-1] < 1 for stage in plant.stages)


def _outputs(stage: Stage) -> list[float]:
    """Give a stage's outputs. Where a ladder's reduced output is unknown, only stops count."""
    return stagewise.outputs(stage) if stage.output_share else [1.0] * stage.down_level


class Output:
    """A plant as it stands, against which a change in the losses is valued."""

    def __init__(self, baseline: worth.Baseline) -> None:
        self.plant = plant = baseline.plant
        for stage in plant.stages:
            stagewise.outputs(stage)  # refuses a ladder whose reduced output is unknown
        spared = [
            replace(stage, units=stage.units + 1)
            for stage in plant.stages
            if options.SPARE in options.kinds_for(stage)
        ]
        self._outputs = np.unique([x for s in (*plant.stages, *spared) for x in _outputs(s)])
        self._steps = np.diff(self._outputs, prepend=0)
        self.losses = self._plant_losses(plant)
        self.production = float(self._terms(self.losses).sum())
        self._waiting = 0.0  # the production lost in waiting for shared crews
        if worth.competes(plant):
            self._waiting = self.production - float(plant.production_availability())
            self.production -= self._waiting

    def stage_losses(self, stage: Stage, plant: Plant) -> Floats:
        """Give the losses of a stage with first call on the crews: by stops, then by output."""
        losses = np.zeros(1 + len(self._outputs))
        losses[0], made = worth.stage_loss(stage, plant), np.array(_outputs(stage))
        if made[-1] < 1:
            shares = np.array(worth.solved(stage, plant)[0].shares)
            short = made < self._outputs[:, None]
            below, reached = short @ shares, ~short @ shares
            with np.errstate(divide="ignore", invalid="ignore"):
                logs = np.where(below < 0.5, np.log1p(-below), np.log(reached))
            losses[1:] = np.minimum(-logs, _NEVER)
        return losses

    def _plant_losses(self, plant: Plant) -> Floats:
        return np.sum([self.stage_losses(stage, plant) for stage in plant.stages], axis=0)

    def _terms(self, losses: Floats) -> Floats:
        stops = np.maximum(losses[..., :1], 0)
        up = 1 / (1 + stops) if self.plant.while_down == "pause" else np.exp(-stops)
        return self._steps * up * np.exp(-np.maximum(losses[..., 1:], 0))

    def gain(self, falls: Floats) -> Floats:
        """Give the production that falls in the losses add, if no stage then waits for a crew."""
        after, stops = self.losses - falls, falls[..., :1]
        if self.plant.while_down == "pause":
            stops = np.log1p(stops / (1 + np.maximum(after[..., :1], 0)))
        # Taken from the larger of each pair of terms, so that nothing cancels or overflows.
        ratio = stops + falls[..., 1:]
        larger = np.where(ratio > 0, self._terms(after), -self._terms(self.losses))
        return (larger * -np.expm1(-np.abs(ratio))).sum(axis=-1) + self._waiting

    def slopes(self, falls: Floats) -> Floats:
        """Give the gradient of `gain`, which rises with every fall."""
        terms = self._terms(self.losses - falls)
        left = max(self.losses[0] - falls[0], 0) if self.plant.while_down == "pause" else 0
        return np.append(terms.sum() / (1 + left), terms)

    def stage_gain(self, old: Stage, new: Stage) -> float:
        """Give the production added by changing one stage of a plant with crews to spare."""
        falls = self.stage_losses(old, self.plant) - self.stage_losses(new, self.plant)
        return float(self.gain(falls))

    def plant_gain(self, changed: Plant) -> float:
        """Give the production added by any change, or zero if it is within the solver's error."""
        if not worth.competes(changed):
            return float(self.gain(self.losses - self._plant_losses(changed)))
        gain = float(changed.production_availability()) - self.production
        noise = limits.TOLERANCE * (1 - self.production) + 4 * math.ulp(1)
        return gain if abs(gain) > noise else 0.0
