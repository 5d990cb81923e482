"""Importance measures from the decision diagram of a structure.

The system's unreliability Q is a straight line in each component's unreliability q. Its slope is
Birnbaum's measure,

    B = Q(it has failed) - Q(it works),

so Q(it has failed) = Q + (1 - q) B and Q(it works) = Q - q B. One pass up the diagram and one down
it give every slope. Fussell and Vesely's measure needs more: the chance that some minimal cut
holding the component has failed. The primers on structure functions and fault trees use them.
"""

from collections.abc import Callable, Container, Iterable, Sequence
from decimal import Context, Decimal, localcontext
from typing import Any

from reliabkit.boolean._bdd import Diagram, minimal_solutions, tabulate
from reliabkit.boolean._guard import solve
from reliabkit.boolean.gates import Layout
from reliabkit.errors import TooLargeError

_MEASURES = ("birnbaum", "criticality", "fussell_vesely", "risk_achievement", "risk_reduction")

# The measures are differences of probabilities that may agree to hundreds of digits. At this
# precision the rounding error lies below the smallest float, so true zeros come out as zeros.
_DIGITS = 400


def measured(
    layout: Layout, works: list[Any], fails: list[Any], measures: Iterable[str] | None
) -> Any:
    """Return a DataFrame of the measures, or of all of them, with a row for each level."""
    import pandas as pd  # not at the top, since the second interpreter imports this module

    named = [measures] if isinstance(measures, str) else measures
    wanted = list(_MEASURES if named is None else named)
    if not wanted or not set(wanted) <= set(_MEASURES):
        raise ValueError(f"measures must name some of {', '.join(_MEASURES)}, not {wanted}.")
    try:
        works, fails = [float(p) for p in works], [float(q) for q in fails]
    except TypeError:
        raise ValueError(
            "Importance needs one plain number for each component, or a single time."
        ) from None
    total, conditional = solve(layout, _conditional_unreliabilities, works, fails)
    found = pd.DataFrame(conditional, columns=["birnbaum", "if_failed", "if_perfect"])
    found["criticality"] = found["birnbaum"] / total * fails
    found["risk_achievement"] = found["if_failed"] / total
    found["risk_reduction"] = total / found["if_perfect"]
    if "fussell_vesely" in wanted:
        try:
            in_cut = solve(layout, _cut_probabilities, fails, failure=True)
        except TooLargeError as error:
            raise TooLargeError(
                f"{error} Only fussell_vesely needs so much: name the other `measures`. "
                "criticality is a lower bound on it, and close when failures are rare."
            ) from None
        found["fussell_vesely"] = pd.Series(in_cut) / total
    return found[wanted]


def _conditional_unreliabilities(
    built: Diagram, works: Sequence[float], fails: Sequence[float]
) -> tuple[float, list[tuple[float, float, float]]]:
    """Return Q and, by level, Birnbaum's measure, Q if it has failed, and Q if it works."""
    table = tabulate(built.root)
    with localcontext(Context(prec=_DIGITS)):
        # The smaller of the two chances is the one known to full relative precision.
        down = [Decimal(q) if q < p else 1 - Decimal(p) for p, q in zip(works, fails, strict=True)]
        up = [1 - q for q in down]
        fails_from = [Decimal(1), Decimal(0)]
        for level, low, high in table.nodes[2:]:
            fails_from.append(down[level] * fails_from[low] + up[level] * fails_from[high])
        reach = [Decimal(0)] * len(fails_from)
        reach[table.root] = Decimal(1)
        slopes = [Decimal(0)] * len(down)
        for row in range(len(fails_from) - 1, 1, -1):
            level, low, high = table.nodes[row]
            reach[low] += reach[row] * down[level]
            reach[high] += reach[row] * up[level]
            slopes[level] += reach[row] * (fails_from[low] - fails_from[high])
        total = fails_from[table.root]
        if 0 < total < Decimal("1e-300"):
            raise ValueError(
                f"The system's unreliability, {total:.1e}, is too small for floating point, and "
                "the importance measures are ratios to it; treat the system as never failing."
            )
        return float(total), [
            (abs(float(slope)), abs(float(total + p * slope)), abs(float(total - q * slope)))
            for slope, p, q in zip(slopes, up, down, strict=True)
        ]


def _cut_probabilities(failure: Diagram, fails: Sequence[float]) -> list[float]:
    """By level, the probability that some minimal cut holding that component has failed."""
    cuts = minimal_solutions(failure)
    rows_at: list[list[int]] = [[] for _ in fails]
    parents: list[list[int]] = [[] for _ in cuts.nodes]
    for row, (level, low, high) in enumerate(cuts.nodes[2:], 2):
        rows_at[level].append(row)
        parents[high].append(row)
        parents[low].append(row)
    lone_cuts = set()
    row = cuts.root
    while row > 1:
        level, row, high = cuts.nodes[row]
        if high == 1:
            lone_cuts.add(level)

    any_cut: dict[int, Any] = {}  # by row, the diagram of "one of these cuts has failed"

    def either(level: int, without: Any, with_it: Any) -> Any:
        node = failure.variables[level].ifelse(without | with_it, without)
        failure.check_size()
        return node

    def rest_of_a_cut_failed(rows: list[int]) -> float:
        """Return the probability that the rest of some cut through these rows has failed."""
        ends = [cuts.nodes[row][2] for row in rows]
        for row in _reached(ends, lambda row: cuts.nodes[row][1:], any_cut):
            level, low, high = cuts.nodes[row]
            any_cut[row] = either(level, any_cut[low], any_cut[high])
        rest = {row: any_cut[end] for row, end in zip(rows, ends, strict=True)}
        above = [parent for row in rows for parent in parents[row]]
        for row in _reached(above, parents.__getitem__, ()):
            level, low, high = cuts.nodes[row]
            rest[row] = rest.get(low, any_cut[0])
            if high in rest:
                rest[row] = either(level, rest[row], rest[high])
        return failure.chance(rest.get(cuts.root, any_cut[0]), fails)

    result = []
    for target, rows in enumerate(rows_at):
        if target in lone_cuts:  # a cut by itself is in no other; this keeps long series quick
            result.append(fails[target])
            continue
        # relibmss frees the nodes of earlier components only when it starts afresh.
        if not any_cut or failure.check_size() > failure.budget.nodes // 4:
            any_cut.clear()
            failure.empty()
            any_cut |= {0: failure.manager.const(False), 1: failure.manager.const(True)}
        result.append(fails[target] * rest_of_a_cut_failed(rows))
    return result


def _reached(
    rows: Iterable[int], neighbours: Callable[[int], Iterable[int]], known: Container[int]
) -> list[int]:
    """List the rows that can be reached from these without passing a known one, children first."""
    found, pending = set(), list(rows)
    while pending:
        row = pending.pop()
        if row not in found and row not in known:
            found.add(row)
            pending += neighbours(row)
    return sorted(found)
