"""Lab 18: service times that repeat."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from labkit.arguments import Array
from labkit.workbook.task import Output, Task
from labkit.workbook.tasks.shared import timetables
from labkit.workbook.variants import Givens, Picker


def _repeated(draws: Array, coins: Array, p: float) -> Array:
    return draws[np.maximum.accumulate(np.arange(len(draws)) * (coins >= p))]


def _after(before: float, draws: Array, coins: Array, p: float) -> Array:
    """Return the services if customer 0 may repeat the value `before`."""
    return _repeated(np.append(before, draws), np.append(1, coins), p)[1:]


def _cut(waits: Array, starts: Array) -> list[Array]:
    cycle = np.cumsum(starts)
    return [np.bincount(cycle, waits)[1:-1], np.bincount(cycle)[1:-1]]


def _cycles(waits: Array, fresh: Array) -> list[Array]:
    return _cut(waits, (waits == 0) & (fresh == 1))


def _draw_cycles(pick: Picker) -> Givens:
    waits = [pick.one_of([0, pick.decimal(0.25, 3, 0.25)]) for _ in range(10)]
    fresh = [pick.whole(0, 1) for _ in range(10)]
    return {"waits": [0, 1.5, 0, *waits, 0, 1], "fresh": [1, 0, 0, *fresh, 1, 0]}


def _s(load: float, cv: float) -> float:
    return load**2 * (1 + cv**2)


def _queue(load: float, s: float, p: float, share: float) -> float:
    """Return Lq by (2), if I is `share` mean services."""
    return ((1 + p) * s / 2 - p * load + share * load) / ((1 - p) * (1 - load)) - load


def _claims(load: float, cv: float, p: float, s: Callable[..., float] = _s) -> list[float]:
    return [_queue(load, s(load, cv), *case) for case in [(p, 0), (0, 1), (p, 1 - load)]]


def _bound(
    load: float, cv: float, p: float, s: Callable[..., float] = _s, share: float = 1
) -> float:
    return _queue(load, s(load, cv), p, share)


def _with_i(share: Callable[[float, float], float]) -> Callable[..., float]:
    """Return an answer that puts this function of ρ and p for I into (2)."""
    return lambda load, cv, p: _bound(load, cv, p, share=share(load, p))


def _with_terms(change: Callable[[float, float, float], Any]) -> Callable[..., Any]:
    """Return an answer that adds these functions of ρ, S and p to the tops of the claims."""

    def answer(load: float, cv: float, p: float) -> Array:
        below = 2 * (1 - load) * np.array([1 - p, 1, 1 - p])
        return _claims(load, cv, p) + np.divide(change(load, _s(load, cv), p), below)

    return answer


def _slips_in_s(answer: Callable[..., Any]) -> dict[str, Callable[..., Any]]:
    forms: dict[str, Callable[[float, float], float]] = {
        "S lacks its 1: E[x²] is the variance plus the squared mean, so S = ρ²(1 + c²).": (
            lambda load, cv: (load * cv) ** 2
        ),
        "`cv` is c, not c². Square it in S = ρ²(1 + c²).": lambda load, cv: load**2 * (1 + cv),
        "In S = ρ²(1 + c²) only c is squared, not 1 + c.": lambda load, cv: (load + load * cv) ** 2,
        "The load is not squared in S = ρ²(1 + c²).": lambda load, cv: load * (1 + cv**2),
        "You take E[x²] = 1 + c² for S. Multiply it by λ², here ρ².": lambda _, cv: 1 + cv**2,
        "You take S = ρ², as for a constant service. It is ρ²(1 + c²).": lambda load, _: load**2,
        "You take S = 2ρ², as for exponential service. It is ρ²(1 + c²).": (
            lambda load, _: 2 * load**2
        ),
    }
    return {words: partial(answer, s=form) for words, form in forms.items()}


def _draw_model(pick: Picker) -> Givens:
    load, cv = pick.decimal(0.3, 0.9, 0.05), pick.decimal(0.3, 2, 0.1)
    return {"load": load, "cv": cv, "p": pick.decimal(0.1, 0.9, 0.05)}


def _waits(arrival_rate: float, values: Array) -> Array:
    """Return the formula of M|D|1 for each value, stable or not."""
    return arrival_rate * values**2 / (2 - 2 * arrival_rate * values)


def _if_stable(wait: Callable[[float, Array], Any]) -> Callable[..., Any]:
    """Return an answer that is infinite in an overload, and else this function of λ and x."""
    return lambda arrival_rate, values: (
        math.inf if arrival_rate * values.max() >= 1 else wait(arrival_rate, values)
    )


def _stable_waits(arrival_rate: float, values: Array) -> Array:
    return _waits(arrival_rate, values[arrival_rate * values < 1])


_frozen_wait = _if_stable(lambda rate, x: _waits(rate, x).mean())


_MODEL = {"load": 0.5, "cv": 1.0, "p": 0.8}
_MODELS = {
    "a busy printer": {"load": 0.8, "cv": 0.5, "p": 0.75},
    "independent services": {"load": 0.75, "cv": 2, "p": 0},
    "a light load, at which claim A is negative": {"load": 0.3, "cv": 0.3, "p": 0.9},
    "a heavy load with long runs": {"load": 0.9, "cv": 2, "p": 0.9},
}
_BRACKETS = "Only the 2 divides, and the rest multiplies. Put the whole denominator in brackets."


def _contract(
    orders: float, minutes: float, spread: float, series: float, promise: float, slip: str = ""
) -> list[float]:
    """Return the verdict and the two bounds of the wait, with the named mistake if any."""
    load, cv = orders / 60 * minutes, spread / minutes / (1 if slip == "seconds" else 60)
    p = {"independent": 0, "fresh": 1 / series}.get(slip, 1 - 1 / series)
    lower, claim_b, _ = _claims(load, cv, p)
    queues = np.array([lower, claim_b if slip == "B" else _bound(load, cv, p)])
    low, high = queues / {"queue": 1, "hours": orders}.get(slip, orders / 60)
    return [1 if high <= promise else 0 if low > promise else 2, low, high]


def _draw_contract(pick: Picker) -> Givens:
    while True:
        minutes = pick.decimal(2, 5, 0.5)
        shop: Givens = {
            "orders": round(pick.whole(42, 50) / minutes),
            "minutes": minutes,
            "spread": 10 * round(minutes * pick.whole(5, 8)),
            "series": pick.decimal(2.5, 6, 0.5),
        }
        _, low, high = _contract(**shop, promise=0)
        promise = 5 * round(pick.one_of([0.75 * low, (low + high) / 2, 1.2 * high]) / 5)
        if low > 15 and high < 240 and min(abs(promise / low - 1), abs(promise / high - 1)) > 0.05:
            return shop | {"promise": promise}


_SHOP = {"orders": 15, "minutes": 3, "spread": 180, "series": 4}


TASKS = [
    Task(
        "18/1a",
        _repeated,
        returns="the service time of each customer",
        outputs=Output("the list of service times", "x_{0}"),
        timeline=("customer", "draws", "coins"),
        worked={
            "draws": [1.5, 0.25, 2.0, 0.75, 1.0, 0.5, 2.75, 1.25],
            "coins": [0.15, 0.45, 0.25, 0.85, 0.05, 0.65, 0.95, 0.35],
            "p": 0.6,
        },
        draw=lambda pick: {
            "draws": timetables.times(pick, 3, 8),
            "coins": [pick.decimal(0.05, 0.95, 0.1) for _ in range(8)],
            "p": pick.decimal(0.4, 0.7, 0.1),
        },
        corners=[{"draws": [1.0, 2.0, 3.0], "coins": [0.5, 0.5, 0.5], "p": 0.0}],
        examples={
            2: {
                "whole draws": {
                    "draws": [2, 5, 3, 7, 4],
                    "coins": [0.2, 0.9, 0.1, 0.5, 0.8],
                    "p": 0.7,
                },
                "repeats only": {
                    "draws": [2, 5, 3, 7, 4, 6],
                    "coins": [0.9, 0.1, 0.3, 0.2, 0.5, 0.4],
                    "p": 0.6,
                },
            }
        },
        slips={
            "A coin below p means a repeat, not a fresh draw.": (
                lambda draws, coins, p: _repeated(draws, -coins, -p)
            ),
            "Repeat the last service time, which may itself be a repeat, not the last draw.": (
                lambda draws, coins, p: np.where(coins < p, np.append(draws[0], draws[:-1]), draws)
            ),
            "You repeat `draws[i - 1]`, even for customer 0. A repeat copies the last service "
            "time, and x₀ is always `draws[0]`.": (
                lambda draws, coins, p: np.where(coins < p, np.roll(draws, 1), draws)
            ),
            "Customer i decides by `coins[i]`, not by the coin before. `coins[0]` is not used.": (
                lambda coins, **g: _repeated(coins=np.roll(coins, 1), **g)
            ),
            "You take the next unused draw. A fresh customer i takes `draws[i]`, so a repeat "
            "skips a draw.": lambda draws, coins, p: draws[np.append(0, np.cumsum(coins[1:] >= p))],
            "A fresh customer i takes `draws[i]`, not the draw before it.": (
                lambda draws, **g: _repeated(np.append(draws[0], draws[:-1]), **g)
            ),
            "Customer 0 has nobody to repeat, and index −1 is the last draw. Start the loop at "
            "1.": lambda **g: _after(g["draws"][-1], **g),
            "Customer 0 repeats a 0 when its coin is below p. It always takes `draws[0]`.": (
                partial(_after, 0)
            ),
            "x₀ is left at 0. Set it to `draws[0]` before the loop.": (
                lambda draws, **g: _repeated(np.append(0, draws[1:]), **g)
            ),
            "Every repeat copies the first draw. Copy the service time just before it.": (
                lambda draws, coins, p: np.where(coins < p, draws[0], draws)
            ),
        },
    ),
    Task(
        "18/1b",
        _cycles,
        returns="two arrays, the total wait and the number of customers of each complete cycle",
        outputs=[Output("Y", "Y of cycle {n}"), Output("α", "α of cycle {n}")],
        worked={
            "waits": [0, 1.0, 0, 0.75, 1.25, 0, 1.5, 0, 0, 0.5, 0, 0.25],
            "fresh": [1, 0, 0, 0, 1, 1, 0, 0, 1, 1, 1, 0],
        },
        draw=_draw_cycles,
        examples={
            2: {
                "two complete cycles": {
                    "waits": [0, 2, 0, 3, 0, 4, 0, 1],
                    "fresh": [1, 1, 0, 0, 1, 0, 1, 0],
                },
                "a single complete cycle": {
                    "waits": [0, 2, 0, 3, 1, 2, 0, 0, 1],
                    "fresh": [1, 0, 0, 1, 0, 0, 0, 1, 0],
                },
                "cycles of one customer": {
                    "waits": [0, 0.25, 0.25, 0, 0, 0, 2, 0, 1],
                    "fresh": [1, 0, 1, 1, 1, 1, 0, 1, 0],
                },
            }
        },
        slips={
            "An empty system is not enough: the newcomer's service must be fresh too.": (
                lambda waits, fresh: _cut(waits, waits == 0)
            ),
            "A fresh draw is not enough: the customer must also find the system empty.": (
                lambda waits, fresh: _cut(waits, fresh)
            ),
            "You cut at an empty system or a fresh draw. A cycle needs both: use `&`.": (
                lambda waits, fresh: _cut(waits, (waits == 0) | (fresh == 1))
            ),
            "You cut at repeats. A cycle starts where `fresh` is 1.": (
                lambda waits, fresh: _cycles(waits, 1 - fresh)
            ),
            "You cut at fresh customers who wait. One who finds the system empty has the wait 0.": (
                lambda waits, fresh: _cut(waits, (waits > 0) & (fresh == 1))
            ),
            "You test the draw of the customer before. The newcomer's own draw must be fresh.": (
                lambda waits, fresh: _cycles(waits, np.append(1, fresh[:-1]))
            ),
            "The last cycle is not complete: leave it out.": (
                lambda waits, fresh: _cycles(np.append(waits, 0), np.append(fresh, 1))
            ),
            "The first cycle is missing. Customer 0 starts one too.": (
                lambda **g: np.array(_cycles(**g))[:, 1:]
            ),
            "This is the mean wait in each cycle. Y is the sum of the waits.": (
                lambda **g: [np.divide(*_cycles(**g)), _cycles(**g)[1]]
            ),
            "You count only the customers who wait. α counts everyone in the cycle.": (
                lambda waits, fresh: [_cycles(waits, fresh)[0], _cycles(np.sign(waits), fresh)[0]]
            ),
            "You count only the fresh draws. α counts the customers who repeat, too.": (
                lambda waits, fresh: [
                    _cycles(waits, fresh)[0],
                    _cut(fresh, (waits == 0) * fresh)[0],
                ]
            ),
            "These are the customers who start the cycles. α is the distance between two starts.": (
                lambda waits, fresh: [
                    _cycles(waits, fresh)[0],
                    np.flatnonzero((waits == 0) * fresh)[:-1],
                ]
            ),
            "The sum of the waits runs on from cycle to cycle. Set it to 0 at each start.": (
                lambda **g: [_cycles(**g)[0].cumsum(), _cycles(**g)[1]]
            ),
        },
    ),
    Task(
        "18/1c",
        _claims,
        returns="three numbers: the claimed lower bound, upper bound and approximation",
        outputs=("claim A", "claim B", "claim C"),
        worked=_MODEL,
        draw=_draw_model,
        examples={2: _MODELS},
        slips={
            **_slips_in_s(_claims),
            _BRACKETS: lambda load, cv, p: (
                _claims(load, cv, p) * ((1 - load) * np.array([1 - p, 1, 1 - p])) ** 2
            ),
            "The denominators of claims A and C have the factor 1 − p, and that of B has not.": (
                lambda load, cv, p: np.multiply(_claims(load, cv, p), [1 - p, 1 / (1 - p), 1 - p])
            ),
            "S is multiplied by 1 + p in claims A and C, and stands alone in B.": (
                _with_terms(lambda _, s, p: [-p * s, p * s, -p * s])
            ),
            "The factor before S is 1 + p, not 1 − p.": (
                _with_terms(lambda _, s, p: [-2 * p * s, 0, -2 * p * s])
            ),
            "The load is not squared in the last term on top.": (
                _with_terms(lambda load, _, p: 2 * load * (1 - load) * np.array([1 - p, 1, -p]))
            ),
            "The last term on top has the wrong sign.": (
                _with_terms(lambda load, _, p: -4 * load**2 * np.array([1 - p, 1, -p]))
            ),
            "The last term on top, the one in ρ², is missing.": (
                _with_terms(lambda load, _, p: -2 * load**2 * np.array([1 - p, 1, -p]))
            ),
            "The last term on top has the factor 1 − p in claim A, and p in claim C.": (
                _with_terms(lambda load, _, p: 2 * load**2 * (2 * p - 1) * np.array([1, 0, 1]))
            ),
            "The term −2ρ of claim A has no square.": (
                _with_terms(lambda load, *_: [2 * load * (1 - load), 0, 0])
            ),
            "Return the right-hand side as it stands, even where it is negative.": (
                lambda **g: np.maximum(_claims(**g), 0)
            ),
        },
    ),
    Task(
        "18/1d",
        _bound,
        returns="one number, the upper bound for Lq",
        outputs="the bound",
        worked=_MODEL,
        draw=_draw_model,
        examples={2: _MODELS},
        slips={
            "This is claim B, which has no p in it. Start from (2), and keep p.": (
                lambda **g: _claims(**g)[1]
            ),
            "This is claim A, which is (2) with the least I, 0. Take the opposite extreme.": (
                partial(_bound, share=0)
            ),
            "This is claim C, with I = (1 − ρ)x̄. Count the next service after every departure, "
            "not only after the share 1 − ρ that leave the system empty.": (
                _with_i(lambda load, _: 1 - load)
            ),
            "You put 1 for λI. Multiply I by λ, and remember that λx̄ = ρ.": (
                _with_i(lambda load, _: 1 / load)
            ),
            "You put ρ² for λI. I is a time, and λx̄ = ρ already holds the λ.": (
                _with_i(lambda load, _: load)
            ),
            "You put 1 − ρ, the chance of an empty system, for λI. I is a mean service time, "
            "counted here after every departure.": _with_i(lambda load, _: 1 / load - 1),
            "The top of (2) is too small by ρ. Has the term 2λI lost its 2?": (
                partial(_bound, share=0.5)
            ),
            "The top of (2) is too large by 2ρ. The term 2λI must cancel its −2ρ.": (
                partial(_bound, share=2)
            ),
            "The term 2λI has the wrong sign: (2) adds it.": partial(_bound, share=-1),
            "You count the next service only after a repeat, I = px̄. Count it every time.": (
                _with_i(lambda _, p: p)
            ),
            "You count the next service only after a fresh draw, I = (1 − p)x̄. Count it every "
            "time.": _with_i(lambda _, p: 1 - p),
            "This bound is true, but sharper than the one asked for: it lacks the term 2(1 − "
            "p)ρ² of (2). Keep that term, and count the next service after every departure.": (
                _with_i(lambda load, p: 1 - (1 - p) * load)
            ),
            "The factor 1 + p before S is missing.": (
                lambda load, cv, p: _queue(load, _s(load, cv) / (1 + p), p, 1)
            ),
            _BRACKETS: lambda load, cv, p: _bound(load, cv, p) * ((1 - load) * (1 - p)) ** 2,
            **_slips_in_s(_bound),
        },
    ),
    Task(
        "18/1e",
        _frozen_wait,
        returns="one number, which may be np.inf",
        core=False,
        outputs="the limit of W",
        worked={"arrival_rate": 0.5, "values": [0.5, 1.0, 1.5]},
        draw=lambda pick: {
            "arrival_rate": pick.decimal(0.2, 0.5, 0.02),
            "values": [pick.decimal(low, low + 0.5, 0.1) for low in (0.1, 0.7, 1.3)],
        },
        corners=[{"arrival_rate": 0.5, "values": [0.2, 0.3, 2.5]}],
        examples={
            2: {
                "two sizes of job": {"arrival_rate": 0.25, "values": [2, 3]},
                "a first value that overloads the server": {
                    "arrival_rate": 2,
                    "values": [0.75, 0.25, 0.125],
                },
                "a value that nearly overloads the server": {
                    "arrival_rate": 0.5,
                    "values": [0.1, 1.2, 1.8, 0.6],
                },
            }
        },
        slips={
            "This is M|D|1 with the mean service. Average the waits of the frozen queues, not "
            "their service times.": (
                lambda arrival_rate, values: _frozen_wait(arrival_rate, values.mean(keepdims=True))
            ),
            "You put the mean of `values` into the formula. Find each value's wait, then "
            "average.": _if_stable(lambda rate, x: _waits(rate, x.mean())),
            "A value with λx ≥ 1 has an infinite wait, not a negative one. Test each value, not "
            "their mean, and return `np.inf`.": lambda **g: _waits(**g).mean(),
            "You leave out the values that overload the server. One of them makes the mean "
            "infinite.": lambda **g: _stable_waits(**g).mean(),
            "You count the wait as 0 for a value that overloads the server. It is infinite.": (
                lambda **g: _stable_waits(**g).sum() / len(g["values"])
            ),
            "You weight the waits by the service times. Each value has the same share of "
            "customers.": _if_stable(lambda rate, x: np.average(_waits(rate, x), weights=x)),
            "You weight the waits by 1/x. Each value has the same share of customers.": (
                _if_stable(lambda rate, x: np.average(_waits(rate, x), weights=1 / x))
            ),
            "This is the sum of the waits. Each value has only its share of the customers: "
            "average.": _if_stable(lambda rate, x: _waits(rate, x).sum()),
            "This is the wait with the largest value alone. Average over all the values.": (
                _if_stable(lambda rate, x: _waits(rate, x).max())
            ),
            "This is the sojourn time. The wait does not include the service.": (
                _if_stable(lambda rate, x: np.mean(_waits(rate, x) + x))
            ),
            "The 2 in the denominator is missing, which gives the waits of M|M|1, not M|D|1.": (
                _if_stable(lambda rate, x: 2 * _waits(rate, x).mean())
            ),
            "The service time is not squared: the top of the formula is λx².": (
                _if_stable(lambda rate, x: np.mean(_waits(rate, x) / x))
            ),
            "You average the top and the bottom apart, which gives the wait at p = 0. Average "
            "the waits of the frozen queues.": (
                _if_stable(lambda rate, x: rate * np.mean(x**2) / (2 - 2 * rate * x.mean()))
            ),
            "This is the wait of independent services, p = 0. Near p = 1 each value has a queue "
            "of its own.": (
                lambda arrival_rate, values: (
                    arrival_rate * np.mean(values**2) / (2 - 2 * arrival_rate * values.mean())
                )
            ),
            _BRACKETS: _if_stable(lambda rate, x: np.mean(rate * x**2 / 2 * (1 - rate * x))),
        },
    ),
    Task(
        "18/case",
        _contract,
        returns="the verdict (0, 1 or 2), then the lower and the upper bound of the mean wait",
        outputs=("the verdict", "the lower bound", "the upper bound"),
        story=(
            "A copy shop has one binding machine, which takes orders in turn. They come singly "
            "and at random, {orders} an hour. An order takes {minutes:g} minutes on average, with "
            "a standard deviation of {spread} seconds. Orders come in series, and all orders of "
            "one series take the same time. After every order the series ends with the same "
            "chance, and the next one has a time of its own, unrelated to the last. A series has "
            "{series:g} orders on average. A publisher will sign a contract if "
            "the mean wait before binding starts is at most {promise} minutes, and wants a proof, "
            "not a simulation. Can the shop prove that it keeps the promise, can the publisher "
            "prove that it does not, or is the matter open?"
        ),
        worked={"orders": 16, "minutes": 3, "spread": 210, "series": 5, "promise": 45},
        draw=_draw_contract,
        examples={
            2: {
                "a promise that is broken": _SHOP | {"promise": 20},
                "a promise that is kept": _SHOP | {"promise": 90},
                "a promise between the bounds": _SHOP | {"promise": 45},
            }
        },
        slips={
            words: partial(_contract, slip=slip)
            for slip, words in {
                "independent": "These are the bounds at p = 0. Find p from the length of a series.",
                "B": "Your upper bound is claim B, which ignores the series. Use that of task 1d.",
                "fresh": "1/`series` is the chance that a series ends. p is that of a repeat.",
                "queue": "These bounds are for the number waiting. Divide by λ to get the wait.",
                "hours": "Your waits are in hours. The promise is in minutes.",
                "seconds": "The standard deviation is in seconds, and the mean in minutes.",
            }.items()
        },
        allows_solvers=True,
        edition=2,
    ),
]
