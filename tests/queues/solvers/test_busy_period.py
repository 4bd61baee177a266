import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.special import gammainc, gammaln, ive

import labkit as lk

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

M, D = lk.Exponential(mean=1), lk.Deterministic(1)
LAWS = [
    D,
    M,
    lk.Erlang(3, mean=1),
    lk.HyperExponential([0.2, 0.8], [0.4, 1.6]),
    lk.HyperErlang([0.4, 0.6], [2, 3], [1.5, 4]),
    lk.Uniform(0.5, 1.5),
    lk.Gamma(0.5, mean=1),
    lk.LogNormal(mean=1, cv=0.5),
    lk.Empirical([0, 0.5, 2.25]),
]


def period(load, law):
    return lk.Queue(M, law).with_load(load).busy_period()


@pytest.mark.parametrize("load", [0.1, 0.9, 0.9999])
def test_exponential_service(load):
    def density(t):
        root = math.sqrt(load)
        return ive(1, 2 * root * t) * math.exp(-((1 - root) ** 2) * t) / (t * root)

    times, s = [1e-6, 0.5, 10, 500], np.array([1e-9, 0.4, 1 + 30j, 1e4])
    expected = [quad(density, 0, t, limit=200)[0] for t in times]
    assert period(load, M).cdf(times) == pytest.approx(expected, abs=1e-8)
    root = np.sqrt((1 - load) ** 2 + 2 * s * (1 + load) + s**2)
    assert period(load, M).lst(s) == pytest.approx(2 / (1 + load + s + root), rel=1e-10)


@pytest.mark.parametrize("shape", [0.3, 3, 10_000])
def test_gamma_service_by_takacs_series(shape):
    n, t = np.arange(1, 4000)[:, None], np.array([0.2, 1, 2.5, 40, 300.2])
    stages = n * shape + n - 1
    served = gammaln(stages) - gammaln(n * shape) - gammaln(n + 1)
    served += (n - 1) * math.log(0.95 / (shape + 0.95)) - n * shape * math.log1p(0.95 / shape)
    exact = period(0.95, lk.Gamma(shape, mean=1))
    expected = (np.exp(served) * gammainc(stages, (shape + 0.95) * t)).sum(axis=0)
    assert exact.cdf(t) == pytest.approx(expected, abs=1e-7)
    assert exact.served_pmf(n[:500]) == pytest.approx(np.exp(served[:500]), rel=1e-6, abs=0)


def test_constant_service_is_borel():
    n = np.arange(1, 1001)
    borel = np.exp((n - 1) * np.log(0.9 * n) - 0.9 * n - gammaln(n + 1))
    exact = period(0.9, lk.Deterministic(0.1))
    assert exact.served_pmf(n) == pytest.approx(borel, rel=1e-9, abs=0)
    assert exact.cdf(0.1 * n) == pytest.approx(borel.cumsum(), abs=1e-8)
    assert exact.cdf([0, 0.0999]).tolist() == [0, 0]


def test_kinks_and_jumps():
    # Up to time 1.5, uniform services of 0.5 to 1.5 leave room for two at most.
    def two(x):
        return math.exp(-0.6 * x) * 0.6 * x / 2 * (x - 1)

    times = [0.5, 1, 1.5]
    one = [(math.exp(-0.3) - math.exp(-0.6 * t)) / 0.6 for t in times]
    expected = np.add(one, [0, 0, quad(two, 1, 1.5)[0]])
    assert period(0.6, LAWS[5]).cdf(times) == pytest.approx(expected, abs=1e-7)

    values = [0.7, math.sqrt(2)]
    sums = [(n, sum(s)) for n in range(1, 7) for s in itertools.product(values, repeat=n)]
    times = [0.7, 0.7 + math.sqrt(2), 4.5]
    expected = [
        sum(
            math.exp(-x / 2) * x ** (n - 1) * 2 / 4**n / math.factorial(n)
            for n, x in sums
            if x <= t
        )
        for t in times
    ]
    exact = lk.Queue(M.with_mean(2), lk.Empirical(values)).busy_period()
    assert exact.cdf(times) == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize("law", LAWS, ids=lambda law: type(law).__name__)
def test_against_simulated_periods(law):
    queue = lk.Queue(M, law).with_load(0.5)
    exact, trace = queue.busy_period(), queue.trace(60_000, seed=1)
    periods = trace.service.groupby((trace.wait == 0).cumsum())
    lengths, served = periods.sum(), periods.size()
    for sample, value in [
        (lengths, exact.mean),
        (lengths**2, exact.moment(2)),
        (lengths <= 2.25, exact.cdf(2.25)),
        (np.exp(-lengths), exact.lst(1)),
        (served == 3, exact.served_pmf(3)),
        ((served - exact.served_mean) ** 2, exact.served_variance),
    ]:
        assert abs(sample.mean() - value) < 4 * sample.sem()


@given(st.sampled_from(LAWS), st.floats(0.1, 0.99), st.integers(-6, 6))
def test_fits_have_the_moments_in_any_unit(law, load, power):
    exact = period(load, law.with_mean(7.0**power))
    assert exact.variance == pytest.approx(exact.moment(2) - exact.mean**2)
    order = exact.highest_fit_order()
    fit, orders = exact.hyperexponential_fit(order), range(1, 2 * order)
    assert [fit.moment(r) / exact.moment(r) for r in orders] == pytest.approx([1] * len(orders))


@pytest.mark.parametrize("law", LAWS[:6], ids=lambda law: type(law).__name__)
def test_geometric_fit(law):
    exact, n = period(0.3, law), np.arange(1.0, 1500)
    powers = n ** np.arange(12)[:, None]
    fitted = exact.geometric_fit(6).pmf(n)
    assert powers @ fitted == pytest.approx(powers @ exact.served_pmf(n), rel=1e-7)


def test_a_missing_fit_names_the_highest_order():
    borders = [0.5, 0.677, 0.761, 0.811, 0.844]
    for order, load in enumerate(borders, start=2):
        assert [period(load + x, D).highest_fit_order() for x in (-1e-3, 1e-3)] == [
            order - 1,
            order,
        ]
    with pytest.raises(lk.ModelError, match=r"order 5 does not exist.*works is 2"):
        period(0.6, D).hyperexponential_fit(5)
    with pytest.raises(lk.ModelError, match="double precision"):
        period(1e-6, M).hyperexponential_fit(6)


def test_refusals():
    for queue in (lk.Queue(D.with_mean(2), M), lk.Queue(M, M, 2), lk.Queue(M, M, 1, 3)):
        with pytest.raises(lk.NoExactSolution, match="simulate"):
            queue.busy_period()
    for call, at in [("served_pmf", 10**6), ("moment", 99), ("lst", -1), ("geometric_fit", 0)]:
        with pytest.raises(lk.ModelError):
            getattr(period(0.5, M), call)(at)
