"""Lab 24: queues that change in time."""

import math
from collections.abc import Callable
from functools import cache, partial
from itertools import accumulate
from typing import Any

import numpy as np
from scipy.special import ndtri, stdtrit

from labkit.arguments import Array
from labkit.distributions import Exponential
from labkit.queues.queue import Queue
from labkit.workbook.task import Output, Task
from labkit.workbook.tasks.shared import timetables
from labkit.workbook.variants import Givens, Picker


def _look(slip: str, arrivals: Array, services: Array, times: Array) -> Array:
    """Follow one replication, with one slip or none."""
    arrivals = arrivals.cumsum() if slip == "gaps" else arrivals
    free, begun = 0.0, []
    for came, service in zip(arrivals, services, strict=True):
        begun.append({"no line": came, "never idle": free}.get(slip, max(came, free)))
        free = begun[-1] + service
    starts, rows = np.array(begun), []
    ends = starts + services
    for t in times:
        come, started, gone = (np.count_nonzero(x <= t) for x in (arrivals, starts, ends))
        waiting = {"in system": come - gone, "less one": come - gone - 1, "come": come}
        last = ends[come - 1] if come else 0
        wait = {
            "negative": last - t,
            "negative after the first": last - t if come else 0,
            "instant": last,
            "start instant": max(last, t),
            "wraps": max(ends[come - 1] - t, 0),
            "last of all": max(ends[-1] - t, 0),
            "next to come": max(ends[min(come, len(ends) - 1)] - t, 0),
            "next to go": ends[gone] - t if gone < come else 0,
            "last start": max(starts[come - 1] - t, 0) if come else 0,
            "own wait": (starts - arrivals)[come - 1] if come else 0,
            "line only": services[started:come].sum(),
            "whole services": services[gone:come].sum(),
        }
        rows.append([waiting.get(slip, come - started), wait.get(slip, max(last - t, 0))])
    return np.transpose(rows)


_LOOK_SLIPS = {
    "in system": (
        "The customer in service is not waiting. Subtract the starts so far, not the departures."
    ),
    "less one": "The number in system less 1 is −1 when the server is idle. Nobody waits then.",
    "come": "This is the number of arrivals so far. Subtract those who have started.",
    "negative": "With an idle server the virtual wait is 0, not negative.",
    "negative after the first": "Once the last to have come has left, the virtual wait stays at 0.",
    "instant": (
        "This is the instant at which the last to have come departs. V is the time until then."
    ),
    "start instant": "This is the instant at which a newcomer would start. Subtract t.",
    "wraps": "Before the first arrival the index −1 picks the very last departure. V is 0 there.",
    "last of all": "This waits for the very last departure. Only those who came by t are ahead.",
    "next to come": "This waits for a customer who has not come yet: the index is one too high.",
    "next to go": (
        "This is only the rest of the current service. A newcomer waits for the line too."
    ),
    "last start": (
        "A newcomer waits until the last to have come departs, not until that one starts."
    ),
    "own wait": (
        "This is the wait of the last real customer. V(t) is that of one who would come at t."
    ),
    "line only": "This is the work in the line. Add what is left of the service in progress.",
    "whole services": (
        "Part of the service in progress is done by t. Count only what is left of it."
    ),
    "no line": (
        "Everyone starts on arrival here. A start must also wait for the previous departure."
    ),
    "never idle": "The services run back to back from 0 here. Nobody can start before arriving.",
    "gaps": "`arrivals` holds instants, not gaps. Do not add them up.",
}


def _at_time(words: str) -> Callable[..., str]:
    return lambda givens, i: words.format(f"{givens['times'][i]:g}")


def _draw_look(pick: Picker) -> Givens:
    customers = timetables.customers(3)(pick)
    return customers | {"times": [t + 0.125 for t in customers["arrivals"][1::2]]}


def _band(samples: Array, ddof: int = 1, quantile: float = 1.96) -> Array:
    half = quantile * np.sqrt(samples.var(axis=0, ddof=ddof) / len(samples))
    return np.array([samples.mean(axis=0), half])


def _with_half(half: Callable[[Array, int, int], Array]) -> Callable[..., Any]:
    """Return an answer whose half-width is this function of s, R and the number of times."""
    return lambda samples: [samples.mean(axis=0), half(samples.std(axis=0, ddof=1), *samples.shape)]


