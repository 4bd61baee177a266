"""Lab 25: an open Jackson network, simulated node by node and as a whole."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from labkit.arguments import Array
from labkit.chains import ContinuousChain
from labkit.networks import OpenNetwork
from labkit.workbook.task import Output, Task
from labkit.workbook.tasks.shared import network_givens as given
from labkit.workbook.tasks.shared.regeneration import CYCLE_SLIPS, cycle_limits
from labkit.workbook.variants import Givens, Picker

_ROUTING = [[0.1, 0.5, 0.2], [0.2, 0, 0.4], [0.3, 0, 0]]
_NETWORK = {
    "arrival_rates": [1.0, 0.5, 0.0],
    "service_rates": [1.5, 2.5, 0.8],
    "servers": [2, 1, 3],
}


def _flows(arrival_rates: Array, routing: Array) -> Array:
    return OpenNetwork(arrival_rates, np.ones(len(routing)), routing, math.inf).solve().throughput


def _by_matrix(flows: Callable[[Array, Array, Array], Array]) -> Callable[..., Any]:
    """Return an answer that is this function of γ, the routing and the identity."""
    return lambda arrival_rates, routing: flows(arrival_rates, routing, np.eye(len(routing)))


def _total(arrival_rates: Array, flows: Array, values: Array, half_widths: Array) -> list[float]:
    visits = flows / arrival_rates.sum()
    return [visits @ values, math.hypot(*visits * half_widths)]


def _combined(
    slip: str, arrival_rates: Array, flows: Array, values: Array, half_widths: Array
) -> list[float]:
    """Combine the nodes' estimates, with one slip."""
    visits = {
        "ones": np.ones(len(flows)),
        "mean": np.ones(len(flows)) / len(flows),
        "shares": flows / flows.sum(),
        "flows": flows,
        "own": flows / arrival_rates,
        "first": flows / arrival_rates[0],
        "outside": arrival_rates / arrival_rates.sum(),
        "inverse": arrival_rates.sum() / flows,
    }.get(slip, flows / arrival_rates.sum())
    half = math.hypot(*visits * half_widths)
    halves = {
        "added": visits @ half_widths,
        "just added": half_widths.sum(),
        "unweighted": math.hypot(*half_widths),
        "v": math.sqrt(visits @ half_widths**2),
        "h": math.sqrt(visits**2 @ half_widths),
        "no squares": math.sqrt(visits @ half_widths),
        "no root": half**2,
        "1.96": 1.96 * half,
        "error": half / 1.96,
        "√R": half / math.sqrt(len(flows)),
    }
    return [visits @ values, halves.get(slip, half)]


_COMBINED_SLIPS = {
    "added": "Half-widths of independent estimates add as squares, not as they are.",
    "just added": "Weigh each half-width by the node's visits, and add the results as squares.",
    "ones": "Weigh each node by its visits per customer, λ_i over the total arrival rate.",
    "mean": "This averages over the nodes. By (3), add them up, each times its visits λ_i/γ.",
    "shares": "This is the time of an average visit. Divide the flows by the outside rate γ.",
    "flows": "The weights are the visits, not the flows. Divide the flows by the outside rate γ.",
    "own": "γ is the sum of all the outside rates, not each node's own.",
    "first": "Customers may enter at any node: γ is the sum of `arrival_rates`.",
    "outside": "The visits come from `flows`, which count those sent on by other nodes too.",
    "inverse": "The visits are λ_i/γ, not γ/λ_i.",
    "unweighted": "Each half-width is multiplied by the node's visits, just as its value is.",
    "v": "A weight v multiplies a variance by v². Square the visits too.",
    "h": "It is the variances that add. Square the half-widths too.",
    "no squares": "Square each weighted half-width before you add them and take the root.",
    "no root": "This is the sum of the squares. Take its root.",
    "1.96": "The given half-widths already hold the quantile. Do not multiply by 1.96 again.",
    "error": "This is a standard error. Multiply by the quantile again, or never divide by it.",
    "√R": "The total is a sum over the nodes, not a mean: do not divide by their number.",
}


def _rates(state: Array, arrival_rates: Array, service_rates: Array, servers: Array) -> Array:
    return np.append(arrival_rates, service_rates * np.minimum(state, servers))


