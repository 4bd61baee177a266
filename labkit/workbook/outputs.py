"""The names of a task's outputs, and of each number in them."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np

from labkit.arguments import Array
from labkit.workbook.variants import Givens

Entries: TypeAlias = dict[tuple[float, ...], tuple[str, float]]  # place: name and value

_SUBSCRIPTS = str.maketrans("0123456789-", "₀₁₂₃₄₅₆₇₈₉₋", "_")


@dataclass(frozen=True)
class Output:
    """One named part of a result: a number or an array.

    Attributes
    ----------
    name
        A singular subject for "… is right", such as "L" or "the list of waits".
    entry
        The name of one number of an array. In a text, {0} and {1} are its indices and {n} is the
        first index plus 1. A function gets the inputs, then the indices. "π_3" is shown as "π₃".
    at
        Its place in the result, such as `np.s_[:, 0]`. Outputs without one take the first axis
        in turn, and a task's only output is the whole result.
    """

    name: str
    entry: str | Callable[..., str] = ""
    at: Any = None

    def of(self, result: Array) -> Array:
        """Cut this output out of a result.

        Parameters
        ----------
        result : ndarray
            The whole result of a task.

        Returns
        -------
        ndarray
            The numbers at the place `at`.
        """
        return np.asarray(result[self.at])

    def entries(self, inputs: Givens, result: Array) -> Entries:
        """Name each number of this output.

        Parameters
        ----------
        inputs : dict
            The arguments that gave the result, on which a name may depend.
        result : ndarray
            The whole result of a task.

        Returns
        -------
        Entries
            The name and the value of each number, by its indices.
        """
        values = np.ndenumerate(self.of(result))
        return {index: (self._name(inputs, index), float(value)) for index, value in values}

    def _name(self, inputs: Givens, index: tuple[int, ...]) -> str:
        if not index:
            return self.name
        try:
            if callable(self.entry):
                name = self.entry(inputs, *index)
            else:
                name = self.entry.format(*index, n=index[0] + 1)
        except IndexError:  # the student's result has more numbers than there are names
            name = ""
        name = name or f"{self.name} at {list(index)}"
        return re.sub(r"_-?\d+", lambda found: found[0].translate(_SUBSCRIPTS), name)


@dataclass(frozen=True)
class Arrows(Output):
    """The moves of a transition rule, in rows of state, next state and rate."""

    name: str = "the rule"

    def entries(self, inputs: Givens, result: Array) -> Entries:
        """Name each arrow of a transition rule.

        Parameters
        ----------
        inputs : dict
            Not needed, since the states name an arrow.
        result : ndarray
            A row for each arrow: the state, the next state and the rate.

        Returns
        -------
        Entries
            A name such as "0 → 1" and the rate, by the states that the arrow joins.
        """
        rows = result.tolist()
        return {tuple(ends): (_arrow(ends), rate) for *ends, rate in rows}


def _arrow(ends: list[float]) -> str:
    half = len(ends) // 2
    states = (", ".join(f"{x:g}" for x in state) for state in (ends[:half], ends[half:]))
    return " → ".join(f"({state})" if half > 1 else state for state in states)


Outputs: TypeAlias = str | Output | Sequence[str | Output]


def placed(outputs: Outputs) -> list[Output]:
    """Give each of a task's outputs its place in the result.

    Parameters
    ----------
    outputs : Outputs
        One output or several, each an `Output` or only its name.

    Returns
    -------
    list[Output]
        The outputs, all with `at` set.
    """
    listed = [outputs] if isinstance(outputs, str | Output) else outputs
    named = [Output(output) if isinstance(output, str) else output for output in listed]
    places = range(len(named)) if len(named) > 1 else [...]
    pairs = zip(named, places, strict=True)
    return [replace(output, at=at) if output.at is None else output for output, at in pairs]
