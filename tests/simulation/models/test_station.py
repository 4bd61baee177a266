import _thread
import math
import signal
import threading

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import labkit as lk
from labkit.measures import MEASURES
from labkit.simulation import cycles
from labkit.simulation.models.station import loop as station_loop

M, SURE = lk.Exponential, {"confidence": 1 - 1e-6}
H2 = lk.HyperExponential([0.3, 0.7], [0.5, 3])
INDEXED = [("pmf", 1), ("arrival_pmf", 1), ("departure_pmf", 0), ("wait_cdf", 0), ("wait_cdf", 0.8)]


def assert_covers(run, exact, *measure):
    found = run.estimate(*measure, **SURE)
    assert found.low - 1e-9 <= exact <= found.high + 1e-9, measure
    assert found.high - found.low <= 0.3 * exact + 0.01, measure


@pytest.mark.parametrize(
    "model",
    [
        lk.Queue(M(rate=0.7), M(rate=1)),
        lk.Queue(M(rate=20), M(rate=1), 25),
        lk.Queue(M(rate=6), M(rate=1), 2, 4),
        lk.Queue(M(rate=0.4), M(rate=1), 2, 3, sources=8),
        lk.Queue(M(rate=0.4), lk.Uniform(0, 2), 3, 0, sources=8),
        lk.Queue(H2, lk.Erlang(3, mean=2), 3, 3),
        lk.Queue(lk.Erlang(2, mean=0.4), H2, 2, 5),
        lk.Queue(M(rate=3), lk.LogNormal(mean=1, cv=1), math.inf),
        lk.Queue(M(rate=20), lk.Deterministic(1), 22, 0),
        lk.UnreliableLossQueue(1.2, 2, 0.4, 0.8),
    ],
    ids=repr,
)
def test_every_measure_agrees_with_the_exact_one(model):
    run, exact = model.simulate(customers=2_000_000, seed=1), model.solve()
    for name in MEASURES:
        assert_covers(run, getattr(exact, name), name)
    for name, index in INDEXED:
        value = getattr(exact, name)(index)
        if value > 1e-4:  # a rarer event may not occur in the run
            assert_covers(run, value, name, index)


def test_batches_against_the_closed_form():
    run = lk.Queue(M(rate=0.3), M(rate=1), batch={1: 0.5, 3: 0.5}).simulate(200_000, seed=1)
    assert_covers(run, 3.375, "mean_wait")
    assert_covers(run, 0.8, "wait_probability")
    geometric = lk.Queue(M(rate=0.2), M(rate=1), batch=lk.GeometricBatch(mean=2))
    assert geometric.load == pytest.approx(0.4)
    assert_covers(geometric.simulate(200_000, seed=1), 4 / 3, "mean_in_system")


def test_machine_repair_ignores_the_law_of_the_think_time():
    exact = lk.Queue(M(mean=4), M(rate=1), sources=5).solve()
    run = lk.Queue(lk.Uniform(2, 6), M(rate=1), sources=5).simulate(customers=500_000, seed=1)
    assert run.regeneration.state in (4, None)  # with a thinker outside, nothing starts afresh
    assert_covers(run, exact.mean_wait, "mean_wait")


@given(
    st.lists(st.tuples(st.integers(0, 3), st.integers(0, 8)), min_size=1, max_size=30),
    st.integers(1, 5),
    st.integers(0, 4),
)
def test_replay_against_a_plain_simulation(customers, servers, places):
    gaps, services = np.transpose(customers)
    departures, waits = [], []
    for arrival, service in zip(gaps.cumsum(), services, strict=True):
        inside = sorted(end for end in departures if end > arrival)
        if len(inside) >= servers + places:
            waits.append(math.nan)
            continue
        waits.append(inside[-servers] - arrival if len(inside) >= servers else 0)
        departures.append(arrival + waits[-1] + service)
    trace = lk.replay(gaps.cumsum(), services, servers, places)
    np.testing.assert_array_equal(trace.wait, waits)
    assert trace.server.max() < servers


