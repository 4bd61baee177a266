"""Lab 26: a closed network by convolution, by mean values and by simulation."""

import math
from functools import partial
from typing import Any

import numpy as np

from labkit.arguments import Array
from labkit.workbook.task import Output, Task
from labkit.workbook.tasks.shared import network_givens as given
from labkit.workbook.tasks.shared import timetables
from labkit.workbook.variants import Givens, Picker

_WORKED = {"demands": [1.2, 0.5, 2.0], "servers": [2, 1, 3], "population": 6}
_CORNERS = [
    _WORKED | {"population": 1},
    {"demands": [1.0, 0.5], "servers": [2, 1], "population": 6},
]
_NETWORKS: dict[str, Givens] = {
    "two small nodes": {"demands": [2, 3], "servers": [2, 1], "population": 3},
    "a node with three servers": {"demands": [6, 2], "servers": [3, 1], "population": 4},
    "more servers than customers": {"demands": [2, 3, 0.5], "servers": [4, 1, 2], "population": 2},
    "infinitely many servers": {"demands": [2, 6], "servers": [1, math.inf], "population": 3},
    "twin nodes": {"demands": [2, 2, 3], "servers": [2, 2, 1], "population": 4},
    "a quarry": {"demands": [8, 20, 3, 2], "servers": [2, math.inf, 1, 1], "population": 8},
}


def _states(demands: Array, servers: Array, population: int) -> tuple[Array, Array]:
    """Return all states of at most N customers, with their weights by (2)."""
    k = np.arange(population + 1)
    factors = demands[:, None] ** k / np.clip(k, 1.0, servers[:, None]).cumprod(axis=1)
    states = np.indices([population + 1] * len(demands)).reshape(len(demands), -1).T
    states = states[states.sum(axis=1) <= population]
    return states, factors[np.arange(len(demands)), states].prod(axis=1)


def _constants(demands: Array, servers: Array, population: int) -> Array:
    states, weights = _states(demands, servers, population)
    return np.bincount(states.sum(axis=1), weights)


def _by_population(demands: Array, servers: Array, population: int) -> Array:
    states, weights = _states(demands, servers, population)
    laws = weights * (states.sum(axis=1) == np.arange(1, population + 1)[:, None])
    return laws @ states / laws.sum(axis=1, keepdims=True)


def _factors(slip: str, demand: float, m: float, population: int) -> Array:
    """Return y(0), …, y(N) of one node, with one slip or none."""
    k = np.arange(population + 1)
    busy = np.clip(k, 1.0, m)
    divisors: dict[str, Any] = {
        "last factor": busy,
        "last power": busy**k,
        "single": 1,
        "fast": float(m) ** k,
        "k!": np.maximum(k, 1.0).cumprod(),
        "max": np.where(k > 0, np.maximum(k, m), 1.0).cumprod(),
        "m from 2": np.where(k > 1, m if m < math.inf else k, 1.0).cumprod(),
        "∞ as 1": busy.cumprod() if m < math.inf else 1,
    }
    y = demand**k / divisors.get(slip, busy.cumprod())
    return {
        "no product": np.append(1, demand / busy[1:]),
        "no y(0)": y * demand / np.minimum(k + 1, m),
        "normalised": y / y.sum(),
        "∞ left out": y if m < math.inf else k == 0,
    }.get(slip, y)


def _convolved(slip: str, demands: Array, servers: Array, population: int) -> Array:
    """Follow (2) and (3), with one slip or none."""
    g = np.ones(population + 1) if slip == "ones" else np.eye(population + 1)[0]
    for i, (demand, m) in enumerate(zip(demands, servers, strict=True)):
        y = _factors(slip, demand, m, population)
        if slip == "in place" and i:
            for n in range(population + 1):
                g[n] = y[: n + 1] @ g[n::-1]
        elif slip in ("entrywise", "last node"):
            g = g * y if i and slip == "entrywise" else y
        else:
            g = np.convolve(g, y)[: None if slip == "uncut" else population + 1]
    return g


