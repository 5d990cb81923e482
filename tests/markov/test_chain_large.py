"""The solvers for large chains: forced on small ones, then on large ones of known answer."""

import itertools
import math
from fractions import Fraction

import numpy as np
import pytest
from scipy import sparse

from reliabkit import Chain, Plant, Stage, errors
from reliabkit._common import limits
from reliabkit.markov._solvers import elimination, iteration, large_transient, resolvent, stationary
from reliabkit.markov._solvers.transient import Question
from tests import exact_markov as exact
from tests.exact_markov import close


def matrix(moves):
    source, target, rates = zip(*moves, strict=True)
    return sparse.csr_array((rates, (np.int32(source), np.int32(target))))


def clusters(rng, link):
    """Three irreversible chains joined in a ring by slow transitions."""
    moves = [
        (4 * k + i, 4 * k + j, r) for k in range(3) for i, j, r in exact.random_chain(rng, 4, 2)
    ]
    return moves + [(4 * k + 1, (4 * k + 6) % 12, link * (k + 1)) for k in range(3)]


def rings(speeds):
    """Independent one-way rings of three states: the rates, and the exact product answer."""
    rates, weights = sparse.csr_array((1, 1)), np.ones(1)
    for speed in speeds:
        leaving = speed * np.array([1e-3, 1, 0.3])
        ring = sparse.csr_array(np.roll(np.diag(leaving), 1, axis=1))
        rates, weights = sparse.kronsum(ring, rates, format="csr"), np.kron(weights, 1 / leaving)
    rates.eliminate_zeros()
    return rates, weights / weights.sum()


@pytest.fixture(params=["iteration", "elimination"])
def forced(request, monkeypatch):
    """Send every chain down the sparse path, with only one of its two general methods."""
    monkeypatch.setattr(limits, "SMALL", 1)
    monkeypatch.setattr(elimination, "_BLOCK", 3)
    other = "_eliminated_weights" if request.param == "iteration" else "certified_weights"
    monkeypatch.setattr(stationary, other, lambda rates, **options: None)
    return request.param


@pytest.mark.parametrize("kind", ["stiff", "nearly decomposable"])
def test_each_method_is_right_or_refuses(forced, kind):
    answered = 0
    for seed in range(20):
        rng = np.random.default_rng(seed)
        moves = exact.random_chain(rng, 12) if kind == "stiff" else clusters(rng, 2.0**-40)
        chain = Chain(moves, up=range(10))
        try:
            found = chain.steady_state(), chain.mttf()
        except errors.AccuracyError:
            continue
        close(found[0], list(exact.steady_state(moves).values()), 1e-8)
        close(found[1], exact.mttf(moves, range(10)), 1e-8)
        answered += 1
    assert answered >= (20 if forced == "elimination" else 16)


def test_a_false_report_of_convergence_is_not_believed(monkeypatch):
    rates, _ = rings([1, 2, 3, 4])
    monkeypatch.setattr(iteration.linalg, "bicgstab", lambda _, b, **options: (0 * b, 0))
    monkeypatch.setattr(iteration._System, "_smoothed", lambda self, x, b, live: x + 1)
    assert iteration.certified_weights(rates, steps=500) is None


def test_a_barely_irreversible_chain_is_not_taken_for_reversible():
    moves = [(i, (i + step) % 5, 1.0) for i in range(5) for step in (1, -1)]
    close(stationary.balanced_weights(matrix(moves)), np.full(5, 0.5))
    assert stationary.balanced_weights(matrix([*moves, (0, 1, 1e-7)])) is None


@pytest.mark.parametrize(
    "speeds",
    [np.linspace(1, 2, 9), [1e-9, 1, 1, 1, 2, 2, 2, 2], 10.0 ** np.arange(-4.5, 5, 1.5)],
    ids=["19,683 states", "nearly decomposable", "every time scale"],
)
def test_large_irreversible_products(speeds):
    rates, expected = rings(speeds)
    assert expected.min() < 1e-20
    close(stationary.stationary(rates), expected, 1e-8)


def test_an_unsolvable_chain_says_what_to_do(monkeypatch):
    monkeypatch.setattr(elimination, "_MAX_FRONT", 10)
    monkeypatch.setattr(iteration, "_MAX_ANCHORS", 1)
    with pytest.raises(ValueError, match="Merge states"):
        stationary.stationary(rings([1e-18, 1e-18, 1, 1, 1])[0])


