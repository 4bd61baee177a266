"""Lab 10: two speeds and a server that fails while it is idle."""

import math
from functools import lru_cache
from typing import Any

import numpy as np

from labkit.arguments import Array
from labkit.distributions import Deterministic, fit_moments
from labkit.queues.control import UnreliableMG1
from labkit.workbook.slips import slips_of
from labkit.workbook.task import Output, Task
from labkit.workbook.tasks.shared.threshold_control import (
    CVS,
    GAIN,
    NO_LITTLE,
    NO_LOADS,
    RANGE,
    compared,
    counts,
    has_clear_winner,
    laws,
    stationary_point,
)
from labkit.workbook.variants import Givens, Picker


def _model(rate: float, life: Array, repair: Array, services: Any) -> UnreliableMG1:
    return UnreliableMG1(rate, services, 0, fit_moments(*life), fit_moments(*repair))


def _restarts(size: int, **idle: Any) -> Array:
    return _model(**idle, services=[Deterministic(0)] * 2).restart_pmf(size)


def _by_rounds(rate: float, life: Array, repair: Array, size: int, slip: str = "") -> Array:
    life_cv = {"constant_life": 0, "exponential_life": 1}.get(slip, life[1])
    repair_cv = {"constant_repair": 0, "exponential_repair": 1}.get(slip, repair[1])
    (d, *_), q = counts(rate, [life[0], repair[0]], [life_cv, repair_cv], size)
    d, m = 1 - d if slip == "complement" else d, np.arange(size)
    prompt = (1 - d) * {"no_prompt": 0, "always_prompt": m > 0}.get(slip, m == 1)
    mended = (1 if slip == "no_d" else d) * (np.roll(q, 1) if slip == "shifted" else q)
    ends = {"one_round": 1, "by_q": 1 - q[0], "by_d": 1 - d, "plus": 1 + d * q[0]}
    total = ends.get(slip, 1 - d * q[0])
    phi = prompt / (1 if slip == "brackets" else total) + mended * (m > 0) / total
    phi[0] = d * q[0] / total * (slip == "with_zero")
    return phi / phi.sum() if slip == "normalised" else phi


def _search(
    means: Array, cvs: Array, holding: float, mode_costs: Array, limit: int, **idle: Any
) -> Any:
    return _model(**idle, services=laws(means, cvs)).search(holding, mode_costs, limit)


def _pause_moments(rate: float, life: Array, repair: Array, slip: str) -> tuple[float, float]:
    (d,), (empty,) = counts(rate, [life[0], repair[0]], [life[1], repair[1]], 1)
    load, square = rate * repair[0], repair[1] ** 2
    m1 = (1 - d) * (slip != "no_prompt") + d * load
    m2 = d * load**2 * {"variance": square, "constant": 1}.get(slip, 1 + square)
    m2 *= {"no_half": 2, "no_m2": 0, "one_rate": 1 / rate, "no_d": 1 / d}.get(slip, 1)
    ends = 1 if slip == "one_round" else 1 - d * empty
    return m1 / ends, (m2 + m1 * (slip == "raw_m2")) / ends


def _spell(y: Any, g: Any, m1: Any, m2: Any, e: Array, rho: Array, slip: str) -> tuple[Any, Any]:
    """Return U, and the top of λT in (6)."""
    slow, fast = rho
    u = (m1 - (1 - slow) * y) / (1 - fast)
    v = m2 / 2 + e[0] * y * (slip != "no_e0") + e[1] * u * (slip != "no_e1")
    v = (v + (1 - slow) * (g if slip == "g_sign" else -g)) / (1 - fast * (slip != "v_undivided"))
    return u, g * (slip != "no_g") + v + (slow * y + fast * u) * (slip != "wait")


def _paid(y: Any, u: Any, left: Any, rho: Array, slip: str, g: Givens) -> Any:
    """Return the cost times Y + U."""
    rate, times = g["rate"], {"no_loads": 1, "means": rho / g["rate"], "no_prices": 0}
    slow, fast = g["mode_costs"] * times.get(slip, rho)
    held = g["holding"] / {"number": 1, "times_rate": 1 / rate}.get(slip, rate)
    return held * left + slow * y + fast * u


