"""Transient state probabilities under general repair, by inverting their Laplace transform.

The Bromwich integral is summed as a damped Fourier series. A smooth filter on its terms keeps
the effect of each kink local, the sharpest kinks are taken out and added back exactly, and the
number of terms doubles until cutting the series short no longer changes the answer.

That is, p(t) = exp(c t) / (2 pi) * the integral of exp(i w t) P(c + i w) over all w, by the
trapezoidal rule. See Abate and Whitt, "The Fourier-series method for inverting transforms of
probability distributions", Queueing Systems 10 (1992).
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from reliabkit._common.rates import Floats
from reliabkit.errors import AccuracyError
from reliabkit.markov._renewal.repair_time import BLOCK, RepairTime

_BAND = 4.0  # times within this factor share their transforms; the period is as much longer again
_ALIASING = 27.0  # the next period leaks in with weight exp(-27), about 2e-12
_CUTS = np.array([1.0, 0.7, 0.5])  # the answer, and two shorter series to check it against
_MOST_BLOCKS = 2**20 // BLOCK


@dataclass(frozen=True, eq=False)
class Renewal:
    """A model as arrays. The Markov states come first, then the states under general repair."""

    flows: Floats  # the Markov states' rows of the generator
    targets: Sequence[int]  # the Markov state in which each repair ends
    repair_times: Sequence[RepairTime]
    start: Floats  # probabilities of the Markov states at time 0
    tolerance: float

    def expectation(self, weights: Floats, times: Floats, *, averaged: bool = False) -> Floats:
        """Return ``probabilities(t) @ weights``, or its average over (0, t), in a row per time."""
        result = np.tile(self.start @ weights[: self.start.size], (times.size, 1))
        # Below this, the probability of any event at all is lost in rounding.
        moved = np.flatnonzero(times * np.abs(self.flows).max() > 1e-100)
        horizons = _BAND ** np.ceil(np.log(times[moved]) / np.log(_BAND))
        for horizon in np.unique(horizons):
            rows = moved[horizons == horizon]
            result[rows] += self._change(weights, times[rows], float(horizon), averaged)
        return result

    def _change(self, weights: Floats, times: Floats, horizon: float, averaged: bool) -> Floats:
        """Return the change since time 0, refining each time until it meets the tolerance."""
        period, accuracy = _BAND * horizon, self.tolerance * 1e-4
        damping, markov = _ALIASING / period, self.start.size
        distinct = dict.fromkeys(self.repair_times)
        spectra = {each: each.spectrum(damping, period, accuracy) for each in distinct}

        # A failure at the very start makes the sharpest kink: its share, to first order, is
        # (rate into the repair) * E[min(X, t)]. Averaging smooths it enough by itself.
        first_rates = self.start @ self.flows[:, markov:] * (not averaged)
        kinks = first_rates[:, None] * (weights[markov:] - weights[list(self.targets)])
        result = np.zeros((times.size, weights.shape[1]))
        for each in distinct:
            share = kinks[[other is each for other in self.repair_times]].sum(axis=0)
            if share.any():
                result += np.outer(each.limited_mean(times, horizon, accuracy), share)

        @lru_cache(maxsize=128)
        def transform(block: int) -> np.ndarray:
            s = damping + 2j * np.pi / period * (block * BLOCK + np.arange(BLOCK))[:, None]
            values = {each: spectrum(s[:, 0], block) for each, spectrum in spectra.items()}
            survivals = np.array([values[each] for each in self.repair_times]).reshape(-1, BLOCK).T
            change = self._transformed_change(s, survivals) @ weights - survivals @ kinks / s
            return change / s if averaged else change

        scale = 2 / period * np.exp(damping * times) / (times if averaged else 1)
        allowed = self.tolerance * np.abs(weights).max(axis=0)
        pending, blocks = np.arange(times.size), self._fewest_blocks(horizon)
        while pending.size:
            if blocks > _MOST_BLOCKS:
                raise AccuracyError(
                    f"The solution at t = {times[pending[0]]:g} does not settle to the tolerance "
                    f"{self.tolerance:g}; build the model with a larger one, or use simulate()."
                )
            sums = np.zeros((_CUTS.size, pending.size, weights.shape[1]), dtype=complex)
            for block in range(blocks):
                k = np.arange(block * BLOCK, (block + 1) * BLOCK)
                filters = np.exp(-36 * (k / (_CUTS[:, None] * blocks * BLOCK)) ** 8)
                filters[:, k == 0] = 0.5
                waves = np.exp(2j * np.pi * np.outer(times[pending] / period, k))
                sums += waves @ (filters[:, :, None] * transform(block))
            sums *= scale[pending, None]
            # Near a kink the real parts can agree by chance; the modulus is their envelope.
            settled = (np.abs(sums[1:] - sums[0]) <= allowed).all(axis=(0, 2))
            result[pending[settled]] += sums[0, settled].real
            pending, blocks = pending[~settled], 2 * blocks
        return result

    def _transformed_change(self, s: np.ndarray, survivals: np.ndarray) -> np.ndarray:
        """Solve the transformed supplementary-variable equations for p(t) - p(0)."""
        markov = self.start.size
        entries = self.flows[:, markov:]
        ends = np.eye(markov)[list(self.targets)]
        held = entries * survivals[:, None, :]
        drift = self.flows[:, :markov] + entries @ ends - s[:, :, None] * (held @ ends)
        matrix = s[:, :, None] * np.eye(markov) - drift
        forcing = self.start @ drift / s
        # The equations become dependent as s -> 0. Swapping one for the conservation of
        # probability keeps long horizons well conditioned.
        swapped, in_repair = self.start.argmax(), held.sum(axis=2)
        matrix[:, :, swapped] = s * (1 + in_repair)
        forcing[:, swapped] = -in_repair @ self.start
        change = np.linalg.solve(matrix.transpose(0, 2, 1), forcing[:, :, None])[:, :, 0]
        return np.hstack([change, (change + self.start / s) @ entries * survivals])

    def _fewest_blocks(self, horizon: float) -> int:
        """Return enough terms to see any oscillation that can still be alive at these times.

        Regular repairs make the system ring, and series that all stop short of the ringing
        would agree on a wrong answer. Each cycle holds an exponential wait of rate q, whose
        spread damps frequencies above q * sqrt(40 * cycle / t) by exp(-20).
        """
        t, fastest = horizon / _BAND, 0.0
        for target, each in zip(self.targets, self.repair_times, strict=True):
            q = -self.flows[target, target]
            fastest = max(fastest, math.sqrt(40 * q * (q * min(each.mean, horizon) + 1) / t))
        terms = 2 * fastest * _BAND * horizon / (2 * np.pi)
        return min(max(2, math.ceil(terms / BLOCK)), _MOST_BLOCKS // 16)
