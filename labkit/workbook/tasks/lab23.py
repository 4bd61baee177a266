"""Lab 23: a channel with conflicts and retries."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from labkit.arguments import Array
from labkit.chains import ContinuousChain
from labkit.distributions import Exponential, HyperErlang
from labkit.queues.retrial import RetrialQueue
from labkit.workbook.task import Task
from labkit.workbook.tasks.shared.regeneration import CYCLE_SLIPS, cycle_limits
from labkit.workbook.variants import Givens, Picker


def _exact(
    arrival_rate: float,
    retry_rate: float,
    conflict_rate: float,
    transfer_mean: float,
    groups: Array,
) -> Array:
    rates = arrival_rate, retry_rate, conflict_rate, 1 / transfer_mean
    gap, retry, first, second = (Exponential(rate=rate) for rate in rates)
    exact = RetrialQueue(gap, retry, first, second, dict(enumerate(groups.tolist(), 1))).solve()
    return np.append(exact.state_probabilities, [exact.mean_in_orbit, exact.mean_wait])


def _channel(
    slip: str,
    arrival_rate: float,
    retry_rate: float,
    conflict_rate: float,
    transfer_mean: float,
    groups: Array,
) -> list[Any]:
    """Follow (1) to (3), with one slip."""
    k = np.arange(len(groups)) + (slip != "k from 0")
    c = groups @ k
    c2 = {"k²": groups @ k**2, "variance": groups @ k**2 - c**2, "c(c − 1)": c * (c - 1)}.get(
        slip, groups @ (k * (k - 1))
    )
    rate = arrival_rate * (1 if slip == "λ for Λ" else c)
    p1, p2 = rate / conflict_rate, rate * transfer_mean
    load = p1 + p2 + p1 * (slip != "1/μ")
    pausing = rate - arrival_rate + load * (rate if slip == "ρΛ" else arrival_rate)
    transfer = {"β²": p2**2, "Λβ₂": 2 * p2**2 / rate, "λ²β₂": 2 * (p2 / c) ** 2}.get(
        slip, 2 * p2**2
    )
    bunching = load * c2 * {"no c": 1, "no c₂": 0}.get(slip, 1 / c)
    last = {"no 2": transfer + bunching, "one half": transfer + bunching / 2}.get(
        slip, (transfer + bunching) / 2
    )
    orbit = pausing / retry_rate + load * p1 * (slip != "no ρΛ/μ") + last
    orbit /= 1 if slip == "no 1 − ρ" else 1 - load
    wait = {"n/λ": orbit / arrival_rate, "nΛ": orbit * rate, "sojourn": (orbit + p1 + p2) / rate}
    idle = 1 - load if slip == "idle" else 1 - p1 - p2
    return [idle, p1, p2, orbit, wait.get(slip, orbit / rate)]


_CHANNEL_SLIPS = {
    "n/λ": "Little's law needs the rate of customers, Λ = cλ, not that of groups.",
    "nΛ": "Little's law gives W as the mean orbit divided by Λ, not multiplied.",
    "sojourn": "W is the time in the orbit alone. Leave out the time at the server.",
    "λ for Λ": "λ is the rate of groups. Customers come at the rate Λ = cλ.",
    "k from 0": "`groups[0]` is g₁, the chance of a group of one. Count k from 1.",
    "idle": "This is 1 − ρ, but ρ is not the busy share here. By (1), p₀ = 1 − p₁ − p₂.",
    "1/μ": "The load is not p₁ + p₂. By (2) it counts the first stage twice: 2/μ + β.",
    "β²": "An exponential transfer has the second moment 2β², not β².",
    "Λβ₂": "The term Λ²β₂ of (3) lacks the square of Λ.",
    "λ²β₂": "The term in β₂ of (3) has Λ², the rate of customers, not λ².",
    "k²": "c₂ is the mean of k(k − 1), not of k².",
    "variance": "c₂ is the mean of k(k − 1), not the variance of a group's size.",
    "c(c − 1)": "c₂ is not c(c − 1). Weigh k(k − 1) by the chance of each size k.",
    "no c": "The last term of (3) is ρc₂/c. Divide by c.",
    "no c₂": "The term ρc₂/c of (3) is missing. It is 0 only for single arrivals.",
    "ρΛ": "The first fraction of (3) has ρλ, with the rate of groups, not ρΛ.",
    "no ρΛ/μ": "The middle term of (3), ρΛ/μ, is missing.",
    "no 2": "The last fraction of (3) is not divided by 2.",
    "one half": "Λ²β₂ is too large by a factor of 2. In (3) it is halved together with ρc₂/c.",
    "no 1 − ρ": "The factor 1/(1 − ρ) in front of (3) is missing.",
}


def _draw_channel(pick: Picker) -> Givens:
    return {
        "arrival_rate": pick.decimal(0.1, 0.3, 0.02),
        "retry_rate": pick.decimal(0.5, 2, 0.1),
        "conflict_rate": pick.whole(5, 10),
        "transfer_mean": pick.decimal(0.5, 1, 0.1),
        "groups": pick.one_of([[0.5, 0.5], [0.8, 0.2], [0.5, 0.3, 0.2], [0.5, 0.0, 0.5]]),
    }


def _after(orbit: int, server: int, event: int) -> tuple[int, int]:
    if event < 0:
        return orbit, 2 if server == 1 else 0
    return orbit + event + (-1, 1, 0)[server], (1, 0, 2)[server]


def _except(**rules: Callable[[int, int], tuple[int, int]]) -> Callable[..., Any]:
    """Return an answer with other rules, each a function of the orbit and the event.

    A rule is named for the server's state and the event, as in `idle_group` or `first_end`.
    """

    def answer(orbit: int, server: int, event: int) -> tuple[int, int]:
        state = ("idle", "first", "second")[server]
        rule = rules.get(f"{state}_{('end', 'retry', 'group')[min(event, 1) + 1]}")
        return rule(orbit, event) if rule else _after(orbit, server, event)

    return answer


def _draw_event(pick: Picker) -> Givens:
    server = pick.whole(0, 2)
    return {"orbit": pick.whole(1, 80), "server": server, "event": pick.whole(-bool(server), 5)}


def _stepped(rate: float, step: float) -> list[float]:
    chance = -math.expm1(-rate * step)
    return [chance, step / chance]


def _with_chance(chance: Callable[[float, float], float]) -> Callable[..., Any]:
    """Return an answer that takes this function of the rate and the step for the chance."""
    return lambda rate, step: (chance(rate, step), step / chance(rate, step))


def _with_mean(mean: Callable[[float, float, float], float]) -> Callable[..., Any]:
    """Return an answer that takes this function of the rate, step and chance for the mean."""
    return lambda rate, step: (chance := _stepped(rate, step)[0], mean(rate, step, chance))


def _capacity(
    attempt_rate: float, probs: Array, stages: Array, stage_rates: Array, transfer_mean: float
) -> float:
    passes = HyperErlang(probs, stages, stage_rates).lst(attempt_rate)
    return 1 / ((2 / passes - 1) / attempt_rate + transfer_mean)


def _successes(
    slip: str,
    attempt_rate: float,
    probs: Array,
    stages: Array,
    stage_rates: Array,
    transfer_mean: float,
) -> float:
    """Follow (4), with one slip."""
    a, one, means = attempt_rate, stage_rates / (stage_rates + attempt_rate), stages / stage_rates
    branches = {
        "no power": one,
        "times": one * stages,
        "complement": (1 - one) ** stages,
        "whole rate": (stages / (stages + a / stage_rates)) ** stages,
        "exponential": 1 / (1 + a * means),
        "constant": np.exp(-a * means),
    }.get(slip, one**stages)
    s = {
        "mean": np.exp(-a * probs @ means),
        "one exponential": 1 / (1 + a * probs @ means),
        "equal": branches.mean(),
        "sum": branches.sum(),
        "weights inside": ((probs * one) ** stages).sum(),
        "apart": branches,
    }.get(slip, probs @ branches)
    cycle = {
        "whole stage": 1 / a + probs @ means + s * transfer_mean,
        "never idle": (1 - s) / a + s * transfer_mean,
        "always transfers": (2 - s) / a + transfer_mean,
        "no transfer": (2 - s) / a,
        "a + sβ": (2 - s) / (a + s * transfer_mean),
        "s/a": 2 - s / a + s * transfer_mean,
        "s": 1,
    }.get(slip, (2 - s) / a + s * transfer_mean)
    return probs @ (s / cycle) if slip == "apart" else s / cycle


_SUCCESSES_SLIPS = {
    "s": "This is s, the chance that a first stage survives. Put it into (4).",
    "no power": (
        "A branch survives only if all its stages do: raise r/(r + a) to the power `stages`."
    ),
    "times": "The chances of a branch's stages multiply: take a power, not `stages` times one.",
    "complement": (
        "a/(r + a) is the chance that the attempt comes first. A stage wins with r/(r + a)."
    ),
    "whole rate": (
        "`stage_rates` are already the rates of single stages. Do not multiply by `stages`."
    ),
    "exponential": "This takes each branch as one exponential time. Let each of its stages race.",
    "one exponential": (
        "This takes the first stage as exponential. s depends on more than its mean."
    ),
    "constant": (
        "This takes each branch as a constant time. Its stages are exponential: see the hint."
    ),
    "mean": "s is the mean of e^(−ax), not e^(−a × the mean of x). Use the hint for each stage.",
    "equal": "The branches are not equally likely. Weigh their chances to survive by `probs`.",
    "sum": "The branches' chances to survive are just added. Weigh them by `probs`.",
    "weights inside": (
        "`probs` is inside the power. A branch is chosen once, so weigh after the power."
    ),
    "apart": "This averages X over the branches. Average their s, and use (4) once.",
    "whole stage": (
        "A conflict cuts the first stage short, so it lasts (1 − s)/a, not its full mean."
    ),
    "never idle": "The idle time and the first stage each take time: (4) has 2 − s, not 1 − s.",
    "always transfers": "A transfer follows only a first stage that survives: (4) has sβ, not β.",
    "no transfer": "The time of the transfer, sβ, is missing from the bottom of (4).",
    "a + sβ": "Check the brackets in (4): 2 − s is divided by a alone, and sβ is added after.",
    "s/a": "Check the brackets in (4): all of 2 − s is divided by a.",
}


_RADIO = {"arrival_rate": 0.2, "retry_rate": 0.7, "conflict_rate": 5, "transfer_mean": 0.8}


def _simulated(
    slip: str,
    arrival_rate: float,
    retry_rate: float,
    conflict_rate: float,
    transfer_mean: float,
    cycles: int,
    rng: object,
) -> list[float]:
    """Return the exact values that a simulator estimates, with one slip or none."""
    ends = 0, conflict_rate, transfer_mean if slip == "mean as rate" else 1 / transfer_mean

    def moves(state: tuple[int, int]) -> dict[tuple[int, int], float]:
        orbit, server = state
        retries = retry_rate * (min(orbit, 1) if slip == "one clock" else orbit)
        rates = {1: arrival_rate * (orbit + bool(server) < 50), 0: retries, -1: ends[server]}
        found: dict[tuple[int, int], float] = {}
        for event, rate in rates.items():
            if rate:
                target = _after(orbit, server, event)
                target = (0, 0) if slip == "idle" and not target[1] else target
                found[target] = found.get(target, 0) + rate
        return found

    chain = ContinuousChain.from_rules((0, 0), moves)
    states: Any = chain.states
    measures = [(orbit, server > 0) for orbit, server in states]
    turned_away = [retry_rate * orbit * (server == 2) for orbit, server in states]
    return cycle_limits(slip, chain, measures, cycles, turned_away)


_SIMULATED_SLIPS = CYCLE_SLIPS | {
    "one clock": "Everyone in the orbit has a clock, so retries come at the rate nν, not ν.",
    "mean as rate": "`transfer_mean` is a time. A transfer ends at the rate 1/β.",
    "idle": "This ends a cycle whenever the server is idle. The orbit must be empty as well.",
}


def _run(*values: float) -> Givens:
    names = "arrival_rate", "retry_rate", "conflict_rate", "transfer_mean", "cycles", "rng"
    return dict(zip(names, values, strict=True))


def _draw_run(pick: Picker) -> Givens:
    rates = pick.decimal(0.3, 0.38, 0.02), pick.decimal(0.7, 1.1, 0.1), pick.whole(6, 9)
    return _run(*rates, pick.decimal(0.6, 0.8, 0.05), 20_000, pick.whole(1, 9999))


def _delays(slip: str, given: Givens) -> tuple[float, Array]:
    """Return the warehouse's load, and the mean delay in ms with each pause."""
    rate, first = given["scanners"] * given["scans"] / 60_000, given["sensing_ms"]
    transfer = given["packet_bytes"] * (1 if slip == "bytes" else 8) / given["kbits"]
    load = rate * (first * (1 if slip == "1/μ" else 2) + transfer)
    residual = rate * transfer**2 / (1 if slip == "exponential" else 2)
    waits = (load * (np.array(given["pauses_ms"]) + first) + residual) / (1 - load)
    return load, waits + (0 if slip == "wait" else first + transfer)


