"""Ways to write a task's slips: the common mistakes, each with the result that it gives."""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeAlias

from labkit.workbook.variants import Givens

Answer: TypeAlias = Callable[..., Any]
Slips: TypeAlias = dict[str, Callable[..., Any]]


class _Values:
    """The givens, and the value of each formula once it is asked for."""

    def __init__(self, formulas: dict[str, Callable[[Any], Any]], givens: Givens) -> None:
        self._formulas = formulas
        for name, value in givens.items():
            setattr(self, name, value)

    def __getattr__(self, name: str) -> Any:
        value = self._formulas[name](self)
        setattr(self, name, value)  # so each formula is computed only once
        return value


def formulas(**right: Callable[[Any], Any]) -> Callable[..., Callable[..., Any]]:
    """Write slips as changes to single formulas of a right answer.

    Parameters
    ----------
    **right
        The formulas by name. Each takes one object, whose attributes are the givens and the values
        of the other formulas. The one called `result` is the answer.

    Returns
    -------
    callable
        A maker of slips. It takes wrong formulas by name, and returns a function of the givens that
        uses them in place of the right ones.
    """

    def slip(**wrong: Callable[[Any], Any]) -> Answer:
        return lambda **givens: _Values(right | wrong, givens).result

    return slip


def slips_of(model: Answer, **sentences: str) -> dict[str, Answer]:
    """Make a task's slips from one function that can make several mistakes.

    Parameters
    ----------
    model : callable
        An answer whose argument `slip` names the mistake to make.
    **sentences
        What the student is told, for each value of `slip`.

    Returns
    -------
    dict[str, Answer]
        The function for each sentence, as `Task.slips` needs it.
    """
    return {words: partial(model, slip=slip) for slip, words in sentences.items()}
