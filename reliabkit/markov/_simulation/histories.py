"""Play out many histories of a plant by the calendar, side by side.

Between two events nothing changes but the contents of the tanks, which rise or fall steadily. So
each step finds the next event of every history at once (a chance to fail, the end of a job, a
tank that fills or empties, the end of a restart), adds up what is lost until then, and applies it.
This is discrete-event simulation: see the primer on Monte Carlo simulation, or Law, Simulation
Modeling and Analysis, chapter 1. The histories are independent, which is what the errors rest on.
"""

from collections import Counter
from typing import Any, NamedTuple

import numpy as np

from reliabkit import errors
from reliabkit._common.rates import Floats
from reliabkit.markov._plant import production, trains
from reliabkit.markov._simulation.chances import Chances
from reliabkit.markov._simulation.jobs import Damage, Jobs
from reliabkit.markov._simulation.precision import GROUPS, Totals
from reliabkit.markov._simulation.tables import Tables

# Work is counted, and not timed, so that a seed gives the same result on any machine. A step
# costs one unit for each job, more for each history, and a fixed amount for calling NumPy.
MOST_EFFORT = 2e8
_PER_STEP = 3_000
MOST_HISTORIES = 100 * GROUPS


class Tally(NamedTuple):
    """Totals over a group of histories."""

    length: Any
    down: Any  # time
    lost: Any  # time at full output
    stops: Any
    stage_stops: Any  # whether or not the plant was down already
    spent: Floats  # time in each cell, while the plant was not paused
    waited: Floats  # the same, times the crews that the stage was short of
    entered: Floats  # arrivals in each cell from below
    stop_time: Floats  # by stage