def _thinned(candidates: Array, coins: Array, rates: Array, bound: float) -> Array:
    return candidates[coins * bound < rates]


def _keeping(test: Callable[[Array, Array, float], Array]) -> Callable[..., Any]:
    """Return an answer that keeps the candidates whose coin, rate and bound pass this test."""
    return lambda candidates, coins, rates, bound: candidates[test(coins, rates, bound)]


def _growth(early: Array, late: Array, span: float, ddof: int = 1) -> list[float]:
    mean, half = _band((late - early) / span, ddof)
    return [mean, 1.96 * mean / half]


def _tested(slip: str, early: Array, late: Array, span: float) -> list[float]:
    """Make the test of growth, with one slip."""
    d, root = late - early, math.sqrt(len(late))
    rise, s = d.mean(), d.std(ddof=1)
    growth = {"no span": rise, "sum": d.sum() / span, "sizes": abs(rise) / span}
    z = {
        "unpaired": rise * root / math.sqrt(early.var(ddof=1) + late.var(ddof=1)),
        "no root": rise / s,
        "R": rise * len(d) / s,
        "R − 1": rise * math.sqrt(len(d) - 1) / s,
        "brackets": rise / s / root,
        "variance": rise * root / s**2,
        "growth": rise / span * root / s,
        "half-width": rise * root / s / 1.96,
        "size": abs(rise) * root / s,
        "sizes": abs(rise) * root / s,
    }
    return [growth.get(slip, rise / span), z.get(slip, rise * root / s)]


_TESTED_SLIPS = {
    "unpaired": (
        "The two looks belong to one replication: take the differences first, then their s."
    ),
    "R − 1": "Divide by R − 1 inside the sample's variance (`ddof=1`), and by √R outside it.",
    "no span": "This is the mean difference. Divide it by `span` for the growth per unit time.",
    "sum": "This adds the differences of all replications. Take their mean.",
    "no root": "z compares the mean difference with its standard error: divide s by √R.",
    "R": "The standard error is s/√R, not s/R.",
    "brackets": "The √R has ended up below the line. Put brackets round s/√R.",
    "variance": "This uses the variance of the differences. Take its root.",
    "growth": "The top of z is the mean difference itself, not the growth per unit time.",
    "half-width": "This divides by the half-width. The standard error has no factor 1.96.",
    "size": "Keep the sign of z: it is negative when the queue shrinks.",
    "sizes": "Keep the sign of the mean difference: a queue that shrinks has a negative growth.",
}


def _draw_pairs(pick: Picker) -> Givens:
    early = [pick.whole(0, 9) for _ in range(8)]
    rises = [1, 6, *(pick.whole(0, 7) for _ in range(6))]
    return {"early": early, "late": np.add(early, rises).tolist(), "span": 10 * pick.whole(1, 5)}


def _mean_load(durations: Array, arrival_rates: Array, service_rates: Array) -> float:
    return np.average(arrival_rates, weights=durations) / np.average(
        service_rates, weights=durations
    )


def _of_day(load: Callable[[Array, Array, Array], Any]) -> Callable[..., Any]:
    """Return an answer that is this function of the durations, λ and μ."""
    return lambda durations, arrival_rates, service_rates: load(
        durations, arrival_rates, service_rates
    )


def _warm_up(times: Array, curve: Array, limit: float, tolerance: float) -> float:
    level = (1 - tolerance) * limit
    if curve.max() < level:
        return math.inf
    end = int(np.argmax(curve >= level)) + 1
    return float(np.interp(level, curve[end - 2 : end], times[end - 2 : end]))


