"""Lab A6: from observed times to a model, and from the model to a number of servers."""

import math
from collections.abc import Callable
from functools import partial
from itertools import accumulate, count
from typing import Any

import numpy as np

from labkit.arguments import Array
from labkit.workbook.task import Output, Task
from labkit.workbook.tasks.shared import timetables
from labkit.workbook.variants import Givens, Picker

_TIMES = {"times": [34, 61, 18, 45, 112, 27, 52, 40, 23, 76]}
# Arrivals fall between whole seconds and windows end on them, so no arrival is on an edge.
_SITTING = {
    "arrivals": [4.5, 9.5, 31.5, 62.5, 66.5, 71.5, 75.5, 93.5, 98.5, 104.5, 111.5, 116.5],
    "duration": 120,
}


def _times(pick: Picker) -> Givens:
    return {"times": [pick.whole(5, pick.one_of([40, 80, 160])) for _ in range(10)]}


def _sitting(pick: Picker) -> Givens:
    instants = list(accumulate(pick.whole(1, 19) for _ in range(13)))  # so D and U are never 0
    return {"arrivals": [t - 0.5 for t in instants], "duration": 60 * math.ceil(instants[-1] / 60)}


def _desk(pick: Picker) -> Givens:
    service, traffic = 5 * pick.whole(6, 30), pick.decimal(0.6, 5, 0.1)
    return {"rate": round(traffic / service, 3), "mean_service": service}


def _staffed_desk(pick: Picker) -> Givens:
    desk = _desk(pick)
    return desk | {
        "servers": math.ceil(desk["rate"] * desk["mean_service"] + 0.1) + pick.whole(0, 1),
        "variability": pick.decimal(0.5, 0.95, 0.05),
    }


def _summary(
    times: Array,
    spread: Callable[[Array], float] = lambda x: x.std(ddof=1),
    link: Callable[[Array, Array], float] = lambda d, x: d[:-1] @ d[1:] / (d @ d),
) -> list[float]:
    """Return x̄, c and r. `link` gets the centred times, then the times."""
    return [times.mean(), spread(times) / times.mean(), link(times - times.mean(), times)]


def _dispersion(
    arrivals: Array,
    duration: float,
    windows: int,
    edges: Callable[[Array, float, int], Array] = lambda t, end, k: np.linspace(0, end, k + 1),
    total: Callable[[Array, float], float] = lambda n, mean: ((n - mean) ** 2).sum() / mean,
) -> float:
    counts = np.histogram(arrivals, edges(arrivals, duration, windows))[0]
    return total(counts, counts.mean())


def _one_short(counts: Array, _: float) -> float:
    mean = counts.sum() / (len(counts) + 1)
    return ((counts - mean) ** 2).sum() / mean


def _trend(
    arrivals: Array,
    duration: float,
    place: Callable[[Array, float], float] = lambda t, end: t.mean() / end - 0.5,
    scale: Callable[[int], float] = lambda n: math.sqrt(12 * n),
) -> float:
    return place(arrivals, duration) * scale(len(arrivals))


def _qq(
    times: Array,
    share: Callable[[Array, int], Array] = lambda i, n: (i - 0.5) / n,
    quantile: Callable[[Array, Array], Array] = lambda q, x: -x.mean() * np.log(1 - q),
    order: Callable[[Array], Array] = np.sort,
) -> list[Array]:
    return [quantile(share(np.arange(1, len(times) + 1), len(times)), times), order(times)]


def _aic(
    times: Array,
    charge: Callable[[int, Array], float] = lambda p, logs: 2 * p - 2 * logs.sum(),
    exponential: Callable[[Array, float], Array] = lambda x, mean: -x / mean - np.log(mean),
    centre: Callable[[Array], float] = lambda x: np.log(x).mean(),
    spread: Callable[[Array], float] = lambda x: np.log(x).std(),
    below: Callable[[Array, float], Any] = lambda x, sigma: x * sigma * math.sqrt(2 * math.pi),
) -> list[float]:
    """`charge` gets p and the logarithms of the densities; the last three are parts of (5)."""
    sigma = spread(times)
    lognormal = -(((np.log(times) - centre(times)) / sigma) ** 2) / 2 - np.log(below(times, sigma))
    return [charge(1, exponential(times, times.mean())), charge(2, lognormal)]


