import math
from dataclasses import replace
from itertools import pairwise

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import labkit as lk

INF = math.inf
RING = np.roll(np.eye(10), 1, axis=1)
SWITCHING = [[[[0, 0.2], [0.5, 0]], [[0, 0], [0, 0.6]]], [[[0, 0.3], [0, 0]], [[0, 0], [0.1, 0]]]]
TWO_CHAINS = [[[[0, 0], [1, 0]], [[0, 0.6], [0, 0.4]]], [[[1, 0], [0, 0]], [[0, 1], [0, 0]]]]
MIXED = [[[[0, 0], [0.6, 0]], [[0, 0], [0, 1]]], [[[0.2, 0], [0, 0]], [[0, 1], [0, 0]]]]


def by_brute_force(network, most_open=0):
    """Solve the chain whose state is the order of classes in every line."""
    routing, (count, kinds) = np.array(network.routing), np.shape(network.routing)[:2]
    arrivals = np.array(network.arrival_rates or np.zeros((count, kinds)))
    placed = network.population or [[0] * kinds] * count
    start = tuple(tuple(np.repeat(range(kinds), row).tolist()) for row in placed)
    most = sum(map(len, start)) + most_open

    def joined(state, j, s):
        return tuple((*line, s) if i == j else line for i, line in enumerate(state))

    def rule(state):
        moves = [
            (joined(state, j, s), arrivals[j, s])
            for j, s in np.argwhere(arrivals).tolist() * (sum(map(len, state)) < most)
        ]
        for i, line in enumerate(state):
            for place in range(int(min(len(line), network.servers[i]))):
                rest = (*state[:i], line[:place] + line[place + 1 :], *state[i + 1 :])
                row = routing[i, line[place]] * network.service_rates[i]
                moves += [(joined(rest, j, s), row[j, s]) for j, s in np.argwhere(row).tolist()]
                if (out := network.service_rates[i] - row.sum()) > 1e-9:
                    moves.append((rest, out))
        rates = {}
        for target, rate in moves:
            rates[target] = rates.get(target, 0) + rate
        return {target: rate for target, rate in rates.items() if target != state}

    chain = lk.ContinuousChain.from_rules(start, rule)
    present, waiting, law = np.zeros((count, kinds)), np.zeros((count, kinds)), np.zeros((count, 4))
    for state, chance in zip(chain.states, np.asarray(chain.stationary()), strict=True):
        for i, line in enumerate(state):
            law[i] += chance * (np.arange(4) == len(line))
            for place, kind in enumerate(line):
                present[i, kind] += chance
                waiting[i, kind] += chance * (place >= network.servers[i])
    return present, waiting, law


def three_chains():
    rng, routing = np.random.default_rng(1), np.zeros((3, 3, 3, 3))
    for r in range(3):
        routing[:, r, :, r] = rng.dirichlet([1] * 3, 3)
    return lk.MulticlassNetwork([1, 2, 0.7], routing, [2, 1, INF], population=np.diag([2, 1, 1]))


@pytest.mark.parametrize(
    ("network", "most_open", "rel"),
    [
        (lk.MulticlassNetwork([2, 0.6], TWO_CHAINS, [1, 2], population=[[3, 0], [0, 2]]), 0, 1e-11),
        (three_chains(), 0, 1e-11),
        (lk.MulticlassNetwork([1, 1.8], SWITCHING, [2, 1], [[0.03, 0.01], [0, 0.01]]), 6, 1e-5),
        *(
            (
                lk.MulticlassNetwork([1, 1.5], MIXED, m, [[0.1, 0], [0.02, 0]], [[0, 2], [0, 0]]),
                9,
                1e-5,
            )
            for m in ([2, 1], [4, INF])
        ),
    ],
)
def test_multiclass_against_the_chain_of_ordered_lines(network, most_open, rel):
    present, waiting, law = by_brute_force(network, most_open)
    exact = network.solve()
    assert exact.mean_in_system == pytest.approx(present, rel=rel)
    assert exact.mean_in_queue == pytest.approx(waiting, rel=rel, abs=1e-12)
    for node, expected in enumerate(law):
        assert exact.pmf(node, range(4)) == pytest.approx(expected, rel=rel)


