r"""Confidence limits for long-run availability, from a maintenance log.

A log gives each stage's rates only roughly, so the availability worked out from them is rough too.
For one machine with n exponential runs and repairs, the true odds of being down, divided by the
estimated odds r, have the F distribution with 2n and 2n degrees of freedom. With F its upper
quantile, the limits are exactly

.. math:: \frac{1}{1 + r F} \le A \le \frac{1}{1 + r / F}.

A plant of several stages has no exact limits, so there is a choice of methods. The primer on
estimation derives them, and compares how often they hold the truth.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from reliabkit._common.doubts import Caveat
from reliabkit.markov.plant import Plant
from reliabkit.markov.stage import Stage
from reliabkit.markov.stagewise import shape_matters
from reliabkit.stats._assumptions import assess
from reliabkit.stats._evidence import POOLED, Record, odds_of, with_rates
from reliabkit.stats._limits import METHODS, availability_limits, standard_method
from reliabkit.stats.log import Log

__all__ = ["METHODS", "Interval", "availability_interval"]

_FEWEST_CYCLES = 5  # for a stage, the fewest at which the default method's coverage is measured


@dataclass(frozen=True)
class Interval:
    """An estimate of long-run availability, with its confidence limits.

    Attributes
    ----------
    estimate : float
        Availability at the estimated rates.
    lower : float
        The lower of its two-sided limits.
    upper : float
        The upper one.
    method : str
        The method that gave the limits.
    level : float
        The nominal confidence level.
    warnings : tuple of str
        Plain sentences on what was assumed, and on assumptions that the log contradicts.

    Examples
    --------
    >>> print(Interval(0.95, 0.9, 0.98, "adjusted", 0.95))
    0.95 (95% limits 0.9 to 0.98, adjusted)
    """

    estimate: float
    lower: float
    upper: float
    method: str
    level: float
    warnings: tuple[str, ...] = ()

    def __str__(self) -> str:
        return (
            f"{self.estimate:.6g} ({100 * self.level:g}% limits {self.lower:.6g} to "
            f"{self.upper:.6g}, {self.method})"
        )


def availability_interval(
    log: Log,
    plant: Plant | None = None,
    *,
    level: float = 0.95,
    method: str = "adjusted",
    draws: int = 4000,
    seed: int | None = 0,
    sheet_weight: float = 0,
) -> Interval:
    """Estimate long-run availability from a log, with confidence limits.

    Parameters
    ----------
    log : Log
        The failures and repairs.
    plant : Plant, optional
        The plant whose stages the log names. A rate that the log cannot supply is taken from
        the plant and treated as exact. Without a plant, all equipment is pooled as one unit.
    level : float
        The two-sided confidence level.
    method : {"adjusted", "delta", "log-odds", "exact-f", "bootstrap"}
        ``"adjusted"`` moves each stage to the F limits of its ratio of rates and combines the
        effects on the log-odds of being down. It corrects the bias of adding many stages, and
        widens when times scatter more than exponential ones do.

        ``"delta"`` is the estimate plus or minus a multiple of its standard error; it alone can
        leave [0, 1]. ``"log-odds"`` is the same on the log-odds scale. Both assume exponential
        times.

        ``"exact-f"`` is exact for one stage with exponential times and complete cycles, and
        conservative if the log ends while it runs. Several stages are all put at their limits
        together (Šidák's rule), which is safe but wide.

        ``"bootstrap"`` redraws each stage's total running and repair times from gamma laws with
        the observed scatter, and takes bias-corrected percentiles.
    draws, seed : int
        The number of bootstrap draws, and their seed. The other methods use no random numbers.
    sheet_weight : float
        Count the plant's mean times as this many failures and repairs, as in
        :func:`reliabkit.stats.estimation.fit_plant`. The limits take them as real evidence.

    Returns
    -------
    Interval

    Notes
    -----
    At five cycles a stage, the default's upper limit can be too low for a plant with many
    heavily loaded or deeply redundant stages. :func:`reliabkit.stats.coverage.interval_coverage`
    measures the coverage for any plant.

    With shared crews each evaluation solves the plant's whole chain: about four for each stage,
    two in all for ``"exact-f"``, and `draws` for the bootstrap.

    Examples
    --------
    >>> log = Log.from_cycles(["pump"] * 5, [90, 210, 45, 160, 120], [4, 9, 2, 7, 3])
    >>> limits = availability_interval(log)
    >>> round(limits.estimate, 3), round(limits.lower, 3), round(limits.upper, 3)
    (0.962, 0.871, 0.989)
    """
    method = standard_method(method)
    record = Record.of(log, plant)
    cautions, contradicted = list(log.account(plant).warnings), assess(record, plant)[1]
    record = record.with_sheet(plant, sheet_weight)
    if plant is None:
        record, plant = record.pooled(), Plant([Stage(POOLED)])
    rates = record.adopt(plant)
    odds = odds_of(with_rates(plant, rates))
    rng = np.random.default_rng(seed)
    evidence = record.evidence(rates)
    estimate = float(1 / (1 + odds(evidence.failure_rate, evidence.repair_rate)[0]))
    if method in ("adjusted", "exact-f"):
        evidence = record.timed_failures_only(evidence)
    _, low, high = availability_limits(odds, evidence, method, level, draws, rng)
    lower, upper = min(float(low[0]), estimate), max(float(high[0]), estimate)
    if any(own.unbounded for own in rates):
        lower = 0.0

    warnings = list[str]()
    if sparse := sum(0 < min(own.failures, own.repairs) < _FEWEST_CYCLES for own in rates):
        which = f" for {sparse} of {len(rates)} stages" if len(rates) > 1 else ""
        warnings.append(
            f"Fewer than {_FEWEST_CYCLES} failures or repairs are logged{which}, so the limits are "
            "rough."
        )
    if any(stage.common_cause and stage.units > 1 for stage in plant.stages):
        warnings.append(
            "The limits take each common_cause as exact, and count units that failed together as "
            "separate evidence, so they may be too narrow."
        )
    if any(shape_matters(stage, plant.while_down) for stage in plant.stages):
        warnings.append(
            "The limits cover the uncertainty in each stage's mean running and repair times. They "
            "take the shape and spread of its repair times as exact."
        )
    if method == "delta" and not 0 <= lower <= upper <= 1:
        warnings.append("The delta method's limits leave [0, 1]; use the default method.")
    if method == "delta" and any(own.failures == 0 for own in rates):
        warnings.append(
            "The delta method sees no uncertainty where nothing failed; use the default method."
        )
    notes = [own.note for own in rates if own.note]
    said = (*cautions, *notes, *contradicted, *map(Caveat, warnings))
    return Interval(estimate, lower, upper, method, level, said)
