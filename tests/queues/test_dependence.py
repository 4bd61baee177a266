import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import labkit as lk
from labkit.measures import MEASURES
from labkit.simulation.streams import autocorrelation

M, SURE = lk.Exponential, {"confidence": 1 - 1e-6}
MOODS = lk.MarkovModulated([[0.9, 0.1], [0.3, 0.7]], [M(rate=2), lk.Erlang(2, mean=2)])
TURNS = lk.MarkovModulated([[0, 1], [1, 0]], [lk.Deterministic(1.5), lk.Deterministic(0.25)])


def assert_covers(run, exact, *measure):
    found = run.estimate(*measure, **SURE)
    assert found.low - 1e-9 <= exact <= found.high + 1e-9, measure
    assert found.high - found.low <= 0.25 * exact + 0.01, measure


def modulated_chain(arrival_rate, transition, rates, capacity):
    """The laws of the number in M|MM|1 with finite room; the chain steps after each service."""
    size = len(rates)
    up = np.kron(np.eye(capacity + 1, k=1), arrival_rate * np.eye(size))
    moves = up + np.kron(np.eye(capacity + 1, k=-1), np.diag(rates) @ transition)
    balance = moves - np.diag(moves.sum(axis=1))
    balance[:, 0] = 1
    return np.linalg.solve(balance.T, np.eye(len(moves))[0]).reshape(-1, size).sum(axis=1)


@pytest.mark.parametrize("sequence", [lk.Repeating(lk.Uniform(1, 3), 0.7), MOODS], ids=repr)
def test_a_sample_has_the_stated_law_and_correlations(sequence):
    values = sequence.sample(400_000, seed=1)
    assert stats.kstest(values[::50], sequence.cdf).pvalue > 1e-4
    assert values.var() == pytest.approx(sequence.variance, rel=0.03)
    for lag, found in enumerate(autocorrelation(values, 3, **SURE), start=1):
        assert found.low < sequence.autocorrelation(lag) < found.high
        assert found.high - found.low < 0.05  # 9.8 errors, each at most 3/√n
    assert sequence.with_mean(5).mean == pytest.approx(5)
    assert sequence.with_mean(5).autocorrelation(2) == pytest.approx(sequence.autocorrelation(-2))


def test_the_first_value_is_stationary_too():
    rng = np.random.default_rng(1)
    assert np.mean([TURNS.sample(1, rng)[0] == 1.5 for _ in range(400)]) == pytest.approx(0.5, 0.2)
    assert len(TURNS.sample(0)) == len(lk.Repeating(M(rate=1), 0.5).sample(0)) == 0


@pytest.mark.parametrize(
    ("arrivals", "service", "measure", "exact"),
    [  # from chains embedded at departures and at arrivals
        (M(rate=0.3), lk.Repeating(lk.Empirical([1, 1, 3]), 0.6), "mean_wait", 1.43266848),
        (M(rate=0.5), lk.Repeating(M(rate=1), 0.8), "mean_in_queue", 1.615),
        (lk.Repeating(lk.Empirical([0.5, 2, 3]), 0.7), M(rate=1), "mean_wait", 1.68359028),
    ],
)
def test_repeated_times(arrivals, service, measure, exact):
    assert_covers(lk.Queue(arrivals, service).simulate(400_000, seed=1), exact, measure)


def test_a_cycle_needs_the_gap_that_starts_at_its_arrival_to_be_fresh():
    queue = lk.Queue(lk.Repeating(M(rate=0.5), 0.6), M(rate=1))
    lengths = queue.simulate(100_000, seed=1).cycle_sums("mean_in_system")[1]
    assert abs(stats.spearmanr(lengths[1:], lengths[:-1]).statistic) < 0.015
    trace = queue.trace(150_000, seed=1)
    gaps = np.diff(trace.arrival)
    fresh, empty = ~np.isclose(gaps[1:], gaps[:-1], 0, 1e-9), trace.found.to_numpy() == 0
    right = np.diff(trace.arrival[1:-1][fresh & empty[1:-1]])
    np.testing.assert_allclose(
        right[-1000:], lengths[np.abs(lengths - right[-1000]).argmin() :][:1000]
    )
    wrong = np.diff(trace.arrival[2:][fresh & empty[2:]])
    assert stats.spearmanr(wrong[1:], wrong[:-1]).statistic > 0.05


def test_lost_customers_do_not_move_the_chain():
    transition, rates = [[0.8, 0.2], [0.4, 0.6]], [4, 0.3]
    service = lk.MarkovModulated(transition, [M(rate=rate) for rate in rates])
    run = lk.Queue(M(rate=2), service, 1, 2).simulate(customers=500_000, seed=1)
    assert run.regeneration.exact
    for k, share in enumerate(modulated_chain(2, np.array(transition), rates, 3)):
        assert_covers(run, share, "pmf", k)
    trace = lk.Queue(M(rate=3), TURNS, 1, 1).trace(40_000, seed=1)
    assert np.diff(trace.service[~trace.lost]).all()


