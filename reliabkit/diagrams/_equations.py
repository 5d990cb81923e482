"""A chain's forward equations, in LaTeX and in SymPy."""

import re
from collections.abc import Hashable, Iterable
from typing import Any

from reliabkit._common.arguments import chosen
from reliabkit.diagrams._model import Labels, as_chain, rate_latex, rates_by_pair, state_names
from reliabkit.markov.chain import Chain
from reliabkit.markov.plant import Plant

_LINE_LENGTH = 52


def kolmogorov_equations(
    model: Chain | Plant, *, labels: Labels = None, states: Iterable[Hashable] | None = None
) -> str:
    r"""Return the forward equations as an ``aligned`` LaTeX environment, one for each state.

    Parameters
    ----------
    labels
        A short name for each state, as a dict, a list or a function.
    states
        Write only the equations of these states.

    Examples
    --------
    >>> from reliabkit import Chain
    >>> print(kolmogorov_equations(Chain([(0, 1, 0.01), (1, 0, 0.5)], up=[0]), states=[1]))
    \begin{aligned}
    P_{1}' &= -0.5\, P_{1} + 0.01\, P_{0}
    \end{aligned}
    """
    chain = as_chain(model)
    symbols = {
        state: f"P_{{{_subscript(name)}}}" for state, name in state_names(chain, labels).items()
    }
    rates = rates_by_pair(chain)
    equations = []
    if isinstance(states, str) and states in symbols:
        states = [states]
    for state in chain.states if states is None else chosen(states, symbols, "states"):
        if state not in symbols:
            raise ValueError(f"the chain has no state {state!r}")
        leaving = sum(rate for (source, _), rate in rates.items() if source == state)
        terms = [f"-{_factor(leaving)}{symbols[state]}"] if leaving != 0 else []
        terms += [
            f"+ {_factor(rate)}{symbols[source]}"
            for (source, target), rate in rates.items()
            if target == state
        ]
        equations.append(f"{symbols[state]}' &= {_broken(terms).removeprefix('+ ') or 0}")
    return "\\begin{aligned}\n" + " \\\\\n".join(equations) + "\n\\end{aligned}"


def forward_equations(model: Chain | Plant, *, labels: Labels = None) -> dict[Any, Any]:
    """Return the derivative of each state's probability, as SymPy expressions.

    The probability of the state labelled 3 is the symbol ``p3``.

    Examples
    --------
    >>> from reliabkit import Chain
    >>> forward_equations(Chain([(0, 1, 2), (1, 0, 5)], up=[0]))
    {p0: -2*p0 + 5*p1, p1: 2*p0 - 5*p1}
    """
    import sympy

    chain = as_chain(model)
    chance = {state: sympy.Symbol(f"p{name}") for state, name in state_names(chain, labels).items()}
    if len(set(chance.values())) < len(chance):
        raise ValueError("labels gives two states the same name")
    derivatives = dict.fromkeys(chance.values(), sympy.S.Zero)
    for (source, target), rate in rates_by_pair(chain).items():
        is_whole = isinstance(rate, float) and rate.is_integer()
        flow = (int(rate) if is_whole else rate) * chance[source]
        derivatives[chance[source]] -= flow
        derivatives[chance[target]] += flow
    return derivatives


def _factor(rate: Any) -> str:
    latex = rate_latex(rate)
    return rf"({latex})\, " if getattr(rate, "is_Add", False) else rf"{latex}\, "


def _broken(terms: list[str]) -> str:
    lines: list[str] = []
    for term in terms:
        if lines and _printed_length(lines[-1] + term) <= _LINE_LENGTH:
            lines[-1] += f" {term}"
        else:
            lines.append(term)
    return " \\\\\n&\\qquad ".join(lines)


def _printed_length(latex: str) -> int:
    return len(re.sub(r"\\,|[_^{} ]", "", re.sub(r"\\[a-z]+", "x", latex)).replace("+", " +"))


def _subscript(name: str) -> str:
    if name.isdecimal():
        return name
    if re.fullmatch(r"\$[^$]+\$", name) and "\\" not in name:
        return name[1:-1]
    # These three have no escape that both MathJax and TeX read inside \text.
    specials = {"\\": r"\backslash", "^": r"\hat{\ }", "~": r"\sim"}
    pieces = re.split(r"([\\^~{}$&#%_])", name)
    return "".join(
        "{" + specials.get(piece, "\\" + piece) + "}" if odd % 2 else rf"\text{{{piece}}}"
        for odd, piece in enumerate(pieces)
        if piece
    )
