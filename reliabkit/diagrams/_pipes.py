"""Pipes that run level or upright, round the machines and their labels.

The picture is covered by a fine lattice with two layers, one for level runs and one for upright
ones. Changing layer is a bend and costs extra, so Dijkstra's shortest path is a tidy pipe.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

STEP = 0.05  # inches
CLEARANCE = 0.15  # between a machine and a pipe that passes it
_BEND, _OVERLAP, _CROSSING, _THROUGH_A_MACHINE, _SHARED = 7, 25, 3, 300, 0.8


@dataclass
class Port:
    """A place where a pipe may meet a machine, and the point in the clear where it sets out."""

    end: np.ndarray
    clear: np.ndarray


class Lattice:
    """The room between some rectangles, each ``(left, bottom, right, top)``."""

    def __init__(self, rectangles: np.ndarray) -> None:
        self._origin = np.floor(rectangles[:, :2].min(axis=0) / STEP) - 10
        far = np.ceil(rectangles[:, 2:].max(axis=0) / STEP) + 10
        self._cost = np.ones((2, *(far - self._origin).astype(int)))
        for corners in rectangles:
            (left, bottom), (right, top) = self._cell(corners[:2]), self._cell(corners[2:])
            self._cost[:, left - 2 : right + 3, bottom - 2 : top + 3] += _CROSSING
            self._cost[:, left - 1 : right + 2, bottom - 1 : top + 2] += _THROUGH_A_MACHINE
        self._numbers: np.ndarray = np.arange(self._cost.size).reshape(self._cost.shape)
        self._laid: list[tuple[int, int, np.ndarray]] = []

    def lay(self, source: int, target: int, outlets: list[Port], inlets: list[Port]) -> np.ndarray:
        """Return the corners of the best pipe from any outlet to any inlet.

        Pipes from one source, or to one target, may share a header. Others keep apart.
        """
        cost = self._cost.copy()
        for other_source, other_target, used in self._laid:
            if source == other_source or target == other_target:
                cost.flat[used] *= _SHARED
            else:
                for layer, x, y in zip(*np.unravel_index(used, cost.shape), strict=True):
                    beside = np.s_[layer, x - layer : x + layer + 1, y + layer - 1 : y - layer + 2]
                    cost[beside] += _OVERLAP
                    cost[1 - layer, x, y] += _CROSSING
        starts, ends = (np.array([self._node(p) for p in ports]) for ports in (outlets, inlets))
        distance, before = dijkstra(self._graph(cost), False, starts, return_predecessors=True)
        totals = distance[:, ends] + cost.flat[starts][:, None] + cost.flat[ends]
        outlet, inlet = divmod(int(np.argmin(totals.round(6))), len(inlets))
        nodes = [ends[inlet]]
        while nodes[-1] != starts[outlet]:
            nodes.append(before[outlet, nodes[-1]])
        self._laid.append((source, target, np.array(nodes)))
        course = np.transpose(np.unravel_index(nodes[::-1], cost.shape))  # layer, x and y
        corners = (course[1:, 1:][np.diff(course[:, 0]) != 0] + self._origin) * STEP
        return np.array([outlets[outlet].end, *corners, inlets[inlet].end])

    def _cell(self, point: np.ndarray) -> np.ndarray:
        return np.asarray((np.round(point / STEP) - self._origin).astype(int))

    def _node(self, port: Port) -> int:
        upright = int(np.argmax(abs(port.clear - port.end)))
        return int(self._numbers[upright, *self._cell(port.clear)])

    def _graph(self, cost: np.ndarray) -> csr_array:
        level, upright = self._numbers
        pairs = [(level[:-1], level[1:]), (upright[:, :-1], upright[:, 1:]), (level, upright)]
        one, other = (np.concatenate([p[side].ravel() for p in pairs]) for side in (0, 1))
        lengths = (cost.flat[one] + cost.flat[other]) / 2
        lengths[-level.size :] += _BEND
        ends = one.astype(np.int32), other.astype(np.int32)
        return csr_array((lengths, ends), shape=(cost.size, cost.size))
