"""Lab 22: the stream that leaves a queue."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy.special import chdtrc, gammaln, pdtrc

from labkit.arguments import Array
from labkit.distributions import Exponential, HyperExponential
from labkit.queues.queue import Queue
from labkit.workbook.task import Output, Task
from labkit.workbook.tasks.shared import timetables
from labkit.workbook.variants import Givens, Picker


def _departures(
    arrivals: Array, services: Array, servers: int = 1, places: float = math.inf, slip: str = ""
) -> Array:
    """Return those of the served customers, in order of arrival, with the named mistake if any."""
    free, ends, shown = [0.0] * servers, list[float](), list[float]()
    for n, arrival in enumerate(arrivals.tolist()):
        inside = [end for end in ends if end > arrival or (slip == "tie" and end == arrival)]
        if len(inside) >= servers + places:
            if slip == "stops":
                break
            shown += shown[-1:] * (slip == "lost shown")
            continue
        server = n % servers if slip == "in turn" else free.index(min(free))
        start = {
            "no idling": free[server],
            "idle once": free[server] or arrival,
            "no waiting": arrival,
            "next": min(inside, default=arrival),
        }.get(slip, max(free[server], arrival))
        free[server] = start + services[len(ends) if slip == "unused" else n]
        ends.append(free[server])
        shown.append({"starts": start, "arrivals": arrival}.get(slip, free[server]))
    return np.array(shown)


def _gaps(**run: Any) -> Array:
    return np.diff(np.sort(_departures(**run)))


def _unsorted(**run: Any) -> Array:
    return np.diff(_departures(**run))


def _draw_gaps(pick: Picker, parts: int) -> list[float]:
    """Return groups of eight gaps, each with a lag-1 correlation that is defined and not near 0."""
    gaps: list[float] = []
    while len(gaps) < 8 * parts:
        part = timetables.times(pick, 3, 8)
        if len(set(part)) > 1 and abs(_correlations(np.array(part), 1)[0]) > 0.01:
            gaps += part
    return gaps


def _correlations(gaps: Array, lags: int) -> Array:
    offsets = gaps - gaps.mean()
    sums = np.correlate(offsets, offsets, "full")[len(gaps) - 1 :]
    return sums[1 : lags + 1] / sums[0]


def _by_lag(r: Callable[[Array, int], float], centred: bool = True) -> Callable[..., Any]:
    """Return an answer that takes this function of the gaps' offsets and k for rₖ."""
    return lambda gaps, lags: [r(gaps - centred * gaps.mean(), k) for k in range(1, lags + 1)]


def _products(d: Array, k: int) -> float:
    return float(d[k:] @ d[:-k])


def _pearson(d: Array, k: int) -> float:
    return np.corrcoef(d[k:], d[:-k])[0, 1]


def _ljung_box(
    terms: Callable[[Array, int, Array], Array] = lambda r, n, k: n * (n + 2) * r**2 / (n - k),
    p_value: Callable[[float, int, int], float] = lambda q, h, _: chdtrc(h, max(q, 0)),
) -> Callable[..., Any]:
    """Return an answer that sums these terms in r, n and k, and finds the p-value from Q, h, n."""

    def answer(correlations: Array, n: int) -> list[float]:
        q = terms(correlations, n, np.arange(1, len(correlations) + 1)).sum()
        return [q, p_value(q, len(correlations), n)]

    return answer


def _density(q: float, h: int, _: int) -> float:
    return np.exp((h / 2 - 1) * np.log(q / 2) - q / 2 - gammaln(h / 2)) / 2


def _lag_one(probs: Array, loads: Array) -> float:
    return Queue(Exponential(rate=1), HyperExponential(probs, 1 / loads)).output_correlation()


