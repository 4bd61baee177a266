"""Lab 16: the multi-server queue."""

from collections.abc import Callable
from typing import Any

import numpy as np

from labkit.arguments import Array
from labkit.distributions import Exponential
from labkit.queues.queue import Queue
from labkit.workbook import timetables
from labkit.workbook.task import Output, Task
from labkit.workbook.tasks.lab14 import LOSS_SLIPS, loss_probability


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
    ),
]