def _with_ends(ends: Callable[[Array, Array, Array], Array]) -> Callable[..., Any]:
    """Return an answer whose rates of service are this function of k, μ and m."""
    return lambda state, arrival_rates, service_rates, servers: np.append(
        arrival_rates, ends(state, service_rates, servers)
    )


def _event_name(givens: Givens, event: int) -> str:
    kind, node = divmod(event, len(givens["state"]))
    return f"{'γβ'[kind]}_{node + 1}"


def _route(slip: str, routing: Array, node: int, v: float) -> int:
    """Return the next node, or the number of nodes for a customer who leaves."""
    row, outside = routing[:, node] if slip == "column" else routing[node], len(routing)
    target = given.chosen(row, v)
    return {
        "scaled": given.chosen(row, v * row.sum()),
        "last node": min(target, outside - 1),
        "first node": target % outside,
        "node 0 leaves": target or outside,
        "no sums": int(np.append(row > v, True).argmax()),
        "all leave": outside,
    }.get(slip, target)


def _walk(slip: str, start: Array, routing: Array, randoms: Array, **network: Any) -> Array:
    """Run the network, with one slip or none."""
    state, nodes, gaps, states = start, len(start), [], [start]
    steps = np.eye(nodes + 1, nodes, dtype=int)
    for e, u, v in randoms:
        rates = _rates(start if slip == "old rates" else state, **network)
        u, v = {"swapped": (v, u), "u twice": (u, u)}.get(slip, (u, v))
        total = rates.sum()
        gaps.append({"eΛ": e * total, "e": e, "1/Λ": 1 / total}.get(slip, e / total))
        if slip == "services first":
            event = (given.by_rate(np.roll(rates, nodes), u) + nodes) % (2 * nodes)
        else:
            event = given.chosen(rates, u) if slip == "u" else given.by_rate(rates, u)
        if event < nodes:
            state = state + steps[event]
        else:
            node = event - nodes
            target = _route(slip, routing, node, v)
            stays = {"stays": True, "never leaves": target == nodes, "loop": target == node}
            state = state + steps[target] - steps[nodes if stays.get(slip) else node]
        states.append(state)
    if slip == "new rate":
        gaps = [
            e / _rates(k, **network).sum() for e, k in zip(randoms[:, 0], states[1:], strict=True)
        ]
    shown = {"after": states[1:], "shared": [state] * len(gaps)}.get(slip, states[:-1])
    return np.column_stack([np.cumsum(gaps) if slip == "instants" else gaps, shown])


_WALK_SLIPS = {
    "after": (
        "Each gap belongs to the state before its event. Store the row, then change the state."
    ),
    "shared": "Every row shows the final state, since all share one array. Store a copy each time.",
    "instants": "These are the instants of the events. Return the gaps between them.",
    "eΛ": "A higher rate makes a shorter gap: it is e/Λ, not e·Λ.",
    "e": "e has the mean 1. Divide it by the total rate Λ.",
    "1/Λ": "1/Λ is the mean gap. Multiply it by this event's e.",
    "new rate": "The gap uses Λ of the state after the event. Take that of the state before it.",
    "old rates": "The rates stay those of `start`. Compute them again for each event.",
    "u": "u lies below 1, but the rates add up to Λ. Compare their running sum with u·Λ.",
    "services first": (
        "The running sum must take the arrivals first, and the ends of service after them."
    ),
    "swapped": "u, the second number of a row, chooses the event, and v, the third, the next node.",
    "u twice": "u has already chosen the event. The next node takes its own number, v.",
    "column": "The routes out of node i are in row i of `routing`, not in column i.",
    "scaled": "Nobody ever leaves, since v is scaled to the row's sum. Compare v as it is.",
    "last node": (
        "If the running sum never passes v, the customer leaves. Yours goes to the last node."
    ),
    "first node": (
        "If the running sum never passes v, the customer leaves. Yours goes to node 0, as `argmax` "
        "would have it."
    ),
    "node 0 leaves": (
        "In code, node 0 is a real node. A customer leaves only if no running sum passes v."
    ),
    "no sums": "Compare v with the running sum of the routing's row, not with its single entries.",
    "all leave": (
        "Every served customer leaves here. Use v to send the customer on to the next node."
    ),
    "stays": "The end of a service must take one customer away from its node.",
    "never leaves": "A customer who leaves the network must be subtracted from the node too.",
    "loop": "A customer sent back to the same node leaves the state as it was: −1, then +1.",
}


