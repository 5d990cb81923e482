"""Try a proposed reading on the first rows, and mend it where they speak against it.

If most rows fail under a reading, the reading is at fault, and not the rows.
"""

import contextlib
import re
from copy import deepcopy

import numpy as np
import pandas as pd

from reliabkit._common.time_units import conversion
from reliabkit.readers._contents import numbers_of
from reliabkit.readers._log.columns import Columns
from reliabkit.readers._log.cycles import lengths_of
from reliabkit.readers._log.labels import Candidate, Rank, says
from reliabkit.readers._log.prepare import prepare
from reliabkit.readers._log.stops import agree, is_timed, past_midnight
from reliabkit.readers._log.times import OTHER_HOURS, Clock, read_clock, read_lengths
from reliabkit.readers._log.traits import is_serial, unix_scale
from reliabkit.readers._numbers import Quantity
from reliabkit.readers._rules import RULES, ruling, those
from reliabkit.readers._table import Table
from reliabkit.readers._words import cells

_SWAPPED = {"start": "end", "start time": "end time", "end": "start", "end time": "start time"}
_UNITS = "h", "min", "s", "d"
_DATE_ORDER = re.compile(r"(?<![y][-/.])\b(dd?\W+mm?|mm?\W+dd?)\W+y")


class Judge:
    """Settles what a row is, and whatever else only the cells can show."""

    def __init__(self, columns: Columns, sample: Table, lead: Candidate | None) -> None:
        self.columns, self.recipe, self.doubt = columns, columns.recipe, columns.table.doubt
        self.sample, self.lead, self.fixed = sample, lead, "each_row" in self.recipe.settings

    def shape(self, each_row: str) -> None:
        """Say what a row is, unless the user has."""
        if not self.fixed:
            self.recipe.settings["each_row"] = each_row

    def _try(self) -> None:
        """Set out the sample as the recipe now has it; reading it may alter the recipe's copy."""
        self.table, self.copy = self.sample.copy(), deepcopy(self.recipe)
        prepare(self.table, self.copy)
        table, lead = self.table, self.lead
        self.owner = table.labels("equipment").codes if "equipment" in table else 0 * table.places
        self.running = lead is not None and lead.rows(table, "running").any()

    def stops(self) -> None:
        """Settle a log with a clock."""
        recipe, lead, sides = self.recipe, self.lead, self.columns.of("start", "end")
        if order := _DATE_ORDER.search(" ".join(heading.remark.lower() for heading in sides)):
            recipe.settings.setdefault("day_first", order[1].startswith("d"))
        self._try()
        if sides[0].kind == "number" and not sides[0].remark and self._numbers_are_dates():
            recipe.units |= {heading.text: "date" for heading in sides}
            self._try()
        clock = read_clock(self.table, self.copy)
        if 2 * (clock.end < clock.start).sum() > len(clock.start) > 1 and self._swap():
            clock = read_clock(self.table, self.copy)
        lengths, timed = clock.end - clock.start, is_timed(self.table)
        if timed:
            recipe.settings = {"no_end": "last open", "join_touching": False} | recipe.settings
        with contextlib.suppress(ValueError):  # as when there is no column of durations
            lengths = np.fmax(lengths, self._durations(clock))
        if not (lead and self.running) or self.fixed:
            return
        name, labels = lead.heading.text, lead.having("running")
        own = pd.DataFrame({"start": clock.start, "end": clock.start + lengths}).groupby(self.owner)
        fills = 4 * np.nansum(lengths) > (own["end"].max() - own["start"].min()).sum()
        daily = not clock.timed.any() and all(says(label, "negated") for label in labels)
        if fills or not (timed or daily):  # a daily "no breakdown" is no change of state
            self.shape("state")
        elif timed and lead.rank < Rank.CHOSEN:
            recipe.labels[name] |= dict.fromkeys(labels, "failure")
            self.doubt("not_states", column=name, labels=labels, option=("exclude", {name: labels}))

    def _swap(self) -> bool:
        """Exchange the start and the end, unless the user or their very headings named them."""
        columns, ends = self.columns, self.columns.of("end")
        if not ends or {"start", "end"} & columns.chosen or columns.points("end", ends[0]) >= 40:
            return False
        self.doubt("swapped", start=ends[0].text, end=columns.of("start")[0].text)
        self.recipe.columns = {k: _SWAPPED.get(v, v) for k, v in self.recipe.columns.items()}
        self._try()
        return True

    def _stated(self) -> Quantity:
        return read_lengths(self.table, self.copy, ["downtime"])["downtime"]

    def _numbers_are_dates(self) -> bool:
        """Decide whether bare numbers are a spreadsheet's dates or Unix times, or ask."""
        table, unit = self.table, self.recipe.settings.get("time_unit")
        start, hours = table.heading(table.among("start", "end")[0]), np.nan
        if "downtime" in table and "end" not in table and not self._stated().bare.any():
            hours = np.nansum(self._stated().to(unit or "h"))
        if not is_serial(start):
            return hours >= 0 and unix_scale(start) > 0 and unit != "s"
        # Read as an hour meter, dates would have the machine down for much of the time.
        if unit != "d" and 4 * hours > np.ptp(numbers_of(start)) * (self.owner.max() + 1):
            return True
        if unit is None:
            meanings = {"they are dates": "date", "they are hours, as on a meter": "h"}
            sides = self.recipe.having("start", "end")
            answers = {meaning: dict.fromkeys(sides, own) for meaning, own in meanings.items()}
            self.columns.table.ask(table.about(start, 0, "serial_or_hours"), "units", answers)
        return unit is None

    def _durations(self, clock: Clock) -> np.ndarray:
        """Find the durations' unit from the starts and ends, and say which of the two to trust."""
        recipe, chosen, quantity = self.recipe, self.columns.chosen, self._stated()
        name, own = self.table.heading("downtime").text, quantity.to(clock.unit)
        ends, timed = self.columns.of("end") or self.columns.of("end time"), clock.timed.any()
        if not ends or "start" not in self.table:
            return own
        spans = past_midnight(self.table, recipe, clock, own * np.nan) - clock.start
        # Dates alone say little, and an order is often closed long after the machine is back.
        weak, both = not timed or ends[0].means("paper_end"), np.isfinite(own + spans)
        if clock.origin is not None and quantity.bare.any():
            tried = {u: quantity.to(u) * conversion(u, clock.unit) for u in _UNITS}
            sizes = np.log([abs(x[both]).sum() + 1e-99 for x in (spans, *tried.values())])
            unit = _UNITS[abs(sizes[1:] - sizes[0]).argmin()]
            # Whole days may be counted with or without the last.
            slack = conversion("d", clock.unit) * (unit == "d" and (spans != 0).all())
            close = agree(tried[unit], spans) or not (abs(tried[unit] - spans) > slack).any()
            needed = weak or "downtime" in chosen or "time_unit" in recipe.settings
            if (close and both.any()) or not needed:
                recipe.units[name], own = unit, tried[unit]
        by_the_clock = OTHER_HOURS["h.mm"](quantity.values) * conversion("h", clock.unit)
        if clock.origin and timed and not agree(own, spans) and agree(by_the_clock, spans):
            recipe.units[name], own = "h.mm", by_the_clock
        hidden = not timed and ((spans == 0) & (own > 0)).any()
        better = hidden or (weak and not (agree(own, spans) or "end" in chosen))
        recipe.settings.setdefault("trust", "downtime" if better or "downtime" in chosen else "end")
        return own

    def cycles(self) -> None:
        """Settle a log with no clock: cycles, lives, ages, a meter's readings, or states."""
        self._try()
        table, lead, times = self.table, self.lead, lengths_of(self.table, self.copy)[0]
        meaning = table.among("uptime", "downtime")[0]
        heading, values = table.heading(meaning), times[meaning]
        steps = values.groupby(self.owner).diff().dropna()
        last = ~pd.Series(self.owner).duplicated(keep="last").to_numpy()
        traits = self.columns.traits[heading.text] | {f"has_{m.split()[-1]}" for m in table.found}
        traits |= those(
            states=lead and lead.is_state,
            ended=lead and any(says(label, "ended") for label in lead.having("running")),
            censored=self.running,
            growing=len(steps) and steps.min() >= 0,
            long_growing=len(steps) > 4 and steps.max() > 0,
            creeping=len(steps) > 1 and steps.between(0, values[steps.index] / 5, "right").all(),
            several=len(steps) > 2,
            sorted=values.is_monotonic_increasing or values.is_monotonic_decreasing,
            once_each=last.all(),
            chosen=meaning in self.columns.chosen,
        )
        shape, doubt = ruling(RULES["cycles"], traits, ("cycle", ""))
        self.shape(shape.removesuffix(" by the clock"))
        if shape == "state by the clock":
            self.recipe.columns[heading.text] = "start"
        if doubt and not self.fixed:
            self.doubt(doubt, column=heading.text)
        if {"uptime", "downtime"} <= {*table.found} and not self.running:
            unrecorded = (table.blank("downtime", cells("not_recorded")) & ~last).any()
            midway = table.places[times["downtime"].isna() & ~last]
            if not unrecorded and "no_end" not in self.recipe.settings:
                rows = np.isin(self.columns.table.places, midway)
                self.doubt("running_midway", rows, column=table.heading("downtime").text)
            self.recipe.settings.setdefault("no_end", "last open" if unrecorded else "open")
