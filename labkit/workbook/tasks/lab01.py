"""Lab 01: simple Markov queues. Outside 1b and the case, the unit of time is a mean service."""

import math
from bisect import bisect
from collections.abc import Callable
from functools import lru_cache
from itertools import product
from types import SimpleNamespace
from typing import Any

import numpy as np
from scipy.special import gammaincc

from labkit.arguments import Array
from labkit.distributions import Exponential
from labkit.queues.queue import Queue
from labkit.queues.solvers.solution import QueueSolution
from labkit.workbook.task import Output, Task
from labkit.workbook.variants import Givens, Picker


@lru_cache(maxsize=10_000)  # a class asks for the same designs again and again
def _solve(rate: float, servers: int, places: float, sources: int | None = None) -> QueueSolution:
    return Queue(Exponential(rate=rate), Exponential(rate=1), servers, places, sources).solve()


def _states(load: float, servers: int, places: int) -> Array:
    return _solve(load * servers, servers, places).pmf(np.arange(servers + places + 1))


def _characteristics(
    arrival_rate: float, service_rate: float, servers: int, places: int
) -> list[float]:
    queue = Queue(Exponential(rate=arrival_rate), Exponential(rate=service_rate), servers, places)
    s = queue.solve()
    return [s.mean_in_system, s.mean_in_queue, s.wait_probability, s.mean_wait, s.mean_sojourn]


def _least_places(load: float, servers: int, tolerance: float) -> int:
    unlimited = _solve(load * servers, servers, math.inf)

    def gaps(places: int) -> list[float]:
        limited, k = _solve(load * servers, servers, places), np.arange(servers + places + 1)
        return [
            np.abs(limited.pmf(k) - unlimited.pmf(k)).sum(),
            limited.loss_probability,
            abs(limited.mean_wait - unlimited.mean_wait),
            abs(limited.mean_in_queue - unlimited.mean_in_queue),
        ]

    # Every gap shrinks as the room grows.
    return bisect(range(1024), False, key=lambda n: max(gaps(n)) <= tolerance)


def _little_gaps(load: float, servers: int, places: int, sources: int | None) -> list[float]:
    offered = load * servers
    s = _solve(offered / (sources or 1), servers, places, sources)
    return [s.mean_in_system - offered * s.mean_sojourn, s.mean_in_queue - offered * s.mean_wait]


def _station(pick: Picker) -> Givens:
    return {
        "load": pick.decimal(0.5, 1.5, 0.02),
        "servers": pick.whole(1, 6),
        "places": pick.whole(1, 8),
    }


