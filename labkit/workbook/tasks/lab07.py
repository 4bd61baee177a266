"""Lab 07: the busy period of M|G|1."""

import math

import numpy as np

from labkit.distributions import Exponential
from labkit.queues.busy_period import BusyPeriod
from labkit.workbook.laws import LAWS, pick_law, poisson_queue
from labkit.workbook.task import Task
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


def _odds(load: float, law: str, order: int) -> list[tuple[float, ...]]:
    probs, ratios = _geometric(load, law, order)
    return [probs, tuple(ratio / (1 - ratio) for ratio in ratios)]


_RATES = {"arrival_rate": 0.8, "service_rate": 1}
_QUEUE = {"load": 0.8, "law": "Erlang"}

TASKS = [
    Task(
        "07/1a",
        lambda s, **rates: _markov(**rates).lst(s),
        returns="one number, π*(s)",
        worked=_RATES | {"s": 0.4},
        draw=lambda pick: _draw_rates(pick) | {"s": pick.decimal(0.1, 2, 0.1)},
        corners=[_RATES | {"s": 0}],
        slips={
            "This is the other root. A probability cannot exceed 1.": (
                lambda s, **g: g["service_rate"] / g["arrival_rate"] / _markov(**g).lst(s)
            )
        },
    ),
    Task(
        "07/1b",
        lambda t, **rates: _markov(**rates).cdf(t),
        returns="one number, Π(t)",
        worked=_RATES | {"t": 5},
        draw=lambda pick: _draw_rates(pick) | {"t": pick.decimal(0.5, 10, 0.5)},
        corners=[{"arrival_rate": 0.95, "service_rate": 1, "t": 500}],
        slips={
            "This is the chance of lasting longer than t.": lambda t, **g: 1 - _markov(**g).cdf(t),
            "The factor √(μ/λ) before the pair from the tables is missing.": lambda t, **g: (
                _markov(**g).cdf(t) * math.sqrt(g["arrival_rate"] / g["service_rate"])
            ),
        },
    ),
    Task(
        "07/2",
        lambda **given: _period(**given).variance,
        returns="one number, the variance of the length",
        worked=_QUEUE | {"mean": 2},
        draw=lambda pick: _draw_queue(pick) | {"mean": pick.decimal(0.5, 3, 0.5)},
        slips={
            "This is the second moment. Subtract the squared mean.": (
                lambda **given: _period(**given).moment(2)
            )
        },
    ),
    Task(
        "07/3",
        _served,
        returns="three numbers: Q(z), and the mean and the variance of the number served",
        worked=_QUEUE | {"z": 0.5},
        draw=lambda pick: _draw_queue(pick) | {"z": pick.decimal(0.1, 0.8, 0.1)},
        slips={
            "The mean must count the customer who opens the period.": (
                lambda **given: np.subtract(_served(**given), [0, 1, 0])
            )
        },
    ),
    Task(
        "07/4a",
        _scaled_moments,
        returns="the numbers c₀ … c_highest",
        worked=_QUEUE | {"highest": 5},
        draw=lambda pick: _draw_queue(pick) | {"highest": pick.whole(3, 7)},
        slips={
            "These are the moments. Divide m_r by r!.": lambda load, law, highest: [
                _period(load, law).moment(r) for r in range(highest + 1)
            ]
        },
    ),
    Task(
        "07/4b",
        _hyperexponential,
        returns="two rows, the weights and the rates, with the fastest rate first",
        worked=_QUEUE | {"order": 3},
        draw=lambda pick: (
            {
                "load": pick.decimal(0.8, 0.95, 0.002),
                "law": pick_law(pick),
                "order": pick.whole(2, 4),
            }
        ),
        corners=[{"load": 0.5, "law": "exponential", "order": order} for order in (1, 6)],
        slips={
            "The second row holds the means. The rates are their inverses.": (
                lambda **given: np.power(_hyperexponential(**given), [[1], [-1]])
            ),
            "The order is reversed: the fastest rate comes first.": lambda **given: np.fliplr(
                _hyperexponential(**given)
            ),
        },
        tolerance=1e-4,
    ),
    Task(
        "07/5",
        _geometric,
        returns="two rows, the weights and the ratios θ, with the least ratio first",
        worked=_QUEUE | {"order": 3},
        draw=lambda pick: _draw_queue(pick) | {"order": pick.whole(2, 4)},
        corners=[_QUEUE | {"order": 1}],
        slips={"The second row holds the x_i of (4). Turn them into the ratios θ_i.": _odds},
        tolerance=1e-4,
    ),
]