def _draw_network(pick: Picker) -> Givens:
    return {
        "arrival_rates": given.decimals(pick, 0.2, 1.2, 3),
        "service_rates": given.decimals(pick, 0.8, 3, 3),
        "servers": given.wholes(pick, 1, 3, 3),
    }


_PAIR = {"arrival_rates": [1, 2], "service_rates": [3, 4], "servers": [2, 1]}


def _law(slip: str, traffic: float, servers: int, k: int) -> float:
    """Return the chance of k customers at one node, with one slip or none."""
    if slip == "one fast server":
        traffic, servers = traffic / servers, 1
    weights = np.cumprod([1, *traffic / np.minimum(np.arange(1, servers + k + 1), servers)])
    tail = weights[servers] / (1 if slip == "no tail" else 1 - traffic / servers)
    total = 1 / (1 - traffic / servers) if slip == "1 − ρ" else weights[:servers].sum() + tail
    return float((traffic**k / math.factorial(k) if slip == "k!" else weights[k]) / total)


def _product(slip: str, state: Array, flows: Array, service_rates: Array, servers: Array) -> Array:
    nodes = zip(flows / service_rates, servers, state, strict=True)
    laws = np.array([[_law(slip, a, m, k), _law(slip, a, m, 0)] for a, m, k in nodes])
    return np.asarray(laws.sum(axis=0) if slip == "sum" else laws.prod(axis=0))


_PRODUCT_SLIPS = {
    "sum": "The nodes' chances are added. All must hold at once, so (2) multiplies them.",
    "one fast server": "This makes a node one fast server. With k < m only k servers work.",
    "1 − ρ": "1 − ρ is the chance of an empty node for one server only. Sum the weights.",
    "no tail": "The sum for π(0) stops at k = m. The rest is geometric: divide that term by 1 − ρ.",
    "k!": "Past m customers the rate stays at mμ, so the factorial stops growing at m.",
}


def _draw_state(pick: Picker) -> Givens:
    return {
        "state": given.wholes(pick, 0, 3, 3),
        "flows": given.decimals(pick, 0.6, 1.4, 3),
        "service_rates": given.decimals(pick, 1.6, 2.5, 3),
        "servers": [2, 1, pick.whole(1, 3)],
    }


def _simulated(slip: str, routing: Array, cycles: int, rng: object, **network: Any) -> list[float]:
    """Return the exact values that a simulator estimates, with one slip or none."""
    arrivals, services, servers = (network[name].tolist() for name in _NETWORK)
    nodes, room = len(routing), 14 if len(routing) > 2 else 30
    routes = np.column_stack([routing, 1 - routing.sum(axis=1)]).tolist()

    def moves(state: tuple[int, ...]) -> dict[tuple[int, ...], float]:
        def moved(source: int, target: int) -> tuple[int, ...]:
            return tuple(k - (i == source) + (i == target) for i, k in enumerate(state))

        rates = {moved(nodes, i): arrivals[i] * (sum(state) < room) for i in range(nodes)}
        for i, (k, m) in enumerate(zip(state, servers, strict=True)):
            busy = {"all work": m * bool(k), "no line": k}.get(slip, min(k, m))
            rates |= {moved(i, j): busy * services[i] * r for j, r in enumerate(routes[i])}
        return {to: rate for to, rate in rates.items() if rate > 0 and to != state}

    chain = ContinuousChain.from_rules((0,) * nodes, moves)
    states: Any = chain.states
    return cycle_limits(slip, chain, [(sum(k), not any(k)) for k in states], cycles)


_SIMULATED_SLIPS = CYCLE_SLIPS | {
    "all work": "A node with one customer uses one server. Its rate is μ·min(k, m), not mμ.",
    "no line": "Customers in a line are not being served. A node's rate is μ·min(k, m), not kμ.",
}


def _run(*values: object) -> Givens:
    return dict(zip([*_NETWORK, "routing", "cycles", "rng"], values, strict=True))


def _draw_run(pick: Picker) -> Givens:
    arrivals = [pick.decimal(0.6, 0.9, 0.1), pick.decimal(0.1, 0.3, 0.1), 0]
    routing = [
        [0, pick.decimal(0.3, 0.5, 0.1), 0.2],
        [0, 0, 0.3],
        [pick.decimal(0.1, 0.3, 0.1), 0, 0],
    ]
    services = given.decimals(pick, 2.5, 3.5, 3)
    return _run(arrivals, services, [2, 1, 1], routing, 12_000, pick.whole(1, 9999))


