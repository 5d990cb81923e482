"""Continuous-time Markov chains with up and down states.

A chain moves between states at constant rates, which form its generator Q. The probabilities of
the states obey dp/dt = p Q, and in the long run p Q = 0. The availability is their sum over the up
states. See the primer on Markov chains; the solvers are in `_solvers`.
"""

import math
from collections.abc import Hashable, Iterable, Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.sparse import csr_array, diags_array

from reliabkit import errors
from reliabkit._common import limits
from reliabkit._common import rates as _rates
from reliabkit._common.arguments import as_mapping, as_numbers, chosen, is_number
from reliabkit.markov._solvers.process import Process, rate_matrix
from reliabkit.markov._transitions import as_triples, numbered

__all__ = ["Chain"]


class Chain:
    """A continuous-time Markov chain whose states are either up or down.

    A measure that takes times gives a float for one time and an array for an array. With SymPy
    rates the long-run measures and the MTTF are formulas, in which each symbol is taken to be
    positive; measures at a time need numbers (see `subs`).

    Parameters
    ----------
    transitions
        ``(source, target, rate)`` triples. States are any hashables; a rate is a number, which
        may be zero, or a SymPy expression. Rates between the same two states add up. A table
        of three columns serves too, and so does a dict ``{(source, target): rate}``. A square
        matrix gives the rate from row to column, with a zero diagonal or rows that add up to zero;
        its states are `states`, a DataFrame's labels, or 0, 1, 2 and so on.
    up
        The states in which the system works: a list of them, a mask of booleans in the order of
        the states, or a mapping from states to booleans.
    initial
        The state at time zero, or probabilities: a mapping from states, or a list in their
        order. By default the first state.
    reduced
        Those up states in which it works at reduced capacity. Diagrams tell them apart.
    states
        All the states, in order. By default, as the transitions first name them.

    Attributes
    ----------
    states : tuple
        All the states, in the chain's order.
    up : tuple
        The up states, in the same order.
    reduced : tuple
        The up states of reduced capacity, in the same order.

    Examples
    --------
    >>> chain = Chain([("ok", "failed", 0.01), ("failed", "ok", 0.49)], up=["ok"])
    >>> round(chain.availability(), 6), round(chain.mttf(), 6)
    (0.98, 100.0)
    >>> chain.reliability([0, 100]).round(4)
    array([1.    , 0.3679])
    """

    def __init__(
        self,
        transitions: Iterable[Any],
        up: Iterable[Hashable],
        *,
        initial: Any = None,
        reduced: Iterable[Hashable] = (),
        states: Iterable[Hashable] | None = None,
    ) -> None:
        transitions, states = as_triples(transitions, None if states is None else list(states))
        listed = states or []
        index = {state: i for i, state in enumerate(listed)}
        if len(index) < len(listed):
            twice = next(state for i, state in enumerate(listed) if index[state] != i)
            raise ValueError(f"states names {twice!r} twice")
        self._source, self._target, self._rates = numbered(transitions, index)
        self._is_symbolic = not set(map(type, self._rates)) <= {int, float}
        if states is not None and len(index) > len(listed):
            raise ValueError(f"a transition names the unknown state {list(index)[len(listed)]!r}")
        if not index:
            raise ValueError("a chain needs at least one transition or state")
        self.states: tuple[Any, ...] = tuple(index)
        self._index = index
        self._is_up, is_reduced = self._mask(up, "up"), self._mask(reduced, "reduced")
        if stray := self._select(is_reduced & ~self._is_up):
            raise ValueError(f"the reduced state {stray[0]!r} must be listed in up too")
        self.up, self.reduced = self._select(self._is_up), self._select(is_reduced)
        self._start = self._distribution(self.states[0] if initial is None else initial)

    def _position(self, state: Hashable, where: str) -> int:
        try:
            return self._index[state]
        except (KeyError, TypeError):
            raise ValueError(f"{where} names the unknown state {state!r}") from None

    def _mask(self, states: Iterable[Hashable], where: str) -> np.ndarray:
        if isinstance(states, str) or not isinstance(states, Iterable):
            raise ValueError(f"{where} must be a list of states, such as [{states!r}]")
        mask = np.zeros(len(self.states), dtype=bool)
        mask[[self._position(state, where) for state in chosen(states, self._index, where)]] = True
        return mask

    def _select(self, mask: np.ndarray) -> tuple[Any, ...]:
        return tuple(self.states[i] for i in np.flatnonzero(mask).tolist())

    def _distribution(self, initial: Any) -> dict[int, Any]:
        if isinstance(initial, list | np.ndarray) and len(initial) == len(self.states):
            initial = dict(zip(self.states, initial, strict=True))
        if not isinstance(initial, Mapping | pd.Series):
            return {self._position(initial, "initial"): 1}
        start = {
            self._position(state, "initial"): _rates.checked_rate(p, "an initial probability")
            for state, p in as_mapping(initial, "initial").items()
        }
        total = sum(start.values())
        if _rates.symbols_of(start.values()) or abs(total - 1) > 1e-9:
            raise ValueError(f"initial probabilities must be numbers adding up to 1, not {total}")
        return start

    def __repr__(self) -> str:
        return f"<Chain: {len(self.states)} states, {len(self.up)} up>"

    @cached_property
    def transitions(self) -> tuple[tuple[Any, Any, Any], ...]:
        """The ``(source, target, rate)`` triples, as given."""
        ends = ([self.states[i] for i in end.tolist()] for end in (self._source, self._target))
        return tuple(zip(*ends, self._rates, strict=True))  # type: ignore[arg-type]

    @property
    def initial(self) -> Any:
        """The state at time zero, or a dict of probabilities if there are several."""
        start = {self.states[i]: p for i, p in self._start.items()}
        return start if len(start) > 1 else next(iter(start))

    @cached_property
    def _numeric(self) -> Process:
        if self._is_symbolic:
            _rates.require_numbers(self._rates, "a measure at a given time")
        size = len(self.states)
        start = np.zeros(size)
        start[list(self._start)] = list(self._start.values())
        rates = rate_matrix(size, self._source, self._target, np.array(self._rates, dtype=float))
        return Process(rates, start, self._is_up)

    @cached_property
    def _symbolic(self) -> Any:
        from reliabkit.markov._solvers.symbolic import SymbolicProcess

        moves = zip(self._source.tolist(), self._target.tolist(), self._rates, strict=True)
        start = [self._start.get(i, 0) for i in range(len(self.states))]
        return SymbolicProcess(moves, start, self._is_up)

    @property
    def _process(self) -> Any:
        return self._symbolic if self._is_symbolic else self._numeric

    @cached_property
    def _labels(self) -> pd.Index:
        return pd.Index(self.states, name="state", tupleize_cols=False)

    def generator(self, *, sparse: bool = False) -> Any:
        """Give the matrix Q of dp/dt = pQ, in the order of `states`; its rows add up to zero.

        It is a NumPy array, a SymPy matrix for symbolic rates, or a SciPy sparse array if asked.
        """
        size = len(self.states)
        if not sparse and size > limits.MAX_DENSE_STATES:
            raise errors.TooLargeError(f"{size:,} states are too many; pass sparse=True")
        if self._is_symbolic and not sparse:
            import sympy

            matrix = sympy.zeros(size)
            for i, row in self._symbolic.rows.items():
                for j, rate in (*row.items(), (i, -sum(row.values()))):
                    matrix[i, j] = rate
            return matrix
        _rates.require_numbers(self._rates if self._is_symbolic else (), "a sparse generator")
        rates = self._numeric.rates
        generator = csr_array(csr_array(rates) - diags_array(rates.sum(axis=1)))
        return generator if sparse else generator.toarray()

    def steady_state(self) -> pd.Series:
        """Give the long-run probability of each state, as reached from the initial state.

        Look a state up with ``[state]``; pandas reads a tuple in ``.loc`` as several indices.
        """
        return pd.Series(self._process.limit, index=self._labels, name="probability", copy=True)

    def probabilities(self, t: ArrayLike) -> Any:
        """Give the state probabilities: a Series at one time, a DataFrame by time at several."""
        times = _rates.checked_times(t)
        if times.size * len(self.states) > limits.MAX_TABLE_CELLS:
            raise errors.TooLargeError(
                f"{times.size:,} times by {len(self.states):,} states is too large a table; "
                "ask for fewer times, or for availability(t) or reward(rates, t)"
            )
        table = self._numeric.at(times.ravel(), None)
        if times.ndim == 0:
            return pd.Series(table[0], index=self._labels, name="probability")
        return pd.DataFrame(table, index=pd.Index(times.ravel(), name="t"), columns=self._labels)

    def _expected(self, rewards: Any, t: ArrayLike, *, accumulate: bool = False) -> Any:
        times = _rates.checked_times(t)
        rates = np.asarray(rewards, dtype=float)
        return _rates.shaped(self._numeric.at(times.ravel(), rates, accumulate=accumulate), times)

    def _chance(self, mask: np.ndarray, t: ArrayLike | None) -> Any:
        if t is None and self._is_symbolic:
            return self._symbolic.long_run(mask.astype(int).tolist())
        chance = self._numeric.long_run(mask) if t is None else self._expected(mask, t)
        return min(chance, 1.0) if isinstance(chance, float) else np.minimum(chance, 1)

    def availability(self, t: ArrayLike | None = None) -> Any:
        """Give the probability of being up at time `t`, or in the long run."""
        return self._chance(self._is_up, t)

    def unavailability(self, t: ArrayLike | None = None) -> Any:
        """Give the probability of being down, summed directly so that a tiny one is accurate."""
        return self._chance(~self._is_up, t)

    def reliability(self, t: ArrayLike) -> Any:
        """Give the probability of no stop before time `t`."""
        times = _rates.checked_times(t)
        return _rates.shaped(self._numeric.reliability(times.ravel()), times)

    def mttf(self) -> Any:
        """Give the mean time to the first stop; infinite if that stop may never come."""
        return self._process.mttf()

    def uptime(self, t: ArrayLike) -> Any:
        """Give the expected time spent up between 0 and `t`."""
        return self._expected(self._is_up, t, accumulate=True)

    def failure_frequency(self) -> Any:
        """Give the long-run number of stops per unit time."""
        return self._process.failure_frequency()

    def mean_up_time(self) -> Any:
        """Give the long-run mean length of a run; NaN if the chain ends down for good."""
        return _rates.ratio(self.availability(), self.failure_frequency())

    def mean_down_time(self) -> Any:
        """Give the long-run mean length of a stop; NaN if the chain ends up for good."""
        return _rates.ratio(self.unavailability(), self.failure_frequency())

    def _rewards(self, rates: Mapping[Any, Any]) -> list[Any]:
        if not hasattr(rates, "items"):
            raise ValueError(f"rewards must map states to rates, as in {{{self.states[0]!r}: 1}}")
        rewards: list[Any] = [0] * len(self.states)
        for state, rate in as_mapping(rates, "the rewards").items():
            rate = int(rate) if isinstance(rate, bool | np.bool_) else rate
            if not (_rates.is_symbolic(rate) or (is_number(rate) and math.isfinite(rate))):
                raise ValueError(f"the reward of {state!r} must be a finite number, not {rate!r}")
            rewards[self._position(state, "a reward")] = rate
        return rewards

    def reward(self, rates: Mapping[Any, Any], t: ArrayLike | None = None) -> Any:
        """Give the expected reward per unit time at `t`, or in the long run.

        `rates` maps states to what they earn per unit time; states left out earn nothing.
        """
        rewards = self._rewards(rates)
        if t is not None:
            _rates.require_numbers(rewards, "a reward at a given time")
            return self._expected(rewards, t)
        if not self._is_symbolic and any(map(_rates.is_symbolic, rewards)):
            return sum(p * r for p, r in zip(self._numeric.limit.tolist(), rewards, strict=True))
        return self._process.long_run(rewards)

    def accumulated_reward(self, rates: Mapping[Any, Any], t: ArrayLike) -> Any:
        """Give the reward expected between 0 and `t`, with `rates` as in `reward`."""
        rewards = self._rewards(rates)
        _rates.require_numbers(rewards, "an accumulated reward")
        return self._expected(rewards, t, accumulate=True)

    def availability_transform(self, s: Any) -> Any:
        """Give the Laplace transform of the point availability, at a symbol or at positive `s`."""
        if _rates.is_symbolic(s) and not s.is_number:
            return self._symbolic.transform(s)
        try:
            points = as_numbers(s)
        except ValueError:
            points = np.array(math.nan)
        if not (np.isfinite(points) & (points > 0)).all():
            raise ValueError(f"s must be a symbol or real and positive, not {s!r}")
        if self._is_symbolic and points.ndim == 0:
            return self._symbolic.transform(s)
        values = [self._numeric.transform(point) for point in points.ravel()]
        return _rates.shaped(np.array(values), points)

    def subs(self, values: Mapping[Any, Any]) -> "Chain":
        """Give the chain with values put in for symbols, keyed by the symbol or by its name.

        As in SymPy, keys that occur in no rate are ignored. Python numbers give floating-point
        results, and SymPy rationals exact ones.
        """
        values = as_mapping(values, "the symbols' values")
        new = {rate: _rates.substituted(rate, values) for rate in set(self._rates)}
        return Chain(
            ((source, target, new[rate]) for source, target, rate in self.transitions),
            self.up,
            initial=self.initial,
            reduced=self.reduced,
            states=self.states,
        )
