"""The state diagram of a chain."""

from collections.abc import Hashable, Mapping
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from reliabkit._common.arguments import as_mapping
from reliabkit._common.style import ORANGE, VERMILION
from reliabkit.diagrams import _arrows, _canvas, _state_layout
from reliabkit.diagrams._canvas import NARROW, WORKING, text_size, wrap, write
from reliabkit.diagrams._model import Labels, as_chain, rate_latex, rates_by_pair, state_names
from reliabkit.markov.chain import Chain
from reliabkit.markov.plant import Plant

_MOST_STATES = 80
_MOST_IN_WORDS = 9
_STATE_POINTS, _RATE_POINTS, _KEY_POINTS = 9.5, 10, 9
_SMALLEST = 0.32
_KINDS: dict[str, dict[str, Any]] = {
    "full capacity": WORKING | {"rounding": _SMALLEST / 2},
    "reduced capacity": {
        "facecolor": "#FDF0CF",
        "edgecolor": ORANGE,
        "linestyle": (0, (2.5, 1)),
        "rounding": _SMALLEST / 2,
    },
    "down": {"facecolor": "#F8DCCB", "edgecolor": VERMILION, "rounding": 0},
}
_PENS: dict[str, dict[str, Any]] = {
    "failure": {"colour": "#B84A00"},
    "repair": {"colour": "#007A58", "dashed": True},
    "other": {"colour": _canvas.LINE},
}


def state_diagram(
    model: Chain | Plant,
    *,
    labels: Labels = None,
    positions: Mapping[Any, tuple[float, float]] | None = None,
) -> Figure:
    """Draw the states and rates of a chain, or of a plant's chain, of up to 80 states.

    Working states are round, and dashed at reduced capacity; down states are square. Each
    transition is an arrow with its rate beside it, and opposite transitions are two arcs. A
    failure, which leads further from the first state, is a solid orange arrow; a repair, which
    leads back, is green and dashed. A large diagram grows down the page, and widens only as far
    as its labels need.

    Parameters
    ----------
    labels
        A short name for each state, as a dict, a list or a function. Names given here may hold
        ``$maths$``. By default a small plant's states say which units have failed.
    positions
        ``(x, y)`` on any scale, in place of the automatic layout. A state with a single
        neighbour may be left out.

    Examples
    --------
    >>> from reliabkit import Chain
    >>> fig = state_diagram(Chain([("ok", "failed", 0.01), ("failed", "ok", 0.5)], up=["ok"]))
    >>> [text.get_text() for text in fig.axes[0].texts][:4]
    ['ok', 'failed', '$0.01$', '$0.5$']
    """
    chain = as_chain(model)
    states = list(chain.states)
    if len(states) > _MOST_STATES:
        raise ValueError(
            f"{len(states):,} states are too many to draw (the limit is {_MOST_STATES}); "
            "draw a plant's block diagram, or one stage's states"
        )
    maths = labels is not None
    if labels is None and hasattr(model, "stages") and len(states) <= _MOST_IN_WORDS:
        labels = partial(_state_words, [stage.name for stage in model.stages])
    names = [wrap(name, 12) for name in state_names(chain, labels).values()]
    boxes = [np.add(text_size(name, _STATE_POINTS, maths=maths), 0.12) for name in names]
    sizes = np.maximum(boxes, _SMALLEST) @ [1, 1j]
    rates = rates_by_pair(chain)
    moves = [(states.index(source), states.index(target)) for source, target in rates]
    texts = [_rate_text(rate) for rate in rates.values()]
    text_sizes = np.array([complex(*text_size(text, _RATE_POINTS)) for text in texts])
    try:
        places, courses, spots = _arranged(sizes, moves, text_sizes, _fixed(positions, states))
    except KeyError as error:
        raise ValueError(f"positions gives no place for {states[error.args[0]]!r}") from None

    working = dict.fromkeys(chain.up, "full capacity")
    reduced = dict.fromkeys(chain.reduced, "reduced capacity")
    kinds = [reduced.get(state) or working.get(state, "down") for state in states]
    # Where nothing runs slowly, "full capacity" would be a distinction without a difference.
    key = {k if reduced or k == "down" else "up": _KINDS[k] for k in _KINDS if k in kinds}
    arrow_kinds = _move_kinds(chain, moves)
    arrow_key = {k: pen for k, pen in _PENS.items() if k in arrow_kinds and k != "other"}
    centres, halves = np.append(places, spots), np.append(sizes, text_sizes) / 2
    extent = _xy(np.concatenate([centres - halves, centres + halves, *courses]))
    low, high = extent.min(axis=0) - 0.06, extent.max(axis=0) + 0.06
    keys: list[dict[str, Any]] = [key, arrow_key] if reduced else [key | arrow_key]
    middle = (low[0] + high[0]) / 2
    half = max(high[0] - low[0], *(sum(map(_legend_width, row)) for row in keys)) / 2
    bottom = low[1] - 0.12 - 0.24 * len(keys)
    fig, axes = _canvas.canvas((middle - half, bottom), (middle + half, high[1]))
    for place, name, size, kind in zip(_xy(places), names, _xy(sizes), kinds, strict=True):
        _canvas.box(axes, place, size, **_KINDS[kind])
        write(axes, place, name, _STATE_POINTS, parse_math=maths)
    ground = {"facecolor": "white", "edgecolor": "none", "pad": 0}
    for course, text, spot, kind in zip(courses, texts, _xy(spots), arrow_kinds, strict=True):
        colour = _PENS[kind]["colour"]
        _canvas.line(axes, *_xy(course), **_PENS[kind])
        _canvas.arrowhead(axes, _xy(course)[-3], _xy(course)[-1], colour)
        write(axes, spot, text, _RATE_POINTS, bbox=ground, zorder=2.3, color=colour)
    for row, entries in enumerate(keys):
        _legend(axes, middle, low[1] - 0.2 - 0.24 * row, entries)
    return fig


