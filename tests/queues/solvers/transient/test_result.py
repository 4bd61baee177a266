import subprocess
import sys

import numpy as np
import pytest
from scipy.linalg import expm

import labkit as lk
from labkit.queues.solvers.transient.result import TransientSolution

TIMES = np.linspace(6, 0, 25)
QUEUE = lk.kendall("M|M|2", arrival_rate=1.5, service_rate=1)
UNRELIABLE = lk.UnreliableLossQueue(2, 3, 1, 0.5)
# Each model with its start, and the node that its pmf takes.
MODELS = pytest.mark.parametrize(
    ("model", "start", "node"),
    [
        (QUEUE, 1, ()),
        (UNRELIABLE, 1, ()),
        (lk.TimeVaryingQueue(lambda t: 1 + (t > 2), 1, 2), 1, ()),
        (lk.OpenNetwork([1.5], [1], [[0]], servers=2), [1], (0,)),
        (lk.ClosedNetwork(3, [1, 2], [[0, 1], [1, 0]]), [1, 2], (0,)),
    ],
)


@MODELS
def test_every_model_gives_the_same_kind_of_result(model, start, node):
    found, k = model.transient(TIMES, start), np.arange(-1, 200)
    assert isinstance(found, TransientSolution)
    assert (found.times == TIMES).all() and 0 <= found.truncation_error < 1e-7
    means = found.mean_in_system[(..., *node)]
    assert means[-1] == pytest.approx(1)
    assert found.pmf(*node, k) @ k == pytest.approx(means)
    assert found.pmf(*node, k).sum(axis=1) == pytest.approx(np.ones(len(TIMES)))
    assert (found.pmf(*node, 1) == found.pmf(*node, k)[:, 2]).all()

    table = found.table()
    assert table.index.name == "time" and (table.index == TIMES).all()
    assert (table.iloc[:, 0] == means).all()
    assert (found.table("mean_in_queue").iloc[:, 0] == found.mean_in_queue[(..., *node)]).all()
    title, header, *rows = repr(found).splitlines()
    assert found.method in title and header.startswith("time") and len(rows) == 11


@MODELS
def test_one_time_no_time_and_an_unknown_measure(model, start, node):
    one, listed = model.transient(2, start), model.transient([2], start)
    assert one.table().equals(listed.table()) and repr(one) == repr(listed)
    assert (np.ravel(one.pmf(*node, [0, 1])) == listed.pmf(*node, [0, 1])[0]).all()
    with pytest.raises(lk.ModelError, match="times must be a list of numbers"):
        model.transient([], start)
    with pytest.raises(lk.ModelError, match=r"no measure.*mean_in_system"):
        one.table("length")


def test_three_solvers_agree_on_one_queue():
    expected = QUEUE.transient(TIMES, 4).table().to_numpy()
    varying = lk.TimeVaryingQueue(1.5, 1, 2).transient(TIMES, 4)
    network = lk.OpenNetwork([1.5], [1], [[0]], servers=2).transient(TIMES, [4])
    assert varying.table().to_numpy() == pytest.approx(expected, abs=1e-9)
    assert network.mean_in_queue[:, 0] == pytest.approx(expected[:, 1], abs=1e-7)
    waits = varying.table("mean_virtual_wait").to_numpy()
    assert waits == pytest.approx(network.mean_virtual_wait, abs=1e-7)


@pytest.mark.parametrize("start", [0, 1])
def test_the_unreliable_server_against_the_matrix_exponential(start):
    generator = np.array([[-2, 2, 0], [3, -4, 1], [0.5, 0, -0.5]])
    early, late = UNRELIABLE.transient([0.7, 500], start).state_probabilities
    assert early == pytest.approx(expm(0.7 * generator)[start], rel=1e-12)
    assert late == pytest.approx(UNRELIABLE.solve().state_probabilities, rel=1e-12)
    with pytest.raises(lk.ModelError, match="at most 1"):
        UNRELIABLE.transient(1, 2)


def test_a_model_without_the_method_says_what_to_use():
    with pytest.raises(lk.NoExactSolution, match=r"ControlledMG1.*simulate\(\)"):
        lk.ControlledMG1(0.5, [lk.Exponential(mean=1)] * 2, [3]).transient([1])
    with pytest.raises(lk.NoExactSolution, match=r"transient\(times\).*at\(t\)"):
        lk.TimeVaryingQueue(1, 2).solve()


def test_constant_rates_need_no_compiler():
    program = (
        "import sys, labkit as lk\n"
        "lk.kendall('M|M|1', arrival_rate=1, service_rate=2).transient([1])\n"
        "assert 'numba' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", program], check=True)
