"""Rates and a number of servers that vary in time, as a table of short constant pieces.

Cells are halved until Simpson's function settles and the rates change little, so jumps are found
wherever they lie. Each cell then becomes pieces whose rates keep the function's integral and
first moment, which makes the error of fourth order in the width.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from labkit import arguments
from labkit.arguments import Array
from labkit.errors import ModelError
from labkit.progress import progress

TimeFunction: TypeAlias = float | Callable[[float], float]

MAX_CELLS = 250_000
_PLAIN_NUMBERS = float, int
_CELLS = 400  # at the start; each is looked at in five places
_INTEGRAL_ERROR, _RATE_CHANGE = 1e-7, 1e-3  # tolerances of one cell, in events


class Schedule(NamedTuple):
    """Rates and servers that are constant on each piece of time.

    Attributes
    ----------
    edges : ndarray
        The increasing times at which the pieces begin and end.
    arrival_rate, service_rate, servers : ndarray
        The values on each piece. There is one fewer of each than there are edges.
    """

    edges: Array
    arrival_rate: Array
    service_rate: Array
    servers: Array

    @property
    def server_changes(self) -> Array:
        """The numbers of the edges at which the number of servers changes."""
        return np.flatnonzero(self.servers[1:] != self.servers[:-1]) + 1

    def integral(self, rate: Array) -> Array:
        """Integrate a rate over time.

        Parameters
        ----------
        rate : ndarray
            Its value on each piece.

        Returns
        -------
        ndarray
            The integral from the first edge to each edge.
        """
        return np.append(0, np.cumsum(rate * np.diff(self.edges)))

    def then(self, later: "Schedule") -> "Schedule":
        """Join two schedules.

        Parameters
        ----------
        later : Schedule
            One that starts where this one ends.

        Returns
        -------
        Schedule
            The pieces of both.
        """
        return Schedule(
            np.append(self.edges[:-1], later.edges),
            np.append(self.arrival_rate, later.arrival_rate),
            np.append(self.service_rate, later.service_rate),
            np.append(self.servers, later.servers),
        )


class TimeFunctions(NamedTuple):
    """The quantities that may vary in time.

    Attributes
    ----------
    arrival_rate, service_rate, servers : float or callable
        Each is a number, or a function from one time to a number.
    """

    arrival_rate: TimeFunction
    service_rate: TimeFunction
    servers: TimeFunction

    def values(self, name: str, times: Array) -> Array:
        """Evaluate one of the three quantities.

        Parameters
        ----------
        name : str
            "arrival_rate", "service_rate" or "servers".
        times : ndarray
            Times, in any shape.

        Returns
        -------
        ndarray
            The values, in the same shape.

        Raises
        ------
        ModelError
            If the function fails or gives an impossible value. The message names the time.
        """
        function = getattr(self, name)
        if not callable(function):
            return np.full(times.shape, float(function))
        values: list[float] = []
        instants = times.ravel().tolist()
        for t in progress(instants, "times"):
            try:
                value = function(t)
                values.append(value if isinstance(value, _PLAIN_NUMBERS) else _as_number(value))
            except Exception as error:
                raise ModelError(
                    f"{name}(t) failed at t = {t:.6g} ({type(error).__name__}: {error}). It must "
                    "return a number at every time; a virtual wait looks beyond the last one."
                ) from error
        result = np.array(values, dtype=float)
        allowed = result >= 0
        allowed &= result == np.floor(result) if name == "servers" else result < np.inf
        if not allowed.all():
            first = np.where(allowed, np.inf, instants).argmin()
            kind = "a whole number" if name == "servers" else "a finite number"
            raise ModelError(
                f"{name}(t) is {result[first]:.6g} at t = {instants[first]:.6g}, "
                f"but must be {kind}, 0 or more, at every time."
            )
        return result.reshape(times.shape)

    def tabulate(self, knots: Array) -> Schedule:
        """Replace the functions by short constant pieces.

        Parameters
        ----------
        knots : ndarray
            Increasing times, each of which is to be an edge.

        Returns
        -------
        Schedule
            The pieces from the first knot to the last.

        Raises
        ------
        ModelError
            If a rate is unbounded, or the changes need more than `MAX_CELLS` cells.
        """
        span = knots[-1] - knots[0]
        if not (span and any(map(callable, self))):
            return Schedule(knots, *self._sample(knots[:-1]))
        uneven = np.arange(_CELLS) + np.arange(_CELLS) ** 2 * 0.6180339887 % 0.7  # no aliasing
        edges = np.union1d(knots, knots[0] + span / _CELLS * uneven)
        starts, widths = edges[:-1], np.diff(edges)
        places = starts[:, None] + widths[:, None] * np.linspace(0, 1, 5)
        places[:, -1] = np.nextafter(edges[1:], 0)  # a jump at an edge belongs to the next cell
        values = self._sample(places)  # functions × cells × five places
        done, count = [], len(starts)
        while len(starts):
            rough, narrow = _is_rough(values, widths), widths <= 1e-13 * knots[-1]
            poles = rough & narrow & (values[:2].max(axis=(0, 2)) * widths > 0.01)
            if poles.any():
                raise ModelError(f"A rate is unbounded near t = {starts[poles].min():.6g}: cap it.")
            rough &= ~narrow
            done.append((starts[~rough], values[:, ~rough]))
            count += rough.sum()
            if count > MAX_CELLS + len(knots):
                raise ModelError(
                    f"The rates or servers change too often to follow from t = {knots[0]:.6g} to "
                    f"{knots[-1]:.6g} in {MAX_CELLS:,} cells. Shorten the times, or smooth them."
                )
            # Halve the rough cells. Each half already has three of its five values.
            widths, known = np.tile(widths[rough] / 2, 2), values[:, rough]
            starts = np.append(starts[rough], starts[rough] + widths[: rough.sum()])
            values = np.empty((3, len(starts), 5))
            values[..., ::2] = np.hstack([known[..., :3], known[..., 2:]])
            values[..., 1::2] = self._sample(starts[:, None] + widths[:, None] * [0.25, 0.75])
        starts, values = map(np.hstack, zip(*done, strict=True))
        order = np.argsort(starts)
        return _pieces(np.append(starts[order], knots[-1]), values[:, order])

    def _sample(self, times: Array) -> Array:
        return np.array([self.values(name, times) for name in self._fields])

    def extend(self, schedule: Schedule, work: float, waiting: int) -> Schedule:
        """Continue a schedule without arrivals, until every wait is over.

        Parameters
        ----------
        schedule : Schedule
            The pieces so far.
        work : float
            It is enough that the servers could do this much further work.
        waiting : int
            It is also enough that the servers come to outnumber this many customers.

        Returns
        -------
        Schedule
            The longer schedule.

        Raises
        ------
        ModelError
            If neither happens in a very long time.
        """
        end = schedule.edges[-1]
        peak = (schedule.service_rate * np.minimum(schedule.servers, waiting + 1)).max(initial=0)
        peak = peak or float(self.values("service_rate", np.array([end]))[0])
        length = max(end / 16, work / peak / 2 if peak else 0) or 1.0
        for _ in range(14):
            knots = schedule.edges[-1] + np.array([0, length])
            later = self._replace(arrival_rate=0.0).tabulate(knots)
            schedule = schedule.then(later)
            if later.servers.max() > waiting:
                return schedule
            work -= later.integral(later.service_rate * later.servers)[-1]
            if work <= 0:
                return schedule
            length *= 2
        raise ModelError(
            f"Service all but stops between t = {end:.6g} and {schedule.edges[-1]:.6g}, so a "
            "virtual wait may never end. Let service_rate and servers go on after the last time."
        )


def _as_number(value: Any) -> float:
    """Accept NumPy's scalars too, and the arrays without a dimension that np.where returns."""
    from_numpy = isinstance(value, np.generic | np.ndarray)
    return float(value) if from_numpy else arguments.number("its result", value)


