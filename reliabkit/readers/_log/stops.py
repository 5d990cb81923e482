"""Turn the rows of a log with a clock into stops, whether they list stops, states or runs.

Rows travel as a DataFrame, indexed by their position in the table, with the columns ``owner``
and ``work`` (the class of the row's label). Each function adds ``first`` and ``second``,
which are the start and the end, and ``role``. It also leaves each row's own ``length`` in the frame
that it was given.
"""

import contextlib
from dataclasses import replace

import numpy as np
import pandas as pd
from pandas import DataFrame

from reliabkit._common.time_units import conversion, in_hours
from reliabkit.readers._contents import STILL_DOWN
from reliabkit.readers._log.times import Clock, read_lengths, without_rounding_noise
from reliabkit.readers._numbers import ask_unit
from reliabkit.readers._table import Table
from reliabkit.readers.recipe import Recipe
from reliabkit.stats.rows import FAILURE, IDLE, PLANNED, UNTIMED, in_order

RUNNING, SKIPPED = IDLE + 1, IDLE + 2  # classes of work beside those that are a log's roles
WORK = {"failure": FAILURE, "planned": PLANNED, "idle": IDLE}
WORK |= {"running": RUNNING, "kept": FAILURE, "skipped": SKIPPED}
LASTING = "end", "end time", "downtime"
MATERIAL = 0.02  # the share of the downtime, or of the failures, that is worth a doubt

_NO_STOPS = "Rows of running or idle time"


def is_timed(table: Table) -> bool:
    """Tell whether the rows say how long they last, and not only when they are."""
    return "downtime" in table or ("start" in table and bool(table.among(*LASTING)))


def agree(lengths: np.ndarray, others: np.ndarray) -> bool:
    """Tell whether two measures of the rows' lengths differ too little to matter."""
    both = np.isfinite(lengths + others)
    return bool(abs(lengths - others)[both].sum() <= MATERIAL * abs(others[both]).sum())


def read_stops(table: Table, recipe: Recipe, clock: Clock, rows: DataFrame) -> DataFrame:
    """Read rows that are stops, or failures alone."""
    by_duration = _add_times(table, recipe, clock, rows)
    rows = rows.assign(timed=clock.timed, role=rows["work"].clip(upper=IDLE))
    rows.loc[rows["work"] == RUNNING, "second"] = rows["first"]
    table.counted[_NO_STOPS] = int((rows["role"] == IDLE).sum())
    if "order" in table:
        codes, orders = pd.factorize(table["order"].where(~table.blank("order")))
        apart = (codes < 0) | (rows["role"] == IDLE)
        own = np.where(apart, len(orders) + rows.index, codes)
        rows = _joined(table, rows, [rows["owner"], rows["role"], own], "of one order")
    if not is_timed(table):
        role = rows["role"].replace(FAILURE, UNTIMED)
        return rows.assign(second=rows["first"], role=role, distinct=~rows["timed"])
    length = rows["second"] - rows["first"]
    if by_duration and not clock.timed.all():
        start = _spread_over_days(table, rows.assign(length=length.fillna(0)), clock.unit)
        rows["first"], rows["second"] = without_rounding_noise(start, start + length.to_numpy())
    elif not clock.timed.any():
        table.doubt("whole_days", rows.index[(length == 0) & (rows["role"] < IDLE)])
    rows["distinct"] = ~rows["timed"] & (by_duration | (length == 0))
    if (blank := length.isna()).any():
        last = rows["first"] == rows.groupby("owner")["first"].transform("max")
        # A missing duration is seldom an outage that outlasts every other, and by far.
        closes = rows[["first", "second"]].max(axis=None)
        last &= (not by_duration) | ~(closes - rows["first"] > 10 * np.nan_to_num(length.max()))
        still_down = {"open": True, "untimed": False}.get(recipe.settings.get("no_end", ""), last)
        said = np.any([table.blank(name, STILL_DOWN) for name in table.among(*LASTING)], axis=0)
        untimed, failed = blank & ~(said[rows.index] | still_down), rows["role"] == FAILURE
        closed = by_duration or recipe.settings.get("no_end") == "untimed"
        rows.loc[blank & (~failed | (untimed & closed)), "second"] = rows["first"]
        rows.loc[untimed & failed, "role"] = UNTIMED
    if recipe.settings.get("join_touching"):
        rows = rows.sort_values(["owner", "first"])
        reach = recipe.settings.get("join_minutes", 1) * conversion("min", clock.unit)
        reach = reach * 1.000001 if clock.unit else 0
        joins = gaps(rows).le(reach).reindex(rows.index, fill_value=False)
        stop = (~joins & (rows["role"] == FAILURE)).cumsum()
        own = stop.where(rows["role"] == FAILURE, -1 - np.arange(len(rows)))
        rows = _joined(table, rows.fillna({"second": np.inf}), [own], "that touch")
    return rows


