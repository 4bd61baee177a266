"""Exact solutions of the threshold models, against full generators and closed forms."""

import math
from dataclasses import replace
from itertools import combinations_with_replacement

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse
from scipy.sparse.linalg import spsolve

import labkit as lk
from labkit.measures import MEASURES
from labkit.queues.control import ControlledGIM1, ControlledMG1, EdgeWarning, UnreliableMG1
from labkit.workbook.tasks import lab08, lab10

K = np.arange(12)
LAWS = [
    lk.Deterministic(1),
    lk.Erlang(3, mean=1),
    lk.Uniform(0, 2),
    lk.fit_moments(1, 4),
    lk.LogNormal(mean=1, cv=2),
    lk.Gamma(0.4, mean=1),
    lk.Empirical([0.1, 0.4, 2.5]),
]


def exp(mean):
    return lk.Exponential(mean=mean)


def two_stages(means):
    return [lk.Erlang(2, mean=mean) for mean in means]


def mode_of(i, thresholds):
    return sum(i > j for j in thresholds)


def stationary(start, moves):
    """Solve the generator that `moves(state)` describes; return (state, probability) pairs."""
    states, entries = {start: 0}, []
    for state in (todo := [start]):
        for target, rate in moves(state):
            if rate and target not in states:
                states[target] = len(states)
                todo.append(target)
            if rate:
                i, j = states[state], states[target]
                entries += [(j, i, rate), (i, i, -rate)]
    rows, columns, rates = zip(*entries, strict=True)
    matrix = sparse.csc_matrix((rates, (rows, columns)))
    weights = np.append(1, spsolve(matrix[1:, 1:], -matrix[1:, 0].toarray()))
    return list(zip(states, weights / weights.sum(), strict=True))


def assert_agrees(solution, rows):
    """A row is: probability, number, arrival rate, whether serving, whether prompt, mode."""
    p, n, rate, serving, prompt, mode = map(np.array, zip(*rows, strict=True))
    throughput, mean = p @ rate, p @ n
    wanted = {
        "mean_in_system": mean,
        "variance_in_system": p @ (n - mean) ** 2,
        "mean_in_queue": p @ (n - serving),
        "mean_wait": p @ (n - serving) / throughput,
        "mean_sojourn": mean / throughput,
        "wait_probability": p @ (rate * ~prompt) / throughput,
        "loss_probability": 0,
        "throughput": throughput,
        "utilization": p @ serving,
    }
    assert {name: getattr(solution, name) for name in MEASURES} == pytest.approx(wanted, rel=1e-9)
    assert solution.mode_shares == pytest.approx([p @ (mode == m) for m in range(3)], abs=1e-11)
    assert solution.pmf(K) == pytest.approx(np.bincount(n, p)[K], rel=1e-9)
    assert solution.arrival_pmf(K) == pytest.approx(np.bincount(n, p * rate)[K] / throughput)


POLICIES = [(0, 0), (0, 3), (2, 2), (2, 6)]
RATES, MEANS = [1.1, 0.9, 0.7], [1.4, 0.9, 0.5]


@pytest.mark.parametrize("thresholds", POLICIES)
def test_controlled_mg1_matches_its_generator(thresholds):
    def moves(state):
        n, mode, stage = state
        yield (n + 1, mode, stage), RATES[mode] * (n < 120)
        after = (n - 1, mode_of(n - 1, thresholds), 0) if stage else (n, mode, 1)
        yield after, 2 / MEANS[mode] * (n > 0)

    law = stationary((0, 0, 0), moves)
    rows = [(p, n, RATES[m], n > 0, n == 0, m if n else -1) for (n, m, _), p in law]
    model = ControlledMG1(RATES, two_stages(MEANS), thresholds)
    assert_agrees(model.solve(), rows)
    left = model.solve().departure_pmf(K)
    assert model.departure_weights(12) == pytest.approx(left / left[0])


