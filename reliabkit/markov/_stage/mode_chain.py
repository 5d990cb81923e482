"""The long run of a stage whose several crews repair several modes, each in an exponential time.

A state is the number of failed units together with the modes that are under repair. A unit's mode
does not matter while it waits, so it may be drawn when a crew takes it up, which keeps the chain
small. This is the method of phases; see the primer on general repair times.
"""

import math
from collections import Counter
from itertools import combinations_with_replacement

import numpy as np

from reliabkit._common.rates import Floats
from reliabkit.markov._stage.levels import Moves, Units, has_no_memory, modes
from reliabkit.markov.chain import Chain

_MOST_STATES = 2_000

_State = tuple[int, tuple[int, ...]]  # the level, and the modes under repair, in order


def reaches(stage: Units) -> bool:
    """Tell whether a stage has such a chain, of a size that is quick to solve."""
    if not (stage.modes and all(has_no_memory(mode.shape, mode.cv) for mode in stage.modes)):
        return False
    crews = min(stage.crews, stage.units)
    return stage.units * math.comb(crews + len(stage.modes) - 1, crews) <= _MOST_STATES


def weights(unit: Moves, stage: Units, load: float) -> Floats:
    """Give the share of time at each level. `unit` holds the moves at a failure rate of one."""
    own, top = [mode for mode in modes(stage) if mode.share], len(unit.failures)
    transitions = []

    def add(source: _State, level: int, busy: tuple[int, ...], rate: float) -> None:
        """Move to a level, where every free crew takes up a waiting unit."""
        starts = min(level, stage.crews) - len(busy)
        for new in combinations_with_replacement(range(len(own)), starts) if rate else ():
            chance = math.factorial(starts) * math.prod(
                own[m].share ** n / math.factorial(n) for m, n in Counter(new).items()
            )
            transitions.append((source, (level, tuple(sorted(busy + new))), rate * chance))

    for level in range(top + 1):
        for busy in combinations_with_replacement(range(len(own)), min(level, stage.crews)):
            if level < (unit.down if unit.pauses else top):
                add((level, busy), level + 1, busy, load * unit.failures[level])
                add((level, busy), top, busy, load * float(unit.shock or 0))
            for i, mode in enumerate(busy):
                add((level, busy), level - 1, busy[:i] + busy[i + 1 :], 1 / own[mode].length)
    shares = Chain(transitions, up=[(0, ())]).steady_state()
    level_of = [level for level, _ in shares.index]
    return np.bincount(level_of, shares.to_numpy(), top + 1).astype(float)
