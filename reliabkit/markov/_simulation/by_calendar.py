"""What can be asked of any plant by timing its simulated histories.

The long run is the time lost over the time simulated. A year's loss is the same for one year. The
MTTF is the time that new plants ran before a breakdown, over the number that broke down. Plants
are compared on common random numbers, so that the error of a difference is far below that of
either figure (Law, Simulation Modeling and Analysis, chapter 11).
"""

import math
from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from reliabkit import errors
from reliabkit._common.rates import Floats
from reliabkit._common.time_units import conversion
from reliabkit.markov._plant import trains
from reliabkit.markov._plant.layout import Layout
from reliabkit.markov._plant.production import Solution
from reliabkit.markov._simulation import histories as played
from reliabkit.markov._simulation.histories import MOST_EFFORT, Histories, Tally
from reliabkit.markov._simulation.precision import (
    GROUPS,
    STUDENT,
    UNSEEN,
    Figures,
    Totals,
    progress_bar,
    until_precise,
)
from reliabkit.markov._simulation.tables import Tables
from reliabkit.markov._stage.ladder import Measures

_ENOUGH = 30  # times that something must happen for the scatter to show its cost
_NEW_PLANTS = 600 * GROUPS  # for an MTTF to 2%
_MOST_YEARS = 10_000_000


def long_run(layout: Layout, tolerance: float, rng: np.random.Generator) -> tuple[Solution, Floats]:
    """Give an estimate, and 99% half-widths on its unavailability and lost production."""
    tables = Tables(layout)
    histories = played.settled(tables, rng)

    def reader(totals: Totals) -> Callable[[Totals], Figures[Solution]]:
        whole = Tally(*totals)
        rare = tables.kind_rate * whole.length < _ENOUGH
        unseen = np.full(2, tables.kind_rate[rare] @ tables.repair_time[rare])
        longest = tables.repair_time[tables.kind_rate > 0].max(initial=0)
        unseen += UNSEEN * longest / whole.length * (whole.stops < _ENOUGH)

        def read(totals: Totals) -> Figures[Solution]:
            tally = Tally(*totals)
            down = min(float(tally.down / tally.length), 1)
            measures = Measures(1 - down, down, float(tally.stops / tally.length))
            found = Solution(measures, histories.stopped_by, histories.outputs(tally))
            return Figures(found, found.figures(), unseen, found.figures()[1] / 2 + 1e-290)

        return read

    return until_precise(histories.batch, reader, tolerance)


def years(layout: Layout, count: int, rng: np.random.Generator) -> pd.DataFrame:
    """Give the losses of consecutive years, and what planned work alone would lose in each."""
    table, planned = _years(layout, count, rng), 0.0
    if unfailing := layout.without_failures():
        never_reached = 8760 * (1 - trains.best_output(layout.stages))
        planned = (_years(unfailing, count, rng)["hours_lost"] - never_reached).clip(lower=0)
    table.insert(2, "planned_hours", planned)
    return table


def _years(layout: Layout, count: int, rng: np.random.Generator) -> pd.DataFrame:
    """Play the years in stretches, side by side."""
    tables = Tables(layout)
    year = conversion("year", "h") * tables.hour
    if count > _MOST_YEARS:
        raise errors.TooLargeError(f"at most {_MOST_YEARS:,} years can be simulated")
    most = played.affordable_count(tables, MOST_EFFORT)
    # Running a stretch in should not take longer than the stretch itself.
    each = min(count, max(math.ceil(count / most), math.ceil(tables.run_in / year)))
    starts = year * each * np.arange(math.ceil(count / each))
    run_in = np.minimum(starts, tables.run_in)
    histories = Histories(tables, starts - run_in, rng)
    histories.advance(run_in)
    rows = []
    with progress_bar(each) as bar:
        for _ in range(each):
            histories.start_counting()
            histories.advance(year)
            lost, down = histories.lost / tables.hour, histories.down / tables.hour
            rows.append([lost, down, histories.stops])
            bar.update()
    return pd.DataFrame(
        np.transpose(rows, (2, 0, 1)).reshape(-1, 3)[:count],
        index=pd.RangeIndex(1, count + 1, name="year"),
        columns=["hours_lost", "hours_down", "stops"],
    ).astype({"stops": int})


def mttf(layout: Layout, rng: np.random.Generator) -> tuple[float, float] | None:
    """Give the MTTF and its 99% half-width, or None if too few plants broke down."""
    tables = Tables(layout)
    if not tables.peak.any():
        return math.inf, 0.0
    effort = MOST_EFFORT / 6
    count = played.affordable_count(tables, 4 * effort, _NEW_PLANTS)
    histories, span = Histories(tables, np.zeros(count), rng), 4 / tables.pace
    with progress_bar(effort) as bar:
        # Those still running when it ends count by their time alone, as if their risk were steady.
        while histories.effort < effort and np.isinf(histories.first_breakdown).mean() > 0.02:
            histories.advance(max(span, histories.clock[0] / 4))
            bar.update(min(histories.effort, effort) - bar.n)
    broke = np.isfinite(histories.first_breakdown)
    ran = np.minimum(histories.first_breakdown, histories.clock)
    if broke.sum() < 10 * _ENOUGH:
        return None
    mean = float(ran.sum() / broke.sum())
    return mean, float(STUDENT * np.linalg.norm(ran - mean * broke) / broke.sum())


def comparable(layout: Layout, most: int) -> int:
    """Give how many other versions of a plant can be compared with it in reasonable time."""
    each = 2 * played.least_effort(Tables(layout))
    if 2 * each > MOST_EFFORT:
        raise errors.TooLargeError(
            "the plant takes too long to settle for versions of it to be compared; drop the shared "
            "crews, or leave out the briefest failures"
        )
    return max(2, int(min(most, MOST_EFFORT / 2 / (each + 1))))


def compare(layouts: Sequence[Layout]) -> tuple[Floats, Floats]:
    """Give the unavailability and the lost production of versions of one plant, on the same luck.

    Each has a row for each version, and a column for each independent group of histories.
    """
    versions = list(map(Tables, layouts))
    effort, first, rows = MOST_EFFORT / 3 / max(len(versions), 10), versions[0], []
    peak, run_in = np.max([t.peak for t in versions], axis=0), max(t.run_in for t in versions)
    for tables in versions:  # the same histories need the same chances, number and starts
        tables.peak, tables.run_in, tables.usual_jobs = peak, run_in, first.usual_jobs
        tables.pace, tables.span = first.pace, first.span
    with progress_bar(len(versions)) as bar:
        for tables in versions:
            histories = played.settled(tables, np.random.default_rng(0), 4 * effort, detailed=False)
            length = effort / histories.count / played.effort_per_time(first) - run_in
            spans = max(round(length / first.span), math.ceil(run_in / first.span), 1)
            histories.advance(spans * first.span)
            tally = histories.tally()
            rows.append([tally.down / tally.length, tally.lost / tally.length])
            bar.update()
    down, lost = np.swapaxes(rows, 0, 1)
    return down, lost
