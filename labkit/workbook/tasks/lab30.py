"""Lab 30: closed and mixed networks with several classes."""

import math
from typing import Any

import numpy as np

from labkit.arguments import Array
from labkit.networks import MulticlassNetwork
from labkit.workbook.slips import slips_of
from labkit.workbook.task import Output, Task
from labkit.workbook.tasks.shared import network_givens as given
from labkit.workbook.tasks.shared.network_runs import GAP_FLAWS, gap
from labkit.workbook.variants import Givens, Picker

_WORKED = {"demands": [[0.4, 0.9], [0.6, 0.2]], "think_times": [3.0, 0], "populations": [3, 2]}


def _numbers(demands: Array, think_times: Array, populations: Array, loads: Array) -> Array:
    """Solve a network with these demands; the last column is the open class.

    All nodes have rate 1, so each class is routed in proportion to its demands.
    """
    times = np.vstack([demands, think_times])
    count, kinds = times.shape
    routing, (arrivals, placed) = np.zeros((count, kinds + 1) * 2), np.zeros((2, count, kinds + 1))
    for r in range(kinds):
        routing[:, r, :, r] = times[:, r] / times[:, r].sum()
    arrivals[:-1, -1], placed[0, :-1] = loads, populations
    servers = [1] * len(demands) + [math.inf]
    network = MulticlassNetwork(np.ones(count), routing, servers, arrivals, placed)
    return np.nan_to_num(network.solve().mean_in_system[:-1])


def _closed(demands: Array, think_times: Array, populations: Array) -> Array:
    return _numbers(demands, think_times, populations, np.zeros(len(demands)))[:, :-1]


def _mean_values(demands: Array, think_times: Array, populations: Array, slip: str = "") -> Array:
    """Carry out (1)."""
    e = np.eye(len(populations), dtype=int)
    known: dict[tuple[int, ...], Array] = {}
    think = {
        "no_think": 0 * think_times,
        "all_think": think_times.sum() + 0 * think_times,
        "think_per_node": len(demands) * think_times,
    }.get(slip, think_times)
    others = {"own_chain": e, "other_chains": 1 - e, "no_queue": 0 * e}.get(slip, 1 + 0 * e)
    for place in np.ndindex(*populations + 1):
        n, times = np.array(place), np.zeros(demands.shape)
        known[place] = np.zeros(demands.shape)
        for c in np.flatnonzero(n):
            found = known[tuple((n - (1 if slip == "all_fewer" else e[c])).clip(0))]
            ahead = found.sum(axis=0) if slip == "axis" else found @ others[c]
            ahead = found.sum() if slip == "everywhere" else ahead
            own = demands[:, c]
            times[:, c] = own + ahead if slip == "brackets" else own * (1 + ahead)
        busy = {"all_times": times.sum(), "bare_round": demands.sum(axis=0)}
        rounds = think + busy.get(slip, times.sum(axis=0))
        count = {"final_count": populations, "total_count": n.sum()}.get(slip, n)
        flows = count / np.where(n > 0, rounds, math.inf)
        known[place] = flows * (demands if slip == "bare_numbers" else times)
    shown = {"times": times, "in_service": flows * demands, "waiting": flows * (times - demands)}
    return shown.get(slip, known[place])


def _mixed(
    demands: Array, think_times: Array, populations: Array, loads: Array, slip: str
) -> Array:
    free = 1 - loads[:, None]
    speed = {"unslowed": 1, "faster": 1 / free, "by_chain": free.T, "total_load": 1 - loads.sum()}
    plain = _mean_values(demands, think_times, populations)
    closed = _mean_values(demands / speed.get(slip, free), think_times, populations)
    closed = plain / free if slip == "afterwards" else closed
    met = {
        "open_alone": 0,
        "axis": closed.sum(axis=0),
        "everywhere": closed.sum(),
        "plain_met": plain.sum(axis=1),
    }.get(slip, closed.sum(axis=1))
    alone = {"bare_load": loads, "no_load": 1 / (1 - loads)}.get(slip, loads / (1 - loads))
    column = alone + met if slip == "brackets" else alone * ((slip != "no_self") + met)
    parts = {"first": [column, closed], "plain_shown": [plain, column]}
    return np.column_stack(parts.get(slip, [closed, column]))


