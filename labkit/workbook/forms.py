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
    """Read the numbers out of whatever a student's function returned.

    Parameters
    ----------
    result : object
        A number, or a list, tuple, dict, iterator, array, sparse matrix or table of numbers.
    limit : float
        The most items to read.

    Returns
    -------
    object
        A number or nested lists of numbers. None stays None, and anything else becomes the name of
        its type, such as "<str>".

    Raises
    ------
    OverflowError
        If there are more than `limit` items, or more than 5 levels of nesting.
    """
    count = 0

    def read(value: Any, depth: int) -> Any:
        nonlocal count
        count += 1
        if count > limit or depth > _DEEPEST:
            raise OverflowError
        if value is None:
            return None
        if isinstance(value, type):
            return "<class>"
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
    """Turn numbers or nested lists into an array of floats.

    Parameters
    ----------
    numbers : object
        What `numbers_in` returned.
    ndim : int
        Axes of length 1 are dropped until this many are left, so a column reads as a plain array.

    Returns
    -------
    ndarray or None
        None if the lists are of uneven length or hold something other than numbers.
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
    """Turn numbers or nested lists into an array that can be compared with an expected one.

    Parameters
    ----------
    numbers : object
        What `numbers_in` returned.
    shape : tuple[int, ...]
        The shape of the expected array.

    Returns
    -------
    ndarray or None
        As from `as_array`, but in this shape if the two differ only by axes of length 1.
    """
    array = as_array(numbers, len(shape))
    if array is not None and array.squeeze().shape == tuple(n for n in shape if n != 1):
        return array.reshape(shape)
    return array


def _unwrapped(numbers: Any) -> Any:
    if not isinstance(numbers, list):
        return numbers
    return _unwrapped(numbers[0]) if len(numbers) == 1 else list(map(_unwrapped, numbers))
