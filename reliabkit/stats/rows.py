"""A log's rows as arrays, in the form in which the readers hand them over."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

__all__: list[str] = []

# What a row stands for. An untimed failure's repair has no known length, and an idle unit is
# neither running nor under maintenance.
FAILURE, UNTIMED, PLANNED, IDLE = range(4)
UNNAMED = "Equipment"  # the one machine of a log that names none


@dataclass(frozen=True)
class Rows:
    """A log's rows. An open outage ends at infinity, and NaN marks half a cycle as missing."""

    owner: NDArray[np.intp]
    first: NDArray[np.float64]  # failure time, or uptime
    second: NDArray[np.float64]  # restoration time, or downtime
    role: NDArray[np.int8]
    cause: pd.Categorical | None = None

    def take(self, keep: NDArray) -> Rows:
        """Return the rows that `keep` marks or lists."""
        cause = None if self.cause is None else self.cause[keep]
        return Rows(self.owner[keep], self.first[keep], self.second[keep], self.role[keep], cause)


def in_order(owner: NDArray, start: NDArray, end: NDArray) -> NDArray:
    """Sort by owner, start and end. It is several times quicker than ``numpy.lexsort``."""
    order = np.argsort(start)
    owners = owner[order].astype(np.min_scalar_type(owner.max(initial=0)))
    order = order[np.argsort(owners, kind="stable")]
    # Few rows share an owner and a start, and only they need the slow sort, which is stable.
    tie = (np.diff(owner[order], prepend=-1) == 0) & ~(start[order] > np.roll(start[order], 1))
    tied = np.sort(order[places := tie | np.roll(tie, -1)])
    order[places] = tied[np.lexsort((end[tied], start[tied], owner[tied]))]
    return order
