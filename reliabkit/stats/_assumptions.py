"""Tests of a constant rate, for every equipment at once.

Both tests rest on one fact: when the rate is constant, the shares of the total exposure that
have been used up at each event are independent and uniform. Taking spells in time order tests
for a trend (Laplace); starting them all together tests their distribution (total time on test).
"""

import numpy as np
import pandas as pd
from scipy import special

from reliabkit._common.doubts import Caveat
from reliabkit.markov.plant import Plant
from reliabkit.markov.stage import Stage
from reliabkit.stats._evidence import POOLED, Record
from reliabkit.stats._timeline import Flags, Floats, Integers, Spells

SIGNIFICANCE = 0.01
_FEWEST_POINTS = 4
# A huge log makes any departure significant. This one is about a Weibull shape of 1.06.
_NEGLIGIBLE = 0.02
_NAMES_LISTED = 3

_MEANINGS = {
    ("repair", -1): "Repair times are not exponential for {}: they vary more, with a few long "
    "repairs among many short ones. Limits that assume exponential times (delta, log-odds, "
    "exact F) are too narrow; the default method widens them, but may still fall short.",
    ("repair", 1): "Repair times are not exponential for {}: they are more regular. The limits "
    "are then wider than they need be.",
    ("running", -1): "Running times are not exponential for {}: they vary more, as with early "
    "failures or a mix of good and bad units. A constant rate misstates the chance of "
    "surviving a mission, and the limits may be too narrow.",
    ("running", 1): "Running times are not exponential for {}: they are more regular, as with "
    "wear-out. A constant failure rate misstates the chance of surviving a mission.",
    ("trend", 1): "Failures are becoming more frequent for {}. Figures averaged over the whole "
    "log flatter the present; analyse its recent part alone.",
    ("trend", -1): "Failures are becoming less frequent for {}. Figures averaged over the whole "
    "log understate the present; analyse its recent part alone.",
}


def assess(
    record: Record, plant: Plant | None, significance: float = SIGNIFICANCE
) -> tuple[pd.DataFrame, list[str]]:
    """Return each equipment's statistics, and a sentence for each assumption that fails."""
    names = list(record.totals.index)
    count = len(names)
    ranked = {"running": _shortest_first(record.up), "repair": _shortest_first(record.down)}
    sums = {kind: _time_on_test(spells, count) for kind, spells in ranked.items()}
    sums["trend"] = _laplace(record.up, count)
    scatter = {"running": record.up.scatter(count), "repair": record.down.scatter(count)}
    pooling = plant is None and count > 1
    if pooling:
        names.append(POOLED)
        for kind, spells in ("running", record.up.pooled()), ("repair", record.down.pooled()):
            sums[kind] = np.hstack([sums[kind], _time_on_test(ranked[kind].pooled(), 1)])
            scatter[kind] = np.append(scatter[kind], spells.scatter(1))
        sums["trend"] = np.hstack([sums["trend"], sums["trend"].sum(1, keepdims=True)])

    columns, warnings = {}, list[str]()
    for kind, (excess, points) in sums.items():
        points = np.where(points >= _FEWEST_POINTS, points, np.nan)
        # Scatter alone would set off Laplace's test, so it is allowed for (Lewis and Robinson).
        spread = np.maximum(scatter["running"], 1) if kind == "trend" else 1
        z = excess / np.sqrt(spread * points / 12)
        p = 2 * special.ndtr(-np.abs(z))
        if kind == "trend":
            columns["trend_z"] = z
        else:
            columns[f"{kind}_cv"] = np.where(np.isnan(z), np.nan, np.sqrt(scatter[kind]))
        columns[f"{kind}_p"] = p

        threshold = np.full(len(names), significance / max(np.isfinite(p[:count]).sum(), 1))
        threshold[count:] = significance
        fails = (p < threshold) & (np.abs(excess / points) > _NEGLIGIBLE)
        for sign in -1, 1:
            rows = np.flatnonzero(fails & (np.sign(z) == sign)).tolist()
            if rows:
                whole = pooling and rows[-1] == count
                who = "the equipment taken together" if whole else _list([names[i] for i in rows])
                caveat = Caveat(_MEANINGS[kind, sign].format(who))
                warnings.append(caveat.about(kind, (names[i] for i in rows)))
                if kind != "trend" and plant is not None:
                    warnings += _standby_caveat(kind, [plant.stages[i] for i in rows], plant)
    return pd.DataFrame(columns, index=pd.Index(names, name="equipment")), warnings


def _standby_caveat(kind: str, stages: list[Stage], plant: Plant) -> list[str]:
    """Single units in series feel only the means; spares and queues feel the whole law."""
    if kind == "repair":
        stages = [stage for stage in stages if stage.repair_distribution == "exponential"]
    affected = [stage.name for stage in stages if stage.units > 1 or plant.crews is not None]
    if not affected:
        return []
    caveat = Caveat(
        f"With spare units or shared crews, availability itself can depend on the shape of the "
        f"{kind} times of {_list(affected)}, which the estimate and its limits do not allow for."
    )
    return [caveat.about(f"{kind} shape", affected)]


def _list(names: list[str]) -> str:
    listed = ", ".join(map(repr, names[:_NAMES_LISTED]))
    more = len(names) - _NAMES_LISTED
    return f"{listed} and {more:,} more" if more > 0 else listed


def _laplace(spells: Spells, owners: int) -> Floats:
    order = np.argsort(spells.owner, kind="stable")
    events = spells.complete & ~np.isnan(spells.ended)
    return _uniform_excess(spells.owner[order], spells.duration[order], events[order], owners)


def _shortest_first(spells: Spells) -> Spells:
    # The bits of a float that is not negative sort as it does. The spare one puts a censored
    # spell after a complete one of its length, far more quickly than lexsort would.
    keys = spells.duration.view(np.uint64) << np.uint64(1) | ~spells.complete
    return spells.take(np.argsort(keys))


def _time_on_test(spells: Spells, owners: int) -> Floats:
    """For spells that come shortest first."""
    order = np.argsort(spells.owner.astype(np.min_scalar_type(owners)), kind="stable")
    owner, duration = spells.owner[order], spells.duration[order]
    at_risk = np.cumsum(np.bincount(owner, minlength=owners))[owner] - np.arange(len(owner))
    gaps = np.where(np.diff(owner, prepend=-1) > 0, duration, np.diff(duration, prepend=0))
    return _uniform_excess(owner, at_risk * gaps, spells.complete[order], owners)


def _uniform_excess(owner: Integers, exposure: Floats, event: Flags, owners: int) -> Floats:
    """For rows sorted by owner: the sum of (share used at each event - 1/2), and their number."""
    total = np.bincount(owner, exposure, owners)
    share = exposure / np.where(total > 0, total, np.inf)[owner]
    each = np.bincount(owner, share, owners)
    used = np.cumsum(share) - (np.cumsum(each) - each)[owner]
    # An event that ends the record has used everything, by construction.
    counted = event & (np.diff(owner, append=owners) == 0) & (total[owner] > 0)
    return np.array(
        [np.bincount(owner, (used - 0.5) * counted, owners), np.bincount(owner, counted, owners)]
    )
