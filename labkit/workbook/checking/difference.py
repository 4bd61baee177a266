"""Showing how a result differs from the expected one, on the smallest input that fails."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from labkit.display import listed, readable, sentence
from labkit.workbook.checking.failures import size_of
from labkit.workbook.checking.trials import Function, Trial, try_on
from labkit.workbook.outputs import Arrows

_ROWS = 8  # of the table
_SMALL_MISS = 0.01


class Row(NamedTuple):
    """One number of the student's beside the expected one. A missing number is None."""

    name: str
    found: float | None
    expected: float | None
    right: bool


def rows_of(trial: Trial) -> list[Row]:
    """Put each of the student's numbers beside the expected one.

    Parameters
    ----------
    trial : Trial
        A call whose result is `comparable`.

    Returns
    -------
    list[Row]
        A row for each number, in the order of time or of the indices.
    """
    assert trial.found is not None
    rows = []
    for order, output in enumerate(trial.task.named_outputs):
        found, expected = (output.entries(trial.inputs, x) for x in (trial.found, trial.expected))
        for place, (name, _) in (found | expected).items():
            yours, right = (x[place][1] if place in x else None for x in (found, expected))
            same = yours is not None and right is not None and trial.task.agree(yours, right)
            # In a simulation the numbers of one customer or event stand together.
            key = (place[:1] or (math.inf,), order) if trial.task.timeline else ((), order)
            rows.append((key, place, Row(name, yours, right, same)))
    if isinstance(trial.task.named_outputs[0], Arrows):
        # An arrow from a state that should not exist only follows from an earlier mistake.
        states = {place[: len(place) // 2] for place in expected}
        rows = [row for row in rows if row[1][: len(row[1]) // 2] in states] or rows
    return [row for *_, row in sorted(rows, key=lambda row: row[:2])]


def headline(trials: Sequence[Trial]) -> str:
    """Say which outputs are right and which are not.

    Parameters
    ----------
    trials : Sequence[Trial]
        Calls whose results are `comparable`. An output is right only if it is right in all.

    Returns
    -------
    str
        Such as "L is right. Var N is not."
    """
    outputs = trials[0].task.named_outputs
    right = [o.name for o in outputs if all(trial.passed_in(o) for trial in trials)]
    wrong = [output.name for output in outputs if output.name not in right]

    def subject(names: list[str]) -> str:
        return sentence(f"{listed(names)} {'is' if len(names) == 1 else 'are'}")

    if right and wrong:
        return f"{subject(right)} right. {subject(wrong)} not."
    return f"{subject(wrong)} not right." if len(wrong) < 4 else "No output is right yet."


def smallest(trials: Sequence[Trial]) -> Trial:
    """Choose the failure to show to the student.

    Parameters
    ----------
    trials : Sequence[Trial]
        The calls that failed.

    Returns
    -------
    Trial
        Of those with the most wrong outputs, the one that is easiest to work by hand.
    """

    def effort(trial: Trial) -> tuple[int, int, bool, int]:
        outputs = trial.task.named_outputs if trial.comparable else []
        shown = sum(not trial.passed_in(output) for output in outputs)
        size = sum(map(np.size, trial.inputs.values())) + trial.expected.size
        return -shown, size, not trial.task.about(trial.inputs), len(readable(trial.inputs))

    return min(trials, key=effort)


def first_step(trial: Trial, function: Function) -> tuple[Trial, str]:
    """Cut a simulation's given times short at the first step that goes wrong.

    Parameters
    ----------
    trial : Trial
        A failed call of a task that has a `timeline`.
    function : callable
        The student's answer, which is called again on shorter inputs.

    Returns
    -------
    tuple[Trial, str]
        The shortest failing call and a sentence that names its last step; else `trial` and "".
    """
    task = trial.task
    step, *arrays = task.timeline
    steps = len(trial.inputs[arrays[0]]) if arrays else 0
    for count in range(1, steps + 1):
        inputs = trial.inputs | {name: trial.inputs[name][:count] for name in arrays}
        try:
            expected = task.right_result(inputs)
        except Exception:  # too few steps for a result
            continue
        short = try_on(task, function, inputs)
        if not expected.size or not np.isfinite(expected).all() or not short.comparable:
            continue
        if not short.passed:
            return short, f"The difference first shows with {step} {count}, the last one here."
    return trial, ""


def first_difference(trial: Trial) -> str:
    """Point at the first number of an array that differs, or at the arrows that do.

    Parameters
    ----------
    trial : Trial
        A failed call whose result is `comparable`.

    Returns
    -------
    str
        Up to three sentences, or "" if the table says enough.
    """
    assert trial.found is not None
    rows, outputs = rows_of(trial), trial.task.named_outputs
    wrong = [row for row in rows if not row.right]
    if isinstance(outputs[0], Arrows):
        kinds = {
            "Missing": [row.name for row in wrong if row.found is None],
            "Extra": [row.name for row in wrong if row.expected is None],
            "Wrong rate on the": [row.name for row in wrong if None not in row],
        }
        return " ".join(
            f"{kind} arrow {_first_of(names)}." for kind, names in kinds.items() if names
        )
    said = []
    if trial.found.shape != trial.expected.shape:
        found, expected = size_of(trial.found.shape), size_of(trial.expected.shape)
        said.append(f"You return {found} in place of {expected}.")
    if wrong and len(rows) > len(outputs) and (trial.task.timeline or rows[0].right):
        said.append(f"The first difference is in {wrong[0].name}.")
    return " ".join(said)


def _first_of(names: list[str]) -> str:
    return f"{names[0]}, and {len(names) - 1} more" if len(names) > 1 else names[0]


def small_miss(trial: Trial) -> str:
    """State the tolerance if every number is nearly right, or if chance plays a part.

    Parameters
    ----------
    trial : Trial
        A failed call whose result is `comparable`.

    Returns
    -------
    str
        The remark, or "" if a number misses by 1% or more and chance plays no part.
    """
    if trial.task.is_random:
        return (
            f"Expected is the exact value. A run may miss it by {trial.task.tolerance:.0%}, which "
            "is more than chance can explain, so another seed would not help."
        )
    pairs = [(row.found, row.expected) for row in rows_of(trial) if not row.right]
    misses = [abs(y / e - 1) if y is not None and e else math.inf for y, e in pairs]
    if not misses or not all(miss < _SMALL_MISS for miss in misses):
        return ""
    return (
        f"It is close: the relative error is {max(misses):.1g}, and the check allows "
        f"{trial.task.tolerance:.1g}. Look for rounding, a sum cut short or a small term left out."
    )


def table(trial: Trial) -> list[list[str]]:
    """Make the table of the student's numbers beside the expected ones.

    Parameters
    ----------
    trial : Trial
        A failed call whose result is `comparable`.

    Returns
    -------
    list[list[str]]
        Lines of name, yours, expected and ✓ or ✗. Of a long result, only two right numbers and the
        first wrong ones are shown.
    """
    rows = rows_of(trial)
    wrong = [at for at, row in enumerate(rows) if not row.right] or [0]
    kept = list(range(len(rows)))
    if len(rows) > _ROWS + 1:
        kept = [*range(max(wrong[0] - 2, 0), wrong[0]), *wrong][:_ROWS]
    lines = [_line(rows[at]) for at in kept]
    if len(kept) < len(rows):
        more = len(set(wrong) - set(kept))
        rest = len(rows) - len(kept)
        lines.append([f"{rest} more: {f'{more} wrong' if more else 'all right'}", "", "", ""])
    return lines


def _line(row: Row) -> list[str]:
    texts = ["none" if x is None else readable(x) for x in (row.found, row.expected)]
    if not row.right and texts[0] == texts[1]:
        texts = [f"{x:.10g}" for x in (row.found, row.expected)]
    return [row.name, *texts, "✓" if row.right else "✗"]
