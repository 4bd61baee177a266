import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import labkit as lk


@given(st.lists(st.tuples(st.floats(0.01, 50), st.floats(0.01, 50)), min_size=1, max_size=12))
def test_against_the_whole_chain(rates):
    process = lk.BirthDeath(lambda k: rates[k][0], lambda k: rates[k - 1][1], len(rates))
    chain, exact = process.chain(), process.solve()
    assert exact.pmf(range(len(rates) + 2)) == pytest.approx([*chain.stationary(), 0], rel=1e-11)
    assert exact.mean_in_system == pytest.approx(chain.mean(lambda k: k))


@pytest.mark.parametrize("mean", [0.001, 3, 800, 50_000])
def test_the_poisson_law_far_into_its_tail(mean):
    exact = lk.BirthDeath(lambda k: mean / (k + 1), lambda k: 1).solve()
    assert [exact.mean_in_system, exact.variance_in_system] == pytest.approx([mean] * 2, rel=1e-10)
    k = int(mean + 20 * mean**0.5 + 60)
    assert exact.pmf(k) == pytest.approx(stats.poisson.pmf(k, mean), rel=1e-8, abs=0)


@pytest.mark.parametrize("load", [0.5, 0.999, 1 - 1e-7])
def test_a_geometric_tail_is_summed_whole(load):
    exact = lk.BirthDeath(lambda k: 3 * load, lambda k: min(k, 3)).solve()
    queue = lk.kendall("M|M|3", arrival_rate=3 * load, service_rate=1).solve()
    for name in ("mean_in_system", "variance_in_system", "throughput", "mean_sojourn"):
        assert getattr(exact, name) == pytest.approx(getattr(queue, name), rel=1e-8)
    assert exact.pmf([2, 900]) == pytest.approx(queue.pmf([2, 900]), rel=1e-8, abs=0)


def test_transient_laws_of_endless_and_of_unstable_processes():
    times = np.array([0, 0.5, 3])
    laws = lk.BirthDeath(lambda k: 100, lambda k: k).transient(times, 0)
    means = -100 * np.expm1(-times)[:, None]
    assert laws == pytest.approx(stats.poisson.pmf(np.arange(laws.shape[1]), means), abs=1e-13)
    growth = lk.BirthDeath(lambda k: 2 * k, lambda k: k).transient(1, start=3)
    assert growth @ np.arange(len(growth)) == pytest.approx(3 * math.e, rel=1e-10)


def test_transient_laws_of_finite_processes():
    for process in (
        lk.BirthDeath(lambda k: 3 - k, lambda k: k),
        lk.BirthDeath(lambda k: 2, lambda k: 1, max_state=3),
    ):
        expected = process.chain().transient(0.7, [0.25, 0.75, 0, 0])
        assert process.transient(0.7, [0.25, 0.75]) == pytest.approx(expected)
    assert lk.BirthDeath(lambda k: 1, lambda k: 1, 0).transient(1, 0).tolist() == [1]
    with pytest.raises(lk.ModelError, match="past max_state"):
        process.transient(1, 4)


def test_rates_that_change_late_or_stop():
    late = lk.BirthDeath(lambda k: 2, lambda k: 1 if k <= 5000 else 4).solve()
    assert late.mean_in_system == pytest.approx(5000)
    assert lk.BirthDeath(lambda k: 3 - k, lambda k: k).solve().mean_in_system == pytest.approx(1.5)
    floor = lk.BirthDeath(lambda k: 1, lambda k: 2 * (k > 3)).solve()
    assert floor.pmf(range(5)) == pytest.approx([0, 0, 0, 0.5, 0.25])
    assert lk.BirthDeath(lambda k: 1, math.factorial).solve().pmf(2) > 0
    assert lk.BirthDeath(lambda k: 0, lambda k: 1).solve().pmf(0) == 1


@pytest.mark.parametrize(
    ("birth", "death"),
    [
        (lambda k: 2, lambda k: 1),
        (lambda k: 1, lambda k: 1),
        (lambda k: k + 1, lambda k: k + 1),  # every ratio is below 1, and the sum is harmonic
        (lambda k: 0.1 + k / 10_000, lambda k: 1),  # looks settled for thousands of states
        (lambda k: 2.0**k, lambda k: 1),
        (lambda k: 1, lambda k: 0),
    ],
)
def test_divergence_is_noticed(birth, death):
    with pytest.raises(lk.UnstableError, match="load"):
        lk.BirthDeath(birth, death).solve()


def test_simulation_covers_the_exact_measures():
    process = lk.BirthDeath(lambda k: 2, lambda k: 1 + 0.25 * (k - 1))
    exact, run = process.solve(), process.simulate(30_000, seed=1)
    for name in ("mean_in_system", "variance_in_system", "throughput", "mean_sojourn"):
        found = run.estimate(name, confidence=0.999)
        assert found.low < getattr(exact, name) < found.high < 1.15 * found.low
    assert run.estimate("pmf", 3).value == pytest.approx(exact.pmf(3), rel=0.05)


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (lambda: lk.BirthDeath(2, lambda k: 1), "birth must be a function"),
        (lambda: lk.BirthDeath(lambda k: 1 - 0.3 * k, lambda k: 1).solve(), r"birth\(4\)"),
        (lambda: lk.BirthDeath(lambda k: 1, lambda k: np.nan).solve(), r"death\(1\)"),
        (lambda: lk.BirthDeath(lambda k: 1, lambda k: 2, 10**9).solve(), "limit"),
    ],
)
def test_bad_input_names_its_cause(build, words):
    with pytest.raises(lk.ModelError, match=words):
        build()


def test_an_infinite_variance_is_refused_without_reading_every_state():
    """The weights fall as 1/k², and as 1/k⁸ with the faster deaths, whose mean is then 1/6."""
    read = []
    with pytest.raises(lk.ModelError, match="may be infinite"):
        lk.BirthDeath(lambda k: read.append(k) or k + 1, lambda k: k + 2).solve()
    assert len(read) < 20_000
    light = lk.BirthDeath(lambda k: k + 1, lambda k: k + 8).solve()
    assert light.mean_in_system == pytest.approx(1 / 6)
