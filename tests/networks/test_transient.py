import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import expm
from scipy.stats import binom

import labkit as lk
from labkit.networks.transient import exact as transient
from labkit.networks.transient.states import StateSpace

CLOSED = lk.ClosedNetwork(
    8, [0.25, 4, 1.2], [[0, 1, 0], [0.3, 0.1, 0.6], [0, 1, 0]], [math.inf, 1, 2]
)
OPEN = lk.OpenNetwork([0.8, 0.2], [1, 2], [[0, 0.7], [0.2, 0]], [2, 1])


def by_rules(network, start, times, most=math.inf):
    """Return the states, and their law at each time, from a chain written out by hand."""
    eye, arrivals = np.eye(len(start), dtype=int), getattr(network, "arrival_rates", ())

    def rule(state):
        moves = {tuple(state + eye[j]): g for j, g in enumerate(arrivals) if sum(state) < most}
        for i, row in enumerate(network.routing):
            rate = min(state[i], network.servers[i]) * network.service_rates[i]
            moves |= {tuple(state - eye[i] + eye[j]): rate * p for j, p in enumerate(row) if j != i}
            moves[tuple(state - eye[i])] = rate * round(1 - sum(row), 12)
        return {target: rate for target, rate in moves.items() if rate}

    chain = lk.ContinuousChain.from_rules(tuple(start), rule)
    return np.array(chain.states), np.array([chain.transient(t, tuple(start)) for t in times])


@pytest.mark.parametrize("method", ["uniformisation", "series"])
@pytest.mark.parametrize(
    ("network", "start"), [(CLOSED, [8, 0, 0]), (OPEN, [5, 2]), (OPEN.with_load(1.3), [0, 0])]
)
def test_against_a_chain_from_rules(network, start, method):
    times = [6, 0, 0.5, 6, 2]
    states, laws = by_rules(network, start, times, most=55)
    got = network.transient(times, start, method=method)
    room = {"abs": got.truncation_error + 1e-10}
    assert got.truncation_error <= 1e-7
    assert got.mean_in_system == pytest.approx(laws @ states, **room)
    assert got.mean_in_queue == pytest.approx(
        laws @ np.maximum(states - network.servers, 0), **room
    )
    assert got.pmf(1, 2) == pytest.approx(laws @ (states[:, 1] == 2), **room)


@pytest.mark.parametrize("tolerance", [0.1, 1e-3, 1e-6, 1e-10])
def test_the_error_bound_holds_for_infinite_servers(tolerance):
    """Their means solve linear equations, so the truth is known without any states."""
    routing, rates, start = np.array([[0.1, 0.6], [0.3, 0]]), np.array([1, 0.5]), [9, 0]
    flow = np.block([[rates[:, None] * (routing - np.eye(2)), np.zeros((2, 1))], [6, 1, 0]])
    times = [0.3, 4, 50]
    exact = [(np.append(start, 1) @ expm(flow * t))[:2] for t in times]
    got = lk.OpenNetwork([6, 1], rates, routing, math.inf).transient(
        times, start, tolerance=tolerance
    )
    assert (
        np.abs(got.mean_in_system - exact).max() <= got.truncation_error + 1e-11 <= 1.2 * tolerance
    )


def test_two_thousand_independent_customers():
    network = lk.ClosedNetwork(2000, [1, 3], [[0, 1], [1, 0]], math.inf)
    k, chance = np.arange(300, 500), (1 - math.exp(-4 * 0.4)) / 4
    got = network.transient(0.4, [2000, 0]).pmf(1, k)[0]
    assert got == pytest.approx(binom.pmf(k, 2000, chance), rel=1e-8)


@pytest.mark.parametrize(("network", "start"), [(CLOSED, [0, 8, 0]), (OPEN, [20, 0])])
def test_the_far_future_is_stationary(network, start):
    got, exact = network.transient([1e12], start), network.solve()
    assert got.mean_in_system[0] == pytest.approx(exact.mean_in_system, abs=1e-7)
    if network is OPEN:
        assert got.network_sojourn[0] == pytest.approx(exact.network_sojourn, abs=1e-7)


@given(st.integers(0, 10**6), st.integers(1, 5), st.integers(1, 6), st.sampled_from([1e-9, 1e9]))
def test_customers_are_kept_in_any_unit_of_time(seed, count, population, unit):
    rng = np.random.default_rng(seed)
    rates, routing = rng.uniform(0.2, 3, count), rng.dirichlet([1] * count, count)
    start, times = rng.multinomial(population, [1 / count] * count), np.array([0, 0.7, 5])
    plain, scaled = (
        lk.ClosedNetwork(population, rates * u, routing, 2)
        .transient(times / u, start)
        .mean_in_system
        for u in (1, unit)
    )
    assert plain.sum(axis=1) == pytest.approx([population] * 3, rel=1e-11)
    assert scaled == pytest.approx(plain, abs=1e-10)