@pytest.mark.parametrize("thresholds", POLICIES)
def test_controlled_gim1_matches_its_generator(thresholds):
    gaps, rates = MEANS[::-1], RATES[::-1]

    def moves(state):
        n, mode, stage = state
        yield (n - 1, mode, stage), rates[mode] * (n > 0)
        yield (
            (min(n + 1, 120), mode_of(n, thresholds), 0) if stage else (n, mode, 1),
            2 / gaps[mode],
        )

    law = stationary((0, 0, 0), moves)
    rows = [(p, n, stage * 2 / gaps[m], n > 0, n == 0, m) for (n, m, stage), p in law]
    assert_agrees(ControlledGIM1(two_stages(gaps), rates, thresholds).solve(), rows)


@pytest.mark.parametrize("restart_at", [0, 1, 4])
@pytest.mark.parametrize("thresholds", POLICIES)
def test_unreliable_mg1_matches_its_generator(thresholds, restart_at):
    failures, repairs = [0.3, 0, 0.5], [0.5, 1, 0.4]

    def start(n):
        return (n, "serve", mode_of(n, thresholds), 0) if n else (0, "idle", 0, 0)

    def moves(state):
        n, doing, mode, stage = state
        wakes = doing == "idle" or (doing == "rest" and n + 1 == restart_at)
        yield start(n + 1) if wakes else (n + 1, *state[1:]), RATES[mode] * (n < 130)
        if doing == "idle":
            yield (0, "repair", 0, 0) if stage else (0, "idle", 0, 1), 2 / 1.5
        elif doing == "repair":
            yield start(n) if n >= restart_at else (n, "rest", 0, 0), 1 / 2
        elif doing == "serve":
            yield start(n - 1) if stage else (n, doing, mode, 1), 2 / MEANS[mode]
            yield (n, "mend", mode, stage), failures[mode]
        elif doing == "mend":
            yield (n, "serve", mode, stage), 1 / repairs[mode]

    rows = []
    for (n, doing, m, _), p in stationary(start(0), moves):
        serving, prompt = doing in ("serve", "mend"), n == 0 and (doing, restart_at) == ("rest", 1)
        rows.append((p, n, RATES[m], serving, prompt or doing == "idle", m if serving else -1))
    idle, busy = (lk.Erlang(2, mean=1.5), exp(2)), (failures, list(map(exp, repairs)))
    model = UnreliableMG1(RATES, two_stages(MEANS), thresholds, *idle, *busy, restart_at)
    assert_agrees(model.solve(), rows)


def alike(law, load, thresholds):
    """Return models whose modes are all the same, each with its plain queue."""
    services, gaps = [law.with_mean(load)] * 3, [law] * 3
    mg1, gim1 = lk.Queue(exp(1), services[0]), lk.Queue(law, exp(load))
    return [
        (ControlledMG1(1, services, thresholds), mg1),
        (UnreliableMG1(1, services, thresholds, exp(1), lk.Deterministic(0)), mg1),
        (ControlledGIM1(gaps, 1 / load, thresholds), gim1),
    ]


@pytest.mark.parametrize("law", LAWS, ids=str)
@pytest.mark.parametrize(("load", "thresholds"), [(0.05, (1, 2)), (0.8, (3, 7)), (0.999, (9, 300))])
def test_identical_modes_are_the_plain_queue(law, load, thresholds):
    for model, queue in alike(law, load, thresholds):
        ours, plain = model.solve(), queue.solve()
        for name in MEASURES:
            assert getattr(ours, name) == pytest.approx(getattr(plain, name), rel=1e-8), name
        for name in ("pmf", "arrival_pmf", "departure_pmf"):
            assert getattr(ours, name)(K) == pytest.approx(getattr(plain, name)(K), rel=1e-8)
        t = np.array([0, 0.3, 4.1, 700]) * load
        assert ours.wait_cdf(t) == pytest.approx(plain.wait_cdf(t), abs=1e-9)


def exponential_mg1(slow, fast, j):
    """Return both shares and π₀ for unit arrivals, from geometric sums."""
    slow, fast = mpmath.mpf(slow), mpmath.mpf(fast)
    alphas = [slow**i for i in range(j + 1)]
    # The overshoots above j add up to slow^(j + 1), and each unit takes a busy period of mode 1.
    served = slow ** (j + 1) / (1 - fast)
    total = sum(alphas) + served
    return slow * sum(alphas) / total, fast * served / total, 1 / total


