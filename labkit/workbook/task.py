"""What a task asks, and how a result is judged."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from labkit.arguments import Array
from labkit.workbook.forms import fitted, numbers_in
from labkit.workbook.outputs import Arrows, Output, Outputs, placed
from labkit.workbook.variants import EDITION, Givens, Picker, distinct_givens

__all__ = ["Arrows", "Output", "Task", "title_of"]

_OWN_DRAWS, _SHARED_DRAWS = 2, 8  # saved records depend on both


def title_of(number: str) -> str:
    """Name a task as a sentence would.

    Parameters
    ----------
    number : str
        Such as "3b" or "case".

    Returns
    -------
    str
        Such as "task 3b" or "the case".
    """
    return "the case" if number == "case" else f"task {number}"


@dataclass(frozen=True)
class Task:
    """One checked function of a lab.

    Attributes
    ----------
    key
        The lab and the task, as in "01/3". It seeds the variants.
    answer
        The right result for given inputs.
    returns
        What the function must return, in words.
    worked
        The givens of variant 0.
    draw
        Picks the givens of another variant.
    corners
        Further inputs on which every student's function is tried.
    slips
        Maps the description of a common mistake to the result that it gives.
    tolerance
        The relative error that is allowed.
    outputs
        The names of the result's parts; see `Output`.
    examples
        More inputs for everyone, by the edition that brought them. Each stands under a few words
        that can follow "right except for", such as "a single server".
    timeline
        For a simulation on given times: the word for one step, such as "customer", then the
        arguments that hold an entry per step. The box cuts them short at the first wrong step.
    also_right
        Other right results, such as one with an exact quantile where the text rounds it.
    order
        The order of the answer's parameters, if it is not that of `worked`.
    allows_solvers
        Whether the task invites a call of labkit's solvers, so that it draws no remark.
    edition
        The edition of the course that brought the task. Older notebooks are marked without it.
    core
        Whether the task is on the lab's core route.
    story
        The text of a lab's case, in Markdown, with the givens in braces as for `str.format`.
    """

    key: str
    answer: Callable[..., Any]
    returns: str
    worked: Givens
    draw: Callable[[Picker], Givens]
    corners: Sequence[Givens] = ()
    slips: Mapping[str, Callable[..., Any]] = field(default_factory=dict)
    tolerance: float = 1e-6
    outputs: Outputs = "the result"
    examples: Mapping[int, Mapping[str, Givens]] = field(default_factory=dict)
    timeline: Sequence[str] = ()
    also_right: Sequence[Callable[..., Any]] = ()
    order: Sequence[str] = ()
    allows_solvers: bool = False
    edition: int = 1
    core: bool = True
    story: str = ""

    @property
    def is_random(self) -> bool:
        """Whether the answer is a simulator, which gets a generator `rng` made from a given seed.

        `answer` then gives the exact values, and `tolerance` must cover the run's error. Such a
        task is tried on its givens and examples alone, so that each run can be long.
        """
        return "rng" in self.worked

    @cached_property
    def _variants(self) -> tuple[list[Givens], Iterator[Givens]]:
        others = (given for given in distinct_givens(self.key, self.draw) if given != self.worked)
        return [self.worked], others

    def givens(self, variant: int) -> Givens:
        """Return the inputs that belong to one variant.

        Parameters
        ----------
        variant : int
            From 1 to 999, or 0 for the worked example.

        Returns
        -------
        dict
            The inputs by argument name. No two variants have the same ones.
        """
        known, others = self._variants
        while len(known) <= variant:
            known.append(next(others))
        return known[variant]

    def inputs(self, variant: int, edition: int = EDITION) -> list[Givens]:
        """Return all the inputs on which a check tries an answer.

        Parameters
        ----------
        variant : int
            From 1 to 999, or 0 for the worked example.
        edition : int
            The edition of the course. Each only appends to the inputs of the one before.

        Returns
        -------
        list[Givens]
            The variant's givens, two more draws of its own (none for a simulator), then the
            `shared_inputs`.
        """
        drawn = self._draws(f"other/{variant}", _OWN_DRAWS)
        return [self.givens(variant), *drawn, *self.shared_inputs(edition)]

    def shared_inputs(self, edition: int = EDITION) -> list[Givens]:
        """Return the inputs that are the same in every variant.

        Parameters
        ----------
        edition : int
            The edition of the course. Inputs that came later are left out.

        Returns
        -------
        list[Givens]
            The `corners`; from edition 2 on, also eight draws (none for a simulator) and the
            `examples`.
        """
        inputs = list(self.corners)
        for number in range(2, edition + 1):
            if number == 2:
                inputs += self._shared_draws
            inputs += self.examples.get(number, {}).values()
        return inputs

    @cached_property
    def _shared_draws(self) -> list[Givens]:
        return self._draws("shared", _SHARED_DRAWS)

    def _draws(self, name: str, count: int) -> list[Givens]:
        picks = (Picker(f"{self.key}/{name}/{index}") for index in range(count))
        return [] if self.is_random else list(map(self.draw, picks))

    def about(self, inputs: Givens) -> str:
        """Describe an input that is one of the `examples`.

        Parameters
        ----------
        inputs : dict
            One input of the task.

        Returns
        -------
        str
            The words under which it stands, such as "a single server", or "" if it is no example.
        """
        named = (item for examples in self.examples.values() for item in examples.items())
        return next((words for words, example in named if example == inputs), "")

    @property
    def parameters(self) -> tuple[str, ...]:
        """The names of the answer's parameters, in their order."""
        return tuple(self.order or self.worked)

    @cached_property
    def named_outputs(self) -> list[Output]:
        """The outputs, each with its place in the result."""
        return placed(self.outputs)

    def arguments(self, inputs: Givens) -> Givens:
        """Return the inputs as a function receives them: each list as a new array.

        A list that may hold fractions is always of floats, or `np.zeros_like(times)` and
        `rates**-1` would fail on just those inputs that happen to be whole.

        Parameters
        ----------
        inputs : dict
            One input of the task, in plain numbers and lists.

        Returns
        -------
        dict
            The arguments by name. For a simulator, `rng` is a new generator made from the seed.
        """
        arguments = dict(inputs)
        for name, value in inputs.items():
            if isinstance(value, list):
                arguments[name] = np.array(value, float if name in self._fractional else None)
        if self.is_random:
            arguments["rng"] = np.random.default_rng(inputs["rng"])
        return arguments

    @cached_property
    def _fractional(self) -> set[str]:
        samples = [*map(self.givens, range(6)), *self.shared_inputs()]
        arrays = ((name, np.array(v)) for g in samples for name, v in g.items() if type(v) is list)
        return {name for name, x in arrays if x.dtype == float and not np.isinf(x).any()}

    def right_result(self, inputs: Givens) -> Any:
        """Compute the right result with `answer`.

        Parameters
        ----------
        inputs : dict
            One input of the task, in plain numbers and lists.

        Returns
        -------
        object
            An array of floats, which has no axes if the result is one number.
        """
        return np.asarray(self.answer(**self.arguments(inputs)), dtype=float)

    def right_results(self, inputs: Givens) -> list[Array]:
        """Return every result that counts as right.

        Parameters
        ----------
        inputs : dict
            One input of the task, in plain numbers and lists.

        Returns
        -------
        list[ndarray]
            The `right_result`, then those of `also_right`. They are cached, so do not change them.
        """
        if (key := repr(inputs)) not in self._known:
            others = [np.asarray(f(**self.arguments(inputs)), dtype=float) for f in self.also_right]
            self._known[key] = [self.right_result(inputs), *others]
        return self._known[key]

    @cached_property
    def _known(self) -> dict[str, list[Array]]:
        return {}  # a student runs a check many times, and a whole class shares most inputs

    @cached_property
    def number_type(self) -> type:
        """The type of the result's numbers: bool, int or float."""
        kind = np.asarray(self.answer(**self.arguments(self.worked))).dtype.kind
        return {"b": bool, "i": int}.get(kind, float)

    def agree(self, found: Any, expected: Any) -> bool:
        """Compare two numbers or arrays within the task's tolerance.

        Parameters
        ----------
        found, expected : object
            The student's value and the right one.

        Returns
        -------
        bool
            True if the shapes are equal and |found − expected| ≤ tolerance · |expected| + 10⁻¹⁰ in
            each place.
        """
        if np.shape(found) != np.shape(expected):
            return False
        return bool(np.isclose(found, expected, rtol=self.tolerance, atol=1e-10).all())

    def accepts(self, result: object, right: Any) -> bool:
        """Judge a recorded result, of whatever kind.

        Parameters
        ----------
        result : object
            A number, nested lists, or the text that stands for an error.
        right : object
            One of the `right_results`.

        Returns
        -------
        bool
            True if the result is numbers that `agree` with the right ones.
        """
        found = fitted(result, np.shape(right))
        return found is not None and self.agree(found, right)

    def fault(self, inputs: Givens, result: object) -> str:
        """Say what is wrong with one result.

        Parameters
        ----------
        inputs : dict
            The input on which the result was computed.
        result : object
            What the student's function returned.

        Returns
        -------
        str
            "" if it is right. Otherwise the sentence of the first slip that gives this result, or a
            general one.
        """
        result = numbers_in(result) if not isinstance(result, list | str) else result
        rights = self.right_results(inputs)
        if any(self.accepts(result, right) for right in rights):
            return ""
        for description, slip in self.slips.items():
            with suppress(Exception), np.errstate(all="ignore"):  # a slip may fail on an input
                if self.accepts(result, np.asarray(slip(**self.arguments(inputs)), dtype=float)):
                    return description
        return f"It is not the right value. The function must return {self.returns}."
