"""Plants: stages in series, with parallel trains and tanks among them.

This module is the interface. The formulas stand in `_plant` (exact) and `_simulation`.
"""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from copy import deepcopy
from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from reliabkit import errors
from reliabkit._common import rates as _rates
from reliabkit._common.arguments import as_mapping
from reliabkit.markov._plant import long_run, over_time, production, sensitivity, sweep, trains
from reliabkit.markov._plant.exact import Exact, shares_by_stage
from reliabkit.markov._plant.layout import UNASKED_PAUSE, Layout
from reliabkit.markov._plant.long_run import LongRun
from reliabkit.markov._simulation import by_calendar
from reliabkit.markov.chain import Chain
from reliabkit.markov.stage import Stage

__all__ = ["LongRun", "Plant"]


@dataclass(frozen=True)
class Plant:
    """Stages in series: the plant is up while every stage is. It starts with all units working.

    The measures are those of `Chain`. Unless stages compete for shared crews, each is solved
    alone, so the long-run measures, the reliability and the MTTF cost time in proportion to the
    number of stages. Plants are frozen: make a variant with `dataclasses.replace` or `subs`.

    Every measure is exact or is refused. Repair times that are not exponential are allowed for in
    the long run; measures at a given time, the MTTF and the `chain` refuse those that affect them.
    Where the long run has no exact method, `long_run` estimates it.

    Trains and `output_when_failed` are exact in the long run, unless crews are shared. Planned
    work, tanks, and a `restart` under ``"run"`` are simulated. `long_run`, `loss_causes`,
    `simulate_years` and `estimate_mttf` take any plant. Planned work counts as lost time.

    Parameters
    ----------
    stages
        The stages, with different names.
    crews
        Repair crews shared by all stages; by default each stage has its own. Shared crews go to
        the stages in order, each taking at most its own `crews`, and leave a repair at once
        when an earlier stage needs them.
    while_down
        ``"pause"``: during a stop nothing fails, and only the stage that caused it is repaired,
        whatever its priority. ``"run"``: failures and repairs carry on everywhere, and the
        surviving units of a down stage keep running too. Trains, tanks and `output_when_failed`
        imply ``"run"``, and refuse ``"pause"`` if it is asked for.
    time_unit
        The unit of time of the rates, such as ``"h"``. Only times given as durations are converted.
        Years and `tank_hours` are converted too, and with no unit the rates are taken as hourly.
    restart
        After each breakdown of the whole plant, output stays at zero for this much longer. A
        pausing plant stays paused. No restart follows a planned stop.

    Examples
    --------
    >>> plant = Plant([Stage("reactor", 0.001, 0.2), Stage("pumps", 0.01, 0.1, units=2)])
    >>> round(plant.availability(), 6), round(plant.mttf(), 1)
    (0.986105, 547.5)
    >>> plant.downtime_shares().round(3).to_dict()
    {'reactor': 0.355, 'pumps': 0.645}
    """

    stages: Sequence[Stage]
    _: KW_ONLY
    crews: int | None = None
    while_down: str = UNASKED_PAUSE
    time_unit: str | None = None
    restart: float = 0.0

    def __post_init__(self) -> None:
        given = self.stages.values() if isinstance(self.stages, Mapping) else self.stages
        stages = tuple(given) if isinstance(given, Iterable) else ()
        if not stages or not all(isinstance(stage, Stage) for stage in stages):
            raise ValueError("a plant needs a list of one or more Stage objects")
        if len({stage.name for stage in stages}) < len(stages):
            name, count = Counter(stage.name for stage in stages).most_common(1)[0]
            raise ValueError(f"{count} stages are named {name!r}; names must differ")
        if self.while_down not in ("pause", "run"):
            raise ValueError(f"while_down must be 'pause' or 'run', not {self.while_down!r}")
        object.__setattr__(self, "stages", stages)
        object.__setattr__(self, "restart", _rates.checked_amount(self.restart, "restart"))
        if column := trains.implies_running(stages):
            if self.while_down == "pause" and not isinstance(self.while_down, type(UNASKED_PAUSE)):
                raise ValueError(
                    f"with {column} the rest of the plant carries on during a failure, so "
                    "while_down cannot be 'pause'; leave it out, or make it 'run'"
                )
            object.__setattr__(self, "while_down", "run")
        if any(stage.train for stage in stages):
            trains.banks(stages)  # refuses a train that has no share, or two
        if self.crews is not None:
            object.__setattr__(self, "crews", _rates.checked_count(self.crews, "shared crews"))

    @cached_property
    def _layout(self) -> Layout:
        return Layout(self.stages, self.crews, self.while_down, self.restart, self.time_unit)

    @cached_property
    def _exact(self) -> Exact:
        return Exact(self._layout)

    @cached_property
    def _long_runs(self) -> dict[tuple[float, int], LongRun]:
        return {}

    def chain(self) -> Chain:
        """Give the joint chain. A state is a tuple of the stages' numbers of failed units."""
        return self._chain_for(formula=False)

    def _chain_for(self, *, formula: bool) -> Chain:
        self._layout.require_exponential("a Markov chain")
        return self._layout.chain(formula=formula)

    def _times(self, t: ArrayLike) -> _rates.Floats:
        self._layout.require_numbers("a measure at a given time")
        return _rates.checked_times(t, self.time_unit)

    def availability(self, t: ArrayLike | None = None) -> Any:
        """Give the probability of being up at time `t`, or in the long run."""
        if t is None:
            return self._exact.measures.availability
        times = self._times(t)
        return _rates.shaped(over_time.chance(self._exact, times.ravel(), up=True), times)

    def unavailability(self, t: ArrayLike | None = None) -> Any:
        """Give the probability of being down, summed directly so that a tiny one is accurate."""
        if t is None:
            return self._exact.measures.unavailability
        times = self._times(t)
        return _rates.shaped(over_time.chance(self._exact, times.ravel(), up=False), times)

    def production_availability(self) -> Any:
        """Give the long-run mean output, as a share of full. The slowest stage sets the output.

        Examples
        --------
        >>> halves = Stage("pumps", 0.01, 0.09, units=2, crews=2, output_share=0.5)
        >>> plant = Plant([halves])
        >>> round(plant.availability(), 6), round(plant.production_availability(), 6)
        (0.99, 0.9)
        >>> plant.output_distribution().round(6).to_dict()
        {0.0: 0.01, 0.5: 0.18, 1.0: 0.81}
        """
        return self._exact.production_availability()

    def output_distribution(self) -> pd.Series:
        """Give the long-run share of time at each output, from none up to full."""
        chances = self._exact.outputs.chances
        return production.distribution(chances, self.availability(), self.unavailability())

    def lost_production(self) -> pd.DataFrame:
        """Give the share of full output that each stage loses in the long run.

        Returns
        -------
        DataFrame
            By stage: ``stopped``, its part of the unavailability by `downtime_shares`;
            ``slowed``, the output lost while the plant runs and the stage is its bottleneck; and
            their ``total``, which adds up to 1 - `production_availability`. Stages that can hold
            the plant to the same output share that loss in proportion to the time each does so.
        """
        self._layout.require_numbers("a table of lost production")
        stopped = self.downtime_shares().astype(float) * float(self.unavailability())
        return production.losses(stopped, self._exact.outputs, float(self.availability()))

    def long_run(
        self, *, tolerance: float = 0.01, seed: int | np.random.Generator | None = 0
    ) -> LongRun:
        """Give the long-run measures exactly if that can be done, and otherwise by simulation.

        Simulation is needed if shared crews give too many states, or if repair times that are
        not exponential meet shared crews, or several crews with a queue or a common cause. So it is
        for planned work, tanks, a `restart` under ``"run"``, and trains that share crews.

        Parameters
        ----------
        tolerance
            The relative error to aim for, at 99% confidence, in the unavailability and in the
            lost production; with trains, tanks or planned work, the first is taken as at least
            half the second. A simulation that has not reached it after some millions of
            failures ends there, so read the errors that the result states. One whose error then
            exceeds the unavailability itself is refused, if the plant is plain stages in series.
        seed
            The same seed gives the same result; None gives a new one every time.

        Examples
        --------
        >>> pairs = [Stage(f"pair {i}", 0.001, 0.05, units=2) for i in range(30)]
        >>> result = Plant(pairs, crews=2).long_run()
        >>> result.method, round(result.unavailability, 3)
        ('simulation', 0.013)
        >>> result.unavailability_error < 0.01 * result.unavailability
        True
        """
        if not (isinstance(seed, int) and isinstance(tolerance, float)):
            return long_run.solve(self._exact, tolerance, seed)
        if (tolerance, seed) not in self._long_runs:
            self._long_runs[tolerance, seed] = long_run.solve(self._exact, tolerance, seed)
        return deepcopy(self._long_runs[tolerance, seed])

    def loss_causes(self, *, tolerance: float = 0.01, seed: int | None = 0) -> pd.DataFrame:
        """Split the lost production among equipment, planned work and waiting for a crew.

        The arguments are those of `long_run`.

        Returns
        -------
        DataFrame
            By stage, as shares of full output that add up to the whole loss. ``planned`` is what
            the planned work would lose if nothing ever failed. ``waiting`` is what would be saved
            if no repair waited for a shared crew. ``equipment`` is the rest, which includes
            restarts, and failures that cost more because a spare is away for planned work.

        Examples
        --------
        >>> shutdown = Stage("shutdown", planned_every=8760, planned_for=336)
        >>> causes = Plant([Stage("kiln", 0.001, 0.1), shutdown]).loss_causes()
        >>> (8760 * causes["planned"]).round().to_dict()
        {'kiln': 0.0, 'shutdown': 336.0}
        """
        whole = unshared = self.long_run(tolerance=tolerance, seed=seed)
        if self._layout.competes:
            unshared = replace(self, crews=None).long_run(tolerance=tolerance, seed=seed)
        return long_run.causes(self._layout, whole, unshared, tolerance, seed)

    def simulate_years(self, n: int, seed: int | np.random.Generator | None = 0) -> pd.DataFrame:
        """Simulate `n` consecutive years of 8,760 hours, to see how much they differ.

        Year 1 starts with every unit working and every tank full. For speed the years are played
        in many stretches side by side, each first run in from the time before it, so the state at
        the end of one stretch is not carried into the next. The calendar of planned work runs
        straight through.

        Returns
        -------
        DataFrame
            A row for each year: ``hours_lost``, the hours of full output lost by any cause;
            ``hours_down``, those with no output at all; ``planned_hours``, what planned work would
            lose if nothing failed; and the number of ``stops``.

        Examples
        --------
        >>> years = Plant([Stage("kiln", 1 / 990, 1 / 10)]).simulate_years(2000)
        >>> bool(abs(years["hours_lost"].mean() - 87.6) < 3)
        True
        """
        self._layout.require_numbers("simulate_years()")
        count = _rates.checked_count(n, "the number of years")
        return by_calendar.years(self._layout, count, np.random.default_rng(seed))

    def estimate_mttf(self, *, seed: int | None = 0) -> tuple[float, float]:
        """Give the mean time to the first breakdown, and the half-width of its 99% interval.

        Where `mttf` has an answer it is that, with no error. Otherwise new plants are simulated.
        A planned stop is no breakdown. If breakdowns are too rare to wait for, the mean run
        between them is given, which is then all but the same.
        """
        self._layout.require_numbers("estimate_mttf()")
        try:
            return float(self.mttf()), 0.0
        except (errors.TooLargeError, errors.AccuracyError):
            if found := by_calendar.mttf(self._layout, np.random.default_rng(seed)):
                return found
        whole = self.long_run(seed=seed)
        down, error = whole.unavailability, whole.unavailability_error
        if self._layout.without_failures() or not down > error:
            raise errors.AccuracyError("breakdowns are too rare for a simulation to find the MTTF")
        return whole.mean_up_time, whole.mean_up_time * error / down

    def reliability(self, t: ArrayLike) -> Any:
        """Give the probability of no stop before time `t`; `while_down` plays no part."""
        times = self._times(t)
        return _rates.shaped(over_time.reliability(self._layout, times.ravel()), times)

    def mttf(self) -> Any:
        """Give the mean time to the first stop; infinite if the plant never fails."""
        return over_time.mttf(self._layout)

    def uptime(self, t: ArrayLike) -> Any:
        """Give the expected time spent up between 0 and `t`."""
        times = self._times(t)
        return _rates.shaped(over_time.uptime(self._exact, times.ravel()), times)

    def failure_frequency(self) -> Any:
        """Give the long-run number of stops per unit time."""
        return self._exact.measures.failure_frequency

    def mean_up_time(self) -> Any:
        """Give the long-run mean length of a run; NaN if the plant ends down for good."""
        return _rates.ratio(self.availability(), self.failure_frequency())

    def mean_down_time(self) -> Any:
        """Give the long-run mean length of a stop; NaN if the plant never fails."""
        return self._exact.mean_down_time()

    def generator(self, *, sparse: bool = False) -> Any:
        """Give the generator matrix of `chain`."""
        return self.chain().generator(sparse=sparse)

    def steady_state(self) -> pd.Series:
        """Give the long-run probability of each state of `chain`."""
        return self._chain_for(formula=self._layout.is_symbolic).steady_state()

    def probabilities(self, t: ArrayLike) -> Any:
        """Give the probabilities of the states of `chain` at time `t`."""
        return self.chain().probabilities(self._times(t))

    def reward(self, rates: Mapping[Any, Any], t: ArrayLike | None = None) -> Any:
        """Give the expected reward per unit time, from `rates` by state of `chain`."""
        return self.chain().reward(rates, None if t is None else self._times(t))

    def accumulated_reward(self, rates: Mapping[Any, Any], t: ArrayLike) -> Any:
        """Give the reward expected between 0 and `t`, from `rates` by state of `chain`."""
        return self.chain().accumulated_reward(rates, self._times(t))

    def availability_transform(self, s: Any) -> Any:
        """Give the Laplace transform of the point availability, at a symbol or at positive `s`."""
        symbolic = self._layout.is_symbolic or _rates.is_symbolic(s)
        return self._chain_for(formula=symbolic).availability_transform(s)

    def subs(self, values: Mapping[Any, Any]) -> "Plant":
        """Give the plant with new values put in.

        A key is a symbol, a symbol's name, or a pair such as ``("pumps", "failure_rate")``, whose
        field may also be ``repair_rate``, ``output_share``, ``common_cause`` or ``repair_cv``.
        As in SymPy, symbols that occur nowhere in the plant are ignored.
        """
        values = as_mapping(values, "the values")
        sweep.check_stage_keys(self.stages, values.keys())
        return replace(self, stages=[sweep.with_values(stage, values) for stage in self.stages])

    def sweep(
        self,
        values: Mapping[Any, ArrayLike] | pd.DataFrame,
        *,
        measures: Sequence[str] = ("availability", "unavailability"),
    ) -> pd.DataFrame:
        """Evaluate the plant at many values of its rates.

        Parameters
        ----------
        values
            Keyed as in `subs`. A mapping gives every combination of its values, the first key
            varying slowest. A DataFrame gives one point a row.
        measures
            Any of ``availability``, ``unavailability``, ``failure_frequency``,
            ``mean_up_time``, ``mean_down_time``, ``mttf`` and ``production_availability``. The
            last two, plants whose stages compete for crews, and fields other than rates are
            solved point by point; the rest for all points at once.

        Returns
        -------
        DataFrame
            A row for each point, with a column for each key (symbols by name) and each measure.

        Examples
        --------
        >>> plant = Plant([Stage("pump", 0.01, 0.09)])
        >>> plant.sweep({("pump", "repair_rate"): [0.09, 0.99]})["availability"].round(6).tolist()
        [0.9, 0.99]
        """
        measures = [measures] if isinstance(measures, str) else list(measures)
        return sweep.table(self._layout, values, measures, self.subs)

    def downtime_shares(self) -> pd.Series:
        """Give each stage's share of the long-run downtime; all zero if there is none.

        Under ``"run"`` stops can overlap, and the shares are those of the stages' own down
        times, added up.
        """
        return shares_by_stage(self._layout, self._exact.downtime_parts())

    def sensitivities(self) -> pd.DataFrame:
        """Give the response of the long-run unavailability U to each stage's rates.

        Returns
        -------
        DataFrame
            By stage: ``failure_derivative`` and ``repair_derivative``, dU/d(rate), and
            ``failure_elasticity`` and ``repair_elasticity``, the percentage change in U for one
            per cent on the rate. A ladder's elasticities scale all its failure, or repair,
            rates together, and its derivatives are NaN. Elasticities come from central
            differences, to about 1e-6, where stages compete for crews, or a common cause or the
            shape of a repair time counts. Otherwise the values are exact.
        """
        return sensitivity.table(self._exact)
