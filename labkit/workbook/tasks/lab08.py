"""Lab 08: M|G|1 with service modes.

In labs 08 to 10, a function with a `slip` follows the lab's formulas but for that one mistake.
"""

from functools import lru_cache, partial
from typing import Any

import numpy as np

from labkit.arguments import Array
from labkit.queues.control import ControlledMG1
from labkit.workbook.slips import slips_of
from labkit.workbook.task import Output, Task
from labkit.workbook.tasks.shared.threshold_control import (
    CVS,
    DIVISION,
    GAIN,
    NO_LITTLE,
    NO_LOADS,
    RANGE,
    RULE,
    SEARCH,
    best_rule,
    compared,
    counts,
    has_clear_winner,
    laws,
    modes_of,
    quotient,
    searched,
    sojourn_and_cost,
    stationary_point,
)
from labkit.workbook.variants import Givens, Picker


def _model(rate: float, means: Array, cvs: Array, thresholds: Any = None) -> ControlledMG1:
    policy = [0] * (len(means) - 1) if thresholds is None else thresholds
    return ControlledMG1(rate, laws(means, cvs), policy)


def _alphas(size: int, **model: Any) -> Array:
    return _model(**model).departure_weights(size)


def _by_cuts(rate: float, means: Array, cvs: Array, thresholds: Any, size: int, slip: str) -> Array:
    f, mode = counts(rate, means, cvs, size), modes_of(thresholds, size, slip)
    mode = np.minimum(mode, 1) if slip == "two_modes" else mode
    tails, alpha = 1 - f.cumsum(axis=1), np.ones(size)
    tails = {"counts": f, "at_least": tails + f, "cdf": 1 - tails}.get(slip, tails)
    for i in range(size - 1):
        k, old, new = np.arange(1, i + (slip != "cut_short")), mode[i], mode[i + 1]
        rows = {"sum_old": old, "sum_new": new, "sum_slow": 0}.get(slip, mode[k])
        row = {"open_old": old, "open_new": new}.get(slip, 0)
        opening = tails[row, i + (slip == "from_zero")] * (slip != "no_opening" or i == 0)
        up = opening + alpha[k] @ tails[rows, i + (slip != "index") - k]
        down = {"by_old": f[old, 0], "by_slow": f[0, 0], "by_tail": 1 - f[new, 0], "by_one": 1}
        alpha[i + 1] = up / down.get(slip, f[new, 0])
    return alpha / alpha.sum() if slip == "normalised" else alpha


def _by_series(
    rate: float, means: Array, cvs: Array, thresholds: Any, size: int, slip: str
) -> Array:
    f, mode = counts(rate, means, cvs, size), modes_of(thresholds, size, slip)
    f, z = 1 - f.cumsum(axis=1) if slip == "tails" else f, np.arange(size) == 1
    bottoms = {"no_z": f, "z_is_one": f - np.eye(size)[0]}.get(slip, f - z)
    tops = f if slip == "no_factor" else np.diff(f, prepend=0)
    gamma = [quotient(tops[n if slip == "own_top" else 0], v, slip) for n, v in enumerate(bottoms)]
    sign = {"sign": 1, "no_sum": 0}.get(slip, -1)
    pairs = bottoms if slip == "z_is_one" else f - z
    delta = np.array([[quotient(sign * u, v, slip) for v in bottoms] for u in pairs])
    delta, alpha = delta.swapaxes(0, 1) if slip == "exchanged" else delta, np.zeros(size)
    for i, own in enumerate(mode):
        k = np.flatnonzero(mode == own - 1 if slip == "neighbour" else mode < own)
        rows = {"row_below": own - 1, "row_slow": 0}.get(slip, mode[k])
        lags = {"lag": i - k - 1, "lag_k": k}.get(slip, i - k)
        weights = np.ones(len(k)) if slip == "no_alpha" else alpha[k]
        alpha[i] = gamma[0 if slip == "slow_gamma" else own][i] + weights @ delta[rows, own, lags]
    return alpha / alpha.sum() if slip == "normalised" else alpha


