"""State probabilities of a sparse chain at given times, by whichever method is cheapest.

The problem is p(t) = p(0) exp(Q t). Uniformisation (see `transient`) needs about as many steps as
the fastest rate times t, and stops early once the chain has settled. Where that is too many,
`resolvent` takes over. See Stewart, Introduction to the Numerical Solution of Markov Chains
(1994), chapter 8.
"""

from collections.abc import Callable
from contextlib import suppress

import numpy as np
from scipy import sparse

from reliabkit import errors
from reliabkit._common import limits
from reliabkit._common.rates import Floats
from reliabkit.markov._solvers.resolvent import SPAN, Resolvent, by_resolvent
from reliabkit.markov._solvers.transient import Question, by_squaring

# Costs are counted in sparse multiplications, of which a core does about 1e9 a second.
_CHEAP = 5e8
_MOST = 3e10
_DENSE_SPEED = 15
_MAX_SQUARED = 3_000


def evolve(
    rates: sparse.csr_array, start: Floats, asked: Question, find_limit: Callable[[], Floats]
) -> Floats:
    """Give the distribution, an expected reward rate or its integral, a row for each time."""
    size, times = len(start), asked.times
    clock = _Ticks(rates, start, asked)
    per_tick = rates.nnz + 2 * size + 10_000
    ticking = per_tick * clock.means.max()
    squaring = (np.log2(1 + clock.means.max()) + 8) * size**3 / _DENSE_SPEED
    if size > _MAX_SQUARED:
        squaring = np.inf
    if squaring < min(ticking, 4 * _CHEAP):
        return by_squaring(rates.toarray(), start, asked)
    if ticking < _CHEAP:
        clock.run(np.inf)
        return clock.values()

    with suppress(errors.AccuracyError):
        clock.limit = find_limit()
    if clock.run(_CHEAP / per_tick):
        return clock.values()
    values, late = clock.values(), ~clock.done
    frontal = Resolvent(rates, 1.0).frontal
    rounds = 1 + np.log(times[late].max() / times[late].min()) / np.log(SPAN)
    resolving = rounds * (frontal.work / _DENSE_SPEED + 200 * frontal.stored)
    if frontal.fits and resolving < min(ticking, squaring):
        found = by_resolvent(rates, start, asked._replace(times=times[late]))
        if found is not None:
            values[late] = found
            return values
    if squaring < ticking:
        return by_squaring(rates.toarray(), start, asked)
    if clock.run(np.inf if ticking < _MOST else _MOST / 5 / per_tick):
        return clock.values()
    raise errors.TooLargeError(
        f"this chain of {size:,} states is too large and too stiff to follow to t = "
        f"{times.max():g}; ask for times below {_MOST / per_tick / clock.pace:.2g} or for the "
        f"long-run value, or merge its fastest states. {limits.NO_ENUMERATION}"
    )


class _Ticks:
    """Uniformisation: follow the chain tick by tick, and weigh the ticks by a Poisson law."""

    def __init__(self, rates: sparse.csr_array, start: Floats, asked: Question) -> None:
        times, self.rewards, self.accumulate = asked
        leaving = rates.sum(axis=1)
        self.pace = 1.05 * leaving.max() or 1.0
        self.jumps = (rates.T / self.pace + sparse.diags_array(1 - leaving / self.pace)).tocsr()
        self.now, self.means, self.count = start, times * self.pace, 0
        self.sums = np.zeros((len(times), len(start) if self.rewards is None else 1))
        self.mass, self.done = np.zeros(len(times)), np.zeros(len(times), dtype=bool)
        self.limit: Floats | None = None

    def _seen(self, distribution: Floats) -> Floats:
        return distribution if self.rewards is None else np.array([distribution @ self.rewards])

    def run(self, until: float) -> bool:
        """Tick until the count is reached; tell whether every time has been answered."""
        from scipy.special import gammainc, gammaln, xlogy

        largest = 1.0 if self.rewards is None else np.abs(self.rewards).max()
        batch = 8 if self.rewards is None else 48
        while not self.done.all() and self.count < until:
            seen = []
            for _ in range(batch):
                seen.append(self._seen(self.now))
                self.now = self.jumps @ self.now
            ticks = self.count + np.arange(batch)
            self.count += batch
            live = np.flatnonzero(~self.done)
            means = self.means[live, None]
            rest = gammainc(self.count, means)
            if self.accumulate:
                weights = gammainc(ticks + 1, means)
                rest = np.maximum(means * rest - self.count * gammainc(self.count + 1, means), 0)
            else:
                weights = np.exp(xlogy(ticks, means) - means - gammaln(ticks + 1))
            self.sums[live] += weights @ np.array(seen)
            self.mass[live] += weights.sum(axis=1)
            # A tick cannot raise the largest relative gap to the limit, so this holds for good.
            if self.limit is not None and np.allclose(self.now, self.limit, 1e-9, 1e-280):
                self.sums[live] += rest * self._seen(self.limit)
                self.mass[live] += rest[:, 0]
                self.done[:] = True
            else:
                smallest = np.abs(self.sums[live]).min(axis=1)
                self.done[live] = rest[:, 0] * largest <= np.maximum(1e-14 * smallest, 1e-300)
        return bool(self.done.all())

    def values(self) -> Floats:
        """Give the answers, of which those not `done` mean nothing."""
        total = self.pace if self.accumulate else np.maximum(self.mass[:, None], 1e-300)
        values = self.sums / total
        return values if self.rewards is None else values[:, 0]