def _averages(
    population: Array,
    service_rates: Array,
    servers: Array,
    routing: Array,
    randoms: Array,
    slip: str = "",
) -> Array:
    (count, kinds), total = population.shape, 0.0
    inside = [pair for pair in np.ndindex(count, kinds) for _ in range(population[pair])]
    inside = inside[::-1] if slip == "high_first" else inside
    working = {"no_queue": servers + len(inside), "one_server": servers**0}.get(slip, servers)
    areas = np.zeros((2, count, kinds))

    def lined_up() -> tuple[Array, Array, Array]:
        """Return each customer's node and place in line, and the numbers present and waiting."""
        inside.sort(key=lambda pair: pair[0])  # stable, so each line keeps its order
        nodes, classes = np.transpose(inside)
        places = np.arange(len(nodes)) - nodes.searchsorted(nodes)
        room = {"one_short": servers + 1, "behind_first": servers**0}.get(slip, working)
        numbers = np.zeros(areas.shape)
        np.add.at(numbers, (0, nodes, classes), 1)
        np.add.at(numbers, (1, nodes, classes), places >= room[nodes])
        if slip == "by_class":
            numbers[1] = (numbers[0] - servers[:, None]).clip(0)
        if slip == "pro_rata":
            numbers[1] = numbers[0] * (numbers[1].sum(1) / numbers[0].sum(1).clip(1))[:, None]
        return nodes, places, numbers

    for time, u, v in randoms:
        nodes, places, numbers = lined_up()
        served = places < working[nodes]
        rates = service_rates[nodes] * served
        if slip in ("times_busy", "shared_rate"):
            rates *= np.bincount(nodes, served)[nodes] ** (1 if slip == "times_busy" else -1)
        chosen = given.by_rate(served if slip == "evenly" else rates, u)
        step = gap(time, rates[chosen] if slip == "own_rate" else rates.sum(), slip)
        step = 1 if slip == "by_event" else step
        total += step
        node, kind = inside.pop(chosen - places[chosen] * (slip == "front_first"))
        row = routing[node, 0 if slip == "first_row" else kind]
        node, new = divmod(given.chosen(row, u if slip == "same_u" else v), kinds)
        pair = node, kind if slip == "same_class" else new
        inside.insert(0 if slip == "to_front" else len(inside), pair)
        if slip == "sorted":
            inside.sort()
        areas += (lined_up()[2] if slip == "after" else numbers) * (
            total if slip == "clock" else step
        )
    present, waiting = areas / {"undivided": 1, "per_event": len(randoms)}.get(slip, total)
    shown = {
        "second_served": [present, present - waiting],
        "first_served": [present - waiting, waiting],
    }
    return np.array(shown.get(slip, [present, waiting]))


def _draw_chains(pick: Picker) -> Givens:
    return {
        "demands": [given.decimals(pick, 0.1, 1, 2) for _ in range(2)],
        "think_times": [pick.decimal(1, 5, 0.5), 0],
        "populations": [pick.whole(2, 5), pick.whole(1, 3)],
    }


def _long_run(
    population: list[list[int]], service_rates: list[float], servers: list[int]
) -> Givens:
    shape = np.shape(population)
    pick = Picker(f"30/run/{shape}")
    routing = given.routing(pick, math.prod(shape), closed=True)
    return {
        "population": population,
        "service_rates": service_rates,
        "servers": servers,
        "routing": np.reshape(routing, shape * 2).tolist(),
        "randoms": given.randoms(pick, 30),
    }


_ONE_EACH = {"demands": [[1, 2], [3, 0.5]], "think_times": [4, 2.5], "populations": [1, 1]}
_THREE_NODES = {
    "demands": [[0.5, 0.1], [0.2, 1], [0.4, 0]],
    "think_times": [2, 0],
    "populations": [5, 3],
}


