"""Lab 19: times between arrivals that repeat."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy.special import lambertw

from labkit.arguments import Array
from labkit.workbook.task import Output, Task
from labkit.workbook.variants import Givens, Picker


def _cycle_starts(gaps: Array, waits: Array, ending: int = 0) -> list[int]:
    """With `ending` = 1, look at the gap that ends at the arrival instead."""
    customers = range(1 + ending, len(gaps))
    return [i for i in customers if not waits[i] and gaps[i - ending] != gaps[i - ending - 1]]


def _draw_stream(pick: Picker) -> Givens:
    while True:
        gaps, waits = [pick.decimal(0.25, 3, 0.25)], [0.0]
        for _ in range(11):
            waits.append(max(waits[-1] + pick.decimal(0.25, 2, 0.25) - gaps[-1], 0.0))
            gaps.append(pick.one_of([gaps[-1], pick.decimal(0.25, 3, 0.25)]))
        right, wrong = (_cycle_starts(np.array(gaps), np.array(waits), side) for side in (0, 1))
        if right and right != wrong:
            return {"gaps": gaps, "waits": waits}


def _cutting(rule: Callable[[Array, Array], Any], first: int = 1) -> Callable[..., Any]:
    """Return an answer that cuts by this rule, given who finds the system empty and who is fresh.

    The gap before t₀ is taken to be the last one, as `gaps[-1]` is.
    """
    return lambda gaps, waits: (
        first + np.flatnonzero(rule(waits == 0, gaps != np.roll(gaps, 1))[first:])
    )


def _sum_variance(variance: float, p: float, n: int) -> float:
    return variance * (n * (1 + p) - 2 * p * (1 - p**n) / (1 - p)) / (1 - p)


def _with_term(term: Callable[[int, Array, float], Any]) -> Callable[..., Any]:
    """Return an answer that sums this function of n, k and p in (1)."""
    return lambda variance, p, n: variance * (n + 2 * np.sum(term(n, np.arange(1, n), p)))


def _root(exponent: float) -> float:
    """Return the least δ with δ = exp(−exponent·(1 − δ))."""
    return -lambertw(-exponent * math.exp(-exponent)).real / exponent


def _if_stable(wait: Callable[[float, float, float], float]) -> Callable[..., float]:
    """Return an answer that is infinite in an overload, and else this function of δ, μ and t."""
    return lambda gap, service_rate: (
        wait(_root(gap * service_rate), service_rate, gap) if gap * service_rate > 1 else math.inf
    )


def _wait(delta: float, rate: float) -> float:
    return delta / (rate * (1 - delta))


_clockwork_wait = _if_stable(lambda delta, rate, _: _wait(delta, rate))


def _limits(
    wait: Callable[[Array, Array, float], Any] = lambda waits, *_: waits.mean(),
    queue: Callable[[Array, Array, float], Any] | None = None,
) -> Callable[..., Any]:
    """Return an answer that makes W, and Lq if not by Little's law, of the waits, gaps and μ."""

    def answer(values: Array, service_rate: float) -> list[float]:
        waits = np.array([_clockwork_wait(gap, service_rate) for gap in values])
        mean = wait(waits, values, service_rate)
        return [mean, queue(waits, values, service_rate) if queue else mean / values.mean()]

    return answer


def _link_wait(rate: float, gaps: Array, alert_share: float, slip: str = "") -> float:
    """Return the mean wait of a report, if the link can send `rate` of them in a millisecond."""
    times = np.array([1 - alert_share, alert_share])
    reports = times / gaps
    if slip == "Poisson":
        return _wait(reports.sum() / rate, rate) if reports.sum() < rate else math.inf
    if slip == "clockwork":
        return _clockwork_wait(1 / reports.sum(), rate)
    waits = [_clockwork_wait(gap, rate) for gap in gaps]
    if slip == "alert":
        return waits[1]
    return float(np.average(waits, weights=times if slip == "time" else reports))


def _channels(
    gaps: Array, alert_share: float, size: float, channel: float, limit: float, slip: str = ""
) -> list[float]:
    count = 1
    while (wait := _link_wait(count * channel / (8 * size), gaps, alert_share, slip)) > limit:
        count += 1
    return [count, wait]


