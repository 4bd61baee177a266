import math
import time

import numpy as np
import pytest

import labkit as lk
from labkit import progress

DESK = lk.kendall("M|M|1", arrival_rate=0.5, service_rate=1)
MACHINE = lk.kendall("M|D|1", arrival_rate=0.5, service_rate=1)
HUGE = lk.Queue(lk.Deterministic(1 / 2_900), lk.Exponential(rate=1), servers=3_000)


def test_a_point_with_no_exact_method_leaves_the_others():
    with pytest.warns(RuntimeWarning, match=r"servers = 2, 3\. .*simulate") as caught:
        table = lk.sweep(MACHINE, servers=[1, 2, 3])
    assert len(caught) == 1
    assert table.mean_wait[1] == pytest.approx(0.5)
    assert table.loc[[2, 3]].isna().all(axis=None)
    with pytest.raises(lk.NoExactSolution):
        lk.sweep(MACHINE, servers=[2, 3])


def test_a_missing_measure_leaves_the_others():
    with pytest.warns(RuntimeWarning, match="limit"):
        table = lk.sweep(HUGE, ["variance_in_system", "utilization"], load=[0.9])
    assert math.isnan(table.variance_in_system[0.9])
    assert table.utilization[0.9] == pytest.approx(0.9)
    for shown in repr(HUGE.solve()), HUGE.solve()._repr_html_():
        assert shown.count("not known") == shown.count("limit") == 1
        assert "0.966667" in shown


def test_an_impossible_value_is_still_refused():
    with pytest.raises(lk.ModelError, match="servers"):
        lk.sweep(DESK, servers=[1, 0])


def test_functions_and_vectors_are_measures_too():
    loads = np.array([0.3, 0.6])
    table = lk.sweep(DESK, ("wait_cdf", 2), load=loads)
    assert table["wait_cdf(2)"].tolist() == pytest.approx(1 - loads * np.exp(-2 * (1 - loads)))
    shares = lk.sweep(lk.UnreliableLossQueue(1, 1, 1, 1), "state_probabilities", load=[1])
    assert shares.iloc[0].to_dict() == {
        f"state_probabilities[{state}]": share for state, share in enumerate([0.5, 0.25, 0.25])
    }

    def cost(solution):
        return 3 * solution.mean_in_system

    own = lk.sweep(DESK, [cost, lambda solution: solution.pmf(0)], load=[0.75])
    assert own.iloc[0].to_dict() == pytest.approx({"cost": 9, "measure 1": 0.25})
    with pytest.raises(lk.ModelError, match=r'\("wait_cdf", t\)'):
        lk.sweep(DESK, "wait_cdf", load=loads)


def test_only_a_long_loop_shows_a_bar_and_only_one(monkeypatch):
    opened = []

    class Bar:
        def __init__(self, initial, unit, **_):
            self.n, self.unit, self.closed = initial, unit, False
            opened.append(self)

        def update(self, size):
            self.n += size

        def close(self):
            self.closed = True

    monkeypatch.setattr("tqdm.tqdm", Bar)
    clock = iter(range(1_000))
    monkeypatch.setattr(time, "monotonic", lambda: next(clock))
    assert list(progress.progress(range(1), "steps")) == [0] and not opened
    with pytest.raises(KeyboardInterrupt):
        for step in progress.progress(range(9), "outer steps"):
            if step > 3:
                assert list(progress.progress(range(5), "inner steps")) == [0, 1, 2, 3, 4]
            if step == 7:
                raise KeyboardInterrupt
    assert [(bar.unit, bar.n, bar.closed) for bar in opened] == [(" outer steps", 7, True)]
