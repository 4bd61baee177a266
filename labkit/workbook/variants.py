"""Personal givens that never change.

Choices come from SHA-256, not from a random generator, so no Python or NumPy version can move
them. Saved notebooks depend on this file's arithmetic and on the order of each task's choices.
"""

import hashlib
from collections.abc import Callable, Iterator, Sequence
from decimal import Decimal
from functools import lru_cache
from itertools import count
from typing import Any, TypeAlias, TypeVar

from labkit.errors import WorkbookError

Givens: TypeAlias = dict[str, Any]
T = TypeVar("T")

EDITION = 2  # of the course; a release that adds tasks or inputs raises it


class Picker:
    """A repeatable stream of choices.

    Parameters
    ----------
    key : str
        The name of the stream. The same key gives the same choices on every computer.
    """

    def __init__(self, key: str) -> None:
        self._key = key
        self._draws = count()

    def one_of(self, options: Sequence[T]) -> T:
        """Choose one of several options, each equally likely.

        Parameters
        ----------
        options : Sequence[T]
            At least one. Their order matters for the choice.

        Returns
        -------
        object
            The chosen option.
        """
        digest = hashlib.sha256(f"{self._key}/{next(self._draws)}".encode()).digest()
        return options[int.from_bytes(digest[:8], "big") % len(options)]

    def whole(self, low: int, high: int) -> int:
        """Choose a whole number.

        Parameters
        ----------
        low, high : int
            The least and the greatest that may be chosen.

        Returns
        -------
        int
            Any of them with equal chance.
        """
        return self.one_of(range(low, high + 1))

    def decimal(self, low: float, high: float, step: float) -> float:
        """Choose one of low, low + step, … up to `high`.

        Parameters
        ----------
        low, high, step : float
            The first value, the upper limit and the spacing, each with at most 9 decimals.

        Returns
        -------
        float
            The number as a person would write it: 0.3, never 0.30000000000000004.
        """
        first, stride, steps = _grid(low, high, step)
        return float(first + stride * self.whole(0, steps))


@lru_cache(maxsize=1024, typed=True)  # reaching variant 999 takes a thousand draws from each grid
def _grid(low: float, high: float, step: float) -> tuple[Decimal, Decimal, int]:
    """Return the first point, the step and the number of steps, as exact decimals."""
    first, last, stride = (Decimal(str(round(x, 9))) for x in (low, high, step))
    return first, stride, int((last - first) / stride)


def distinct_givens(key: str, draw: Callable[[Picker], Givens]) -> Iterator[Givens]:
    """Draw givens for one variant after another, passing over repeats.

    Parameters
    ----------
    key : str
        The task's key, such as "01/3", which seeds the choices.
    draw : callable
        Makes one set of givens from a `Picker`.

    Yields
    ------
    dict
        The givens of variants 1, 2, …

    Raises
    ------
    WorkbookError
        If more are asked for after 100,000 draws.
    """
    seen: set[str] = set()
    for attempt in range(100_000):
        givens = draw(Picker(f"{key}/{attempt}"))
        if repr(givens) not in seen:
            seen.add(repr(givens))
            yield givens
    raise WorkbookError(f"Task {key} has only {len(seen)} different sets of givens.")