def _draw_link(pick: Picker) -> Givens:
    while True:
        gaps = [10 * pick.whole(25, 60), 5 * pick.whole(8, 18)]
        share, size = pick.decimal(0.05, 0.25, 0.01), 10 * pick.whole(25, 60)
        channel, limit = pick.one_of([12, 16, 20]), pick.whole(8, 30)
        count, wait = _channels(np.array(gaps), share, size, channel, limit)
        before = _link_wait((count - 1) * channel / (8 * size), np.array(gaps), share)
        ties = any(8 * size % (gap * channel) == 0 for gap in gaps)  # a load of exactly 1
        if wait < 0.95 * limit and before > 1.05 * limit and 3 <= count <= 7 and not ties:
            return dict(zip(_LINK, (gaps, share, size, channel, limit), strict=True))


_LINK = {"gaps": [400, 60], "alert_share": 0.1, "size": 450, "channel": 16, "limit": 15}


TASKS = [
    Task(
        "19/1a",
        _cycle_starts,
        returns="the numbers of the customers who start a cycle, in order",
        outputs=Output("the list of starts", "the customer at cut {n}"),
        timeline=("customer", "gaps", "waits"),
        worked={
            "gaps": [2.0, 2.0, 0.5, 0.5, 3.0, 3.0, 3.0, 1.0, 2.5, 2.5, 0.75, 1.5],
            "waits": [0, 0, 0, 1.0, 1.75, 0, 0, 0, 0.5, 0, 0, 0.25],
        },
        draw=_draw_stream,
        examples={
            2: {
                "whole gaps": {"gaps": [3, 2, 2, 1, 4, 3], "waits": [0, 0, 0, 0, 1, 0]},
                "a single cut": {"gaps": [2, 2, 2, 1, 1, 3, 3], "waits": [0, 0, 0, 0, 1, 0.25, 0]},
                "a cut at every customer": {"gaps": [1, 1.25, 3, 2, 3, 0.5, 2], "waits": [0] * 7},
            }
        },
        slips={
            "This is the rule “behind”. The gap that starts at the arrival must be fresh, not "
            "the one that ends there.": lambda **g: _cycle_starts(**g, ending=1),
            "You test tᵢ₋₁, the gap that has just ended. The next gap may still copy it: test "
            "tᵢ.": _cutting(lambda empty, fresh: empty & np.roll(fresh, 1)),
            "You cut when the gap that has just ended was fresh. The thread to the past is the "
            "gap that starts now, `gaps[i]`.": (
                _cutting(lambda empty, fresh: empty & np.append([True, True], fresh[1:-1]))
            ),
            "You compare `gaps[i]` with the gap after it. It is fresh if it differs from the one "
            "before.": (
                lambda gaps, waits: (
                    1 + np.flatnonzero((waits[1:-1] == 0) & (np.diff(gaps[1:]) != 0))
                )
            ),
            "Entry i of `np.diff(gaps)` or `gaps[1:] != gaps[:-1]` belongs to customer i + 1. "
            "You pair it with the wait of customer i.": (
                lambda gaps, waits: np.flatnonzero((waits[:-1] == 0) & (np.diff(gaps) != 0))
            ),
            "You test the wait of the customer before. Customer i must find the system empty.": (
                _cutting(lambda empty, fresh: np.roll(empty, 1) & fresh)
            ),
            "An empty system is not enough: the next gap must be fresh too.": (
                _cutting(lambda empty, _: empty)
            ),
            "You return everyone who does not wait. Keep only those i ≥ 1 whose gap is fresh.": (
                _cutting(lambda empty, _: empty, first=0)
            ),
            "A fresh gap is not enough: the customer must also find the system empty.": (
                _cutting(lambda _, fresh: fresh)
            ),
            "You cut at an empty system or a fresh gap. A cut needs both: use `&`.": (
                _cutting(np.logical_or)
            ),
            "You cut where the gap repeats. A fresh gap differs from the one before.": (
                _cutting(lambda empty, fresh: empty & ~fresh)
            ),
            "You cut at customers who wait. One who finds the system empty has the wait 0.": (
                _cutting(lambda empty, fresh: ~empty & fresh)
            ),
            "You ask for two fresh gaps in a row. Only tᵢ, which starts now, must be fresh.": (
                _cutting(lambda empty, fresh: empty & fresh & np.append([True, True], fresh[1:-1]))
            ),
            "You take only a longer gap for fresh. A shorter one is fresh too: compare with "
            "`!=`.": lambda gaps, waits: _cycle_starts(gaps, waits + (gaps < np.roll(gaps, 1))),
            "Each number is 1 too small. Place 0 of a slice `[1:]` is customer 1, so add 1.": (
                lambda **g: np.subtract(_cycle_starts(**g), 1)
            ),
            "Leave out customer 0: the task asks for the numbers i ≥ 1.": (
                lambda **g: [
                    0,
                    *_cycle_starts(**g),
                ]
            ),
            "For customer 0 you compare with `gaps[-1]`, the last gap. Start at i = 1.": (
                _cutting(np.logical_and, first=0)
            ),
            "These are truth values, one for each i ≥ 1. Return the numbers of the customers.": (
                lambda gaps, waits: (waits[1:] == 0) & (np.diff(gaps) != 0)
            ),
        },
    ),
    Task(
        "19/1b",
        _sum_variance,
        returns="one number",
        core=False,
        outputs="the variance of the sum",
        worked={"variance": 4.0, "p": 0.6, "n": 10},
        draw=lambda pick: {
            "variance": pick.decimal(0.5, 6, 0.5),
            "p": pick.decimal(0.2, 0.9, 0.05),
            "n": pick.whole(5, 20),
        },
        corners=[{"variance": 2.0, "p": 0.9, "n": 1}],
        examples={
            2: {
                "three gaps": {"variance": 5, "p": 0.2, "n": 3},
                "many gaps in long runs": {"variance": 0.5, "p": 0.99, "n": 200},
            }
        },
        slips={
            "This is nσ², as for independent gaps. Add the covariances of (1).": (
                lambda variance, p, n: n * variance
            ),
            "The 2 before the sum in (1) is missing: each pair of gaps counts twice.": (
                _with_term(lambda n, k, p: (n - k) * p**k / 2)
            ),
            "This is the form for large n; the exact sum is asked for.": (
                lambda variance, p, n: n * variance * (1 + p) / (1 - p)
            ),
            "The factor n − k is missing: that many pairs of gaps lie k places apart.": (
                _with_term(lambda n, k, p: p**k)
            ),
            "You count n pairs at each distance k. There are only n − k.": (
                _with_term(lambda n, k, p: n * p**k)
            ),
            "You count k pairs at the distance k. There are n − k.": (
                _with_term(lambda n, k, p: k * p**k)
            ),
            "You count one pair too few at each distance k. There are n − k.": (
                _with_term(lambda n, k, p: (n - k - 1) * p**k)
            ),
            "You count one pair too many at each distance k. There are n − k.": (
                _with_term(lambda n, k, p: (n - k + 1) * p**k)
            ),
            "Your sum starts at k = 0. That term is the n before the sum, so start at 1.": (
                lambda variance, p, n: _sum_variance(variance, p, n) + 2 * n * variance
            ),
            "Your sum lacks its last term, k = n − 1. `range(1, n)` ends there.": (
                _with_term(lambda n, k, p: ((n - k) * p**k)[:-1])
            ),
            "The power of p is one too low: gaps k places apart have the covariance σ²pᵏ.": (
                _with_term(lambda n, k, p: (n - k) * p ** (k - 1))
            ),
            "You use p at every distance. The covariance falls as pᵏ.": (
                _with_term(lambda n, k, p: (n - k) * p)
            ),
            "You multiply p by k. The power pᵏ is `p**k`.": (
                _with_term(lambda n, k, p: (n - k) * p * k)
            ),
            "σ² multiplies the whole bracket of (1), the covariances too.": (
                lambda variance, p, n: _sum_variance(1, p, n) + n * (variance - 1)
            ),
            "The n in the bracket of (1) is missing: the gaps' own variances count too.": (
                lambda variance, p, n: _sum_variance(variance, p, n) - n * variance
            ),
            "`variance` is σ² already. Do not square it again.": (
                lambda variance, **g: _sum_variance(variance**2, **g)
            ),
        },
    ),
    Task(
        "19/1c",
        _clockwork_wait,
        returns="one number, which may be np.inf",
        outputs="W",
        worked={"gap": 2.0, "service_rate": 1.0},
        draw=lambda pick: {
            "gap": pick.decimal(1.2, 3, 0.05),
            "service_rate": pick.decimal(1, 1.6, 0.02),
        },
        corners=[{"gap": 0.8, "service_rate": 1.0}],
        examples={
            2: {
                "a fast server at load ½": {"gap": 0.5, "service_rate": 4},
                "a slow server that is overloaded": {"gap": 2, "service_rate": 0.25},
                "a load of exactly 1": {"gap": 2, "service_rate": 0.5},
                "a heavy load": {"gap": 1.2, "service_rate": 1.0},
                "a light load": {"gap": 3.0, "service_rate": 1.6},
            }
        },
        slips={
            "This is the sojourn time, 1/(μ(1 − δ)). The wait has δ on top.": (
                _if_stable(lambda delta, rate, _: _wait(delta, rate) / delta)
            ),
            "This is the wait of M|M|1, with ρ in place of δ. Solve the equation in (3) for δ.": (
                _if_stable(lambda _, rate, gap: _wait(1 / (rate * gap), rate))
            ),
            "This is Kingman's approximation. The exact wait comes from the root δ of (3).": (
                _if_stable(lambda _, rate, gap: _wait(1 / (rate * gap), rate) / 2)
            ),
            "This is the root δ. Put it into the formula for W in (3).": (
                _if_stable(lambda delta, *_: delta)
            ),
            "This is δ/(1 − δ), the mean number that an arrival finds. Each takes 1/μ on "
            "average.": _if_stable(lambda delta, *_: _wait(delta, 1)),
            "You multiply δ/(1 − δ) by μ. A service lasts 1/μ on average, so divide.": (
                _if_stable(lambda delta, rate, _: _wait(delta, 1 / rate))
            ),
            "The factor 1 − δ is missing from the denominator of (3).": (
                _if_stable(lambda delta, rate, _: delta / rate)
            ),
            "You multiply by 1 − δ. Put the whole denominator μ(1 − δ) in brackets.": (
                _if_stable(lambda delta, rate, _: delta / rate * (1 - delta))
            ),
            "This is Lq, the mean number waiting. Return the wait W of (3).": (
                _if_stable(lambda delta, rate, gap: _wait(delta, rate) / gap)
            ),
            "You take δ = e^(−μt). It stands on both sides of its equation, so find the root.": (
                _if_stable(lambda _, rate, gap: _wait(math.exp(-rate * gap), rate))
            ),
            "μ is missing from the exponent of (3), which is −μt(1 − δ).": (
                _if_stable(lambda _, rate, gap: _wait(_root(gap), rate))
            ),
            "You return 0 where μt ≤ 1. There the queue grows for ever: return `np.inf`.": (
                lambda **g: np.nan_to_num(_clockwork_wait(**g), posinf=0)
            ),
            "You compare the gap with 1. Compare it with the mean service: the test is μt > 1.": (
                lambda gap, service_rate: (
                    _clockwork_wait(gap, service_rate) if gap > 1 else math.inf
                )
            ),
        },
    ),
    Task(
        "19/1d",
        _limits(),
        returns="two numbers, W and Lq",
        outputs=("W", "Lq"),
        worked={"values": [1.25, 2.0, 2.75], "service_rate": 1.0},
        draw=lambda pick: {
            "values": [pick.decimal(low, low + 0.5, 0.1) for low in (1.2, 1.8, 2.4)],
            "service_rate": pick.decimal(1, 1.5, 0.05),
        },
        examples={
            2: {
                "two gaps": {"values": [0.5, 1], "service_rate": 4},
                "four gaps at a heavy load": {"values": [2.4, 1.2, 1.8, 2.9], "service_rate": 1.0},
            }
        },
        slips={
            "You give the queues' Lq equal weights. Lq is an average over time, and runs of long "
            "gaps last longer: use Little's law on the overall W.": (
                _limits(queue=lambda waits, gaps, _: np.mean(waits / gaps))
            ),
            "This is D|M|1 with the mean gap. Average the waits of the frozen queues, not their "
            "gaps.": _limits(lambda _, gaps, rate: _clockwork_wait(gaps.mean(), rate)),
            "You weight the waits by time. W is a mean over customers, and each gap brings as "
            "many.": _limits(lambda waits, gaps, _: np.average(waits, weights=gaps)),
            "You weight the waits by the arrival rates. A run has the same mean number of "
            "customers whatever its gap.": (
                _limits(lambda waits, gaps, _: np.average(waits, weights=1 / gaps))
            ),
            "You add the waits up. Each gap has only its share of the customers: average them.": (
                _limits(lambda waits, *_: waits.sum())
            ),
            "This belongs to the shortest gap's wait alone. Average over all the gaps.": (
                _limits(lambda waits, *_: waits.max())
            ),
            "This includes the service. W and Lq are about the waiting only.": (
                _limits(lambda waits, _, rate: waits.mean() + 1 / rate)
            ),
            "You average waits of M|M|1. Within a run the gap is constant: use task 1c.": (
                _limits(lambda _, gaps, rate: np.mean(1 / (rate * (rate * gaps - 1))))
            ),
            "The overall arrival rate is 1 over the mean gap, not the mean of 1/gap.": (
                _limits(queue=lambda waits, gaps, _: waits.mean() * np.mean(1 / gaps))
            ),
            "You multiply W by the mean gap. Little's law takes the arrival rate, 1 over that.": (
                _limits(queue=lambda waits, gaps, _: waits.mean() * gaps.mean())
            ),
            "You divide W by the sum of the gaps. The arrival rate is 1 over their mean.": (
                _limits(queue=lambda waits, gaps, _: waits.mean() / gaps.sum())
            ),
            "You multiply W by the service rate. Little's law takes the arrival rate.": (
                _limits(queue=lambda waits, _, rate: waits.mean() * rate)
            ),
            "You multiply W by the load. Little's law takes the arrival rate λ, not λ/μ.": (
                _limits(queue=lambda waits, gaps, rate: waits.mean() / gaps.mean() / rate)
            ),
            "This is L, which counts the customer in service too. Lq is λW.": (
                _limits(queue=lambda waits, gaps, rate: (waits.mean() + 1 / rate) / gaps.mean())
            ),
        },
    ),
    Task(
        "19/case",
        _channels,
        returns="the number of channels, then the mean wait with that many, in milliseconds",
        outputs=("the number of channels", "the mean wait"),
        story=(
            "A monitor on a wind turbine radios a report exactly every {gaps[0]} milliseconds "
            "while all is calm, and every {gaps[1]} while it is on alert, which is "
            "{alert_share:.0%} of the time. It keeps either pace for hours, so the moments of "
            "change can be neglected. The sizes of reports are independent and exponential, "
            "{size} bytes of 8 bits on average. The link sends one report at a time, in order. It "
            "is rented in channels of {channel} thousand bits a second, which join into one "
            "faster line. Averaged over all reports, the wait before sending starts must be at "
            "most {limit} milliseconds. How few channels will do?"
        ),
        worked=_LINK,
        draw=_draw_link,
        examples={
            2: {
                "round figures": dict(zip(_LINK, ([400, 100], 0.2, 500, 25, 20), strict=True)),
                "a single channel": dict(zip(_LINK, ([400, 100], 0.2, 100, 20, 10), strict=True)),
                "a strict limit": _LINK | {"limit": 5},
            }
        },
        slips={
            **{
                words: partial(_channels, slip=slip)
                for slip, words in {
                    "clockwork": "This is D|M|1 at the mean pace. Each pace has its own queue.",
                    "Poisson": "This is M|M|1 at the mean pace. Each pace is a D|M|1 queue.",
                    "time": (
                        "You weight the two waits by shares of time. An hour on alert holds more "
                        "reports than a calm one: weight by shares of the reports."
                    ),
                    "alert": "This is the wait on alert alone. Average over all the reports.",
                }.items()
            },
            "The size is in bytes and the speed in bits. Multiply the size by 8.": (
                lambda size, **g: _channels(size=size / 8, **g)
            ),
        },
        allows_solvers=True,
        edition=2,
    ),
]