def _priced(
    rate: float,
    means: Array,
    cvs: Array,
    thresholds: Any,
    holding: float,
    mode_costs: Array,
    slip: str,
) -> list[float]:
    size = thresholds[-1] + (slip != "below_top")
    alpha = _by_cuts(rate, means, cvs, thresholds, size, "early" * (slip == "early"))
    mode = modes_of(thresholds, size, "early" if slip == "early_here" else slip)
    i, rho = np.arange(size), rate * means
    spread: Any = {"variance": cvs**2, "constant": 1, "exponential": 2}.get(slip, 1 + cvs**2)
    half_s = rho**2 * spread / {"no_half": 1, "one_rate": 2 * rate}.get(slip, 2)
    spare = alpha * (1 - rho[mode])
    u = (1 - spare.sum()) / (1 if slip == "u_undivided" else 1 - rho[-1]) * (slip != "no_tail")
    ahead = spare @ {"no_max": i - 1, "plain_i": i}.get(slip, np.maximum(i - 1, 0))
    v = u * half_s[-1] * (slip != "no_us") + alpha @ half_s[mode]
    v = (v + ahead if slip == "v_sign" else v - ahead) / (1 - rho[-1] * (slip != "v_undivided"))
    total = {"head_only": alpha.sum(), "no_pi": 1}.get(slip, alpha.sum() + u)
    number = (v * (slip != "no_tail") + u * (slip != "no_u") + i @ alpha) / total
    shares = np.bincount(mode, alpha, len(means)) / total
    shares[-1] += u / total * (slip != "unpaid_tail")
    shares[0] -= 1 / total * (slip == "unpaid_first")
    times = {"no_loads": 1, "means": means, "busy": rho / (rho @ shares)}.get(slip, rho) * shares
    sojourn = {
        "number": number,
        "times_rate": number * rate,
        "wait": number / rate - means @ shares,
    }
    t = sojourn.get(slip, number / rate)
    return [t, holding * (number if slip == "held_number" else t) + mode_costs @ times]


def _gain(holding: float, mode_costs: Array, limit: int, slip: str = "", **g: Any) -> list[float]:
    best = _model(**g).search(holding, mode_costs, limit - (slip == "short"))
    if not slip:
        return [best.single_mode_costs.min(), best.gain]
    rate, means, square = g["rate"], g["means"], g["cvs"] ** 2
    rho, spread = rate * means, {"variance": square, "constant": 1, "exponential": 2}
    factor = {"book": rate, "no_rate": 1 / rate, "no_half": 2}.get(slip, 1)
    wait = factor * rho * means * spread.get(slip, 1 + square) / (2 * (1 - rho))
    time = {"wait": wait, "number": rate * (wait + means)}.get(slip, wait + means)
    singles = holding * time + mode_costs * {"no_loads": 1, "means": means}.get(slip, rho)
    usable = {"overload": True, "by_mean": means < 1}.get(slip, rho < 1)
    return compared(np.where(usable, singles, np.inf), best.cost, slip)


def _smooth_cost(rate: float, loads: Array, holding: float, mode_costs: Array, j: Any) -> Any:
    """Below j the queue is the slow M|M|1; above it, what that one lacks is served fast."""
    slow, fast = loads
    over = slow ** (j + 1)
    services = (1 - over) / (1 - slow), over / (1 - fast)
    below = (slow * services[0] - (j + 1) * over) / (1 - slow)
    above = services[1] * (j + slow + 1 + fast**2 / (1 - fast))
    paid = holding * (below + above) / rate + (mode_costs * loads) @ services
    return paid / sum(services)


