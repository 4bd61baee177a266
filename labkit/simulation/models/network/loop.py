"""The event loop of a network with exponential times, which follows each customer.

The time to the next event is exponential with the total rate of the present state. The rates of
the nodes and of the outside are the leaves of a tree of sums, so choosing the event takes
log(nodes) steps. Each node keeps its customers in a circular buffer, those in service first.
A *pair* is a node and a class; see `NetworkParameters`.

All instants that are kept lie in the past, so setting the clock back to 0 costs them no digits
that matter. It is done whenever the clock has grown long beside the time to the next event.
"""

from typing import NamedTuple

import numpy as np

from labkit.arguments import Array
from labkit.errors import ModelError
from labkit.numerics.compiled import compiled
from labkit.simulation.columns import WINDOW
from labkit.simulation.models.network.parameters import NetworkParameters

MAX_INSIDE = 2_000_000
_LONGEST_CLOCK = 2.0**24  # in mean times to the next event

# A row of sums: the time; six sums for each pair; three for each class of entry; the probe's.
AREA, QUEUE_AREA, STARTED, WAIT, SERVED, SOJOURN, PER_PAIR = range(7)
LEFT, PASSAGE, TOTAL_WAIT, PER_CLASS = range(4)

# The clock: the time, that of the last cut, the events since that cut, and the start of the run.
_NOW, _LAST_CUT, _SINCE_CUT, _START = range(4)

_CUSTOMER = np.dtype(
    [
        ("arrived", "f8"),  # at this node
        ("entered", "f8"),  # the network
        ("waited", "f8"),  # at all nodes so far
        ("pair", "i4"),
        ("entry_class", "i4"),
    ]
)
_PAIR = np.dtype(
    [
        ("changed", "f8"),  # the time up to which its areas are added
        ("present", "i8"),
        ("waiting", "i8"),
        ("target", "i8"),  # customers present in the regeneration state
        ("node", "i8"),
    ]
)
_NODE = np.dtype(
    [
        ("rate", "f8"),
        ("servers", "i8"),
        ("size", "i8"),  # customers present
        ("head", "i8"),  # the place of the first of them in the node's buffer
        ("base", "i8"),  # where that buffer begins in the array of all buffers
        ("mask", "i8"),  # its length, a power of 2, minus 1
    ]
)


class _Rules(NamedTuple):
    """What stays the same during a run."""

    cumulative: Array  # running sums of each row of the routing
    guide: Array
    waiting_order: Array
    batch_events: int
    probe: tuple[int, int]


class _Variables(NamedTuple):
    """What the events change."""

    tree: Array  # tree[i] = tree[2i] + tree[2i + 1], so tree[1] is the total rate
    nodes: Array
    pairs: Array
    buffers: Array
    clock: Array
    sums: Array  # of the present cycle


def _guide_table(cumulative: Array) -> Array:
    """Return, for each row and each of n equal parts of [0, 1), where a search may start."""
    marks = np.arange(len(cumulative) + 1) / len(cumulative) * (1 - 1e-15)
    return np.array([row.searchsorted(marks, "right") for row in cumulative])


@compiled
def _is_in_order(nodes: Array, buffers: Array, waiting_order: Array) -> bool:
    """Whether the waiting customers, node after node, are of the pairs in `waiting_order`."""
    place = 0
    for node in nodes:
        for j in range(node.servers, node.size):
            if buffers[node.base + ((node.head + j) & node.mask)].pair != waiting_order[place]:
                return False
            place += 1
    return True


@compiled
def _restart_clock(nodes: Array, pairs: Array, buffers: Array, now: float) -> None:
    """Count every instant from `now`."""
    for pair in pairs:
        pair.changed -= now
    for node in nodes:
        for j in range(node.size):
            customer = buffers[node.base + ((node.head + j) & node.mask)]
            customer.arrived -= now
            customer.entered -= now


