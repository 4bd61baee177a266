"""What every task must offer a student who is wrong."""

import ast
import warnings

import numpy as np
import pytest

from labkit.workbook.checking.check import run_check
from labkit.workbook.checking.trials import try_on
from labkit.workbook.task import Arrows
from labkit.workbook.tasks import lab_names, tasks_of
from tools import mutants

TASKS = {task.key: task for lab in lab_names() for task in tasks_of(lab).values()}

pytestmark = pytest.mark.parametrize("task", TASKS.values(), ids=list(TASKS))


def test_every_number_has_a_name_of_its_own(task):
    assert task.outputs != "the result"
    for inputs in task.inputs(1):
        result = task.right_result(inputs)
        entries = [output.entries(inputs, result) for output in task.named_outputs]
        names = [name for entry in entries for name, _ in entry.values()]
        size = len(result) if isinstance(task.outputs, Arrows) else result.size
        assert len(names) == size
        assert not [name for name in names if " at [" in name]


def test_the_examples_are_inputs_of_the_task(task):
    examples = [inputs for edition in task.examples.values() for inputs in edition.values()]
    assert examples
    assert all(inputs.keys() == task.worked.keys() for inputs in examples)
    assert not any(np.isnan(task.right_result(inputs)).any() for inputs in examples)


def test_an_array_is_of_one_kind_on_every_input(task):
    inputs = [task.arguments(given) for variant in range(40) for given in task.inputs(variant)]
    for name in task.worked:
        arrays = [given[name] for given in inputs if isinstance(given[name], np.ndarray)]
        assert len({array.dtype for array in arrays if np.isfinite(array).all()}) <= 1, name


def test_renamed_parameters_get_their_arguments_in_the_order_of_the_notebook(task):
    _, node = mutants.worked_answer(task)
    names = [argument.arg for argument in node.args.args]
    is_rule = "transition_rule" in ast.unparse(node.decorator_list)
    assert tuple(names[is_rule:]) == task.parameters


def test_each_slip_fails_in_every_variant_and_gets_its_own_cause(task):
    assert len(task.slips) >= 2
    for words, slip in task.slips.items():
        with warnings.catch_warnings(action="ignore"):
            assert not all(try_on(task, slip, given).passed for given in task.shared_inputs()), (
                words
            )
            assert run_check(task, 7, slip, seconds=60).cause == words


def test_the_worked_answer_gets_no_remark(task):
    check = run_check(task, 7, mutants.worked_answer(task)[0], seconds=60)
    assert check.verdict == "right"
    assert "Note" not in dict(check.remarks)


def test_a_mutant_of_the_worked_answer_gets_one_verdict_in_all_variants(task, request):
    if task.is_random:
        pytest.skip("a mutant with a small bias passes by chance; its slips are tested instead")
    thorough = request.config.getoption("--all-variants")
    outcome = mutants.study(task, *((200, None) if thorough else (12, 15)))
    assert outcome.unfair == []
    assert len(outcome.survivors) < outcome.tried or not outcome.tried
