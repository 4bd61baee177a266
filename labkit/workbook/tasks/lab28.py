"""Lab 28: an open network over time."""

import math
from functools import partial
from typing import Any

import numpy as np
from scipy.sparse import dia_array

from labkit.arguments import Array
from labkit.networks import OpenNetwork
from labkit.workbook.slips import slips_of
from labkit.workbook.task import Output, Task
from labkit.workbook.tasks.shared import network_givens as given
from labkit.workbook.tasks.shared.network_runs import (
    BUSY_FLAWS,
    WAIT_FLAWS,
    WIDTH_FLAWS,
    busy,
    half_width,
    virtual_waits,
)
from labkit.workbook.tasks.shared.successive_approximations import (
    SERIES_FLAWS,
    approximations,
    series,
)
from labkit.workbook.variants import Givens, Picker

_NETWORK = {
    "arrival_rates": [0.8, 0.2],
    "service_rates": [1.0, 2.0],
    "servers": [2, 1],
    "routing": [[0, 0.7], [0.2, 0.1]],
}
_STATES = [[0, 0], [0, 1], [0, 2], [1, 0], [1, 1], [2, 0]]


def _generator(states: Array, **network: Array) -> Array:
    known, matrix = OpenNetwork(**network).generator(states.sum(axis=1).max())
    order = [known.tolist().index(state) for state in states.tolist()]
    return matrix.toarray()[np.ix_(order, order)]


def _jumps(
    states: Array,
    arrival_rates: Array,
    service_rates: Array,
    servers: Array,
    routing: Array,
    slip: str,
) -> Array:
    """Build the generator from the difference between each two states."""
    beta, returns = service_rates * busy(states, servers, slip), np.diag(routing)
    onward = routing - np.diag(returns)
    exits = {
        "no_exit": 0 * returns,
        "hidden_exit": 0 * returns,
        "full_exit": 1 + 0 * returns,
        "return_leaves": 1 - onward.sum(axis=1),
        "column_exit": 1 - routing.sum(axis=0),
    }.get(slip, 1 - routing.sum(axis=1))
    onward = {"column": onward.T, "no_move": 0 * onward}.get(slip, onward)
    change, e = states - states[:, None], np.eye(len(servers))
    moves = (change[:, :, None] == e).all(axis=-1) @ arrival_rates
    for i, one in enumerate(e):
        targets = (change[:, :, None] == np.vstack([e, 0 * one]) - one).all(axis=-1)
        moves += beta[:, [i]] * (targets @ np.append(onward[i], exits[i]))
    shares = 1 - returns if slip == "hidden_exit" else onward.sum(axis=1) + exits
    shares = shares + returns * {"return_lost": 1, "return_gained": -1}.get(slip, 0)
    leaving = moves.sum(axis=1) if slip == "no_leak" else arrival_rates.sum() + beta @ shares
    return moves - np.diag(leaving)


def _arrow(inputs: Givens, *places: int) -> str:
    return "Q[{}→{}]".format(*(f"({', '.join(map(str, inputs['states'][n]))})" for n in places))


def _rounds(generator: Array, guess: Array, rounds: int, time: float) -> Array:
    return approximations(generator, np.eye(len(guess))[0], guess, rounds, time)[1:]


def _by_series(generator: Array, guess: Array, rounds: int, time: float, slip: str) -> Array:
    if slip == "no_leak":
        generator = generator - np.diag(generator.sum(axis=1))
    start = np.eye(len(guess))[-1 if slip == "last_state" else 0]
    guess = guess / guess.sum() if slip == "whole_guess" else guess
    return series(generator, start, guess, rounds, time, slip)


