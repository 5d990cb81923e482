"""Where a state diagram's states go.

Most down states of a plant hang from one working state. Graphviz lays out the rest, and each of
those leaves then takes the clearest direction round its parent, which keeps grids regular.
"""

import itertools
from collections import Counter
from collections.abc import Iterator, Mapping

import numpy as np

from reliabkit.diagrams import _graphviz

Link = tuple[int, int]

_SEEDS = 12
_DIRECTIONS = np.exp(2j * np.pi * np.arange(48) / 48)
_REACHES = np.array([1, 1.15, 1.3])[:, None]
_GROWTH = (1, 1.15, 1.3, 1.5, 1.8, 2.3, 3, 4)


def layouts(
    count: int, links: list[Link], spoke: float, width: float, fixed: Mapping[int, complex]
) -> Iterator[list[np.ndarray]]:
    """Yield ever roomier sets of layouts: each state's place in inches, as a complex number.

    The first set keeps the states' centres within `width`, and links about `spoke` long or more.
    State 0 comes top left.
    """
    degree = Counter(state for link in links for state in link)
    parents = {
        leaf: parent
        for link in links
        for leaf, parent in (link, link[::-1])
        if degree[leaf] == 1 < degree[parent] and leaf != 0 and leaf not in fixed
    }
    if max(degree.values(), default=0) <= 2 and not fixed:
        parents = {}
    core = [state for state in range(count) if state not in parents]
    inner = [(core.index(a), core.index(b)) for a, b in links if a in core and b in core]
    if fixed:
        if missing := [state for state in core if state not in fixed]:
            raise KeyError(missing[0])
        spots = np.array([fixed[state] for state in core])
    else:
        tries = [_squared_up(_neato(len(core), inner, seed), inner) for seed in range(_SEEDS)]
        spots = min(tries, key=lambda layout: _clutter(layout, inner))
        aligned = _aligned(spots.real) + 1j * _aligned(spots.imag)
        if len(set(aligned)) == len(core) and _clutter(aligned, inner) <= _clutter(spots, inner):
            spots = aligned
    most_leaves = max(Counter(parents.values()).values(), default=0)
    spoke *= 1.25 if most_leaves > 4 else 1.1 if most_leaves > 2 else 1
    apart = spoke * (1.2 if most_leaves == 0 else 1.7 if most_leaves <= 2 else 2.4)
    gaps = abs(spots[:, None] - spots)[np.triu_indices(len(spots), 1)]
    spots = spots * apart / (max(gaps.min(), 1e-3) if gaps.size else 1)
    turns = [spots] if fixed else [spots, -1j * spots.conj()]
    margins = (1.2 * spoke, 1.9 * spoke) if parents else (0,)
    for growth in _GROWTH:
        options = []
        for turned, margin, stretch in itertools.product(turns, margins, (1, 1.3)):
            room = max(growth * width - margin, spoke)
            across = min(growth, room / max(np.ptp(turned.real), 1e-9))
            down = min(1, 1.7 * width / max(np.ptp(turned.imag), 1e-9)) * stretch * growth**0.7
            places = np.full(count, np.nan, dtype=complex)
            places[core] = turned.real * across + 1j * turned.imag * down
            _hang_leaves(places, parents, links, spoke * growth**0.5, growth * width)
            options.append(places)
        yield options


