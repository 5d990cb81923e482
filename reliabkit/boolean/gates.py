"""A structure as k-of-n gates, and the order in which a decision diagram takes them.

One kind of gate serves for all: a series group needs n of its n parts, and a parallel group needs
one. The size of a decision diagram depends on the order of its components, and the best order is
hard to find, so `Layout` uses a rule of thumb. The results do not depend on it.

The reader of fault trees builds these gates too, but they are no part of the released interface.
"""

from collections.abc import Hashable, Iterable, Sequence
from operator import attrgetter

from reliabkit.errors import TooLargeError

MAX_COMPONENTS = 100_000
_height = attrgetter("height")


class Gate:
    """Works when at least ``needed`` of its parts, components or gates, work."""

    __slots__ = ("components", "gates", "height", "needed", "parts")

    def __init__(self, needed: int, parts: Sequence[Hashable]) -> None:
        components: list[Hashable] = []
        gates: list[Gate] = []
        for part in parts:
            if type(part) is Gate:
                gates.append(part)
            else:
                components.append(part)
        if len(gates) > 1:
            gates.sort(key=_height)  # shallowest first
        self.needed, self.parts, self.components, self.gates = needed, parts, components, gates
        self.height: int = gates[-1].height + 1 if gates else 0


def components_as_written(top: Gate) -> tuple[Hashable, ...]:
    """List the components in the order of their first mention."""
    found: dict[Hashable, None] = {}
    seen = set()
    pending: list[Hashable] = [top]
    while pending:
        part = pending.pop()
        if not isinstance(part, Gate):
            found[part] = None
        elif part not in seen:
            seen.add(part)
            pending.extend(reversed(part.parts))
    return tuple(found)


class Layout:
    """The gates, parts first, and the components from the diagram's root down.

    Depth-first order keeps related components together. Taking shallow parts first puts each
    addition to a long nested chain at the root, where it costs one step and not a rebuild.
    """

    def __init__(self, top: Gate) -> None:
        self.level: dict[Hashable, int] = {}
        seen: dict[Gate, None] = {}
        pending = [top]
        while pending:
            gate = pending.pop()
            if gate not in seen:
                seen[gate] = None
                for component in gate.components:
                    self.level.setdefault(component, len(self.level))
                pending += gate.gates[::-1]
        self.gates = sorted(seen, key=_height)
        self.order = list(self.level)
        if len(self.order) > MAX_COMPONENTS:
            raise TooLargeError(
                f"The structure has {len(self.order):,} components, and the limit is "
                f"{MAX_COMPONENTS:,}. Solve its independent parts separately."
            )

    def require(self, names: Iterable[Hashable]) -> None:
        """Refuse names that are not among the components."""
        if unknown := sorted({repr(name) for name in names if name not in self.level}):
            raise ValueError(f"The structure has no component {', '.join(unknown)}.")

    def flat(self) -> list[tuple[int, list[int]]]:
        """List the gates with levels for names, and the gate in row r as the part ``~r``."""
        number = self.level | {gate: ~row for row, gate in enumerate(self.gates)}
        return [(gate.needed, [number[part] for part in gate.parts]) for gate in self.gates]


def from_flat(rows: list[tuple[int, list[int]]]) -> Layout:
    """Undo `Layout.flat`; each component is named by its level."""
    gates: list[Gate] = []
    for needed, parts in rows:
        gates.append(Gate(needed, [gates[~part] if part < 0 else part for part in parts]))
    return Layout(gates[-1])