@compiled
def advance(
    rng: np.random.Generator, events: int, rules: _Rules, variables: _Variables, rows: Array
) -> tuple[int, int]:
    """Run until `events` are done, or until `rows` or the buffer of a node is full.

    Parameters
    ----------
    rng : numpy.random.Generator
        The source of random numbers.
    events : int
        The most arrivals from outside and ends of service to run.
    rules, variables : NamedTuple
        The fixed and the changing parts of a `NetworkState`.
    rows : ndarray
        Receives the sums of each cycle that ends.

    Returns
    -------
    events, cycles : int
        How many events were run, and how many rows were filled.
    """
    cumulative, guide, waiting_order, batch_events, probe = rules
    # Read by name: beside inner functions, numba may drop writes to an array that was unpacked.
    tree, nodes, pairs = variables.tree, variables.nodes, variables.pairs
    buffers, clock, sums = variables.buffers, variables.clock, variables.sums
    probed_node, least_k = probe
    outside, leaves = len(pairs), len(tree) // 2
    classes = outside // len(nodes)
    passages = 1 + PER_PAIR * outside  # the first column of the classes of entry
    probed = passages + PER_CLASS * classes
    now, last_cut, since_cut = clock[_NOW], clock[_LAST_CUT], int(clock[_SINCE_CUT])
    distance = 0  # customers by which the state differs from the regeneration state
    for pair in pairs:
        distance += abs(pair.present - pair.target)
    done = cuts = 0
    full = False

    def add_areas(p: int) -> None:
        pair = pairs[p]
        sums[1 + PER_PAIR * p + AREA] += pair.present * (now - pair.changed)
        sums[1 + PER_PAIR * p + QUEUE_AREA] += pair.waiting * (now - pair.changed)
        pair.changed = now

    def set_rate(i: int) -> None:
        rate, place = nodes[i].rate * nodes[i].size, leaves + i
        while place:
            tree[place] = rate
            rate += tree[place ^ 1]
            place >>= 1

    while done < events and cuts < len(rows) and not full:
        # Choose where the next event happens, by going down the tree.
        u, leaf = rng.random() * tree[1], 1
        while leaf < leaves:
            left = tree[2 * leaf]
            goes_right = u >= left
            u -= left * goes_right  # quicker than an if, whose outcome cannot be predicted
            leaf = 2 * leaf + goes_right
        if tree[leaf] == 0:  # reached by rounding
            continue
        if now * tree[1] > _LONGEST_CLOCK:
            _restart_clock(nodes, pairs, buffers, now)
            clock[_START] -= now
            now, last_cut = 0.0, last_cut - now
        gap = rng.standard_exponential() / tree[1]
        now += gap
        if probed_node >= 0 and 0 <= nodes[probed_node].size - least_k < WINDOW:
            sums[probed + nodes[probed_node].size - least_k] += gap

        # A customer leaves pair p at node i, or comes from outside.
        i = leaf - leaves
        p, entry_class, entered, waited = outside, -1, now, 0.0
        if i < len(nodes):  # a service ends, at any of the busy servers alike
            node = nodes[i]
            server = min(int(u / node.rate), node.size - 1, node.servers - 1)
            slot = node.base + ((node.head + server) & node.mask)
            customer = buffers[slot]
            p, entry_class = customer.pair, customer.entry_class
            entered, waited = customer.entered, customer.waited
            add_areas(p)
            sums[1 + PER_PAIR * p + SERVED] += 1
            sums[1 + PER_PAIR * p + SOJOURN] += now - customer.arrived
            distance += -1 if pairs[p].present > pairs[p].target else 1
            pairs[p].present -= 1
            buffers[slot] = buffers[node.base + node.head]
            node.head = (node.head + 1) & node.mask
            node.size -= 1
            if node.size >= node.servers:  # the first who waits starts service
                first = buffers[node.base + ((node.head + node.servers - 1) & node.mask)]
                add_areas(first.pair)
                pairs[first.pair].waiting -= 1
                first.waited += now - first.arrived
                sums[1 + PER_PAIR * first.pair + STARTED] += 1
                sums[1 + PER_PAIR * first.pair + WAIT] += now - first.arrived
            else:
                set_rate(i)

        # The customer goes on to pair q at node j, or leaves the network.
        u = rng.random()
        q = guide[p, int(u * (outside + 1))]
        while cumulative[p, q] <= u:
            q += 1
        if q == outside:
            sums[passages + PER_CLASS * entry_class + LEFT] += 1
            sums[passages + PER_CLASS * entry_class + PASSAGE] += now - entered
            sums[passages + PER_CLASS * entry_class + TOTAL_WAIT] += waited
        else:
            j = pairs[q].node
            node = nodes[j]
            customer = buffers[node.base + ((node.head + node.size) & node.mask)]
            customer.pair, customer.arrived = q, now
            customer.entered, customer.waited = entered, waited
            customer.entry_class = q - j * classes if p == outside else entry_class
            add_areas(q)
            distance += -1 if pairs[q].present < pairs[q].target else 1
            pairs[q].present += 1
            node.size += 1
            full = node.size > node.mask
            if node.size > node.servers:
                pairs[q].waiting += 1
            else:
                sums[1 + PER_PAIR * q + STARTED] += 1
                set_rate(j)

        done += 1
        since_cut += 1
        if batch_events:
            cut = since_cut == batch_events
        else:
            cut = distance == 0 and (classes == 1 or _is_in_order(nodes, buffers, waiting_order))
        if cut:
            for each in range(outside):
                add_areas(each)
            sums[0] = now - last_cut
            for column in range(len(sums)):
                rows[cuts, column], sums[column] = sums[column], 0.0
            cuts += 1
            last_cut, since_cut = now, 0
    clock[_NOW], clock[_LAST_CUT], clock[_SINCE_CUT] = now, last_cut, since_cut
    return done, cuts


