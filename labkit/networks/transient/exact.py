"""A network over time, from a known starting state.

An open network has infinitely many states. Those far from the start are left out, and the
probability that reaches them is collected and lost. A lost path held at most K + 1 customers, where
K is the most in any kept state, and afterwards gains on average no more than a network that starts
empty. That bounds the error of every mean, and the kept set grows until the bound is small.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial
from itertools import count
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from labkit import arguments
from labkit.arguments import Array
from labkit.display import Rows, Tabular
from labkit.errors import ModelError
from labkit.networks import series
from labkit.networks.convolution import ProductForm
from labkit.networks.flows import Flows
from labkit.networks.transient.forecast import forecast_reach
from labkit.networks.transient.measures import by_count, shown_times, totals
from labkit.networks.transient.states import StateSpace, TooManyStates
from labkit.numerics.reachability import reached
from labkit.numerics.uniformisation import propagate, require_affordable
from labkit.progress import progress
from labkit.simulation.models.network.parameters import NetworkParameters, position

if TYPE_CHECKING:
    import pandas as pd

MAX_CELLS = 50_000_000  # times × the counts that the nodes can hold
Step = Callable[[Any, Array, Array], Array]  # the laws at some times, by a generator from a law
_METHODS: dict[str, Step] = {"uniformisation": propagate, "series": series.restarted}
_HELD = 20_000_000  # probabilities in memory at once
_FIRST_LEG = 500  # mean jumps before the first look at whether the law has settled
_ROUNDING = 1e-11  # no tolerance below this can be told from rounding


class NetworkTransient(Tabular):
    """Measures as arrays of times × nodes; an open network's totals are arrays over times.

    The virtual wait is that of a customer who would reach the node at that time. No mean number
    of customers is off by more than `truncation_error`, rounding apart.
    """

    mean_in_system: Array
    mean_in_queue: Array
    mean_virtual_wait: Array
    network_in_system: Array
    network_in_queue: Array
    network_wait: Array
    network_sojourn: Array

    def __init__(
        self,
        wiring: NetworkParameters,
        flows: Flows,
        times: Array,
        laws: Array,
        method: str,
        states: int,
    ) -> None:
        self.times, self.nodes, self._laws = times, wiring.nodes, laws  # times × counts × nodes
        self.method, self.state_count, self.truncation_error = method, states, 0.0
        values = by_count(wiring, np.arange(laws.shape[1])[:, None] + np.zeros(laws.shape[2]))
        means = {name: np.einsum("tki,ki->ti", laws, value) for name, value in values.items()}
        self.__dict__.update(means | totals(wiring, flows, means))

    def pmf(self, node: int | str, k: ArrayLike) -> Array:
        """Return the chance of k customers at a node, with a row for each time."""
        laws = self._laws[..., position("node", node, self.nodes)]

        def one_time(law: Array, k: Array) -> Array:
            return np.append(law, 0)[np.minimum(k, len(law)).astype(int)]

        return np.array([arguments.at_counts(partial(one_time, law), k) for law in laws])

    def table(self, measure: str = "mean_in_system") -> "pd.DataFrame":
        """Return a measure with a row for each time and a column for each node."""
        import pandas as pd

        known = [name for name in vars(self) if name.startswith(("mean_", "network_"))]
        arguments.require_measure(measure, known)
        columns = self.nodes if measure.startswith("mean_") else [measure]
        return pd.DataFrame(getattr(self, measure), pd.Index(self.times, name="time"), columns)

    def _table(self) -> tuple[str, Rows, Sequence[str]]:
        title = (
            f"Mean number at each node, by {self.method} on {self.state_count:,} states "
            f"(truncation error at most {self.truncation_error:.1g})"
        )
        rows = [[self.times[t], *self.mean_in_system[t]] for t in shown_times(self.times)]
        return title, rows, ["time", *self.nodes]


class _Evolution:
    """The marginal laws at increasing times on one set of states, and what was lost on the way."""

    def __init__(self, space: StateSpace, form: ProductForm | None, gain: float) -> None:
        self._space, self._form = space, form
        self._sizes = space.states.sum(axis=1)
        self.worst = self._sizes.max() + 1 + gain  # the mean customers of a lost path, at most
        self.lost = np.zeros(len(space.reach))  # the chance of leaving by way of each node
        self.unsettled = 0.0  # the error of taking the stationary law for later times

    def _stationary(self, wiring: NetworkParameters) -> tuple[Array, Array, float]:
        """Return the stationary law, each state's bound on later means, and the bound left out."""
        assert self._form is not None
        counts = self._space.states[..., None]
        serving = np.minimum(counts, wiring.servers[:, None])
        law = self._form.chance(serving, counts - serving)
        mean = _stationary_mean(wiring, self._form) if wiring.is_open else 0.0
        bounds = self._sizes + mean
        return law, bounds, max(2 * mean - law @ bounds, 0) if wiring.is_open else 0.0

    def run(
        self, wiring: NetworkParameters, start: Array, times: Array, step: Step, room: float
    ) -> Array:
        """Go forward in legs, and stop once the law is within `room` of the stationary one."""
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
        leg = _FIRST_LEG / speed if self._form and speed else math.inf
        now, done, stationary = 0.0, 0, None
        for _ in progress(count(), "stretches of time"):
            due = times[done : done + max(_HELD // size, 1)]
            end = min(due[-1], 4 * now + leg)
            due = due[due <= end]
            laws = step(generator, law, np.append(due, end) - now)
            marginals[done : done + len(due)] = np.reshape(
                [*map(marginal, laws[:-1])], (-1, width, nodes)
            )
            law, now, done = laws[-1], end, done + len(due)
            self.lost = law[size:]
            if done == len(times) or (self.lost.sum() * self.worst > room and self._form):
                break
            if self._form and now >= leg:
                stationary = stationary or self._stationary(wiring)
                limit, bounds, left_out = stationary
                if (distance := np.abs(law[:size] - limit) @ bounds + 2 * left_out) <= room:
                    marginals[done:], self.unsettled = marginal(limit), distance
                    break
        return marginals


def _stationary_mean(wiring: NetworkParameters, form: ProductForm) -> float:
    flow, wait = form.flows(), form.waits()
    return float((flow * (wait + 1 / wiring.service_rates[:, None])).sum())


def _growth_rates(wiring: NetworkParameters) -> Array:
    """Return how fast each queue grows in the long run. A node passes on at most its capacity."""
    capacity, inflow = wiring.servers * wiring.service_rates, np.zeros(len(wiring.nodes))
    for _ in range(100):  # from below, so stopping early only understates the growth
        inflow = wiring.arrivals[:, 0] + np.minimum(inflow, capacity) @ wiring.routing
    return np.maximum(inflow - capacity, 0)


def _first_reach(
    wiring: NetworkParameters, start: Array, horizon: float, form: ProductForm | None
) -> Array:
    if not wiring.is_open:
        return np.full(len(start), float(start.sum()))
    reach = np.where(reached(wiring.routing, wiring.arrivals[:, 0] + start), 6.0, 0.5)
    if not form:
        growth = _growth_rates(wiring) * horizon
        reach += np.floor(growth * np.count_nonzero(growth))
    return reach


def _widened(reach: Array, lost: Array, allowed: float) -> Array:
    """Return the next reach to try. The loss falls at least geometrically with it."""
    share = allowed / len(reach)
    factors = math.log(share) / np.log(np.clip(lost, 1e-300, 0.5))
    return np.where(lost > share, np.ceil(reach * np.clip(factors**0.7, 1.1, 2)), reach)


def _least_jumps(wiring: NetworkParameters, horizon: float) -> float:
    """Return a lower bound on the steps of uniformisation, which go at the busiest state's pace."""
    onward = wiring.service_rates * (1 - wiring.routing.diagonal())
    fed = reached(wiring.routing, wiring.arrivals[:, 0])
    return float(horizon * (wiring.arrivals.sum() + onward[fed].max()))


def _is_costly(wiring: NetworkParameters, space: StateSpace, horizon: float) -> bool:
    """Whether a try on these states takes longer than a forecast."""
    return (space.move_count + 10_000) * (_least_jumps(wiring, horizon) + 200) > 2e7


def _require_feasible(
    wiring: NetworkParameters,
    flows: Flows,
    start: Array,
    horizon: float,
    form: ProductForm | None,
    loss: float,
) -> None:
    """Refuse at once what the growing set of states would come to refuse after much work."""
    forecast = forecast_reach(wiring, flows.visited[:, 0], start, horizon, loss)
    least = np.maximum(forecast, _first_reach(wiring, start, horizon, form))
    space = StateSpace(wiring, least, start)
    if not form:  # the law never settles, so every step must be taken
        require_affordable(len(space.states), space.move_count, _least_jumps(wiring, horizon))


def solve(
    wiring: NetworkParameters,
    flows: Flows,
    times: Array,
    start: Array,
    form: ProductForm | None,
    method: str,
    tolerance: float,
) -> NetworkTransient:
    """Compute the transient. `form` is the stationary law, if there is one."""
    if method not in _METHODS:
        raise ModelError(f"There is no method {method!r}. Choose from {', '.join(_METHODS)}.")
    if tolerance < _ROUNDING:
        raise ModelError(f"tolerance must be at least {_ROUNDING:g}, not {tolerance:g}.")
    increasing, back = np.unique(times, return_inverse=True)
    horizon = increasing[-1]
    gain = wiring.arrivals.sum() * horizon
    if wiring.is_open and form:
        gain = min(gain, _stationary_mean(wiring, form))
    reach, floor = _first_reach(wiring, start, horizon, form), start if wiring.is_open else None
    forecast_due = wiring.is_open
    try:
        for _ in progress(count(), "sets of states"):
            space = StateSpace(wiring, reach, floor)
            if forecast_due and _is_costly(wiring, space, horizon):
                _require_feasible(wiring, flows, start, horizon, form, tolerance / (1 + gain))
                forecast_due = False
            evolution = _Evolution(space, form, gain)
            laws = evolution.run(wiring, start, increasing, _METHODS[method], tolerance / 2)
            allowed = tolerance / 2 / evolution.worst
            if evolution.lost.sum() <= allowed:
                break
            reach = _widened(reach, evolution.lost, allowed)
    except TooManyStates as error:
        advice = " An earlier time or a larger tolerance needs fewer." * wiring.is_open
        raise TooManyStates(f"{error}{advice}") from None
    result = NetworkTransient(wiring, flows, times, laws[back], method, len(space.states))
    result.truncation_error = float(evolution.lost.sum() * evolution.worst + evolution.unsettled)
    return result
