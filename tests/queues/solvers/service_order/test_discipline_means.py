import math
from dataclasses import replace

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import labkit as lk
from labkit import extras
from labkit.distributions.mixture import Mixture

ONE = lk.Exponential(mean=1)
OTHERS = "lcfs", "random", "sjf", "ps", "srpt"


def queue(law, load, discipline, **more):
    return lk.Queue(ONE, law, discipline=discipline, **more).with_load(load)


@pytest.mark.parametrize("load", [1e-6, 0.8, 1 - 2**-20])
def test_exponential_sizes_against_the_integrals_over_the_density(load):
    def spare(x):
        return 1 - load + load * (1 + x) * mpmath.exp(-x)

    def until_start(x):
        return load * (1 - (1 + x) * mpmath.exp(-x)) / spare(x) ** 2

    def averaged(function):
        return float(mpmath.quad(lambda x: function(x) * mpmath.exp(-x), [0, 4, 12, 20, 30, 90]))

    sjf, srpt = (queue(ONE, load, discipline).solve() for discipline in ("sjf", "srpt"))
    expected = averaged(lambda x: load / spare(x) ** 2)
    assert sjf.mean_wait == pytest.approx(expected, rel=1e-9, abs=0)
    expected = averaged(lambda x: until_start(x) + 1 / spare(x) - 1)
    assert srpt.mean_wait == pytest.approx(expected, rel=1e-9, abs=0)
    for x in 0, 0.3, 200:
        running = mpmath.quad(lambda t: 1 / spare(t), [t for t in (0, 12, 20, 50) if t < x] + [x])
        assert srpt.mean_sojourn_given(x) == pytest.approx(until_start(x) + running, rel=1e-9)


@pytest.mark.parametrize("index", [1.01, 1.5])
def test_infinite_variance_harms_only_those_who_cannot_interrupt(index):
    load, mean = 0.95, index / (index - 1)

    def integrand(share):  # of the work, that lies in jobs larger than x
        x, spare = share ** (-1 / (index - 1)), 1 - load + load * share
        residual = load * (index - 1) * (share - index / 2 / x) / (index * (2 - index))
        return residual * index / (index - 1) / spare**2 + 1 / (index - 1) / spare

    expected = float(mpmath.quad(integrand, [0, 0.1, 0.9, 1])) + 1
    law = stats.pareto(index)
    assert queue(law, load, "srpt").solve().mean_sojourn == pytest.approx(expected, rel=1e-9)
    assert queue(law, load, "ps").solve().mean_sojourn == pytest.approx(mean / (1 - load))
    assert queue(law, load, "sjf").solve().mean_sojourn == math.inf


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.lists(st.integers(0, 9), max_size=8), st.floats(0.01, 0.999), st.integers(-60, 60))
def test_discrete_sizes_are_priority_classes(values, load, power):
    law = lk.Empirical(np.array([*values, 3]) * 10.0**power)
    sizes, counts = np.unique(law.samples, return_counts=True)
    classes = lk.PriorityQueue(counts, list(map(lk.Deterministic, sizes))).with_load(load).solve()
    solutions = {name: queue(law, load, name).solve() for name in ("fcfs", *OTHERS)}
    assert solutions["sjf"].mean_sojourn_given(sizes) / classes.mean_sojourn == pytest.approx(1)
    for solution in solutions.values():
        averaged = np.average(solution.mean_sojourn_given(sizes), weights=counts)
        assert averaged / solution.mean_sojourn == pytest.approx(1)
        assert solutions["srpt"].mean_wait <= solution.mean_wait * (1 + 1e-12)


@pytest.mark.parametrize("discipline", ["sjf", "srpt"])
def test_a_narrow_law_acts_as_an_atom(discipline):
    atoms = lk.Deterministic(0), lk.Deterministic(1.3), lk.Deterministic(4)
    blurred = *atoms[:2], lk.LogNormal(4, 1e-11)
    sharp, near = (
        queue(Mixture((0.2, 0.5, 0.3), laws), 0.9, discipline).solve() for laws in (atoms, blurred)
    )
    assert near.mean_wait == pytest.approx(sharp.mean_wait, rel=1e-9)
    sizes = [[0, 1, 1.3], [2, 5, 1e9]]
    assert near.mean_sojourn_given(sizes) == pytest.approx(
        sharp.mean_sojourn_given(sizes), rel=1e-9
    )
    constant = queue(atoms[1], 0.9, discipline)  # all are ties, and go in order of arrival
    assert constant.solve().mean_wait == pytest.approx(1.3 * 0.9 / 0.2)


