import math

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import labkit as lk


def mixture(*parts):
    return lambda t: sum(chance * law.pdf(t) for chance, law in parts)


SIGMA = math.sqrt(math.log(1.64))
DENSITIES = {
    lk.Exponential(rate=2): stats.expon(scale=0.5).pdf,
    lk.Erlang(3, stage_rate=2): stats.gamma(3, scale=0.5).pdf,
    lk.Gamma(2.5, mean=1.2): stats.gamma(2.5, scale=0.48).pdf,
    lk.Uniform(0.5, 2): stats.uniform(0.5, 1.5).pdf,
    lk.LogNormal(mean=1, cv=0.8): stats.lognorm(SIGMA, scale=1.64**-0.5).pdf,
    lk.HyperExponential([0.3, 0.7], [0.5, 4]): mixture(
        (0.3, stats.expon(scale=2)), (0.7, stats.expon(scale=0.25))
    ),
    lk.HyperErlang([0.4, 0.6], [2, 3], [1, 4]): mixture(
        (0.4, stats.gamma(2)), (0.6, stats.gamma(3, scale=0.25))
    ),
    lk.PhaseType([1, 0], [[-1, 1], [0, -3]]): lambda t: 1.5 * (np.exp(-t) - np.exp(-3 * t)),
}
LAWS = [*DENSITIES, lk.Deterministic(1.5), lk.Empirical([0.5, 1, 1, 3.5])]


def integral(function, upper=1024):
    nodes, weights = np.polynomial.legendre.leggauss(60)
    edges = np.array([0, *(2.0**i for i in range(-12, 11) if 2.0**i <= upper)])
    half = np.diff(edges)[:, None] / 2
    return (function(edges[:-1, None] + half * (nodes + 1)) * half * weights).sum()


@pytest.mark.parametrize("law", DENSITIES, ids=repr)
def test_against_integrals_of_the_density(law):
    density = DENSITIES[law]
    assert law.mean == pytest.approx(integral(lambda t: t * density(t)))
    assert law.variance == pytest.approx(integral(lambda t: (t - law.mean) ** 2 * density(t)))
    assert law.moment(3) == pytest.approx(integral(lambda t: t**3 * density(t)))
    assert law.cdf(1) == pytest.approx(integral(density, upper=1))
    for s in (0, 0.7, 0.5 + 3j):
        expected = integral(lambda t, s=s: np.exp(-s * t) * density(t))
        assert law.lst(s) == pytest.approx(expected, rel=1e-9)
    counts = law.poisson_counts(1.3, 41)
    for k in (0, 1, 5, 40):
        expected = integral(lambda t, k=k: stats.poisson.pmf(k, 1.3 * t) * density(t))
        assert counts[k] == pytest.approx(expected, rel=1e-8, abs=0)


@pytest.mark.parametrize("law", LAWS, ids=repr)
def test_samples_follow_the_law_and_repeat(law):
    draws = law.sample(40_000, seed=1)
    t = np.linspace(0, 5, 21)
    # By the DKW inequality a right sampler fails with chance below 1e-7.
    assert np.abs((draws[:, None] <= t).mean(axis=0) - law.cdf(t)).max() < 0.015
    assert (draws == law.sample(40_000, seed=np.random.default_rng(1))).all()


@given(st.sampled_from(LAWS), st.floats(1e-6, 1e6))
def test_with_mean_only_changes_the_unit(law, mean):
    scaled, unit = law.with_mean(mean), mean / law.mean
    assert (scaled.mean, scaled.cv) == pytest.approx((mean, law.cv))
    assert scaled.cdf(0.77 * unit) == pytest.approx(law.cdf(0.77))
    assert scaled.poisson_counts(1 / unit, 5) == pytest.approx(law.poisson_counts(1, 5))


@given(st.floats(1e-3, 1e3), st.floats(0.01, 100))
def test_fit_moments_is_exact_and_phase_type(mean, cv):
    law = lk.fit_moments(mean, cv)
    assert (law.mean, law.cv) == pytest.approx((mean, cv), rel=1e-9)
    assert law.phase_count


def test_discrete_laws():
    law = lk.Empirical([0.5, 1, 1, 3.5])
    assert (law.mean, law.variance, law.cdf(1), law.cdf(-1)) == (1.5, 1.375, 0.75, 0)
    assert law.lst(1) == pytest.approx(np.exp([-0.5, -1, -1, -3.5]).mean())
    assert list(lk.Deterministic(0).poisson_counts(3, 2)) == [1, 0]
    assert lk.fit_moments(2, 0) == lk.Deterministic(2)


def test_narrow_uniform_keeps_its_digits():
    expected = [float(mpmath.exp(-2) * 2**k / mpmath.factorial(k)) for k in range(4)]
    law = lk.Uniform(1 - 1e-9, 1 + 1e-9)
    assert law.poisson_counts(2, 4) == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (lambda: lk.Exponential(2), "rate=2.*mean=2"),
        (lambda: lk.Exponential(rate=1, mean=1), "exactly one"),
        (lambda: lk.Exponential(rate=-1), "rate.*-1"),
        (lambda: lk.Exponential(rate=math.nan), "rate.*nan"),
        (lambda: lk.Exponential(mean="2"), "mean must be a number"),
        (lambda: lk.Erlang(2.5, mean=1), "k.*2.5"),
        (lambda: lk.HyperExponential([0.5, 0.6], [1, 2]), "sum is 1.1"),
        (lambda: lk.HyperExponential([0.5, 0.5], [1]), "rates has 1"),
        (lambda: lk.PhaseType([1, 0], [[-1, 1], [1, -1]]), "never ends"),
        (lambda: lk.PhaseType([1, 0], [[-1, 2], [0, -1]]), "Row 0"),
        (lambda: lk.Uniform(2, 1), "above low"),
        (lambda: lk.Empirical([1, -2]), r"samples\[1\]"),
        (lambda: lk.Exponential(rate=1).cdf(math.nan), "t must be a number"),
    ],
)
def test_bad_input_names_its_cause(build, words):
    with pytest.raises(lk.ModelError, match=words):
        build()
