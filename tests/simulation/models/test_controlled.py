"""Simulated threshold control, against the exact solutions."""

from dataclasses import replace

import numpy as np
import pytest

import labkit as lk
from labkit.measures import MEASURES
from labkit.queues.control import ControlledGIM1, ControlledMG1, UnreliableMG1

SURE = 0.99999
SERVICES = [lk.Uniform(0.5, 2), lk.Erlang(2, mean=0.9), lk.Deterministic(0.5)]
GAPS = [lk.Deterministic(0.7), lk.LogNormal(mean=1, cv=1), lk.Uniform(1, 3)]
IDLE = lk.Uniform(0, 2), lk.Gamma(0.5, mean=2)
TWO_SPEEDS = ControlledMG1(1, [lk.Exponential(mean=1.1), lk.Exponential(mean=0.5)], 3)
MODELS = {
    "a rate per mode": ControlledMG1([1.1, 0.9, 0.7], SERVICES, (2, 5)),
    "thresholds 0": ControlledMG1(1, SERVICES, (0, 0)),
    "never empty": ControlledMG1(1, SERVICES, (150, 152)),
    "GI|M|1": ControlledGIM1(GAPS, [0.8, 1.1, 1.4], (1, 4)),
    "GI|M|1 never empty": ControlledGIM1(GAPS, 1, (100, 100)),
    "failures": UnreliableMG1([1, 0.8, 0.9], SERVICES, (0, 4), *IDLE, [0, 0.3, 0.1], GAPS),
    "restart at 1": UnreliableMG1(0.6, SERVICES, (2, 4), *IDLE, restart_at=1),
    "k-policy": UnreliableMG1.k_policy(0.7, SERVICES, (2, 7), k=5),
}


def covers(estimate, value, spread=5, cycles=40_000):
    """The half-width is 4.4σ/√cycles, where σ is `spread` times the value at most."""
    is_narrow = estimate.high - estimate.low <= 2 * 4.4 * spread * value / cycles**0.5 + 1e-9
    return is_narrow and estimate.low - 1e-9 <= value <= estimate.high + 1e-9


@pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)
def test_every_measure_agrees_with_the_exact_one(model):
    run, exact = model.simulate(cycles=60_000, seed=1), model.solve()
    k = round(exact.mean_in_system)
    cases = [(name,) for name in MEASURES] + [("mode_shares", mode) for mode in range(3)]
    cases += [("pmf", k), ("arrival_pmf", k), ("departure_pmf", k), ("wait_cdf", 0)]
    for case in [*cases, ("cost", 2, [1, 5, 20])]:
        row = run.compare(*case, confidence=SURE).loc["classical"]
        spread = 12 if case == ("variance_in_system",) else 5  # squares vary most
        assert covers(row, row.exact, spread), case
    assert row.high - row.low < 0.05 * row.exact


def test_wait_law_of_gim1():
    model = ControlledGIM1(GAPS, 1, (1, 4))
    for state in (0, 3):
        run = model.simulate(cycles=40_000, seed=2, regeneration_state=state)
        for t in (1, 4, 9):
            assert covers(run.estimate("wait_cdf", t, confidence=SURE), model.solve().wait_cdf(t))


def test_cost_intervals_keep_their_promise():
    model = MODELS["a rate per mode"]
    share = lk.coverage(model, "cost", 1, [1, 5, 20], cycles=500, replications=1000, seed=1)
    assert share.value == pytest.approx(0.95, abs=0.025)


def test_arrivals_that_are_not_poisson():
    # With one service law, this is the plain GI|M|1 queue.
    shape, service = lk.Erlang(3, mean=7), lk.Exponential(mean=0.4)
    run = ControlledMG1(2, [service] * 2, 3, arrival_shape=shape).simulate(50_000, seed=1)
    plain = lk.Queue(shape.with_mean(0.5), service).solve()
    assert covers(run.estimate("mean_wait", confidence=SURE), plain.mean_wait)
    assert covers(run.estimate("wait_cdf", 1, confidence=SURE), plain.wait_cdf(1))