class Histories:
    """Histories that start with every unit working, each at its own time on the calendar."""

    def __init__(self, tables: Tables, starts: Floats, rng: np.random.Generator) -> None:
        self.tables, self.count = tables, len(starts)
        self._jobs, self._chances = Jobs(tables, starts), Chances(tables, self.count, rng)
        self._stored = np.repeat(tables.flow.sizes[:, None], self.count, axis=1)
        self._restart = np.zeros(self.count)  # the time that it still needs
        self._culprit = np.zeros(self.count, int)  # the stage that made it necessary
        self._was_up = np.ones(self.count, bool)
        self._group = np.arange(self.count) % GROUPS
        self.first_breakdown, self.clock = np.full(self.count, np.inf), np.zeros(self.count)
        self.effort = 0
        self.start_counting()

    def start_counting(self, *, detailed: bool = False) -> None:
        """Set the totals to zero. If they are `detailed`, they say which stages were at fault."""
        self._detailed, stages = detailed, len(self.tables.units)
        self._totals = np.zeros((5, self.count))
        self._length, self.down, self.lost, self.stops, self._stage_stops = self._totals
        self._spent, self._waited, self._entered = np.zeros((3, GROUPS * len(self.tables.output)))
        self._stop_time = np.zeros(GROUPS * stages)
        self.stopped_by, self._slowed_by = np.zeros((2, stages))
        self._time_at: Counter[float] = Counter()  # at each output between none and full

    def advance(self, span: Any) -> None:
        """Run every history on by a length of time, which may be its own."""
        ahead = np.zeros(self.count) + span
        self._length += ahead
        while ahead.any():
            ahead -= self._step(ahead)

    def batch(self) -> tuple[Totals, float]:
        """Run on, and give the totals and the share of the allowed work that is spent."""
        self.advance(self.tables.span)
        return self.tally(), self.effort / MOST_EFFORT

    def _step(self, ahead: Floats) -> Floats:
        """Take each history to its next event, at most so far `ahead`, and say how far that was."""
        tables, flow, jobs = self.tables, self.tables.flow, self._jobs
        self.effort += _PER_STEP + tables.step_effort * self.count + len(jobs)
        damage = jobs.damage()
        capacities = flow.capacities(self.count, damage.history, damage.stage, damage.made)
        rates, limit = flow.rates(capacities[2], self._stored)
        by_plan = self._held_by_plan(damage, capacities[2], limit)
        broken, elapsed = (rates[-1] == 0) & ~by_plan, ahead.copy()
        restarting = (self._restart > 0) & (rates[-1] > 0)
        if restarting.any():
            held = np.vstack([capacities[2][:-1], capacities[2][-1] * ~restarting])
            rates = flow.rates(held, self._stored)[0]
            elapsed = np.where(restarting, np.minimum(elapsed, self._restart), elapsed)
        output = rates[-1]
        paused = (output == 0) & tables.pauses
        wanted, crews = jobs.crews(damage, paused)
        active, speed, needs = jobs.under_way(damage, crews)
        owner = damage.history[damage.entry_of_job[active]]

        np.minimum.at(elapsed, owner, needs)
        wait = np.where(paused, np.inf, self._chances.waits)
        elapsed = np.minimum(elapsed, wait)
        if len(flow.sizes):
            until = flow.time_to_limit(rates, self._stored)
            elapsed = np.minimum(elapsed, until.min(axis=0))
            self._stored = flow.fill(rates, self._stored, elapsed, until <= elapsed)

        self._count(output, broken, elapsed)
        if self._detailed:
            self._count_cells(damage, wanted - crews, elapsed, paused)
            self._blame(damage, capacities, limit, by_plan, restarting, output, elapsed)
        if tables.restart:  # a planned stop makes a restart needless
            self._restart = np.where(restarting, self._restart - elapsed, tables.restart * broken)
        self._chances.waits -= elapsed * ~paused
        new: list[np.ndarray] = []
        if len(due := np.flatnonzero(wait <= elapsed)):
            new, *struck = jobs.failures(damage, due, self._chances)
            if self._detailed:
                self._count_arrivals(*struck)
        worked = elapsed[owner]
        jobs.move_on(active, speed * worked, needs <= worked, new)
        return elapsed

    def _held_by_plan(self, damage: Damage, sections: Floats, limit: np.ndarray) -> np.ndarray:
        """Mark the histories whose output planned work alone would hold as low as it is."""
        if not damage.away.any():
            return np.zeros(self.count, bool)
        made = self.tables.output[self.tables.first_cell[damage.stage] + damage.away]
        planned = self.tables.flow.capacities(self.count, damage.history, damage.stage, made)[2]
        return (planned <= sections)[limit, np.arange(self.count)]

    def _count(self, output: Floats, broken: np.ndarray, elapsed: Floats) -> None:
        # Jobs that end together by the calendar may be a rounding error apart.
        down, lasts = output == 0, elapsed > self.tables.instant
        self.lost += (1 - output) * elapsed
        self.down += down * elapsed
        self.stops += down & lasts & self._was_up
        self._was_up = (lasts & ~down) | (~lasts & self._was_up)
        now = np.flatnonzero(broken & lasts)
        self.first_breakdown[now] = np.minimum(self.first_breakdown[now], self.clock[now])
        self.clock += elapsed

    def _count_cells(
        self, damage: Damage, short: np.ndarray, elapsed: Floats, paused: np.ndarray
    ) -> None:
        tables, group = self.tables, self._group[damage.history]
        running = (elapsed * ~paused)[damage.history]
        cells = group * len(tables.output) + damage.cell
        np.add.at(self._spent, cells, running)
        np.add.at(self._waited, cells, running * short)
        down = np.flatnonzero(damage.made == 0)
        stages = group[down] * len(tables.units) + damage.stage[down]
        np.add.at(self._stop_time, stages, elapsed[damage.history[down]])

    def _count_arrivals(self, history: np.ndarray, before: np.ndarray, after: np.ndarray) -> None:
        output = self.tables.output
        np.add.at(self._entered, self._group[history] * len(output) + after, 1.0)
        self._stage_stops[history] += (output[before] > 0) & (output[after] == 0)

    def _blame(
        self,
        damage: Damage,
        capacities: tuple[Floats, Floats, Floats],
        limit: np.ndarray,
        by_plan: np.ndarray,
        restarting: np.ndarray,
        output: Floats,
        elapsed: Floats,
    ) -> None:
        """Share each loss among the stages that hold the output down, planned work first."""
        flow, (lanes, banks, sections) = self.tables.flow, capacities
        losing = np.flatnonzero(((output < 1) & ~restarting)[damage.history])
        history, stage, made = damage.history[losing], damage.stage[losing], damage.made[losing]
        binds = (flow.section[stage] == limit[history]) & (made == lanes[flow.lane[stage], history])
        binds &= banks[flow.bank[stage], history] == sections[limit[history], history]
        weight = binds * flow.share[stage] * (1 - made + trains.TRACE)
        weight[damage.away[losing] & by_plan[history]] /= trains.TRACE
        total = np.bincount(history, weight)[history]
        loss = ((1 - output) * elapsed)[history] * weight / np.where(total > 0, total, 1)
        stopped = output[history] == 0
        np.add.at(self.stopped_by, stage, loss * stopped)
        np.add.at(self._slowed_by, stage, loss * ~stopped)
        if self.tables.restart:
            self._culprit[history[binds & stopped]] = stage[binds & stopped]
            np.add.at(self.stopped_by, self._culprit[restarting], elapsed[restarting])
        if len(slow := np.flatnonzero((output > 0) & (output < 1))):
            values, which = np.unique(output[slow].round(12), return_inverse=True)
            times = np.bincount(which, elapsed[slow])
            self._time_at.update(dict(zip(values.tolist(), times, strict=True)))

    def tally(self) -> Tally:
        """Give the totals, with a row for each group."""
        totals: list[Any] = [np.bincount(self._group, own) for own in self._totals]
        details = self._spent, self._waited, self._entered, self._stop_time
        tally = Tally(*totals, *(own.reshape(GROUPS, -1).copy() for own in details))
        whole = self.tables.first_cell  # a whole stage has no job, so its time is what is left
        running = tally.length - tally.down * self.tables.pauses
        tally.spent[:, whole] += running[:, None] - np.add.reduceat(tally.spent, whole, axis=1)
        return tally._replace(spent=np.maximum(tally.spent, 0))

    def outputs(self, tally: Tally) -> production.Outputs:
        """Give what the plant made while it was up, scaled to the loss of these totals."""
        up, slowed = tally.length - tally.down, max(tally.lost - tally.down, 0)
        scale = slowed / (up * sum((1 - x) * time for x, time in self._time_at.items()) or 1)
        chances = {x: float(scale * time) for x, time in sorted(self._time_at.items())}
        rest = 1 - sum(time for x, time in chances.items() if x < 1)
        chances[1.0] = rest if rest > 1e-9 else 0.0
        return production.Outputs(chances, [self._slowed_by] * len(chances))


