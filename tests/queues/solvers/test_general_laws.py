"""M|G|1, GI|M|m and G|G|1 against each other, brute force, closed forms and simulation."""

import math

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import expm

import labkit as lk
from labkit.measures import MEASURES
from labkit.numerics.inversion import report_error
from labkit.numerics.wiener_hopf import WalkMaximum
from labkit.queues.methods import by_embedded_chain, by_lindley, by_pollaczek_khinchine
from labkit.queues.solvers.gi_m_m import GIMmSolution
from labkit.queues.solvers.lindley.solution import LindleySolution
from labkit.queues.solvers.phase_type.vector_birth_death import VectorBirthDeathSolution
from labkit.queues.solvers.pollaczek_khinchine import PollaczekKhinchineSolution
from labkit.queues.solvers.transforms import lst_complement

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

M, D = lk.Exponential(mean=1), lk.Deterministic(1)
LAWS = [
    law.with_mean(1)
    for law in [
        D,
        M,
        lk.Erlang(3, mean=1),
        lk.HyperExponential([0.2, 0.8], [0.4, 1.6]),
        lk.HyperErlang([0.4, 0.6], [2, 3], [1.5, 4]),
        lk.Uniform(0.2, 1.8),
        lk.Gamma(0.5, mean=1),
        lk.LogNormal(mean=1, cv=1.5),
        lk.Empirical([0.3, math.sqrt(2), math.pi]),
        lk.PhaseType([0.5, 0.5], [[-3, 1], [2, -2.5]]),
    ]
]
every_law = pytest.mark.parametrize("law", LAWS, ids=lambda law: type(law).__name__)
TIMES = np.array([0, 0.01, 0.2, 1, 1.8, 2, 7, 60])


def assert_same(first, second, within):
    for name in MEASURES:
        assert getattr(first, name) == pytest.approx(getattr(second, name), rel=within), name
    for name in ("pmf", "arrival_pmf", "departure_pmf", "wait_cdf"):
        at = TIMES if name == "wait_cdf" else np.arange(8)
        assert getattr(first, name)(at) == pytest.approx(getattr(second, name)(at), abs=within)


def stationary(matrix):
    matrix = matrix + np.diag(1 - matrix.sum(axis=1))
    balance = matrix.T - np.eye(len(matrix))
    balance[-1] = 1
    return np.linalg.solve(balance, np.eye(len(matrix))[-1])


@every_law
@pytest.mark.parametrize("rate", [0.01, 0.9, 30])
def test_poisson_tails_keep_their_digits(law, rate):
    tails, counts = law.poisson_tails(rate, 40), law.poisson_counts(rate, 41)
    assert tails[0] == pytest.approx(1 - counts[0], rel=1e-11)
    longer = law.poisson_tails(rate, 41)
    assert tails[-1] == pytest.approx(longer[-1] + counts[-1], rel=1e-10, abs=0)


@every_law
def test_the_quick_complement_of_a_transform(law):
    s = np.array([0.3, 1 + 2j, 0.01 + 40j, 1e4 - 1e5j])
    assert lst_complement(law, s) == pytest.approx(1 - law.lst(s), abs=1e-12)
    assert lst_complement(law, np.array([1e-13])) == pytest.approx(1e-13, rel=1e-11, abs=0)


def test_three_methods_agree_on_m_ek_1():
    gap, service = M.with_mean(1.25), lk.Erlang(3, mean=1)
    formula = lk.Queue(gap, service).solve()
    assert isinstance(formula, PollaczekKhinchineSolution)
    assert_same(formula, VectorBirthDeathSolution(gap, service, 1, math.inf), 1e-9)
    assert_same(formula, by_lindley(lk.Queue(gap, service)), 1e-7)


@every_law
def test_lindley_agrees_with_both_special_methods(law):
    gap = M.with_mean(1.25)
    assert_same(LindleySolution(gap, law), PollaczekKhinchineSolution(0.8, law, None), 1e-6)
    gap = law.with_mean(1.25)
    assert_same(LindleySolution(gap, M), GIMmSolution(gap, 1, 1), 1e-6)


