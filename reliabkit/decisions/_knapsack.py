"""The multiple-choice knapsack: one option from each group, for the most value within budgets.

Put any prices on the budgets. Each option then has a *regret*, by which its value net of its
priced costs falls short of the best in its group, and a selection is worth at most a fixed
ceiling less its regrets. So dynamic programming need only keep partial selections of small
regret, and widen that allowance until it covers the gap between the ceiling and the best
selection found. The prices decide how quick this is, never what it returns.

The prices are Lagrange multipliers. See Kellerer, Pferschy and Pisinger, Knapsack Problems (2004),
chapter 11.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from reliabkit._common.rates import Floats
from reliabkit.errors import TooLargeError

Positions = NDArray[np.intp]

ROUNDING = 1e-12  # relative, so that costs of 0.1 and 0.2 fit a budget of 0.3
_MOST_AT_A_STEP = 10_000_000
_MOST_IN_ALL = 200_000_000
_MOST_COMPARED = 5_000
_BLOCK = 250


def best_selection(
    values: Sequence[Floats], costs: Sequence[Floats], budgets: Floats
) -> list[int] | None:
    """Give the position of the best option in each group, or None if no selection fits.

    ``values[g]`` is finite, or minus infinity for an option that may not be taken. ``costs[g]`` has
    a row for each option and a column for each budget, and is not negative. Ties go to the
    selection that takes least of the first budget.
    """
    allowed = list(map(np.isfinite, values))
    if not all(map(np.any, allowed)):
        return None
    cheapest = np.array([cost[own].min(axis=0) for cost, own in zip(costs, allowed, strict=True)])
    room = budgets * (1 + ROUNDING) - cheapest.sum(axis=0)
    extra = [cost - least for cost, least in zip(costs, cheapest, strict=True)]
    fits = [(cost <= room).all(axis=1) for cost in extra]
    usable = [np.flatnonzero(own & fit) for own, fit in zip(allowed, fits, strict=True)]
    if not all(map(len, usable)):
        return None
    extra = [cost[kept] for cost, kept in zip(extra, usable, strict=True)]
    gains = [value[kept] - value[kept].min() for value, kept in zip(values, usable, strict=True)]
    room = np.minimum(room, sum(cost.max(axis=0) for cost in extra) * (1 + ROUNDING))

    prices = _prices(gains, extra, room)
    net = [gain - cost @ prices for gain, cost in zip(gains, extra, strict=True)]
    regrets = [worth.max() - worth for worth in net]
    ceiling = sum(worth.max() for worth in net) + prices @ room
    widest = sum(regret.max() for regret in regrets)
    noise = ROUNDING * (abs(ceiling) + widest)
    allowance = noise
    while True:
        found = _search(gains, extra, regrets, room, allowance + noise)
        gap = ceiling - found[0] if found else np.inf
        if min(gap, widest) <= allowance:
            break
        allowance = min(gap, 4 * allowance if allowance > noise else 1e-7 * widest + noise)
    return found and [int(kept[at]) for kept, at in zip(usable, found[1], strict=True)]


def _prices(gains: list[Floats], costs: list[Floats], room: Floats) -> Floats:
    """Price the budgets by the problem in which options may be taken in part."""
    from scipy import optimize, sparse

    favourites = sum(cost[gain.argmax()] for gain, cost in zip(gains, costs, strict=True))
    scale, units = max(gain.max() for gain in gains), np.where(room > 0, room, 1)
    if scale == 0 or np.all(favourites <= room):
        return np.zeros(len(room))
    group = np.repeat(np.arange(len(gains)), [len(gain) for gain in gains])
    relaxed = optimize.linprog(
        -np.concatenate(gains) / scale,
        A_ub=(np.concatenate(costs) / units).T,
        b_ub=room / units,
        A_eq=sparse.csr_array((np.ones(len(group)), (group, np.arange(len(group))))),
        b_eq=np.ones(len(gains)),
    )
    if not relaxed.success:
        return np.zeros(len(room))
    return np.maximum(-relaxed.ineqlin.marginals, 0) * scale / units


def _search(
    gains: list[Floats], costs: list[Floats], regrets: list[Floats], room: Floats, allowance: float
) -> tuple[float, list[int]] | None:
    """Find the best selection among those whose regrets add up to no more than the allowance."""
    total, spent, regretted = np.zeros(1), np.zeros((1, len(room))), np.zeros(1)
    trail, work = [], 0
    for gain, cost, regret in zip(gains, costs, regrets, strict=True):
        near = np.flatnonzero(regret <= allowance)
        work += len(total) * len(near)
        if len(total) * len(near) > _MOST_AT_A_STEP or work > _MOST_IN_ALL:
            raise TooLargeError(
                "too many choices are almost equally good for the best to be proved; round the "
                "costs to fewer digits, or offer fewer choices"
            )
        parent, option = np.nonzero(regretted[:, None] + regret[near] <= allowance)
        option = near[option]
        total, spent = total[parent] + gain[option], spent[parent] + cost[option]
        kept = np.flatnonzero((spent <= room).all(axis=1))
        if not len(kept):
            return None
        kept = kept[_undominated(total[kept], spent[kept])]
        total, spent, parent, option = total[kept], spent[kept], parent[kept], option[kept]
        regretted = regretted[parent] + regret[option]
        trail.append((parent.astype(np.int32), option.astype(np.int32)))
    at, chosen = 0, []
    for parents, options in reversed(trail):
        chosen.append(int(options[at]))
        at = parents[at]
    return float(total[0]), chosen[::-1]


def _undominated(total: Floats, spent: Floats) -> Positions:
    """List, best first, the partial selections that no other beats on value and every cost."""
    order = np.lexsort((*spent.T[::-1], -total))
    if spent.shape[1] == 1:
        least = np.minimum.accumulate(spent[order, 0])
        return order[np.r_[True, least[1:] < least[:-1]]]
    order = order[np.sort(np.unique(spent[order], axis=0, return_index=True)[1])]
    if len(order) > _MOST_COMPARED:  # comparing all pairs would cost more than it saves
        return order
    kept = order[:0]
    for block in np.array_split(order, len(order) // _BLOCK + 1):
        rivals = np.r_[kept, block]
        beats = np.ones((len(block), len(rivals)), dtype=bool)
        for cost in spent.T:
            beats &= cost[rivals] <= cost[block, None]
        kept = np.r_[kept, block[~np.tril(beats, len(kept) - 1).any(axis=1)]]
    return kept
