"""Process flow diagrams: machines on a grid, joined by pipes."""

import math
from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise
from typing import Any, Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from reliabkit.diagrams import _canvas, _graphviz
from reliabkit.diagrams._canvas import NARROW, text_size, wrap, write
from reliabkit.diagrams._flow_items import Item
from reliabkit.diagrams._pipes import STEP, Lattice

_STREAM_POINTS = 9
_TITLE_HEIGHT = 0.24
_GROUND: dict[str, Any] = {"facecolor": "#F3F0E8", "edgecolor": "none", "zorder": 0}
_RANKING = 'rankdir=LR; nodesep=0.5; ranksep=0.5; node [shape=box, label="", width=0.5, height=0.5]'
_Stream = tuple[int, int, str]


def flow_diagram(
    streams: Iterable[Sequence[str]],
    *,
    direction: Literal["LR", "TB"] = "LR",
    equipment: Mapping[str, str] | None = None,
    units: Mapping[str, tuple[int, int]] | None = None,
    groups: Mapping[str, Iterable[str]] | None = None,
    positions: Mapping[str, tuple[float, float]] | None = None,
) -> Figure:
    """Draw machines, or plain boxes, joined by pipes.

    Parameters
    ----------
    streams
        ``(source, target)`` or ``(source, target, label)``. Text may hold ``$maths$``.
    direction
        Left to right, or top to bottom. A line too wide for a phone goes on in the next row, as
        text does, and one with branches is turned downwards.
    equipment
        The symbol of each machine: see `draw_equipment`. Any other name is then a material, such
        as the feed, and is written in italics. Without this, every name is a box.
    units
        How many units of a machine run, and how many are spare. Spares are dashed.
    groups
        Names to put on a shaded ground, under a title.
    positions
        Each name's ``(column, row)``, with rows counted downwards, in place of the automatic
        layout. Halves are allowed. Four columns fit a phone.

    Examples
    --------
    >>> fig = flow_diagram([("Reactor", "Stripper", "urea solution"), ("Stripper", "Reactor")])
    >>> sorted(text.get_text() for text in fig.axes[0].texts)[:2]
    ['Reactor', 'Stripper']
    """
    if hasattr(streams, "itertuples"):
        streams = streams.itertuples(index=False)
    elif isinstance(streams, Mapping):
        raise ValueError("give the streams as a list of (source, target), not as a mapping")
    given = [(stream,) if isinstance(stream, str) else tuple(stream) for stream in streams]
    if not given or any(len(stream) not in (2, 3) for stream in given):
        raise ValueError("give one or more streams, each (source, target) or with a label too")
    if direction not in ("LR", "TB"):
        raise ValueError(f"direction must be 'LR' or 'TB', not {direction!r}")
    names = list(dict.fromkeys(name for stream in given for name in stream[:2]))
    members = {title: list(listed) for title, listed in (groups or {}).items()}
    grouped = [name for listed in members.values() for name in listed]
    for name in [*(equipment or ()), *(units or ()), *(positions or ()), *grouped]:
        if name not in names:
            raise ValueError(f"no stream leads to or from {name!r}")
    if positions and (unplaced := [name for name in names if name not in positions]):
        raise ValueError(f"positions gives no place for {unplaced[0]!r}")
    items = {name: _item(name, equipment, units or {}) for name in names}
    edges = [
        (names.index(s[0]), names.index(s[1]), wrap("".join(map(str, s[2:])), 10)) for s in given
    ]
    pitch, _ = _spacing(list(items.values()), edges)
    places = (
        np.array([positions[name] for name in names], dtype=float)
        if positions
        else _automatic_places(len(names), edges, direction, max(2, int((NARROW + 1) / pitch)))
    )
    level = {end for a, b, _ in edges if places[a, 1] == places[b, 1] for end in (a, b)}
    for position, item in enumerate(items.values()):
        item.side_by_side = position not in level
    pitch, gap = _spacing(list(items.values()), edges)
    _settle(list(items.values()), places, pitch, gap + (_TITLE_HEIGHT + 0.05) * bool(members))
    return _draw(items, edges, members)


def _item(name: str, equipment: Mapping[str, str] | None, units: Mapping[str, Any]) -> Item:
    plain = "box" if name in units else "step" if equipment is None else "stream"
    return Item(str(name), (equipment or {}).get(name, plain), *units.get(name, (1, 0)))


def _spacing(items: list[Item], edges: list[_Stream]) -> tuple[float, float]:
    """Return the distance between columns, and the gap between rows, that the words need."""
    width, height = np.max([text_size(label, _STREAM_POINTS) for _, _, label in edges], axis=0)
    body = max(np.ptp(item.rectangles()[0, ::2]) for item in items)
    widest = max(np.ptp(item.rectangles()[:, ::2]) for item in items)
    return max(body + max(0.4, width + 0.2), widest + 0.2), 0.4 + height * bool(width)


