"""The loop for disciplines, priorities and patience, against exact arithmetic and formulas."""

import math
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure

import labkit as lk
from labkit import Deterministic as D

DISCIPLINES = ["fcfs", "lcfs", "random", "sjf", "ps", "srpt"]


def M(mean):
    return lk.Exponential(mean=mean)


def assert_covers(run, exact, measure, *index, within=0.1):
    found = run.estimate(measure, *index, confidence=0.9999)
    assert found.low <= exact <= found.high
    assert found.high - found.low <= 2 * within * exact


def in_fractions(customers, servers, places, discipline, preemptive):
    """Look at everyone at every event. Return each number found, wait and departure."""
    arrivals, services, classes, patience = zip(*customers, strict=True)
    left, inside, serving, now, coming = list(map(Fraction, services)), [], [], Fraction(0), 0
    rows = np.full((len(customers), 3), math.nan)

    def rank(i):
        by_size = discipline in ("sjf", "srpt")
        return classes[i], left[i] * by_size, -i if discipline == "lcfs" else i

    while inside or coming < len(customers):
        kept = [] if preemptive or discipline == "srpt" else [i for i in serving if i in inside]
        ranked = kept + sorted(set(inside) - set(kept), key=rank)
        serving = ranked if discipline == "ps" else ranked[:servers]
        speed = Fraction(servers, max(len(serving), servers))
        events = [(now + left[i] / speed, 0, i) for i in serving]
        events += [(arrivals[i] + patience[i], 1, i) for i in inside if i not in serving]
        events += [(arrivals[i], 2, i) for i in range(coming, len(customers))[:1]]
        time, kind, i = min(events)
        for j in serving:
            left[j] -= (time - now) * speed
        now = Fraction(time)
        if kind == 2:
            rows[i, 0], coming = len(inside), i + 1
            inside += [i] * (len(inside) < servers + places)
        else:
            inside.remove(i)
            rows[i, 1:] = now - arrivals[i] - (services[i] - left[i]), now
    return rows


RULES = [{"discipline": name} for name in DISCIPLINES if name != "random"]
RULES += [{"discipline": name, "patience": True} for name in ("fcfs", "lcfs", "sjf")]
RULES += [{"classes": True, "preemptive": flag} for flag in (False, True)]
RULES += [{"classes": True, "patience": True}]


@settings(max_examples=120, derandomize=True, deadline=None)
@given(
    seed=st.integers(0, 10**6),
    rules=st.sampled_from(RULES),
    servers=st.sampled_from([1, 2, 5]),
    places=st.sampled_from([0, 3, math.inf]),
    unit=st.sampled_from([1, 0.1, 1e-12 / 3, 7e11]),
)
def test_replay_agrees_with_exact_arithmetic_among_ties_and_zeros(
    seed, rules, servers, places, unit
):
    rng = np.random.default_rng(seed)
    arrivals, services = rng.integers(3, size=25).cumsum(), rng.integers(3 * servers + 1, size=25)
    classes = rng.integers(3, size=25) * rules.get("classes", 0)
    patience = rng.integers(6, size=25) if "patience" in rules else np.full(25, math.inf)
    given = {"classes": classes, "patience": patience * unit}
    options = {name: given.get(name, value) for name, value in rules.items()}
    trace = lk.replay(arrivals * unit, services * unit, servers, places, **options)
    customers = list(
        zip(*(a.tolist() for a in (arrivals, services, classes, patience)), strict=True)
    )
    order = rules.get("discipline", "fcfs"), rules.get("preemptive", False)
    found, waits, departures = in_fractions(customers, servers, places, *order).T
    assert trace.found.tolist() == found.tolist()
    assert trace.wait.to_numpy() / unit == pytest.approx(waits, rel=1e-9, abs=0, nan_ok=True)
    assert trace.departure.to_numpy() / unit == pytest.approx(departures, nan_ok=True)
    if "pieces" in trace:
        served = trace[~trace.lost]
        work = [(own["end"] - own["start"]) @ own["share"] / unit for own in served.pieces]
        assert work == pytest.approx(services[served.index], abs=1e-9)
        assert served.start.notna().all()


