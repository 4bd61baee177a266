"""How slowly a queue under threshold control forgets its state."""

import math
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np

from labkit.arguments import Array
from labkit.distributions import (
    Deterministic,
    Erlang,
    Exponential,
    Gamma,
    HyperErlang,
    HyperExponential,
)
from labkit.errors import LabkitError
from labkit.simulation import relaxation
from labkit.simulation.relaxation import MATERIAL, Relaxation, dispersion

if TYPE_CHECKING:
    from labkit.queues.control.model import ThresholdModel

# Up to these thresholds the exact solution is quick: with the plainest laws, and with any.
_QUICK_PLAIN, _QUICK_ANY = 1_000, 60
_PLAIN = Exponential, Erlang, HyperExponential, HyperErlang, Gamma, Deterministic


@lru_cache(maxsize=256)
def relaxations_of(model: "ThresholdModel", home: int) -> list[Relaxation]:
    """Return the relaxation times of the modes, and of the crossings between two regimes.

    An overloaded mode above a lighter one parts two regimes: it drives the line up to its top.

    Parameters
    ----------
    model : ThresholdModel
        A stable model.
    home : int
        The number of customers at which the run is cut.

    Returns
    -------
    list of Relaxation
        In arriving customers.
    """
    plant, found = model._plant(), []
    edges = (-1, *model.thresholds, math.inf)
    reached, has_lighter = 1.0, False
    for mode, load in enumerate(model.loads):
        low, high, service = edges[mode], edges[mode + 1], plant.services[mode]
        if low == high:
            continue
        if low < home:
            reached = 1.0
        depth = min(high - low, 1 / (1 - load) if load < 1 else math.inf)  # that the line goes
        share, weight = min(reached * depth, 1), min(reached * depth**2, 1)  # of time and mean
        if weight > MATERIAL:
            spread = dispersion(plant.gaps[mode]) + dispersion(service)
            line = relaxation.of_line(load, spread, high - low)
            for part in (line, relaxation.of_long_times([service])):
                found.append(part._replace(length=part.length * weight**2 / share))
        if load >= 1 and has_lighter:
            law, mean = _law(model)
            found.append(relaxation.of_two_regimes(law[: int(high) + 1], mean, int(low), home))
        reached *= min(load, 1) ** (high - low)
        has_lighter |= load < 1
    if plant.idle:
        life, repair = plant.idle
        failures = life.lst(1 / plant.gaps[0].mean) * max(1 - model.loads[0], 0)  # to a customer
        found.append(relaxation.of_long_times([plant.services[0], repair], [1, failures]))
    return found


def _law(model: "ThresholdModel") -> tuple[Array, float]:
    """Return the law up to the last threshold and the mean, exactly if that is quick."""
    levels = np.arange(model.thresholds[-1] + 1)
    plant = model._plant()
    plain = all(
        isinstance(law, _PLAIN) for law in (*plant.gaps, *plant.services, *(plant.idle or ()))
    )
    if levels[-1] <= (_QUICK_PLAIN if plain else _QUICK_ANY):
        try:
            solution = model.solve()
            return np.asarray(solution.pmf(levels)), solution.mean_in_system
        except LabkitError:
            pass
    # As for a birth–death process, with the powers that the spread of the times implies.
    spreads = [
        dispersion(a) + dispersion(b) for a, b in zip(plant.gaps, plant.services, strict=True)
    ]
    slopes = 2 * np.log(np.maximum(model.loads, 1e-9)) / np.maximum(spreads, 0.01)
    logs = np.cumsum(slopes[np.searchsorted(model.thresholds, levels)])
    law = np.exp(logs - np.logaddexp.reduce(logs))
    return law, float(levels @ law)