def _by_spells(limit: int, slip: str = "", **given: Any) -> Array:
    rate, life, means, cvs = (given[name] for name in ("rate", "life", "means", "cvs"))
    idle = rate, life, given["repair"] * (slip != "reliable")
    f = counts(rate, means, cvs, limit + 2)[int(slip == "fast_counts")]
    phi, x, s = _by_rounds(*idle, limit + 2), np.zeros(limit + 1), np.arange(limit + 1)
    f_tail = {"f_counts": f, "f_index": 1 - f.cumsum() + f}.get(slip, 1 - f.cumsum())
    opening = {"phi_index": 1 - phi.cumsum()[1:], "phi_before": phi}.get(slip, 1 - phi.cumsum())
    f_tail = f_tail[1:] if slip == "f_next" else f_tail
    for n in s[1:]:
        lags = f_tail[1:n] if slip == "forwards" else f_tail[n - 1 : 0 : -1]
        x[n] = (opening[n - 1] + x[1:n] @ lags) / (1 if slip == "no_f0" else f[0])
    y, g, rho = x.cumsum(), (x * (s - (slip != "plain_s"))).cumsum(), rate * means
    y, g = (y - x, g - x * (s - 1)) if slip == "early" else (y, g)
    spread = {"e_whole": 2 + 2 * cvs**2, "e_exponential": 2, "e_variance": cvs**2, "e_cv": 1 + cvs}
    e = rho**2 * spread.get(slip, 1 + cvs**2) / 2
    u, left = _spell(y, g, *_pause_moments(*idle, slip), e, rho, slip)
    return _paid(y, u, left, rho, slip, given) / (1 if slip == "per_spell" else y + u)


def _gain(**given: Any) -> list[float]:
    best = _search(**given)
    return [*best.thresholds, best.single_mode_costs.min(), best.gain]


def _against_singles(limit: int, slip: str, **g: Any) -> list[float]:
    costs = _by_spells(limit + {"short": -1, "long": 1}.get(slip, 0), **g)
    first, rho = int(slip == "from_one"), g["rate"] * g["means"]
    j = first + int(costs[first:].argmin())
    m1, m2 = _pause_moments(g["rate"], g["life"], g["repair"], slip)
    queue = rho**2 * (1 + g["cvs"] ** 2) / (2 * (1 - rho)) + m2 / (2 * m1)
    sojourn = (queue + rho * (slip != "wait")) / (1 if slip == "number" else g["rate"])
    singles = g["holding"] * sojourn + g["mode_costs"] * (1 if slip == "no_loads" else rho)
    singles[0] = costs[-1] if slip in ("limit", "limit_always") else singles[0]
    usable = ((g["means"] if slip == "by_mean" else rho) < 1) | (
        slip in ("overload", "limit_always")
    )
    return [j + (slip == "place"), *compared(np.where(usable, singles, np.inf), costs[j], slip)]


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


def _by_cases(load: float, k: int, j: float, slip: str) -> Array:
    def endless(n: float) -> Array:
        y, g = _power_sums(load, n)
        if slip == "short_w" or (slip == "short_at_one" and load == 1):  # (w_s − 1)/r
            return np.array([y - n, g - n * (n - 1) / 2]) / load
        others = {
            "plain_s": [y, g + y],
            "from_zero": [y + 1, g - 1],
            "no_j": _power_sums(load, n - 1),
        }
        return np.array(others.get(slip, [y, g]))

    j = {"floor": math.floor(j), "to_k": min(j, k)}.get(slip, j)
    if slip == "one_case" or (j <= k and slip != "always_past"):
        return endless(j)
    y, g = endless(k if slip == "at_k" else j - k)
    shift = {"no_shift": 0, "shift_sign": -k, "shift_less": k - 1}.get(slip, k)
    return endless(j) - [y, (g + shift * y) * (slip != "y_only")]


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


