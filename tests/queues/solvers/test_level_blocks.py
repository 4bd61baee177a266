import math
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import labkit as lk
from labkit.measures import MEASURES
from labkit.queues.solvers.phase_type.vector_birth_death import VectorBirthDeathSolution


def random_law(rng, mean):
    size = rng.integers(1, 4)
    moves = rng.random((size, size)) * (rng.random((size, size)) < 0.5) * (1 - np.eye(size))
    exits = rng.random(size) + 0.2
    law = lk.PhaseType(rng.dirichlet(np.ones(size)), moves - np.diag(moves.sum(axis=1) + exits))
    return law.with_mean(mean)


def random_queue(seed, places):
    rng = np.random.default_rng(seed)
    servers, load = int(rng.integers(1, 4)), rng.uniform(0.3, 0.8)
    return lk.Queue(random_law(rng, 1), random_law(rng, load * servers), servers, places)


def by_levels(queue):
    return VectorBirthDeathSolution(
        queue.arrivals, queue.service, queue.servers, queue.waiting_places
    )


def one_by_one(queue):
    """The chain that follows every server: (waiting, arrival phase, each server's phase or −1)."""
    gap, job = queue.arrivals.phases(), queue.service.phases()

    def rule(state):
        waiting, phase, *servers = state
        moves = []

        def put(rate, waiting, phase, i=0, stage=servers[0]):
            moves.append(((waiting, phase, *servers[:i], stage, *servers[i + 1 :]), rate))

        for new, start in enumerate(gap.initial):
            put(gap.moves[phase, new], waiting, new)
            if -1 not in servers:
                put(gap.exits[phase] * start, min(waiting + 1, queue.waiting_places), new)
            for stage, chance in enumerate(job.initial if -1 in servers else []):
                put(gap.exits[phase] * start * chance, 0, new, servers.index(-1), stage)
        for (i, old), (stage, chance) in product(enumerate(servers), enumerate(job.initial)):
            if old >= 0:
                put(job.moves[old, stage], waiting, phase, i, stage)
                put(
                    job.exits[old] * chance, max(waiting - 1, 0), phase, i, stage if waiting else -1
                )
        return {target: sum(r for t, r in moves if t == target) for target, _ in moves}

    return lk.ContinuousChain.from_rules((0, 0, *[-1] * queue.servers), rule)


def count(state):
    return state[0] + sum(stage >= 0 for stage in state[2:])


@settings(max_examples=15)
@given(st.integers(0, 10**6), st.integers(0, 3))
def test_counting_servers_by_phase_loses_nothing(seed, places):
    queue = random_queue(seed, places)
    chain, exact, blocks = one_by_one(queue), by_levels(queue), lk.LevelBlocks.of(queue)
    k = range(queue.servers + places + 1)
    law = np.bincount([count(s) for s in chain.states], chain.stationary())
    assert exact.pmf(k) == pytest.approx(law, rel=1e-9)
    whole = blocks.chain()
    assert np.block([[blocks.block(i, j) for j in k] for i in k]) == pytest.approx(whole.generator)
    levels = [whole.stationary()[[s[0] == i for s in whole.states]] for i in k]
    for lower, step, upper in zip(levels, blocks.level_matrices(), levels[1:], strict=False):
        assert lower @ step == pytest.approx(upper, rel=1e-9)

    first = [queue.arrivals.phases().initial[s[1]] * (count(s) == 0) for s in chain.states]
    mean = chain.transient([0.4, 3], first) @ [count(s) for s in chain.states]
    assert queue.transient([0.4, 3], 0).mean_in_system == pytest.approx(mean)


@settings(max_examples=15)
@given(st.integers(0, 10**6))
def test_unlimited_room_is_the_limit_of_a_large_one(seed):
    endless, large = by_levels(random_queue(seed, math.inf)), by_levels(random_queue(seed, 400))
    for name in MEASURES:
        assert getattr(endless, name) == pytest.approx(getattr(large, name), rel=1e-9, abs=1e-12)
    for name in ("pmf", "arrival_pmf", "departure_pmf", "wait_cdf"):
        points = [0, 1, 2, 5, 40]
        assert getattr(endless, name)(points) == pytest.approx(getattr(large, name)(points), 1e-8)


def test_simulation_agrees_over_random_queues():
    misses = []
    for seed in range(24):
        queue = random_queue(seed, [math.inf, 2][seed % 2])
        exact, run = by_levels(queue), queue.simulate(customers=150_000, seed=seed)
        # The mean wait of M|M|1 has a relative error near 2/((1 − ρ)√n), and an interval spans
        # 7.8 errors. Uneven laws and second moments may triple that.
        relative_width = 3 * 7.8 * 2 / ((1 - queue.load) * math.sqrt(150_000))
        wanted = [(name, ()) for name in MEASURES] + [("arrival_pmf", (1,)), ("wait_cdf", (0.5,))]
        for name, index in wanted:
            found, value = run.estimate(name, *index, confidence=0.9999), getattr(exact, name)
            value = value(*index) if index else value
            if not found.low <= value <= found.high:
                misses.append((seed, name))
            assert found.high - found.low <= relative_width * max(value, 0.1), (seed, name)
    assert not misses


