"""Lab 08: M|G|1 with service modes."""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from labkit.arguments import Array
from labkit.distributions import Distribution, fit_moments
from labkit.queues.control import ControlledGIM1, ControlledMG1
from labkit.workbook.task import Task
from labkit.workbook.variants import Givens, Picker

Build: TypeAlias = Callable[..., ControlledMG1 | ControlledGIM1]

CVS = (0, 0.5, 1, 1.5, 2)
NO_LITTLE = "Little's law is missing: T is the mean number in system divided by λ."


def laws(means: Array, cvs: Array) -> list[Distribution]:
    """Return the law of each mode."""
    return [fit_moments(mean, cv) for mean, cv in zip(means, cvs, strict=True)]


def stationary_point(cost: Callable[[Any], Any], low: float, high: float) -> float:
    """Return where an analytic function with at most one dip is least between two ends."""
    from scipy.optimize import brentq

    def slope(j: float) -> float:
        return cost(j + 1e-20j).imag  # a complex step has no rounding error

    return low if slope(low) >= 0 else high if slope(high) <= 0 else brentq(slope, low, high)


def sojourn_and_cost(build: Build, holding: float, mode_costs: Array, **model: Any) -> list[float]:
    """Return T and C of the queue that `build` makes from the other givens."""
    exact = build(**model).solve()
    return [exact.mean_sojourn, exact.cost(holding, mode_costs)]


def best_rule(
    build: Build, holding: float, mode_costs: Array, limit: int, **model: Any
) -> list[float]:
    """Return the best thresholds up to `limit`, and then their cost."""
    best = build(**model).search(holding, mode_costs, limit)
    return [*best.thresholds, best.cost]


def search_task(key: str, build: Build, **inputs: Any) -> Task:
    """Return the task of finding the best thresholds."""
    best = partial(best_rule, build)
    slips = {"The limit itself is a candidate too.": lambda limit, **g: best(**g, limit=limit - 1)}
    return Task(key, best, "one list: the best thresholds, then their cost", slips=slips, **inputs)


def gain_task(key: str, build: Build, slips: dict[str, Any] | None = None, **inputs: Any) -> Task:
    """Return the task of comparing the best rule with the single modes."""

    def gain(holding: float, mode_costs: Array, limit: int, **model: Any) -> Array:
        best = build(**model).search(holding, mode_costs, limit)
        return np.array([best.single_mode_costs.min(), best.gain])

    returns = "two numbers, the cost of the cheaper single mode and the relative gain"
    per_cent = {"Give the gain as a share, not in per cent.": lambda **g: gain(**g) * [1, 100]}
    return Task(key, gain, returns, slips=per_cent | (slips or {}), **inputs)


def _model(rate: float, means: Array, cvs: Array, thresholds: Any = None) -> ControlledMG1:
    policy = [0] * (len(means) - 1) if thresholds is None else thresholds
    return ControlledMG1(rate, laws(means, cvs), policy)


def _alphas(size: int, **model: Any) -> Array:
    return _model(**model).departure_weights(size)


def _cost_by_number(holding: float, **given: Any) -> Array:
    rate = given["rate"]
    return np.multiply(sojourn_and_cost(_model, holding * rate, **given), [rate, 1])


def _cost_by_services(holding: float, mode_costs: Array, **model: Any) -> list[float]:
    exact = (built := _model(**model)).solve()
    by_services = mode_costs @ (exact.mode_shares / built.loads)
    return [exact.mean_sojourn, holding * exact.mean_sojourn + float(by_services)]


def _gain_despite_overload(**given: Any) -> list[float]:
    means, loads = given["means"], given["rate"] * given["means"]
    with np.errstate(divide="ignore"):
        sojourns = means * (1 + loads * (1 + given["cvs"] ** 2) / (2 * (1 - loads)))
        alone = np.min(given["holding"] * sojourns + given["mode_costs"] * loads)
        return [alone, 1 - best_rule(_model, **given)[-1] / alone]


def _smooth_cost(rate: float, loads: Array, holding: float, mode_costs: Array, j: Any) -> Any:
    """Below j the queue is the slow M|M|1; above it, what that one lacks is served fast."""
    slow, fast = loads
    over = slow ** (j + 1)
    services = (1 - over) / (1 - slow), over / (1 - fast)
    below = (slow * services[0] - (j + 1) * over) / (1 - slow)
    above = services[1] * (j + slow + 1 + fast**2 / (1 - fast))
    paid = holding * (below + above) / rate + (mode_costs * loads) @ services
    return paid / sum(services)


def _constants(**given: Any) -> list[float]:
    """Fit C = (A + (B + Dj)x)/(E + Fx), where x = r^(j+1), to three thresholds."""
    (slow, fast), j = given["loads"], np.arange(3)
    x, e, f = slow ** (j + 1), 1 / (1 - slow), 1 / (1 - fast) - 1 / (1 - slow)
    paid = _smooth_cost(**given, j=j) * (e + f * x)
    return [*np.linalg.solve(np.column_stack([np.ones(3), x, j * x]), paid), e, f]