def _earnings(given: Givens, visitors: float, slip: str = "") -> float:
    """Return what the yard's own trucks earn in an hour, by convolution."""
    load, weigh = given["load_minutes"] / 60, given["weigh_seconds"] / 3600
    twice = 1 if slip == "once" else 2
    demands = np.array([[load, load], [weigh, twice * weigh]])
    free = 1 - visitors * demands[:, 1:] * ([[1], [0]] if slip == "loader_only" else 1)
    rail, site = given["trucks"]
    away = np.divide(given["away_minutes"], 60)
    g = np.zeros((rail + 2, site + 2))  # the last row and column stand for a population of −1
    for a, b in np.ndindex(rail + 1, site + 1):
        g[a, b] = away[0] ** a / math.factorial(a) * away[1] ** b / math.factorial(b)
    for first, second in demands / (1 if slip == "in_proportion" else free):
        for a, b in np.ndindex(rail + 1, site + 1):
            g[a, b] += first * g[a - 1, b] + second * g[a, b - 1]
    rounds = np.array([g[rail - 1, site], g[rail, site - 1]]) / g[rail, site]
    if slip == "apart":
        fleets = [given | {"trucks": trucks} for trucks in ([rail, 0], [0, site])]
        return sum(_earnings(fleet, visitors) for fleet in fleets)
    scale = {"in_proportion": free[0, 0], "per_minute": 1 / 60}.get(slip, 1)
    return float(scale * rounds @ given["euros"])


def _fee(slip: str = "", **given: Any) -> list[float]:
    before, after = (_earnings(given, rate, slip) for rate in (0, given["visitors"]))
    return [5 * math.ceil((before - after) / given["visitors"] / 5), before, after]


def _yard(*values: Any) -> Givens:
    names = "trucks", "away_minutes", "euros", "load_minutes", "weigh_seconds", "visitors"
    return dict(zip(names, values, strict=True))


def _draw_yard(pick: Picker) -> Givens:
    while True:
        rail = pick.whole(2, 4), pick.whole(15, 25), 5 * pick.whole(6, 10)
        site = pick.whole(3, 5), 5 * pick.whole(8, 12), 5 * pick.whole(12, 18)
        gate = pick.decimal(3.5, 5, 0.5), 10 * pick.whole(6, 12), pick.whole(3, 6)
        yard = _yard(*map(list, zip(rail, site, strict=True)), *gate)
        fee, before, after = _fee(**yard)
        if 1.03 * (fee - 5) < (before - after) / yard["visitors"] < fee / 1.03:
            return yard


