"""One stage of a plant: a small group of repairable units.

This module describes and checks a stage. Its mathematics is in `_stage`, which also declares the
fields of its units; those added here give the stage its place in a plant.
"""

import math
from collections.abc import Iterable, Mapping, Set
from dataclasses import dataclass, fields
from decimal import Decimal, InvalidOperation
from operator import attrgetter
from typing import Any

from reliabkit import errors
from reliabkit._common import limits, repair_times
from reliabkit._common.arguments import is_number
from reliabkit._common.rates import checked_amount, checked_count, checked_rate, is_symbolic
from reliabkit.markov._stage import levels

__all__ = ["Stage"]

_flow_fields = attrgetter("output_when_failed", "train", "train_share", "tank_hours", "catch_up")


@dataclass(frozen=True, repr=False, kw_only=True)
class Stage(levels.Units):
    """A group of like units, of which some number must work.

    Its *level* is the number of failed units. Stages are frozen: make a variant with
    `dataclasses.replace`.

    Parameters
    ----------
    name
        Unique within a plant.
    failure_rate, repair_rate
        Of one running unit and of one crew: numbers, SymPy expressions, or None until a log
        supplies them.
    units, needed
        The stage is up while at least `needed` of its `units` work.
    standby
        ``"cold"``: only the units on `duty` run and can fail. ``"hot"``: all do.
    crews
        How many of its units can be under repair at once.
    output_share
        The share of full output that one unit can deliver, as ``0.5`` or ``"50%"``; by default
        1 / `needed`. While it is up, the stage delivers the sum over its working units, at most
        1. Three of 33% make full output. Part load changes no rate.
    common_cause
        The beta factor, from 0 to 1, or a symbol. A running unit fails alone at (1 - beta) times
        `failure_rate`. A shock at beta times that rate fails every working unit, standby included.
    repair_distribution
        ``"exponential"``, ``"fixed"``, ``"gamma"``, ``"lognormal"`` or ``"weibull"``, with the
        mean 1 / `repair_rate`. A repair that is interrupted resumes where it left off.
    repair_cv
        The repair time's standard deviation over its mean, from 0.001 to 10, for the last three.
    failure_rates, repair_rates, reduced_from
        Set by `ladder`, and otherwise None.
    modes
        Set by `from_modes`, and otherwise None.
    output_when_failed
        For a single unit, the share of its train's (or the plant's) full output that is left
        while it is failed. Planned work on it leaves as much as its worst failure does.
    train, train_share
        Stages of one train are in series. Trains whose stages adjoin in the plant's list are in
        parallel, and deliver the sum of share times output, at most 1. The share may stand on any
        stage of its train. Inside a train, `output_share` is of the train's full output.
    planned_every, planned_for, planned_first
        Planned work by the calendar: the time from start to start, the time for each unit, and
        the first start (by default `planned_every`). The units are taken in turn, one straight
        after another, and cannot fail meanwhile. The work needs no crew, and a repair that is
        under way goes on beside it. With no rates, the stage is a shutdown of its train or plant.
    tank_hours, catch_up
        A tank after this stage, outside any train, that holds so many hours of full output and
        starts full. While it has room, the stages before it, back to the previous tank, can
        deliver (1 + `catch_up`) times their output.

    Examples
    --------
    >>> pumps = Stage("pumps", 0.01, 0.5, units=3, needed=2)
    >>> pumps.down_level, pumps.rates()
    (2, ((0.02, 0.02), (0.5, 0.5)))
    >>> Stage("two half-size pumps and a spare", 0.01, 0.5, units=3, output_share="50%").duty
    2
    """

    train: str | None = None
    train_share: Any = None
    planned_every: float | None = None
    planned_for: float | None = None
    planned_first: float | None = None
    tank_hours: float | None = None
    catch_up: Any = 0

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name.strip():
            raise ValueError(f"a stage's name must be some text, not {self.name!r}")
        where = f"stage {self.name!r}:"
        for field in ("failure_rate", "repair_rate"):
            rate = getattr(self, field)
            # Plain valid values skip the general checks, which cost more than solving the stage.
            if not (rate is None or (type(rate) is float and 0 <= rate < math.inf)):
                object.__setattr__(self, field, checked_rate(rate, f"{where} {field}"))
        if self.failure_rates is not None or self.repair_rates is not None:
            self._check_ladder(where)
        elif self.reduced_from is not None:
            raise ValueError(f"{where} only a ladder takes reduced_from")
        for field in ("units", "needed", "crews"):
            count = getattr(self, field)
            if not (type(count) is int and count > 0):
                object.__setattr__(self, field, checked_count(count, f"{where} {field}"))
        if self.needed > self.units:
            raise ValueError(f"{where} needed ({self.needed}) exceeds units ({self.units})")
        if self.units > limits.MAX_UNITS:
            raise errors.TooLargeError(f"{where} units may be at most {limits.MAX_UNITS:,}")
        if self.standby not in ("cold", "hot"):
            raise ValueError(f"{where} standby must be 'cold' or 'hot', not {self.standby!r}")
        if self.output_share is not None:
            share = _checked_share(self.output_share, f"{where} output_share", positive=True)
            object.__setattr__(self, "output_share", share)
        if type(self.common_cause) is not int or self.common_cause:
            beta = _checked_share(self.common_cause, f"{where} common_cause", positive=False)
            object.__setattr__(self, "common_cause", beta)
        if self.repair_distribution != "exponential" or self.repair_cv is not None:
            self._check_repair_time(where)
        if _flow_fields(self) != (0, None, None, None, 0):
            self._check_flow(where)
        if (self.planned_every, self.planned_for, self.planned_first) != (None, None, None):
            self._check_planned_work(where)
        if self.modes or self.output_when_failed:
            self._check_modes(where)

    def _check_flow(self, where: str) -> None:
        for field in ("output_when_failed", "train_share", "catch_up"):
            if (given := getattr(self, field)) is not None or field != "train_share":
                share = _checked_share(given, f"{where} {field}", positive=field == "train_share")
                object.__setattr__(self, field, checked_amount(share, f"{where} {field}"))
        if not (self.train is None or (isinstance(self.train, str) and self.train.strip())):
            raise ValueError(f"{where} train must be a name, not {self.train!r}")
        if self.train_share is not None and self.train is None:
            raise ValueError(f"{where} train_share needs the name of a train")
        if self.tank_hours is not None:
            hours = checked_amount(self.tank_hours, f"{where} tank_hours")
            object.__setattr__(self, "tank_hours", hours)
        if self.catch_up and self.tank_hours is None:
            raise ValueError(f"{where} catch_up needs tank_hours, the size of the tank to refill")
        if self.tank_hours and self.train:
            raise ValueError(f"{where} tank_hours cannot stand inside a train; put it after them")

    def _check_planned_work(self, where: str) -> None:
        for field in ("planned_every", "planned_for", "planned_first"):
            if (time := getattr(self, field)) is not None:
                object.__setattr__(self, field, checked_amount(time, f"{where} {field}"))
        every, length = self.planned_every, self.planned_for
        if not (every and length):
            raise ValueError(f"{where} give both planned_every and planned_for, each above 0")
        if self.failure_rates:
            raise ValueError(f"{where} a ladder has no units to take in turn for planned_every")
        if length >= every or self.units * length > every:
            raise ValueError(
                f"{where} planned_for, taken for each unit in turn, must fit within planned_every, "
                "which runs from start to start; check that both are in the same unit of time"
            )
        if self.failure_rate is None and self.repair_rate is None:  # a shutdown never fails
            object.__setattr__(self, "failure_rate", 0.0)
            object.__setattr__(self, "repair_rate", 1 / length)

    def _check_modes(self, where: str) -> None:
        if self.modes and not all(isinstance(mode, levels.Mode) for mode in self.modes):
            raise ValueError(f"{where} build a stage with modes by Stage.from_modes")
        if self.modes and (self.output_when_failed or self.repair_distribution != "exponential"):
            raise ValueError(
                f"{where} each mode has its own repair_distribution and output_when_failed"
            )
        if levels.derates(self) and (self.units > 1 or self.failure_rates):
            raise ValueError(
                f"{where} output_when_failed is for a single unit; for several, give output_share"
            )

    def _check_repair_time(self, where: str) -> None:
        shape, cv = self.repair_distribution, self.repair_cv
        if not isinstance(shape, str) or shape not in repair_times.SHAPES:
            names = ", ".join(map(repr, repair_times.SHAPES))
            raise ValueError(f"{where} repair_distribution must be one of {names}, not {shape!r}")
        low, high = repair_times.CV_RANGE
        if shape in repair_times.OWN_CV:
            if cv is not None and cv != repair_times.OWN_CV[shape]:
                raise ValueError(
                    f"{where} {shape} repair times have a repair_cv of "
                    f"{repair_times.OWN_CV[shape]:g}, not {cv!r}; leave it out, or choose the "
                    "repair_distribution 'gamma', 'lognormal' or 'weibull'"
                )
        elif is_number(cv) and low <= float(cv or 0) <= high:
            object.__setattr__(self, "repair_cv", float(cv or 0))
        else:
            raise ValueError(
                f"{where} {shape} repair times need a repair_cv (their standard deviation over "
                f"their mean) from {low:g} to {high:g}, not {cv!r}"
            )

    def _check_ladder(self, where: str) -> None:
        for field in ("failure_rates", "repair_rates"):
            given = _in_order(getattr(self, field), f"{where} {field}")
            rates = tuple(checked_rate(r, f"{where} {field}[{i}]") for i, r in enumerate(given))
            object.__setattr__(self, field, rates)
        steps = len(self.failure_rates or ())
        if not steps or steps != len(self.repair_rates or ()):
            raise ValueError(f"{where} a ladder needs as many repair as failure rates, one or more")
        plain = (self.failure_rate, self.repair_rate, self.units, self.needed, self.crews)
        if plain != (None, None, steps, 1, 1) or self.standby != "cold":
            raise ValueError(
                f"{where} a ladder is fixed by its failure_rates and repair_rates; build a new "
                "one with Stage.ladder to change its rates, units or crews"
            )
        if self.reduced_from is not None and self.reduced_from not in range(steps):
            raise ValueError(f"{where} reduced_from must be an up level, from 0 to {steps - 1}")
        if self.output_share is not None and self.reduced_from is None:
            raise ValueError(f"{where} a ladder's output_share needs reduced_from")
        if self.common_cause != 0 or self.repair_distribution != "exponential":
            raise ValueError(
                f"{where} a ladder takes no common_cause or repair_distribution; describe the "
                "stage by its units"
            )

    @classmethod
    def ladder(
        cls,
        name: str,
        failure_rates: Iterable[Any],
        repair_rates: Iterable[Any],
        *,
        reduced_from: int | None = None,
        output_share: float | str | None = None,
    ) -> "Stage":
        """Build a stage from explicit birth-death rates. Its last level is down.

        ``failure_rates[j]`` leads from level j to j + 1, and ``repair_rates[j]`` back. Up levels
        from `reduced_from` on run at reduced capacity, and deliver `output_share` of full output.
        A ladder occupies one shared crew. Rates in a dict are taken in the order of their keys,
        if those are the levels, and otherwise as they stand.

        Examples
        --------
        >>> Stage.ladder("mill", [0.02, 0.01], [0.5, 0.2], reduced_from=1).down_level
        2
        """
        failures = _in_order(failure_rates, f"stage {name!r}: failure_rates")
        return cls(
            name,
            units=len(failures),
            failure_rates=failures,
            repair_rates=_in_order(repair_rates, f"stage {name!r}: repair_rates"),
            reduced_from=reduced_from,
            output_share=output_share,
        )

    @classmethod
    def from_modes(cls, name: str, modes: Iterable["Stage"], **options: Any) -> "Stage":
        """Build a stage whose units can fail in several ways.

        Each mode is written as a `Stage` with a name, numeric rates and, if need be, a
        `repair_distribution`, `repair_cv` and `output_when_failed`. The `options` are the other
        arguments of `Stage`. A failed unit cannot fail again until it is repaired.

        The stage's `failure_rate` is the sum of the modes', and its `repair_rate` is that of the
        average repair. A change to either scales every mode alike.

        Examples
        --------
        >>> modes = [Stage("seal", 0.004, 0.5), Stage("motor", 0.001, 0.05)]
        >>> pump = Stage.from_modes("pump", modes)
        >>> round(pump.failure_rate, 6), round(1 / pump.repair_rate, 6)
        (0.005, 5.6)
        """
        modes, own = list(modes), ("repair_distribution", "repair_cv", "output_when_failed")
        for mode in modes:
            if not (isinstance(mode, Stage) and is_number(mode.failure_rate) and mode.repair_rate):
                raise ValueError(
                    f"stage {name!r}: each mode needs a numeric failure rate and a repair rate "
                    f"above 0, unlike {mode!r}"
                )
            kept = {field: getattr(mode, field) for field in own}
            if mode != cls(mode.name, mode.failure_rate, mode.repair_rate, **kept):
                raise ValueError(
                    f"stage {name!r}: the mode {mode.name!r} may have only rates, "
                    f"{', '.join(own)}; give the rest to the stage"
                )
        if not (rate := math.fsum(mode.failure_rate for mode in modes)):
            raise ValueError(f"stage {name!r}: at least one mode needs a failure rate above 0")
        mean = math.fsum(mode.failure_rate / mode.repair_rate for mode in modes) / rate
        relative = tuple(
            levels.Mode(
                m.name, m.failure_rate / rate, 1 / m.repair_rate / mean, *attrgetter(*own)(m)
            )
            for m in modes
        )
        return cls(name, rate, 1 / mean, modes=relative, **options)

    def rates(self, *, while_down: str = "pause") -> tuple[tuple[Any, ...], tuple[Any, ...]]:
        """Give the rates from each level to the next, and those back.

        Under ``"pause"`` the levels end at `down_level`. Under ``"run"`` the surviving units of
        a down stage keep running, so the levels go on until all have failed. Such rates cannot
        describe a common cause, or repair times that are not exponential, so those are refused.
        """
        if while_down not in ("pause", "run"):
            raise ValueError(f"while_down must be 'pause' or 'run', not {while_down!r}")
        if levels.has_shocks(self):
            raise ValueError(
                f"stage {self.name!r} has a common_cause, which jumps over levels; see its moves "
                "in Plant([stage]).chain()"
            )
        if not levels.is_exponential(self):
            raise ValueError(
                f"{levels.repairs_in_words(self)}, so its repairs have no constant rate"
            )
        moves = levels.moves(self, while_down)
        return moves.failures, moves.repairs

    def __repr__(self) -> str:
        implied = ("units", "failure_rates", "repair_rates") if self.failure_rates else ()
        options = "".join(
            f", {field.name}={getattr(self, field.name)!r}"
            for field in fields(self)
            if field.kw_only
            and getattr(self, field.name) != field.default
            and field.name not in implied
        )
        if self.failure_rates:
            return (
                f"Stage.ladder({self.name!r}, {self.failure_rates}, {self.repair_rates}{options})"
            )
        return f"Stage({self.name!r}, {self.failure_rate}, {self.repair_rate}{options})"


