"""The event loop of a network with exponential times, which follows each customer.

The time to the next event is exponential with the total rate of the present state. The rates of
the nodes and of the outside are the leaves of a tree of sums, so choosing the event takes
log(nodes) steps. Each node keeps its customers in a ring, those in service first.

All instants that are kept lie in the past, so setting the clock back to 0 costs them no digits
that matter. It is done whenever the clock has grown long beside the time to the next event.
"""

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

_CUSTOMER = np.dtype(
    [("came", "f8"), ("entered", "f8"), ("waited", "f8"), ("pair", "i4"), ("entry", "i4")]
)
_PAIR = np.dtype(
    [("changed", "f8"), *((name, "i8") for name in ("present", "waiting", "target", "node"))]
)
_NODE = np.dtype(
    [("rate", "f8"), *((name, "i8") for name in ("servers", "size", "head", "base", "mask"))]
)


def _guide(cumulative: Array) -> Array:
    """Return, for each row and each of n equal parts of [0, 1), where a search may start."""
    marks = np.arange(len(cumulative) + 1) / len(cumulative) * (1 - 1e-15)
    return np.array([row.searchsorted(marks, "right") for row in cumulative])


@compiled
def _is_in_order(nodes: Array, rings: Array, lines: Array) -> bool:
    """Whether the waiting customers, node after node, are of the pairs in `lines`."""
    place = 0
    for node in nodes:
        for j in range(node.servers, node.size):
            if rings[node.base + ((node.head + j) & node.mask)].pair != lines[place]:
                return False
            place += 1
    return True


@compiled
def _set_back(nodes: Array, pairs: Array, rings: Array, now: float) -> None:
    """Count every instant from `now`."""
    for pair in pairs:
        pair.changed -= now
    for node in nodes:
        for j in range(node.size):
            one = rings[node.base + ((node.head + j) & node.mask)]
            one.came -= now
            one.entered -= now


@compiled
def _advance(
    rng: np.random.Generator,
    events: int,
    stretch: int,
    cumulative: Array,
    guide: Array,
    tree: Array,
    nodes: Array,
    pairs: Array,
    rings: Array,
    lines: Array,
    probe: tuple[int, int],
    clock: Array,
    sums: Array,
    rows: Array,
) -> tuple[int, int]:
    """Run until `events` are done, or `rows` or a ring is full. Return the events and the rows."""
    outside, leaves = len(pairs), len(tree) // 2
    classes, passages = outside // len(nodes), 1 + PER_PAIR * outside
    probed = passages + PER_CLASS * classes
    now, last_cut, since_cut = clock[0], clock[1], int(clock[2])
    astray = 0  # customers by which the state differs from the one at which cycles are cut
    for pair in pairs:
        astray += abs(pair.present - pair.target)
    done = cuts = 0
    full = False

    def note_areas(p: int) -> None:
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
        u, leaf = rng.random() * tree[1], 1
        while leaf < leaves:
            left = tree[2 * leaf]
            right = u >= left
            u, leaf = u - left * right, 2 * leaf + right
        if tree[leaf] == 0:  # reached by rounding
            continue
        if now * tree[1] > _LONGEST_CLOCK:
            _set_back(nodes, pairs, rings, now)
            clock[3] -= now  # the start of the run
            now, last_cut = 0.0, last_cut - now
        gap = rng.standard_exponential() / tree[1]
        now += gap
        if probe[0] >= 0 and 0 <= nodes[probe[0]].size - probe[1] < WINDOW:
            sums[probed + nodes[probe[0]].size - probe[1]] += gap

        i = leaf - leaves
        p, entry, entered, waited = outside, -1, now, 0.0
        if i < len(nodes):  # a service ends, at any of the busy servers alike
            node = nodes[i]
            server = min(int(u / node.rate), node.size - 1, node.servers - 1)
            slot = node.base + ((node.head + server) & node.mask)
            one = rings[slot]
            p, entry, entered, waited = one.pair, one.entry, one.entered, one.waited
            note_areas(p)
            sums[1 + PER_PAIR * p + SERVED] += 1
            sums[1 + PER_PAIR * p + SOJOURN] += now - one.came
            astray += 1 - 2 * (pairs[p].present > pairs[p].target)
            pairs[p].present -= 1
            rings[slot] = rings[node.base + node.head]
            node.head = (node.head + 1) & node.mask
            node.size -= 1
            if node.size >= node.servers:
                first = rings[node.base + ((node.head + node.servers - 1) & node.mask)]
                note_areas(first.pair)
                pairs[first.pair].waiting -= 1
                first.waited += now - first.came
                sums[1 + PER_PAIR * first.pair + STARTED] += 1
                sums[1 + PER_PAIR * first.pair + WAIT] += now - first.came
            else:
                set_rate(i)

        u = rng.random()
        q = guide[p, int(u * (outside + 1))]
        while cumulative[p, q] <= u:
            q += 1
        if q == outside:
            sums[passages + PER_CLASS * entry + LEFT] += 1
            sums[passages + PER_CLASS * entry + PASSAGE] += now - entered
            sums[passages + PER_CLASS * entry + TOTAL_WAIT] += waited
        else:
            j = pairs[q].node
            node = nodes[j]
            one = rings[node.base + ((node.head + node.size) & node.mask)]
            one.came, one.entered, one.waited, one.pair = now, entered, waited, q
            one.entry = q - j * classes if p == outside else entry
            note_areas(q)
            astray += 1 - 2 * (pairs[q].present < pairs[q].target)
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
        if stretch:
            cut = since_cut == stretch
        else:
            cut = astray == 0 and (classes == 1 or _is_in_order(nodes, rings, lines))
        if cut:
            for each in range(outside):
                note_areas(each)
            sums[0] = now - last_cut
            for column in range(len(sums)):
                rows[cuts, column], sums[column] = sums[column], 0.0
            cuts, last_cut, since_cut = cuts + 1, now, 0
    clock[0], clock[1], clock[2] = now, last_cut, since_cut
    return done, cuts


