"""The measures of a chain with numeric rates.

The long run solves p Q = 0 in each closed class, weighted by the chance of ending there. The mean
times x spent in the up states before a failure solve x Q_up = -p(0), and add up to the MTTF. See
the primers on Markov chains and on measures.
"""

import math
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from reliabkit import errors
from reliabkit._common import limits
from reliabkit._common.rates import Floats
from reliabkit.markov._solvers import graph
from reliabkit.markov._solvers.elimination import dense_weights
from reliabkit.markov._solvers.large_transient import evolve
from reliabkit.markov._solvers.stationary import stationary
from reliabkit.markov._solvers.transient import Question, by_squaring


def rate_matrix(size: int, source: np.ndarray, target: np.ndarray, rates: Floats) -> Any:
    """Add up transitions into a matrix with an empty diagonal: dense if small, else sparse."""
    real = (source != target) & (rates > 0)
    if not real.all():
        source, target, rates = source[real], target[real], rates[real]
    if size <= limits.SMALL:
        flat = np.bincount(source * size + target, rates, size * size)
        return flat.astype(float, copy=False).reshape(size, size)
    ends = source.astype(np.int32, copy=False), target.astype(np.int32, copy=False)
    return sparse.csr_array((rates, ends), shape=(size, size))


def occupation(rates: Any, exits: Floats, start: Floats) -> Floats:
    """Give the expected time in each state before an exit, which every state must lead to.

    An extra state collects the exits and starts the chain again, which turns the question
    into one about a stationary distribution.
    """
    blocks = [[None, start[None, :]], [exits[:, None], sparse.csr_array(rates)]]
    weights = stationary(sparse.block_array(blocks, format="csr"))
    if weights[0] < 1e-270:
        raise errors.AccuracyError(
            "the expected time to absorption is beyond 1e270, too long for floating point; "
            "use exact SymPy rates, or treat that event as impossible"
        )
    return weights[1:] / weights[0]


class Process:
    """A rate matrix, an initial distribution and a mask of the up states."""

    def __init__(self, rates: Any, start: Floats, up: np.ndarray) -> None:
        self.rates, self.start, self.up = rates, start, up
        self.is_small = isinstance(rates, np.ndarray)

    @cached_property
    def limit(self) -> Floats:
        """The long-run distribution that the initial one leads to."""
        if self.is_small and (weights := dense_weights(self.rates)) is not None:
            return weights
        rates = sparse.csr_array(self.rates)
        passing, closed = graph.classes(rates, self.start > 0)
        arrivals = self.start
        if len(closed) > 1 and len(passing):
            arrivals = arrivals + self._time_in(passing) @ rates[passing]
        limit = np.zeros(len(arrivals))
        for states in closed:
            share = arrivals[states].sum() if len(closed) > 1 else 1.0
            shape = stationary(graph.within(rates, states)) if len(states) > 1 else 1.0
            limit[states] = share * shape
        return limit / limit.sum()

    def _time_in(self, states: np.ndarray) -> Floats:
        outside = np.ones(len(self.start))
        outside[states] = 0
        inner = graph.within(self.rates, states)
        return occupation(inner, (self.rates @ outside)[states], self.start[states])

    @cached_property
    def stopping(self) -> Floats:
        """The rate from each up state into the down states."""
        return (self.rates @ (~self.up).astype(float)) * self.up

    def long_run(self, rewards: Any) -> float:
        """Average a reward rate in the long run."""
        return float(self.limit @ np.asarray(rewards, dtype=float))

    def failure_frequency(self) -> float:
        """Count stops per unit time in the long run."""
        return self.long_run(self.stopping)

    def mttf(self) -> float:
        """Give the expected time to the first down state."""
        if not self.start[self.up].any():
            return 0.0
        if self.is_small:
            restarted = self._until_failure.rates.copy()
            restarted[0, 1:] = self.start[self.up]
            weights = dense_weights(restarted)
            if weights is not None and weights[0] > 1e-300:
                return float(weights[1:].sum() / weights[0])
        states = graph.before_failure(sparse.csr_array(self.rates), self.up, self.start > 0)
        return math.inf if states is None else float(self._time_in(states).sum())

    @cached_property
    def _until_failure(self) -> "Process":
        """The same process with the down states merged into state 0, which is never left."""
        states = np.flatnonzero(self.up)
        inner, exits = graph.within(self.rates, states), self.stopping[states]
        if self.is_small:
            rates = np.zeros((len(states) + 1,) * 2)
            rates[1:, 0], rates[1:, 1:] = exits, inner
        else:
            blocks = [[sparse.csr_array((1, 1)), None], [exits[:, None], inner]]
            rates = sparse.block_array(blocks, format="csr")
        start = np.append(self.start[~self.up].sum(), self.start[states])
        return Process(rates, start, np.arange(len(start)) > 0)

    def reliability(self, times: Floats) -> Floats:
        """Give the probability of no stop up to each time."""
        stopped = self._until_failure
        return np.minimum(stopped.at(times, stopped.up.astype(float)), 1)

    def at(self, times: Floats, rewards: Floats | None, *, accumulate: bool = False) -> Floats:
        """Give the distribution, an expected reward rate or its integral, a row for each time."""
        if not len(times):
            return np.zeros((0, len(self.start)) if rewards is None else 0)
        asked = Question(times, rewards, accumulate)
        if self.is_small:
            return by_squaring(self.rates, self.start, asked)
        return evolve(self.rates, self.start, asked, lambda: self.limit)

    def transform(self, s: float) -> float:
        """Give the Laplace transform of the point availability at a positive s."""
        states = np.flatnonzero(graph.reachable(sparse.csr_array(self.rates), self.start > 0))
        inner = graph.within(self.rates, states)
        times = occupation(inner, np.full(len(states), s), self.start[states])
        return float(times @ self.up[states])