def _step(
    states: Array,
    arrival_rates: Array,
    service_rates: Array,
    servers: Array,
    routing: Array,
    randoms: Array,
    slip: str = "",
) -> Array:
    nodes, gamma = len(servers), arrival_rates.sum()
    working = servers + 0 * states if slip == "fixed_slots" else busy(states, servers, slip)
    rates = np.hstack([arrival_rates + 0 * states, service_rates * working])
    pace = {
        "never_idle": rates.sum(axis=1, keepdims=True),
        "fastest_run": rates.sum(axis=1).max(),
        "one_each": gamma + service_rates.sum(),
        "no_arrivals": service_rates @ servers,
        "bare_u": 1,
    }.get(slip, gamma + service_rates @ servers)
    events = np.arange(2 * nodes).reshape(2, nodes)
    order = {"services_first": events[::-1], "by_node": events.T}.get(slip, events).ravel()
    routing = {
        "column": routing.T,
        "all_leave": 0 * routing,
        "none_leave": routing / np.maximum(routing.sum(axis=1, keepdims=True), 1e-9),
    }.get(slip, routing)
    idle = {"idle_first": 0, "idle_last": 2 * nodes - 1}.get(slip, 2 * nodes)
    randoms = randoms[:, {"same_u": [0, 0], "swapped": [1, 0]}.get(slip, [0, 1])]
    after = states.copy()
    for state, chances, (u, v) in zip(after, rates / pace, randoms, strict=True):
        node = np.append(order, idle)[given.chosen(chances[order], u)] - nodes
        if node < 0:
            state[node] += 1
        elif node < nodes and state[node] >= (slip == "fixed_slots"):
            row = routing[node]
            target = given.chosen(row, v)
            if slip == "exit_first":
                target = (given.chosen(np.append(1 - row.sum(), row), v) - 1) % (nodes + 1)
            if target == nodes:
                target = {"exit_to_first": 0, "exit_to_last": nodes - 1}.get(slip, nodes)
            state[node] -= slip != "copied" or target == nodes
            if target < nodes and (slip != "return_leaves" or target != node):
                state[target] += 1
    return after


def _sojourn(
    counts: Array, visits: Array, service_rates: Array, servers: Array, slip: str = ""
) -> list[Array]:
    waits = virtual_waits(counts, servers, service_rates, slip)
    visits = {"once": visits**0, "shares": visits / visits.sum()}.get(slip, visits)
    parts = waits if slip == "one_wait" else waits * visits
    services = {
        "no_service": 0,
        "one_service": 1 / service_rates,
        "shared_service": visits / (servers * service_rates),
        "rate_as_time": visits * service_rates,
    }.get(slip, visits / service_rates)
    totals, each = parts.sum(axis=1), half_width(parts)
    half = {
        "independent": np.linalg.norm(each),
        "added": each.sum(),
        "all_counts": half_width(totals) / len(servers) ** 0.5,
    }.get(slip, half_width(totals, slip))
    return [totals.mean() + np.sum(services), half]


def _draw_network(pick: Picker) -> Givens:
    return {
        "arrival_rates": given.decimals(pick, 0.2, 1.2, 2),
        "service_rates": given.decimals(pick, 0.8, 2.5, 2),
        "servers": pick.one_of([[2, 1], [1, 2]]),
        "routing": given.routing(pick, 2),
    }


def _draw_leaky_chain(pick: Picker) -> Givens:
    birth, death = pick.decimal(0.5, 1.5, 0.1), pick.decimal(1, 2.5, 0.1)
    both = -round(birth + death, 1)
    return {
        "generator": [[-birth, birth, 0], [death, both, birth], [0, death, both]],
        "guess": given.chances(pick, 3),
        "rounds": pick.whole(3, 5),
        "time": pick.decimal(0.8, 1.5, 0.1),
    }


