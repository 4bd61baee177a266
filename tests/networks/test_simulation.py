import math

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

import labkit as lk
from labkit.simulation import cycles
from labkit.simulation.models.network.parameters import VISIT_MEASURES

OPEN = lk.OpenNetwork(
    [1, 0.5, 0], [1.5, 2.5, 0.8], [[0.1, 0.5, 0.2], [0.2, 0, 0.4], [0.3, 0, 0]], [2, 1, 3]
)
TWO_CHAINS = lk.MulticlassNetwork(
    [2, 0.6],
    [[[[0, 0], [1, 0]], [[0, 0.6], [0, 0.4]]], [[[1, 0], [0, 0]], [[0, 1], [0, 0]]]],
    servers=[1, 2],
    population=[[3, 0], [0, 2]],
)


def random_network(seed):
    """Return an open, a closed, an open multiclass or a mixed network, by turns."""
    rng = np.random.default_rng(seed)
    count, kind = rng.integers(2, 5), seed % 4
    rates, servers = rng.uniform(0.5, 2, count), [1, *rng.choice([1, 2, 3, math.inf], count - 1)]
    if kind == 0:
        routing = 0.7 * rng.dirichlet([1] * count, count)
        return lk.OpenNetwork(rng.random(count), rates, routing, servers).with_load(0.7)
    if kind == 1:
        return lk.ClosedNetwork(7, rates, rng.dirichlet([1] * count, count), servers)
    routing, (arrivals, placed) = np.zeros((count, 4, count, 4)), np.zeros((2, count, 4))
    for classes, stays in [(slice(0, 2), 0.6), (slice(2, 4), 1)]:
        routing[:, classes, :, classes] = stays * rng.dirichlet(
            [2] * 2 * count, (count, 2)
        ).reshape(count, 2, count, 2)
    arrivals[0, :2], placed[0, 2] = [1, 2], 3 * (kind == 3)
    return lk.MulticlassNetwork(rates, routing, servers, arrivals, placed).with_load(0.5)


# A wait or a queue may be near 0, so its error is compared with the measure that it is part of.
WHOLE = {
    "mean_wait": "mean_sojourn",
    "mean_in_queue": "mean_in_system",
    "network_wait": "network_sojourn",
    "network_in_queue": "network_in_system",
}


def covers(run, exact, measure, *index):
    """Whether the interval holds the exact value, and is narrow beside it.

    In M|M|1 at load 0.7, the mean of n sojourn times has a relative variance of about 40/n.
    With 40,000 visits to a node, an interval of ±4.4 standard errors has a width under 0.3.
    """
    found = run.estimate(measure, *index, confidence=0.99999)
    value = exact.value_of(measure, *index)
    if math.isnan(value):
        return math.isnan(found.value)
    scale = exact.value_of(WHOLE.get(measure, measure), *index)
    if measure == "pmf":  # the error of a small probability falls as its square root
        scale = math.sqrt(value)
    holds = found.low <= value <= found.high or (value < 1e-4 and found.value < 1e-3)
    return holds and found.high - found.low <= 0.3 * scale


@pytest.mark.parametrize("seed", range(12))
def test_every_measure_agrees_with_the_exact_one(seed):
    network = random_network(seed)
    run, exact = network.simulate(events=400_000, seed=seed), network.solve()
    asked = [(m, *place) for m in VISIT_MEASURES for place in np.ndindex(exact.throughput.shape)]
    asked += [("utilization", 0), ("utilization", 1), ("pmf", 0, 1), ("mean_wait", 0)]
    if seed % 4 != 1:
        entries = [(0,), (1,), (2,)] * (seed % 4 > 1)
        asked += [("network_in_system",), ("network_in_queue",)]
        asked += [(m, *r) for m in ("network_sojourn", "network_wait") for r in [(), *entries]]
    assert [one for one in asked if not covers(run, exact, *one)] == []
    found = run.estimate("mean_sojourn", 0)
    assert found.high - found.low < 0.15 * found.value


def test_node_by_node_agrees_too():
    run, exact = OPEN.node_by_node().simulate(30_000, seed=1), OPEN.solve()
    asked = [(f"network_{name}",) for name in ("in_system", "in_queue", "sojourn", "wait")]
    assert all(covers(run, exact, *one) for one in [*asked, ("mean_wait", 1), ("pmf", 2, 3)])


@pytest.mark.parametrize(
    ("model", "measure"),
    [
        (OPEN, ("network_sojourn",)),
        (OPEN.node_by_node(), ("network_sojourn",)),
        (TWO_CHAINS, ("mean_wait", 1, 1)),
        (TWO_CHAINS, ("mean_in_system", 0, 0)),
    ],
)
def test_intervals_keep_their_promise(model, measure):
    share = lk.coverage(model, *measure, cycles=1000, replications=200, seed=1).value
    assert 0.89 <= share < 0.995


