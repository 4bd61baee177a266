"""Erlang A against a chain that follows one customer, and against the models at its limits."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import expm
from scipy.stats import poisson

import labkit as lk


def centre(arrival_rate, servers, places, abandon_rate, unit=1.0, **options):
    """Return the queue with service rate 1, when time is measured in `unit`s."""
    arrivals, service, patience = (
        lk.Exponential(rate=rate * unit) for rate in (arrival_rate, 1, abandon_rate)
    )
    return lk.Queue(arrivals, service, servers, places, patience=patience, **options)


@pytest.mark.parametrize(
    ("rate", "servers", "places", "theta"),
    [(4.5, 4, 3, 0.5), (2, 1, 9, 1), (3, 2, 12, 40), (0.9, 1, 30, 1e-7), (3, 1, 40, 1e-12)],
)
def test_every_measure_against_a_chain_that_follows_one_customer(rate, servers, places, theta):
    k = np.arange(servers + places + 1)
    busy = np.minimum(k, servers)
    law = np.cumprod(np.append(1, rate / (busy + (k - busy) * theta)[1:]))
    law /= law.sum()
    # The customer waits behind 0 … places − 1 others, is in service, is served, or has given up.
    serving, served, gone = places, places + 1, places + 2
    moves = np.zeros((places + 3, places + 3))
    for ahead in range(places):
        moves[ahead, ahead - 1 if ahead else serving] = servers + ahead * theta
        moves[ahead, gone] = theta
    moves[serving, served] = 1
    moves -= np.diag(moves.sum(axis=1))
    start = np.append(law[servers:-1], [law[:servers].sum(), 0, 0])
    accepted = start.sum()
    stays = np.linalg.solve(-moves[:served, :served].T, start[:served])
    t = np.array([0, 0.01, 0.4, 3, 10, 38, 90])
    later = np.array([start @ expm(moves * time) for time in t])

    exact = centre(rate, servers, places, theta).solve()
    close = {"rel": 1e-10, "abs": 1e-13}
    assert exact.pmf(k) == pytest.approx(law, rel=1e-12, abs=0)
    assert exact.arrival_pmf(k) == pytest.approx(law, rel=1e-12, abs=0)
    assert exact.departure_pmf(k[:-1]) == pytest.approx((law * busy)[1:] / (law @ busy), **close)
    assert exact.mean_wait == pytest.approx(stays[:serving].sum() / accepted, **close)
    assert exact.mean_sojourn == pytest.approx(stays.sum() / accepted, **close)
    assert exact.abandon_probability == pytest.approx(theta * stays[:serving].sum(), **close)
    assert exact.loss_probability == pytest.approx(1 - stays[serving], **close)
    assert exact.throughput == pytest.approx(rate * stays[serving], **close)
    assert exact.wait_probability == pytest.approx(start[:serving].sum(), **close)
    assert exact.wait_cdf(t) == pytest.approx(later[:, serving:].sum(axis=1) / accepted, **close)
    assert exact.sojourn_cdf(t) == pytest.approx(later[:, served:].sum(axis=1) / accepted, **close)
    assert exact.service_level(t) == pytest.approx(later[:, serving:gone].sum(axis=1), **close)


@pytest.mark.parametrize("rate", [5.0, 4_990.0, 20_000.0])
def test_patience_as_long_as_a_service_gives_infinitely_many_servers(rate):
    exact = centre(rate, 5_000, math.inf, 1).solve()
    k, t = np.round(rate * np.array([0.98, 1, 1.03])), np.array([0.001, 0.5, 1.4, 4])
    assert exact.pmf(k) == pytest.approx(poisson.pmf(k, rate), rel=1e-9)
    assert exact.variance_in_system == pytest.approx(rate, rel=1e-12)
    assert exact.sojourn_cdf(t) == pytest.approx(-np.expm1(-t), abs=1e-11)


@pytest.mark.parametrize("theta", [1e-14, 1e-29, 1e-300])
def test_endless_patience_gives_erlang_c(theta):
    exact, t = centre(0.8, 1, math.inf, theta).solve(), np.array([0, 1, 20])
    assert exact.mean_wait == pytest.approx(4, rel=1e-10)
    assert exact.abandon_probability == pytest.approx(4 * theta, rel=1e-10, abs=0)
    assert exact.wait_cdf(t) == pytest.approx(1 - 0.8 * np.exp(-0.2 * t), abs=1e-11)
    assert exact.sojourn_cdf(t) == pytest.approx(-np.expm1(-0.2 * t), abs=1e-11)


def test_no_patience_gives_erlang_b():
    exact = centre(2, 2, math.inf, 1e13).solve()
    assert exact.abandon_probability == pytest.approx(0.4, rel=1e-11)
    assert exact.sojourn_cdf(1) == pytest.approx(1 - 0.6 / math.e, rel=1e-11)


def test_very_patient_customers_in_overload_behave_as_a_fluid():
    exact, turn = centre(1.5, 1, math.inf, 1e-5).solve(), 1e5 * math.log(1.5)
    assert exact.abandon_probability == pytest.approx(1 / 3, rel=1e-12)
    assert exact.pmf(0) == 0
    assert exact.service_level([0.9 * turn, 1.1 * turn]) == pytest.approx([0, 2 / 3], abs=1e-12)
    with pytest.raises(lk.ModelError, match="patience"):
        centre(1.5, 1, math.inf, 1e-20).solve()


@pytest.mark.parametrize(("servers", "places"), [(3, 0), (math.inf, math.inf)])
def test_patience_does_not_matter_where_nobody_waits(servers, places):
    laws = lk.Exponential(rate=2), lk.Uniform(0, 2)
    exact = lk.Queue(*laws, servers, places, patience=lk.Deterministic(1)).solve()
    assert repr(exact) == repr(lk.Queue(*laws, servers, places).solve())


def test_other_laws_and_groups_are_left_to_simulation():
    law = lk.Exponential(rate=1)
    for options in ({"patience": lk.Deterministic(1)}, {"patience": law, "batch": {2: 1}}):
        with pytest.raises(lk.NoExactSolution, match="simulate"):
            lk.Queue(law, law, **options).solve()


def test_tables_show_those_who_give_up():
    queue = centre(3, 2, math.inf, 0.5)
    assert "abandon_probability" in repr(queue.solve())
    column = lk.sweep(queue, waiting_places=[0, math.inf])["abandon_probability"]
    assert column.tolist() == [0, queue.solve().abandon_probability]


@pytest.mark.parametrize("discipline", ["lcfs", "random"])
def test_an_order_that_ignores_sizes_keeps_the_means_but_not_the_law(discipline):
    exact = centre(3, 2, 9, 0.5, discipline=discipline).solve()
    assert exact.mean_wait == centre(3, 2, 9, 0.5).solve().mean_wait
    assert "abandon_probability" in repr(exact)
    with pytest.raises(lk.NoExactSolution):
        exact.service_level(1)


def powers_of_ten(low, high):
    return st.floats(low, high).map(lambda exponent: 10**exponent)


@given(
    powers_of_ten(-3, 1),
    st.integers(1, 60),
    st.sampled_from([1, 7, 300, math.inf]),
    powers_of_ten(-1, 6),
    powers_of_ten(-9, 9),
)
def test_customers_are_conserved_in_any_unit_of_time(load, servers, places, theta, unit):
    exact = centre(load * servers, servers, places, theta).solve()
    scaled = centre(load * servers, servers, places, theta, unit).solve()
    t = exact.mean_sojourn * np.array([0, 0.3, 2, 1e9])
    assert exact.throughput == pytest.approx(load * servers * (1 - exact.loss_probability))
    assert exact.service_level(t)[-1] == pytest.approx(1 - exact.loss_probability)
    assert (exact.sojourn_cdf(t) <= exact.wait_cdf(t)).all()
    assert scaled.sojourn_cdf(t / unit) == pytest.approx(exact.sojourn_cdf(t), abs=1e-10)
