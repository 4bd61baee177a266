"""How slowly a queue under threshold control forgets its state."""

import math
from collections.abc import Callable, Sequence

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
from labkit.queues.control.solution import ControlSolution
from labkit.simulation import relaxation
from labkit.simulation.models.controlled.parameters import ControlledParameters
from labkit.simulation.relaxation import MATERIAL, Relaxation, dispersion

# Up to these thresholds the exact solution is quick: with the plainest laws, and with any.
_QUICK_PLAIN, _QUICK_ANY = 1_000, 60
_PLAIN = Exponential, Erlang, HyperExponential, HyperErlang, Gamma, Deterministic


def relaxations_of(
    parameters: ControlledParameters,
    loads: Sequence[float],
    solve: Callable[[], ControlSolution],
    cut_state: int,
) -> list[Relaxation]:
    """Return the relaxation times of the modes, and of the crossings between two regimes.

    An overloaded mode above a lighter one parts two regimes: it drives the line up to its top.

    Parameters
    ----------
    parameters : ControlledParameters
        The laws and the policy of a stable model.
    loads : sequence of float
        The load of each mode.
    solve : callable
        Gives the exact solution. It is called only where there are two regimes.
    cut_state : int
        The number of customers at which the run is cut.

    Returns
    -------
    list of Relaxation
        In arriving customers.
    """
    found = []
    edges = (-1, *parameters.thresholds, math.inf)
    reached, has_lighter = 1.0, False
    for mode, load in enumerate(loads):
        low, high, service = edges[mode], edges[mode + 1], parameters.services[mode]
        if low == high:
            continue
        if low < cut_state:
            reached = 1.0
        depth = min(high - low, 1 / (1 - load) if load < 1 else math.inf)  # that the line goes
        share, weight = min(reached * depth, 1), min(reached * depth**2, 1)  # of time and mean
        if weight > MATERIAL:
            spread = dispersion(parameters.gaps[mode]) + dispersion(service)
            line = relaxation.of_line(load, spread, high - low)
            for part in (line, relaxation.of_long_times([service])):
                found.append(part._replace(length=part.length * weight**2 / share))
        if load >= 1 and has_lighter:
            law, mean = _law(parameters, loads, solve)
            found.append(relaxation.of_two_regimes(law[: int(high) + 1], mean, int(low), cut_state))
        reached *= min(load, 1) ** (high - low)
        has_lighter |= load < 1
    if parameters.idle:
        life, repair = parameters.idle
        failures = life.lst(1 / parameters.gaps[0].mean) * max(1 - loads[0], 0)  # to a customer
        found.append(relaxation.of_long_times([parameters.services[0], repair], [1, failures]))
    return found


def _law(
    parameters: ControlledParameters, loads: Sequence[float], solve: Callable[[], ControlSolution]
) -> tuple[Array, float]:
    """Return the law up to the last threshold and the mean, exactly if that is quick."""
    levels = np.arange(parameters.thresholds[-1] + 1)
    plain = all(
        isinstance(law, _PLAIN)
        for law in (*parameters.gaps, *parameters.services, *(parameters.idle or ()))
    )
    if levels[-1] <= (_QUICK_PLAIN if plain else _QUICK_ANY):
        try:
            solution = solve()
            return np.asarray(solution.pmf(levels)), solution.mean_in_system
        except LabkitError:
            pass
    # As for a birth–death process, with the powers that the spread of the times implies.
    spreads = [
        dispersion(a) + dispersion(b)
        for a, b in zip(parameters.gaps, parameters.services, strict=True)
    ]
    slopes = 2 * np.log(np.maximum(loads, 1e-9)) / np.maximum(spreads, 0.01)
    logs = np.cumsum(slopes[np.searchsorted(parameters.thresholds, levels)])
    law = np.exp(logs - np.logaddexp.reduce(logs))
    return law, float(levels @ law)
