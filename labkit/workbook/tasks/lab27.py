"""Lab 27: a closed network over time, by power series and by replications."""

import math
from collections.abc import Callable
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.linalg import matrix_power as power
from scipy.linalg import expm

from labkit.arguments import Array
from labkit.networks import ClosedNetwork
from labkit.workbook.slips import slips_of
from labkit.workbook.task import Output, Task
from labkit.workbook.tasks.shared import network_givens as given
from labkit.workbook.tasks.shared.network_runs import (
    BUSY_FLAWS,
    GAP_FLAWS,
    WAIT_FLAWS,
    WIDTH_FLAWS,
    busy,
    gap,
    half_width,
    virtual_waits,
)
from labkit.workbook.tasks.shared.successive_approximations import (
    SERIES_FLAWS,
    approximations,
    series,
)
from labkit.workbook.variants import Givens, Picker

_CHAIN = {
    "generator": [[-1.5, 1.5, 0], [1.0, -2.5, 1.5], [0, 2.0, -2.0]],
    "start": [1, 0, 0],
}


def _generator(population: int, service_rates: Array, servers: Array) -> Array:
    return (
        ClosedNetwork(population, service_rates, [[0, 1], [1, 0]], servers).generator()[1].toarray()
    )


def _ring(population: int, service_rates: Array, servers: Array, slip: str) -> Array:
    k = np.arange(population + 1)
    counts = np.column_stack([k, k if slip == "same_count" else population - k])
    working = np.maximum(counts, servers) if slip == "maximum" else busy(counts, servers, slip)
    down, up = (service_rates * working).T
    above, below = {
        "backwards": (down[:-1], up[1:]),
        "target": (up[1:], down[:-1]),
        "slices": (up[1:], down[:-1]),
    }.get(slip, (up[:-1], down[1:]))
    moves = np.diag(above, 1) + np.diag(below, -1)
    leaving = up + down if slip == "slices" else moves.sum(axis=1)
    return moves - np.diag(moves.sum(axis=0) if slip == "columns" else leaving)


def _approximation(**givens: Any) -> Array:
    return approximations(**givens)[-1]


def _law(generator: Array, start: Array, time: float) -> Array:
    return start @ expm(generator * time)


def _reaching(end: Callable[[float, int, float], float]) -> Callable[..., Array]:
    """Return the law at a wrong time, made of the right one, the steps and the longest step."""

    def answer(generator: Array, start: Array, time: float) -> Array:
        longest = 4 / -np.diag(generator).min()
        return _law(generator, start, end(time, max(math.ceil(time / longest), 1), longest))

    return answer


def _observe(
    start: Array,
    service_rates: Array,
    servers: Array,
    randoms: Array,
    times: Array,
    slip: str = "",
) -> Array:
    nodes, states, instants = np.eye(len(start), dtype=int), [start], [0.0]
    for time, u in randoms:
        rates = service_rates * busy(states[-1], servers, slip)
        node = given.chosen(rates, u) if slip == "bare_u" else given.by_rate(rates, u)
        target = (node + (-1 if slip == "backwards" else 1)) % len(start)
        arrives = slip != "open" or target > 0
        states.append(states[-1] - nodes[node] + nodes[target] * arrives)
        if slip == "new_rates":
            rates = service_rates * busy(states[-1], servers)
        total = rates[node] if slip == "own_rate" else rates.sum()
        instants.append(instants[-1] * (slip != "no_clock") + gap(time, total, slip))
    moves = np.maximum.accumulate(instants).searchsorted(times, "right") - 1
    shown = {
        "late": moves + 1,
        "early": moves - 1,
        "last_seen": np.full_like(moves, moves[-1]),
        "last_of_all": np.full_like(moves, len(randoms)),
    }.get(slip, moves)
    seen = np.take(states, shown, axis=0, mode="clip")
    blank = {"no_end": moves == len(randoms), "no_start": moves == 0}.get(slip, moves < 0)
    return seen[moves < len(randoms)] if slip == "short" else seen * ~blank[:, None]


def _band(counts: Array, servers: int, service_rate: float, slip: str = "") -> list[Array]:
    waits = virtual_waits(counts.T if slip == "axis" else counts, servers, service_rate, slip)
    varying = {"counts": counts, "scaled": counts / (servers * service_rate)}.get(slip, waits)
    varying = waits * servers * service_rate if slip == "departures" else varying
    runs, times = counts.shape
    half = half_width(varying, slip) * (runs / times if slip == "times" else 1) ** 0.5
    return [waits.mean(axis=0) + (slip == "sojourn") / service_rate, half]


