"""Replay a log's rows to find how long units were running and how long under repair."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from reliabkit.stats.rows import FAILURE, IDLE, PLANNED, UNTIMED, Rows, in_order

Floats = NDArray[np.float64]
Integers = NDArray[np.intp]
Flags = NDArray[np.bool_]
Roles = NDArray[np.int8]


@dataclass(frozen=True)
class Arrangement:
    """How each equipment is built, as arrays by equipment number, and how they interact."""

    units: Integers
    needed: Integers
    duty: Integers
    crews: Integers
    common_cause: Floats
    in_series: bool = False
    pause: bool = False
    shared_crews: int | None = None

    @classmethod
    def single_units(cls, count: int) -> Arrangement:
        """Independent machines, each with its own crew."""
        ones = np.ones(count, dtype=np.intp)
        return cls(ones, ones, ones, ones, np.zeros(count))


@dataclass(frozen=True)
class Spells:
    """Running or repair spells; each owner's are in time order. One cut short is not complete."""

    owner: Integers
    duration: Floats
    complete: Flags
    ended: Floats  # NaN for separate lives, which have no order

    def take(self, keep: NDArray) -> Spells:
        """Return the spells that `keep` marks or lists."""
        return Spells(self.owner[keep], self.duration[keep], self.complete[keep], self.ended[keep])

    def pooled(self) -> Spells:
        """Return the same spells with one owner."""
        return replace(self, owner=np.zeros_like(self.owner))

    def completed(self, owners: int) -> Integers:
        """Count each owner's complete spells."""
        return np.bincount(self.owner[self.complete], minlength=owners)

    def cut_short(self, owners: int) -> Flags:
        """Tell which owners have a spell that is not complete."""
        return np.bincount(self.owner, ~self.complete, owners) > 0

    def total(self, owners: int) -> Floats:
        """Add up each owner's spells, complete or not."""
        return _total(self.owner, self.duration, owners)

    def scatter(self, owners: int) -> Floats:
        """Each owner's squared coefficient of variation, near 1 for exponential times.

        It is the mean square of the residuals of the exponential fit, so censored spells count.
        """
        events, total = self.completed(owners), self.total(owners)
        rate = events / np.where(total > 0, total, np.inf)
        residual = self.complete - rate[self.owner] * self.duration
        return np.bincount(self.owner, residual**2, owners) / np.maximum(events, 1)


@dataclass(frozen=True)
class Replay:
    """What a log amounts to under one layout."""

    up: Spells
    down: Spells
    downtime: Floats
    planned: Floats
    stated: float  # the breakdowns' own durations within the window, overlaps and all
    instant: int
    untimed: int
    merged: int = 0
    still_open: int = 0
    hidden: int = 0  # merged rows that began after a row which was never closed
    presumed_over: int = 0  # open rows of a single unit that later failed again
    failures_during_stops: int = 0
    stopped_time: float = 0.0


def replay_cycles(rows: Rows, count: int, ordered: bool) -> Replay:
    """Read rows that already hold running and repair times."""
    order = np.arange(len(rows.owner), dtype=float) if ordered else np.full(len(rows.owner), np.nan)
    repaired, untimed = (rows.role == FAILURE) & ~np.isnan(rows.second), rows.role == UNTIMED
    up = Spells(rows.owner, rows.first, repaired | untimed, order).take(~np.isnan(rows.first))
    # In a list of repairs alone, an idle row is a repair that had not ended.
    unfinished = (rows.role == IDLE) & np.isnan(rows.first)
    down = Spells(rows.owner, rows.second, repaired, order).take(repaired | unfinished)
    planned = np.where(rows.role == PLANNED, np.nan_to_num(rows.second), 0)
    return Replay(
        up,
        down,
        down.total(count),
        _total(rows.owner, planned, count),
        stated=float(down.duration.sum()),
        instant=int((down.complete & (down.duration == 0)).sum()),
        untimed=int(untimed.sum()),
    )


