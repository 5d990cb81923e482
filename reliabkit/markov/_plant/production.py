"""A plant's output, which is the least of its stages', and the stages to blame for the rest.

For independent stages, P(output >= x) is the product of each stage's P(output >= x). The loss at
each output is shared among the stages in proportion to the time that each holds the plant to it.
See the primer on production availability.
"""

from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from reliabkit._common.rates import Floats
from reliabkit.markov._stage.ladder import Measures


class Outputs(NamedTuple):
    """While the plant is up: the chance of each output, and of each stage holding it to that."""

    chances: dict[float, Any]
    holding: Any  # weights: a row for each of those outputs, and a column for each stage

    def shortfall(self) -> float:
        """Give the mean output lost by running slowly."""
        return sum((1 - x) * chance for x, chance in self.chances.items())


class Solution(NamedTuple):
    """A plant's measures, each stage's part in the downtime, and the output while up."""

    measures: Measures
    parts: Floats
    outputs: Outputs

    def figures(self) -> Floats:
        """Give the unavailability and the lost production."""
        up, down, _ = self.measures
        return np.array([down, down + up * self.outputs.shortfall()])


def of_independent(
    outputs: Sequence[Collection[float]], shares: Sequence[Collection[float]]
) -> Outputs:
    """Combine stages, given the output and the share of up time of each one's up levels."""
    values, which = np.unique([x for stage in outputs for x in stage], return_inverse=True)
    owner = np.repeat(np.arange(len(outputs)), list(map(len, outputs)))
    at = np.zeros((len(values), len(outputs)))
    np.add.at(at, (which, owner), [share for stage in shares for share in stage])
    at_least = np.cumsum(at[::-1], axis=0)[::-1]
    lowest = np.divide(at, at_least, out=np.zeros(at.shape), where=at_least > 0)
    reached = at_least.prod(axis=1)
    with np.errstate(divide="ignore"):  # one less a product, without cancellation
        chances = reached * -np.expm1(np.log1p(-lowest).sum(axis=1))
    by_output = dict(zip(values.tolist(), chances.tolist(), strict=True))
    return Outputs(by_output, reached[:, None] * lowest)


def of_formulas(outputs: Sequence[Sequence[float]], weights: Sequence[Sequence[Any]]) -> Outputs:
    """Give the chances as formulas, from the weights of each stage's up levels."""
    import sympy

    chances, above = {}, sympy.S.Zero
    for x in sorted({x for stage in outputs for x in stage}, reverse=True):
        reached = sympy.Mul(
            *(
                sympy.Add(*(w for w, own in zip(ws, xs, strict=False) if own >= x))
                / (sympy.Add(*ws) or 1)
                for xs, ws in zip(outputs, weights, strict=True)
            )
        )
        chances[x], above = reached - above, reached
    return Outputs(chances, None)


def distribution(chances: Mapping[float, Any], up: Any, down: Any) -> pd.Series:
    """Lay out the share of time at each output that can occur, from none to full."""
    shares = {0.0: down} | {x: up * chances[x] for x in sorted(chances) if chances[x] != 0}
    index = pd.Index(np.array(list(shares)), name="output")
    return pd.Series(list(shares.values()), index=index, name="share_of_time")


def losses(stopped: pd.Series, outputs: Outputs, up: float) -> pd.DataFrame:
    """Put beside each stage's loss by stops the output lost while it is the bottleneck."""
    slowed = np.zeros(len(stopped))
    for (x, chance), held in zip(outputs.chances.items(), outputs.holding, strict=True):
        if total := held.sum():
            slowed += up * (1 - x) * chance * held / total
    return pd.DataFrame({"stopped": stopped, "slowed": slowed, "total": stopped + slowed})
