"""Checks of arguments, shared so that every model words its errors alike."""

import math
from collections.abc import Callable, Collection
from numbers import Real
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from labkit.errors import ArgumentError, ModelError
from labkit.measures import meant_by
from labkit.timedeltas import TIMES, in_seconds

Array: TypeAlias = NDArray[Any]
Seed: TypeAlias = int | np.random.Generator | None

ROUNDING = 1e-9  # how far probabilities may miss a sum of 1
FULL_LOAD = 1 - 1e-14  # rates that are meant to be equal may differ by rounding


def number(name: str, value: object) -> float:
    """Return a real number as a float, and a time span as seconds.

    Parameters
    ----------
    name : str
        The argument's name, for the message.
    value : object
        What the user gave.

    Returns
    -------
    float
        It may be infinite or NaN.

    Raises
    ------
    ArgumentError
        If it is no number. True and False are none.
    """
    if type(value) is float:
        return value
    if isinstance(value, TIMES):
        value = in_seconds(name, value)
    if isinstance(value, bool) or not isinstance(value, Real):
        raise ArgumentError(f"{name} must be a number, not {value!r}.")
    return float(value)


def positive(name: str, value: object) -> float:
    """Return a finite number above 0.

    Parameters
    ----------
    name : str
        The argument's name, for the message.
    value : object
        What the user gave.

    Returns
    -------
    float

    Raises
    ------
    ModelError
        If it is anything else.
    """
    result = number(name, value)
    if not 0 < result < math.inf:
        raise ModelError(f"{name} must be a finite number above 0, not {value}.")
    return result


def non_negative(name: str, value: object) -> float:
    """Return a finite number that is 0 or more.

    Parameters
    ----------
    name : str
        The argument's name, for the message.
    value : object
        What the user gave.

    Returns
    -------
    float

    Raises
    ------
    ModelError
        If it is anything else.
    """
    result = number(name, value)
    if not 0 <= result < math.inf:
        raise ModelError(f"{name} must be a finite number, 0 or more, not {value}.")
    return result


def whole(name: str, value: object, least: int = 0, hint: str = "") -> int:
    """Return a whole number that is at least `least`; 3.0 counts as 3.

    Parameters
    ----------
    name : str
        The argument's name, for the message.
    value : object
        What the user gave.
    least : int
        The smallest value allowed.
    hint : str
        Words to add to the message.

    Returns
    -------
    int

    Raises
    ------
    ModelError
        If it is anything else.
    """
    result = number(name, value)
    if not result.is_integer() or result < least or isinstance(value, TIMES):
        raise ModelError(f"{name} must be a whole number, {least} or more{hint}, not {value}.")
    return int(result)


def whole_or_infinite(name: str, value: object, least: int = 0) -> float:
    """Return an int that is at least `least`, or infinity.

    Parameters
    ----------
    name : str
        The argument's name, for the message.
    value : object
        What the user gave.
    least : int
        The smallest value allowed.

    Returns
    -------
    int or float

    Raises
    ------
    ModelError
        If it is anything else.
    """
    if number(name, value) == math.inf:
        return math.inf
    return whole(name, value, least, hint=" (or math.inf)")


def require_measure(name: object, known: Collection[str]) -> None:
    """Refuse a measure that is not among the `known` ones, and list those.

    Parameters
    ----------
    name : object
        What the user asked for.
    known : collection of str
        The measures that the model has.

    Raises
    ------
    ModelError
        If the measure is unknown. A textbook's symbol is answered with the name to use.
    """
    if not (isinstance(name, str) and name in known):
        meant = [measure for measure in meant_by(str(name)) if measure in known]
        advice = f"Write {' or '.join(meant)}" if meant else f"Choose from {', '.join(known)}"
        raise ModelError(f"There is no measure {name!r}. {advice}.")


def numbers(name: str, values: ArrayLike, dimensions: int = 1) -> Array:
    """Return a copy of a non-empty vector or matrix of finite numbers.

    Parameters
    ----------
    name : str
        The argument's name, for the message.
    values : array_like
        What the user gave.
    dimensions : int
        1 for a vector, 2 for a matrix.

    Returns
    -------
    ndarray
        Of floats.

    Raises
    ------
    ModelError
        If it is anything else.
    """
    shape = "a list of numbers" if dimensions == 1 else "a matrix of numbers, with equal rows"
    plain = in_seconds(name, values)
    try:
        result = np.array(plain, dtype=float)
    except (TypeError, ValueError):
        raise ArgumentError(f"{name} must be {shape}, not {values!r:.80}.") from None
    if result.ndim != dimensions or result.size == 0:
        raise ModelError(f"{name} must be {shape}, not {values!r:.80}.")
    require_each(name, result, np.isfinite(result), "a finite number")
    return result