def _crossing(slip: str, times: Array, curve: Array, limit: float, tolerance: float) -> float:
    """Find the warm-up, with one slip."""
    level = {
        "limit": limit,
        "ε": tolerance * limit,
        "less ε": limit - tolerance,
        "last point": (1 - tolerance) * curve[-1],
        "highest": (1 - tolerance) * curve.max(),
    }.get(slip, (1 - tolerance) * limit)
    above = curve >= level
    if not above.any() and slip != "unguarded":
        return {"end": times[-1], "zero": 0}.get(slip, math.inf)
    k = np.flatnonzero(above[1:] > above[:-1])[-1] + 1 if slip == "last" else above.argmax()
    k += slip == "next stretch"
    share, step = (level - curve[k - 1]) / (curve[k] - curve[k - 1]), times[k] - times[k - 1]
    return {
        "after": times[k],
        "before": times[k - 1],
        "middle": times[k] - step / 2,
        "index": k,
        "no step": times[k - 1] + share,
        "from the end": times[k] + share * step,
        "backwards": times[k] - share * step,
        "no start": share * step,
        "interp": np.interp(level, curve, times),
    }.get(slip, times[k - 1] + share * step)


_CROSSING_SLIPS = {
    "after": "This is the first of `times` past the crossing. Interpolate from the one before.",
    "before": "This is the last of `times` before the crossing. Interpolate towards the next.",
    "middle": "The crossing need not be halfway between two times. Interpolate by the heights.",
    "index": "This is the place in the array. Interpolate between the two times around it.",
    "no step": "The share of the stretch is not yet a time. Multiply it by the stretch's length.",
    "from the end": (
        "Add the part of the stretch to the time before the crossing, not to the one after."
    ),
    "backwards": "The share is measured from one end of the stretch, and applied from the other.",
    "no start": "This is only the time within the stretch. Add the time at which it begins.",
    "next stretch": (
        "This extends the stretch after the crossing. Use the points k − 1 and k, where k is the "
        "first at or above the level."
    ),
    "limit": "This is when the curve reaches `limit` itself. The level is (1 − ε) × `limit`.",
    "ε": "The level is (1 − ε) × `limit`, not ε × `limit`.",
    "less ε": "ε is a share of the limit: the level is (1 − ε) × `limit`, not `limit` − ε.",
    "last point": "The level comes from `limit`, not from the curve's last point.",
    "highest": "The level comes from `limit`, not from the curve's highest point.",
    "last": "This is the last time that the curve rises through the level. Take the first.",
    "interp": (
        "`np.interp` needs a curve that never dips. Give it only the two points around the first "
        "crossing."
    ),
    "unguarded": (
        "If the level is never reached, `argmax` gives 0. Test for that, and return `np.inf`."
    ),
    "end": "If the level is never reached, return `np.inf`, not the last time.",
    "zero": "If the level is never reached, return `np.inf`, not 0.",
}


def _draw_curve(pick: Picker) -> Givens:
    # The last digit keeps every point off the level that is sought.
    rises = [pick.whole(*ends) for ends in [(30, 45), (15, 25), (5, 12)]]
    shares = [*accumulate(rises), pick.whole(83, 94), pick.whole(96, 99)]
    limit, step = pick.whole(2, 9), pick.whole(2, 12)
    return {
        "times": [step * k for k in range(6)],
        "curve": [0, *((10 * share * limit + 1) / 1000 for share in shares)],
        "limit": limit,
        "tolerance": pick.one_of([0.05, 0.1, 0.2]),
    }


_CURVE = {"times": [0, 10, 20, 30, 40, 50], "limit": 3.2, "tolerance": 0.1}


@cache
def _law_after(service: float, servers: int, *stretches: tuple[float, float]) -> Array:
    """Return the law of the number present after these (hourly rate, minutes), from empty.

    It is found by uniformisation.
    """
    if not stretches:
        return np.eye(120)[0]
    law, (hourly, minutes) = _law_after(service, servers, *stretches[:-1]), stretches[-1]
    rate = hourly / 60 + servers / service
    up, down = hourly / 60 / rate, np.minimum(np.arange(120), servers) / service / rate
    stay, total, weight = 1 - up - down, np.zeros(120), math.exp(-rate * minutes)
    for jumps in range(1, int(1.5 * rate * minutes) + 35):
        total += weight * law
        before, law = law, stay * law
        law[1:] += up * before[:-1]
        law[:-1] += (down * before)[1:]
        weight *= rate * minutes / jumps
    return total


