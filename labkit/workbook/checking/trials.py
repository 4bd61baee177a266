"""Calling a student's function on one input, and what came of it."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from labkit.arguments import Array
from labkit.workbook.checking import records
from labkit.workbook.checking.transition_rules import BrokenRule
from labkit.workbook.forms import fitted
from labkit.workbook.outputs import Arrows, Output
from labkit.workbook.task import Task
from labkit.workbook.variants import Givens

Function = Callable[..., Any]


@dataclass
class Trial:
    """One call of a student's function.

    Attributes
    ----------
    task, inputs
        The task, and the input on which the function was called.
    returned : object
        The object that the function returned.
    result : object
        Its numbers as they are recorded, or a text such as "<ValueError>".
    error : BaseException or None
        What the function raised, if anything.
    """

    task: Task
    inputs: Givens
    returned: Any = None
    result: Any = None
    error: BaseException | None = None

    @cached_property
    def arguments(self) -> Givens:
        """The inputs as the function received them, and as it left them."""
        return self.task.arguments(self.inputs)

    @cached_property
    def expected(self) -> Array:
        """The right result; of several, the one that the student has."""
        rights = self.task.right_results(self.inputs)
        return next((r for r in rights if self.task.accepts(self.result, r)), rights[0])

    @cached_property
    def found(self) -> Array | None:
        """The student's result as an array, if it is one."""
        return fitted(self.result, self.expected.shape)

    @cached_property
    def passed(self) -> bool:
        """Whether the result is right."""
        return self.task.accepts(self.result, self.expected)

    @cached_property
    def comparable(self) -> bool:
        """Whether the result has each of the task's outputs, though perhaps of a wrong length."""
        found, outputs = self.found, self.task.named_outputs
        if found is None or found.ndim != self.expected.ndim:
            return False
        if len(outputs) > 1 and all(isinstance(output.at, int) for output in outputs):
            return len(found) == len(outputs)
        if isinstance(outputs[0], Arrows) or len(outputs) > 1:
            return found.size > 0 and found.shape[1:] == self.expected.shape[1:]
        return True

    def passed_in(self, output: Output) -> bool:
        """Judge one output of a `comparable` result.

        Parameters
        ----------
        output : Output
            One of the task's `named_outputs`.

        Returns
        -------
        bool
            True if it is right within the task's tolerance.
        """
        assert self.found is not None
        return self.task.agree(output.of(self.found), output.of(self.expected))


def try_on(task: Task, function: Function, inputs: Givens) -> Trial:
    """Call a student's function on one input.

    Parameters
    ----------
    task, function
        The task, and the student's answer to it.
    inputs : dict
        One input of the task, in plain numbers and lists.

    Returns
    -------
    Trial
        The call with its result, or with the error that it raised.
    """
    trial = Trial(task, inputs)
    try:
        trial.returned = _call(task, function, trial.arguments)
        trial.result = records.plain(trial.returned)
    except BrokenRule as error:
        trial.result, trial.error = records.plain(error.moves or "<ModelError>"), error
    except (Exception, SystemExit) as error:
        trial.result, trial.error = f"<{type(error).__name__}>", error
    return trial


def _call(task: Task, function: Function, arguments: Givens) -> Any:
    """Pass the arguments by name, or in the task's order if the student has renamed them."""
    if is_renamed(task, function):
        return function(*(arguments[name] for name in task.parameters))
    return function(**arguments)


def is_renamed(task: Task, function: Function) -> bool:
    """Tell whether the student has renamed the parameters.

    Parameters
    ----------
    task, function
        The task, and the student's answer to it.

    Returns
    -------
    bool
        True if the function cannot take the task's arguments by their names.
    """
    try:
        inspect.signature(function).bind(**task.worked)
    except (TypeError, ValueError):
        return True
    return False