def require_each(name: str, values: Array, holds: Array, what: str) -> None:
    """Name the first entry of `values` at which `holds` is false.

    Parameters
    ----------
    name : str
        The argument's name, for the message.
    values, holds : ndarray
        The entries, and whether each is allowed.
    what : str
        What an entry must be, as in "0 or more".

    Raises
    ------
    ModelError
        If there is such an entry.
    """
    if not holds.all():
        place = tuple(np.argwhere(~holds)[0])
        index = "".join(f"[{i}]" for i in place)
        raise ModelError(f"{name}{index} must be {what}, not {values[place]:g}.")


def durations(name: str, values: ArrayLike) -> Array:
    """Return a vector of finite numbers that are 0 or more.

    Parameters
    ----------
    name : str
        The argument's name, for the message.
    values : array_like
        What the user gave.

    Returns
    -------
    ndarray
        Of floats, with time spans in seconds.

    Raises
    ------
    ModelError
        If it is anything else.
    """
    result = numbers(name, values)
    require_each(name, result, result >= 0, "0 or more")
    return result


def probabilities(name: str, values: ArrayLike) -> Array:
    """Return a probability vector, rescaled if rounding made it miss 1.

    Parameters
    ----------
    name : str
        The argument's name, for the message.
    values : array_like
        What the user gave.

    Returns
    -------
    ndarray
        Its sum is 1.

    Raises
    ------
    ModelError
        If an entry is negative, or the sum misses 1 by more than `ROUNDING`.
    """
    result = durations(name, values)
    total = math.fsum(result)
    if abs(total - 1) > ROUNDING:
        raise ModelError(f"{name} must sum to 1, but the sum is {total:.12g}.")
    return result / total


def same_length(**lists: Array) -> None:
    """Require lists that describe the same items to be equally long.

    Parameters
    ----------
    **lists : ndarray
        Each under its argument's name.

    Raises
    ------
    ModelError
        If the lengths differ.
    """
    if len({len(values) for values in lists.values()}) > 1:
        sizes = ", ".join(f"{name} has {len(values)}" for name, values in lists.items())
        raise ModelError(f"The lists must be equally long, but {sizes}.")


def generator(seed: Seed) -> np.random.Generator:
    """Return the random generator that `seed` stands for.

    Parameters
    ----------
    seed : int, Generator or None
        None takes fresh randomness from the system.

    Returns
    -------
    numpy.random.Generator

    Raises
    ------
    ModelError
        If it is anything else.
    """
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise ModelError(
            f"seed must be a whole number, 0 or more, or a NumPy Generator, not {seed!r}."
        ) from None


def points(name: str, values: ArrayLike) -> Array:
    """Return a number or array of numbers, of any shape, without NaN.

    Parameters
    ----------
    name : str
        The argument's name, for the message.
    values : array_like
        What the user gave.

    Returns
    -------
    ndarray
        Of floats, with no dimension for a single number.

    Raises
    ------
    ModelError
        If it is anything else.
    """
    result = np.asarray(in_seconds(name, values))
    if result.dtype.kind not in "iuf":
        raise ArgumentError(f"{name} must be a number or an array of numbers, not {values!r:.80}.")
    result = result.astype(float)
    require_each(name, result, ~np.isnan(result), "a number")
    return result


def at_times(function: Callable[[Array], Array], t: ArrayLike) -> Any:
    """Evaluate the distribution function of a duration: 0 before time 0, and 1 at infinity.

    Parameters
    ----------
    function : callable
        Gives the values at a vector of finite times that are 0 or more.
    t : array_like
        The times that the user gave.

    Returns
    -------
    float or ndarray
        In the shape of `t`.
    """
    times = points("t", t)
    inside = (times >= 0) & (times < math.inf)
    result = np.array(times > 0, dtype=float)
    if inside.any():
        result[inside] = never_decreasing(function(times[inside]), times[inside])
    return result if result.ndim else float(result)


def never_decreasing(chances: Array, times: Array) -> Array:
    """Return computed values of a distribution function, rid of dips and kept from 0 to 1.

    Parameters
    ----------
    chances, times : ndarray
        The values, and their times in any order along the last axis.

    Returns
    -------
    ndarray
        In the order given.
    """
    order = np.argsort(times, kind="stable")
    result = np.clip(chances, 0.0, 1.0)
    result[..., order] = np.maximum.accumulate(result[..., order], axis=-1)
    return result


def at_counts(function: Callable[[Array], Array], k: ArrayLike) -> Any:
    """Evaluate the law of a count, which is 0 below 0. `function` gets whole floats.

    Parameters
    ----------
    function : callable
        Gives the chances of a vector of counts that are 0 or more.
    k : array_like
        The whole numbers that the user gave.

    Returns
    -------
    float or ndarray
        In the shape of `k`.
    """
    counts = points("k", k)
    require_each("k", counts, np.isfinite(counts) & (counts == np.floor(counts)), "a whole number")
    inside = counts >= 0
    result = np.zeros(counts.shape)
    if inside.any():
        result[inside] = function(counts[inside])
    return result if result.ndim else float(result)
