"""Each lab's case, and the checks of whole simulators."""

import re
from collections import Counter

import nbformat
import numpy as np
import pytest

import labkit as lk
from labkit.workbook.checking.trials import try_on
from labkit.workbook.notebooks import find_lab
from labkit.workbook.tasks import lab_names, tasks_of
from tools.mutants import worked_answer

LABS = lab_names()[1:]
SIMULATORS = {t.key: t for lab in LABS for t in tasks_of(lab).values() if t.is_random}


@pytest.mark.parametrize("name", LABS)
def test_the_case_tells_every_given_and_is_on_the_core_route(name):
    lab = lk.Lab(name, 5)
    case = lab.tasks["case"]
    assert set(re.findall(r"\{(\w+)", case.story)) == set(case.worked)
    assert lab.story().data != lk.Lab(name, 6).story().data
    assert (case.core, case.allows_solvers, case.edition) == (True, True, 2)
    cells = nbformat.read(find_lab(name), as_version=4).cells
    (at,) = [at for at, cell in enumerate(cells) if '@lab.task("case")' in cell.source]
    assert any("lab.story()" in cell.source for cell in cells[:at])
    own = [cell for cell in cells[at + 1 :] if cell.source.count("\n### END SOLUTION")]
    assert any("image/png" in output.get("data", {}) for cell in own for output in cell.outputs)


@pytest.mark.parametrize("name", LABS)
def test_no_decision_suits_most_of_the_class(name, request):
    case = tasks_of(name)["case"]
    variants = 1000 if request.config.getoption("--all-variants") else 150
    answer, _ = worked_answer(case)
    decisions = Counter()
    for variant in range(variants):
        trial = try_on(case, answer, case.givens(variant))
        assert trial.passed, variant
        decisions[trial.expected.flat[0].item()] += 1
    print(name, {f"{d:g}": f"{n / variants:.0%}" for d, n in sorted(decisions.items())})
    assert all(decision.is_integer() for decision in decisions)
    assert max(decisions.values()) <= 0.7 * variants


@pytest.mark.slow
@pytest.mark.parametrize("task", SIMULATORS.values(), ids=list(SIMULATORS))
def test_a_right_simulator_is_far_inside_the_tolerance(task):
    answer, _ = worked_answer(task)
    for inputs in [*map(task.givens, range(3)), *task.shared_inputs()]:
        trials = [try_on(task, answer, inputs | {"rng": seed}) for seed in range(60)]
        errors = np.array([trial.found / trial.expected - 1 for trial in trials])
        assert (abs(errors.mean(axis=0)) + 6 * errors.std(axis=0) < task.tolerance).all(), inputs
