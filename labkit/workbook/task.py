"""What a task asks, and how a result is judged."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from labkit.workbook.variants import Givens, Picker, distinct_givens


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
    """

    key: str
    answer: Callable[..., Any]
    returns: str
    worked: Givens
    draw: Callable[[Picker], Givens]
    corners: Sequence[Givens] = ()
    slips: Mapping[str, Callable[..., Any]] = field(default_factory=dict)
    tolerance: float = 1e-6

    @cached_property
    def _variants(self) -> tuple[list[Givens], Iterator[Givens]]:
        others = (given for given in distinct_givens(self.key, self.draw) if given != self.worked)
        return [self.worked], others

    def givens(self, variant: int) -> Givens:
        """Return the inputs that belong to this variant."""
        known, others = self._variants
        while len(known) <= variant:
            known.append(next(others))
        return known[variant]

    def inputs(self, variant: int) -> list[Givens]:
        """Return all inputs of a check: the givens first, then two drawn ones, then the corners."""
        drawn = [self.draw(Picker(f"{self.key}/other/{variant}/{index}")) for index in range(2)]
        return [self.givens(variant), *drawn, *self.corners]

    def arguments(self, inputs: Givens) -> Givens:
        """Return the inputs as a function receives them: each list as a new array.

        A list that may hold fractions is always of floats, or `np.zeros_like(times)` and
        `rates**-1` would fail on just those inputs that happen to be whole.
        """
        return {
            name: np.array(v, float if name in self._fractional else None)
            if isinstance(v, list)
            else v
            for name, v in inputs.items()
        }

    @cached_property
    def _fractional(self) -> set[str]:
        samples = [*map(self.givens, range(6)), *self.corners]
        values = (item for inputs in samples for item in inputs.items())
        return {name for name, v in values if isinstance(v, list) and np.array(v).dtype == float}

    def right_result(self, inputs: Givens) -> Any:
        """Return the right result as an array."""
        return np.asarray(self.answer(**self.arguments(inputs)), dtype=float)

    def accepts(self, result: object, right: Any) -> bool:
        """Whether a recorded result, of whatever kind, agrees with the `right_result`."""
        try:
            return self._matches(np.asarray(result, dtype=float), right)
        except (TypeError, ValueError, OverflowError):
            return False

    def fault(self, inputs: Givens, result: object) -> str:
        """Say what is wrong with a result from `records.plain`, or nothing if it is right."""
        right = self.right_result(inputs)
        if result is None:
            return f"The function returned nothing. It must return {self.returns}."
        try:
            given = np.asarray(result, dtype=float)
        except (TypeError, ValueError):
            given = None
        if given is not None and self._matches(given, right):
            return ""
        for description, slip in self.slips.items():
            if given is not None and self._matches(given, slip(**self.arguments(inputs))):
                return description
        if given is None or given.shape != right.shape:
            sized = f" ({' × '.join(map(str, right.shape))} numbers here)" if right.ndim else ""
            return f"The function must return {self.returns}{sized}."
        wrong = ~self._close(given, right)
        if np.isnan(given).any():
            return "The result holds NaN: look for 0/0 or ∞/∞."
        if right.ndim and not np.allclose(given, right, rtol=1e-3):
            places = [", ".join(map(str, place)) for place in np.argwhere(wrong)]
            listed = " ".join(f"[{place}]" for place in places[:4]) + " …" * (len(places) > 4)
            verb = "is" if wrong.sum() == 1 else "are"
            return f"{wrong.sum()} of the {wrong.size} numbers {verb} not right, at {listed}"
        if np.allclose(given, right, rtol=1e-3):
            return "It is close, but not close enough: look for rounding, or a term left out."
        return "It is not the right value."

    def _matches(self, given: Any, expected: Any) -> bool:
        return given.shape == np.shape(expected) and bool(self._close(given, expected).all())

    def _close(self, given: Any, right: Any) -> Any:
        return np.isclose(given, right, rtol=self.tolerance, atol=1e-10)