_SMALL = {
    "arrival_rates": [1, 2],
    "service_rates": [2, 3],
    "servers": [2, 1],
    "routing": [[0.1, 0.5], [0.3, 0.2]],
}
_THREE_NODES = {
    "arrival_rates": [0.9, 0, 0.6],
    "service_rates": [1.1, 2.3, 0.8],
    "servers": [2, 1, 3],
    "routing": [[0.2, 0.5, 0.1], [0.3, 0, 0.7], [0.1, 0.2, 0.3]],
}
# Runs in varied states, whose u and v sweep the unit interval.
_SWEEP = [[(20 * n + 7) / 1000, (380 * n + 13) % 1000 / 1000] for n in range(50)]
_CROWDS = [[n % 4, n % 3, n % 5] for n in range(50)]
_LEAKY = {"generator": [[-2, 2], [3, -5]], "guess": [0.5, 0.25]}


def _at_customs(given: Givens, slip: str, shape: tuple[int, int]) -> Array:
    """Return the law of the number at customs as check-in closes, by (3) on a grid of states."""
    cars, search = given["cars"] / 60, 1 / given["search_minutes"]
    booth = (1 if slip == "seconds" else 60) / given["booth_seconds"]
    share, width = given["searched"], shape[1]
    first, second = np.indices(shape).reshape(2, -1)
    if slip == "stationary":
        load = cars * share / search
        return (1 - load) * load ** np.arange(2000.0)
    done = booth * np.minimum(first, 2)
    jumps = {-width: done * (1 - share), -1: search * (second > 0)}
    jumps[width] = cars * (first < shape[0] - 1)
    sent = (1, cars * share) if slip == "stand_in" else (1 - width, done * share)
    jumps[sent[0]] = sent[1] * (second < width - 1)
    leaving = np.sum(list(jumps.values()), axis=0)
    jumps[0] = leaving.max() - leaving
    rows = np.array(list(jumps.values())) / leaving.max()
    tick = dia_array((rows, -np.array(list(jumps))), shape=(len(first),) * 2)
    mean = leaving.max() * given["open_minutes"]
    law, total, weight = np.eye(1, len(first))[0], np.zeros(len(first)), math.exp(-mean)
    for n in range(1, int(mean + 7 * mean**0.5) + 10):
        total += weight * law
        law, weight = tick @ law, weight * mean / n
    return total.reshape(shape).sum(axis=0)


def _lane(slip: str = "", **given: Any) -> list[float]:
    law = _at_customs(given, slip, (80, 20) if slip == "seconds" else (40, 70))
    law = law if slip == "in_bay" else np.append(law[0] + law[1], law[2:])
    spills = 1 - law.cumsum() + (law if slip == "just_full" else 0)
    places = int(np.argmax(spills <= given["risk"]))
    return [places, spills[places], float(law @ np.arange(len(law)))]


def _terminal(*values: float) -> Givens:
    names = "open_minutes", "cars", "booth_seconds", "searched", "search_minutes", "risk"
    return dict(zip(names, values, strict=True))


def _draw_terminal(pick: Picker) -> Givens:
    while True:
        gate = 5 * pick.whole(5, 8), pick.whole(30, 45), 10 * pick.whole(8, 11)
        customs = pick.decimal(0.3, 0.5, 0.05), pick.decimal(3, 5, 0.5)
        if 0.8 <= gate[1] * math.prod(customs) / 60 <= 1.2:
            terminal = _terminal(*gate, *customs, 0)
            spills = 1 - _at_customs(terminal, "", (14, 20)).cumsum()
            risks = [r for r in (0.02, 0.03, 0.05, 0.1) if abs(spills / r - 1).min() > 0.05]
            if risks:
                return terminal | {"risk": pick.one_of(risks)}