@pytest.mark.parametrize("load", [0.001, 0.05, 0.9999])
def test_lindley_at_extreme_loads(load):
    gap, service = lk.Erlang(2, mean=1 / load), LAWS[3]
    assert_same(LindleySolution(gap, service), lk.Queue(gap, service).solve(), 1e-6)


@pytest.mark.parametrize("load", [0.01, 0.5, 0.8, 0.9999])
@pytest.mark.parametrize("servers", [1, 2, 30])
def test_embedded_chain_agrees_with_birth_death(load, servers):
    gap = M.with_mean(1 / (load * servers))
    chain, exact = by_embedded_chain(lk.Queue(gap, M, servers)), lk.Queue(gap, M, servers).solve()
    assert_same(chain, exact, 1e-9)
    assert chain.pmf(range(40)) == pytest.approx(exact.pmf(range(40)), rel=1e-9, abs=0)


@pytest.mark.parametrize("gap", [lk.Erlang(3, mean=0.3), lk.fit_moments(0.2501, 8)])
def test_embedded_chain_agrees_with_phases(gap):
    assert_same(GIMmSolution(gap, 1, 4), VectorBirthDeathSolution(gap, M, 4, math.inf), 1e-7)


@every_law
def test_embedded_chain_solves_its_own_matrix(law):
    exact = GIMmSolution(law.with_mean(0.6), 1, 3)
    found = stationary(exact.transition_matrix(110))
    assert exact.arrival_pmf(range(20)) == pytest.approx(found[:20], abs=1e-9)
    assert exact.head_ratios() == pytest.approx(found[:3] / found[2])
    assert exact.wait_probability == pytest.approx(found[3:].sum())
    assert exact.pmf(range(400)).sum() == pytest.approx(1, abs=1e-12)


def test_transition_matrix_is_the_death_process():
    rates = np.minimum(np.arange(9), 3) * 2.0
    deaths = expm(0.25 * (np.diag(rates[1:], -1) - np.diag(rates)))
    assert GIMmSolution(D.with_mean(0.25), 2, 3).transition_matrix(8) == pytest.approx(
        deaths[1:, :-1]
    )


def test_far_tail_and_erlangs_sum_in_high_precision():
    with mpmath.workdps(150):
        rho = mpmath.mpf(0.95)
        f = [mpmath.exp(-rho) * rho**i / mpmath.factorial(i) for i in range(201)]
        p = [1 - rho]
        for i in range(200):
            p.append((p[i] - p[0] * f[i] - mpmath.fdot(p[1:], f[i:0:-1])) / f[0])
        times = [0.5, 1, 2, 2.5, 40]
        terms = [[(k, rho * (k - t)) for k in range(int(t) + 1)] for t in times]
        waits = [sum(x**k / mpmath.factorial(k) * mpmath.exp(-x) for k, x in row) for row in terms]
    exact = lk.Queue(lk.Exponential(rate=0.95), D).solve()
    assert exact.pmf(range(201)) == pytest.approx(np.array(p, float), rel=1e-11, abs=0)
    assert exact.wait_cdf(times) == pytest.approx(0.05 * np.array(waits, float), abs=1e-8)
    light = lk.Queue(lk.Exponential(rate=0.8), D).solve()
    assert light.pmf([200, 10**9]) == pytest.approx([1.7638602545892522e-38, 0], rel=1e-10, abs=0)


@every_law
@pytest.mark.parametrize("batch", [None, {1: 0.5, 3: 0.5}, lk.GeometricBatch(mean=2)], ids=str)
def test_m_g_1_solves_the_chain_at_departures(law, batch):
    exact, size = by_pollaczek_khinchine(lk.Queue(M, law, batch=batch).with_load(0.4)), 400
    f, k = exact.arrivals_in_service(size), np.arange(size)
    matrix = np.array([np.pad(f, (max(i - 1, 0), 0))[:size] for i in k])
    groups = np.isin(k, [1, 3]) / 2 if isinstance(batch, dict) else 0.5**k if batch else k == 1
    matrix[0] = groups[1:] @ matrix[1:]
    left = stationary(matrix)
    assert exact.departure_pmf(k[:30]) == pytest.approx(left[:30], abs=1e-6)
    assert exact.ratios_to_empty(5) == pytest.approx(left[:5] / left[0])
    assert exact.pgf([0, 0.5j, 1]) == pytest.approx([0.6, exact.pmf(k) @ 0.5j**k, 1])
    if not isinstance(law, lk.LogNormal):  # whose tail runs far past these terms
        assert exact.mean_in_system == pytest.approx(exact.pmf(k) @ k)
        assert exact.variance_in_system == pytest.approx(
            exact.pmf(k) @ (k - exact.mean_in_system) ** 2
        )


