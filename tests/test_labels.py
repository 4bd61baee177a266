import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import labkit as lk

P = np.array([[0.1, 0.6, 0.3], [0.5, 0.2, 0.3], [0.7, 0.3, 0.0]])
LAW, RATES = np.array([0.5, 0.2, 0.3]), np.array([4.0, 5.0, 7.0])
LAWS = [lk.Exponential(rate=rate) for rate in RATES]
ABC = ["a", "b", "c"]


def results(names, vector, matrix):
    """Use every model that takes a labelled argument. The leading one keeps its order."""
    lead = (lambda values: pd.Series(values, names)) if names else list
    chain = lk.DiscreteChain(matrix(P), names)
    flow = lk.ContinuousChain(matrix(P - np.eye(3)), names)
    line = lk.OpenNetwork(vector(LAW), lead(RATES), matrix(P / 2), vector([1, 2, 3]))
    ring = lk.ClosedNetwork(3, lead(RATES), matrix(P), vector([1, 2, 3]))
    slow = lk.ControlledMG1(vector(LAW), lead(LAWS), [1, 2]).with_load(0.5)
    fast = lk.ControlledGIM1(lead(LAWS), vector(3 * RATES[::-1]), [1, 2]).with_load(0.5)
    frail = lk.UnreliableMG1(1, lead(LAWS), [1, 2], LAWS[0], LAWS[1], vector(LAW), vector(LAWS))
    return np.hstack(
        [
            chain.transient(2, vector(LAW)),
            flow.transient(0.5, vector(LAW)),
            line.solve().mean_in_system,
            ring.transient(0.1, vector([2, 1, 0])).mean_in_system[0],
            lk.PhaseType(vector(LAW), matrix(P / 2 - np.diag(RATES))).moment(2),
            lk.HyperExponential(vector(LAW), vector(RATES)).moment(2),
            lk.HyperErlang(vector(LAW), vector([1, 2, 3]), vector(RATES)).moment(2),
            lk.MarkovModulated(matrix(P), vector(LAWS)).autocorrelation(1),
            [model.solve().cost(1, vector(RATES)) for model in (slow, fast, frail)],
            slow.single_mode_costs(1, vector(RATES)),
            lk.ratio_estimate(vector(LAW), vector(RATES)).high,
            lk.replay(lead([0, 1, 2]), vector(RATES)).departure,
            lk.shape_traffic(lead([5, 0, 3]), vector([0, 1, 2]), 1).sent,
        ]
    )


@pytest.fixture(scope="module")
def plain():
    return results(None, list, np.array)


@settings(max_examples=20)
@given(
    st.sampled_from([ABC, [0, 1, 2], [2, 0, 1], [1, 2, 3], [(0, 1), (1, 0), (1, 1)]]),
    st.integers(0, 1000),
)
def test_permuting_labelled_inputs_changes_no_result(plain, names, seed):
    order = np.random.default_rng(seed).permutation

    def vector(values):
        return pd.Series(values, names).iloc[order(3)]

    def matrix(values):
        return pd.DataFrame(values, names, names).iloc[order(3), order(3)]

    assert_allclose(results(names, vector, matrix), plain, rtol=1e-9)


@settings(max_examples=10)
@given(st.integers(0, 1000), st.booleans())
def test_permuting_nodes_and_classes_changes_no_result(seed, stacked):
    rng = np.random.default_rng(seed)
    routing, arrivals = rng.random((6, 6)) / 12, rng.random((3, 2)) / 2
    plain = lk.MulticlassNetwork(RATES, routing.reshape(3, 2, 3, 2), arrival_rates=arrivals)
    pairs = pd.MultiIndex.from_product([ABC, ["x", "y"]])
    routing = pd.DataFrame(routing, pairs, pairs).iloc[rng.permutation(6), rng.permutation(6)]
    arrivals = pd.DataFrame(arrivals, ABC, ["x", "y"]).iloc[rng.permutation(3), rng.permutation(2)]
    arrivals = arrivals.stack() if stacked else arrivals
    named = lk.MulticlassNetwork(pd.Series(RATES, ABC), routing, arrival_rates=arrivals)
    found = pd.DataFrame(named.solve().mean_in_system, named.nodes, named.classes)
    assert_allclose(found.loc[ABC, ["x", "y"]], plain.solve().mean_in_system)


def test_labels_name_the_states_and_positions_still_work():
    chain = lk.DiscreteChain(pd.DataFrame(P, ABC, ABC)[["c", "a", "b"]])
    expected = lk.DiscreteChain(P).mean_hitting_time(0, 2)
    assert chain.states == ABC
    for target in ("c", 2, pd.Index(["c"]), pd.Series({"c": True, "a": False})):
        assert chain.mean_hitting_time(0, target) == pytest.approx(expected)


def test_labels_name_the_nodes_and_classes():
    table = pd.DataFrame(P, ABC, ABC)[["c", "a", "b"]]
    assert lk.ClosedNetwork(2, RATES, table) == lk.ClosedNetwork(2, RATES, P, nodes=ABC)
    arrivals = pd.DataFrame({"x": LAW, "y": LAW / 2}, ABC)
    network = lk.MulticlassNetwork(RATES, np.zeros((3, 2, 3, 2)), arrival_rates=arrivals)
    assert (network.nodes, network.classes) == (tuple(ABC), ("x", "y"))