@pytest.mark.parametrize("discipline", ["lcfs", "sjf", "ps", "srpt"])
@pytest.mark.parametrize("unit", [0.1, 1e12 / 3])
def test_short_times_keep_their_digits_beside_a_long_service(discipline, unit):
    gaps, services = np.array([1, 2, 3]), np.array([1, 2, 3, 4] * 5 + [10**10])

    def trace(unit):
        laws = lk.Empirical(gaps * unit), lk.Empirical(services * unit)
        return lk.Queue(*laws, 3, 4, discipline=discipline).trace(150, seed=2)

    whole, scaled = trace(1), trace(unit)
    times = [column.astype(int).tolist() for column in (whole.arrival, whole.service)]
    customers = [(arrival, service, 0, math.inf) for arrival, service in zip(*times, strict=True)]
    found, waits, _ = in_fractions(customers, 3, 4, discipline, False).T
    assert whole.service.max() == 10**10
    assert scaled.found.tolist() == found.tolist()
    assert scaled.wait.to_numpy() / unit == pytest.approx(waits, rel=1e-9, abs=0, nan_ok=True)


@pytest.mark.parametrize("discipline", DISCIPLINES)
def test_a_seed_gives_the_same_customers_and_busy_periods(discipline):
    def queue(**options):
        return lk.Queue(M(2.5), lk.Uniform(0, 2), batch={1: 0.5, 3: 0.5}, **options)

    plain, other = queue().trace(3_000, seed=1), queue(discipline=discipline).trace(3_000, seed=1)
    assert other.service.equals(plain.service)
    assert other.arrival.to_numpy() == pytest.approx(plain.arrival, rel=1e-12)
    assert (other.found == 0).equals(plain.found == 0)


@pytest.mark.parametrize("measure", ["mean_wait", "variance_in_system", "loss_probability"])
def test_endless_patience_is_the_classical_station(measure):
    queues = [lk.Queue(M(1), lk.Uniform(0, 1.8), 1, 3, patience=law) for law in (None, D(1e9))]
    plain, patient = (queue.simulate(2_000, seed=1).estimate(measure) for queue in queues)
    assert (patient.value, patient.low) == pytest.approx((plain.value, plain.low), rel=1e-9)
    plain, patient = (queue.output_gaps(3_000, seed=1) for queue in queues)
    assert patient == pytest.approx(plain, rel=1e-9)


@pytest.mark.parametrize("discipline", DISCIPLINES[1:])
def test_the_mean_wait_of_each_discipline(discipline):
    queue = lk.Queue(M(1.5), lk.Empirical([0.2, 0.2, 0.6, 3]), discipline=discipline)
    assert_covers(queue.simulate(100_000, seed=1), queue.solve().mean_wait, "mean_wait")


def test_random_order_has_its_own_second_moment():
    # In M|M|1 it is that of first come first served, 2ρ/(1 − ρ)², over 1 − ρ/2.
    waits = lk.Queue(M(2), M(1), discipline="random").trace(150_000, seed=1).wait.to_numpy()
    found = lk.ratio_estimate((waits**2).reshape(100, -1).mean(axis=1), np.ones(100), "classical")
    assert abs(found.value - 4 / 0.75) < 2 * (found.high - found.value) < 1.2


def test_sharing_many_servers_does_not_depend_on_the_law():
    run = lk.Queue(M(0.125), D(1), 10, 4, discipline="ps").simulate(customers=300_000, seed=1)
    exact = lk.Queue(M(0.125), M(1), 10, 4).solve()
    assert not run.regeneration.exact
    assert_covers(run, exact.pmf(12), "pmf", 12)
    assert_covers(run, exact.mean_in_queue, "mean_in_queue")
    with pytest.raises(lk.ModelError, match="interrupted or shared"):
        run.estimate("service_level", 1)


@pytest.mark.parametrize(("rate", "servers", "places"), [(3, 2, 4), (110, 100, math.inf)])
def test_every_measure_of_erlang_a(rate, servers, places):
    queue = lk.Queue(M(1 / rate), M(1), servers, places, patience=M(2))
    run, exact = queue.simulate(customers=500_000, seed=1), queue.solve()
    assert run.regeneration.exact
    for name in run.table().index:
        assert_covers(run, getattr(exact, name), name, within=0.2)
    laws = {"wait_cdf": 0.3, "sojourn_cdf": 1, "service_level": 0.3, "wait_quantile": 0.9}
    laws |= dict.fromkeys(["pmf", "arrival_pmf", "departure_pmf"], round(exact.mean_in_system))
    for name, at in laws.items():
        assert_covers(run, getattr(exact, name)(at), name, at, within=0.2)


