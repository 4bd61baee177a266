"""Lab 10: two speeds and a server that fails while it is idle."""

from typing import Any

import numpy as np

from labkit.arguments import Array
from labkit.distributions import Deterministic, fit_moments
from labkit.queues.control import UnreliableMG1
from labkit.workbook.task import Task
from labkit.workbook.tasks.lab08 import CVS, NO_LITTLE, laws, stationary_point
from labkit.workbook.variants import Givens, Picker


def _model(rate: float, life: Array, repair: Array, services: Any) -> UnreliableMG1:
    return UnreliableMG1(rate, services, 0, fit_moments(*life), fit_moments(*repair))


def _restarts(size: int, **idle: Any) -> Array:
    return _model(**idle, services=[Deterministic(0)] * 2).restart_pmf(size)


def _one_round_only(rate: float, life: Array, repair: Array, size: int) -> Array:
    again = fit_moments(*life).lst(rate) * fit_moments(*repair).lst(rate)
    return _restarts(size, rate=rate, life=life, repair=repair) * (1 - again)


def _search(
    means: Array, cvs: Array, holding: float, mode_costs: Array, limit: int, **idle: Any
) -> Any:
    return _model(**idle, services=laws(means, cvs)).search(holding, mode_costs, limit)


def _gain(**given: Any) -> list[float]:
    best = _search(**given)
    return [*best.thresholds, best.single_mode_costs.min(), best.gain]


def _gain_over_reliable(**given: Any) -> list[float]:
    best, alone = _search(**given), _search(**given | {"repair": [0, 0]}).single_mode_costs.min()
    return [*best.thresholds, alone, 1 - best.cost / alone]


def _power_sums(load: float, n: Any) -> Array:
    """Return Σ w_s and Σ (s − 1)·w_s up to n, for w_s = (1 − load^(s+1))/(1 − load)."""
    pairs = n * (n - 1) / 2
    if load == 1:
        return np.array([n * (n + 3) / 2, pairs * (2 * n + 5) / 3])
    plain = load**2 * (1 - load**n) / (1 - load)
    weighted = (load * plain - n * load ** (n + 2)) / (1 - load)
    return np.array([n - plain, pairs - weighted]) / (1 - load)


def _sums(load: float, k: int, j: Any) -> Array:
    """Return Y and G. The weights are w_s up to k, and w_s − w_{s−k} beyond it."""
    if j.real <= k:
        return _power_sums(load, j)
    count, weighted = _power_sums(load, j - k)
    return _power_sums(load, j) - [count, weighted + k * count]


def _coefficients(rate: float, loads: Array, holding: float, mode_costs: Array, k: int) -> Array:
    """Evaluate the numerator, which is linear, at (Y, G) = (0, 0), (1, 0) and (0, 1)."""
    (slow, fast), (count, ahead) = loads, np.eye(3)[1:]
    above = (k - (1 - slow) * count) / (1 - fast)
    pairs = slow**2 * count + fast**2 * above + k * (k - 1) / 2
    left = ahead + (pairs - (1 - slow) * ahead) / (1 - fast) + loads @ [count, above]
    values = (1 - fast) * (holding * left / rate + (mode_costs * loads) @ [count, above])
    return values - [0, values[0], values[0]]


def _smooth_cost(j: Any, **given: Any) -> Any:
    (slow, fast), k = given["loads"], given["k"]
    count, ahead = _sums(slow, k, j)
    return _coefficients(**given) @ [1, count, ahead] / (k + (slow - fast) * count)


def _smooth_best(**given: Any) -> list[float]:
    def cost(j: Any) -> Any:
        return _smooth_cost(j, **given)

    pieces = (1, given["k"]), (given["k"] + 1e-12, 40)
    best = min((stationary_point(cost, *piece) for piece in pieces), key=cost)
    return [best, cost(best)]


def _idle(pick: Picker) -> Givens:
    return {
        "rate": pick.decimal(0.8, 1.1, 0.05),
        "life": [pick.decimal(0.5, 3, 0.5), pick.one_of(CVS)],
        "repair": [pick.decimal(1, 5, 0.5), pick.one_of(CVS)],
    }


