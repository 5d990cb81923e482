"""A plant as flat arrays, for looking up many histories at once, and the time scales to run it on.

A *cell* is one stage with some number of its units out of service. A *kind* is one mode of
failure of one stage.
"""

import math
from typing import Any

import numpy as np

from reliabkit import errors
from reliabkit._common.time_units import conversion
from reliabkit.markov._plant import trains
from reliabkit.markov._plant.layout import Layout
from reliabkit.markov._simulation.flow import Flow
from reliabkit.markov._stage import levels
from reliabkit.markov.stage import Stage

_CHANCES_A_SPAN = 100


def _outputs(stage: Stage) -> list[float]:
    """Give a stage's output in each cell. A unit away leaves what its worst failure does."""
    made = levels.outputs(stage)
    return made + [min(made[0], *(mode.output for mode in levels.modes(stage)))] * stage.needed


class Tables:
    """Everything about a plant that stays the same while it is simulated."""

    def __init__(self, layout: Layout) -> None:
        stages, self.pauses = layout.stages, layout.while_down == "pause"
        self.restart, self.shared_crews = layout.restart, layout.crews if layout.competes else None
        self.hour = conversion("h", layout.time_unit)
        self.flow = Flow(stages, self.hour)
        moves = [levels.moves(stage, "run").as_floats() for stage in stages]
        for stage, own in zip(stages, moves, strict=True):
            if not all(own.repairs):
                raise errors.AccuracyError(
                    f"stage {stage.name!r} has a repair rate of 0, so no simulation can find the "
                    "plant's long run; give it a rate above 0"
                )

        def column(field: str, kind: type = float) -> Any:
            return np.array([getattr(stage, field) or 0 for stage in stages], kind)

        # By stage.
        self.units, self.crews = column("units", int), column("crews", int)
        self.every, self.planned_for = column("planned_every"), column("planned_for")
        unset = [stage.planned_first is None for stage in stages]
        self.first = np.where(unset, self.every, column("planned_first"))
        self.planned, self.derates = self.every > 0, any(map(levels.derates, stages))
        self.shock = np.array([own.shock or 0.0 for own in moves])
        self.unit_rate = np.array([own.failures[-1] for own in moves])
        busiest = np.array([max(own.failures) for own in moves])
        # With planned work it matters which unit fails, so each is given its own chances.
        self.peak = self.shock + np.where(self.planned, self.units * self.unit_rate, busiest)
        self.first_cell = np.cumsum(self.units + 1) - self.units - 1

        # By cell. A repair is an amount of work, of mean one, done at the cell's speed.
        self.failure_rate = np.concatenate([(*own.failures, 0) for own in moves])
        self.output = np.concatenate(list(map(_outputs, stages)))
        speeds = [
            (1, *(own.repairs if s.repair_rates else own.repairs[:1] * s.units))
            for s, own in zip(stages, moves, strict=True)
        ]
        self.speed = np.concatenate(speeds)
        # A stage that can lose output with nothing failed must always be in view.
        undersized = trains.best_output(stages, catching_up=False) < 1
        self.watched = np.flatnonzero(self.planned | undersized)

        # By kind.
        kinds = [(i, mode) for i, stage in enumerate(stages) for mode in levels.modes(stage)]
        self.stage_of = np.array([i for i, _ in kinds])
        self.share, self.length, self.output_left = np.array(
            [(m.share, m.length, m.output) for _, m in kinds], float
        ).T
        self.shapes = list(dict.fromkeys((mode.shape, mode.cv) for _, mode in kinds))
        self.shape_of = np.array([self.shapes.index((mode.shape, mode.cv)) for _, mode in kinds])
        self.kind_rate = self.share * (self.shock + busiest)[self.stage_of]
        slowest = np.array([min(own.repairs) for own in moves])
        self.repair_time = self.length / slowest[self.stage_of]
        self._spread = np.array([1 + (mode.cv or 1) ** 2 for _, mode in kinds])
        self._set_time_scales(np.array([stage.duty for stage in stages]))

    def _set_time_scales(self, duty: Any) -> None:
        """Judge how long a history takes to forget its start, and how much work it is to follow."""
        rates, times = self.kind_rate, self.repair_time
        turns = ((self.units + 1)[self.planned] / self.every[self.planned]).sum()
        self.pace = float(self.peak.sum() + turns) or 1 / self.hour  # of chances and planned turns
        load = np.bincount(self.stage_of, rates * times)  # the crews that a stage would keep busy
        strain = np.maximum(load / self.crews, load.sum() / (self.shared_crews or math.inf))
        # A repair that is under way at a given moment has (1 + cv^2) / 2 of its mean still to go.
        self.run_in = 4 * float((times * self._spread)[rates > 0].max(initial=0))
        if (busy := (strain > 0.4) & (load > 0)).any():  # a queue builds over a few unit lives
            self.run_in += 4 * duty[busy].sum() / np.bincount(self.stage_of, rates)[busy].sum()
        scatter = rates @ (times**2 * self._spread)  # the variance that stops add in unit time
        for size, catch_up in zip(self.flow.sizes, self.flow.boosts - 1, strict=False):
            speed = max(scatter / size, catch_up / 2, load.sum() / 4)
            self.run_in += 4 * size / speed if speed else 0
            self.run_in += 0 if catch_up else 2 * self.every.max()  # planned stops may drain it
        queued = np.maximum(load, self.units * (1 - 1 / np.maximum(strain, 1)))
        self.usual_jobs = len(self.watched) + float(np.minimum(queued, self.units).sum())
        self.step_effort = 3 + self.flow.lanes + 2 * len(self.flow.sizes) + 2 * bool(turns)
        self.span = _CHANCES_A_SPAN / self.pace
        if 0 < (cycle := self.every.max()) < 10 * self.span:  # whole cycles add no noise
            self.span = cycle * math.ceil(self.span / cycle)
        self.instant = 1e-6 * min(times.min(), self.planned_for[self.planned].min(initial=math.inf))