def in_a_row(count, load):
    return lk.OpenNetwork([load] + [0] * (count - 1), [1] * count, np.eye(count, k=1))


@pytest.mark.parametrize(
    ("network", "time"),
    [
        (in_a_row(5, 0.8), 50),
        (in_a_row(3, 0.95), 1e4),
        (in_a_row(3, 1.2), 300),
        (in_a_row(2, 1), 1e5),
        (in_a_row(1, 1), 1e12),
        (lk.OpenNetwork([0.4] * 5, [1] * 5, [[0.1] * 5] * 5), 50),
    ],
)
def test_a_hopeless_transient_is_refused_before_any_large_try(network, time, monkeypatch):
    build = StateSpace.generator

    def small_only(space, sinks):
        assert len(space.states) < 10_000
        return build(space, sinks)

    monkeypatch.setattr(StateSpace, "generator", small_only)
    with pytest.raises(lk.ModelError, match="past the limit"):
        network.transient(time, [0] * len(network.nodes))


@pytest.mark.parametrize(
    ("network", "time", "start"),
    [
        (in_a_row(3, 0.8), 20, [0, 0, 0]),
        (in_a_row(5, 0.8), 2, [0] * 5),
        (in_a_row(2, 1.5), 60, [0, 0]),
        (in_a_row(2, 0.5), 1e12, [0, 0]),
        (in_a_row(2, 0.5), 30, [25, 0]),
        (lk.OpenNetwork([1, 0], [30, 30], [[0, 1], [0.95, 0]]), 10, [0, 0]),
    ],
)
def test_the_forecast_refuses_nothing_that_just_fits(network, time, start, monkeypatch):
    monkeypatch.setattr(transient, "_is_costly", lambda *_: False)
    needed = network.transient(time, start).state_count
    monkeypatch.setattr(transient, "_is_costly", lambda *_: True)
    monkeypatch.setattr("labkit.networks.transient.states.MAX_STATES", needed)
    assert network.transient(time, start).state_count == needed


def test_generators():
    states, generator = CLOSED.generator()
    assert len(states) == math.comb(10, 2)
    assert lk.ContinuousChain(generator.toarray()).stationary() @ states == pytest.approx(
        CLOSED.solve().mean_in_system
    )
    states, generator = OPEN.generator(4)
    assert generator.sum(axis=1) == pytest.approx(-1.0 * (states.sum(axis=1) == 4))


@pytest.mark.parametrize(("network", "start"), [(CLOSED, [2, 6, 0]), (OPEN.with_load(1.2), [5, 0])])
def test_replications_cover_the_exact_curves(network, start):
    times = [3, 0.5, 8]
    exact, runs = (
        network.transient(times, start),
        network.replicate(times, start, replications=20_000, seed=1),
    )
    wanted = [(name, 1) for name in ("mean_in_system", "mean_in_queue", "mean_virtual_wait")]
    wanted += [("network_in_system",), ("network_sojourn",)] * hasattr(exact, "network_wait")
    for name, *index in wanted:
        values = getattr(exact, name)[(slice(None), *index)]
        for found, value in zip(
            runs.estimate(name, *index, confidence=0.9999), values, strict=True
        ):
            assert found.low <= value <= found.high < found.low + 0.25 * value


@pytest.mark.parametrize(
    ("ask", "words"),
    [
        (lambda: CLOSED.transient([1], [1, 1, 1]), "places 3 customers.*is 8"),
        (lambda: CLOSED.transient([1], [8, 0]), "start has 2 entries"),
        (lambda: OPEN.transient([1], [0, 0.5]), "start at node 1"),
        (lambda: OPEN.transient([1, -1], [0, 0]), r"times\[1\]"),
        (lambda: OPEN.transient([1], [0, 0], method="euler"), "no method 'euler'"),
        (lambda: OPEN.transient([1], [10**6, 10**6]), "past the limit"),
        (lambda: OPEN.with_load(2).transient([1e9], [0, 0]), "past the limit"),
        (lambda: OPEN.replicate([1e12], [0, 0], replications=2), "limits"),
        (lambda: OPEN.replicate([1], [0, 0], replications=9).estimate("mean_in_queue"), "node"),
        (
            lambda: lk.ClosedNetwork(200, [1] * 10, [[0.1] * 10] * 10).transient([1], [20] * 10),
            r"10\^15.2 states.*replicate",
        ),
    ],
)
def test_bad_input_is_named(ask, words):
    with pytest.raises(lk.ModelError, match=words):
        ask()
