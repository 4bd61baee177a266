"""The per-cycle sums of a single station, and each measure as a ratio of them.

A row has the columns up to `PROBED`. A law such as `pmf` needs more, which a probe asks for.
A probe is a kind and a number: the first k of a window of values, or the t of `wait_cdf`,
`sojourn_cdf` or `service_level`.

For those three, and for the quantiles, a loop does two things. It gives its rows `width(probe)`
columns, and it calls `add_times` once for each accepted customer, with the probe as it came.
Its simulator hands the t on to `station_ratio` as it came too, since t may be a `Histogram`,
and then keeps the `split` that it gets.
"""

import math
from collections.abc import Callable

import numpy as np

from labkit import arguments
from labkit.arguments import Array
from labkit.errors import ModelError
from labkit.measures import MEASURES
from labkit.numerics.compiled import compiled
from labkit.simulation.clock import TIE
from labkit.simulation.cycles import Ratio
from labkit.simulation.percentiles import BINS, QUANTILES, Histogram

# The areas are integrals over time of the number in system, its square and the number waiting.
TIME, AREA, SQUARE_AREA, QUEUE_AREA = range(4)
ARRIVED, LOST, WAITED, WAIT, SOJOURN, SERVED, PROBED = range(4, 11)
NO_PROBE, PMF, ARRIVAL_PMF, DEPARTURE_PMF, WAIT_CDF, SOJOURN_CDF, SERVICE_LEVEL = range(7)
# The kind of a histogram's probe is WAIT_CDF or SOJOURN_CDF, plus KINDS × its step in these units.
KINDS, _STEP_UNIT = 8, 1e-15
PLAIN = NO_PROBE, 0.0  # the probe that adds no column
WINDOW = 16  # a probe counts this many neighbouring values of k at once

_COUNTS = {
    "pmf": (PMF, TIME),
    "arrival_pmf": (ARRIVAL_PMF, ARRIVED),
    "departure_pmf": (DEPARTURE_PMF, SERVED),
}
TIMES = {"wait_cdf": WAIT_CDF, "sojourn_cdf": SOJOURN_CDF, "service_level": SERVICE_LEVEL}


def width(probe: tuple[int, float] | None) -> int:
    """Count the columns of a row.

    Parameters
    ----------
    probe : tuple or None
        The further sums that are asked for.

    Returns
    -------
    int
        The usual columns and those of the probe.
    """
    kind = probe[0] if probe else NO_PROBE
    if kind == NO_PROBE:
        return PROBED
    if kind >= KINDS:
        return PROBED + 3 * BINS
    return PROBED + (1 if kind >= WAIT_CDF else WINDOW)


@compiled
def _add_to_histogram(sums: Array, start: float, step: float, time: float) -> None:
    """Count a time in its bin, and keep that bin's shortest and longest time."""
    place = 0 if time == 0 else 1
    if time >= start:
        place = int(min(2 + math.log(time / start) / step, BINS - 1))
    count, shortest, longest = PROBED + place, PROBED + BINS + place, PROBED + 2 * BINS + place
    sums[shortest] = min(sums[shortest], time) if sums[count] else time
    sums[longest] = max(sums[longest], time)
    sums[count] += 1


