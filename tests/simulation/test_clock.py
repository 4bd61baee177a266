"""Simulated results depend neither on the length of the run nor on the unit of time."""

import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import labkit as lk
from labkit import Deterministic as D
from labkit import Empirical
from labkit.simulation.run import stream_seed


def M(mean):
    return lk.Exponential(mean=mean)


def value(model, measure, *index, customers=20_000):
    return model.simulate(customers=customers, seed=1).estimate(measure, *index).value


def in_fractions(gaps, services, servers, places):
    """Return each wait, NaN if lost, and the number found, in exact arithmetic."""
    now, ends, rows = Fraction(0), [], []
    for gap, service in zip(gaps, services, strict=True):
        now += gap
        ends = sorted(end for end in ends if end > now)
        start = now if len(ends) < servers else ends[-servers]
        lost = len(ends) >= servers + places
        rows.append((math.nan if lost else float(start - now), len(ends)))
        ends += [] if lost else [start + service]
    return np.transpose(rows)


@settings(max_examples=30, derandomize=True, deadline=None)
@given(
    unit=st.sampled_from([1e-12, 0.1, 1 / 3, 7e11]),
    long=st.sampled_from([5, 2 * 10**7, 10**12, 10**18]),
    servers=st.sampled_from([1, 2, 5, math.inf]),
    places=st.sampled_from([0, 2, 50]),
)
def test_short_times_among_long_ones_agree_with_exact_arithmetic(unit, long, servers, places):
    # The long services keep several servers from ever being all free. They end in no tie.
    gaps = np.array([1, 1, 2, 3, long]) * unit
    services = np.array([1, 2, 3, 4] * 3 + [round(long * 2**3.5, 0)] * (servers > 2)) * unit
    queue = lk.Queue(Empirical(gaps), Empirical(services), servers, places)
    trace = queue.trace(400, seed=1)
    drawn = Empirical(gaps).sample(2_048, np.random.default_rng(stream_seed(1)).spawn(1)[0])[:400]
    exact = [[Fraction(round(t / unit, 6)) for t in ts.tolist()] for ts in (drawn, trace.service)]
    waits, found = in_fractions(*exact, servers, places)
    assert trace.found.tolist() == found.tolist()
    assert trace.wait.to_numpy() / unit == pytest.approx(waits, rel=1e-9, abs=0, nan_ok=True)


@pytest.mark.parametrize("long", [2e7, 1e12, 1e30])
@pytest.mark.parametrize("service", [1.01, 1 + 1e-6])
def test_a_short_gap_after_a_long_one_still_makes_a_wait(long, service):
    run = lk.Queue(Empirical([1, long]), D(service)).simulate(20_000, seed=1)
    share = run.estimate("wait_probability", confidence=0.999)
    assert share.low < 0.5 < share.high
    # Each customer waits or not as a fair coin falls, so a cycle has two on average.
    assert share.high - share.low == pytest.approx(2 * 3.29 * 0.5 / math.sqrt(40_000), rel=0.05)


@pytest.mark.parametrize("gap", [1e12, 1e40])
@pytest.mark.parametrize(
    "model",
    [
        lambda gap: lk.Queue(M(gap), D(1)),
        lambda gap: lk.Queue(M(gap), D(1), math.inf),
        lambda gap: lk.Queue(M(gap), D(1), sources=5),
        lambda gap: lk.Queue(lk.Repeating(M(gap), 0.5), D(1)),
        lambda gap: lk.VacationQueue(1 / gap, D(1), 0, D(1), 1, 1, 1),
        lambda gap: lk.ControlledMG1(1 / gap, [D(1), D(0.5)], [2]),
        lambda gap: lk.RetrialQueue(M(gap), M(1), D(0.25), D(0.75)),
    ],
)
def test_in_very_light_traffic_the_sojourn_is_the_service(model, gap):
    assert value(model(gap), "mean_sojourn") == pytest.approx(1, rel=1e-9)


@pytest.mark.parametrize("gap", [1e12, 1e20])
def test_services_count_among_far_longer_rests(gap):
    resting = lk.VacationQueue(1 / gap, D(1), 1, D(1), 0.5, 3, 3)
    busy = value(resting, "utilization")
    assert busy / value(resting, "throughput") == pytest.approx(1, rel=1e-9)
    # Of each three, the last waits for a fast cycle and two services; the others wait for ages.
    assert value(resting, "wait_cdf", 1.9) == 0
    assert value(resting, "wait_cdf", 50) == pytest.approx(1 / 3)


