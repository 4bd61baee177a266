"""M|G|1|n and GI|M|1|n against the textbook's formulas in high precision, and other methods."""

import math

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import labkit as lk
from labkit.measures import MEASURES
from labkit.queues.solvers.finite_room import FiniteGIM1Solution, FiniteMG1Solution

LAWS = [
    lk.Deterministic(1),
    lk.Empirical([0, 0, 1, 3]),
    lk.Uniform(0.5, 1.5),
    lk.Gamma(0.5, mean=1),
    lk.LogNormal(mean=1, cv=2),
]


def textbook_loss(counts, load):
    """Return the loss of M|G|1|n from the chances of 0 … n − 1 arrivals during a service."""
    ratios = [mpmath.mpf(1)]
    for j, count in enumerate(counts):
        inflow = count + mpmath.fdot(ratios[1:], counts[j:0:-1])
        ratios.append((ratios[j] - inflow) / counts[0])
    return float(1 - 1 / (1 / mpmath.fsum(ratios) + load))


@pytest.mark.parametrize("load", [0.001, 0.5, 1, 1_000])
def test_a_tiny_loss_keeps_its_digits(load):
    with mpmath.workdps(250):
        rho = mpmath.mpf(load)
        counts = [mpmath.exp(-rho) * rho**k / mpmath.factorial(k) for k in range(40)]
        loss = textbook_loss(counts, rho)
    exact = lk.Queue(lk.Exponential(rate=load), lk.Deterministic(1), 1, 40).solve()
    assert exact.loss_probability == pytest.approx(loss, rel=1e-11, abs=0)


@pytest.mark.parametrize("rate", [1e-5, 0.3])
def test_the_loss_with_a_heavy_tail(rate):
    with mpmath.workdps(50):
        r, shape = mpmath.mpf(rate), mpmath.mpf(2.5)
        counts = [
            shape * r**shape * mpmath.gammainc(k - shape, r) / mpmath.factorial(k)
            for k in range(25)
        ]
        loss = textbook_loss(counts, r * shape / (shape - 1))
    exact = lk.Queue(lk.Exponential(rate=rate), stats.pareto(2.5), 1, 25).solve()
    assert exact.loss_probability == pytest.approx(loss, rel=1e-8, abs=0)


@pytest.mark.parametrize(("load", "places"), [(0.01, 6), (0.7, 0), (0.7, 1), (1, 12), (30, 4)])
@pytest.mark.parametrize("law", [lk.Erlang(3, mean=1), lk.HyperExponential([0.2, 0.8], [0.25, 4])])
def test_phase_type_laws_agree_with_the_vector_birth_death_process(law, load, places):
    k, t = np.arange(places + 3), np.array([0, 0.05, 1, 4, 15])
    pairs = [
        (FiniteMG1Solution(load, law, places), lk.Queue(lk.Exponential(rate=load), law, 1, places)),
        (
            FiniteGIM1Solution(law, 1 / load, places),
            lk.Queue(law, lk.Exponential(mean=load), 1, places),
        ),
    ]
    for embedded, queue in pairs:
        other = queue.solve()
        assert other.method != embedded.method
        for name in MEASURES:
            assert getattr(embedded, name) == pytest.approx(getattr(other, name), rel=1e-9, abs=0)
        for name in ("pmf", "arrival_pmf", "departure_pmf"):
            assert getattr(embedded, name)(k) == pytest.approx(getattr(other, name)(k), rel=1e-9)
        assert embedded.wait_cdf(t) == pytest.approx(other.wait_cdf(t), abs=1e-8)


@pytest.mark.parametrize("law", LAWS[:3], ids=repr)
def test_a_room_of_thousands_is_as_good_as_an_unlimited_one(law):
    t = np.array([0, 0.5, 1, 2.2, 3, 7])
    for laws in [(lk.Exponential(rate=0.7), law), (law, lk.Exponential(mean=0.7))]:
        finite, unlimited = lk.Queue(*laws, 1, 2_000).solve(), lk.Queue(*laws).solve()
        assert finite.variance_in_system == pytest.approx(unlimited.variance_in_system, rel=1e-10)
        assert finite.pmf([0, 1, 90]) == pytest.approx(unlimited.pmf([0, 1, 90]), rel=1e-9, abs=0)
        assert finite.wait_cdf(t) == pytest.approx(unlimited.wait_cdf(t), abs=1e-6)


@pytest.mark.parametrize("load", [0.6, 4])
@pytest.mark.parametrize("law", LAWS[:2], ids=repr)
def test_the_laws_of_times_have_the_means_of_little(law, load):
    exact = lk.Queue(lk.Exponential(rate=load), law, 1, 2).solve()
    nodes, weights = np.polynomial.legendre.leggauss(12)
    t = np.arange(9)[:, None] + (nodes + 1) / 2  # the laws are smooth between whole times
    for cdf, mean in [(exact.wait_cdf, exact.mean_wait), (exact.sojourn_cdf, exact.mean_sojourn)]:
        assert ((1 - cdf(t)) @ weights).sum() / 2 == pytest.approx(mean, abs=1e-6)


def test_quantiles_of_constant_service_in_overload():
    exact = lk.Queue(lk.Exponential(rate=1_000), lk.Deterministic(1), 1, 40).solve()
    # The free place is taken an exponential time after a service begins.
    assert exact.wait_quantile([0.5, 1]) == pytest.approx([40 - math.log(2) / 1_000, 40], abs=1e-8)
    assert exact.sojourn_quantile(1) == 41


def test_constant_gaps_and_no_waiting_place():
    exact = lk.Queue(lk.Deterministic(1), lk.Exponential(rate=1), 1, 0).solve()
    assert exact.loss_probability == pytest.approx(1 / math.e)
    assert exact.sojourn_cdf(2) == pytest.approx(1 - math.exp(-2))


@pytest.mark.parametrize("places", [0, 3])
def test_services_that_take_no_time(places):
    exact = lk.Queue(lk.Exponential(rate=1), lk.Deterministic(0), 1, places).solve()
    assert (exact.loss_probability, exact.mean_wait, exact.pmf(0)) == (0, 0, 1)
    assert exact.wait_cdf(0) == exact.sojourn_cdf(0) == 1


def test_ripples_that_the_inversion_cannot_see_are_reported():
    exact = lk.Queue(lk.Exponential(rate=1), lk.Empirical(range(1, 101)), 1, 60).solve()
    with pytest.warns(RuntimeWarning, match="wait_cdf is accurate to about"):
        exact.wait_cdf(3_000)


def test_a_huge_room_is_refused():
    with pytest.raises(lk.ModelError, match="waiting_places"):
        lk.Queue(lk.Exponential(rate=1), lk.Deterministic(1), 1, 10**9).solve()


@given(st.sampled_from(LAWS), st.floats(-3, 3), st.integers(1, 60), st.floats(-9, 9), st.booleans())
def test_the_server_works_off_all_that_is_accepted(law, log_load, places, log_unit, is_service):
    laws = law.with_mean(10**log_unit), lk.Exponential(mean=10**log_unit)
    queue = lk.Queue(*(laws[::-1] if is_service else laws), 1, places).with_load(10**log_load)
    exact = queue.solve()
    shares = exact.pmf(np.arange(places + 2))
    assert shares.min() >= 0
    assert shares.sum() == pytest.approx(1, rel=1e-12)
    assert shares[1:].sum() == pytest.approx(queue.load * (1 - exact.loss_probability), rel=1e-9)