def _draw_chain(pick: Picker) -> Givens:
    a, b, c, d = given.decimals(pick, 0.5, 2, 4)
    generator = [[-a, a, 0], [b, -round(b + c, 1), c], [0, d, -d]]
    return {"generator": generator, "start": pick.one_of([[1, 0, 0], [0, 1, 0], [0, 0, 1]])}


_TWO_STATES = {"generator": [[-2, 2], [0.5, -0.5]], "start": [1, 0]}
_FASTEST = {"generator": [[-2, 2, 0], [2, -4, 2], [0, 2, -2]], "start": [0, 1, 0]}
_STIFF = {"generator": [[-20, 20, 0], [20, -20.5, 0.5], [0, 0.2, -0.2]], "start": [1, 0, 0]}
_ROUND_TRIP = {"generator": [[-3, 2, 1], [0, -6, 6], [4, 0.5, -4.5]], "start": [0, 0, 1]}
_PAIR = {"start": [3, 0], "service_rates": [2, 4], "servers": [2, 1]}


def _tugs_running(given: Givens, slip: str = "") -> tuple[Array, float]:
    """Return the mean number of running tugs at hours 0 … 24, and in the long run."""
    packs, tugs, hour = given["packs"], given["tugs"], 1 if slip == "minutes" else 60
    rates = hour / given["charge_minutes"], hour / given["cool_minutes"], 1 / given["run_hours"]
    servers = np.array([given["chargers"], 1 if slip == "one_place" else packs, tugs])
    cooling, charged = np.nonzero(np.tri(packs + 1)[::-1])
    states = np.column_stack([packs - cooling - charged, cooling, charged])
    codes, q = cooling * (packs + 1) + charged, np.zeros((len(states),) * 2)
    leaving = np.multiply(rates, busy(states, servers, slip))
    for node, change in enumerate([packs + 1, -packs, -1]):
        (rows,) = states[:, node].nonzero()
        q[rows, codes.searchsorted(codes[rows] + change)] = leaving[rows, node]
    short = (q - np.diag(q.sum(axis=1))) / 4096  # a short series, restarted 4096 times an hour
    step = power(sum(power(short, n) / math.factorial(n) for n in range(5)), 4096)
    laws = [np.eye(len(q))[0]]
    for _ in range(24):
        laws.append(laws[-1] @ step)
    laws.append(power(step, 4096)[0])
    running = charged if slip in ("shelf", "mean_first") else np.minimum(charged, tugs)
    means = np.minimum(np.array(laws) @ running, tugs if slip == "mean_first" else packs)
    return means[:-1], means[-1]


def _reopening(slip: str = "", **given: Any) -> list[float]:
    running, limit = _tugs_running(given, slip)
    hour = int(np.argmax(running >= given["needed"]))
    return [hour, running[hour], limit]


def _airport(*values: float) -> Givens:
    names = "packs", "chargers", "charge_minutes", "cool_minutes", "tugs", "run_hours", "needed"
    return dict(zip(names, values, strict=True))


def _draw_airport(pick: Picker) -> Givens:
    while True:
        charging = pick.whole(7, 9), pick.whole(2, 3), 5 * pick.whole(18, 30), 5 * pick.whole(6, 12)
        airport = _airport(*charging, pick.whole(4, 5), pick.decimal(4, 7, 0.5), 0)
        running, _ = _tugs_running(airport)
        options = [
            needed
            for before, after in pairwise(running[2:8])
            if 1.02 * before < (needed := round(float(before + after) / 2, 1)) < after / 1.02
        ]
        if options:
            return airport | {"needed": pick.one_of(options)}