def test_4096_states_against_their_exact_lumping():
    """Twelve like units, down with nine failed: only the number failed matters."""
    failure, repair = 2.0**-20, 2.0**20
    moves = [
        (state, state ^ bit, repair if state & bit else failure)
        for state in range(4096)
        for bit in (1 << i for i in range(12))
    ]
    chain = Chain(moves, up=[state for state in range(4096) if state.bit_count() < 9])
    lumped = [(k, k + 1, (12 - k) * failure) for k in range(12)]
    lumped += [(k + 1, k, (k + 1) * repair) for k in range(12)]
    close(chain.unavailability(), sum(list(exact.steady_state(lumped).values())[9:]), 1e-8)
    close(chain.mttf(), exact.mttf(lumped, range(9)), 1e-8)


def test_a_long_ladder_and_a_long_ring():
    size = 20_000
    moves = [(i, i + 1, 1.0) for i in range(size)] + [(i + 1, i, 2.0) for i in range(size)]
    close(Chain(moves, up=range(90)).unavailability(), 2.0**-90)
    walk = Chain([(i, j, 1.0) for i, j, _ in moves], up=range(size))
    close(walk.mttf(), size * (size + 1) / 2)
    rates = (10 ** np.random.default_rng(0).uniform(-6, 6, size)).tolist()
    ring = Chain([(i, (i + 1) % size, rate) for i, rate in enumerate(rates)], up=range(1, size))
    close(ring.unavailability(), 1 / rates[0] / math.fsum(1 / rate for rate in rates))


def test_a_large_chain_with_two_ends():
    """Gambler's ruin: a fair game is won in proportion to the stake."""
    moves = [(i, i + step, 1) for i in range(1, 1000) for step in (1, -1)]
    close(Chain(moves, up=[1000], initial=300).availability(), 0.3)


STIFF = [Stage(str(i), 1e-3 * (i + 1), [3600, 0.5, 0.01][i % 3], units=2) for i in range(5)]


@pytest.mark.parametrize("crews", [None, 1])
@pytest.mark.parametrize("accumulate", [False, True])
def test_sparse_transient_methods_agree_with_the_dense_one(crews, accumulate):
    chain = Plant(STIFF, crews=crews).chain()
    rates, start, down = chain._numeric.rates, chain._numeric.start, 1.0 - chain._is_up
    costs = {state: 1 for state in chain.states if state not in chain.up}
    dense = chain.accumulated_reward if accumulate else chain.reward
    times = np.array([0.5, 3, 100, 1e6])
    found = resolvent.by_resolvent(
        sparse.csr_array(rates), start, Question(times, down, accumulate)
    )
    close(found, dense(costs, times), 1e-8)
    times = np.array([0, 1e-6, 0.2])
    clock = large_transient._Ticks(
        sparse.csr_array(rates), start, Question(times, down, accumulate)
    )
    assert clock.run(np.inf)
    close(clock.values(), dense(costs, times))


def product_chain(stages):
    plant = Plant(stages, while_down="run")
    return plant, plant.chain()


def test_large_transients_against_independent_stages():
    plant, chain = product_chain([Stage(str(i), 1e-4 * i, 1.0, units=2) for i in range(1, 8)])
    times = [0, 1e-3, 10, 1e9]
    close(chain.unavailability(times), plant.unavailability(times), 1e-8)
    close(chain.uptime(times), plant.uptime(times), 1e-8)
    rarest = math.prod(Plant([stage]).unavailability(2) for stage in plant.stages)
    close(chain.probabilities(2)[(2,) * 7], rarest, 1e-8)


def test_a_large_stiff_horizon_against_independent_stages(monkeypatch):
    monkeypatch.setattr(large_transient, "_CHEAP", 1e7)
    plant, chain = product_chain([*STIFF, Stage("slow", 1e-6, 1e-6, units=3)])
    close(chain.unavailability([1e3, 1e6]), plant.unavailability([1e3, 1e6]), 1e-8)
    monkeypatch.setattr(elimination, "_MAX_FRONT", 10)
    monkeypatch.setattr(large_transient, "_MAX_SQUARED", 10)
    monkeypatch.setattr(large_transient, "_MOST", 1e7)
    with pytest.raises(ValueError, match="ask for times below"):
        chain.availability(1e6)


def test_sojourns_invert_the_matrix():
    size = 30
    rates = np.ones((size, size))
    found = elimination.sojourns(rates, np.full(size, 1e-20))
    leak = Fraction(1e-20)
    for i, j in itertools.product([0, 29], repeat=2):
        close(found[i, j], (1 / leak + (i == j)) / (size + leak), 1e-13)
