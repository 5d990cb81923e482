r"""Failure and repair rates from a maintenance log, and checks of what they assume.

With n failures in a running time T, the most likely constant rate is n / T. Twice the true rate
times T has a chi-squared distribution with 2n degrees of freedom, which gives the limits

.. math:: \frac{\chi^2_{\alpha/2}(2n)}{2T} \le \lambda \le \frac{\chi^2_{1-\alpha/2}(2n)}{2T}.

If the log ends during a run, the next failure might have come at once, so the upper limit takes
2n + 2 degrees of freedom. Repair rates are found in the same way. The primer on estimation derives
all this; see also section 8.4.5.1 of the NIST/SEMATECH e-Handbook of Statistical Methods.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import special

from reliabkit.markov.plant import Plant
from reliabkit.stats._assumptions import SIGNIFICANCE, assess
from reliabkit.stats._evidence import Record, with_rates
from reliabkit.stats._limits import single_unit_limits, tail_of
from reliabkit.stats._repair_spread import with_spread
from reliabkit.stats.log import Log

__all__ = ["Assumptions", "check_assumptions", "estimate_equipment", "estimate_rates", "fit_plant"]


def estimate_rates(log: Log, plant: Plant | None = None, *, level: float = 0.95) -> pd.DataFrame:
    """Estimate one unit's failure and repair rates, with exact chi-squared limits.

    The limits assume exponential times. Where the log ends during a spell, the upper limit
    allows for one more event, so a unit that never failed still has one.

    Parameters
    ----------
    log : Log
    plant : Plant, optional
        The plant whose stages the log names; see :meth:`reliabkit.Log.summary`.
    level : float
        The two-sided confidence level.

    Returns
    -------
    pandas.DataFrame
        By equipment: ``failures``, ``operating_time``, ``failure_rate``, ``failure_rate_lower``
        and ``failure_rate_upper``; then ``repairs``, ``repair_time``, ``repair_rate``,
        ``repair_rate_lower`` and ``repair_rate_upper``. A rate and its limits are NaN where the
        log holds no time to divide by.

    Examples
    --------
    >>> log = Log.from_cycles(["fan"], [1000], [None])
    >>> rates = estimate_rates(log).loc["fan"]
    >>> float(rates["failure_rate"]), round(float(rates["failure_rate_upper"]), 5)
    (0.0, 0.00369)
    """
    return _rates(Record.of(log, plant), tail_of(level))


def _rates(record: Record, tail: float) -> pd.DataFrame:
    columns: dict[str, pd.Series] = {}
    for events, exposure, rate, spells in (
        ("failures", "operating_time", "failure_rate", record.up),
        ("repairs", "repair_time", "repair_rate", record.down),
    ):
        count, time = record.totals[events], record.totals[exposure]
        cut_short = spells.cut_short(len(count))
        divisor = time.where(time > 0)
        # Half a chi-squared quantile with 2n degrees of freedom is a gamma quantile of shape n.
        fewest = np.where(count > 0, special.gammaincinv(np.maximum(count, 1), tail), 0)
        columns |= {
            events: count,
            exposure: time,
            rate: count / divisor,
            f"{rate}_lower": fewest / divisor,
            f"{rate}_upper": special.gammainccinv(np.maximum(count + cut_short, 1), tail) / divisor,
        }
    return pd.DataFrame(columns)


def estimate_equipment(
    log: Log, plant: Plant | None = None, *, level: float = 0.95, pooled: bool = False
) -> pd.DataFrame:
    """Tabulate all that a log says of each equipment: totals, rates and mean times, with limits.

    With `pooled`, one row takes all the equipment as copies of one unit.

    Returns
    -------
    pandas.DataFrame
        The columns of :func:`estimate_rates` and of :meth:`reliabkit.Log.summary`; ``mtbf`` and
        ``mttr``; and, without a plant, each machine's ``availability``. The last three have
        limits under the same name with ``_lower`` and ``_upper``, which assume exponential
        times. What the log cannot give is NaN.

    Examples
    --------
    >>> log = Log.from_cycles(["fan", "fan"], [150, 42], [3, 5])
    >>> estimate_equipment(log).loc["fan", ["mtbf", "mttr", "availability"]].round(2).tolist()
    [96.0, 4.0, 0.96]
    """
    record = Record.of(log, plant)
    table = _rates(record.pooled() if pooled else record, tail_of(level))
    for mean, rate, events, exposure in (
        ("mtbf", "failure_rate", "failures", "operating_time"),
        ("mttr", "repair_rate", "repairs", "repair_time"),
    ):
        table[mean] = table[exposure] / table[events]
        table[f"{mean}_lower"] = 1 / table[f"{rate}_upper"]
        table[f"{mean}_upper"] = 1 / table[f"{rate}_lower"]
    totals = log.summary(plant)
    table = table.assign(**(totals.sum(skipna=False) if pooled else totals))
    if plant is None:
        never_down = (table["failures"] == 0) & (table["downtime"] == 0)
        odds = (table["mttr"] / table["mtbf"]).mask(never_down & (table["operating_time"] > 0), 0.0)
        table["availability"] = 1 / (1 + odds)
        table["availability_lower"], table["availability_upper"] = single_unit_limits(
            odds.to_numpy(), table["failures"].to_numpy(), table["repairs"].to_numpy(), level
        )
    return table


def fit_plant(
    log: Log, plant: Plant, *, repair_spread: bool = False, sheet_weight: float = 0
) -> Plant:
    """Return the plant with each stage's rates estimated from a log.

    Where the log cannot supply a rate, the plant's own is kept. Failing that, a stage that never
    failed gets a failure rate of zero and the slowest repair rate in the log; an outage still
    open counts as ending with the log; and repairs that all took no time get a rate 1e12 times
    the failure rate. The warnings of :func:`reliabkit.availability_interval` name every such case.

    With `repair_spread`, a stage whose repairs can queue, which has one crew, and of whose repairs
    the log times at least 20, takes their spread as its `repair_cv`. Its `repair_distribution`
    becomes gamma if that is at most 1, and lognormal above.

    With a `sheet_weight` of N, the plant's own mean times count as N observed failures and N
    repairs, and the log's are added to them: MTBF = (N * the plant's + operating time) /
    (N + failures). That steadies the rates from a short log. A stage with several modes has them
    all scaled alike, since a log is not read by mode.

    Examples
    --------
    >>> from reliabkit import Stage
    >>> log = Log.from_cycles(["pump", "pump"], [150, 250], [3, 5])
    >>> pump = fit_plant(log, Plant([Stage("pump", units=2)])).stages[0]
    >>> pump.failure_rate, pump.repair_rate
    (0.005, 0.25)
    """
    if plant is None:
        raise TypeError("fit_plant needs a Plant; for the equipment alone use estimate_rates.")
    fitted = with_rates(plant, Record.of(log, plant).with_sheet(plant, sheet_weight).adopt(plant))
    if repair_spread:
        fitted = with_spread(log, fitted)
    return replace(fitted, time_unit=plant.time_unit or log.time_unit)


@dataclass(frozen=True, eq=False)
class Assumptions:
    """How well a log agrees with constant failure and repair rates.

    Attributes
    ----------
    table : pandas.DataFrame
        By equipment: ``running_cv`` and ``repair_cv``, coefficients of variation, which are near
        1 for exponential times; ``running_p`` and ``repair_p``, from the total-time-on-test
        statistic; and ``trend_z`` and ``trend_p``, from Laplace's test allowing for scatter,
        positive when failures are becoming more frequent. NaN where there are too few times.
    warnings : tuple of str
        A plain sentence for each assumption that fails; empty if none does.

    Examples
    --------
    >>> check_assumptions(Log.from_cycles(["fan"] * 2, [90, 60], [4, 1])).warnings
    ()
    """

    table: pd.DataFrame
    warnings: tuple[str, ...]


def check_assumptions(
    log: Log, plant: Plant | None = None, *, significance: float = SIGNIFICANCE
) -> Assumptions:
    """Test for running or repair times that are not exponential, and for a trend in failures.

    Parameters
    ----------
    log : Log
    plant : Plant, optional
        The plant whose stages the log names. Without one, a last row pools all the equipment.
    significance : float
        The chance of a false alarm from each of the three tests, shared among the equipment.
        A departure too small to matter raises no warning, however long the log.

    Examples
    --------
    >>> log = Log.from_cycles(["fan"] * 12, [30, 190, 75, 5] * 3, [1] * 11 + [90])
    >>> check_assumptions(log).warnings[0].split(":")[0]
    "Repair times are not exponential for 'fan'"
    """
    if not 0 < significance < 1:
        raise ValueError(f"significance must lie between 0 and 1, not {significance!r}.")
    table, warnings = assess(Record.of(log, plant), plant, significance)
    return Assumptions(table, tuple(warnings))
