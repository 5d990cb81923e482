"""The joint states and transitions of a plant, enumerated with arrays.

Stages that compete for crews are not independent, so the plant is one Markov chain whose state
lists each stage's number of failed units. A state's number is that list read as the digits of a
mixed-radix number, so a failure or repair adds or subtracts a fixed stride. See the primer
"Standby and crews".
"""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property, reduce
from itertools import compress
from typing import Any

import numpy as np

from reliabkit import errors
from reliabkit._common import limits
from reliabkit.markov._plant.production import Outputs
from reliabkit.markov._solvers.process import Process, rate_matrix
from reliabkit.markov._stage import levels
from reliabkit.markov._stage.ladder import Balance, stop_balance
from reliabkit.markov.chain import Chain
from reliabkit.markov.stage import Stage

ESTIMATE = " With shared crews, long_run() estimates the long-run measures to a stated error."


class Joint:
    """A plant's states, numbered: a grid of levels, then under "pause" the stops of each stage.

    Under "pause" the grid holds the up levels only. `stops` chooses what follows it: "each"
    down state, "one" absorbing state for them all, or "none", which gives the plant as seen in
    operating time, since a stop ends with its stage at its last up level and the rest unchanged.
    Every repair is taken as exponential.
    """

    def __init__(
        self, stages: Sequence[Stage], crews: int | None, while_down: str, stops: str = "each"
    ) -> None:
        self.stages, self.crews, self.while_down = stages, crews, while_down
        self.stops = stops if while_down == "pause" else "none"
        self.shape = [s.down_level if while_down == "pause" else s.units + 1 for s in stages]
        self.grid = math.prod(self.shape)
        self.depths = [levels.last_level(s, "pause") - s.down_level + 1 for s in stages]
        each = sum(self.grid // n * depth for n, depth in zip(self.shape, self.depths, strict=True))
        extra = {"each": each, "one": 1, "none": 0}
        self.size = self.grid + extra[self.stops]
        if self.size > limits.MAX_STATES:
            count = f"{self.size:,}" if self.size < 10**15 else f"1e{math.log10(self.size):.0f}"
            raise errors.TooLargeError(
                f"this needs {count} states of the plant, and the limit is "
                f"{limits.MAX_STATES:,}. {limits.NO_ENUMERATION}" + (ESTIMATE if crews else "")
            )

    def _levels(self) -> Iterator[tuple[Stage, np.ndarray, int]]:
        """Yield each stage, its level in every grid state, and the stride between its levels."""
        stride = self.grid
        for stage, count in zip(self.stages, self.shape, strict=True):
            stride //= count
            cycle = np.repeat(np.arange(count, dtype=np.int16), stride)
            yield stage, np.tile(cycle, self.grid // len(cycle)), stride

    def _edges(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, list[Any]]:
        """List sources, targets and, for each transition, its place in a short table of rates."""
        table: list[Any] = []
        edges = []

        def add(source: np.ndarray, target: Any, rates: Sequence[Any], choice: Any = 0) -> None:
            edges.append(np.broadcast_arrays(source, target, np.int32(len(table)) + choice))
            table.extend(rates)

        free = None if self.crews is None else np.full(self.grid, min(self.crews, 2**30))
        next_stop, everywhere = self.grid, np.arange(self.grid)
        for (stage, level, stride), count in zip(self._levels(), self.shape, strict=True):
            failures, repairs, _, shock, _ = levels.moves(stage, self.while_down)
            if count > 1:
                rising = np.flatnonzero(level < count - 1)
                add(rising, rising + stride, failures, level[rising])
                served = level
                if free is not None:
                    busy = np.minimum(np.minimum(level, min(stage.crews, count)), free)
                    free -= busy
                    # With b crews at work a stage is repaired as it would be, alone, at level b.
                    served = level * busy if stage.repair_rates else busy
                falling = np.flatnonzero(served)
                add(falling, falling - stride, repairs, served[falling] - 1)
            brink = np.flatnonzero(level == count - 1)
            if self.stops == "one":
                add(brink, self.grid, [failures[count - 1]])
            elif self.stops == "each":
                above = brink
                for depth, repair in enumerate(repairs[count - 1 :]):
                    below, above = above, np.arange(next_stop, next_stop + len(brink))
                    next_stop += len(brink)
                    if not depth:
                        add(below, above, [failures[count - 1]])
                    add(above, below, [repair])
            if shock is not None:
                at_brink = everywhere + (count - 1 - level) * np.int64(stride)
                if self.stops == "one":
                    add(everywhere, self.grid, [shock])
                elif self.stops == "each":
                    add(everywhere, above[np.searchsorted(brink, at_brink)], [shock])
                else:
                    struck = np.flatnonzero(level < count - 1)
                    add(struck, at_brink[struck], [shock])
        source, target, choice = (
            np.concatenate([np.zeros(0, dtype=int), *(e[k] for e in edges)], dtype=np.int32)
            for k in range(3)
        )
        return source, target, choice, table

    @cached_property
    def up(self) -> np.ndarray:
        """A mask of the up states."""
        up = np.arange(self.size) < self.grid
        if self.while_down == "run":
            for stage, level, _ in self._levels():
                up &= level < stage.down_level
        return up

    @cached_property
    def process(self) -> Process:
        """The numeric chain, without labels."""
        source, target, choice, table = self._edges()
        rates = rate_matrix(self.size, source, target, np.array(table, dtype=float)[choice])
        start = np.zeros(self.size)
        start[0] = 1
        return Process(rates, start, self.up)

    def chain(self) -> Chain:
        """Build the chain whose states are tuples of levels."""
        grid = np.column_stack([level for _, level, _ in self._levels()])
        blocks = [grid]
        for i, count in enumerate(self.shape if self.stops == "each" else ()):
            for depth in range(self.depths[i]):
                blocks.append(grid[grid[:, i] == count - 1])
                blocks[-1][:, i] += depth + 1
        failed = np.concatenate(blocks)
        states = list(zip(*failed.T.tolist(), strict=True))
        reduced = self.up & (failed >= list(map(levels.first_reduced, self.stages))).any(axis=1)
        source, target, choice, table = self._edges()
        order = np.argsort(source, kind="stable")
        moves = zip(*(part[order].tolist() for part in (source, target, choice)), strict=True)
        return Chain(
            ((states[i], states[j], table[rate]) for i, j, rate in moves),
            up=compress(states, self.up),
            reduced=compress(states, reduced),
            states=states,
        )

    def balances(self) -> list[Balance]:
        """Give each stage's balance from the plant in operating time ("pause", stops "none")."""
        found = []
        for stage, level, _ in self._levels():
            at_brink = self.process.limit[level == stage.down_level - 1].sum()
            with np.errstate(divide="ignore"):  # a stage may never be repaired
                found.append(stop_balance(levels.moves(stage, "pause").as_floats(), at_brink))
        return found

    def down_chances(self) -> list[float]:
        """Give each stage's long-run probability of being down ("run")."""
        limit = self.process.limit
        return [limit[level >= stage.down_level].sum() for stage, level, _ in self._levels()]

    def outputs(self) -> Outputs:
        """Give the chance of each output while up, and of each stage holding the plant to it."""
        limit = self.process.limit[: self.grid] * self.up[: self.grid]
        limit = limit / (limit.sum() or 1)

        def by_stage() -> Iterator[np.ndarray]:
            for stage, level, _ in self._levels():
                yield np.array(levels.outputs(stage) + [0.0] * stage.needed)[level]

        least = reduce(np.minimum, by_stage())
        values, which = np.unique(least, return_inverse=True)
        holding = [np.bincount(which, limit * (own == least)) for own in by_stage()]
        chances = zip(values.tolist(), np.bincount(which, limit).tolist(), strict=True)
        return Outputs({x: p for x, p in chances if x > 0}, np.transpose(holding)[values > 0])
