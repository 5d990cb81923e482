"""The exact long run of a plant: a product over its stages, unless they compete for crews.

With each stage's odds of being down found alone,

    "pause":  1 / A = 1 + sum of (odds + restart time * stops per running hour)
    "run":    1 / A = product of (1 + odds)

The first holds because, counted only while the plant runs, the stages are independent. See the
primer "Standby and crews".
"""

import math
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from reliabkit import errors
from reliabkit._common import rates as _rates
from reliabkit.markov._plant import production, trains
from reliabkit.markov._plant.joint import Joint
from reliabkit.markov._plant.layout import Layout
from reliabkit.markov._stage import ladder, levels, one_stage
from reliabkit.markov._stage.ladder import Measures


class Exact:
    """The long-run results of a plant, each found when first asked for."""

    def __init__(self, layout: Layout) -> None:
        self.layout, self.stages, self.while_down = layout, layout.stages, layout.while_down

    def _require_markov(self) -> None:
        """Refuse repair times that are not exponential where they can meet a shared queue."""
        for stage in self.stages:
            apart = self.while_down == "pause" and stage.down_level == 1
            if not (levels.is_exponential(stage) or apart):
                raise one_stage.no_exact_method(stage, "competes for shared crews")

    @cached_property
    def _queue(self) -> Joint:
        """The chain of competing stages; under "pause", in operating time."""
        self._require_markov()
        return self.layout.whole if self.while_down == "run" else self.layout.joint("pause", "none")

    @cached_property
    def _branched(self) -> production.Solution | None:
        """The solution of a plant that is more than stages in series. A calendar is refused."""
        if column := self.layout.calendar:
            shared = " with shared crews" * (column == self.layout.branches)
            raise errors.AccuracyError(
                f"no exact method allows for the plant's {column}{shared}; long_run() estimates "
                "the long-run measures to a stated error"
            )
        if not self.layout.branches:
            return None
        self.layout.require_numbers(f"a plant with {self.layout.branches}")
        return trains.solve(self.stages)

    @cached_property
    def balances(self) -> list[ladder.Balance]:
        """Each stage's balance, restarts included. Stages that compete under "run" have none."""
        if self.layout.competes:
            found = [
                joint if levels.is_exponential(stage) else one_stage.balance(stage, "pause")
                for stage, joint in zip(self.stages, self._queue.balances(), strict=True)
            ]
        else:
            solve = one_stage.symbolic_balance if self.layout.is_symbolic else one_stage.balance
            found = [solve(stage, self.while_down) for stage in self.stages]
        if restart := self.layout.restart:
            return [ladder.Balance(odds + restart * stops, stops) for odds, stops in found]
        return found

    @cached_property
    def measures(self) -> Measures:
        """The availability, the unavailability and the frequency of stops."""
        if self._branched:
            return self._branched.measures
        if self.layout.is_symbolic and self.layout.competes:
            self.layout.require_series("a formula with shared crews")
            if any(one_stage.shape_matters(stage, self.while_down) for stage in self.stages):
                self.layout.require_exponential("a formula with shared crews")
            self._require_markov()
            chain = self.layout.chain(formula=True)
            return Measures(chain.availability(), chain.unavailability(), chain.failure_frequency())
        if self.layout.is_symbolic:
            return ladder.symbolic_combine(self.balances, self.while_down)
        if self.layout.competes and self.while_down == "run":
            process = self._queue.process
            return Measures(*map(process.long_run, (process.up, ~process.up, process.stopping)))
        return ladder.combine(self.balances, self.while_down).as_floats()

    def mean_down_time(self) -> Any:
        """Give the mean length of a stop, even if stops are too rare for a float to count."""
        _, down, stops = self.measures
        if self.layout.is_symbolic or stops > 1e-290 or down > 1e-200:
            return _rates.ratio(down, stops)
        if self.layout.beyond_series:
            return math.nan
        moves = {s: levels.moves(s, self.while_down).as_floats() for s in self.stages}
        failing = {s: own for s, own in moves.items() if all(own.failures[: own.down]) or own.shock}
        if not failing:
            return math.nan
        shaped = any(one_stage.shape_matters(stage, self.while_down) for stage in failing)
        if self.layout.competes or shaped or any(own.shock for own in failing.values()):
            raise errors.AccuracyError(
                "the plant stops too rarely for floating point to find the length of a stop; "
                "treat it as never failing"
            )
        return ladder.rare_stop_length(list(failing.values()))

    def downtime_parts(self) -> Any:
        """Give each stage's part in the downtime, on any scale."""
        if self._branched:
            return self._branched.parts
        if self.layout.competes:
            self.layout.require_numbers("a downtime share with shared crews")
            if self.while_down == "run":
                return self._queue.down_chances()
        odds = [stage.odds for stage in self.balances]
        if self.while_down == "run":
            return [1 if own == math.inf else own / (1 + own) for own in odds]
        endless = [float(own == math.inf) for own in odds]
        if sum(endless) <= 1:
            return endless if any(endless) else odds
        # Whichever unrepaired stage stops first keeps the plant down for good.
        self.layout.require_exponential("a race between stages that are never repaired")
        limit = self.layout.chain(formula=self.layout.is_symbolic).steady_state()
        return [
            sum(p for state, p in limit.items() if state[i] >= stage.down_level)
            for i, stage in enumerate(self.stages)
        ]

    @cached_property
    def outputs(self) -> production.Outputs:
        """What the plant makes while it is up."""
        if self._branched:
            return self._branched.outputs
        made = [levels.outputs(stage) for stage in self.stages]
        if all(own[-1] == 1 for own in made):
            return production.Outputs({1.0: 1}, np.ones((1, len(made))))
        if self.layout.competes:
            self.layout.require_numbers("reduced output with shared crews")
            return self._queue.outputs()
        if _rates.symbols_of(self.layout.given):
            weights = [
                one_stage.up_shares(stage, self.while_down)
                if one_stage.shape_matters(stage, self.while_down)
                else ladder.symbolic_weights(levels.moves(stage, self.while_down))
                for stage in self.stages
            ]
            up = [own[: len(xs)] for own, xs in zip(weights, made, strict=True)]
            return production.of_formulas(made, up)
        shares = [one_stage.up_shares(stage, self.while_down) for stage in self.stages]
        return production.of_independent(made, shares)

    def production_availability(self) -> Any:
        """Give the mean output as a share of full."""
        if not _rates.symbols_of(self.layout.given):
            shortfall = self.outputs.shortfall()
            return self.measures.availability * (1 - shortfall if shortfall else 1)
        from sympy import Rational

        chances = self.outputs.chances.items()
        mean = sum(Rational(x).limit_denominator(10**9) * chance for x, chance in chances)
        return self.measures.availability * mean


def shares_by_stage(layout: Layout, parts: Any) -> pd.Series:
    """Scale the stages' down times to add up to one, unless all are zero."""
    total = sum(parts)
    shares = parts if _rates.is_zero(total) else [part / total for part in parts]
    names = pd.Index([stage.name for stage in layout.stages], name="stage")
    return pd.Series(shares, index=names, name="downtime_share")