TASKS = [
    Task(
        "28/1a",
        _generator,
        returns="the generator, with rows and columns in the order of the states",
        worked={"states": _STATES} | _NETWORK,
        draw=lambda pick: {"states": _STATES} | _draw_network(pick),
        corners=[{"states": _STATES[::-1]} | _NETWORK],
        outputs=Output("Q", _arrow),
        examples={
            2: {
                "at most one customer": {"states": [[0, 0], [1, 0], [0, 1]]} | _SMALL,
                "a single node": {
                    "states": [[0], [1], [2], [3]],
                    "arrival_rates": [3],
                    "service_rates": [2],
                    "servers": [2],
                    "routing": [[0.25]],
                },
                "three nodes": {"states": [list(k) for k in np.ndindex(3, 3, 3) if sum(k) <= 2]}
                | _THREE_NODES,
            }
        },
        slips={
            "This is transposed: a row holds the rates out of its state.": lambda **g: (
                _generator(**g).T
            ),
            "This is M. Put minus the leaving rate on its diagonal.": lambda **g: _generator(
                **g
            ).clip(0),
            "The diagonal has the wrong sign: it holds −Λ.": lambda **g: abs(_generator(**g)),
        }
        | slips_of(
            _jumps,
            no_leak="An arrival that leads outside the list must still count in the leaving rate.",
            return_lost="A return to the same node counts as leaving the state. It is no jump: "
            "leave it out of Λ, or add it back on the diagonal.",
            return_gained="A return to the same node is added on the diagonal but never "
            "subtracted. It is no jump: do both or neither.",
            return_leaves="A return to the same node is taken for a departure. "
            "The chance of leaving is 1 minus the whole row of `routing`.",
            no_exit="Nobody leaves the network. "
            "Add the departures, with the chance that a row of `routing` lacks of 1.",
            hidden_exit="Departures count on the diagonal, but lead nowhere. "
            "Add their rate in the column of the state with one fewer.",
            full_exit="Departures have the full rate β. "
            "Multiply it by the chance of leaving, which a row of `routing` lacks of 1.",
            column_exit="The chance of leaving node i comes from a column of `routing`. Use row i.",
            column="A move from node i to node j uses `routing[j, i]`. "
            "The row is the node that is left.",
            no_move="The moves from one node to another are missing: see the table's second row.",
            **BUSY_FLAWS,
        ),
    ),
    Task(
        "28/1b",
        _rounds,
        returns="the approximate law after each round, a row each",
        worked={
            "generator": [[-1.0, 1.0, 0], [1.5, -2.5, 1.0], [0, 1.5, -2.5]],
            "guess": [0.3, 0.2, 0.1],
            "rounds": 4,
            "time": 1.2,
        },
        draw=_draw_leaky_chain,
        outputs=Output("the table of rounds", "the chance of state {1} in round {n}"),
        examples={
            2: {
                "two states": _LEAKY | {"rounds": 2, "time": 0.5},
                "a single round": _LEAKY | {"rounds": 1, "time": 0.25},
                "high rates, which need many powers": {
                    "generator": [[-1.5, 1.5, 0], [2.5, -4, 1.5], [0, 2.5, -4]],
                    "guess": [0.1, 0.6, 0.1],
                    "rounds": 5,
                    "time": 1.5,
                },
                "a network, which needs many powers": {
                    "generator": [[-3, 1, 2], [1.5, -7, 2.5], [3, 0.5, -6.5]],
                    "guess": [0.4, 0.1, 0.3],
                    "rounds": 6,
                    "time": 1.0,
                },
            }
        },
        slips={
            "Do not rescale the rows: what they lack of 1 is the point.": (
                lambda **g: _rounds(**g) / _rounds(**g).sum(axis=1, keepdims=True)
            ),
            "Leave out round 0, the guess: the first row is round 1.": (
                lambda **g: np.vstack([g["guess"], _rounds(**g)])
            ),
            "These are the rounds 0 to n − 1. Record each law after its round, not before.": (
                lambda **g: np.vstack([g["guess"], _rounds(**g)[:-1]])
            ),
            "This is the last round alone. Return a row for every round.": lambda **g: _rounds(**g)[
                -1
            ],
            "Every row is the last round. Record each law inside the loop, as a new array.": (
                lambda **g: _rounds(**g)[[-1] * g["rounds"]]
            ),
        }
        | slips_of(
            _by_series,
            **SERIES_FLAWS,
            no_leak="Λ is summed from M, which closes the leak. Take it from the diagonal of Q.",
            whole_guess="The guess is rescaled to sum to 1. Take it as it is.",
            last_state="The network starts in the last state of the list. "
            "The empty one is the first.",
        ),
        core=False,
    ),
    Task(
        "28/2a",
        _step,
        returns="the state of each run after one tick, a row each",
        worked={"states": [[0, 0], [3, 0], [1, 2], [1, 2], [0, 1], [2, 2], [0, 0]]}
        | _NETWORK
        | {
            "randoms": [
                [0.103, 0.551],
                [0.487, 0.349],
                [0.313, 0.907],
                [0.629, 0.163],
                [0.871, 0.431],
                [0.953, 0.257],
                [0.741, 0.679],
            ]
        },
        draw=lambda pick: (
            {"states": [[1, 2], *(given.wholes(pick, 0, 3, 2) for _ in range(9))]}
            | _draw_network(pick)
            | {"randoms": [given.fractions(pick, 2) for _ in range(10)]}
        ),
        outputs=Output("the table of new states", "the number at node {1} in run {n}"),
        examples={
            2: {
                "four runs": {"states": [[0, 1], [3, 0], [1, 2], [1, 0]]}
                | _SMALL
                | {"randoms": [[0.25, 0.7], [0.65, 0.4], [0.75, 0.8], [0.55, 0.2]]},
                "customers who return to their node": {"states": [[1, 0], [3, 2], [0, 1]]}
                | _SMALL
                | {"randoms": [[0.35, 0.05], [0.95, 0.45], [0.45, 0.35]]},
                "many runs of two nodes": {"states": [row[:2] for row in _CROWDS]}
                | _SMALL
                | {"servers": [1, 2], "randoms": _SWEEP},
                "many runs of three nodes": {"states": _CROWDS}
                | _THREE_NODES
                | {"randoms": _SWEEP},
            }
        },
        slips=slips_of(
            _step,
            never_idle="Scale u by the fastest rate Λ*, not by the present one: some ticks idle.",
            fastest_run="Λ* is the greatest rate among these runs. "
            "It must be the rate with every server busy.",
            one_each="Λ* counts one server at each node. It is γ plus the sum of m·μ.",
            no_arrivals="Λ* lacks the arrivals. It is γ plus the sum of m·μ.",
            bare_u="The running sum of the rates is compared with u. Compare it with u·Λ*.",
            idle_first="A tick with no event becomes an arrival at node 0, as `argmax` of all "
            "False would make it. Leave such a run as it is.",
            idle_last="A tick with no event ends a service at the last node. "
            "Leave such a run as it is.",
            **BUSY_FLAWS,
            fixed_slots="Each node is listed with its full rate m·μ. "
            "List its present rate, μ·min(k, m).",
            services_first="The services are listed first. List the arrivals first.",
            by_node="The rates are listed node by node. "
            "List all the arrivals, then all the services.",
            all_leave="Every served customer leaves. "
            "Let v choose the next node from the row of `routing`.",
            none_leave="The row of `routing` is rescaled, so nobody leaves. "
            "What it lacks of 1 is the chance of leaving.",
            exit_to_first="One who should leave goes to node 0. "
            "If the running sum never exceeds v, no node gains.",
            exit_to_last="One who should leave goes to the last node. "
            "If the running sum never exceeds v, no node gains.",
            exit_first="Leaving is listed before the nodes. "
            "v goes through the nodes first, and leaving is what remains.",
            return_leaves="One who returns to the same node is lost. "
            "A return leaves the state as it was.",
            copied="One who moves on is not taken from the node that is left.",
            column="The next node is chosen from a column of `routing`. "
            "Use the row of the node that is left.",
            same_u="u chooses the next node as well. Use v for that.",
            swapped="u and v have changed places: u, the first, chooses the event.",
        ),
    ),
    Task(
        "28/2b",
        _sojourn,
        returns="two numbers, the estimate and its half-width",
        worked={
            "counts": [[0, 1], [4, 3], [2, 0], [5, 6], [1, 2], [3, 2]],
            "visits": [1.2, 1.0],
            "service_rates": [1.0, 2.0],
            "servers": [2, 1],
        },
        draw=lambda pick: {
            "counts": [[0, 0], [4, 3], *(given.wholes(pick, 0, 6, 2) for _ in range(4))],
            "visits": given.decimals(pick, 0.5, 2, 2),
            "service_rates": given.decimals(pick, 0.8, 2.5, 2),
            "servers": pick.one_of([[2, 1], [1, 2], [2, 3]]),
        },
        outputs=("the estimate", "the half-width"),
        also_right=[partial(_sojourn, slip="exact")],
        examples={
            2: {
                "three runs": {
                    "counts": [[0, 1], [2, 0], [3, 5]],
                    "visits": [2, 3],
                    "service_rates": [0.5, 2],
                    "servers": [2, 1],
                },
                "three nodes": {
                    "counts": [[0, 4, 1], [5, 0, 0], [1, 2, 6], [2, 1, 0]],
                    "visits": [1, 0.5, 2],
                    "service_rates": [2, 0.5, 1.5],
                    "servers": [1, 2, 3],
                },
            }
        },
        slips=slips_of(
            _sojourn,
            independent="The nodes of one run are dependent. "
            "Total each run first, then take the spread.",
            added="The nodes' half-widths are added. Total each run first, then take the spread.",
            all_counts="The standard error divides by √(runs × nodes). Each run gives one value: "
            "use √runs.",
            no_service="This is the wait W(t). T(t) of (2) includes the services.",
            once="Each node is counted once. "
            "In (2), its wait and service are weighted by its visits.",
            shares="The visits are rescaled to sum to 1. "
            "(2) is a sum over all visits, not an average.",
            one_wait="The visits weigh only the services. Each visit has its wait too.",
            one_service="The visits weigh only the waits. Each visit has its service too.",
            shared_service="A service lasts 1/μ, however many servers there are. "
            "Only the wait has m·μ.",
            rate_as_time="The rate μ is added as if it were a time. A service lasts 1/μ.",
            **WAIT_FLAWS,
            **WIDTH_FLAWS,
        ),
    ),
    Task(
        "28/case",
        _lane,
        returns="the places in the lane, the chance that it spills, and the mean number waiting",
        outputs=("the number of places", "the chance of a spill", "the mean number waiting"),
        story="A ferry terminal opens, empty, {open_minutes} minutes before check-in closes. All "
        "that time cars drive up at random, {cars} an hour, and form one line for two ticket "
        "booths, where a car takes {booth_seconds} seconds. The booths pick {searched:.0%} of the "
        "cars, by lot, for the only customs bay; the rest drive aboard. A search takes "
        "{search_minutes:g} minutes. Both times are exponential, with these means.\n\n"
        "The port is to build a lane for the cars that wait for the bay. Those that do not fit "
        "will spill on to the quay road, and keep their turn. The harbour master accepts a chance "
        "of at most {risk:.0%} that a car is standing on the road at the moment when check-in "
        "closes. For how many cars must the lane be built?",
        worked=_terminal(40, 36, 100, 0.4, 3.75, 0.05),
        draw=_draw_terminal,
        examples={2: {"a quiet crossing": _terminal(20, 30, 60, 0.5, 2, 0.1)}},
        slips=slips_of(
            _lane,
            stationary="This is the stationary law. The terminal closes long before it is reached.",
            stand_in="Customs is taken alone, with its full flow from the first instant. "
            "Cars must pass the booths first: follow both nodes together.",
            in_bay="The car that is being searched is counted. It stands in the bay, not the lane.",
            just_full="The spill is counted one car too soon. A lane of n places and the bay "
            "together hold n + 1 cars.",
            seconds="The booths' time is in seconds. Their rate is 60 over it, a minute.",
        ),
        allows_solvers=True,
        edition=2,
    ),
]
