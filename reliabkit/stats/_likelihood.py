"""Maximum likelihood for censored lifetimes, and likelihood-ratio limits on its parameters.

The likelihood is the chance of what was seen. A complete time t contributes its density f(t), and
a time known only to lie between a and b contributes F(b) - F(a):

    log L = sum of log f(t) + sum of log(F(b) - F(a)).

The fit maximises it. A parameter's limits are where log L, at its best in the other parameter, has
fallen by z**2 / 2, for the normal quantile z. See the primer on lifetimes, and Meeker and Escobar,
Statistical Methods for Reliability Data.

The logarithm of a Weibull or a lognormal time has a location and a spread, and the search runs on
those. It then behaves alike in any time unit, and the likelihood has just one peak.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from reliabkit.stats._timeline import Floats

_FARTHEST = 40.0  # in the logarithm of a parameter; a limit beyond it is zero or infinite
_NO_PEAK = "The likelihood has no clear maximum; more complete times are needed."


@dataclass(frozen=True, eq=False)
class Sample:
    """Complete times, and the bounds of the others: zero below and infinity above if unknown."""

    exact: Floats
    low: Floats
    high: Floats
    entered: Floats  # the ages above zero at which units were first watched

    def is_spread(self) -> bool:
        """Tell whether no one time agrees with every observation; if one does, the spread is 0."""
        latest = np.concatenate([self.exact, self.low]).max(initial=0)
        return bool(latest > np.concatenate([self.exact, self.high]).min() * (1 + 1e-9))

    def log_likelihood(self, family: str, location: float, log_spread: float) -> float:
        """Return the log-likelihood of the times themselves, not of their logarithms."""
        law = _standard_law(family)
        with np.errstate(all="ignore"):
            exact, low, high = (
                (np.log(times) - location) / np.exp(log_spread)
                for times in (self.exact, self.low, self.high)
            )
            total = (law.logpdf(exact) - log_spread - np.log(self.exact)).sum()
            # Each difference is taken in the tail in which it keeps its digits.
            late = (low > 0) | np.isinf(high)
            for tail, more, less in (
                (law.logsf, low[late], high[late]),
                (law.logcdf, high[~late], low[~late]),
            ):
                if len(more):
                    larger = tail(more)
                    total += (larger + np.log(-np.expm1(tail(less) - larger))).sum()
            if len(self.entered):  # a unit was seen only because it had lasted that long
                total -= law.logsf((np.log(self.entered) - location) / np.exp(log_spread)).sum()
        return float(total) if total > -1e300 else -1e300


def maximise(sample: Sample, family: str) -> Floats:
    """Return the best location and log-spread; the exponential's spread is 1."""
    from scipy.optimize import minimize

    ends = np.concatenate([sample.exact, sample.high[np.isfinite(sample.high)]])
    watched = ends.sum() + sample.low[np.isinf(sample.high)].sum() - sample.entered.sum()
    middle = np.log(watched / len(ends))
    if family == "exponential" and len(ends) == len(sample.exact):
        return np.array([middle, 0.0])
    free = 1 if family == "exponential" else 2
    first = np.array([middle, 0.0])[:free]
    found = minimize(
        lambda point: -sample.log_likelihood(family, *[*point, 0.0][:2]),
        first,
        method="Nelder-Mead",
        options={
            "initial_simplex": np.vstack([first, first + 0.3 * np.eye(free)]),
            "xatol": 1e-8,
            "fatol": np.inf,
            "maxiter": 2000,
        },
    )
    best = np.append(found.x, 0.0)[:2]
    if not found.success or abs(best[0] - middle) > 10 * _FARTHEST or best[1] > 10:
        raise ValueError(_NO_PEAK)
    return best


def profile_limits(sample: Sample, family: str, best: Floats, which: int, tail: float) -> Floats:
    """Find where the likelihood, at its best in the other parameter, has fallen too far."""
    from scipy.optimize import brentq, minimize_scalar

    floor = sample.log_likelihood(family, *best) - special.ndtri(tail) ** 2 / 2
    # The location's natural step is the spread.
    steps = np.array([np.exp(best[1]), 1.0]) / np.sqrt(len(sample.exact) + 1)

    def above_floor(value: float) -> float:
        def minus_log_likelihood(other: float) -> float:
            point = (value, other) if which == 0 else (other, value)
            return -sample.log_likelihood(family, *point)

        start = best[1 - which]
        if family == "exponential":
            return -minus_log_likelihood(start) - floor
        with np.errstate(all="ignore"):
            found = minimize_scalar(
                minus_log_likelihood, (start, start + steps[1 - which]), tol=1e-5
            )
        return -float(found.fun) - floor

    def crossing(sign: int) -> float:
        inside, reach = best[which], steps[which]
        while above_floor(outside := best[which] + sign * reach) > 0:
            if reach > _FARTHEST:
                return sign * np.inf
            inside, reach = outside, 2 * reach
        return brentq(above_floor, inside, outside, xtol=1e-6 * steps[which])

    return np.array([crossing(-1), crossing(1)])


def _standard_law(family: str) -> Any:
    from scipy import stats

    return stats.norm if family == "lognormal" else stats.gumbel_l
