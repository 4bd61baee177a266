import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import labkit as lk

ONE, HALF = lk.Exponential(mean=1), lk.Exponential(mean=0.5)
LAWS = [ONE, lk.Deterministic(0), lk.Uniform(1, 3), lk.Gamma(0.3, 2), lk.Empirical([0, 0, 5])]


def brute_force(rates, means, servers, preemptive, room):
    """Return the mean number present and in service by class, from a chain with limited room."""

    def changed(counts, k, by):
        return tuple(count + by * (i == k) for i, count in enumerate(counts))

    def settled(present, serving):
        serving = (0, 0) if preemptive else serving
        for k in 0, 1:
            serving = changed(serving, k, min(present[k] - serving[k], servers - sum(serving)))
        return present, serving

    def rule(state):
        present, serving = state
        moves = {}
        for k in 0, 1:
            if present[k] < room[k]:
                moves[settled(changed(present, k, 1), serving)] = rates[k]
            if serving[k]:
                after = settled(changed(present, k, -1), changed(serving, k, -1))
                moves[after] = serving[k] / means[k]
        return moves

    chain = lk.ContinuousChain.from_rules(((0, 0), (0, 0)), rule)
    return np.tensordot(chain.stationary(), np.array(chain.states), 1)


@pytest.mark.parametrize("overloaded", [False, True])
@pytest.mark.parametrize(
    ("means", "servers", "preemptive"),
    [((0.5, 1), 1, False), ((0.5, 1), 1, True), ((1, 1), 2, False)],
)
def test_against_a_chain(means, servers, preemptive, overloaded):
    rates = 0.2, 100 if overloaded else 0.15
    laws = [lk.Exponential(mean=mean) for mean in means]
    exact = lk.PriorityQueue(rates, laws, servers, preemptive).solve()
    present, serving = brute_force(rates, means, servers, preemptive, (14, 8 if overloaded else 18))
    if overloaded:
        present[1] = math.inf
    assert exact.mean_in_system == pytest.approx(present, rel=1e-8)
    assert exact.mean_in_queue == pytest.approx(present - serving, rel=1e-8)
    assert exact.throughput == pytest.approx(serving / means, rel=1e-8)
    assert exact.utilization == pytest.approx(serving / servers, rel=1e-8)


@settings(max_examples=40, derandomize=True, deadline=None)
@given(
    st.lists(st.tuples(st.sampled_from([0, 0.1, 1, 7]), st.sampled_from(LAWS)), max_size=4),
    st.floats(0.01, 3),
    st.booleans(),
)
def test_work_is_conserved_at_any_load(classes, load, preemptive):
    rates, laws = zip(*classes, (1, ONE), strict=True)
    queue = lk.PriorityQueue(rates, laws, preemptive=preemptive).with_load(load)
    exact, rates = queue.solve(), np.array(queue.arrival_rates)
    loads = rates * [law.mean for law in laws]
    assert (exact.table().to_numpy() >= 0).all()
    assert exact.utilization.sum() == pytest.approx(min(load, 1))
    assert (np.isfinite(exact.mean_wait) == (loads.cumsum() < 1 - 1e-14)).all()
    assert (exact.throughput <= rates).all() and (exact.wait_probability <= 1).all()
    if load < 0.999 and not preemptive:  # Kleinrock's conservation law
        residual = rates @ [law.moment(2) for law in laws] / 2
        assert loads @ exact.mean_wait == pytest.approx(load * residual / (1 - load))


def test_a_class_that_is_never_served_holds_nobody_up():
    heavy = stats.pareto(1.5)
    exact = lk.PriorityQueue([0.5, 1, 1], [ONE, ONE, heavy]).solve()
    assert exact.mean_wait.tolist() == [2, math.inf, math.inf]
    assert exact.throughput.tolist() == [0.5, 0.5, 0]
    assert lk.PriorityQueue([0.5, 0.1], [ONE, heavy]).solve().mean_wait[0] == math.inf
    assert lk.PriorityQueue([0.5, 0.1], [ONE, heavy], preemptive=True).solve().mean_wait[0] == 1


@pytest.mark.parametrize("servers", [1, 3])
def test_a_class_with_rate_0_is_the_limit_of_a_rare_one(servers):
    absent, rare = (lk.PriorityQueue([0.3, r, 0.4], [ONE] * 3, servers) for r in (0, 1e-13))
    assert absent.solve().table().to_numpy() == pytest.approx(rare.solve().table().to_numpy())


def test_a_customer_waits_if_interrupted():
    exact = lk.PriorityQueue([0.5, 0.25], [HALF, ONE], preemptive=True).solve()
    # Class 1 finds an empty system half of the time, and then wins a race with odds of 2 to 1.
    assert exact.wait_probability == pytest.approx([0.25, 1 - 0.5 * 2 / 3])


def test_many_servers():
    exact = lk.PriorityQueue([3000, 1950], [ONE, ONE], 5000).solve()
    pooled = lk.Queue(lk.Exponential(rate=4950), ONE, 5000).solve()
    assert exact.value_of("mean_wait") == pytest.approx(pooled.mean_wait)
    assert not lk.PriorityQueue([3, 1], LAWS[2:4], math.inf, True).solve().mean_wait.any()


def test_what_is_not_known_is_refused():
    for laws, preemptive in ([ONE, HALF], False), ([ONE, ONE], True), ([LAWS[2]] * 2, False):
        with pytest.raises(lk.NoExactSolution, match="simulate"):
            lk.PriorityQueue([0.1, 0.1], laws, 2, preemptive).solve()
    for name in "pmf", "wait_cdf", "sojourn_quantile", "service_level", "variance_in_system":
        with pytest.raises(lk.NoExactSolution):
            getattr(lk.PriorityQueue([0.5], [ONE]).solve(), name)


def test_names_line_up_the_classes():
    named = lk.PriorityQueue([0.1, 0.2], [ONE, HALF], classes=["b", "a"])
    rates, laws = {"b": 0.1, "a": 0.2}, {"a": HALF, "b": ONE}
    for kind in dict, pd.Series:
        assert lk.PriorityQueue(kind(rates), kind(laws)) == named
        assert lk.PriorityQueue([0.1, 0.2], kind({"b": ONE, "a": HALF})) == named
    assert lk.PriorityQueue({1: 0.2, 0: 0.1}, [ONE, HALF]).arrival_rates == (0.1, 0.2)
    assert list(named.with_load(0.5).solve().table().index) == ["b", "a"]
    table = lk.sweep(named, "mean_wait", load=[0.5, 1.5])
    assert list(table) == ["b", "a"] and table["b"][1.5] < table["a"][1.5] == math.inf


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((1, [ONE]), "arrival_rates must be a list"),
        (([], []), "arrival_rates must be a list"),
        (([1, 2], ONE), "one law for each class"),
        (([1, 2], [ONE]), "services has 1 entries"),
        (([1, -2], [ONE, ONE]), "arrival_rates of class 1"),
        (([1, 2], [ONE, 3]), "services of class 1"),
        (([0, 0], [ONE, ONE]), "Nobody arrives"),
        (({"a": 1}, {"b": ONE}), "key 'b'"),
        (([1], [ONE], 0), "servers"),
        (([1], [ONE], 1, "no"), "True or False"),
        (([1, 1], [ONE, ONE], 1, False, ["a", "a"]), "name 'a'"),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises(lk.ModelError, match=message):
        lk.PriorityQueue(*arguments)
