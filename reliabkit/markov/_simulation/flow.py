"""What flows through a plant's trains and tanks, given what each stage can deliver.

Tanks cut the plant into *sections*. A section can deliver the least of its banks, and a bank the
sum of share times output over its *lanes*: its trains, or the one lane of the stages in no train.
A section runs at that capacity, but no faster than its supply if the tank before it is empty, and
no faster than its outlet if the tank after it is full. This is the continuous-flow line of
Gershwin, Manufacturing Systems Engineering (1994), with failures that go by the calendar.

Arrays have a column for each history.
"""

from collections.abc import Sequence

import numpy as np

from reliabkit._common.rates import Floats
from reliabkit.markov._plant import trains
from reliabkit.markov.stage import Stage


class Flow:
    """The lanes, banks and tanks of one plant."""

    def __init__(self, stages: Sequence[Stage], hour: float) -> None:
        tanks = [stage for stage in stages if stage.tank_hours]
        self.sizes = hour * np.array([stage.tank_hours for stage in tanks], float)
        self.boosts = np.array([1.0 + stage.catch_up for stage in tanks] + [1.0])
        ends = np.array([bool(stage.tank_hours) for stage in stages])
        self.section = np.cumsum(ends) - ends
        # The first lanes and banks are those of the stages in no train, one for each section.
        self.lane, self.bank = self.section.copy(), self.section.copy()
        self.share, self.lanes = np.ones(len(stages)), len(self.boosts)
        self._banks: list[tuple[int, slice, Floats]] = []
        for bank in trains.banks(stages):
            if stages[bank[0].members[0]].train:
                for lane, (share, members) in enumerate(bank, self.lanes):
                    self.lane[members], self.share[members] = lane, share
                    self.bank[members] = len(self.boosts) + len(self._banks)
                lanes = slice(self.lanes, self.lanes + len(bank))
                shares = np.array([train.share for train in bank])
                self._banks.append((self.section[members[0]], lanes, shares))
                self.lanes += len(bank)

    def capacities(
        self, count: int, history: np.ndarray, stage: np.ndarray, made: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """Give what each lane, bank and section can deliver, from the stages that are not whole."""
        lanes = np.ones((self.lanes, count))
        np.minimum.at(lanes.reshape(-1), self.lane[stage] * count + history, made)
        if not self._banks:
            return lanes, lanes, lanes
        sections = lanes[: len(self.boosts)].copy()
        banks = [*lanes[: len(self.boosts)]]
        for section, own, shares in self._banks:
            banks.append(np.minimum(shares @ lanes[own], 1).round(12))
            sections[section] = np.minimum(sections[section], banks[-1])
        return lanes, np.array(banks), sections

    def rates(self, capacities: Floats, stored: Floats) -> tuple[Floats, np.ndarray]:
        """Give the rate of each section, and the section that limits the plant's output."""
        rates, limit = capacities * self.boosts[:, None], np.zeros(capacities.shape[1], int)
        for tank in range(len(self.sizes)):
            starved = (stored[tank] <= 0) & (rates[tank] < rates[tank + 1])
            rates[tank + 1] = np.where(starved, rates[tank], rates[tank + 1])
            limit = np.where(starved, limit, tank + 1)
        for tank in reversed(range(len(self.sizes))):
            blocked = (stored[tank] >= self.sizes[tank]) & (rates[tank] > rates[tank + 1])
            rates[tank] = np.where(blocked, rates[tank + 1], rates[tank])
        return rates, limit

    def time_to_limit(self, rates: Floats, stored: Floats) -> Floats:
        """Give the time until each tank is full or empty."""
        net = rates[:-1] - rates[1:]
        ahead = np.where(net > 0, self.sizes[:, None] - stored, -stored)
        return np.divide(ahead, net, out=np.full(net.shape, np.inf), where=net != 0)

    def fill(self, rates: Floats, stored: Floats, elapsed: Floats, reached: np.ndarray) -> Floats:
        """Give the tanks' later contents. Those that `reached` a limit are set just at it."""
        net, sizes = rates[:-1] - rates[1:], self.sizes[:, None]
        return np.where(reached, sizes * (net > 0), np.clip(stored + net * elapsed, 0, sizes))