@pytest.mark.parametrize("long", [1e12, 1e20])
def test_a_controlled_wait_is_short_after_long_gaps(long):
    def share(long):
        model = lk.ControlledGIM1([Empirical([0.5, long])] * 2, 1, [2])
        return value(model, "wait_cdf", 0.3)

    assert share(long) == share(1e3)


@pytest.mark.parametrize("slow", [1e-12, 1e-30])
def test_a_fast_node_keeps_its_times_in_a_closed_network(slow):
    network = lk.ClosedNetwork(3, [slow, 1], [[0, 1], [1, 0]])
    stay = network.simulate(events=40_000, seed=1).estimate("mean_sojourn", 1, confidence=0.999)
    assert stay.low < 1 < stay.high
    # Half of the events end a stay there, which is exponential with mean 1.
    assert stay.high - stay.low == pytest.approx(2 * 3.29 / math.sqrt(20_000), rel=0.05)


def test_an_orbit_that_never_empties_keeps_short_stages():
    model = lk.RetrialQueue(M(1e20), M(2e21), D(0.25), D(0.75), batch={2: 1.0})
    busy = value(model, "utilization")
    assert busy / value(model, "throughput") == pytest.approx(1, rel=1e-3)


@pytest.mark.parametrize("unit", [1e-12, 0.1, 1e12 / 3])
@pytest.mark.parametrize(
    "model",
    [
        lambda u: lk.Queue(D(u), D(u)),
        lambda u: lk.Queue(D(u), D(3 * u), 1, 4),  # never idle, so rounding could add up
        lambda u: lk.Queue(M(5 * u), D(u), batch={3: 1.0}),
        lambda u: lk.Queue(Empirical([u, 3 * u]), Empirical([u, 2 * u]), 2, 1, sources=5),
        lambda u: lk.Queue(D(1e12 * u), D(u), sources=3),
        lambda u: lk.VacationQueue(0.2 / u, D(u), 0.5, D(u), u, 2, 3, batch={3: 1.0}),
        lambda u: lk.RetrialQueue(
            Empirical([3 * u, 20 * u]), Empirical([u, 7 * u]), D(u), D(2 * u)
        ),
    ],
)
def test_ties_fall_alike_in_any_unit(model, unit):
    whole, scaled = (model(u).simulate(customers=50_000, seed=1) for u in (1.0, unit))
    wait = whole.estimate("mean_wait").value
    assert scaled.estimate("mean_wait").value / unit == pytest.approx(wait, rel=1e-9, abs=0)
    if not isinstance(model(1.0), lk.RetrialQueue):
        assert scaled.estimate("wait_cdf", 2 * unit).value == whole.estimate("wait_cdf", 2).value


def test_a_near_tie_never_becomes_a_tie():
    assert value(lk.Queue(D(1), D(2 + 1e-9), 2, 0), "loss_probability") == pytest.approx(
        1 / 3, 1e-2
    )


def test_traces_and_output_gaps_keep_short_times():
    pairs = lk.Queue(M(1e20), D(1), batch={2: 1.0})
    assert pairs.trace(1_000, seed=1).wait.tolist() == [0, 1] * 500
    assert (pairs.output_gaps(1_000, seed=1) == 1).sum() == 500
    abreast = lk.Queue(M(1e20), D(1), 2, batch={2: 1.0})
    assert abreast.trace(1_000, seed=1).server.tolist() == [0, 1] * 500


def test_a_replay_tells_ties_from_waits_at_late_instants():
    assert lk.replay(1e12 + np.arange(3), [1.01] * 3).wait.tolist() == pytest.approx(
        [0, 0.01, 0.02]
    )
    assert not lk.replay(1.7e9 + 0.1 * np.arange(1_000), [0.1] * 1_000).wait.any()


@pytest.mark.parametrize("unit", [1e-12, 1e12])
@pytest.mark.parametrize("times", [[0], [0, 1, 5]])
def test_sample_paths_are_the_same_in_any_unit(unit, times):
    def waits(u):
        paths = lk.TimeVaryingQueue(1 / u, 1 / u).simulate(u * np.array(times), start=3, seed=1)
        return paths.samples("mean_virtual_wait") / u

    assert waits(unit) == pytest.approx(waits(1.0), rel=1e-9)
