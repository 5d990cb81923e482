"""The measures of a chain with SymPy rates, as nested, unexpanded formulas.

They solve the same equations as `process`: p Q = 0 for the long run, and x Q_up = -p(0) for the
MTTF. The Laplace transform solves x (s I - Q) = p(0). See the primer on measures.
"""

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import sympy
from scipy import sparse

from reliabkit import errors
from reliabkit._common import limits
from reliabkit._common.rates import is_zero
from reliabkit.markov._solvers import graph
from reliabkit.markov._solvers.formulas import OUT, Rows, earned, stationary_weights


def _balanced_weights(rows: Rows, first: int) -> dict[int, Any] | None:
    """Give the product form of a reversible chain, or None if detailed balance fails."""
    weights, queue = {first: sympy.S.One}, [first]
    for state in queue:
        for target, rate in rows[state].items():
            if state not in rows[target]:
                return None
            weight = weights[state] * rate / rows[target][state]
            if target not in weights:
                weights[target] = weight
                queue.append(target)
            elif weight != weights[target] and not _same(weight, weights[target]):
                return None
    return weights


def _same(left: Any, right: Any) -> bool:
    """Compare two products whose floating-point factors may have been rounded differently."""
    factor = sympy.factor_terms(left / right)
    return bool(factor == 1 or (factor.is_Float and abs(factor - 1) < 1e-14))


class SymbolicProcess:
    """The counterpart of `Process` for SymPy rates; every symbol is taken to be positive."""

    def __init__(
        self, transitions: Iterable[tuple[int, int, Any]], start: Sequence[Any], up: np.ndarray
    ) -> None:
        if len(up) > limits.MAX_SYMBOLIC_STATES:
            raise errors.TooLargeError(
                f"a symbolic chain may have {limits.MAX_SYMBOLIC_STATES:,} states, not "
                f"{len(up):,}; give the rates floating-point values with subs(). "
                f"{limits.NO_ENUMERATION}"
            )
        self.up = up
        self.start = {i: sympy.sympify(p) for i, p in enumerate(start) if not is_zero(p)}
        self.seeds = np.isin(np.arange(len(up)), list(self.start))
        self.rows: Rows = {state: {} for state in range(len(up))}
        for source, target, rate in transitions:
            if source != target and not is_zero(rate):
                row = self.rows[source]
                row[target] = row.get(target, sympy.S.Zero) + rate
        ends = np.array([(i, j) for i, row in self.rows.items() for j in row], dtype=np.int32)
        self.pattern = sparse.csr_array(
            (np.ones(len(ends)), tuple(ends.reshape(-1, 2).T)), shape=(len(up),) * 2
        )

    def _within(self, states: np.ndarray, leak: Any = 0) -> Rows:
        """Keep some states; transitions that leave them, and `leak`, go to one outside state."""
        rows: Rows = {state: {} for state in states.tolist()}
        for state, row in rows.items():
            if not is_zero(leak):
                row[OUT] = leak
            for target, rate in self.rows[state].items():
                key = target if target in rows else OUT
                row[key] = row.get(key, 0) + rate
        return rows

    def _until_exit(self, rows: Rows, rewards: Any) -> Any:
        """Give the reward expected before the chain leaves `rows`."""
        earning = {state: sympy.sympify(rewards[state]) for state in rows}
        starts = [first for first in self.start if first in rows]
        return sympy.Add(*(self.start[first] * earned(rows, first, earning) for first in starts))

    @cached_property
    def _classes(self) -> list[tuple[Any, dict[int, Any]]]:
        """Each closed class's chance of being reached, and the weights of its states."""
        passing, closed = graph.classes(self.pattern, self.seeds)
        found = []
        for states in closed:
            rows, first, share = self._within(states), int(states[0]), sympy.S.One
            if len(closed) > 1:
                entering = {
                    i: sum(rate for j, rate in self.rows[i].items() if j in rows)
                    for i in passing.tolist()
                }
                share = sum(self.start.get(state, 0) for state in rows)
                share += self._until_exit(self._within(passing), entering)
            found.append((share, _balanced_weights(rows, first) or stationary_weights(rows, first)))
        return found

    @cached_property
    def limit(self) -> list[Any]:
        """The long-run distribution that the initial one leads to."""
        limit = [sympy.S.Zero] * len(self.up)
        for share, weights in self._classes:
            total = sympy.Add(*weights.values())
            for state, weight in weights.items():
                limit[state] = share * weight / total
        return limit

    def long_run(self, rewards: Any) -> Any:
        """Average a reward rate in the long run."""
        return sum(
            share
            * sympy.Add(*(weight * rewards[state] for state, weight in weights.items()))
            / sympy.Add(*weights.values())
            for share, weights in self._classes
        )

    def failure_frequency(self) -> Any:
        """Count stops per unit time in the long run."""
        stopping = [
            sum(rate for j, rate in row.items() if self.up[i] and not self.up[j])
            for i, row in self.rows.items()
        ]
        return self.long_run(stopping)

    def mttf(self) -> Any:
        """Give the expected time to the first down state."""
        if not self.seeds[self.up].any():
            return sympy.S.Zero
        states = graph.before_failure(self.pattern, self.up, self.seeds)
        if states is None:
            return sympy.oo
        return self._until_exit(self._within(states), [1] * len(self.up))

    def transform(self, s: Any) -> Any:
        """Give the Laplace transform of the point availability."""
        states = np.flatnonzero(graph.reachable(self.pattern, self.seeds))
        return self._until_exit(self._within(states, sympy.sympify(s)), self.up.astype(int))
