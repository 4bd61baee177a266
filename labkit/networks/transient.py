"""A network over time, from a known starting state.

An open network has infinitely many states. Those far from the start are left out, and the
probability that reaches them is collected and lost. A lost path held at most K + 1 customers, where
K is the most in any kept state, and afterwards gains on average no more than a network that starts
empty. That bounds the error of every mean, and the kept set grows until the bound is small.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from labkit import arguments
from labkit.arguments import Array
from labkit.chains.transients import propagate
from labkit.display import Rows, Tabular
from labkit.errors import ModelError
from labkit.networks import series
from labkit.networks.convolution import ProductForm
from labkit.networks.flows import Flows, reached
from labkit.networks.states import StateSpace, TooManyStates
from labkit.simulation.wiring import Wiring, position

if TYPE_CHECKING:
    import pandas as pd

MAX_TIMES = 100_000
MAX_CELLS = 50_000_000  # times × the counts that the nodes can hold
_METHODS: dict[str, Callable[..., Array]] = {
    "uniformisation": propagate,
    "series": series.restarted,
}
_HELD = 20_000_000  # probabilities in memory at once
_FIRST_LEG = 500  # mean jumps before the first look at whether the law has settled
_ROUNDING = 1e-11  # no tolerance below this can be told from rounding


def read_times(times: Any) -> Array:
    """Return a number or a list of times as a vector."""
    result = arguments.durations("times", np.atleast_1d(times) if np.isscalar(times) else times)
    if len(result) > MAX_TIMES:
        raise ModelError(f"times has {len(result):,} values, past the limit of {MAX_TIMES:,}.")
    return result


def by_count(wiring: Wiring, counts: Array) -> dict[str, Array]:
    """Return each measure of a node as a function of its customers; the last axis is the node."""
    servers, rates = wiring.servers, wiring.service_rates
    return {
        "mean_in_system": counts.astype(float),
        "mean_in_queue": np.maximum(counts - servers, 0),
        "mean_virtual_wait": np.maximum(counts - servers + 1, 0) / (servers * rates),
    }


def totals(wiring: Wiring, flows: Flows, measures: dict[str, Array]) -> dict[str, Array]:
    """Return an open network's totals. Times weigh each node by a customer's mean visits to it."""
    if not wiring.is_open:
        return {}
    visits = flows.open[:, 0] / wiring.arrivals.sum()
    wait = measures["mean_virtual_wait"] @ visits
    return {
        "network_in_system": measures["mean_in_system"].sum(axis=-1),
        "network_in_queue": measures["mean_in_queue"].sum(axis=-1),
        "network_wait": wait,
        "network_sojourn": wait + visits @ (1 / wiring.service_rates),
    }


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
        self, wiring: Wiring, flows: Flows, times: Array, laws: Array, method: str, states: int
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
        if measure not in known:
            raise ModelError(f"There is no measure {measure!r}. Choose from {', '.join(known)}.")
        columns = self.nodes if measure.startswith("mean_") else [measure]
        return pd.DataFrame(getattr(self, measure), pd.Index(self.times, name="time"), columns)

    def _table(self) -> tuple[str, Rows, Sequence[str]]:
        shown = np.unique(np.linspace(0, len(self.times) - 1, 11).round().astype(int))
        title = (
            f"Mean number at each node, by {self.method} on {self.state_count:,} states "
            f"(truncation error at most {self.truncation_error:.1g})"
        )
        return (
            title,
            [[self.times[t], *self.mean_in_system[t]] for t in shown],
            ["time", *self.nodes],
        )


class _Evolution:
    """The marginal laws at increasing times on one set of states, and what was lost on the way."""

    def __init__(self, space: StateSpace, form: ProductForm | None, gain: float) -> None:
        self._space, self._form = space, form
        self._sizes = space.states.sum(axis=1)
        self.worst = self._sizes.max() + 1 + gain  # the mean customers of a lost path, at most
        self.unsettled = 0.0

    def _stationary(self, wiring: Wiring) -> tuple[Array, Array, float]:
        """Return the stationary law, each state's bound on later means, and the bound left out."""
        assert self._form is not None
        counts = self._space.states[..., None]
        serving = np.minimum(counts, wiring.servers[:, None])
        law = self._form.chance(serving, counts - serving)
        mean = _stationary_mean(wiring, self._form) if wiring.is_open else 0.0
        bounds = self._sizes + mean
        return law, bounds, max(2 * mean - law @ bounds, 0) if wiring.is_open else 0.0

    def run(self, wiring: Wiring, start: Array, times: Array, step: Any, room: float) -> Array:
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
        while done < len(times):
            due = times[done : done + max(_HELD // size, 1)]
            end = min(due[-1], 4 * now + leg)
            due = due[due <= end]
            laws = step(generator, law, np.append(due, end) - now)
            marginals[done : done + len(due)] = np.reshape(
                [*map(marginal, laws[:-1])], (-1, width, nodes)
            )
            law, now, done = laws[-1], end, done + len(due)
            self.lost = law[size:]
            if self.lost.sum() * self.worst > room and self._form:
                break
            if self._form and done < len(times) and now >= leg:
                stationary = stationary or self._stationary(wiring)
                limit, bounds, left_out = stationary
                if (distance := np.abs(law[:size] - limit) @ bounds + 2 * left_out) <= room:
                    marginals[done:], self.unsettled = marginal(limit), distance
                    break
        return marginals


def _stationary_mean(wiring: Wiring, form: ProductForm) -> float:
    flow, wait = form.flows(), form.waits()
    return float((flow * (wait + 1 / wiring.service_rates[:, None])).sum())


def _growth_rates(wiring: Wiring) -> Array:
    """Return how fast each queue grows in the long run. A node passes on at most its capacity."""
    capacity, inflow = wiring.servers * wiring.service_rates, np.zeros(len(wiring.nodes))
    for _ in range(100):  # from below, so stopping early only understates the growth
        inflow = wiring.arrivals[:, 0] + np.minimum(inflow, capacity) @ wiring.routing
    return np.maximum(inflow - capacity, 0)


def solve(
    wiring: Wiring,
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
    gain = wiring.arrivals.sum() * increasing[-1]
    reach, floor = np.full(len(start), float(start.sum())), None
    if wiring.is_open:
        gain = min(gain, _stationary_mean(wiring, form)) if form else gain
        used = reached(wiring.routing, wiring.arrivals[:, 0] + start)
        reach, floor = np.where(used, 6.0, 0.5), start
        if not form:
            growth = _growth_rates(wiring) * increasing[-1]
            reach += np.floor(growth * np.count_nonzero(growth))
    while True:
        try:
            space = StateSpace(wiring, reach, floor)
            evolution = _Evolution(space, form, gain)
            laws = evolution.run(wiring, start, increasing, _METHODS[method], tolerance / 2)
        except TooManyStates as error:
            advice = " An earlier time or a larger tolerance needs fewer." * wiring.is_open
            raise TooManyStates(f"{error}{advice}") from None
        allowed = tolerance / 2 / evolution.worst
        if evolution.lost.sum() <= allowed:
            break
        # The loss falls at least geometrically with the reach.
        share = allowed / len(reach)
        factors = math.log(share) / np.log(np.clip(evolution.lost, 1e-300, 0.5))
        reach = np.where(
            evolution.lost > share, np.ceil(reach * np.clip(factors**0.7, 1.1, 2)), reach
        )
    result = NetworkTransient(wiring, flows, times, laws[back], method, len(space.states))
    result.truncation_error = float(evolution.lost.sum() * evolution.worst + evolution.unsettled)
    return result
