"""What the box tells a student whose answer is wrong."""

import warnings
from collections.abc import Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from labkit.display import listed
from labkit.workbook.checking import diagnosis, difference, failures
from labkit.workbook.checking.box import Comparison, Remark, shortened
from labkit.workbook.checking.limits import OutOfTime, capped_output, try_for
from labkit.workbook.checking.trials import Function, Trial
from labkit.workbook.outputs import Arrows

_NEXT = "call your function on this input in a new cell, and check its steps on paper."
_BY_HAND = 30  # numbers in an input that a student can still work through
_SEARCH_SECONDS = 10  # for one search; a mistaken method may never end on some input


class Feedback(NamedTuple):
    """The box's first sentence, the likely cause (or ""), and the lines below."""

    headline: str
    cause: str
    remarks: list[Remark]


def feedback(
    trials: Sequence[Trial], function: Function, others: Mapping[str, Function], wrong: list[str]
) -> Feedback:
    """Explain a wrong answer.

    Parameters
    ----------
    trials : Sequence[Trial]
        All the calls of the check, the one on the student's givens first. At least one failed.
    function, others
        The student's answer, and the lab's other answers by task number.
    wrong : list[str]
        The numbers of the other tasks whose answers are wrong.

    Returns
    -------
    Feedback
        The text for the box. It never shows the expected result for the student's own givens.
    """
    with capped_output(0), warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        failing = [trial for trial in trials if not trial.passed]
        cause = try_for(_SEARCH_SECONDS, diagnosis.Diagnosis(trials).cause, "")
        broken = [trial for trial in failing if not trial.comparable]
        if isinstance(trials[-1].error, OutOfTime):
            cause, broken = "", [trials[-1]]
        examples = broken if broken and not cause else failing
        if cause and len(broken) < len(failing):
            examples = [trial for trial in failing if trial.comparable]
        own = trials[0]
        shown = difference.smallest([t for t in examples if t.inputs != own.inputs] or examples)

        if not cause:
            failure = _error_or_nan(shown, function, others)
            special = "" if isinstance(shown.error, OutOfTime) else diagnosis.boundary(trials)
            find_unused = partial(diagnosis.unused_arguments, function, trials)
            unused = "" if broken else try_for(_SEARCH_SECONDS, find_unused, "")
            cause = " ".join(filter(None, [unused or special, failure]))
        remarks: list[Remark] = [("Likely cause", cause)] if cause else []
        if needed := [task for task in failures.tasks_used(function, others) if task in wrong]:
            advice = f"This answer calls task {listed(needed)}, which is not right yet."
            remarks.insert(0, ("Mend first", advice))
            cause = cause or advice
        advice_lines: list[Remark] = [] if cause else [("Next", _NEXT)]
        if shown.inputs == own.inputs:
            remarks += _own_givens(own, is_example=True) + advice_lines
        else:
            remarks += _example(shown, function) + advice_lines + _own_givens(own, is_example=False)
    comparable = [trial for trial in trials if trial.comparable]
    return Feedback(difference.headline(comparable) if shown.comparable else "", cause, remarks)


def _error_or_nan(trial: Trial, function: Function, others: Mapping[str, Function]) -> str:
    if not trial.comparable:
        return failures.describe(trial, function, others)
    lost = [row.name for row in difference.rows_of(trial) if row.found != row.found]
    causes = "0/0, ∞/∞, or the root or logarithm of a negative number"
    return f"You get NaN for {lost[0]}: look for {causes}." if lost else ""


def _example(trial: Trial, function: Function) -> list[Remark]:
    """Show a failure on an input other than the student's givens, with what was expected."""
    step = ""
    if trial.comparable and trial.task.timeline:
        trial, step = try_for(1, partial(difference.first_step, trial, function), (trial, ""))
    about = trial.task.about(trial.inputs)
    is_small = sum(map(np.size, trial.inputs.values())) <= _BY_HAND
    label = (
        "To try by hand"
        if is_small and not (trial.error or trial.task.is_random)
        else "It fails on"
    )
    remarks: list[Remark] = [(f"{label} ({about})" if about else label, trial.inputs)]
    if not trial.comparable:
        found = [] if trial.error else [("Yours", shortened(trial.result))]
        return [*remarks, *found, ("Expected", shortened(trial.expected.tolist()))]
    said = [difference.first_difference(trial) or step, difference.small_miss(trial)]
    remarks.append(("", Comparison(difference.table(trial))))
    return remarks + [("", words) for words in said if words]


def _own_givens(trial: Trial, is_example: bool) -> list[Remark]:
    """Show the student's own givens and result, but never what was expected."""
    remarks: list[Remark] = [("Your givens", trial.inputs)]
    if trial.error is None and not isinstance(trial.task.outputs, Arrows):
        label = "Your result, which is right there" if trial.passed else "Your result"
        remarks.append((label, shortened(trial.result)))
    if is_example and trial.comparable:
        said = [difference.first_difference(trial), difference.small_miss(trial)]
        remarks += [("", words) for words in said if words]
    return remarks
