"""Propose a meaning and a unit for each column of a log."""

import re
from collections.abc import Callable, Collection, Sequence
from itertools import permutations

import pandas as pd

from reliabkit._common.names import listed, quoted, stage_positions
from reliabkit._common.time_units import SECONDS, find_unit
from reliabkit.readers._contents import numbers_of, tidy_name
from reliabkit.readers._headings import Heading
from reliabkit.readers._log.prepare import DATE_PARTS
from reliabkit.readers._log.traits import is_serial, stem_of, traits_of, unit_in
from reliabkit.readers._rules import RULES, meets, ruling, those
from reliabkit.readers._table import Table
from reliabkit.readers._words import cells, pattern
from reliabkit.readers.recipe import Recipe

# The names by which the options know the meanings.
FIELDS = {"failed_on": "start", "failed_at": "start", "restored_on": "end", "restored_at": "end"}
FIELDS |= {"type": "label", "time_unit": "unit"}

_SIDES = "start", "start time", "end", "end time"
_BY_POSITION = 15  # of starts with at most these points, the leftmost wins
_NAMED = 40  # the points of a heading that is a known name in full


class Columns:
    """Gives each meaning that a recipe leaves open to the column with the most points for it."""

    def __init__(self, table: Table, recipe: Recipe, denied: Collection[str]) -> None:
        self.table, self.recipe, self.denied = table, recipe, denied
        self.traits = traits_of(table.columns)
        self.chosen = set(recipe.columns.values())
        self.reserved: set[str] = set()  # the headings of likely labels

    def has(self, heading: Heading, condition: str) -> bool:
        """Tell whether a column meets a condition."""
        return meets(self.traits[heading.text], condition)

    def of(self, *meanings: str) -> list[Heading]:
        """List the columns that have one of some meanings."""
        return self.table.headed(self.recipe.having(*meanings))

    def free(self, condition: str = "") -> list[Heading]:
        """List the columns that have no meaning yet, and meet a condition."""
        taken = {*self.recipe.columns, *self.reserved}
        return [h for h in self.table.columns if h.text not in taken and self.has(h, condition)]

    def points(self, meaning: str, heading: Heading) -> float:
        """Score a column for a meaning."""
        return ruling(RULES["points"][meaning], self.traits[heading.text], 0)

    def note(self, **tests: object) -> None:
        """Give every column the traits that hold for the whole table."""
        for own in self.traits.values():
            own |= those(**tests)

    def take(self, meaning: str, among: Sequence[Heading], score: Callable | None = None) -> bool:
        """Give a meaning its best column, asking if several are as good; say if it has one."""
        side = meaning.removesuffix(" time")
        scores = [score(h) if score else self.points(meaning, h) for h in among]
        if not self.of(meaning) and side not in self.denied and max(scores, default=0) > 0:
            best = [h for h, points in zip(among, scores, strict=True) if points == max(scores)]
            best.sort(key=lambda h: -len(h.values) * (meaning == "equipment"))
            if best[1:] and not self._any_will_do(meaning, best):
                field = {each: name for name, each in FIELDS.items()}.get(side, meaning)
                self.table.ask_which(field, best)
            self.recipe.columns[best[0].text] = meaning
        return bool(self.of(meaning))

    def _any_will_do(self, meaning: str, rivals: list[Heading]) -> bool:
        if meaning == "equipment":  # a number and a name for the same machines, or a constant
            pairs = pd.DataFrame({h.position: self.table[h] for h in rivals}).drop_duplicates()
            return 1 < len(pairs) == pairs.nunique().replace(1, len(pairs)).min()
        if meaning.startswith("start") and self.points("start", rivals[0]) <= _BY_POSITION:
            return True
        return meaning == "cause" or all(h.values == rivals[0].values for h in rivals)

    def choose_times(self, lives: bool) -> None:
        """Find the starts, ends and lengths. `lives` says that there is a censoring flag."""
        self.note(lives=lives and not any(self.has(h, "both_ends") for h in self.table.columns))
        for side in "start", "end":
            self._choose_side(side)
        self.note(dated=self.of(*_SIDES))
        for meaning in "uptime", "downtime":
            self._choose_length(meaning)
        if self.of("uptime"):
            # Starts with ends say more than running times do, and starts alone say less.
            lasting = self.of("start") and self.of("end", "end time")
            wanted = "uptime" in self.chosen or (lives and not self.of("downtime"))
            for heading in self.of(*(["uptime"] if lasting and not wanted else _SIDES)):
                del self.recipe.columns[heading.text]
        if self.of("uptime") and not self.of("downtime"):
            for meaning in "uptime at most", "age at entry", "count":
                self.take(meaning, self.free())
        for heading in self.of("end", "end time") if "end" not in self.chosen else ():
            if self.has(heading, "intended") and self.points("end", heading) < _BY_POSITION:
                self.recipe.columns[heading.text] = "unused"
                if not self.of("downtime", "end"):
                    self.table.doubt("planning_dates", column=heading.text)

    def _choose_side(self, side: str) -> None:
        """Find when rows begin or end: whole date-times, dates with times of day, or numbers."""
        clock, dates = f"{side} time", self.free("is_date")
        for heading in self.of(side):
            if self.has(heading, "daytime !is_date beside_is_date"):
                self.recipe.columns[heading.text] = clock
        # A number under the field's own name is a whole time, whatever dates stand beside it.
        # So is one under a synonym, unless it could be the time of day to a date.
        numbers = self.free("!is_date !is_clock !daytime|!beside_is_date")
        strict = any(self.points(side, h) >= 35 for h in dates)
        named = [h for h in numbers if self.points(side, h) >= _NAMED]
        own = "own_failed_at|own_restored_at"
        whole = own if strict else f"{own}|is_number {own}|!lives"
        sure = [heading for heading in named if self.has(heading, whole)]
        if not self.of(side, clock) and self.take(side, sure):
            return

        def with_a_time(date: Heading) -> float:
            paired = any(stem_of(h) == stem_of(date) for h in self.free("is_clock"))
            points = self.points(side, date)
            return points and points + 8 * (paired or self.has(date, "timed"))

        if not self.of(side) and max((self.points(side, h) for h in dates), default=0) <= 10:
            self._join_date_parts(side)
        self.take(side, dates, with_a_time)
        date = next(iter(self.of(side)), None)

        def partner(heading: Heading) -> float:
            if date is None:
                return self.points(side, heading)
            # In any language, a date's time of day follows it and shares a word with it.
            akin = stem_of(heading) & stem_of(date) or self.has(heading, "time_again")
            follows = heading.position == date.position + 1 and akin
            points = self.points(side, heading) or bool(follows and self.has(heading, "time_alone"))
            return points and points + 30 * (stem_of(heading) == stem_of(date))

        split = date and self.recipe.units.get(date.text) in DATE_PARTS
        untimed = date and (split or self.has(date, "is_date !timed"))
        untimed = untimed and "the hour" not in self.recipe.units.values()
        if untimed or (not date and any(self.has(h, "is_date|year") for h in self.of("start"))):
            if not self.take(clock, self.free("daytime !is_date"), partner):
                self.take(side, named)
        elif not date:
            self.take(side, self.free("when !lives"))

    def _join_date_parts(self, side: str) -> None:
        """Take a date from columns of year, month, day and perhaps hour and minute."""
        groups: dict[str, dict[str, Heading]] = {}
        for part in DATE_PARTS:
            word, of_side = part.removeprefix("the "), "end" if side == "end" else "!end"
            for heading in self.free(f"{word} is_number|is_text {of_side}"):
                stem = pattern("headings", word).sub("", heading.words).strip()
                groups.setdefault(stem, {}).setdefault(part, heading)
        for parts in groups.values():
            size = next(n for n, part in enumerate([*DATE_PARTS, ""]) if part not in parts)
            for part in DATE_PARTS[:size] if size > 2 and not self.of(side) else ():
                self.recipe.columns[parts[part].text] = side
                self.recipe.units[parts[part].text] = part

    def _choose_length(self, meaning: str) -> None:
        """Of columns that differ only in their unit take the finest, or add minutes to hours."""
        fitting = [h for h in self.free() if self.points(meaning, h)]
        seconds = {h: SECONDS.get(find_unit(unit_in(h)) or "", 0) for h in fitting}
        for coarse, fine in permutations(seconds, 2):
            twins = seconds[coarse] > seconds[fine] > 0 and stem_of(coarse) == stem_of(fine)
            if not twins or self.points(meaning, fine) < self.points(meaning, coarse):
                continue
            whole = not (numbers_of(coarse) % 1).any() and (numbers_of(fine) < 60).all()
            if (seconds[coarse], seconds[fine]) == (3600, 60) and whole and not self.of(meaning):
                self.recipe.columns |= dict.fromkeys([coarse.text, fine.text], meaning)
            fitting = [h for h in fitting if h is not coarse]
        self.take(meaning, fitting)

    def choose_units(self) -> None:
        """Find the columns that hold units, and the units that the headings state."""
        for heading in self.free("unit_column|named_time_unit"):
            if not (self.has(heading, "named_time_unit") or heading.holds_units()):
                continue
            # It belongs to the numbers that it is named after, or else follows.
            before = [h for h in self.free("is_number") if h.position == heading.position - 1]
            self.take("downtime", [] if self.of("uptime") else before, lambda heading: 1)
            owners = [h for h in self.of("uptime", "downtime") if heading.is_unit_of(h)]
            meaning = f"{self.recipe.columns[owners[0].text]} unit" if owners else "unit"
            follows = [h.position + 1 for h in self.of("downtime")] == [heading.position]
            if follows or not self.of(meaning):
                self.recipe.columns |= dict.fromkeys(self.recipe.having(meaning), "unused")
                self.recipe.columns[heading.text] = meaning
        for heading in self.table.columns:
            meaning = self.recipe.columns.get(heading.text, "")
            if meaning.startswith(("uptime", "downtime", "age")) and not meaning.endswith("unit"):
                self.recipe.units.setdefault(heading.text, _unit_of_length(heading, meaning))
            elif heading.kind == "date" and heading.remark in ("date", "UTC"):
                self.recipe.units.setdefault(heading.text, heading.remark)
            elif not meaning and self.has(heading, "span unit"):
                self.recipe.units.setdefault(heading.text, unit_in(heading))

    def choose_equipment(self, stages: Sequence[str]) -> None:
        """Find the column that names the equipment."""
        for heading in self.free() if stages else ():
            places = stage_positions([tidy_name(value) for value in heading.values[:100]], stages)
            self.traits[heading.text] |= those(staged=2 * places.count(-1) < len(places))
        self.take("equipment", self.free())

    def choose_lives(self) -> bool:
        """Take a date of fitting and one of failure or removal as a life, if no fitting repeats."""
        fitted, times = self.free("is_date fitted"), self.of(*_SIDES, "uptime", "downtime")
        if len(fitted) != 1 or len(times) != 1 or times[0].kind != "date" or "start" in self.chosen:
            return False
        keys = pd.concat([self.table[h] for h in (*self.of("equipment"), *fitted)], axis=1)
        if self.of("equipment") and keys.duplicated().any():
            return False
        self.recipe.columns |= {fitted[0].text: "start", times[0].text: "end"}
        return True

    def ask(self, flagged: bool) -> None:
        """Ask what a column is where its heading leaves the meaning of the whole log open."""
        times = self.of(*_SIDES, "uptime", "downtime")
        texts = [heading.text for heading in times]
        meanings = {self.recipe.columns[text] for text in texts}
        if not times or {"end", "uptime", "downtime"} & {*self.chosen, *self.denied}:
            return
        first, answers = times[0], dict[str, dict[str, str]]()
        others = [h.text for h in self.free("is_date !unrelated !intended !paper_start !start")]
        if others and meanings <= {"start", "start time"} and not flagged:
            ends = {f"{quoted(text)} is when it ended": {"restored_at": text} for text in others}
            problem = self.table.say("which_end", texts=listed(others))
            self.table.ask(problem, "columns", ends | {"the log does not say": {"restored_at": ""}})
        a_clock = flagged or is_serial(first) or "start" in self.chosen
        if meanings == {"downtime"} and self.has(first, "!down !lost !labour") and not flagged:
            answers["repair times"] = {"downtime": first.text}
            answers["running times"] = {"uptime": first.text}
        elif meanings == {"start"} and self.has(first, "bare_number") and not a_clock:
            answers["running times, each from zero"] = {"uptime": first.text}
            answers["readings of one clock"] = {"failed_at": first.text}
        elif meanings == {"uptime", "downtime"} and all(self.has(h, "two_sided") for h in times):
            up, down = self.of("uptime")[0].text, self.of("downtime")[0].text
            answers["times of day"] = {"failed_at": down, "restored_at": up}
            answers["durations"] = {"uptime": up, "downtime": down}
        if answers:
            problem = self.table.say("which_times", texts=listed(texts), what=" or ".join(answers))
            self.table.ask(problem, "columns", {f"they are {k}": v for k, v in answers.items()})


def _unit_of_length(heading: Heading, meaning: str) -> str:
    if re.match("h+:m", heading.remark.lower()):
        return "h"
    if heading.remark.lower().startswith("mm:s"):
        return "mm:ss"
    written = f"{heading.words} {heading.values[:1]}"
    worn = [unit for unit in sorted(cells("wear")) if re.search(rf"(?<![a-z]){unit}\b", written)]
    if meaning != "downtime" and not unit_in(heading):
        return worn[0] if worn else ""
    # Over cells with their own units a remark says nothing; over bare numbers it is refused.
    return unit_in(heading) or (heading.remark if heading.kind == "number" else "")
