"""Look at what a proposed recipe made of a table, for reasons to doubt it."""

import re

import numpy as np
import pandas as pd

from reliabkit._common.time_units import conversion, find_unit, in_hours
from reliabkit.readers._contents import key_of, kind_of, numbers_of, tidy_name
from reliabkit.readers._headings import Heading, parse_unit, squash
from reliabkit.readers._log.follow import Followed
from reliabkit.readers._log.labels import FEW, is_yes_or_no, may_be_no_failure
from reliabkit.readers._log.stops import MATERIAL, agree, gaps, is_timed
from reliabkit.readers._log.times import Clock, read_lengths
from reliabkit.readers._log.traits import rejudged, traits_of
from reliabkit.readers._rules import RULES, meets, ruling, those
from reliabkit.readers._words import concepts, pattern
from reliabkit.readers.recipe import Recipe
from reliabkit.stats.rows import FAILURE, PLANNED

_LONG_STOP = 14 * 24  # hours


def review_columns(made: Followed, recipe: Recipe, chosen: Recipe, denied: set[str]) -> None:
    """Doubt the columns that were guessed badly or left out, unless the user chose so."""
    table, found = made.table, dict[str, list[Heading]]()
    traits = traits_of([rejudged(heading) for heading in table.columns])
    shared = {f"has_{meaning.replace(' ', '_')}" for meaning in (*table.found, *denied)}
    # Labels that are not understood give no ground for passing over another column.
    shared -= {"has_label" for doubt in table.doubts if doubt.code == "unknown_label"}
    timed = made.clock and made.clock.timed.any()
    shared |= those(clocked=made.clock, lasting_rows=is_timed(table), timed_rows=timed)
    shared |= those(by_duration=recipe.settings.get("trust") == "downtime")
    settled = {*chosen.columns, *recipe.only, *recipe.exclude}
    for heading in table.columns:
        values = [tidy_name(value) for value in heading.values[: FEW + 1]]
        meaning = recipe.columns[heading.text]
        own = traits[heading.text] | shared | {f"as_{meaning.replace(' ', '_')}"}
        own |= those(
            varied=len(values) > 1,
            repeats=len(heading.values) < heading.filled,
            several=heading.filled > 3,
            few=len(values) <= FEW,
            yes_or_no=is_yes_or_no([*map(key_of, values)]),
            letters=len(values) == 2 and all(len(value) == 1 for value in values),
            flag_words=concepts("flags", heading.words) - {"filler"},
            time_units=all(len(value) > 1 and parse_unit(value) for value in values),
            no_words=not concepts("headings", heading.words),
            like_minutes=find_unit(heading.remark) == "h" and _like_minutes(numbers_of(heading)),
            half_converted=heading.kind == "date" and _half_converted(heading),
            sections=any(pattern("cells", "section").match(v.lower()) for v in values),
            sounds_planned=any(len(v) > 4 and may_be_no_failure(v) for v in values),
        )
        code = ruling(RULES["review"], own, "")
        if meets(own, "as_unused span") and _repeats_the_lengths(made, heading):
            table.uses[heading.position] = "checked: agrees with the durations"
        elif code == "all_different" or (code and heading.text not in settled):
            found.setdefault(code, []).append(heading)
    for code, headings in found.items():
        texts = [heading.text for heading in headings]
        for heading in headings[: 1 if code in RULES["raised_once"] else None]:
            if code in ("shared_name", "repeated_order"):
                _review_pairs(made, code, heading)
            else:
                hint = {"no_equipment": ("columns", {"equipment": heading.text})}.get(code)
                values = [tidy_name(value) for value in heading.values[:FEW]]
                table.doubt(code, column=heading.text, columns=texts, values=values, option=hint)


def _like_minutes(hours: np.ndarray) -> bool:
    """Tell whether the decimals of some hours look like minutes, to the nearest five."""
    ends = (100 * (hours % 1)).round()
    odd = ends[ends % 25 > 0]
    return len(odd) > 3 and ends.max() < 60 and (len(odd) > 9 or (odd % 10).max() == 5)


def _half_converted(heading: Heading) -> bool:
    """Tell whether some dates are text, and all the others could have day and month swapped."""
    days = {getattr(cell, "day", 0) for cell in heading.values[:500] if kind_of(cell) == "date"}
    return 0 in days and 0 < max(days) <= 12


def _repeats_the_lengths(made: Followed, heading: Heading) -> bool:
    """Tell whether an unused column of durations only repeats the rows' own, in whatever unit."""
    trial = Recipe(columns={heading.text: "downtime"})
    try:
        values = read_lengths(made.table.copy(1000), trial, ["downtime"])["downtime"].values
    except ValueError:
        return False
    lengths = made.given["length"].to_numpy()[:1000]
    scales = [in_hours(1, unit) / in_hours(1, made.unit) for unit in ("s", "min", "h", "d")]
    comparable = np.isfinite(values + lengths).any()
    return bool(comparable) and any(agree(values * scale, lengths) for scale in scales)


