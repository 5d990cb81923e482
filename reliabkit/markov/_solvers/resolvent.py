"""Stiff horizons on a sparse chain, by Arnoldi's method on M = (I - h Q)^-1.

M moves the chain on by an exponential time of mean h, so fast transitions cost nothing, and
exp(t Q) = f(M) with f(z) = exp((t / h) (1 - 1 / z)).

See van den Eshof and Hochbruck, "Preconditioning Lanczos approximations to the matrix
exponential", SIAM Journal on Scientific Computing 27 (2006).
"""

from functools import cached_property

import numpy as np
from scipy import sparse

from reliabkit._common import limits
from reliabkit._common.rates import Floats
from reliabkit.markov._solvers.elimination import Frontal, Peeled
from reliabkit.markov._solvers.transient import Question

SPAN = 8  # the ratio of the times that can share one factorisation
_LEAPS = 32  # t / h at the latest time
_MAX_BASIS = 100
_SQUARINGS = 8
# The (4, 5) Pade approximant of the exponential.
_ZEROS = np.roots([5, 120, 1260, 6720, 15120])
_POLES = np.roots([-1, 25, -300, 2100, -8400, 15120])


class Resolvent:
    """The map from a distribution to what it becomes after an exponential time."""

    def __init__(self, rates: sparse.csr_array, mean: float) -> None:
        self.mean, self.peeled = mean, Peeled(rates, 1 / mean)
        sink = sparse.csr_array((1, 1))
        blocks = [[self.peeled.core, self.peeled.exits[:, None]], [None, sink]]
        self.frontal = Frontal(sparse.block_array(blocks, format="csr"), keep_last=True)

    @cached_property
    def _steps(self) -> list[tuple[np.ndarray, Floats, Floats, Floats]]:
        return list(self.frontal.steps())

    def __call__(self, start: Floats) -> Floats:
        order = self.frontal.order
        work = np.append(self.peeled.gather(start), 0)[order]
        for members, _, stays, leaving in self._steps:
            block, front = members[: len(stays)], members[len(stays) :]
            work[block] = work[block] @ stays
            work[front] += work[block] @ leaving
        work[-1] = 0
        for members, visits, stays, _ in reversed(self._steps):
            work[members[: len(stays)]] += work[members[len(stays) :]] @ visits
        core = np.empty(len(work))
        core[order] = work
        return self.peeled.expand(core[:-1], start) / self.mean


def by_resolvent(rates: sparse.csr_array, start: Floats, asked: Question) -> Floats | None:
    """Evolve to positive times; None unless successive approximations come to agree."""
    times = asked.times
    values = np.zeros((len(times), len(start)) if asked.rewards is None else len(times))
    waiting = np.ones(len(times), dtype=bool)
    while waiting.any():
        latest = times[waiting].max()
        group = waiting & (times >= latest / SPAN)
        with np.errstate(all="ignore"):
            move = Resolvent(rates, latest / _LEAPS)
            found = _project(move, start, asked._replace(times=times[group]))
        if found is None:
            return None
        values[group], waiting = found, waiting & ~group
    return values


def _project(move: Resolvent, start: Floats, asked: Question) -> Floats | None:
    times, rewards, accumulate = asked
    # Each state is measured against its own typical probability, so that rare ones stay accurate.
    first = later = move(start)
    scale = first + 1e-280
    for _ in range(_LEAPS // 2):
        later = move(later)
        scale = np.maximum(scale, later)
    typical = scale if rewards is None else scale @ np.abs(rewards)
    if accumulate:
        typical = typical * times
    length = np.linalg.norm(first / scale)
    basis, hessenberg = np.zeros((_MAX_BASIS + 1, len(start))), np.zeros((_MAX_BASIS + 1,) * 2)
    basis[0] = first / scale / length
    previous, agreed = np.array(np.inf), 0
    for size in range(1, _MAX_BASIS + 1):
        vector = move(basis[size - 1] * scale) / scale
        for _ in range(2):
            overlap = basis[:size] @ vector
            vector -= overlap @ basis[:size]
            hessenberg[:size, size - 1] += overlap
        hessenberg[size, size - 1] = left = np.linalg.norm(vector)
        if not np.isfinite(left):
            return None
        exhausted = left < 1e-14
        if exhausted or size % 3 == 0:
            seen = basis[:size] * scale if rewards is None else basis[:size] @ (scale * rewards)
            found = length * _read(hessenberg[:size, :size], seen, times, move.mean, accumulate)
            allowed = 0.03 * limits.TOLERANCE * np.maximum(np.abs(found), 1e-3 * typical)
            agreed = agreed + 1 if (np.abs(found - previous) <= allowed).all() else 0
            if exhausted or agreed == 2:
                return np.maximum(found, 0) if rewards is None or rewards.min() >= 0 else found
            previous = found
        basis[size] = vector / left
    return None


def _read(hessenberg: Floats, seen: Floats, times: Floats, mean: float, accumulate: bool) -> Floats:
    """Solve the projected problem; `seen` is what each basis vector adds to the answer."""
    first = np.eye(len(hessenberg))[0]
    if not accumulate:
        return _exponential(hessenberg, first, times / mean) @ seen
    size = np.abs(seen).max() or 1.0
    # One more coordinate, which adds up the reward of every move.
    extended = np.pad(np.vstack([hessenberg, seen @ hessenberg / size]), ((0, 0), (0, 1)))
    extended[-1, -1] = 1
    totals = _exponential(extended, np.append(first, seen[0] / size), times / mean)[:, -1]
    return totals * size * mean


def _exponential(move: Floats, moved: Floats, leaps: Floats) -> Floats:
    """Apply f(H) / H to a vector that is already one move on, for each value of t / h.

    H is nearly singular and its eigenvectors nearly parallel, so neither its inverse nor they
    may be used. This squares a Pade approximant that vanishes at infinity, written in H itself.
    """
    identity = np.eye(len(move))
    slope = leaps[:, None, None] / 2**_SQUARINGS * (move - identity)
    reduced = np.linalg.inv(move - slope / _POLES[-1])
    for zero, pole in zip(_ZEROS, _POLES, strict=False):
        reduced = np.linalg.solve(move - slope / pole, (move - slope / zero) @ reduced)
    step, vectors = move @ reduced.real, reduced.real @ moved[:, None]
    for _ in range(_SQUARINGS):
        vectors, step = step @ vectors, step @ step
    return vectors[..., 0]