def gaps(rows: DataFrame) -> pd.Series:
    """Return the time from a machine's latest restoration to each of its timed failures."""
    failed = rows.loc[(rows["role"] == FAILURE) & rows["timed"], ["owner", "first", "second"]]
    failed = failed.iloc[in_order(*(failed[name].to_numpy() for name in failed))]
    reached = failed["second"].groupby(failed["owner"]).cummax().shift()
    return (failed["first"] - reached).where(failed["owner"].diff() == 0)


def _joined(table: Table, rows: DataFrame, keys: list, which: str) -> DataFrame:
    """Make each group of rows one stop, from its first start to its last known end."""
    groups = rows.groupby(keys, sort=False)
    first, second = groups["first"].transform("min"), groups["second"].transform("max")
    later = groups.cumcount() > 0
    table.merged[f"Rows {which}, joined into one stop"] = int(later.sum())
    return rows.assign(first=first, second=second.replace(np.inf, np.nan))[~later].copy()


def _add_times(table: Table, recipe: Recipe, clock: Clock, rows: DataFrame) -> bool:
    """Give the rows their starts and ends, and say whether durations gave them."""
    start, end = clock.start, clock.end
    ending = table.among("end time", "end")
    both = bool(ending) and "start" in table
    by_duration = "downtime" in table and (not both or recipe.settings.get("trust") == "downtime")
    own = _stated_lengths(table, recipe, clock, needed=by_duration)
    if "end time" in table and both:
        end = past_midnight(table, recipe, clock, own)
    if "start" not in table:
        start, end = without_rounding_noise(end - np.nan_to_num(own), end + 0 * own)
    elif "downtime" in table:
        # A column of breakdown time has 0 for planned work, however long that took.
        unlogged = (rows["work"] == PLANNED) & (own == 0) & (end > start) & clock.timed
        own = np.where(unlogged, end - start, own)
        if both:
            _compare(table, clock, np.where(unlogged, np.nan, own), end - start, by_duration)
        first, second = (start + own, end) if by_duration else (end, start + own)
        missing = np.isnan(first) & ~np.isnan(second) & (clock.timed.any() or not by_duration)
        if by_duration or missing.any():
            start, end = without_rounding_noise(start, np.where(missing, second, first))
    table.refuse(table.among("start", "end")[0], np.isnan(start), "no_start")
    if by_duration:
        table.refuse("downtime", end < start, "negative")
    elif ending:
        table.refuse(ending[0], end < start, "backwards" if "end" in table else "overnight")
    rows["first"], rows["second"], rows["length"] = start, end, end - start
    return by_duration


def _stated_lengths(table: Table, recipe: Recipe, clock: Clock, needed: bool) -> np.ndarray:
    """Read the durations on the clock's scale. Unless they are `needed`, they spoil no row."""
    trial = table if needed else replace(table, faults=[], questions={})
    with contextlib.suppress(*[] if needed else [ValueError]):
        for heading in table.found.get("downtime", ()):
            lengths = read_lengths(trial, recipe, ["downtime"])["downtime"]
            if lengths.bare.any() and clock.origin and "time_unit" not in recipe.settings:
                ask_unit(trial, "downtime", lengths, "unit_beside_dates")
            table.uses[heading.position] = f"downtime, {lengths.describe(clock.unit)}"
            return lengths.to(clock.unit)
    return np.full(len(table), np.nan)