@pytest.mark.parametrize("preemptive", [False, True])
def test_each_class_and_all_together(preemptive):
    laws = [lk.Uniform(0, 1), D(1), M(1.5)]
    queue = lk.PriorityQueue({"a": 0.3, "b": 0.2, "c": 0.2}, laws, preemptive=preemptive)
    run, exact = queue.simulate(100_000, seed=1), queue.solve()
    for name in ("mean_wait", "mean_in_queue", "wait_probability", "throughput", "utilization"):
        for index in ((0,), ("b",), (2,), ()):
            assert_covers(run, exact.value_of(name, *index), name, *index, within=0.15)
    assert_covers(run, 1 - queue.load, "pmf", 0)
    if preemptive:  # the first class does not notice the others
        alone = lk.Queue(M(1 / 0.3), laws[0]).solve()
        assert_covers(run, alone.pmf(1), "pmf", "a", 1)
        assert_covers(run, alone.sojourn_quantile(0.9), "sojourn_quantile", "a", 0.9)


def test_only_the_class_that_starves_is_distrusted():
    queue = lk.PriorityQueue([0.5, 1], [M(1), D(1)])
    with pytest.raises(lk.UnstableError, match="customers="):
        queue.simulate(100)
    run = queue.simulate(customers=200_000, seed=1)
    assert_covers(run, queue.solve().mean_wait[0], "mean_wait", 0)
    assert "trust" not in run.estimate("mean_wait", 0).note
    assert "starves" in run.estimate("mean_wait", 1).note


def test_a_short_run_of_very_patient_customers_says_so():
    run = lk.Queue(M(0.5), D(1), patience=D(500)).simulate(customers=20_000, seed=1)
    assert "too short" in run.estimate("mean_wait").note


def test_intervals_cover():
    queue = lk.PriorityQueue([0.2, 0.2], [D(1), D(1)], preemptive=True)
    assert lk.coverage(queue, "mean_sojourn", 1, cycles=1_000, replications=400, seed=1).value > 0.9


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"discipline": "fifo"}, "no discipline"),
        ({"discipline": "ps", "patience": [1, 1]}, "cannot be combined with patience"),
        ({"discipline": "sjf", "classes": [0, 1]}, "cannot be combined with classes"),
        ({"preemptive": True}, "needs classes"),
        ({"patience": 2}, "each customer"),
        ({"patience": [1, -1]}, "patience"),
        ({"patience": [1]}, "patience"),
        ({"classes": [0, 0.5]}, "classes"),
    ],
)
def test_replay_refuses_by_name(options, words):
    with pytest.raises(lk.LabkitError, match=words):
        lk.replay([0, 1], [2, 2], **options)


def test_pictures_of_a_slice_with_an_interruption():
    names = pd.Categorical(["low", "low", "high"], ["high", "low"], ordered=True)
    trace = lk.replay([0, 2, 3], [1, 4, 2], classes=names, preemptive=True).iloc[1:]
    timing, queue = Figure().subplots(2)
    lk.draw_timing(trace, timing)
    bars = [bar.tolist() for lines in timing.collections[1:] for bar in lines.get_segments()]
    assert bars == [[[3, 2], [5, 2]], [[2, 1], [3, 1]], [[5, 1], [8, 1]]]
    lk.draw_queue(trace, 4, 1, queue)
    assert queue.get_title() == "1 waiting, 1 in service"


def test_pictures_of_a_customer_who_gives_up():
    trace = lk.replay([0, 1, 4], [3, 3, 1], patience=[0, 1, math.inf])
    timing, path = Figure().subplots(2)
    lk.draw_timing(trace, timing)
    assert [text.get_text() for text in timing.get_legend().texts][-1] == "gives up"
    assert timing.lines[0].get_xydata().tolist() == [[2, 1]]
    lk.plot_path(trace, path)
    assert path.lines[0].get_ydata().tolist() == [0, 1, 2, 1, 0, 1, 1]