def _last_wait(slip: str, shop: Givens, fitters: int) -> float:
    """Return the mean virtual wait at the end of the rush, in minutes."""
    early, rush, minutes, fitting = (shop[name] for name in list(_SHOP)[:4])
    if slip == "stationary":
        queue = Queue(Exponential(rate=rush / 60), Exponential(mean=fitting), fitters)
        return queue.solve().mean_wait if rush * fitting < 60 * fitters else math.inf
    if slip == "average":
        early = rush = (60 * early + minutes * rush) / (60 + minutes)
    law = _law_after(fitting, fitters, (0 if slip == "empty" else early, 60), (rush, minutes))
    if slip == "Little":
        return float(law[fitters:] @ np.arange(120 - fitters) * 60 / rush)
    return float(law[fitters:] @ np.arange(1, 121 - fitters) * fitting / fitters)


def _fitters(slip: str, **shop: Any) -> list[float]:
    fitters = math.ceil(shop["rush"] * shop["fitting_minutes"] / 60)
    while _last_wait(slip, shop, fitters) > shop["promise_minutes"]:
        fitters += 1
    while fitters > 1 and _last_wait(slip, shop, fitters - 1) <= shop["promise_minutes"]:
        fitters -= 1
    return [fitters, _last_wait(slip, shop, fitters)]


def _wait_in_hours(**shop: Any) -> list[float]:
    fitters, wait = _fitters("", **shop)
    return [fitters, wait / 60]


_FITTERS_SLIPS = {
    "stationary": "This is the stationary wait of an endless rush. Follow the queue in time.",
    "average": "This spreads the customers evenly over the morning. Keep the two rates apart.",
    "empty": "This starts the rush with an empty shop. The first hour leaves customers behind.",
    "Little": "Little's law is about long-run averages, not one moment. Take the virtual wait.",
}


def _draw_shop(pick: Picker) -> Givens:
    while True:
        shop = {
            "early": pick.one_of([12, 15, 18]),
            "rush": pick.one_of([30, 36, 42, 48]),
            "rush_minutes": pick.one_of([30, 40, 45]),
            "fitting_minutes": pick.one_of([6, 8, 9]),
            "promise_minutes": pick.decimal(3, 15, 0.5),
        }
        fitters, wait = _fitters("", **shop)
        if 1.04 * wait < shop["promise_minutes"] < _last_wait("", shop, int(fitters) - 1) / 1.04:
            return shop


_SHOP: Givens = {
    "early": 18,
    "rush": 42,
    "rush_minutes": 40,
    "fitting_minutes": 8,
    "promise_minutes": 8.5,
}