_CONVOLVED_SLIPS = {
    "no product": (
        "y(k) is y(k − 1) times D/min(k, m). You have the last factor only: take `np.cumprod`."
    ),
    "max": "The busy servers are min(k, m), not max(k, m).",
    "m from 2": "With k customers only min(k, m) servers work. You divide by m from k = 2 on.",
    "no y(0)": "Your y begins with y(1). Put y(0) = 1 in front.",
    "normalised": "The factors y are not probabilities. Do not scale them to add up to 1.",
    "∞ left out": "A node with infinitely many servers holds customers too. Its y(k) is D^k/k!.",
    "ones": "With no nodes, g is (1, 0, 0, …). Starting from all ones adds a node of demand 1.",
    "in place": (
        "You overwrite g while (3) still needs its old entries. Fill a new array for each node."
    ),
    "entrywise": (
        "This multiplies the nodes' y entry by entry. (3) is a convolution: y(k) meets g(n − k)."
    ),
    "last node": "This is y of the last node alone. Carry g on from each node to the next.",
    "uncut": "`np.convolve` makes the array longer. Keep its first N + 1 entries.",
}


def _means(slip: str, demands: Array, servers: Array, population: int) -> list[float]:
    """Follow (4), with one slip."""
    k, g = np.arange(population + 1), _convolved(slip, demands, servers, population)
    means = []
    for i, (demand, m) in enumerate(zip(demands, servers, strict=True)):
        others = demands != demand if slip == "twins" else np.arange(len(demands)) != i
        y = _factors(slip, demand, m, population)
        rest = _convolved(slip, demands[others], servers[others], population)
        weights = y * {
            "whole": g[::-1],
            "whole, scaled": g[::-1],
            "unreversed": rest,
            "unreversed, scaled": rest,
            "alone, scaled": 1,
        }.get(slip, rest[::-1])
        total = {"no G": 1, "G(N − 1)": g[-2], "G of the rest": rest[-1]}.get(slip, g[-1])
        law = weights / (weights.sum() if slip.endswith("scaled") else total)
        counts = {
            "waiting": np.maximum(k - m, 0),
            "busy": np.minimum(k, m),
            "short": k * (k < population),
            "no k": k**0,
        }.get(slip, k)
        shortcut = demand ** k[1:] @ g[-2::-1] / g[-1]
        means.append(shortcut if slip == "shortcut" else counts @ law)
    return means


_MEANS_SLIPS = {
    "waiting": "These are the numbers waiting. Count those in service too.",
    "busy": "X·D is the mean number of busy servers. L counts those who wait too.",
    "whole": "(4) takes the constants of the network without node i, not those of the whole.",
    "whole, scaled": (
        "Node i is counted twice. The second factor in (4) is the G of the other nodes alone."
    ),
    "unreversed": "If node i has k customers, the others have N − k. Reverse their constants.",
    "unreversed, scaled": "y(k) is paired with the other nodes' G(k). Pair it with their G(N − k).",
    "alone, scaled": "The nodes are not independent. Weigh y(k) by the other nodes' G(N − k).",
    "no G": "These sums are not yet means. Divide them by G(N).",
    "G(N − 1)": "This divides by G(N − 1). G(N) is the last entry of the constants.",
    "G of the rest": "Divide by G(N) of the whole network, not by that of the other nodes.",
    "short": "The sum stops at k = N − 1, but a node may hold all N customers.",
    "no k": "The chances p(k) just add up to 1. Weigh each by k.",
    "shortcut": "The sum of D^k·G(N − k)/G(N) is the mean for a single server only. Use (4).",
    "twins": "Leaving a node out by its demand drops its twin as well. Leave it out by its index.",
}


def _climb(slip: str, demands: Array, servers: Array, population: int) -> Array:
    """Follow (5) and (6), with one slip."""
    p, means, rows = np.ones((len(demands), 1)), np.zeros(len(demands)), []
    for n in range(1, population + 1):
        k = np.arange(1, n + 1)
        steps = demands[:, None] / np.minimum(k, servers[:, None])
        times = {
            "single": demands * (1 + means),
            "fast": demands * (1 + means) / servers,
            "shared line": demands * (1 + means / servers),
            "no k": (steps * p).sum(axis=1),
            "no min in (5)": demands * (p @ k),
        }.get(slip, steps * p @ k)
        x = {"N": population, "1": 1}.get(slip, n) / times.sum()
        means = x * times
        rows.append(times if slip == "times" else means)
        steps = {"no X": steps, "no min in (6)": x * demands[:, None]}.get(slip, x * steps)
        tail = p[:, :1] * steps.cumprod(axis=1) if slip == "in place" else steps * p
        empty = {"old p(0)": p[:, 0], "no p(0)": 0 * means, "1 − XD": 1 - x * demands}
        p = np.column_stack([empty.get(slip, 1 - tail.sum(axis=1)), tail])
    return np.array(rows)