def effort_per_time(tables: Tables) -> float:
    """Guess the work of following one history for a unit of time."""
    return 2.5 * tables.pace * (tables.step_effort + tables.usual_jobs)


def least_effort(tables: Tables) -> float:
    """Guess the work of running in the fewest histories that give an error."""
    return tables.run_in * (2.5 * tables.pace * _PER_STEP + GROUPS * effort_per_time(tables))


def affordable_count(tables: Tables, effort: float, most: int = MOST_HISTORIES) -> int:
    """Give as many histories as can be run in, and some way on, with a fraction of the `effort`."""
    if least_effort(tables) > MOST_EFFORT:
        raise errors.AccuracyError(
            "the plant cannot be simulated: too many failures come within its longest repair, or "
            "while a tank or a queue for crews settles; leave out the briefest failures, or "
            "drop the shared crews"
        )
    each = effort_per_time(tables) * (tables.run_in + tables.span)
    return int(np.clip(effort / 4 / each // GROUPS * GROUPS, GROUPS, most))


def settled(
    tables: Tables, rng: np.random.Generator, effort: float = MOST_EFFORT, *, detailed: bool = True
) -> Histories:
    """Give histories that have forgotten their start, and stand anywhere on the calendar."""
    count = affordable_count(tables, effort)
    starts = tables.first.max() + 10_000 * tables.every.max() * rng.random(count)
    histories = Histories(tables, starts, rng)
    histories.advance(tables.run_in)
    histories.start_counting(detailed=detailed)
    return histories
