"""Checks of the arguments that describe modes and thresholds."""

from collections.abc import Callable, Iterable, Mapping
from itertools import pairwise
from typing import Any, TypeVar

import numpy as np

from labkit import arguments, labels
from labkit.distributions.base import Distribution
from labkit.distributions.scipy_laws import require_law
from labkit.errors import ArgumentError, ModelError

T = TypeVar("T")
MAX_LEVEL = 20_000


class ModeLaws(tuple[Distribution, ...]):
    """A law for each mode. It carries the modes' names, so that copies of a model keep them."""

    names: labels.Names


def level(name: str, value: object) -> int:
    """Check a number of customers that the recursion must reach.

    Parameters
    ----------
    name : str
        The argument's name, for messages.
    value : object
        What the user gave.

    Returns
    -------
    int
        A whole number from 0 to `MAX_LEVEL`.

    Raises
    ------
    ModelError
        If it is anything else.
    """
    result = arguments.whole(name, value)
    if result > MAX_LEVEL:
        raise ModelError(f"{name} is {result:,}, past the limit of {MAX_LEVEL:,}.")
    return result


def laws(name: str, values: Any, *others: Any) -> ModeLaws:
    """Check the laws that define the modes.

    Parameters
    ----------
    name : str
        The argument's name, for messages.
    values : iterable
        A law for each mode.
    *others
        Other arguments by mode. Their labels name the modes if `values` has none.

    Returns
    -------
    ModeLaws
        The laws, with the names of the modes.

    Raises
    ------
    ArgumentError
        If `values` is not a list of laws.
    """
    found = tuple(values) if isinstance(values, Iterable) else ()
    if not found:
        raise ArgumentError(f"{name} must be a list with one law per mode, not {values!r:.80}.")
    result = ModeLaws(per_mode(name, found, range(len(found)), require_law))
    result.names = labels.names_of(values if labels.is_pandas(values) else found, *others)
    if isinstance(values, ModeLaws) and not isinstance(values.names, range):
        result.names = values.names
    return result


def _listed(name: str, values: Any) -> list[Any]:
    if isinstance(values, Mapping):  # a loop would read its keys
        raise ArgumentError(f"{name} must be a list or a Series, not {values!r:.80}.")
    return labels.rows_of(values)


def per_mode(
    name: str, values: Any, modes: labels.Names, check: Callable[[str, Any], T]
) -> tuple[T, ...]:
    """Check an argument that may differ by mode.

    Parameters
    ----------
    name : str
        The argument's name, for messages.
    values : object
        One value for all modes, or a list of them.
    modes : sequence
        The names of the modes, by which labelled values are lined up.
    check : callable
        Takes a name and a value, and returns the checked value.

    Returns
    -------
    tuple
        A value for each mode.

    Raises
    ------
    ModelError
        If the list has the wrong length.
    """
    if isinstance(values, str) or not np.iterable(values):
        return (check(name, values),) * len(modes)
    values = _listed(name, labels.aligned(name, values, modes))
    found = tuple(check(f"{name}[{i}]", value) for i, value in enumerate(values))
    if len(found) != len(modes):
        raise ModelError(
            f"{name} has {len(found)} entries, but there are {len(modes)} modes: give one value "
            "for all, or one for each."
        )
    return found


def rate_or_rates(name: str, values: Any, modes: labels.Names) -> float | tuple[float, ...]:
    """Check positive rates, and keep the form in which they were given.

    Parameters
    ----------
    name : str
        The argument's name, for messages.
    values : float or sequence
        One rate for all modes, or one for each.
    modes : sequence
        The names of the modes, by which labelled values are lined up.

    Returns
    -------
    float or tuple of float
        A tuple only if a list was given.
    """
    rates = per_mode(name, values, modes, arguments.positive)
    return rates if np.iterable(values) else rates[0]


def threshold_tuple(values: Any, modes: int) -> tuple[int, ...]:
    """Check the thresholds of a policy.

    Parameters
    ----------
    values : int or sequence of int
        With two modes, a bare number will do.
    modes : int
        The number of modes.

    Returns
    -------
    tuple of int
        One threshold between each mode and the next.

    Raises
    ------
    ModelError
        If their number is wrong, or they decrease.
    """
    given = _listed("thresholds", values) if np.iterable(values) else [values]
    found = tuple(level(f"thresholds[{i}]", value) for i, value in enumerate(given))
    if len(found) != modes - 1:
        raise ModelError(
            f"thresholds is {found}, but {modes} modes need {modes - 1}: "
            "one threshold between each mode and the next."
        )
    if any(low > high for low, high in pairwise(found)):
        raise ModelError(f"thresholds must not decrease, but {found} does. Equal ones skip a mode.")
    return found
