"""G|G|1 where grids fall short, against Spitzer's series and the two special methods."""

import math

import numpy as np
import pytest
from scipy.special import betainc

import labkit as lk
from labkit.queues.methods import by_lindley
from labkit.queues.solvers.lindley.contour import ContourWait

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

M = lk.Exponential
TIMES = np.array([0, 1e-6, 0.01, 1, 5, 1e4, 1e300])


@pytest.mark.parametrize(
    ("gap", "service"),
    [
        (lk.LogNormal(1, cv=5), M(mean=0.5)),
        (lk.LogNormal(1, cv=2), M(mean=0.9999)),
        (lk.LogNormal(1, cv=2), M(mean=1e-4)),
        (lk.Gamma(0.1, mean=1), M(mean=0.7)),
        (M(mean=1), lk.LogNormal(0.8, cv=5)),
        (M(mean=1), lk.LogNormal(1e-4, cv=2)),
    ],
    ids=str,
)
def test_the_integral_is_accurate_and_says_so(gap, service):
    contour, exact = ContourWait(gap, service), lk.Queue(gap, service).solve()
    mean, error = contour.mean()
    scale = max(exact.mean_wait, 1e-4 * service.mean)
    assert max(abs(mean - exact.mean_wait), error) < 1e-6 * scale
    cdf, error = contour.cdf(TIMES)
    assert np.abs(cdf - exact.wait_cdf(TIMES)).max() <= error < 1e-8
    for residual, law in ((True, exact.pmf), (False, exact.arrival_pmf)):
        more, errors = contour.outlasts(20, residual)
        assert more == pytest.approx(1 - np.cumsum(law(range(21)))[1:], abs=1e-10)
        assert errors.max() < 1e-8


@pytest.mark.parametrize("shape", [0.25, 0.1])
def test_two_peaked_gamma_laws_against_spitzers_series(shape):
    # n services exceed n gaps with the chance of a beta law.
    load, n = 0.7, np.arange(1, 20_000)
    k, x = n * shape, load / (1 + load)
    mean = (load * betainc(k, k + 1, x) - betainc(k + 1, k, x)).sum()
    exact = lk.Queue(lk.Gamma(shape, mean=1), lk.Gamma(shape, mean=load)).solve()
    assert exact.mean_wait == pytest.approx(mean, rel=1e-6)
    assert exact.wait_cdf(0) == pytest.approx(math.exp(-(betainc(k, k, x) / n).sum()), abs=1e-6)


@pytest.mark.parametrize("load", [1e-4, 0.9999])
def test_lognormal_gaps_at_extreme_loads(load):
    queue = lk.Queue(lk.LogNormal(3, cv=2), M(mean=3 * load))
    within = pytest.approx(queue.solve().mean_wait, rel=1e-6, abs=1e-10 * queue.service.mean)
    assert by_lindley(queue).mean_wait == within


def test_every_measure_can_come_from_the_integral(monkeypatch):
    monkeypatch.setattr("labkit.queues.solvers.lindley.grids.Grids.limit", lambda *_: (0.0, 1.0))
    queue = lk.Queue(lk.Erlang(2, mean=3), lk.fit_moments(2, cv=1.5))
    found, exact = by_lindley(queue), queue.solve()
    assert found.mean_wait == pytest.approx(exact.mean_wait, rel=1e-8)
    assert found.variance_in_system == pytest.approx(exact.variance_in_system, rel=1e-8)
    for law in ("pmf", "arrival_pmf", "wait_cdf"):
        for at in (0, [0, 1, 2, 9]):
            assert getattr(found, law)(at) == pytest.approx(getattr(exact, law)(at), abs=1e-8)
