"""A network over time, from a known starting state.

The law comes from uniformisation, which adds only positive terms and so keeps its digits.

An open network has infinitely many states. Those far from the start are left out, and the
probability that reaches them is collected and lost. A lost path held at most K + 1 customers, where
K is the most in any kept state, and afterwards gains on average no more than a network that starts
empty. That bounds the error of every mean, and the kept set grows until the bound is small.
"""

import math
from collections.abc import Callable, Sequence
from itertools import count
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from labkit.arguments import Array
from labkit.errors import ModelError
from labkit.networks import series
from labkit.networks.convolution import ProductForm
from labkit.networks.flows import Flows
from labkit.networks.transient.forecast import forecast_reach
from labkit.networks.transient.measures import by_count, totals
from labkit.networks.transient.states import StateSpace, TooManyStates
from labkit.numerics.reachability import reached
from labkit.numerics.uniformisation import propagate, require_affordable
from labkit.progress import progress
from labkit.queues.solvers.transient.result import TransientSolution
from labkit.simulation.models.network.parameters import NetworkParameters, position

MAX_CELLS = 50_000_000  # times × the counts that the nodes can hold
_Step = Callable[[Any, Array, Array], Array]  # the laws at some times, by a generator from a law
_METHODS: dict[str, _Step] = {"uniformisation": propagate, "series": series.restarted}
_MAX_IN_MEMORY = 20_000_000  # probabilities in memory at once
_FIRST_JUMPS = 500  # mean jumps before the first look at whether the law has settled
_ROUNDING = 1e-11  # no tolerance below this can be told from rounding


class NetworkTransient(TransientSolution):
    """A `TransientSolution` with a column for each node, and with an open network's totals.

    No mean number of customers is off by more than `truncation_error`, rounding apart.

    Attributes
    ----------
    nodes : tuple of str
        The names of the nodes.
    mean_in_system, mean_in_queue : ndarray
        Times × nodes.
    mean_virtual_wait : ndarray
        Times × nodes: the mean wait of a customer who would reach the node at that time.
    network_in_system, network_in_queue : ndarray
        For an open network, the sums over the nodes at each time.
    network_wait, network_sojourn : ndarray
        For an open network, the virtual waits at each time, summed over the mean visits of one
        customer. The sojourn adds the services of those visits.
    """

    network_in_system: Array
    network_in_queue: Array
    network_wait: Array
    network_sojourn: Array

    def __init__(
        self,
        network: NetworkParameters,
        flows: Flows,
        times: Array,
        laws: Array,
        method: str,
        states: int,
    ) -> None:
        super().__init__(times, laws, network.servers, method, states)
        self.nodes = network.nodes
        values = by_count(network, np.arange(laws.shape[1])[:, None])
        self.mean_virtual_wait = self._mean(values["mean_virtual_wait"])
        means = {name: getattr(self, name) for name in values}
        for name, total in totals(network, flows, means).items():
            setattr(self, name, total)

    def pmf(self, node: int | str, k: ArrayLike) -> Array:  # type: ignore[override]
        """Return the chance of k customers at one node at each time.

        Parameters
        ----------
        node : int or str
            The node's number or name.
        k : int or array_like
            One whole number or several.

        Returns
        -------
        ndarray
            A value for each time. For several k, a row for each time and a column for each k.
        """
        return self._pmf(self._laws[..., position("node", node, self.nodes)], k)

    def _measures(self) -> list[str]:
        return [name for name in vars(self) if name.startswith(("mean_", "network_"))]

    def _columns(self, measure: str | None) -> tuple[Sequence[str], Array]:
        measure = measure or "mean_in_system"
        if measure.startswith("network_"):
            return super()._columns(measure)
        return self.nodes, getattr(self, measure)