def _setting(slip: str, **given: Any) -> list[float]:
    load, delays = _delays(slip, given)
    setting = int((delays <= given["promise_ms"]).sum())
    return [setting, load, delays[max(setting - 1, 0)]]


_SETTING_SLIPS = {
    "exponential": "This takes the transfer as exponential. All packets are equally long: β₂ = β².",
    "1/μ": "The load is not the busy share. Conflicts cost idle time too: (2) has 2/μ.",
    "wait": "This is the time in the orbit alone. The promise also covers both stages.",
    "bytes": "The packet is given in bytes and the speed in bits. A byte has 8 bits.",
}


def _draw_warehouse(pick: Picker) -> Givens:
    while True:
        given = _WAREHOUSE | {
            "scanners": 5 * pick.whole(8, 16),
            "scans": pick.whole(4, 8),
            "sensing_ms": pick.whole(8, 20),
            "packet_bytes": 10 * pick.whole(9, 15),
            "kbits": pick.one_of([16, 20, 24]),
            "promise_ms": 5 * pick.whole(25, 60),
        }
        load, delays = _delays("", given)
        if 0.35 < load < 0.7 and abs(delays / given["promise_ms"] - 1).min() > 0.03:
            return given


_WAREHOUSE: Givens = {
    "scanners": 60,
    "scans": 6,
    "sensing_ms": 15,
    "packet_bytes": 120,
    "kbits": 16,
    "pauses_ms": [50, 100, 150, 200],
    "promise_ms": 245,
}