_CLIMB_SLIPS = {
    "single": "This is the recursion for single servers. Use the chances p_i(k) and min(k, m_i).",
    "fast": "m servers are not one that is m times as fast. Use the sum in (5), with min(k, m_i).",
    "shared line": "D·(1 + L/m) is only an approximation for several servers. Use the sum in (5).",
    "no k": "The factor k is missing from the sum in (5).",
    "N": "Step n has n customers: X is n over the sum of the S_i, not N over it.",
    "1": "By Little's law X is n over the sum of the S_i, not 1 over it.",
    "times": "These are the times S_i. Multiply them by X to get the mean numbers.",
    "no min in (5)": "The sum in (5) lacks its divisor min(k, m_i).",
    "no X": "The factor X is missing from (6).",
    "no min in (6)": "(6) lacks its divisor min(k, m_i).",
    "in place": (
        "You overwrite p from k = 1 upwards, while (6) needs the old p(k − 1). Fill a new array."
    ),
    "old p(0)": "p(0) stays at 1. After each step, set it to 1 minus the other chances, by (6).",
    "no p(0)": "p(0) is left at 0. After each step, set it to 1 minus the other chances, by (6).",
    "1 − XD": "p(0) is 1 − X·D for a single server only. Take 1 minus the other chances, by (6).",
}


def _fluid(slip: str, demands: Array, servers: Array, start: Array, rounds: int) -> Array:
    """Repeat (7), with one slip or none."""
    numbers = start.astype(int if slip == "whole" else float)
    places: list[Any] = list(range(len(start))) if slip == "in turn" else [np.s_[:]]
    for at in places * {"fewer": rounds - 1, "more": rounds + 1, "once": 1}.get(slip, rounds):
        crowd = numbers / servers
        times = demands * {
            "no floor": crowd,
            "min": np.minimum(1, crowd),
            "plus": 1 + crowd,
            "single": np.maximum(1, numbers),
            "brackets": np.maximum(1, numbers) / servers,
            "one max": max(1, crowd.max()),
        }.get(slip, np.where(crowd > 1, crowd, 1))
        total = 1 if slip == "no N" else start.sum()
        numbers[at] = (total * times / times.sum())[at]
    return times if slip == "times" else numbers


_FLUID_SLIPS = {
    "fewer": "That is one round too few.",
    "more": "That is one round too many.",
    "once": "This is the result of one round. Each round must begin from the numbers of the last.",
    "whole": "A copy of `start` holds whole numbers, which cuts off the fractions. Make it floats.",
    "in turn": (
        "You update node by node. Compute all the S_i from the old numbers, then all the n_i."
    ),
    "no floor": "A visit lasts at least one service, however empty the node: take max(1, n/m).",
    "min": "(7) has the larger of 1 and n/m, not the smaller.",
    "plus": "In a fluid nobody waits until n exceeds m: (7) has max(1, n/m), not 1 + n/m.",
    "single": "This gives every node one server. Divide n by m inside the maximum.",
    "brackets": "Only n is divided by m: max(1, n/m), not max(1, n)/m.",
    "one max": "This shares the customers out by demand alone. Take max(1, n/m) node by node.",
    "no N": "These numbers add up to 1. Multiply by N, the sum of `start`, in every round.",
    "times": "These are the times S_i. Return the numbers n_i.",
}


def _tour(
    slip: str, start: Array, service_rates: Array, servers: Array, routing: Array, randoms: Array
) -> Array:
    """Run the network, with one slip or none."""
    state, now, rows = start.copy(), 0.0, []
    for e, u, v in randoms:
        rates = service_rates * {
            "all served": state,
            "all servers": servers,
            "single": state > 0,
            "μ": 1,
            "old rates": np.minimum(start, servers),
        }.get(slip, np.minimum(state, servers))
        u, v = {"swapped": (v, u), "u twice": (u, u)}.get(slip, (u, v))
        node = given.chosen(rates, u) if slip == "u" else given.by_rate(rates, u)
        target = given.chosen(routing[node], v)
        gap = {"eΛ": e * rates.sum(), "e": e}.get(slip, e / rates.sum())
        instant = {"gaps": gap, "early": now}.get(slip, now + gap)
        rows.append([instant, node + (slip == "from 1"), target + (slip == "from 1")])
        now += gap
        state[node] -= slip != "stays"
        state[target] += slip != "lost"
    return np.array(rows)


