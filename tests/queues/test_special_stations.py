"""What the stations beyond `Queue` have in common."""

import pytest
from scipy import stats

import labkit as lk

M = lk.Exponential
BUILDERS = {
    "retrial": lambda law: lk.RetrialQueue(M(mean=4), M(mean=1), M(mean=0.2), law),
    "vacations": lambda law: lk.VacationQueue(0.5, law, 0.7, law, 0.5, 2, 4),
    "M|G|1": lambda law: lk.ControlledMG1(0.5, [law, law], 2),
    "GI|M|1": lambda law: lk.ControlledGIM1([law, law], [1, 2], 2),
    "failures": lambda law: lk.UnreliableMG1(0.5, [law, law], 2, law, law, 0.1, law),
}


@pytest.mark.parametrize("build", BUILDERS.values(), ids=BUILDERS)
def test_a_scipy_law_serves_as_any_other(build):
    theirs, ours = build(stats.uniform(0.5, 1)), build(lk.Uniform(0.5, 1.5))
    assert theirs.solve().mean_sojourn == pytest.approx(ours.solve().mean_sojourn)
    assert theirs.with_load(0.3).load == pytest.approx(0.3)


def test_a_scipy_law_may_shape_the_arrivals():
    model = lk.ControlledMG1(1, [M(mean=0.5)], (), arrival_shape=stats.uniform(0.5, 1))
    assert model.arrival_shape.cv == pytest.approx(12**-0.5)
