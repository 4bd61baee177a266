"""Naming the cause of wrong numbers. A cause must explain every input on which they are wrong."""

import dis
import math
import time
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import combinations

import numpy as np

from labkit.arguments import Array
from labkit.display import listed, readable, sentence
from labkit.workbook.checking import patterns
from labkit.workbook.checking.failures import code_of, nested
from labkit.workbook.checking.limits import try_for
from labkit.workbook.checking.trials import Function, Trial
from labkit.workbook.forms import fitted, numbers_in
from labkit.workbook.outputs import Arrows, Output
from labkit.workbook.variants import Givens

_WHOLE = Output("your result", at=...)
_FEW = 3  # fewer matching numbers than this may be a coincidence
_ONE_GUESS, _ALL_GUESSES = 0.25, 0.75  # seconds; with a misread argument a search may never end

Test = Callable[[Trial], bool | None]  # whether a mistake gives this result; None if unknown


class Diagnosis:
    """The search for the mistake behind wrong numbers.

    It tries the task's own slips first, and then the mistakes that any task may have.

    Parameters
    ----------
    trials : Sequence[Trial]
        All the calls of one check. Only those that gave numbers are compared.
    """

    def __init__(self, trials: Sequence[Trial]) -> None:
        self._task, self._all = trials[0].task, trials
        self._trials = [trial for trial in trials if trial.found is not None]
        self._predictions: dict[tuple[str, int], Array | None] = {}
        self._failures: dict[str, list[Trial]] = {}
        self._deadline = math.inf

    def cause(self) -> str:
        """Name the likely mistake.

        Returns
        -------
        str
            A sentence or two, or "" if no known mistake explains the results.
        """
        if all(trial.passed for trial in self._trials):
            return ""
        outputs = self._task.named_outputs
        if len(outputs) == 1:
            return self._slip(outputs[0]) or self._general(outputs[0])
        if not all(trial.comparable for trial in self._trials):
            return self._slip(_WHOLE) or self._general(_WHOLE)
        if found := self._slip(_WHOLE):
            return found

        wrong = [output for output in outputs if self._failing(output)]
        slips = {output.name: self._slip(output) for output in wrong}
        if not any(slips.values()) and (found := self._mixed_up(wrong) or self._general(_WHOLE)):
            return found
        said = [
            f"For {listed([name for name in slips if slips[name] == words])}: {words}"
            for words in dict.fromkeys(filter(None, slips.values()))
        ]
        said += [self._general(output) for output in wrong if not slips[output.name]]
        return " ".join(filter(None, said))

    def _general(self, output: Output) -> str:
        """Find a mistake that any task may have."""
        if len(self._trials) < len(self._all):  # none explains an input that gave no numbers
            return ""
        if self._task.is_random:  # within a run's error, some pattern would always fit
            return ""
        if isinstance(output, Arrows):
            return self._misreading(output)
        return self._pattern(output) or self._misreading(output) or self._part(output)

    def _explains(self, output: Output, test: Test, strictly: bool = False) -> bool:
        """Whether a mistake gives each wrong result, and is no coincidence.

        It must give the right results too, unless they are a minority that the student's code
        may treat as special cases.
        """
        failing = self._failing(output)
        matches = 0
        for trial in failing:
            if (outcome := test(trial)) is False:
                return False
            matches += bool(outcome)
        if 2 * matches <= len(failing):
            return False
        if not strictly and matches >= _FEW and 2 * matches > len(self._trials):
            return True
        others = (trial for trial in self._trials if not any(trial is t for t in failing))
        return all(test(trial) is not False for trial in others)

    def _failing(self, output: Output) -> list[Trial]:
        if output.name not in self._failures:
            self._failures[output.name] = [t for t in self._trials if not t.passed_in(output)]
        return self._failures[output.name]

    def _gives(self, output: Output, key: str, function: Function, trial: Trial) -> bool | None:
        """Whether `function` gives the student's output; None if it cannot be computed."""
        assert trial.found is not None
        if (key, id(trial)) not in self._predictions:
            try:
                result = numbers_in(function(**self._task.arguments(trial.inputs)))
            except Exception:
                result = None
            self._predictions[key, id(trial)] = fitted(result, trial.found.shape)
        predicted = self._predictions[key, id(trial)]
        if predicted is None:
            return None
        try:
            found, predicted = output.of(trial.found), output.of(predicted)
        except IndexError:
            return False
        if found.shape != predicted.shape:
            return False
        known = ~np.isnan(found) & ~np.isnan(predicted)
        if not self._task.agree(found[known], predicted[known]):
            return False
        # A NaN may have any cause, so it counts only where both have it, beside other numbers.
        same_gaps = (np.isnan(found) == np.isnan(predicted)).all()
        return True if known.all() or (same_gaps and known.any()) else None

    def _slip(self, output: Output) -> str:
        """Find one of the task's own slips."""
        failing = self._failing(output)
        is_part = output.at is not ...
        if is_part and len(failing) < _FEW and all(_is_whole(output, t) for t in failing):
            return ""
        for strictly in (True, False):
            for words, slip in self._task.slips.items():
                if self._explains(output, partial(self._gives, output, words, slip), strictly):
                    return words
        return ""

    def _mixed_up(self, wrong: list[Output]) -> str:
        """Find right outputs in the wrong order."""

        def stands(output: Output, other: Output, trial: Trial) -> bool:
            assert trial.found is not None
            return self._task.agree(output.of(trial.found), other.of(trial.expected))

        moves = [
            (output.name, other.name)
            for output in wrong
            for other in self._task.named_outputs
            if other is not output and self._explains(output, partial(stands, output, other), True)
        ]
        if len(moves) < len(wrong) or len(self._trials) < len(self._all):
            return ""
        if len(moves) == 2 and moves[0] == moves[1][::-1]:
            return sentence(f"{listed(moves[0])} are swapped. Return {self._task.returns}.")
        places = listed([f"{other} in the place of {name}" for name, other in moves])
        return f"You return {places}."

    def _related(self, output: Output, relations: patterns.Patterns) -> str:
        def holds(relation: patterns.Relation, trial: Trial) -> bool | None:
            assert trial.found is not None
            found, expected = output.of(trial.found), output.of(trial.expected)
            try:
                ours, theirs = relation(found, expected, arguments[id(trial)])
            except (ArithmeticError, IndexError, TypeError, ValueError):
                return False
            if np.size(ours) == np.size(theirs) == 0:  # an array too short to show the pattern
                return None
            return self._task.agree(ours, theirs)

        arguments = {id(trial): self._task.arguments(trial.inputs) for trial in self._trials}
        values = {x for trial in self._failing(output) for x in output.of(trial.expected).flat}
        if len(values) < _FEW and 2 * len(self._failing(output)) <= len(self._trials):
            return ""
        found = (w for w, relation in relations if self._explains(output, partial(holds, relation)))
        return sentence(next(found, ""))

    def _pattern(self, output: Output) -> str:
        """Find a function of the right numbers."""
        trial = max(self._failing(output), key=lambda t: np.isfinite(t.expected).all())
        assert trial.found is not None
        found, expected = output.of(trial.found), output.of(trial.expected)
        arguments = self._task.arguments(trial.inputs)
        in_value = patterns.in_value(output.name, found, expected, arguments)
        if self._is_long(output) or found.shape != expected.shape:
            return self._related(output, patterns.in_layout(output.name)) or self._related(
                output, in_value
            )
        return self._related(output, in_value)

    def _part(self, output: Output) -> str:
        """Find an array that is wrong only at its edge."""
        if output is _WHOLE or not self._is_long(output):
            return ""
        return self._related(output, patterns.in_part(output.name))

    def _is_long(self, output: Output) -> bool:
        """Whether the output is an array that is long enough to show a pattern."""
        if output is _WHOLE and all(trial.comparable for trial in self._trials):
            return self._trials[0].expected.ndim > 1
        return any(output.of(trial.expected).size >= _FEW for trial in self._failing(output))

    def _misreading(self, output: Output) -> str:
        """Find a change of the arguments with which the right formula gives these numbers."""
        task, failing = self._task, self._failing(output)
        seen = {output.of(trial.found).tobytes() for trial in failing if trial.found is not None}
        if len(seen) <= _FEW and all(_is_whole(output, trial) for trial in failing):
            return ""  # a choice among a few options comes out the same for many reasons
        self._deadline = min(self._deadline, time.process_time() + _ALL_GUESSES)

        def misread(change: Callable[[Givens], Givens], /, **arguments: object) -> object:
            return task.answer(**arguments | change(arguments))

        for words, change in patterns.in_arguments(task.arguments(self._all[0].inputs)):
            if time.process_time() > self._deadline:
                break
            test = partial(self._gives, output, words, partial(misread, change))
            if try_for(_ONE_GUESS, partial(test, failing[0]), False) is False:
                continue
            if try_for(_ALL_GUESSES, partial(self._explains, output, test, True), False):
                said = f"{output.name} is what the right method gives with {words}"
                return sentence(said if said.endswith("?") else f"{said}.")
        return ""