@pytest.mark.parametrize(
    ("servers", "load"),
    [(1, 1e-9), (1, 0.999999), (3, 0.7), (500, 0.9), (100_000, 0.999), (INF, 40)],
)
def test_a_node_with_feedback_is_an_mmm_queue(servers, load):
    queue = lk.Queue(lk.Exponential(rate=1), lk.Exponential(rate=2), servers).with_load(load)
    network = lk.OpenNetwork([1], [2], [[0.75]], servers).with_load(load)
    got, want = network.solve(), queue.solve()
    k = np.round(want.mean_in_system * np.array([0, 0.99, 1, 1.01]))
    assert got.mean_wait[0] == pytest.approx(want.mean_wait, rel=1e-8, abs=0)
    assert got.network_sojourn == pytest.approx(4 * want.mean_sojourn, rel=1e-8)
    assert got.pmf(0, k) == pytest.approx(want.pmf(k), rel=1e-8, abs=1e-300)


def test_published_examples():
    """Bolch, Greiner, de Meer and Trivedi, Queueing Networks and Markov Chains, 7.4 and 8.3."""
    routing = [[0, 0.5, 0.5, 0], [1, 0, 0, 0], [0.6, 0, 0, 0], [1, 0, 0, 0]]
    opened = lk.OpenNetwork([0, 0, 0, 4], 1 / np.array([0.04, 0.03, 0.06, 0.05]), routing)
    assert opened.solve().mean_in_system == pytest.approx([4, 0.429, 1.5, 0.25], abs=1e-3)
    visits = np.array([1, 0.4, 0.2, 0.1]) / 1.7
    closed = lk.ClosedNetwork(6, 1 / np.array([0.02, 0.2, 0.4, 0.6]), [visits] * 4)
    assert closed.solve().mean_in_system == pytest.approx([0.244, 2.261, 2.261, 1.234], abs=1e-3)


def ring_in_50_digits(population, rates, servers):
    """Return the throughput and the mean numbers, the latter as derivatives of log G."""

    def constants(demands):
        g = [mpmath.mpf(1)] + [mpmath.mpf(0)] * population
        for d, m in zip(demands, servers, strict=True):
            head, tail, new = [d**k / math.factorial(k) for k in range(m + 1)], 0, []
            for n in range(population + 1):
                tail = tail * d / m + (head[m] * g[n - m] if n >= m else 0)
                new.append(tail + mpmath.fdot(head[:m], g[max(n - m + 1, 0) : n + 1][::-1]))
            g = new
        return g

    with mpmath.workdps(50):
        demands, h = [1 / mpmath.mpf(rate) for rate in rates], mpmath.mpf(10) ** -22
        g = constants(demands)
        nudged = [
            constants([d * (1 + h * (j == i)) for j, d in enumerate(demands)]) for i in (0, 4, 9)
        ]
        return float(g[-2] / g[-1]), [float((one[-1] / g[-1] - 1) / h) for one in nudged]


def test_a_ring_of_2000_customers_in_any_unit_of_time():
    rates, servers = np.linspace(1, 0.6, 10), [2, 3, 4, 8, 3, 5, 3, 6, 4, 4]
    throughput, means = ring_in_50_digits(2000, rates, servers)
    for unit in (1e-100, 1 / 3600, 1, 1e100):
        exact = lk.ClosedNetwork(2000, rates * unit, RING, servers).solve()
        assert exact.throughput / unit == pytest.approx([throughput] * 10, rel=1e-10)
        assert exact.mean_in_system[[0, 4, 9]] == pytest.approx(means, rel=1e-10)


@pytest.mark.parametrize(("sources", "servers"), [(1, 1), (90, 8), (5000, 1400), (500_000, 3)])
def test_thinkers_and_one_node_are_a_finite_source_queue(sources, servers):
    laws = lk.Exponential(rate=0.1), lk.Exponential(rate=0.25)
    want = lk.Queue(*laws, servers, sources=sources).solve()
    got = lk.ClosedNetwork(sources, [0.1, 0.25], [[0, 1], [1, 0]], [INF, servers]).solve()
    k = round(want.mean_in_system)
    assert got.mean_wait[1] == pytest.approx(want.mean_wait, rel=1e-8)
    assert [got.pmf(1, k), got.pmf(0, sources - k)] == pytest.approx([want.pmf(k)] * 2, rel=1e-8)