def test_cycles_have_the_length_that_the_product_form_predicts():
    """An empty network is left at the arrival rate, so a cycle lasts 1/(γ · P(empty))."""
    run, exact = OPEN.simulate(20_000, seed=1, regeneration_state=[0, 0, 0]), OPEN.solve()
    lengths = run.cycle_sums("network_in_system")[1]
    expected = 1 / 1.5 / math.prod(exact.pmf(node, 0) for node in range(3))
    assert lengths.mean() == pytest.approx(expected, abs=4 * lengths.std() / 20_000**0.5)
    assert lengths.mean() == pytest.approx(expected, rel=0.06)  # 4 standard errors at cv = 2


def test_the_order_in_a_line_is_part_of_the_state():
    """With everyone at node 0, its ten orders are equally likely, and each is left at rate 2."""
    run = TWO_CHAINS.simulate(20_000, seed=1, regeneration_state=[[3, 2], [0, 0]])
    exact = TWO_CHAINS.solve()
    expected = 1 / (exact.pmf(0, 5) / math.comb(5, 2) * 2)
    lengths = run.cycle_sums("throughput", 0)[1]
    assert lengths.mean() == pytest.approx(expected, abs=4 * lengths.std() / 20_000**0.5)
    assert lengths.mean() == pytest.approx(expected, rel=0.06)  # 4 standard errors at cv = 2


def test_waits_are_observed_and_not_derived():
    """With customers carried over the cuts, the observed sums differ from the areas."""
    run = lk.ClosedNetwork(30, [1, 1.2], [[0, 1], [1, 0]]).simulate(20_000, seed=1)
    waited, area = (run.cycle_sums(name, 0)[0].sum() for name in ("mean_wait", "mean_in_queue"))
    assert 1e-9 < abs(waited / area - 1) < 0.01
    assert "batch means" in run.estimate("mean_wait", 0).note


def test_a_large_network_falls_back_on_batch_means():
    line = lk.OpenNetwork(np.eye(50)[0], [1.5] * 50, np.eye(50, k=1))
    for run in (line.simulate(events=1_000_000, seed=1), line.simulate(300, seed=1)):
        assert not run.regeneration.exact
        assert covers(run, line.solve(), "network_sojourn")


def test_an_overloaded_node_grows_at_its_excess_rate():
    run = lk.OpenNetwork([2], [1], [[0]]).simulate(events=300_000, seed=1)
    assert "no stationary regime" in run.regeneration.description
    assert run.estimate("throughput", 0).value == pytest.approx(1, rel=0.02)
    assert run.estimate("mean_in_system", 0).value == pytest.approx(100_000 / 2, rel=0.06)


def test_a_seed_fixes_the_run_and_a_probe_does_not_move_it():
    first, second = (TWO_CHAINS.simulate(events=50_000, seed=7) for _ in range(2))
    assert first.estimate("mean_wait", 0, 1) == second.estimate("mean_wait", 0, 1)
    mean = sum(k * first.estimate("pmf", 0, k).value for k in range(6))
    assert mean == pytest.approx(first.estimate("mean_in_system", 0).value, rel=1e-10)


def test_wide_rows_are_added_up_sooner(monkeypatch):
    monkeypatch.setattr(cycles, "MAX_CELLS", 70)
    table, count = cycles.gather([np.ones((25, 10))] * 4, None)
    assert (count, table.sum()) == (100, 1000)
    assert table.size <= 70


@pytest.mark.parametrize(
    ("ask", "words"),
    [
        (lambda: OPEN.simulate(), "cycles and events"),
        (lambda: OPEN.simulate(events=0), "events must be"),
        (lambda: OPEN.simulate(10).estimate("mean_wait"), r'"mean_wait", node'),
        (lambda: OPEN.simulate(10).estimate("mean_wait", 3), "no node 3"),
        (lambda: OPEN.simulate(10, regeneration_state=[90, 0, 0]), "less than once"),
        (lambda: TWO_CHAINS.simulate(10).estimate("network_wait"), "no measure"),
        (lambda: TWO_CHAINS.simulate(10, regeneration_state=[[1, 2], [0, 0]]), "places 1 closed"),
        (lambda: lk.ClosedNetwork(10**9, [1], [[1]]).simulate(10), "past the limit"),
    ],
)
def test_bad_input_is_named(ask, words):
    with pytest.raises(lk.ModelError, match=words):
        ask()


@pytest.mark.parametrize(
    "network", [*map(random_network, range(4)), OPEN.with_load(1.4), TWO_CHAINS]
)
def test_the_drawing_marks_the_bottleneck(network):
    ax = Figure(figsize=(9, 4)).add_subplot()
    network.draw(ax)
    FigureCanvasAgg(ax.figure).draw()
    words = [text.get_text() for text in ax.texts]
    marked = [w.startswith(("bottleneck", "overloaded")) for w in words].index(True)
    names = [w for w in words[:marked] if w.startswith("node")]
    assert names[-1] == f"node {network.bottleneck}"
