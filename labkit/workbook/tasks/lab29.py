"""Lab 29: an open network whose customers change class."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from labkit.arguments import Array
from labkit.networks import MulticlassNetwork
from labkit.networks.solution import NetworkSolution
from labkit.workbook.slips import slips_of
from labkit.workbook.task import Output, Task
from labkit.workbook.tasks.shared import network_givens as given
from labkit.workbook.tasks.shared.network_runs import GAP_FLAWS, gap
from labkit.workbook.variants import Givens, Picker

_ROUTING = [[[[0, 0.2], [0.5, 0]], [[0, 0], [0, 0.6]]], [[[0, 0.3], [0, 0]], [[0, 0], [0.1, 0]]]]
_WORKED = {"arrival_rates": [[0.6, 0.2], [0, 0.2]], "routing": _ROUTING}
_THREE_CLASSES = {
    "arrival_rates": [[1, 0.5, 0.5]],
    "routing": [[[[0, 0.5, 0]], [[0, 0, 0.4]], [[0, 0, 0]]]],
}


def _without_queues(arrival_rates: Array, routing: Array, sojourns: Array) -> NetworkSolution:
    return MulticlassNetwork(1 / sojourns, routing, math.inf, arrival_rates).solve()


def _flows(arrival_rates: Array, routing: Array) -> Array:
    exact = _without_queues(arrival_rates, routing, np.ones(len(routing)))
    return np.nan_to_num(exact.throughput)


def _passage(arrival_rates: Array, routing: Array, sojourns: Array) -> Array:
    return _without_queues(arrival_rates, routing, sojourns).network_sojourn


def _summed(routing: Array, amounts: Array, slip: str, ahead: bool) -> Array:
    """Solve (4) if `ahead`, and else (1), with these amounts as the free term."""
    shape, n = amounts.shape, amounts.size
    routing = {
        "axes": routing.transpose(0, 2, 1, 3),
        "all_axes": routing.transpose(1, 0, 3, 2),
        "no_change": routing * np.eye(shape[1])[:, None],
        "plus": -routing,
    }.get(slip, routing)
    steps = routing.reshape(n, n) if ahead != (slip == "transposed") else routing.reshape(n, n).T
    free, system = amounts.ravel("F" if slip == "by_class" else "C"), np.eye(n) - steps
    wrong = {
        "one_step": free + steps @ free,
        "uninverted": system @ free,
        "ones": np.linalg.lstsq(1 - steps, free)[0] if slip == "ones" else free,
    }
    return wrong.get(slip, np.linalg.solve(system, free)).reshape(shape)


def _traffic(arrival_rates: Array, routing: Array, slip: str = "") -> Array:
    return _summed(routing, arrival_rates, slip, ahead=False)


def _door_to_door(arrival_rates: Array, routing: Array, sojourns: Array, slip: str) -> Array:
    visit = sojourns[:, None] + 0 * arrival_rates
    if slip == "tiled":
        visit = np.resize(sojourns, visit.shape)
    left = _summed(routing, visit, slip, ahead=True) - visit * (slip == "later_visits")
    return np.average(left, axis=0, weights=arrival_rates)


def _weighed(mean: Callable[[Array, Array, Array], Array]) -> Callable[..., Array]:
    """Return an answer that makes something else of the right τ, γ and λ."""
    return lambda arrival_rates, routing, sojourns: mean(
        _summed(routing, sojourns[:, None] + 0 * arrival_rates, "", ahead=True),
        arrival_rates,
        _traffic(arrival_rates, routing),
    )


_SYSTEM_FLAWS = {
    "one_step": "Only one step of the routing is followed. The unknowns stand on both sides: "
    "solve the linear system.",
    "uninverted": "The matrix of the system multiplies the known side. Solve the system instead.",
    "plus": "The system has I plus the routing. Moving the sum to the left makes it I minus.",
    "ones": "1 minus a matrix subtracts from every entry. Use the identity, `np.eye(n)`.",
    "no_change": "Each class is solved alone, which loses those who change class. "
    "Solve for all pairs at once.",
    "axes": "`routing` is read as [i, j, r, s]. Its axes are [i, r, j, s]: from a pair, to a pair.",
}


def _diary(
    arrival_rates: Array, service_rates: Array, routing: Array, randoms: Array, slip: str = ""
) -> Array:
    (nodes, kinds), pairs = arrival_rates.shape, arrival_rates.size
    now, entered, rows, freed = 0.0, int(slip == "from_one"), [], np.zeros(nodes)
    inside: list[tuple[int, int, int, float]] = []  # number, node, class, since; oldest first
    for event, (time, u, v) in enumerate(randoms):
        counts = np.bincount([one[1] for one in inside], minlength=nodes)
        working = {"no_queue": counts, "idle_works": 1}.get(slip, counts > 0)
        rates = np.append(arrival_rates, service_rates * working)
        order = np.roll(range(len(rates)), nodes * (slip == "services_first"))
        if slip == "by_class":
            order[:pairs] = order[:pairs].reshape(nodes, kinds).ravel("F")
        pair = order[given.by_rate(rates[order], u)]
        step = gap(time, rates[pair] if slip == "own_rate" else rates.sum(), slip)
        now += step
        clock = {"no_clock": step, "late_clock": now - step}.get(slip, now)
        since, front = clock, False
        if pair < pairs:
            number = {"by_event": event, "by_crowd": len(inside)}.get(slip, entered)
            entered += 1
        elif counts[node := pair - pairs]:
            line = [one for one in inside if one[1] == node]
            first = {"by_number": min(line), "priority": min(line, key=lambda one: one[2])}
            one = first.get(slip, line[-(slip == "last_first")])
            inside.remove(one)
            number, _, kind, came = one
            row = routing[node, 0 if slip == "first_row" else kind]
            row = row / row.sum() if slip == "none_leave" and row.any() else row
            pair = given.chosen(row * (slip != "all_leave"), u if slip == "same_u" else v)
            stays, front = pair < pairs, slip == "to_front"
            shown = pair % kinds if slip == "next_class" and stays else kind
            began = max(came, freed[node]) if slip == "service_start" else came
            if slip != "exits_only" or not stays:
                rows.append([number, node, shown, began, clock])
            freed[node], since = clock, came if slip == "first_came" else clock
            pair += (kind - pair % kinds) * (slip == "same_class")
            if slip == "renumbered" and stays:
                number, entered = entered, entered + 1
        if pair < pairs:
            node, kind = divmod(pair, kinds)
            inside.insert(0 if front else len(inside), (number, node, kind, since))
    return np.array(sorted(rows, key=lambda row: row[0]) if slip == "sorted" else rows)


def _draw_classes(pick: Picker) -> Givens:
    return {
        "arrival_rates": [given.decimals(pick, 0.2, 0.9, 2) for _ in range(2)],
        "routing": given.class_routing(pick),
    }


def _draw_run(pick: Picker) -> Givens:
    drawn, randoms = _draw_classes(pick), given.randoms(pick, 10)
    randoms[2][1], randoms[3][1] = 0.003, 0.997  # an arrival, so that one service surely ends
    rates = given.decimals(pick, 1.5, 3, 2)
    return {
        "arrival_rates": drawn["arrival_rates"],
        "service_rates": rates,
        "routing": drawn["routing"],
        "randoms": randoms,
    }


def _mesh(nodes: int, kinds: int) -> Givens:
    """Return a network in which every pair leads to every pair."""
    pick = Picker(f"29/mesh/{nodes}/{kinds}")
    return {
        "arrival_rates": [given.decimals(pick, 0.1, 0.4, kinds) for _ in range(nodes)],
        "routing": np.reshape(given.routing(pick, nodes * kinds), (nodes, kinds) * 2).tolist(),
    }


def _long_run(service_rates: list[float], kinds: int) -> Givens:
    randoms = given.randoms(Picker(f"29/run/{kinds}"), 50)
    return _mesh(len(service_rates), kinds) | {"service_rates": service_rates, "randoms": randoms}


_ONE_NODE = {"arrival_rates": [[3, 1]], "routing": [[[[0.2, 0.4]], [[0, 0.5]]]]}
_TANDEM = {
    "arrival_rates": [[3, 2], [1, 0]],
    "routing": [[[[0, 0], [0.5, 0.5]], [[0, 0], [0, 1]]], [[[0, 0.25], [0, 0]], [[0, 0], [0, 0]]]],
}
_CIRCLING = {
    "arrival_rates": [[0.9, 0.2], [0.3, 0.5]],
    "routing": [[[[0.5, 0.1], [0.1, 0.1]]] * 2, [[[0.1, 0.2], [0.1, 0.4]]] * 2],
}


def _visit(flow: float, mean: float, servers: int = 1) -> float:
    """Return the mean time of a visit to an M|M|m node, or infinity in an overload."""
    traffic, loss = flow * mean, 1.0
    if traffic >= servers:
        return math.inf
    for m in range(1, servers + 1):
        loss = traffic * loss / (m + traffic * loss)
    return mean + mean * servers * loss / (servers - traffic * (1 - loss)) / (servers - traffic)


def _deliveries(brochures: int, given: Givens, slip: str = "") -> list[float]:
    """Return the mean working hours that a contract takes, and a brochure."""
    old, new, back = given["contracts"] / 40, brochures / 40, given["returned"]
    passes = 1 / (1 - back) if slip == "no_memory" else 1 + back
    hours, staff = given["translate_hours"], given["translators"]
    desk = (hours / staff, 1) if slip == "pooled" else (hours, staff)
    translation = _visit(old * passes + new, *desk)
    revision = _visit(old * passes + new * given["sampled"], given["revise_minutes"] / 60)
    seal = _visit(old, given["seal_minutes"] / 60)
    contract = (translation + revision) * (1 if slip == "first_pass" else passes) + seal
    brochure = translation + given["sampled"] * revision
    blend = (old * contract + new * brochure) / (old + new)
    return [blend if slip == "blend" else contract, brochure]


def _order(slip: str = "", **given: Any) -> list[float]:
    brochures, promise = 0, given["promise_days"] * (24 if slip == "long_days" else 8)
    while _deliveries(brochures + 1, given, slip)[0] <= promise:
        brochures += 1
    return [brochures, *_deliveries(brochures, given, slip)]


def _agency(*values: float) -> Givens:
    names = "contracts", "translators", "translate_hours", "revise_minutes", "returned"
    return dict(zip((*names, "seal_minutes", "sampled", "promise_days"), values, strict=True))


def _draw_agency(pick: Picker) -> Givens:
    while True:
        work = (
            pick.whole(9, 14),
            pick.whole(2, 3),
            pick.decimal(3.5, 5, 0.5),
            10 * pick.whole(7, 11),
        )
        rest = pick.decimal(0.2, 0.4, 0.05), 10 * pick.whole(3, 6), pick.decimal(0.3, 0.6, 0.1)
        agency = _agency(*work, *rest, pick.decimal(2.5, 4, 0.5))
        most, hours, _ = _order(**agency)
        promise, beyond = 8 * agency["promise_days"], _deliveries(int(most) + 1, agency)[0]
        if 2 <= most <= 12 and 1.02 * hours < promise < beyond / 1.02 < 100:
            return agency


TASKS = [
    Task(
        "29/1a",
        _flows,
        returns="the flows, with a row for each node and a column for each class",
        worked=_WORKED,
        draw=_draw_classes,
        corners=[_THREE_CLASSES],
        outputs=Output("the table of flows", "λ of node {0}, class {1}"),
        examples={
            2: {
                "one node": _ONE_NODE,
                "two nodes in a row": _TANDEM,
                "customers who make many visits": _CIRCLING,
                "more nodes than classes": _mesh(3, 2),
                "more classes than nodes": _mesh(2, 3),
            }
        },
        slips={
            "This is transposed: rows are nodes, and columns are classes.": lambda **g: (
                _traffic(**g).T
            ),
            "The flows are in one row. Reshape them to nodes × classes.": lambda **g: _traffic(
                **g
            ).ravel(),
            "These are the nodes' totals. Keep the classes apart.": lambda **g: _traffic(**g).sum(
                axis=1
            ),
            "These are the flows from inside the network. (1) includes the arrivals γ.": (
                lambda **g: _traffic(**g) - g["arrival_rates"]
            ),
            "These are visits per customer. The flows are not divided by the total arrival rate.": (
                lambda **g: _traffic(**g) / g["arrival_rates"].sum()
            ),
            "The flows are reshaped class by class. They come node by node, as in `ravel()`.": (
                lambda **g: _traffic(**g).ravel().reshape(g["arrival_rates"].shape, order="F")
            ),
        }
        | slips_of(
            _traffic,
            transposed="The routing is used the wrong way round. "
            "A pair receives from its column, so the system needs the transpose, as in lab 25.",
            all_axes="Nodes and classes are mixed up in the matrix, as when `routing.T` reverses "
            "all four axes. Reshape to n × n first, then transpose.",
            by_class="The arrivals are flattened class by class, but the routing node by node. "
            "Use `ravel()`.",
            **_SYSTEM_FLAWS,
        ),
    ),
    Task(
        "29/1b",
        _passage,
        returns="the mean passage time of each class of entry",
        worked=_WORKED | {"sojourns": [1.35, 1.0]},
        draw=lambda pick: _draw_classes(pick) | {"sojourns": given.decimals(pick, 0.5, 3, 2, 0.05)},
        corners=[_THREE_CLASSES | {"sojourns": [2.0]}],
        outputs=Output("the list of passage times", "the passage time of class {0}"),
        examples={
            2: {
                "one node": _ONE_NODE | {"sojourns": [2]},
                "two nodes in a row": _TANDEM | {"sojourns": [2, 5]},
                "customers who make many visits": _CIRCLING | {"sojourns": [3, 0.5]},
                "more nodes than classes": _mesh(3, 2) | {"sojourns": [0.5, 2, 1.25]},
                "more classes than nodes": _mesh(2, 3) | {"sojourns": [0.5, 2]},
            }
        },
        slips={
            "Little's law by present class fails here, since customers change class on the way. "
            "Solve (4).": (
                lambda sojourns, **g: sojourns @ _traffic(**g) / g["arrival_rates"].sum(axis=0)
            ),
            "This is the mean time of one visit. A passage is the sum of all visits: solve (4).": (
                lambda sojourns, **g: sojourns @ _traffic(**g) / _traffic(**g).sum(axis=0)
            ),
            "Weigh the entrances of a class by their arrival rates.": _weighed(
                lambda left, *_: left.mean(axis=0)
            ),
            "τ is summed over the nodes. A customer enters at one of them: "
            "take the mean, weighted by γ.": _weighed(lambda left, *_: left.sum(axis=0)),
            "This is τ at node 0. A class may enter at any node: "
            "take the mean, weighted by γ.": _weighed(lambda left, *_: left[0]),
            "This is the table of τ. Average each class's column, weighted by γ.": _weighed(
                lambda left, *_: left
            ),
            "The sum of γ·τ is a mean number. "
            "Divide it by the class's total arrival rate.": _weighed(
                lambda left, gamma, _: (gamma * left).sum(axis=0)
            ),
            "The weights are shares of all arrivals. "
            "Divide by the arrival rate of the class alone.": _weighed(
                lambda left, gamma, _: (gamma * left).sum(axis=0) / gamma.sum()
            ),
            "τ is weighted by the flows λ. A passage starts from outside: weigh by γ.": _weighed(
                lambda left, _, flows: np.average(left, 0, flows)
            ),
            "This is a mean for each node of entry. "
            "Average over the nodes, with `axis=0`.": _weighed(
                lambda left, gamma, _: np.average(left, 1, gamma)
            ),
            "This is the mean over all customers. Return one for each class of entry.": _weighed(
                lambda left, gamma, _: np.average(left, None, gamma)
            ),
        }
        | slips_of(
            _door_to_door,
            transposed="Unlike the traffic equations, (4) looks forward: "
            "do not transpose the routing.",
            tiled="The times of a visit stand at the wrong pairs. "
            "Pairs come node by node, so use `np.repeat`, not `np.tile`.",
            later_visits="The first visit is left out. "
            "In (4), τ is this visit plus whatever follows.",
            **_SYSTEM_FLAWS,
        ),
    ),
    Task(
        "29/1c",
        _diary,
        returns="a row for each finished visit: customer, node, class, came and left",
        worked={
            "arrival_rates": _WORKED["arrival_rates"],
            "service_rates": [2.0, 1.8],
            "routing": _ROUTING,
            "randoms": [
                [0.45, 0.317, 0.509],
                [0.88, 0.229, 0.741],
                [1.31, 0.653, 0.423],
                [0.24, 0.191, 0.887],
                [1.67, 0.907, 0.151],
                [0.72, 0.471, 0.369],
                [0.39, 0.833, 0.613],
                [2.1, 0.559, 0.937],
                [0.56, 0.977, 0.043],
                [1.14, 0.781, 0.799],
            ],
        },
        draw=_draw_run,
        outputs=[
            Output(f"the {name}", f"the {name} in row {{n}}", np.s_[:, column])
            for column, name in enumerate(
                ["customer", "node", "class", "instant of coming", "instant of leaving"]
            )
        ],
        timeline=("event", "randoms"),
        examples={
            2: {
                "a return in another class": _ONE_NODE
                | {
                    "service_rates": [6],
                    "randoms": [
                        [2, 0.3, 0.5],
                        [1, 0.35, 0.5],
                        [3, 0.7, 0.45],
                        [2, 0.9, 0.75],
                        [4, 0.6, 0.55],
                        [2, 0.8, 0.15],
                        [1, 0.55, 0.95],
                    ],
                },
                "more nodes than classes": _long_run([1.5, 2.6, 1.9], kinds=2),
                "more classes than nodes": _long_run([2.8, 2.1], kinds=3),
            }
        },
        slips=slips_of(
            _diary,
            last_first="The last to come was served first. "
            "Take customers from the front of the line.",
            to_front="One who moves on is put at the front of the next line. "
            "Everyone joins at the back.",
            by_number="The customer with the lowest number is served first. "
            "A line is in order of coming to that node.",
            priority="The lower classes are served first. "
            "All classes share one line, in order of arrival.",
            from_one="The customers are numbered from 1. Number them from 0.",
            by_event="A customer gets the number of the event. "
            "Count only the arrivals from outside.",
            by_crowd="A newcomer's number is the number present, so numbers repeat. "
            "Count all who have entered.",
            renumbered="A customer gets a new number at each node. "
            "The number of entry is kept throughout.",
            next_class="A row shows the class after the visit. "
            "Write it down before v changes the class.",
            same_class="A customer keeps the class on moving. "
            "v chooses the next class as well as the node.",
            first_row="Every class is routed as class 0. "
            "Use `routing[i, r]` with the customer's own class.",
            first_came="The instant of coming is that of entering the network. "
            "Renew it at each node.",
            service_start="The instant of coming is the start of the service. "
            "A visit begins on joining the line.",
            exits_only="Only a customer's last visit gets a row. "
            "Write one at every end of service.",
            sorted="The rows are sorted by customer. Keep them in order of finishing.",
            all_leave="Every served customer leaves. "
            "Let v choose the next pair from `routing[i, r]`.",
            none_leave="The row of `routing` is rescaled, so nobody leaves from it. "
            "What it lacks of 1 is the chance of leaving.",
            same_u="u chooses the next pair as well. Use v for that.",
            no_queue="A node's rate grows with its line. "
            "A single server works at μ, however many wait.",
            idle_works="An empty node has the rate μ. Its rate is 0 until somebody comes.",
            services_first="The ends of service are listed first. List the arrivals first.",
            by_class="The arrivals are listed class by class. `ravel()` lists them node by node.",
            **GAP_FLAWS,
            own_rate="e is divided by the rate of the chosen event. "
            "Divide it by the sum of all rates.",
            no_clock="The rows hold gaps, not instants. Add each gap to the clock.",
            late_clock="The clock moves after the event. Advance it first: "
            "the gap comes before its event.",
        ),
        core=False,
    ),
    Task(
        "29/case",
        _order,
        returns="the brochures a week, then the mean hours that a contract and a brochure take",
        outputs=("the number of brochures", "a contract's time", "a brochure's time"),
        story="A translation agency works five days of eight hours, and gets {contracts} contracts "
        "a week. Its {translators} translators share one in-tray, and spend {translate_hours:g} "
        "hours on a job. The only reviser then spends {revise_minutes} minutes on it, and sends "
        "{returned:.0%} of the contracts back, to be translated and revised again; none goes back "
        "twice. Last, a clerk certifies each contract, in {seal_minutes} minutes. The agency "
        "promises that contracts take at most {promise_days:g} working days on average.\n\n"
        "A travel firm offers as many brochures as the agency will take. They would be translated "
        "like any job, and {sampled:.0%} of them, picked by lot, revised, but never sent back or "
        "certified. Orders of both kinds come at random in working hours, every tray is worked in "
        "order of arrival, and the times are exponential with these means, whatever the job. How "
        "many brochures a week, on average, can the agency take and keep its promise?",
        worked=_agency(12, 3, 4.5, 90, 0.35, 40, 0.5, 3.0),
        draw=_draw_agency,
        examples={2: {"round figures": _agency(10, 2, 4, 60, 0.2, 60, 0.5, 2.5)}},
        slips=slips_of(
            _order,
            no_memory="Contracts can go back again and again. Give the second pass its own class.",
            blend="This is the mean over all jobs. The promise is about the contracts alone.",
            first_pass="A contract's time leaves out the second pass. Follow it through all "
            "its classes, from door to door.",
            pooled="The translators act as one fast server. Each works on a job alone.",
            long_days="A day is taken as 24 hours. A working day has 8, and a week 40.",
        ),
        allows_solvers=True,
        edition=2,
    ),
]