def unused_arguments(function: Function, trials: Sequence[Trial]) -> str:
    """Name the parameters that the function never reads, though the result depends on them.

    Parameters
    ----------
    function : callable
        The student's answer.
    trials : Sequence[Trial]
        Its calls, of which at least one failed.

    Returns
    -------
    str
        A sentence, or "" if there is no such parameter.
    """
    task, code = trials[0].task, code_of(function)
    if code is None or code.co_argcount < len(task.parameters) or "locals" in code.co_names:
        return ""
    steps = [step for inner in nested(code) for step in dis.get_instructions(inner)]
    loads = [s.argval for s in steps if any(op in s.opname for op in ("LOAD_FAST", "LOAD_DEREF"))]
    read = {name for load in loads for name in (load if isinstance(load, tuple) else [load])}
    own = code.co_varnames[: code.co_argcount]
    names = dict(zip(own[-len(task.parameters) :], task.parameters, strict=True))
    if set(task.parameters) <= set(own):
        names = {name: name for name in task.parameters}
    unused = [f"`{x}`" for x, name in names.items() if x not in read and _matters(name, trials)]
    return f"Your function never uses {listed(unused)}, which the result needs." if unused else ""


def _matters(name: str, trials: Sequence[Trial]) -> bool:
    """Whether another input's value of this argument changes the right result of a failure."""
    trial = next(trial for trial in trials if not trial.passed)
    for other in trials:
        try:
            changed = trial.task.right_result(trial.inputs | {name: other.inputs[name]})
        except Exception:
            continue
        if not trial.task.agree(changed, trial.expected):
            return True
    return False