def test_keys_of_a_mapping_mean_the_whole_number_labels():
    network = lk.OpenNetwork({1: 1}, pd.Series({2: 2, 1: 3}), {1: {2: 1}, 2: {1: 0.25}})
    assert_allclose(network.solve().mean_in_system, [2, 0.8])
    assert_allclose(network.transient(0, {1: 4}).mean_in_system, [[0, 4]])


@pytest.mark.parametrize(
    "table",
    [
        pd.DataFrame(P),
        pd.DataFrame(P, ABC).iloc[::-1, ::-1].set_axis(range(3), axis=1),
        pd.DataFrame(P, columns=ABC).iloc[::-1, ::-1].reset_index(drop=True),
        pd.DataFrame(P, list("xyz"), list("xyz"))[list("zxy")],
        pd.DataFrame(P, [1, 2, 3], list("123"))[list("312")],
    ],
)
def test_foreign_or_absent_labels_are_read_by_position(table):
    assert_allclose(lk.DiscreteChain(table, ABC).matrix, P)


def test_rows_may_be_series():
    rows = [
        pd.Series(row, ABC).iloc[order]
        for row, order in zip(P, [[0, 1, 2], [2, 0, 1], [1, 0, 2]], strict=True)
    ]
    assert_allclose(lk.DiscreteChain(rows).matrix, P)
    assert_allclose(lk.ClosedNetwork(1, RATES, rows).routing, P)


def test_a_chain_reads_its_own_table():
    chain = lk.DiscreteChain(P, [-1, 0, (1, 2)])
    assert_allclose(lk.DiscreteChain(chain.table().iloc[::-1], chain.states).matrix, P)


def test_a_label_left_out_is_zero_where_it_may_be():
    only_b = pd.Series({"b": 1})
    assert_allclose(lk.DiscreteChain(P, ABC).transient(1, only_b), P[1])
    assert lk.HyperExponential(only_b, pd.Series(RATES, ABC)).mean == 0.2
    counted = pd.crosstab(pd.Series(list("abc")), pd.Series(list("bcb")), normalize="index")
    assert_allclose(lk.DiscreteChain(counted).stationary(), [0, 0.5, 0.5])
    network = lk.OpenNetwork(only_b, pd.Series(RATES, ABC), pd.DataFrame({"c": {"b": 0.5}}))
    assert_allclose(network.solve().throughput, [0, 1, 0.5])


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: lk.DiscreteChain(pd.DataFrame(P, ABC, list("abd"))), "matrix has the unknown"),
        (lambda: lk.DiscreteChain(pd.DataFrame(P, [0, 1, 2], [1, 2, 3])), "unknown label"),
        (lambda: lk.DiscreteChain(P, ABC).transient(1, pd.Series(LAW, list("aab"))), "twice"),
        (lambda: lk.HyperErlang(LAW, pd.Series({"a": 1}), pd.Series(RATES, ABC)), "lacks"),
        (lambda: lk.ClosedNetwork(1, RATES, P, pd.Series({"a": 2}), ABC), "servers lacks"),
        (lambda: lk.ratio_estimate(pd.Series(LAW, ABC), pd.Series(LAW, list("bcd"))), "alpha"),
        (lambda: lk.OpenNetwork(pd.Series([1, 0]), RATES, P / 2), "2 entries"),
        (lambda: lk.DiscreteChain(pd.DataFrame(np.full((3, 2), 0.5))), "square"),
        (lambda: lk.ControlledMG1({1: 0.5, 2: 0.5}, LAWS[:2], 1), "list or a Series"),
        (lambda: lk.Queue(*LAWS[:2], batch=pd.Series([0.5, 0.5], [2, 2])), "twice"),
    ],
)
def test_a_partial_match_is_refused(call, words):
    with pytest.raises(lk.LabkitError, match=words):
        call()


def test_a_series_is_a_batch_law():
    batch = pd.Series([3, 3, 3, 1]).value_counts(normalize=True)
    assert lk.Queue(*LAWS[:2], batch=batch) == lk.Queue(*LAWS[:2], batch={1: 0.25, 3: 0.75})


def test_copies_and_runs_keep_the_names_of_modes():
    model = lk.ControlledMG1(pd.Series(RATES / 2, ABC), LAWS, [0, 1])
    model = pickle.loads(pickle.dumps(model)).with_thresholds([1, 2])
    run, costs = model.simulate(cycles=200, seed=1), pd.Series(RATES, ABC).iloc[::-1]
    assert run.estimate("cost", 1, costs) == run.estimate("cost", 1, RATES)
    assert model.search(1, costs, 3).cost == model.search(1, RATES, 3).cost


def test_plain_arguments_load_no_pandas():
    code = "lk.DiscreteChain([[1]]); lk.OpenNetwork([1], [2], [[0]]); lk.PhaseType([1], [[-1]])"
    code = f"import sys, labkit as lk; {code}; assert 'pandas' not in sys.modules"
    subprocess.run([sys.executable, "-c", code], check=True)
