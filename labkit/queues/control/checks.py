"""Checks of the arguments that describe modes and thresholds."""

from collections.abc import Callable, Iterable, Mapping
from itertools import pairwise
from typing import Any, TypeVar

import numpy as np

from labkit import arguments, labels
from labkit.distributions.base import Distribution, require_law
from labkit.errors import ArgumentError, ModelError

T = TypeVar("T")
MAX_LEVEL = 20_000


class ModeLaws(tuple[Distribution, ...]):
    """A law for each mode. It carries the modes' names, so that copies of a model keep them."""

    names: labels.Names


def level(name: str, value: object) -> int:
    """Return a number of customers that the recursion can reach."""
    result = arguments.whole(name, value)
    if result > MAX_LEVEL:
        raise ModelError(f"{name} is {result:,}, past the limit of {MAX_LEVEL:,}.")
    return result


def law(name: str, value: Any) -> Distribution:
    """Return a law, and refuse anything else."""
    require_law(name, value)
    return value


def laws(name: str, values: Any, *others: Any) -> ModeLaws:
    """Return the laws that define the modes, named by their own labels or by the `others`'."""
    found = tuple(values) if isinstance(values, Iterable) else ()
    if not found:
        raise ArgumentError(f"{name} must be a list with one law per mode, not {values!r:.80}.")
    result = ModeLaws(per_mode(name, found, range(len(found)), law))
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
    """Return one checked value per mode, from a list or from one value for all."""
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
    """Return checked rates in the form given: one for all modes, or one for each."""
    rates = per_mode(name, values, modes, arguments.positive)
    return rates if np.iterable(values) else rates[0]


def threshold_tuple(values: Any, modes: int) -> tuple[int, ...]:
    """Return checked thresholds. With two modes, a bare number will do."""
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