class RunningNetwork:
    """A network that starts in the state of `serving` and `lines`, and is cut there.

    `serving` counts the customers in service by node and class; `lines` lists the pair of each
    waiting one, node after node. With a `stretch`, it is cut after each so many events instead.
    """

    def __init__(
        self,
        wiring: NetworkParameters,
        serving: Array,
        lines: Array,
        stretch: int,
        probe: tuple[int, int],
    ) -> None:
        count, classes = wiring.shape
        cumulative = wiring.cumulative_routing()
        self._routes, self._lines, self._stretch = (cumulative, _guide(cumulative)), lines, stretch
        self._probe, self._clock = probe, np.zeros(4)
        width = 1 + PER_PAIR * count * classes + PER_CLASS * classes
        self._sums = np.zeros(width + WINDOW * (probe[0] >= 0))
        self._rows = np.empty((2**18 // width, len(self._sums)))

        self._pairs = pairs = np.zeros(count * classes, _PAIR)
        pairs["waiting"] = np.bincount(lines, minlength=len(pairs))
        pairs["present"] = pairs["target"] = pairs["waiting"] + serving.ravel()
        pairs["node"] = np.arange(len(pairs)) // classes
        self._nodes = nodes = np.zeros(count, _NODE)
        nodes["rate"], nodes["servers"] = wiring.service_rates, np.minimum(wiring.servers, 2**40)
        nodes["size"] = pairs["present"].reshape(count, classes).sum(axis=1)

        present = np.append(np.repeat(np.arange(len(pairs)), serving.ravel()), lines)
        customers = np.zeros(len(present), _CUSTOMER)
        customers["pair"] = present[np.argsort(present // classes, kind="stable")]
        self._seat(customers)

        leaves = 1 << count.bit_length()
        self._tree = tree = np.zeros(2 * leaves)
        tree[leaves : leaves + count] = serving.sum(axis=1) * wiring.service_rates
        tree[leaves + count] = wiring.arrivals.sum()
        for place in range(leaves - 1, 0, -1):
            tree[place] = tree[2 * place] + tree[2 * place + 1]

    def _slots(self) -> Array:
        """Return where each customer is kept, node after node and in order."""
        sizes = self._nodes["size"]
        own = np.repeat(self._nodes, sizes)
        rank = np.arange(len(own)) - np.repeat(sizes.cumsum() - sizes, sizes)
        return own["base"] + ((own["head"] + rank) & own["mask"])

    def _seat(self, customers: Array) -> None:
        """Put the customers into new rings, each with room to spare."""
        nodes = self._nodes
        room = np.maximum(2 ** np.ceil(np.log2(2 * nodes["size"] + 32)), nodes["mask"] + 1)
        nodes["head"], nodes["base"], nodes["mask"] = 0, room.cumsum() - room, room - 1
        self._rings = np.zeros(int(room.sum()), _CUSTOMER)
        self._rings[self._slots()] = customers

    def remembers_start(self, is_open: Array) -> bool:
        """Whether a visit, or the passage of an open customer, has lasted since the start."""
        inside = self._rings[self._slots()]
        began = np.where(is_open[inside["pair"]], inside["entered"], inside["came"])
        return bool((began == self._clock[3]).any())

    def advance(self, rng: np.random.Generator, events: int) -> tuple[Array, int]:
        """Run at most `events` events; return the rows of the cycles that ended, and the count."""
        if self._nodes["size"].sum() > MAX_INSIDE:
            raise ModelError(
                f"The network now holds over {MAX_INSIDE:,} customers, which is the limit. "
                "Simulate fewer events, or lower the load."
            )
        if (self._nodes["size"] > self._nodes["mask"]).any():
            self._seat(self._rings[self._slots()])
        state = self._tree, self._nodes, self._pairs, self._rings, self._lines, self._probe
        done, cuts = _advance(
            rng, events, self._stretch, *self._routes, *state, self._clock, self._sums, self._rows
        )
        return self._rows[:cuts].copy(), done