class _TruncatedChain:
    """The marginal laws at increasing times on one set of states, and what was lost on the way."""

    def __init__(self, space: StateSpace, form: ProductForm | None, gain: float) -> None:
        self._space, self._form = space, form
        self._sizes = space.states.sum(axis=1)
        self.worst = self._sizes.max() + 1 + gain  # the mean customers of a lost path, at most
        self.lost = np.zeros(len(space.reach))  # the chance of leaving by way of each node
        self.unsettled = 0.0  # the error of taking the stationary law for later times

    def _stationary(self, network: NetworkParameters) -> tuple[Array, Array, float]:
        """Return the stationary law, each state's bound on later means, and the bound left out."""
        assert self._form is not None
        counts = self._space.states[..., None]
        serving = np.minimum(counts, network.servers[:, None])
        law = self._form.chance(serving, counts - serving)
        mean = _stationary_mean(network, self._form) if network.is_open else 0.0
        bounds = self._sizes + mean
        return law, bounds, max(2 * mean - law @ bounds, 0) if network.is_open else 0.0

    def run(
        self, network: NetworkParameters, start: Array, times: Array, step: _Step, tolerance: float
    ) -> Array:
        """Step through time, and stop once the law is within `tolerance` of the stationary one."""
        states, generator = self._space.states, self._space.generator(sinks=True)
        size, nodes = states.shape
        width = int(states.max()) + 1
        if len(times) * width * nodes > MAX_CELLS:
            raise ModelError(f"{len(times):,} times are too many for this network: ask for fewer.")
        marginals = np.empty((len(times), width, nodes))

        def marginal(law: Array) -> Array:
            return np.transpose([np.bincount(column, law[:size], width) for column in states.T])

        law = np.zeros(size + nodes)
        law[self._space.find(start[None])] = 1
        speed = -generator.diagonal().min()
        first_interval = _FIRST_JUMPS / speed if self._form and speed else math.inf
        now, done, stationary = 0.0, 0, None
        for _ in progress(count(), "stretches of time"):
            due = times[done : done + max(_MAX_IN_MEMORY // size, 1)]
            end = min(due[-1], 4 * now + first_interval)
            due = due[due <= end]
            laws = step(generator, law, np.append(due, end) - now)
            for row, law_then in enumerate(laws[:-1], start=done):
                marginals[row] = marginal(law_then)
            law, now = laws[-1], end
            done += len(due)
            self.lost = law[size:]
            if done == len(times) or (self.lost.sum() * self.worst > tolerance and self._form):
                break
            if self._form and now >= first_interval:
                stationary = stationary or self._stationary(network)
                limit, bounds, left_out = stationary
                distance = np.abs(law[:size] - limit) @ bounds + 2 * left_out
                if distance <= tolerance:
                    marginals[done:] = marginal(limit)
                    self.unsettled = distance
                    break
        return marginals


def _stationary_mean(network: NetworkParameters, form: ProductForm) -> float:
    flow, wait = form.flows(), form.waits()
    return float((flow * (wait + 1 / network.service_rates[:, None])).sum())


def _growth_rates(network: NetworkParameters) -> Array:
    """Return how fast each queue grows in the long run. A node passes on at most its capacity."""
    capacity, inflow = network.servers * network.service_rates, np.zeros(len(network.nodes))
    for _ in range(100):  # from below, so stopping early only understates the growth
        inflow = network.arrivals[:, 0] + np.minimum(inflow, capacity) @ network.routing
    return np.maximum(inflow - capacity, 0)


def _first_reach(
    network: NetworkParameters, start: Array, horizon: float, form: ProductForm | None
) -> Array:
    if not network.is_open:
        return np.full(len(start), float(start.sum()))
    reach = np.where(reached(network.routing, network.arrivals[:, 0] + start), 6.0, 0.5)
    if not form:
        growth = _growth_rates(network) * horizon
        reach += np.floor(growth * np.count_nonzero(growth))
    return reach


def _widened(reach: Array, lost: Array, allowed: float) -> Array:
    """Return the next reach to try. The loss falls at least geometrically with it."""
    share = allowed / len(reach)
    factors = math.log(share) / np.log(np.clip(lost, 1e-300, 0.5))
    return np.where(lost > share, np.ceil(reach * np.clip(factors**0.7, 1.1, 2)), reach)


def _least_jumps(network: NetworkParameters, horizon: float) -> float:
    """Return a lower bound on the steps of uniformisation, set by the fastest state."""
    onward = network.service_rates * (1 - network.routing.diagonal())
    fed = reached(network.routing, network.arrivals[:, 0])
    return float(horizon * (network.arrivals.sum() + onward[fed].max()))


def _is_costly(network: NetworkParameters, space: StateSpace, horizon: float) -> bool:
    """Whether a try on these states takes longer than a forecast."""
    return (space.move_count + 10_000) * (_least_jumps(network, horizon) + 200) > 2e7


def _require_feasible(
    network: NetworkParameters,
    flows: Flows,
    start: Array,
    horizon: float,
    form: ProductForm | None,
    loss: float,
) -> None:
    """Refuse at once what the growing set of states would come to refuse after much work."""
    forecast = forecast_reach(network, flows.visited[:, 0], start, horizon, loss)
    least = np.maximum(forecast, _first_reach(network, start, horizon, form))
    space = StateSpace(network, least, start)
    if not form:  # the law never settles, so every step must be taken
        require_affordable(len(space.states), space.move_count, _least_jumps(network, horizon))


def solve(
    network: NetworkParameters,
    flows: Flows,
    times: Array,
    start: Array,
    form: ProductForm | None,
    method: str,
    tolerance: float,
) -> NetworkTransient:
    """Compute the transient of a network without classes, on as many states as it needs.

    Parameters
    ----------
    network : NetworkParameters
        The nodes, rates and routing.
    flows : Flows
        The solution of its traffic equations.
    times, start, method, tolerance
        The arguments of `OpenNetwork.transient`, with the first two as arrays.
    form : ProductForm or None
        The stationary law, if there is one. It stands in for the law at late times.

    Returns
    -------
    NetworkTransient
        The measures, in the order of `times`.

    Raises
    ------
    ModelError
        If the method is unknown, the tolerance too small, or the work past a limit.
    """
    if method not in _METHODS:
        raise ModelError(f"There is no method {method!r}. Choose from {', '.join(_METHODS)}.")
    if tolerance < _ROUNDING:
        raise ModelError(f"tolerance must be at least {_ROUNDING:g}, not {tolerance:g}.")
    increasing, original_order = np.unique(times, return_inverse=True)
    horizon = increasing[-1]
    gain = network.arrivals.sum() * horizon
    if network.is_open and form:
        gain = min(gain, _stationary_mean(network, form))
    reach = _first_reach(network, start, horizon, form)
    floor = start if network.is_open else None
    forecast_due = network.is_open
    try:
        for _ in progress(count(), "sets of states"):
            space = StateSpace(network, reach, floor)
            if forecast_due and _is_costly(network, space, horizon):
                _require_feasible(network, flows, start, horizon, form, tolerance / (1 + gain))
                forecast_due = False
            chain = _TruncatedChain(space, form, gain)
            laws = chain.run(network, start, increasing, _METHODS[method], tolerance / 2)
            allowed = tolerance / 2 / chain.worst
            if chain.lost.sum() <= allowed:
                break
            reach = _widened(reach, chain.lost, allowed)
    except TooManyStates as error:
        advice = " An earlier time or a larger tolerance needs fewer." if network.is_open else ""
        raise TooManyStates(f"{error}{advice}") from None
    result = NetworkTransient(
        network, flows, times, laws[original_order], method, len(space.states)
    )
    result.truncation_error = float(chain.lost.sum() * chain.worst + chain.unsettled)
    return result
