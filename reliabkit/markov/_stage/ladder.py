"""The long run of one stage with exponential repairs, for numbers, arrays of numbers or symbols.

Across each step the flows balance: p[j] * failure[j] = p[j + 1] * repair[j]. A common cause adds
its rate times the chance of all the lower levels that it can strike. The odds of being down are
the down levels' total over the up levels'. See the primer "Standby and crews".
"""

import math
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from reliabkit._common.rates import is_zero
from reliabkit.markov._stage.levels import Moves


class Balance(NamedTuple):
    """A stage's down time and its number of stops, each per unit of its up time."""

    odds: Any
    stops: Any


class Measures(NamedTuple):
    """The long run of a plant, in numbers, arrays or formulas."""

    availability: Any
    unavailability: Any
    failure_frequency: Any

    def as_floats(self) -> "Measures":
        """Give the same in plain numbers."""
        return Measures(*map(float, self))


def _over(top: Any, bottom: Any) -> Any:
    """Divide, with 0 / 0 = 0: a level that is never entered takes no time, repaired or not."""
    return top / (bottom + (top == 0))


def balance(moves: Moves) -> Balance:
    """Solve a stage with exponential repairs; arrays of rates broadcast.

    Repairs come one at a time, so the flow down from a level matches all the flow up past it.
    """
    if moves.shock is None and {*map(type, moves.failures + moves.repairs)} == {float}:
        with suppress(ZeroDivisionError):  # plain floats are several times quicker
            return _balance(moves, 1.0)
    with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
        return _balance(moves, np.float64(1))


def _balance(moves: Moves, at_top: Any) -> Balance:
    """Climb with `at_top`, P(level j | level j or lower), which cannot overflow."""
    failures, repairs, down, shock, _ = moves
    for level in range(down - 1):
        flow = at_top * failures[level] if shock is None else at_top * failures[level] + shock
        at_top = _over(flow, flow + repairs[level])
    return stop_balance(moves, at_top)


def stop_balance(moves: Moves, at_brink: Any) -> Balance:
    """Give a stage's balance from the share of its up time that it spends at its last up level."""
    failures, repairs, down, shock, pauses = moves
    stops = at_brink * failures[down - 1] + (0 if shock is None else shock)
    odds = weight = _over(stops, repairs[down - 1])
    for level in range(down, len(failures)):
        if shock is None:
            flow = weight * failures[level]
        elif pauses:
            flow = at_brink * 0 + shock
        else:  # written so that infinite odds never meet a rate of zero
            flow = np.nan_to_num(weight) * failures[level] + (1 + odds) * shock
        weight = _over(flow, repairs[level])
        odds = odds + weight
    return Balance(odds, stops)


def up_shares(moves: Moves) -> list[float]:
    """Give the share of its up time that a stage spends at each up level."""
    at_top, below, shock = [1.0], [], float(moves.shock or 0)
    for failure, repair in zip(moves.failures[: moves.down - 1], moves.repairs, strict=False):
        flow = at_top[-1] * float(failure) + shock
        at_top.append(_over(flow, flow + float(repair)))
        below.append(float(repair) / (flow + float(repair)) if flow else 1.0)
    reach = 1.0
    for level in reversed(range(len(below))):
        reach *= below[level]
        at_top[level] *= reach
    return at_top


def symbolic_weights(moves: Moves) -> list[Any]:
    """Weigh the levels that are reached, as formulas in the ratios of failure to repair rates."""
    import sympy

    weights = [sympy.S.One]
    for failure, repair in zip(moves.failures, moves.repairs, strict=True):
        flow = weights[-1] * failure
        if moves.shock is not None:
            flow += moves.shock * sympy.Add(*(weights[: moves.down] if moves.pauses else weights))
        if is_zero(flow):
            break
        if is_zero(repair):
            weights = [sympy.S.Zero] * len(weights) + [sympy.S.One]
        else:
            weights.append(flow / repair)
    return weights


def symbolic_balance(moves: Moves) -> Balance:
    """Solve a stage with exponential repairs as a formula."""
    import sympy

    weights, down = symbolic_weights(moves), moves.down
    up = sympy.Add(*weights[:down])
    if len(weights) <= down or up == 0:
        return Balance(sympy.oo if up == 0 else sympy.S.Zero, sympy.S.Zero)
    stops = weights[down - 1] * moves.failures[down - 1] / up
    return Balance(
        sympy.Add(*weights[down:]) / up, stops if moves.shock is None else stops + moves.shock
    )


def elasticity(moves: Moves) -> float:
    """Give d log(odds) / d log(c) when all failure rates are multiplied by c.

    Level j has a weight proportional to c ** j, so this is the mean down level less the mean
    up level. The odds must be positive and finite.
    """
    # Seen from the top, the down levels are the up levels of another ladder.
    mirrored = Moves(moves.repairs[::-1], moves.failures[::-1], len(moves.repairs) - moves.down + 1)
    sides = up_shares(moves), up_shares(mirrored)
    return 1 + sum(steps * share for side in sides for steps, share in enumerate(reversed(side)))


def rare_stop_length(stages: Sequence[Moves]) -> float:
    """Give the mean length of stops whose frequency underflows, by weighing it in logarithms."""
    log_stops, lengths = [], []
    for failures, repairs, down, *_ in stages:
        log_flow = math.log(failures[0])
        with np.errstate(divide="ignore"):
            for failure, repair in zip(failures[1:down], repairs, strict=False):
                log_flow += math.log(failure) - np.logaddexp(log_flow, np.log(repair))
        log_stops.append(log_flow)
        # Entered at a rate of one, the down levels have odds equal to the length of a stop.
        lengths.append(balance(Moves((1.0, *failures[down:]), repairs[down - 1 :], 1)).odds)
    return float(np.average(lengths, weights=np.exp(np.array(log_stops) - max(log_stops))))


def _log1p(odds: Any) -> Any:
    return math.log1p(odds) if type(odds) is float else np.log1p(odds)


def combine(balances: Sequence[Balance], while_down: str) -> Measures:
    """Give the long-run measures of stages in series from their numeric balances."""
    with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
        if while_down == "pause":
            odds = sum(stage.odds for stage in balances)
        else:
            odds = np.expm1(sum(_log1p(stage.odds) for stage in balances))
        stops = sum(stage.stops for stage in balances)
        availability = 1 / (1 + odds)
        unavailability = np.where(odds > 1, 1 - availability, odds * availability)
        return Measures(availability, unavailability, availability * stops)


def symbolic_combine(balances: Sequence[Balance], while_down: str) -> Measures:
    """Give the same measures as formulas."""
    import sympy

    odds = [stage.odds for stage in balances]
    if sympy.oo in odds:
        availability, unavailability = sympy.S.Zero, sympy.S.One
    elif while_down == "pause":
        availability = 1 / sympy.Add(1, *odds)
        unavailability = sympy.Add(*odds) * availability
    else:
        availability, terms = sympy.S.One, []
        for stage in odds:  # by the first stage that is down, to avoid 1 - A
            availability /= 1 + stage
            terms.append(stage * availability)
        unavailability = sympy.Add(*terms)
    stops = sympy.Add(*(stage.stops for stage in balances))
    return Measures(availability, unavailability, availability * stops)
