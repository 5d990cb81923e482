"""Give a plant's stages the spread of the repair times in a log.

A single unit's availability depends only on its mean repair time m. Behind a spare the spread
matters too: a cold pair that fails at a small rate lam is down for about

    (lam * m)**2 * (1 + cv**2) / 2

of the time, where cv is the repair time's standard deviation over its mean. So we measure cv, and
choose a distribution that has it. The primer on repair times of any shape gives the exact result.
"""

from dataclasses import replace

import numpy as np

from reliabkit._common.repair_times import CV_RANGE
from reliabkit.markov import stagewise
from reliabkit.markov.plant import Plant
from reliabkit.markov.stage import Stage
from reliabkit.stats.log import Log

ENOUGH_REPAIRS = 20


def with_spread(log: Log, plant: Plant) -> Plant:
    """Shape the repair times of the stages for which it matters and the log can tell."""
    spells = log.durations(plant).query("kind == 'down' and not censored")
    times = spells.groupby("equipment")["duration"]
    spreads = (times.std() / times.mean())[times.size() >= ENOUGH_REPAIRS].dropna()
    stages = [
        _shaped(stage, float(spreads[stage.name]))
        if stage.name in spreads and can_use_spread(stage, plant)
        else stage
        for stage in plant.stages
    ]
    return replace(plant, stages=stages)


def can_use_spread(stage: Stage, plant: Plant) -> bool:
    """Tell whether a stage's jobs can queue, and are timed singly because it has one crew."""
    queues = stagewise.last_level(stage, plant.while_down) > 1 or (
        plant.while_down == "run" and stagewise.compete(plant.stages, plant.crews, "run")
    )
    return (
        queues
        and not (stage.failure_rates or stage.modes)
        and min(stage.crews, plant.crews or np.inf) == 1
    )


def _shaped(stage: Stage, cv: float) -> Stage:
    """Match the spread. Behind a spare, the family matters far less than that does."""
    if cv < CV_RANGE[0]:
        return replace(stage, repair_distribution="fixed", repair_cv=None)
    family = "gamma" if cv <= 1 else "lognormal"
    return replace(stage, repair_distribution=family, repair_cv=min(cv, CV_RANGE[1]))