@pytest.mark.parametrize(("slow", "j"), [(0.5, 600), (1, 800), (2.5, 700), (40, 900)])
def test_thresholds_in_the_hundreds_keep_their_digits(slow, j):
    with mpmath.workdps(80):
        *shares, empty = map(float, exponential_mg1(slow, 0.25, j))
    solution = ControlledMG1(1, [exp(slow), exp(0.25)], j).solve()
    assert solution.mode_shares == pytest.approx(shares, rel=1e-9, abs=0)
    assert solution.pmf(0) == pytest.approx(empty, rel=1e-9, abs=0)
    k = np.arange(j + 3000)
    assert solution.pmf(k) @ k == pytest.approx(solution.mean_in_system, rel=1e-9)


def test_weights_may_fall_out_of_range_and_come_back():
    # α falls to about 1e-400 and rises to 1e+200, so all the mass is at the second threshold.
    solution = ControlledMG1(1, [exp(0.1), exp(10), exp(0.2)], (400, 1000)).solve()
    assert 990 < solution.mean_in_system < 1020
    assert solution.mode_shares @ [10, 0.1, 5] == pytest.approx(1)  # all customers are served


def test_a_mode_that_almost_never_sees_an_empty_interval():
    solution = ControlledMG1(1, [lk.Deterministic(900), lk.Deterministic(0.5)], 2).solve()
    assert solution.mode_shares @ [1 / 900, 2] == pytest.approx(1)
    assert solution.pmf(np.arange(1500)).sum() == pytest.approx(1)


def test_k_policy_adds_half_of_k_minus_one():
    service = lk.Uniform(0.2, 1.2)
    plain = lk.Queue(exp(1), service).solve()
    model = UnreliableMG1.k_policy(1, [service] * 2, 3, k=7)
    assert model.solve().mean_in_system == pytest.approx(plain.mean_in_system + 3)
    assert model.restart_pmf(9).tolist() == [0] * 7 + [1, 0]


@pytest.mark.parametrize("slow", [0.85, 1, 1.2])
def test_the_labs_continuous_costs_pass_through_the_exact_ones(slow):
    prices = {"holding": 1.3, "mode_costs": np.array([2, 22])}
    given = {"rate": 2, "loads": np.array([slow, 0.5]), **prices}
    services = [exp(slow / 2), exp(0.25)]
    resting = UnreliableMG1.k_policy(2, services, 0, k=4).search(**prices, max_threshold=11)
    assert [lab10._smooth_cost(j, k=4, **given) for j in K] == pytest.approx(resting.costs)
    if slow != 1:
        plain = ControlledMG1(2, services, 0).search(**prices, max_threshold=11)
        assert lab08._smooth_cost(**given, j=K) == pytest.approx(plain.costs)


def test_restart_pmf_with_exponential_life_and_repair():
    # An arrival wins with chance 2/3; a repair sees m arrivals with chance (1/4)(3/4)^m.
    wanted = np.append(0, 0.75 ** K[1:] / 12) + (K == 1) * 2 / 3
    model = UnreliableMG1(1, [exp(0.5)], (), exp(2), exp(3))
    assert model.restart_pmf(12) == pytest.approx(wanted / (1 - 1 / 12))


def test_omega_of_exponential_gaps_and_the_law_that_it_gives():
    a, b, j = 1.25, 0.5, 5
    model = ControlledGIM1([exp(1 / a), exp(1 / b)], 1, j)
    (omega,) = model.switch_coefficients(12)
    assert omega[0] == pytest.approx(b * (1 + a) / (a * (1 + b)))
    m = K[1:] + 1.0
    assert omega[1:] == pytest.approx((b - a) / (1 + b - a) * (a**-m - (1 + b) ** -m))
    weights = [b**i * (omega[: j + 1 - i] @ b ** K[: j + 1 - i]) for i in range(j + 1)]
    found = model.solve().arrival_pmf(K[: j + 2])
    assert found[:-1] / found[-1] == pytest.approx(np.divide(weights, b ** (j + 1)))
    assert model.completion_counts(12)[1] == pytest.approx((1 / 3) * (2 / 3) ** K)


