"""Lab A3: birth–death processes."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from labkit.arguments import Array
from labkit.workbook.task import Output, Task
from labkit.workbook.variants import Givens, Picker

_STATES = np.arange(200)  # enough for impatient customers


def _shares(weights: Array) -> Array:
    return weights / weights.sum()


def _weights(ratios: Array) -> Array:
    return np.append(1, ratios.cumprod())


def _law(births: Array, deaths: Array) -> Array:
    return _shares(_weights(births / deaths))


def _by_ratios(law: Callable[[Array], Array]) -> Callable[..., Array]:
    """Return an answer that makes this of the ratios λₖ/μₖ₊₁."""
    return lambda births, deaths: law(births / deaths)


class _Sums(NamedTuple):
    """The weights of two speeds, and those times k, summed up to the threshold and above it."""

    head: float
    tail: float
    head_k: float
    tail_k: float
    edge: float  # the weight at the threshold
    r: float
    n: int

    def measures(self, **changed: Any) -> tuple[float, float]:
        s = self._replace(**changed)
        return (s.head_k + s.tail_k) / (s.head + s.tail), s.tail / (s.head + s.tail)

    def tail_times(self, factor: float) -> tuple[float, float]:
        return self.measures(tail=self.tail * factor, tail_k=self.tail_k * factor)


def _speeds(report: Callable[[_Sums], Any], shift: int = 0) -> Callable[..., Any]:
    """Return an answer that makes this of the sums, with the threshold moved by `shift`."""

    def answer(arrival_rate: float, slow: float, fast: float, threshold: int) -> Any:
        n, r = max(threshold + shift, 0), arrival_rate / fast
        weights = (arrival_rate / slow) ** np.arange(n + 1)
        tail = weights[-1] * r / (1 - r)
        moments = float(np.arange(n + 1) @ weights), tail * (n + 1 / (1 - r))
        return report(_Sums(weights.sum(), tail, *moments, weights[-1], r, n))

    return answer


def _cut_at(last: int, s: _Sums) -> tuple[float, float]:
    beyond = s.tail * s.r ** (last - s.n)
    return s.measures(tail=s.tail - beyond, tail_k=s.tail_k - beyond * (last + 1 / (1 - s.r)))


def _discouraged(
    arrival_rate: float,
    service_rate: float,
    joining: Callable[[float, float], float] = lambda rho, idle: 1 - idle,
    sojourn: Callable[[float, float, float], float] = lambda rho, x, mu: rho / x,
) -> tuple[float, float]:
    """Return X and T. `joining` gives X/μ from ρ and π₀, and `sojourn` gives T from L, X and μ."""
    load = arrival_rate / service_rate
    throughput = service_rate * joining(load, math.exp(-load))
    return throughput, sojourn(load, throughput, service_rate)


def _crowd(**parts: Any) -> Callable[..., Any]:
    return partial(_discouraged, **parts)


def _giving_up(
    arrival_rate: float,
    service_rate: float,
    patience: float,
    leaving: Array = _STATES,
    counted: Array = _STATES,
) -> float:
    """In the states 1, 2, …, `leaving` customers may give up, and `counted` make up Lq."""
    law = _law(np.full(len(leaving), arrival_rate), service_rate + leaving / patience)
    return law[1:] @ counted / patience / arrival_rate


def _loss(report: Callable[[float, float, float, float], float]) -> Callable[..., float]:
    """Return an answer that makes something else of the right share, λ, μ and τ."""
    return lambda **g: report(_giving_up(**g), g["arrival_rate"], g["service_rate"], g["patience"])


class _Shed(NamedTuple):
    """A shed's L, X and busy repairers, with the givens that mistakes put in their place."""

    down: float
    flow: float
    busy: float
    machines: int
    uptime: float
    success: float
    crew: int


def _shed(
    machines: int,
    uptime: float,
    repair: float,
    success: float,
    crew: int,
    running: Callable[[Array, int], Array] = lambda k, n: n - k,
    working: Callable[[Array, int], Array] = np.minimum,
    mending: Callable[[float, float], float] = lambda repair, success: success / repair,
) -> _Shed:
    k = np.arange(machines + 1)
    stops, busy = running(k, machines) / uptime, working(k, crew)
    law = _law(stops[:-1], busy[1:] * mending(repair, success))
    return _Shed(
        float(law @ k), float(law @ stops), float(law @ busy), machines, uptime, success, crew
    )


