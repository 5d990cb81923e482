"""The random numbers of a simulation: each history's stream of chances to fail.

A stage's failure rate changes as its units fail. So chances come at its highest rate, as a Poisson
process, and each is taken with the probability (present rate) / (highest rate). This is thinning:
Lewis and Shedler, Naval Research Logistics Quarterly 26 (1979).

A history's k-th chance depends only on the seed, and brings its repair time with it. Two versions
of a plant therefore meet the same luck, and their difference has little noise (common random
numbers).
"""

import numpy as np

from reliabkit._common import repair_times
from reliabkit._common.rates import Floats
from reliabkit.markov._simulation.tables import Tables

_DRAWN_AT_ONCE = 150_000


class Chances:
    """A table of chances, with a column for each history, drawn as far down as any has read."""

    def __init__(self, tables: Tables, count: int, rng: np.random.Generator) -> None:
        self._tables, self._count = tables, count
        seeds = rng.integers(2**62, size=2, dtype=np.int64)
        self._rng, self._shock_rng = map(np.random.default_rng, seeds)
        self._rates = np.cumsum(tables.share * tables.peak[tables.stage_of])
        self._drawn, self._read = np.zeros((0, 4)), np.zeros(count, int)
        self.waits = self._waits(count)  # the time until each history's next chance

    def take(self, history: np.ndarray) -> tuple[np.ndarray, Floats, Floats]:
        """Give some histories' next chances, and set their `waits` for the ones after.

        Each has a kind, a mark between zero and its stage's highest rate, and the work of its
        repair.
        """
        rows = self._read[history]
        if (rows.max() + 1) * self._count > len(self._drawn):
            self._draw_more()
            rows = self._read[history]
        self._read[history] = rows + 1
        kind, mark, work, wait = self._drawn.take(rows * self._count + history, axis=0).T
        self.waits[history] = wait
        return kind.astype(int), mark, work

    def of_shock(self, stage: np.ndarray) -> tuple[np.ndarray, Floats]:
        """Give a kind and a repair's work for each unit that a common cause fails."""
        # The shares of each stage's kinds add up to one.
        marks = stage + self._shock_rng.uniform(1e-9, 1 - 1e-9, len(stage))
        kind = np.searchsorted(np.cumsum(self._tables.share), marks)
        return kind, self._work(kind, self._shock_rng)

    def _draw_more(self) -> None:
        size = self._count * (_DRAWN_AT_ONCE // self._count + 4)
        kind = np.searchsorted(self._rates, self._rates[-1] * (1 - self._rng.random(size)))
        mark = self._rng.random(size) * self._tables.peak[self._tables.stage_of[kind]]
        fresh = np.column_stack([kind, mark, self._work(kind, self._rng), self._waits(size)])
        passed = self._read.min()
        self._drawn = np.concatenate([self._drawn[passed * self._count :], fresh])
        self._read -= passed

    def _waits(self, size: int) -> Floats:
        total = self._rates[-1]
        return self._rng.exponential(1 / total, size) if total else np.full(size, np.inf)

    def _work(self, kind: np.ndarray, rng: np.random.Generator) -> Floats:
        work, shape_of = self._tables.length[kind], self._tables.shape_of[kind]
        for i, shape in enumerate(self._tables.shapes):
            own = np.flatnonzero(shape_of == i)
            work[own] *= repair_times.draw(*shape, len(own), rng)
        return work
