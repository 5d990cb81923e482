"""What a log says about each stage's rates, and how firmly."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from reliabkit._common.rates import checked_amount
from reliabkit.markov.plant import Plant
from reliabkit.markov.stage import Stage
from reliabkit.stats._timeline import Flags, Floats, Spells
from reliabkit.stats.log import Log, history_of

POOLED = "all equipment"
# Repairs that took no measurable time are this many times faster than failures.
INSTANT = 1e12
_TOTALS = ["failures", "operating_time", "repairs", "repair_time"]


@dataclass(frozen=True)
class Record:
    """A log's totals and spells, as the stages of one plant or as separate equipment."""

    totals: pd.DataFrame
    up: Spells
    down: Spells
    times_repairs: bool
    sheet_failures: Floats | float = 0.0  # those of the totals that stand for the sheet

    @classmethod
    def of(cls, log: Log, plant: Plant | None) -> Record:
        """Read the log once, for everything that is estimated or tested."""
        if not isinstance(log, Log):
            raise TypeError(f"Expected a Log, not {type(log).__name__}; make one with read_log.")
        if plant is not None and not isinstance(plant, Plant):
            raise TypeError(
                f"Expected a Plant, not {type(plant).__name__}; make one with read_plant."
            )
        history, totals = history_of(log), log.summary(plant)
        up, down = history.spells(plant)
        if not history.times_repairs:
            # Dates alone give the gaps between failures, and there is none before the first.
            totals["failures"] = up.completed(len(totals))
        return cls(totals, up, down, history.times_repairs)

    def with_sheet(self, plant: Plant | None, weight: float) -> Record:
        """Count the sheet's mean times as so many more failures and repairs.

        Then MTBF = (weight * the sheet's + operating time) / (weight + failures), and likewise the
        MTTR. The rate is the posterior mean under a gamma prior of shape `weight`.
        """
        if not (weight := checked_amount(weight, "sheet_weight")):
            return self
        rates = [_given(stage) for stage in plant.stages] if plant else []
        if not any(rate for own in rates for rate in own):
            raise ValueError("A weight for the sheet needs a plant sheet that gives some rates.")
        given = np.nan_to_num(np.array(rates, float))
        counts, totals = weight * (given > 0), self.totals.copy()
        times = counts / np.where(given > 0, given, 1)
        added = counts[:, 0], times[:, 0], counts[:, 1], times[:, 1]
        for column, more in zip(_TOTALS, added, strict=True):
            totals[column] = np.where(more > 0, totals[column].fillna(0) + more, totals[column])
        return replace(self, totals=totals, sheet_failures=counts[:, 0])

    def pooled(self) -> Record:
        """Treat all the equipment as copies of one unit."""
        totals = pd.DataFrame(self.totals.to_numpy().sum(0)[None], [POOLED], self.totals.columns)
        return Record(totals, self.up.pooled(), self.down.pooled(), self.times_repairs)

    def adopt(self, plant: Plant) -> list[StageRates]:
        """Estimate each stage's rates from the log, and from the sheet where the log is silent."""
        for stage in () if self.times_repairs else plant.stages:
            if stage.repair_rate is None and stage.failure_rates is None:
                raise ValueError(
                    f"The log times no repair, so it gives no availability for {stage.name!r}; "
                    "give a repair time in a plant sheet, or estimate the failure rates alone."
                )
        rows = self.totals[_TOTALS].to_numpy(float).tolist()
        slowest = min((n / time for *_, n, time in rows if n and time), default=None)
        return [_adopt(stage, row, slowest) for stage, row in zip(plant.stages, rows, strict=True)]

    def evidence(self, rates: Sequence[StageRates]) -> Evidence:
        """Lay the rates and counts out for the interval methods."""
        count = len(rates)
        exposure = self.totals["operating_time"].to_numpy(float)
        return Evidence(
            # A failure that takes no time to repair costs no availability.
            failure_rate=np.array([[0.0 if r.instant else r.failure_rate for r in rates]]),
            repair_rate=np.array([[r.repair_rate for r in rates]]),
            failures=np.array([[np.inf if r.instant else r.failures for r in rates]]),
            repairs=np.array([[r.repairs for r in rates]]),
            operating_time=np.where(exposure > 0, exposure, np.inf)[None],
            still_running=self.up.cut_short(count)[None],
            up_scatter=self.up.scatter(count)[None],
            down_scatter=self.down.scatter(count)[None],
        )

    def timed_failures_only(self, evidence: Evidence) -> Evidence:
        """Leave out a failure that itself opens the window: no running time led up to it."""
        logged, timed = evidence.failures, self.up.completed(len(self.totals))
        failures = np.where((timed > 0) & np.isfinite(logged), timed + self.sheet_failures, logged)
        share = np.divide(failures, logged, out=np.ones_like(failures), where=failures < logged)
        return replace(evidence, failures=failures, failure_rate=evidence.failure_rate * share)


