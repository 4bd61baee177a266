from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import labkit as lk
from labkit.measures import MEASURES

SINGLE = lk.VacationQueue(0.6, lk.Erlang(2, mean=1), 0.7, lk.Deterministic(2), 0.5, 2, 4)
GROUPS = lk.VacationQueue(
    0.3, lk.Uniform(0.5, 1.5), 0.5, lk.Exponential(mean=3), 0.8, 3, 5, {1: 0.6, 3: 0.4}
)
BATCHES = [None, {1: 0.6, 3: 0.4}, lk.GeometricBatch(mean=1.5)]


def assert_covers(found, value, cycles, spread):
    """At 99.99% the half-width is 3.9σ/√cycles, where σ is `spread` times the value at most."""
    assert found.low <= value <= found.high
    assert found.high - found.low <= 2 * 3.9 * spread * value / cycles**0.5


@given(st.floats(0.05, 1), st.integers(1, 4), st.integers(0, 4), st.sampled_from(BATCHES[:2]))
def test_against_the_full_generator(chance, n, more, batch):
    rate, slow, fast, top, k = 0.2, 2.0, 0.7, 90, n + more
    serving, resting, hurrying = range(3)
    rates = np.zeros((3, top, 3, top))
    for i in range(top):
        for phase in range(3):
            for size, share in (batch or {1: 1}).items():
                rates[phase, i, phase, min(i + size, top - 1)] += rate * share
        rates[resting, i, serving if i >= n else hurrying, i] = 1 / slow
        rates[hurrying, i, serving, i] = (i >= k) / fast
        rates[serving, i, serving, i - 1] += i > 1
    rates[serving, 1, [serving, resting], 0] = 1 - chance, chance
    rates = rates.reshape(3 * top, -1)
    balance = (rates - np.diag(rates.sum(axis=1))).T
    balance[-1] = 1
    shares = np.linalg.solve(balance, np.eye(3 * top)[-1]).reshape(3, top)
    law, i = shares.sum(axis=0), np.arange(top)

    laws = lk.Exponential(mean=1), lk.Exponential(mean=slow)
    exact = lk.VacationQueue(rate, laws[0], chance, laws[1], fast, n, k, batch).solve()
    assert exact.pmf(i) == pytest.approx(law, abs=1e-10)
    assert exact.departure_pmf(i[:-1]) == pytest.approx(shares[0, 1:] / exact.throughput, abs=1e-10)
    assert exact.mean_in_system == pytest.approx(law @ i)
    assert exact.variance_in_system == pytest.approx(law @ i**2 - (law @ i) ** 2)
    assert exact.vacation_rate == pytest.approx(chance * shares[serving, 1])
    cycles = shares[hurrying].sum() / fast
    assert exact.mean_fast_cycles == pytest.approx(cycles / exact.vacation_rate)


@pytest.mark.parametrize(
    "model",
    [
        SINGLE,
        GROUPS,
        replace(GROUPS, slow_cycle=lk.LogNormal(mean=3, cv=0.5), batch=BATCHES[2]),
        replace(GROUPS, service=lk.Empirical([0, 1, 2]), slow_cycle=lk.Deterministic(0)),
    ],
)
def test_against_simulation(model):
    exact, run = model.solve(), model.simulate(cycles=30_000, seed=1)
    plain = zip([*MEASURES, "vacation_rate", "mean_fast_cycles"])
    for name, *index in [
        *plain,
        ("pmf", 2),
        ("arrival_pmf", 0),
        ("departure_pmf", 3),
        ("wait_cdf", 0),
    ]:
        found, value = run.estimate(name, *index, confidence=0.9999), getattr(exact, name)
        # The area under N² has the widest spread of all the sums of a cycle.
        spread = 5 if name == "variance_in_system" else 3
        assert_covers(found, value(*index) if index else value, run.cycles, spread)


@pytest.mark.parametrize("batch", BATCHES, ids=str)
def test_no_rests_is_m_g_1(batch):
    model = replace(GROUPS, vacation_probability=0, batch=batch)
    exact = model.solve()
    plain = lk.Queue(lk.Exponential(rate=0.3), model.service, batch=batch).solve()
    assert [getattr(exact, name) for name in MEASURES] == pytest.approx(
        [getattr(plain, name) for name in MEASURES]
    )
    run = model.simulate(customers=100_000, seed=1)
    found = run.estimate("wait_cdf", 1, confidence=0.9999)
    assert_covers(found, exact.wait_cdf(1), run.cycles, spread=2)


def test_time_unit_and_long_rests():
    hours = lk.VacationQueue(6e8, lk.Erlang(2, mean=1e-9), 0.7, lk.Deterministic(2e-9), 5e-10, 2, 4)
    assert hours.solve().mean_sojourn * 1e9 == pytest.approx(SINGLE.solve().mean_sojourn)
    patient = replace(SINGLE, fast_threshold=10_000)  # cycles span several steps of the simulator
    found = patient.simulate(cycles=60, seed=1).estimate("mean_wait", confidence=0.9999)
    # Long rests are nearly alike and outweigh the other cycles, so the spread is small.
    assert_covers(found, patient.solve().mean_wait, 60, spread=0.1)


@pytest.mark.parametrize(
    "change",
    [
        {"fast_threshold": 1},
        {"fast_threshold": 10**6},
        {"slow_threshold": 0},
        {"vacation_probability": 1.5},
        {"fast_cycle_mean": 0},
        {"slow_cycle": 2},
    ],
)
def test_bad_input_is_named(change):
    with pytest.raises(lk.ModelError, match=next(iter(change))):
        replace(SINGLE, **change)


def test_refusals():
    with pytest.raises(lk.UnstableError, match=r"1\.2"):
        GROUPS.with_load(1.2).solve()
    with pytest.raises(lk.NoExactSolution, match="simulate"):
        SINGLE.solve().wait_cdf(1)