def _smooth_best(**given: Any) -> float:
    return stationary_point(lambda j: _smooth_cost(**given, j=j), 0, 60)


def _modes(pick: Picker, modes: int) -> Givens:
    means = [pick.decimal(0.85, 1.3, 0.05), pick.decimal(0.65, 0.8, 0.05)][: modes - 1]
    return {
        "rate": pick.decimal(0.9, 1.2, 0.05),
        "means": [*means, pick.decimal(0.3, 0.55, 0.05)],
        "cvs": [pick.one_of(CVS) for _ in range(modes)],
    }


def _policy(pick: Picker) -> Givens:
    return _modes(pick, 3) | {"thresholds": [pick.whole(1, 3), pick.whole(4, 6)]}


def _prices(pick: Picker, modes: int) -> Givens:
    costs = [pick.whole(1, 3), pick.whole(10, 14)][: modes - 1]
    return {"holding": pick.decimal(0.8, 1.5, 0.1), "mode_costs": [*costs, pick.whole(22, 32)]}


def _exponential(pick: Picker) -> Givens:
    slow = pick.one_of([0.8, 0.85, 0.9, 0.95, 1.05, 1.1, 1.2, 1.3])
    loads = [slow, pick.decimal(0.45, 0.6, 0.05)]
    return {"rate": pick.decimal(0.9, 1.2, 0.05), "loads": loads} | _prices(pick, 2)


_TWO = {"rate": 1, "means": [0.9, 0.5], "cvs": [1, 1]}
_THREE = {"rate": 1, "means": [1.1, 0.7, 0.4], "cvs": [1, 0.5, 0]}
_TWO_PRICES = {"holding": 1, "mode_costs": [2, 22]}
_THREE_PRICES = {"holding": 1, "mode_costs": [1, 12, 36]}
_SMOOTH = {"rate": 1, "loads": [0.9, 0.5]} | _TWO_PRICES
_CORNERS = [_TWO | {"rate": 1.5, "thresholds": [0]}, _THREE | {"thresholds": [3, 3]}]

TASKS = [
    *(
        Task(
            f"08/1{part}",
            _alphas,
            returns="α_0 … α_{size−1}",
            worked=_THREE | {"thresholds": [2, 5], "size": 9},
            draw=lambda pick: _policy(pick) | {"size": 9},
            corners=[corner | {"size": 6} for corner in _CORNERS],
            slips={
                "The mode changes one level too early: i = j still belongs to the slower mode.": (
                    lambda **g: _alphas(**g | {"thresholds": np.maximum(g["thresholds"] - 1, 0)})
                )
            },
        )
        for part in "ab"
    ),
    Task(
        "08/2",
        partial(sojourn_and_cost, _model),
        returns="two numbers, the mean sojourn T and the cost C",
        worked=_THREE | {"thresholds": [2, 5]} | _THREE_PRICES,
        draw=lambda pick: _policy(pick) | _prices(pick, 3),
        corners=[_CORNERS[0] | _TWO_PRICES, _CORNERS[1] | _THREE_PRICES],
        slips={
            "A mode is paid for by its share of time, not of services: multiply by its load.": (
                _cost_by_services
            ),
            NO_LITTLE: _cost_by_number,
        },
    ),
    search_task(
        "08/3",
        _model,
        worked=_THREE | _THREE_PRICES | {"limit": 8},
        draw=lambda pick: _modes(pick, 3) | _prices(pick, 3) | {"limit": 8},
        corners=[
            _TWO | _TWO_PRICES | {"limit": 3},
            _THREE | {"holding": 1, "mode_costs": [1, 25, 30], "limit": 5},
        ],
    ),
    Task(
        "08/4a",
        _constants,
        returns="five numbers, A, B, D, E and F",
        worked=_SMOOTH,
        draw=_exponential,
        corners=[_SMOOTH | {"rate": 2, "loads": [1.5, 0.4]}],
        slips={NO_LITTLE: lambda **g: _constants(**g | {"rate": 1})},
    ),
    Task(
        "08/4b",
        _smooth_best,
        returns="one number, j, not rounded",
        worked=_SMOOTH,
        draw=_exponential,
        slips={"Do not round: j is a real number here.": lambda **g: round(_smooth_best(**g))},
    ),
    gain_task(
        "08/5",
        _model,
        worked=_TWO | _TWO_PRICES | {"limit": 15},
        draw=lambda pick: _modes(pick, 2) | _prices(pick, 2) | {"limit": 15},
        corners=[_TWO | _TWO_PRICES | {"rate": rate, "limit": 15} for rate in (0.8, 1.5)],
        slips={
            "Formula (8) fails for a load of 1 or more: such a mode cannot be used alone.": (
                _gain_despite_overload
            )
        },
    ),
]
