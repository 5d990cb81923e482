"""How a plant's stages depend on one another, which decides how it can be solved.

Stages compete if together they can want more crews than the plant has, and then need a joint
chain. Trains and partial failures need `trains`. Tanks and calendars need a simulation.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from reliabkit import errors
from reliabkit._common import limits
from reliabkit._common import rates as _rates
from reliabkit.markov._plant.joint import Joint
from reliabkit.markov._stage import levels
from reliabkit.markov.chain import Chain
from reliabkit.markov.stage import Stage

DOWN_FOR_GOOD = (
    "the plant ends down for good, or as good as: a stage has a repair rate of 0, or fails so much "
    "faster than its crews can repair it that they never catch up"
)


class _Unasked(str):
    """A default, which can be told from the same word given on purpose."""


UNASKED_PAUSE: Any = _Unasked("pause")


def given_rates(stage: Stage) -> tuple[Any, ...]:
    """List the rates that a stage was given."""
    if stage.failure_rates and stage.repair_rates:
        return stage.failure_rates + stage.repair_rates
    return stage.failure_rate, stage.repair_rate


def given_values(stages: Sequence[Stage]) -> list[Any]:
    """List everything in the stages that may be a symbol."""
    return [value for stage in stages for value in (*given_rates(stage), stage.common_cause)]


def scaled(stage: Stage, field: str, factor: float) -> Stage:
    """Multiply a stage's ``failure_rate`` or ``repair_rate``, or a ladder's at every level."""
    if stage.failure_rates:
        rates: Any = [factor * rate for rate in getattr(stage, field + "s")]
        return replace(stage, **{field + "s": rates})
    return replace(stage, **{field: factor * getattr(stage, field)})


def staffed(stage: Stage, crews: int | None) -> Stage:
    """Give a stage no more crews than its plant has."""
    return replace(stage, crews=crews) if crews and stage.crews > crews else stage


def crews_wanted(stage: Stage, crews: int | None, while_down: str) -> int:
    """Give the most shared crews that a stage can keep from the others."""
    failed = stage.down_level - 1 if while_down == "pause" else stage.units
    return min(failed, stage.crews, crews or stage.crews)


def compete(stages: Sequence[Stage], crews: int | None, while_down: str) -> bool:
    """Tell whether a stage can ever be kept waiting for a crew by another."""
    return crews is not None and crews < sum(crews_wanted(s, crews, while_down) for s in stages)


def grid_size(stages: Sequence[Stage], while_down: str) -> int:
    """Count the states of the joint chain that gives the long run of competing stages."""
    return math.prod(s.down_level if while_down == "pause" else s.units + 1 for s in stages)


@dataclass
class Layout:
    """A plant as its solvers see it."""

    stages: Sequence[Stage]
    crews: int | None
    while_down: str
    restart: float = 0.0
    time_unit: str | None = None

    def __post_init__(self) -> None:
        self.competes = compete(self.stages, self.crews, self.while_down)
        if self.crews:
            self.stages = [staffed(stage, self.crews) for stage in self.stages]

    @cached_property
    def branches(self) -> str | None:
        """The first column, if any, that makes the plant more than stages in series."""
        if any(stage.train for stage in self.stages):
            return "train"
        return "output_when_failed" if any(map(levels.derates, self.stages)) else None

    @cached_property
    def calendar(self) -> str | None:
        """The first column, if any, that only a simulation by the calendar can honour."""
        if any(stage.planned_every for stage in self.stages):
            return "planned_every"
        if any(stage.tank_hours for stage in self.stages):
            return "tank_hours"
        if self.restart and self.while_down == "run":
            return "restart"
        return self.branches if self.competes else None

    @property
    def beyond_series(self) -> str | None:
        """The first column, if any, that no chain of the stages' levels can honour."""
        return self.calendar or self.branches or ("restart" if self.restart else None)

    def require_series(self, what: str, *, before_first_stop: bool = False) -> None:
        """Refuse a measure that would have to ignore a column."""
        column = self.beyond_series
        if column and not (before_first_stop and column == "restart" and not self.branches):
            raise errors.AccuracyError(
                f"{what} cannot allow for the plant's {column}; long_run(), simulate_years() and "
                "estimate_mttf() do"
            )

    @cached_property
    def given(self) -> list[Any]:
        """Everything that may be a symbol."""
        return given_values(self.stages)

    @cached_property
    def is_symbolic(self) -> bool:
        """Whether any of that is a SymPy object."""
        one_of_each_type = dict(zip(map(type, self.given), self.given, strict=True))
        return any(map(_rates.is_symbolic, one_of_each_type.values()))

    def require_numbers(self, what: str) -> None:
        """Refuse a numerical measure while symbols are left."""
        if self.is_symbolic:
            _rates.require_numbers(self.given, what)

    def require_exponential(self, what: str, *, before_first_stop: bool = False) -> None:
        """Refuse a measure that needs a Markov chain, if a repair that counts is not Markov."""
        self.require_series(what, before_first_stop=before_first_stop)
        for stage in self.stages:
            if not (levels.is_exponential(stage) or (before_first_stop and stage.down_level == 1)):
                raise errors.AccuracyError(
                    f"{what} needs exponential repair times, but {levels.repairs_in_words(stage)}; "
                    "the long-run measures allow for it"
                )

    def joint(self, while_down: str, stops: str = "each") -> Joint:
        """Enumerate the plant under a rule that need not be its own."""
        return Joint(self.stages, self.crews, while_down, stops)

    @cached_property
    def whole(self) -> Joint:
        """Every state of the plant."""
        return self.joint(self.while_down)

    @cached_property
    def _chain(self) -> Chain:
        return self.whole.chain()

    def chain(self, *, formula: bool = False) -> Chain:
        """Give the labelled chain. One too large for a `formula` is refused unenumerated."""
        if formula and self.whole.size > limits.MAX_SYMBOLIC_STATES:
            raise errors.TooLargeError(
                f"this formula needs {self.whole.size:,} states of the plant, and the limit is "
                f"{limits.MAX_SYMBOLIC_STATES:,}; give the rates floating-point values with "
                f"subs(). {limits.NO_ENUMERATION}"
            )
        return self._chain

    def without_failures(self) -> "Layout | None":
        """Give the plant with only its planned work to stop it, if it has any."""
        if not any(stage.planned_every for stage in self.stages):
            return None
        return replace(self, stages=[scaled(s, "failure_rate", 0) for s in self.stages], crews=None)
