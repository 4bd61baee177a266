"""Given arrays of times for the simulation tasks.

All are multiples of a quarter, which floats hold exactly, so simultaneous events really coincide.
"""

from collections.abc import Callable
from itertools import accumulate

from labkit.workbook.variants import Givens, Picker

CUSTOMERS = 10


def times(pick: Picker, longest: float, count: int = CUSTOMERS) -> list[float]:
    """Draw durations.

    Parameters
    ----------
    pick : Picker
        The source of the choices.
    longest, count
        The upper limit, and how many to draw.

    Returns
    -------
    list[float]
        Multiples of a quarter, from 0.25 up to `longest`.
    """
    return [pick.decimal(0.25, longest, 0.25) for _ in range(count)]


def instants(pick: Picker, longest_gap: float = 2.5) -> list[float]:
    """Draw the instants at which ten customers arrive.

    Parameters
    ----------
    pick : Picker
        The source of the choices.
    longest_gap : float
        The most time between two arrivals.

    Returns
    -------
    list[float]
        Increasing multiples of a quarter.
    """
    return list(accumulate(times(pick, longest_gap)))


def customers(
    longest_service: float, servers: tuple[int, int] | None = None
) -> Callable[[Picker], Givens]:
    """Make a task's `draw` of ten customers, at least one of whom finds all servers busy.

    Parameters
    ----------
    longest_service : float
        The upper limit of a service time.
    servers : tuple[int, int] or None
        The least and the greatest number of servers. With None there is one, and it is not a given.

    Returns
    -------
    callable
        A function from a `Picker` to `arrivals`, `services` and perhaps `servers`.
    """

    def draw(pick: Picker) -> Givens:
        count = pick.whole(*servers) if servers else 1
        while True:
            arrivals, services = instants(pick), times(pick, longest_service)
            ends = [arrival + service for arrival, service in zip(arrivals, services, strict=True)]
            if any(sum(end > t for end in ends[:i]) >= count for i, t in enumerate(arrivals)):
                drawn: Givens = {"arrivals": arrivals, "services": services}
                return drawn | {"servers": count} if servers else drawn

    return draw


# The worked example, in which some customers arrive at the very instant that another leaves.
WORKED = {
    "arrivals": [0.5, 1.0, 2.0, 2.5, 4.5, 5.0, 7.5, 8.0, 8.25, 11.0],
    "services": [1.5, 0.75, 1.0, 0.5, 2.0, 0.25, 1.25, 1.0, 0.5, 0.75],
}
CROWDED = WORKED | {"services": [4.0, 3.5, 0.5, 2.5, 3.0, 3.25, 0.5, 3.0, 4.0, 1.0]}
FIVE_CUSTOMERS = {"arrivals": [1, 2, 4, 8, 9], "services": [3, 4, 2, 2, 3]}
