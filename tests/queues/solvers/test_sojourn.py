"""Exact laws of the sojourn, quantiles and service levels."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import expm

import labkit as lk
from labkit.queues.solvers.lindley.solution import LindleySolution
from labkit.queues.solvers.sojourn import with_service

D = lk.Deterministic
TIMES = np.array([0, 0.01, 0.5, 1, 1.7, 2.2, 3.4, 9])


def M(rate):
    return lk.Exponential(rate=rate)


@pytest.mark.parametrize("unit", [1e-100, 1, 1e100])
def test_the_sojourn_of_mm1_is_exponential_in_both_tails(unit):
    exact = lk.Queue(M(0.5 / unit), M(1 / unit)).solve()
    p = np.array([1e-12, 0.1, 0.9, 1 - 1e-13])
    assert exact.sojourn_quantile(p) / unit == pytest.approx(-2 * np.log1p(-p), rel=1e-12, abs=0)
    assert exact.sojourn_cdf(TIMES * unit) == pytest.approx(-np.expm1(-TIMES / 2), abs=1e-15)
    assert exact.wait_quantile([0, 0.5, 0.75, 1]) / unit == pytest.approx(
        [0, 0, 2 * math.log(2), math.inf]
    )


@pytest.mark.parametrize(("servers", "sources"), [(1, None), (3, None), (2, 9)])
def test_a_finite_room_against_the_chain_of_one_customer(servers, sources):
    exact = lk.Queue(M(1.5), M(1), servers, 4, sources=sources).solve()
    found = exact.arrival_pmf(np.arange(servers + 4))
    start = np.append(found[:servers].sum(), found[servers:])  # state 0 is the service itself
    moves = np.diag([-1.0] + [-servers] * 4) + servers * np.eye(5, k=-1)
    staying = [(start @ expm(moves * t)).sum() / start.sum() for t in TIMES]
    started = [start.sum() - (start @ expm(moves * t))[1:].sum() for t in TIMES]
    assert 1 - exact.sojourn_cdf(TIMES) == pytest.approx(staying, abs=1e-13)
    assert exact.service_level(TIMES) == pytest.approx(started, abs=1e-13)
    assert exact.service_level(math.inf) == pytest.approx(1 - exact.loss_probability)


@pytest.mark.parametrize(
    "queue",
    [
        lk.Queue(M(1), M(1), 2),  # the wait and the service have one rate
        lk.Queue(D(0.5), M(1), 3),
        lk.Queue(M(0.7), D(1)),
        lk.Queue(M(0.7), lk.Erlang(2, mean=1)),
        lk.Queue(M(0.25), lk.Empirical([0, 0.5, 1.7]), batch={1: 0.5, 4: 0.5}),
    ],
)
def test_closed_forms_and_transforms_agree_with_the_integral(queue):
    exact = queue.solve()
    integral = with_service(exact.wait_cdf, queue.service, TIMES, 1e-8)
    assert exact.sojourn_cdf(TIMES) == pytest.approx(integral, abs=1e-7)


def test_lindley_agrees_with_pollaczek_khinchine():
    laws = M(0.5), lk.Uniform(0.5, 1.5)
    expected = lk.Queue(*laws).solve().sojourn_cdf(TIMES)
    assert LindleySolution(*laws).sojourn_cdf(TIMES) == pytest.approx(expected, abs=1e-6)


MODULATED = lk.Queue(M(1), lk.MarkovModulated([[0.9, 0.1], [0.3, 0.7]], [M(3), M(0.5)]), 2)


@pytest.mark.parametrize(
    "model",
    [
        lk.Queue(lk.Erlang(2, mean=0.4), lk.fit_moments(1, 2), 2, 4),
        lk.ControlledGIM1([D(1.2), D(2)], 1, [2]),
        lk.ControlledMG1(0.5, [M(1), M(1)], [2]),
        lk.UnreliableLossQueue(1, 2, 0.5, 1),
        MODULATED,
    ],
)
def test_the_area_above_the_law_is_the_mean(model):
    exact = model.solve()
    x, weights = np.polynomial.legendre.leggauss(60)
    t = 10 * (x + 1) ** 4
    area = (1 - exact.sojourn_cdf(t)) @ (40 * (x + 1) ** 3 * weights)
    assert area == pytest.approx(exact.mean_sojourn, rel=1e-7)


def test_a_modulated_service_depends_on_the_wait():
    exact = MODULATED.solve()
    found = MODULATED.simulate(customers=400_000, seed=1).estimate(
        "sojourn_cdf", 0.5, confidence=0.999
    )
    as_if_independent = with_service(exact.wait_cdf, MODULATED.service.marginal, np.array([0.5]))
    assert found.low < exact.sojourn_cdf(0.5) < found.high
    assert not found.low < as_if_independent[0] < found.high


@pytest.mark.parametrize("unit", [1e-9, 1 / 3, 1e9])
def test_quantiles_at_atoms_and_flat_stretches(unit):
    service = lk.Empirical(np.array([1, 2, 7]) * unit)
    for queue in lk.Queue(M(1 / unit), service, math.inf), lk.Queue(M(1 / unit), service, 2, 0):
        found = queue.solve().sojourn_quantile([0.1, 1 / 3, 0.34, 2 / 3, 0.7, 1])
        assert list(found) == [x * unit for x in (1, 1, 2, 2, 7, 7)]
    # This wait is a random walk on the multiples of 0.7, with P(wait > 0.7k) = 2^−(k + 1).
    walk = lk.Queue(D(unit), lk.Empirical(np.array([0.3, 0.3, 1.7]) * unit)).solve()
    found = walk.wait_quantile([0.5, 0.75, 0.76]) / unit
    assert found == pytest.approx([0, 0.7, 1.4], rel=1e-10)


def test_those_who_do_not_wait_make_an_atom_of_the_sojourn():
    exact = lk.Queue(M(0.5), D(1)).solve()
    assert list(exact.sojourn_quantile([0.1, 0.5, 1])) == [1, 1, math.inf]


def test_an_interrupted_service_has_started():
    exact = lk.UnreliableLossQueue(1, 2, 0.5, 1).solve()
    assert exact.service_level([0, math.inf]) == pytest.approx([0.625, 0.625])
    assert exact.abandon_probability == 0


def test_refusals():
    resting = lk.VacationQueue(0.5, D(1), 0.5, D(1), 1, 1, 2).solve()
    assert resting.wait_quantile(0.01) == 0
    for exact in resting, lk.ControlledMG1(0.5, [D(1), D(0.5)], [2]).solve():
        for measure in exact.sojourn_cdf, exact.service_level, exact.wait_quantile:
            with pytest.raises(lk.NoExactSolution, match="simulate"):
                measure(0.9)
    for p in -0.1, 95, math.nan:
        with pytest.raises(lk.ModelError, match="p must be"):
            resting.sojourn_quantile(p)
    with pytest.raises(lk.NoExactSolution, match="too near 1"):
        lk.Queue(M(0.5), D(1)).solve().wait_quantile(1 - 1e-12)


@settings(max_examples=30, derandomize=True, deadline=None)
@given(
    st.floats(0.01, 0.99),
    st.integers(1, 3_000),
    st.sampled_from([0, 1, 30, math.inf]),
    st.floats(1e-6, 1 - 1e-6),
)
def test_a_quantile_inverts_its_law(load, servers, room, p):
    exact = lk.Queue(M(load * servers), M(1), servers, room).solve()
    wait, sojourn = exact.wait_quantile(p), exact.sojourn_quantile(p)
    assert wait < sojourn
    assert exact.sojourn_cdf(sojourn) == pytest.approx(p, abs=1e-11)
    assert exact.wait_cdf(wait) == pytest.approx(max(p, exact.wait_cdf(0)), abs=1e-11)
