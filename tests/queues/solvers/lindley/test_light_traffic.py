"""Small waits keep their digits in every exact method, and distribution functions never fall."""

import math

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import betainc

import labkit as lk
from labkit.measures import MEASURES
from labkit.queues.lindley import increment_cdf, lindley_iterates
from labkit.queues.methods import by_embedded_chain, by_lindley, by_pollaczek_khinchine

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

M, D, U = lk.Exponential(mean=1), lk.Deterministic(1), lk.Uniform(0, 2)
LAWS = [
    D,
    U,
    lk.Erlang(50, mean=1),
    lk.Gamma(0.5, mean=1),
    lk.LogNormal(mean=1, cv=1),
    lk.Empirical([0.01, math.sqrt(2), math.pi]).with_mean(1),
    lk.PhaseType([1, 0], [[-3, 3], [1, -2.5]]).with_mean(1),
]


def close(expected, within=1e-6):
    return pytest.approx(expected, rel=within, abs=0)


def assert_same(found, exact, within=1e-6):
    for name in MEASURES:
        assert getattr(found, name) == close(getattr(exact, name), within), name
    assert found.pmf([0, 1, 2]) == close(exact.pmf([0, 1, 2]), within)
    assert found.arrival_pmf([0, 1]) == close(exact.arrival_pmf([0, 1]), within)


@pytest.mark.parametrize("law", LAWS, ids=lambda law: type(law).__name__)
@pytest.mark.parametrize("load", [1e-4, 1e-12])
def test_lindley_agrees_with_both_special_methods(law, load):
    for queue in lk.Queue(M.with_mean(1 / load), law), lk.Queue(law.with_mean(1 / load), M):
        special = by_embedded_chain if queue.service is M else by_pollaczek_khinchine
        assert_same(by_lindley(queue), special(queue))


@settings(max_examples=15)
@given(st.sampled_from([2, 7.5, 50, 400]), st.floats(-6, -0.2), st.integers(-30, 30))
def test_gamma_laws_against_spitzers_series_in_any_unit(shape, log_load, power):
    # n services exceed n gaps with the chance of a beta law.
    load, unit, n = 10**log_load, 7.0**power, np.arange(1, 2_000)
    k, x = n * shape, load / (1 + load)
    mean = (load * betainc(k, k + 1, x) - betainc(k + 1, k, x)).sum()
    chance = -math.expm1(-(betainc(k, k, x) / n).sum())
    exact = by_lindley(lk.Queue(lk.Gamma(shape, mean=unit), lk.Gamma(shape, mean=unit * load)))
    assert exact.mean_wait / unit == pytest.approx(mean, rel=1e-6, abs=1e-265)
    assert exact.wait_probability == pytest.approx(chance, rel=1e-6, abs=1e-265)


def test_many_stages_against_a_constant_service():
    exact = lk.Queue(lk.Erlang(50, mean=10), D).solve()
    chance, one_more = (mpmath.gammainc(k, 0, 5, regularized=True) for k in (50, 51))
    assert exact.wait_probability == close(float(chance))
    assert exact.mean_wait == close(float(chance - 10 * one_more))


def test_a_narrow_overlap_at_a_high_load():
    overlap = 2.0**-20
    exact = lk.Queue(lk.Uniform(1, 1.5), lk.Uniform(0.5 + overlap, 1 + overlap)).solve()
    assert exact.wait_probability == close(2 * overlap**2)
    assert exact.mean_wait == close(2 * overlap**3 / 3)


def test_frequent_waits_that_are_very_short():
    # Half of the gaps continue a symmetric walk, so Spitzer's series is that of a logarithm.
    exact = lk.Queue(lk.Empirical([1, 3 * math.pi]), lk.Uniform(1 - 1e-5, 1 + 1e-5)).solve()
    assert exact.wait_probability == close(1 - math.sqrt(0.5))


def test_a_long_tail_is_added_in_stretches():
    queue = lk.Queue(M.with_mean(1e5), lk.LogNormal(mean=1, cv=3))
    found = by_lindley(queue)
    assert (found.mean_wait, found.wait_probability) == close((5e-5 / (1 - 1e-5), 1e-5))


@pytest.mark.parametrize("service", [1.01, math.pi / 3])
def test_bursts_far_apart(service):
    # The wait is service − 1 times the number of short gaps in a row, which is geometric.
    exact = lk.Queue(lk.Empirical([1, 2e7]), lk.Deterministic(service)).solve()
    assert exact.mean_wait == close(service - 1)
    assert exact.wait_cdf((service - 1) * np.array([0, 0.9, 1, 2])) == close(
        [0.5, 0.5, 0.75, 0.875]
    )


@pytest.mark.parametrize("load", [1e-6, 1e-12])
def test_the_other_methods_keep_their_digits(load):
    plain = lk.Queue(lk.Exponential(rate=load), U).solve()
    assert_same(lk.VacationQueue(load, U, 0, D, 1, 1, 2).solve(), plain, 1e-10)
    assert_same(lk.ControlledMG1(load, [U, U], [2]).solve(), plain, 1e-10)
    gap = lk.Gamma(0.3, mean=1 / load)
    assert_same(lk.ControlledGIM1([gap, gap], 1, [2]).solve(), lk.Queue(gap, M).solve(), 1e-10)
    # An arrival waits if the server is serving or in repair, which are both rare.
    unreliable = lk.UnreliableMG1(load, [U], [], M.with_mean(1 / load), D).solve()
    assert unreliable.wait_probability == close(2 * load, 5 * load)
    single, groups = (
        lk.RetrialQueue(M.with_mean(1 / load), M, M, U, batch).solve() for batch in (None, {1: 1})
    )
    assert single.mean_wait == close(groups.mean_wait, 1e-12)
    assert single.mean_wait == close(load * (3 + 3 + 2 / 3), 10 * load)


def test_the_tail_of_a_rare_wait():
    t = np.array([0, 0.25, 0.5, 0.75])
    for method in by_lindley, by_pollaczek_khinchine:
        exact = method(lk.Queue(lk.Exponential(rate=1e-10), D))
        assert 1 - exact.wait_cdf(t) == close(1e-10 * (1 - t), 1e-5)


@pytest.mark.parametrize("load", [1e-6, 0.1, 0.7])
def test_distribution_functions_never_fall(load):
    t = np.concatenate([[0, 1e-13, 1e-9], np.linspace(0.1, 4, 8), np.geomspace(5, 3000, 10)])
    shuffled = np.random.default_rng(1).permutation(len(t))
    poisson, general = (lk.Queue(gap, D).with_load(load) for gap in (M, U))
    for cdf in poisson.solve().wait_cdf, poisson.busy_period().cdf, general.solve().wait_cdf:
        assert (np.diff([cdf(x) for x in t]) >= 0).all()
        assert (np.diff(cdf(t[shuffled])[np.argsort(shuffled)]) >= 0).all()


def test_the_steps_of_the_recursion_never_fall():
    queue, t = lk.Queue(lk.Uniform(0, 4), U), np.linspace(8, 0, 30)
    assert (np.diff(increment_cdf(queue, t)) <= 0).all()
    assert (np.diff(lindley_iterates(queue, t, 4)) <= 0).all()