@compiled
def add_times(
    sums: Array, kind: int, at: float, wait: float, sojourn: float, is_served: bool, tie: float
) -> None:
    """Count an accepted customer in the columns from `PROBED` on, if the probe is about times.

    Parameters
    ----------
    sums : array
        The sums of the open cycle, changed in place.
    kind, at : int, float
        The probe. Every kind from `WAIT_CDF` up is about times.
    wait, sojourn : float
        The times of this customer.
    is_served : bool
        False for a customer who gave up waiting.
    tie : float
        Times this close are equal.
    """
    if kind < WAIT_CDF or (kind == SERVICE_LEVEL and not is_served):
        return
    time = sojourn if kind % KINDS == SOJOURN_CDF else wait
    if kind >= KINDS:
        _add_to_histogram(sums, at, kind // KINDS * _STEP_UNIT, time if time > tie else 0.0)
    elif time <= at * (1 + TIE) + tie:
        sums[PROBED] += 1


@compiled
def add_all_times(
    rows: Array, firsts: Array, kind: int, at: float, waits: Array, sojourns: Array
) -> None:
    """Call `add_times` for the served customers of whole cycles.

    Parameters
    ----------
    rows : array
        The sums of each cycle, changed in place.
    firsts : array of int
        The first customer of each cycle, and then the number of customers.
    kind, at : int, float
        The probe.
    waits, sojourns : array
        The times of each customer.
    """
    for row in range(len(rows)):
        for i in range(firsts[row], firsts[row + 1]):
            add_times(rows[row], kind, at, waits[i], sojourns[i], True, 0.0)


def require_index(measure: str, index: tuple[float, ...], indexed: bool = False) -> None:
    """Check the index that was given with a measure.

    Parameters
    ----------
    measure, index : str, tuple
        As given to `Run.estimate`.
    indexed : bool
        Whether the measure takes one number. Otherwise it takes none.

    Raises
    ------
    ModelError
        If the index does not fit.
    """
    if len(index) != indexed or any(map(np.ndim, index)):
        example = f'"{measure}", 2' if indexed else f'"{measure}"'
        raise ModelError(f"{measure} was given the index {index}. Write estimate({example}).")


def server_state(index: tuple[float, ...], second: str, third: str) -> int:
    """Check the index of `state_probabilities`, for a server with three states.

    Parameters
    ----------
    index : tuple
        As given to `Run.estimate`.
    second, third : str
        The names of states 1 and 2. State 0 is "idle".

    Returns
    -------
    int
        The state.

    Raises
    ------
    ModelError
        If the index is not one of 0, 1 and 2.
    """
    if len(index) != 1 or arguments.whole("the state", index[0]) > 2:
        raise ModelError(f"The state must be 0 (idle), 1 ({second}) or 2 ({third}): {index}.")
    return int(index[0])


def quotient(top: int, bottom: int) -> Callable[[Array], tuple[Array, Array]]:
    """Describe a measure that is one column over another.

    Parameters
    ----------
    top, bottom : int
        The columns of Y and of α.

    Returns
    -------
    callable
        The `split` of a `Ratio`.
    """
    return lambda rows: (rows[..., top], rows[..., bottom])


def _per_accepted(top: int) -> Callable[[Array], tuple[Array, Array]]:
    return lambda rows: (rows[..., top], rows[..., ARRIVED] - rows[..., LOST])


def squared_deviations(rows: Array) -> tuple[Array, Array]:
    """Split rows for the variance of the number in system, about the run's own mean.

    To first order, using that mean does not change the interval.

    Parameters
    ----------
    rows : array
        Per-cycle sums, with the columns `TIME`, `AREA` and `SQUARE_AREA`.

    Returns
    -------
    y, alpha : array
        The integral of (N − mean)² over each cycle, and the cycle's length.
    """
    time, area = rows[..., TIME], rows[..., AREA]
    mean = area.sum(axis=-1, keepdims=True) / time.sum(axis=-1, keepdims=True)
    return rows[..., SQUARE_AREA] - 2 * mean * area + mean**2 * time, time


def _time_ratio(measure: str, t: float) -> Ratio:
    """Return the ratio for one of `TIMES`. For a histogram, Y is all of its columns."""
    kind = TIMES[measure]
    if isinstance(t, Histogram):
        probe = kind + KINDS * math.ceil(t.step / _STEP_UNIT), float(t)
        return Ratio(lambda rows: (rows[..., PROBED : width(probe)], rows[..., ARRIVED]), probe)
    split = quotient(PROBED, ARRIVED) if kind == SERVICE_LEVEL else _per_accepted(PROBED)
    return Ratio(split, (kind, float(arguments.points("t", t))))


def station_ratio(measure: str, index: tuple[float, ...], servers: float, carried: int) -> Ratio:
    """Write a measure of a station as a ratio of its columns.

    Parameters
    ----------
    measure, index : str, tuple
        As given to `Run.estimate`.
    servers : float
        The number of servers.
    carried : int
        The number of customers inside when a cycle begins.

    Returns
    -------
    Ratio
        With a probe if the measure has an index.

    Raises
    ------
    ModelError
        If the measure is unknown, or is a quantile, which is no ratio.
    """
    indexed = [*_COUNTS, *TIMES]
    arguments.require_measure(measure, [*MEASURES, "abandon_probability", *indexed, *QUANTILES])
    if measure in QUANTILES:
        raise ModelError(
            f"{measure} is no ratio of sums over cycles, so only estimate() and compare() take it. "
            f'Its interval covers as often as that of "{QUANTILES[measure][0]}" at the exact '
            "quantile: ask for that."
        )
    require_index(measure, index, measure in indexed)
    if measure in TIMES:
        # A time that runs over a cut ties two cycles together.
        independent = carried <= (0 if measure == "sojourn_cdf" else servers)
        return _time_ratio(measure, index[0])._replace(independent=independent)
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
        "abandon_probability": lambda r: (np.zeros_like(r[..., ARRIVED]), r[..., ARRIVED]),
        "throughput": quotient(SERVED, TIME),
        "utilization": lambda r: ((r[..., AREA] - r[..., QUEUE_AREA]) / servers, r[..., TIME]),
    }
    return Ratio(splits[measure])
