"""What stands at each place of a flow diagram: a machine, a bank of them, a box or a stream."""

from dataclasses import dataclass, field

import numpy as np
from matplotlib.axes import Axes

from reliabkit.diagrams import _canvas
from reliabkit.diagrams._canvas import WORKING, text_size, wrap, write
from reliabkit.diagrams._pipes import CLEARANCE, Port
from reliabkit.diagrams._symbols import SIDE, draw_equipment, equipment_symbol

POINTS = 9.5
_ALONE, _IN_A_BANK, _BANK_PITCH, _HEADER = 0.54, 0.36, 0.4, 0.3
_MOST_DRAWN = 3


@dataclass
class Item:
    """A named thing. Its `kind` is a symbol, ``"stream"``, or ``"step"`` for words in a box."""

    name: str
    kind: str
    running: int = 1
    spare: int = 0
    side_by_side: bool = False  # a bank in a downward flow
    centre: np.ndarray = field(default_factory=lambda: np.zeros(2))

    @property
    def label(self) -> str:
        """The name, and the count of a bank that is too large to draw."""
        name = wrap(self.name, 15 if self.kind == "step" else 13)
        count = f"run, {self.spare} spare" if self.spare else "of them"
        is_large = self.running + self.spare > _MOST_DRAWN
        return f"{name}\n({self.running} {count})" if is_large else name

    @property
    def _states(self) -> list[str]:
        spares = min(self.spare, max(1, _MOST_DRAWN - self.running))
        return ["running"] * min(self.running, _MOST_DRAWN - spares) + ["spare"] * spares

    @property
    def _half(self) -> np.ndarray:
        """Half the width and height of the part that pipes meet."""
        if self.kind in ("step", "stream"):
            return np.add(text_size(self.label, POINTS), 0.16 if self.kind == "step" else 0.06) / 2
        if len(self._states) > 1:
            half = np.array([_HEADER, len(self._states) * _BANK_PITCH / 2])
            return half[::-1] if self.side_by_side else half
        return np.array([equipment_symbol(self.kind)["reach"] / SIDE, 0.5]) * _ALONE

    def rectangles(self) -> np.ndarray:
        """Return the room that it takes and then its label's, as (left, bottom, right, top)."""
        (x, y), (width, height) = self._half, text_size(self.label, POINTS)
        below = [[-width / 2, -y - height - 0.05, width / 2, -y]]
        found = [[-x, -y, x, y]] + ([] if self.kind in ("step", "stream") else below)
        return np.asarray(np.array(found) + np.tile(self.centre, 2))

    def ports(self) -> list[Port]:
        """Return where pipes may meet it. A bank has headers on two sides only."""
        (x, y), bottom = self._half, self.rectangles()[-1, 1] - self.centre[1]
        ends = [(-x, 0), (x, 0), (0, y), (0, bottom)]
        if len(self._states) > 1:
            ends = ends[2:] if self.side_by_side else ends[:2]
        return [Port(self.centre + e, self.centre + e + np.sign(e) * CLEARANCE) for e in ends]

    def draw(self, axes: Axes) -> None:
        """Draw it with its label."""
        if self.kind == "step":
            _canvas.box(axes, self.centre, 2 * self._half, **WORKING)
        if self.kind in ("step", "stream"):
            style = "italic" if self.kind == "stream" else "normal"
            return write(axes, self.centre, self.label, POINTS, style=style)
        count = len(self._states)
        flow, onward = np.array([(0, 1), (1, 0)] if self.side_by_side else [(1, 0), (0, -1)])
        for position, state in enumerate(self._states):
            offset = (position - (count - 1) / 2) * _BANK_PITCH * onward
            size = _IN_A_BANK if count > 1 else _ALONE
            draw_equipment(axes, self.kind, self.centre + offset, size, state=state)
            for side in (-flow, flow) if count > 1 else ():
                header = self.centre + side * _HEADER
                _canvas.line(axes, header, header + offset, self.centre + offset + side * 0.04)
        write(axes, self.centre - (0, self._half[1] + 0.04), self.label, POINTS, va="top")
        return None