_TOUR_SLIPS = {
    "gaps": "These are the gaps between moves. Add them up to get the instants.",
    "early": "Each row has the instant of the move before. Advance the clock, then store the row.",
    "eΛ": "A higher rate makes a shorter gap: it is e/Λ, not e·Λ.",
    "e": "e has the mean 1. Divide it by the total rate Λ.",
    "all served": "Only customers in service can finish: a node's rate is μ_i·min(k_i, m_i).",
    "all servers": "Idle servers end no services: a node's rate is μ_i·min(k_i, m_i).",
    "single": "This lets only one server work at a node. Its rate is μ_i·min(k_i, m_i).",
    "μ": "μ_i is the rate of one server. Multiply it by the number that are busy.",
    "old rates": (
        "The rates stay those of `start`. Move the customer, and compute them again each time."
    ),
    "u": "u lies below 1, but the rates add up to Λ. Compare their running sum with u·Λ.",
    "swapped": "u, the second number of a row, chooses the node left, and v, the third, the next.",
    "u twice": "u has already chosen the node left. The next node takes its own number, v.",
    "from 1": "In code the nodes count from 0, not from 1.",
    "stays": "A move must take one customer away from the node that is left.",
    "lost": "A move must add one customer to the node that is entered.",
}


def _waits(arrivals: Array, departures: Array, servers: int) -> list[float]:
    """A customer's service starts at the first instant when fewer than m are ahead."""
    instants = np.sort(np.append(arrivals, departures))
    gone = np.searchsorted(departures, instants, "right")
    return [
        instants[(instants >= came) & (k - gone < servers)][0] - came
        for k, came in enumerate(arrivals)
    ]


def _counted(slip: str, arrivals: Array, departures: Array, servers: int) -> Array:
    """Find each wait from the departure that frees a server, with one slip."""
    k = np.arange(len(arrivals))
    back = {
        "single": 1,
        "m − 1": servers - 1,
        "all m − 1": servers - 1,
        "m + 1": servers + 1,
        "own": 0,
    }.get(slip, servers)
    first = {"m − 1": servers, "first m + 1": servers + 1, "previous": servers, "wraps": 0}.get(
        slip, back
    )
    free = departures[k - (1 if slip == "previous" else back)]
    waits = np.where(k >= first, free - arrivals, 0)
    return {
        "negative": waits,
        "negative from 0": np.where(k >= first, waits, -arrivals),
        "size": abs(waits),
        "starts": arrivals + np.maximum(waits, 0),
        "short": np.maximum(waits, 0)[servers:],
    }.get(slip, np.maximum(waits, 0))


_COUNTED_SLIPS = {
    "single": "With m servers, a customer waits for the departure m places back, not the last one.",
    "previous": "Customer k needs just one free server, so not all k predecessors need have gone.",
    "m − 1": "This waits for one departure too many. The (k − m + 1)-th has the index k − m.",
    "all m − 1": (
        "This is the wait with one server fewer. Customer k needs departure k − m, from 0."
    ),
    "m + 1": "This is the wait with one server more. Customer k needs departure k − m, from 0.",
    "own": "Departure k less arrival k includes a service. A wait ends at an earlier departure.",
    "wraps": (
        "For the first m customers the index is negative, and counts from the end. They wait 0."
    ),
    "first m + 1": (
        "Only customers 0 to m − 1 are sure of a free server. Customer m may have to wait."
    ),
    "negative": "A customer who finds a server free waits 0, not a negative time.",
    "negative from 0": (
        "A server that was free before the arrival means a wait of 0: take the maximum with 0."
    ),
    "size": (
        "A negative difference means that a server was free. Make it 0, not its absolute value."
    ),
    "starts": "These are the instants at which the services start. Subtract the arrivals.",
    "short": "The first m customers are missing. Their waits are 0.",
}


def _draw_closed(pick: Picker) -> Givens:
    return {
        "demands": given.decimals(pick, 0.4, 2.5, 3),
        "servers": [pick.whole(2, 3), 1, pick.whole(1, 4)],
        "population": pick.whole(5, 8),
    }


