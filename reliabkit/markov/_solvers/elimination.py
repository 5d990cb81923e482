"""Stationary weights by state elimination without subtraction (Grassmann, Taksar and Heyman).

The rate of leaving a state is always summed from its transitions and never updated by a
difference, so each weight keeps its relative accuracy however small it is.

The problem is p Q = 0. Removing a state k adds q[i, k] * q[k, j] / (the rate of leaving k) to each
q[i, j], and the weights then follow in reverse order. See their "Regenerative analysis and steady
state distributions for Markov chains", Operations Research 33 (1985).
"""

from collections.abc import Iterator

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from reliabkit._common import browser
from reliabkit._common.rates import Floats

_BLOCK = 192
_MAX_STORED = 80_000_000  # floats kept for the back-substitution
_MAX_FRONT = 5_000


def dense_weights(rates: Floats) -> Floats | None:
    """Solve a small chain; None if some state cannot reach state 0. The diagonal is ignored."""
    try:
        with np.errstate(all="raise"):
            work = rates.copy()
            weights = _eliminate(work, np.add, np.multiply, np.divide)
            browser.check_range(rates, work, work if weights is None else weights)
            return None if weights is None else weights / weights.sum()
    except FloatingPointError:  # the weights span more than the range of a float
        from scipy.special import softmax

        with np.errstate(divide="ignore", under="ignore"):
            logs = _eliminate(np.log(rates), np.logaddexp, np.add, np.subtract)
            return None if logs is None else softmax(logs)


def _eliminate(work: Floats, add: np.ufunc, multiply: np.ufunc, divide: np.ufunc) -> Floats | None:
    """Eliminate in place, in the arithmetic of plain numbers or in that of their logarithms."""
    for k in range(len(work) - 1, 0, -1):
        row, column, rest = work[k, :k], work[:k, k], work[:k, :k]
        leaving = add.reduce(row)
        if leaving == add.identity:
            return None
        divide(column, leaving, out=column)
        add(rest, multiply(column[:, None], row), out=rest)
    weights = np.full(len(work), multiply.identity, dtype=float)
    for k in range(1, len(work)):
        weights[k] = add.reduce(multiply(weights[:k], work[:k, k]))
    return weights


def sojourns(rates: Floats, exits: Floats) -> Floats:
    """Give the expected time in each state, from each state, before an exit is taken."""
    size = len(rates)
    if size <= 24:
        work = np.hstack([rates, exits[:, None], np.eye(size)])
        for k in range(size):
            row = work[k, k + 1 :]
            row /= row[: size - k].sum()
            work[k, k] = 0
            work[:, k + 1 :] += work[:, k, None] * row
        return work[:, size + 1 :]
    half = size // 2
    across, back = rates[:half, half:], rates[half:, :half]
    first = sojourns(rates[:half, :half], exits[:half] + across.sum(axis=1))
    arrival, detour = first @ across, back @ first
    second = sojourns(rates[half:, half:] + back @ arrival, exits[half:] + detour @ exits[:half])
    onward = arrival @ second
    return np.block([[first + onward @ detour, onward], [second @ detour, second]])


class Peeled:
    """A chain without the states that have one way out, such as most down states.

    Transitions into such a state are sent on to where it leads, so the chain only gets smaller.
    `leak` is a further rate at which every state is left for good.
    """

    def __init__(self, rates: sparse.csr_array, leak: float = 0.0) -> None:
        first = np.minimum(rates.indptr[:-1], rates.nnz - 1)
        lone, successor = np.diff(rates.indptr) == 1, rates.indices[first]
        lone &= ~lone[successor]
        lone &= lone.mean() > 0.01  # a handful are not worth copying the matrix for
        self.kept, self.lone = np.flatnonzero(~lone), np.flatnonzero(lone)
        self.successor = (np.cumsum(~lone) - 1)[successor[lone]]
        self.leaving = rates.data[first[lone]] + leak
        self.passed = rates.data[first[lone]] / self.leaving
        self.core, self.entering = rates, sparse.csr_array((len(lone), 0))
        if len(self.lone):
            rows = rates[self.kept]
            self.core, self.entering = rows[:, self.kept], rows[:, self.lone]
        self.exits = leak + self.entering @ (leak / self.leaving)
        edges = self.entering.tocoo()
        moved = edges.row != self.successor[edges.col]
        if moved.any():
            source, via = edges.row[moved], edges.col[moved]
            ends = source, self.successor[via].astype(source.dtype)
            onward = edges.data[moved] * self.passed[via]
            self.core = self.core + sparse.csr_array((onward, ends), shape=self.core.shape)

    def gather(self, start: Floats) -> Floats:
        """Move what starts in a removed state to its successor."""
        onward = start[self.lone] * self.passed
        return start[self.kept] + np.bincount(self.successor, onward, len(self.kept))

    def expand(self, core: Floats, start: Floats | None = None) -> Floats:
        """Give the time in every state from the time in those kept."""
        times = np.empty(len(self.kept) + len(self.lone))
        inflow = core @ self.entering + (0 if start is None else start[self.lone])
        times[self.kept], times[self.lone] = core, inflow / self.leaving
        return times


