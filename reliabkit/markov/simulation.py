"""Event simulation, which shares no mathematics with the solvers and so can check them.

A history stays in a state for an exponential time whose rate is the sum of the rates out of it,
and then takes one way out, with a chance in proportion to its rate (Gillespie, Journal of
Physical Chemistry 81, 1977). A mean over n histories has the standard error s / sqrt(n).
"""

from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from reliabkit._common.arguments import is_number
from reliabkit._common.rates import checked_times
from reliabkit.markov._simulation.precision import progress_bar
from reliabkit.markov.chain import Chain
from reliabkit.markov.general_repair import RepairModel

__all__ = ["simulate"]

_MEASURES = ("availability", "reliability", "uptime")


def simulate(
    model: Chain | RepairModel,
    t: ArrayLike,
    *,
    runs: int = 10_000,
    seed: int | np.random.Generator | None = 0,
    progress: bool = True,
) -> pd.DataFrame:
    """Estimate a model's measures by playing out its history many times.

    Parameters
    ----------
    model : Chain or RepairModel
        A model with numeric rates. For a `Plant`, pass ``plant.chain()``.
    t : float or sequence of floats
        The times at which to look. The same histories serve them all.
    runs : int, default 10000
        The number of independent histories; four times as many halve the standard errors.
    seed : int, numpy.random.Generator or None, default 0
        The same seed gives the same result; None gives a new one every time.
    progress : bool, default True
        Show a bar once a run has taken two seconds. It appears only in a terminal, never in a
        notebook or a redirected stream.

    Returns
    -------
    pandas.DataFrame
        A row for each time, with ``availability`` (up at t), ``reliability`` (no stop up to t)
        and ``uptime`` (time up during (0, t)). Each has its standard error beside it, as in
        ``availability_se``. A standard error of zero says only that every history agreed: an
        event much rarer than one in ``runs`` goes unseen.

    Examples
    --------
    >>> from reliabkit import Chain
    >>> unit = Chain([("ok", "failed", 0.1), ("failed", "ok", 0.4)], up=["ok"])
    >>> result = simulate(unit, [1, 50], seed=1).loc[50]
    >>> bool(abs(result.availability - 0.8) < 3 * result.availability_se)
    True
    """
    if not (is_number(runs) and isinstance(runs, Integral)) or runs < 2:
        raise ValueError(
            f"A standard error needs a whole number of runs, at least 2; got {runs!r}."
        )
    times = checked_times(t).ravel()
    histories = _Histories(model, int(runs), np.random.default_rng(seed))
    distinct, order = np.unique(times, return_inverse=True)
    rows = np.empty((distinct.size, len(_MEASURES), 2))
    with progress_bar(float(distinct.max(initial=0)), progress) as bar:
        for row, time in zip(rows, distinct, strict=True):
            while (due := np.flatnonzero(histories.leaves <= time)).size:
                histories.move(due)
                bar.update(min(histories.entered[due].mean(), time) - bar.n)
            sample = histories.observe(time)
            row[:, 0] = sample.mean(axis=1)
            row[:, 1] = sample.std(axis=1, ddof=1) / np.sqrt(runs)
    columns = [name + suffix for name in _MEASURES for suffix in ("", "_se")]
    values = rows[order].reshape(times.size, len(columns))
    return pd.DataFrame(values, index=pd.Index(times, name="t"), columns=columns)


class _Histories:
    """Many independent histories of one model, advanced side by side."""

    def __init__(self, model: Chain | RepairModel, runs: int, rng: np.random.Generator) -> None:
        if not hasattr(model, "transitions"):
            raise ValueError(
                f"simulate() takes a Chain or a RepairModel, not a {type(model).__name__}; "
                "for a Plant, pass plant.chain()."
            )
        self.rng = rng
        number = {state: i for i, state in enumerate(model.states)}
        self.is_up = np.zeros(len(number), dtype=bool)
        self.is_up[[number[state] for state in model.up]] = True
        self._read_moves(model, number)

        start = np.zeros(len(number))
        initial = model.initial if isinstance(model.initial, dict) else {model.initial: 1}
        for state, probability in initial.items():
            start[number[state]] = probability
        self.state = rng.choice(len(number), size=runs, p=start)
        self.entered = np.zeros(runs)
        self.leaves = self._stays(self.state)
        self.worked = np.zeros(runs)
        self.never_stopped = self.is_up[self.state]

    def _read_moves(self, model: Chain | RepairModel, number: dict[Any, int]) -> None:
        """Tabulate each state's ways out, with their running totals of rate."""
        exits: list[list[tuple[int, float]]] = [[] for _ in number]
        for source, target, rate in model.transitions:
            try:
                exits[number[source]].append((number[target], float(rate)))
            except TypeError:
                raise ValueError(
                    f"The rate from {source!r} to {target!r} is {rate}; simulation needs "
                    "numbers, so substitute them first."
                ) from None
        self.repair_times: list[Any] = []
        self.repair_of = np.full(len(number), -1)
        for source, target, time in getattr(model, "repairs", ()):
            exits[number[source]].append((number[target], 1.0))
            if not any(time is known for known in self.repair_times):
                self.repair_times.append(time)
            self.repair_of[number[source]] = [time is t for t in self.repair_times].index(True)
        shape = (len(number), max(1, *map(len, exits)))
        self.targets, rates = np.zeros(shape, dtype=int), np.zeros(shape)
        for state, ways in enumerate(exits):
            for way, (target, rate) in enumerate(ways):
                self.targets[state, way], rates[state, way] = target, rate
        self.totals = rates.cumsum(axis=1)

    def _stays(self, states: NDArray[np.int_]) -> NDArray[np.float64]:
        """Draw how long each of these newly entered states lasts."""
        rates = self.totals[states, -1]
        stays = np.full(states.size, np.inf)
        np.divide(self.rng.standard_exponential(states.size), rates, out=stays, where=rates > 0)
        repairs = self.repair_of[states]
        for index, time in enumerate(self.repair_times):
            if (chosen := np.flatnonzero(repairs == index)).size:
                stays[chosen] = _draw(time, chosen.size, self.rng)
        return stays

    def move(self, due: NDArray[np.intp]) -> None:
        """Take each of these histories through its next event."""
        old = self.state[due]
        self.worked[due] += self.is_up[old] * (self.leaves[due] - self.entered[due])
        totals = self.totals[old]
        pick = (1 - self.rng.random(due.size)) * totals[:, -1]
        new = self.targets[old, (totals < pick[:, None]).sum(axis=1)]
        self.state[due] = new
        self.never_stopped[due] &= self.is_up[new]
        self.entered[due] = self.leaves[due]
        self.leaves[due] += self._stays(new)

    def observe(self, time: float) -> NDArray[np.float64]:
        """Return each measure of each history, at a time before any next event."""
        up = self.is_up[self.state]
        return np.array([up, self.never_stopped, self.worked + up * (time - self.entered)])


def _draw(time: Any, size: int, rng: np.random.Generator) -> Any:
    if is_number(time):
        return float(time)
    if hasattr(time, "rvs"):
        return time.rvs(size=size, random_state=rng)
    return time.sample(size, rng=rng)