def _by_formula(probs: Array, loads: Array, slip: str) -> float:
    """Return the ratio of the two sides of (2), with the named mistake."""
    load, square, beta = probs @ loads, probs @ loads**2, probs @ (1 / (1 + loads))
    slope = probs @ {
        "sign": -loads / (1 + loads) ** 2,
        "power": loads / (1 + loads),
        "chain rule": 1 / (1 + loads) ** 2,
    }.get(slip, loads / (1 + loads) ** 2)
    bracket = {
        "no β": beta - 1 + slope,
        "all over β": (beta - 1 + slope) / beta,
        "no 1": beta + slope / beta,
    }.get(slip, beta - 1 + slope / beta)
    service = {
        "raw": 2 * square,
        "no 2": square - load**2,
        "within": square,
        "idle only": 0,
    }.get(slip, 2 * square - load**2)
    idle = {"service only": 0, "square": (1 - load) ** 2, "no square": 1 - load}
    variance = service + idle.get(slip, 1 - load**2)
    below = {"covariance": 1, "root": np.sqrt(variance), "factor": variance * (1 - load)}
    return (1 - load) * bracket / below.get(slip, variance)


def _switched(answer: Callable[..., Any], slips: dict[str, str]) -> dict[str, Callable[..., Any]]:
    return {words: partial(answer, slip=slip) for slip, words in slips.items()}


def _draw_branches(pick: Picker) -> Givens:
    slow = pick.whole(10, 45)
    loads = [pick.decimal(0.8, 1.6, 0.1), pick.decimal(0.05, 0.3, 0.05)]
    return {"probs": [slow / 100, (100 - slow) / 100], "loads": loads}


def _by_batches(
    gaps: Array,
    batches: int,
    r: Callable[[Array], float] = lambda part: _correlations(part, 1)[0],
    error: Callable[[float, int, int], float] = lambda s, batches, _: s / batches**0.5,
) -> list[float]:
    parts = gaps[: len(gaps) - len(gaps) % batches].reshape(batches, -1)
    values = np.array([r(part) for part in parts])
    return [values.mean(), error(values.std(ddof=1), batches, len(gaps))]


def _with_error(error: Callable[[float, int, int], float]) -> Callable[..., Any]:
    """Return an answer whose error is this function of the spread, the batches and the gaps."""
    return partial(_by_batches, error=error)


def _common_mean(gaps: Array, batches: int) -> list[float]:
    return _by_batches(gaps - gaps.mean(), batches, lambda d: _products(d, 1) / (d @ d))


_GAPS = [0.5, 0.75, 0.25, 1.0, 2.5, 2.0, 3.0, 1.5, 0.5, 1.25, 0.25, 0.5, 1.75, 2.25, 1.0, 2.75]
_OUTPUT = Output("the list of gaps", "ξ_{0}")
_CUSTOMERS = ("customer", "arrivals", "services")
_OF_ANY_QUEUE: dict[str, Callable[..., Any]] = {
    "These are the instants of departure; return their differences.": (
        lambda **g: np.sort(_departures(**g))
    ),
    "The time from 0 to the first departure is not a gap between two: leave it out.": (
        lambda **g: np.diff(np.sort(_departures(**g)), prepend=0)
    ),
    **_switched(
        _gaps,
        {
            "no idling": (
                "Services start before the customers arrive. Start at the later of the arrival "
                "and the time at which the server is free."
            ),
            "idle once": (
                "Your server never stands idle once it has begun. A service cannot start before "
                "its customer arrives."
            ),
            "no waiting": (
                "Every service starts on arrival. A customer must wait until a server is free."
            ),
            "starts": (
                "These are the gaps between the starts of service. A departure comes a service "
                "time later."
            ),
        },
    ),
}


def _belts(load: float) -> Array:
    """Return the lag-1 correlation of the output of M|D|1|n, for n from 0 to 20."""
    more = pdtrc(np.arange(21), load)  # the chance of more than k arrivals in a service
    weights = [1.0]
    for n in range(20):
        weights.append((more[n] + np.dot(weights[1:], more[n:0:-1])) * math.exp(load))
    empty = 1 / np.cumsum(weights)  # the share of departures that leave nobody behind
    return np.maximum(math.exp(-load) - empty, 0) / (2 - empty)