def _automatic_places(count: int, edges: list[_Stream], direction: str, fit: int) -> np.ndarray:
    """Let Graphviz rank the items along the flow, and order those of one rank."""
    along, across = _graphviz.places("dot", _RANKING, count, [edge[:2] for edge in edges]).T
    ranks = np.unique(along, return_inverse=True)[1]
    lanes = np.floor(2 * (across.max() - across) + 0.5) / 2
    if ranks.max() + 1 == count:  # a single line, perhaps with bypasses and recycles
        lanes = np.zeros(count)
        if direction == "LR":
            per_row = math.ceil(count / math.ceil(count / fit))
            return np.column_stack([ranks % per_row, ranks // per_row])
    level = direction == "LR" and ranks.max() < fit
    return np.column_stack([ranks, lanes] if level else [lanes, ranks])


def _settle(items: list[Item], places: np.ndarray, pitch: float, gap: float) -> None:
    """Turn columns and rows into inches. Each row goes as high as those above it allow."""
    spans = np.array([(item.rectangles()[-1, 1], item.rectangles()[0, 3]) for item in items])
    rows, heights = places[:, 1], np.zeros(len(items))
    for row in np.unique(rows):
        here, above = rows == row, rows < row
        room = (spans[here, 1].max() + gap - spans[above, 0]) * np.minimum(row - rows[above], 1)
        heights[here] = (heights[above] - room).min(initial=0)
    for item, x, y in zip(items, places[:, 0] * pitch, heights, strict=True):
        item.centre = np.round(np.array([x, y]) / STEP) * STEP


def _draw(items: dict[str, Item], edges: list[_Stream], groups: dict[str, list[str]]) -> Figure:
    listed = list(items.values())
    grounds = [
        (title, ground)
        for title, names in groups.items()
        for ground in _grounds(title, [items[name] for name in names], listed)
    ]
    titles = [
        (left, top - _TITLE_HEIGHT, left + _title_width(title), top)
        for title, (left, _, _, top) in grounds
    ]
    taken = np.vstack([*(item.rectangles() for item in listed), *titles])
    lattice = Lattice(taken)
    # Short pipes go first, so that the long ones are those that go round.
    lengths = [abs(listed[a].centre - listed[b].centre).sum().round(3) for a, b, _ in edges]
    pipes = {}
    for position in np.argsort(lengths, kind="stable"):
        source, target, label = edges[position]
        outlets, inlets = listed[source].ports(), listed[target].ports()
        ends = (outlets[1:2], inlets[:1]) if source == target else (outlets, inlets)
        # A labelled pipe shares no header with its source's others, so the label is plainly its.
        pipes[position] = lattice.lay(-1 - position if label else source, target, *ends)
    drawn = np.concatenate([taken.reshape(-1, 2), *pipes.values()])
    fig, axes = _canvas.canvas(list(drawn.min(0) - 0.1), list(drawn.max(0) + 0.1))
    for item in listed:
        item.draw(axes)
    for position, (_, _, label) in enumerate(edges):
        _canvas.line(axes, *pipes[position])
        _canvas.arrowhead(axes, *pipes[position][-2:])
        if label:
            others = [pipe for other, pipe in pipes.items() if other != position]
            taken = np.vstack([taken, _label_pipe(axes, label, pipes[position], others, taken)])
    for title, ground in grounds:
        low, high = ground.reshape(2, 2)
        _canvas.box(axes, (low + high) / 2, high - low, 0.08, **_GROUND)
        corner = low[0] + 0.06, high[1] - 0.05
        write(axes, corner, title, _STREAM_POINTS, ha="left", va="top", weight="bold")
    return fig


def _label_pipe(
    axes: Axes, label: str, pipe: np.ndarray, others: list[np.ndarray], taken: np.ndarray
) -> np.ndarray:
    """Write beside the run of a pipe where the words cover least, and return their rectangle."""
    half = np.array(text_size(label, _STREAM_POINTS)) / 2
    runs = [np.sort(pair, axis=0).ravel() for p in [pipe, *others] for pair in pairwise(p)]
    obstacles = np.vstack([taken, np.array(runs) + [-0.02, -0.02, 0.02, 0.02]])
    options: list[tuple[float, int, np.ndarray]] = []
    for start, end in pairwise(pipe):
        aside = np.sign(abs(end - start).round(6))[::-1] * (half + 0.04)
        for share, side in [(s, side) for s in (0.5, 0.75, 0.25) for side in (1, -1)]:
            on_pipe = start + share * (end - start)
            low, high = on_pipe + side * aside - half, on_pipe + side * aside + half
            sides = np.minimum(obstacles[:, 2:], high) - np.maximum(obstacles[:, :2], low)
            covered = np.maximum(sides, 0).prod(axis=1).sum()
            on_a_run = (obstacles[:, :2] < on_pipe) & (on_pipe < obstacles[:, 2:])
            # A label on a header that several pipes share would not say which it names.
            cost = 300 * covered + on_a_run.all(axis=1).sum() - 0.1 * abs(end - start).sum()
            options.append((round(cost, 3), len(options), np.concatenate([low, high])))
    best = min(options, key=lambda option: option[:2])[2]
    write(axes, best[:2] + half, label, _STREAM_POINTS, style="italic", color=_canvas.LINE)
    return best


def _title_width(title: str) -> float:
    return 1.16 * text_size(title, _STREAM_POINTS)[0] + 0.12  # bold letters are wider


def _grounds(title: str, members: list[Item], everything: list[Item]) -> list[np.ndarray]:
    """Return one rectangle round a group, or one for each row if that would take in a stranger."""
    corners = np.concatenate([item.rectangles().reshape(-1, 2) for item in members])
    low, high = corners.min(axis=0) - 0.07, corners.max(axis=0) + (0.07, _TITLE_HEIGHT + 0.1)
    # Extra room for the title goes to the left, which leaves the way down to the machine free.
    low[0] = min(low[0], high[0] - _title_width(title))
    inside = sum(((low < item.centre) & (item.centre < high)).all() for item in everything)
    heights = sorted({item.centre[1] for item in members})
    if inside == len(members) or len(heights) == 1:
        return [np.concatenate([low, high])]
    rows = [[item for item in members if item.centre[1] == height] for height in heights]
    return [ground for row in rows for ground in _grounds(title, row, everything)]