def test_sharing_with_a_finite_room_against_a_chain_of_stages():
    def rule(state):
        first, second = state
        speed = 2 * min(1, 2 / max(first + second, 1))
        moves = {
            (first + 1, second): 3 * (first + second < 5),
            (first - 1, second + 1): speed * first,
            (first, second - 1): speed * second,
        }
        return {after: rate for after, rate in moves.items() if rate}

    chain = lk.ContinuousChain.from_rules((0, 0), rule)
    law = np.bincount(np.sum(chain.states, axis=1), chain.stationary())
    exact = lk.Queue(lk.Exponential(rate=3), lk.Erlang(2, mean=1), 2, 3, discipline="ps").solve()
    assert exact.pmf(range(6)) == pytest.approx(law)
    assert exact.mean_sojourn_given(2) == pytest.approx(2 * law @ range(6) / (3 * (1 - law[5])))


@pytest.mark.parametrize("discipline", OTHERS)
def test_no_law_of_the_wait_comes_from_first_come_first_served(discipline):
    exact = queue(ONE, 0.5, discipline).solve()
    for name in "wait_cdf", "sojourn_cdf", "wait_quantile", "sojourn_quantile", "service_level":
        for argument in 0, 0.9, 1:
            with pytest.raises(lk.NoExactSolution, match="simulate"):
                getattr(exact, name)(argument)
    assert ("not known" in repr(exact)) == (discipline not in ("lcfs", "random"))


@pytest.mark.parametrize(
    ("discipline", "more"),
    [
        ("sjf", {"servers": 2}),
        ("sjf", {"patience": ONE}),
        ("srpt", {"waiting_places": 3}),
        ("srpt", {"batch": {2: 1}}),
        ("ps", {"batch": {2: 1}}),
        ("lcfs", {"servers": 2}),
        ("lcfs", {"patience": lk.Deterministic(1)}),
    ],
)
def test_other_queues_are_refused_under_their_own_name(discipline, more):
    with pytest.raises(lk.NoExactSolution, match=f"-{discipline.upper()}"):
        queue(lk.Uniform(0, 2), 0.5, discipline, **more).solve()


def test_the_sojourn_of_a_size_under_first_come_first_served():
    for more in {"servers": 2, "waiting_places": 3}, {"batch": {2: 1}}, {"patience": ONE}:
        exact = queue(ONE, 0.7, "fcfs", **more).solve()
        assert exact.mean_sojourn_given([0, 1]) == pytest.approx(
            [exact.mean_wait, exact.mean_sojourn]
        )
    for bad in -1, math.inf, math.nan, "1":
        with pytest.raises(lk.ModelError, match="x must be"):
            exact.mean_sojourn_given(bad)
    dependent = lk.Queue(
        lk.Exponential(rate=0.3),
        lk.MarkovModulated([[0.9, 0.1], [0.1, 0.9]], [ONE, ONE.with_mean(2)]),
    )
    for model in dependent, lk.ControlledMG1(0.5, [ONE, ONE.with_mean(0.5)], [2]):
        with pytest.raises(lk.NoExactSolution):
            model.solve().mean_sojourn_given(1)


# Each method, with the disciplines under which it holds for exponential and for Erlang service.
DOORS = {
    "busy_period": (lambda q: q.busy_period().variance, OTHERS, OTHERS),
    "transient": (lambda q: q.transient(2).mean_in_system, "lcfs random ps", "lcfs random"),
    "correlation": (lambda q: q.output_correlation(), "lcfs random ps", "lcfs random"),
    "kingman": (lk.kingman, "lcfs random ps", "lcfs random"),
    "allen_cunneen": (lk.allen_cunneen, "lcfs random ps", "lcfs random"),
    "blocks": (lambda q: lk.LevelBlocks.of(q).drift(), "lcfs random ps", "lcfs random"),
    "pollaczek": (extras.by_pollaczek_khinchine, "", ""),
    "embedded": (extras.by_embedded_chain, "", ""),
    "lindley": (extras.by_lindley, "", ""),
    "iterates": (lambda q: extras.lindley_iterates(q, [1], 2), "", ""),
}


@pytest.mark.parametrize("name", DOORS)
def test_a_method_answers_only_where_it_holds(name):
    method, *allowed = DOORS[name]
    for law, holds in zip((ONE, lk.Erlang(2, mean=1)), allowed, strict=True):
        plain = queue(law, 0.5, "fcfs")
        for other in replace(plain, patience=ONE), *(queue(law, 0.5, d) for d in OTHERS):
            if other.discipline in holds:
                assert method(other) == method(plain)
            else:
                with pytest.raises(lk.NoExactSolution):
                    method(other)


def test_the_picture_of_the_states_and_the_notation_do_not_drop_an_option():
    impatient = queue(ONE, 0.5, "lcfs", patience=ONE)
    for model in impatient, queue(ONE, 0.5, "sjf"):
        with pytest.raises(lk.NoExactSolution):
            lk.draw_states(model)
    with pytest.raises(lk.ModelError, match="patience="):
        lk.kendall(impatient.notation, arrival_rate=1, service_rate=1)
    for discipline in OTHERS:
        model = lk.Queue(ONE, ONE, 2, 3, discipline=discipline)
        assert lk.kendall(model.notation, arrival_rate=1, service_rate=1) == model