def _rates(pick: Picker) -> Givens:
    servers, service_rate = pick.whole(2, 6), pick.whole(4, 20)
    capacity = servers * service_rate
    return {
        "arrival_rate": pick.whole(2 * capacity // 3, 4 * capacity // 3),
        "service_rate": service_rate,
        "servers": servers,
        "places": pick.whole(2, 8),
    }


def _upkeep(pick: Picker) -> Givens:
    return {
        "server_cost": pick.decimal(0.2, 0.5, 0.05),
        "place_cost": pick.decimal(0.01, 0.04, 0.01),
    }


Step = Callable[[Any], Any]

# Equations (1)–(7), a step at a time. The first axis counts customers, and the others may run over
# designs or populations. A slip replaces one step, or a few.
_STEPS: dict[str, Step] = {
    "top": lambda s: s.m + s.n,
    "k": lambda s: np.arange(np.max(s.top) + 1).reshape(-1, *[1] * np.ndim(s.top + s.sources)),
    "a": lambda s: s.rate / s.mu,
    "idle": lambda s: 1 - s.k / s.sources,
    "ratios": lambda s: s.a * s.idle[:-1] / np.minimum(s.k[1:], s.m),
    "weights": lambda s: np.insert(s.ratios.cumprod(axis=0), 0, 1, axis=0) * (s.k <= s.top),
    "p": lambda s: s.weights / s.weights.sum(axis=0),
    "q": lambda s: s.idle * s.p / (s.idle * s.p).sum(axis=0),
    "loss": lambda s: (s.q * (s.k == s.top)).sum(axis=0),
    "waiting": lambda s: s.q * ((s.m <= s.k) & (s.k < s.top)),
    "L": lambda s: (s.k * s.p).sum(axis=0),
    "Lq": lambda s: (np.maximum(s.k - s.m, 0) * s.p).sum(axis=0),
    "p_wait": lambda s: s.waiting.sum(axis=0),
    "departures": lambda s: s.k - s.m + 1,
    "pace": lambda s: s.m * s.mu,
    "W": lambda s: (s.waiting * s.departures).sum(axis=0) / s.pace / (1 - s.loss),
    "T": lambda s: s.W + 1 / s.mu,
    "offered": lambda s: s.rate,
    "gaps": lambda s: [s.L - s.offered * s.T, s.Lq - s.offered * s.W],
    "overdue": lambda s: gammaincc(np.maximum(s.departures, 1e-300), s.pace * s.deadline),
    "late": lambda s: (s.waiting * s.overdue).sum(axis=0),
    "lost": lambda s: s.rate * s.loss,
    "delay": lambda s: s.waiting_cost * s.Lq + s.rate * s.fine * s.late,
    "upkeep": lambda s: s.server_cost * s.m + s.place_cost * s.n,
    "R": lambda s: s.lost + s.delay + s.upkeep,
    "best": lambda s: (s.m[s.R.argmin()], s.n[s.R.argmin()]),
}


class _Model(SimpleNamespace):
    """Givens, and `steps` by which any other attribute is worked out when it is first read."""

    mu, sources, waiting_cost, fine, deadline = 1, math.inf, 0, 0, 0

    def __getattr__(self, name: str) -> Any:
        setattr(self, name, (_STEPS | self.steps)[name](self))
        return getattr(self, name)


def _model(load: float, servers: int, places: Any, steps: dict[str, Step], **more: Any) -> _Model:
    return _Model(rate=load * servers, m=servers, n=places, steps=steps, **more)


def _law(**steps: Step) -> Callable[..., Any]:
    return lambda **g: _model(steps=steps, **g).p


def _five(**steps: Step) -> Callable[..., Any]:
    def answer(arrival_rate: float, service_rate: float, servers: int, places: int) -> list[float]:
        s = _Model(rate=arrival_rate, mu=service_rate, m=servers, n=places, steps=steps)
        return [s.L, s.Lq, s.p_wait, s.W, s.T]

    return answer


def _gaps(**steps: Step) -> Callable[..., Any]:
    return lambda sources, **g: _model(sources=sources or math.inf, steps=steps, **g).gaps


def _design(
    servers: range = range(1, 13), places: range = range(16), **steps: Step
) -> Callable[..., Any]:
    """Return an answer to task 5 or 6. Of equal designs it takes the first."""
    m, n = np.transpose(list(product(servers, places)))
    return lambda traffic, **costs: _Model(rate=traffic, m=m, n=n, steps=steps, **costs).best


def _population(
    distance: Callable[[Array], Array] = lambda gaps: gaps.sum(axis=0),
    first: Callable[[int], int] = lambda positions: positions,
    **steps: Step,
) -> Callable[..., Any]:
    """Return an answer to task 2. The search begins at `first` of m + n."""

    def answer(load: float, servers: int, places: int, tolerance: float) -> float:
        endless = _model(load, servers, places, steps).p[:, None]
        for block in range(20):
            sources = first(servers + places) + 500 * block + np.arange(500)
            law = _model(load, servers, places, steps, sources=sources).p
            if (close := distance(np.abs(law - endless)) <= tolerance).any():
                return int(sources[close.argmax()])
        return math.nan

    return answer


_least_sources = _population()


def _room(gap: Step) -> Callable[..., Any]:
    """Return an answer to task 3 that tests this one number, made from the four gaps."""

    def answer(load: float, servers: int, tolerance: float) -> int:
        s = _model(load, servers, np.arange(240), {})
        s.tail = s.loss * load / (1 - load + s.loss * load)  # the first of the four
        s.unscaled = load * s.p[servers] / (1 - load) ** 2
        queue = s.unscaled * (1 - s.tail)
        s.in_wait, s.in_queue, s.in_system = queue / s.rate - s.W, queue - s.Lq, queue + s.a - s.L
        return int(s.n[gap(s) <= tolerance][0])

    return answer


def _worst(*gaps: Array) -> Array:
    return np.max(gaps, axis=0)


Slips = dict[str, dict[str, Any]]  # a slip's words, and the steps that it replaces


def _made(answer: Callable[..., Any], slips: Slips) -> dict[str, Callable[..., Any]]:
    return {words: answer(**steps) for words, steps in slips.items()}


_PER_SERVER: Slips = {
    "The load is per server: the arrival rate is `load * servers`.": {"a": lambda s: s.rate / s.m}
}
_WEIGHTS: Slips = {
    "The departure rate grows past m. Only m servers can be busy, so it is min(k, m)μ.": {
        "ratios": lambda s: s.a * s.idle[:-1] / s.k[1:]
    },
    "Each weight is ρ times the last, as if all m servers were always busy. Use min(k, m)μ.": {
        "ratios": lambda s: s.a * s.idle[:-1] / s.m
    },
    "The states stop one short. The full system, k = m + n, is a state too.": {
        "top": lambda s: s.m + s.n - 1
    },
}
_WAITS: Slips = {
    "Lost customers are counted as waiting 0. Divide by 1 − p_loss, as (4) does.": {
        "W": lambda s: (s.waiting * s.departures).sum() / s.pace
    },
    "An arrival that finds the system full is lost and does not wait. Stop at k = m + n − 1.": {
        "waiting": lambda s: s.q * (s.k >= s.m)
    },
    "A customer who finds k others needs k − m + 1 departures, not k − m.": {
        "departures": lambda s: s.k - s.m
    },
    "While a customer waits, all m servers work: departures come at rate mμ, not μ.": {
        "pace": lambda s: s.mu
    },
    "An arrival that finds exactly m others waits too. Start the sum at k = m.": {
        "waiting": lambda s: s.q * ((s.m < s.k) & (s.k < s.top))
    },
}
_MEANS: Slips = {
    "T adds 1/(mμ) to W. A customer has one server, so a service takes 1/μ.": {
        "T": lambda s: s.W + 1 / s.pace
    },
    "W stands in the place of T. The sojourn includes the service: add 1/μ.": {"T": lambda s: s.W},
    "Lq sums k − m over all the states. Below m the queue is 0, not negative.": {
        "Lq": lambda s: s.L - s.m
    },
    "Lq counts those in service too. With k customers, k − m of them wait.": {
        "Lq": lambda s: s.k * (s.k > s.m) @ s.p
    },
    "The sum for Lq lacks the full state. Unlike (3) and (4), it runs up to k = m + n.": {
        "Lq": lambda s: np.maximum(s.k - s.m, 0)[:-1] @ s.p[:-1]
    },
    "Lq is not L − a when customers are lost: fewer than a servers are busy. Use (2).": {
        "Lq": lambda s: s.L - s.a
    },
}
_SEARCH: Slips = {
    "The load is `traffic / m`. You keep it at `traffic`, so arrivals grow with the servers.": {
        "a": lambda s: s.rate * s.m
    },
    "Customers are lost at the rate a·p_loss. The first term of R lacks the factor a.": {
        "lost": lambda s: s.loss
    },
    "R lacks its first term, a·p_loss, so turning customers away costs nothing.": {
        "lost": lambda s: 0
    },
    "The cost l₃ is paid for the n waiting places alone, not for all m + n positions.": {
        "upkeep": lambda s: s.server_cost * s.m + s.place_cost * s.top
    },
    "This is the design of greatest R. R is a loss, so take the least.": {
        "R": lambda s: -s.lost - s.delay - s.upkeep
    },
    "This is the least R itself. Return the pair (m, n) at which it is reached.": {
        "best": lambda s: s.R.min()
    },
    "The first number is a row's index, which starts at 0. Return m itself.": {
        "best": lambda s: np.subtract(_STEPS["best"](s), [1, 0])
    },
    "Designs with m ≤ a are passed over. A finite room is stable at any load, so try them too.": {
        "lost": lambda s: np.where(s.m > s.rate, s.rate * s.loss, np.inf)
    },
    "The search leaves out n = 0. A design may have no waiting places.": {"places": range(1, 16)},
    "The search stops at n = 14. `range` leaves out its end, so n = 15 needs 16.": {
        "places": range(15)
    },
    "The search stops at m = 11. `range` leaves out its end, so m = 12 needs 13.": {
        "servers": range(1, 12)
    },
    "The search stops at m = 11 and n = 14. `range` leaves out its end.": {
        "servers": range(1, 12),
        "places": range(15),
    },
}

_LAW: Slips = {
    "These are the weights. Divide them by their sum.": {"p": lambda s: s.weights},
    "`places` counts the waiting places alone. The states run up to `servers + places`.": {
        "top": lambda s: s.n
    },
    "There is a state too many. The last one is k = m + n.": {"top": lambda s: s.m + s.n + 1},
    "The step from k − 1 to k divides by min(k, m). You use the servers of state k + 1.": {
        "ratios": lambda s: s.a / np.minimum(s.k[1:] + 1, s.m)
    },
    "The number of busy servers is min(k, m), not max(k, m).": {
        "ratios": lambda s: s.a / np.maximum(s.k[1:], s.m)
    },
    "The ratio is upside down. By (1), the next weight is the last times λ over min(k, m)μ.": {
        "ratios": lambda s: np.minimum(s.k[1:], s.m) / s.a
    },
    "Each weight is just the ratio of the rates. Multiply it by the weight before.": {
        "weights": lambda s: np.append(1, s.ratios)
    },
    "Past k = m the weights grow by the factor a. With m servers at work it is ρ = a/m.": {
        "ratios": lambda s: s.a / np.where(s.k > s.m, 1, s.k)[1:]
    },
}
_FIVE: Slips = {
    "λ/μ is the traffic a, and part a takes the load per server, λ/(mμ).": {
        "a": lambda s: s.rate / s.mu * s.m
    },
    "The probabilities are those of μ = 1. Here the load is λ/(mμ).": {"a": lambda s: s.rate},
    "The times are in mean services. Here μ is not 1: keep it in both parts of (4).": {
        "pace": lambda s: s.m,
        "T": lambda s: s.W + 1,
    },
    "Departures come at rate m in your W. Here μ is not 1, so the rate is mμ.": {
        "pace": lambda s: s.m
    },
    "T adds 1 to W. Here a service takes 1/μ.": {"T": lambda s: s.W + 1},
    "T adds the rate μ to W. A service takes the time 1/μ.": {"T": lambda s: s.W + s.mu},
    "Little's law with λ counts the lost customers. Take the means over accepted ones, by (4).": {
        "W": lambda s: s.Lq / s.rate,
        "T": lambda s: s.L / s.rate,
    },
    "p_wait is a share of all arrivals. Only W is divided by 1 − p_loss.": {
        "p_wait": lambda s: s.waiting.sum() / (1 - s.loss)
    },
    "The third number is p_loss. Sum the states in which an arrival waits, by (3).": {
        "p_wait": lambda s: s.loss
    },
    "p_wait sums the states with a queue, k > m. An arrival waits in k = m, …, m + n − 1.": {
        "p_wait": lambda s: s.p[s.m + 1 :].sum()
    },
}
_POPULATION: Slips = {
    "You test the largest difference. The task adds up the differences of all the states.": {
        "distance": lambda gaps: gaps.max(axis=0)
    },
    "You test half the sum of the differences. The task has no factor 1/2.": {
        "distance": lambda gaps: gaps.sum(axis=0) / 2
    },
    "You test the mean of the differences. The task takes their sum.": {
        "distance": lambda gaps: gaps.mean(axis=0)
    },
    "You test the root of the sum of squares. The task sums the absolute differences.": {
        "distance": lambda gaps: np.linalg.norm(gaps, axis=0)
    },
    "The sum lacks the full state, k = m + n.": {"distance": lambda gaps: gaps[:-1].sum(axis=0)},
    "You compare the full state alone. Sum over all the states.": {"distance": lambda x: x[-1]},
    "Your first N always passes. Signed differences sum to 0: take `abs` of each, and go on "
    "while the sum exceeds ε.": {"distance": lambda gaps: 0 * gaps[0]},
    "The search starts too low. The task asks for N ≥ m + n.": {"first": lambda _: 1},
    "The search skips N = m + n, which may pass already.": {"first": lambda top: top + 1},
    "The step from k − 1 to k has N − k + 1 idle sources. Yours has N − k, which gives what "
    "arrivals see, q_k, in place of π_k.": {
        "p": lambda s: s.idle * s.weights / (s.idle * s.weights).sum(axis=0)
    },
}
_ROOMS: dict[str, Step] = {
    "This n meets the first condition, but all four must hold.": lambda s: s.tail,
    "This n makes p_loss small, but all four conditions must hold.": lambda s: s.loss,
    "The gaps in W and Lq are not tested. If they are in your code, they lack `abs`: "
    "the limited room has the smaller means.": lambda s: _worst(s.tail, s.loss),
    "You stop when one condition holds. Go on until the largest of the four is at most ε.": (
        lambda s: -_worst(-s.tail, -s.loss, -s.in_wait, -s.in_queue)
    ),
    "The gap in Lq is not tested, or not by its absolute value.": (
        lambda s: _worst(s.tail, s.loss, s.in_wait)
    ),
    "The gap in W is not tested, or not by its absolute value. It decides when λ < 1.": (
        lambda s: _worst(s.loss, s.in_queue)
    ),
    "p_loss is not tested. It can decide at a light load.": lambda s: _worst(s.in_wait, s.in_queue),
    "Only the gap in Lq decides here, but all four conditions must hold.": lambda s: s.in_queue,
    "Only the gap in W decides here, but all four conditions must hold.": lambda s: s.in_wait,
    "Your W counts lost customers, as Lq/λ does. Divide by 1 − p_loss, as (4) does.": (
        lambda s: _worst(s.loss, s.in_queue / s.rate, s.in_queue)
    ),
    "Your Lq∞ has the π_m of the limited room. Divide by the sum with the missing states.": (
        lambda s: _worst(s.loss, s.unscaled / s.rate - s.W, s.unscaled - s.Lq)
    ),
    "You compare L. The fourth condition is on the queue, Lq.": (
        lambda s: _worst(s.loss, s.in_wait, s.in_system)
    ),
}
_GAPS: Slips = {
    "Both gaps vanish if λ is the throughput, or if W and T come from Little's law. "
    "Use the offered rate ρm, and equation (4).": {"gaps": lambda s: [0, 0]},
    "With sources, arrivals do not see π_k: equation (4) needs q_k.": {"q": lambda s: s.p},
    "With sources, p_loss in (4) is the last q_k, not the last π_k.": {"loss": lambda s: s.p[-1]},
    "The q_k do not sum to 1. Divide (N − k)π_k by its sum, not by N.": {
        "q": lambda s: s.idle * s.p
    },
    "The q_k do not sum to 1. Divide (N − k)π_k by its sum.": {
        "q": lambda s: s.p * (s.sources - s.k if s.sources < math.inf else 1)
    },
    "An arrival in state k comes from one of N − k idle sources, not N − k + 1.": {
        "q": lambda s: (x := (s.idle + 1 / s.sources) * s.p) / x.sum()
    },
    "The step from k − 1 to k has N − k + 1 idle sources, not N − k.": {
        "ratios": lambda s: s.a * s.idle[1:] / np.minimum(s.k[1:], s.m)
    },
    "L and Lq are averages over time, so they take π_k. Only (4) takes q_k.": {
        "L": lambda s: s.k @ s.q,
        "Lq": lambda s: np.maximum(s.k - s.m, 0) @ s.q,
    },
    "The N sources share the rate λ, so each calls at λ/N, not at λ.": {
        "a": lambda s: s.rate * (s.sources if s.sources < math.inf else 1)
    },
    "`sources` is ignored. With N sources, the arrival rate in state k is (N − k)λ/N.": {
        "idle": lambda s: 1 + 0 * s.k
    },
    "The gaps have `load` for λ. The offered rate is `load * servers`.": {
        "offered": lambda s: s.rate / s.m
    },
    "The gaps have λ(1 − p_loss) for λ. Put in the offered rate, ρm.": {
        "offered": lambda s: s.rate * (1 - s.loss)
    },
    "The gaps have the mean rate of the idle sources for λ. Put in the offered rate, ρm.": {
        "offered": lambda s: s.rate * s.idle @ s.p
    },
    "The signs are reversed: subtract λT from L, and take no absolute value.": {
        "gaps": lambda s: [s.rate * s.T - s.L, s.rate * s.W - s.Lq]
    },
}
_WAITING_COST: Slips = {
    "You charge l₁ for L. Only those who wait cost it: use Lq.": {
        "delay": lambda s: s.waiting_cost * s.L
    },
    "You charge l₁ for the mean wait W. In (6) it multiplies the mean queue Lq.": {
        "delay": lambda s: s.waiting_cost * s.W
    },
}
_FINE: Slips = {
    "Each late customer is fined, so the fine term needs the factor a.": {
        "delay": lambda s: s.fine * s.late
    },
    "All m servers work, so the Poisson mean in (5) is `m * deadline`.": {"pace": lambda s: 1},
    "The Poisson mean in (5) counts departures, mT₀, not arrivals, aT₀.": {
        "pace": lambda s: s.rate
    },
    "The inner sum of (5) stops one short. It includes j = k − m.": {
        "departures": lambda s: s.k - s.m
    },
    "The inner sum of (5) has a term too many. It ends at j = k − m.": {
        "departures": lambda s: s.k - s.m + 2
    },
    "You take the chance of exactly k − m departures. Sum over j = 0, …, k − m.": {
        "overdue": lambda s: np.diff(_STEPS["overdue"](s), axis=0, prepend=0)
    },
    "You fine those who wait but are in time. Late means at most k − m departures by T₀.": {
        "late": lambda s: (s.waiting * (1 - s.overdue)).sum(axis=0)
    },
    "Lost customers are fined too. The outer sum of (5) stops at k = m + n − 1.": {
        "waiting": lambda s: s.q * (s.k >= s.m)
    },
    "p_late is a share of all arrivals. Do not divide it by 1 − p_loss.": {
        "delay": lambda s: s.rate * s.fine * s.late / (1 - s.loss)
    },
    "You fine everyone who waits. Only a wait beyond the deadline counts: use (5).": {
        "late": lambda s: s.p_wait
    },
}


def _shop(given: Givens, **steps: Step) -> _Model:
    """Return the tyre shop with every possible number of bays. The unit of time is an hour."""
    shop: dict[str, Step] = {
        "rate": lambda s: 60 / s.minutes_apart,
        "n": lambda s: s.spaces - s.m,
        "income": lambda s: s.margin * (s.rate - s.lost),
        "delay": lambda s: 0.6 * s.discount_cents * s.Lq,
        "profit": lambda s: s.income - s.wage * s.m - s.delay,
        "best": lambda s: s.profit.argmax(),
    }
    bays, mu = np.arange(1, given["spaces"] + 1), 60 / given["fitting_minutes"]
    return _Model(m=bays, mu=mu, steps=shop | steps, **given)


def _bays(**steps: Step) -> Callable[..., Any]:
    def answer(**given: Any) -> list[float]:
        s = _shop(given, **steps)
        return [s.m[s.best], s.profit[s.best], s.loss[s.best]]

    return answer


def _draw_shop(pick: Picker) -> Givens:
    while True:
        given = {
            "minutes_apart": pick.whole(7, 15),
            "fitting_minutes": pick.whole(20, 45),
            "spaces": pick.whole(7, 10),
            "margin": pick.whole(30, 55),
            "wage": pick.whole(24, 40),
            "discount_cents": 5 * pick.whole(2, 8),
        }
        second, best = np.sort(_shop(given).profit)[-2:]
        if best > 20 and second < 0.97 * best:
            return given


_SHOP: Slips = {
    "You take the fewest bays that keep up on average. Compare the profits of all numbers.": {
        "best": lambda s: int(s.a)
    },
    "Every driver pays in your profit. Those who find the yard full bring nothing.": {
        "income": lambda s: s.margin * s.rate
    },
    "Your yard keeps all its spaces for waiting. Each bay takes one of them.": {
        "n": lambda s: s.spaces + 0 * s.m
    },
    "The discount runs during the fitting too. It is for waiting only: use Lq, not L.": {
        "delay": lambda s: 0.6 * s.discount_cents * s.L
    },
    "The discount is in cents a minute. An hour of waiting costs 60/100 of that in euros.": {
        "delay": lambda s: s.discount_cents * s.Lq
    },
    "The discount is in cents, and the rest in euros. Divide it by 100.": {
        "delay": lambda s: 60 * s.discount_cents * s.Lq
    },
    "The discount is paid for a minute, and the rest for an hour. Multiply it by 60.": {
        "delay": lambda s: s.discount_cents / 100 * s.Lq
    },
}


def _cases(names: str, cases: dict[str, tuple[Any, ...]]) -> dict[int, dict[str, Givens]]:
    rows = cases.items()
    return {2: {words: dict(zip(names.split(), row, strict=True)) for words, row in rows}}


TASKS = [
    Task(
        "01/1a",
        _states,
        returns="the probabilities of 0 … m + n customers",
        outputs=Output("the law π", "π_{0}"),
        worked={"load": 0.75, "servers": 2, "places": 2},
        draw=_station,
        corners=[
            {"load": 1.0, "servers": 2, "places": 3},
            {"load": 0.8, "servers": 4, "places": 0},
        ],
        examples=_cases(
            "load servers places", {"an overload": (2, 2, 2), "a single server": (0.5, 1, 5)}
        ),
        slips=_made(_law, _PER_SERVER | _WEIGHTS | _LAW),
    ),
    Task(
        "01/1b",
        _characteristics,
        returns="L, Lq, the share who wait, W and T, in this order",
        outputs=("L", "Lq", "p_wait", "W", "T"),
        worked={"arrival_rate": 24, "service_rate": 10, "servers": 3, "places": 5},
        draw=_rates,
        corners=[
            {"arrival_rate": 4, "service_rate": 2, "servers": 2, "places": 3},
            {"arrival_rate": 3, "service_rate": 0.5, "servers": 5, "places": 0},
        ],
        examples=_cases(
            "arrival_rate service_rate servers places",
            {"M|M|2|2": (8, 2, 2, 2), "a single server at a light load": (0.6, 3, 1, 4)},
        ),
        slips=_made(_five, _WAITS | _MEANS | _FIVE | _PER_SERVER | _WEIGHTS),
    ),
    Task(
        "01/2",
        _least_sources,
        returns="one whole number, the least N",
        outputs="the least N",
        core=False,
        worked={"load": 0.75, "servers": 2, "places": 3, "tolerance": 0.01},
        draw=lambda pick: _station(pick) | {"tolerance": pick.one_of([0.02, 0.03, 0.04, 0.05])},
        corners=[{"load": 0.2, "servers": 1, "places": 2, "tolerance": 0.3}],
        examples=_cases(
            "load servers places tolerance",
            {
                "a small system": (0.75, 2, 1, 0.1),
                "no waiting places": (2.5, 2, 0, 0.01),
                "a case where N = m + n passes": (0.1, 2, 3, 0.05),
                "a population of over a thousand": (1.1, 4, 6, 0.01),
                "the largest system": (1.1, 6, 8, 0.02),
            },
        ),
        slips={
            "This is the last N that fails; return the first that passes.": (
                lambda **g: _least_sources(**g) - 1
            ),
            "One too many: the N before this one passes too.": lambda **g: _least_sources(**g) + 1,
            **_made(_population, _PER_SERVER | _POPULATION),
        },
    ),
    Task(
        "01/3",
        _least_places,
        returns="one whole number, the least n",
        outputs="the least n",
        core=False,
        worked={"load": 0.75, "servers": 2, "tolerance": 0.01},
        draw=lambda pick: {
            "load": pick.decimal(0.51, 0.89, 0.01),
            "servers": pick.whole(1, 8),
            "tolerance": pick.one_of([0.001, 0.002, 0.005, 0.01, 0.02]),
        },
        corners=[{"load": 0.1, "servers": 6, "tolerance": 0.01}],
        examples=_cases(
            "load servers tolerance",
            {
                "a case where p_loss decides": (0.2, 2, 0.05),
                "a system that needs no room": (0.4, 2, 0.2),
                "two servers": (0.6, 2, 0.2),
                "a case where W decides": (0.25, 1, 0.05),
                "a single server": (0.5, 1, 0.1),
                "a case where Lq decides": (0.5, 4, 0.1),
                "a room of nearly 100 places": (0.89, 1, 0.001),
                "a room of nearly 200 places": (0.95, 20, 0.01),
            },
        ),
        slips={
            **{words: _room(gap) for words, gap in _ROOMS.items()},
            "The search skips n = 0, which may pass already.": lambda **g: max(
                _least_places(**g), 1
            ),
            "One too many: the n before this one passes too.": lambda **g: _least_places(**g) + 1,
            "This is the last n that fails; return the first that passes.": lambda **g: (
                _least_places(**g) - 1
            ),
            "This is m + n. Return the waiting places alone.": (
                lambda **g: _least_places(**g) + g["servers"]
            ),
        },
    ),
    Task(
        "01/4",
        _little_gaps,
        returns="the two gaps f₁ and f₂",
        outputs=("f₁", "f₂"),
        core=False,
        worked={"load": 0.75, "servers": 2, "places": 2, "sources": 6},
        draw=lambda pick: _station(pick) | {"sources": pick.whole(15, 40)},
        corners=[
            {"load": 0.75, "servers": 2, "places": 2, "sources": None},
            {"load": 1.2, "servers": 2, "places": 3, "sources": 5},
        ],
        examples=_cases(
            "load servers places sources",
            {
                "four sources": (2, 2, 1, 4),
                "a single server": (0.25, 1, 3, 20),
                "an endless population in overload": (1.2, 3, 4, None),
            },
        ),
        slips=_made(_gaps, _GAPS | _WAITS | _MEANS | _PER_SERVER),
    ),
    Task(
        "01/5",
        _design(),
        returns="the pair (m, n)",
        outputs=("m", "n"),
        worked={"traffic": 4.0, "waiting_cost": 0.1, "server_cost": 0.3, "place_cost": 0.02},
        draw=lambda pick: {
            "traffic": pick.decimal(2.1, 7.0, 0.1),
            "waiting_cost": pick.decimal(0.05, 0.3, 0.05),
            **_upkeep(pick),
        },
        corners=[{"traffic": 3.0, "waiting_cost": 2.0, "server_cost": 0.3, "place_cost": 0.2}],
        examples=_cases(
            "traffic waiting_cost server_cost place_cost",
            {
                "dear servers": (2, 0.1, 0.6, 0.05),
                "cheap servers": (2, 0.5, 0.1, 0.02),
                "a best design at the start of both ranges": (1.5, 0.25, 0.8, 0.1),
                "a best design at the end of both ranges": (12, 0.02, 0.2, 0.002),
                "a large best room": (7, 0.05, 0.2, 0.01),
            },
        ),
        slips=_made(_design, _WAITING_COST | _SEARCH),
    ),
    Task(
        "01/6",
        _design(),
        returns="the pair (m, n)",
        outputs=("m", "n"),
        worked={
            "traffic": 4.0,
            "fine": 0.5,
            "deadline": 0.5,
            "server_cost": 0.3,
            "place_cost": 0.02,
        },
        draw=lambda pick: {
            "traffic": pick.decimal(2.1, 7.0, 0.1),
            "fine": pick.decimal(0.3, 1.0, 0.1),
            "deadline": pick.decimal(0.2, 1.0, 0.1),
            **_upkeep(pick),
        },
        corners=[
            {"traffic": 6.0, "fine": 3.0, "deadline": 0.1, "server_cost": 0.4, "place_cost": 0.01}
        ],
        examples=_cases(
            "traffic fine deadline server_cost place_cost",
            {
                "dear servers": (2, 0.5, 0.5, 0.6, 0.05),
                "cheap servers": (2, 0.5, 0.5, 0.1, 0.02),
                "a best design at the start of both ranges": (1.5, 2, 0.5, 0.8, 0.1),
                "a best design at the end of both ranges": (12, 0.2, 2, 0.2, 0.002),
                "a long deadline": (4, 0.5, 4, 0.3, 0.02),
            },
        ),
        slips=_made(_design, _FINE | _SEARCH),
        core=False,
    ),
    Task(
        "01/case",
        _bays(),
        returns="the number of bays, the profit in euros an hour, and the share turned away",
        outputs=("the number of bays", "the profit", "the share turned away"),
        story=(
            "It is the season for winter tyres. Drivers come to a tyre shop at random, without "
            "booking, one every {minutes_apart} minutes on average. A fitting takes "
            "{fitting_minutes} minutes on average, and how long one has lasted says nothing about "
            "when it will end. The yard holds {spaces} cars in all. The owner can turn any of "
            "these spaces into fitting bays, and cars wait in the others; a driver who finds the "
            "yard full goes to a rival. Each car fitted earns {margin} €, less a discount of "
            "{discount_cents} cents for every minute that it waited for a bay. A bay with its "
            "fitter costs {wage} € an hour, busy or not. How many bays give the most profit an "
            "hour in the long run?"
        ),
        worked={
            "minutes_apart": 10,
            "fitting_minutes": 28,
            "spaces": 8,
            "margin": 50,
            "wage": 26,
            "discount_cents": 25,
        },
        draw=_draw_shop,
        examples=_cases(
            "minutes_apart fitting_minutes spaces margin wage discount_cents",
            {
                "a yard for two cars": (60, 60, 2, 60, 20, 10),
                "a yard that is best filled with bays": (10, 30, 3, 50, 20, 20),
                "a quiet shop": (15, 24, 7, 40, 35, 20),
                "a busy shop": (7, 42, 10, 50, 25, 30),
            },
        ),
        slips=_made(_bays, _SHOP),
        allows_solvers=True,
        edition=2,
    ),
]