def _constants(
    rate: float, loads: Array, holding: float, mode_costs: Array, slip: str = ""
) -> list[float]:
    """Hold each sum as its coefficients of 1, x and jx, where x = r^(j+1)."""
    (r, rho), (one, x, jx) = loads, np.eye(3)
    head, u = (one - x) / (1 - r), x / (1 - rho)
    v = (jx + x * (r * (slip != "no_r") + rho**2 / (1 - rho) * (slip != "no_square"))) / (1 - rho)
    low = r * head / (1 - r) - (jx + x * (slip != "j_for_next")) / (1 - r)
    number = v * (slip != "no_v") + u * (slip != "no_u") + low * (slip != "no_low")
    prices = {"no_loads": loads**0, "means": loads / rate}.get(slip, loads) * mode_costs
    g = holding / {"number": 1, "times_rate": 1 / rate}.get(slip, rate)
    a, b, d = g * number + prices @ [head, u] * (slip != "no_prices")
    e, f, _ = head + u
    d = g * u[1] if slip in ("tail_f", "tail_d") else d
    b += {"no_a": a, "plus_a": 2 * a, "no_d": -d, "tail_f": g * e}.get(slip, 0)
    return [a, b, d, e, {"tail_f": u[1], "sum_f": u[1] + e}.get(slip, f)]


def _smooth_best(**given: Any) -> float:
    return stationary_point(lambda j: _smooth_cost(**given, j=j), 0, 60)


def _root(slip: str, **given: Any) -> float:
    from scipy.optimize import brentq

    (a, b, d, e, f), r = _constants(**given), given["loads"][0]

    def slope(j: float) -> float:
        x = r ** (j + {"power_j": 0}.get(slip, 1))
        log = {"no_log": 1, "log10": np.log10(r), "power_rule": (j + 1) / r}.get(slip, np.log(r))
        top = (d * (slip != "no_product") + (b + d * j) * log) * (e + f * x)
        bottom = (a * (slip != "no_a") + (b + d * j) * x) * f * log
        bottom += d * f * x * (slip == "no_power")
        return top - (slip != "top_only") * bottom + (slip == "sign_a") * 2 * a * f * log

    def step(j: float) -> float:
        return _smooth_cost(**given, j=j + 1) - _smooth_cost(**given, j=j)

    j = brentq(step, -1, 60) if slip == "difference" else brentq(slope, 0, 60)
    others = {"round": round(j), "next": j + 1, "cost": _smooth_cost(**given, j=j)}
    return others.get(slip, j)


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

_SMALL = {"rate": 2, "means": [0.75, 0.25], "cvs": [1, 0]}
_SMALL_PRICES = {"holding": 3, "mode_costs": [2, 20]}
_MIDDLE = {"rate": 0.8, "means": [1.5, 1, 0.5], "cvs": [2, 0.5, 1]}
_FOUR = {"rate": 0.8, "means": [1.5, 1.25, 1, 0.5], "cvs": [1, 0, 1, 0.5]}
_POLICIES: dict[str, Givens] = {
    "two modes": _SMALL | {"thresholds": [1]},
    "three modes": _MIDDLE | {"thresholds": [1, 2]},
    "a mode of load 1": _SMALL | {"means": [0.5, 0.25], "thresholds": [2]},
    "four modes": _FOUR | {"thresholds": [0, 2, 3]},
}
_COSTS = {2: [2, 20], 3: [1, 8, 24], 4: [1, 4, 8, 24]}
_EXPONENTIAL = {
    "r below 1": {"rate": 2, "loads": [0.8, 0.4]} | _SMALL_PRICES,
    "r above 1": {"rate": 2, "loads": [1.25, 0.6], "holding": 0.5, "mode_costs": [2, 20]},
}

