"""Check what callers say about components, and give each one's chances of working and failing."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from fractions import Fraction
from typing import Any

import numpy as np
import pandas as pd

from reliabkit._common.arguments import as_mapping, as_numbers, require_parameters


def both(
    values: Any, t: Any, unreliabilities: Any, components: Sequence[Hashable]
) -> tuple[list[Any], list[Any]]:
    """Return the chances of working and of failing, from what `Structure.reliability` takes."""
    if (values is None) == (unreliabilities is None):
        raise ValueError("Give either the components' values or their `unreliabilities`.")
    if t is not None:
        if values is None:
            raise ValueError("A time goes with lifetime distributions, not `unreliabilities`.")
        return _at_time(values, components, t)
    given = probabilities(unreliabilities if values is None else values, components)
    other = [1 - value for value in given]
    return (other, given) if values is None else (given, other)


def per_component(values: Any, components: Sequence[Hashable]) -> list[Any]:
    """Look each component up in a mapping or Series; anything else serves for all of them."""
    if not (isinstance(values, Mapping) or hasattr(values, "keys")):
        return [list(values) if isinstance(values, Iterator) else values] * len(components)
    if isinstance(values, pd.Series):
        values = as_mapping(values, "the components' values")
    try:
        return [values[component] for component in components]
    except KeyError:
        missing = [repr(component) for component in components if component not in values]
        more = f" and {len(missing) - 10} more" if len(missing) > 10 else ""
        raise ValueError(f"No value is given for {', '.join(missing[:10])}{more}.") from None


def probabilities(values: Any, components: Sequence[Hashable]) -> list[Any]:
    """Return a float, fraction, array or SymPy expression for each component."""
    found = per_component(values, components)
    if all(type(value) is float and 0 <= value <= 1 for value in found):
        return found
    checked = [_probability(*pair) for pair in zip(found, components, strict=True)]
    shapes = {value.shape for value in checked if isinstance(value, np.ndarray)}
    try:
        np.broadcast_shapes(*shapes)
    except ValueError:
        raise ValueError(f"Arrays of shapes {sorted(shapes)} do not broadcast.") from None
    if shapes:
        if any(hasattr(value, "free_symbols") for value in checked):
            raise ValueError("Give the components arrays or SymPy expressions, not both.")
        return [np.asarray(value, dtype=float) for value in checked]
    return checked


def _probability(value: Any, component: Hashable) -> Any:
    if getattr(value, "free_symbols", None):
        return value
    if hasattr(value, "cdf"):
        raise ValueError(f"Component {component!r} has a lifetime distribution: give a time `t`.")
    try:
        numbers = as_numbers(value)
    except ValueError:
        numbers = np.asarray(np.nan)
    if isinstance(value, str) or not np.all((numbers >= 0) & (numbers <= 1)):
        raise ValueError(
            f"The probability for component {component!r} must be a number from 0 to 1, "
            f"not {value!r}."
        )
    if isinstance(value, Fraction) or hasattr(value, "free_symbols"):
        return value
    if isinstance(value, int):
        return int(value)  # keeps fractions and symbols beside it exact
    return numbers if numbers.ndim else float(numbers)


def _at_time(lives: Any, components: Sequence[Hashable], t: Any) -> tuple[list[Any], list[Any]]:
    """Return the chances of outliving ``t`` and of not doing so, each from its own tail."""
    if getattr(t, "free_symbols", None):
        raise ValueError(
            f"The time must be a number or an array of numbers, not {t!r}. For a formula in t, "
            "give reliabilities such as sympy.exp(-rate * t) and no time."
        )
    times = as_numbers(t)
    if not np.all(times >= 0):
        raise ValueError(f"The time must be zero or more, not {t!r}.")
    found = per_component(lives, components)
    tails: dict[int, tuple[Any, Any]] = {}  # identical components often share one distribution
    for component, lifetime in zip(components, found, strict=True):
        if id(lifetime) not in tails:
            tails[id(lifetime)] = _tails(lifetime, component, times)
    return [tails[id(life)][0] for life in found], [tails[id(life)][1] for life in found]


def _tails(lifetime: Any, component: Hashable, times: np.ndarray) -> tuple[Any, Any]:
    survival = getattr(lifetime, "sf", None) or getattr(lifetime, "ccdf", None)
    if survival is None or not hasattr(lifetime, "cdf"):
        raise ValueError(
            f"Component {component!r} needs a lifetime distribution, such as "
            f"scipy.stats.expon(scale=1 / rate), not {lifetime!r}."
        )
    require_parameters(lifetime, f"The lifetime of component {component!r}")
    with np.errstate(all="ignore"):  # far tails overflow on their way to 0 or 1
        alive, dead = np.asarray(survival(times), float), np.asarray(lifetime.cdf(times), float)
    # Some distributions give NaN in one tail where the other is plainly 0 or 1.
    alive = np.where(np.isnan(alive), 1 - dead, alive)
    dead = np.where(np.isnan(dead), 1 - alive, dead)
    if not np.all(np.abs(alive + dead - 1) < 1e-6):
        raise ValueError(
            f"The lifetime of component {component!r} gives no valid probability; "
            "check its parameters."
        )
    return (alive, dead) if alive.ndim else (float(alive), float(dead))
