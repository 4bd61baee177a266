import math
import pickle
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from scipy.linalg import expm, null_space

import labkit as lk
from labkit.numerics.gth import stationary_law
from labkit.numerics.uniformisation import propagate

RUIN = [[1, 0, 0, 0], [0.6, 0, 0.4, 0], [0, 0.6, 0, 0.4], [0, 0, 0, 1]]
seeds, sizes = st.integers(0, 10**6), st.integers(2, 9)


def random_generator(seed, size):
    rng = np.random.default_rng(seed)
    rates = rng.random((size, size)) * (rng.random((size, size)) < 0.4) + np.roll(
        np.eye(size), 1, 1
    )
    np.fill_diagonal(rates, 0)
    return rates - np.diag(rates.sum(axis=1))


def ladder(size, ratio):
    return sparse.diags_array([np.full(size - 1, ratio), np.ones(size - 1)], offsets=[1, -1])


@given(seeds, sizes, st.floats(0, 300), st.floats(1e-9, 1e9))
def test_continuous_chains_against_linear_algebra_in_any_unit(seed, size, t, unit):
    q = random_generator(seed, size)
    chain, law = lk.ContinuousChain(q * unit), null_space(q.T)[:, 0]
    assert chain.stationary() == pytest.approx(law / law.sum())
    assert chain.transient(t / unit, 1) == pytest.approx(expm(q * t)[1], abs=1e-11)
    times = np.linalg.solve(-q[1:, 1:], np.ones(size - 1))
    assert chain.mean_hitting_time(1, 0) * unit == pytest.approx(times[0])


@given(seeds, sizes, st.integers(0, 500))
def test_discrete_chains_against_powers_and_return_times(seed, size, steps):
    p = np.eye(size) + random_generator(seed, size) / (size + 1)
    chain = lk.DiscreteChain(p)
    assert chain.transient([steps, 0], 0)[0] == pytest.approx(np.linalg.matrix_power(p, steps)[0])
    assert 1 + chain.mean_hitting_time(p[0], 0) == pytest.approx(1 / chain.stationary()[0])
    assert chain.is_ergodic


@given(seeds, st.integers(1, 7))
def test_classes_and_period_against_boolean_powers(seed, size):
    rng = np.random.default_rng(seed)
    links = np.eye(size)[rng.integers(size, size=size)] + (rng.random((size, size)) < 0.1)
    chain = lk.DiscreteChain(links / links.sum(axis=1, keepdims=True))
    reach = np.linalg.matrix_power(np.eye(size) + links, size) > 0
    assert {tuple(c) for c in chain.classes()} == {
        tuple(np.flatnonzero(r)) for r in reach & reach.T
    }
    periods = [
        math.gcd(*(n for n in range(1, 30) if np.linalg.matrix_power(links, n)[c[0], c[0]]))
        for c in chain.closed_classes()
    ]
    assert chain.period == math.lcm(*periods)
    late = chain.transient(10**6, 0)
    assert chain.absorption(0) == pytest.approx([late[c].sum() for c in chain.closed_classes()])


def test_the_gamblers_ruin():
    chain = lk.DiscreteChain(RUIN, "abcd")
    assert len({chain, lk.DiscreteChain(RUIN, "abcd"), lk.DiscreteChain(np.eye(4), "abcd")}) == 2
    assert chain.absorption("b") == pytest.approx([15 / 19, 4 / 19])
    assert chain.mean_hitting_time("b", {"a", "d"}) == pytest.approx(35 / 19)
    assert (chain.mean_hitting_time("b", "a"), chain.mean_hitting_time("b", "b")) == (math.inf, 0)
    with pytest.raises(lk.ModelError, match=r"2 closed classes, \['a'\], \['d'\]"):
        chain.stationary()


def test_a_solution_has_a_pmf_and_a_whole_table():
    chain = lk.ContinuousChain([[-1, 1], [3, -3]], [(0, 1), (1, 0)])
    assert chain.solve().pmf((1, 0)) == pytest.approx(0.25)
    assert chain.solve().pmf([(1, 0), (0, 1)]) == pytest.approx([0.25, 0.75])
    with pytest.raises(lk.ModelError, match="k must be a state"):
        chain.solve().pmf(2)
    level = lk.BirthDeath(lambda k: 1, lambda k: 1, max_state=49)
    assert level.chain().solve().table()["probability"].tolist() == pytest.approx([0.02] * 50)
    assert level.solve().table().loc["mean_in_system", "value"] == pytest.approx(24.5)


