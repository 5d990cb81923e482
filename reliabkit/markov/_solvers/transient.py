"""State probabilities at given times, computed from sums and products of positive numbers.

The problem is p(t) = p(0) exp(Q t). With r at least the fastest rate of leaving a state, and the
jump matrix P = I + Q / r, exp(Q t) is the sum over k of Poisson(k; r t) P^k (uniformisation). A
long time is reached by squaring the result for a short one. See Stewart, Introduction to the
Numerical Solution of Markov Chains (1994), chapter 8.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse

from reliabkit._common.rates import Floats

_EPS = np.finfo(float).eps


class Question(NamedTuple):
    """What is asked at some times: the distribution, an expected reward rate, or its integral."""

    times: Floats
    rewards: Floats | None = None  # by state; None asks for the distribution
    accumulate: bool = False


def jump_matrix(rates: Floats, pace: float | Floats) -> Floats:
    """Give the moves at the ticks of a clock faster than any state; works on stacks too."""
    jumps = rates / pace
    diagonal = np.arange(rates.shape[-1])
    jumps[..., diagonal, diagonal] = np.maximum(1 - jumps.sum(axis=-1), 0)
    return jumps


def short_step(jumps: Floats, ticks: float | Floats) -> Floats:
    """Give the transition matrix over a time in which at most one tick is expected."""
    factor = sparse.csr_array(jumps) if jumps.ndim == 2 and len(jumps) > 200 else jumps
    term = jumps * ticks
    total = term + np.eye(jumps.shape[-1])
    for k in range(2, 180):
        term = term @ factor * (ticks / k)
        total += term
        if k % 4 == 0 and (term <= _EPS * total).all():
            break
    return total / total.sum(axis=-1, keepdims=True)


def doubled(step: Floats) -> Floats:
    """Square a transition matrix. Restoring the row sums stops rounding errors doubling too."""
    square = step @ step
    square /= square.sum(axis=-1, keepdims=True)
    return square


def by_squaring(rates: Floats, start: Floats, asked: Question) -> Floats:
    """Evolve a dense chain; the cost grows with the logarithm of the horizon.

    Each time is a whole number of short steps, taken by its binary digits, and a remainder.
    `start` may be a stack of distributions, with one chain for them all or a stack of as many, and
    the rewards may have several columns. The result's axes are stack, time and column.
    """
    times, rewards, accumulate = asked
    pace = 2.0 ** np.frexp(rates.sum(axis=-1).max())[1]
    jumps = jump_matrix(rates, pace)
    if float(times.max()) * float(pace) > 1e300:
        raise ValueError(f"the time {times.max():g} is too long; ask for the long-run value")
    remainder, steps = np.modf(times * pace)

    visited, total = [start[..., None, :]], start[..., None, :].copy()
    for k in range(1, 180):
        visited.append(visited[-1] @ jumps)
        term = visited[-1] * (1 / math.factorial(k))
        total += term
        if k >= 20 and (term <= _EPS * total).all():
            break
    path = np.concatenate(visited, axis=-2)
    chances = _few_ticks(remainder, len(visited))
    now = chances @ path

    if accumulate:
        assert rewards is not None
        ahead = rewards.reshape(len(rewards), -1)
        earned, per_step = _tails(chances) @ (path @ ahead) / pace, np.zeros(ahead.shape)
        for tail in _tails(_few_ticks(np.ones(1), min(len(rewards) + 20, 170)))[0]:
            per_step += ahead * (tail / pace)
            ahead = jumps @ ahead

    step = short_step(jumps, 1.0) if steps.any() else jumps
    while steps.any():
        steps, digit = np.divmod(steps, 2)
        odd = np.s_[..., digit > 0, :]
        if accumulate:
            earned[odd] += now[odd] @ per_step
            per_step = per_step + step @ per_step
        now[odd] = now[odd] @ step
        step = doubled(step)
    if rewards is None:
        return now
    return earned.reshape(now.shape[:-1] + rewards.shape[1:]) if accumulate else now @ rewards


def _few_ticks(means: Floats, count: int) -> Floats:
    """Give the Poisson probabilities of 0 to count - 1 ticks, for means of at most one."""
    factors = np.column_stack([np.exp(-means), means[:, None] / np.arange(1, count)])
    return np.cumprod(factors, axis=1)


def _tails(chances: Floats) -> Floats:
    """Give the probability of more than k ticks."""
    tails = np.zeros(chances.shape)
    tails[:, :-1] = np.cumsum(chances[:, :0:-1], axis=1)[:, ::-1]
    return tails