def _downtime(
    report: Callable[[_Shed], Any] = lambda s: (s.down, s.down / s.flow), **rates: Any
) -> Callable[..., Any]:
    return lambda **g: report(_shed(**g, **rates))


def _stop(length: Callable[[_Shed], float]) -> Callable[..., Any]:
    """Return an answer with the right L, and this for T."""
    return _downtime(lambda s: (s.down, length(s)))


def _hiring(
    cost: Callable[[_Shed, float], float] = lambda s, wage: s.down + wage * s.crew,
    choose: Callable[[Array], Any] = lambda costs: costs.argmin() + 1,
    **rates: Any,
) -> Callable[..., Any]:
    """Return an answer that chooses among the costs of the crews 1 … N."""

    def answer(machines: int, wage: float, **g: Any) -> Any:
        sheds = (_shed(machines, crew=crew, **g, **rates) for crew in range(1, machines + 1))
        return choose(np.array([cost(shed, wage) for shed in sheds]))

    return answer


_WRONG_RATES: dict[str, dict[str, Any]] = {
    "Only a successful attempt moves the chain down: (2) has the factor ε.": {
        "mending": lambda repair, success: 1 / repair
    },
    "Failures slow the repairs down: (2) multiplies the rate by ε, and you divide.": {
        "mending": lambda repair, success: 1 / repair / success
    },
    "`success` is the chance that an attempt works: (2) has ε, not 1 − ε.": {
        "mending": lambda repair, success: (1 - success) / repair
    },
    "`repair` is a mean time. The rate μ is 1 over it.": {
        "mending": lambda repair, success: success * repair
    },
    "All m repairers work here even when fewer looms are down. (2) has min(k, m).": {
        "working": lambda k, m: np.full_like(k, m)
    },
    "Only running looms can stop: λₖ is (N − k)λ, not Nλ.": {
        "running": lambda k, n: np.full_like(k, n)
    },
    "Each of the N − k running looms can stop: λₖ is (N − k)λ, not λ.": {
        "running": lambda k, n: np.ones_like(k)
    },
}
_SMALL_SHED = {"machines": 3, "uptime": 4.0, "repair": 1.5, "success": 0.75}
_WORN_SHED = {"machines": 24, "uptime": 5.0, "repair": 2.5, "success": 0.6}
_SHOP = {"machines": 12, "uptime": 8.0, "repair": 1.5, "success": 0.8}


def _kiosk_costs(
    cars: float,
    lane: int,
    alone: float,
    together: float,
    profit: float,
    wage: float,
    slip: str = "",
) -> tuple[Array, Array]:
    """Return the hourly cost and the baker's share of time, for each threshold from 1."""
    k = np.arange(lane + 1)
    joins = cars * (k < lane if slip == "all join" else 1 - k / lane)
    helped = k >= k[1:, None] + (slip == "above")
    fast = 1 / together + (slip == "rates added") / alone
    speeds = (60 if slip == "minutes" else 3600) * np.where(helped, fast, 1 / alone)
    weights = np.c_[np.ones(lane), (joins[:-1] / speeds[:, 1:]).cumprod(axis=1)]
    laws = weights / weights.sum(axis=1, keepdims=True)
    lost = cars * laws[:, -1] if slip == "full only" else cars - laws @ joins
    share = (laws * helped).sum(axis=1)
    return profit * lost + wage * (1 if slip == "all day" else share), share


def _kiosk(**given: Any) -> tuple[int, float, float]:
    costs, shares = _kiosk_costs(**given)
    best = int(costs.argmin())
    return best + 1, costs[best], shares[best]


