"""What the package's other folders may ask of plants and stages, beyond their public methods.

This is their only way into the solvers. It is not part of the promised interface.
"""

# ruff: noqa: F401

from collections.abc import Sequence

from reliabkit._common.rates import Floats
from reliabkit.markov._plant.layout import (
    DOWN_FOR_GOOD,
    UNASKED_PAUSE,
    compete,
    crews_wanted,
    given_values,
    grid_size,
    staffed,
)
from reliabkit.markov._plant.trains import banks, best_output, implies_running
from reliabkit.markov._simulation import by_calendar
from reliabkit.markov._simulation.own_crews import Solved, solve_stage
from reliabkit.markov._simulation.precision import half_width
from reliabkit.markov._stage.levels import (
    draw_repairs,
    has_shocks,
    is_exponential,
    last_level,
    outputs,
)
from reliabkit.markov._stage.one_stage import balance, is_exact, shape_matters
from reliabkit.markov.plant import Plant


def beyond_series(plant: Plant) -> bool:
    """Tell whether a plant has trains, partial failures, planned work, tanks or restarts."""
    return bool(plant._layout.beyond_series)


def exact_losses(plant: Plant) -> tuple[float, float]:
    """Give the unavailability and the lost production, each accurate however small."""
    down = plant.unavailability()
    return down, down + plant.availability() * plant._exact.outputs.shortfall()


def comparable(plant: Plant, most: int) -> int:
    """Give how many versions of a plant, up to `most`, `compare` can take in reasonable time."""
    return by_calendar.comparable(plant._layout, most)


def compare(plants: Sequence[Plant]) -> tuple[Floats, Floats]:
    """Simulate the same two figures, by group, for versions of one plant on the same luck."""
    return by_calendar.compare([plant._layout for plant in plants])