_LEVELS = {
    "early": "The mode changes one level too early: i = j still belongs to the slower mode.",
    "late": "The mode changes one level too late: i = j + 1 already belongs to the faster mode.",
    "normalised": "These add up to 1. The α are ratios to π₀, so α₀ = 1: do not normalise them.",
}
_CUTS = _LEVELS | {
    "by_old": "The f₀ on the left of (2) is that of mode l(i + 1), not of l(i).",
    "by_slow": "The f₀ on the left of (2) is that of mode l(i + 1), not always of mode 0.",
    "by_tail": "The divisor in (2) is f₀, the chance of no arrival, not the tail f̄₀ = 1 − f₀.",
    "by_one": "The right side of (2) is α_(i+1)·f₀. Divide it by f₀.",
    "sum_old": "The whole sum in (2) is taken in mode l(i). Each α_k has its own mode, l(k).",
    "sum_new": "The whole sum in (2) is taken in mode l(i + 1). Each α_k has its own mode, l(k).",
    "sum_slow": "The whole sum in (2) is taken in mode 0. Each α_k has its own mode, l(k).",
    "open_old": "The first term on the right of (2) is in mode 0, not l(i): it starts from empty.",
    "open_new": "The first term on the right of (2) is in mode 0, not in l(i + 1).",
    "from_zero": "Level 0 is treated like the others. Its term in (2) has f̄_i, not f̄_(i+1).",
    "no_opening": "The term f̄_i of mode 0, the way up from an empty system, is missing from (2).",
    "index": "The tail in the sum of (2) has the index i + 1 − k, not i − k.",
    "cut_short": "The sum in (2) stops at k = i − 1. It must include k = i.",
    "counts": "The right side of (2) takes the tails f̄ (`poisson_tails`), not the chances f.",
    "at_least": "f̄_k is the chance of more than k arrivals, not of k or more.",
    "cdf": "f̄_k is the chance of more than k arrivals, not of at most k.",
    "two_modes": "Only the first threshold is used. Each further one starts another mode.",
}
_SERIES = (_LEVELS | DIVISION) | {
    "sign": "Δ has the wrong sign, as in the printed book: its top is z − F_r(z).",
    "no_sum": "This is γ alone. Add the sum in (6) over the levels of the lower modes.",
    "own_top": "The top of γ holds F₀(z) in every mode, since a busy spell opens in mode 0.",
    "no_factor": "The factor 1 − z is missing from the top of γ.",
    "slow_gamma": "γ is always that of mode 0. Level i takes the γ of its own mode.",
    "no_z": "The bottom of γ and Δ is F_l(z) − z: subtract 1 from the coefficient of z.",
    "z_is_one": "The series of z is 0, 1, 0, …: its 1 stands at index 1, not at 0.",
    "exchanged": "The two modes of Δ are exchanged: that of k goes on top, that of i below.",
    "neighbour": "The sum in (6) runs over all lower modes, not just the one next below.",
    "row_below": "Each term in (6) takes Δ with r = l(k), not with the mode next below l.",
    "row_slow": "Each term in (6) takes Δ with r = l(k), not always with r = 0.",
    "lag": "The coefficient of Δ in (6) has the index i − k, not i − k − 1.",
    "lag_k": "The coefficient of Δ in (6) has the index i − k, not k.",
    "no_alpha": "Each Δ in the sum of (6) must be multiplied by its α_k.",
    "tails": "F_l(z) is the series of the chances f (`poisson_counts`), not of the tails f̄.",
}
_MOMENT = {
    "variance": "s is the raw second moment b²(1 + cv²), not the variance.",
    "constant": "s is the second moment b²(1 + cv²), not the square of the mean.",
    "exponential": "s = 2b² holds for exponential service only. In general it is b²(1 + cv²).",
}
_PRICING = {
    "no_loads": NO_LOADS,
    "number": NO_LITTLE,
    "means": "A mode's share of time takes its load λ·b_l, not its mean b_l.",
}
_TIMES_RATE = "The mean number in system is λT, so divide it by λ instead of multiplying."
_COST = (_PRICING | _MOMENT) | {
    "early": _LEVELS["early"],
    "early_here": "In (4) and (5), i = j is put in the faster mode. It belongs to the slower one.",
    "below_top": "The sums in (4) and (5) include i = J, so you need J + 1 values of α.",
    "no_half": "The second moments in V lack the 1/2 of (4).",
    "one_rate": "The second moments in V are multiplied by λ²/2, not by λ/2.",
    "u_undivided": "U in (4) must be divided by 1 − ρ of the last mode.",
    "v_undivided": "V in (4) must be divided by 1 − ρ of the last mode.",
    "no_tail": "The levels above J are left out. U and V of (4) stand for them.",
    "no_max": "(i − 1)⁺ in (4) is 0 at i = 0, not −1.",
    "plain_i": "The last sum in V weighs level i by (i − 1)⁺, not by i.",
    "no_us": "V in (4) lacks the term U·s of the last mode.",
    "v_sign": "The last sum in V of (4) is subtracted, not added.",
    "head_only": "π₀ lacks the tail: it is 1 over the sum of U and the α up to J.",
    "no_pi": "The α are only ratios. Multiply by π₀, as in (5).",
    "no_u": "V counts i − 1 for each level above J, so λT in (5) needs V + U.",
    "unpaid_tail": "The last mode is not paid for. The α of its levels, above J, add up to U.",
    "unpaid_first": "P₀ must include α₀, which stands for the first service of a busy spell.",
    "busy": "P_l is a share of all time, idle time included. Do not scale the P_l to a sum of 1.",
    "times_rate": _TIMES_RATE,
    "wait": "This takes the mean wait for T, but the sojourn includes the service.",
    "held_number": "In (1), h is the price of the sojourn T, not of the number in system λT.",
}
_CONSTANTS = _PRICING | {
    "times_rate": _TIMES_RATE,
    "no_prices": "The terms c_l·P_l of (1) are missing: this is h·T alone.",
    "no_u": "λT in (5) holds V + U, and the U is missing.",
    "no_v": "λT in (5) holds V + U, and the V is missing.",
    "no_low": "λT in (5) also holds Σ i·r^i over the levels up to j, which is missing.",
    "no_r": "B lacks the term that comes from the r in V = U·(j + r + ρ²/(1 − ρ)).",
    "no_square": "B lacks the term that comes from ρ²/(1 − ρ) in V.",
    "j_for_next": "Σ i·r^i ends in −(j + 1)·x/(1 − r), and the 1 of j + 1 must go into B.",
    "no_a": "The sums up to j hold the factor 1 − x, so A also enters B, with a minus sign.",
    "plus_a": "The sums up to j hold the factor 1 − x, so A enters B with a minus, not a plus.",
    "no_d": "B lacks a term equal to D: both U and the 1 in (j + 1)·x contribute to it.",
    "tail_f": "F holds only U. The sum of r^i up to j, (1 − x)/(1 − r), has a term in x too.",
    "tail_d": "D holds only the term of V. Σ i·r^i has a term in j·x too.",
    "sum_f": "The sum of r^i up to j is (1 − x)/(1 − r), so it enters F with a minus sign.",
}
_ROOT = {
    "round": "Do not round: j is a real number here.",
    "next": "This is j + 1, the exponent in (7). Return j.",
    "cost": "This is the least cost. Return the j at which it is reached.",
    "difference": "This solves C(j + 1) = C(j). Set the derivative of C to 0 instead.",
    "power_j": "The power in (7), and so in its derivative, is r^(j+1), not r^j.",
    "no_log": "The factor ln r is missing: the derivative of r^(j+1) is r^(j+1)·ln r.",
    "log10": "The derivative of r^(j+1) holds the natural logarithm, `np.log`.",
    "power_rule": "The variable is the exponent, so the derivative of r^(j+1) is r^(j+1)·ln r.",
    "no_product": "The product rule is missing: the factor B + Dj has the derivative D.",
    "top_only": "Only the top of (7) is differentiated. The bottom depends on j too.",
    "no_a": "The term in A·F is missing. The quotient rule keeps the whole top of (7), with A.",
    "sign_a": "The term in A·F has the wrong sign. Check the quotient rule.",
    "no_power": "Your equation lacks its term in r^(j+1). Only the terms in j·r^(2j+2) cancel.",
}
_ALONE = (GAIN | _MOMENT | _PRICING) | {
    "overload": "Formula (8) fails for a load of 1 or more: such a mode cannot be used alone.",
    "by_mean": "A mode can be used alone if its load λ·b is below 1. You test its mean b.",
    "book": "The wait in (8) has λ, not the λ² of the printed book.",
    "no_rate": "The wait in (8) lacks its factor λ.",
    "no_half": "The wait in (8) lacks the 2 in its denominator.",
    "wait": "h prices the whole sojourn in (8): add the service b_l to the wait.",
    "short": RANGE["short"],
}