def past_midnight(table: Table, recipe: Recipe, clock: Clock, own: np.ndarray) -> np.ndarray:
    """Move ends to the day that the duration shows or, if they have no date, over a short night."""
    day = conversion("d", clock.unit)
    spans = (clock.end - clock.start) / day
    extra = np.nan_to_num(own / day - spans)
    nights = np.where(abs(extra - extra.round()) < 0.05, extra.round().clip(0), 0)
    if "end" in table:
        return clock.end + day * nights * (spans < 0)
    # A longer stop that ends "before" it starts is more likely a slip.
    longest = recipe.settings.get("longest_overnight", 16) / 24
    presumed = (spans < 0) & (nights == 0) & (spans + 1 <= longest)
    table.doubt("past_midnight", presumed)
    return clock.end + day * (nights + presumed)


def _compare(table: Table, clock: Clock, own: np.ndarray, spans: np.ndarray, trusted: bool) -> None:
    """Check the durations, which may be the ones `trusted`, against the starts and ends."""
    # Dates alone can be a day out either way.
    within_a_day = not (clock.timed.any() or (abs(own - spans) > conversion("d", clock.unit)).any())
    agreed, both = agree(own, spans) or within_a_day, np.isfinite(own + spans)
    ending, stated = table.heading(table.among("end", "end time")[0]), table.heading("downtime")
    checked, other = (ending, "durations") if trusted else (stated, "starts and ends")
    verdict = "agrees" if agreed else "disagrees"
    table.uses[checked.position] = f"checked: {verdict} with the {other}"
    if not agreed:
        total, elapsed = (float(in_hours(x[both].sum(), clock.unit)) for x in (own, spans))
        # Only the wording rests on the headings here.
        late = ending.means("paper_end") and stated.means("stop")
        code = "lengths_disagree" if not trusted else "closed_later" if late else "ends_disagree"
        row = table.rows[table.places[np.where(both, abs(own - spans), 0).argmax()]]
        facts = {"column": stated.text, "stated": total, "elapsed": elapsed, "row": row}
        table.doubt(code, None, abs(total - elapsed), **facts)


def _spread_over_days(table: Table, rows: DataFrame, unit: str | None) -> np.ndarray:
    """Space a day's untimed stops evenly through it, and queue any that would still overlap."""
    day, start, index = conversion("d", unit), rows["first"], rows.index
    rows = rows.assign(first=start.fillna(0), days=~rows["timed"])
    same = rows.groupby(["owner", "first", "days"])["length"]
    spare = (day - same.transform("sum")).clip(lower=0) / same.transform("size")
    rows["first"] += rows["days"] * (same.cumsum() - rows["length"] + same.cumcount() * spare)
    rows = rows.sort_values(["owner", "first"], kind="stable")
    # A timed stop yields only to an untimed one just before it, so each run of those is a queue.
    waits = (rows["days"] | rows["days"].shift(fill_value=False)) & (rows["owner"].diff() == 0)
    queue = (~waits).cumsum()
    busy = rows["length"] + 1e-9 * day * (rows["length"] > 0)  # so that rounding makes no overlap
    slack = rows["first"] - (busy.groupby(queue).cumsum() - busy)
    placed = (rows["first"] + (slack.groupby(queue).cummax() - slack))[index].where(start.notna())
    table.notes.append(table.say("spread", count=rows["days"].sum()))
    table.doubt("queued", index[placed - start >= day])
    return placed.to_numpy()


def read_states(table: Table, recipe: Recipe, clock: Clock, rows: DataFrame) -> DataFrame:
    """Read rows that are spells in a state, or changes of state."""
    if "start" not in table:  # each spell follows its machine's last
        ends = pd.Series(np.nan_to_num(clock.end)).groupby(rows["owner"]).cumsum()
        rows["first"] = ends.groupby(rows["owner"]).shift(fill_value=0.0)
        rows["second"], rows["length"] = ends, clock.end
        return _from_spells(table, rows.sort_values("owner", kind="stable"), clock)
    _add_times(table, recipe, clock, rows)
    if is_timed(table):
        return _from_spells(table, rows.sort_values(["owner", "first", "second"]), clock)
    # Of two rows at one instant the later stands, so a file that is newest first is turned over.
    steps = np.diff(clock.start)
    spells = rows[:: -1 if (steps < 0).sum() > 2 * (steps > 0).sum() else 1]
    spells = spells.iloc[np.lexsort((spells["first"], spells["owner"]))]
    spells = spells.assign(second=spells.groupby("owner")["first"].shift(-1))
    rows["length"] = spells["second"] - spells["first"]
    # A log that opens with a stop is a list of stops, and its machines ran until their first.
    watched = (spells.groupby("owner")["work"].first() == FAILURE).all()
    return _from_spells(table, spells, clock, watched)