@pytest.mark.parametrize(("gap", "service", "servers"), [(1, 1, 1), (0.1, 0.3, 3)])
def test_departures_come_before_arrivals(gap, service, servers):
    laws = lk.Deterministic(gap), lk.Deterministic(service)
    run = lk.Queue(*laws, servers, 0).simulate(customers=50_000, seed=1)
    assert run.estimate("loss_probability").value == 0
    assert lk.Queue(*laws, servers).simulate(100, seed=1).estimate("mean_wait").value == 0


def test_the_trace_and_the_run_see_the_same_customers():
    queue = lk.Queue(M(rate=0.8), H2)
    trace, run = queue.trace(40_000, seed=5), queue.simulate(customers=40_000, seed=5)
    whole = trace.iloc[: np.flatnonzero(trace.found == 0)[-1]]
    assert run.estimate("mean_wait").value == pytest.approx(whole.wait.mean())
    assert run.estimate("arrival_pmf", 17).value == pytest.approx((whole.found == 17).mean())
    assert run.estimate("mean_wait") != queue.simulate(customers=40_000, seed=6).estimate(
        "mean_wait"
    )


def test_the_regeneration_state_is_frequent_chosen_and_reported():
    queue = lk.Queue(M(rate=30), M(rate=1), math.inf)
    run = queue.simulate(500, seed=1)
    assert run.cycles == 500
    assert run.regeneration.exact
    assert 25 <= run.regeneration.state <= 35
    assert "finds 33" in repr(queue.simulate(50, seed=1, regeneration_state=33))
    loose = lk.Queue(M(rate=30), lk.Deterministic(1), math.inf).simulate(500, seed=1)
    assert not loose.regeneration.exact
    assert "batch means" in loose.estimate("mean_in_system").note


def test_batches_that_are_too_short_say_so():
    slow = lk.Queue(M(rate=1000), lk.Deterministic(1), math.inf)
    for customers, warned in [(1_000, True), (1_000_000, False)]:
        note = slow.simulate(customers=customers, seed=1).estimate("mean_in_system").note
        assert ("still correlated" in note) == warned


def test_other_laws_compile_nothing_new():
    for law in (H2, lk.Deterministic(1), lk.Empirical([1, 2])):
        lk.Queue(law, law, 3, 2, sources=9).simulate(customers=100, seed=1)
        lk.Queue(law, law, 4, batch={2: 1}).trace(10, seed=1)
    lk.replay([1], [1])
    assert len(station_loop.advance.signatures) == 1


@pytest.fixture
def ctrl_c_works():
    """A shell starts a background job with Ctrl-C ignored."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


def test_no_run_hangs(monkeypatch, ctrl_c_works):
    overloaded, light = lk.Queue(M(rate=2), M(rate=1)), lk.Queue(M(rate=0.1), M(rate=1))
    with pytest.raises(lk.UnstableError):
        overloaded.simulate(cycles=10)
    assert "no stationary regime" in repr(overloaded.simulate(customers=1000, seed=1))
    with pytest.raises(lk.ModelError, match="at least 2 complete cycles"):
        light.simulate(customers=2, seed=1).estimate("mean_wait")
    monkeypatch.setattr(cycles, "MAX_CYCLE", 100_000)
    with pytest.raises(lk.ModelError, match="another regeneration_state"):
        light.simulate(10, seed=1, regeneration_state=50)
    threading.Timer(0.2, _thread.interrupt_main).start()
    with pytest.raises(KeyboardInterrupt):
        light.simulate(customers=10**13, seed=1)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda q: q.simulate(), "exactly one"),
        (lambda q: q.simulate(1), "cycles.*2 or more"),
        (lambda q: q.simulate(9, seed=-1), "seed"),
        (lambda q: q.simulate(9, regeneration_state=4), "at most 3"),
        (lambda q: q.simulate(9).estimate("wait"), "mean_wait"),
        (lambda q: q.simulate(9).estimate("pmf"), "index"),
        (lambda q: q.trace(10**9), "at most"),
        (lambda q: lk.replay([2, 1], [1, 1]), r"arrivals\[1\]"),
        (lambda q: lk.Queue(H2, H2, batch={0: 1}), "group size"),
    ],
)
def test_bad_input_names_its_cause(call, words):
    with pytest.raises(lk.ModelError, match=words):
        call(lk.Queue(M(rate=1), M(rate=1), waiting_places=2))
