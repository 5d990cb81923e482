"""Systems that fail at constant rates and whose repairs take any distribution of time.

The system forgets its past whenever it enters a state, so it is a semi-Markov process. A state's
share of the long run is in proportion to how often it is entered times its mean stay, so only the
mean repair times count there. Measures at a time need the whole distribution. See the primer on
general repair times.
"""

import math
from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from reliabkit._common.arguments import as_mapping
from reliabkit._common.rates import Floats, checked_times, shaped
from reliabkit.markov._renewal.inversion import Renewal
from reliabkit.markov._renewal.repair_time import RepairTime, repair_time
from reliabkit.markov._transitions import as_triples
from reliabkit.markov.chain import Chain

__all__ = ["RepairModel"]

_Triples = tuple[tuple[Hashable, Hashable, Any], ...]


class RepairModel:
    """A Markov chain in which some down states last a general repair time.

    Parameters
    ----------
    transitions : iterable of (source, target, rate)
        The moves that happen at constant rates, as for a `Chain`. Rates are numbers.
    up : iterable of states
        The states in which the system works.
    repairs : iterable of (down state, target, repair time)
        The system stays in the down state for the repair time and then moves to the target.
        The time is a fixed number or a SciPy distribution, frozen or new style, continuous or
        discrete, that is never negative and has a finite mean. Nothing else can happen during
        such a repair, and its target cannot be under a general repair too.
    initial : optional
        As for a `Chain`, but the system cannot start under a general repair.
    reduced : iterable of states, optional
        Those up states in which it works at reduced capacity.
    states : iterable of states, optional
        All the states, in order.
    tolerance : float, default 1e-8
        The error allowed in a probability at a finite time, from 1e-10 to 1e-2. A reward is
        allowed this fraction of its largest rate, and a total over (0, t) that much times t.

    Attributes
    ----------
    states : tuple
        All the states.
    up : tuple
        The states in which the system works.
    reduced : tuple
        The up states in which it works at reduced capacity.
    transitions : tuple
        The moves at constant rates, as (source, target, rate).
    repairs : tuple
        The general repairs, as (down state, target, repair time).

    Notes
    -----
    A measure that takes times gives a float for one time and an array for an array.

    Long-run measures depend on the repair times only through their means, and reliability
    does not depend on them at all; both are exact. Other measures come from inverting a Laplace
    transform numerically. Their error is estimated at every time asked for, by comparing series
    of three lengths, and a result that misses the tolerance raises `AccuracyError`. The work grows
    with the cube of the number of states outside `repairs`; a few dozen are comfortable.

    Examples
    --------
    A unit fails once in 100 hours, and each repair takes exactly 10.

    >>> unit = RepairModel([("ok", "failed", 0.01)], ["ok"], [("failed", "ok", 10)])
    >>> round(unit.availability(), 6)
    0.909091
    >>> round(unit.availability(10), 6)  # no repair can have ended: exp(-0.1)
    0.904837
    >>> from scipy import stats
    >>> varied = stats.lognorm(1.0, scale=6)
    >>> unit = RepairModel([("ok", "failed", 0.01)], ["ok"], [("failed", "ok", varied)])
    >>> round(unit.availability(10), 4)
    0.9412
    """

    def __init__(
        self,
        transitions: Iterable[tuple[Hashable, Hashable, float]],
        up: Iterable[Hashable],
        repairs: Iterable[tuple[Hashable, Hashable, Any]],
        *,
        initial: Any = None,
        reduced: Iterable[Hashable] = (),
        states: Iterable[Hashable] | None = None,
        tolerance: float = 1e-8,
    ) -> None:
        if not 1e-10 <= _finite(tolerance, "The tolerance") <= 1e-2:
            raise ValueError(f"The tolerance must lie between 1e-10 and 1e-2; got {tolerance!r}.")
        transitions, states = as_triples(transitions, None if states is None else list(states))
        transitions = list(transitions)
        self.repairs = _triples(repairs)
        # A distribution that serves several states is checked and integrated once.
        checked: dict[int, RepairTime] = {}
        for state, _, given in self.repairs:
            if id(given) not in checked:
                checked[id(given)] = repair_time(given, state)
        times = [checked[id(given)] for *_, given in self.repairs]
        at_mean = [(a, b, 1 / t.mean) for (a, b, _), t in zip(self.repairs, times, strict=True)]
        self._chain = chain = Chain(
            iter(transitions + at_mean), up, initial=initial, reduced=reduced, states=states
        )
        self.states, self.up, self.reduced = chain.states, chain.up, chain.reduced
        self.transitions = chain.transitions[: len(transitions)]
        self._check_repairs({source for source, *_ in transitions})

        under_repair = [state for state, *_ in self.repairs]
        markov = [state for state in self.states if state not in under_repair]
        self._position = {state: i for i, state in enumerate(markov + under_repair)}
        targets = [self._position[target] for _, target, _ in self.repairs]
        flows, start = self._flows(len(markov)), self._start(markov, under_repair)
        self._renewal = Renewal(flows, targets, times, start, float(tolerance))

    def __repr__(self) -> str:
        return (
            f"<RepairModel: {len(self.states)} states, {len(self.up)} up, "
            f"{len(self.repairs)} under general repair>"
        )

    @property
    def initial(self) -> Any:
        """The state at time zero, or a dict of probabilities if there are several."""
        return self._chain.initial

    def chain(self) -> Chain:
        """Return the chain with exponential repairs of the same means.

        It has the same diagram, long run and reliability as this model, but not its transients.
        """
        return self._chain

    def steady_state(self) -> pd.Series:
        """Return the long-run probability of each state."""
        return self._chain.steady_state()

    def probabilities(self, t: ArrayLike) -> Any:
        """Return each state's probability: a Series at one time, or a row for each of many."""
        times = checked_times(t)
        weights = np.eye(len(self.states))[:, [self._position[state] for state in self.states]]
        values = self._renewal.expectation(weights, times.ravel()).clip(0, 1)
        labels = pd.Index(self.states, name="state", tupleize_cols=False)
        if times.ndim == 0:
            return pd.Series(values[0], index=labels, name="probability")
        return pd.DataFrame(values, index=pd.Index(times.ravel(), name="t"), columns=labels)

    def availability(self, t: ArrayLike | None = None) -> Any:
        """Return the probability of being up at time ``t``, or in the long run."""
        return self.reward(dict.fromkeys(self.up, 1), t)

    def unavailability(self, t: ArrayLike | None = None) -> Any:
        """Return the probability of being down at time ``t``, or in the long run."""
        return self.reward(self._by_status(0, 1), t)

    def reliability(self, t: ArrayLike) -> Any:
        """Return the probability of no stop before ``t``."""
        return self._chain.reliability(t)

    def mttf(self) -> float:
        """Return the mean time to the first stop."""
        return self._chain.mttf()

    def failure_frequency(self) -> float:
        """Return the long-run number of stops in a unit of time."""
        return self._chain.failure_frequency()

    def mean_up_time(self) -> float:
        """Return the long-run mean length of a spell of work."""
        return self._chain.mean_up_time()

    def mean_down_time(self) -> float:
        """Return the long-run mean length of a stop."""
        return self._chain.mean_down_time()

    def uptime(self, t: ArrayLike) -> Any:
        """Return the expected time spent up during (0, t)."""
        return self.accumulated_reward(self._by_status(1, 0), t)

    def busy_time(self, t: ArrayLike) -> Any:
        """Return the expected time spent down, and so under repair, during (0, t).

        If the crew also works in some up states, name its states in `accumulated_reward`.
        """
        return self.accumulated_reward(self._by_status(0, 1), t)

    def profit(self, t: ArrayLike | None = None, *, revenue: float, repair_cost: float) -> Any:
        """Return the expected profit over (0, t), or without ``t`` the long-run profit rate.

        Parameters
        ----------
        t : float or array, optional
            The horizon.
        revenue : float
            Earned in each unit of time up.
        repair_cost : float
            Paid in each unit of time down.

        Examples
        --------
        >>> unit = RepairModel([("ok", "failed", 0.01)], ["ok"], [("failed", "ok", 25)])
        >>> round(unit.profit(revenue=100, repair_cost=50), 6)
        70.0
        """
        rates = self._by_status(_finite(revenue, "revenue"), -_finite(repair_cost, "repair_cost"))
        return self.reward(rates) if t is None else self.accumulated_reward(rates, t)

    def reward(self, rates: Mapping[Hashable, float], t: ArrayLike | None = None) -> Any:
        """Return the expected rate of reward at ``t``, or in the long run.

        ``rates`` gives the reward for a unit of time in each state; other states earn nothing.
        """
        if t is None:
            return self._chain.reward(rates)
        return self._expected(rates, t, accumulated=False)

    def accumulated_reward(self, rates: Mapping[Hashable, float], t: ArrayLike) -> Any:
        """Return the expected total reward over (0, t), with ``rates`` as in `reward`."""
        return self._expected(rates, t, accumulated=True)

    def _expected(self, rates: Mapping[Hashable, float], t: ArrayLike, *, accumulated: bool) -> Any:
        times, weights = checked_times(t), np.zeros((len(self.states), 1))
        for state, rate in as_mapping(rates, "the rewards").items():
            if state not in self._position:
                raise ValueError(f"A reward is given for {state!r}, which is not a state.")
            weights[self._position[state]] = _finite(rate, f"The reward of state {state!r}")
        values = self._renewal.expectation(weights, times.ravel(), averaged=accumulated)
        values = values[:, 0].clip(weights.min(), weights.max())
        return shaped(values * times.ravel() if accumulated else values, times)

    def _by_status(self, when_up: float, when_down: float) -> dict[Hashable, float]:
        return dict.fromkeys(self.states, when_down) | dict.fromkeys(self.up, when_up)

    def _check_repairs(self, sources: set[Hashable]) -> None:
        repaired = [state for state, *_ in self.repairs]
        for state, target, _ in self.repairs:
            if repaired.count(state) > 1:
                raise ValueError(f"State {state!r} has more than one repair; give it one.")
            if state in self.up:
                raise ValueError(f"State {state!r} is up; only a down state has a general repair.")
            if state in sources:
                raise ValueError(
                    f"State {state!r} has both a general repair and a transition out of it; "
                    "nothing else can happen during a general repair."
                )
            if target in repaired:
                raise ValueError(
                    f"The repair of {state!r} leads straight to that of {target!r}; give one "
                    "distribution for the whole stop."
                )

    def _flows(self, markov: int) -> Floats:
        flows = np.zeros((markov, len(self.states)))
        for source, target, rate in self.transitions:
            value = _finite(rate, f"The rate from {source!r} to {target!r}")
            flows[self._position[source], self._position[target]] += value
            flows[self._position[source], self._position[source]] -= value
        return flows

    def _start(self, markov: list[Hashable], under_repair: list[Hashable]) -> Floats:
        start = dict(self._chain.probabilities(0).items())
        if stuck := [state for state in under_repair if start[state]]:
            raise ValueError(
                f"The system cannot start in {stuck[0]!r}, which is under a general repair; "
                "name another state as initial."
            )
        return np.array([start[state] for state in markov])


def _triples(repairs: Iterable[Any]) -> _Triples:
    if isinstance(repairs, pd.DataFrame):
        repairs = repairs.itertuples(index=False)
    elif isinstance(repairs, Mapping) and all(type(k) is tuple and len(k) == 2 for k in repairs):
        repairs = [(*ends, time) for ends, time in repairs.items()]
    items = tuple(repairs)
    for item in items:
        if not isinstance(item, tuple | list) or len(item) != 3:
            raise ValueError(f"Each repair must be (down state, target, time); got {item!r}.")
    return tuple((state, target, time) for state, target, time in items)


def _finite(value: Any, name: str) -> float:
    try:
        number = math.nan if isinstance(value, np.timedelta64 | np.datetime64) else float(value)
    except (TypeError, ValueError):
        number = math.nan
    if not math.isfinite(number):
        raise ValueError(f"{name} must be a finite number; got {value!r}.")
    return number
