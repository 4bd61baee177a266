"""Answers and slips for queues whose mode is chosen by thresholds, for labs 08–10."""

from collections.abc import Callable
from functools import lru_cache
from itertools import combinations_with_replacement
from typing import Any, TypeAlias

import numpy as np

from labkit.arguments import Array
from labkit.distributions import Distribution, fit_moments
from labkit.queues.control import ControlledGIM1, ControlledMG1
from labkit.workbook.slips import Answer
from labkit.workbook.task import Output

Build: TypeAlias = Callable[..., ControlledMG1 | ControlledGIM1]
CVS = (0, 0.5, 1, 1.5, 2)
NO_LITTLE = "Little's law is missing: T is the mean number in system divided by λ."
NO_LOADS = "A mode is paid for by its share of time, not of services: multiply by its load."
RULE = Output("the list of thresholds", "j_{0}", at=np.s_[:-1]), Output("the cost", at=-1)


def laws(means: Array, cvs: Array) -> list[Distribution]:
    """Build the law of the time in each mode.

    Parameters
    ----------
    means, cvs : ndarray
        The mean and the coefficient of variation in each mode.

    Returns
    -------
    list[Distribution]
        The laws that `fit_moments` gives.
    """
    return [fit_moments(mean, cv) for mean, cv in zip(means, cvs, strict=True)]


def stationary_point(cost: Callable[[Any], Any], low: float, high: float) -> float:
    """Minimise a cost over a threshold that is treated as a real number.

    Parameters
    ----------
    cost : callable
        An analytic function with at most one local minimum. It must accept complex numbers.
    low, high : float
        The ends of the range.

    Returns
    -------
    float
        The point at which the slope is 0, or the end at which the cost is least.
    """
    from scipy.optimize import brentq

    def slope(j: float) -> float:
        return cost(j + 1e-20j).imag  # a complex step has no rounding error

    return low if slope(low) >= 0 else high if slope(high) <= 0 else brentq(slope, low, high)


def sojourn_and_cost(build: Build, holding: float, mode_costs: Array, **model: Any) -> list[float]:
    """Solve a controlled queue under one rule.

    Parameters
    ----------
    build, **model
        A function that makes the queue, and its arguments.
    holding, mode_costs
        The price of a unit of mean sojourn time, and the price of each mode.

    Returns
    -------
    list[float]
        The mean sojourn time T and the cost C.
    """
    exact = build(**model).solve()
    return [exact.mean_sojourn, exact.cost(holding, mode_costs)]


def best_rule(
    build: Build, holding: float, mode_costs: Array, limit: int, **model: Any
) -> list[float]:
    """Find the cheapest rule with labkit's own search.

    Parameters
    ----------
    build, **model
        A function that makes the queue, and its arguments.
    holding, mode_costs
        The price of a unit of mean sojourn time, and the price of each mode.
    limit : int
        The highest threshold to try.

    Returns
    -------
    list[float]
        The best thresholds, and then their cost.
    """
    best = build(**model).search(holding, mode_costs, limit)
    return [*best.thresholds, best.cost]


@lru_cache(maxsize=256)
def _counts(rate: float, mean: float, cv: float, size: int) -> Array:
    return fit_moments(mean, cv).poisson_counts(rate, size)


def counts(rate: float, means: Any, cvs: Any, size: int) -> Array:
    """Compute the law of the number of Poisson events during a random time.

    Parameters
    ----------
    rate : float
        The rate of the events.
    means, cvs : array_like
        The mean and the coefficient of variation of the time in each mode.
    size : int
        How many probabilities to compute.

    Returns
    -------
    ndarray
        A row for each mode: the chances of 0 … size − 1 events.
    """
    return np.array([_counts(rate, *law, size) for law in zip(means, cvs, strict=True)])


def modes_of(thresholds: Any, size: int, slip: str = "") -> Array:
    """Tell which mode a rule uses at each level. A threshold is the last level of its mode.

    Parameters
    ----------
    thresholds : array_like
        The rule, in non-decreasing order.
    size : int
        The number of levels.
    slip : str
        "early" or "late", to switch one level too soon or too late.

    Returns
    -------
    ndarray
        The modes at the levels 0 … size − 1, counted from 0.
    """
    shift = {"early": 1, "late": -1}.get(slip, 0)
    return np.searchsorted(thresholds, np.arange(size) + shift)


def quotient(u: Array, v: Array, slip: str = "", lead: float | None = None) -> Array:
    """Divide one power series by another.

    Parameters
    ----------
    u, v : ndarray
        The coefficients of the dividend and of the divisor.
    slip : str
        A key of `DIVISION`, to make that mistake.
    lead : float or None
        If given, it takes the place of v₀.

    Returns
    -------
    ndarray
        As many coefficients of u/v as u has.
    """
    if slip == "termwise":
        return u / v
    q, divisor = np.zeros(len(u)), 1 if slip == "undivided" else lead or v[0]
    for m in range(len(u)):
        known = q[:m] @ {"forwards": v[1 : m + 1], "from_v0": v[:m][::-1]}.get(slip, v[m:0:-1])
        q[m] = (u[m] + known if slip == "plus" else u[m] - known) / divisor
    return q