class Frontal:
    """Elimination of a sparse chain in blocks, holding densely only the states next to them.

    One state is left at the end: the chain's last, if `keep_last`.
    """

    def __init__(self, rates: sparse.csr_array, *, keep_last: bool = False) -> None:
        size = rates.shape[0]
        links = (rates + rates.T).tocsr()
        degree = np.diff(links.indptr)
        # A state joined to very many others would ruin the ordering; it goes last.
        is_hub = degree > max(4 * degree.mean(), np.sqrt(size))
        is_hub[-1] |= keep_last
        others = np.flatnonzero(~is_hub)
        banded = csgraph.reverse_cuthill_mckee(links[others][:, others], symmetric_mode=True)
        self.order = np.concatenate([others[banded], np.flatnonzero(is_hub)])
        position = np.argsort(self.order)
        nearest = np.minimum.reduceat(position[links.indices], links.indptr[:-1])
        self.joins = np.minimum(nearest, position)[self.order]
        self.rates = rates
        widths = np.cumsum(np.bincount(self.joins, minlength=size)) - np.arange(size)
        self.work = float(np.square(widths, dtype=float).sum())
        self.stored = int(widths.sum())
        self.fits = self.stored <= _MAX_STORED and widths.max() <= _MAX_FRONT

    def weights(self) -> Floats | None:
        """Solve the chain; None if its numbers leave the range of a float."""
        for block in (_BLOCK, 8):
            with np.errstate(all="ignore"):
                steps = [(members, visits) for members, visits, _, _ in self.steps(block)]
                ordered = _substitute(steps, len(self.order))
            if ordered is not None:
                return ordered[np.argsort(self.order)]
        return None

    def steps(self, block: int = _BLOCK) -> Iterator[tuple[np.ndarray, Floats, Floats, Floats]]:
        """Eliminate, numbering the states by their place in `order`.

        Yields for each block: its states followed by those of the front; the time in the block
        per unit of time in the front; its `sojourns`; and its rates into the front.
        """
        size = len(self.order)
        edges = self.rates[self.order][:, self.order].tocoo()
        owner = np.minimum(edges.row, edges.col)
        by_owner, by_joining = np.argsort(owner), np.argsort(self.joins)
        bounds = np.append(np.arange(0, size - 1, block), size - 1)
        edge_bounds = np.searchsorted(owner[by_owner], bounds)
        join_bounds = np.searchsorted(self.joins[by_joining], bounds)
        front, carried = np.zeros(0, dtype=int), np.zeros((0, 0))
        for step, count in enumerate(np.diff(bounds)):
            members = np.union1d(front, by_joining[join_bounds[step] : join_bounds[step + 1]])
            work = np.zeros((len(members), len(members)))
            kept = np.searchsorted(members, front)
            work[np.ix_(kept, kept)] = carried
            new = by_owner[edge_bounds[step] : edge_bounds[step + 1]]
            rows, columns = (np.searchsorted(members, end[new]) for end in (edges.row, edges.col))
            work[rows, columns] += edges.data[new]
            leaving = work[:count, count:]
            stays = sojourns(work[:count, :count], leaving.sum(axis=1))
            visits = work[count:, :count] @ stays
            front, carried = members[count:], visits @ leaving
            carried += work[count:, count:]
            yield members, visits, stays, leaving.copy()


def _substitute(steps: list[tuple[np.ndarray, Floats]], size: int) -> Floats | None:
    """Recover the weights, each with its own exponent so that no valley between peaks is lost."""
    mantissa, exponent = np.ones(size), np.zeros(size, dtype=int)
    for members, visits in reversed(steps):
        block, front = np.split(members, [visits.shape[1]])
        parts, powers = np.frexp(visits)
        powers = np.where(parts > 0, powers + exponent[front, None], -(2**30))
        top = powers.max(axis=0)
        found = mantissa[front] @ np.ldexp(parts, np.maximum(powers - top, -2000).astype(np.int32))
        if not (np.isfinite(found) & (found > 0)).all():
            return None
        mantissa[block], shift = np.frexp(found)
        exponent[block] = top + shift
    weights = np.ldexp(mantissa, exponent - exponent.max())
    return weights / weights.sum()
