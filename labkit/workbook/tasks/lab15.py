"""Lab 15: the single-server queue, and how long a run must be."""

import math
from collections.abc import Callable
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.special import ndtri

from labkit.arguments import Array
from labkit.workbook.task import Output, Task
from labkit.workbook.tasks.shared import timetables
from labkit.workbook.tasks.shared.waiting_line import random_walk, waits_in_line
from labkit.workbook.variants import Givens, Picker


def _recursion(step: Callable[[float, float, float], float]) -> Callable[..., Any]:
    """Return an answer that makes each wait of the wait ahead, the service ahead and the gap."""

    def answer(arrivals: Array, services: Array) -> list[float]:
        waits = [0.0]
        for service, gap in zip(services[:-1], np.diff(arrivals), strict=True):
            waits.append(step(waits[-1], service, gap))
        return waits

    return answer


def _cycles(waits: Array) -> Array:
    cycle = np.cumsum(waits == 0) - 1
    return np.array([np.bincount(cycle, waits), np.bincount(cycle)])[:, :-1]


def _each_cycle(
    total: Callable[[Array], Any] = np.sum,
    size: Callable[[Array], Any] = len,
    starts: Callable[[Array], Array] = lambda zero: zero,
) -> Callable[..., Any]:
    """Return an answer that picks the starts among the zeros, and measures each cycle so."""

    def answer(waits: Array) -> list[list[float]]:
        cycles = [waits[i:j] for i, j in pairwise(np.flatnonzero(starts(waits == 0)))]
        return [list(map(total, cycles)), list(map(size, cycles))]

    return answer


def _cycles_needed(cycles: int, value: float, half_width: float, precision: float) -> float:
    return cycles * (half_width / (precision * value)) ** 2


def _planned(plan: Callable[[int, float, float], float]) -> Callable[..., Any]:
    """Return an answer that makes this of the cycles, the half-width and the one aimed at."""
    return lambda cycles, value, half_width, precision: plan(cycles, half_width, precision * value)


def _booking(
    lorries: int,
    spells: int,
    interval: Array,
    wait_sd: float,
    precision: float,
    confidence: float,
    speed: float,
    slip: str = "",
) -> list[float]:
    low, high = interval
    naive = ndtri(0.975) * wait_sd / lorries**0.5
    half = {"naive": naive, "whole width": high - low}.get(slip, (high - low) / 2)
    if slip != "95%":
        half *= ndtri((1 + confidence) / 2) / ndtri(0.975)
    cycles = _cycles_needed(spells, (low + high) / 2, half, precision)
    needed = cycles if slip == "spells" else cycles * lorries / spells
    return [math.ceil(needed / speed / (60 if slip == "minutes" else 3600)), cycles, needed]


def _pilot(*figures: Any) -> Givens:
    names = "lorries spells interval wait_sd precision confidence speed"
    return dict(zip(names.split(), figures, strict=True))


def _draw_pilot(pick: Picker) -> Givens:
    while True:
        load, lorries = pick.decimal(0.7, 0.85, 0.01), 10_000 * pick.whole(3, 8)
        wait = pick.decimal(10, 30, 0.5)
        half = 4.3 * wait / (1 - load) / lorries**0.5  # about that of M|M|1 at these loads
        given = _pilot(
            lorries,
            round(lorries * (1 - load)) + pick.whole(-90, 90),
            [round(wait - half, 1), round(wait + half, 1)],
            round(wait * (2 / load - 1) ** 0.5, 1),
            pick.one_of([0.01, 0.02, 0.03]),
            pick.one_of([0.9, 0.99]),
            10 * pick.whole(5, 30),
        )
        hours = _booking(**given)[2] / given["speed"] / 3600
        if 1 < hours < 8 and 0.2 < hours % 1 < 0.8:
            return given


_BOOKING_SLIPS = {
    "naive": "You treat single waits as independent. Plan from the interval made of spells.",
    "whole width": "You take the whole width of the pilot's interval for its half-width.",
    "95%": "The pilot's interval is of 95%, and the client's is not. Scale it by the ratio of z's.",
    "spells": "A spell holds several lorries. Multiply by the pilot's lorries per spell.",
    "minutes": "The speed is in lorries a second, and an hour has 3,600 seconds.",
}


