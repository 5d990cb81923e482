"""Orthogonalisation: rewrite paths as a sum of disjoint products, and check such a sum.

A term is a dictionary from components to ``True`` (works) or ``False`` (has failed), and says
nothing of the others. Terms are disjoint when no state satisfies two of them; only then may
their probabilities be added. Paths are made disjoint by the rule

    P1 or P2 or P3 = P1, or (P2 and not P1), or (P3 and not P1 and not P2),

in which "not (a and b)" is written as "not a, or (a and not b)". The primer on structure functions
works an example, and the study of ammonia synthesis uses the method.

The number of terms can grow exponentially, so this module is for seeing and checking the algebra.
`Structure.reliability` is for computing.
"""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import pandas as pd

from reliabkit._common.arguments import as_mapping
from reliabkit.boolean import _bdd as bdd
from reliabkit.boolean import _chances as chances
from reliabkit.boolean._groups import groups
from reliabkit.boolean._guard import solve
from reliabkit.boolean.structure import Structure, layout_of
from reliabkit.errors import TooLargeError

__all__ = ["TermCheck", "check_terms", "logical_matrix", "orthogonalise", "sum_of_products"]

Term = Mapping[Hashable, bool]


def orthogonalise(
    paths: Iterable[Iterable[Hashable]], *, limit: int = 100_000
) -> list[list[dict[Hashable, bool]]]:
    """Split "some path works" into disjoint terms, one step for each path.

    Parameters
    ----------
    paths
        Lists of components, taken in the order given.
    limit
        More terms than this is an error.

    Returns
    -------
    list of lists of terms
        Step j holds the terms of "path j works and no earlier path does".

    Examples
    --------
    >>> orthogonalise([["a", "b"], ["a", "c"]])
    [[{'a': True, 'b': True}], [{'a': True, 'c': True, 'b': False}]]
    """
    listed = [list(dict.fromkeys(path)) for path in groups(paths, "path")]
    steps, count = [], 0
    for index, path in enumerate(listed):
        terms = [dict.fromkeys(path, True)]
        for earlier in listed[:index]:
            terms = [piece for term in terms for piece in _term_and_not_path(term, earlier)]
            _check_count(count + len(terms), limit)
        count += len(terms)
        steps.append(terms)
    return steps


def _term_and_not_path(
    term: dict[Hashable, bool], path: list[Hashable]
) -> list[dict[Hashable, bool]]:
    """Split "term and not path" by the first component of the path that has failed."""
    if any(term.get(component) is False for component in path):
        return [term]
    free = [component for component in path if component not in term]
    return [term | dict.fromkeys(free[:i], True) | {failed: False} for i, failed in enumerate(free)]


def _check_count(count: int, limit: int) -> None:
    if count > limit:
        raise TooLargeError(
            f"The result has more than limit={limit:,} terms. "
            "Structure.reliability does not need them listed."
        )


def _checked_terms(terms: Iterable[Term]) -> list[dict[Hashable, bool]]:
    result = []
    for term in terms:
        term = as_mapping(term, "a term") if isinstance(term, pd.Series) else term
        if not isinstance(term, Mapping) or any(state not in (0, 1) for state in term.values()):
            raise ValueError(f"A term maps components to True or False; {term!r} does not.")
        result.append({component: bool(state) for component, state in term.items()})
    return result


def sum_of_products(terms: Iterable[Term], reliabilities: Any) -> Any:
    """Add the probabilities of the terms, whether or not they are disjoint.

    ``reliabilities`` is as in `Structure.reliability`: numbers, arrays or SymPy expressions.

    Examples
    --------
    >>> sum_of_products([{"a": True}, {"a": False, "b": True}], 0.5)
    0.75
    """
    listed = _checked_terms(terms)
    names = list(dict.fromkeys(component for term in listed for component in term))
    works = dict(zip(names, chances.probabilities(reliabilities, names), strict=True))
    return sum(
        math.prod(works[name] if state else 1 - works[name] for name, state in term.items())
        for term in listed
    )