def _draw_instants(pick: Picker) -> Givens:
    drawn = timetables.customers(6, (2, 3))(pick)
    free, departures = [0.0] * drawn["servers"], []
    for came, service in zip(drawn["arrivals"], drawn["services"], strict=True):
        free.sort()
        free[0] = max(free[0], came) + service
        departures.append(free[0])
    return {"arrivals": drawn["arrivals"], "departures": sorted(departures), "servers": len(free)}


# Slips in the factors y, which spoil both the constants and the means.
_IN_FACTORS = {
    "last factor": "Divide by the whole product min(1, m)⋯min(k, m), not by its last factor.",
    "last power": "y(k) is not (D/min(k, m))^k. Each customer has a factor of its own, by (2).",
    "single": "This gives every node a single server. By (2), divide each D by min(k, m).",
    "fast": "m servers are not one that is m times as fast. Divide by min(k, m), not by m.",
    "k!": "This gives every customer a server. At most m work: (2) divides D by min(k, m).",
    "∞ as 1": "With infinitely many servers min(k, m) is k, so y(k) is D^k/k!, not D^k.",
}


def _outputs(slip: str, shop: Givens) -> tuple[Array, float]:
    """Return the doors a shift with 0, 1, …, 60 carriers, and their ceiling."""
    coats = {"no rework": 1, "one rework": 1 + shop["flawed"]}.get(slip, 1 / (1 - shop["flawed"]))
    visits = np.array([coats if slip == "rehung" else 1, coats, coats, coats - 1])
    hours = visits * [shop[f"{step}_minutes"] for step in ("hang", "spray", "dry", "sand")] / 60
    servers, shift = np.array([1, shop["booths"], np.inf, 1]), 1 if slip == "hour" else 8
    ceiling = shift / (hours / servers).max()
    if slip == "bound":
        return np.minimum(shift * np.arange(61) / hours.sum(), ceiling), ceiling
    if slip == "one fast booth":
        hours[1], servers[1] = hours[1] / servers[1], 1
    g = _convolved("", hours, servers, 60)
    return np.append(0, shift * g[:-1] / g[1:]), ceiling


def _carriers(slip: str, **shop: Any) -> list[float]:
    doors, ceiling = _outputs(slip, shop)
    carriers = int(np.argmax(doors >= shop["order"]))
    return [carriers, doors[carriers], ceiling]


_CARRIERS_SLIPS = {
    "bound": "This is the bound (1), at which nobody waits. The true output is lower: use (4).",
    "no rework": "Flawed doors are left out. They pass the booths and the drying hall again.",
    "one rework": "A second coat can be flawed too. Get the visits from the traffic equations.",
    "rehung": "A sanded door goes back to the booths, and not by way of the hanging station.",
    "one fast booth": "This makes the booths one fast booth. A lone door uses only one of them.",
    "hour": "These are doors an hour. The order is for a shift of eight hours.",
}


def _draw_shop(pick: Picker) -> Givens:
    while True:
        booths = pick.whole(2, 3)
        times = (
            pick.whole(4, 7),
            booths * pick.whole(4, 7),
            5 * pick.whole(4, 9),
            pick.whole(10, 20),
        )
        shop = dict(zip(_SHOP, [booths, *times, pick.decimal(0.1, 0.25, 0.05), 0], strict=True))
        doors, ceiling = _outputs("", shop)
        clear = [n for n in range(30, int(ceiling)) if abs(doors / n - 1).min() > 0.02]
        if clear:
            beyond = math.ceil(ceiling * pick.decimal(1.04, 1.1, 0.02))
            return shop | {"order": pick.one_of([*clear[-5:], beyond])}


_SHOP: Givens = {
    "booths": 2,
    "hang_minutes": 6,
    "spray_minutes": 10,
    "dry_minutes": 30,
    "sand_minutes": 15,
    "flawed": 0.2,
    "order": 54,
}

