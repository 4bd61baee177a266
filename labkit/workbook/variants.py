"""Personal givens that never change.

Choices come from SHA-256, not from a random generator, so no Python or NumPy version can move
them. Saved notebooks depend on this file's arithmetic and on the order of each task's choices.
"""

import hashlib
from collections.abc import Callable, Iterator, Sequence
from decimal import Decimal
from itertools import count
from typing import Any, TypeAlias, TypeVar

from labkit.errors import WorkbookError

Givens: TypeAlias = dict[str, Any]
T = TypeVar("T")

EDITION = 2  # of the course; a release that adds tasks or inputs raises it


class Picker:
    """A repeatable stream of choices, named by `key`."""

    def __init__(self, key: str) -> None:
        self._key = key
        self._draws = count()

    def one_of(self, options: Sequence[T]) -> T:
        """Return one of the options."""
        digest = hashlib.sha256(f"{self._key}/{next(self._draws)}".encode()).digest()
        return options[int.from_bytes(digest[:8], "big") % len(options)]

    def whole(self, low: int, high: int) -> int:
        """Return a whole number from `low` to `high` inclusive."""
        return self.one_of(range(low, high + 1))

    def decimal(self, low: float, high: float, step: float) -> float:
        """Return one of low, low + step, … up to `high`, as a person would write it."""
        first, last, stride = (Decimal(str(round(x, 9))) for x in (low, high, step))
        return float(first + stride * self.whole(0, int((last - first) / stride)))


def distinct_givens(key: str, draw: Callable[[Picker], Givens]) -> Iterator[Givens]:
    """Yield the givens of variants 1, 2, …, passing over any that an earlier variant has."""
    seen: set[str] = set()
    for attempt in range(100_000):
        givens = draw(Picker(f"{key}/{attempt}"))
        if repr(givens) not in seen:
            seen.add(repr(givens))
            yield givens
    raise WorkbookError(f"Task {key} has only {len(seen)} different sets of givens.")