def logical_matrix(terms: Iterable[Term], *, labels: Mapping[Hashable, str] | None = None) -> str:
    r"""Write terms in LaTeX as a matrix: "and" along a row, "or" between rows, a prime for "not".

    ``labels`` gives each component's LaTeX, and its order is that of the columns. By default
    the components stand as text, in the order of their first mention.

    Examples
    --------
    >>> print(logical_matrix([{1: True}, {1: False, 2: True}], labels={1: "a", 2: "b"}))
    \begin{bmatrix} a &  \\ a' & b \end{bmatrix}
    """
    listed = _checked_terms(terms)
    names = list(dict.fromkeys(component for term in listed for component in term))
    if labels is None:
        labels = {name: _as_text(name) for name in names}
    labels = as_mapping(labels, "labels")
    chances.per_component(labels, names)  # refuses a component that has no label
    columns = [name for name in labels if name in names]
    rows = [
        " & ".join(_literal(labels[name], term[name]) if name in term else "" for name in columns)
        for term in listed
    ]
    body = r" \\ ".join(rows) if rows else "0"
    # amsmath's bmatrix stops at ten columns.
    if len(columns) > 10:
        return rf"\left[\begin{{array}}{{{'c' * len(columns)}}} {body} \end{{array}}\right]"
    return rf"\begin{{bmatrix}} {body} \end{{bmatrix}}"


def _literal(label: str, works: bool) -> str:
    if works:
        return label
    return "{" + label + "}'" if "^" in label else label + "'"  # LaTeX refuses two superscripts


def _as_text(name: Hashable) -> str:
    escapes = {char: "\\" + char for char in "_&%#${}"}
    escapes |= {" ": "\\ ", "\\": r"\backslash ", "^": r"\wedge ", "~": r"\sim "}
    return r"\mathrm{" + "".join(escapes.get(char, char) for char in str(name)) + "}"


@dataclass(frozen=True)
class TermCheck:
    """What `check_terms` found.

    Attributes
    ----------
    overlaps
        The positions, counted from 0, of each pair of terms that share a state.
    missing
        Disjoint terms for the working states that no term covers.
    surplus
        Disjoint terms for the failed states that some term covers.
    """

    overlaps: list[tuple[int, int]]
    missing: list[dict[Hashable, bool]]
    surplus: list[dict[Hashable, bool]]

    @property
    def disjoint(self) -> bool:
        """Whether no state is counted twice."""
        return not self.overlaps

    @property
    def complete(self) -> bool:
        """Whether the terms cover the working states and no others."""
        return not self.missing and not self.surplus


def check_terms(terms: Iterable[Term], structure: Structure, *, limit: int = 100_000) -> TermCheck:
    """Check that terms are disjoint and cover exactly the working states of a structure.

    No truth table is made. More than ``limit`` missing or surplus terms is an error.

    Examples
    --------
    >>> check = check_terms([{"a": True}, {"b": True}], Structure.parallel("a", "b"))
    >>> check.complete, check.disjoint, check.overlaps
    (True, False, [(0, 1)])
    """
    listed = _checked_terms(terms)
    layout = layout_of(structure)
    layout.require(name for term in listed for name in term)
    overlaps = [
        (i, j)
        for (i, first), (j, second) in combinations(enumerate(listed), 2)
        if all(second.get(name, state) == state for name, state in first.items())
    ]
    by_level = [{layout.level[name]: state for name, state in term.items()} for term in listed]
    tables = solve(layout, bdd.differences, by_level)
    missing, surplus = (_terms_of(table, layout.order, limit) for table in tables)
    return TermCheck(overlaps, missing, surplus)


def _terms_of(table: bdd.Table, order: list[Hashable], limit: int) -> list[dict[Hashable, bool]]:
    terms: list[dict[Hashable, bool]] = []
    pending: list[tuple[int, dict[Hashable, bool]]] = [(table.root, {})]
    while pending:
        row, term = pending.pop()
        if row == 1:
            terms.append(term)
            _check_count(len(terms), limit)
        elif row:
            level, low, high = table.nodes[row]
            pending += ((low, term | {order[level]: False}), (high, term | {order[level]: True}))
    return terms
