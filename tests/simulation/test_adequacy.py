"""A run that is too short says so, and one that is long enough says nothing."""

import math
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import labkit as lk
from labkit.simulation import adequacy, relaxation
from labkit.simulation.estimators import METHODS
from labkit.simulation.run import exact_value

M, D = lk.Exponential, lk.Deterministic
WAIT, NUMBER, AT_NODE = ("mean_wait",), ("mean_in_system",), ("mean_in_system", 0)
RING = [[0, 1, 0], [0, 0, 1], [1, 0, 0]]


def markov(rate, **options):
    return lk.Queue(M(rate=rate), M(rate=1), **options)


def two_regimes(*thresholds):
    return lk.ControlledMG1(1, [M(mean=0.5), M(mean=1.5), M(mean=0.5)], thresholds)


def feedback(load):
    return lk.OpenNetwork([load / 2, 0], [1, 2], [[0, 1], [0.5, 0]])


def retrials(rate):
    return lk.RetrialQueue(M(rate=rate), M(rate=0.5), M(rate=10), M(rate=1.1))


HOPELESS = {
    "load 0.99": (markov(0.99), WAIT, {"customers": 10_000}),
    "load 0.99, by cycles": (markov(0.99), WAIT, {"cycles": 100}),
    "load 0.9": (markov(0.9), WAIT, {"customers": 3_000}),
    "H2": (lk.Queue(M(rate=0.6), lk.fit_moments(1, 4)), WAIT, {"customers": 2_000}),
    "lognormal": (lk.Queue(M(rate=0.5), lk.LogNormal(mean=1, cv=4)), WAIT, {"customers": 10_000}),
    "50 servers": (markov(48, servers=50), WAIT, {"customers": 10_000}),
    "50 servers, seldom full": (markov(40, servers=50), WAIT, {"customers": 5_000}),
    "long room": (markov(1, waiting_places=100), NUMBER, {"customers": 5_000}),
    "sources": (markov(0.01, sources=100), WAIT, {"customers": 500}),
    "batches": (markov(0.16, batch=lk.GeometricBatch(mean=5)), WAIT, {"customers": 2_000}),
    "vacations": (lk.VacationQueue(0.9, D(1), 0.7, D(2), 0.5, 2, 4), WAIT, {"customers": 1_000}),
    "retrials": (retrials(0.8), WAIT, {"customers": 2_000}),
    "two regimes": (two_regimes(12, 30), NUMBER, {"customers": 10_000}),
    "two regimes, by cycles": (two_regimes(20, 60), NUMBER, {"cycles": 2_000}),
    "a slow last mode": (
        lk.ControlledMG1(1, [M(mean=0.5), M(mean=0.995)], 7),
        NUMBER,
        {"customers": 10_000},
    ),
    "rare repairs": (lk.UnreliableLossQueue(1, 1, 1e-4, 1e-3), NUMBER, {"cycles": 3_000}),
    "token bucket": (lk.TokenBucket(0.5, 0.48, 3), WAIT, {"cycles": 500}),
    "birth and death": (lk.BirthDeath(lambda k: 0.95, lambda k: 1), NUMBER, {"cycles": 500}),
    "open network": (feedback(0.95), AT_NODE, {"events": 20_000}),
    "node by node": (feedback(0.95).node_by_node(), ("network_in_system",), {"cycles": 100}),
    "closed network": (lk.ClosedNetwork(60, [1, 1, 1], RING), AT_NODE, {"events": 5_000}),
}
ADEQUATE = {
    "README": (markov(2.4, servers=3, waiting_places=5), WAIT, {"cycles": 20_000}),
    "load 0.5": (markov(0.5), WAIT, {"customers": 5_000}),
    "load 0.5, by cycles": (markov(0.5), NUMBER, {"cycles": 1_000}),
    "load 0.8": (markov(0.8), WAIT, {"customers": 30_000}),
    "load 0.9": (markov(0.9), WAIT, {"customers": 100_000}),
    "H2": (lk.Queue(M(rate=0.6), lk.fit_moments(1, 4)), WAIT, {"customers": 100_000}),
    "lognormal, a share": (
        lk.Queue(M(rate=0.3), lk.LogNormal(mean=1, cv=2)),
        ("utilization",),
        {"customers": 10_000},
    ),
    "50 servers": (markov(40, servers=50), NUMBER, {"customers": 30_000}),
    "no room": (markov(2, servers=3, waiting_places=0), ("loss_probability",), {"cycles": 500}),
    "vacations": (lk.VacationQueue(0.6, D(1), 0.7, D(2), 0.5, 2, 4), WAIT, {"cycles": 2_000}),
    "retrials": (retrials(0.4), WAIT, {"customers": 10_000}),
    "two regimes, often switched": (two_regimes(2, 5), NUMBER, {"customers": 20_000}),
    "an upper regime of no weight": (two_regimes(40, 45), NUMBER, {"customers": 10_000}),
    "two modes": (lk.ControlledMG1(1, [M(mean=0.8), M(mean=0.5)], 3), WAIT, {"cycles": 2_000}),
    "token bucket": (lk.TokenBucket(0.5, 0.4, 3, 4), WAIT, {"cycles": 5_000}),
    "open network": (feedback(0.5), AT_NODE, {"events": 30_000}),
    "closed network": (lk.ClosedNetwork(5, [1, 2, 3], RING), AT_NODE, {"events": 5_000}),
}


