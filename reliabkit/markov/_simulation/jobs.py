"""The work in hand in many histories of one plant: repairs, and the calendar of planned work.

All jobs stand in one list, ordered by history, then by stage, then by age. That is also the order
in which crews are handed out. Whole stages have no job, so an event costs about the same however
many stages there are. The exception is a stage with planned work, whose first job never ends: it
counts down to the next turn, and names the unit that is away.
"""

from typing import NamedTuple

import numpy as np

from reliabkit._common.rates import Floats
from reliabkit.markov._simulation.chances import Chances
from reliabkit.markov._simulation.tables import Tables

_CALENDAR, _NO_UNIT = -1, -1  # the kind of a job that is no repair, and its unit between rounds


class Damage(NamedTuple):
    """An entry for each stage that has a job, in each history."""

    history: np.ndarray
    stage: np.ndarray
    failed: np.ndarray  # units
    away: np.ndarray  # whether a unit is away for planned work
    cell: np.ndarray
    made: Floats  # the share of full output that it can deliver
    first_job: np.ndarray
    entry_of_job: np.ndarray


class Jobs:
    """The list of jobs, and the ways in which it changes."""

    def __init__(self, tables: Tables, starts: Floats) -> None:
        self._tables, self._count, self._stages = tables, len(starts), len(tables.units)
        history = np.repeat(np.arange(len(starts)), len(tables.watched))
        stage = np.tile(tables.watched, len(starts))
        self._owner, self._kind = history * self._stages + stage, np.full(len(stage), _CALENDAR)
        self._work, self._unit = np.full(len(stage), np.inf), np.full(len(stage), _NO_UNIT)
        self._out = np.zeros(len(starts) * self._stages, np.int16)  # all zero between uses
        planned = np.flatnonzero(tables.planned[stage])
        self._set_calendar(planned, stage[planned], starts[history[planned]])

    def __len__(self) -> int:
        return len(self._owner)

    def _set_calendar(self, jobs: np.ndarray, stage: np.ndarray, now: Floats) -> None:
        every, length = self._tables.every[stage], self._tables.planned_for[stage]
        since = now - self._tables.first[stage]
        turn, into_turn = np.divmod(since % every, length)
        away = (since >= 0) & (turn < self._tables.units[stage])
        self._unit[jobs] = np.where(away, turn, _NO_UNIT)
        to_next_round = np.where(since < 0, -since, every - since % every)
        self._work[jobs] = np.where(away, length - into_turn, to_next_round)

    def damage(self) -> Damage:
        """Sum up the jobs by stage."""
        tables, opens = self._tables, np.ones(len(self), bool)
        opens[1:] = self._owner[1:] != self._owner[:-1]
        first, entry = np.flatnonzero(opens), np.cumsum(opens) - 1
        owner, jobs = self._owner[first], np.bincount(entry)
        history = owner // self._stages
        stage = owner - history * self._stages
        failed, out, away = jobs, jobs, np.zeros(len(jobs), bool)
        if len(tables.watched):
            calendar = self._kind[first] == _CALENDAR
            failed, away = jobs - calendar, calendar & (self._unit[first] != _NO_UNIT)
            same_unit = np.bincount(entry, self._unit == self._unit[first][entry])
            out = failed + (away & (same_unit == 1))  # a unit may be both failed and away
        cell = tables.first_cell[stage] + out
        made = tables.output[cell]
        if tables.derates:
            newest = self._kind[first + jobs - 1]
            left = np.minimum(tables.output_left[newest], tables.output[cell - out])
            made = np.where((failed > 0) & ~away, np.maximum(made, left), made)
        return Damage(history, stage, failed, away, cell, made, first, entry)

    def crews(self, damage: Damage, paused: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Give the crews that each damaged stage wants, and those that it gets."""
        wanted = np.minimum(damage.failed, self._tables.crews[damage.stage])
        if self._tables.pauses:
            wanted *= ~paused[damage.history] | (damage.made == 0)
        if self._tables.shared_crews is None:
            return wanted, wanted
        asked = np.cumsum(wanted) - wanted
        before_history = np.full(self._count, asked[-1] if len(asked) else 0)
        np.minimum.at(before_history, damage.history, asked)
        free = self._tables.shared_crews - asked + before_history[damage.history]
        return wanted, np.minimum(wanted, np.maximum(free, 0))

    def under_way(self, damage: Damage, crews: np.ndarray) -> tuple[np.ndarray, Floats, Floats]:
        """Give the jobs being worked on, their speeds, and the time that each still needs."""
        entry, places = damage.entry_of_job, damage.first_job + crews
        if len(self._tables.watched):
            places += self._kind[damage.first_job] == _CALENDAR
        jobs = np.flatnonzero(np.arange(len(self)) < places[entry])
        speed = self._tables.speed[damage.cell[entry[jobs]]]
        if len(self._tables.watched):
            speed[self._kind[jobs] == _CALENDAR] = 1
        return jobs, speed, self._work[jobs] / speed

    def failures(
        self, damage: Damage, history: np.ndarray, chances: Chances
    ) -> tuple[list[np.ndarray], np.ndarray, np.ndarray, np.ndarray]:
        """Give these histories their next chance to fail.

        Returns the new jobs, and for each stage that was struck its history and its cells before
        and after.
        """
        tables = self._tables
        kind, mark, work = chances.take(history)
        stage, damaged = tables.stage_of[kind], self._owner[damage.first_job]
        owner = history * self._stages + stage
        self._out[damaged] = damage.cell - tables.first_cell[damage.stage]
        out = self._out[owner]
        self._out[damaged] = 0
        cell, working = tables.first_cell[stage] + out, tables.units[stage] - out
        mark, unit = mark - tables.shock[stage], out.astype(int)
        shocked = (mark < 0) & (working > 0)
        fails = (mark >= 0) & (mark < tables.failure_rate[cell])
        if len(own := np.flatnonzero(tables.planned[stage] & (mark >= 0))):
            # The mark picks a unit, and what is left of it says whether that unit is running.
            unit[own], rest = np.divmod(mark[own], tables.unit_rate[stage[own]])
            runs = rest * working[own] < tables.failure_rate[cell[own]]
            exists = unit[own] < tables.units[stage[own]]
            fails[own] = runs & exists & ~self._is_out(owner[own], unit[own])
        struck = np.flatnonzero(fails)
        new = [part.take(struck) for part in (owner, kind, work, unit)]
        if shocked.any():
            more = self._shock(owner[shocked], out[shocked], chances)
            new = [np.concatenate(parts) for parts in zip(new, more, strict=True)]
            struck = np.flatnonzero(fails | shocked)
        return new, history[struck], cell[struck], (cell + np.maximum(shocked * working, 1))[struck]

    def _is_out(self, owner: np.ndarray, unit: np.ndarray) -> np.ndarray:
        asked = np.full(self._count, -1)  # a history has one chance at a time
        asked[owner // self._stages] = np.arange(len(owner))
        at = asked[self._owner // self._stages]
        found = at[(at >= 0) & (owner[at] == self._owner) & (unit[at] == self._unit)]
        return np.bincount(found, minlength=len(owner)) > 0

    def _shock(self, owner: np.ndarray, out: np.ndarray, chances: Chances) -> list[np.ndarray]:
        """Fail every unit that is not out already."""
        stage, most = owner % self._stages, self._tables.units.max()
        planned = self._tables.planned[stage]
        spared = np.arange(most) < np.where(planned, 0, out)[:, None]
        at = np.minimum(np.searchsorted(owner, self._owner), len(owner) - 1)
        known = (owner[at] == self._owner) & planned[at] & (self._unit != _NO_UNIT)
        spared[at[known], self._unit[known]] = True
        row, unit = np.nonzero(~spared & (np.arange(most) < self._tables.units[stage][:, None]))
        return [owner[row], *chances.of_shock(stage[row]), unit]

    def move_on(
        self, jobs: np.ndarray, done: Floats, ended: np.ndarray, new: list[np.ndarray]
    ) -> None:
        """Take the work `done` off these jobs, close those that `ended`, and add the `new` ones."""
        tables, ended = self._tables, jobs.compress(ended)
        self._work[jobs] = np.maximum(self._work[jobs] - done, 0)
        if len(tables.watched) and len(turns := ended[self._kind[ended] == _CALENDAR]):
            stage, unit = self._owner[turns] % self._stages, self._unit[turns] + 1
            units, length = tables.units[stage], tables.planned_for[stage]
            self._unit[turns] = np.where(unit < units, unit, _NO_UNIT)
            self._work[turns] = np.where(unit < units, length, tables.every[stage] - units * length)
            ended = ended[self._kind[ended] != _CALENDAR]
        parts = [self._owner, self._kind, self._work, self._unit]
        if new:
            parts = [np.concatenate(pair) for pair in zip(parts, new, strict=True)]
        kept = np.ones(len(parts[0]), bool)
        kept[ended] = False
        order = np.flatnonzero(kept)
        order = order[np.argsort(parts[0][order], kind="stable")]
        self._owner, self._kind, self._work, self._unit = (part.take(order) for part in parts)