def family(shapes, loads, thresholds, unit=1.0):
    services = [law.with_mean(load * unit) for law, load in zip(shapes, loads, strict=True)]
    gaps = [law.with_mean(unit / load) for law, load in zip(shapes, loads, strict=True)]
    idle = exp(2 * unit), shapes[0].with_mean(unit)
    return [
        ControlledMG1(1 / unit, services, thresholds),
        ControlledGIM1(gaps, 1 / unit, thresholds),
        UnreliableMG1(1 / unit, services, thresholds, *idle, 0.1 / unit, exp(unit)),
    ]


@settings(max_examples=20, deadline=None, derandomize=True)
@given(
    st.lists(st.sampled_from(LAWS[:3] + LAWS[5:]), min_size=3, max_size=3),
    st.tuples(st.floats(0.05, 4), st.floats(0.05, 4), st.floats(0.05, 0.7)),
    st.lists(st.integers(0, 40), min_size=2, max_size=2).map(sorted),
    st.sampled_from([1e-9, 1e9]),
)
def test_laws_fit_their_moments_in_any_unit(shapes, loads, thresholds, unit):
    k = np.arange(700)
    models = family(shapes, loads, thresholds), family(shapes, loads, thresholds, unit)
    for model, rescaled in zip(*models, strict=True):
        exact, other = model.solve(), rescaled.solve()
        law = exact.pmf(k)
        assert law.min() >= 0
        assert [law.sum(), exact.arrival_pmf(k).sum()] == pytest.approx([1, 1], rel=1e-9)
        assert law @ k == pytest.approx(exact.mean_in_system, rel=1e-9)
        assert law @ (k - law @ k) ** 2 == pytest.approx(exact.variance_in_system, rel=1e-8)
        assert other.mean_sojourn == pytest.approx(exact.mean_sojourn * unit, rel=1e-9)
        assert other.mode_shares == pytest.approx(exact.mode_shares, rel=1e-9)


@pytest.mark.parametrize("modes", [1, 2, 3, 4])
def test_search_costs_every_policy_as_solve_does(modes):
    loads, costs = [1.6, 1.1, 0.8, 0.4][-modes:], [1, 9, 15, 40][-modes:]
    policies = list(combinations_with_replacement(range(6), modes - 1))
    for model in family(LAWS[:modes], loads, [0] * (modes - 1)):
        afresh = [model.with_thresholds(j).solve().cost(1.5, costs) for j in policies]
        found = model.search(1.5, costs, max_threshold=5)
        assert list(map(tuple, found.candidates)) == policies
        assert found.costs == pytest.approx(afresh, rel=1e-12)
        assert found.thresholds == policies[np.argmin(afresh)]


@pytest.mark.parametrize("law", LAWS, ids=str)
@pytest.mark.parametrize("load", [0.3, 0.9, 0.999])
def test_of_tied_policies_the_least_wins(law, load):
    for model, _ in alike(law, load, (4, 5)):
        assert model.optimize(1, [2, 2, 2], max_threshold=40).thresholds == (0, 0)


SHOP = ControlledMG1(1, [lk.Erlang(2, mean=0.9), lk.Deterministic(0.5)], 0)


def test_an_optimum_on_the_edge_is_reported(recwarn):
    assert SHOP.optimize(1, [1, 20], max_threshold=6).thresholds == (5,)
    assert not recwarn
    with pytest.warns(EdgeWarning, match="max_threshold=3"):
        assert SHOP.optimize(1, [1, 20], max_threshold=3).thresholds == (3,)
    assert "on the edge" in repr(SHOP.search(1, [1, 20], 3))


