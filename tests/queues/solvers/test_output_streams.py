import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize

import labkit as lk
from labkit.simulation.streams import autocorrelation, renewal_tests

M, D, SURE = lk.Exponential, lk.Deterministic, {"confidence": 1 - 1e-6}


@pytest.mark.parametrize("servers", [1, 3, 20])
def test_burkes_theorem(servers):
    from scipy import stats

    gaps = lk.Queue(M(rate=0.8 * servers), M(rate=1), servers).output_gaps(100_000, seed=1)
    assert len(gaps) == 100_000
    assert stats.kstest(gaps * 0.8 * servers, "expon").pvalue > 1e-4
    assert not renewal_tests(gaps, level=1e-4).rejected.any()


def test_the_embedded_chain_finds_the_renewal_outputs():
    hidden = lk.PhaseType([1, 0], [[-2, 1], [0, -1]])  # exponential, though it has two phases
    almost = lk.HyperExponential([0.5, 0.5], [1, 1 + 1e-9])
    for service, places in [
        (hidden, math.inf),
        (almost, math.inf),
        (D(1), 1),
        (lk.Uniform(0, 3), 0),
    ]:
        found = lk.Queue(M(rate=0.8), service, 1, places).output_correlation(range(9))
        np.testing.assert_allclose(found, np.eye(9)[0], atol=1e-12)


def test_the_extreme_hyperexponential_correlation():
    def correlation(point):
        service = lk.HyperExponential([point[0], 1 - point[0]], [1 / point[1], 1e12])
        return lk.Queue(M(rate=1), service).output_correlation()

    assert correlation([2 * math.cos(4 * math.pi / 9), 1]) == pytest.approx(-0.030799, abs=1e-6)
    best = minimize(correlation, [0.3, 1], method="Nelder-Mead", tol=1e-9)
    assert best.fun == pytest.approx(-0.030825, abs=1e-6)
    assert best.x == pytest.approx([0.3562, 0.9666], abs=1e-4)


@given(st.floats(0.05, 0.98), st.floats(0.2, 20), st.floats(1e-3, 1e3))
def test_against_the_generating_function(load, shape, rate):
    def slope(v):  # of β(λ(1 − v)) in v
        return load * (1 + load * (1 - v) / shape) ** (-shape - 1)

    s, v = 0.5, 0.0
    for _ in range(80):
        v = s * (1 + load * (1 - v) / shape) ** -shape
    dv = v / s / (1 - s * slope(v))
    total = (1 - load) / (1 - s) * ((v - s) / (1 - v) + (s * dv - v) / (v * dv))
    queue, lags = lk.Queue(M(rate=rate), lk.Gamma(shape, load / rate)), np.arange(1, 50)
    variance = load**2 / shape + 1 - load**2
    assert queue.output_correlation(lags) @ s**lags == pytest.approx(total / variance, abs=1e-11)


@pytest.mark.parametrize(("service", "places"), [(D(1), math.inf), (M(rate=0.7), 2), (D(1), 3)])
def test_simulated_correlations_agree_with_the_exact_ones(service, places):
    queue = lk.Queue(M(rate=0.8), service, 1, places)
    gaps = queue.output_gaps(300_000, seed=1)
    for exact, found in zip(
        queue.output_correlation([1, 2, 3]), autocorrelation(gaps, 3, **SURE), strict=True
    ):
        assert found.low < exact < found.high < found.low + 0.04
    assert renewal_tests(gaps).rejected.any()


def test_the_tests_keep_their_level_when_gaps_are_tied_up_to_rounding():
    queue = lk.Queue(M(rate=9), D(0.1), 1, 1)
    rejections = [
        renewal_tests(queue.output_gaps(2_000, seed)).rejected.any() for seed in range(150)
    ]
    assert sum(rejections) <= 16


def test_the_tests_see_a_drift_and_a_dependence_without_correlation():
    noise = np.random.default_rng(1).standard_normal(20_001)
    assert renewal_tests(10 + noise[1:] * noise[:-1]).rejected["χ² of neighbours"]
    drifting = renewal_tests(10 + noise + np.linspace(0, 0.2, len(noise)))
    assert drifting.rejected[drifting.hypothesis == "one law"].all()


def test_refusals():
    with pytest.raises(lk.NoExactSolution, match="output_gaps"):
        lk.Queue(M(rate=1), D(1), 2).output_correlation()
    with pytest.raises(lk.UnstableError):
        lk.Queue(M(rate=1), D(1)).output_gaps(100)
    with pytest.raises(lk.ModelError, match="all equal"):
        renewal_tests(lk.Queue(D(0.3), D(0.1)).output_gaps(500))
    with pytest.raises(lk.ModelError, match="longer stream"):
        autocorrelation([1, 2, 3])