TASKS = [
    Task(
        "30/1a",
        _closed,
        returns="the mean numbers, with a row for each node and a column for each chain",
        worked=_WORKED,
        draw=_draw_chains,
        corners=[
            _WORKED | {"populations": [2, 0]},
            {"demands": [[0.5, 0.2, 0.3]], "think_times": [1, 2, 0], "populations": [1, 2, 1]},
        ],
        outputs=Output("L", "L of node {0}, chain {1}"),
        examples={
            2: {
                "one customer in each chain": _ONE_EACH,
                "three customers": _ONE_EACH | {"populations": [2, 1]},
                "an empty first chain": _ONE_EACH | {"populations": [0, 2]},
                "more nodes than chains": _THREE_NODES,
            }
        },
        slips=slips_of(
            _mean_values,
            own_chain="A newcomer queues behind customers of every chain, not only its own.",
            other_chains="A newcomer queues behind its own chain too: "
            "the sum in (1) is over all chains.",
            no_queue="S is the bare demand, as if nobody queued. "
            "In (1) it grows with the number found.",
            brackets="The number found is added to the demand. In (1), D multiplies all of 1 + ΣL.",
            axis="L is summed over the nodes. A newcomer meets all chains at one node: "
            "use `axis=1`.",
            everywhere="L is summed over the whole network. "
            "A newcomer meets only those at the node.",
            all_fewer="A customer is taken from every chain. "
            "A newcomer finds one fewer of its own chain only.",
            no_think="A round includes the think time: X = N/(Z + ΣS).",
            all_think="Each chain gets the sum of all think times. Use its own.",
            think_per_node="The think time is added at every node. "
            "A round has it once, outside the sum.",
            all_times="A round sums S over all chains. Sum only the chain's own column.",
            bare_round="X is computed from the demands. A round lasts Z + ΣS, with the waits.",
            final_count="X uses the final population at every step. Use that of the step.",
            total_count="X uses the customers of all chains. Use those of its own chain.",
            bare_numbers="L is taken as X·D, which counts only those in service. It is X·S.",
            in_service="This is X·D, the mean number in service. L is X·S.",
            waiting="These are the numbers waiting. L counts those in service too.",
            times="These are the times S. Multiply each by its chain's throughput.",
        ),
    ),
    Task(
        "30/1b",
        _averages,
        returns="two arrays of nodes × classes: the mean numbers present, and waiting",
        worked={
            "population": [[2, 1], [0, 1]],
            "service_rates": [1.0, 1.5],
            "servers": [2, 1],
            "routing": [
                [[[0, 0], [0.7, 0.3]], [[0, 0], [0, 1]]],
                [[[0.4, 0.6], [0, 0]], [[1, 0], [0, 0]]],
            ],
            "randoms": [
                [0.93, 0.371, 0.257],
                [0.41, 0.849, 0.633],
                [1.58, 0.123, 0.891],
                [0.77, 0.667, 0.149],
                [1.22, 0.419, 0.773],
                [0.19, 0.931, 0.307],
                [2.06, 0.283, 0.561],
                [0.64, 0.597, 0.919],
            ],
        },
        draw=lambda pick: {
            "population": [given.wholes(pick, 1, 2, 2), [pick.whole(0, 1), 1]],
            "service_rates": given.decimals(pick, 0.5, 2.5, 2),
            "servers": pick.one_of([[2, 1], [1, 2]]),
            "routing": given.class_routing(pick, closed=True),
            "randoms": given.randoms(pick, 8),
        },
        outputs=[
            Output(f"the mean number {state}", f"the number {state} at node {{0}}, class {{1}}")
            for state in ("present", "waiting")
        ],
        timeline=("event", "randoms"),
        examples={
            2: {
                "one node with two servers": {
                    "population": [[1, 2]],
                    "service_rates": [2],
                    "servers": [2],
                    "routing": [[[[0.2, 0.8]], [[0.6, 0.4]]]],
                    "randoms": [[2, 0.7, 0.3], [3, 0.2, 0.5], [1, 0.9, 0.7], [2, 0.4, 0.1]],
                },
                "more nodes than classes": _long_run(
                    [[2, 2], [0, 0], [1, 1]], [0.7, 2.2, 1.1], [2, 7, 1]
                ),
                "more classes than nodes": _long_run([[2, 1, 2], [0, 1, 1]], [0.9, 1.6], [3, 2]),
            }
        },
        slips=slips_of(
            _averages,
            no_queue="Only the first m customers of a line are in service. The others wait.",
            one_server="Only the head of each line is served. The first m are, each at the rate μ.",
            front_first="The head of the line always finishes. "
            "With several servers, take out the one whom u chose.",
            evenly="u chooses evenly among those in service. Weigh each by its rate μ.",
            times_busy="Each customer in service has the whole node's rate. Each has just μ.",
            shared_rate="Those in service share the rate μ. Each has a server, and the full μ.",
            after="Each gap counts for the state after its event. "
            "Add to the areas before the move.",
            by_event="Every event counts alike. A time average weighs each state by its gap.",
            clock="Each state is weighted by the clock. Weigh it by its gap alone.",
            undivided="These are the areas. Divide them by the time of the last event.",
            per_event="The areas are divided by the number of events. Divide by the total time.",
            **GAP_FLAWS,
            own_rate="e is divided by the rate of the one who finishes. "
            "Divide it by the sum of all rates.",
            one_short="The first who waits is not counted. "
            "With places from 0, place m waits already.",
            behind_first="All but the head of a line count as waiting. The first m are in service.",
            by_class="m is taken off each class's count. The classes share the servers: "
            "count those behind place m.",
            pro_rata="The queue is split in proportion to the classes present. "
            "Count who really stands behind place m.",
            second_served="The second array counts those in service. Count those behind them.",
            first_served="The first array leaves out those who wait. They are present too.",
            high_first="The lines start with the higher classes in front. "
            "The lower ones stand there.",
            sorted="The lines stay sorted by class. After the start they are in order of arrival.",
            to_front="One who moves on is put at the front of the next line. "
            "Everyone joins at the back.",
            same_class="A customer keeps the class on moving. "
            "v chooses the next class as well as the node.",
            first_row="Every class is routed as class 0. "
            "Use `routing[i, r]` with the customer's own class.",
            same_u="u chooses the next pair as well. Use v for that.",
        ),
        core=False,
    ),
    Task(
        "30/1c",
        _numbers,
        returns="the mean numbers as nodes × chains, with a last column for open customers",
        worked=_WORKED | {"loads": [0.3, 0.15]},
        draw=lambda pick: _draw_chains(pick) | {"loads": given.decimals(pick, 0.1, 0.6, 2, 0.05)},
        corners=[_WORKED | {"loads": [0, 0.9]}],
        outputs=[
            Output("L of the closed chains", "L of node {0}, chain {1}", np.s_[:, :-1]),
            Output("L of the open class", "L of node {0}, open", np.s_[:, -1]),
        ],
        examples={
            2: {
                "one customer in each chain": _ONE_EACH | {"loads": [0.5, 0.75]},
                "an empty chain": _ONE_EACH | {"populations": [2, 0], "loads": [0.2, 0.6]},
                "no open customers": _ONE_EACH | {"loads": [0, 0]},
                "more nodes than chains": _THREE_NODES | {"loads": [0.6, 0.1, 0.3]},
            }
        },
        slips=slips_of(
            _mixed,
            unslowed="The open stream slows the closed chains: "
            "divide their demands by 1 − ρ, as in (2).",
            faster="The demands are multiplied by 1 − ρ. A node looks slower, so (2) divides.",
            by_chain="The loads are spread along the chains. Each belongs to a row: "
            "use `loads[:, None]`.",
            total_load="The demands are slowed by the sum of the loads. Each node has its own ρ.",
            afterwards="The numbers are divided by 1 − ρ. "
            "Divide the demands, before the recursion.",
            open_alone="Open customers queue behind the closed ones too: "
            "(3) has the factor 1 + ΣL.",
            no_self="The factor in (3) lacks its 1, which stands for the open customer's own "
            "service.",
            brackets="The closed customers are added. In (3), ρ/(1 − ρ) multiplies all of 1 + ΣL.",
            bare_load="(3) lacks its division by 1 − ρ: "
            "open customers also queue behind each other.",
            no_load="(3) lacks the ρ on top of its fraction.",
            axis="In (3), L is summed over the nodes. "
            "Sum over the chains at each node, with `axis=1`.",
            everywhere="In (3), L is summed over the whole network. Count only those at the node.",
            plain_met="(3) uses the closed numbers without the open stream. "
            "Use those from the demands (2).",
            plain_shown="The closed columns come from the plain demands. "
            "Return those from the demands (2).",
            first="The open class stands in the first column. Put it last.",
        ),
    ),
    Task(
        "30/case",
        _fee,
        returns="the fee, then the own trucks' hourly earnings without and with the builders",
        outputs=("the fee", "the income without builders", "the income with builders"),
        story="A timber yard has one loader, which fills a truck in {load_minutes:g} minutes, "
        "and one weighbridge, which takes {weigh_seconds} seconds. Both serve in order of arrival; "
        "these are the means of exponential times. Of the yard's trucks, {trucks[0]} serve the "
        "railway: each is filled, weighed, and then away for {away_minutes[0]} minutes on average. "
        "Such a round earns {euros[0]} €. The other {trucks[1]} serve a building site: each is "
        "weighed empty, filled, weighed again, and away for {away_minutes[1]} minutes on average. "
        "That round earns {euros[1]} €. They all go round without a break.\n\n"
        "Local builders ask to fetch timber in their own lorries. They would come at random, "
        "{visitors} an hour, be weighed, filled and weighed again, and leave. The timber is sold "
        "at cost, so a gate fee for each lorry must make up for what the yard's own trucks no "
        "longer earn. Fees go in steps of 5 €. What is the lowest that will do?",
        worked=_yard([3, 4], [20, 45], [40, 75], 4.5, 90, 4),
        draw=_draw_yard,
        examples={2: {"one truck on each run": _yard([1, 1], [20, 30], [50, 90], 6, 120, 5)}},
        slips=slips_of(
            _fee,
            in_proportion="The earnings are cut by the builders' share of the loader. Some of "
            "that time was idle: slow the demands by (2), and solve again.",
            apart="Each fleet is solved as if it had the yard to itself. They share both lines.",
            once="Everyone is weighed once. Two weighings in a round make twice the demand.",
            loader_only="The builders slow only the loader. They load the weighbridge too.",
            per_minute="These earnings are per minute. Give them per hour.",
        ),
        allows_solvers=True,
        edition=2,
    ),
]