def _state_words(stages: list[str], failed: tuple[int, ...]) -> str:
    """Name a plant's state by the units that have failed."""
    if not any(failed):
        return "none failed"
    if len(stages) == 1:
        return f"{failed[0]} failed"
    pairs = zip(stages, failed, strict=True)
    return "\n".join(f"{name}: {count}" for name, count in pairs if count) + " failed"


def _move_kinds(chain: Chain, moves: list[tuple[int, int]]) -> list[str]:
    """Tell failures from repairs: a failure leads down, or further from the first state."""
    steps = {0: 0}
    for _ in chain.states:
        steps = {b: steps[a] + 1 for a, b in moves if a in steps} | steps
    up = set(chain.up)
    damage = [(state not in up, steps.get(at, 0)) for at, state in enumerate(chain.states)]
    return [
        "failure" if damage[b] > damage[a] else "repair" if damage[b] < damage[a] else "other"
        for a, b in moves
    ]


def _xy(points: np.ndarray) -> np.ndarray:
    return np.column_stack([points.real, points.imag])


def _fixed(positions: Mapping[Any, Any] | None, states: list[Hashable]) -> dict[int, complex]:
    fixed: dict[int, complex] = {}
    for state, at in as_mapping({} if positions is None else positions, "positions").items():
        if state not in states:
            raise ValueError(f"positions names the unknown state {state!r}")
        if complex(*at) in fixed.values():
            raise ValueError(f"positions puts {state!r} on top of another state")
        fixed[states.index(state)] = complex(*at)
    return fixed


def _arranged(
    sizes: np.ndarray, moves: list[tuple[int, int]], labels: np.ndarray, fixed: dict[int, complex]
) -> tuple[np.ndarray, list[np.ndarray], np.ndarray]:
    """Return the states' places, the arrows and the labels' places of the tightest clear layout."""
    links = list(dict.fromkeys((min(move), max(move)) for move in moves))
    state = float(np.median(sizes.real))
    label = float(np.quantile(labels.real, 0.8)) if moves else 0
    spoke = max(1.15 if len(sizes) <= 4 else 0.95, label + state + 0.3)
    tried = []
    for options in _state_layout.layouts(len(sizes), links, spoke, NARROW - state, fixed):
        for places in options:
            courses = _arrows.arrows(places, sizes, moves)
            spots, clutter = _arrows.label_places(places, sizes, courses, labels)
            # Width shrinks every label on a phone, so it has to pay for itself.
            excess = max(np.ptp(places.real) + state - NARROW, 0)
            cost = clutter + (0.2 + 0.012 * len(moves)) * excess + 0.03 * np.ptp(places.imag)
            tried.append((round(cost, 2), clutter, places, courses, spots))
        best = min(tried, key=lambda each: each[0])
        clear = best[1] < min(0.1 + 0.03 * len(moves), 1)
        no_better = not any(best[2] is places for places in options)
        if clear or (no_better and best[1] < _arrows.COLLISION):
            break
    return best[2:]


def _rate_text(rate: Any) -> str:
    """Write a rate in the part of LaTeX that Matplotlib knows, which has no ``cases``."""
    lines = [f"${rate_latex(rate)}$"]
    if getattr(rate, "free_symbols", None):
        import sympy

        if (folded := sympy.piecewise_fold(rate)).is_Piecewise:
            lines = [
                f"${rate_latex(value)}$ "
                + ("otherwise" if condition is sympy.true else f"if ${sympy.latex(condition)}$")
                for value, condition in folded.args
            ]
    try:
        text_size("\n".join(lines), _RATE_POINTS)
    except ValueError:
        return wrap(str(rate).replace("$", ""), 24)
    return "\n".join(lines)


def _legend_width(kind: str) -> float:
    return text_size(kind, _KEY_POINTS)[0] + 0.45


def _legend(axes: Axes, middle: float, y: float, entries: dict[str, dict[str, Any]]) -> None:
    x = middle - sum(map(_legend_width, entries)) / 2 + 0.2
    for kind, style in entries.items():
        if kind in _PENS:
            _canvas.line(axes, (x - 0.16, y), (x + 0.08, y), **style)
            _canvas.arrowhead(axes, (x, y), (x + 0.1, y), style["colour"])
        else:
            rounding = min(style["rounding"], 0.08)
            _canvas.box(axes, (x, y), (0.16, 0.16), **(style | {"rounding": rounding}))
        write(axes, (x + 0.14, y), kind, _KEY_POINTS, ha="left")
        x += _legend_width(kind)
