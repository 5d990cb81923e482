"""Turn k-of-n gates into binary decision diagrams, with relibmss.

relibmss was chosen by timing it against OxiDD and dd's CUDD on four Aralia fault trees, with
the same variable order. It was the fastest on each, with OxiDD close behind, and it has minimal
cut sets built in. It has wheels for Linux, Windows and macOS on Apple silicon; dd has its CUDD
wheels for Linux only. Elsewhere, as in the browser, `_plain_bdd.py` stands in for it.

Its objects may not leave the thread that made them, so nothing of it is kept: a task builds a
diagram and returns plain data. `_guard.solve` runs the tasks.
"""

import math
from collections.abc import Hashable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from reliabkit.boolean import _plain_bdd
from reliabkit.boolean.gates import Layout
from reliabkit.errors import TooLargeError

try:
    import relibmss as engine
except ImportError:
    engine = _plain_bdd

ADVICE = "Name related components next to each other, or solve independent parts separately."


class Table(NamedTuple):
    """A diagram as plain data. Rows 0 and 1 are false and true; children precede parents."""

    nodes: list[tuple[int, int, int]]  # level, row if its variable is false, row if true
    root: int


class Budget(NamedTuple):
    """The most nodes to hold. A wary diagram refuses any step that might pass them."""

    nodes: int
    wary: bool


class Diagram:
    """A live diagram of success, or with ``failure`` of failure in terms of failed components."""

    variables: list[Any]

    def __init__(self, layout: Layout, budget: Budget, *, failure: bool) -> None:
        self.budget = budget
        self.labels = [str(level) for level in range(len(layout.order))]
        self.empty()
        # Each part's diagram, and a bound on its nodes, terminals included.
        built: dict[Hashable, tuple[Any, int]] = {
            name: (variable, 3) for name, variable in zip(layout.order, self.variables, strict=True)
        }
        level_of = layout.level.__getitem__
        for gate in layout.gates:
            parts = gate.components
            if len(parts) > 1:
                parts = sorted(parts, key=level_of)
            inputs = [built[part] for part in (*parts, *gate.gates)]
            needed = len(inputs) - gate.needed + 1 if failure else gate.needed
            if not 1 < needed < len(inputs):
                built[gate] = self._joined(inputs, needed == 1, plain=not gate.gates)
            else:
                built[gate] = self._at_least(needed, inputs, plain=not gate.gates)
            node, size = built[gate]
            built[gate] = node, min(size, self.check_size() + 2)
        self.root = built[layout.gates[-1]][0]

    def empty(self) -> None:
        """Drop every node, the root too, and start again from the bare variables."""
        self.root = None
        self.manager = engine.BDD()
        # relibmss puts the variable defined last at the root.
        self.variables = [self.manager.defvar(label) for label in reversed(self.labels)][::-1]

    def check_size(self, coming: int = 0) -> int:
        """Count the nodes held, and refuse to go on if with those to come they pass the budget."""
        held = self.manager.info()["nodes"]
        if held + coming > self.budget.nodes:
            raise TooLargeError(
                f"The structure's decision diagram needs over {self.budget.nodes:,} nodes. {ADVICE}"
            )
        return held

    def _joined(self, inputs: list[tuple[Any, int]], either: bool, plain: bool) -> tuple[Any, int]:
        node, size = inputs.pop()
        unchecked = self.budget.nodes // 4 if self.budget.wary else 0
        for part, part_size in reversed(inputs):  # from the leaves up, so each adds at the root
            # Joining two diagrams visits each pair of their nodes at most once.
            size = size + 1 if plain else size * part_size
            if size > unchecked:
                size = self._pairs(node, part, part_size) if self.budget.wary else 1
                self.check_size(size)
            node = node | part if either else node & part
        return node, size

    def _pairs(self, node: Any, part: Any, part_size: int) -> int:
        """Bound the pairs of nodes, counting the diagrams only if it takes that."""
        held = self.check_size() + 2
        if held * min(part_size, held) < self.budget.nodes - held:
            return held * min(part_size, held)
        part_size = _size(part)
        return part_size * (held if held * part_size < self.budget.nodes - held else _size(node))

    def _at_least(self, needed: int, inputs: list[tuple[Any, int]], plain: bool) -> tuple[Any, int]:
        fatal = len(inputs) - needed + 1
        self.check_size(needed * fatal)
        size = len(inputs) * min(needed, fatal) + 2 if plain else math.prod(s for _, s in inputs)
        if plain or (self.budget.wary and size * needed * fatal < self.budget.nodes):
            nodes, flip = [node for node, _ in inputs], self.manager.Not
            if needed <= 10 * fatal:  # relibmss first takes a table of inputs by needed
                node = self.manager.kofn(needed, nodes)
            else:
                node = flip(self.manager.kofn(fatal, list(map(flip, nodes))))
            return node, size
        # Step by step, so that each is checked: counts[k] says that k or more so far are true.
        counts: dict[int, tuple[Any, int]] = {}
        for taken, part in enumerate(reversed(inputs), 1):
            for k in range(min(needed, taken), max(0, taken - fatal), -1):
                one_more = self._joined([part, counts[k - 1]], False, False) if k > 1 else part
                counts[k] = (
                    self._joined([one_more, counts[k]], True, False) if k < taken else one_more
                )
        return counts[needed]

    def chance(self, node: Any, chances: Iterable[float], outcome: bool = True) -> float:
        """Return the probability of an outcome, given each level's chance of being true."""
        return node.prob(dict(zip(self.labels, chances, strict=True)), [outcome])