DIVISION = {
    "termwise": "The series are divided term by term. A quotient q = u/v must satisfy q·v = u.",
    "undivided": "In the division of two series u/v, every q_m must be divided by v₀.",
    "plus": "In the division of two series u/v, the sum of the q_k·v_(m−k) is subtracted from u_m.",
    "forwards": "In the division of two series u/v, v runs backwards: q_k goes with v_(m−k).",
    "from_v0": "In the division of two series u/v, q_k goes with v_(m−k), not with v_(m−k−1).",
}


def searched(cost: Answer, limit: int, slip: str = "", **given: Any) -> list[float]:
    """Find the cheapest rule by trying all, as the labs do.

    Parameters
    ----------
    cost, **given
        A function that gives T and C of one rule, and its other arguments.
    limit : int
        The highest threshold to try.
    slip : str
        A key of `SEARCH`, to make that mistake. It is also passed on to `cost`.

    Returns
    -------
    list[float]
        The best thresholds, and then their cost.
    """
    levels = range(slip == "from_one", limit + {"short": 0, "long": 2}.get(slip, 1))
    rules = list(combinations_with_replacement(levels, len(given["mode_costs"]) - 1))
    rules = [j for j in rules if slip != "distinct" or len(set(j)) == len(j)]
    rules = [j for j in rules if slip != "equal" or len(set(j)) == 1]
    sojourns, costs = np.transpose([cost(thresholds=j, slip=slip, **given) for j in rules])
    ranks = sojourns if slip in ("quickest", "T") else costs
    best = ranks.argmax() if slip == "dearest" else ranks.argmin()
    shown = {"T": sojourns[best], "last_cost": costs[-1]}.get(slip, costs[best])
    found = rules[-1] if slip == "last_rule" else rules[best]
    return [shown, *found] if slip == "cost_first" else [*found, shown]


RANGE = {
    "short": "The limit itself is a candidate too: the range must end at `limit + 1`.",
    "long": "The search goes one level too far: no threshold may be above `limit`.",
    "from_one": "The search starts at 1, but a threshold of 0 is a candidate too.",
    "dearest": "This belongs to the dearest rule. Look for the least cost.",
    "last_cost": "This is the cost of the last rule in the range. Keep that of the best one.",
}

SEARCH = RANGE | {
    "distinct": "Equal thresholds are never tried. They are allowed, and skip the mode between.",
    "equal": "Only equal thresholds are tried. Let each of them vary, in non-decreasing lists.",
    "T": "This belongs to the rule with the least T. Compare and return C, the second number.",
    "quickest": "This is the rule with the least sojourn T. Compare the rules by their cost C.",
    "last_rule": "These are the highest thresholds in the range. Keep those of the least cost.",
    "cost_first": "The cost stands first. Return the thresholds, and then their cost.",
}


def compared(singles: Array, best: float, slip: str) -> list[float]:
    """Compare the best rule with using one mode all the time.

    Parameters
    ----------
    singles, best
        The cost of each mode alone (infinite if it is unstable), and that of the best rule.
    slip : str
        A key of `GAIN`, to make that mistake, or "".

    Returns
    -------
    list[float]
        The cost of the cheapest single mode, and the share of it that the best rule saves.
    """
    usable = singles[np.isfinite(singles)]
    alone = {"dearer": usable.max(), "first": usable[0], "last": usable[-1]}.get(slip, usable.min())
    gain = 1 - best / alone
    others = {"per_cent": 100 * gain, "over_best": alone / best - 1, "saving": alone - best}
    return [alone, (others | {"best": best, "clipped": max(gain, 0)}).get(slip, gain)]


GAIN = {
    "per_cent": "Give the gain as a share, not in per cent.",
    "over_best": "The saving is divided by the best rule's cost. Divide by the single mode's.",
    "saving": "The gain is a share: divide the saving by the cost of the cheaper single mode.",
    "best": "The last number is the best rule's cost. Return the share that this rule saves.",
    "clipped": "The gain is negative if a single mode beats every rule. Do not cut it off at 0.",
    "dearer": "This takes the dearer of the single modes. Compare with the cheaper one.",
    "first": "Mode 0 is taken whenever it is stable, but mode 1 alone may be cheaper.",
    "last": "Mode 1 is always taken as the single mode, but mode 0 alone may be cheaper.",
}


def has_clear_winner(costs: Array, margin: float) -> bool:
    """Tell whether a decision is safe from rounding.

    Parameters
    ----------
    costs, margin
        The cost of each choice, and the share by which the cheapest must win.

    Returns
    -------
    bool
        True if every other cost exceeds the least by more than this share of it.
    """
    least, second = np.sort(costs)[:2]
    return bool(second - least > margin * abs(least))