def _prices(pick: Picker) -> Givens:
    costs = [pick.whole(1, 3), pick.whole(18, 30)]
    return {"holding": pick.decimal(0.8, 1.5, 0.1), "mode_costs": costs}


def _shop(pick: Picker) -> Givens:
    means = [pick.decimal(0.85, 1.3, 0.05), pick.decimal(0.4, 0.6, 0.05)]
    modes = {"means": means, "cvs": [pick.one_of(CVS), pick.one_of(CVS)]}
    return _idle(pick) | modes | _prices(pick) | {"limit": 12}


def _resting(pick: Picker) -> Givens:
    loads = [pick.decimal(0.8, 1.3, 0.05), pick.decimal(0.45, 0.6, 0.05)]
    given = {"rate": pick.decimal(0.8, 1.1, 0.05), "loads": loads}
    return given | _prices(pick) | {"k": pick.whole(2, 9)}


_IDLE = {"rate": 1, "life": [1, 1], "repair": [4, 0.5]}
_PRICES = {"holding": 1, "mode_costs": [2, 22]}
_SHOP = _IDLE | {"means": [0.85, 0.5], "cvs": [0.5, 0.5]} | _PRICES | {"limit": 12}
_RESTING = {"rate": 1, "loads": [0.85, 0.5]} | _PRICES | {"k": 4}

TASKS = [
    Task(
        "10/1",
        _restarts,
        returns="φ_0 … φ_{size−1}, of which the first is 0",
        worked=_IDLE | {"size": 8},
        draw=lambda pick: _idle(pick) | {"size": 8},
        corners=[_IDLE | {"life": [0, 0], "size": 5}],
        slips={
            "A repair that sees no arrival starts a new round: divide by 1 − d·q_0.": (
                _one_round_only
            )
        },
    ),
    Task(
        "10/2",
        lambda **given: _search(**given).costs,
        returns="the costs of the thresholds 0 … limit",
        worked=_SHOP,
        draw=_shop,
        slips={
            "These are the costs of a server that never fails.": (
                lambda **g: _search(**g | {"repair": [0, 0]}).costs
            ),
            NO_LITTLE: lambda holding, **g: _search(**g, holding=holding * g["rate"]).costs,
        },
    ),
    Task(
        "10/3",
        _gain,
        returns="three numbers: the best threshold, the cheaper single mode's cost, and the gain",
        worked=_SHOP,
        draw=_shop,
        corners=[_SHOP | {"rate": 1.5}],
        slips={
            "Give the gain as a share, not in per cent.": lambda **g: np.multiply(
                _gain(**g), [1, 1, 100]
            ),
            "A single speed suffers the failures too: add the pauses' term.": _gain_over_reliable,
        },
    ),
    Task(
        "10/4a",
        _sums,
        returns="two numbers, Y and G",
        worked={"load": 0.85, "k": 4, "j": 6.5},
        draw=lambda pick: {
            "load": pick.decimal(0.7, 1.4, 0.05),
            "k": pick.whole(2, 9),
            "j": pick.decimal(1.5, 12, 0.5),
        },
        corners=[{"load": load, "k": 5, "j": j} for load, j in [(1.2, 2.5), (1, 3.5), (1, 7.5)]],
        slips={
            "Past k the weights follow another formula.": lambda load, k, j: _power_sums(load, j)
        },
    ),
    Task(
        "10/4b",
        _coefficients,
        returns="three numbers, n_0, n_1 and n_2",
        worked=_RESTING,
        draw=_resting,
        slips={
            NO_LITTLE: lambda **g: _coefficients(**g | {"rate": 1}),
            "The bottom of (9) is (1 − ρ)(Y + U), so multiply the top by 1 − ρ too.": (
                lambda **g: _coefficients(**g) / (1 - g["loads"][1])
            ),
        },
    ),
    Task(
        "10/5",
        _smooth_best,
        returns="two numbers, the best real j and its cost",
        worked=_RESTING,
        draw=_resting,
        corners=[_RESTING | {"loads": [1, 0.5], "k": k} for k in (2, 9)] + [_RESTING | {"k": 12}],
        tolerance=1e-5,
    ),
]
