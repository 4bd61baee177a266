"""Instants that keep a short time beside a long one, and when two of them count as one.

An instant is a sum of two floats, held as a complex number: the rounded reading of the clock,
and what the rounding left out. That makes 32 digits. A loop also sets its clock back to 0
when nothing is pending, or when even these digits would not do.
"""

from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np

from labkit.arguments import Array
from labkit.numerics.compiled import compiled

if TYPE_CHECKING:
    from labkit.distributions import Distribution

TIE = 1e-13  # times this close, relatively, are equal: 0.1 + 0.2 is 0.3
NO_INSTANT = complex(np.inf, 0)


@compiled
def later(instant: complex, time: float) -> complex:
    """Return the instant that comes `time` after this one.

    Parameters
    ----------
    instant : complex
        A finite instant.
    time : float
        A length of time, of either sign.

    Returns
    -------
    complex
        Their sum, with the rounding in its second part.
    """
    total = instant.real + time
    added = total - instant.real
    rest = (instant.real - (total - added)) + ((time - added) + instant.imag)
    reading = total + rest
    return complex(reading, rest - (reading - total))


@compiled
def between(first: complex, second: complex) -> float:
    """Return the time from the first instant to the second.

    Parameters
    ----------
    first, second : complex
        Two instants of one clock.

    Returns
    -------
    float
        Negative if the second is the earlier one.
    """
    return (second.real - first.real) + (second.imag - first.imag)


@compiled
def precedes(first: complex, second: complex) -> bool:
    """Whether the first instant is the earlier one.

    Parameters
    ----------
    first, second : complex
        Two instants of one clock.

    Returns
    -------
    bool
        False for equal instants.
    """
    if first.real == second.real:
        return first.imag < second.imag
    return first.real < second.real


@compiled
def drowns(time: float, now: complex) -> bool:
    """Whether `time` would lose digits on being added to this instant.

    Parameters
    ----------
    time : float
        A length of time.
    now : complex
        The present instant.

    Returns
    -------
    bool
        True if fewer than about 14 digits would be left.
    """
    return 0 < time < 1e-18 * now.real


@compiled
def counted_from(now: complex, instant: complex) -> complex:
    """Return the instant on a clock that is set to 0 now.

    Parameters
    ----------
    now : complex
        The present instant.
    instant : complex
        A finite instant of the old clock.

    Returns
    -------
    complex
        Their difference.
    """
    return later(later(instant, -now.real), -now.imag)


@compiled
def set_back(instants: Array, size: int, now: complex) -> None:
    """Count the first `size` instants from `now`.

    Parameters
    ----------
    instants : Array
        Changed in place. A heap stays a heap.
    size : int
        How many are in use.
    now : complex
        The present instant.
    """
    for i in range(size):
        instants[i] = counted_from(now, instants[i])


@lru_cache(maxsize=256)
def tie_between(*laws: "Distribution") -> float:
    """Return how far apart two events may fall by rounding alone, if these laws time them.

    Events coincide only where two laws have atoms. The allowance follows the longest atom, but
    stays far below the shortest time and the least true difference between two.

    Parameters
    ----------
    *laws : Distribution
        The laws of all the times in a model.

    Returns
    -------
    float
        A time in the model's own unit, or 0 where events do not coincide.
    """
    if sum(law.has_atoms for law in laws) < 2:
        return 0.0
    atoms, means = [0.0], [law.mean for law in laws if not law.has_atoms]
    for law in laws:
        if law.has_atoms:
            values, counts = np.unique(law.sample(4_096, 0), return_counts=True)
            atoms.extend(values[counts > 1])
    times = np.unique(atoms)
    steps = np.diff(times)
    finest = min([*steps[steps > 100 * TIE * times[1:]], *means], default=0.0)
    return float(min(100 * TIE * times[-1], 1e-4 * finest))
