import math

import numpy as np
import pytest
from scipy import stats

import labkit as lk
from labkit.observations import fit_laws

LAWS = {
    "Erlang": lk.Erlang(3, mean=40),
    "hyperexponential": lk.HyperExponential([0.9, 0.1], [1 / 10, 1 / 150]),
    "gamma": lk.Gamma(1.5, mean=40),
    "lognormal": lk.LogNormal(mean=40, cv=0.8),
}


@pytest.mark.parametrize("family", LAWS)
def test_a_law_is_recovered_from_times_rounded_to_the_second(family):
    law = LAWS[family]
    fit = fit_laws(law.sample(20_000, seed=1).round()).loc[family]
    assert [fit["mean"], fit.cv] == pytest.approx([law.mean, law.cv], rel=0.05)
    assert fit.excess < (4 if family == "Erlang" else 1e-9)  # gamma contains Erlang


def test_fine_times_give_scipys_estimates():
    times = lk.Gamma(2.5, mean=3).sample(300, seed=2)
    fits = fit_laws(times)
    shape, _, scale = stats.gamma.fit(times, floc=0)
    sigma, _, median = stats.lognorm.fit(times, floc=0)
    peers = {
        "exponential": stats.expon(scale=times.mean()),
        "gamma": stats.gamma(shape, scale=scale),
        "lognormal": stats.lognorm(sigma, scale=median),
    }
    for name, peer in peers.items():
        law = fits.law[name]
        assert [law.mean, law.variance] == pytest.approx([peer.mean(), peer.var()], rel=2e-3)


def test_the_likelihood_is_that_of_the_rounding_intervals():
    times = np.array([0, 0, 1, 2, 2, 3, 7, 12])
    for fit in fit_laws(times).itertuples():
        chance = np.prod(fit.law.cdf(times + 0.5) - fit.law.cdf(times - 0.5))
        assert pytest.approx(2 * fit.parameters - 2 * math.log(chance)) == fit.AIC


def test_the_unit_of_time_changes_no_comparison():
    times = lk.Exponential(mean=20).sample(200, seed=3).round()
    assert fit_laws(times / 3600).AIC.to_dict() == pytest.approx(fit_laws(times).AIC.to_dict())


@pytest.mark.parametrize("times", [[5, 5, 5], [0, 1], [*range(1, 200), 10**5]])
def test_odd_samples_have_finite_fits_and_a_wider_family_never_fits_worse(times):
    likelihood = fit_laws(times)["log-likelihood"]
    assert np.isfinite(likelihood).all()
    assert likelihood.gamma + 1e-4 >= likelihood.Erlang >= likelihood.exponential - 1e-4
    assert likelihood.hyperexponential >= likelihood.exponential - 1e-4


@pytest.mark.parametrize("times", [[], [3], [0, 0], [1, -1], [1, math.nan]])
def test_impossible_samples_are_refused(times):
    with pytest.raises(lk.ModelError, match="times"):
        fit_laws(times)