def _belt(bags: float, seconds: float, limit: float, slip: str = "") -> list[float]:
    load = bags * seconds / 3600
    correlations = _belts(load)
    places = int(np.sum(correlations <= limit)) - (slip != "first over")
    if slip == "unlimited":
        correlations[:] = (math.exp(-load) - 1 + load) / (1 + load)
    return [places + (slip == "tunnel"), *correlations[places : places + 2]]


def _draw_belt(pick: Picker) -> Givens:
    while True:
        seconds, limit = pick.decimal(6, 15, 0.5), pick.decimal(0.07, 0.15, 0.005)
        bags = 5 * round(720 * pick.decimal(0.75, 0.97, 0.01) / seconds)
        correlations = _belts(bags * seconds / 3600)
        if correlations[7] > limit and abs(correlations / limit - 1).min() > 0.02:
            return {"bags": bags, "seconds": seconds, "limit": limit}


TASKS = [
    Task(
        "22/1a",
        _gaps,
        returns="the times between the departures of the served customers",
        outputs=_OUTPUT,
        timeline=_CUSTOMERS,
        worked=timetables.CROWDED | {"places": 1},
        draw=lambda pick: timetables.customers(3)(pick) | {"places": pick.whole(1, 2)},
        corners=[timetables.WORKED | {"places": 0}, timetables.CROWDED | {"places": 20}],
        examples={
            2: {
                "one waiting place": {
                    "arrivals": [1, 2, 3, 5, 12],
                    "services": [3, 2, 5, 3, 4],
                    "places": 1,
                },
                "an arrival at the instant of a departure": {
                    "arrivals": [1, 2, 4, 5, 6, 13],
                    "services": [3, 2, 1, 4, 2, 1],
                    "places": 1,
                },
                "two waiting places that fill up": {
                    "arrivals": [1, 2, 3, 4, 5, 5.5, 6],
                    "services": [4, 2, 3, 1, 5, 2, 1],
                    "places": 2,
                },
            }
        },
        slips={
            "Nobody is turned away. Customers who find every waiting place taken are lost, and "
            "never depart.": lambda places, **g: _gaps(**g),
            "Nobody is turned away if there is a waiting place. A full system holds `places + "
            "1`, so look at that many departures.": (
                lambda places, **g: _gaps(places=math.inf if places else 0, **g)
            ),
            "Your system holds one customer too few. The one in service does not take a waiting "
            "place.": lambda places, **g: _gaps(places=places - 1, **g),
            "You have one waiting place too few. There is room for `places` besides the customer "
            "in service.": lambda places, **g: _gaps(places=max(places - 1, 0), **g),
            "You admit one customer too many. Someone who finds `places + 1` inside is lost.": (
                lambda places, **g: _gaps(places=places + 1, **g)
            ),
            **_OF_ANY_QUEUE,
            **_switched(
                _unsorted,
                {
                    "tie": (
                        "A customer who departs at the very instant of an arrival has already gone."
                    ),
                    "stops": (
                        "You stop at the first lost customer. Skip that one and go on: "
                        "`continue`, not `break`."
                    ),
                    "lost shown": (
                        "Each lost customer gives you a gap of 0. Record departures only for "
                        "those served."
                    ),
                    "unused": (
                        "A lost customer's service time passes to the next. Customer i always has "
                        "`services[i]`."
                    ),
                    "next": (
                        "A newcomer starts at the next departure. It must wait for the last of "
                        "those it finds."
                    ),
                    "arrivals": (
                        "These are the gaps between the admitted arrivals. Take those between "
                        "their departures."
                    ),
                    "no waiting": (
                        "Your departure is the arrival plus the service. Add the wait for the "
                        "customer before."
                    ),
                },
            ),
        },
    ),
    Task(
        "22/1b",
        _correlations,
        returns="the correlations at lags 1 to `lags`",
        outputs=Output("the list of correlations", "r_{n}"),
        worked={"gaps": _GAPS, "lags": 3},
        draw=lambda pick: {"gaps": _draw_gaps(pick, 2), "lags": pick.whole(2, 4)},
        examples={
            2: {
                "five gaps": {"gaps": [1, 2, 6, 4, 2], "lags": 2},
                "a single lag": {"gaps": [1, 2, 6, 4, 2, 5, 7, 5], "lags": 1},
            }
        },
        slips={
            "This is the correlation of two slices, each with its own mean and spread. (1) uses "
            "the mean and the sum of squares of all the gaps.": _by_lag(_pearson),
            "Start at lag 1: the correlation at lag 0 is always 1.": (
                lambda gaps, lags: np.append(1, _correlations(gaps, lags - 1))
            ),
            "Leave out r₀ = 1: the list runs from lag 1 to `lags`.": (
                lambda **g: np.append(1, _correlations(**g))
            ),
            "The last lag is missing: `range(1, lags + 1)` reaches it.": (
                lambda **g: _correlations(**g)[:-1]
            ),
            "Subtract the mean from the gaps before you multiply them.": (
                _by_lag(lambda d, k: _products(d, k) / (d @ d), centred=False)
            ),
            "The mean is subtracted only on top. Subtract it in the denominator of (1) too.": (
                _by_lag(lambda d, k: _products(d - d.mean(), k) / (d @ d), centred=False)
            ),
            "You average the top over n − k terms and the bottom over n. (1) is a ratio of plain "
            "sums.": _by_lag(lambda d, k: _products(d, k) / (len(d) - k) / d.var()),
            "You divide the top by n and the bottom by n − 1. (1) is a ratio of plain sums.": (
                _by_lag(lambda d, k: _products(d, k) / len(d) / d.var(ddof=1))
            ),
            "You divide the top by n − k and the bottom by n − 1. (1) is a ratio of plain sums.": (
                _by_lag(lambda d, k: _products(d, k) / (len(d) - k) / d.var(ddof=1))
            ),
            "You divide a sum by the variance. The bottom of (1) is a sum too, n times that.": (
                _by_lag(lambda d, k: _products(d, k) / d.var())
            ),
            "This is only the top of (1). Divide by the sum of squares.": _by_lag(_products),
            "This is the covariance. Divide it by the variance of the gaps.": (
                _by_lag(lambda d, k: _products(d, k) / len(d))
            ),
            "This is the mean of the products, a covariance. Divide their sum by the sum of "
            "squares.": _by_lag(lambda d, k: _products(d, k) / (len(d) - k)),
            "Your denominator stops with the top, after n − k terms. It runs over all n gaps.": (
                _by_lag(lambda d, k: _products(d, k) / (d[:-k] @ d[:-k]))
            ),
            "Your products wrap round from the end to the start. Only n − k pairs lie k apart.": (
                _by_lag(lambda d, k: d @ np.roll(d, k) / (d @ d))
            ),
            "The last product is missing. The sum includes i = n − 1 − k: use `range(n - k)`.": (
                _by_lag(lambda d, k: _products(d[:-1], k) / (d @ d))
            ),
            "Each slice has its own mean subtracted. (1) uses the mean of all the gaps.": (
                _by_lag(lambda d, k: (d[k:] - d[k:].mean()) @ d[:-k] / (d @ d))
            ),
        },
    ),
    Task(
        "22/1c",
        _ljung_box(),
        returns="two numbers, Q and its p-value",
        outputs=("Q", "the p-value"),
        worked={"correlations": [0.04, -0.02, 0.03], "n": 2000},
        draw=lambda pick: {
            "correlations": [pick.decimal(0.01, 0.06, 0.01)]
            + [pick.decimal(-0.04, 0.04, 0.01) for _ in range(3)],
            "n": 500 * pick.whole(1, 6),
        },
        examples={
            2: {
                "two lags of six gaps": {"correlations": [0.5, -0.2], "n": 6},
                "a correlation of 0": {"correlations": [0.06, 0, -0.04, 0.04], "n": 3000},
            }
        },
        slips={
            "The p-value is the chance of a larger Q, not of a smaller one: use `sf`, not `cdf`.": (
                _ljung_box(p_value=lambda q, h, _: 1 - chdtrc(h, q))
            ),
            "This is the density of χ² at Q. The p-value is its tail, `sf`.": (
                _ljung_box(p_value=_density)
            ),
            "You use h − 1 degrees of freedom. There are h, one for each correlation.": (
                _ljung_box(p_value=lambda q, h, _: chdtrc(h - 1, q))
            ),
            "You use one degree of freedom. There are h, one for each correlation.": (
                _ljung_box(p_value=lambda q, *_: chdtrc(1, q))
            ),
            "You use n degrees of freedom. There are h, the number of correlations.": (
                _ljung_box(p_value=lambda q, _, n: chdtrc(n, q))
            ),
            "Your k starts at 0. `correlations[0]` is r₁, and is divided by n − 1.": (
                _ljung_box(lambda r, n, k: n * (n + 2) * r**2 / (n - k + 1))
            ),
            "The correlations are not squared in your sum.": (
                _ljung_box(lambda r, n, k: n * (n + 2) * r / (n - k))
            ),
            "This is n Σrₖ², the simpler Box–Pierce statistic. (3) weights each term by (n + "
            "2)/(n − k).": _ljung_box(lambda r, n, _: n * r**2),
            "You divide every term by n. Term k is divided by n − k.": (
                _ljung_box(lambda r, n, _: (n + 2) * r**2)
            ),
            "You divide every term by n − h. Term k is divided by n − k.": (
                _ljung_box(lambda r, n, k: n * (n + 2) * r**2 / (n - k[-1]))
            ),
            "The division by n − k is missing.": _ljung_box(lambda r, n, _: n * (n + 2) * r**2),
            "The factor before the sum is n(n + 2), not n².": (
                _ljung_box(lambda r, n, k: n * n * r**2 / (n - k))
            ),
            "The factor before the sum is n(n + 2), not n(n + 1).": (
                _ljung_box(lambda r, n, k: n * (n + 1) * r**2 / (n - k))
            ),
            "Your sum lacks its last term, k = h.": (
                _ljung_box(lambda r, n, k: (n * (n + 2) * r**2 / (n - k))[:-1])
            ),
        },
    ),
    Task(
        "22/2",
        _lag_one,
        returns="one number, the correlation",
        outputs="the correlation",
        worked={"probs": [0.35, 0.65], "loads": [1.0, 0.1]},
        draw=_draw_branches,
        corners=[{"probs": [0.2, 0.3, 0.5], "loads": [2.0, 0.5, 0.1]}],
        examples={
            2: {
                "a rare long service": {"probs": [0.1, 0.9], "loads": [4, 0.25]},
                "four branches at a heavy load": {
                    "probs": [0.3, 0.25, 0.35, 0.1],
                    "loads": [0.05, 1.6, 1.2, 0.5],
                },
            }
        },
        slips=_switched(
            _by_formula,
            {
                "covariance": "This is the covariance. Divide it by Var ξ, which is not 1 here.",
                "root": "You divide by the standard deviation of a gap. Divide by its variance.",
                "factor": "The factor 1 − ρ before the bracket of (2) is missing.",
                "sign": (
                    "The term in β′ has the wrong sign. The sum in the hint is −β′(1), so it is "
                    "added."
                ),
                "power": "In β′ the denominator 1 + ρⱼ must be squared.",
                "chain rule": "In β′ each term needs the factor ρⱼ, from the chain rule.",
                "no β": "β′ is not divided by β, as it is in (2).",
                "all over β": "You divide the whole bracket by β. In (2) only β′ is divided by it.",
                "no 1": "The −1 in the bracket of (2) is missing.",
                "raw": "You take E[x²] for Var x. Subtract the squared mean, ρ².",
                "no 2": (
                    "E[x²] lacks its 2: an exponential time of mean ρⱼ has the second moment 2ρⱼ²."
                ),
                "within": (
                    "You take Σpⱼρⱼ², the mean of the branches' variances, for Var x. It is E[x²] "
                    "− ρ²."
                ),
                "service only": (
                    "You divide by the variance of a service. That of a gap adds 1 − ρ²."
                ),
                "idle only": "Var x is missing from the variance of a gap.",
                "square": "The variance of a gap has the term 1 − ρ², not (1 − ρ)².",
                "no square": "The variance of a gap has the term 1 − ρ², not 1 − ρ.",
            },
        ),
    ),
    Task(
        "22/3",
        _by_batches,
        returns="two numbers, the mean of the batches' correlations and its standard error",
        core=False,
        outputs=("the mean of r₁", "the standard error"),
        worked={"gaps": _GAPS, "batches": 2},
        draw=lambda pick: {"gaps": _draw_gaps(pick, 3), "batches": 3},
        examples={
            2: {
                "three batches of four": {
                    "gaps": [1, 2, 4, 5, 6, 2, 6, 2, 1, 1, 2, 4],
                    "batches": 3,
                },
                "two batches": {"gaps": [1, 2, 6, 4, 2, 3, 1, 4, 1, 5, 7, 3, 2, 2], "batches": 2},
                "five batches": {"gaps": [*_GAPS, 2, 1, 4, 3], "batches": 5},
            }
        },
        slips={
            "The variance of a sample divides by one less than its size: use ddof=1.": (
                _with_error(lambda s, b, _: s * (b - 1) ** 0.5 / b)
            ),
            "This is the standard deviation of the batches' r₁. Divide it by √`batches`.": (
                _with_error(lambda s, *_: s)
            ),
            "This is the spread of the batches' r₁. Take it with ddof=1, and divide by "
            "√`batches`.": _with_error(lambda s, b, _: s * (1 - 1 / b) ** 0.5),
            "You divide by `batches`. Divide by its root.": _with_error(lambda s, b, _: s / b),
            "You divide by √(`batches` − 1). The −1 belongs only inside the standard deviation.": (
                _with_error(lambda s, b, _: s / (b - 1) ** 0.5)
            ),
            "You divide by the root of the number of gaps. The mean is over `batches` values.": (
                _with_error(lambda s, _, n: s / n**0.5)
            ),
            "You divide by the root of a batch's length. The mean is over `batches` values.": (
                _with_error(lambda s, b, n: s / (n / b) ** 0.5)
            ),
            "You use the variance of the batches' r₁. Take its root first.": (
                _with_error(lambda s, b, _: s**2 / b**0.5)
            ),
            "1/√n holds only for a renewal stream. Use the spread of the batches' r₁.": (
                _with_error(lambda s, _, n: n**-0.5)
            ),
            "This is r₁ of the whole record. Return the mean of the batches' r₁.": (
                lambda gaps, batches: [
                    _correlations(gaps, 1)[0],
                    _by_batches(gaps, batches)[1],
                ]
            ),
            "You deal the gaps out to the batches in turn, which parts the neighbours. A batch "
            "is a stretch of successive gaps.": (
                lambda gaps, batches: _by_batches(gaps.reshape(-1, batches).T.ravel(), batches)
            ),
            "You take `batches` for the length of a part. It is the number of parts.": (
                lambda gaps, batches: _by_batches(
                    gaps[: len(gaps) // batches * batches], len(gaps) // batches
                )
            ),
            "You correlate two slices, each with its own mean and spread. Use r₁ of (1), from "
            "task 1b.": partial(_by_batches, r=lambda part: _pearson(part, 1)),
            "You take r₂ of each batch. r₁ is entry 0 of the list from task 1b.": (
                partial(_by_batches, r=lambda part: _correlations(part, 2)[1])
            ),
            "You subtract the mean of all the gaps. Each batch uses its own mean in (1).": (
                _common_mean
            ),
        },
    ),
    Task(
        "22/4",
        _gaps,
        returns="the times between successive departures",
        core=False,
        outputs=_OUTPUT,
        timeline=_CUSTOMERS,
        worked=timetables.CROWDED | {"servers": 2},
        draw=timetables.customers(6, servers=(2, 3)),
        corners=[timetables.WORKED | {"servers": 1}],
        examples={
            2: {
                "two servers": {
                    "arrivals": [1, 2, 3, 4, 10],
                    "services": [6, 2, 2, 3, 2],
                    "servers": 2,
                },
                "two departures at one instant": {
                    "arrivals": [1, 2, 3, 4, 5, 6],
                    "services": [5, 4, 6, 2, 1, 4],
                    "servers": 3,
                },
                "four servers": {
                    "arrivals": [1, 2, 3, 4, 5, 6, 7],
                    "services": [9, 6, 8, 3, 7, 1, 4],
                    "servers": 4,
                },
            }
        },
        slips={
            "Customers overtake each other: sort the departures first.": _unsorted,
            "You sort the gaps. Sort the departures, then take their differences.": (
                lambda **g: np.sort(_unsorted(**g))
            ),
            "You drop the signs of negative gaps. They come from overtaking: sort the departures "
            "first.": lambda **g: np.abs(_unsorted(**g)),
            "Two departures at one instant make a gap of 0. Keep it.": (
                lambda **g: np.diff(np.unique(_departures(**g)))
            ),
            "One server does all the work. Each customer takes the one that is free earliest.": (
                lambda servers, **g: _gaps(**g)
            ),
            "This is one server that works `servers` times as fast. Each server keeps its own "
            "time.": lambda services, servers, **g: _gaps(services=services / servers, **g),
            "You give customers to the servers in turn. Each takes the one that is free "
            "earliest.": partial(_gaps, slip="in turn"),
            "Customers who find all the servers busy are lost. Here they wait: the room is "
            "unlimited.": partial(_gaps, places=0),
            **_OF_ANY_QUEUE,
        },
    ),
    Task(
        "22/case",
        _belt,
        returns="the number of places, then the correlation with that many and with one more",
        outputs=("the number of places", "its correlation", "the correlation with one more"),
        story=(
            "Bags reach an X-ray tunnel at random, {bags} an hour. It takes one at a time, for "
            "exactly {seconds:g} seconds. The others wait on a belt, and a bag that finds the "
            "belt full is diverted to a search by hand and never comes back. Behind the tunnel "
            "stands a sorter that jams when bags come in trains. Its warranty holds only if the "
            "correlation between one gap in the stream that it receives and the next is at most "
            "{limit:g}. The airport wants to divert as few bags as the warranty allows. How many "
            "places should the belt have, not counting the bag in the tunnel?"
        ),
        worked={"bags": 320, "seconds": 10, "limit": 0.125},
        draw=_draw_belt,
        examples={
            2: {
                "a load of 0.8": {"bags": 360, "seconds": 8, "limit": 0.09},
                "a strict warranty": {"bags": 360, "seconds": 8, "limit": 0.05},
                "a lax warranty": {"bags": 340, "seconds": 10, "limit": 0.14},
                "a very lax warranty": {"bags": 320, "seconds": 10, "limit": 0.141},
            }
        },
        slips=_switched(
            _belt,
            {
                "unlimited": (
                    "This is the correlation of (2), which is for unlimited room. Give the queue "
                    "its waiting places."
                ),
                "first over": "This is the first belt to break the warranty. Take one place off.",
                "tunnel": "You count the bag in the tunnel. The belt holds only those that wait.",
            },
        ),
        allows_solvers=True,
        edition=2,
    ),
]