def _is_rough(values: Array, widths: Array) -> Array:
    """Mark the cells in which Simpson's rule is unsure, a rate moves much, or servers change."""
    rates, servers = values[:2], values[2]
    events = rates.sum(axis=0).max(axis=1) * widths / 2
    unsettled = np.abs(rates @ [1, -4, 6, -4, 1]).max(axis=0) * widths
    change = np.ptp(rates, axis=2).max(axis=0) * widths / 4 * np.minimum(events, 1) ** 2
    worst = np.maximum(unsettled / _INTEGRAL_ERROR, change / _RATE_CHANGE)
    return (worst > np.maximum(events, 1)) | (servers != servers[:, :1]).any(axis=1)


def _pieces(edges: Array, values: Array) -> Schedule:
    """Cut each cell in four pieces, which keep the integral and first moment of each half."""
    left, middle, right = values[:2, :, 0:3:2], values[:2, :, 1::2], values[:2, :, 2::2]
    mean = (left + 4 * middle + right) / 6
    half_rise = np.clip((right - left) / 3, -mean, mean)
    arrival, service = np.stack([mean - half_rise, mean + half_rise], axis=-1).reshape(2, -1)
    quarters = edges[:-1, None] + np.diff(edges)[:, None] * np.arange(4) / 4
    return Schedule(np.append(quarters, edges[-1]), arrival, service, np.repeat(values[2, :, 2], 4))


def work_to_clear(customers: int) -> float:
    """Bound the work that some customers bring, if each brings an exponential amount of mean 1.

    Parameters
    ----------
    customers : int
        How many there are.

    Returns
    -------
    float
        An amount that their total hardly ever passes.
    """
    return customers + 7 * math.sqrt(customers) + 25
