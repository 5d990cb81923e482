"""The exact long run of independent stages in trains, and of failures that only cut the output.

Under "run" with crews of their own the stages are independent, so each part of the plant has a
distribution of output. Parts in series deliver the least of their outputs. Trains in parallel
deliver the sum of share times output, at most 1, whose distribution is a convolution. This is the
universal generating function of Lisnianski and Levitin, Multi-State System Reliability (2003).

Each part also carries, for each of its outputs, the blame that falls on each of its stages.
"""

import math
from collections.abc import Sequence
from functools import lru_cache
from itertools import groupby
from typing import NamedTuple

import numpy as np

from reliabkit import errors
from reliabkit._common.rates import Floats
from reliabkit.markov._plant import production
from reliabkit.markov._stage import levels, one_stage
from reliabkit.markov._stage.ladder import Measures
from reliabkit.markov.stage import Stage

TRACE = 1e-12  # of blame on a whole train, so that shares which add up to under 1 have an owner
_MOST_NUMBERS = 5_000_000


class Train(NamedTuple):
    """The share of full output that a train delivers, and the positions of its stages."""

    share: float
    members: list[int]


def implies_running(stages: Sequence[Stage]) -> str | None:
    """Name the first column, if any, that keeps the rest of the plant going during a failure."""
    for stage in stages:
        if stage.train or stage.tank_hours:
            return "train" if stage.train else "tank_hours"
        if levels.derates(stage):
            return "output_when_failed"
    return None


def banks(stages: Sequence[Stage]) -> list[list[Train]]:
    """Arrange the stages as banks in series. A stage outside any train is a bank by itself."""
    found = []
    for in_trains, rows in groupby(range(len(stages)), lambda i: bool(stages[i].train)):
        if not in_trains:
            found += [[Train(1.0, [i])] for i in rows]
            continue
        members: dict[str | None, list[int]] = {}
        for i in rows:
            members.setdefault(stages[i].train, []).append(i)
        found.append([Train(_share([stages[i] for i in own]), own) for own in members.values()])
    return found


def _share(train: Sequence[Stage]) -> float:
    shares = {stage.train_share for stage in train} - {None}
    if len(shares) != 1:
        raise ValueError(
            f"the train {train[0].train!r} that begins at {train[0].name!r} needs one train_share, "
            f"and has {len(shares) or 'none'}; a stage outside any train ends the trains before it"
        )
    return levels.unrounded(shares.pop())


def best_output(stages: Sequence[Stage], *, catching_up: bool = True) -> float:
    """Give the share of full output that the plant makes with nothing failed."""
    made = [levels.outputs(stage)[0] if stage.output_share else 1.0 for stage in stages]
    best = boost = 1.0
    for bank in reversed(banks(stages)):
        if (last := stages[bank[-1].members[-1]]).tank_hours and catching_up:
            boost = 1 + last.catch_up
        best = min(best, boost * sum(t.share * min(made[i] for i in t.members) for t in bank))
    return round(best, 12)


class _Part(NamedTuple):
    """A stage, a train, a bank or the plant."""

    outputs: Floats  # rising from zero
    chances: Floats
    blame: Floats  # a row of weights for each output, and a column for each of its stages
    stops: float  # per unit time


def solve(stages: Sequence[Stage]) -> production.Solution:
    """Give the measures, the stages' parts in the downtime, and the output while up."""
    arranged = banks(stages)
    plant = _series([_bank(stages, bank) for bank in arranged])
    blame = plant.blame[:, np.argsort([i for bank in arranged for t in bank for i in t.members])]
    up, made = float(plant.chances[1:].sum()), plant.outputs[1:].tolist()
    measures = Measures(min(up, 1.0), plant.chances[0], plant.stops).as_floats()
    while_up = zip(made, (plant.chances[1:] / (up or 1)).tolist(), strict=True)
    return production.Solution(measures, blame[0], production.Outputs(dict(while_up), blame[1:]))


def _bank(stages: Sequence[Stage], bank: Sequence[Train]) -> _Part:
    if not (first := stages[bank[0].members[0]]).train:
        return _stage(first)
    return _parallel([_series([_stage(stages[i]) for i in t.members]) for t in bank], bank)


@lru_cache(maxsize=4096)
def _stage(stage: Stage) -> _Part:
    odds, stops = map(float, one_stage.balance(stage, "run"))
    up, made, modes = 1 / (1 + odds), levels.outputs(stage), levels.modes(stage)
    down = odds * up if odds < 1 else 1 - up
    left = [min(mode.output, made[0]) for mode in modes]
    outputs, which = np.unique([0, *made, *left], return_inverse=True)
    shares = [up * share for share in one_stage.up_shares(stage, "run")]
    chances = np.bincount(which, [0, *shares, *(down * m.share * m.length for m in modes)])
    stopping = sum(mode.share for mode in modes if not mode.output)
    return _Part(outputs, chances.astype(float), np.ones((len(outputs), 1)), up * stops * stopping)


def _series(parts: Sequence[_Part]) -> _Part:
    made, shares = [part.outputs for part in parts], [part.chances for part in parts]
    least, holding = production.of_independent(made, shares)
    outputs, blames = np.array(list(least)), []
    for part, held in zip(parts, holding.T, strict=True):
        rows = np.minimum(np.searchsorted(part.outputs, outputs), len(part.outputs) - 1)
        blames.append(held[:, None] * _as_shares(part.blame)[rows])
    stops = _critical([part.stops for part in parts], [part.chances[1:].sum() for part in parts])
    return _Part(outputs, np.array(list(least.values())), np.hstack(blames), stops)


def _parallel(parts: Sequence[_Part], bank: Sequence[Train]) -> _Part:
    """Add one train at a time. A train's blame is in proportion to the output that it lacks."""
    outputs, chances, blame = np.zeros(1), np.ones(1), np.zeros((1, 0))
    for part, (share, _) in zip(parts, bank, strict=True):
        width = blame.shape[1] + part.blame.shape[1]
        if len(outputs) * len(part.outputs) * width > _MOST_NUMBERS:
            raise errors.TooLargeError(
                "the trains can make too many different outputs to list; long_run() estimates the "
                "long-run measures to a stated error"
            )
        sums = np.minimum(np.add.outer(outputs, share * part.outputs).ravel(), 1)
        own = (share * (1 - part.outputs + TRACE) * part.chances)[:, None] * _as_shares(part.blame)
        pairs = np.hstack([np.kron(blame, part.chances[:, None]), np.kron(chances[:, None], own)])
        _, first, which = np.unique(sums.round(12), return_index=True, return_inverse=True)
        chances = np.bincount(which, np.kron(chances, part.chances)).astype(float)
        outputs, blame = sums[first], np.zeros((len(first), width))
        np.add.at(blame, which, pairs)
    stops = _critical([part.stops for part in parts], [part.chances[0] for part in parts])
    return _Part(outputs.round(12), chances, blame, stops)


def _critical(stops: Sequence[float], chances: Sequence[float]) -> float:
    """Add up each part's stops, times the chance that all the others leave it to decide."""
    together = math.prod(chances)
    return together and together * sum(n / p for n, p in zip(stops, chances, strict=True))


def _as_shares(blame: Floats) -> Floats:
    totals = blame.sum(axis=1, keepdims=True)
    return blame / np.where(totals > 0, totals, 1)
