"""The recursion for workloads and the event loop give the same cycles."""

import numpy as np
import pytest

import labkit as lk
from labkit.simulation import columns
from labkit.simulation.cycles import gather

M, D = lk.Exponential, lk.Deterministic


def rows_of(queue, probe, state=None):
    steps = queue.simulator(50_000, state).stream(1, probe)
    return gather((rows for rows, _ in steps), None)[0]


@pytest.mark.parametrize(
    ("queue", "state"),
    [
        (lk.Queue(M(rate=0.9), M(rate=1)), 0),
        (lk.Queue(M(rate=3.2), M(rate=1), 4), 3),
        (lk.Queue(M(rate=25), M(rate=1), 32), 25),
        (lk.Queue(D(1), M(mean=1.5), 2), 1),
        (lk.Queue(M(rate=0.5), D(1), 3, batch={1: 0.5, 4: 0.5}), 2),
        (lk.Queue(M(rate=1), lk.Empirical([0, 0, 2]), 2, batch={2: 1}), 0),
        (lk.Queue(M(mean=1e30), M(mean=1e-9), 2), 0),
    ],
    ids=repr,
)
def test_every_sum_agrees_with_the_event_loop(queue, state):
    quick, full = rows_of(queue, None, state), rows_of(queue, columns.PLAIN, state)
    assert np.isnan(quick[:, columns.SQUARE_AREA]).all()
    quick[:, columns.SQUARE_AREA] = full[:, columns.SQUARE_AREA]
    np.testing.assert_allclose(quick, full, rtol=1e-8, equal_nan=False)


def test_the_event_loop_takes_what_the_workloads_cannot_tell():
    with_ties = lk.Queue(lk.Empirical([0.1, 0.3]), D(0.1))
    with_a_line_at_the_cut = lk.Queue(M(rate=1.8), M(rate=1), 2)
    assert np.isfinite(rows_of(with_ties, None)).all()
    assert np.isfinite(rows_of(with_a_line_at_the_cut, None, state=2)).all()
