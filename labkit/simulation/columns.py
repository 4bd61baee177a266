"""The per-cycle sums of a single station, and each measure as a ratio of them."""

from collections.abc import Callable

import numpy as np

from labkit import arguments
from labkit.arguments import Array
from labkit.errors import ModelError
from labkit.measures import MEASURES
from labkit.simulation.cycles import Ratio

# The areas are integrals over time of the number in system, its square and the number waiting.
TIME, AREA, SQUARE_AREA, QUEUE_AREA = range(4)
ARRIVED, LOST, WAITED, WAIT, SOJOURN, SERVED, PROBED = range(4, 11)
NO_PROBE, PMF, ARRIVAL_PMF, DEPARTURE_PMF, WAIT_CDF = range(5)
WINDOW = 16  # a probe counts this many neighbouring values of k at once

_COUNTS = {
    "pmf": (PMF, TIME),
    "arrival_pmf": (ARRIVAL_PMF, ARRIVED),
    "departure_pmf": (DEPARTURE_PMF, SERVED),
}


def width(probe: tuple[int, float] | None) -> int:
    """Return the number of columns in a row, with those that the probe adds."""
    return PROBED + {NO_PROBE: 0, WAIT_CDF: 1}.get(probe[0] if probe else NO_PROBE, WINDOW)


def require_index(measure: str, index: tuple[float, ...], indexed: bool = False) -> None:
    """Refuse an index for a plain measure, and anything but one number for an indexed one."""
    if len(index) != indexed or any(map(np.ndim, index)):
        example = f'"{measure}", 2' if indexed else f'"{measure}"'
        raise ModelError(f"{measure} was given the index {index}. Write estimate({example}).")


def server_state(index: tuple[float, ...], second: str, third: str) -> int:
    """Return the index of `state_probabilities`, for a server that is idle or in these states."""
    if len(index) != 1 or arguments.whole("the state", index[0]) > 2:
        raise ModelError(f"The state must be 0 (idle), 1 ({second}) or 2 ({third}): {index}.")
    return int(index[0])


def quotient(top: int, bottom: int) -> Callable[[Array], tuple[Array, Array]]:
    """Return the split into two columns."""
    return lambda rows: (rows[..., top], rows[..., bottom])


def _per_accepted(top: int) -> Callable[[Array], tuple[Array, Array]]:
    return lambda rows: (rows[..., top], rows[..., ARRIVED] - rows[..., LOST])


def squared_deviations(rows: Array) -> tuple[Array, Array]:
    """Return the split of the variance, about the run's own mean.

    To first order, using that mean does not change the interval.
    """
    time, area = rows[..., TIME], rows[..., AREA]
    mean = area.sum(axis=-1, keepdims=True) / time.sum(axis=-1, keepdims=True)
    return rows[..., SQUARE_AREA] - 2 * mean * area + mean**2 * time, time


def station_ratio(measure: str, index: tuple[float, ...], servers: float, carried: int) -> Ratio:
    """Return the ratio of a measure, for cycles that begin with `carried` customers inside."""
    indexed = [*_COUNTS, "wait_cdf"]
    arguments.require_measure(measure, [*MEASURES, *indexed])
    require_index(measure, index, measure in indexed)
    if measure == "wait_cdf":
        probe = WAIT_CDF, float(arguments.points("t", index[0]))
        return Ratio(_per_accepted(PROBED), probe, independent=carried <= servers)
    if measure in _COUNTS:
        kind, bottom = _COUNTS[measure]
        window, place = divmod(arguments.whole("k", index[0]), WINDOW)
        return Ratio(quotient(PROBED + place, bottom), (kind, float(window * WINDOW)))
    splits = {
        "mean_in_system": quotient(AREA, TIME),
        "variance_in_system": squared_deviations,
        "mean_in_queue": quotient(QUEUE_AREA, TIME),
        # Stays that run over a cut would tie cycles together; by Little's law, areas serve as well.
        "mean_wait": _per_accepted(QUEUE_AREA if carried else WAIT),
        "mean_sojourn": _per_accepted(AREA if carried else SOJOURN),
        "wait_probability": quotient(WAITED, ARRIVED),
        "loss_probability": quotient(LOST, ARRIVED),
        "throughput": quotient(SERVED, TIME),
        "utilization": lambda r: ((r[..., AREA] - r[..., QUEUE_AREA]) / servers, r[..., TIME]),
    }
    return Ratio(splits[measure])