def _collected(loads: Array, k: int, slip: str, **given: Any) -> Array:
    """Hold each sum as its coefficients of 1, Y and G."""
    one, y, g = np.eye(3)
    m2 = {"no_half": 2 * k * (k - 1), "no_m2": 0, "raw_m2": k * k, "next_k": k * (k + 1)}
    e = loads**2 * {"e_whole": 2, "e_constant": 0.5}.get(slip, 1)
    u, left = _spell(y, g, k * one, m2.get(slip, k * (k - 1)) * one, e, loads, slip)
    return _paid(y, u, left, loads, slip, given) * (1 if slip == "unscaled" else 1 - loads[1])


def _by_pieces(slip: str, **given: Any) -> list[float]:
    (slow, fast), k, n = given["loads"], given["k"], _coefficients(**given)

    def cost(j: Any, branch: str = "") -> Any:
        y, g = _power_sums(slow, j) if branch == "one_case" else _sums(slow, k, j)
        return n @ [1, y, g] / (k + (slow - fast) * y)

    pieces = [(1, k), (k + 1e-12, 40)]
    pieces = {"below": pieces[:1], "above": pieces[1:], "one_case": [(1, 40)]}.get(slip, pieces)
    dips = [stationary_point(lambda j: cost(j, slip), *piece) for piece in pieces]
    best = min(dips, key=lambda j: cost(j, slip))
    j = {"whole": min(range(1, 41), key=cost), "round": round(best)}.get(slip, best)
    return [j, cost(best if slip == "round" else round(j) if slip == "whole_cost" else j, slip)]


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

_SMALL_IDLE = {"rate": 2, "life": [1.5, 1], "repair": [2, 1]}
_SMALL_PRICES = {"holding": 3, "mode_costs": [2, 20]}
_SMALL_SHOP = _SMALL_IDLE | {"means": [0.4, 0.25], "cvs": [1, 0]} | _SMALL_PRICES | {"limit": 2}
_SMALL_RESTING = {"rate": 2, "loads": [0.8, 0.4]} | _SMALL_PRICES | {"k": 3}

