"""Lab 07: the busy period of M|G|1."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.integrate import quad
from scipy.linalg import hankel
from scipy.optimize import brentq
from scipy.special import factorial, gammainc, gammaln, ive

from labkit.arguments import Array
from labkit.distributions import Exponential
from labkit.queues.solvers.busy_period import BusyPeriod
from labkit.workbook.laws import LAWS, pick_law, poisson_queue
from labkit.workbook.slips import formulas
from labkit.workbook.task import Output, Task
from labkit.workbook.variants import Givens, Picker


def _markov(arrival_rate: float, service_rate: float) -> BusyPeriod:
    return poisson_queue(arrival_rate, Exponential(rate=service_rate)).busy_period()


def _period(load: float, law: str, mean: float = 1) -> BusyPeriod:
    return poisson_queue(load / mean, LAWS[law].with_mean(mean)).busy_period()


def _draw_rates(pick: Picker) -> Givens:
    return {"arrival_rate": pick.decimal(0.3, 0.9, 0.05), "service_rate": pick.decimal(1, 2, 0.1)}


def _draw_queue(pick: Picker) -> Givens:
    return {"load": pick.decimal(0.3, 0.95, 0.005), "law": pick_law(pick)}


def _served(z: float, load: float, law: str) -> list[float]:
    period, k = _period(load, law), np.arange(90)  # z is at most 0.8
    return [period.served_pmf(k) @ z**k, period.served_mean, period.served_variance]


def _scaled_moments(load: float, law: str, highest: int) -> list[float]:
    return [_period(load, law).moment(r) / math.factorial(r) for r in range(highest + 1)]


def _hyperexponential(load: float, law: str, order: int) -> list[tuple[float, ...]]:
    fit = _period(load, law).hyperexponential_fit(order)
    return [fit.probs, fit.rates]


def _geometric(load: float, law: str, order: int) -> list[tuple[float, ...]]:
    fit = _period(load, law).geometric_fit(order)
    return [fit.probs, fit.ratios]


_quadratic = formulas(
    p=lambda m: m.s + m.arrival_rate + m.service_rate,
    product=lambda m: m.arrival_rate * m.service_rate,
    root=lambda m: math.sqrt(m.p**2 - 4 * m.product),
    bottom=lambda m: 2 * m.arrival_rate,
    result=lambda m: (m.p - m.root) / m.bottom,
)
_TRANSFORM_SLIPS = {
    "This is the larger root. π*(s) is a probability and cannot exceed 1, so take the other.": (
        _quadratic(result=lambda m: (m.p + m.root) / m.bottom)
    ),
    "This is B*(s), the transform of one service. Solve (1), which has π*(s) on both sides.": (
        lambda arrival_rate, service_rate, s: service_rate / (service_rate + s)
    ),
    "This is B*(s + λ), which lacks the term −λπ*(s) of (1). With it, (1) is a quadratic.": (
        _quadratic(result=lambda m: m.service_rate / m.p)
    ),
    "This is the transform of an exponential time with the mean (3). Y is not one: solve (1).": (
        lambda arrival_rate, service_rate, s: 1 / (1 + s / (service_rate - arrival_rate))
    ),
    "The root is divided by 2μ. The quadratic begins with λπ*², so divide by 2λ.": (
        _quadratic(bottom=lambda m: 2 * m.service_rate)
    ),
    "The root is divided by 2 alone. The quadratic begins with λπ*², so divide by 2λ.": (
        _quadratic(bottom=lambda m: 2)
    ),
    "`/ 2 * arrival_rate` multiplies by λ. Put 2λ in brackets.": (
        _quadratic(bottom=lambda m: 2 / m.arrival_rate)
    ),
    "This is the pair from the tables, which is divided by 2√(λμ). The root is divided by 2λ.": (
        _quadratic(bottom=lambda m: 2 * math.sqrt(m.product))
    ),
    "A sign is wrong under the square root: 4λμ is subtracted.": (
        _quadratic(root=lambda m: math.sqrt(m.p**2 + 4 * m.product))
    ),
    "The term 4λμ under the square root lacks its 4.": (
        _quadratic(root=lambda m: math.sqrt(m.p**2 - m.product))
    ),
    "The term 4λμ under the square root has a 2 in place of its 4.": (
        _quadratic(root=lambda m: math.sqrt(m.p**2 - 2 * m.product))
    ),
}

_bessel = formulas(
    a=lambda m: 2 * math.sqrt(m.arrival_rate * m.service_rate),
    c=lambda m: m.arrival_rate + m.service_rate,
    decay=lambda m: m.c - m.a,
    factor=lambda m: math.sqrt(m.service_rate / m.arrival_rate),
    power=lambda m: 1,
    density=lambda m: lambda x: m.factor * ive(1, m.a * x) * np.exp(-m.decay * x) / x**m.power,
    result=lambda m: quad(m.density, 0, m.t, full_output=True)[0],
)
_CDF_SLIPS: dict[str, Callable[..., Any]] = {
    "This is the chance of lasting longer than t. Integrate the density from 0 to t.": (
        lambda t, **g: 1 - _markov(**g).cdf(t)
    ),
    "This is the density at t. Integrate it from 0 to t.": _bessel(result=lambda m: m.density(m.t)),
    "The factor √(μ/λ) before the pair from the tables is missing.": _bessel(factor=lambda m: 1),
    "The factor before the pair from the tables is upside down: it is a/(2λ) = √(μ/λ).": (
        _bessel(factor=lambda m: math.sqrt(m.arrival_rate / m.service_rate))
    ),
    "The factor before the pair from the tables lacks its root: it is a/(2λ) = √(μ/λ).": (
        _bessel(factor=lambda m: m.service_rate / m.arrival_rate)
    ),
    "The pair from the tables is divided by a, so the factor before it is a/(2λ), not 1/(2λ).": (
        _bessel(factor=lambda m: 1 / (2 * m.arrival_rate))
    ),
    "`ive(1, a * x)` is I₁(ax) times e^(−ax). Make up for that: add ax to your exponent.": (
        _bessel(decay=lambda m: m.c)
    ),
    "`ive(1, a * x)` already holds e^(−ax). Add ax to your exponent; it is subtracted here.": (
        _bessel(decay=lambda m: m.c + m.a)
    ),
    "The exponential factor is missing. The shift p = s + λ + μ brings e^(−(λ + μ)x).": (
        _bessel(decay=lambda m: 0)
    ),
    "The density lacks the division by x: the original is I₁(ax)/x.": _bessel(power=lambda m: 0),
    "a lacks its 2. Under the root a² = 4λμ.": (
        _bessel(a=lambda m: math.sqrt(m.arrival_rate * m.service_rate))
    ),
    "This is an exponential law with the mean (3). Y is not exponential: invert π*(s).": (
        lambda arrival_rate, service_rate, t: -math.expm1((arrival_rate - service_rate) * t)
    ),
}

_length = formulas(
    b1=lambda m: m.mean,
    b2=lambda m: LAWS[m.law].moment(2) * m.b1**2,
    idle=lambda m: 1 - m.load,
    m1=lambda m: m.b1 / m.idle,
    m2=lambda m: m.b2 / m.idle**3,
    result=lambda m: m.m2 - m.m1**2,
)
_RAW = "The variance of a service stands in place of b₂, which is the raw moment `.moment(2)`."
_VARIANCE_SLIPS = {
    "This is the second moment. Subtract the squared mean.": _length(result=lambda m: m.m2),
    "The mean is subtracted without its square. Var Y = E[Y²] − E[Y]².": (
        _length(result=lambda m: m.m2 - m.m1)
    ),
    "The squared mean of a service is subtracted. Subtract that of Y, from (3).": (
        _length(m1=lambda m: m.b1)
    ),
    "E[Y]² lacks the square on 1 − ρ. Square the whole of (3).": (
        _length(m1=lambda m: m.b1 / m.idle**0.5)
    ),
    "E[Y] lacks its factor b₁ = `mean`: see (3).": _length(m1=lambda m: 1 / m.idle),
    "E[Y²] has (1 − ρ)² below, one power too few. The chain rule also gives a term ρE[Y²].": (
        _length(m2=lambda m: m.b2 / m.idle**2)
    ),
    "E[Y²] has only 1 − ρ below. b₂ is multiplied by the squared slope of the inner function.": (
        _length(m2=lambda m: m.b2 / m.idle)
    ),
    _RAW: _length(b2=lambda m: LAWS[m.law].variance * m.b1**2),
    "This is Var X/(1 − ρ)³. A term in ρb₁² is missing: Y varies even with constant service.": (
        _length(result=lambda m: (m.b2 - m.b1**2) / m.idle**3)
    ),
    "This is the variance of a sum of N services, with N independent of them. But long services "
    "bring more customers: differentiate (1) twice.": _length(
        result=lambda m: (
            (m.b2 - m.b1**2) / m.idle + m.b1**2 * _period(m.load, m.law).served_variance
        )
    ),
    "b₂ is used where the variance of a service, b₂ − b₁², belongs.": (
        _length(b2=lambda m: (LAWS[m.law].moment(2) + 1) * m.b1**2)
    ),
    "The service has mean 1 here. Take its moments from `LAWS[law].with_mean(mean)`.": (
        _length(b1=lambda m: 1)
    ),
    "b₂ is that of a service with mean 1. Take it from `LAWS[law].with_mean(mean)`.": (
        _length(b2=lambda m: LAWS[m.law].moment(2))
    ),
    "b₂ is scaled by `mean`, but a second moment grows with its square.": (
        _length(b2=lambda m: LAWS[m.law].moment(2) * m.mean)
    ),
    "`load` is used as λ. It is ρ already, and λ = ρ/b₁.": (
        _length(idle=lambda m: 1 - m.load * m.mean)
    ),
    "The slope 1 + λE[Y] has ρ in place of λ = ρ/b₁.": (
        _length(m2=lambda m: m.b2 * (1 + m.load * m.m1) ** 2 / m.idle)
    ),
    "This holds for exponential service only. Take b₂ from the given law.": (
        _length(b2=lambda m: 2 * m.b1**2)
    ),
}


def _fixed_point(right_side: Callable[[float], float]) -> float:
    return brentq(lambda q: right_side(q) - q, 0, 1)


_count = formulas(
    lst=lambda m: LAWS[m.law].lst,
    q=lambda m: _fixed_point(lambda q: m.z * m.lst(m.load * (1 - q))),
    mean=lambda m: 1 / (1 - m.load),
    curve=lambda m: m.load**2 * LAWS[m.law].moment(2),
    second=lambda m: 2 * m.load * m.mean**2 + m.curve * m.mean**3,
    variance=lambda m: m.second + m.mean - m.mean**2,
    result=lambda m: [m.q, m.mean, m.variance],
)
_SERVED_SLIPS = {
    "The customer who opens the period is not counted. N includes that one.": (
        _count(result=lambda m: [m.q / m.z, m.mean - 1, m.variance])
    ),
    "The factor z of (2) is missing, which leaves only the root Q = 1.": _count(q=lambda m: 1),
    "z stands inside B*, where (2) has Q itself. Solve for Q, or iterate until it settles.": (
        _count(q=lambda m: m.z * m.lst(m.load * (1 - m.z)))
    ),
    "B* is taken at λQ. In (2) its argument is λ − λQ.": (
        _count(q=lambda m: _fixed_point(lambda q: m.z * m.lst(m.load * q)))
    ),
    "B* is taken at 1 − Q. In (2) its argument is λ(1 − Q), and λ is `load`.": (
        _count(q=lambda m: _fixed_point(lambda q: m.z * m.lst(1 - q)))
    ),
    "This solves (1), with z as s. Q(z) solves (2).": (
        _count(q=lambda m: _period(m.load, m.law).lst(m.z))
    ),
    "This holds for exponential service only. Use the given law's `.lst` and `.moment(2)`.": (
        lambda law, **g: _count()(law="exponential", **g)
    ),
    "This is Q″(1), which is E[N(N − 1)]. Add Q′(1) − Q′(1)².": _count(variance=lambda m: m.second),
    "This is E[N²]. Subtract the squared mean.": _count(variance=lambda m: m.second + m.mean),
    "This is Q″(1) − Q′(1)². Q″(1) is E[N(N − 1)], not E[N²], so add Q′(1).": (
        _count(variance=lambda m: m.second - m.mean**2)
    ),
    "This is the variance of the length Y. For N, differentiate (2) twice.": (
        _count(variance=lambda m: _period(m.load, m.law).variance)
    ),
    "Q″(1) lacks the term 2ρQ′(1), which the product rule gives for the factor z in (2).": (
        _count(second=lambda m: m.curve * m.mean**3)
    ),
    "Only the term in b₂ is left. The product rule puts ρQ′(1) into Q″(1) twice: check it.": (
        _count(variance=lambda m: m.curve * m.mean**3)
    ),
    "Q″(1) stands on the right side too, as ρQ″(1). Collect it, and divide by 1 − ρ.": (
        _count(second=lambda m: 2 * m.load * m.mean + m.curve * m.mean**2)
    ),
    "The term in b₂ lacks a factor 1/(1 − ρ). The chain rule multiplies F″(1) by Q′(1) squared.": (
        _count(second=lambda m: 2 * m.load * m.mean**2 + m.curve * m.mean**2)
    ),
    "F″(1) is λ²b₂. Here λ is not squared.": _count(curve=lambda m: m.load * LAWS[m.law].moment(2)),
    "F″(1) is λ²b₂. Here λ² is missing.": _count(curve=lambda m: LAWS[m.law].moment(2)),
    _RAW: _count(curve=lambda m: m.load**2 * LAWS[m.law].variance),
}


def _compared_series(m: Any) -> Array:
    """Run recursion (5), in which w_r is `m.known(r, c)` and then gains `m.gain` times c_r."""
    c, w = np.ones(len(m.r)), np.zeros(len(m.r))
    for r in m.r[1:]:
        w[r] = m.known(r, c)
        power, total = np.eye(len(w))[0], 0
        for j in range(1, r + 1):
            power = np.convolve(power, w)[: len(w)]
            total += m.terms[j] * power[r]
        c[r] = total / m.idle
        w[r] = m.kept * w[r] + m.gain * c[r]
    return c


_SERIES: dict[str, Callable[[Any], Any]] = {
    "b": lambda m: np.array([LAWS[m.law].moment(int(j)) for j in m.r]),
    "terms": lambda m: m.b / factorial(m.r),
    "known": lambda m: lambda r, c: r == 1,
    "kept": lambda m: 1,
    "gain": lambda m: m.load,
    "idle": lambda m: 1 - m.load,
    "c": _compared_series,
}
_PRONY: dict[str, Callable[[Any], Any]] = _SERIES | {
    "r": lambda m: np.arange(2 * m.order),
    "side": lambda m: -m.c[m.order :],
    "a": lambda m: np.linalg.solve(hankel(m.c[: m.order], m.c[m.order - 1 : -1]), m.side),
    "x": lambda m: np.sort(np.roots([1, *m.a[::-1]])),
    "powers": lambda m: np.vander(m.x, increasing=True).T,
    "q": lambda m: np.linalg.solve(m.powers, m.c[: m.order]),
}
_SERVED: dict[str, Callable[[Any], Any]] = _PRONY | {
    "terms": lambda m: m.load**m.r * m.b / factorial(m.r),
    "known": lambda m: lambda r, c: c[r - 1],
    "gain": lambda m: 1,
}
_moments = formulas(**_SERIES, r=lambda m: np.arange(m.highest + 1), result=lambda m: m.c)
_rates = formulas(**_PRONY, result=lambda m: [m.q, 1 / m.x])
_ratios = formulas(**_SERVED, result=lambda m: [m.q, m.x / (1 + m.x)])

_NO_DIVISION = "Each c_r must be divided by 1 − ρ, as in (5), since ρc_r stands on the right too."
_NO_FACTORIAL = "The terms of the series of B* lack their divisor: b_j goes with 1/j!."
_MOMENT_SLIPS = {
    "These are the moments. Divide m_r by r!.": _moments(result=lambda m: m.c * factorial(m.r)),
    "This divides by r! twice. Recursion (5) gives c_r = m_r/r! already.": (
        _moments(result=lambda m: m.c / factorial(m.r))
    ),
    "These are the coefficients in powers of s. The series is in x = −s, so all are positive.": (
        _moments(result=lambda m: m.c * (-1) ** m.r)
    ),
    "These are b_r/r!, which belong to one service. Put them into (5).": (
        _moments(result=lambda m: m.terms)
    ),
    _NO_DIVISION: _moments(idle=lambda m: 1),
    _NO_FACTORIAL: _moments(terms=lambda m: m.b),
    "w gains c_r without its factor. Add λc_r to entry r, where λ is `load`.": (
        _moments(gain=lambda m: 1)
    ),
    "w stays equal to x. Add λc_r to its entry r as soon as you have c_r.": (
        _moments(gain=lambda m: 0)
    ),
    "w has lost its own term x: entry 1 must be 1 + λc₁. Add to the entry, with `+=`.": (
        _moments(kept=lambda m: 0)
    ),
    "Every b_j is taken as 1, as for a constant service. Use `LAWS[law].moment(j)`.": (
        _moments(b=lambda m: m.r**0)
    ),
}


def _prony_slips(but: Callable[..., Any]) -> dict[str, Callable[..., Any]]:
    return {
        "The order is reversed. Sort by rising x_i, and keep each weight with its own x_i.": (
            lambda **g: np.fliplr(but()(**g))
        ),
        "The matrix for the weights is not transposed. Row r must hold the x_i to the power r.": (
            but(powers=lambda m: np.vander(m.x, increasing=True))
        ),
        "The matrix for the weights has falling powers. Pass `increasing=True`.": (
            but(powers=lambda m: np.vander(m.x).T)
        ),
        "The weights are solved from c₁ … c_k. The first k equations have c₀ … c_(k−1).": (
            but(q=lambda m: np.linalg.solve(m.powers, m.c[1 : m.order + 1]))
        ),
        "The weights are solved with the second row of your result. (4) has powers of the x_i.": (
            but(
                powers=lambda m: (
                    np.vander(but()(load=m.load, law=m.law, order=m.order)[1], increasing=True).T
                )
            )
        ),
        "The right side of (6) lacks its minus sign.": but(side=lambda m: m.c[m.order :]),
        "`np.roots` wants the highest power first: 1, then the a_j in falling order of j.": (
            but(x=lambda m: np.sort(np.roots([1, *m.a])))
        ),
        "The polynomial is passed with its lowest power first. `np.roots` wants the highest.": (
            but(x=lambda m: np.sort(np.roots([*m.a, 1])))
        ),
    }


_RATE_SLIPS = {
    "The second row holds the means x_i. The rates are their inverses.": (
        _rates(result=lambda m: [m.q, m.x])
    ),
    **_prony_slips(_rates),
    "This fits the moments m_r themselves. Equations (4) take c_r = m_r/r!.": (
        _rates(c=lambda m: _compared_series(m) * factorial(m.r))
    ),
    "The c_r are divided by r! once more. Part a returns m_r/r! already.": (
        _rates(c=lambda m: _compared_series(m) / factorial(m.r))
    ),
}
_RATIO_SLIPS = {
    "The second row holds the x_i of (4). Turn them into the ratios: x_i = θ_i/(1 − θ_i).": (
        _ratios(result=lambda m: [m.q, m.x])
    ),
    "These are the 1 − θ_i, the chances to stop. Solve x_i = θ_i/(1 − θ_i) for θ_i.": (
        _ratios(result=lambda m: [m.q, 1 / (1 + m.x)])
    ),
    "These are 1/x_i, like the rates of task 4. Here x_i = θ_i/(1 − θ_i).": (
        _ratios(result=lambda m: [m.q, 1 / m.x])
    ),
    "x_i is taken as the mean 1/(1 − θ_i). It belongs to N − 1, so x_i = θ_i/(1 − θ_i).": (
        _ratios(result=lambda m: [m.q, 1 - 1 / m.x])
    ),
    "A sign is wrong in solving x_i = θ_i/(1 − θ_i) for θ_i: 1 + x_i stands below.": (
        _ratios(result=lambda m: [m.q, m.x / (1 - m.x)])
    ),
    **_prony_slips(_ratios),
    "These c_r are those of the length Y, from task 4. Find those of N from (2).": (
        _ratios(terms=_SERIES["terms"], known=_SERIES["known"], gain=_SERIES["gain"])
    ),
    "This fits the series of Q(z). Expand Q(z)/z, since N starts from 1.": (
        _ratios(c=lambda m: np.convolve(_compared_series(m), [1, 1])[:-1])
    ),
    "The series of B*(−λw) lacks its powers of λ: term j has λ^j.": _ratios(terms=_SERIES["terms"]),
    "Each term of the series of B*(−λw) has λ only once. Term j has λ^j.": (
        _ratios(terms=lambda m: m.load * m.b / factorial(m.r))
    ),
    _NO_DIVISION: _ratios(idle=lambda m: 1),
    _NO_FACTORIAL: _ratios(terms=lambda m: m.load**m.r * m.b),
    "Entry r of w stays at c_(r−1). Add c_r to it once you have that.": _ratios(gain=lambda m: 0),
    "Entry r of w gains λc_r, as in task 4. Here w = Q − 1, so it gains c_r itself.": (
        _ratios(gain=_SERIES["gain"])
    ),
    "Entry r of w is overwritten with c_r. It must be c_r + c_(r−1).": _ratios(kept=lambda m: 0),
    "The known part of w is x alone, as in task 4. Here every entry r holds c_(r−1) too.": (
        _ratios(known=_SERIES["known"])
    ),
}

_WEIGHTS = Output("the row of weights", "q_{n}")
_MARKOV = {"load": 0.75, "law": "exponential"}
_CONSTANT = {"load": 0.75, "law": "deterministic"}
_RATES = {"arrival_rate": 0.8, "service_rate": 1}
_QUEUE = {"load": 0.8, "law": "Erlang"}


def _longer(rate: float, stages: int, stage_mean: float, t: float) -> float:
    """Return P(Y > t) for Erlang service. Given N = n, Y is a row of stages and arrivals."""
    n, arrival = np.arange(1, 401), rate * stage_mean / (1 + rate * stage_mean)
    events = n * (stages + 1) - 1
    ways = gammaln(events) - gammaln(n + 1) - gammaln(n * stages)
    served = np.exp(ways + (n - 1) * np.log(arrival) + n * stages * np.log1p(-arrival))
    return 1 - served @ gammainc(events, (rate + 1 / stage_mean) * t)


_screening = formulas(
    rate=lambda m: m.bags / 3600,
    stages=lambda m: (m.views, m.view_seconds),
    b1=lambda m: math.prod(m.stages),
    t=lambda m: 60 * m.limit_minutes,
    mean=lambda m: m.b1 / (1 - m.rate * m.b1),
    share=lambda m: _longer(m.rate, m.stages[0], m.stages[1], m.t),
    result=lambda m: [m.share <= m.allowed, m.share, m.mean / 60],
)


def _draw_screening(pick: Picker) -> Givens:
    while True:
        views, seconds = pick.whole(2, 4), pick.whole(10, 18)
        given: Givens = {
            "bags": round(3600 * pick.decimal(0.7, 0.88, 0.01) / (views * seconds)),
            "views": views,
            "view_seconds": seconds,
            "limit_minutes": pick.one_of([15, 20, 25]),
            "allowed": pick.decimal(0.01, 0.04, 0.005),
        }
        if 0.05 < abs(math.log(_screening()(**given)[1] / given["allowed"])) < 0.7:
            return given


_SCREENING = {"bags": 80, "views": 3, "view_seconds": 12, "limit_minutes": 20, "allowed": 0.02}


TASKS = [
    Task(
        "07/1a",
        lambda s, **rates: _markov(**rates).lst(s),
        returns="one number, π*(s)",
        outputs="π*(s)",
        worked=_RATES | {"s": 0.4},
        draw=lambda pick: _draw_rates(pick) | {"s": pick.decimal(0.1, 2, 0.1)},
        corners=[_RATES | {"s": 0}],
        examples={2: {"round rates": {"arrival_rate": 2, "service_rate": 3, "s": 2}}},
        slips=_TRANSFORM_SLIPS,
    ),
    Task(
        "07/1b",
        lambda t, **rates: _markov(**rates).cdf(t),
        returns="one number, Π(t)",
        outputs="Π(t)",
        worked=_RATES | {"t": 5},
        draw=lambda pick: _draw_rates(pick) | {"t": pick.decimal(0.5, 10, 0.5)},
        corners=[{"arrival_rate": 0.95, "service_rate": 1, "t": 500}],
        examples={2: {"round rates": {"arrival_rate": 2, "service_rate": 8, "t": 1}}},
        slips=_CDF_SLIPS,
    ),
    Task(
        "07/2",
        lambda **given: _period(**given).variance,
        returns="one number, the variance of the length",
        outputs="Var Y",
        worked=_QUEUE | {"mean": 2},
        draw=lambda pick: _draw_queue(pick) | {"mean": pick.decimal(0.5, 3, 0.5)},
        examples={2: {"M|M|1": _MARKOV | {"mean": 2}, "M|D|1": _CONSTANT | {"mean": 3}}},
        slips=_VARIANCE_SLIPS,
    ),
    Task(
        "07/3",
        _served,
        returns="three numbers: Q(z), and the mean and the variance of the number served",
        outputs=("Q(z)", "E[N]", "Var N"),
        worked=_QUEUE | {"z": 0.5},
        draw=lambda pick: _draw_queue(pick) | {"z": pick.decimal(0.1, 0.8, 0.1)},
        examples={
            2: {
                "M|M|1": _MARKOV | {"z": 0.5},
                "M|D|1": _CONSTANT | {"z": 0.5},
                "a heavy load": {"load": 0.95, "law": "hyperexponential", "z": 0.8},
            }
        },
        slips=_SERVED_SLIPS,
        core=False,
    ),
    Task(
        "07/4a",
        _scaled_moments,
        returns="the numbers c₀ … c_highest",
        outputs=Output("the list of the c_r", "c_{0}"),
        worked=_QUEUE | {"highest": 5},
        draw=lambda pick: _draw_queue(pick) | {"highest": pick.whole(3, 7)},
        examples={
            2: {
                "M|M|1": _MARKOV | {"highest": 3},
                "the mean alone": _CONSTANT | {"highest": 1},
                "eleven moments": _QUEUE | {"highest": 11},
            }
        },
        slips=_MOMENT_SLIPS,
        core=False,
    ),
    Task(
        "07/4b",
        _hyperexponential,
        returns="two rows, the weights and the rates, with the fastest rate first",
        outputs=(_WEIGHTS, Output("the row of rates", "ν_{n}")),
        worked=_QUEUE | {"order": 3},
        draw=lambda pick: (
            {
                "load": pick.decimal(0.8, 0.95, 0.002),
                "law": pick_law(pick),
                "order": pick.whole(2, 4),
            }
        ),
        corners=[{"load": 0.5, "law": "exponential", "order": order} for order in (1, 6)],
        examples={
            2: {
                "M|M|1": {"load": 0.5, "law": "exponential", "order": 2},
                "a heavy load": {"load": 0.95, "law": "lognormal", "order": 4},
            }
        },
        slips=_RATE_SLIPS,
        tolerance=1e-4,
        core=False,
    ),
    Task(
        "07/5",
        _geometric,
        returns="two rows, the weights and the ratios θ, with the least ratio first",
        outputs=(_WEIGHTS, Output("the row of ratios", "θ_{n}")),
        worked=_QUEUE | {"order": 3},
        draw=lambda pick: _draw_queue(pick) | {"order": pick.whole(2, 4)},
        corners=[_QUEUE | {"order": 1}],
        examples={
            2: {
                "M|M|1": {"load": 0.5, "law": "exponential", "order": 2},
                "a light load": {"load": 0.3, "law": "deterministic", "order": 4},
                "a heavy load": {"load": 0.95, "law": "lognormal", "order": 4},
            }
        },
        slips=_RATIO_SLIPS,
        tolerance=1e-4,
        core=False,
    ),
    Task(
        "07/case",
        _screening(),
        returns="three numbers: 1 or 0, the share of long stretches, and the mean one in minutes",
        outputs=("the decision", "the share of long stretches", "the mean stretch"),
        story=(
            "At an airport, {bags} suspect bags an hour are sent at random to one screener, and "
            "wait on a belt. He studies {views} X-ray views of each, one after another. A view "
            "takes {view_seconds} seconds on average, and these times are exponentially "
            "distributed. He can look away from the screen only when no bag is left. Since "
            "attention fades, the safety rule says that at most {allowed:.1%} of his unbroken "
            "stretches at the screen may last over {limit_minutes} minutes. The manager claims "
            "that the rule is met, as the average stretch is far shorter. **Is it met?**"
        ),
        worked=_SCREENING,
        draw=_draw_screening,
        examples={
            2: {
                "a single view": _SCREENING | {"bags": 30, "views": 1, "view_seconds": 60},
                "a heavy load": _SCREENING | {"bags": 90},
            }
        },
        slips={
            "The stretch is taken as exponential with the right mean. Its tail is far longer.": (
                _screening(share=lambda m: math.exp(-m.t / m.mean))
            ),
            "This is M|M|1, as in task 1. A bag's time is a row of views, which varies less.": (
                _screening(stages=lambda m: (1, m.views * m.view_seconds))
            ),
            "A whole bag has the mean of one view here. Multiply by the number of views.": (
                _screening(stages=lambda m: (m.views, m.view_seconds / m.views))
            ),
            "This is Π(t), the share of stretches within the limit. Take it from 1.": (
                _screening(share=lambda m: 1 - _longer(m.rate, m.views, m.view_seconds, m.t))
            ),
            "The limit is read as seconds, but it is given in minutes.": (
                _screening(t=lambda m: m.limit_minutes)
            ),
        },
        allows_solvers=True,
        edition=2,
    ),
]
