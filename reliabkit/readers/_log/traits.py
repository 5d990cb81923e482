"""What a column's heading and cells suggest, as traits for the rules to judge."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from reliabkit.readers._contents import numbers_of, tidy_name
from reliabkit.readers._dates import times_of_day
from reliabkit.readers._headings import Heading, Schema, parse_unit, squash
from reliabkit.readers._log.times import SERIAL_DAYS, UNIX_SECONDS, stamps_of
from reliabkit.readers._rules import RULES, meets, ruling, those
from reliabkit.readers._words import concepts, pattern, unit_named, vocabulary

NAMES = vocabulary("names")
_SCHEMA = Schema("log", NAMES, None)
_COMPACT_DATE = re.compile(r"(19|20)\d\d(0[1-9]|1[0-2])[0-3]\d(\d{4}|\d{6})?")


def traits_of(columns: Sequence[Heading]) -> dict[str, set[str]]:
    """Return the traits of each column, by its heading."""
    found = {heading.text: _own_traits(heading) for heading in columns}
    # "Stop" ends the interval in "Start, Stop", and "Start" ends the outage in "Stop, Start".
    for kind in "date", "clock", "number":
        pair = [h for h in columns if h.kind == kind and h.means("start_or_stop")]
        stems = {pattern("headings", "start_or_stop").sub("", h.words) for h in pair}
        if len(pair) == 2 and len(stems) == 1 and pair[0].words != pair[1].words:
            found[pair[0].text].add("first_of_pair")
            found[pair[1].text].add("second_of_pair")
    beside = {f"beside_{trait}" for own in found.values() for trait in own}
    for own in found.values():
        own |= beside
        for trait, conditions in RULES["derived"].items():
            own |= {trait for condition in conditions if meets(own, condition)}
    return found


def _own_traits(heading: Heading) -> set[str]:
    fields = _SCHEMA.fields_of(heading)
    traits = {*concepts("headings", heading.words), f"is_{heading.kind}"}
    traits |= {f"named_{field}" for field in fields}
    traits |= {f"own_{f}" for f in fields if heading.name == squash(f)}
    numbers = numbers_of(heading) if heading.kind == "number" else np.array([])
    dates = pd.Series(heading.values[:1000] if heading.kind == "date" else [], dtype=object)
    return traits | those(
        unit=unit_in(heading),
        unix=unix_scale(heading),
        remarked=heading.remark,
        above_one=(numbers > 1).any(),
        timed=stamps_of(dates, np.ones(len(dates), dtype=bool), heading.remark).timed.any(),
        daytime=_is_time_of_day(heading, traits, numbers),
    )


def _is_time_of_day(heading: Heading, traits: set[str], numbers: np.ndarray) -> bool:
    """Tell whether a column could hold times of day, if only as 830 or as a share of the day."""
    if heading.kind == "duration":
        return not np.isnan(times_of_day(heading.values[:50])).any()
    if heading.kind != "number" or not meets(traits, "time_of_day|start|end !not_time"):
        return heading.kind == "clock"
    digits = (numbers <= 240_000) & (numbers % 1 == 0) & (numbers % 100 < 60)
    fitting = (numbers <= 24) | (digits & (not parse_unit(heading.remark)))
    own = meets(traits, "own_failed_at|own_restored_at")
    on_own_scale = own and (heading.remark or len(numbers) < 2)
    return not on_own_scale and 5 * fitting.sum() >= 4 * len(numbers)


def is_serial(heading: Heading) -> bool:
    """Tell whether a column's numbers lie where a spreadsheet's dates do."""
    numbers = numbers_of(heading)
    inside = (numbers >= SERIAL_DAYS[0]) & (numbers <= SERIAL_DAYS[1])
    return bool(len(numbers) and inside.mean() > 0.8 and not parse_unit(heading.remark))


def unix_scale(heading: Heading) -> int:
    """Return 1 or 1000 if a column could count seconds or milliseconds since 1970, or else 0."""
    usual = float(np.median(numbers)) if len(numbers := numbers_of(heading)) else 0
    return sum(scale for scale in (1, 1000) if UNIX_SECONDS[0] < usual / scale < UNIX_SECONDS[1])


def rejudged(heading: Heading) -> Heading:
    """Take numbers as dates where both they and the heading say so."""
    if heading.remark.upper() in ("UTC", "GMT") and heading.kind == "date":
        return replace(heading, remark="UTC")
    if "%" in heading.remark[:-1]:
        return replace(heading, kind="date")
    compact = [_COMPACT_DATE.fullmatch(tidy_name(value)) for value in heading.values[:50]]
    traits = {*concepts("headings", heading.words), f"is_{heading.kind}"}
    traits |= those(said=heading.remark == "date", in_a_unit=parse_unit(heading.remark))
    traits |= those(serial=is_serial(heading), unix=(scale := unix_scale(heading)), in_ms=scale > 1)
    traits |= those(compact=2 * sum(map(bool, compact)) > len(compact))
    dated = ruling(RULES["numbered_dates"], traits, False)
    return replace(heading, kind="date", remark="date") if dated else heading


def unit_in(heading: Heading) -> str:
    """Find a unit of time among a heading's words, as in "Minutes lost"."""
    if heading.remark and (unit := parse_unit(heading.remark)):
        return "" if unit.inverse else heading.remark
    # One "hora" or "jour" says when, and a "tag" is a name; only English units are never those.
    words = pattern("headings", "no_unit").sub("", heading.words).split()
    units = {unit_named(w) for w in words if len(w) > 1 or w == heading.words[-1:] == "h"} - {None}
    return str(units.pop()) if len(units) == 1 else ""


def stem_of(heading: Heading) -> set[str]:
    """Return what is left of a heading without the words for its format or unit."""
    words = pattern("headings", "format").sub("", heading.words).split()
    return {word for word in words if not unit_named(word)}
