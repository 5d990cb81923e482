"""Checks on rates, counts and times, and substitution into symbolic rates."""

import math
import sys
from collections.abc import Iterable, Mapping
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from reliabkit._common.arguments import as_numbers, is_number

Floats = NDArray[np.float64]


def is_symbolic(value: Any) -> bool:
    """Tell whether a value is a SymPy object, without importing SymPy to find out."""
    basic = getattr(sys.modules.get("sympy"), "Basic", None)
    return basic is not None and isinstance(value, basic)


def is_zero(rate: Any) -> bool:
    """Tell whether a rate is plainly zero; a symbol counts as positive."""
    return bool(rate.is_number and rate.is_zero) if is_symbolic(rate) else rate == 0


def checked_rate(rate: Any, what: str) -> Any:
    """Return a rate as an int, a float or a SymPy expression, or say what is wrong with it."""
    if is_symbolic(rate):
        import sympy

        if rate.is_Float:
            return checked_rate(float(rate), what)
        valid = isinstance(rate, sympy.Expr) and not (
            rate.has(sympy.nan, sympy.oo, -sympy.oo, sympy.zoo)
            or rate.is_negative
            or (rate.is_number and not rate.is_real)
        )
        if valid:
            return rate
    elif not is_number(rate):
        raise ValueError(f"{what} must be a number or a SymPy expression, not {rate!r}")
    elif 0 <= float(rate) < math.inf:
        return int(rate) if isinstance(rate, Integral) else float(rate)
    fault = "NaN" if rate != rate else rate
    raise ValueError(f"{what} must be finite and not negative, but is {fault}")


def checked_amount(amount: Any, what: str) -> float:
    """Return a finite number of zero or more, such as a length of time."""
    if is_number(amount) and 0 <= float(amount) < math.inf:
        return float(amount)
    raise ValueError(f"{what} must be a finite number, zero or more, not {amount!r}")


def checked_count(count: Any, what: str) -> int:
    """Return a whole number of at least one."""
    if is_number(count) and 1 <= float(count) < math.inf and count % 1 == 0:
        return int(count)
    raise ValueError(f"{what} must be a whole number of at least 1, not {count!r}")


def checked_times(t: ArrayLike, unit: str | None = None) -> Floats:
    """Return times as an array of the shape they came in; durations need the model's `unit`."""
    times = as_numbers(t, "times", unit)
    wrong = ~(np.isfinite(times) & (times >= 0))
    if wrong.any():
        raise ValueError(f"times must be finite and not negative, but one is {times[wrong][0]}")
    return times


def shaped(values: Floats, times: Floats) -> Any:
    """Give a float for one time and an array for an array of times."""
    return float(values[0]) if times.ndim == 0 else values.reshape(times.shape)


def symbols_of(rates: Iterable[Any]) -> set[Any]:
    """Collect the free symbols of some rates."""
    return {symbol for rate in set(rates) if is_symbolic(rate) for symbol in rate.free_symbols}


def require_numbers(rates: Iterable[Any], what: str) -> None:
    """Refuse a numerical measure while symbols are left."""
    if names := sorted(map(str, symbols_of(rates))):
        raise ValueError(
            f"{what} needs numeric rates; give values to {', '.join(names)} with subs() first"
        )


def substituted(rate: Any, values: Mapping[Any, Any]) -> Any:
    """Put in values, keyed by symbol or by name. Only SymPy numbers keep a rate exact."""
    if not is_symbolic(rate):
        return rate
    given = {
        symbol: values[key]
        for symbol in rate.free_symbols
        for key in (symbol.name, symbol)
        if key in values
    }
    if rate in given:
        return given[rate]
    if not given:
        return rate
    import sympy

    for symbol, value in given.items():
        if not (is_symbolic(value) or is_number(value)):
            raise ValueError(f"{symbol} must be a number or a SymPy expression, not {value!r}")
    result = rate.xreplace({symbol: sympy.sympify(value) for symbol, value in given.items()})
    exact = all(map(is_symbolic, given.values()))
    return float(result) if not exact and result.is_number and result.is_real else result


def ratio(top: Any, bottom: Any) -> Any:
    """Divide, with x / 0 infinite and 0 / 0 undefined."""
    if not is_zero(bottom):
        return top / bottom
    if is_symbolic(top):
        import sympy

        return sympy.nan if is_zero(top) else sympy.oo
    return math.inf if top else math.nan