def test_single_mode_costs_and_gain():
    alone = [0.9 + 1.5 * 0.81 / 0.2 + 0.9, 0.5 + 0.25 + 10]  # Pollaczek–Khinchine
    assert SHOP.single_mode_costs(1, [1, 20]) == pytest.approx(alone)
    best = SHOP.optimize(1, [1, 20])
    assert best.gain(1, [1, 20]) == pytest.approx(1 - best.solve().cost(1, [1, 20]) / alone[0])
    assert SHOP.search(1, [1, 20]).gain == pytest.approx(best.gain(1, [1, 20]))
    gate = ControlledGIM1([exp(0.5), exp(4)], 1, 3)
    assert gate.single_mode_costs(3, [1, 2]).tolist() == [math.inf, pytest.approx(6)]


def test_sweeps():
    for model in family(LAWS[:2], [1.2, 0.5], 3):
        table = lk.sweep(model, load=[model.load, 1.1])
        assert table.mean_wait.iloc[0] == pytest.approx(model.solve().mean_wait)
        assert table.iloc[1].isna().all()
        assert lk.sweep(model, thresholds=range(5)).mean_wait.is_monotonic_increasing
        assert "4 and up" in model._repr_html_()
        assert "mode_shares" in repr(model.solve())


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda: family(LAWS[:3], [1, 1, 0.5], (5, 2)), lk.ModelError, "must not decrease"),
        (lambda: SHOP.with_thresholds((1, 2)), lk.ModelError, "2 modes need 1"),
        (lambda: SHOP.with_thresholds(1.5), lk.ModelError, r"thresholds\[0\] must be a whole"),
        (lambda: SHOP.with_thresholds(10**6), lk.ModelError, "past the limit"),
        (lambda: SHOP.with_load(1).solve(), lk.UnstableError, "last mode has load 1"),
        (lambda: SHOP.with_load(1.2).optimize(1, [1, 2]), lk.UnstableError, "load 1.2"),
        (lambda: SHOP.with_load(1.2).simulate(100), lk.UnstableError, "load 1.2"),
        (lambda: SHOP.solve().cost(1, [1]), lk.ModelError, "mode_costs has 1 entries"),
        (lambda: SHOP.optimize(-1, [1, 2]), lk.ModelError, "holding"),
        (lambda: SHOP.solve().wait_cdf(1), lk.NoExactSolution, "simulate"),
        (lambda: replace(SHOP, arrival_rate=[1, 2, 3]), lk.ModelError, "arrival_rate has 3"),
        (lambda: replace(SHOP, arrival_rate=exp(1)), lk.ModelError, "arrival_shape"),
        (lambda: replace(SHOP, arrival_shape=LAWS[0]).solve(), lk.NoExactSolution, "not Poisson"),
        (lambda: replace(SHOP, services=[1, 2]), lk.ModelError, r"services\[0\] must be a dist"),
        (lambda: replace(SHOP, services=exp(1)), lk.ModelError, "one law per mode"),
        (
            lambda: SHOP.with_load(0.9).with_thresholds(9000).departure_weights(9000),
            lk.ModelError,
            "overflows",
        ),
        (
            lambda: ControlledMG1(1, LAWS[:6], [0] * 5).search(1, [1] * 6, 99),
            lk.ModelError,
            "limit",
        ),
        (lambda: UnreliableMG1(1, LAWS[:1], (), exp(1), exp(1), [1]), lk.ModelError, "or neither"),
        (lambda: UnreliableMG1.k_policy(1, LAWS[:1], (), 0), lk.ModelError, "k must be"),
        (lambda: ControlledGIM1([lk.Deterministic(0)], 1, ()), lk.ModelError, "mean above 0"),
    ],
)
def test_bad_input_is_explained(call, error, words):
    with pytest.raises(error, match=words):
        call()


def test_remembered_work_is_not_spoilt_by_changing_a_result():
    def results():
        services = [lk.Erlang(2, mean=0.9), lk.Exponential(mean=0.5)]
        model = lk.UnreliableMG1(1, services, 3, lk.Exponential(mean=2), lk.Deterministic(1))
        search = model.search(1, [2, 22], 10)
        return [search.costs, model.solve().pmf(range(5)), model.restart_pmf(5)]

    first = results()
    expected = [result.copy() for result in first]
    for result in first:
        if result.flags.writeable:
            result[:] = -1
    np.testing.assert_array_equal(np.hstack(results()), np.hstack(expected))
