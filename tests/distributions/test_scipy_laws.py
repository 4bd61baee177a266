import math
import pickle

import numpy as np
import pytest
from scipy import stats

import labkit as lk
from labkit.distributions.scipy_laws import ScipyLaw, require_law
from labkit.extras import by_lindley

POISSON = lk.Exponential(rate=0.6)
FROZEN = {
    "pareto": stats.pareto(3.5),
    "weibull": stats.weibull_min(0.7),
    "beta": stats.beta(0.5, 2),
    "triang": stats.triang(0.3, loc=1),
    "truncnorm": stats.truncnorm(-1 / 0.3, np.inf, loc=1, scale=0.3),
    "shifted": stats.expon(loc=1),
}
each_family = pytest.mark.parametrize("frozen", FROZEN.values(), ids=FROZEN)


def unit(frozen):
    return require_law("law", frozen).with_mean(1)


@pytest.mark.parametrize(
    ("frozen", "own"),
    [
        (stats.expon(scale=2), lk.Exponential(mean=2)),
        (stats.gamma(a=3, scale=2), lk.Erlang(3, mean=6)),
        (stats.erlang(2), lk.Erlang(2, mean=2)),
        (stats.gamma(2.5, 0, 2), lk.Gamma(2.5, mean=5)),
        (stats.uniform(1, 2), lk.Uniform(1, 3)),
        (stats.lognorm(1), lk.LogNormal(math.exp(0.5), math.sqrt(math.expm1(1)))),
    ],
)
def test_known_families_become_labkit_laws(frozen, own):
    assert require_law("law", frozen) == own


@pytest.mark.parametrize(
    ("numeric", "own"),
    [
        (("gamma", (0.4,), 0, 2.5), lk.Gamma(0.4, mean=1)),
        (("uniform", (), 0.5, 1.5), lk.Uniform(0.5, 2)),
        (("lognorm", (1.0,), 0, 1), require_law("law", stats.lognorm(1))),
    ],
)
def test_integrals_against_closed_forms_far_into_the_tails(numeric, own):
    law, t = ScipyLaw(*numeric), np.array([1e-6, 0.01, 0.7, 1.9, 20, 100])
    for measure in (
        lambda x: [x.variance, *map(x.moment, range(9))],
        lambda x: x.lst([0, 1e-6, 0.1, 3, 50]),
        lambda x: x._lst_complement(np.array([0.1 + 1j, 3j, 0.01 + 100j, 1 + 1e5j])),
        lambda x: x.poisson_counts(1.3, 100),
        lambda x: x.poisson_tails(40, 300),
        lambda x: [*x.cdf(t), *x._survival(t), *x._overrun(t), *x._underrun(t)],
    ):
        assert measure(law) == pytest.approx(measure(own), rel=1e-10, abs=1e-150)


@each_family
def test_moments_and_samples_are_those_of_scipy(frozen):
    law = require_law("law", frozen)
    assert (law.mean, law.variance) == pytest.approx(frozen.stats(), rel=1e-11)
    assert law.sample(5, seed=1) == pytest.approx(frozen.rvs(5, np.random.default_rng(1)))
    assert law.with_mean(3 * law.mean).cdf(3 * frozen.median()) == pytest.approx(0.5)


def test_laws_are_values():
    law = require_law("law", stats.weibull_min(2, 1, 3))
    same = require_law("law", stats.weibull_min(c=2.0, scale=3, loc=1))
    assert len({law, same, pickle.loads(pickle.dumps(law)), law.with_mean(1)}) == 2
    assert repr(law) == "weibull_min(2, loc=1, scale=3)"
    histograms = [stats.rv_histogram((counts, [0, 1, 2]))() for counts in ([1, 3], [3, 1])]
    assert [require_law("law", h).mean for h in histograms] == pytest.approx([1.25, 0.75])


@each_family
def test_lindley_agrees_with_the_transform_methods(frozen):
    law = unit(frozen)
    for queue in lk.Queue(POISSON, law), lk.Queue(law, lk.Exponential(mean=0.6)):
        exact, on_grids = queue.solve(), by_lindley(queue)
        assert on_grids.mean_wait == pytest.approx(exact.mean_wait, rel=1e-5)
        assert on_grids.wait_cdf([0, 0.8, 3]) == pytest.approx(
            exact.wait_cdf([0, 0.8, 3]), abs=1e-5
        )


@pytest.mark.parametrize(
    "build",
    [
        lambda law: lk.Queue(law, law, servers=2),
        lambda law: lk.Queue(lk.Repeating(law, 0.5), lk.MarkovModulated([[1]], [law]), 2),
        lambda law: lk.VacationQueue(0.5, law, 0.3, law, 0.5, 2, 2),
        lambda law: lk.ControlledMG1(0.6, [law, law], [2]),
        lambda law: lk.ControlledGIM1([law, law], 1.5, [2]),
        lambda law: lk.UnreliableMG1(0.5, [law], [], law, law, [0.1], [law]),
        lambda law: lk.RetrialQueue(law, law, law, law),
        lambda law: lk.kendall("M/G/1", arrival_rate=0.5, service=law),
    ],
)
def test_every_model_keeps_the_converted_law(build):
    assert build(FROZEN["weibull"]) == build(require_law("law", FROZEN["weibull"]))


@pytest.mark.parametrize(("index", "mean_wait"), [(1.5, math.inf), (2, math.inf), (3, 3)])
def test_missing_moments_are_infinite_or_refused(index, mean_wait):
    law = unit(stats.lomax(index))
    assert law.moment(3) == math.inf
    for model in lk.Queue(POISSON, law), lk.VacationQueue(0.6, law, 0, law, 0.5, 2, 2):
        assert model.solve().mean_wait == pytest.approx(mean_wait)
        assert model.solve().variance_in_system == math.inf
    with pytest.raises(lk.NoExactSolution, match="infinite third moment"):
        lk.ControlledMG1(0.6, [law, law.with_mean(0.5)], [2]).solve()
    with pytest.raises(lk.NoExactSolution, match="infinite third moment"):
        lk.UnreliableMG1(0.3, [law], [], POISSON, POISSON, [0.1], [POISSON]).solve()
    root = lk.Queue(law, lk.Exponential(rate=2)).solve().wait_probability
    assert 0.5 < root == pytest.approx(law.lst(2 * (1 - root)), rel=1e-12)
    assert root < 0.9


def test_an_infinite_variance_has_no_grid():
    with pytest.raises(lk.NoExactSolution, match="infinite variance"):
        lk.Queue(stats.pareto(1.5), lk.Uniform(0, 2)).solve()


@pytest.mark.parametrize(
    ("value", "words"),
    [
        (stats.poisson(2), "poisson is discrete"),
        (stats.norm(5), r"norm\(loc=5\).*below 0"),
        (stats.uniform(-1, 3), "down to -1"),
        (stats.gamma, r"Freeze.*gamma\(a, scale"),
        (stats.pareto(1), "mean is infinite"),
        (stats.halfcauchy(), "mean is infinite"),
        (stats.gamma(-1), "does not allow"),
        (stats.expon(scale=0), "does not allow"),
        (stats.expon(scale=[1, 2]), "arrays"),
    ],
)
def test_unfit_laws_are_refused_by_name(value, words):
    with pytest.raises(lk.ModelError, match=f"^service .*{words}"):
        lk.Queue(POISSON, value)
