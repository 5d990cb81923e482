"""Where a chain can go, and where it ends up.

In the long run a chain is in a closed class: a strongly connected set of states with no way out.
Which there are depends only on which rates are above zero. See Norris, Markov Chains (1997),
section 1.2.
"""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph


def sources(rates: sparse.csr_array) -> np.ndarray:
    """Give the row of each stored transition."""
    return np.repeat(np.arange(rates.shape[0], dtype=rates.indices.dtype), np.diff(rates.indptr))


def within(rates: sparse.csr_array, states: np.ndarray) -> sparse.csr_array:
    """Keep the transitions among some states, given in ascending order."""
    return rates if len(states) == rates.shape[0] else rates[states][:, states]


def select(rates: sparse.csr_array, mask: np.ndarray) -> sparse.csr_array:
    """Keep the stored transitions that a mask marks."""
    kept = np.flatnonzero(mask)
    pointers = np.searchsorted(kept, rates.indptr).astype(rates.indices.dtype)
    return sparse.csr_array((rates.data[kept], rates.indices[kept], pointers), shape=rates.shape)


def reachable(rates: sparse.csr_array, seeds: np.ndarray) -> np.ndarray:
    """Mark the states that can be reached from those marked in `seeds`."""
    hops = csgraph.dijkstra(rates, indices=np.flatnonzero(seeds), unweighted=True, min_only=True)
    return np.isfinite(hops)


def mean_width(rates: sparse.csr_array) -> float:
    """Give the mean number of states at each distance from state 0."""
    order, parent = csgraph.breadth_first_order(rates, 0)
    state, levels = order[-1], 1
    while state:
        state, levels = parent[state], levels + 1
    return len(order) / levels


def classes(rates: sparse.csr_array, seeds: np.ndarray) -> tuple[np.ndarray, list[np.ndarray]]:
    """Split the states reachable from `seeds` into the transient ones and the closed classes."""
    count, label = csgraph.connected_components(rates, connection="strong")
    if count == 1:
        return np.zeros(0, dtype=int), [np.arange(len(label))]
    origin = label[sources(rates)]
    leaks = np.zeros(count, dtype=bool)
    leaks[origin[origin != label[rates.indices]]] = True
    seen = reachable(rates, seeds)
    closed = np.flatnonzero(seen & ~leaks[label])
    closed = closed[np.argsort(label[closed], kind="stable")]
    cuts = np.flatnonzero(np.diff(label[closed])) + 1
    return np.flatnonzero(seen & leaks[label]), np.split(closed, cuts)


def before_failure(rates: sparse.csr_array, up: np.ndarray, seeds: np.ndarray) -> np.ndarray | None:
    """List the up states met before the first stop; None if that stop may never come."""
    states = np.flatnonzero(up)
    inner = within(rates, states)
    seen = reachable(inner, seeds[states])
    doomed = reachable(inner.T.tocsr(), (rates @ (~up).astype(float))[states] > 0)
    return None if (seen & ~doomed).any() else states[seen]
