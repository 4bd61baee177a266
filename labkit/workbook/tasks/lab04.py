"""Lab 04: the Pollaczek–Khinchine formula."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.special import poch

from labkit.arguments import Array
from labkit.distributions import Distribution, HyperErlang, fit_moments
from labkit.queues.methods import by_pollaczek_khinchine
from labkit.workbook.laws import LAWS, poisson_queue
from labkit.workbook.slips import formulas
from labkit.workbook.task import Task
from labkit.workbook.tasks.shared.service_givens import (
    CONSTANT,
    INTERVAL,
    MIXTURE,
    SPECIAL_MIXTURES,
    draw_interval,
    draw_mixture,
    interval_law,
)
from labkit.workbook.variants import Givens, Picker


def _pgf_and_term(law: str) -> Callable[..., Any]:
    def answer(load: float, z: float, k: int) -> tuple[float, float]:
        exact = by_pollaczek_khinchine(poisson_queue(load, LAWS[law]))
        return exact.pgf(z), exact.pmf(k)

    return answer


_exponential, _constant = _pgf_and_term("exponential"), _pgf_and_term("deterministic")


def _poisson(mean: float, k: int) -> float:
    return math.exp(-mean) * mean**k / math.factorial(k)


def _running_total(load: float, z: float, k: int) -> tuple[float, float]:
    exact = by_pollaczek_khinchine(poisson_queue(load, LAWS["deterministic"]))
    return exact.pgf(z), exact.pmf(range(k + 1)).sum()


def _draw_point(pick: Picker) -> Givens:
    load, z = pick.decimal(0.4, 0.9, 0.02), pick.decimal(0.1, 0.9, 0.1)
    return {"load": load, "z": z, "k": pick.whole(2, 7)}


def _from_moments(arrival_rate: float, b1: float, b2: float, b3: float) -> tuple[float, float]:
    """By way of the sojourn time T: the number in system is that of arrivals during T."""
    pressure = arrival_rate / (1 - arrival_rate * b1)
    wait = pressure * b2 / 2
    sojourn_variance = wait**2 + pressure * b3 / 3 + b2 - b1**2
    mean = arrival_rate * (wait + b1)
    return mean, mean + arrival_rate**2 * sojourn_variance


def _reported(report: Callable[[float, float, float], Any]) -> Callable[..., Any]:
    """Return an answer that makes something else of the right L, Var N and ρ."""
    return lambda **g: report(*_from_moments(**g), g["arrival_rate"] * g["b1"])


def _by_branches(moment: Callable[[Array, Array, int], Array]) -> Callable[..., Any]:
    """Return an answer that takes this for the r-th moment of each row of stages."""
    return lambda arrival_rate, probs, stages, rates: _from_moments(
        arrival_rate, *(probs @ moment(stages, rates, r) for r in (1, 2, 3))
    )


def _by_ends(moment: Callable[[float, float, int], float]) -> Callable[..., Any]:
    """Return an answer that takes this for the r-th moment of a uniform service."""
    return lambda arrival_rate, low, high: _from_moments(
        arrival_rate, *(moment(low, high, r) for r in (1, 2, 3))
    )


def _uniform_moment(low: float, high: float, r: int) -> float:
    return interval_law(low, high).moment(r)


def _draw_moments(pick: Picker) -> Givens:
    return {
        "arrival_rate": pick.decimal(0.3, 0.75, 0.05),
        "b1": pick.decimal(0.8, 1.2, 0.1),
        "b2": pick.decimal(1.5, 2.5, 0.1),
        "b3": pick.decimal(8, 14, 0.5),
    }


def _mean_and_variance(arrival_rate: float, service: Distribution) -> tuple[float, float]:
    exact = poisson_queue(arrival_rate, service).solve()
    return exact.mean_in_system, exact.variance_in_system


def _mixture(arrival_rate: float, probs: Array, stages: Array, rates: Array) -> tuple[float, float]:
    return _mean_and_variance(arrival_rate, HyperErlang(probs, stages, rates))


def _slope(load: float, cv: float) -> float:
    step, service = 1e-5 * (1 - load), fit_moments(1, cv)
    above, below = (_mean_and_variance(load + x, service)[0] for x in (step, -step))
    return (above - below) / (2 * step)


_POINT = ("R(z)", "π_k")
_MOMENTS = ("L", "Var N")
_TWO_MOMENTS = "two numbers, the mean and the variance of the number in system"
_HALF_LOADED = {"a half-loaded server": {"load": 0.5, "z": 0.5, "k": 1}}


_wash = formulas(  # each array holds the hand wash, then the machines
    rate=lambda m: m.cars / 60,
    hand=lambda m: (1 - m.filthy) * m.quick + m.filthy * m.slow,
    square=lambda m: (1 - m.filthy) * m.quick**2 + m.filthy * m.slow**2,
    b1=lambda m: np.append(m.hand, m.machines),
    b2=lambda m: np.append(m.square, np.square(m.machines)),
    in_system=lambda m: _from_moments(m.rate, m.b1, m.b2, 0)[0],
    waiting=lambda m: m.in_system - m.rate * m.b1,
    costs=lambda m: m.goodwill * m.waiting + np.append(0, m.rents),
    result=lambda m: [m.costs.argmin(), m.costs.min(), m.costs[0]],
)


def _draw_wash(pick: Picker) -> Givens:
    while True:
        given: Givens = {
            "cars": pick.decimal(5, 7.5, 0.5),
            "quick": pick.decimal(3, 5, 0.5),
            "slow": pick.whole(14, 24),
            "filthy": pick.decimal(0.08, 0.2, 0.01),
            "goodwill": pick.whole(8, 20),
            "machines": [pick.decimal(low, low + 1, 0.5) for low in (6.5, 5, 3.5)],
            "rents": [pick.whole(1, 4), pick.whole(6, 11), pick.whole(13, 20)],
        }
        load, costs = _wash(result=lambda m: (m.rate * m.hand, np.sort(m.costs)))(**given)
        if 0.6 < load < 0.9 and costs[1] > 1.04 * costs[0]:
            return given


_WASH = {"cars": 7, "quick": 4, "slow": 21, "filthy": 0.15, "goodwill": 12}
_WASH_MACHINES = {"machines": [7.5, 6, 4.5], "rents": [2, 9, 19]}
_ROUND_WASH = {"cars": 6, "quick": 4, "slow": 14, "filthy": 0.1, "goodwill": 10}


TASKS = [
    Task(
        "04/1",
        _exponential,
        returns="two numbers, R(z) and π_k",
        outputs=_POINT,
        worked={"load": 0.8, "z": 0.5, "k": 3},
        draw=_draw_point,
        corners=[{"load": 0.3, "z": 1, "k": 0}],
        examples={2: _HALF_LOADED},
        slips={
            "This is F(z), the transform of the arrivals in one service. Put it into (2).": (
                lambda load, z, k: (1 / (1 + load * (1 - z)), _exponential(load, z, k)[1])
            ),
            "This is the whole term of the series. π_k is its coefficient, without z^k.": (
                lambda load, z, k: np.multiply(_exponential(load, z, k), [1, z**k])
            ),
            "ρ^k is P(N ≥ k). π_k is the coefficient of z^k in R(z).": (
                lambda load, z, k: (_exponential(load, z, k)[0], load**k)
            ),
            "The factor F(z) on top of (2) is missing.": (
                lambda load, z, k: np.multiply(_exponential(load, z, k), [1 + load * (1 - z), 1])
            ),
        },
    ),
    Task(
        "04/2",
        _constant,
        returns="two numbers, R(z) and π_k",
        outputs=_POINT,
        worked={"load": 0.8, "z": 0.5, "k": 3},
        draw=_draw_point,
        corners=[{"load": 0.3, "z": 0, "k": 0}],
        examples={2: _HALF_LOADED},
        slips={
            "This belongs to exponential service. A constant one has F(z) = e^(−ρ(1 − z)).": (
                _exponential
            ),
            "The second number is P(N ≤ k). Subtract P(N ≤ k − 1).": _running_total,
            "This describes the Poisson arrivals in one service. Put their F(z) into (2).": (
                lambda load, z, k: (math.exp(load * (z - 1)), _poisson(load, k))
            ),
            "The sign in the exponent is wrong: F(z) = e^(−ρ(1 − z)) is below 1.": (
                lambda load, z, k: (
                    (1 - load) * (1 - z) / (1 - z * math.exp(load * (z - 1))),
                    _constant(load, z, k)[1],
                )
            ),
            "The factor F(z) on top of (2) is missing.": (
                lambda load, z, k: np.multiply(_constant(load, z, k), [math.exp(load * (1 - z)), 1])
            ),
        },
        core=False,
    ),
    Task(
        "04/3",
        _from_moments,
        returns=_TWO_MOMENTS,
        outputs=_MOMENTS,
        worked={"arrival_rate": 0.8, "b1": 1, "b2": 1.5, "b3": 3},
        draw=_draw_moments,
        examples={2: {"M|M|1": {"arrival_rate": 0.75, "b1": 1, "b2": 2, "b3": 6}}},
        slips={
            "The term in b₃ has the wrong sign.": (lambda b3, **g: _from_moments(b3=-b3, **g)),
            "This is R″(1), which is E[N(N − 1)]. The variance is R″(1) + L − L².": (
                _reported(lambda mean, variance, _: (mean, variance - mean + mean**2))
            ),
            "This is R″(1) − L². R″(1) is E[N(N − 1)], not E[N²], so add L.": (
                _reported(lambda mean, variance, _: (mean, variance - mean))
            ),
            "This is E[N²]. Subtract L² to get the variance.": (
                _reported(lambda mean, variance, _: (mean, variance + mean**2))
            ),
            "This is Lq, the mean number waiting. L also counts the one in service: add ρ.": (
                _reported(lambda mean, variance, load: (mean - load, variance))
            ),
            "b₂ is the raw moment E[X²], not the variance.": (
                lambda b1, b2, **g: _from_moments(b1=b1, b2=b2 + b1**2, **g)
            ),
            "The term in b₂ lacks the 1/2 that it has in the series of the transform.": (
                lambda b2, **g: _from_moments(b2=2 * b2, **g)
            ),
        },
    ),
    Task(
        "04/4a",
        _mixture,
        returns=_TWO_MOMENTS,
        outputs=_MOMENTS,
        worked=MIXTURE,
        draw=draw_mixture,
        corners=SPECIAL_MIXTURES,
        examples={
            2: {"M|E₂|1": {"arrival_rate": 0.5, "probs": [1], "stages": [2], "rates": [2]}},
        },
        slips={
            "A rate belongs to one stage, so a row of l stages has the mean l/μ.": (
                lambda stages, rates, **g: _mixture(stages=stages, rates=rates * stages, **g)
            ),
            "These are the moments of a constant. A row of l stages has b₂ = l(l + 1)/μ².": (
                _by_branches(lambda stages, rates, r: (stages / rates) ** r)
            ),
            "These are the moments of an exponential time. A row of l stages varies less.": (
                _by_branches(lambda stages, rates, r: math.factorial(r) * (stages / rates) ** r)
            ),
            "l/μ² is the variance of a row. Task 3 takes the raw moment, l(l + 1)/μ².": (
                _by_branches(
                    lambda stages, rates, r: (stages if r == 2 else poch(stages, r)) / rates**r
                )
            ),
            "Weigh the moments of the branches, not L and Var N: all share one queue.": (
                lambda arrival_rate, probs, stages, rates: (
                    probs
                    @ np.transpose(
                        _from_moments(
                            arrival_rate, *(poch(stages, r) / rates**r for r in (1, 2, 3))
                        )
                    )
                )
            ),
        },
        core=False,
    ),
    Task(
        "04/4b",
        lambda arrival_rate, low, high: _mean_and_variance(arrival_rate, interval_law(low, high)),
        returns=_TWO_MOMENTS,
        outputs=_MOMENTS,
        worked=INTERVAL,
        draw=draw_interval,
        corners=[CONSTANT],
        examples={
            2: {
                "a service from 0 to 2": {"arrival_rate": 0.5, "low": 0, "high": 2},
                "a constant service of 2": {"arrival_rate": 0.25, "low": 2, "high": 2},
            }
        },
        slips={
            "(high − low)²/12 is the variance. b₂ is the raw moment: add the square of the mean.": (
                _by_ends(lambda a, b, r: (b - a) ** 2 / 12 if r == 2 else _uniform_moment(a, b, r))
            ),
            "The quotient of the powers is not (low + high)^r: it has no binomial factors.": (
                _by_ends(lambda a, b, r: (a + b) ** r / (r + 1))
            ),
            "This service is either low or high. Integrate x^r over all the values between.": (
                _by_ends(lambda a, b, r: (a**r + b**r) / 2)
            ),
            "These are powers of the mean, which treat the service as constant. Integrate x^r.": (
                _by_ends(lambda a, b, r: ((a + b) / 2) ** r)
            ),
            "Divide the integral of x^r by high − low, since the density is 1 over that.": (
                _by_ends(lambda a, b, r: _uniform_moment(a, b, r) * (b - a or 1))
            ),
        },
        core=False,
    ),
    Task(
        "04/5",
        _slope,
        returns="one number, dL/dρ",
        outputs="dL/dρ",
        worked={"load": 0.8, "cv": 0.5},
        draw=lambda pick: {"load": pick.decimal(0.3, 0.95, 0.01), "cv": pick.decimal(0, 3, 0.1)},
        examples={2: {"M|M|1": {"load": 0.5, "cv": 1}, "M|D|1": {"load": 0.5, "cv": 0}}},
        slips={
            "This is the slope of Lq. The customer in service adds 1.": (
                lambda load, cv: _slope(load, cv) - 1
            ),
            "This is L itself. Differentiate it with respect to ρ.": (
                lambda load, cv: load + (1 + cv**2) * load**2 / (2 - 2 * load)
            ),
            "Only the top of ρ²/(1 − ρ) is differentiated. Use the quotient rule.": (
                lambda load, cv: 1 + (1 + cv**2) * load / (1 - load)
            ),
            "A sign is wrong in the quotient rule: the derivative of 1 − ρ is −1.": (
                lambda load, cv: 1 + (1 + cv**2) * load * (2 - 3 * load) / (2 * (1 - load) ** 2)
            ),
        },
    ),
    Task(
        "04/case",
        _wash(),
        returns="three numbers: the choice, its hourly cost, and that of washing by hand",
        outputs=("the choice", "its hourly cost", "the hourly cost by hand"),
        story=(
            "A car wash with one bay gets {cars:g} cars an hour, at random, and every driver "
            "waits their turn. By hand, {filthy:.0%} of the cars are filthy and take exactly "
            "{slow} minutes; the others take exactly {quick:g}. The owner reckons that each hour "
            "a driver spends in the line, before the wash begins, costs {goodwill} € in goodwill. "
            "Three machines are for rent, each taking the same time for every car: the first "
            "{machines[0]:g} minutes, for {rents[0]} € an hour; the second {machines[1]:g} "
            "minutes, for {rents[1]} €; the third {machines[2]:g} minutes, for {rents[2]} €. "
            "Wages and takings stay the same. **Keep washing by hand, or rent which machine?**"
        ),
        worked=_WASH | _WASH_MACHINES,
        draw=_draw_wash,
        examples={
            2: {
                "dear machines": _ROUND_WASH | {"machines": [8, 5, 2], "rents": [2, 9, 19]},
                "a cheap slow machine": _ROUND_WASH | {"machines": [5, 4, 2], "rents": [1, 3, 9]},
                "a cheap fast machine": _ROUND_WASH | {"machines": [8, 5, 2], "rents": [1, 2, 3]},
                "a cheap middle one": _ROUND_WASH | {"machines": [8, 5, 2], "rents": [1, 1, 9]},
            }
        },
        slips={
            "The hand wash is taken as constant. Its b₂ is the mean of the squared times.": (
                _wash(square=lambda m: m.hand**2)
            ),
            "The variance of the hand wash stands in place of b₂. Add the square of its mean.": (
                _wash(b2=lambda m: np.append(m.square - m.hand**2, np.square(m.machines)))
            ),
            "All washes are taken as exponential, as in M|M|1. Find each b₂ from the story.": (
                _wash(b2=lambda m: 2 * m.b1**2)
            ),
            "The car in the bay is charged too. Only the line costs goodwill: Lq = L − ρ.": (
                _wash(waiting=lambda m: m.in_system)
            ),
            "This is the goodwill lost on one driver. For an hour, multiply by the cars in it.": (
                _wash(waiting=lambda m: (m.in_system - m.rate * m.b1) / m.cars)
            ),
            "The cars are counted per hour and the washes in minutes. Use one unit of time.": (
                _wash(rate=lambda m: m.cars)
            ),
        },
        allows_solvers=True,
        edition=2,
    ),
]