@given(st.integers(0, 10**6), st.integers(1, 5), st.integers(1, 40), st.floats(0.01, 0.9))
def test_invariants_of_mixed_networks(seed, count, population, load):
    rng, routing = np.random.default_rng(seed), np.zeros((count, 3, count, 3))
    for r, stays in enumerate([0.7, 1, 1]):
        routing[:, r, :, r] = stays * rng.dirichlet([0.5] * count, count)
    placed, arrivals = np.zeros((2, count, 3))
    placed[0], arrivals[0, 0] = [0, population, 2], 1
    rates, servers = rng.uniform(0.2, 5, count), rng.choice([1, 2, 7, INF], count)
    network = lk.MulticlassNetwork(rates, routing, servers, arrivals, placed).with_load(load)
    exact, k = network.solve(), np.arange(1500)
    assert exact.mean_in_system.sum(axis=0)[1:] == pytest.approx([population, 2], rel=1e-10)
    assert exact.network_sojourn[0] * network.arrival_rates[0][0] == pytest.approx(
        exact.mean_in_system[:, 0].sum(), rel=1e-10
    )
    for node in range(count):
        law = exact.pmf(node, k)
        assert [law.sum(), law @ k] == pytest.approx([1, exact.mean_in_system[node].sum()])


def test_throughput_rises_with_the_population_up_to_the_bottleneck():
    network = lk.ClosedNetwork(1, [1, 2, 3], np.roll(np.eye(3), 1, axis=1), [8, 3, 3])
    flows = lk.sweep(network, "throughput", population=range(1, 40))["0"]
    assert all(a < b < 6 for a, b in pairwise(flows))
    assert network.bottleneck == 1


def test_mean_value_analysis_is_right_until_it_loses_its_digits():
    network = lk.ClosedNetwork(150, [1, 2, 3], np.roll(np.eye(3), 1, axis=1), [8, 3, 3])
    means = network.mean_value_analysis()
    assert means[19] == pytest.approx(replace(network, population=20).solve().mean_in_system)
    assert means[149] != pytest.approx(network.solve().mean_in_system, rel=0.01)


def test_places_that_nobody_visits():
    exact = lk.OpenNetwork([1, 0], [2, 2], [[0, 0], [0, 1]]).solve()
    assert exact.mean_in_system == pytest.approx([1, 0])
    assert np.isnan([exact.mean_wait[1], exact.mean_sojourn[1]]).all()
    assert (exact.pmf(1, [0, 1]).tolist(), exact.network_sojourn) == ([1, 0], pytest.approx(1))
    passing = lk.ClosedNetwork(3, [1, 1, 1], [[0, 1, 0], [0, 0, 1], [0, 1, 0]]).solve()
    assert passing.mean_in_system == pytest.approx([0, 1.5, 1.5])
    one_class = lk.MulticlassNetwork([2], np.zeros((1, 2, 1, 2)), arrival_rates=[[1, 0]])
    exact, run = one_class.solve(), one_class.simulate(cycles=100, seed=1)
    assert np.isnan([exact.throughput[0, 1], run.estimate("mean_in_system", 0, 1).value]).all()
    assert [exact.network_in_system, exact.value_of("mean_in_system", 0)] == pytest.approx([1, 1])


def test_names_and_mappings_give_the_same_value():
    named = lk.MulticlassNetwork(
        {"cpu": 2, "disk": 0.6},
        {
            ("cpu", "web"): {("disk", "web"): 1},
            ("disk", "web"): {("cpu", "web"): 1},
            ("cpu", "batch"): {("cpu", "batch"): 0.6, ("disk", "batch"): 0.4},
            ("disk", "batch"): {("cpu", "batch"): 1},
        },
        servers={"disk": 2},
        population={("cpu", "web"): 3, ("disk", "batch"): 2},
    )
    names = {"nodes": ["cpu", "disk"], "classes": ["web", "batch"]}
    listed = lk.MulticlassNetwork([2, 0.6], TWO_CHAINS, [1, 2], None, [[3, 0], [0, 2]], **names)
    assert {named} == {listed}
    exact = named.solve()
    assert exact.table().mean_wait["disk", "batch"] == exact.mean_wait[1, 1]
    assert exact.value_of("mean_in_system", "cpu") == pytest.approx(exact.mean_in_system[0].sum())


def test_names_stay_text():
    network = lk.OpenNetwork([1], {"<b>$x^": 2}, [[0]])
    shown = network, network.solve(), network.simulate(100, seed=1), network.transient([1], [0])
    assert all("&lt;b&gt;$x^" in one._repr_html_() for one in shown)


