"""A run shows what it has, whatever the exact solution or its own cycles lack."""

import pytest

import labkit as lk
from labkit.measures import MEASURES

M, D = lk.Exponential, lk.Deterministic
DESK = lk.Queue(M(rate=0.8), M(rate=1))


def row_of(run, measure):
    return next(line for line in repr(run).splitlines() if line.startswith(measure)).split()


@pytest.mark.parametrize(
    ("model", "measure"),
    [
        (lk.VacationQueue(0.6, D(1), 0.7, D(2), 0.5, 2, 4), ("wait_cdf", 3)),
        (lk.ControlledMG1(1, [D(1.3), D(0.5)], 3), ("wait_cdf", 3)),
        (
            lk.RetrialQueue(M(rate=0.2), M(rate=0.8), M(rate=6), D(0.8), {2: 1}),
            ("first_try_probability",),
        ),
    ],
    ids=["vacations", "control", "retrials"],
)
def test_a_comparison_leaves_out_an_exact_value_that_does_not_exist(model, measure):
    run = model.simulate(cycles=200, seed=1)
    table = run.compare(*measure)
    assert list(table) == ["value", "low", "high"]
    assert table.value["classical"] == run.estimate(*measure).value
    assert "exact" in run.compare("mean_wait")


def test_a_run_is_shown_when_one_exact_measure_is_past_the_limits():
    run = lk.Queue(D(1), M(mean=2_700), servers=3_000).simulate(customers=200_000, seed=1)
    assert row_of(run, "variance_in_system")[-1] == "–"
    assert row_of(run, "mean_in_system")[-1] == "2700"


def test_a_run_is_shown_when_a_measure_was_never_observed():
    run = lk.VacationQueue(0.6, D(1), 1e-12, D(2), 0.5, 2, 4).simulate(cycles=50, seed=1)
    assert row_of(run, "mean_fast_cycles")[1:5] == ["–", "too", "few", "cycles"]


def test_the_table_holds_numbers():
    run = DESK.simulate(cycles=50, seed=1)
    table, wait = run.table(), run.estimate("mean_wait")
    assert list(table) == ["value", "low", "high", "exact", "note"]
    assert list(table.index) == list(MEASURES)
    assert list(table.dtypes[:4]) == [float] * 4
    row = [wait.value, wait.low, wait.high, pytest.approx(4), wait.note]
    assert table.loc["mean_wait"].tolist() == row


def test_the_table_has_nan_for_what_is_not_known():
    unstable = DESK.with_load(2).simulate(customers=1_000, seed=1).table()
    assert unstable.exact.dtype == float and unstable.exact.isna().all()
    run = lk.VacationQueue(0.6, D(1), 1e-12, D(2), 0.5, 2, 4).simulate(cycles=50, seed=1)
    row = run.table().loc["mean_fast_cycles"]
    assert row[:3].isna().all() and row.note == "too few cycles"


def test_slips_in_the_arguments_are_named():
    with pytest.raises(lk.ModelError, match=r'estimate\("wait_cdf", 2\)'):
        DESK.simulate(cycles=50, seed=1).estimate("wait_cdf", [1, 2])
    with pytest.raises(lk.LabkitError, match=r"cycles=\[50\]"):
        lk.coverage_table(DESK, "mean_wait", cycles=50, replications=5)
    with pytest.raises(lk.LabkitError, match=r"confidences=\[0.9\]"):
        lk.coverage_table(DESK, "mean_wait", cycles=[50], replications=5, confidences=0.9)
    with pytest.raises(lk.LabkitError, match="such as a Queue"):
        lk.coverage(DESK.solve(), "mean_wait", cycles=50, replications=5)
