"""A stage level by level: how it moves between its numbers of failed units, and what it makes.

A stage of n units with j failed is at level j. With d units on duty and c crews, it climbs at the
rate min(n - j, d) * lambda and falls at min(j, c) * mu: a birth-death process. A common cause
takes the share beta of lambda, and fails every unit at once. See the primer "Standby and crews".
"""

import math
from dataclasses import KW_ONLY, dataclass
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from reliabkit._common import repair_times
from reliabkit._common.rates import Floats


class Mode(NamedTuple):
    """One way for a unit to fail. Its figures are relative, so they follow the stage's rates."""

    name: str
    share: float  # of the failures
    length: float  # its mean repair time over the stage's
    shape: str
    cv: float | None
    output: float  # what is left while the unit is failed


@dataclass(frozen=True, repr=False)
class Units:
    """The part of a `Stage` that decides how it moves. `Stage` describes and checks the fields."""

    name: str
    failure_rate: Any = None
    repair_rate: Any = None
    _: KW_ONLY
    units: int = 1
    needed: int = 1
    standby: str = "cold"
    crews: int = 1
    output_share: Any = None
    common_cause: Any = 0
    repair_distribution: str = "exponential"
    repair_cv: float | None = None
    failure_rates: tuple[Any, ...] | None = None
    repair_rates: tuple[Any, ...] | None = None
    reduced_from: int | None = None
    modes: tuple[Mode, ...] | None = None
    output_when_failed: Any = 0

    @property
    def down_level(self) -> int:
        """The number of failed units at which the stage is down."""
        return self.units - self.needed + 1

    @property
    def duty(self) -> int:
        """The number of units that run when none has failed.

        In cold standby it is as many as full output takes, and at least `needed`.
        """
        if self.standby == "hot":
            return self.units
        if self.output_share is None or self.failure_rates:
            return self.needed
        return min(self.units, max(self.needed, units_for_full_output(self.output_share)))


class Moves(NamedTuple):
    """The rates of a stage alone.

    ``failures[j]`` leads from level j to j + 1, and ``repairs[j]`` back. A `shock` leads to the
    last level. Levels from `down` on are down, and if the stage `pauses` nothing fails in them.
    """

    failures: tuple[Any, ...]
    repairs: tuple[Any, ...]
    down: int
    shock: Any = None
    pauses: bool = True

    def as_floats(self) -> "Moves":
        """Give the same with plain numbers in place of SymPy's."""
        failures, repairs = tuple(map(float, self.failures)), tuple(map(float, self.repairs))
        shock = None if self.shock is None else float(self.shock)
        return Moves(failures, repairs, self.down, shock, self.pauses)


def has_shocks(stage: Units) -> bool:
    """Tell whether a common cause can fail several units at once."""
    return stage.units > 1 and stage.common_cause != 0


def modes(stage: Units) -> tuple[Mode, ...]:
    """List a stage's ways of failing, of which most stages have one."""
    shape, cv = stage.repair_distribution, stage.repair_cv
    return stage.modes or (Mode("", 1.0, 1.0, shape, cv, stage.output_when_failed),)


def derates(stage: Units) -> bool:
    """Tell whether some failure leaves part of the output."""
    return any(m.output for m in stage.modes) if stage.modes else bool(stage.output_when_failed)


def is_exponential(stage: Units) -> bool:
    """Tell whether repair times are exponential. A mixture of unlike means is not."""
    if stage.modes:
        return all(has_no_memory(m.shape, m.cv) and math.isclose(m.length, 1) for m in stage.modes)
    return has_no_memory(stage.repair_distribution, stage.repair_cv)


def has_no_memory(shape: str, cv: float | None) -> bool:
    """Tell whether a shape is the exponential one, by that name or another."""
    return shape == "exponential" or (shape in ("gamma", "weibull") and cv == 1)


