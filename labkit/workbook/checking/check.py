"""Trying a student's function on a task's inputs, and reaching the verdict."""

import inspect
import linecache
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from labkit.workbook.checking import box, failures, records
from labkit.workbook.checking.box import RIGHT, UNANSWERED, WRONG, Remark
from labkit.workbook.checking.feedback import feedback
from labkit.workbook.checking.later_cells import for_later_cells
from labkit.workbook.checking.limits import OutOfTime, capped_output, run_for
from labkit.workbook.checking.solvers import solver_calls
from labkit.workbook.checking.trials import Function, Trial, is_renamed, try_on
from labkit.workbook.task import Task, title_of
from labkit.workbook.variants import Givens

SECONDS = 10  # for all the calls of one check


@dataclass(repr=False)
class Check:
    """The outcome of one check, which displays as a box that carries its record.

    Attributes
    ----------
    function
        The answer as later cells get it.
    verdict
        "right", "wrong" or "unanswered".
    cause
        The sentence that names the likely mistake, or "" if the box can only show what differs.
    headline
        Which outputs are right.
    trials
        Each input that was tried, with the result.
    remarks
        The lines of the box, each a label and a value.
    solver
        The solver of labkit that a right answer only calls, or "".
    """

    task: Task
    variant: int
    source: str
    function: Function
    verdict: str = RIGHT
    cause: str = ""
    headline: str = ""
    trials: list[tuple[Givens, Any]] = field(default_factory=list)
    remarks: list[Remark] = field(default_factory=list)
    solver: str = ""

    def __repr__(self) -> str:
        return self._repr_mimebundle_()[0]["text/plain"]

    def _repr_mimebundle_(self, **_: object) -> tuple[dict[str, str], dict[str, Any]]:
        key = self.task.key
        name = f"{title_of(key.split('/')[1])}, variant {self.variant}"
        bundle = box.render(self.verdict, name, self.headline, self.remarks)
        record = records.make_record(
            key, self.variant, self.verdict, self.source, self.trials, self.solver
        )
        return bundle, {records.METADATA_KEY: record}


def run_check(
    task: Task,
    variant: int,
    function: Function,
    seconds: float = SECONDS,
    others: Mapping[str, Check] | None = None,
) -> Check:
    """Try a student's function on every input of a task, and explain the outcome.

    Parameters
    ----------
    task, variant
        The task, and the variant whose inputs are used.
    function : callable
        The student's answer.
    seconds : float
        The time allowed for all its calls together.
    others : Mapping[str, Check] or None
        The lab's earlier checks by task number, since this answer may call those answers.

    Returns
    -------
    Check
        The verdict with its explanation. An error in the function is reported there, not raised.
    """
    others = others or {}
    code = failures.code_of(function)
    source = "".join(linecache.getlines(code.co_filename)) if code else ""
    check = Check(task, variant, source, function)
    answers = {number: other.function for number, other in others.items()}
    with capped_output() as allowance:
        trials, solvers = _try_all(task, variant, function, seconds)
    givens: Remark = ("Your givens", trials[0].inputs)

    if isinstance(error := trials[-1].error, NotImplementedError):
        check.verdict = UNANSWERED
        advice = "replace the line raise NotImplementedError with your code."
        if number := failures.unanswered_task(error, answers):
            advice = f"This answer needs {title_of(number)}, so answer that one first."
            check.cause = advice
        check.remarks = [givens, ("Next", advice)]
        trials.pop()
    elif all(trial.passed for trial in trials):
        check.function = for_later_cells(function, trials)
        # More calls than numbers are a search or a study of the student's own.
        if 0 < len(solvers) <= trials[0].expected.size and not task.allows_solvers:
            check.solver = solvers[0]
        more = "one other input" if len(trials) == 2 else f"{len(trials) - 1} other inputs"
        check.remarks = [
            givens,
            ("Your result", box.shortened(trials[0].result)),
            ("Also right on", more),
            *_notes(check, trials[0]),
        ]
    else:
        check.verdict = WRONG
        wrong = [number for number, other in others.items() if other.verdict == WRONG]
        check.headline, check.cause, check.remarks = feedback(trials, function, answers, wrong)
    if allowance.left < 0:
        check.remarks.append(("Note", "Your function printed more, and the rest is left out."))
    check.trials = [(trial.inputs, trial.result) for trial in trials]
    return check


def _try_all(
    task: Task, variant: int, function: Function, seconds: float
) -> tuple[list[Trial], list[str]]:
    """Return the trials, and the solvers of labkit that the first one called."""
    inputs = task.inputs(variant)
    trials: list[Trial] = []
    solvers: list[str] = []

    def run() -> None:
        with solver_calls(solvers):
            trials.append(try_on(task, function, inputs[0]))
        for given in inputs[1:]:
            if isinstance(trials[-1].error, NotImplementedError):
                return
            trials.append(try_on(task, function, given))

    try:
        run_for(seconds, run)
    except OutOfTime as error:
        error.args = (f"{seconds:g}",)
        if len(trials) < len(inputs):
            trials.append(Trial(task, inputs[len(trials)], result="<OutOfTime>", error=error))
    return trials, solvers


def _notes(check: Check, trial: Trial) -> list[Remark]:
    """Return the remarks that a right answer may still deserve."""
    task, notes = check.task, []
    if check.solver:
        notes.append(
            f"This answer calls labkit's own `{check.solver}`. It counts, and the marks mention "
            "it. The task is there for you to work the result out yourself."
        )
    if task.is_random:
        unused = task.arguments(trial.inputs)["rng"].bit_generator.state
        if trial.arguments["rng"].bit_generator.state == unused:
            notes.append("This answer draws nothing from `rng`. The task is to simulate with it.")
    function = inspect.unwrap(check.function, stop=lambda f: hasattr(f, "__signature__"))
    if not is_renamed(task, function):
        order = [name for name in inspect.signature(function).parameters if name in task.worked]
        if len(order) == len(task.parameters) and order != list(task.parameters):
            notes.append(f"Later cells pass `{', '.join(task.parameters)}`: keep that order.")
    return [("Note", note) for note in notes]