@pytest.mark.parametrize("load", [1e-6, 0.999, 0.999999])
@pytest.mark.parametrize("unit", [1e-8, 1, 1e8])
def test_pollaczek_khinchine_at_extreme_loads(load, unit):
    queue = lk.Queue(lk.Exponential(rate=load / unit), lk.Erlang(2, mean=unit))
    assert by_levels(queue).mean_wait == pytest.approx(0.75 * unit * load / (1 - load), rel=1e-8)


def test_the_wait_of_many_exponential_servers_near_load_one():
    queue = lk.kendall("M|M|20", arrival_rate=19.98, service_rate=1)
    times = [0, 0.01, 50, 1000, 1e12]
    assert by_levels(queue).wait_cdf(times) == pytest.approx(queue.solve().wait_cdf(times), 1e-9)


def test_endless_servers_against_takacs():
    gaps = lk.HyperExponential([0.3, 0.7], [0.5, 3])
    exact, traffic = lk.Queue(gaps, lk.Exponential(mean=4), math.inf).solve(), 4 / gaps.mean
    assert exact.mean_in_system == pytest.approx(traffic, rel=1e-12)
    peakedness = 1 / (1 - gaps.lst(1 / 4)) - traffic
    assert exact.variance_in_system == pytest.approx(peakedness * traffic, rel=1e-11)
    assert (exact.utilization, exact.loss_probability, exact.wait_cdf(0)) == (0, 0, 1)


def test_a_small_step_is_not_a_small_error():
    blocks = lk.LevelBlocks.of(lk.kendall("M|E2|1", arrival_rate=0.999, service_rate=1))
    assert blocks.drift() == pytest.approx((0.999, 1))
    up, within, down = blocks.repeating()
    r = blocks.rate_matrix()
    assert up + r @ within + r @ r @ down == pytest.approx(np.zeros((2, 2)), abs=1e-14)
    assert blocks.level_matrices()[-1] == pytest.approx(r)
    for method in ("natural", "folded", "averaged"):
        slow = blocks.iterate(method, 1e-6)
        assert slow.converged
        assert slow.errors[-1] > 300 * slow.changes[-1]
        assert (np.diff(slow.errors) < 0).all()
    fast = blocks.iterate("doubling", 1e-6)
    assert len(fast.errors) < 20
    assert fast.matrix == pytest.approx(r, abs=1e-10)
    assert not blocks.iterate("natural", max_steps=5).converged


def test_transients_against_closed_forms():
    times = np.array([0.0, 0.7, 30])
    many = lk.kendall("M|M|∞", arrival_rate=300, service_rate=2).transient(times, 5)
    assert many.mean_in_system == pytest.approx(150 - 145 * np.exp(-2 * times))
    erlang = lk.Queue(lk.Exponential(rate=0.5), lk.Erlang(2, mean=1), math.inf).transient(1.0, 1)
    assert erlang.mean_in_system == pytest.approx(3 / math.e**2 + 0.5 - 1 / math.e**2)
    assert lk.kendall("M|M|1", arrival_rate=1, service_rate=2).transient(1e9).pmf(1) == (
        pytest.approx(0.25)
    )
    # So long a queue cannot empty by then, so it moves by a difference of Poisson counts.
    swamped = lk.kendall("M|M|1", arrival_rate=3, service_rate=1).transient(20, 100)
    assert swamped.pmf(145) == pytest.approx(stats.skellam.pmf(45, 60, 20))


@pytest.mark.parametrize(
    "more", [{"sources": 6}, {"batch": {1: 0.5, 9: 0.5}}, {"batch": lk.GeometricBatch(mean=2)}]
)
def test_late_transients_match_simulation(more):
    queue = lk.Queue(lk.Exponential(rate=0.4), lk.Exponential(rate=1), 2, 3, **more)
    found = queue.simulate(customers=200_000, seed=1).estimate("mean_in_queue", confidence=0.999)
    assert found.low < queue.transient(500, 5).mean_in_queue < found.high
    # An interval spans 6.6 errors. The line has a deviation of at most 1.5, and forgets its past
    # within about 10 arrivals.
    assert found.high - found.low < 6.6 * 1.5 * math.sqrt(10 / 200_000)


@pytest.mark.parametrize(
    ("notation", "action", "error", "words"),
    [
        ("E9|E9|9", lk.Queue.solve, lk.ModelError, r"218,790 states.*simulate\(\)"),
        (
            "E2|E2|1",
            lambda q: lk.LevelBlocks.of(q.with_load(1)).rate_matrix(),
            lk.UnstableError,
            "1",
        ),
        ("E2|E2|1", lambda q: lk.LevelBlocks.of(q).chain(), lk.ModelError, "unlimited"),
        ("M|E2|1", lambda q: lk.LevelBlocks.of(q).iterate("x"), lk.ModelError, "natural"),
        ("M|D|1", lk.LevelBlocks.of, lk.ModelError, "not phase-type"),
        ("M|D|1", lambda q: q.transient(1, 0), lk.NoExactSolution, "simulate"),
        ("M|M|1|2", lambda q: q.transient(1, 4), lk.ModelError, "at most 3"),
        ("M|M|1", lambda q: q.with_load(2).transient(1e9, 0), lk.ModelError, "limit"),
    ],
)
def test_bad_input_names_its_cause(notation, action, error, words):
    with pytest.raises(error, match=words):
        action(lk.kendall(notation, arrival_rate=1, service_rate=2))