def test_sweep_has_a_column_for_each_node():
    network = lk.OpenNetwork([1, 0], {"a": 2, "b": 4}, [[0, 1], [0, 0]])
    table = lk.sweep(network, ["mean_in_system", "network_sojourn"], load=[1.5, 0.5])
    assert list(table) == ["mean_in_system, a", "mean_in_system, b", "network_sojourn"]
    assert table.loc[0.5].tolist() == pytest.approx([1, 1 / 3, 4 / 3])
    assert table.loc[1.5].isna().all()


def test_rows_may_miss_1_by_rounding():
    exact = lk.ClosedNetwork(3, [1, 1, 1], [[0.3333333333] * 3, [0.3333333334] * 3, [1 / 3] * 3])
    assert exact.solve().mean_in_system == pytest.approx([1, 1, 1], rel=1e-12)


NAMES = {"nodes": ["cpu", "disk"]}
SWAP = [[0, 1], [1, 0]]


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (lambda: lk.OpenNetwork([1, 0], [5, 5], [[0, 0], [0.5, 0.6]], **NAMES), "disk sums to 1.1"),
        (lambda: lk.OpenNetwork([1, 0], [5, 5], [[0, 0.1], [0, 1]], **NAMES), "never leave.*disk"),
        (lambda: lk.OpenNetwork([1, 0], [5, 5], [[0, 0], [0]], **NAMES), "disk.* has 1 entries"),
        (lambda: lk.OpenNetwork([1], [5, 5], SWAP), "arrival_rates has 1 entries.* 2 nodes"),
        (lambda: lk.OpenNetwork([0], [5], [[0]]), "all 0"),
        (lambda: lk.OpenNetwork(1, [5], [[0]]), "arrival_rates must be a list"),
        (lambda: lk.OpenNetwork([1], [5], [[math.nan]]), "node 0.*not nan"),
        (lambda: lk.OpenNetwork([1], [5], {"cpu": {}}), "no node 'cpu'.*nodes="),
        (lambda: lk.ClosedNetwork(4, [1, 2], [[0, 1], [0.9, 0]], **NAMES), "disk sums to 0.9"),
        (lambda: lk.ClosedNetwork(4, [1, 2], np.eye(2), **NAMES), "cpu.*disk.*for good"),
        (lambda: lk.ClosedNetwork(4, [1, 0], SWAP, **NAMES), "service_rates at node disk"),
        (lambda: lk.ClosedNetwork(4, [1, 2], SWAP, [1, 1.5], **NAMES), "servers at node disk"),
        (lambda: lk.ClosedNetwork(4, [1, 2], SWAP, nodes=["a", "a"]), "'a' twice"),
        (lambda: lk.ClosedNetwork(2.5, [1, 2], SWAP), "population"),
        (lambda: lk.ClosedNetwork(10**12, [1, 2], SWAP).solve(), "past the limit"),
        (lambda: lk.ClosedNetwork(4, [1] * 3000, SWAP), "limit of 2,000"),
        (lambda: lk.MulticlassNetwork([1, 1], MIXED), "no customers"),
        (lambda: lk.MulticlassNetwork([1, 1], SWAP, population=SWAP), "class 0.*must be a list"),
        (lambda: lk.MulticlassNetwork([1, 1], MIXED, population=SWAP), "node 0, class 0.*leak"),
        (lambda: lk.MulticlassNetwork([1, 1], MIXED, 1, SWAP), "never leave.*class 1"),
        (lambda: lk.MulticlassNetwork([1], {0: {0: 0.5}}, 1, [[1]]), r"must be \(node, class\)"),
        (lambda: lk.ClosedNetwork(4, [1, 2], SWAP).solve().pmf(2, 0), "no node 2"),
    ],
)
def test_bad_input_is_named(build, words):
    with pytest.raises(lk.ModelError, match=words):
        build()


@pytest.mark.parametrize("rate", [2, 1.5])
def test_an_overloaded_node_is_named(rate):
    network = lk.OpenNetwork([1, 0], [5, rate], [[0, 1], [0.5, 0]], **NAMES)
    for refused in (network.solve, lambda: network.simulate(100)):
        with pytest.raises(lk.UnstableError, match=f"load {2 / rate:.6g} .* node disk"):
            refused()