@lru_cache(maxsize=256)
def _dairy_terms(tankers: float, normal: float, boost: float, cv: float) -> Array:
    """Return T in hours, P₀ and P₁, each for the thresholds 0 to 8."""
    pump = ControlledMG1(tankers, laws(np.array([normal, boost]) / 60, np.full(2, cv)), 0)
    return np.array([pump.search(unit[0], unit[1:], 8).costs for unit in np.eye(3)])


def _dairy_costs(
    tankers: float, minutes: Any, tanker_price: float, pump_prices: Any, slip: str = ""
) -> tuple[Array, Array]:
    terms = _dairy_terms(tankers, *minutes, float(slip == "exponential"))
    number = terms[0] * (1 if slip == "sojourn" else tankers)
    number = number - terms[1:].sum(axis=0) * (slip == "wait")
    hours = {"minutes": 1, "services": 3600 / tankers / np.array(minutes)}.get(slip, 60)
    return tanker_price * number + np.multiply(pump_prices, hours) @ terms[1:], terms[2]


def _dairy(slip: str = "", **given: Any) -> list[float]:
    costs, boosted = _dairy_costs(**given, slip=slip)
    best = int(costs.argmin())
    return [best + (slip == "next"), costs[best], boosted[best]]


def _draw_dairy(pick: Picker) -> Givens:
    pump = {"tankers": pick.whole(5, 6), "minutes": [pick.whole(12, 15), pick.whole(4, 6)]}
    while True:
        prices = [pick.decimal(0.1, 0.5, 0.1), pick.decimal(2, 20, 0.5)]
        given: Givens = pump | {"tanker_price": pick.whole(24, 60), "pump_prices": prices}
        if has_clear_winner(_dairy_costs(**given)[0], 0.02):
            return given