def _checked_share(given: Any, what: str, *, positive: bool) -> Any:
    """Return a share, given as a number up to 1 or as a percentage, or say what is wrong."""
    share = given
    if isinstance(given, str) and given.strip().endswith("%"):
        try:
            share = Decimal(given.strip()[:-1]) / 100
        except InvalidOperation:
            share = None
    elif is_symbolic(given) and not positive and (not given.is_number or given.is_Rational):
        share = checked_rate(given, what)
        if not (share - 1).is_positive:
            return share
    if is_number(share) and (1e-6 if positive else 0) <= float(share) <= 1:
        return float(share)
    lowest = "above 0 and at most 1" if positive else "from 0 to 1"
    raise ValueError(f"{what} must be a share {lowest}, such as 0.5 or '50%', not {given!r}")


def _in_order(rates: Any, what: str) -> tuple[Any, ...]:
    """List a ladder's rates from its lowest level up."""
    if rates is None:
        return ()
    if isinstance(rates, Mapping):
        by_level = all(map(is_number, rates))
        return tuple(rates[key] for key in (sorted(rates) if by_level else rates))
    unordered = isinstance(rates, Set) and not hasattr(rates, "mapping") and len(rates) > 1
    if unordered or isinstance(rates, str | bytes) or not isinstance(rates, Iterable):
        raise ValueError(f"{what} must be a list of rates, level by level, not {rates!r}")
    return tuple(rates)
