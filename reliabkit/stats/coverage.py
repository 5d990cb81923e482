r"""How often an interval method's limits hold the true availability, by simulation.

Limits at the level 95% promise to hold the truth in 95% of logs. The share in which they do is
their coverage. We take a plant whose availability is known, draw N logs from it, set limits on
each, and count. A counted share c has the standard error :math:`\sqrt{c (1 - c) / N}`, which is
about 0.005 for 2,000 logs. The primer on estimation does this experiment step by step.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from reliabkit.markov import stagewise
from reliabkit.markov.plant import Plant
from reliabkit.stats._evidence import Evidence, odds_of
from reliabkit.stats._limits import availability_limits, standard_method
from reliabkit.stats._timeline import Floats, Spells

__all__ = ["interval_coverage"]

_BATCH_NUMBERS = 500_000


def interval_coverage(
    plant: Plant,
    cycles: int,
    *,
    methods: Sequence[str] = ("adjusted",),
    level: float = 0.95,
    repair_sigma: float | None = None,
    logs: int = 2000,
    draws: int = 400,
    seed: int | None = 0,
) -> pd.DataFrame:
    """Simulate logs of a plant with known rates, and count the intervals that hold the truth.

    The limits are those that :func:`reliabkit.availability_interval` gives for each log. Their
    width also shows how much data a wanted precision needs.

    Parameters
    ----------
    plant : Plant
        The true plant. Every stage needs positive failure and repair rates, and no common cause.
        Repair times follow each stage's `repair_distribution`.
    cycles : int
        Complete running and repair times logged for each stage.
    methods, level, draws
        As for :func:`reliabkit.availability_interval`; all methods see the same logs.
    repair_sigma : float, optional
        Make repair times lognormal with this sigma and the same mean. The truth is still the
        plant's availability at its mean times, which is exact only for single units.
    logs, seed : int
        The number of simulated logs, and their seed.

    Returns
    -------
    pandas.DataFrame
        By method, as shares of the logs: ``coverage``; ``too_high``, where the lower limit is
        above the truth; ``too_low``; and ``outside``, where a limit leaves [0, 1]. Then the
        median ``width``.

    Examples
    --------
    >>> from reliabkit import Stage
    >>> result = interval_coverage(Plant([Stage("pump", 0.01, 0.2)]), 5, methods=["exact-f"])
    >>> bool(0.93 < result.loc["exact-f", "coverage"] < 0.97)
    True
    """
    names = [standard_method(name) for name in ([methods] if isinstance(methods, str) else methods)]
    for label, number in ("cycles", cycles), ("logs", logs):
        if not isinstance(number, int | np.integer) or number < 1:
            raise ValueError(f"{label} must be a whole number, at least 1, not {number!r}.")
    if repair_sigma is not None and not 0 < repair_sigma < np.inf:
        raise ValueError(f"repair_sigma must be positive, not {repair_sigma!r}.")
    for stage in plant.stages:
        if stagewise.has_shocks(stage):
            raise ValueError(
                f"{stage.name!r} has a common_cause, but the simulated logs hold lone failures."
            )
        if repair_sigma is not None and not stagewise.is_exponential(stage):
            raise ValueError(f"{stage.name!r} has its own repair_distribution; drop repair_sigma.")
    truth, odds, rates = float(plant.availability()), odds_of(plant), _true_rates(plant)

    sampler, resampler = np.random.default_rng(seed).spawn(2)
    stages = len(plant.stages)
    batch = max(1, _BATCH_NUMBERS // (stages * max(cycles, stages, draws)))
    limits: dict[str, list[tuple[Floats, ...]]] = {name: [] for name in names}
    for start in range(0, logs, batch):
        size = (min(batch, logs - start), stages, cycles)
        up = sampler.exponential(size=size)
        if repair_sigma is None:
            down = sampler.exponential(size=size)
            for i, stage in enumerate(plant.stages):
                if not stagewise.is_exponential(stage):
                    down[:, i] = stagewise.draw_repairs(stage, down[:, i].shape, sampler)
        else:
            down = sampler.lognormal(-(repair_sigma**2) / 2, repair_sigma, size)
        evidence = _evidence(up / rates[:, :1], down / rates[:, 1:])
        for name, found in limits.items():
            found.append(availability_limits(odds, evidence, name, level, draws, resampler))

    rows = {}
    for name, found in limits.items():
        _, lower, upper = np.hstack(found)
        rows[name] = {
            "coverage": np.mean((lower <= truth) & (truth <= upper)),
            "too_high": np.mean(lower > truth),
            "too_low": np.mean(upper < truth),
            "outside": np.mean((lower < 0) | (upper > 1)),
            "width": np.median(upper - lower),
        }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("method")


def _true_rates(plant: Plant) -> Floats:
    for stage in plant.stages:
        if not (stage.failure_rate and stage.repair_rate):
            raise ValueError(f"{stage.name!r} needs one positive failure rate and repair rate.")
    return np.array([[stage.failure_rate, stage.repair_rate] for stage in plant.stages], float)


def _evidence(up: Floats, down: Floats) -> Evidence:
    """Summarise complete times of shape (logs, stages, cycles)."""
    shape, cycles = up.shape[:2], up.shape[2]
    owners = shape[0] * shape[1]
    owner, complete = np.repeat(np.arange(owners), cycles), np.ones(up.size, dtype=bool)
    up_scatter, down_scatter = (
        Spells(owner, times, complete, times).scatter(owners).reshape(shape)
        for times in (up.ravel(), down.ravel())
    )
    return Evidence(
        failure_rate=1 / up.mean(-1),
        repair_rate=1 / down.mean(-1),
        failures=np.full(shape, float(cycles)),
        repairs=np.full(shape, float(cycles)),
        operating_time=up.sum(-1),
        still_running=np.zeros(shape, dtype=bool),
        up_scatter=up_scatter,
        down_scatter=down_scatter,
    )
