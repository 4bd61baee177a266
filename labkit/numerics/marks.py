"""Lists of the points at which a function jumps or has a kink, and sums of such lists."""

from collections.abc import Iterator
from itertools import count
from typing import NamedTuple

import numpy as np

from labkit.arguments import Array

TIE = 1e-11  # times that differ by this share are one instant


class Marks(NamedTuple):
    """Points in time, each with a size: the jumps of a distribution function, for instance.

    Attributes
    ----------
    places, sizes : ndarray
        Where each mark lies, and how large it is.
    """

    places: Array
    sizes: Array


NO_MARKS = Marks(np.empty(0), np.empty(0))


def jumps_of_sum(first: Marks, second: Marks, scale: float = 0.0) -> Marks:
    """Return the jumps of the sum of two independent values.

    Parameters
    ----------
    first, second : Marks
        The jumps of the two distribution functions.
    scale : float
        A typical size of the values. It decides which sums near 0 count as equal.

    Returns
    -------
    Marks
        In order of time. Sums that differ only by rounding are joined.
    """
    places = np.add.outer(first.places, second.places).ravel()
    order = np.argsort(places, kind="stable")
    places, sizes = places[order], np.outer(first.sizes, second.sizes).ravel()[order]
    apart = np.diff(places, prepend=-np.inf) > TIE / 100 * np.maximum(np.abs(places), scale)
    firsts = np.flatnonzero(apart)
    return Marks(places[firsts], np.add.reduceat(sizes, firsts))


def sums_of(jumps: Marks, horizon: float) -> Iterator[tuple[int, Marks]]:
    """List the jumps of the sums of 1, 2, … independent values, while they are few enough.

    Parameters
    ----------
    jumps : Marks
        The jumps of one value.
    horizon : float
        Jumps beyond twice this time are left out, and so are those below 10⁻¹².

    Yields
    ------
    tuple of int and Marks
        The number of values, and the jumps of their sum.
    """
    sums, work = Marks(np.zeros(1), np.ones(1)), 0
    for n in count(1):
        pairs = len(sums.places) * len(jumps.places)
        work += pairs + 500
        if not pairs or (n > 1 and (pairs > 2_000_000 or work > 10_000_000)):
            return
        places, sizes = jumps_of_sum(jumps, sums)
        kept = (places <= 2 * horizon) & (sizes > 1e-12)
        sums = Marks(places[kept], sizes[kept])
        yield n, sums


def merged(parts: list[Marks]) -> Marks:
    """Join several lists of marks.

    Parameters
    ----------
    parts : list of Marks
        Any number of lists, each in any order.

    Returns
    -------
    Marks
        All the marks in order of time.
    """
    places, sizes = (np.concatenate(column) for column in zip(NO_MARKS, *parts, strict=True))
    order = np.argsort(places, kind="stable")
    return Marks(places[order], sizes[order])