def _drive_in(pick: Picker) -> Givens:
    while True:
        alone, profit = 10 * pick.whole(9, 15), pick.decimal(1, 2, 0.1)
        given: Givens = {
            "cars": round(pick.decimal(0.7, 1.1, 0.05) * 3600 / alone),
            "lane": pick.whole(4, 5),
            "alone": alone,
            "together": 5 * pick.whole(alone // 14, alone // 10),
            "profit": profit,
        }
        gain = profit * 3600 * (1 / given["together"] - 1 / alone)  # of an hour's help, at most
        given["wage"] = round(pick.decimal(0.33, 0.77, 0.01) * gain)
        costs = np.sort(_kiosk_costs(**given)[0])
        if costs[1] > 1.02 * costs[0] and 12 <= given["wage"] <= 45:
            return given


TASKS = [
    Task(
        "A3/1",
        _law,
        returns="the chances of the states 0 … n",
        outputs=Output("the law π", "π_{0}"),
        worked={"births": [3, 2, 1], "deaths": [2, 4, 4]},
        draw=lambda pick: {
            name: [pick.decimal(0.5, 4, 0.5) for _ in range(4)] for name in ("births", "deaths")
        },
        corners=[{"births": [2, 0, 1], "deaths": [1, 1, 1]}],
        examples={
            2: {
                "three states": {"births": [4, 6], "deaths": [2, 4]},
                "six states": {"births": [2, 2, 2, 2, 2], "deaths": [1, 2, 3, 3, 3]},
            }
        },
        slips={
            "These are the weights wₖ. Divide them by their sum.": _by_ratios(_weights),
            "State 0 is missing. Start from w₀ = 1, then take `births[0] / deaths[0]`.": _by_ratios(
                lambda r: _shares(r.cumprod())
            ),
            "The sum that you divide by lacks w₀ = 1.": _by_ratios(
                lambda r: _weights(r) / r.cumprod().sum()
            ),
            "State n is missing: n births lead through n + 1 states.": _by_ratios(
                lambda r: _shares(_weights(r[:-1]))
            ),
            "Each weight is a single ratio here. In (1) it is the product of all ratios up to k.": (
                _by_ratios(lambda r: _shares(np.append(1, r)))
            ),
            "The ratios are added up. (1) multiplies them: `np.cumprod`.": _by_ratios(
                lambda r: _shares(np.append(1, r.cumsum()))
            ),
            "A power of the last ratio is right only if all are equal. Multiply the ratios "
            "up to k.": (_by_ratios(lambda r: _shares(np.append(1, r) ** np.arange(len(r) + 1)))),
            "The ratios are upside down. In (1) the births are on top.": lambda births, deaths: (
                _law(deaths, births)
            ),
            "The deaths are shifted. `deaths[0]` is already μ₁, so it pairs with `births[0]`.": (
                lambda births, deaths: _law(births, np.roll(deaths, 1))
            ),
            "`deaths[k]` is μₖ₊₁, not μₖ. Pair it with `births[k]`, and you get all n + 1 "
            "states.": (lambda births, deaths: _law(births[:-1], deaths[1:])),
        },
    ),
    Task(
        "A3/2",
        _speeds(_Sums.measures),
        returns="two numbers: L, and the share of time at the fast speed",
        outputs=("L", "the share of time at the fast speed"),
        worked={"arrival_rate": 1.2, "slow": 1.0, "fast": 2.0, "threshold": 4},
        draw=lambda pick: {
            "arrival_rate": pick.decimal(0.8, 1.5, 0.05),
            "slow": pick.decimal(0.6, 1.4, 0.1),
            "fast": pick.decimal(1.8, 3, 0.2),
            "threshold": pick.whole(2, 7),
        },
        corners=[{"arrival_rate": 1.999, "slow": 1.0, "fast": 2.0, "threshold": 0}],
        examples={
            2: {
                "a threshold of 2": {
                    "arrival_rate": 4.0,
                    "slow": 2.0,
                    "fast": 12.0,
                    "threshold": 2,
                },
                "a server that always hurries": {
                    "arrival_rate": 1.5,
                    "slow": 1.0,
                    "fast": 2.5,
                    "threshold": 0,
                },
                "λ equal to the slow rate": {
                    "arrival_rate": 1.2,
                    "slow": 1.2,
                    "fast": 1.8,
                    "threshold": 3,
                },
                "a long tail": {"arrival_rate": 1.5, "slow": 0.6, "fast": 1.8, "threshold": 7},
            }
        },
        slips={
            "The server hurries one state too early. With exactly n present it is still slow.": (
                _speeds(_Sums.measures, -1)
            ),
            "The server hurries one state too late. With n + 1 present it is already fast.": (
                _speeds(_Sums.measures, 1)
            ),
            "This share includes state n. The server is fast only with more than n present.": (
                _speeds(lambda s: (s.measures()[0], (s.tail + s.edge) / (s.head + s.tail)))
            ),
            "The tail's states hold n + j customers, and you count only j. Add n for each.": (
                _speeds(lambda s: s.measures(tail_k=s.tail_k - s.n * s.tail))
            ),
            "The tail's states hold n + j customers, and you count only n. Add the sum of jrʲ.": (
                _speeds(lambda s: s.measures(tail_k=s.n * s.tail))
            ),
            "L leaves out the states above n. Add their Σ (n + j)wₙrʲ.": _speeds(
                lambda s: s.measures(tail_k=0)
            ),
            "Σ jrʲ is r/(1 − r)², and you have r/(1 − r).": _speeds(
                lambda s: s.measures(tail_k=(s.n + 1) * s.tail)
            ),
            "State n is counted twice. The tail starts at j = 1, so Σ rʲ is r/(1 − r).": _speeds(
                lambda s: s.measures(tail=s.tail + s.edge, tail_k=s.tail_k + s.n * s.edge)
            ),
            "State n is left out. The slow states run from 0 to n inclusive.": _speeds(
                lambda s: s.measures(head=s.head - s.edge, head_k=s.head_k - s.n * s.edge)
            ),
            "The tail lacks the factor wₙ: its weights are wₙrʲ.": _speeds(
                lambda s: s.tail_times(1 / s.edge)
            ),
            "The weights above n are not rᵏ: the first n steps were slow. They are wₙrʲ.": _speeds(
                lambda s: s.tail_times(s.r**s.n / s.edge)
            ),
            "These are sums of weights. Divide them by the sum of all the weights.": _speeds(
                lambda s: (s.head_k + s.tail_k, s.tail)
            ),
            "The sum that you divide by lacks the tail. It must hold all the weights.": _speeds(
                lambda s: ((s.head_k + s.tail_k) / s.head, s.tail / s.head)
            ),
            "The sum that you divide by lacks w₀ = 1.": _speeds(
                lambda s: s.measures(head=s.head - 1)
            ),
            "This is Lq. L also counts the customer in service.": _speeds(
                lambda s: s.measures(head_k=s.head_k + 1 - s.head - s.tail)
            ),
            **{
                f"Your sum stops at state {last:,}, too early here. Sum the tail by formula.": (
                    _speeds(partial(_cut_at, last))
                )
                for count in (200, 500, 1000, 2000, 5000, 10_000)
                for last in (count - 1, count)
            },
        },
        core=False,
    ),
    Task(
        "A3/3a",
        _discouraged,
        returns="two numbers: the throughput and the mean sojourn",
        outputs=("X", "T"),
        worked={"arrival_rate": 3.0, "service_rate": 1.0},
        draw=lambda pick: {
            "arrival_rate": pick.decimal(0.5, 6, 0.1),
            "service_rate": pick.decimal(0.5, 2.5, 0.1),
        },
        examples={
            2: {
                "a load of 2": {"arrival_rate": 4.0, "service_rate": 2.0},
                "equal rates": {"arrival_rate": 2.5, "service_rate": 2.5},
                "a light load": {"arrival_rate": 0.5, "service_rate": 2.5},
                "a heavy overload": {"arrival_rate": 6.0, "service_rate": 0.5},
            }
        },
        slips={
            "T is L/λ here, which is just 1/μ. Little's law needs X, the rate of those who join.": (
                _crowd(sojourn=lambda rho, x, mu: 1 / mu)
            ),
            "Not everybody joins, so X is below λ. It is μ times the share of time busy.": _crowd(
                joining=lambda rho, idle: rho
            ),
            "e^(−ρ) is π₀, the share of time idle. X needs the share of time busy.": _crowd(
                joining=lambda rho, idle: idle
            ),
            "The share of time busy is multiplied by λ. A busy server finishes at the rate μ.": (
                _crowd(joining=lambda rho, idle: rho * (1 - idle))
            ),
            "λπ₀ counts only those who find the system empty. Some of the others join too.": _crowd(
                joining=lambda rho, idle: rho * idle
            ),
            "λ/(L + 1) is the joining rate at the mean state. X is the mean of the rates, Σ "
            "λₖπₖ.": (_crowd(joining=lambda rho, idle: rho / (rho + 1))),
            "The weights sum to e^ρ, so π₀ is e^(−ρ): the minus sign is missing.": _crowd(
                joining=lambda rho, idle: 1 - 1 / idle
            ),
            "Your X is 1 − π₀, the share of time busy. Multiply it by μ.": lambda **g: np.multiply(
                _discouraged(**g), [1 / g["service_rate"], g["service_rate"]]
            ),
            "Your X is the share of arrivals who join. Multiply it by λ.": lambda **g: np.multiply(
                _discouraged(**g), [1 / g["arrival_rate"], g["arrival_rate"]]
            ),
            "Your T is L, the mean number present. Divide it by X.": _crowd(
                sojourn=lambda rho, x, mu: rho
            ),
            "Your T is the wait alone. The sojourn includes the service.": _crowd(
                sojourn=lambda rho, x, mu: rho / x - 1 / mu
            ),
            "L/X already includes the service. Do not add 1/μ.": _crowd(
                sojourn=lambda rho, x, mu: rho / x + 1 / mu
            ),
            "1/X is the mean time between two who join. Little's law is T = L/X.": _crowd(
                sojourn=lambda rho, x, mu: 1 / x
            ),
            "Little's law needs X, the rate of those who join, and you divide L by μ.": _crowd(
                sojourn=lambda rho, x, mu: rho / mu
            ),
            "ρ/(1 − ρ) is the L of plain M|M|1. This law is Poisson: take its mean.": _crowd(
                sojourn=lambda rho, x, mu: rho / (1 - rho) / x
            ),
        },
        core=False,
    ),
    Task(
        "A3/3b",
        _giving_up,
        returns="one number, the share of arrivals who give up",
        outputs="the share who give up",
        worked={"arrival_rate": 2.0, "service_rate": 1.0, "patience": 4.0},
        draw=lambda pick: {
            "arrival_rate": pick.decimal(0.6, 3, 0.1),
            "service_rate": pick.decimal(0.8, 2, 0.2),
            "patience": pick.decimal(1, 6, 0.5),
        },
        examples={
            2: {
                "τ = 1/μ, where the law is Poisson": {
                    "arrival_rate": 4.0,
                    "service_rate": 2.0,
                    "patience": 0.5,
                },
                "a long line": {"arrival_rate": 4.0, "service_rate": 0.8, "patience": 6.0},
            }
        },
        slips={
            "The customer in service does not give up: μₖ and Lq both count k − 1, not k.": partial(
                _giving_up, leaving=_STATES + 1, counted=_STATES + 1
            ),
            "Your μₖ is μ + k/τ. The customer in service does not give up, so it has k − 1.": (
                partial(_giving_up, leaving=_STATES + 1)
            ),
            "This uses L. Lq counts only the k − 1 who are not yet in service.": partial(
                _giving_up, counted=_STATES + 1
            ),
            "Lq is not L − 1: in state 0 nobody waits, so that state adds 0, not −1.": _loss(
                lambda p, lam, mu, tau: p - (1 - lam * (1 - p) / mu) / tau / lam
            ),
            "The death rates start one state early: μ₁ is μ, with nobody waiting.": partial(
                _giving_up, leaving=_STATES - 1
            ),
            "This is Lq/τ, the rate of giving up. Divide it by the arrival rate.": _loss(
                lambda p, lam, mu, tau: p * lam
            ),
            "This is Lq/λ. They leave at the rate Lq/τ: divide by τ too.": _loss(
                lambda p, lam, mu, tau: p * tau
            ),
            "This is Lq. Turn it into the rate Lq/τ, and compare that with λ.": _loss(
                lambda p, lam, mu, tau: p * lam * tau
            ),
            "Lq is multiplied by τ. That is a mean time, so they leave at the rate Lq/τ.": _loss(
                lambda p, lam, mu, tau: p * tau**2
            ),
            "This compares those who give up with those served. Divide by all arrivals, λ.": _loss(
                lambda p, lam, mu, tau: p / (1 - p)
            ),
            "Your μₖ multiplies by τ. That is a mean time, so each gives up at the rate 1/τ.": (
                lambda patience, **g: _giving_up(patience=1 / patience, **g) / patience**2
            ),
        },
        core=False,
    ),
    Task(
        "A3/4",
        _downtime(),
        returns="two numbers: the mean number of machines down, and the mean length of a stop",
        outputs=("L", "T"),
        worked=_SHOP | {"crew": 2},
        draw=lambda pick: {
            "machines": pick.whole(6, 20),
            "uptime": pick.decimal(5, 12, 1),
            "repair": pick.decimal(1, 2.5, 0.5),
            "success": pick.decimal(0.6, 0.9, 0.1),
            "crew": pick.whole(1, 4),
        },
        corners=[_SHOP | {"machines": 2, "crew": 3}],
        examples={
            2: {
                "three looms": _SMALL_SHED | {"crew": 2},
                "a single repairer": _WORN_SHED | {"crew": 1},
                "repairs that never fail": _SHOP | {"success": 1.0, "crew": 5},
            }
        },
        slips={
            **{words: _downtime(**rates) for words, rates in _WRONG_RATES.items()},
            "Every stopped loom is under repair here. With m repairers, (2) has min(k, m).": (
                _downtime(working=lambda k, m: k)
            ),
            "Only one repairer works here. (2) has the factor min(k, m).": _downtime(
                working=lambda k, m: np.minimum(k, 1)
            ),
            "The death rates are shifted: they start at μ₁, with one repairer at work.": _downtime(
                working=lambda k, m: np.minimum(k + 1, m)
            ),
            "The birth rates are shifted: they start at λ₀ = Nλ, with all looms running.": (
                _downtime(running=lambda k, n: np.maximum(n - k - 1, 0))
            ),
            "The last state is missing: all N looms can be down, so k runs from 0 to N.": _downtime(
                running=lambda k, n: (n - k) * (k < n - 1)
            ),
            "`uptime` and `repair` are mean times. The rates λ and μ are 1 over them.": (
                lambda uptime, repair, **g: _downtime()(uptime=1 / uptime, repair=1 / repair, **g)
            ),
            "This counts only the looms that wait. One under repair is stopped too.": _downtime(
                lambda s: (s.down - s.busy, (s.down - s.busy) / s.flow)
            ),
            "This counts the running looms. The state k is the number that are stopped.": _downtime(
                lambda s: (s.machines - s.down, (s.machines - s.down) / s.flow)
            ),
            "Only running looms stop: Little's law needs the mean rate X, not Nλ.": _stop(
                lambda s: s.down * s.uptime / s.machines
            ),
            "λ is the rate of one loom. Little's law needs that of the shed, X = Σ λₖπₖ.": _stop(
                lambda s: s.down * s.uptime
            ),
            "This is the repair alone, 1/(εμ). A loom may wait first: use T = L/X.": _stop(
                lambda s: s.busy / s.flow
            ),
            "L/X already includes the repair. Do not add it again.": _stop(
                lambda s: (s.down + s.busy) / s.flow
            ),
            "mεμ is the rate of a crew that is never idle. Little's law needs X = Σ λₖπₖ.": _stop(
                lambda s: s.down / s.flow * s.busy / s.crew
            ),
            "Your X counts attempts. Only the successful ones end a stop.": _stop(
                lambda s: s.down / s.flow * s.success
            ),
        },
    ),
    Task(
        "A3/5",
        _hiring(),
        returns="the number of repairers",
        outputs="the number of repairers",
        worked=_SHOP | {"wage": 0.4},
        draw=lambda pick: {
            "machines": pick.whole(8, 24),
            "uptime": pick.decimal(5, 12, 1),
            "repair": pick.decimal(1, 2.5, 0.5),
            "success": pick.decimal(0.6, 0.9, 0.1),
            "wage": pick.decimal(0.1, 0.7, 0.1),
        },
        corners=[_SHOP | {"wage": 0.01}, _SHOP | {"wage": 9.0}],
        examples={
            2: {
                "three looms": _SMALL_SHED | {"wage": 0.2},
                "a repairer for each loom": _SMALL_SHED | {"wage": 0.01},
                "a large crew": _WORN_SHED | {"wage": 0.1},
                "a large shed with dear repairers": _WORN_SHED | {"wage": 0.7},
                "a small, sound shed": {
                    "machines": 8,
                    "uptime": 12.0,
                    "repair": 1.0,
                    "success": 0.9,
                    "wage": 0.7,
                },
            }
        },
        slips={
            "This is one too few, as when a place in a list is returned: crew 1 stands at "
            "place 0.": (_hiring(choose=np.argmin)),
            "This is one too many, the first crew that costs more. Return the one before it.": (
                _hiring(choose=lambda costs: costs.argmin() + 2)
            ),
            "This is the least cost. Return the number of repairers that gives it.": _hiring(
                choose=np.min
            ),
            "The search stops short of N. One repairer for each loom may be the cheapest.": _hiring(
                choose=lambda costs: costs[:-1].argmin() + 1
            ),
            "The search starts at 2. A single repairer may be the cheapest.": _hiring(
                choose=lambda costs: costs[1:].argmin() + 2
            ),
            "A crew of 0 is tried too. The task asks for one repairer or more.": (
                _hiring(choose=lambda costs: np.append(len(costs), costs).argmin())
            ),
            "The search stops at 8, as the picture does. Try every crew up to N.": _hiring(
                choose=lambda costs: costs[:8].argmin() + 1
            ),
            "The wages do not grow with the crew here, so more is always better. Add c times m.": (
                _hiring(lambda s, c: s.down + c)
            ),
            "The cost has T in place of L. Money is lost by the mean number of stopped looms.": (
                _hiring(lambda s, c: s.down / s.flow + c * s.crew)
            ),
            "The cost counts only the looms that wait. One under repair loses money too.": _hiring(
                lambda s, c: s.down - s.busy + c * s.crew
            ),
            "The wage multiplies L here. The cost is L + cm.": _hiring(
                lambda s, c: c * s.down + s.crew
            ),
            "Only idle repairers are paid here. All m get the wage.": _hiring(
                lambda s, c: s.down + c * (s.crew - s.busy)
            ),
            **{
                words: _hiring(**rates)
                for words, rates in _WRONG_RATES.items()
                if "mending" in rates
            },
        },
    ),
    Task(
        "A3/case",
        _kiosk,
        returns="the cars at which to ring, the cost an hour, and the baker's share of time",
        outputs=("the threshold", "the cost", "the baker's share of time"),
        story=(
            "A bakery sells coffee through a hatch. Drivers who want some come at random, {cars} "
            "an hour. The lane holds {lane} cars, the one at the hatch included. Everyone turns "
            "in if it is empty and nobody if it is full, and in between the share who drive past "
            "grows in equal steps with each car. Each who drives past is {profit:.2f} € of profit "
            "lost. The seller alone takes {alone} seconds a car on average; with the baker's help "
            "it takes {together}. Either way, the time already spent on an order says nothing of "
            "the time left. A bell brings the baker at once when the lane holds a set number of "
            "cars, and he goes back as soon as it holds fewer. His time away from the ovens costs "
            "{wage} € an hour. At how many cars should the bell ring?"
        ),
        worked={"cars": 30, "lane": 5, "alone": 120, "together": 50, "profit": 1.5, "wage": 30},
        draw=_drive_in,
        examples={
            2: {
                "a short lane": {
                    "cars": 60,
                    "lane": 2,
                    "alone": 60,
                    "together": 30,
                    "profit": 1.0,
                    "wage": 40,
                }
            }
        },
        slips={
            words: partial(_kiosk, slip=slip)
            for slip, words in {
                "all join": "Everyone turns in until the lane is full. "
                "Let the birth rate fall with each car.",
                "full only": "Only those who find the lane full are counted as lost. "
                "Count all who drive past.",
                "above": "The baker comes one car late. "
                "He helps at the set number too, not only above it.",
                "all day": "The baker is charged for the whole hour. "
                "Charge only his share of time at the hatch.",
                "rates added": "The shorter time is that of both together. "
                "Do not add the seller's rate to it.",
                "minutes": "The service times are in seconds, "
                "so a rate per hour is 3600 over the time.",
            }.items()
        },
        allows_solvers=True,
        edition=2,
    ),
]