def test_rare_events_keep_their_digits():
    sticky = lk.DiscreteChain([[1 - 1e-17, 1e-17], [2e-17, 1 - 2e-17]])
    assert sticky.stationary() == pytest.approx([2 / 3, 1 / 3], rel=1e-14)
    assert sticky.transient(10**17, 0)[1] == pytest.approx((1 - math.exp(-3)) / 3, rel=1e-9)
    climb = lk.BirthDeath(lambda k: 1, lambda k: 10, max_state=60).chain()
    exact = sum(Fraction(10 ** (k + 1) - 1, 9) for k in range(60))
    assert climb.mean_hitting_time(0, 60) == pytest.approx(float(exact), rel=1e-12)
    assert climb.transient(1e15, 60) == pytest.approx(0.9 * 0.1 ** np.arange(61), rel=1e-9, abs=0)


@pytest.mark.parametrize(("size", "ratio"), [(100_000, 0.5), (100_000, 2.0), (290, 100.0)])
def test_a_long_ladder_neither_overflows_nor_underflows(size, ratio):
    law, decay = stationary_law(ladder(size, ratio)), min(ratio, 1 / ratio)
    head = (law if ratio < 1 else law[::-1])[:100]
    assert head == pytest.approx((1 - decay) * decay ** np.arange(100), rel=1e-11, abs=0)


def test_a_large_tandem_has_the_product_form():
    def rule(state):
        a, b, c = state
        return {
            (a - 1, b + 1, c): a > 0,
            (a, b - 1, c + 1): 2 * (b > 0),
            (a + 1, b, c - 1): 3 * (c > 0),
        }

    chain = lk.ContinuousChain.from_rules((150, 0, 0), rule)
    weights = np.array([2.0**-b * 3.0**-c for _, b, c in chain.states])
    assert chain.stationary() == pytest.approx(weights / weights.sum(), rel=1e-11, abs=0)
    # To be at the start, the chain stays there, or makes three moves, of rates 1, 2 and 3.
    assert 0 < chain.transient(0.1, (150, 0, 0))[0] - math.exp(-0.1) < 0.1**3


def test_catastrophes_link_every_state_to_one():
    chain = lk.ContinuousChain.from_rules(0, lambda k: {k + 1: 999 * (k < 20_000), 0: 1 * (k > 0)})
    assert chain.stationary()[:-1] == pytest.approx(0.001 * 0.999 ** np.arange(20_000), rel=1e-9)


def test_stepping_and_squaring_agree_on_a_leaking_generator():
    q = random_generator(1, 5) - np.diag([0, 0.01, 0, 0, 0.02])
    for times in ([0.0, 0.3, 2], [0.0, 0.3, 900]):
        expected = [expm(q * t)[2] for t in times]
        assert propagate(q, np.eye(5)[2], times) == pytest.approx(np.array(expected), rel=1e-9)


@pytest.mark.parametrize("discrete", [False, True])
def test_paths_and_runs_follow_the_law(discrete):
    q = random_generator(2, 4)
    chain = lk.DiscreteChain(np.eye(4) + q / 5) if discrete else lk.ContinuousChain(q)
    times, states = chain.sample_path(100_000, 0, seed=1)
    shares = np.bincount(states, np.diff(times, append=100_000)) / 100_000
    assert shares == pytest.approx(chain.stationary(), abs=0.02)
    assert (times % 1 == 0).all() == discrete
    found = chain.simulate(20_000, seed=1).estimate("stationary", 2, confidence=0.999)
    assert found.low < chain.stationary()[2] < found.high < found.low + 0.03
    assert lk.DiscreteChain(RUIN).sample_path(10**6, 1, seed=1).states[-1] in (0, 3)


def test_a_rule_may_return_numpy_conditions_as_rates():
    chain = lk.ContinuousChain.from_rules(0, lambda k: {k + 1: np.less(k, 2), k - 1: np.int64(k)})
    assert chain.stationary() == pytest.approx([0.4, 0.4, 0.2])


