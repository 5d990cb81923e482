"""Balance a log's rows and hours, and say what was merged, censored or assumed."""

from __future__ import annotations

import textwrap
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from reliabkit._common.doubts import Doubt
from reliabkit._common.reading import Reading
from reliabkit._common.time_units import in_hours
from reliabkit.stats._history import History
from reliabkit.stats.rows import FAILURE, IDLE, PLANNED, UNTIMED

if TYPE_CHECKING:
    from reliabkit.markov.plant import Plant
    from reliabkit.markov.stage import Stage

# Shares beyond which a difference deserves a warning.
_OF_DOWNTIME, _OF_ROWS = 0.02, 0.05


@dataclass(frozen=True)
class Account:
    """How a log was read, and what became of each of its rows. Print it to see it all.

    Attributes
    ----------
    shape : str
        What one row of the file is.
    columns : tuple of (str, str)
        The heading of each column that was used or checked, and what it became.
    unused : tuple of str
        The headings of the rest.
    rows : dict
        The rows ``read``, which equal those ``counted``, ``planned``, ``merged`` and ``skipped``.
    downtime : dict
        The durations that the breakdowns' rows state, added up as ``stated``; and the downtime
        ``counted``, which is less by the overlaps and repeats.
    warnings : tuple of str
        Whatever could change the figures materially, the doubts first.
    notes : tuple of str
        Everything else that was merged, censored or assumed.
    doubts : tuple of Doubt
        The guesses that the figures rest on, and results that no plant could have, with the
        most hours at stake first. There are none under a recipe.
    """

    shape: str
    columns: tuple[tuple[str, str], ...]
    unused: tuple[str, ...]
    rows: dict[str, int]
    downtime: dict[str, float]
    warnings: tuple[str, ...]
    notes: tuple[str, ...]
    doubts: tuple[Doubt, ...] = ()

    @property
    def balance(self) -> str:
        """The rows, as an equation."""
        parts = " + ".join(f"{n:,} {fate}" for fate, n in self.rows.items() if fate != "read")
        return f"Rows: {self.rows['read']:,} read = {parts}."

    def __str__(self) -> str:
        width = max((len(heading) for heading, _ in self.columns), default=0)
        unused = [f"Not used: {', '.join(self.unused)}."] if self.unused else []
        remarks = [*(f"Warning: {text}" for text in self.warnings), *self.notes]
        lines = [
            (self.shape, 0),
            *((f"  {heading:{width}}  {use}", width + 4) for heading, use in self.columns),
            *((text, 2) for text in [*unused, self.balance]),
            *((f"- {text}", 2) for text in remarks),
        ]
        return "\n".join(
            textwrap.fill(text, 80, subsequent_indent=" " * indent, break_on_hyphens=False)
            for text, indent in lines
            if text
        )


def account_of(
    history: History,
    reading: Reading,
    repeats: tuple[int, float],
    outside: int,
    plant: Plant | None,
) -> Account:
    """Balance the books; `repeats` are the number and the downtime of the exact duplicates."""
    rows, replay = history.rows, history.replay(plant)
    stops, planned = np.isin(rows.role, (FAILURE, UNTIMED)), int((rows.role == PLANNED).sum())
    merged = {
        **reading.merged,
        "Exact duplicates, counted once": repeats[0],
        "Overlapping rows, merged into an outage already under way": replay.merged,
    }
    skipped = {**reading.skipped, "Rows wholly outside the window, not counted": outside}
    fates = {
        "counted": int(stops.sum()) - replay.merged + sum(reading.counted.values()) - reading.added,
        "planned": planned,
        "merged": sum(merged.values()),
        "skipped": sum(skipped.values()),
    }
    counts = {
        **reading.counted,
        "Rows of planned work, which are not failures": planned,
        **merged,
        **skipped,
        "Zero-length stops, counted as failures with an instant repair": replay.instant,
        "Failures whose repair is not timed, left out of the downtime and the MTTR": replay.untimed
        * history.times_repairs,
        **_censored(history, plant),
    }
    notes = [*reading.notes, *(f"{what}: {n:,}." for what, n in counts.items() if n)]
    if any(history.open_ends):
        early = "the first failure" if stops.all() else "the first event"
        ends = f"starts at {early}", "ends at the last event"
        assumed = " and ".join(end for end, on in zip(ends, history.open_ends, strict=True) if on)
        notes.append(
            f"The observation window {assumed}, so any running time beyond is missed; "
            "give the window to count it."
        )
    downtime = {"stated": replay.stated + repeats[1], "counted": float(replay.downtime.sum())}
    downtime = {name: total * history.scale(plant) for name, total in downtime.items()}
    doubts = [
        *reading.doubts,
        *_imbalance(history, plant, downtime, repeats[0] + replay.merged, stops.sum()),
    ]
    # A doubt whose hours are not known may put them all at stake.
    doubts = sorted(
        doubts + _left_open(history, plant),
        key=lambda d: (d.minor, -np.nan_to_num(d.hours, nan=np.inf)),
    )
    if history.time_unit is None:  # then what is at stake is not in hours
        doubts = [replace(doubt, hours=np.nan) for doubt in doubts]
    return Account(
        reading.shape,
        reading.columns,
        reading.unused,
        {"read": sum(fates.values()), **fates},
        downtime,
        (*map(str, doubts), *reading.warnings),
        (*notes, *(() if plant is None else _plant_notes(history, plant))),
        tuple(d for d in doubts if not d.minor and d.code not in reading.confirmed),
    )


