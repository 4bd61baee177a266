"""Lab 16: the multi-server queue."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from labkit.arguments import Array
from labkit.distributions import Exponential
from labkit.queues.queue import Queue
from labkit.workbook.task import Output, Task
from labkit.workbook.tasks.shared import timetables
from labkit.workbook.tasks.shared.erlang_loss import LOSS_SLIPS, loss_probability
from labkit.workbook.variants import Givens, Picker


def _waits(arrivals: Array, services: Array, servers: int) -> Array:
    """A service can start once all but m − 1 of the earlier customers have left."""
    starts = arrivals.astype(float)
    for i in range(servers, len(arrivals)):
        starts[i] = max(arrivals[i], np.sort((starts + services)[:i])[-servers])
    return starts - arrivals


def _by_windows(
    window: Callable[[Array, int], Any] = lambda free, i: free.argmin(),
    wait: Callable[[Array, int, float], float] = lambda free, j, t: max(0, free[j] - t),
    until: Callable[..., float] = lambda free, t, w, x: t + w + x,
) -> Callable[..., Any]:
    """Return an answer that picks a window, finds the wait and books the window by these rules."""

    def answer(arrivals: Array, services: Array, servers: int) -> list[float]:
        free, waits = np.zeros(servers), []
        for i, (t, x) in enumerate(zip(arrivals, services, strict=True)):
            j = window(free, i)
            waits.append(wait(free, j, t))
            free[j] = until(free[j], t, waits[-1], x)
        return waits

    return answer


def _exact(arrival_rate: float, service_rate: float, servers: int) -> list[float]:
    s = Queue(Exponential(rate=arrival_rate), Exponential(rate=service_rate), servers).solve()
    return [s.wait_probability, s.mean_in_queue, s.mean_wait, s.mean_sojourn]


def _by_formulas(
    loss: Callable[[float, int], float] = loss_probability,
    delay: Callable[..., float] = lambda b, rho, m: b / (1 - rho * (1 - b)),
    wait: Callable[..., float] = lambda p, lam, mu, m: p / (m * mu - lam),
    queue: Callable[..., float] = lambda w, lam, mu: lam * w,
    service: Callable[..., float] = lambda lam, mu, m: 1 / mu,
) -> Callable[..., Any]:
    """Return an answer that goes through B, (2) and (3) by these steps."""

    def answer(arrival_rate: float, service_rate: float, servers: int) -> list[float]:
        lam, mu, m = arrival_rate, service_rate, servers
        p = delay(loss(lam / mu, m), lam / (m * mu), m)
        w = wait(p, lam, mu, m)
        return [p, queue(w, lam, mu), w, w + service(lam, mu, m)]

    return answer


_UNTIL = "It is taken until the arrival plus the wait plus the service."


def _long_run(
    arrival_rate: float, service_rate: float, servers: int, cycles: int, rng: Any, slip: str = ""
) -> tuple[float, float, float]:
    """Return the share who wait, the half-width that a run of this length tends to, and W."""
    if slip == "one fast":
        service_rate, servers = servers * service_rate, 1
    k = np.arange(200)
    law = np.append(1, (arrival_rate / service_rate / np.minimum(k[1:], servers)).cumprod())
    law /= law.sum()
    share = law[servers:].sum()
    excess = (k >= servers) - share
    # How many more will have to wait if state k gains a customer: Poisson's equation.
    added = (law * excess)[:0:-1].cumsum()[::-1] / law[:-1]
    variance = law[:-1] @ ((added + excess[:-1]) ** 2 + added**2)
    variance = share * (1 - share) if slip == "independent" else variance
    half = 1.96 * (variance * law[0] / cycles) ** 0.5 * (2 if slip == "whole width" else 1)
    wait = (1 if slip == "waiters" else share) / (servers * service_rate - arrival_rate)
    return share, half, wait + (slip == "sojourn") / service_rate


def _mean_of_shares(
    arrival_rate: float, service_rate: float, servers: int, cycles: int, rng: Any
) -> tuple[float, float, float]:
    """Average the cycles' own shares. That has no simple formula, so walk all cycles at once."""
    draws = np.random.default_rng(0)
    present, served, delayed = np.ones(cycles), np.ones(cycles), np.zeros(cycles)
    while (running := present > 0).any():
        total = arrival_rate + service_rate * np.minimum(present, servers)
        comes = running & (total * draws.random(cycles) < arrival_rate)
        delayed += comes & (present >= servers)
        served += comes
        present += 2 * comes - running
    share = (delayed / served).mean()
    half = 1.96 * (delayed - share * served).std() / served.mean() / cycles**0.5
    return share, half, _long_run(arrival_rate, service_rate, servers, cycles, rng)[2]