def test_clockwork_that_never_empties_or_never_waits():
    steady = lk.Deterministic(1)
    run = ControlledMG1(1, [lk.Deterministic(1.5), lk.Deterministic(0.5)], 3, steady).simulate(3200)
    assert "approximate" in str(run.regeneration)
    assert run.estimate("mode_shares", 0).value == pytest.approx(0.75, abs=1e-3)
    tied = ControlledMG1(10, [lk.Deterministic(0.1), lk.Deterministic(0.05)], 3, steady)
    assert tied.simulate(1000).estimate("wait_probability").value == 0


def test_an_unstable_model_runs_for_a_number_of_customers():
    run = TWO_SPEEDS.with_load(1.25).simulate(customers=100_000, seed=1)
    assert "no stationary regime" in repr(run)
    assert "mode_shares[1]" in repr(run)
    assert run.estimate("throughput").value == pytest.approx(2, rel=0.02)


def test_common_random_numbers_sharpen_a_comparison():
    prices = 1, [1, 14]
    exact = TWO_SPEEDS.search(*prices, max_threshold=5).costs
    common, apart = (
        TWO_SPEEDS.compare_thresholds(
            *prices, range(6), customers=100_000, seed=1, common=common, confidence=SURE
        )
        for common in (True, False)
    )
    for table in (common, apart):
        assert ((table.low < exact) & (exact < table.high)).all()
        assert (
            abs(table.excess - exact + exact[3]) <= table.excess_high - table.excess + 1e-12
        ).all()
    widths = [(table.excess_high - table.excess_low)[4] for table in (common, apart)]
    assert widths[0] < widths[1] / 2


def test_paired_intervals_keep_their_promise():
    exact = TWO_SPEEDS.search(1, [1, 14], max_threshold=5).costs
    rng = np.random.default_rng(1)
    tables = [
        TWO_SPEEDS.compare_thresholds(1, [1, 14], [5], customers=5000, seed=rng) for _ in range(400)
    ]
    hits = [t.excess_low[5] < exact[5] - exact[3] < t.excess_high[5] for t in tables]
    assert np.mean(hits) == pytest.approx(0.95, abs=0.035)


@pytest.mark.parametrize("name", ["a rate per mode", "GI|M|1", "failures"])
def test_policies_that_act_alike_see_the_same_customers(name):
    table = MODELS[name].compare_thresholds(
        1, [1, 2, 3], [(9000, 9000), (9000, 9001)], customers=5000, seed=1
    )
    assert table.cost.iloc[0] == table.cost.iloc[1]


def test_path_follows_the_rule():
    path = TWO_SPEEDS.path(3000, seed=1)
    steps = path.in_system.diff()
    assert (steps == 1).sum() == 3000
    assert (path["mode"] == (path.in_system > 3))[steps == -1].all()
    assert not path["mode"].diff()[steps == 1].any()
    resting = MODELS["k-policy"].path(500, seed=1)
    assert resting.in_system[resting.down].max() == 4
    assert np.all(np.diff(resting.time) >= 0)


def test_bad_requests_are_explained():
    run = TWO_SPEEDS.simulate(100, seed=1)
    for index, words in [
        (("mode_shares", 2), "from 0 to 1"),
        (("cost",), "needs its prices"),
        (("costs",), "adds mode_shares and cost"),
    ]:
        with pytest.raises(lk.ModelError, match=words):
            run.estimate(*index)
    blink = lk.Deterministic(1e-9)
    with pytest.raises(lk.ModelError, match="too many to simulate"):
        replace(MODELS["failures"], time_to_failure=blink, repair=blink).simulate(100)
    with pytest.raises(lk.ModelError, match="at least one policy"):
        TWO_SPEEDS.compare_thresholds(1, [1, 2], [], customers=1000)
