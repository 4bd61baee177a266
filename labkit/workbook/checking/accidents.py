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
    """Return the code that the student wrote, from under any decorators."""
    return getattr(unwrap(function), "__code__", None)


def describe(trial: Trial, function: Function, others: Mapping[str, Function]) -> str:
    """Say why a call gave no result that can be compared. `others` are the other answers."""
    error, task = trial.error, trial.task
    if error is None:
        return _wrong_form(trial)
    where = _place(error, function, others)
    if isinstance(error, OutOfTime):
        number = task.key.split("/")[1]
        more = f'`@lab.task("{number}", seconds={6 * float(error.args[0]):g})`'
        return (
            f"Your function was stopped after {error} s{where}. Look for a loop whose condition "
            f"never changes. If it is only slow, allow more: {more}."
        )
    if isinstance(error, NameError):
        source = worked_code(task.key.split("/")[0])
        for number, name in _ANSWER.findall(source):
            if name == error.name and number not in others and task.key.split("/")[1] != number:
                return (
                    f"`{name}` is your answer to task {number}, whose cell has not been run. "
                    "Run that cell, then this one."
                )
    message = f"{type(error).__name__}: {error}"[:_LONGEST_MESSAGE].replace("`", "'")
    return f"Python stopped with `{message}`{where}."  # as code, it is not taken for LaTeX


def unanswered_task(error: BaseException, others: Mapping[str, Function]) -> str:
    """Return the other task whose function raised this error, or ""."""
    codes = {code_of(function): number for number, function in others.items()}
    frames = [frame for frame, _ in traceback.walk_tb(error.__traceback__)]
    return codes.get(frames[-1].f_code, "")


def tasks_used(function: Function, others: Mapping[str, Function]) -> list[str]:
    """Return the other tasks whose answers this function calls, itself or through others."""
    reached, waiting = set(), [function]
    while waiting:
        current = unwrap(waiting.pop())
        if (code := code_of(current)) and code not in reached:
            reached.add(code)
            space: dict[str, Any] = getattr(current, "__globals__", {})
            found = (space[n] for inner in nested(code) for n in inner.co_names if n in space)
            waiting += [value for value in found if _is_defined_in(space, value)]
    return [number for number, other in others.items() if code_of(other) in reached]


def nested(code: CodeType) -> Iterator[CodeType]:
    """Yield a function's code, and that of the functions and comprehensions inside it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from nested(constant)


def _is_defined_in(space: dict[str, Any], value: Any) -> bool:
    return callable(value) and getattr(unwrap(value), "__globals__", None) is space


def _place(error: BaseException, function: Function, others: Mapping[str, Function]) -> str:
    """Name the student's own line, not a line deep inside a library."""
    own = code_of(function)
    space = getattr(unwrap(function), "__globals__", None)
    cells = {code.co_filename: number for number, f in others.items() if (code := code_of(f))}
    steps = list(traceback.walk_tb(error.__traceback__))
    summaries = traceback.extract_tb(error.__traceback__)
    for (frame, _), summary in reversed(list(zip(steps, summaries, strict=False))):
        if own and frame.f_globals is space:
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
        got = f", but its parts have the lengths {listed(lengths)}" * (len(set(lengths)) > 1)
    return f"The function must return {wanted}{got}."


def size_of(shape: tuple[int, ...]) -> str:
    """Return such as "2 × 3 numbers"."""
    return "one number" if shape in [(), (1,)] else f"{' × '.join(map(str, shape))} numbers"
