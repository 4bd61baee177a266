"""Failures that are not wrong numbers: errors, endless loops, and answers that others need."""

import re
import traceback
from collections.abc import Iterator, Mapping
from inspect import unwrap
from types import CodeType
from typing import Any

from labkit.display import listed
from labkit.workbook.checking.limits import OutOfTime
from labkit.workbook.checking.trials import Function, Trial
from labkit.workbook.notebooks import worked_code

_ANSWER = re.compile(r"""^@lab\.task\(["']?(\w+).*\n(?:@.*\n)*def (\w+)""", re.MULTILINE)
_LONGEST_MESSAGE = 400


def code_of(function: Function) -> CodeType | None:
    """Find the code that the student wrote, under any decorators.

    Parameters
    ----------
    function : callable
        The student's answer.

    Returns
    -------
    CodeType or None
        None for a callable with no code of its own, such as a `partial`.
    """
    return getattr(unwrap(function), "__code__", None)


def describe(trial: Trial, function: Function, others: Mapping[str, Function]) -> str:
    """Say why a call gave no result that can be compared.

    Parameters
    ----------
    trial : Trial
        A call that raised an error, ran out of time, or returned the wrong form.
    function, others
        The student's answer, and the lab's other answers by task number.

    Returns
    -------
    str
        The explanation, with the student's own line of code if one failed.
    """
    error, task = trial.error, trial.task
    if error is None:
        return _wrong_form(trial)
    lab, own_number = task.key.split("/")
    where = _place(error, function, others)
    if isinstance(error, OutOfTime):
        more = f'`@lab.task("{own_number}", seconds={6 * float(error.args[0]):g})`'
        return (
            f"Your function was stopped after {error} s{where}. Look for a loop whose condition "
            f"never changes. If it is only slow, allow more: {more}."
        )
    if isinstance(error, NameError):
        for number, name in _ANSWER.findall(worked_code(lab)):
            if name == error.name and number not in others and number != own_number:
                return (
                    f"`{name}` is your answer to task {number}, whose cell has not been run. "
                    "Run that cell, then this one."
                )
    message = f"{type(error).__name__}: {error}"[:_LONGEST_MESSAGE].replace("`", "'")
    return f"Python stopped with `{message}`{where}."  # as code, it is not taken for LaTeX


def unanswered_task(error: BaseException, others: Mapping[str, Function]) -> str:
    """Find the blank answer that this one has called.

    Parameters
    ----------
    error : BaseException
        The `NotImplementedError` of the blank answer.
    others : Mapping[str, Function]
        The lab's other answers by task number.

    Returns
    -------
    str
        The number of the task whose function raised the error, or "".
    """
    codes = {code_of(function): number for number, function in others.items()}
    frames = [frame for frame, _ in traceback.walk_tb(error.__traceback__)]
    return codes.get(frames[-1].f_code, "")


def tasks_used(function: Function, others: Mapping[str, Function]) -> list[str]:
    """Find the other answers that a function calls, itself or through helpers.

    Parameters
    ----------
    function, others
        The student's answer, and the lab's other answers by task number.

    Returns
    -------
    list[str]
        The numbers of their tasks.
    """
    reached, waiting = set(), [function]
    while waiting:
        current = unwrap(waiting.pop())
        if (code := code_of(current)) and code not in reached:
            reached.add(code)
            namespace: dict[str, Any] = getattr(current, "__globals__", {})
            found = (
                namespace[n] for inner in nested(code) for n in inner.co_names if n in namespace
            )
            waiting += [value for value in found if _is_defined_in(namespace, value)]
    return [number for number, other in others.items() if code_of(other) in reached]


def nested(code: CodeType) -> Iterator[CodeType]:
    """Walk through a function's code.

    Parameters
    ----------
    code : CodeType
        The compiled body of a function.

    Yields
    ------
    CodeType
        That code, then that of each function and comprehension inside it.
    """
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from nested(constant)


def _is_defined_in(namespace: dict[str, Any], value: Any) -> bool:
    return callable(value) and getattr(unwrap(value), "__globals__", None) is namespace


def _place(error: BaseException, function: Function, others: Mapping[str, Function]) -> str:
    """Name the student's own line, not a line deep inside a library."""
    own = code_of(function)
    namespace = getattr(unwrap(function), "__globals__", None)
    cells = {code.co_filename: number for number, f in others.items() if (code := code_of(f))}
    steps = list(traceback.walk_tb(error.__traceback__))
    summaries = traceback.extract_tb(error.__traceback__)
    for (frame, _), summary in reversed(list(zip(steps, summaries, strict=False))):
        if own and frame.f_globals is namespace:
            cell = ""
            if summary.filename != own.co_filename:
                number = cells.get(summary.filename)
                cell = f" of task {number}" if number else f" of the cell of `{summary.name}`"
            line = f": `{summary.line}`" if summary.line else ""
            return f", in line {summary.lineno}{cell}{line}"
    return ""


def _wrong_form(trial: Trial) -> str:
    wanted = trial.task.returns
    if trial.result is None:
        return (
            f"The function returned nothing, and must return {wanted}. Either `return` is missing, "
            "or it stands under a condition that never held: then check that test and its units."
        )
    if "<complex>" in str(trial.result):
        return (
            "The result has an imaginary part that is more than rounding error. Look for the root "
            "of a negative number, or a complex root without its conjugate."
        )
    if trial.expected.ndim:
        wanted += f" ({size_of(trial.expected.shape)} here)"
    got = f", but it returns {size_of(trial.found.shape)}" if trial.found is not None else ""
    if not got and isinstance(trial.result, list) and "<" not in str(trial.result):
        lengths = [str(len(part)) if isinstance(part, list) else "1" for part in trial.result[:6]]
        if len(set(lengths)) > 1:
            got = f", but its parts have the lengths {listed(lengths)}"
    return f"The function must return {wanted}{got}."


def size_of(shape: tuple[int, ...]) -> str:
    """Put the size of an array into words.

    Parameters
    ----------
    shape : tuple[int, ...]
        The length of each axis.

    Returns
    -------
    str
        Such as "one number" or "2 × 3 numbers".
    """
    return "one number" if shape in [(), (1,)] else f"{' × '.join(map(str, shape))} numbers"