def _erlang_b(a: float, servers: int) -> float:
    b = 1.0
    for k in range(1, servers + 1):
        b = a * b / (k + a * b)
    return b


def _erlang_c(a: float, servers: int, extra_steps: int = 0) -> float:
    b = _erlang_b(a, servers + extra_steps)
    return servers * b / (servers - a + a * b)


def _predictions(
    rate: float,
    mean_service: float,
    servers: int,
    variability: float,
    chance: Callable[[float, int], float] = _erlang_c,
    wait: Callable[[float, float, int, float], float] = lambda c, s, m, a: c * s / (m - a),
    factor: Callable[[float], float] = lambda v: v,
) -> list[float]:
    a = rate * mean_service
    c = chance(a, servers)
    mean = wait(c, mean_service, servers, a)
    return [c, mean, factor(variability) * mean]


def _waits(
    arrivals: Array,
    services: Array,
    servers: int,
    choose: Callable[[Array, int], Any] = lambda free, i: free.argmin(),
    until: Callable[[float, float, float], float] = lambda free, t, x: max(free, t) + x,
    wait: Callable[[float, float, float], float] = lambda free, t, x: max(free - t, 0),
) -> list[float]:
    """`until` and `wait` get the server's free instant, the arrival and the service."""
    free, waits = np.zeros(servers), []
    for i, customer in enumerate(zip(arrivals, services, strict=True)):
        server = choose(free, i)
        waits.append(wait(free[server], *customer))
        free[server] = until(free[server], *customer)
    return waits


def _late(c: float, spare: float, t: float, v: float) -> float:
    """Formula (8), from C, m − a, the patience in mean services, and v."""
    return c * math.exp(-spare * t / v)


def _servers(
    rate: float,
    mean_service: float,
    variability: float,
    patience: float,
    share: float,
    late: Callable[[float, float, float, float], float] = _late,
    chance: Callable[[float, int], float] = _erlang_c,
    first: int = 1,
) -> int:
    a, t = rate * mean_service, patience / mean_service
    tried = range(int(a) + first, _MOST_SERVERS)
    return next(m for m in tried if late(chance(a, m), m - a, t, variability) <= share)


_MOST_SERVERS = 200
_FOUR_TIMES = {"four times": {"times": [6, 2, 3, 9]}}
_EQUAL_TIMES = {"repeated and fractional times": {"times": [2.5, 0.5, 7, 2.5, 1.25]}}
_DESK = {"rate": 0.5, "mean_service": 3, "variability": 0.5}


def _outlook(
    customers: int,
    hours: float,
    spread: float,
    times: Array,
    counters: int,
    growth: float,
    minutes: float,
    share: float,
    slip: str = "",
) -> tuple[int, float, float]:
    """Return the first year in which the promise fails, then v and today's share of long waits."""
    gap, mean = 3600 * hours / customers, float(np.mean(times))
    cvs = np.array([spread / gap, np.std(times, ddof=int(slip != "n")) / mean])
    v = 1.0 if slip == "exponential" else float(np.mean(cvs if slip == "no squares" else cvs**2))
    patience = minutes * (1 if slip == "minutes" else 60) / mean

    def late(year: int) -> float:
        a = mean / gap * (1 + growth * year if slip == "simple" else (1 + growth) ** year)
        return _late(_erlang_c(a, counters), counters - a, patience, v) if a < counters else 1

    return next(year for year in count() if late(year) > share), v, late(0)


def _pharmacy(pick: Picker) -> Givens:
    while True:
        times = [pick.whole(60, pick.one_of([150, 200, 400])) for _ in range(10)]
        counters, hours = pick.whole(3, 5), pick.whole(3, 6)
        gap = sum(times) / 10 / (counters * pick.decimal(0.5, 0.7, 0.01))
        given: Givens = {
            "customers": round(3600 * hours / gap),
            "hours": hours,
            "spread": round(gap * pick.decimal(0.85, 1.15, 0.05)),
            "times": times,
            "counters": counters,
            "growth": pick.decimal(0.04, 0.08, 0.01),
            "minutes": pick.whole(2, 3),
            "share": pick.one_of([0.05, 0.1, 0.15]),
        }
        early, late = (_outlook(**given | {"share": given["share"] * f})[0] for f in (0.96, 1.04))
        if early == late <= 8:
            return given