def replay_events(rows: Rows, window: tuple[float, float], layout: Arrangement) -> Replay:
    """Follow the number of failed units of each equipment through the window.

    Every array below has one entry for each event, sorted by equipment and then by time, and
    describes the interval that the event closes.
    """
    count = len(layout.units)
    # A later failure proves that a single unit was restored. With spares it proves nothing.
    unclosed = (rows.role == UNTIMED) & np.isinf(rows.second)
    over = unclosed & (layout.units[rows.owner] == 1)
    start, end = rows.first, np.where(over, rows.first, rows.second)
    roles = np.where(unclosed & ~over, FAILURE, rows.role)
    endless, left_open = np.isinf(end) & (roles == FAILURE), np.full(count, np.inf)
    np.minimum.at(left_open, rows.owner[endless], start[endless])
    stated = float((end.clip(*window) - start.clip(*window))[roles == FAILURE].sum())
    owner, time, step, role = _sorted_events(Rows(rows.owner, start, end, roles), count)
    observed = (time >= window[0]) & (time <= window[1])
    first, last = time == -np.inf, (step == 0) & (time == np.inf)
    time = time.clip(*window)
    planned: Integers | int = 0
    resting: Integers | int = 0
    if (roles >= PLANNED).any():
        planned, resting = (
            np.cumsum(step * own) - step * own for own in (role == PLANNED, role >= PLANNED)
        )
        step = step * (role < PLANNED)

    units, needed = (each.astype(np.int32)[owner] for each in (layout.units, layout.needed))
    # Rows beyond the number of units that can be failed at once belong to an outage under way.
    beta = layout.common_cause[owner]
    most = np.where(layout.pause & (beta == 0), units - needed + 1, units)
    open_rows = np.cumsum(step, dtype=np.int32)
    failed = np.minimum(open_rows - step, most)
    change = np.minimum(open_rows, most) - failed
    down = units - failed < needed
    elapsed = np.where(first, 0.0, np.diff(time, prepend=window[0]))
    failure, restored = observed & (change > 0), observed & (change < 0)
    repair = restored & (role == FAILURE)

    working = np.maximum(units - failed - resting, 0)
    # A unit in cold standby is exposed to the common cause alone.
    running = (1 - beta) * np.minimum(working, layout.duty[owner]) + beta * working
    repairing = np.minimum(failed, layout.crews[owner])
    active, repair_time = elapsed, repairing * elapsed
    stopped_time, failures_during_stops = 0.0, 0

    if layout.in_series:
        clock = _Clock(time, first)
        stopped = clock.spread(working < needed) > 0
        stopped_time = float(clock.widths[stopped].sum())
        if layout.pause:
            active = clock.gather(~stopped)
            repair_time = repairing * np.where(down, elapsed, active)
            failures_during_stops = int((failure & clock.inside(down)).sum())
        if layout.shared_crews is not None:
            repair_time = clock.shared_repair_time(owner, repairing, down, stopped, layout)

    merged = observed & (step > 0) & (change == 0)
    return Replay(
        up=_spells(owner, time, running * active, failure, last),
        down=_spells(owner, time, repair_time, repair, last),
        downtime=_total(owner, failed * elapsed, count),
        planned=_total(owner, np.minimum(planned, units - failed) * elapsed, count),
        stated=stated,
        instant=int((repair & (elapsed == 0) & np.roll(failure, 1)).sum()),
        untimed=int((failure & (role == UNTIMED)).sum()),
        merged=int(merged.sum()),
        still_open=int(((end > window[1]) & (roles == FAILURE)).sum()),
        presumed_over=int(over.sum()),
        hidden=int((time[merged] > left_open[owner[merged]]).sum()),
        failures_during_stops=failures_during_stops,
        stopped_time=stopped_time,
    )