def _office(pick: Picker) -> Givens:
    servers, rate = pick.whole(2, 3), pick.whole(10, 30)
    return {
        "arrival_rate": pick.whole(45 * servers * rate // 100, servers * rate // 2),
        "service_rate": rate,
        "servers": servers,
        "cycles": 25_000,
        "rng": pick.whole(1, 9999),
    }


def _merger(
    calls: Array, agents: Array, talk: float, lookup: float, slip: str = ""
) -> tuple[int, float, float]:
    def minutes(hourly: float, length: float, staff: int) -> float:
        if slip == "one fast":
            return 1 / (staff / length - hourly / 60)
        return float(_by_formulas()(hourly / 60, 1 / length, staff)[2 if slip == "waits" else 3])

    towns = [minutes(c, talk, m) for c, m in zip(calls, agents, strict=True)]
    apart = float(np.average(towns, weights=None if slip == "plain mean" else calls))
    longer = talk + {"no lookup": 0, "added after": 0}.get(slip, lookup / 60)
    joined = minutes(sum(calls), longer, sum(agents)) + (slip == "added after") * lookup / 60
    unit = 60 if slip == "hours" else 1
    return int(joined < apart), apart / unit, joined / unit


def _towns(pick: Picker) -> Givens:
    while True:
        agents, talk = [pick.whole(2, 3), pick.whole(4, 6)], pick.decimal(3, 6, 0.5)
        calls = [round(pick.decimal(0.62, 0.82, 0.01) * 60 * m / talk) for m in agents]
        given: Givens = {"calls": calls, "agents": agents, "talk": talk}
        given["lookup"] = 5 * pick.whole(2, 10)
        if sum(calls) * (talk + given["lookup"] / 60) < 0.93 * 60 * sum(agents):
            _, apart, joined = _merger(**given)
            if abs(joined / apart - 1) > 0.03:
                return given


TASKS = [
    Task(
        "16/1a",
        _waits,
        returns="the wait of each customer",
        outputs=Output("the list of waits", "the wait of customer {n}"),
        worked=timetables.CROWDED | {"servers": 2},
        draw=timetables.customers(7, servers=(2, 3)),
        corners=[timetables.WORKED | {"servers": 1}],
        examples={
            2: {
                "two windows": {
                    "arrivals": [1, 2, 3, 4, 10, 11],
                    "services": [7, 3, 2, 6, 4, 1],
                    "servers": 2,
                },
                "windows that free together": {
                    "arrivals": [1, 2, 3, 4, 5, 6, 7, 8],
                    "services": [6, 5, 4, 3, 1, 2, 4, 1],
                    "servers": 3,
                },
            }
        },
        timeline=("customer", "arrivals", "services"),
        slips={
            "These are the sojourn times. A wait ends when the customer's own service starts.": (
                lambda **g: _waits(**g) + g["services"]
            ),
            "These are the instants at which service starts. Subtract the arrival instants.": (
                lambda **g: _waits(**g) + g["arrivals"]
            ),
            "The windows are taken in turn. Take the one that is free first.": (
                _by_windows(window=lambda free, i: i % len(free))
            ),
            "These are the waits at a single window. Take the smallest of the m times fⱼ.": (
                lambda servers, **g: _waits(servers=1, **g)
            ),
            "This is one window that works m times as fast. Keep a time fⱼ for each of the m.": (
                lambda arrivals, services, servers: _waits(arrivals, services / servers, 1)
            ),
            "The work always goes to one window's fⱼ. Update the window that frees first.": (
                _by_windows(lambda free, i: 0, lambda free, j, t: max(0, free.min() - t))
            ),
            "The `max(0, …)` of (1) is missing, so a service starts before its customer comes.": (
                _by_windows(wait=lambda free, j, t: free[j] - t)
            ),
            "A window that is free already means a wait of 0, not a negative one.": _by_windows(
                wait=lambda free, j, t: free[j] - t, until=lambda free, t, w, x: max(free, t) + x
            ),
            "The difference in (1) is reversed: the wait is the smallest fⱼ minus the arrival.": (
                _by_windows(wait=lambda free, j, t: max(0, t - free[j]))
            ),
            f"The wait is left out when a window is booked. {_UNTIL}": (
                _by_windows(until=lambda free, t, w, x: t + x)
            ),
            f"The service is added to the window's old fⱼ, even if it has stood idle. {_UNTIL}": (
                _by_windows(until=lambda free, t, w, x: free + x)
            ),
            f"The arrival instant is left out when a window is booked. {_UNTIL}": (
                _by_windows(until=lambda free, t, w, x: w + x)
            ),
            f"The wait counts twice when a window is booked. {_UNTIL}": (
                _by_windows(until=lambda free, t, w, x: t + 2 * w + x)
            ),
            f"The new time is added to the window's old fⱼ, and should replace it. {_UNTIL}": (
                _by_windows(until=lambda free, t, w, x: free + t + w + x)
            ),
            "The times fⱼ are cut to whole numbers. Keep them in an array of floats.": (
                _by_windows(until=lambda free, t, w, x: int(t + w + x))
            ),
            "`arrivals` holds the instants themselves, not the gaps. Do not add them up.": (
                lambda arrivals, **g: _waits(arrivals.cumsum(), **g)
            ),
        },
    ),
    Task(
        "16/1b",
        _exact,
        returns="the share who wait, Lq, W and T, in this order",
        outputs=("the chance of waiting", "Lq", "W", "T"),
        worked={"arrival_rate": 48, "service_rate": 15, "servers": 4},
        draw=lambda pick: {
            "servers": (servers := pick.whole(2, 9)),
            "service_rate": (rate := pick.whole(6, 30)),
            "arrival_rate": pick.whole(2 * servers * rate // 3, servers * rate - 1),
        },
        corners=[{"arrival_rate": 0.5, "service_rate": 2, "servers": 1}],
        examples={
            2: {
                "three windows": {"arrival_rate": 8, "service_rate": 4, "servers": 3},
                "a load near 1": {"arrival_rate": 269, "service_rate": 30, "servers": 9},
            }
        },
        slips={
            "W and T are swapped: the wait comes first.": (
                lambda **g: np.array(_exact(**g))[[0, 1, 3, 2]]
            ),
            "B is the loss with no line. Turn it into the chance of waiting by (2).": (
                _by_formulas(delay=lambda b, rho, m: b)
            ),
            "In (2), ρ is the load per window, λ/(mμ), and you have a = λ/μ.": (
                _by_formulas(delay=lambda b, rho, m: b / (1 - m * rho * (1 - b)))
            ),
            "The divisor in (2) is 1 − ρ(1 − B), and you have 1 − ρ.": (
                _by_formulas(delay=lambda b, rho, m: b / (1 - rho))
            ),
            "The divisor in (2) is 1 − ρ(1 − B), and you have 1 − ρB.": (
                _by_formulas(delay=lambda b, rho, m: b / (1 - rho * b))
            ),
            "The divisor in (2) is 1 − ρ(1 − B), and you have (1 − ρ)(1 − B).": (
                _by_formulas(delay=lambda b, rho, m: b / (1 - rho) / (1 - b))
            ),
            "The divisor in (2) is 1 − ρ(1 − B), and you have 1 + ρ(1 − B).": (
                _by_formulas(delay=lambda b, rho, m: b / (1 + rho * (1 - b)))
            ),
            "ρ is the chance of waiting at a single window only. For m windows use (2).": (
                _by_formulas(delay=lambda b, rho, m: rho)
            ),
            "1/(mμ − λ) is the mean wait of those who wait. Multiply by the chance of waiting.": (
                _by_formulas(wait=lambda p, lam, mu, m: 1 / (m * mu - lam))
            ),
            "All m windows move the line, so the divisor in (3) is mμ − λ, not μ − λ.": (
                _by_formulas(wait=lambda p, lam, mu, m: p / (mu - lam))
            ),
            "The divisor in (3) is mμ − λ, and you have m(μ − λ).": (
                _by_formulas(wait=lambda p, lam, mu, m: p / (m * (mu - lam)))
            ),
            "The divisor in (3) is mμ − λ, and you have mμ: newcomers keep the line long.": (
                _by_formulas(wait=lambda p, lam, mu, m: p / (m * mu))
            ),
            "You divide by m − a, which gives the wait in mean services. Divide by mμ − λ.": (
                _by_formulas(wait=lambda p, lam, mu, m: p / (m - lam / mu))
            ),
            "The divisor in (3) is mμ − λ, and you have μ(1 − ρ), which lacks the factor m.": (
                _by_formulas(wait=lambda p, lam, mu, m: p / (mu - lam / m))
            ),
            "This is the wait with a line at each window. For the shared line use (2) and (3).": (
                _by_formulas(wait=lambda p, lam, mu, m: lam / (mu * (m * mu - lam)))
            ),
            "This is L = λT, which counts those in service too. Lq is λW.": (
                _by_formulas(queue=lambda w, lam, mu: lam * (w + 1 / mu))
            ),
            "Little's law takes the arrival rate: Lq is λW, not μW.": (
                _by_formulas(queue=lambda w, lam, mu: mu * w)
            ),
            "Little's law takes the arrival rate: Lq is λW, not aW.": (
                _by_formulas(queue=lambda w, lam, mu: lam / mu * w)
            ),
            "Little's law multiplies: Lq is λW, not W/λ.": (
                _by_formulas(queue=lambda w, lam, mu: w / lam)
            ),
            "One clerk serves a customer, so T adds 1/μ to the wait, not 1/(mμ).": (
                _by_formulas(service=lambda lam, mu, m: 1 / (m * mu))
            ),
            "μ is a rate. T adds the mean service time, 1/μ, to the wait.": (
                _by_formulas(service=lambda lam, mu, m: mu)
            ),
            "T adds the mean service 1/μ to the wait, not the mean gap 1/λ.": (
                _by_formulas(service=lambda lam, mu, m: 1 / lam)
            ),
            **{words: _by_formulas(loss) for words, loss in LOSS_SLIPS.items()},
        },
        core=False,
    ),
    Task(
        "16/1c",
        _long_run,
        returns="the share who wait, the half-width of its 95% interval, and W",
        outputs=("the share who wait", "the half-width", "W"),
        worked={"arrival_rate": 22, "service_rate": 15, "servers": 3, "cycles": 25_000, "rng": 1},
        draw=_office,
        examples={
            2: {
                "two windows": {
                    "arrival_rate": 0.4,
                    "service_rate": 0.5,
                    "servers": 2,
                    "cycles": 25_000,
                    "rng": 2,
                }
            }
        },
        slips={
            words: partial(_long_run, slip=slip)
            for slip, words in {
                "sojourn": "This is the mean sojourn. A wait ends when the service starts.",
                "waiters": "W is averaged over those who wait. Count the waits of 0 too.",
                "one fast": "This is one window that works m times as fast. "
                "Let m services run at once, each with the mean 1/μ.",
                "independent": "The interval is too narrow, as when single customers are taken "
                "for independent. Build it from the sums of whole cycles, with the factor 1.96.",
                "whole width": "This is the whole width of the interval. Return half of it.",
            }.items()
        }
        | {
            "The cycles' own shares are averaged, so a long cycle counts no more than a short one. "
            "Divide all who waited by all who were served.": _mean_of_shares
        },
        tolerance=0.25,
        edition=2,
    ),
    Task(
        "16/case",
        _merger,
        returns="1 if the claim holds or else 0, then a call's minutes now and after the merger",
        outputs=("the decision", "the time now", "the time after the merger"),
        story=(
            "A water company answers its telephones in two towns. One gets {calls[0]} calls an "
            "hour and has {agents[0]} agents; the other gets {calls[1]} and has {agents[1]}. Calls "
            "come at random, and callers hold until an agent of their own town is free. A "
            "conversation takes {talk:g} minutes on average, and how long it has lasted says "
            "nothing about how long it will go on. The director wants one number and one line for "
            "all the agents. They would have to look up streets that they do not know, so "
            "conversations, as unpredictable as before, would take {lookup} seconds more on "
            'average. "Even so," she claims, "the average caller will be off the phone sooner." '
            "Is she right?"
        ),
        worked={"calls": [22, 57], "agents": [2, 5], "talk": 4.0, "lookup": 35},
        draw=_towns,
        examples={
            2: {
                "round figures": {"calls": [30, 40], "agents": [2, 2], "talk": 2.0, "lookup": 30},
                "no look-up": {"calls": [15, 15], "agents": [1, 1], "talk": 2.0, "lookup": 0},
            }
        },
        slips={
            words: partial(_merger, slip=slip)
            for slip, words in {
                "no lookup": "The look-up is left out. "
                "After the merger every conversation is longer.",
                "added after": "The look-up is only added to the caller's time. "
                "It keeps the agent busy too, so put it into the mean service before you solve.",
                "plain mean": "The two towns count equally. Weight each town's time by its calls.",
                "waits": "These are the waits. A caller is on the phone for the conversation too.",
                "one fast": "The agents are taken for one fast server. Each talks to one caller.",
                "hours": "These times are in hours. Return minutes.",
            }.items()
        },
        allows_solvers=True,
        edition=2,
    ),
]