TASKS = [
    Task(
        "15/1a",
        waits_in_line,
        returns="the wait of each customer",
        outputs=Output("the list of waits", "w_{0}"),
        worked=timetables.WORKED,
        draw=timetables.customers(2.5),
        corners=[timetables.CROWDED],
        examples={2: {"a short run": {"arrivals": [1, 2, 4, 11, 12], "services": [4, 3, 1, 2, 5]}}},
        timeline=("customer", "arrivals", "services"),
        slips={
            "These are the sojourn times. A wait ends when the customer's own service starts.": (
                lambda **g: waits_in_line(**g) + g["services"]
            ),
            "These are the instants at which service starts. Subtract the arrival instants.": (
                lambda **g: waits_in_line(**g) + g["arrivals"]
            ),
            "These are the instants of departure. A wait runs from arrival to start of service.": (
                lambda **g: waits_in_line(**g) + g["arrivals"] + g["services"]
            ),
            "A customer waits for the service of the one ahead, xᵢ₋₁, not for their own.": (
                lambda arrivals, services: waits_in_line(arrivals, np.roll(services, -1))
            ),
            "Every step uses the first service time. (1) takes that of the customer ahead.": (
                lambda arrivals, services: waits_in_line(arrivals, 0 * services + services[0])
            ),
            "You subtract the instant τᵢ, as if `arrivals` held gaps. The gap is τᵢ − τᵢ₋₁.": (
                lambda arrivals, services: waits_in_line(arrivals.cumsum(), services)
            ),
            "You subtract the instant τᵢ₋₁, as if `arrivals` held gaps. The gap is τᵢ − τᵢ₋₁.": (
                lambda arrivals, services: waits_in_line(arrivals.cumsum() - arrivals, services)
            ),
            "Each gap is the one before the customer ahead. (1) takes τᵢ − τᵢ₋₁.": (
                lambda arrivals, services: waits_in_line(np.r_[0, arrivals[:-1]], services)
            ),
            "The `max(0, …)` of (1) is missing: a wait cannot be negative.": random_walk,
            "Take `max(0, …)` at each step, not at the end: idle time is not saved up.": (
                lambda **g: np.maximum(random_walk(**g), 0)
            ),
            "The term wᵢ₋₁ of (1) is missing: the customer ahead may have waited too.": (
                _recursion(lambda w, x, gap: max(0, x - gap))
            ),
            "The gap is added. Subtract it: a later arrival waits less.": (
                _recursion(lambda w, x, gap: w + x + gap)
            ),
            "The gap is missing from (1): the server works while the next customer comes.": (
                _recursion(lambda w, x, gap: w + x)
            ),
            "The service and the gap have changed places: add the service, subtract the gap.": (
                _recursion(lambda w, x, gap: max(0, w + gap - x))
            ),
            "wᵢ₋₁ belongs inside the `max`, or the waits can never fall.": (
                _recursion(lambda w, x, gap: w + max(0, x - gap))
            ),
            "xᵢ₋₁ belongs inside the `max`: a long gap uses up that service too.": (
                _recursion(lambda w, x, gap: max(0, w - gap) + x)
            ),
            "A negative value in (1) means no wait. Make it 0, not its absolute value.": (
                _recursion(lambda w, x, gap: abs(w + x - gap))
            ),
            "You take the smaller of 0 and the value in (1). Take the larger.": (
                _recursion(lambda w, x, gap: min(0, w + x - gap))
            ),
            "Each wait is cut to a whole number. Keep the waits in an array of floats.": (
                _recursion(lambda w, x, gap: int(max(0, w + x - gap)))
            ),
            "The first customer is missing. Start the list with w₀ = 0.": (
                lambda **g: waits_in_line(**g)[1:]
            ),
        },
    ),
    Task(
        "15/1b",
        _cycles,
        returns="two arrays, the total wait and the number of customers of each complete cycle",
        outputs=(Output("the list of totals", "Y_{n}"), Output("the list of counts", "α_{n}")),
        worked={"waits": [0, 1.0, 0.75, 1.25, 0, 1.5, 0, 0, 0.75, 1.5, 0, 0.5]},
        draw=lambda pick: {
            "waits": [0, *(pick.one_of([0, pick.decimal(0.25, 3, 0.25)]) for _ in range(12)), 0, 1]
        },
        examples={
            2: {
                "a short run": {"waits": [0, 2, 3, 0, 0, 4, 0, 1]},
                "a last wait of 0": {"waits": [0, 0, 0.25, 3, 1, 0, 2, 0, 0]},
            }
        },
        timeline=("customer", "waits"),
        slips={
            "The last cycle is not complete, since no other starts after it. Leave it out.": (
                lambda waits: _cycles(np.r_[waits, 0])
            ),
            "The last complete cycle is missing: k waits of 0 give k − 1 cycles.": (
                lambda waits: _cycles(waits)[:, :-1]
            ),
            "The first cycle is missing. It starts with the first customer, whose wait is 0.": (
                lambda waits: _cycles(waits)[:, 1:]
            ),
            "An empty cycle comes first. The first 0 opens a cycle, and closes none.": (
                lambda waits: np.c_[[0, 0], _cycles(waits)]
            ),
            "Your cycles end with a wait of 0, which makes an extra one first. A 0 starts one.": (
                lambda waits: np.c_[[0, 1], _cycles(waits)]
            ),
            "A lone customer who does not wait is a cycle too, with Y = 0 and α = 1.": (
                lambda waits: _cycles(waits)[:, _cycles(waits)[0] > 0]
            ),
            "Zeros in a row are joined into one cycle. Every wait of 0 starts a new one.": (
                _each_cycle(starts=lambda zero: zero & ~np.r_[False, zero[:-1]])
            ),
            "Y is the total wait of a cycle, not its mean.": _each_cycle(total=np.mean),
            "Y is the total wait of a cycle, not its longest.": _each_cycle(total=np.max),
            "Y is the total wait of a cycle, not its last.": _each_cycle(total=lambda w: w[-1]),
            "Each total lacks the cycle's last wait. A slice stops before its end already.": (
                _each_cycle(total=lambda w: w[:-1].sum())
            ),
            "Each count is one short. The customer who starts a cycle with a 0 belongs to it.": (
                _each_cycle(size=lambda w: len(w) - 1)
            ),
            "Each count is one too many. The next wait of 0 belongs to the next cycle.": (
                _each_cycle(size=lambda w: len(w) + 1)
            ),
            "These are running totals. Start again from 0 with each cycle.": (
                lambda waits: _cycles(waits).cumsum(axis=1)
            ),
            "These are the places where cycles start. The counts are their differences.": (
                lambda waits: [_cycles(waits)[0], np.flatnonzero(waits == 0)[:-1]]
            ),
        },
    ),
    Task(
        "15/1c",
        _cycles_needed,
        returns="one number, not rounded",
        outputs="the number of cycles",
        worked={"cycles": 5000, "value": 4.1, "half_width": 0.6, "precision": 0.02},
        draw=lambda pick: {
            "cycles": 1000 * pick.whole(2, 9),
            "value": pick.decimal(2, 9, 0.1),
            "half_width": pick.decimal(0.5, 1.2, 0.1),
            "precision": pick.one_of([0.01, 0.02, 0.05]),
        },
        examples={
            2: {"a short pilot": {"cycles": 10, "value": 8.0, "half_width": 3.0, "precision": 0.25}}
        },
        slips={
            "The width falls like 1/√n, so the ratio of widths must be squared.": (
                _planned(lambda n, now, aim: n * now / aim)
            ),
            "You take the root of the ratio of widths. Half the width takes four times the run.": (
                _planned(lambda n, now, aim: n * (now / aim) ** 0.5)
            ),
            "The ratio of widths is upside down: a narrower interval needs more cycles.": (
                _planned(lambda n, now, aim: n * (aim / now) ** 2)
            ),
            "This is √n. Square it.": _planned(lambda n, now, aim: n**0.5 * now / aim),
            "`cycles` is squared too. Square only the ratio of widths.": (
                _planned(lambda n, now, aim: (n * now / aim) ** 2)
            ),
            "Only the half-width aimed at is squared. Square the whole ratio.": (
                _planned(lambda n, now, aim: n * now / aim**2)
            ),
            "Only the pilot's half-width is squared. Square the whole ratio.": (
                _planned(lambda n, now, aim: n * now**2 / aim)
            ),
            "This is the factor by which the run must grow. Multiply it by `cycles`.": (
                _planned(lambda n, now, aim: (now / aim) ** 2)
            ),
            "These are the further cycles. Return the whole number needed, with the pilot's.": (
                _planned(lambda n, now, aim: n * (now / aim) ** 2 - n)
            ),
            "The precision is relative: the half-width aimed at is `precision * value`.": (
                lambda value, **g: _cycles_needed(value=1, **g)
            ),
            "You multiply by `value`. Divide by the whole of `(precision * value)`.": (
                lambda value, **g: _cycles_needed(value=1 / value, **g)
            ),
            "`half_width` holds the factor 1.96 already, and so does the new one. Leave it out.": (
                _planned(lambda n, now, aim: n * (1.96 * now / aim) ** 2)
            ),
            "You divide by 1.96, but the new half-width holds that factor too. Leave it out.": (
                _planned(lambda n, now, aim: n * (now / 1.96 / aim) ** 2)
            ),
            "This is 4 times too many. Compare half-width with half-width, with no factor 2.": (
                _planned(lambda n, now, aim: n * (2 * now / aim) ** 2)
            ),
            "This is rounded up. Return the number as it comes.": (
                lambda **g: math.ceil(_cycles_needed(**g))
            ),
        },
    ),
    Task(
        "15/case",
        _booking,
        returns="the whole hours to book, then the spells and the lorries needed, not rounded",
        outputs=("the number of hours", "the number of spells", "the number of lorries"),
        story=(
            "A consultant has a detailed simulation of a customs post. A pilot run (the figures "
            "are made up) passed {lorries:,} lorries in {spells:,} spells, each beginning with a "
            "lorry that found the post empty. Single waits had a standard deviation of {wait_sd} "
            "minutes. The 95% interval for the mean wait, worked out from the spells, ran from "
            "{interval[0]} to {interval[1]} minutes, with the estimate at its centre. The client "
            "wants the mean wait to within {precision:.0%} of its value either way, with "
            "{confidence:.0%} confidence. The program simulates {speed} lorries a second, on a "
            "computer that is booked by the whole hour. Taking the pilot at its word, how many "
            "hours must be booked for a fresh run?"
        ),
        worked=_pilot(50_000, 10_040, [18.1, 21.9], 24.5, 0.02, 0.99, 150),
        draw=_draw_pilot,
        examples={2: {"round figures": _pilot(40_000, 8000, [9.0, 11.0], 12.0, 0.01, 0.95, 200)}},
        slips={words: partial(_booking, slip=slip) for slip, words in _BOOKING_SLIPS.items()},
        tolerance=5e-4,
        allows_solvers=True,
        edition=2,
    ),
]