def _stays(slip: str, centre: Givens) -> tuple[list[float], list[float]]:
    """Return the mean stay in hours now and after each of the four choices, and today's loads."""
    kept, repaired = 1 - centre["scrapped"], 1 - centre["scrapped"] - centre["software"]

    def stay(failing: float, hired: int) -> tuple[float, list[float]]:
        rounds = 1 if slip == "no return" else 1 / (1 - kept * failing)
        total, loads = 0.0, []
        for i, visits in enumerate([rounds, rounds * repaired, rounds * kept]):
            hours, m = centre["minutes"][i] / 60, int(centre["staff"][i]) + (i == hired)
            traffic, lost = centre["phones"] / 24 * visits * hours, 1.0
            for k in range(1, m + 1):
                lost = traffic * lost / (k + traffic * lost)
            loads.append(traffic / m)
            waiting = lost / (1 - loads[i] * (1 - lost))
            total += (1 if slip == "once" else visits) * hours * (1 + waiting / (m - traffic))
        return total * (60 if slip == "minutes" else 1), loads

    now, loads = stay(centre["failing"], -1)
    hires = [stay(centre["failing"], bench)[0] for bench in range(3)]
    return [now, stay(centre["failing_after"], -1)[0], *hires], loads


def _choice(slip: str, **centre: Any) -> list[float]:
    (now, *stays), loads = _stays(slip, centre)
    choice = int(1 + np.argmax(loads) if slip == "busiest" else np.argmin(stays))
    return [choice, now, stays[choice]]


_CHOICE_SLIPS = {
    "busiest": "This hires for the busiest bench. That is only a guess: compare all four stays.",
    "no return": "A phone that fails the test does not leave. Route it back to diagnosis.",
    "once": "This adds one visit to each bench. Weigh each time by the visits, as in (3).",
    "minutes": "The stays are in minutes. Return them in hours.",
}


def _draw_centre(pick: Picker) -> Givens:
    while True:
        phones, staff = 12 * pick.whole(6, 10), given.wholes(pick, 1, 3, 3)
        scrapped, software = pick.decimal(0.05, 0.15, 0.05), pick.decimal(0.2, 0.4, 0.05)
        failing = pick.decimal(0.14, 0.24, 0.02)
        trained = round(failing - pick.decimal(0.06, 0.11, 0.01), 2)
        flow = phones / 1440 / (1 - (1 - scrapped) * failing)
        shares = zip(staff, [1, 1 - scrapped - software, 1 - scrapped], strict=True)
        minutes = [round(pick.whole(55, 86) / 100 * m / (flow * share)) for m, share in shares]
        values = phones, staff, minutes, scrapped, software, failing, trained
        centre = dict(zip(_CENTRE, values, strict=True))
        best, second, *_ = sorted(_stays("", centre)[0])
        if second > 1.04 * best:
            return centre


_CENTRE: Givens = {
    "phones": 96,
    "staff": [4, 1, 2],
    "minutes": [41, 18, 20],
    "scrapped": 0.1,
    "software": 0.35,
    "failing": 0.16,
    "failing_after": 0.12,
}
_ROUND = dict(zip(_CENTRE, [48, [1, 1, 1], [12, 30, 15], 0.2, 0.4, 0.25, 0.05], strict=True))