_ROUNDS = {
    "one_round": "A repair that sees no arrival starts a new round: divide by 1 − d·q₀.",
    "with_zero": "Formula (1) holds from m = 1 on. A pause never ends with nobody, so φ₀ = 0.",
    "no_prompt": "φ₁ lacks the term 1 − d, for a customer who comes before the server fails.",
    "always_prompt": "The term 1 − d belongs to m = 1 only: that is what [m = 1] says in (1).",
    "brackets": "In (1) the term 1 − d is divided by 1 − d·q₀ too.",
    "complement": "d and 1 − d are exchanged: d is the chance of no arrival, `lst(rate)`.",
    "no_d": "A repair happens only with the chance d, so q_m in (1) is multiplied by d.",
    "by_q": "The divisor in (1) is 1 − d·q₀, not 1 − q₀: an empty round needs a failure too.",
    "by_d": "The divisor in (1) is 1 − d·q₀, not 1 − d: an empty round needs an empty repair too.",
    "plus": "The divisor in (1) is 1 − d·q₀, not 1 + d·q₀.",
    "shifted": "φ_m takes q_m, not q_(m−1): the repair starts with nobody there.",
    "normalised": "These add up to 1, but the law goes on past `size`. Divide by 1 − d·q₀ only.",
    "constant_life": "d = e^(−λ·mean) holds for a constant life only. Use the life's `lst(rate)`.",
    "exponential_life": "This d is that of an exponential life. Use the life's `lst(rate)`.",
    "constant_repair": "The q_m are Poisson for a constant repair only. Use its `poisson_counts`.",
    "exponential_repair": "These q_m are those of an exponential repair. Use its `poisson_counts`.",
}
_SPELL = {
    "number": NO_LITTLE,
    "times_rate": "The first formula of (6) is λT, so divide it by λ instead of multiplying.",
    "no_loads": NO_LOADS,
    "means": "A speed's share of time in (6) takes its load λ·mean, not its mean.",
    "no_prices": "The terms c₀P₀ + c₁P₁ are missing: this is h·T alone.",
    "wait": "λT in (6) lacks ρ₀Y + ρ₁U, those who arrive during the service.",
    "no_g": "λT in (6) lacks its own term G, beside the one inside V.",
    "no_half": "V in (5) takes m₂/2, and the 1/2 is missing.",
    "no_m2": "V in (5) lacks m₂/2, the term for the customers who gather in a pause.",
    "raw_m2": "m₂ is the mean of m(m − 1), not of m².",
    "no_e0": "V in (5) lacks the term e₀Y.",
    "no_e1": "V in (5) lacks the term e₁U.",
    "g_sign": "In V of (5), the term (1 − ρ₀)G is subtracted, not added.",
    "v_undivided": "V in (5) must be divided by 1 − ρ₁.",
    "e_whole": "e_l is twice too large: in (5) it is ρ_l²(1 + cv²)/2.",
}
_REPAIR = {
    "variance": "m₂ in (2) takes the repair's raw second moment, `moment(2)`, not its variance.",
    "constant": "m₂ in (2) takes the repair's second moment, not the square of its mean.",
}
_COSTS = (_SPELL | _REPAIR) | {
    "reliable": "These are the costs of a server that never fails.",
    "one_round": "m₁ and m₂ in (2) must be divided by 1 − d·q₀.",
    "no_prompt": "m₁ in (2) lacks the term 1 − d, for a customer who comes before a failure.",
    "one_rate": "m₂ in (2) holds λ², not λ.",
    "no_d": "m₂ in (2) lacks the factor d, the chance of a failure.",
    "fast_counts": "Recursion (3) takes the f of the slow service, not of the fast one.",
    "f_counts": "The sum in (3) takes the tails f̄, not the chances f.",
    "f_index": "The tails in (3) are one place off: f̄_(s−n) is the chance of more than s − n.",
    "f_next": "The tail in the sum of (3) has the index s − n, not s − n + 1.",
    "forwards": "In the sum of (3) the tails run backwards: x_n goes with f̄_(s−n).",
    "phi_index": "Recursion (3) takes the chance that m > s − 1, not that m > s.",
    "phi_before": "Recursion (3) takes the tail of φ, the chance that m > s − 1, not φ itself.",
    "no_f0": "The right side of (3) is x_s·f₀. Divide it by f₀.",
    "plain_s": "G in (4) weighs x_s by s − 1, not by s.",
    "early": "The sums in (4) include s = j: a service that starts with exactly j is slow.",
    "e_exponential": "e_l = ρ_l² holds for exponential service only. Use the cv, as in (5).",
    "e_variance": "e_l in (5) holds 1 + cv², and the 1 is missing.",
    "e_cv": "e_l in (5) holds 1 + cv², and the square is missing.",
    "per_spell": "These are totals over a busy spell. Divide by its Y + U customers, as in (6).",
}
_SINGLES = (GAIN | _REPAIR) | {
    **{slip: RANGE[slip] for slip in ("short", "long", "from_one")},
    "place": "The threshold is 1 too high. The first cost in the list belongs to j = 0.",
    "no_m2": "A single speed suffers the failures too: add the pauses' term.",
    "no_half": "The pauses add m₂/(2m₁) customers, and the 2 is missing.",
    "overload": "A speed with a load of 1 or more cannot be used alone. Leave it out.",
    "by_mean": "A speed can be used alone if its load λ·mean is below 1. You test its mean.",
    "limit": "j = `limit` is not always slow. Give both modes the slow law and price instead.",
    "limit_always": "j = `limit` is not always slow, and an overloaded speed cannot be used alone.",
    "wait": "λT of a single speed lacks the term ρ, the customer in service.",
    "number": NO_LITTLE,
    "no_loads": "A single speed is paid for only while it serves: multiply its price by its load.",
}
_CASES = {
    "one_case": "Past k the weights follow another formula: subtract w_(s−k), as in (8).",
    "always_past": "The shifted sums are subtracted for j < k too. There x_s is just w_s.",
    "to_k": "The sums stop at k. Go on to j, with the second case of (8).",
    "no_shift": "In the shifted sum for G, s − 1 is (s − k − 1) + k. The part with k is missing.",
    "shift_sign": "In G, the term k·Y∞(j − k) is subtracted, like the rest of the shifted sum.",
    "shift_less": "In the shifted sum for G, s − 1 is (s − k − 1) + k. You have k − 1 for that k.",
    "y_only": "G lacks the second case of (8): past k, subtract the shifted sum there too.",
    "at_k": "The shifted sums have j − k terms, not k.",
    "plain_s": "G weighs x_s by s − 1, not by s.",
    "short_w": "w_s = 1 + r + … + r^s has s + 1 terms, and yours has s.",
    "short_at_one": "At r = 1, w_s is s + 1, not s.",
    "from_zero": "The sums start at s = 1, not at 0.",
    "no_j": "The sums stop one term early. They include s = j.",
    "floor": "j is cut to a whole number. Use closed forms, which take a real j.",
}
_COLLECTED = _SPELL | {
    "unscaled": "The bottom of (9) is (1 − ρ)(Y + U), so multiply the top by 1 − ρ too.",
    "next_k": "m₂ is k(k − 1), not k(k + 1).",
    "e_constant": "e_l = ρ_l²/2 belongs to a constant service. An exponential one has e_l = ρ_l².",
}
_PIECES = {
    "below": "This is the best j from 1 to k. Search from k to 40 too, and compare the costs.",
    "above": "This is the best j from k to 40. Search from 1 to k too, and compare the costs.",
    "one_case": "The formulas for j < k are used past k too. There (8) has its second case.",
    "whole": "This belongs to the best whole threshold. Here j is a real number: solve (10).",
    "round": "Do not round: j is a real number here.",
    "whole_cost": "This is the cost at the nearest whole j. Return it at the real j.",
}