def _review_pairs(made: Followed, code: str, heading: Heading) -> None:
    """Doubt a name that stands under several places, or an order that has several failures."""
    table = made.table
    pairs = made.given[["owner"]].assign(value=table.labels(heading).codes)
    pairs = pairs[~table.blank(heading) & (made.given["work"] == FAILURE)]
    if code == "shared_name":
        owners = pairs.drop_duplicates()["owner"]
        if len(shared := owners[owners.duplicated()]):
            table.doubt(code, column=heading.text, name=made.names[shared.iloc[0]])
    elif 2 * pairs["value"].nunique() > len(pairs) / 2 and not heading.means("type"):
        # Rows that overlap are merged in any case.
        gap = gaps(made.rows)
        apart = made.rows.index[made.rows["distinct"]].union(gap.index[gap >= 0])
        again = pairs.index[pairs.duplicated()].intersection(apart)
        table.doubt(code, again, column=heading.text)


def review_rows(made: Followed, recipe: Recipe, chosen: Recipe, alone: bool) -> None:
    """Doubt rows that look like parts of one stop, and results that no plant could have.

    `alone` says that each name is one machine, and no stage of a plant.
    """
    table, rows, clock = made.table, made.rows, made.clock
    hours = in_hours(made.given["length"], made.unit)
    lengths = hours[made.given["work"] == FAILURE].dropna() if is_timed(table) else hours[:0]
    spellings = pd.Series(made.names[:10_000], dtype=object)
    if dummies := [n for n in spellings if pattern("cells", "no_machine").match(n.lower())]:
        table.doubt("no_machine", names=dummies)
    spellings = spellings[~spellings.str.contains(r"\d\W\d")]  # 1-12 is not 11-2
    if len(alike := spellings[spellings.map(_bare_name).duplicated(keep=False)]):
        table.doubt("like_names", names=sorted(alike, key=_bare_name))
    if len(lengths) > 4 and lengths.max() > max(_LONG_STOP, 3 * (lengths.sum() - lengths.max())):
        table.doubt("outlier", [lengths.idxmax()], hours.to_numpy())
    if clock is None:
        total = rows["first"].sum() and in_hours(rows["first"].sum(), made.unit) + lengths.sum()
    else:
        seen = rows["first"].min(), rows[["first", "second"]].max(axis=None)
        opens, closes = np.where(np.isnan(clock.edges[0]), seen, clock.edges[0])
        total = in_hours(closes - opens, made.unit) * len(made.names)
        total *= np.isnan(clock.edges[0]).all()
        if clock.origin is not None and recipe.settings["each_row"] == "stop":
            _review_dates(made, clock, chosen, closes - opens)
    if alone and len(lengths) > 2 and lengths.sum() > total / 2 > 0:
        share = min(round(100 * lengths.sum() / total), 100)
        table.doubt("mostly_down", hours=lengths.sum(), share=share)


def _bare_name(name: str) -> str:
    """Reduce STS-01, sts 1 and STS No. 1 to the same."""
    return re.sub(r"(?<!\d)0+(?=\d)", "", squash(pattern("cells", "number").sub("", name.lower())))


def _review_dates(made: Followed, clock: Clock, chosen: Recipe, period: float) -> None:
    table, rows = made.table, made.rows[made.rows["role"] <= PLANNED]
    if "join_touching" not in chosen.settings and not made.added and is_timed(table):
        seconds = conversion(made.unit, "s")
        gap = (gaps(rows) * seconds).round().dropna()
        # A shift or a day may close a minute before the hour.
        past = (rows["first"][gap.index] * seconds + clock.origin.minute * 60).round() % 3600
        lasting = made.given["length"][gap.index] > 0
        parts = gap.index[(gap >= 0) & (gap <= np.where(past, 1, 60)) & lasting]
        if len(parts) > MATERIAL * len(rows):
            table.doubt("touching", parts)
    if len(rows) > 5 and np.isnan(clock.edges[0]).all():
        times = np.sort(rows["first"].to_numpy())
        for alone, rest in (times[0], times[1:]), (times[-1], times[:-1]):
            if np.ptp(rest) < period / 3 and period * conversion(made.unit, "d") > 300:
                table.doubt("stray_date", rows.index[rows["first"] == alone][:1])
    if "watched" not in chosen.settings and not chosen.service and made.names[1:] and period > 0:
        own = rows.groupby("owner")["first"].agg(["size", "min", "max"])
        share = (own["max"] - own["min"]) / period
        # The chance that so many rows at a steady rate would fall so close together.
        brief = (share < 0.5) & (own["size"] * share ** (own["size"] - 1) < 0.01 / len(own))
        if (1 - share[brief]).sum() > 0.15 * len(own) and period * conversion(made.unit, "d") > 180:
            table.doubt("staggered", names=[made.names[owner] for owner in own.index[brief]])