def assumed_unit(history: History, plant: Plant) -> str | None:
    """Say so if only one of the log and the plant states the unit of its numbers."""
    own, remedy = history.time_unit, "if that is wrong, state the unit of both."
    if own is None and plant.time_unit is not None:
        return (
            f"The log states no time unit, so the plant's ({plant.time_unit}) is assumed; {remedy}"
        )
    if plant.time_unit is None and own and any(map(has_rates, plant.stages)):
        return f"The plant states no time unit, so the log's ({own}) is assumed; {remedy}"
    return None


def has_rates(stage: Stage) -> bool:
    """Tell whether a stage gives any rate of its own."""
    return (stage.failure_rate, stage.repair_rate, stage.failure_rates) != (None, None, None)


def _censored(history: History, plant: Plant | None) -> dict[str, int]:
    rows, replay = history.rows, history.replay(plant)
    if history.window is None:
        timed = rows.role == FAILURE
        return {
            "Rows censored as still running": int((timed & np.isnan(rows.second)).sum()),
            "Rows with no uptime, counted as repairs only": int(np.isnan(rows.first).sum()),
        }
    early = (rows.first < history.window[0]) & (rows.role < PLANNED)
    return {
        "Outages still open at the end, censored there": replay.still_open,
        "Outages under way at the start, counted as downtime but not as failures": int(early.sum()),
        "Running spells cut short by the end of the window, censored there": int(
            (~replay.up.complete).sum()
        ),
    }


def _imbalance(
    history: History, plant: Plant | None, downtime: dict[str, float], merged: int, stops: int
) -> list[Doubt]:
    replay, found = history.replay(plant), []
    stated, counted = (
        float(in_hours(t / history.scale(plant), history.time_unit)) for t in downtime.values()
    )
    if merged and (stated - counted > _OF_DOWNTIME * stated or merged > _OF_ROWS * stops):
        found.append(Doubt("merged", {}, merged, stated - counted))
    if history.times_repairs and replay.untimed > _OF_ROWS * stops:
        found.append(Doubt("untimed", {}, replay.untimed))
    if replay.instant > 2 * _OF_ROWS * stops:
        found.append(Doubt("instant", {}, replay.instant, 0.0))
    return found


def _left_open(history: History, plant: Plant | None) -> list[Doubt]:
    rows, replay = history.rows, history.replay(plant)
    if replay.hidden or replay.presumed_over:
        return [
            Doubt(
                "swallowed" if replay.hidden else "left_open",
                {},
                replay.hidden or replay.presumed_over,
            )
        ]
    opens, closes = history.window or (0, 0)
    since = rows.first[(rows.role != IDLE) & (rows.role != UNTIMED) & np.isinf(rows.second)]
    total = float((closes - since.clip(opens, closes)).sum())
    doubt = Doubt("still_down", {}, len(since), in_hours(total, history.time_unit))
    return [doubt] if total > 5 * _OF_DOWNTIME * replay.downtime.sum() else []


def _plant_notes(history: History, plant: Plant) -> list[str]:
    replay, notes = history.replay(plant), []
    if history.scale(plant) != 1:
        notes.append(
            f"The log's times are converted from {history.time_unit} to {plant.time_unit}."
        )
    if assumed := assumed_unit(history, plant):
        notes.append(assumed)
    if history.window and history.times_repairs:
        share = 1 - replay.stopped_time / (history.window[1] - history.window[0])
        notes.append(f"By the log's own clock, the plant was up for {share:.3%} of the window.")
    if replay.failures_during_stops:
        notes.append(
            f"Failures logged while another stage had stopped the plant: "
            f"{replay.failures_during_stops:,}. They are counted, but the model has the plant "
            'pause; if stages carry on during a stop, set while_down to "run".'
        )
    return notes