def test_wait_of_groups_with_constant_service():
    # The group's own wait is that of M|D|1 with a service of 3; each place adds 1.
    rate = lk.Exponential(rate=0.25)
    group, t = lk.Queue(rate, lk.Deterministic(3)).solve(), np.array([0, 0.5, 1, 2, 3, 4, 5, 11.3])
    expected = sum(group.wait_cdf(t - place) for place in range(3)) / 3
    assert lk.Queue(rate, D, batch={3: 1}).solve().wait_cdf(t) == pytest.approx(expected, abs=1e-7)


def test_two_discrete_laws_give_a_staircase():
    # Steps of +0.1 and −0.1 with chances 1/4 and 3/4 make the wait geometric.
    exact = lk.Queue(D.with_mean(0.3), lk.Empirical([0.2, 0.2, 0.2, 0.4])).solve()
    assert exact.wait_cdf([0, 0.099, 0.1, 0.3]) == pytest.approx(1 - 3.0 ** -np.array([1, 1, 2, 4]))
    assert exact.mean_wait == pytest.approx(0.05)
    assert exact.arrival_pmf([0, 1]) == pytest.approx([2 / 3, 1 / 3 - 1 / 81])
    p, k = exact.pmf(range(12)), np.arange(12)
    assert exact.variance_in_system == pytest.approx(p @ k**2 - (p @ k) ** 2)


def test_steps_with_no_common_unit():
    # Up by √2/4 with chance 1/4 or down by 1: follow the paths that stay above 0.
    up, paths, cdf, total = math.sqrt(2) / 4, np.ones(1), np.zeros(6), 0
    t = np.array([0, up, 0.75, 2 * up, 2 * up - 1e-8, 4 * up - 1])
    for n in range(60):
        heights = up * np.arange(n + 1) - np.arange(n, -1, -1)
        paths = paths * ((heights > 0) | (n == 0))
        cdf, total = cdf + (heights <= t[:, None] + 1e-12) @ paths, total + paths.sum()
        paths = np.convolve(paths, [0.75, 0.25])
    queue = lk.Queue(D.with_mean(1.5), lk.Empirical([0.5, 0.5, 0.5, 1.5 + up]))
    assert queue.solve().wait_cdf(t) == pytest.approx(cdf / total, abs=1e-6)


def test_a_step_of_exactly_zero_changes_no_wait_and_the_warning_is_true():
    plain, padded = (
        lk.Queue(D, lk.Empirical([0.1, math.pi / 3, *more])).solve() for more in ([], [1])
    )
    with pytest.warns(RuntimeWarning, match="wait_cdf is accurate") as caught:
        found = padded.wait_cdf(0)
    stated = float(str(caught[0].message).split("about ")[1].split()[0])
    assert found == pytest.approx(plain.wait_cdf(0), abs=2 * stated)


@pytest.mark.parametrize("t", [0, 0.3, 0.55, 1.1])
def test_a_kinked_wait_satisfies_lindleys_equation(t):
    exact = lk.Queue(D.with_mean(1.25), lk.Uniform(0.2, 1.8)).solve()
    w = np.linspace(max(t - 0.55, 0), t + 1.05, 4001)
    assert exact.wait_cdf(t) == pytest.approx(np.trapezoid(exact.wait_cdf(w), w) / 1.6, abs=1e-7)