@lru_cache(maxsize=512)
def _gluer_terms(boxes: int, normal: int, rush: int, idle: float, purge: float, cv: int) -> Array:
    """Return the mean number of boxes present and P₁, each for the thresholds 0 to 12."""
    services = laws(np.array([normal, rush]) / 60, np.zeros(2))
    gluer = _model(boxes / 60, np.array([idle, cv]), np.array([purge, cv]), services)
    prices = (boxes / 60, [0, 0]), (0, [0, 1])
    return np.array([gluer.search(h, c, 12).costs for h, c in prices])


def _gluer(
    boxes: int,
    seconds: Any,
    idle_minutes: Any,
    purge_minutes: Any,
    box_price: float,
    rush_price: float,
    rents: Any,
    slip: str = "",
) -> list[float]:
    (idle, capped), (purge, quick) = idle_minutes, purge_minutes
    heads = [(idle, purge), (capped, purge), (idle, quick)]
    terms = np.array([_gluer_terms(boxes, *seconds, *h, int(slip == "exponential")) for h in heads])
    table = np.array([box_price / (boxes if slip == "sojourn" else 1), rush_price]) @ terms
    rules = {"same_rule": table[:, table[0].argmin()], "rush": table[:, 0]}
    rent = np.array([0, *rents]) / {"daily": 1, "no_rent": np.inf}.get(slip, 24)
    costs = rules.get(slip, table.min(axis=1)) + rent
    return [int(costs.argmin()), *costs]


def _draw_gluer(pick: Picker) -> Givens:
    plant = {
        "boxes": pick.one_of([54, 60, 66]),
        "seconds": [pick.one_of([45, 48]), 30],
        "idle_minutes": [0.5, pick.whole(2, 3)],
        "purge_minutes": [pick.whole(5, 6), pick.whole(2, 3)],
    }
    while True:
        prices = {"box_price": pick.whole(3, 6), "rush_price": 5 * pick.whole(8, 16)}
        given: Givens = plant | prices | {"rents": [10 * pick.whole(6, 24) for _ in range(2)]}
        if has_clear_winner(np.array(_gluer(**given)[1:]), 0.03):
            return given