TASKS = [
    Task(
        "A6/1",
        _summary,
        returns="three numbers: the mean, the cv and the correlation of neighbours",
        outputs=("the mean", "c", "r"),
        worked=_TIMES,
        draw=_times,
        examples={2: _FOUR_TIMES | _EQUAL_TIMES},
        slips={
            "The variance in (1) divides by n − 1, and yours by n. Pass `ddof=1`.": partial(
                _summary, spread=np.std
            ),
            "Your c is the standard deviation. Divide it by the mean.": partial(
                _summary, spread=lambda x: x.std(ddof=1) * x.mean()
            ),
            "Your c is the variance over the mean. Take the root of the variance first.": partial(
                _summary, spread=lambda x: x.var(ddof=1)
            ),
            "In c, the division by n − 1 belongs under the root.": partial(
                _summary, spread=lambda x: x.std(ddof=1) / math.sqrt(len(x) - 1)
            ),
            "This r is from `np.corrcoef`, which centres each half apart. Follow (1).": (
                partial(_summary, link=lambda d, x: np.corrcoef(d[:-1], d[1:])[0, 1])
            ),
            "Your r pairs the last time with the first. There are only n − 1 pairs.": partial(
                _summary, link=lambda d, x: d @ np.roll(d, 1) / (d @ d)
            ),
            "The sum below the line of r lacks the last time. It runs over all n.": partial(
                _summary, link=lambda d, x: d[:-1] @ d[1:] / (d[:-1] @ d[:-1])
            ),
            "Your r divides a mean of n − 1 products by a mean of n squares. (1) has plain sums.": (
                partial(_summary, link=lambda d, x: (d[:-1] * d[1:]).mean() / x.var())
            ),
            "Your r divides by the variance. (1) divides by the sum of squares.": (
                partial(_summary, link=lambda d, x: d[:-1] @ d[1:] / x.var(ddof=1))
            ),
            "Your r multiplies the times themselves. Subtract the mean from each first.": partial(
                _summary, link=lambda d, x: x[:-1] @ x[1:] / (x @ x)
            ),
        },
    ),
    Task(
        "A6/2a",
        _dispersion,
        returns="one number, D",
        outputs="D",
        worked=_SITTING | {"windows": 6},
        draw=lambda pick: _sitting(pick) | {"windows": pick.whole(3, 6)},
        corners=[{"arrivals": [0.5, 2.5, 3.5, 14.5], "duration": 60, "windows": 5}],
        examples={
            2: {
                "three windows": {"arrivals": [1, 2, 3, 5, 7, 23], "duration": 30, "windows": 3},
                "windows of a fractional width": {
                    "arrivals": [0.5, 1, 2.25, 2.4, 4, 6, 9.5],
                    "duration": 10,
                    "windows": 4,
                },
            }
        },
        slips={
            "The windows run from the first arrival to the last. Pass `range=(0, duration)`.": (
                partial(_dispersion, edges=lambda t, end, k: np.linspace(t[0], t[-1], k + 1))
            ),
            "The windows end at the last arrival. They must reach `duration`.": partial(
                _dispersion, edges=lambda t, end, k: np.linspace(0, t[-1], k + 1)
            ),
            "There is one window too few: K windows have K + 1 edges.": partial(
                _dispersion, edges=lambda t, end, k: np.linspace(0, end, k)
            ),
            "The mean is n/K, but there are only K − 1 windows. K windows need K + 1 edges.": (
                partial(
                    _dispersion, edges=lambda t, end, k: np.linspace(0, end, k), total=_one_short
                )
            ),
            "The last window is left out. The edges must include `duration` itself.": partial(
                _dispersion, edges=lambda t, end, k: np.linspace(0, end, k + 1)[:-1]
            ),
            "The width of a window is rounded down. Divide with `/`, not `//`.": partial(
                _dispersion, edges=lambda t, end, k: np.arange(k + 1) * (end // k)
            ),
            "A window with no arrival counts too, in the mean and in the sum.": partial(
                _dispersion, total=lambda n, _: (n > 0).sum() * n[n > 0].var() / n[n > 0].mean()
            ),
            "The sum skips the empty windows. Each of them adds a term too.": partial(
                _dispersion, total=lambda n, mean: ((n[n > 0] - mean) ** 2).sum() / mean
            ),
            "Empty windows at the end are left out, as `np.bincount` does. Count all K.": (
                partial(
                    _dispersion,
                    total=lambda n, _: (
                        len(kept := np.trim_zeros(n, "b")) * kept.var() / kept.mean()
                    ),
                )
            ),
            "This is the index D/(K − 1). Return D itself.": partial(
                _dispersion, total=lambda n, mean: n.var(ddof=1) / mean
            ),
            "This is the mean of the terms of (2), D/K. Return their sum.": partial(
                _dispersion, total=lambda n, mean: n.var() / mean
            ),
            "This is the sum of squares. (2) divides it by the mean count.": partial(
                _dispersion, total=lambda n, mean: len(n) * n.var()
            ),
        },
        core=False,
    ),
    Task(
        "A6/2b",
        _trend,
        returns="one number, U",
        outputs="U",
        worked=_SITTING,
        draw=_sitting,
        examples={
            2: {
                "three early arrivals": {"arrivals": [1, 2, 6], "duration": 10},
                "a late rush": {"arrivals": [3, 12, 16, 17, 19], "duration": 20},
            }
        },
        slips={
            "Divide by the duration of the sitting, not by the last arrival.": partial(
                _trend, place=lambda t, end: t.mean() / t[-1] - 0.5
            ),
            "This averages the gaps. (3) takes the mean of the instants themselves.": partial(
                _trend, place=lambda t, end: np.diff(t).mean() / end - 0.5
            ),
            "This adds up the instants. (3) takes their mean.": partial(
                _trend, place=lambda t, end: t.sum() / end - 0.5
            ),
            "The 1/2 is not subtracted. A steady stream must give a U near 0.": partial(
                _trend, place=lambda t, end: t.mean() / end
            ),
            "U keeps its sign: it is negative when the place is getting quieter.": partial(
                _trend, place=lambda t, end: abs(t.mean() / end - 0.5)
            ),
            "The root over 12n is missing.": partial(_trend, scale=lambda n: 12 * n),
            "The root covers only the 12. In (3) it covers n too.": partial(
                _trend, scale=lambda n: math.sqrt(12) * n
            ),
            "The root has n − 1. In (3), n is the number of arrivals.": partial(
                _trend, scale=lambda n: math.sqrt(12 * (n - 1))
            ),
        },
        core=False,
    ),
    Task(
        "A6/3a",
        _qq,
        returns="two arrays: the quantiles of the law, and the times in increasing order",
        outputs=(
            Output("the list of quantiles", "quantile {n}"),
            Output("the list of times", "sorted time {n}"),
        ),
        worked=_TIMES,
        draw=_times,
        examples={2: _FOUR_TIMES | _EQUAL_TIMES},
        slips={
            "The times are not sorted. The i-th quantile belongs to the i-th least time.": partial(
                _qq, order=np.asarray
            ),
            "The shares are i/n, and the last, 1, has no finite quantile. Use (i − ½)/n.": partial(
                _qq, share=lambda i, n: i / n
            ),
            "The shares start at 0. Use (i − ½)/n, for i from 1.": partial(
                _qq, share=lambda i, n: (i - 1) / n
            ),
            "The shares are i/(n + 1). This lab uses (i − ½)/n.": partial(
                _qq, share=lambda i, n: i / (n + 1)
            ),
            "Your i starts at 0, so the first share is negative. It runs from 1 to n.": (
                partial(_qq, share=lambda i, n: (i - 1.5) / n)
            ),
            "This takes ln q, which turns the quantiles back to front. They need ln(1 − q).": (
                partial(_qq, share=lambda i, n: 1 - (i - 0.5) / n)
            ),
            "These quantiles are for a mean of 1. Multiply them by the mean of the times.": partial(
                _qq, quantile=lambda q, x: -np.log(1 - q)
            ),
            "This law starts at the least time, as `stats.expon.fit` makes it. Ours starts at 0.": (
                partial(_qq, quantile=lambda q, x: x.min() - (x.mean() - x.min()) * np.log(1 - q))
            ),
            "These are the shares q. Turn each into the time below which the law puts it.": partial(
                _qq, quantile=lambda q, x: q
            ),
        },
        core=False,
    ),
    Task(
        "A6/3b",
        _aic,
        returns="two numbers: the AIC of the exponential law and of the lognormal",
        outputs=("the exponential AIC", "the lognormal AIC"),
        worked=_TIMES,
        draw=_times,
        examples={
            2: {
                "three times": {"times": [1, 2, 6]},
                **_EQUAL_TIMES,
                "hundreds of times": {"times": list(range(5, 305))},
            }
        },
        slips={
            "This is −2ℓ. Add 2 for each fitted parameter.": partial(
                _aic, charge=lambda p, logs: -2 * logs.sum()
            ),
            "Each parameter costs 2 in (4), and you charge 1.": partial(
                _aic, charge=lambda p, logs: p - 2 * logs.sum()
            ),
            "The lognormal law has two parameters, ν and σ, and you charge for one.": partial(
                _aic, charge=lambda p, logs: 2 - 2 * logs.sum()
            ),
            "(4) subtracts 2ℓ, and you add it.": partial(
                _aic, charge=lambda p, logs: 2 * p + 2 * logs.sum()
            ),
            "(4) subtracts 2ℓ, and you subtract ℓ once.": partial(
                _aic, charge=lambda p, logs: 2 * p - logs.sum()
            ),
            "This is ℓ. Put it into (4).": partial(_aic, charge=lambda p, logs: logs.sum()),
            "ℓ is the sum of the logarithms, and you take their mean.": partial(
                _aic, charge=lambda p, logs: 2 * p - 2 * logs.mean()
            ),
            "A product of hundreds of densities rounds to 0. Add their logarithms instead.": (
                partial(_aic, charge=lambda p, logs: 2 * p - 2 * np.log(np.exp(logs).prod()))
            ),
            "ℓ takes logarithms to base 10 here. ln is `np.log`.": partial(
                _aic, charge=lambda p, logs: 2 * p - 2 * logs.sum() / math.log(10)
            ),
            "The exponential density lacks its division by the mean.": partial(
                _aic, exponential=lambda x, mean: -x / mean
            ),
            "The exponential density takes the mean for its rate. The rate is 1 over the mean.": (
                partial(_aic, exponential=lambda x, mean: np.log(mean) - x * mean)
            ),
            "The lognormal density has a factor 1/x: this is the likelihood of the logarithms.": (
                partial(_aic, below=lambda x, sigma: sigma * math.sqrt(2 * math.pi))
            ),
            "The lognormal density lacks the √(2π) of (5).": partial(
                _aic, below=lambda x, sigma: x * sigma
            ),
            "Your σ² divides by n − 1. The best lognormal law divides by n: leave `ddof` at 0.": (
                partial(_aic, spread=lambda x: np.log(x).std(ddof=1))
            ),
            "Your σ is the variance of the logarithms. Take its root.": partial(
                _aic, spread=lambda x: np.log(x).var()
            ),
            "ν is the mean of the logarithms, not the logarithm of the mean.": partial(
                _aic, centre=lambda x: np.log(x.mean())
            ),
            "ν and σ are taken from the times. They belong to the logarithms of the times.": (
                partial(_aic, centre=np.mean, spread=np.std)
            ),
        },
        core=False,
    ),
    Task(
        "A6/4a",
        _predictions,
        returns="three numbers: C, the wait in M|M|m, and the corrected wait",
        outputs=("C", "W", "vW"),
        worked={"rate": 0.025, "mean_service": 90, "servers": 3, "variability": 0.7},
        draw=_staffed_desk,
        corners=[{"rate": 2, "mean_service": 90, "servers": 190, "variability": 1.5}],
        examples={
            2: {
                "two servers": _DESK | {"servers": 2},
                "a single server": _DESK | {"rate": 0.25, "servers": 1},
            }
        },
        slips={
            "This takes Erlang's loss probability B for C. Turn it into C by (6).": partial(
                _predictions, chance=_erlang_b
            ),
            "The recursion for B stops one step early. k runs from 1 to m inclusive.": partial(
                _predictions, chance=partial(_erlang_c, extra_steps=-1)
            ),
            "The bottom of C lacks the term aB.": partial(
                _predictions, chance=lambda a, m: m * _erlang_b(a, m) / (m - a)
            ),
            "(6) takes the whole traffic a, and you divide it by m.": lambda rate, servers, **g: (
                _predictions(rate / servers, servers=servers, **g)
            ),
            "The traffic is the rate times the mean service, and you divide.": (
                lambda rate, mean_service, **g: _predictions(
                    rate / mean_service**2, mean_service, **g
                )
            ),
            "This wait is in mean services. Multiply it by `mean_service`.": partial(
                _predictions, wait=lambda c, s, m, a: c / (m - a)
            ),
            "This is the mean wait of those who do wait. Multiply it by C.": partial(
                _predictions, wait=lambda c, s, m, a: s / (m - a)
            ),
            "This includes the service. W is the time before it starts.": partial(
                _predictions, wait=lambda c, s, m, a: c * s / (m - a) + s
            ),
            "This uses Lq, the mean number waiting. W is Lq/λ.": partial(
                _predictions, wait=lambda c, s, m, a: c * a / (m - a)
            ),
            "The wait is divided by 1 − a/m. In (6) it is m − a.": partial(
                _predictions, wait=lambda c, s, m, a: c * s / (1 - a / m)
            ),
            "`variability` is the whole v of (7), not one cv. Multiply W by it as it is.": partial(
                _predictions, factor=lambda v: (1 + v**2) / 2
            ),
            "`variability` is the whole v of (7), not one squared cv. Multiply W by it as it is.": (
                partial(_predictions, factor=lambda v: (1 + v) / 2)
            ),
        },
    ),
    Task(
        "A6/4b",
        _waits,
        returns="the wait of each customer",
        outputs=Output("the list of waits", "the wait of customer {n}"),
        worked=timetables.CROWDED | {"servers": 2},
        draw=timetables.customers(6, servers=(2, 3)),
        corners=[timetables.WORKED | {"servers": 1}],
        timeline=("customer", "arrivals", "services"),
        examples={
            2: {
                "two servers": {
                    "arrivals": [1, 2, 3, 4, 5],
                    "services": [7, 2, 3, 2, 1],
                    "servers": 2,
                },
                "customers who come together": {
                    "arrivals": [0, 0, 0, 0, 1, 9, 9, 9, 9],
                    "services": [5, 3, 4, 2, 1, 3, 2, 4, 1],
                    "servers": 3,
                },
            }
        },
        slips={
            "These are the starts of service. Subtract the arrivals.": partial(
                _waits, wait=lambda free, t, x: max(free, t)
            ),
            "These are the ends of service. A wait runs from the arrival to the start.": partial(
                _waits, wait=lambda free, t, x: max(free, t) + x
            ),
            "These times include the service. A wait ends when the service starts.": partial(
                _waits, wait=lambda free, t, x: max(free - t, 0) + x
            ),
            "A customer who finds a server free gets a negative wait. It is 0.": partial(
                _waits, wait=lambda free, t, x: free - t
            ),
            "Service starts once the server is free, even before the arrival. Take the later.": (
                partial(_waits, until=lambda free, t, x: free + x, wait=lambda free, t, x: free - t)
            ),
            "A server's idle time is forgotten. It is next free at the start plus the service.": (
                partial(_waits, until=lambda free, t, x: free + x)
            ),
            "The server is freed at the arrival plus the service. Count from the start instead.": (
                partial(_waits, until=lambda free, t, x: t + x)
            ),
            "The servers take turns here. A customer takes the one that is free first.": partial(
                _waits, choose=lambda free, i: i % len(free)
            ),
            "Everybody goes to one server. Take the one that is free first, of all `servers`.": (
                partial(_waits, choose=lambda free, i: 0)
            ),
            "`arrivals` holds instants, not gaps. Do not add them up.": lambda arrivals, **g: (
                _waits(arrivals.cumsum(), **g)
            ),
            "This is the mean wait. Return the wait of each customer.": lambda **g: np.mean(
                _waits(**g)
            ),
        },
    ),
    Task(
        "A6/5",
        _servers,
        returns="one whole number",
        outputs="the number of servers",
        worked={"rate": 0.03, "mean_service": 90, "variability": 0.7, "patience": 60, "share": 0.1},
        draw=lambda pick: (
            _desk(pick)
            | {
                "variability": pick.decimal(0.5, 1.5, 0.1),
                "patience": 15 * pick.whole(1, 8),
                "share": pick.one_of([0.01, 0.05, 0.1, 0.2]),
            }
        ),
        corners=[
            {"rate": 0.25, "mean_service": 8, "variability": 1, "patience": 60, "share": 0.2},
            {"rate": 0.5, "mean_service": 61, "variability": 3, "patience": 20, "share": 0.05},
        ],
        examples={
            2: {
                "a traffic of 1.5": _DESK | {"patience": 1, "share": 0.05},
                "a single server": _DESK | {"rate": 0.2, "patience": 12, "share": 0.2},
                "a strict target": {
                    "rate": 0.033,
                    "mean_service": 150,
                    "variability": 1.5,
                    "patience": 15,
                    "share": 0.01,
                },
                "a busy hall": _DESK | {"rate": 13.6, "patience": 0.25, "share": 0.1},
            }
        },
        slips={
            "These servers only keep the load below 1. Count on until (8) is at most `share`.": (
                partial(_servers, late=lambda *_: 0)
            ),
            "This is one too many. Return the first m that meets the target.": (
                lambda **g: _servers(**g) + 1
            ),
            "This is one too few: the last m that misses the target.": lambda **g: (
                _servers(**g) - 1
            ),
            "The search skips the first m above a, which may already be enough.": partial(
                _servers, first=2
            ),
            "The variability is missing from the exponent of (8).": partial(
                _servers, late=lambda c, spare, t, v: _late(c, spare, t, 1)
            ),
            "The exponent of (8) divides by v, and you multiply.": partial(
                _servers, late=lambda c, spare, t, v: _late(c, spare, t, 1 / v)
            ),
            "This limits C, the share who wait at all. Use (8), for waits over `patience`.": (
                partial(_servers, late=lambda c, *_: c)
            ),
            "The factor C is missing from (8): not everybody waits.": partial(
                _servers, chance=lambda a, m: 1
            ),
            "This takes Erlang's loss probability B for the C of (8).": partial(
                _servers, chance=_erlang_b
            ),
            "The exponent of (8) lacks the factor m − a.": partial(
                _servers, late=lambda c, spare, t, v: _late(c, 1, t, v)
            ),
            "The exponent of (8) is not divided by the mean service.": lambda patience, **g: (
                _servers(patience=patience * g["mean_service"], **g)
            ),
            "This keeps the mean wait vW within `patience`. The target is about the share (8).": (
                partial(_servers, late=lambda c, spare, t, v: v * c / spare > t)
            ),
            "`share` is the share who may wait too long. You allow 1 − `share`.": (
                lambda share, **g: _servers(share=1 - share, **g)
            ),
        },
    ),
    Task(
        "A6/case",
        _outlook,
        returns="the year in which the promise first fails, then v and today's share of long waits",
        outputs=("the year", "v", "today's share of long waits"),
        story=(
            "A trainee watched a pharmacy's single line (the figures are made up). In {hours} "
            "hours, {customers} customers came at a steady rate, and the gaps between them had a "
            "standard deviation of {spread} seconds. She timed a sample of ten services, in "
            "seconds: " + ", ".join(f"{{times[{i}]}}" for i in range(10)) + ". All {counters} "
            "counters are open, and there is no room for another. The chain promises that at most "
            "{share:.0%} of customers wait over {minutes} minutes. Each year brings {growth:.0%} "
            "more customers than the year before, while the services, and the gaps' spread "
            "relative to their mean, stay as they are. The lease is up for renewal. In how many "
            "years will this shop first break the promise?"
        ),
        worked={
            "customers": 230,
            "hours": 4,
            "spread": 60,
            "times": [95, 140, 72, 310, 118, 165, 84, 201, 130, 105],
            "counters": 4,
            "growth": 0.06,
            "minutes": 2,
            "share": 0.1,
        },
        draw=_pharmacy,
        examples={
            2: {
                "a promise that is broken already": {
                    "customers": 120,
                    "hours": 2,
                    "spread": 60,
                    "times": [50, 150] * 5,
                    "counters": 2,
                    "growth": 0.1,
                    "minutes": 2,
                    "share": 0.1,
                },
                "a quiet shop": {
                    "customers": 60,
                    "hours": 2,
                    "spread": 120,
                    "times": [37.5, 82.5] * 5,
                    "counters": 2,
                    "growth": 0.2,
                    "minutes": 1,
                    "share": 0.1,
                },
            }
        },
        slips={
            words: partial(_outlook, slip=slip)
            for slip, words in {
                "exponential": "This takes all times for exponential. Find v by (7).",
                "no squares": "In (7), square each c before you average them.",
                "n": "The ten services are a sample: divide by n − 1, as in (1).",
                "simple": "Growth builds on the year before: raise 1 + growth to a power.",
                "minutes": "The promise is in minutes and the services in seconds. Convert one.",
            }.items()
        },
        allows_solvers=True,
        edition=2,
    ),
]