TASKS = [
    Task(
        "23/1a",
        _exact,
        returns="five numbers: p0, p1, p2, the mean orbit and the mean wait",
        outputs=("p₀", "p₁", "p₂", "the mean orbit", "W"),
        worked=_RADIO | {"groups": [0.5, 0.0, 0.5]},
        draw=_draw_channel,
        corners=[_RADIO | {"groups": [1.0]}],
        examples={
            2: {
                "groups of 1 or 2": {
                    "arrival_rate": 0.2,
                    "retry_rate": 2,
                    "conflict_rate": 6,
                    "transfer_mean": 0.5,
                    "groups": [0.5, 0.5],
                },
                "groups of 1 or 3": _RADIO | {"groups": [0.75, 0, 0.25]},
            }
        },
        slips={words: partial(_channel, slip) for slip, words in _CHANNEL_SLIPS.items()},
    ),
    Task(
        "23/1b",
        _after,
        returns="two numbers, the new orbit and the new state of the server",
        outputs=("the new orbit", "the server's new state"),
        worked={"orbit": 4, "server": 1, "event": 3},
        draw=_draw_event,
        corners=[
            {"orbit": 2, "server": server, "event": event}
            for server in range(3)
            for event in (-1, 0, 1, 2)
            if server or event >= 0
        ],
        examples={
            2: {
                "a transfer that leaves nobody behind": {"orbit": 0, "server": 2, "event": -1},
                "a first stage that ends with an empty orbit": {
                    "orbit": 0,
                    "server": 1,
                    "event": -1,
                },
                "an arrival at an empty channel": {"orbit": 0, "server": 0, "event": 1},
                "a conflict with an empty orbit": {"orbit": 0, "server": 1, "event": 1},
                "a retry by the last one in the orbit": {"orbit": 1, "server": 0, "event": 0},
                "a large group at an idle server": {"orbit": 3, "server": 0, "event": 5},
                "a large group in a conflict": {"orbit": 3, "server": 1, "event": 5},
                "a large group during a transfer": {"orbit": 3, "server": 2, "event": 5},
            }
        },
        slips={
            "In a conflict the customer at the server goes to the orbit too.": (
                _except(first_group=lambda n, k: (n + k, 0), first_retry=lambda n, k: (n, 0))
            ),
            "When a group causes a conflict, the customer at the server joins the orbit with it.": (
                _except(first_group=lambda n, k: (n + k, 0))
            ),
            "When a retry causes a conflict, the orbit grows by one: the customer at the server.": (
                _except(first_retry=lambda n, k: (n, 0))
            ),
            "A retry brings nobody new: that customer was in the orbit already.": (
                lambda event, **g: _after(event=event or 1, **g)
            ),
            "A customer whose retry fails never left the orbit. Do not add that one again.": (
                _except(first_retry=lambda n, k: (n + 2, 0), second_retry=lambda n, k: (n + 1, 2))
            ),
            "A conflict with a retry adds only one to the orbit: the other was there already.": (
                _except(first_retry=lambda n, k: (n + 2, 0))
            ),
            "A retry during a transfer changes nothing: that customer is in the orbit already.": (
                _except(second_retry=lambda n, k: (n + 1, 2))
            ),
            "A customer whose retry meets a transfer stays in the orbit.": (
                _except(second_retry=lambda n, k: (n - 1, 2))
            ),
            "A customer whose retry fails returns to the orbit, so do not subtract that one.": (
                _except(first_retry=lambda n, k: (n, 0), second_retry=lambda n, k: (n - 1, 2))
            ),
            "A retry that finds the server idle takes that customer out of the orbit.": (
                _except(idle_retry=lambda n, k: (n, 1))
            ),
            "One member of a group takes the idle server, so only k − 1 join the orbit.": (
                _except(idle_group=lambda n, k: (n + k, 1))
            ),
            "Whoever takes the idle server is not in the orbit. Subtract that one.": (
                _except(idle_group=lambda n, k: (n + k, 1), idle_retry=lambda n, k: (n, 1))
            ),
            "When a group finds the server idle, its other k − 1 members join the orbit.": (
                _except(idle_group=lambda n, k: (n, 1))
            ),
            "A conflict sends all k newcomers to the orbit, not just one of them.": (
                _except(first_group=lambda n, k: (n + 2, 0))
            ),
            "A transfer turns all k members of a group away to the orbit, not just one.": (
                _except(second_group=lambda n, k: (n + 1, 2))
            ),
            "Every group counts as one customer. `event` is the number of its members.": (
                lambda event, **g: _after(event=min(event, 1), **g)
            ),
            "Nobody gives up: a group that meets a transfer joins the orbit.": (
                _except(second_group=lambda n, k: (n, 2))
            ),
            "A retry during the first stage causes a conflict too, as any attempt does.": (
                _except(first_retry=lambda n, k: (n, 1))
            ),
            "An attempt during the first stage is a conflict, which empties the server.": (
                _except(first_group=lambda n, k: (n + k, 1), first_retry=lambda n, k: (n, 1))
            ),
            "A conflict frees the server, so its new state is 0.": (
                _except(
                    first_group=lambda n, k: (n + k + 1, 1), first_retry=lambda n, k: (n + 1, 1)
                )
            ),
            "Nothing interrupts the second stage: the server stays in state 2.": (
                _except(second_group=lambda n, k: (n + k, 0), second_retry=lambda n, k: (n, 0))
            ),
            "Only the first stage is open to conflict. A transfer just turns attempts away.": (
                _except(
                    second_group=lambda n, k: (n + k + 1, 0), second_retry=lambda n, k: (n + 1, 0)
                )
            ),
            "The end of the first stage does not free the server: the transfer follows.": (
                _except(first_end=lambda n, k: (n, 0))
            ),
            "The customer who ends a transfer leaves from the server, so the orbit stays as it "
            "is.": (_except(second_end=lambda n, k: (n - 1, 0))),
            "A departure takes nobody out of the orbit, which does not count the one at the "
            "server.": (_except(second_end=lambda n, k: (max(n - 1, 0), 0))),
            "The orbit is no queue: after a transfer the server is idle until the next attempt.": (
                _except(second_end=lambda n, k: (n - 1, 1) if n else (0, 0))
            ),
        },
    ),
    Task(
        "23/1c",
        _stepped,
        core=False,
        returns="two numbers, the chance in one step and the mean duration",
        outputs=("the chance per step", "the mean duration"),
        worked={"rate": 6.0, "step": 0.1},
        draw=lambda pick: {"rate": pick.decimal(1, 9, 0.1), "step": pick.decimal(0.02, 0.4, 0.02)},
        examples={
            2: {
                "a step of half the mean time": {"rate": 2, "step": 0.25},
                "a step far longer than the mean time": {"rate": 9, "step": 0.4},
                "a very short step": {"rate": 0.8, "step": 0.02},
            }
        },
        slips={
            "This is the mean of the clock itself. Rounding up to whole steps makes it longer.": (
                _with_mean(lambda rate, step, p: 1 / rate)
            ),
            "rate × step is only the first-order form of the chance. Use the exponential law.": (
                _with_chance(lambda rate, step: rate * step)
            ),
            "e^(−rate × step) is the chance that the clock does not ring. Take the complement.": (
                _with_chance(lambda rate, step: math.exp(-rate * step))
            ),
            "`rate` is taken for the clock's mean. The exponent is −rate × step.": (
                _with_chance(lambda rate, step: -math.expm1(-step / rate))
            ),
            "The chance must depend on the length of a step: the exponent is −rate × step.": (
                _with_chance(lambda rate, step: -math.expm1(-rate))
            ),
            "This uses the chance of exactly one Poisson event in a step. You need at least one.": (
                _with_chance(lambda rate, step: rate * step * math.exp(-rate * step))
            ),
            "This uses the exponential density at `step`. The chance is its integral up to "
            "there.": (_with_chance(lambda rate, step: rate * math.exp(-rate * step))),
            "This is the mean number of steps; multiply it by the step.": (
                _with_mean(lambda rate, step, p: 1 / p)
            ),
            "This counts only the steps before the ring. The one in which it rings counts too.": (
                _with_mean(lambda rate, step, p: step / p - step)
            ),
            "This rounds the mean up. Each duration is rounded, and the steps are geometric.": (
                _with_mean(lambda rate, step, p: math.ceil(1 / rate / step) * step)
            ),
            "Rounding up adds only roughly half a step. Use the geometric number of steps.": (
                _with_mean(lambda rate, step, p: 1 / rate + step / 2)
            ),
            "Rounding up adds less than a whole step. Use the geometric number of steps.": (
                _with_mean(lambda rate, step, p: 1 / rate + step)
            ),
            "The mean number of steps is 1 over the chance: divide by it, do not multiply.": (
                _with_mean(lambda rate, step, p: step * p)
            ),
            "The mean number of steps is 1 over the chance of a ring, not of no ring.": (
                _with_mean(lambda rate, step, p: step / (1 - p))
            ),
        },
    ),
    Task(
        "23/1d",
        partial(_simulated, ""),
        returns="three numbers: the mean orbit, the busy share and its half-width",
        outputs=("the mean orbit", "the busy share", "the half-width"),
        worked=_run(0.4, 0.8, 6, 0.8, 20_000, 1),
        draw=_draw_run,
        tolerance=0.2,
        examples={
            2: {
                "slow retries": _run(0.3, 0.4, 4, 0.5, 15_000, 2),
                "frequent conflicts": _run(0.1, 0.3, 0.8, 0.5, 25_000, 3),
            }
        },
        slips={words: partial(_simulated, slip) for slip, words in _SIMULATED_SLIPS.items()},
        edition=2,
    ),
    Task(
        "23/2",
        _capacity,
        core=False,
        returns="one number, the successes per unit time",
        outputs="X(a)",
        worked={
            "attempt_rate": 3.0,
            "probs": [0.4, 0.6],
            "stages": [1, 2],
            "stage_rates": [12, 9],
            "transfer_mean": 0.8,
        },
        draw=lambda pick: {
            "attempt_rate": pick.decimal(1, 10, 0.5),
            "probs": pick.one_of([[0.5, 0.5], [0.2, 0.8], [0.7, 0.3]]),
            "stages": [1, pick.whole(1, 3)],
            "stage_rates": [pick.whole(8, 20), pick.whole(3, 7)],
            "transfer_mean": pick.decimal(0.5, 1, 0.1),
        },
        examples={
            2: {
                "an Erlang-2 first stage": {
                    "attempt_rate": 2,
                    "probs": [1],
                    "stages": [2],
                    "stage_rates": [6],
                    "transfer_mean": 0.5,
                },
                "an exponential first stage": {
                    "attempt_rate": 2,
                    "probs": [1],
                    "stages": [1],
                    "stage_rates": [6],
                    "transfer_mean": 0.5,
                },
                "two unequal branches": {
                    "attempt_rate": 2,
                    "probs": [0.25, 0.75],
                    "stages": [1, 2],
                    "stage_rates": [8, 2],
                    "transfer_mean": 0.5,
                },
                "rates that are not whole": {
                    "attempt_rate": 40,
                    "probs": [0.25, 0.75],
                    "stages": [3, 1],
                    "stage_rates": [10.5, 1.5],
                    "transfer_mean": 0.8,
                },
            }
        },
        slips={words: partial(_successes, slip) for slip, words in _SUCCESSES_SLIPS.items()},
    ),
    Task(
        "23/case",
        partial(_setting, ""),
        returns="three numbers: the setting, the load, and the mean delay in milliseconds",
        outputs=("the setting", "the load", "the mean delay"),
        story=(
            "A warehouse has {scanners} hand scanners on one radio channel. Each makes {scans} "
            "scans a minute, at random moments and whatever became of its earlier ones, and "
            "every scan sends a packet of {packet_bytes} bytes. A packet that finds the channel "
            "free first claims it, which takes an exponential time of mean {sensing_ms} ms; any "
            "other attempt in that time ruins both and frees the channel. Once the claim is "
            "through, the packet is sent undisturbed, at a steady {kbits} thousand bits a second."
            "\n\nEach packet that is ruined or finds the channel taken tries again after an "
            "exponential pause of its own. Settings 1 to 4 make the mean pause {pauses_ms[0]}, "
            "{pauses_ms[1]}, {pauses_ms[2]} or {pauses_ms[3]} ms, and longer pauses spare the "
            "batteries. The pickers were promised a mean delay of at most {promise_ms} ms from a "
            "scan until its packet has been sent in full. Which is the highest setting that "
            "keeps the promise, if any does?"
        ),
        worked=_WAREHOUSE,
        draw=_draw_warehouse,
        examples={
            2: {
                "a load of one half": _WAREHOUSE
                | {"scanners": 50, "sensing_ms": 10, "packet_bytes": 160, "promise_ms": 300},
                "a promise that no setting keeps": _WAREHOUSE | {"promise_ms": 150},
                "a promise that only the shortest pause keeps": _WAREHOUSE | {"promise_ms": 200},
                "a promise that every setting keeps": _WAREHOUSE | {"promise_ms": 400},
            }
        },
        slips={words: partial(_setting, slip) for slip, words in _SETTING_SLIPS.items()},
        allows_solvers=True,
        edition=2,
    ),
]
