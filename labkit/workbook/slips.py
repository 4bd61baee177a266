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
        vars(self).update(givens, _formulas=formulas)

    def __getattr__(self, name: str) -> Any:
        vars(self)[name] = value = self._formulas[name](self)
        return value


def formulas(**right: Callable[[Any], Any]) -> Callable[..., Callable[..., Any]]:
    """Return a maker of slips: it takes wrong formulas, and puts them in place of these.

    Each formula reads the givens and the other formulas as attributes of its argument.
    The one called `result` is the answer.
    """
    return lambda **wrong: lambda **givens: _Values(right | wrong, givens).result


def slips_of(model: Answer, **sentences: str) -> dict[str, Answer]:
    """Return a task's slips, from the sentence for each value of the model's `slip`."""
    return {words: partial(model, slip=slip) for slip, words in sentences.items()}


def flawed(model: Callable[..., Any], **sentences: str) -> dict[str, Callable[..., Any]]:
    """Return a slip for each sentence: the model, with the sentence's keyword as its `flaw`."""
    return {words: partial(model, flaw=flaw) for flaw, words in sentences.items()}