TASKS = [
    Task(
        "26/1a",
        _constants,
        returns="G(0), G(1), …, G(N)",
        outputs=Output("the list of constants", "G({0})"),
        worked=_WORKED,
        draw=_draw_closed,
        corners=_CORNERS,
        examples={
            2: _NETWORKS | {"a single node": {"demands": [2], "servers": [2], "population": 3}}
        },
        slips={
            **{
                words: partial(_convolved, slip)
                for slip, words in (_IN_FACTORS | _CONVOLVED_SLIPS).items()
            },
            "This is G(N) alone. Return all of G(0), …, G(N).": lambda **g: _constants(**g)[-1],
        },
    ),
    Task(
        "26/1b",
        lambda **g: _by_population(**g)[-1],
        returns="the mean number at each node",
        outputs=Output("the list of means", "L of node {0}"),
        worked=_WORKED,
        draw=_draw_closed,
        corners=_CORNERS,
        examples={2: _NETWORKS},
        slips={
            words: partial(_means, slip) for slip, words in (_IN_FACTORS | _MEANS_SLIPS).items()
        },
    ),
    Task(
        "26/1c",
        _by_population,
        returns="the mean number at each node, with a row for each population 1, …, N",
        outputs=Output("the table of means", "L of node {1} at population {n}"),
        worked=_WORKED,
        draw=_draw_closed,
        corners=_CORNERS,
        examples={2: _NETWORKS},
        slips={
            **{words: partial(_climb, slip) for slip, words in _CLIMB_SLIPS.items()},
            "This is the last row only. Keep one for each population 1, …, N.": (
                lambda **g: _by_population(**g)[-1]
            ),
            "The rows begin with population 1. Leave out the row of zeros for population 0.": (
                lambda **g: np.pad(_by_population(**g), [(1, 0), (0, 0)])
            ),
        },
    ),
    Task(
        "26/1d",
        partial(_fluid, ""),
        core=False,
        returns="the number at each node after the last round",
        outputs=Output("the list of numbers", "the number at node {0}"),
        worked={"demands": [1.2, 0.5, 2.0], "servers": [2, 1, 3], "start": [0, 9, 0], "rounds": 4},
        draw=lambda pick: {
            "demands": given.decimals(pick, 0.4, 2.5, 3),
            "servers": given.wholes(pick, 1, 3, 3),
            "start": [pick.whole(0, 2), pick.whole(7, 12), pick.whole(0, 3)],
            "rounds": pick.whole(3, 6),
        },
        examples={
            2: {
                "two rounds at two nodes": {
                    "demands": [2, 3],
                    "servers": [2, 1],
                    "start": [6, 1],
                    "rounds": 2,
                },
                "a single round": {
                    "demands": [2, 3, 4],
                    "servers": [2, 1, 3],
                    "start": [6, 0, 2],
                    "rounds": 1,
                },
                "infinitely many servers": {
                    "demands": [2, 6, 3],
                    "servers": [1, math.inf, 2],
                    "start": [5, 2, 0],
                    "rounds": 2,
                },
                "twin nodes": {
                    "demands": [2, 2, 3],
                    "servers": [2, 2, 1],
                    "start": [8, 0, 0],
                    "rounds": 3,
                },
            }
        },
        slips={
            **{words: partial(_fluid, slip) for slip, words in _FLUID_SLIPS.items()},
            "These are shares of the population. Multiply them by N.": (
                lambda **g: _fluid("", **g) / g["start"].sum()
            ),
        },
    ),
    Task(
        "26/2a",
        partial(_tour, ""),
        core=False,
        returns="a row for each move: its instant, the node left and the node entered",
        outputs=(
            Output("the instant", "the instant of move {n}", at=np.s_[:, 0]),
            Output("the node left", "the node left in move {n}", at=np.s_[:, 1]),
            Output("the node entered", "the node entered in move {n}", at=np.s_[:, 2]),
        ),
        timeline=("move", "randoms"),
        worked={
            "start": [3, 1, 0],
            "service_rates": [1.0, 2.5, 0.6],
            "servers": [2, 1, 3],
            "routing": [[0, 0.7, 0.3], [0.6, 0, 0.4], [1, 0, 0]],
            "randoms": [
                [0.84, 0.217, 0.813],
                [0.33, 0.691, 0.359],
                [1.72, 0.403, 0.127],
                [0.59, 0.951, 0.541],
                [1.08, 0.087, 0.663],
                [0.21, 0.779, 0.947],
                [2.3, 0.533, 0.271],
                [0.66, 0.869, 0.483],
            ],
        },
        draw=lambda pick: {
            "start": [pick.whole(3, 4), *given.wholes(pick, 0, 2, 2)],
            "service_rates": given.decimals(pick, 0.5, 2.5, 3),
            "servers": [2, 1, pick.whole(1, 3)],
            "routing": given.routing(pick, 3, closed=True),
            "randoms": given.randoms(pick, 8),
        },
        examples={
            2: {
                "two nodes": {
                    "start": [3, 0],
                    "service_rates": [2, 4],
                    "servers": [2, 1],
                    "routing": [[0.25, 0.75], [1, 0]],
                    "randoms": [
                        [2, 0.3, 0.6],
                        [2, 0.2, 0.9],
                        [3, 0.7, 0.1],
                        [4, 0.4, 0.1],
                        [2, 0.9, 0.3],
                    ],
                },
                "infinitely many servers": {
                    "start": [1, 3],
                    "service_rates": [4, 2],
                    "servers": [1, math.inf],
                    "routing": [[0, 1], [1, 0]],
                    "randoms": [
                        [2, 0.3, 0.6],
                        [2, 0.1, 0.9],
                        [3, 0.7, 0.1],
                        [4, 0.8, 0.3],
                        [1, 0.9, 0.4],
                        [2, 0.6, 0.7],
                    ],
                },
            }
        },
        slips={
            **{words: partial(_tour, slip) for slip, words in _TOUR_SLIPS.items()},
            "The routes out of node i are in row i of `routing`, not in column i.": (
                lambda routing, **g: _tour("", routing=routing.T, **g)
            ),
        },
    ),
    Task(
        "26/2b",
        _waits,
        core=False,
        returns="the wait of each customer, in order of arrival",
        outputs=Output("the list of waits", "the wait of customer {0}"),
        timeline=("customer",),
        worked={
            "arrivals": [0.5, 1.0, 1.25, 2.0, 4.5, 5.0, 5.25, 9.0],
            "departures": [2.25, 3.0, 4.0, 5.75, 6.0, 7.5, 8.0, 10.5],
            "servers": 2,
        },
        draw=_draw_instants,
        examples={
            2: {
                "two servers": {
                    "arrivals": [1, 2, 3, 4, 12],
                    "departures": [5, 8, 9, 11, 14],
                    "servers": 2,
                },
                "a single server": {
                    "arrivals": [1, 2, 4, 10, 11],
                    "departures": [5, 7, 8, 13, 15],
                    "servers": 1,
                },
                "three servers": {
                    "arrivals": [1, 2, 3, 4, 5, 10],
                    "departures": [6, 8, 9, 11, 12, 14],
                    "servers": 3,
                },
                "two customers there from the start": {
                    "arrivals": [0, 0, 1, 3, 6],
                    "departures": [2, 5, 6, 8, 9],
                    "servers": 2,
                },
            }
        },
        slips={words: partial(_counted, slip) for slip, words in _COUNTED_SLIPS.items()},
    ),
    Task(
        "26/case",
        partial(_carriers, ""),
        returns="three numbers: the carriers, the doors a shift with them, and the ceiling",
        outputs=("the number of carriers", "the output", "the ceiling"),
        story=(
            "In a paint shop every door rides on a carrier. At the one hanging station a finished "
            "door is taken off and a bare one hung in its place, in {hang_minutes} minutes "
            "together; bare doors never run out. The carrier joins one line for {booths} spray "
            "booths, each of which takes {spray_minutes} minutes over a door, and then spends "
            "{dry_minutes} minutes in the drying hall, which has room for all. After every "
            "drying, {flawed:.0%} of the doors show a flaw: these stay on their carriers, are "
            "sanded at a single bench for {sand_minutes} minutes, and go back to the booths. "
            "The good ones go to the hanging station. All these times are means of exponential "
            "times, and moving takes none.\n\nWork goes on from shift to shift without a break. "
            "A customer wants {order} finished doors per shift of eight hours, on average. How "
            "few carriers will do, or must the order be turned down?"
        ),
        worked=_SHOP,
        draw=_draw_shop,
        examples={
            2: {
                "a small order": _SHOP | {"order": 12},
                "an order above the ceiling": _SHOP | {"order": 80},
                "a slow sanding bench": _SHOP | {"sand_minutes": 40, "order": 36},
                "a slow hanging station": _SHOP | {"hang_minutes": 10, "order": 39},
            }
        },
        slips={words: partial(_carriers, slip) for slip, words in _CARRIERS_SLIPS.items()},
        allows_solvers=True,
        edition=2,
    ),
]