@pytest.mark.parametrize(
    "queue",
    [
        lk.Queue(lk.Uniform(0.5, 2), lk.Uniform(0.2, 1.8)),
        lk.Queue(lk.LogNormal(mean=1.5, cv=1), lk.Gamma(2.5, mean=1)),
        lk.Queue(lk.Empirical([1, 2, 5]), lk.Empirical([0, 1, 1, 5])),
        lk.Queue(lk.Uniform(0, 0.8), M, servers=3),
        lk.Queue(M.with_mean(4), lk.Uniform(0.5, 1.5), batch=lk.GeometricBatch(mean=2.5)),
        lk.Queue(M.with_mean(4), lk.Empirical([0, 0, 1, 3]), batch={1: 0.5, 4: 0.5}),
    ],
    ids=lambda queue: queue.notation,
)
def test_against_simulation(queue):
    exact, run = queue.solve(), queue.simulate(customers=300_000, seed=1)
    # The mean wait of M|M|1 has a relative error near 2/((1 − ρ)√n), and an interval spans 7.8
    # errors. Second moments may triple that. With groups, n counts the groups.
    arrivals = 300_000 / (queue.batch.mean if queue.batch else 1)
    relative_width = 3 * 7.8 * 2 / ((1 - queue.load) * math.sqrt(arrivals))
    laws = [(name, 1) for name in ("pmf", "arrival_pmf", "departure_pmf", "wait_cdf")]
    for name, *index in [*zip(MEASURES), *laws]:
        found, value = run.estimate(name, *index, confidence=0.9999), getattr(exact, name)
        value = value(*index) if index else value
        assert found.low <= value <= found.high, name
        assert found.high - found.low <= relative_width * value + 1e-9, name


@given(
    st.sampled_from(LAWS[:6]), st.sampled_from(LAWS[:6]), st.floats(0.3, 0.98), st.integers(-9, 9)
)
def test_the_time_unit_changes_nothing_and_kingmans_bound_holds(gap, service, load, power):
    unit = 7.0**power
    plain = lk.Queue(gap.with_mean(1 / load), service).solve()
    scaled = lk.Queue(gap.with_mean(unit / load), service.with_mean(unit)).solve()
    assert scaled.mean_wait / unit == pytest.approx(plain.mean_wait, rel=1e-6, abs=1e-10)
    assert scaled.wait_cdf(0.7 * unit) == pytest.approx(plain.wait_cdf(0.7), abs=1e-6)
    assert 0 <= plain.mean_wait <= (gap.variance / load**2 + service.variance) / (2 / load - 2)


def test_light_load():
    gap, service = M.with_mean(10_000), LAWS[5]
    assert_same(LindleySolution(gap, service), lk.Queue(gap, service).solve(), 1e-6)


def test_the_mean_wait_needs_no_distribution(monkeypatch):
    monkeypatch.delattr(lk.Distribution, "poisson_counts")
    monkeypatch.delattr(WalkMaximum, "at_most")
    monkeypatch.delattr("labkit.queues.solvers.pollaczek_khinchine.invert")
    for gap, service, servers in [(M, D, 1), (D, M, 30), (D, LAWS[5], 1)]:
        assert lk.Queue(gap, service, servers).with_load(0.9).solve().mean_wait > 0


def test_nobody_waits():
    for gap, service in [(D, D), (lk.Uniform(1, 2), lk.Uniform(0, 1)), (LAWS[2], D.with_mean(0))]:
        queue = lk.Queue(gap, service)
        exact = queue.solve()
        assert (exact.mean_wait, exact.wait_cdf(0), exact.arrival_pmf(0)) == (0, 1, 1)
        assert exact.pmf([0, 1, 2]) == pytest.approx([1 - queue.load, queue.load, 0])


def test_refusals():
    for queue in [
        lk.Queue(M, D, 2),
        lk.Queue(M, D, 2, 3),
        lk.Queue(D.with_mean(3), M, batch={2: 1}),
    ]:
        with pytest.raises(lk.NoExactSolution, match="simulate"):
            queue.solve()
    for method in (by_embedded_chain, by_lindley, by_pollaczek_khinchine):
        with pytest.raises(lk.NoExactSolution, match=r"not for M\|D\|2"):
            method(lk.Queue(M, D, 2))
    crowd = lk.Queue(D, M, servers=5_000).with_load(0.99).solve()
    assert 0 < crowd.wait_probability < 1
    with pytest.raises(lk.ModelError, match="2,000 states"):
        crowd.pmf(0)
    with pytest.warns(RuntimeWarning, match="about 2.0e-05"):
        report_error(2e-5, "wait_cdf")
    with pytest.raises(lk.NoExactSolution, match="simulate"):
        report_error(math.nan, "wait_cdf")