def repairs_in_words(stage: Units) -> str:
    """Say, for a message, why a stage's repair times are not exponential."""
    if stage.modes:
        return f"stage {stage.name!r} has modes whose repair times differ or are not exponential"
    return f"stage {stage.name!r} has the repair_distribution {stage.repair_distribution!r}"


def draw_repairs(stage: Units, size: Any, rng: np.random.Generator) -> Floats:
    """Draw a stage's repair times, scaled to a mean of one."""
    if not stage.modes:
        return repair_times.draw(stage.repair_distribution, stage.repair_cv, size, rng)
    chosen = rng.choice(len(stage.modes), size, p=[mode.share for mode in stage.modes])
    times = np.zeros(size)
    for i, mode in enumerate(stage.modes):
        own = chosen == i
        times[own] = mode.length * repair_times.draw(mode.shape, mode.cv, own.sum(), rng)
    return times


def last_level(stage: Units, while_down: str) -> int:
    """Give the most units that can be failed at once."""
    return stage.down_level if while_down == "pause" and not has_shocks(stage) else stage.units


def moves(stage: Units, while_down: str, rates: tuple[Any, Any] | None = None) -> Moves:
    """Give a stage's moves, at its own failure and repair rate or at `rates`."""
    pauses, down = while_down == "pause", stage.down_level
    if stage.failure_rates and stage.repair_rates:
        return Moves(stage.failure_rates, stage.repair_rates, down, None, pauses)
    failure, repair = rates or (stage.failure_rate, stage.repair_rate)
    if failure is None or repair is None:
        field = "failure_rate" if failure is None else "repair_rate"
        raise ValueError(
            f"stage {stage.name!r} has no {field}; give it one, or estimate it from a log"
        )
    units, duty, crews = stage.units, stage.duty, stage.crews
    shock = stage.common_cause * failure if has_shocks(stage) else None
    live = down if pauses else units
    last = live if shock is None else units
    if shock is not None:
        failure = (1 - stage.common_cause) * failure
    running, crewed = _counts(units, duty, crews, live, last)
    failures, repairs = [n * failure for n in running], [n * repair for n in crewed]
    return Moves(tuple(failures), tuple(repairs), down, shock, pauses)


@lru_cache(maxsize=256)
def _counts(units: int, duty: int, crews: int, live: int, last: int) -> tuple[list[int], list[int]]:
    """Count the units that run at each level, and the crews at work at the level above it."""
    running = [min(units - level, duty) * (level < live) for level in range(last)]
    return running, [min(level + 1, crews) for level in range(last)]


def units_for_full_output(share: float) -> int:
    """Count the units of this share that make full output."""
    return math.ceil(1 / unrounded(share) - 1e-9)


@lru_cache(maxsize=256)
def unrounded(share: float) -> float:
    """Read 0.33 as a third and 0.166 as a sixth, so that three or six units make full output."""
    count = round(1 / share)
    # The tolerance is for noise, as in 33.3 / 100 or a float32.
    cut_short = (10**digits // count / 10**digits for digits in range(2, 12))
    if 0.98 - 1e-6 <= count * share < 1 and any(
        math.isclose(share, written, rel_tol=1e-7) for written in cut_short
    ):
        return 1 / count
    return share


def outputs(stage: Units) -> list[float]:
    """Give the share of full output that a stage delivers at each of its up levels."""
    levels, share = range(stage.down_level), stage.output_share
    if stage.reduced_from is not None:
        if share is None:
            raise ValueError(
                f"stage {stage.name!r} has reduced levels of unknown output; give Stage.ladder "
                "their output_share"
            )
        return [1.0 if level < stage.reduced_from else share for level in levels]
    if share is None:
        return [1.0] * len(levels)
    share = unrounded(share)
    # Rounded, so that three units of 20% and two of 30% make the same output.
    return [min(1.0, round((stage.units - level) * share, 14)) for level in levels]


def first_reduced(stage: Units) -> int:
    """Give the first level at which a stage makes less than full output."""
    if stage.reduced_from is not None:
        return stage.reduced_from
    return outputs(stage).count(1.0)