@given(st.floats(0.01, 1), st.floats(0.01, 1), st.floats(0.2, 5), st.floats(1e-3, 1e3))
def test_the_exact_solution_against_a_brute_force_chain(leave, back, rate, unit):
    transition = np.array([[1 - leave, leave], [back, 1 - back]])
    service = lk.MarkovModulated(transition, [M(mean=unit), M(mean=unit / rate)])
    arrival_rate = 0.5 * min(rate, 1)
    exact = lk.Queue(M(mean=unit / arrival_rate), service).solve()
    law, k = modulated_chain(arrival_rate, transition, [1, rate], 60), np.arange(61)
    np.testing.assert_allclose(exact.pmf(k), law, atol=1e-11)
    assert exact.variance_in_system == pytest.approx(law @ k**2 - (law @ k) ** 2)
    assert exact.mean_sojourn == pytest.approx(unit * (law @ k) / arrival_rate)


def test_every_exact_measure_agrees_with_simulation():
    assert lk.Queue(lk.Erlang(2, mean=1.8), MOODS).solve().mean_wait == pytest.approx(1.01360625909)
    queue = lk.Queue(MOODS.with_mean(0.5), MOODS, 3)
    run, exact = queue.simulate(customers=1_000_000, seed=1), queue.solve()
    for name in MEASURES:
        assert_covers(run, getattr(exact, name), name)
    for name, index in [("pmf", 5), ("arrival_pmf", 1), ("departure_pmf", 4), ("wait_cdf", 1.0)]:
        assert_covers(run, getattr(exact, name)(index), name, index)
    assert exact.wait_cdf([0, 1e300]) == pytest.approx([1 - exact.wait_probability, 1])


def test_a_cut_is_chosen_where_the_chains_really_meet_an_empty_system():
    run = lk.Queue(lk.Deterministic(1), TURNS).simulate(100, seed=1)
    assert run.estimate("mean_wait").value == 0.25
    for seed in range(4):
        assert lk.Queue(TURNS.with_mean(1), TURNS).simulate(100, seed=seed).regeneration.exact


@pytest.mark.parametrize(
    "options", [{"batch": {2: 1}, "servers": 4}, {"sources": 3}, {"servers": math.inf}]
)
def test_any_station_takes_sequences(options):
    queue = lk.Queue(lk.Repeating(M(rate=1), 0.5), MOODS, **options)
    run = queue.simulate(customers=200_000, seed=1)
    busy = run.estimate("mean_in_system").value - run.estimate("mean_in_queue").value
    assert busy == pytest.approx(run.estimate("throughput").value * MOODS.mean, rel=0.02)
    with pytest.raises(lk.NoExactSolution, match="simulate"):
        queue.solve()


def test_only_independent_laws_reach_the_ordinary_solvers():
    queue = lk.Queue(M(rate=0.5), lk.Repeating(M(rate=1), 0.5))
    for call in (queue.solve, queue.busy_period, lambda: queue.transient([1])):
        with pytest.raises(lk.NoExactSolution, match=r"M\|M\*\|1"):
            call()
    assert lk.Queue(M(rate=0.5), lk.Repeating(M(rate=1), 0)).solve().mean_wait == pytest.approx(1)
    tossed = lk.MarkovModulated([[0.25, 0.75]] * 2, [lk.Deterministic(2), lk.Uniform(0, 1)])
    assert lk.Queue(M(rate=0.8), tossed).solve().mean_wait == pytest.approx(0.8 * 1.25 / 0.6)
    mixed, plain = (
        lk.Queue(lk.Uniform(0, 3), law).solve().mean_wait
        for law in (TURNS.marginal, lk.Empirical([0.25, 1.5]))
    )
    assert mixed == pytest.approx(plain)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: lk.Repeating(M(rate=1), 1), "for ever"),
        (lambda: lk.Repeating(M(rate=1), math.nan), "probability"),
        (lambda: lk.Repeating(2, 0.5), "law must be a distribution"),
        (lambda: lk.MarkovModulated([[0.5, 0.4], [0, 1]], MOODS.laws), r"transition\[0\].*0.9"),
        (lambda: lk.MarkovModulated(np.eye(2), MOODS.laws), r"closed classes \[0\] and \[1\]"),
        (lambda: lk.MarkovModulated([[1]], MOODS.laws), "2 × 2"),
        (lambda: lk.MarkovModulated([[1]], M(rate=1)), "list"),
        (lambda: lk.Queue(M(rate=1), MOODS, 150).solve(), "past the limits"),
    ],
)
def test_bad_input_names_its_cause(call, words):
    with pytest.raises(lk.ModelError, match=words):
        call()