_GLUER = {
    "same_rule": "All three use the old machine's threshold. Search anew for each of them.",
    "rush": "These are the costs of always rushing, j = 0. Take the least over the thresholds.",
    "exponential": "The idle limit and the purge are exponential here, but a timer has cv 0.",
    "sojourn": "h·T is one box's cost here. For an hour's, h is the price times the boxes an hour.",
    "daily": "The rents are for a day. Divide them by 24.",
    "no_rent": "The rents are missing from the costs of the two offers.",
}
_PACKING = {"boxes": 60, "seconds": [48, 30], "idle_minutes": [0.5, 3], "purge_minutes": [6, 3]}

TASKS = [
    Task(
        "10/1",
        _restarts,
        returns="φ_0 … φ_{size−1}, of which the first is 0",
        outputs=Output("the law φ", "φ_{0}"),
        worked=_IDLE | {"size": 8},
        draw=lambda pick: _idle(pick) | {"size": 8},
        corners=[_IDLE | {"life": [0, 0], "size": 5}],
        examples={
            2: {
                "an exponential life and repair": _SMALL_IDLE | {"size": 3},
                "a constant life and repair": {
                    "rate": 2,
                    "life": [0.5, 0],
                    "repair": [1, 0],
                    "size": 4,
                },
            }
        },
        slips=slips_of(_by_rounds, **_ROUNDS),
    ),
    Task(
        "10/2",
        lambda **given: _search(**given).costs,
        returns="the costs of the thresholds 0 … limit",
        outputs=Output("the list of costs", "C({0})"),
        worked=_SHOP,
        draw=_shop,
        examples={
            2: {
                "three thresholds": _SMALL_SHOP,
                "a slow speed of load 1": _SMALL_SHOP | {"means": [0.5, 0.25], "limit": 3},
                "an overloaded slow speed": _SMALL_SHOP | {"means": [0.75, 0.25], "limit": 3},
            }
        },
        slips=slips_of(_by_spells, **_COSTS),
    ),
    Task(
        "10/3",
        _gain,
        returns="three numbers: the best threshold, the cheaper single mode's cost, and the gain",
        outputs=("the best j", "the single speed's cost", "the gain"),
        worked=_SHOP,
        draw=_shop,
        corners=[_SHOP | {"rate": 1.5}],
        examples={
            2: {
                words: _SMALL_SHOP | {"means": [slow, 0.25], "mode_costs": [2, price]}
                for words, slow, price in [
                    ("a slow speed that is cheaper alone", 0.4, 20),
                    ("a fast speed that is cheaper alone", 0.48, 20),
                    ("a slow speed of load 1", 0.5, 20),
                    ("an overloaded slow speed", 0.75, 20),
                    ("a best threshold of 0", 0.4, 3),
                    ("a negative gain", 0.3, 20),
                ]
            }
        },
        slips=slips_of(_against_singles, **_SINGLES),
        core=False,
    ),
    Task(
        "10/4a",
        _sums,
        returns="two numbers, Y and G",
        outputs=("Y", "G"),
        worked={"load": 0.85, "k": 4, "j": 6.5},
        draw=lambda pick: {
            "load": pick.decimal(0.7, 1.4, 0.05),
            "k": pick.whole(2, 9),
            "j": pick.decimal(1.5, 12, 0.5),
        },
        corners=[{"load": load, "k": 5, "j": j} for load, j in [(1.2, 2.5), (1, 3.5), (1, 7.5)]],
        examples={
            2: {
                words: {"load": load, "k": k, "j": j}
                for words, load, k, j in [
                    ("j above k", 0.5, 2, 5.0),
                    ("j below k", 0.5, 3, 2.0),
                    ("j equal to k", 0.5, 3, 3.0),
                    ("j just above k", 0.25, 2, 2.5),
                    ("j equal to k at r = 1", 1.0, 3, 3.0),
                    ("j just above k at r = 1", 1.0, 2, 2.5),
                    ("a threshold of 0", 0.75, 1, 0.0),
                ]
            }
        },
        slips=slips_of(_by_cases, **_CASES),
        core=False,
    ),
    Task(
        "10/4b",
        _coefficients,
        returns="three numbers, n_0, n_1 and n_2",
        outputs=("n₀", "n₁", "n₂"),
        worked=_RESTING,
        draw=_resting,
        examples={
            2: {
                "r below 1": _SMALL_RESTING,
                "r equal to 1": _SMALL_RESTING | {"loads": [1, 0.25]},
                "a server that wakes at once": _SMALL_RESTING | {"loads": [1.25, 0.25], "k": 1},
            }
        },
        slips=slips_of(_collected, **_COLLECTED),
        core=False,
    ),
    Task(
        "10/5",
        _smooth_best,
        returns="two numbers, the best real j and its cost",
        outputs=("the best j", "C(j)"),
        worked=_RESTING,
        draw=_resting,
        corners=[_RESTING | {"loads": [1, 0.5], "k": k} for k in (2, 9)] + [_RESTING | {"k": 12}],
        tolerance=1e-5,
        examples={
            2: {
                "a best j above k": _SMALL_RESTING | {"k": 2},
                "a best j below k": _SMALL_RESTING | {"k": 8},
                "a server that wakes at once": _SMALL_RESTING | {"k": 1},
            }
            | {
                words: _SMALL_RESTING | {"loads": loads, "mode_costs": [2, price], "k": k}
                for words, loads, price, k in [
                    ("a best j of 1", [0.8, 0.4], 6, 3),
                    ("a best j just above 1", [0.8, 0.4], 10, 2),
                    ("a best j equal to k", [1.25, 0.6], 24, 2),
                    ("a best j just below k", [1.25, 0.4], 34, 2),
                    ("a best j just above k", [1.25, 0.4], 36, 2),
                    ("a best j just below k at r = 1", [1, 0.4], 20, 2),
                    ("a best j just above k at r = 1", [1, 0.4], 22, 2),
                ]
            }
        },
        slips=slips_of(_by_pieces, **_PIECES),
        core=False,
    ),
    Task(
        "10/case",
        _gluer,
        returns="four numbers: the choice (0, 1 or 2), then the least hourly cost of each choice",
        outputs=("the choice", "the present cost", "the cost with a cap", "the cost with a pump"),
        story=(
            "Boxes reach a gluing machine at random, {boxes} an hour, day and night. It seals one "
            "in exactly {seconds[0]} seconds, or in {seconds[1]} in a rush, which costs an extra "
            "{rush_price} € for each hour of rushing. It rushes a box if, as it starts on it, more "
            "than a set number are there, that box included; any number from 0 to 12 can be set. "
            "Each box at the machine, waiting or being sealed, costs {box_price} € an hour. After "
            "{idle_minutes[0]} minutes of standing idle, a timer starts a purge of the glue head, "
            "which holds up all work for exactly {purge_minutes[0]} minutes; if no box has come by "
            "its end, the timer starts afresh. The maker will rent out a cap that lets the head "
            "stand for {idle_minutes[1]} minutes, at {rents[0]} € a day, or a pump that cuts the "
            "purge to {purge_minutes[1]} minutes, at {rents[1]} € a day. They cannot be combined. "
            "Keep the machine as it is, or rent which?"
        ),
        worked=_PACKING | {"box_price": 5, "rush_price": 60, "rents": [130, 140]},
        draw=_draw_gluer,
        examples={
            2: {
                words: _PACKING | {"box_price": price, "rush_price": 60, "rents": rents}
                for words, price, rents in [
                    ("two dear offers", 6, [480, 480]),
                    ("a cheap cap", 6, [24, 480]),
                    ("a cheap pump", 6, [480, 24]),
                    ("a best setting of 12", 1, [24, 24]),
                ]
            }
        },
        slips=slips_of(_gluer, **_GLUER),
        allows_solvers=True,
        edition=2,
    ),
]
