"""Choosing the state at which a network's run is cut into cycles.

The product form tells how often each state is entered, so no pilot run is needed.
"""

import math
from typing import Any

import numpy as np

from labkit.arguments import Array
from labkit.errors import ModelError
from labkit.networks.convolution import ProductForm
from labkit.networks.flows import Flows
from labkit.networks.inputs import NetworkReader
from labkit.simulation.cycles import BATCHES, Regeneration
from labkit.simulation.models.network.loop import MAX_INSIDE
from labkit.simulation.models.network.measures import Cuts
from labkit.simulation.models.network.parameters import NetworkParameters

LONGEST_CYCLE = 20_000  # mean events in a cycle, past which `cycles=` takes batches instead
LONGEST_CHOSEN = 10_000_000  # the same for a state that the user chose
FEWEST_CYCLES = 100  # that a run of `events=` must be expected to hold
_BATCH_EVENTS = 100  # events for each node


def _serving_and_waiting(network: NetworkParameters, counts: Array) -> tuple[Array, Array]:
    """Split counts by node and class into those served and those waiting, lower classes first."""
    served_so_far = np.minimum(counts.cumsum(axis=1), network.servers[:, None]).astype(int)
    serving = np.diff(served_so_far, axis=1, prepend=0)
    return serving, counts - serving


def _likely_state(network: NetworkParameters, flows: Flows, loads: Array) -> tuple[Array, Array]:
    """Add customers where they raise the state's weight most. For one class, that is the mode."""
    servers = network.servers[:, None]
    serving = np.floor(np.where(flows.open > 0, loads, 0)).astype(int)
    waiting = np.zeros_like(serving)
    for chain in flows.chains:
        own, left = np.where(chain.visits > 0, loads, 0), chain.population
        while left:
            free = servers[:, 0] - serving.sum(axis=1)
            gains = own / np.where(free[:, None] > 0, serving + 1, servers)
            best = np.unravel_index(gains.argmax(), gains.shape)
            if free[best[0]] <= 0:  # joining a line leaves every gain as it is
                waiting[best] += left
                break
            step = int(min(1 + serving[best] // 1000, left, free[best[0]]))
            serving[best] += step
            left -= step
    return serving, waiting


def _chosen_state(network: NetworkParameters, flows: Flows, state: Any) -> tuple[Array, Array]:
    counts = NetworkReader.of(network).table("regeneration_state", state, whole=True)
    for pair in np.flatnonzero((counts > 0) & ~flows.visited):
        raise ModelError(
            f"regeneration_state has customers at {network.label(pair)}: nobody goes there."
        )
    for chain in flows.chains:
        if (placed := counts[chain.visits > 0].sum()) != chain.population:
            raise ModelError(
                f"regeneration_state places {placed:g} closed customers where there are "
                f"{chain.population}."
            )
    _require_few(counts.sum())
    return _serving_and_waiting(network, counts.astype(int))


def _require_few(customers: float) -> None:
    if customers > MAX_INSIDE:
        raise ModelError(
            f"The network holds about {customers:,.0f} customers, past the limit of "
            f"{MAX_INSIDE:,} for a simulation. Use solve()."
        )


def _cycle_events(
    network: NetworkParameters, form: ProductForm, state: tuple[Array, Array]
) -> float:
    """Return the mean number of events between two that leave the network in this state."""
    outside = network.arrivals.sum()
    serving, waiting = state
    leaving_rate = outside + serving.sum(axis=1) @ network.service_rates
    try:
        entered = form.chance(serving, waiting) * leaving_rate
    except ModelError:  # too large to solve, so each of its states is rare
        return math.inf
    everywhere = outside + form.flows().sum()
    return float(everywhere / entered) if entered > 1e-200 * everywhere else math.inf


def choose_cuts(
    network: NetworkParameters, flows: Flows, stable: bool, events: int | None, state: Any
) -> Cuts:
    """Cut at the given or the likeliest state; or, if that is too rare, into equal batches.

    Parameters
    ----------
    network : NetworkParameters
        The nodes, rates and routing.
    flows : Flows
        The solution of its traffic equations.
    stable : bool
        Whether the network has a stationary regime. Without one, the run is cut into batches.
    events : int or None
        The length of the run, or None if it is counted in cycles.
    state : list, mapping or None
        The user's `regeneration_state`.

    Returns
    -------
    Cuts
        The starting state and the rule for cutting.

    Raises
    ------
    ModelError
        If `state` is impossible or too rare, or the network holds too many customers.
    """
    busy_servers = np.minimum(flows.open.sum(axis=1) / network.service_rates, network.servers)
    _require_few(sum(chain.population for chain in flows.chains) + busy_servers.sum())
    if not stable:  # start with the closed customers alone
        flows = flows._replace(open=np.zeros(network.shape))
    form = ProductForm(network, flows)
    cut_state = _likely_state(network, flows, form.loads)
    length = _cycle_events(network, form, cut_state) if stable else math.inf
    if stable and state is not None:
        cut_state = _chosen_state(network, flows, state)
        length = _cycle_events(network, form, cut_state)
        if length > LONGEST_CHOSEN:
            raise ModelError(
                f"regeneration_state={state!r:.80} comes less than once in {LONGEST_CHOSEN:,} "
                "events. Choose another, or leave it out."
            )
    elif stable and not flows.chains:  # nobody's stay runs over an empty network: prefer it
        empty = np.zeros_like(cut_state[0]), np.zeros_like(cut_state[0])
        empty_length = _cycle_events(network, form, empty)
        if empty_length <= 2 * length < math.inf:
            cut_state, length = empty, empty_length

    serving, waiting = cut_state
    waiting_order = np.repeat(np.arange(waiting.size), waiting.ravel())
    longest = events / FEWEST_CYCLES if events else LONGEST_CYCLE
    if length <= longest or (stable and state is not None):
        counts = (serving + waiting).reshape(network.public_shape)
        words = f"the state is {counts.tolist()}" if counts.any() else "the network is empty"
        if network.multiclass and len(waiting_order):
            words += ", with the lines in one order"
        return Cuts(Regeneration(f"cut where {words}"), serving, waiting_order)
    batch_events = max(events // (BATCHES + 1), 1) if events else _BATCH_EVENTS * len(network.nodes)
    why = "no state is visited often enough" if stable else "there is no stationary regime"
    words = f"stretches of {batch_events:,} events with batch means, since {why}"
    return Cuts(Regeneration(words, exact=False), serving, waiting_order, batch_events)
