"""Laws of the sojourn, service levels and quantiles from a run."""

import math

import pytest

import labkit as lk

D = lk.Deterministic
ARRIVALS, SERVICE = lk.Exponential(rate=0.5), lk.Exponential(rate=1)
MM1 = lk.Queue(ARRIVALS, SERVICE)


@pytest.mark.parametrize(
    "model",
    [
        lk.Queue(lk.Exponential(rate=2.4), SERVICE, 3, 5),
        lk.Queue(lk.Exponential(rate=2.4), SERVICE, 2, patience=SERVICE),
        lk.VacationQueue(0.5, D(1), 0, D(1), 1, 1, 2),
        lk.ControlledMG1(0.5, [SERVICE, SERVICE], [2]),
        lk.ControlledGIM1([D(1.2), D(2)], 1, [2]),
        lk.UnreliableLossQueue(1, 2, 0.5, 1),
    ],
)
def test_a_run_agrees_with_the_exact_laws(model):
    exact, run = model.solve(), model.simulate(customers=60_000, seed=1)
    for measure in "sojourn_cdf", "service_level", "wait_quantile", "sojourn_quantile":
        found, value = run.estimate(measure, 0.9, confidence=0.9999), getattr(exact, measure)(0.9)
        assert found.low <= value <= found.high
        assert found.high - found.low <= 0.3 * value
    found = run.estimate("abandon_probability", confidence=0.9999)
    assert found.low <= exact.abandon_probability <= found.high


def test_the_interval_inverts_that_of_the_distribution_function():
    run = MM1.simulate(cycles=4_000, seed=1)
    found = run.estimate("sojourn_quantile", 0.8)
    margin = (found.high - found.low) / 7
    before, first, last, after = (
        run.estimate("sojourn_cdf", t)
        for t in (found.low * (1 - 1e-9), found.low + margin, found.high - margin, found.high)
    )
    assert before.high < 0.8 <= first.high
    assert last.low < 0.8 <= after.low


def test_intervals_cover_the_exact_quantile():
    exact = 2 * math.log(5)
    runs = [MM1.simulate(cycles=2_000, seed=seed) for seed in range(60)]
    found = [run.estimate("sojourn_quantile", 0.8, confidence=0.8) for run in runs]
    assert 38 <= sum(each.low <= exact <= each.high for each in found) <= 57  # 48 ± 3σ


@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_an_atom_is_found_exactly(unit):
    run = lk.Queue(lk.Exponential(rate=0.5 / unit), D(unit)).simulate(cycles=5_000, seed=1)
    assert run.estimate("sojourn_quantile", 0.4) == lk.Estimate(unit, unit, unit)
    assert run.estimate("wait_quantile", 0.4) == lk.Estimate(0, 0, 0)


def test_classes_apart_and_together():
    # The first class does not see the second, so its sojourn is that of M|M|1.
    model = lk.PriorityQueue([0.5, 0.2], [SERVICE, SERVICE], preemptive=True)
    run = model.simulate(customers=50_000, seed=1)
    first = run.estimate("sojourn_quantile", 0, 0.5, confidence=0.9999)
    assert first.low < 2 * math.log(2) < first.high < 1.2 * first.low
    median = run.estimate("sojourn_quantile", 0.5).value
    assert run.estimate("sojourn_cdf", median).value == pytest.approx(0.5, abs=0.002)


def test_a_quantile_beyond_the_run_has_no_upper_end():
    found = MM1.simulate(cycles=100, seed=1).estimate("wait_quantile", 0.9999)
    assert found.high == math.inf
    assert "simulate more" in found.note


def test_refusals():
    run = MM1.simulate(cycles=100, seed=1)
    for index in (), (0,), (1,), (95,), (0, 0.5):
        with pytest.raises(lk.ModelError, match="wait_quantile"):
            run.estimate("wait_quantile", *index)
    with pytest.raises(lk.ModelError, match="wait_cdf"):
        lk.coverage(MM1, "wait_quantile", 0.9, cycles=10, replications=10)