@dataclass(frozen=True)
class Evidence:
    """Arrays with one row for each log and one column for each stage.

    A rate that is taken as known has an infinite count.
    """

    failure_rate: Floats
    repair_rate: Floats
    failures: Floats
    repairs: Floats
    operating_time: Floats
    still_running: Flags  # the log ended at a time, not at this stage's failure
    up_scatter: Floats
    down_scatter: Floats


@dataclass(frozen=True)
class StageRates:
    """The rates adopted for one stage, the counts behind them, and what had to be assumed."""

    failure_rate: float
    repair_rate: float
    failures: float
    repairs: float
    note: str = ""
    instant: bool = False
    unbounded: bool = False  # nothing limits how long a repair may take


def with_rates(plant: Plant, rates: Sequence[StageRates]) -> Plant:
    """Return the plant with the adopted rates."""
    stages = [
        stage
        if stage.failure_rates
        else replace(stage, failure_rate=own.failure_rate, repair_rate=own.repair_rate)
        for stage, own in zip(plant.stages, rates, strict=True)
    ]
    return replace(plant, stages=stages)


def odds_of(plant: Plant) -> Callable[[Floats, Floats], Floats]:
    """Return the plant's odds of being down, as a function of rates of shape (..., stages)."""
    columns = [(s.name, rate) for rate in ("failure_rate", "repair_rate") for s in plant.stages]
    free = np.tile([stage.failure_rates is None for stage in plant.stages], 2)
    keys = [key for key, keep in zip(columns, free, strict=True) if keep]

    def odds(failure_rate: Floats, repair_rate: Floats) -> Floats:
        points = np.concatenate([failure_rate, repair_rate], axis=-1).reshape(-1, len(columns))
        measures = plant.sweep(pd.DataFrame(dict(zip(keys, points[:, free].T, strict=True))))
        ratio = measures["unavailability"].to_numpy() / measures["availability"].to_numpy()
        return ratio.reshape(failure_rate.shape[:-1])

    return odds


def _adopt(stage: Stage, totals: list[float], slowest: float | None) -> StageRates:
    failures, operating_time, repairs, repair_time = totals
    name, silent = repr(stage.name), not (failures or repairs or repair_time)
    exact = "which the limits treat as exact"
    if stage.failure_rates:
        if not silent:
            raise ValueError(
                f"{name} has a rate for each level, which a log cannot estimate; describe it "
                "by its units and one unit's rates."
            )
        return StageRates(0.0, 1.0, np.inf, np.inf, f"{name} keeps its given rates, {exact}.")
    given_failure, given_repair = _given(stage)
    if silent and given_failure is not None and given_repair is not None:
        note = f"The log has no failure of {name}, so it keeps the sheet's rates, {exact}."
        return StageRates(given_failure, given_repair, np.inf, np.inf, note)

    notes = []
    if operating_time > 0 and (failures or given_failure is None):
        failure_rate = failures / operating_time
        if not failures:
            notes.append(
                f"{name} never failed in the log: its failure rate is estimated as zero, "
                "though the true rate is surely higher."
            )
    elif given_failure is not None:
        failure_rate, failures = given_failure, np.inf
        notes.append(f"{name} keeps the sheet's failure rate, {exact}.")
    else:
        raise ValueError(
            f"The log holds no operating time for {name}, so its failure rate cannot be "
            "estimated; log it, give the observation window, or give its rates in a plant sheet."
        )

    instant = unbounded = False
    if repairs and repair_time:
        repair_rate = repairs / repair_time
    elif given_repair is not None:
        repair_rate, repairs = given_repair, np.inf
        notes.append(
            f"The log times no whole repair of {name}, so it keeps the sheet's rate, {exact}."
        )
    elif repairs:
        repair_rate, repairs, instant = INSTANT * (failure_rate or 1.0), np.inf, True
        notes.append(
            f"Every repair of {name} took no time, so it costs no availability; if the log's "
            "clock is too coarse to time them, give a repair time in a plant sheet."
        )
    elif slowest is not None and not repair_time:
        repair_rate, repairs = slowest, np.inf
        notes.append(
            f"The log times no repair of {name}, so it is given the longest mean repair time of "
            "the other stages; give its own in the plant sheet."
        )
    else:
        # An open outage is counted as if it ended with the log; without one the scale is moot.
        repair_rate, repairs, unbounded = 1 / (repair_time or operating_time or 1.0), 1.0, True
        notes.append(
            f"No repair of {name} has ended, so nothing limits its repair time and the lower "
            "limit of availability is zero; give a repair time in a plant sheet."
        )
    note = " ".join(notes)
    return StageRates(failure_rate, repair_rate, failures, repairs, note, instant, unbounded)


def _given(stage: Stage) -> list[float | None]:
    """Return the sheet's failure and repair rates, where it has them."""
    try:
        return [None if r is None else float(r) for r in (stage.failure_rate, stage.repair_rate)]
    except TypeError:
        raise ValueError(
            f"The rates of {stage.name!r} are symbols; give numbers, or leave them out."
        ) from None