def _hang_leaves(
    places: np.ndarray, parents: Mapping[int, int], links: list[Link], spoke: float, width: float
) -> None:
    middle = (np.nanmin(places.real) + np.nanmax(places.real)) / 2
    # The later passes let each leaf move, now that all its rivals are known.
    for leaf in sorted(parents, key=lambda leaf: (parents[leaf], leaf)) * 4:
        places[leaf] = np.nan
        tips = places[parents[leaf]] + spoke * _REACHES * _DIRECTIONS
        cost = _crowding(places, parents[leaf], links, tips.ravel()).reshape(tips.shape)
        # Short spokes, and the multiples of 45 degrees, look tidiest.
        cost *= np.where(np.arange(48) % 6, 1, 0.93) * _REACHES**2
        cost *= 1 + 30 * np.maximum(abs(tips.real - middle) - width / 2, 0)
        places[leaf] = tips.flat[np.argmin(cost.round(6))]
    for parent in set(parents.values()):
        leaves = sorted(leaf for leaf in parents if parents[leaf] == parent)
        clockwise = np.argsort(-np.angle((places[leaves] - places[parent]) * np.exp(-0.1j)))
        places[leaves] = places[leaves][clockwise]


def _neato(count: int, links: list[Link], seed: int) -> np.ndarray:
    settings = f'start=random{seed}; epsilon="1e-6"; maxiter=1000; node [shape=point, label=""]'
    return _graphviz.places("neato", settings, count, links) @ [1, 1j]


def _squared_up(spots: np.ndarray, links: list[Link]) -> np.ndarray:
    """Turn a layout so that its links follow the page's edges and it reads from the top left."""
    spots = spots - spots.mean()
    steps = np.array([spots[b] - spots[a] for a, b in links])
    grain = ((steps / abs(steps)) ** 4).sum() if links else 1
    if abs(grain) < 0.15 * len(links):
        grain = (spots**2).sum() ** 2
    spots = spots * np.exp(-0.25j * np.angle(grain))
    if np.ptp(spots.imag) > 1.02 * np.ptp(spots.real):
        spots = spots * 1j
    across = -spots.real if spots[0].real > 0 else spots.real
    up = -spots.imag if spots[0].imag < 0 else spots.imag
    return across + 1j * up


def _aligned(coordinates: np.ndarray) -> np.ndarray:
    """Put states that are nearly in line exactly in line."""
    order = np.argsort(coordinates)
    lines = np.empty(len(order), dtype=int)
    lines[order] = np.cumsum(np.diff(coordinates[order], prepend=-np.inf) > 0.2) - 1
    return np.asarray((np.bincount(lines, coordinates) / np.bincount(lines))[lines])


def _clutter(spots: np.ndarray, links: list[Link]) -> float:
    if len(links) < 2:
        return 0.0
    pairs = np.array(links)
    ends = spots[pairs]
    along = (ends[:, 1] - ends[:, 0]).conj()[:, None]
    sides = [(along * (ends[None, :, end] - ends[:, None, 0])).imag for end in (0, 1)]
    straddles = sides[0] * sides[1] < -1e-9
    distance = _to_segments(spots, ends)
    distance[pairs.T, np.arange(len(links))] = np.inf
    grazes = (np.maximum(0.3 - distance, 0) / 0.3).sum()
    return round((straddles & straddles.T).sum() / 2 + 6 * grazes, 1)


def _crowding(places: np.ndarray, parent: int, links: list[Link], tips: np.ndarray) -> np.ndarray:
    """Measure how hard all else would press on a leaf, and on the spoke to it, at each tip."""
    known = np.isfinite(places)
    pairs = np.array(links)
    ends = places[pairs[known[pairs].all(axis=1)]]
    others = places[known & (np.arange(len(places)) != parent)]
    spokes = np.column_stack([np.full(len(tips), places[parent]), tips])
    near = places[parent] + 0.6 * (tips - places[parent]) / abs(tips - places[parent])
    gaps = [
        abs(tips[:, None] - others) * 0.7,
        _to_segments(others, spokes).T,
        _to_segments(tips, ends),
        _to_segments(near, ends) * 0.9,
    ]
    return np.asarray(((np.hstack(gaps) + 0.01) ** -3).sum(axis=1))


def _to_segments(points: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """Return the distance from each point to each segment."""
    along = ends[:, 1] - ends[:, 0]
    offset = points[:, None] - ends[:, 0]
    return np.asarray(abs(offset - np.clip((offset / along).real, 0, 1) * along))