class NetworkState:
    """A simulated network between two steps. It starts in its regeneration state.

    Parameters
    ----------
    network : NetworkParameters
        The nodes, rates and routing.
    serving : ndarray
        The customers in service in that state, by node and class.
    waiting_order : ndarray
        The pair of each customer who waits in that state, node after node.
    batch_events : int
        If not 0, the run is cut after each so many events, and not at that state.
    probe : tuple of int
        A node and a number k: also sum the time that the node spends with k, k + 1, … customers.
        The node −1 means no probe.
    """

    def __init__(
        self,
        network: NetworkParameters,
        serving: Array,
        waiting_order: Array,
        batch_events: int,
        probe: tuple[int, int],
    ) -> None:
        count, classes = network.shape
        cumulative = network.cumulative_routing()
        self._rules = _Rules(
            cumulative, _guide_table(cumulative), waiting_order, batch_events, probe
        )
        self._clock = np.zeros(4)
        width = 1 + PER_PAIR * count * classes + PER_CLASS * classes
        self._sums = np.zeros(width + WINDOW if probe[0] >= 0 else width)
        self._rows = np.empty((2**18 // width, len(self._sums)))

        self._pairs = pairs = np.zeros(count * classes, _PAIR)
        pairs["waiting"] = np.bincount(waiting_order, minlength=len(pairs))
        pairs["present"] = pairs["target"] = pairs["waiting"] + serving.ravel()
        pairs["node"] = np.arange(len(pairs)) // classes
        self._nodes = nodes = np.zeros(count, _NODE)
        nodes["rate"] = network.service_rates
        nodes["servers"] = np.minimum(network.servers, 2**40)
        nodes["size"] = pairs["present"].reshape(count, classes).sum(axis=1)

        present = np.append(np.repeat(np.arange(len(pairs)), serving.ravel()), waiting_order)
        customers = np.zeros(len(present), _CUSTOMER)
        customers["pair"] = present[np.argsort(present // classes, kind="stable")]
        self._store(customers)

        leaves = 1 << count.bit_length()
        self._tree = tree = np.zeros(2 * leaves)
        tree[leaves : leaves + count] = serving.sum(axis=1) * network.service_rates
        tree[leaves + count] = network.arrivals.sum()
        for place in range(leaves - 1, 0, -1):
            tree[place] = tree[2 * place] + tree[2 * place + 1]

    def _slots(self) -> Array:
        """Return where each customer is kept, node after node and in order."""
        sizes = self._nodes["size"]
        own = np.repeat(self._nodes, sizes)
        rank = np.arange(len(own)) - np.repeat(sizes.cumsum() - sizes, sizes)
        return own["base"] + ((own["head"] + rank) & own["mask"])

    def _store(self, customers: Array) -> None:
        """Put the customers into new buffers, each with room to spare."""
        nodes = self._nodes
        room = np.maximum(2 ** np.ceil(np.log2(2 * nodes["size"] + 32)), nodes["mask"] + 1)
        nodes["head"] = 0
        nodes["base"] = room.cumsum() - room
        nodes["mask"] = room - 1
        self._buffers = np.zeros(int(room.sum()), _CUSTOMER)
        self._buffers[self._slots()] = customers

    def holds_first_customers(self, is_open: Array) -> bool:
        """Tell whether a visit, or the stay of an open customer, has lasted since the start.

        Parameters
        ----------
        is_open : ndarray of bool
            For each pair, whether its customers came from outside.

        Returns
        -------
        bool
            True while some time under observation has no true beginning.
        """
        inside = self._buffers[self._slots()]
        began = np.where(is_open[inside["pair"]], inside["entered"], inside["arrived"])
        return bool((began == self._clock[_START]).any())

    def advance(self, rng: np.random.Generator, events: int) -> tuple[Array, int]:
        """Run the next events.

        Parameters
        ----------
        rng : numpy.random.Generator
            The source of random numbers.
        events : int
            The most events to run.

        Returns
        -------
        rows : ndarray
            The sums of each cycle that ended.
        events : int
            The number of events that were run.

        Raises
        ------
        ModelError
            If the network holds more than `MAX_INSIDE` customers.
        """
        if self._nodes["size"].sum() > MAX_INSIDE:
            raise ModelError(
                f"The network now holds over {MAX_INSIDE:,} customers, which is the limit. "
                "Simulate fewer events, or lower the load."
            )
        if (self._nodes["size"] > self._nodes["mask"]).any():
            self._store(self._buffers[self._slots()])
        variables = _Variables(
            self._tree, self._nodes, self._pairs, self._buffers, self._clock, self._sums
        )
        done, cuts = advance(rng, events, self._rules, variables, self._rows)
        return self._rows[:cuts].copy(), done