def read_runs(table: Table, recipe: Recipe, clock: Clock, rows: DataFrame) -> DataFrame:
    """Read spells of running. A row's label says why it stopped, until the machine's next row."""
    _add_times(table, recipe, clock, rows)
    runs = rows.sort_values(["owner", "first"])
    stops = runs.assign(first=runs["second"], second=runs.groupby("owner")["first"].shift(-1))
    rows["length"] = stops["second"] - stops["first"]
    spells = pd.concat([runs.assign(work=RUNNING), stops[stops["second"] > stops["first"]]])
    made = _from_spells(table, spells.sort_values(["owner", "first", "second"]), clock)
    table.counted[_NO_STOPS] = len(rows) - int((made["role"] < IDLE).sum())
    return made


def _from_spells(table: Table, spells: DataFrame, clock: Clock, watched: bool = False) -> DataFrame:
    """Make stops from spells that are in order of owner and time.

    A spell with no end lasts to the close. Unless the machines were `watched` from the opening,
    nothing is known of one before its first row, after its last, or between them.
    """
    owner, start, end, work = (spells[n].to_numpy() for n in ("owner", "first", "second", "work"))
    opens, closes = np.nanmin([clock.edges[0, 0], np.nanmin(start)]), np.nanmax(np.fmax(start, end))
    closes = np.fmax(closes, clock.edges[0, 1])
    end = np.where(np.isnan(end) & (work != FAILURE), closes, end)
    # Durations that were rounded leave slivers between spells.
    sliver = 0.01 * np.nanmin(np.where(end > start, end - start, np.nan), initial=closes - opens)
    follows = (np.diff(owner, prepend=-1) == 0) & (abs(start - np.roll(end, 1)) <= sliver)
    carried = follows & (work == np.roll(work, 1)) & (work != RUNNING)
    spells = spells[~carried].assign(second=end[~np.roll(carried, -1)], timed=True, distinct=False)
    spells["role"] = spells["work"].clip(upper=IDLE)
    table.counted[_NO_STOPS] = int((spells["role"] == IDLE).sum())
    table.merged["Rows that repeat the state before them, merged"] = int(carried.sum())

    reached = spells["second"].fillna(closes).groupby(owner[~carried]).cummax().to_numpy()
    start, first = start[~carried], np.diff(owner[~carried], prepend=-1) != 0
    since = np.where(first, start if watched else opens, np.roll(reached, 1))
    before = spells.assign(first=since, second=start, role=IDLE)[first | (start > since)]
    after = spells.assign(first=reached, second=closes, role=IDLE)[np.roll(first, -1)]
    return pd.concat([spells[spells["work"] != RUNNING], before, after])


def outside_service(rows: DataFrame, recipe: Recipe, clock: Clock, owners: list[int]) -> DataFrame:
    """Add idle time before and after each machine's service; `owners` are the recipe's machines."""
    own = rows.assign(second=rows["second"].fillna(np.inf)).groupby("owner")
    spans = own.agg({"first": "min", "second": "max"})
    spans = spans[: None if recipe.settings.get("watched") == "own rows" else 0].copy()
    for owner, edges in zip(owners, clock.edges[1:], strict=True):
        spans.loc[owner] = edges
    times = np.concatenate([rows["first"], rows["second"], clock.edges.ravel()])
    opens, closes = np.nanmin(times), np.nanmax(times)
    before = spans.assign(first=opens, second=spans["first"].fillna(opens))
    after = spans.assign(first=spans["second"].fillna(closes).clip(upper=closes), second=closes)
    idle = pd.concat([before, after]).reset_index().rename(lambda _: -1)  # no row of the table
    return pd.concat([rows, idle.assign(role=IDLE, distinct=False, timed=True)])
