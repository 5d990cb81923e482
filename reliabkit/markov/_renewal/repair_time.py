"""Turn a fixed number or a SciPy distribution into what the transient solver needs.

That is its mean, and its Laplace-Stieltjes transform E[exp(-s T)] at complex s. See the primer on
general repair times.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from datetime import timedelta
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import NDArray

from reliabkit._common.arguments import is_number, require_parameters
from reliabkit._common.rates import Floats
from reliabkit.errors import AccuracyError

Complexes = NDArray[np.complex128]
Spectrum = Callable[[Complexes, int], Complexes]  # from a block of points s, and its number

BLOCK = 256  # frequencies handled at a time
_DEGREE = 15
_MOST_PANELS = 20_000
_MOST_ATOMS = 100_000
# With both ends among the nodes, a monotone function cannot hide a step between them.
_NODES = -np.cos(np.pi * np.arange(_DEGREE + 1) / _DEGREE)
_TO_LEGENDRE = np.linalg.inv(legendre.legvander(_NODES, _DEGREE)).T
_GAUSS_NODES, _GAUSS_WEIGHTS = legendre.leggauss(24)


@dataclass(frozen=True, eq=False)
class Atoms:
    """A repair time with finitely many values; a fixed time has one."""

    values: Floats
    weights: Floats

    @property
    def mean(self) -> float:
        return float(self.values @ self.weights)

    def limited_mean(self, times: Floats, horizon: float, accuracy: float) -> Floats:
        """Return E[min(X, t)], the integral of the survival function up to t."""
        return np.minimum(times[:, None], self.values) @ self.weights

    def spectrum(self, damping: float, period: float, accuracy: float) -> Spectrum:
        """Return the Laplace transform of the survival function, block by block."""
        return lambda s, block: -np.expm1(-s[:, None] * self.values) @ self.weights / s


@dataclass(frozen=True, eq=False)
class Continuous:
    """A repair time known by its survival function, bounded even where the density is not."""

    survival: Callable[[Floats], Floats]
    shortest: float
    mean: float
    name: str

    def limited_mean(self, times: Floats, horizon: float, accuracy: float) -> Floats:
        """Return E[min(X, t)], the integral of the survival function up to t."""
        total = np.minimum(times, self.shortest)
        for level, starts, series in self._panels(0.0, horizon, accuracy):
            half = horizon / 2 ** (level + 1)
            x = np.clip((times[:, None] - starts) / half - 1, -1, 1)
            integral = legendre.legint(series.T, lbnd=-1)
            total = total + half * legendre.legval(x, integral, tensor=False).sum(axis=1)
        return total

    def spectrum(self, damping: float, period: float, accuracy: float) -> Spectrum:
        """Return the Laplace transform of the survival function, block by block.

        Polynomial pieces are integrated exactly against the oscillating factor (Filon's
        idea), so high frequencies are as accurate as low ones.
        """
        panels = self._panels(damping, period, accuracy)

        def transform(s: Complexes, block: int) -> Complexes:
            total = -np.expm1(-s * self.shortest) / s
            for level, starts, series in panels:
                half = period / 2 ** (level + 1)
                phases = np.exp(-1j * np.outer(s.imag, starts + half))
                total += half * ((phases @ series) * _moments(level, block)).sum(axis=1)
            return total

        return transform

    def _panels(
        self, damping: float, length: float, accuracy: float
    ) -> list[tuple[int, Floats, Floats]]:
        """Fit the damped survival function by Legendre series, halving panels as needed."""
        allowed = accuracy * min(self.mean, length)
        panels, starts, level, fitted = [], np.array([self.shortest]), 0, 0
        while starts.size:
            width = length / 2**level
            u = starts[:, None] + width * (_NODES + 1) / 2
            with np.errstate(all="ignore"):
                values = self.survival(u) * np.exp(-damping * u)
            fitted += starts.size
            if fitted > _MOST_PANELS or not np.isfinite(values).all():
                raise AccuracyError(
                    f"The survival function of {self.name} is too rough to integrate, or is "
                    "not finite everywhere; use a larger tolerance, or simulate()."
                )
            series = values @ _TO_LEGENDRE
            error = np.abs(series[:, -3:]).sum(axis=1)
            good = error * width <= allowed
            needed = good & values.any(axis=1)
            if needed.any():
                panels.append((level, starts[needed], series[needed]))
            starts = np.concatenate([starts[~good], starts[~good] + width / 2])
            level += 1
        return panels


RepairTime = Atoms | Continuous


@lru_cache(maxsize=512)
def _moments(level: int, block: int) -> Complexes:
    """Integrate each Legendre polynomial against exp(-i w x) over a panel of this level."""
    from scipy.special import spherical_jn

    orders = np.arange(_DEGREE + 1)
    w = np.pi / 2.0**level * np.arange(block * BLOCK, (block + 1) * BLOCK)
    if w[-1] < 4:  # where the Bessel functions are slow, and Gauss's rule is exact to rounding
        waves = _GAUSS_WEIGHTS * np.exp(-1j * np.outer(w, _GAUSS_NODES))
        return waves @ legendre.legvander(_GAUSS_NODES, _DEGREE).astype(complex)
    return 2 * (-1j) ** orders * spherical_jn(orders, w[:, None])


def repair_time(given: Any, state: object) -> RepairTime:
    """Check what the user gave as the repair time of ``state``."""
    name = f"the repair time of state {state!r}"
    if isinstance(given, timedelta | np.timedelta64):
        raise ValueError(
            f"The rates state no unit of time, so {name} must be a number; divide the duration "
            "by their unit, as in time / pd.Timedelta(hours=1)."
        )
    if is_number(given):
        if not 0 < float(given) < math.inf:
            raise ValueError(f"A fixed time must be positive and finite, but {name} is {given}.")
        return Atoms(np.array([float(given)]), np.ones(1))
    survival = getattr(given, "ccdf", None) or getattr(given, "sf", None)
    if survival is None:
        raise ValueError(
            f"Give a number or a SciPy distribution with its parameters set, such as "
            f"scipy.stats.lognorm(0.5, scale=4), as {name}; got {type(given).__name__}."
        )
    require_parameters(given, name)
    shortest = given.support()[0]
    if np.ndim(shortest) or np.ndim(given.mean()):
        raise ValueError(f"The parameters of {name} are arrays; give a single distribution.")
    if math.isnan(shortest):
        raise ValueError(f"SciPy does not accept the parameters of {name}.")
    if shortest < 0:
        raise ValueError(
            f"Repairs cannot take negative time, but the support of {name} starts at "
            f"{float(shortest):g}. Truncate it at zero, as scipy.stats.truncnorm does."
        )
    mean = _mean(given, survival, name)
    # By name, because SciPy does not export the base class of its new discrete distributions.
    kinds = {kind.__name__ for kind in type(getattr(given, "dist", given)).__mro__}
    if kinds & {"rv_discrete", "DiscreteDistribution"}:
        return _atoms(given, survival, float(shortest), name)
    return Continuous(survival, float(shortest), mean, name)


def _mean(given: Any, survival: Callable[[Floats], Floats], name: str) -> float:
    mean = float(given.mean())
    if mean == 0:
        raise ValueError(f"Repairs must take some time, but the mean of {name} is 0.")
    if 0 < mean < math.inf:
        # SciPy returns a finite formula for some infinite means; Markov's inequality tells.
        far = mean * np.array([1e1, 1e2, 1e4])
        with np.errstate(all="ignore"):
            if not (far * survival(far) > 1.001 * mean).any():
                return mean
    raise ValueError(
        f"The mean of {name} is infinite or undefined, so the system has no long run. "
        "Use a lighter tail, or truncate it."
    )


def _atoms(given: Any, survival: Callable[[Any], Any], shortest: float, name: str) -> Atoms:
    family = getattr(given, "dist", given)
    if hasattr(family, "xk"):
        return Atoms(family.xk + (shortest - family.xk[0]), np.asarray(family.pk, dtype=float))
    count = 16
    while survival(shortest + count - 1) > 1e-16:
        count *= 2
        if count > _MOST_ATOMS:
            raise ValueError(
                f"More than {_MOST_ATOMS:,} values of {name} matter; use a continuous distribution."
            )
    values = shortest + np.arange(count)
    # SciPy's pmf is zero where a value shifted by a fraction is off by rounding.
    weights = (
        given.pmf(values) if shortest.is_integer() else -np.diff(survival(values - 0.5), append=0)
    )
    return Atoms(values[weights > 0], weights[weights > 0])