def _size(node: Any) -> int:
    return int(node.size()[0]) + 2


def root_chance(built: Diagram, chances: Sequence[float], outcome: bool) -> float:
    """Return the probability of an outcome of the whole diagram."""
    return built.chance(built.root, chances, outcome)


def root_table(built: Diagram) -> Table:
    """Return the whole diagram as a table."""
    return tabulate(built.root)


def minimal_solutions(built: Diagram) -> Table:
    """Return the family of minimal paths, or of minimal cuts for a diagram of failure."""
    family = built.root.minpath()
    built.check_size()
    return tabulate(family)


def differences(built: Diagram, terms: list[dict[int, bool]]) -> tuple[Table, Table]:
    """Return the true states that no term covers, and the false states that some term does."""
    manager = built.manager
    covered = manager.const(False)
    for term in terms:
        product = manager.const(True)
        for level in sorted(term, reverse=True):
            variable = built.variables[level]
            product &= variable if term[level] else manager.Not(variable)
        covered |= product
        built.check_size()
    missing, surplus = built.root & manager.Not(covered), covered & manager.Not(built.root)
    return tabulate(missing), tabulate(surplus)


def tabulate(root: Any) -> Table:
    """Copy a relibmss diagram, binary or zero-suppressed, into a table."""
    found: dict[int, tuple[int, int, int]] = {}
    pending = [root]
    while pending:
        node = pending.pop()
        key = node.get_id()
        if key > 1 and key not in found:  # ids 0 and 1 are the terminals
            low, high = node.get_children()
            found[key] = (int(node.get_label()), low.get_id(), high.get_id())
            pending += (low, high)
    keys = sorted(found, key=found.__getitem__, reverse=True)
    row = {0: 0, 1: 1} | {key: index for index, key in enumerate(keys, 2)}
    nodes = [(level, row[low], row[high]) for level, low, high in map(found.__getitem__, keys)]
    return Table([(-1, 0, 0), (-1, 1, 1), *nodes], row[root.get_id()])


def evaluate(table: Table, true: Sequence[Any], false: Sequence[Any], outcome: bool) -> Any:
    """Return an outcome's probability by sums and products alone, for any kind of number."""
    last_use = {child: row for row, node in enumerate(table.nodes) for child in node[1:]}
    values: dict[int, Any] = {0: int(not outcome), 1: int(outcome)}
    for row, (level, low, high) in enumerate(table.nodes[2:], 2):
        values[row] = false[level] * values[low] + true[level] * values[high]
        for child in (low, high):
            if last_use[child] == row:
                values.pop(child, None)  # arrays for every node would fill the memory
    return values[table.root]


def members(family: Table) -> Iterator[tuple[int, ...]]:
    """Yield the levels of each set in a zero-suppressed diagram."""
    levels: list[int] = []
    pending = [(family.root, 0)]
    while pending:
        row, size = pending.pop()
        del levels[size:]
        while row > 1:
            level, low, row = family.nodes[row]
            if low:
                pending.append((low, len(levels)))
            levels.append(level)
        if row:
            yield tuple(levels)