_DAIRY = {
    "exponential": "These are exponential times, as in task 4. The pump's are constant: cv 0.",
    "sojourn": "This prices one tanker's stay. An hour brings λ of them: h is λ times the price.",
    "wait": "A tanker is paid for while it is emptied too: take the sojourn, not the wait.",
    "minutes": "The pump's prices are for a minute. Multiply them by 60 for an hourly cost.",
    "services": NO_LOADS,
    "next": "This is the least number that calls for boost. The threshold is one below it.",
}

TASKS = [
    *(
        Task(
            f"08/1{part}",
            _alphas,
            returns="α_0 … α_{size−1}",
            outputs=Output("the list of α", "α_{0}"),
            worked=_THREE | {"thresholds": [2, 5], "size": 9},
            draw=lambda pick: _policy(pick) | {"size": 9},
            corners=[corner | {"size": 6} for corner in _CORNERS],
            examples={
                2: {k: g | {"size": len(g["means"]) + 2} for k, g in _POLICIES.items()} | more
            },
            slips=slips,
            core=part == "a",
        )
        for part, slips, more in [
            ("a", slips_of(_by_cuts, **_CUTS), {"a size of 1": _CORNERS[0] | {"size": 1}}),
            ("b", slips_of(_by_series, **_SERIES), {}),
        ]
    ),
    Task(
        "08/2",
        partial(sojourn_and_cost, _model),
        returns="two numbers, the mean sojourn T and the cost C",
        outputs=("T", "C"),
        worked=_THREE | {"thresholds": [2, 5]} | _THREE_PRICES,
        draw=lambda pick: _policy(pick) | _prices(pick, 3),
        corners=[_CORNERS[0] | _TWO_PRICES, _CORNERS[1] | _THREE_PRICES],
        examples={
            2: {
                k: g | {"holding": 3, "mode_costs": _COSTS[len(g["means"])]}
                for k, g in _POLICIES.items()
            }
        },
        slips=slips_of(_priced, **_COST),
    ),
    Task(
        "08/3",
        partial(best_rule, _model),
        returns="one list: the best thresholds, then their cost",
        outputs=RULE,
        worked=_THREE | _THREE_PRICES | {"limit": 8},
        draw=lambda pick: _modes(pick, 3) | _prices(pick, 3) | {"limit": 8},
        corners=[
            _TWO | _TWO_PRICES | {"limit": 3},
            _THREE | {"holding": 1, "mode_costs": [1, 25, 30], "limit": 5},
        ],
        examples={
            2: {
                "two modes": _SMALL | {"holding": 3, "mode_costs": [2, 40], "limit": 2},
                "a best threshold of 0": _SMALL | {"holding": 3, "mode_costs": [2, 4], "limit": 2},
                "three modes": _MIDDLE | {"holding": 2, "mode_costs": [1, 4, 24], "limit": 3},
                "four modes": _FOUR | {"holding": 2, "mode_costs": [1, 3, 8, 24], "limit": 3},
            }
        },
        slips=slips_of(partial(searched, _priced), **SEARCH, **_PRICING),
    ),
    Task(
        "08/4a",
        _constants,
        returns="five numbers, A, B, D, E and F",
        outputs=tuple("ABDEF"),
        worked=_SMOOTH,
        draw=_exponential,
        corners=[_SMOOTH | {"rate": 2, "loads": [1.5, 0.4]}],
        examples={2: _EXPONENTIAL},
        slips=slips_of(_constants, **_CONSTANTS),
        core=False,
    ),
    Task(
        "08/4b",
        _smooth_best,
        returns="one number, j, not rounded",
        outputs="j",
        worked=_SMOOTH,
        draw=_exponential,
        examples={2: _EXPONENTIAL | {"a root below 1": _SMOOTH | {"mode_costs": [2, 6]}}},
        slips=slips_of(_root, **_ROOT),
        core=False,
    ),
    Task(
        "08/5",
        _gain,
        returns="two numbers, the cost of the cheaper single mode and the relative gain",
        outputs=("the single mode's cost", "the gain"),
        worked=_TWO | _TWO_PRICES | {"limit": 15},
        draw=lambda pick: _modes(pick, 2) | _prices(pick, 2) | {"limit": 15},
        corners=[_TWO | _TWO_PRICES | {"rate": rate, "limit": 15} for rate in (0.8, 1.5)],
        examples={
            2: {
                words: _SMALL
                | {"means": [slow, 0.25], "holding": 3, "mode_costs": [2, price], "limit": 2}
                for words, slow, price in [
                    ("a slow mode that is cheaper alone", 0.4, 24),
                    ("a fast mode that is cheaper alone", 0.45, 20),
                    ("a slow mode of load 1", 0.5, 20),
                    ("an overloaded slow mode", 0.75, 30),
                    ("a negative gain", 0.4, 3),
                ]
            }
        },
        slips=slips_of(_gain, **_ALONE),
        core=False,
    ),
    Task(
        "08/case",
        _dairy,
        returns="three numbers: the best threshold, its hourly cost and its share of time on boost",
        outputs=("the threshold", "the hourly cost", "the share of time on boost"),
        story=(
            "Milk tankers reach a dairy at random, {tankers} an hour, and queue for one pump. It "
            "empties a tanker in exactly {minutes[0]} minutes at its normal setting, or in exactly "
            "{minutes[1]} on boost. A minute of pumping costs {pump_prices[0]:.2f} € at normal and "
            "{pump_prices[1]:.2f} € on boost; a pump at rest costs nothing. The hauliers charge "
            "{tanker_price} € for each hour that a tanker spends at the dairy, pumping included. "
            "Whenever a tanker drives off, the operator counts those still there and sets the "
            "pump for the next one. The foreman wants a sign: “Boost if more than … are left.” "
            "Which number from 0 to 8 makes the dairy's hourly cost least?"
        ),
        worked={"tankers": 5, "minutes": [13, 5], "tanker_price": 32, "pump_prices": [0.2, 9.0]},
        draw=_draw_dairy,
        examples={
            2: {
                words: {"tankers": 5, "minutes": [12, 6], "tanker_price": 60, "pump_prices": prices}
                for words, prices in [("a cheap boost", [0.5, 1.0]), ("a dear boost", [0.5, 10.0])]
            }
        },
        slips=slips_of(_dairy, **_DAIRY),
        allows_solvers=True,
        edition=2,
    ),
]