def boundary(trials: Sequence[Trial]) -> str:
    """Say what sets the failing inputs apart, if they are a few special cases.

    Parameters
    ----------
    trials : Sequence[Trial]
        All the calls of one check, of which at least one failed.

    Returns
    -------
    str
        Such as "Your function is right except when `servers` is 1. …", or "".
    """
    failing = [trial for trial in trials if not trial.passed]
    passing = [trial for trial in trials if trial.passed]
    if len(failing) >= len(passing):
        return ""
    shared = set.intersection(*(set(_special(trial.inputs)) for trial in failing))
    apart = shared.difference(*(_special(trial.inputs) for trial in passing))
    about = [trial.task.about(trial.inputs) for trial in failing]
    if len(apart) == 1 or (apart and not all(about)):
        case = f"when {listed(sorted(apart))}"
    elif all(about) and len(about) < _FEW:
        case = f"for {' and for '.join(about)}"
    else:
        return ""
    return f"Your function is right except {case}. Work that case through."


def _special(inputs: Givens) -> Iterator[str]:
    scalars = {name: x for name, x in inputs.items() if not isinstance(x, list)}
    for name, value in inputs.items():
        if name in scalars and value in (0, 1, math.inf, None):
            yield f"`{name}` is {readable(value)}"
        elif name not in scalars and len(value) == 1:
            yield f"`{name}` has one entry"
        elif name not in scalars and math.inf in value:
            yield f"`{name}` holds ∞"
    for a, b in combinations(scalars, 2):
        if scalars[a] == scalars[b]:
            yield f"`{a}` equals `{b}`"


def _is_whole(output: Output, trial: Trial) -> bool:
    expected = output.of(trial.expected)
    return bool((expected == expected.round()).all())