def test_symbols_reach_the_equations_and_the_graph():
    lam, mu = lk.Rate("λ", 1.5), lk.Rate("μ", 2)
    chain = lk.ContinuousChain.from_rules(0, lambda k: {k + 1: lam * (k < 2), k - 1: k * mu})
    assert str(chain.equations()).splitlines() == [
        "λ π(0) = μ π(1)",
        "(μ+λ) π(1) = λ π(0) + 2μ π(2)",
        "2μ π(2) = λ π(1)",
        "Σ π(s) = 1",
    ]
    assert r"p'_{2} &= λ\,p_{1} - 2μ\,p_{2}" in chain.forward_equations()._repr_latex_()
    assert chain.table(symbols=True).loc["2"].tolist() == ["·", "2μ", "−2μ"]
    texts = [text.get_text() for text in chain.draw().axes[0].texts]
    assert sorted(texts) == sorted(["0", "1", "2", "λ", "λ", "μ", "2μ"])
    assert pickle.loads(pickle.dumps((1 - lam) * mu / 4)) == -0.25


def test_names_stay_text():
    chain = lk.DiscreteChain([[0, 1], [1, 0]], ["<b>$x", r"\href{a}"])
    assert "<b>$x" not in chain._repr_html_()
    assert not {"<", "$"} & set(chain.equations().latex)
    assert r"\href" not in chain.equations().latex
    chain.draw().canvas.draw()


@given(seeds, st.integers(1, 14))
def test_every_graph_is_drawn_with_its_states_apart(seed, size):
    rng = np.random.default_rng(seed)
    links = np.eye(size)[rng.integers(size, size=size)] + (rng.random((size, size)) < 0.1)
    names = [f"s{i}" for i in range(size)]
    chain = lk.DiscreteChain(links / links.sum(axis=1, keepdims=True), names)
    places = [t.get_position() for t in chain.draw().axes[0].texts if t.get_text() in names]
    assert places
    assert all(math.dist(a, b) > 0.6 for i, a in enumerate(places) for b in places[:i])


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (lambda: lk.DiscreteChain([[0.5, 0.5]]), "square.*1 × 2"),
        (lambda: lk.DiscreteChain([[1], [0.5, 0.5]]), "equal rows"),
        (lambda: lk.DiscreteChain([[0.5, 0.4], [0.2, 0.8]]), r"row 0 sums to 0\.9\.$"),
        (lambda: lk.DiscreteChain([[0.5, 0.2], [0.5, 0.8]]), "transpose"),
        (lambda: lk.ContinuousChain([[-1, 2], [1, -2]]), "transpose"),
        (lambda: lk.ContinuousChain([[0, 1e-12], [1e-12, 0]]), "diagonal"),
        (lambda: lk.ContinuousChain([[1, -1], [1, -1]]), r"\[0\]\[1\].*negative"),
        (lambda: lk.DiscreteChain(RUIN, "aabc"), "4 different"),
        (lambda: lk.DiscreteChain(RUIN).transient(1.5, 0), "whole"),
        (lambda: lk.DiscreteChain(RUIN).transient(1, "x"), "start must be a state"),
        (lambda: lk.DiscreteChain(RUIN).mean_hitting_time(0, 9), "target"),
        (lambda: lk.ContinuousChain([[0]]).transient(-1, 0), "0 or more"),
        (lambda: lk.ContinuousChain.from_rules(0, lambda k: {k + 1: 1}), "no sign of stopping"),
        (lambda: lk.ContinuousChain.from_rules((), lambda s: {(*s, 1): 1}), "no sign of stopping"),
        (lambda: lk.ContinuousChain.from_rules(2, lambda k: {k * k: 1}), "no sign of stopping"),
        (lambda: lk.ContinuousChain.from_rules(0, lambda k: {1: -2}), "from 0 to 1.*-2"),
        (lambda: lk.ContinuousChain.from_rules(0, lambda k: None), "must return a dict"),
        (lambda: lk.ContinuousChain.from_rules([0], lambda k: {}), "tuple"),
        (lambda: lk.DiscreteChain.from_rules(0, lambda k: {0: 0.7, 1: 0.7}), "above 1"),
    ],
)
def test_bad_input_names_its_cause(build, words):
    with pytest.raises(lk.ModelError, match=words):
        build()