def misses_and_warnings(model, measure, length, seeds):
    exact = exact_value(model.solve(), measure[0], measure[1:])
    found = []
    for seed in range(seeds):
        run = model.simulate(**length, seed=seed)
        if run.cycles > 1:  # else there is no estimate
            found.append(run.estimate(*measure))
    return np.array([(not e.low <= exact <= e.high, "trust" in e.note) for e in found]).T


@pytest.mark.parametrize("case", HOPELESS)
def test_hopeless_runs_do_not_miss_in_silence(case):
    missed, warned = misses_and_warnings(*HOPELESS[case], seeds=10)
    assert missed.any()
    assert not (missed & ~warned).any()


@pytest.mark.parametrize("case", ADEQUATE)
def test_adequate_runs_get_no_warning(case):
    assert not misses_and_warnings(*ADEQUATE[case], seeds=3)[1].any()


def test_every_method_and_the_table_warn_and_the_advice_is_enough():
    queue = markov(0.95)
    run = queue.simulate(customers=5_000, seed=1)
    (note,) = {run.estimate("mean_wait", method=method).note for method in METHODS}
    assert repr(run).count(note) == run._repr_html_().count(note) == 1
    longer = queue.simulate(customers=int(re.search(r"customers=([\d_]+)", note)[1]), seed=1)
    assert longer.estimate("mean_wait").note == ""
    assert "Warning" not in repr(longer)


def test_a_run_without_two_cycles_says_how_long_to_run():
    run = markov(0.99).simulate(customers=1, seed=1)
    assert "customers=" in repr(run)
    with pytest.raises(lk.ModelError, match="simulate about customers="):
        run.estimate("mean_wait")


def test_a_rare_event_warns_for_its_own_measure_only():
    run = markov(0.5, waiting_places=10).simulate(customers=20_000, seed=1)
    assert "one cycle makes up" in run.estimate("loss_probability").note
    assert run.estimate("mean_wait").note == ""
    assert "Warning for loss_probability" in repr(run)


def test_an_unstable_model_is_not_told_to_run_longer():
    runs = markov(1.2).simulate(customers=2_000), feedback(1.2).simulate(events=2_000)
    for run, measure in zip(runs, (NUMBER, AT_NODE), strict=True):
        assert "however long the run" in run.estimate(*measure).note


def test_a_long_dropped_stretch_is_reported():
    assert "40% of it" in adequacy.of_run([], 600, 1_000).note(1_000, "customers")
    assert adequacy.of_run([], 990, 1_000).note(1_000, "customers") == ""


def test_two_regimes_are_found_without_a_slow_solution(monkeypatch):
    monkeypatch.setattr(lk.ControlledMG1, "solve", None)
    run = two_regimes(500, 5_000).simulate(customers=1_000, seed=1)
    assert "two regimes" in run.estimate("mean_wait").note


def test_relaxation_times_agree_with_the_spectral_gap():
    for load, room in [(0.9, 400), (1.0, 50), (1.05, 100)]:
        gap = 1 + load - 2 * math.sqrt(load) * math.cos(math.pi / (room + 1))
        assert relaxation.of_line(load, 2, room).length == pytest.approx(load / gap / 2, rel=0.1)


@pytest.mark.parametrize("cv", [1e30, 1e100])
def test_a_moment_past_the_floats_gives_an_endless_relaxation(cv):
    law = lk.LogNormal(mean=1, cv=cv)
    assert relaxation.of_long_times([law]).length == math.inf
    run = lk.Queue(M(rate=0.5), law).simulate(customers=100, seed=1)
    assert "however long the run" in run.estimate("mean_wait").note


@pytest.mark.parametrize("order", [2, 4])
def test_an_infinite_moment_gives_an_endless_relaxation(monkeypatch, order):
    monkeypatch.setattr(lk.LogNormal, "moment", lambda _, k: math.inf if k >= order else 2.0)
    assert relaxation.of_long_times([lk.LogNormal(mean=1, cv=1)]).length == math.inf


@settings(max_examples=10, derandomize=True, deadline=None)
@given(st.floats(-9, 9))
def test_the_unit_of_time_changes_no_note(power):
    def note(unit):
        queue = lk.Queue(M(mean=2 * unit), lk.LogNormal(mean=unit, cv=3))
        return queue.simulate(customers=500, seed=1).estimate("mean_wait").note

    assert note(10**power) == note(1) != ""