TASKS = [
    Task(
        "27/1a",
        _generator,
        returns="the generator, whose state k is the number at node 0",
        worked={"population": 3, "service_rates": [1.0, 2.5], "servers": [2, 1]},
        draw=lambda pick: {
            "population": pick.whole(3, 4),
            "service_rates": given.decimals(pick, 0.5, 3, 2),
            "servers": given.wholes(pick, 1, 3, 2),
        },
        corners=[{"population": 2, "service_rates": [1.0, 0.5], "servers": [5, 5]}],
        outputs=Output("Q", "Q[{0}→{1}]"),
        examples={
            2: {
                "two servers and one": {
                    "population": 3,
                    "service_rates": [2, 5],
                    "servers": [2, 1],
                },
                "one server and three": {
                    "population": 4,
                    "service_rates": [3, 2],
                    "servers": [1, 3],
                },
                "three servers and two": {
                    "population": 4,
                    "service_rates": [0.5, 0.5],
                    "servers": [3, 2],
                },
            }
        },
        slips={
            "This is transposed: row k holds the rates out of state k.": lambda **g: (
                _generator(**g).T
            ),
            "The diagonal must hold minus the leaving rate.": lambda **g: _generator(**g).clip(0),
            "The diagonal has the wrong sign: each row must sum to 0.": lambda **g: abs(
                _generator(**g)
            ),
            "The states are in reverse order: k counts the customers at node 0.": (
                lambda **g: _generator(**g)[::-1, ::-1]
            ),
            "A state is missing: k runs from 0 to N, which makes N + 1 states.": (
                lambda **g: _generator(**g)[:-1, :-1]
            ),
        }
        | slips_of(
            _ring,
            **BUSY_FLAWS,
            maximum="The number of busy servers is the smaller of k and m, not the larger.",
            same_count="Node 1 works as if it held k customers. It holds the other N − k.",
            backwards="The moves go the wrong way. "
            "A service at node 0 lowers k, and one at node 1 raises it.",
            target="A move has the rate of the state that it enters. Use the state that it leaves.",
            slices="The side diagonals are shifted by one: "
            "the moves up leave the states 0 … N − 1, and the moves down 1 … N.",
            columns="The diagonal makes the columns sum to 0. It is the rows that must.",
        ),
    ),
    Task(
        "27/1b",
        _approximation,
        returns="the approximate probability of each state",
        worked=_CHAIN | {"guess": [0.3, 0.4, 0.3], "rounds": 3, "time": 1.2},
        draw=lambda pick: (
            _draw_chain(pick)
            | {
                "guess": given.chances(pick, 3, closed=True),
                "rounds": pick.whole(2, 5),
                "time": pick.decimal(0.8, 1.5, 0.1),
            }
        ),
        corners=[_CHAIN | {"guess": [0.3, 0.4, 0.3], "rounds": 1, "time": 0.5}],
        outputs=Output("the law pₙ(t)", "the chance of state {0}"),
        examples={
            2: {
                "one round": _TWO_STATES | {"guess": [0.4, 0.6], "rounds": 1, "time": 0.5},
                "two rounds": _TWO_STATES | {"guess": [0.4, 0.6], "rounds": 2, "time": 0.5},
                "high rates, which need many powers": _FASTEST
                | {"guess": [0.8, 0.1, 0.1], "rounds": 5, "time": 1.5},
                "a long time, which needs many powers": _ROUND_TRIP
                | {"guess": [0.5, 0.2, 0.3], "rounds": 10, "time": 1.5},
                "a start that is spread over the states": _TWO_STATES
                | {"start": [0.25, 0.75], "guess": [0.4, 0.6], "rounds": 2, "time": 0.5},
            }
        },
        slips=slips_of(lambda **g: series(**g)[-1], **SERIES_FLAWS)
        | {
            "That is one round too few: the guess is round 0.": lambda **g: approximations(**g)[-2],
            "That is one round too many: (4) is applied `rounds` times.": (
                lambda rounds, **g: _approximation(rounds=rounds + 1, **g)
            ),
            "`start` and `guess` have changed places. The guess is round 0, and `start` is p(0).": (
                lambda start, guess, **g: _approximation(start=guess, guess=start, **g)
            ),
            "The coefficients are summed without their powers of t.": (
                lambda time, **g: _approximation(time=1, **g)
            ),
        },
    ),
    Task(
        "27/1c",
        _law,
        returns="the probability of each state",
        worked=_CHAIN | {"time": 2.7},
        draw=lambda pick: _draw_chain(pick) | {"time": pick.decimal(1.5, 3, 0.1)},
        corners=[
            _CHAIN | {"time": 0},
            _STIFF | {"time": 3},
        ],
        outputs=Output("the law p(t)", "the chance of state {0}"),
        examples={
            2: {
                "a start that is spread over the states": _TWO_STATES
                | {"start": [0.25, 0.75], "time": 0.5},
                "a time shorter than one step": _TWO_STATES | {"time": 0.4},
                "a time of two and a half steps": {
                    "generator": [[-0.5, 0.5, 0], [0.2, -0.2, 0], [0, 5, -5]],
                    "start": [0, 0, 1],
                    "time": 2.0,
                },
                "a time of exactly three steps": _FASTEST | {"time": 3.0},
                "a large Λₘₐₓ·t, which needs many short steps": _STIFF | {"time": 3},
            }
        },
        slips={
            "The law is a row: multiply it by the generator from the left.": (
                lambda generator, **g: _law(generator.T, **g)
            ),
            "This is the law after one step. Each step must start from the result of the last.": (
                _reaching(lambda time, steps, _: time / steps)
            ),
            "Each step runs for the whole time. Give it `time` divided by the number of steps.": (
                _reaching(lambda time, steps, _: time * steps)
            ),
            "The last step overshoots `time`. "
            "Round the number of steps up, then shorten them all.": (
                _reaching(lambda time, steps, longest: steps * longest * (time > 0))
            ),
            "The steps stop short of `time`: what is left after the last full step is dropped.": (
                _reaching(lambda time, _, longest: int(time / longest) * longest)
            ),
            "The number of steps is rounded down, to none for a short time. Round it up.": (
                _reaching(lambda time, _, longest: time * (time >= longest))
            ),
            "The loop takes one step too few.": _reaching(
                lambda time, steps, _: time - time / steps
            ),
            "The loop takes one step too many.": _reaching(
                lambda time, steps, _: time + time / steps
            ),
            "No step is taken. If their number is negative: Λ is minus the diagonal of Q.": (
                lambda start, **_: start
            ),
            "This is one series over the whole time. Restart it after each short step.": (
                lambda start, **g: series(start=start, guess=start, rounds=25, **g)[-1]
            ),
            "The power series of e^(Qt) fails when Λₘₐₓ·t is large. Restart after short steps.": (
                lambda start, **g: series(start=start, guess=start, rounds=1, slip="own", **g)[0]
            ),
            "This is the stationary law, which p(t) reaches only in the limit.": (
                lambda time, **g: _law(time=1e3, **g)
            ),
            "`np.exp` works entry by entry, and is not the matrix exponential. Use your series.": (
                lambda generator, start, time: start @ np.exp(generator * time)
            ),
        },
    ),
    Task(
        "27/2a",
        _observe,
        returns="the state at each of the times, a row each",
        worked={
            "start": [0, 4, 0],
            "service_rates": [0.6, 2.0, 1.1],
            "servers": [3, 1, 2],
            "randoms": [
                [0.71, 0.443],
                [1.26, 0.829],
                [0.38, 0.117],
                [1.93, 0.571],
                [0.54, 0.963],
                [0.87, 0.239],
                [1.49, 0.687],
                [0.95, 0.301],
            ],
            "times": [0.109, 0.917, 1.513, 2.011],
        },
        draw=lambda pick: {
            "start": [pick.whole(0, 1), pick.whole(3, 5), pick.whole(0, 1)],
            "service_rates": given.decimals(pick, 0.6, 2.1, 3),
            "servers": [3, 1, 2],
            "randoms": given.randoms(pick, 8, uniforms=1),
            "times": [0.109, 0.917, 1.513, 2.011],
        },
        outputs=Output(
            "the table of states",
            lambda g, t, i: f"the number at node {i} at time {g['times'][t]:g}",
        ),
        timeline=("move", "randoms"),
        examples={
            2: {
                "a ring of two nodes": _PAIR
                | {
                    "randoms": [[2, 0.3], [2, 0.7], [3, 0.9], [4, 0.2], [9, 0.6]],
                    "times": [0.4, 0.6, 1, 1.7, 2.2],
                },
                "rows that run out": _PAIR
                | {"randoms": [[2, 0.3], [2, 0.4]], "times": [0.6, 1, 2]},
                "many moves between two times": {
                    "start": [3, 0, 1, 2],
                    "service_rates": [0.7, 2.1, 1.3, 0.9],
                    "servers": [2, 1, 3, 2],
                    "randoms": given.randoms(Picker("27/2a/long"), 30, uniforms=1),
                    "times": [0.013, 0.209, 0.217, 0.911, 1.507, 2.303, 3.119, 4.201, 5.003],
                },
            }
        },
        slips=slips_of(
            _observe,
            late="These are the states after the next move. Record the state before you change it.",
            early="These states are one move behind. "
            "An observation sees all the moves up to its time.",
            last_seen="Every row is the state at the last time. "
            "Record a copy of the state, not the array that you go on changing.",
            last_of_all="Every row is the final state. "
            "Record a copy of the state as the clock passes each time.",
            no_end="The times after the last move are left at 0. Fill them with the final state.",
            short="The times after the last move get no row. Give them the final state.",
            no_start="The times before the first move are left at 0. They see `start`.",
            **BUSY_FLAWS,
            **GAP_FLAWS,
            own_rate="e is divided by the rate of the chosen node. "
            "Divide it by the sum of all rates.",
            new_rates="The gap uses the rates after the move. It is spent in the state before it.",
            no_clock="The clock is set to each gap. Add the gap to it.",
            bare_u="The running sum of the rates is compared with u. "
            "Compare it with u times their total.",
            backwards="The ring runs backwards. Node i leads to i + 1.",
            open="Customers vanish after the last node. It leads back to node 0.",
        ),
        core=False,
    ),
    Task(
        "27/2b",
        _band,
        returns="two arrays over the times, the mean virtual wait and its half-width",
        worked={
            "counts": [[4, 3, 1], [5, 2, 2], [3, 3, 0], [4, 1, 3], [5, 4, 1]],
            "servers": 2,
            "service_rate": 1.5,
        },
        draw=lambda pick: {
            "counts": [[pick.whole(3, 6), *given.wholes(pick, 0, 5, 2)] for _ in range(5)],
            "servers": pick.whole(2, 3),
            "service_rate": pick.decimal(0.5, 2.5, 0.1),
        },
        outputs=[
            Output("the estimate", "the estimate in column {0}"),
            Output("the half-width", "the half-width in column {0}"),
        ],
        also_right=[partial(_band, slip="exact")],
        examples={
            2: {
                "three runs": {
                    "counts": [[0, 3], [2, 5], [4, 7]],
                    "servers": 2,
                    "service_rate": 0.25,
                },
                "a single server": {
                    "counts": [[0, 1, 4, 2], [2, 3, 4, 0], [1, 8, 4, 0]],
                    "servers": 1,
                    "service_rate": 2.0,
                },
                "a time at which nobody waits": {
                    "counts": [[6, 0, 0], [3, 2, 0], [4, 1, 5]],
                    "servers": 3,
                    "service_rate": 0.5,
                },
            }
        },
        slips=slips_of(
            _band,
            **WAIT_FLAWS,
            **WIDTH_FLAWS,
            sojourn="This includes the newcomer's own service. "
            "The virtual wait ends when that begins.",
            axis="This averages each run over the times. Average across the runs, with `axis=0`.",
            times="s is divided by the root of the number of times. The runs are the rows.",
            counts="s is that of the counts. Turn each count into a wait first.",
            scaled="s is that of k/(m·μ). Take it of the waits, which are cut off at 0.",
            departures="s is that of the departures needed. Divide it by m·μ, like the mean.",
        ),
        core=False,
    ),
    Task(
        "27/case",
        _reopening,
        returns="the hour, then the mean numbers of running tugs at that hour and in the long run",
        outputs=("the hour", "the number running at that hour", "the long-run number"),
        story="An airport's {tugs} electric baggage tugs share {packs} battery packs. A flat pack "
        "waits for one of {chargers} chargers, and charges for {charge_minutes} minutes. It then "
        "cools for {cool_minutes} minutes on a rack with room for all, and goes into a tug that "
        "has no pack, or on the shelf until there is one. A tug with a pack runs without a break, "
        "and drains it in {run_hours:g} hours. These are the means of exponential times, and "
        "changing a pack takes no time.\n\n"
        "After a long power cut every pack is flat, and the power has just come back. Flights "
        "can resume once the expected number of running tugs is at least {needed:g}. The airlines "
        "want a whole number of hours from now. What is the earliest that you can announce?",
        worked=_airport(8, 2, 100, 45, 4, 5.0, 2.7),
        draw=_draw_airport,
        examples={2: {"a small airport": _airport(3, 2, 60, 30, 2, 4, 1)}},
        slips=slips_of(
            _reopening,
            mean_first="This caps the mean number of charged packs at the number of tugs. "
            "Take min(k, tugs) in each state, then the mean.",
            shelf="This counts the packs on the shelf too. Only those in a tug make it run.",
            one_place="Your rack cools one pack at a time. Give it a server for every pack.",
            one_server="Each node has one server. Give `servers` the chargers, rack and tugs.",
            minutes="Minutes and hours are mixed. A time of x minutes is a rate of 60/x an hour.",
        ),
        allows_solvers=True,
        edition=2,
    ),
]
