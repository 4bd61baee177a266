"""Trying a student's function on a task's inputs, and showing the verdict."""

import inspect
import linecache
import traceback
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from labkit.display import readable, readable_html
from labkit.workbook import records
from labkit.workbook.task import Task
from labkit.workbook.variants import Givens

RIGHT, WRONG, UNANSWERED = "right", "wrong", "unanswered"
_LONGEST_TEXT, _LONGEST_MATRIX = 400, 2_000  # characters of a result that are shown
_LOOKS = {
    RIGHT: ("✓ Right", "#009E73"),
    WRONG: ("✗ Wrong", "#D55E00"),
    UNANSWERED: ("○ Not answered yet", "#888888"),
}


@dataclass(repr=False)
class Check:
    """The outcome of one check, which displays as a box that carries its record."""

    task: Task
    variant: int
    source: str
    verdict: str = RIGHT
    trials: list[tuple[Givens, Any]] = field(default_factory=list)
    remarks: list[tuple[str, object]] = field(default_factory=list)

    def __repr__(self) -> str:
        return self._repr_mimebundle_()[0]["text/plain"]

    def _repr_mimebundle_(self, **_: object) -> tuple[dict[str, str], dict[str, Any]]:
        words, colour = _LOOKS[self.verdict]
        title = f"{words} · task {self.task.key.split('/')[1]}, variant {self.variant}"
        lines = [("Your givens", self.task.givens(self.variant)), *self.remarks]
        text = "\n".join([title, *(f"{label}: {readable(value)}" for label, value in lines)])
        body = "".join(f"<div><b>{label}:</b> {readable_html(x)}</div>" for label, x in lines)
        html = (
            f'<div style="border-left:5px solid {colour};padding:4px 12px;line-height:1.6">'
            f'<div style="font-size:1.1em"><b>{title}</b></div>{body}</div>'
        )
        record = records.make_record(
            self.task.key, self.variant, self.verdict, self.source, self.trials
        )
        return {"text/plain": text, "text/html": html}, {records.METADATA_KEY: record}


def run_check(task: Task, variant: int, function: Callable[..., Any]) -> Check:
    """Call `function` on each input of the task, and stop at the first that fails."""
    code = getattr(inspect.unwrap(function), "__code__", None)
    cell = code.co_filename if code else ""
    check = Check(task, variant, source="".join(linecache.getlines(cell)))
    for index, inputs in enumerate(task.inputs(variant)):
        try:
            result = records.plain(_call(function, task.arguments(inputs)))
        except NotImplementedError:
            check.verdict = UNANSWERED
            check.remarks = [("Next", "replace the line raise NotImplementedError with your code.")]
            return check
        except (Exception, SystemExit) as error:
            result, fault = f"<{type(error).__name__}>", _describe(error, cell)
        else:
            fault = task.fault(inputs, result)
        check.trials.append((inputs, result))
        if index == 0:
            check.remarks.append(("Your result", _shortened(result)))
        if fault:
            if index:
                check.remarks.append(("Right for your givens, but not for", inputs))
                check.remarks.append(("Your result there", _shortened(result)))
            check.verdict = WRONG
            check.remarks.append(("What is wrong", fault))
            return check
    check.remarks.append(("Also right on", f"{len(check.trials) - 1} other inputs"))
    return check


def _shortened(result: object) -> object:
    """Return a result whole if it fits a verdict box, and else the start of its text."""
    text = readable(result)
    limit = _LONGEST_MATRIX if text.startswith("[[") else _LONGEST_TEXT
    return result if len(text) <= limit else f"{text[:_LONGEST_TEXT].rpartition(' ')[0]} …"


def _call(function: Callable[..., Any], values: Givens) -> Any:
    """Pass the inputs by name, or in order if the student has renamed the parameters."""
    try:
        inspect.signature(function).bind(**values)
    except TypeError:
        return function(*values.values())
    return function(**values)


def _describe(error: BaseException, cell: str) -> str:
    """Name the exception and the student's own line, not a line deep inside a library."""
    text = f"{type(error).__name__}: {error}"[:400]
    own = [frame for frame in traceback.extract_tb(error.__traceback__) if frame.filename == cell]
    return f"{text}, in line {own[-1].lineno}: {own[-1].line}" if own else text