def _total(owner: Integers, values: NDArray, owners: int) -> Floats:
    """Add up each owner's values. Of no values at all, ``bincount`` would give integers."""
    return np.bincount(owner, values, owners).astype(float, copy=False)


def _sorted_events(rows: Rows, count: int) -> tuple[Integers, Floats, Integers, Roles]:
    """Order stops (+1) and restorations (-1), between two markers (0) for each equipment."""
    owner, start, end, everyone = rows.owner, rows.first, rows.second, np.arange(count)
    instant = start == end
    owners = np.concatenate([np.repeat(owner, 2), everyone, everyone])
    times = np.concatenate(
        [np.column_stack([start, end]).ravel(), np.full(count, -np.inf), np.full(count, np.inf)]
    )
    steps = np.concatenate([np.tile([1, -1], len(owner)), np.zeros(2 * count)]).astype(np.int32)
    # At one instant restorations come first, then stops of no length, then failures, so rows
    # that only touch stay separate outages.
    ties = np.column_stack([np.where(instant, 1, 2), np.where(instant, 1, 0)]).ravel()
    ties = np.concatenate([ties, np.full(2 * count, 3)]).astype(np.int8)
    order = in_order(owners, times, ties)
    roles = np.concatenate([np.repeat(rows.role, 2), np.zeros(2 * count, dtype=np.int8)])
    return owners[order], times[order], steps[order], roles[order]


def _spells(owner: Integers, time: Floats, exposure: Floats, ends: Flags, last: Flags) -> Spells:
    """Add up exposure between the events that `ends` marks; what is left over is censored."""
    closing = np.flatnonzero(ends | last)
    length = np.add.reduceat(exposure, np.concatenate([[0], closing[:-1] + 1]))
    spells = Spells(owner[closing], length, ~last[closing], time[closing])
    return spells.take(spells.complete | (length > 0))


class _Clock:
    """Moves quantities between each equipment's own intervals and those of the whole plant."""

    def __init__(self, time: Floats, first: Flags) -> None:
        instants, self.stop = np.unique(time, return_inverse=True)
        self.start = np.where(first, self.stop, np.roll(self.stop, 1))
        self.widths = np.diff(instants)

    def spread(self, values: NDArray, own: slice = slice(None)) -> Floats:
        """Sum, for each of the plant's intervals, the values of the intervals that cover it."""
        size = len(self.widths) + 1
        steps = _total(self.start[own], values, size) - _total(self.stop[own], values, size)
        return np.cumsum(steps)[:-1]

    def gather(self, values: NDArray, own: slice = slice(None)) -> Floats:
        """Integrate a plant-wide quantity over each equipment's intervals."""
        integral = np.concatenate([[0.0], np.cumsum(values * self.widths)])
        return integral[self.stop[own]] - integral[self.start[own]]

    def inside(self, marked: Flags) -> Flags:
        """Find the events that fall strictly inside one of the marked intervals."""
        size, marked = len(self.widths) + 1, marked & (self.stop > self.start)
        opened = np.bincount(self.start[marked] + 1, minlength=size)
        return np.cumsum(opened - np.bincount(self.stop[marked], minlength=size))[self.stop] > 0

    def shared_repair_time(
        self, owner: Integers, wanted: Integers, down: Flags, stopped: Flags, layout: Arrangement
    ) -> Floats:
        """Hand the shared crews to the stages in order of priority."""
        free = np.full(len(self.widths), float(layout.shared_crews or 0))
        repair_time = np.zeros(len(owner))
        bounds = np.searchsorted(owner, np.arange(len(layout.units) + 1))
        for low, high in zip(bounds[:-1], bounds[1:], strict=True):
            own = slice(low, high)
            asked = self.spread(wanted[own], own)
            if layout.pause:
                asked[stopped & (self.spread(down[own], own) == 0)] = 0
            given = np.minimum(asked, free)
            free -= given
            repair_time[own] = self.gather(given, own)
        return repair_time
