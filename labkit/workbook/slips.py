"""Writing a task's slips as changes to single formulas of its answer."""

from collections.abc import Callable
from typing import Any

from labkit.workbook.variants import Givens


class _Sheet:
    """The givens, and the value of each formula once it is asked for."""

    def __init__(self, lines: dict[str, Callable[[Any], Any]], givens: Givens) -> None:
        vars(self).update(givens, _lines=lines)

    def __getattr__(self, name: str) -> Any:
        vars(self)[name] = value = self._lines[name](self)
        return value


def formulas(**right: Callable[[Any], Any]) -> Callable[..., Callable[..., Any]]:
    """Return a maker of slips: it takes wrong formulas, and puts them in place of these.

    Each formula reads the givens and the other formulas as attributes of its argument.
    The one called `result` is the answer.
    """
    return lambda **wrong: lambda **givens: _Sheet(right | wrong, givens).result
