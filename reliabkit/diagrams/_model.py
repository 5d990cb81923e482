"""What the state diagram and the equations both need to know of a model."""

from collections.abc import Callable, Hashable, Mapping
from typing import Any

from reliabkit.markov.chain import Chain
from reliabkit.markov.plant import Plant

Labels = Mapping[Any, Any] | Callable[[Any], Any] | None


def as_chain(model: Chain | Plant) -> Chain:
    """Return the chain itself, or a plant's."""
    chain: Any = model.chain() if hasattr(model, "chain") else model
    if not hasattr(chain, "transitions"):
        raise ValueError(f"give a Chain or a Plant, not {type(model).__name__}")
    return chain


def state_names(chain: Chain, labels: Labels) -> dict[Hashable, str]:
    """Name each state; a tuple of single digits is run together."""
    if not (labels is None or callable(labels) or hasattr(labels, "items")):
        listed = list(labels)
        if len(listed) != len(chain.states):
            raise ValueError(f"labels has {len(listed)} names for {len(chain.states)} states")
        labels = dict(zip(chain.states, listed, strict=True))

    def name(state: Any) -> str:
        if callable(labels):
            return str(labels(state))
        if labels is not None and state in labels:
            return str(labels[state])
        if isinstance(state, tuple):
            parts = [str(part) for part in state]
            return ("" if all(len(part) == 1 for part in parts) else ",").join(parts)
        return str(state)

    return {state: name(state) for state in chain.states}


def rates_by_pair(chain: Chain) -> dict[tuple[Hashable, Hashable], Any]:
    """Return the total rate of each transition that can happen."""
    rates: dict[tuple[Hashable, Hashable], Any] = {}
    for source, target, rate in chain.transitions:
        if rate != 0 and source != target:
            rates[source, target] = rates.get((source, target), 0) + rate
    return rates


def rate_latex(rate: Any) -> str:
    """Write a numeric or symbolic rate in LaTeX."""
    if getattr(rate, "free_symbols", None):
        import sympy

        return str(sympy.latex(rate, full_prec=False))
    mantissa, _, exponent = f"{float(rate):.4g}".partition("e")
    return rf"{mantissa} \times 10^{{{int(exponent)}}}" if exponent else mantissa