TASKS = [
    Task(
        "24/1a",
        partial(_look, ""),
        returns="two arrays, the number waiting and the virtual wait at each time",
        outputs=(
            Output("the number waiting", _at_time("the number waiting at t = {}")),
            Output("the virtual wait", _at_time("V({})")),
        ),
        timeline=("customer", "arrivals", "services"),
        worked=timetables.WORKED | {"times": [0.125, 1.125, 2.625, 5.125, 8.375, 10.625]},
        draw=_draw_look,
        corners=[timetables.CROWDED | {"times": [3.125, 9.125, 40.0]}],
        examples={
            2: {
                "a short rush": {
                    "arrivals": [1, 2, 3, 10],
                    "services": [4, 2, 1, 2],
                    "times": [0.5, 3.5, 5.5, 9, 10.5],
                },
                "looks at 0 and after the end": {
                    "arrivals": [1, 2, 2.5, 3, 4],
                    "services": [4, 1, 2, 2, 1],
                    "times": [0, 1.5, 4.5, 6.5, 10.5, 12],
                },
            }
        },
        slips={words: partial(_look, slip) for slip, words in _LOOK_SLIPS.items()},
    ),
    Task(
        "24/1b",
        _band,
        returns="two arrays, the mean and the half-width at each time",
        outputs=(
            Output("the mean", "the mean in column {0}"),
            Output("the half-width", "the half-width in column {0}"),
        ),
        also_right=[partial(_band, quantile=float(ndtri(0.975)))],
        worked={"samples": [[0, 2, 5], [1, 1, 0], [0, 4, 3], [2, 0, 7], [1, 3, 2]]},
        draw=lambda pick: {
            "samples": [[pick.whole(k, 3 * k + 2) for k in range(3)] for _ in range(5)]
        },
        examples={
            2: {
                "four replications": {"samples": [[0, 1], [0, 7], [0, 7], [4, 7]]},
                "fractional values": {
                    "samples": [[0, 0.5, 2.25, 1], [0, 1.5, 0.75, 4], [0, 0.25, 3, 2.5]]
                },
            }
        },
        slips={
            "The variance of a sample divides by R − 1: use `ddof=1`.": (partial(_band, ddof=0)),
            "Average over the replications (axis 0), not over time.": (
                lambda samples: _band(samples.T)
            ),
            "This pools all the times. Give `axis=0`, so that each time has its own mean and s.": (
                lambda samples: _band(samples.ravel())
            ),
            "s is taken over the whole table. Each time has its own: give `std` the `axis=0` "
            "too.": (
                lambda samples: [
                    samples.mean(axis=0),
                    np.full(samples.shape[1], 1.96 * samples.std(ddof=1) / len(samples) ** 0.5),
                ]
            ),
            "1.96 s is the spread of single replications. For their mean, divide by √R.": (
                _with_half(lambda s, runs, times: 1.96 * s)
            ),
            "Divide s by √R, not by R.": (_with_half(lambda s, runs, times: 1.96 * s / runs)),
            "With `ddof=1` the R − 1 is already inside s. Divide by √R, not by √(R − 1).": (
                _with_half(lambda s, runs, times: 1.96 * s / (runs - 1) ** 0.5)
            ),
            "R is the number of rows, `len(samples)`, not the number of columns.": (
                _with_half(lambda s, runs, times: 1.96 * s / times**0.5)
            ),
            "R is the number of rows, `len(samples)`, not `samples.size`.": (
                _with_half(lambda s, runs, times: 1.96 * s / (runs * times) ** 0.5)
            ),
            "This uses the variance s². (1) takes its root, the standard deviation.": (
                _with_half(lambda s, runs, times: 1.96 * s**2 / runs**0.5)
            ),
            "This is the standard error s/√R. Multiply it by 1.96.": (partial(_band, quantile=1)),
            "This is the whole width of the interval. Return half of it.": (
                partial(_band, quantile=3.92)
            ),
            "This uses Student's quantile. (1) is meant for many replications, and has 1.96.": (
                _with_half(lambda s, runs, times: stdtrit(runs - 1, 0.975) * s / runs**0.5)
            ),
            "These are the two ends of the interval. Return its centre and its half-width.": (
                lambda samples: [[1, -1], [1, 1]] @ _band(samples)
            ),
        },
    ),
    Task(
        "24/2a",
        _thinned,
        core=False,
        returns="the instants that are kept",
        outputs=Output("the list of kept instants", "kept instant {n}"),
        worked={
            "candidates": [0.5, 1.0, 2.0, 2.5, 4.5, 5.0, 7.5, 8.0],
            "coins": [0.35, 0.95, 0.65, 0.15, 0.45, 0.05, 0.75, 0.55],
            "rates": [1.4, 1.8, 1.8, 1.6, 0.0, 0.2, 1.8, 2.0],
            "bound": 2.0,
        },
        draw=lambda pick: {
            "candidates": timetables.instants(pick),
            "coins": [0.05, *(pick.decimal(0.05, 0.95, 0.1) for _ in range(9))],
            "rates": [pick.decimal(0.4, 4, 0.4) for _ in range(10)],
            "bound": 4.0,
        },
        examples={
            2: {
                "rates from 0 to the bound": {
                    "candidates": [1, 3, 4, 6, 9],
                    "coins": [0.3, 0.1, 0.9, 0.6, 0.4],
                    "rates": [1, 0, 2, 1, 1.5],
                    "bound": 2,
                },
                "a bound that the rate never reaches": {
                    "candidates": [2, 3, 5, 8],
                    "coins": [0.5, 0.1, 0.3, 0.7],
                    "rates": [2, 1, 3, 3],
                    "bound": 5,
                },
            }
        },
        slips={
            "Compare the coin with the rate divided by the bound, not with the rate itself.": (
                _keeping(lambda coins, rates, bound: coins < rates)
            ),
            "These are the candidates to drop. Keep those whose coin is below the probability.": (
                _keeping(lambda coins, rates, bound: coins > rates / bound)
            ),
            "Every candidate is kept. Is the fraction upside down? The chance is rate/bound.": (
                _keeping(lambda coins, rates, bound: coins < bound / rates)
            ),
            "Divide the rate by the bound. Do not multiply by it, or divide the coin.": (
                _keeping(lambda coins, rates, bound: coins < rates * bound)
            ),
            "1 − rate/bound is the probability of dropping a candidate, not of keeping it.": (
                _keeping(lambda coins, rates, bound: coins < 1 - rates / bound)
            ),
            "A high coin keeps a candidate here. The task keeps one whose coin is below "
            "rate/bound.": (_keeping(lambda coins, rates, bound: coins > 1 - rates / bound)),
            "The candidates came at the rate `bound`. Divide by that, not by the largest rate.": (
                _keeping(lambda coins, rates, bound: coins < rates / rates.max())
            ),
            "These are truth values. Use them to pick from `candidates`.": (
                lambda coins, rates, bound, **_: coins < rates / bound
            ),
            "These are the places of the kept candidates. Return their instants.": (
                lambda coins, rates, bound, **_: np.flatnonzero(coins < rates / bound)
            ),
            "The dropped candidates remain as zeros. Leave them out.": (
                lambda candidates, coins, rates, bound: candidates * (coins < rates / bound)
            ),
        },
    ),
    Task(
        "24/2b",
        _growth,
        returns="two numbers, the growth per unit time and z",
        outputs=("the growth", "z"),
        worked={"early": [3, 0, 7, 2, 5, 1], "late": [6, 1, 9, 8, 4, 5], "span": 20},
        draw=_draw_pairs,
        examples={
            2: {
                "a queue that grows": {"early": [2, 0, 5, 1], "late": [3, 5, 10, 6], "span": 10},
                "a queue that shrinks": {
                    "early": [6, 4, 9, 2, 3],
                    "late": [1, 5, 4, 0, 3],
                    "span": 2.5,
                },
            }
        },
        slips={
            **{words: partial(_tested, slip) for slip, words in _TESTED_SLIPS.items()},
            "The variance of a sample divides by R − 1: use `ddof=1`.": partial(_growth, ddof=0),
            "The differences are `late - early`, not the other way round.": (
                lambda early, late, span: _growth(late, early, span)
            ),
        },
    ),
    Task(
        "24/2c",
        _mean_load,
        returns="one number, which is below 1 if the queue stays bounded",
        outputs="the load",
        worked={"durations": [6, 2, 4], "arrival_rates": [1, 5, 2], "service_rates": [2, 3, 2.5]},
        draw=lambda pick: {
            "durations": [pick.whole(5, 9), pick.whole(1, 3), 4],
            "arrival_rates": [pick.decimal(low, low + 2, 0.5) for low in (0.5, 4, 1)],
            "service_rates": [pick.decimal(low, low + 1, 0.5) for low in (1.5, 3, 2)],
        },
        examples={
            2: {
                "a day with one rush": {
                    "durations": [3, 1],
                    "arrival_rates": [1, 6],
                    "service_rates": [2, 4],
                },
                "a queue that grows": {
                    "durations": [2, 5, 1],
                    "arrival_rates": [4, 3, 0.5],
                    "service_rates": [2, 2.5, 5],
                },
            }
        },
        slips={
            "This averages λ/μ over time. Average each rate first, and divide afterwards.": (
                _of_day(lambda d, a, s: d @ (a / s) / d.sum())
            ),
            "This adds up λ/μ over time. Add up the arrivals and the services, then divide.": (
                _of_day(lambda d, a, s: d @ (a / s))
            ),
            "Weight each rate by how long it lasts.": (_of_day(lambda d, a, s: a.sum() / s.sum())),
            "This averages λ/μ. Weight each rate by how long it lasts, and divide the totals.": (
                _of_day(lambda d, a, s: (a / s).mean())
            ),
            "The service rates need their durations as weights too.": (
                _of_day(lambda d, a, s: d @ a / d.sum() / s.mean())
            ),
            "This is the manager's rule (H), which compares the peaks. Compare a day's totals.": (
                _of_day(lambda d, a, s: a.max() / s.max())
            ),
            "This is the load of the worst stretch, but a backlog can be worked off later.": (
                _of_day(lambda d, a, s: (a / s).max())
            ),
            "This is the mean growth per unit time. The load is a ratio, not a difference.": (
                _of_day(lambda d, a, s: d @ (a - s) / d.sum())
            ),
            "This is the growth in one day. The load is a ratio, not a difference.": (
                _of_day(lambda d, a, s: d @ (a - s))
            ),
        },
    ),
    Task(
        "24/3",
        _warm_up,
        core=False,
        returns="one time, which may be np.inf",
        outputs="the warm-up",
        order=("times", "curve", "limit", "tolerance"),
        worked=_CURVE | {"curve": [0, 1.4, 2.2, 2.7, 3.0, 3.1]},
        draw=_draw_curve,
        corners=[
            _CURVE | {"curve": [0, 1.8, 3.0, 2.8, 3.3, 3.1]},
            _CURVE | {"curve": [0, 0.9, 1.5, 1.9, 2.2, 2.4]},
        ],
        examples={
            2: {
                "a steady climb": {
                    "times": [0, 10, 20, 30],
                    "curve": [0, 2, 3.6, 4.6],
                    "limit": 5,
                    "tolerance": 0.2,
                },
                "a crossing in the first stretch": {
                    "times": [0, 2.5, 5, 7.5, 10],
                    "curve": [0, 4.8, 4.9, 5, 5.1],
                    "limit": 5,
                    "tolerance": 0.2,
                },
                "a crossing followed by a dip": {
                    "times": [0, 10, 20, 30, 40],
                    "curve": [0, 2, 4.5, 3, 3.5],
                    "limit": 5,
                    "tolerance": 0.2,
                },
                "a curve that crosses three times": {
                    "times": [0, 4, 8, 12, 16, 20],
                    "curve": [0, 4.5, 3.5, 3, 3.8, 4.6],
                    "limit": 5,
                    "tolerance": 0.2,
                },
                "a curve that stays too low": {
                    "times": [0, 10, 20, 30],
                    "curve": [0, 2, 3, 3.5],
                    "limit": 5,
                    "tolerance": 0.2,
                },
            }
        },
        slips={
            **{words: partial(_crossing, slip) for slip, words in _CROSSING_SLIPS.items()},
            "`np.interp` over the whole curve misses dips and a level that is never reached. "
            "Find the first crossing yourself.": (
                lambda times, curve, limit, tolerance: np.interp(
                    (1 - tolerance) * limit, curve, times
                )
            ),
            "This is the first of `times` past the crossing, or 0 if there is none. "
            "Interpolate, and return `np.inf` for none.": (
                lambda times, curve, limit, tolerance: times[
                    np.argmax(curve >= (1 - tolerance) * limit)
                ]
            ),
        },
    ),
    Task(
        "24/case",
        partial(_fitters, ""),
        returns="two numbers, the fitters and the mean wait in minutes",
        outputs=("the number of fitters", "the mean wait"),
        story=(
            "A ski-hire shop opens empty at 8:00. Until 9:00 it gets {early} customers an hour. "
            "Then the lifts start, and for {rush_minutes} minutes it gets {rush} an hour, after "
            "which the first rate returns. Customers come one by one at random moments, stand in "
            "one line and never give up. A fitter needs an exponential time of mean "
            "{fitting_minutes} minutes for each, and all fitters work the whole morning.\n\n"
            "The owner wants even a customer who walks in at the last moment of the rush to wait "
            "no more than {promise_minutes:g} minutes for a fitter, on average over many "
            "mornings. How few fitters will do?"
        ),
        worked=_SHOP,
        draw=_draw_shop,
        examples={
            2: {
                "a rush of half an hour": dict(zip(_SHOP, [12, 30, 30, 6, 15], strict=True)),
                "a strict promise": dict(zip(_SHOP, [18, 48, 45, 9, 3], strict=True)),
            }
        },
        slips={words: partial(_fitters, slip) for slip, words in _FITTERS_SLIPS.items()}
        | {"The wait is in hours. Return it in minutes.": _wait_in_hours},
        allows_solvers=True,
        edition=2,
    ),
]
