"""Given arrays of times for the simulation tasks.

All are multiples of a quarter, which floats hold exactly, so simultaneous events really coincide.
"""

from collections.abc import Callable
from itertools import accumulate

from labkit.workbook.variants import Givens, Picker

CUSTOMERS = 10


def times(pick: Picker, longest: float, count: int = CUSTOMERS) -> list[float]:
    """Return durations from a quarter up to `longest`."""
    return [pick.decimal(0.25, longest, 0.25) for _ in range(count)]


def instants(pick: Picker, longest_gap: float = 2.5) -> list[float]:
    """Return increasing arrival instants."""
    return list(accumulate(times(pick, longest_gap)))


def customers(
    longest_service: float, servers: tuple[int, int] | None = None
) -> Callable[[Picker], Givens]:
    """Return a draw of customers, some of whom contend for a server, and of `servers` if given."""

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
