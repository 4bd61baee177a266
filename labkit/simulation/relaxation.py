"""How long a model takes to forget its state, roughly, from its parameters alone."""

import math
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from labkit.arguments import Array
from labkit.distributions.base import Distribution
from labkit.distributions.batches import Batch, GeometricBatch
from labkit.distributions.dependent import DependentSequence, Times

WAITING = ("mean_wait", "mean_in_queue", "wait_probability")
MEANS = (
    "mean_wait",
    "mean_in_queue",
    "mean_in_system",
    "mean_sojourn",
    "mean_in_orbit",
    "variance_in_system",
    "cost",
)
MATERIAL = 0.005  # a regime matters if leaving it out moves the mean by this share


class Relaxation(NamedTuple):
    """A relaxation time, and what makes it long. A model may have several.

    Parameters
    ----------
    length : float
        The time, in the unit that a run's length counts; 0 if it is not known.
    cause : str
        A clause for the note of a run that is too short.
    measures : tuple of str
        The measures that it holds for; by default, all.
    """

    length: float = 0.0
    cause: str = ""
    measures: tuple[str, ...] = ()


NEVER_SETTLES = Relaxation(math.inf, "the model has no stationary regime")


def dispersion(times: Times, batch: Batch | None = None) -> float:
    """Return the long-run variance of a count of customers, over its mean.

    Parameters
    ----------
    times : Distribution or DependentSequence
        The times between the counted events.
    batch : Batch, optional
        The law of the number of customers in one event.

    Returns
    -------
    float
        1 for a Poisson stream, and cv² for independent times without groups.
    """
    spread = times.variance / times.mean / times.mean if times.mean else 0.0
    if isinstance(times, DependentSequence) and spread:
        spread *= 1 + 2 * max(times.autocorrelation(1), 0) * times.memory
    if batch is None:
        return spread
    if isinstance(batch, GeometricBatch):
        return batch.mean * spread + batch.mean - 1
    variance = sum(chance * (size - batch.mean) ** 2 for size, chance in batch.items())
    return batch.mean * spread + variance / batch.mean


def of_line(load: float, spread: float, room: float = math.inf) -> Relaxation:
    """Treat a line as a Brownian motion between two walls.

    With unlimited room this gives ρ(c_a² + c_s²)/(1 − ρ)² arrivals.

    Parameters
    ----------
    load : float
        The offered load per server.
    spread : float
        The `dispersion` of the arrivals plus that of the services.
    room : float
        The number of waiting places.

    Returns
    -------
    Relaxation
        In arriving customers.
    """
    if not (load and room and 0 < spread < math.inf):
        return Relaxation()
    rate = (1 - load) ** 2 / spread + spread * (math.pi / room) ** 2
    cause = f"at load {load:.4g} the line rises and falls slowly"
    return Relaxation(load / rate if rate else math.inf, cause)


def of_long_times(laws: Sequence[Distribution], weights: Sequence[float] = (1.0,)) -> Relaxation:
    """Say how long it takes to meet the rare long times that hold a whole line up.

    A time T causes waiting in proportion to T², whose mean settles over E[T⁴]/E[T²]² draws.

    Parameters
    ----------
    laws : sequence of Distribution
        The laws of the times for which the server is taken.
    weights : sequence of float
        How many times of each law there are to a customer.

    Returns
    -------
    Relaxation
        In arriving customers; infinite if a fourth moment is, or is too large for a float.
        It holds for means, not for shares.
    """
    used = [(law, weight) for law, weight in zip(laws, weights, strict=True) if law.mean * weight]
    if not used:
        return Relaxation()
    unit = max(law.mean for law, _ in used)
    second = fourth = math.inf
    if unit < math.inf:
        scaled = [(law.with_mean(law.mean / unit), weight) for law, weight in used]
        with suppress(OverflowError), np.errstate(over="ignore"):
            second = sum(weight * law.moment(2) for law, weight in scaled)
            fourth = sum(weight * law.moment(4) for law, weight in scaled)
    draws = fourth / second / second if fourth < math.inf else math.inf
    excess = max(draws - 6, 0)  # over the exponential law, which `of_line` allows for
    return Relaxation(excess / 3, "rare, very long times cause much of the waiting", MEANS)


def of_two_regimes(law: Array, mean: float, valley: int, home: int) -> Relaxation:
    """Say how long a line takes to cross between two ranges of lengths that both matter.

    A birth–death process with the law π goes from a to b and back in Σ 1/π_k arrivals, a ≤ k < b.

    Parameters
    ----------
    law : array
        The stationary chances of 0, 1, … customers, up to the peak of the upper regime.
    mean : float
        The stationary mean number of customers.
    valley : int
        The last number of the lower regime.
    home : int
        The number at which the run is cut.

    Returns
    -------
    Relaxation
        In arriving customers; 0 if the regime of `home` alone gives the mean.
    """
    lower = law[: valley + 1]
    share, part = float(lower.sum()), float(np.arange(len(lower)) @ lower)
    if home > valley:
        share, part = 1 - share, mean - part
    if share > 0 and abs(part - mean * share) <= MATERIAL * mean * share:
        return Relaxation()
    round_trip = (1 / law[lower.argmax() : -1].clip(min=1e-300)).sum()
    cause = f"the model has two regimes, up to {valley} customers and above, and seldom switches"
    return Relaxation(float(round_trip) / 2, cause)
