r"""Structure functions: which sets of working components keep a system working.

Components fail independently and are not repaired. The problem is to find the chance R that the
system works, from each component's chance p. Splitting on any one component gives

.. math:: R = p \, R(\text{it works}) + (1 - p) \, R(\text{it has failed}).

A binary decision diagram splits on each component in turn, and solves each distinct remainder
once. So the results are exact, even where a component appears in several places. See the primer on
structure functions, and Rauzy, "New algorithms for fault trees analysis" (1993).
"""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence, Set, ValuesView
from functools import cached_property
from numbers import Integral
from typing import Any

import pandas as pd

from reliabkit._common.arguments import chosen, is_number
from reliabkit.boolean import _bdd as bdd
from reliabkit.boolean import _chances as chances
from reliabkit.boolean import _importance as importance
from reliabkit.boolean import _network as network
from reliabkit.boolean._groups import groups, members
from reliabkit.boolean._guard import solve
from reliabkit.boolean._mean_life import mean_life, with_whole_tail
from reliabkit.boolean.gates import Gate, Layout, components_as_written
from reliabkit.errors import TooLargeError

__all__ = ["Structure"]


class Structure:
    """A system whose state is a monotone Boolean function of its components' states.

    Make one with `series`, `parallel`, `k_of_n`, `from_paths`, `from_cuts` or `from_network`.
    A component is any hashable name. A name used twice is one shared component. Parts are
    given one by one, or as a single list, range or other collection; a tuple is one name.

    A structure whose decision diagram would pass 20,000,000 nodes or 1.5 GB raises
    `TooLargeError`.

    Examples
    --------
    >>> system = Structure.series("valve", Structure.parallel("pump 1", "pump 2"))
    >>> round(system.reliability({"valve": 0.95, "pump 1": 0.9, "pump 2": 0.9}), 6)
    0.9405
    >>> system.minimal_cuts()
    [('valve',), ('pump 1', 'pump 2')]
    """

    def __init__(self, gate: Gate, /) -> None:
        if not isinstance(gate, Gate):
            raise TypeError("Use Structure.series, parallel, k_of_n or one of the from_ methods.")
        self._gate = gate
        self._solved_before = False

    @classmethod
    def series(cls, *parts: Any) -> Structure:
        """Work while all the parts, components or structures, work."""
        listed = _parts(parts)
        return cls(Gate(len(listed), listed))

    @classmethod
    def parallel(cls, *parts: Any) -> Structure:
        """Work while any of the parts, components or structures, works."""
        return cls.k_of_n(1, *parts)

    @classmethod
    def k_of_n(cls, k: int, *parts: Any) -> Structure:
        """Work while at least ``k`` of the parts, components or structures, work.

        Examples
        --------
        >>> Structure.k_of_n(2, "a", "b", "c").minimal_paths()
        [('a', 'b'), ('a', 'c'), ('b', 'c')]
        """
        listed = _parts(parts)
        if not (is_number(k) and isinstance(k, Integral)) or not 1 <= k <= len(listed):
            hint = " Pass the parts one by one, or as *parts." if len(listed) == 1 else ""
            raise ValueError(f"k must be a whole number from 1 to {len(listed)}, not {k!r}.{hint}")
        return cls(Gate(int(k), listed))

    @classmethod
    def from_paths(cls, paths: Iterable[Iterable[Hashable]]) -> Structure:
        """Work while every component of some path works. The paths need not be minimal.

        Examples
        --------
        >>> Structure.from_paths([["a", "b"], ["c"]]).minimal_cuts()
        [('a', 'c'), ('b', 'c')]
        """
        return cls.parallel(*(cls.series(path) for path in groups(paths, "path")))

    @classmethod
    def from_cuts(cls, cuts: Iterable[Iterable[Hashable]]) -> Structure:
        """Fail once every component of some cut has failed. The cuts need not be minimal."""
        return cls.series(*(cls.parallel(cut) for cut in groups(cuts, "cut")))

    @classmethod
    def from_network(
        cls,
        edges: Iterable[Sequence[Hashable]],
        source: Hashable,
        sink: Hashable,
        *,
        directed: bool = False,
    ) -> Structure:
        """Work while working edges join two nodes. The nodes themselves never fail.

        Parameters
        ----------
        edges
            Triples ``(node, node, component)``. One component may serve several edges.
        source
            The node at which flow enters.
        sink
            The node that it must reach.
        directed
            Whether an edge carries flow only from its first node to its second.

        Examples
        --------
        >>> edges = [("in", "mid", "a"), ("mid", "out", "b"), ("in", "out", "c")]
        >>> Structure.from_network(edges, "in", "out").minimal_paths()
        [('c',), ('a', 'b')]
        """
        triples = []
        for edge in edges.itertuples(index=False) if isinstance(edges, pd.DataFrame) else edges:
            ordered = isinstance(edge, Iterable) and not isinstance(edge, str | Set | Mapping)
            if not ordered or len(triple := tuple(edge)) != 3:
                raise ValueError(f"An edge is (node, node, component), not {edge!r}.")
            triples.append((triple[0], triple[1], _part(triple[2])))
        structure = cls(network.connection(triples, source, sink, directed=directed))
        as_written = Gate(1, [part for _, _, part in triples])
        vars(structure)["components"] = components_as_written(as_written)
        return structure

    @cached_property
    def components(self) -> tuple[Hashable, ...]:
        """The components, in the order of their first mention."""
        return components_as_written(self._gate)

    def works(self, working: Iterable[Hashable]) -> bool:
        """Say whether the system works when just these components do.

        `working` lists them, or maps components to booleans, or is a mask of booleans in the
        order of `components`.

        Examples
        --------
        >>> Structure.k_of_n(2, "a", "b", "c").works(["a", "c"])
        True
        """
        if isinstance(working, str) or not isinstance(working, Iterable):
            working = [working]
        up = set(chosen(working, dict.fromkeys(self.components), "working"))
        self._layout.require(up)
        for gate in self._layout.gates:
            if sum(part in up for part in gate.parts) >= gate.needed:
                up.add(gate)
        return self._gate in up

    def minimal_paths(self, *, limit: int = 1_000_000) -> list[tuple[Hashable, ...]]:
        """List the smallest sets of components whose working suffices, shortest first.

        More than ``limit`` of them is an error. No other method needs this list.
        """
        return self._minimal_sets("paths", limit)

    def minimal_cuts(self, *, limit: int = 1_000_000) -> list[tuple[Hashable, ...]]:
        """List the smallest sets of components whose failure stops the system, shortest first.

        More than ``limit`` of them is an error. No other method needs this list.
        """
        return self._minimal_sets("cuts", limit)

    def reliability(self, values: Any = None, t: Any = None, *, unreliabilities: Any = None) -> Any:
        """Return the probability that the system works.

        Parameters
        ----------
        values
            A mapping from each component to its reliability, or one reliability for all.
            Each is a number, a fraction, an array or a SymPy expression. With ``t``, each is
            instead a lifetime distribution from `scipy.stats`. Other keys are ignored.
        t
            A time or an array of times.
        unreliabilities
            The components' probabilities of failure, in place of ``values``. Use it for very
            reliable components: as a float, 1 - 1e-20 is 1.

        Returns
        -------
        float, fraction, array or SymPy expression
            Of the same kind as the input.

        Examples
        --------
        >>> from scipy.stats import expon
        >>> pair = Structure.parallel("a", "b")
        >>> pair.reliability(expon(scale=100), [0, 100]).round(4)
        array([1.    , 0.6004])
        >>> import sympy
        >>> pair.reliability(sympy.Symbol("R")).expand()
        -R**2 + 2*R
        """
        return self._probability(True, values, t, unreliabilities)

    def unreliability(
        self, values: Any = None, t: Any = None, *, unreliabilities: Any = None
    ) -> Any:
        """Return the probability of failure, summed directly so that tiny values survive.

        The arguments are those of `reliability`.

        Examples
        --------
        >>> Structure.parallel("a", "b").unreliability(unreliabilities=1e-20)
        1e-40
        """
        return self._probability(False, values, t, unreliabilities)

    def mttf(self, lifetimes: Any) -> float:
        """Return the mean time to failure, the area under R(t) for t > 0.

        Parameters
        ----------
        lifetimes
            A mapping from each component to a distribution from `scipy.stats`, or one
            distribution for all. A system with no finite mean life is an error.

        Examples
        --------
        >>> from scipy.stats import expon
        >>> round(Structure.parallel("a", "b").mttf(expon(scale=100)), 6)
        150.0
        """
        if not isinstance(self.reliability(lifetimes, 1.0), float):
            raise ValueError("The mean time to failure needs lifetimes with scalar parameters.")
        given = chances.per_component(lifetimes, self.components)
        mended = {key: with_whole_tail(life) for key, life in {id(x): x for x in given}.items()}
        lives = {name: mended[id(life)] for name, life in zip(self.components, given, strict=True)}
        return mean_life(lambda times: self.reliability(lives, times))

    def importance(
        self,
        values: Any = None,
        t: float | None = None,
        *,
        unreliabilities: Any = None,
        measures: Iterable[str] | None = None,
    ) -> pd.DataFrame:
        """Measure how much each component matters.

        The arguments are those of `reliability`, with plain numbers and at most one time.
        `measures` names the columns wanted, by default all. On a large tree ``fussell_vesely``
        takes far longer than the other four together, and may pass the size limit.

        Returns
        -------
        pandas.DataFrame
            One row for each component. With q its unreliability, Q the system's, and Q1 and Q0
            the system's when the component has failed and when it cannot fail:

            - ``birnbaum``: Q1 - Q0, the probability that the component decides the outcome.
            - ``criticality``: (Q1 - Q0) q / Q, which equals 1 - Q0 / Q.
            - ``fussell_vesely``: the probability, given system failure, that a minimal cut
              holding the component has failed. Some programs give this name to criticality.
            - ``risk_achievement``: Q1 / Q.
            - ``risk_reduction``: Q / Q0, infinite if the system cannot fail without it.

            Where Q is zero, a ratio of 0 to 0 is NaN.

        Examples
        --------
        >>> system = Structure.series("a", Structure.parallel("b", "c"))
        >>> system.importance(0.9)["birnbaum"].round(2).to_dict()
        {'a': 0.99, 'b': 0.09, 'c': 0.09}
        """
        works, fails = chances.both(values, t, unreliabilities, self._layout.order)
        by_level = importance.measured(self._layout, works, fails, measures)
        index = pd.Index(self.components, name="component", tupleize_cols=False)
        return by_level.take([self._layout.level[name] for name in self.components]).set_axis(index)

    def __repr__(self) -> str:
        count = len(self.components)
        return f"<Structure of {count} component{'s' * (count > 1)}>"

    @cached_property
    def _layout(self) -> Layout:
        return Layout(self._gate)

    @cached_property
    def _table(self) -> bdd.Table:
        return solve(self._layout, bdd.root_table)

    def _probability(self, success: bool, values: Any, t: Any, unreliabilities: Any) -> Any:
        works, fails = chances.both(values, t, unreliabilities, self._layout.order)
        first, self._solved_before = not self._solved_before, True
        if first and t is None and all(type(value) is float for value in works):
            # Copying the diagram costs more than building it, and pays only from the second use.
            failure = values is None
            given = fails if failure else works
            return solve(self._layout, bdd.root_chance, given, success != failure, failure=failure)
        result = bdd.evaluate(self._table, works, fails, success)
        return float(result) if isinstance(result, int | float) else result

    def _minimal_sets(self, kind: str, limit: int) -> list[tuple[Hashable, ...]]:
        family = solve(self._layout, bdd.minimal_solutions, failure=kind == "cuts")
        counts = [0, 1]
        for _, low, high in family.nodes[2:]:
            counts.append(counts[low] + counts[high])
        if counts[family.root] > limit:
            raise TooLargeError(
                f"The structure has {counts[family.root]:,} minimal {kind}, more than "
                f"limit={limit:,}. Reliability and importance do not need them listed."
            )
        position = {component: index for index, component in enumerate(self.components)}
        places = [position[component] for component in self._layout.order]
        found = [sorted(places[level] for level in levels) for levels in bdd.members(family)]
        found.sort(key=lambda indices: (len(indices), indices))
        return [tuple(self.components[index] for index in indices) for indices in found]


def layout_of(structure: Structure) -> Layout:
    """Give the package's other modules a structure's gates and order of variables."""
    if not isinstance(structure, Structure):
        raise ValueError(f"Give a Structure, not a {type(structure).__name__}.")
    return structure._layout


def _parts(parts: tuple[Any, ...]) -> list[Hashable]:
    if len(parts) == 1 and isinstance(parts[0], Iterable):
        many = parts[0]
        if not isinstance(many, Hashable) or isinstance(many, range | Iterator | ValuesView):
            parts = tuple(members(many))
    if not parts:
        raise ValueError("A structure needs at least one part.")
    return [_part(part) for part in parts]


def _part(part: Any) -> Hashable:
    if isinstance(part, Structure):
        return part._gate
    if not isinstance(part, Hashable) or isinstance(part, range | Iterator | ValuesView):
        raise ValueError(
            f"A part is a component's name or a Structure, not a {type(part).__name__}. "
            "Pass the parts one by one, or as *parts."
        )
    return part
