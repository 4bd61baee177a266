"""Reading the numbers out of a result, whatever holds them."""

import math
from collections.abc import Iterator, Mapping, ValuesView
from numbers import Complex, Integral
from typing import Any

import numpy as np

from labkit.arguments import Array

_DEEPEST = 5  # levels of nesting
_NOISE = 1e-8  # an imaginary part below this share of the number is rounding error


def numbers_in(result: object, limit: float = math.inf) -> Any:
    """Return a number or nested lists of numbers, with "<type>" in place of anything else.

    Raises `OverflowError` past `limit` items.
    """
    count = 0

    def read(value: Any, depth: int) -> Any:
        nonlocal count
        count += 1
        if count > limit or depth > _DEEPEST:
            raise OverflowError
        if value is None or isinstance(value, type):
            return value and "<class>"
        for method in ("toarray", "to_numpy", "tolist"):  # sparse, pandas, NumPy and SymPy
            if hasattr(value, method):
                if math.prod(getattr(value, "shape", ())) > limit:
                    raise OverflowError
                value = getattr(value, method)()
        if isinstance(value, Mapping):
            value = value.values()
        if isinstance(value, list | tuple | range | Iterator | ValuesView):
            return [read(item, depth + 1) for item in value]
        return _number(value)

    return read(result, 0)


def _number(value: Any) -> int | float | str:
    if isinstance(value, Integral) and abs(int(value)) < 2**53:
        return int(value)
    if not isinstance(value, Complex) and not hasattr(value, "__float__"):
        return f"<{type(value).__name__}>"
    try:
        number = complex(value)
    except (TypeError, ValueError):
        return f"<{type(value).__name__}>"
    return "<complex>" if abs(number.imag) > _NOISE * abs(number.real) + 1e-10 else number.real


def as_array(numbers: object, ndim: int) -> Array | None:
    """Return the result of `numbers_in` as floats, or None if it is not a table of numbers.

    Axes of length 1 are dropped until `ndim` are left, so a column reads as a plain array.
    """
    if numbers is None:
        return None
    try:
        try:
            array = np.array(numbers, dtype=float)
        except ValueError:  # such as a one-element array beside a plain number
            array = np.array(_unwrapped(numbers), dtype=float)
    except (TypeError, ValueError, OverflowError, RecursionError):
        return None
    spare = [axis for axis, length in enumerate(array.shape) if length == 1][::-1]
    return array.squeeze(tuple(spare[: max(array.ndim - ndim, 0)]))


def fitted(numbers: object, shape: tuple[int, ...]) -> Array | None:
    """Return `as_array`, in this shape if the two differ only by axes of length 1."""
    array = as_array(numbers, len(shape))
    if array is not None and array.squeeze().shape == tuple(n for n in shape if n != 1):
        return array.reshape(shape)
    return array


def _unwrapped(numbers: Any) -> Any:
    if not isinstance(numbers, list):
        return numbers
    return _unwrapped(numbers[0]) if len(numbers) == 1 else list(map(_unwrapped, numbers))