TASKS = [
    Task(
        "25/1a",
        _flows,
        returns="the flow through each node",
        outputs=Output("the list of flows", "λ_{n}"),
        worked={"arrival_rates": [1.0, 0.5, 0.0], "routing": _ROUTING},
        draw=lambda pick: {
            "arrival_rates": given.decimals(pick, 0.1, 2, 3),
            "routing": given.routing(pick, 3),
        },
        corners=[{"arrival_rates": [0.1], "routing": [[0.8]]}],
        examples={
            2: {
                "two nodes with feedback": {
                    "arrival_rates": [3, 1],
                    "routing": [[0, 0.5], [0.4, 0]],
                },
                "a clinic with one entrance": {
                    "arrival_rates": [4, 0, 0, 0],
                    "routing": [[0, 1, 0, 0], [0, 0, 0.2, 0.5], [0, 1, 0, 0], [0, 0, 0, 0]],
                },
            }
        },
        slips={
            "The routing is transposed: node i receives λ_j·r_ji, from column i.": (
                _by_matrix(lambda g, r, eye: np.linalg.solve(eye - r, g))
            ),
            "This counts one step of routing only. Customers may move many times, so solve (1).": (
                _by_matrix(lambda g, r, eye: g + g @ r)
            ),
            "This only routes the outside streams once. In (1) the flows λ stand on both sides.": (
                _by_matrix(lambda g, r, eye: g @ r)
            ),
            "These are the visits per customer, λ_i/γ. Return the flows themselves.": (
                lambda arrival_rates, routing: _flows(arrival_rates / arrival_rates.sum(), routing)
            ),
            "This is the flow from other nodes only. Add each node's outside stream.": (
                lambda arrival_rates, routing: _flows(arrival_rates, routing) - arrival_rates
            ),
            "The routing changes its sign as it moves to the left of (1): I − rᵀ, not I + rᵀ.": (
                _by_matrix(lambda g, r, eye: np.linalg.solve(eye + r.T, g))
            ),
            "The identity is missing: the matrix of the system is I − rᵀ, not rᵀ.": (
                _by_matrix(lambda g, r, eye: np.linalg.solve(r.T, g))
            ),
            "`1 - routing.T` subtracts from a matrix full of ones. The identity is `np.eye`.": (
                _by_matrix(lambda g, r, eye: np.linalg.solve(1 - r.T, g))
            ),
            "This multiplies γ by I − rᵀ. Solve the system for λ instead.": (
                _by_matrix(lambda g, r, eye: g - g @ r)
            ),
            "`*` multiplies entry by entry. Apply the inverse with `@`, or use "
            "`np.linalg.solve`.": (_by_matrix(lambda g, r, eye: np.linalg.inv(eye - r.T) * g)),
            "A customer may go straight back to the same node. Keep the routing's diagonal.": (
                _by_matrix(lambda g, r, eye: np.linalg.solve(eye - r.T * (1 - eye), g))
            ),
            "This treats each node as feeding only itself. Solve the equations (1) together.": (
                _by_matrix(lambda g, r, eye: g / (1 - r.sum(axis=1)))
            ),
            "This is one pass through the nodes, which misses the customers who come back. Solve"
            " the equations (1) together.": (
                _by_matrix(lambda g, r, eye: np.linalg.solve(eye - np.triu(r, 1).T, g))
            ),
        },
    ),
    Task(
        "25/1b",
        _total,
        core=False,
        returns="two numbers, the estimate and its half-width",
        outputs=("the estimate", "the half-width"),
        worked={
            "arrival_rates": [1.0, 0.5, 0.0],
            "flows": [1.7, 1.35, 0.88],
            "values": [0.98, 0.87, 1.32],
            "half_widths": [0.04, 0.05, 0.03],
        },
        draw=lambda pick: {
            "arrival_rates": given.decimals(pick, 0.4, 1, 3),
            "flows": given.decimals(pick, 1.2, 3, 3),
            "values": given.decimals(pick, 0.5, 2, 3, 0.01),
            "half_widths": given.decimals(pick, 0.02, 0.09, 3, 0.01),
        },
        examples={
            2: {
                "two entrances": {
                    "arrival_rates": [1.5, 0.5],
                    "flows": [3, 4],
                    "values": [2, 5],
                    "half_widths": [0.2, 0.2],
                },
                "a single entrance": {
                    "arrival_rates": [2, 0, 0],
                    "flows": [2, 4, 1],
                    "values": [1, 3, 2],
                    "half_widths": [0.2, 0.1, 0.2],
                },
            }
        },
        slips={words: partial(_combined, slip) for slip, words in _COMBINED_SLIPS.items()},
    ),
    Task(
        "25/1c",
        partial(_product, ""),
        core=False,
        returns="two numbers, the chance of the state and that of an empty network",
        outputs=("the chance of the state", "the chance of an empty network"),
        worked={
            "state": [3, 1, 0],
            "flows": [1.7, 1.35, 0.9],
            "service_rates": [1.5, 2.5, 0.8],
            "servers": [2, 1, 3],
        },
        draw=_draw_state,
        examples={
            2: {
                "two nodes at load one half": {
                    "state": [3, 1],
                    "flows": [1, 1],
                    "service_rates": [1, 2],
                    "servers": [2, 1],
                },
                "a line behind three servers": {
                    "state": [5],
                    "flows": [4],
                    "service_rates": [2],
                    "servers": [3],
                },
            }
        },
        slips={words: partial(_product, slip) for slip, words in _PRODUCT_SLIPS.items()},
        edition=2,
    ),
    Task(
        "25/2a",
        _rates,
        returns="the arrival rate at each node, then the rate at which each node ends services",
        outputs=Output("the list of rates", _event_name),
        worked={"state": [3, 0, 2]} | _NETWORK,
        draw=lambda pick: {"state": given.wholes(pick, 0, 4, 3)} | _draw_network(pick),
        corners=[{"state": [0, 5, 1]} | _NETWORK],
        examples={
            2: {
                "one node with a line and one with idle servers": {
                    "state": [3, 2],
                    "arrival_rates": [1, 0.5],
                    "service_rates": [4, 1.5],
                    "servers": [2, 3],
                },
                "an empty network": {"state": [0, 0, 0]} | _NETWORK,
                "just as many customers as servers": {"state": [2, 1, 3]} | _NETWORK,
            }
        },
        slips={
            "Waiting customers are not being served: at most m_i servers work.": (
                _with_ends(lambda k, mu, m: mu * k)
            ),
            "Idle servers end no services: only min(k_i, m_i) of them work.": (
                _with_ends(lambda k, mu, m: mu * m)
            ),
            "μ_i is the rate of one server. Multiply it by the number that are busy.": (
                _with_ends(lambda k, mu, m: mu)
            ),
            "This lets only one server work at a node. Up to m_i of them do.": (
                _with_ends(lambda k, mu, m: mu * (k > 0))
            ),
            "This sets all of a node's servers to work for a single customer. Use min(k_i, m_i).": (
                _with_ends(lambda k, mu, m: mu * m * (k > 0))
            ),
            "The busy servers are the smaller of k_i and m_i, not the larger.": (
                _with_ends(lambda k, mu, m: mu * np.maximum(k, m))
            ),
            "An empty node ends no services, so its rate is 0.": (
                _with_ends(lambda k, mu, m: mu * np.clip(k, 1, m))
            ),
            "These are the numbers of busy servers. Multiply them by μ_i.": (
                _with_ends(lambda k, mu, m: np.minimum(k, m))
            ),
            "Take the minimum of k_i and m_i first, and multiply by μ_i afterwards.": (
                _with_ends(lambda k, mu, m: np.minimum(mu * k, m))
            ),
            "This takes one minimum over all the nodes. `np.minimum` compares node by node.": (
                _with_ends(lambda k, mu, m: mu * np.min([k, m]))
            ),
            "The arrival rates come first, and the rates of service after them.": (
                lambda **g: np.roll(_rates(**g), len(g["state"]))
            ),
            "The rates alternate node by node. List all the arrivals first, then all the "
            "services.": (lambda **g: _rates(**g).reshape(2, -1).T.ravel()),
            "`+` adds arrays entry by entry. Join them with `np.concatenate`.": (
                lambda **g: _rates(**g).reshape(2, -1).sum(axis=0)
            ),
            "These are two rows. Join them into one array with `np.concatenate`.": (
                lambda **g: _rates(**g).reshape(2, -1)
            ),
            "These are only the rates of service. Put the arrival rates in front.": (
                lambda **g: _rates(**g)[len(g["state"]) :]
            ),
            "These are the chances of the events. Return the rates, not divided by Λ.": (
                lambda **g: _rates(**g) / _rates(**g).sum()
            ),
        },
    ),
    Task(
        "25/2b",
        partial(_walk, ""),
        returns="a row for each event: the gap before it, then the state during that gap",
        outputs=(
            Output("the gap", "the gap before event {n}", at=np.s_[:, 0]),
            Output("the state", "k_{1} before event {n}", at=np.s_[:, 1:]),
        ),
        timeline=("event", "randoms"),
        worked={"start": [1, 0, 2]}
        | _NETWORK
        | {
            "routing": _ROUTING,
            "randoms": [
                [0.62, 0.113, 0.457],
                [1.35, 0.521, 0.333],
                [0.27, 0.937, 0.871],
                [0.91, 0.709, 0.449],
                [2.04, 0.263, 0.019],
                [0.48, 0.417, 0.051],
                [1.1, 0.983, 0.207],
                [0.75, 0.351, 0.903],
            ],
        },
        draw=lambda pick: (
            {"start": given.wholes(pick, 0, 3, 3)}
            | _draw_network(pick)
            | {"routing": given.routing(pick, 3), "randoms": given.randoms(pick, 8)}
        ),
        examples={
            2: {
                "two nodes": {"start": [1, 0]}
                | _PAIR
                | {
                    "routing": [[0.2, 0.6], [0.3, 0]],
                    "randoms": [
                        [1.2, 0.9, 0.5],
                        [1.4, 0.1, 0.7],
                        [0.5, 0.8, 0.9],
                        [1.8, 0.4, 0.1],
                        [2, 0.5, 0.7],
                    ],
                },
                "an empty start, and routes back": {"start": [0, 0]}
                | _PAIR
                | {
                    "routing": [[0.4, 0.6], [0.3, 0]],
                    "randoms": [
                        [0.6, 0.2, 0.5],
                        [1.2, 0.9, 0.1],
                        [0.3, 0.7, 0.9],
                        [1.4, 0.8, 0.2],
                        [0.9, 0.1, 0.6],
                        [1.8, 0.4, 0.8],
                        [1, 0.5, 0.5],
                    ],
                },
            }
        },
        slips={
            **{words: partial(_walk, slip) for slip, words in _WALK_SLIPS.items()},
            "Only customers in service can finish: a node's rate is μ_i·min(k_i, m_i).": (
                lambda servers, **g: _walk("", servers=math.inf, **g)
            ),
        },
    ),
    Task(
        "25/2c",
        partial(_simulated, ""),
        returns="three numbers: L, the share of time empty and its half-width",
        outputs=("L", "the share of time empty", "the half-width"),
        worked=_run(
            [0.8, 0.2, 0],
            [2.5, 3, 2.5],
            [2, 1, 1],
            [[0, 0.5, 0.2], [0, 0, 0.3], [0.2, 0, 0]],
            12_000,
            1,
        ),
        draw=_draw_run,
        tolerance=0.1,
        examples={
            2: {
                "a loop of two nodes": _run(
                    [20, 0], [60, 80], [3, 2], [[0, 1], [0.3, 0]], 12_000, 2
                ),
                "a single server": _run([2], [4.4], [1], [[0]], 40_000, 3),
            }
        },
        slips={words: partial(_simulated, slip) for slip, words in _SIMULATED_SLIPS.items()},
        edition=2,
    ),
    Task(
        "25/case",
        partial(_choice, ""),
        returns="three numbers: the choice, the mean stay now and the mean stay after it, in hours",
        outputs=("the choice", "the stay now", "the stay afterwards"),
        story=(
            "A repair centre works round the clock and gets {phones} phones a day, one by one at "
            "random moments. Each goes to diagnosis. Of all phones diagnosed, {scrapped:.0%} are "
            "scrapped on the spot, {software:.0%} only need a reset and go straight to the final "
            "test, and the rest go to repair and then to the test. The test fails {failing:.0%} "
            "of the phones that it sees; these go back to diagnosis and fare like new ones. The "
            "others are sent home.\n\nDiagnosis, repair and test have a staff of {staff[0]}, "
            "{staff[1]} and {staff[2]}, and one line each. One person handles one phone, for an "
            "exponential time of mean {minutes[0]}, {minutes[1]} and {minutes[2]} minutes at the "
            "three benches. There is money either for one more person at one bench, or for "
            "training that cuts the failures at the test to {failing_after:.0%}. Which makes the "
            "mean stay of all phones, scrapped ones included, shortest?"
        ),
        worked=_CENTRE,
        draw=_draw_centre,
        examples={
            2: {
                "one person at each bench": _ROUND,
                "a slow diagnosis": _ROUND | {"minutes": [22, 15, 12]},
                "a slow test": _ROUND | {"minutes": [12, 15, 27]},
                "large benches": _ROUND | {"staff": [3, 3, 3], "minutes": [55, 120, 60]},
            }
        },
        slips={words: partial(_choice, slip) for slip, words in _CHOICE_SLIPS.items()},
        allows_solvers=True,
        edition=2,
    ),
]
