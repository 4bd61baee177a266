"""Lab 09: GI|M|1 with modes of arrival."""

from functools import lru_cache, partial
from typing import Any

import numpy as np
from scipy.special import comb, factorial

from labkit.arguments import Array
from labkit.distributions import Deterministic, Erlang, HyperExponential, fit_moments
from labkit.queues.control import ControlledGIM1
from labkit.queues.solvers.gi_m_m import GIMmSolution
from labkit.workbook.slips import slips_of
from labkit.workbook.task import Output, Task
from labkit.workbook.tasks.shared.threshold_control import (
    CVS,
    DIVISION,
    GAIN,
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
)
from labkit.workbook.variants import Givens, Picker


def _completions(mu: float, mean: float, stages: int, probs: Array, rates: Array) -> Array:
    gaps = Deterministic(mean), Erlang(stages, mean=mean), HyperExponential(probs, rates)
    return ControlledGIM1(gaps, mu, (0, 0)).completion_counts(8)


def _model(mu: float, means: Array, cvs: Array, thresholds: Any = None) -> ControlledGIM1:
    policy = [0] * (len(means) - 1) if thresholds is None else thresholds
    return ControlledGIM1(laws(means, cvs), mu, policy)


def _omegas(size: int, **model: Any) -> Array:
    return _model(**model).switch_coefficients(size)


def _found(**model: Any) -> Array:
    return _model(**model).solve().arrival_pmf(np.arange(model["thresholds"][-1] + 2))


def _by_races(mu: float, mean: float, stages: int, probs: Array, rates: Array, slip: str) -> Any:
    n, k = np.arange(8), 1 if slip == "one_stage" else stages
    m = {"over_mean": mu / mean, "load": 1 / (mu * mean)}.get(slip, mu * mean)
    constant = m**n * np.exp(-m * (slip != "no_exp")) / factorial(n * (slip != "no_factorial"))
    theta = {"stage_mean": 1 / mean, "stage_time": mean / k, "product": k * mean}.get(
        slip, k / mean
    )
    wins = (theta if slip in ("stage_wins", "both_win") else mu) / (mu + theta)
    orders = {"no_orders": 1, "all_orders": comb(n + k, n), "choose_k": comb(n + k - 1, k)}
    last = 1 if slip == "one_end" else k
    erlang = orders.get(slip, comb(n + k - 1, n)) * wins**n * (1 - wins) ** last
    merged = {"mean_rate": probs @ rates, "mean_gap": 1 / (probs @ (1 / rates))}
    rates = np.full(len(rates), merged.get(slip, rates))
    each = (rates if slip in ("branch_wins", "both_win") else mu) / (mu + rates)
    each = np.full(len(rates), probs @ each) if slip == "mean_chance" else each
    weights = {"no_probs": np.ones(len(rates)), "even": np.ones(len(rates)) / len(rates)}
    ends = 1 if slip == "no_end" else 1 - each
    return constant, erlang, (weights.get(slip, probs) * ends) @ each[:, None] ** n


def _by_division(mu: float, means: Array, cvs: Array, size: int, slip: str = "") -> Array:
    phi, z = counts(mu, means, cvs, size), 1.0 * (np.arange(size) == 1)
    phi = 1 - phi.cumsum(axis=1) if slip == "tails" else phi
    z = {"no_z": 0 * z, "plus_z": -z, "z_is_one": np.eye(size)[0]}.get(slip, z)
    tops, bottoms = phi[1:] - z * (slip != "no_top_z"), phi[:-1] - z * (slip != "no_bottom_z")
    tops, bottoms = (bottoms, tops) if slip == "exchanged" else (tops, bottoms)
    tops[:] = tops[-1] if slip == "last_top" else tops
    bottoms[:] = bottoms[0] if slip == "first_bottom" else bottoms
    leads = {"later_lead": tops[:, 0], "lead_sign": -bottoms[:, 0]}.get(slip, bottoms[:, 0])
    rows = [quotient(u, v, slip, lead) for u, v, lead in zip(tops, bottoms, leads, strict=True)]
    return np.array(rows[::-1] if slip == "rows_reversed" else rows)


@lru_cache(maxsize=256)
def _root(mu: float, mean: float, cv: float) -> float:
    return GIMmSolution(fit_moments(mean, cv), mu, 1).delta if mu * mean > 1 else np.nan


def _handed_over(mu: float, means: Array, cvs: Array, thresholds: Any, slip: str = "") -> Array:
    delta = 1 / (mu * means[-1]) if slip == "load" else _root(mu, means[-1], cvs[-1])
    top, omegas = thresholds[-1], _by_division(mu, means, cvs, thresholds[-1] + 2)
    omegas = {"wrong_rows": omegas[::-1], "one_row": omegas[[0] * len(omegas)]}.get(slip, omegas)
    steps = list(zip(thresholds, omegas, strict=True))
    start = delta ** np.arange(top + 2)
    w = start.copy()
    for j, omega in {"upwards": steps, "last_only": steps[-1:], "plain": []}.get(slip, steps[::-1]):
        j += {"early": -1, "late": 1}.get(slip, 0)
        old = {"in_place": w, "afresh": start}.get(slip, w.copy())
        for i in reversed(range(j + (slip != "keeps_j"))):
            size = {"short_sum": j, "long_sum": j + 2, "to_top": top + 1}.get(slip, j + 1) - i
            w[i] = omega[:size][:: -1 if slip == "backwards" else 1] @ old[i : i + size]
    tail = w[-1] / (1 - delta)
    tails = {"no_tail": w[-1], "head_only": 0, "twice": w[-1] + tail, "tail_early": tail / delta}
    total = w[:-1].sum() + (tails | {"tail_late": tail * delta}).get(slip, tail)
    return w / {"raw": 1, "plain_total": 1 / (1 - delta)}.get(slip, total)


def _priced(r: Array, delta: float, thresholds: Any, slip: str, g: Givens) -> list[float]:
    """Return T and C from the law up to J + 1."""
    (*head, first), mu, means = r, g["mu"], g["means"]
    tail = first / (1 - delta)
    mass = {"no_tail": 0, "first_only": first, "tail_late": tail * delta}.get(slip, tail)
    beyond = {"flat_tail": 1, "first_only": 1, "tail_mean": delta / (1 - delta)}
    stays = np.append(np.arange(1, len(r)), len(head) + beyond.get(slip, 1 / (1 - delta)))
    stays[-1] = {"bare_tail": 1 / (1 - delta), "tail_over": stays[-1] + 1}.get(slip, stays[-1])
    r = np.append(head, mass)
    services = r @ (stays - (slip == "wait")) + first * len(r) * (slip == "twice")
    sojourn = services / {"no_mu": 1, "times_mu": 1 / mu}.get(slip, mu)
    r[-1] = {"unpaid_tail": 0, "unpaid_rest": first, "twice": first + tail}.get(slip, mass)
    shares = np.bincount(modes_of(thresholds, len(r), slip), r, len(means))
    times = shares * means ** {"arrivals": 0, "rates": -1}.get(slip, 1)
    held = {"number": sojourn / times.sum(), "no_holding": 0}.get(slip, sojourn)
    paid = g["mode_costs"] @ times / (1 if slip == "raw_times" else times.sum())
    return [sojourn, g["holding"] * held + paid * (slip != "no_prices")]


def _feed_cost(thresholds: Any, slip: str, **g: Any) -> list[float]:
    mu, means, cvs = g["mu"], g["means"], g["cvs"]
    delta = 1 / (mu * means[-1]) if slip == "load" else _root(mu, means[-1], cvs[-1])
    return _priced(_handed_over(mu, means, cvs, thresholds), delta, thresholds, slip, g)


def _gain(holding: float, mode_costs: Array, limit: int, slip: str = "", **g: Any) -> list[float]:
    best = _model(**g).search(holding, mode_costs, limit - (slip == "short"))
    if not slip:
        return [best.single_mode_costs.min(), best.gain]
    mu, rho = g["mu"], 1 / (g["mu"] * g["means"])
    roots = np.array([_root(mu, *gap) for gap in zip(g["means"], g["cvs"], strict=True)])
    delta = {"load": rho, "overload": rho, "one_root": roots[-1]}.get(slip, roots)
    factor = {"wait": delta, "number": mu * rho, "no_mu": mu, "times_mu": mu**2}.get(slip, 1)
    prices = mode_costs * {"busy": rho, "no_prices": 0}.get(slip, 1)
    singles = holding * factor / (mu * (1 - delta)) + prices
    return compared(np.where((rho < 1) | (slip == "overload"), singles, np.inf), best.cost, slip)


def _poisson(mu: float, loads: Array, **rest: Any) -> Givens:
    return {"mu": mu, "means": 1 / (mu * loads), "cvs": [1, 1], **rest}


def _poisson_cost(j: int, **given: Any) -> float:
    return sojourn_and_cost(_model, **_poisson(**given), thresholds=j)[1]


def _by_powers(thresholds: Any, slip: str, **g: Any) -> list[float]:
    """Return T and C of two Poisson feeds, from the weights (6)."""
    (u, v), j = g["loads"], thresholds[0] + {"j_less": -1, "j_more": 1}.get(slip, 0)
    d = np.arange(j + 1.0, -1, -1)
    second = {"one_power": 0, "plus": v - u, "no_factor": 1}.get(slip, u - v) * (1 + v) ** -d
    w = u**-d if slip == "at_once" else (u**-d - second) / (1 if slip == "undivided" else 1 + v - u)
    w = np.append(w[-2::-1] if slip == "upside_down" else w[:-1], 1)
    tail = {"no_tail": 0, "first_only": 1, "tail_late": v / (1 - v)}.get(slip, 1 / (1 - v))
    total = {"raw": 1, "head_only": w[:-1].sum()}.get(slip, w[:-1].sum() + tail)
    return _priced(w / total, v, [j], slip, _poisson(**g))


def _draw_gaps(pick: Picker) -> Givens:
    share = pick.whole(1, 4)
    return {
        "mu": pick.decimal(0.8, 1.6, 0.1),
        "mean": pick.decimal(0.8, 2, 0.1),
        "stages": pick.whole(2, 5),
        "probs": [share / 10, (10 - share) / 10],
        "rates": [pick.decimal(0.2, 0.6, 0.1), pick.decimal(1.5, 3, 0.5)],
    }


def _modes(pick: Picker, modes: int) -> Givens:
    means = [pick.decimal(0.7, 1.1, 0.05), pick.decimal(1.15, 1.35, 0.05)][: modes - 1]
    return {
        "mu": pick.decimal(0.9, 1.1, 0.05),
        "means": [*means, pick.decimal(1.5, 2, 0.1)],
        "cvs": [pick.one_of(CVS) for _ in range(modes)],
    }


def _policy(pick: Picker) -> Givens:
    return _modes(pick, 3) | {"thresholds": [pick.whole(1, 3), pick.whole(4, 6)]}


def _prices(pick: Picker, modes: int) -> Givens:
    costs = [pick.whole(0, 1), pick.whole(4, 5)][: modes - 1]
    return {"holding": pick.decimal(0.8, 1.5, 0.1), "mode_costs": [*costs, pick.whole(8, 11)]}


def _draw_poisson(pick: Picker) -> Givens:
    loads = [pick.one_of([0.9, 0.95, 1.05, 1.1, 1.2, 1.3]), pick.decimal(0.4, 0.7, 0.05)]
    return {"mu": pick.decimal(0.9, 1.1, 0.05), "loads": loads} | _prices(pick, 2)


_TWO = {"mu": 1, "means": [0.8, 2], "cvs": [0.5, 0.5]}
_THREE = {"mu": 1, "means": [0.8, 1.2, 2], "cvs": [0, 0.5, 1]}
_TWO_PRICES = {"holding": 1, "mode_costs": [0, 15]}
_THREE_PRICES = {"holding": 1, "mode_costs": [0, 6, 15]}
_POISSON = {"mu": 1, "loads": [1.25, 0.5]} | _TWO_PRICES
_CORNERS = [_TWO | {"mu": 1.2, "thresholds": [0]}, _THREE | {"thresholds": [3, 3]}]

_GAPS = {"mu": 3, "mean": 2, "stages": 2}
_SMALL = {"mu": 2, "means": [0.25, 1.5], "cvs": [1, 1]}
_MIDDLE = {"mu": 2, "means": [0.25, 0.5, 1], "cvs": [1, 0.5, 0]}
_FOUR = {"mu": 2, "means": [0.4, 0.5, 0.75, 1], "cvs": [0, 1, 0.5, 2]}
_SMALL_PRICES = {"holding": 3, "mode_costs": [1, 10]}
_SMALL_POISSON = {"mu": 2, "loads": [2, 0.25]} | _SMALL_PRICES
_POLICIES: dict[str, Givens] = {
    "two Poisson feeds": _SMALL | {"thresholds": [1]},
    "three feeds": _MIDDLE | {"thresholds": [1, 2]},
    "four feeds": _FOUR | {"thresholds": [0, 2, 3]},
}
_COSTS = {2: [1, 10], 3: [1, 4, 10], 4: [1, 2, 5, 10]}

_RACES = {
    "stage_mean": "The mean is that of the whole Erlang gap, so a stage has rate stages/mean.",
    "stage_time": "mean/stages is the mean length of an Erlang stage. Its rate is stages/mean.",
    "product": "An Erlang stage has the rate stages/mean, not stages·mean.",
    "one_stage": "The Erlang row is that of an exponential gap. All k stages must end.",
    "no_orders": "The Erlang row lacks the number of orders in which services and stages can end.",
    "all_orders": "The gap ends with a stage, so choose the l services among l + k − 1 events.",
    "choose_k": "Of the l + k − 1 events before an Erlang gap ends, choose the l services, not k.",
    "one_end": "All k stages must end, so the chance that a stage wins has the power k.",
    "stage_wins": "The chances of the Erlang race are exchanged: a service wins with μ/(μ + θ).",
    "branch_wins": "The chances within a branch are exchanged: a service wins with μ/(μ + λ_n).",
    "both_win": "The chances of both races are exchanged: a service wins with μ/(μ + θ).",
    "mean_rate": "The branches' rates are averaged. Find φ for each branch, and mix those.",
    "mean_gap": "The last row is that of one exponential gap. Mix the φ of the branches.",
    "mean_chance": "The branch is chosen once per gap: mix the φ, not the chances of a race.",
    "no_probs": "The branches are added without their probabilities p_n.",
    "even": "The branches are averaged evenly. Weigh each by its probability p_n.",
    "no_end": "After the l services the gap must end: each branch needs a factor λ_n/(λ_n + μ).",
    "over_mean": "A constant gap holds μ·a services on average, not μ/a.",
    "load": "A constant gap holds μ·a services on average, not the load 1/(μa).",
    "no_exp": "The row of the constant gap lacks the factor e^(−μa) of (1).",
    "no_factorial": "The row of the constant gap lacks the l! of (1).",
}
_OMEGAS = DIVISION | {
    "exchanged": "The two modes have changed places: the later one goes in the numerator.",
    "no_z": "This is Φ_(ν+1)/Φ_ν. Both series in (3) also hold z, which changes the term m = 1.",
    "no_top_z": "The z is missing from the top of (3). It changes the term m = 1.",
    "no_bottom_z": "The z is missing from the bottom of (3). It changes the term m = 1.",
    "plus_z": "z and Φ(z) have opposite signs in (3), but you add them.",
    "z_is_one": "The series of z is 0, 1, 0, …: its 1 stands at index 1, not at 0.",
    "later_lead": "The recursion divides by φ₀ of mode ν, the bottom of (3), not of mode ν + 1.",
    "lead_sign": "The divisor has the wrong sign: z − Φ_ν(z) starts with −φ₀.",
    "last_top": "Every row has the last mode on top. Row ν compares mode ν with mode ν + 1.",
    "first_bottom": "Every row has mode 0 below. Row ν compares mode ν with mode ν + 1.",
    "rows_reversed": "The rows are in reverse order. Start with the pair of modes 0 and 1.",
    "tails": "Φ(z) is the series of the chances φ (`poisson_counts`), not of their tails.",
}
_LOAD = "δ equals the load only for a Poisson feed. Take it from `root`."
_HAND_OVER = {
    "no_tail": "The sum to 1 must include the geometric tail above J + 1.",
    "head_only": "The total lacks the geometric tail from J + 1 on, δ^(J+1)/(1 − δ).",
    "twice": "Level J + 1 is counted twice in the total: δ^(J+1)/(1 − δ) already holds it.",
    "tail_early": "The tail in the total starts at δ^(J+1), not at δ^J.",
    "tail_late": "Level J + 1 is missing from the total: the tail starts at δ^(J+1).",
    "raw": "These are the weights w. Divide them by their total, with the geometric tail.",
    "plain_total": "1/(1 − δ) is the total of the first weights. Add them up again after (4).",
    "upwards": "Take the thresholds from the last to the first.",
    "wrong_rows": "The rows of ω go with the wrong thresholds: j_ν takes row ν.",
    "one_row": "Every threshold takes the first row of ω, but j_ν needs row ν.",
    "last_only": "Only the last threshold is handed over. Apply (4) for each of them.",
    "plain": "This is the geometric law of the last mode alone. Apply (4) for each threshold.",
    "in_place": "The sum in (4) reads weights that you have just replaced. It needs the old ones.",
    "afresh": "Each step (4) starts from δ^i again. It must take the weights of the step before.",
    "early": "The mode changes one level too early: (4) runs up to and including j_ν.",
    "late": "The mode changes one level too late: (4) stops at j_ν.",
    "keeps_j": "The weight at i = j_ν is left as it was, but (4) replaces it too.",
    "short_sum": "The sum in (4) lacks its last term, m = j_ν − i.",
    "long_sum": "The sum in (4) has one term too many. It ends at m = j_ν − i.",
    "to_top": "The sum in (4) ends at the threshold j_ν that is being handed over, not at J.",
    "backwards": "ω is taken backwards. In (4), ω_m goes with the weight at i + m.",
    "load": _LOAD,
}
_PRICING = {
    "arrivals": "These are shares of arrivals: weight each by its mean gap.",
    "wait": "This takes the wait for T. An arrival that finds i stays for i + 1 services.",
    "no_mu": "T counts services here. Divide by μ to make it a time.",
}
_COST = _PRICING | {
    "times_mu": "A service lasts 1/μ, so T is divided by μ, not multiplied.",
    "rates": "A share of time weighs R_ν by the mean gap a_ν, not by the rate or the load.",
    "raw_times": "The shares of time in (5) must be divided by Σ a_l·R_l, to add up to 1.",
    "no_tail": "The levels above J are left out. Add their geometric tail.",
    "first_only": "The sums stop at level J + 1. Add the rest of the geometric tail.",
    "tail_late": "The tail's mass is too small by a factor δ: it starts at level J + 1 itself.",
    "twice": "Level J + 1 is counted twice, once by itself and once within the tail.",
    "flat_tail": "The whole tail is put at level J + 1. Its mean of i + 1 is J + 1 + 1/(1 − δ).",
    "tail_mean": "In the tail you take the mean of i. That of i + 1 is J + 1 + 1/(1 − δ).",
    "tail_over": "The tail's mean of i + 1 is too large by 1. It is J + 1 + 1/(1 − δ).",
    "bare_tail": "The tail starts at level J + 1, so add J + 1 to its mean 1/(1 − δ).",
    "unpaid_tail": "The last mode gets no share. Its R is the mass of the tail above J.",
    "unpaid_rest": "R of the last mode holds only level J + 1. It needs the whole tail.",
    "early": "In R_ν, an arrival that finds exactly j_ν belongs to mode ν, not to the next.",
    "number": "h is the price of the sojourn T, not of the number in system.",
    "no_holding": "The cost lacks the term h·T.",
    "no_prices": "The cost lacks the prices of the feeds, Σ c_ν·P_ν.",
}
_ALONE = GAIN | {
    "load": _LOAD,
    "overload": "δ is not the load: take it from `root`, and leave out a feed of load 1 or more.",
    "one_root": "Both feeds take the δ of the last one. Each has a root of its own.",
    "wait": "δ/(μ(1 − δ)) is the wait. h prices the whole sojourn, 1/(μ(1 − δ)).",
    "number": _COST["number"],
    "no_mu": _PRICING["no_mu"],
    "times_mu": _COST["times_mu"],
    "busy": "A single feed runs all the time, so its price is not multiplied by the load.",
    "no_prices": "The cost of a single feed lacks its price c_ν.",
    "short": RANGE["short"],
}
_SHIFTED = {
    "j_less": "An arrival that finds exactly j still leaves the feed in mode 0.",
    "j_more": "The feed changes one level too late: an arrival that finds j + 1 sets mode 1.",
}
_POWERS = (_COST | _SHIFTED) | {
    "at_once": "These weights are u^(−d), as if the feed changed at once. Use both terms of (6).",
    "one_power": "The weights lack the second term of (6), in (1 + v)^(−d).",
    "plus": "The second term of (6) is subtracted, not added.",
    "no_factor": "The second term of (6) lacks its factor u − v.",
    "undivided": "The weights of (6) must be divided by 1 + v − u.",
    "upside_down": "d in (6) counts downwards from j + 1, so it belongs to the level j + 1 − d.",
    "raw": "The weights do not add up to 1. Divide T by their total, with the tail.",
    "head_only": "The total of the weights lacks the tail above j, whose mass is 1/(1 − v).",
}


def _arrival_chain(
    mu: float, means: Array, cvs: Array, threshold: int, size: int, slip: str = ""
) -> Array:
    feeds, matrix = laws(means, cvs), np.zeros((size, size))
    for k, row in enumerate(matrix):
        gap = feeds[int(k + (slip == "early") > threshold)]
        phi, present = gap.poisson_counts(mu, size + 1), k + (slip != "no_joiner")
        np.add.at(row, np.minimum(present - np.arange(present), size - 1), phi[:present])
        row[0] = phi[present] if slip == "exactly" else 1 - phi[:present].sum()
    matrix[-1, -1] -= phi[0] * (slip == "no_cap")
    return matrix


def _two_shares(
    mu: float, means: Array, cvs: Array, threshold: int, slip: str = ""
) -> tuple[float, float, float]:
    exact = _model(mu, means, cvs, threshold).solve()
    slow = 1 - np.sum(exact.arrival_pmf(np.arange(threshold + (slip != "early"))))
    weights = {"arrivals": np.ones(2), "rates": 1 / means}.get(slip, means) * [1 - slow, slow]
    sojourn = (exact.mean_sojourn - (slip == "wait") / mu) * (mu if slip == "no_mu" else 1)
    return slow, weights[1] / weights.sum(), sojourn


@lru_cache(maxsize=512)
def _scanner(scan: int, gap: int, pause: int, backlog: int, slip: str) -> tuple[float, float]:
    """Return the scans in an hour, and a patient's stay in hours."""
    means, cvs = np.array([gap, pause]) / 60, np.full(2, float(slip == "poisson"))
    slow, _, stay = _two_shares(60 / scan, means, cvs, backlog - (slip == "early"), slip)
    chosen = np.array([1 - slow, slow])
    return chosen @ (1 / means) if slip == "rates" else 1 / (chosen @ means), stay


def _clinic_figures(
    scan: int, gap: int, backlog: int, pauses: Any, fee: float, escort: float, slip: str = ""
) -> tuple[Array, Array]:
    scans, stay = np.transpose([_scanner(scan, gap, pause, backlog, slip) for pause in pauses])
    present = stay * {"sojourn": 1, "minutes": 60 * scans}.get(slip, scans)
    return scans, fee * scans - escort * present


def _clinic(**given: Any) -> list[float]:
    scans, profits = _clinic_figures(**given)
    return [int(profits.argmax()), scans[profits.argmax()], profits.max()]


def _draw_clinic(pick: Picker) -> Givens:
    room = {"scan": pick.one_of([20, 22, 24]), "gap": pick.one_of([12, 15])}
    rule = {"backlog": pick.whole(1, 2), "pauses": [30, pick.one_of([50, 60]), 90]}
    while True:
        given: Givens = room | rule | {"fee": 2 * pick.whole(25, 75), "escort": pick.whole(10, 50)}
        profits = _clinic_figures(**given)[1]
        kept = profits.argmax() != 1 or pick.whole(0, 2) == 0  # the middle pause wins too often
        if kept and profits.max() > 20 and has_clear_winner(-profits, 0.03):
            return given


def _draw_two_feeds(pick: Picker) -> Givens:
    return {
        "mu": pick.decimal(0.9, 1.2, 0.05),
        "means": [pick.decimal(0.6, 0.9, 0.05), pick.decimal(1.8, 2.6, 0.1)],
        "cvs": [pick.one_of(CVS), pick.one_of(CVS[:3])],
        "threshold": pick.whole(1, 4),
    }


_EXACTLY_J = "An arrival that finds exactly the threshold still chooses the full feed."
_CHAIN = {
    "no_joiner": "The arrival itself joins: after one that finds k, the gap starts with k + 1.",
    "exactly": "Column 0 takes k + 1 services or more, not exactly k + 1. Use the tail of φ.",
    "no_cap": "The last row lacks φ₀. The step past the cut-off must stay in the last state.",
    "early": _EXACTLY_J,
}
_SHARES = _PRICING | {
    "rates": "A share of time weighs R by the mean gap, not by the rate of arrivals.",
    "early": _EXACTLY_J,
}
_CLINIC = {
    "rates": "This averages the two rates over patients. Average the gaps, and then invert.",
    "poisson": "These are Poisson feeds. The ward keeps its times exactly, so both have cv 0.",
    "sojourn": "This pays for one patient's stay in an hour. Multiply by the scans in an hour.",
    "minutes": "The stay is in minutes, but an escort is paid by the hour.",
    "wait": "An escort stays during the scan too: take the sojourn, not the wait.",
    "early": "A patient who finds exactly `backlog` others does not yet cause a pause.",
}
_SCANNER = {"scan": 20, "gap": 15, "backlog": 1, "pauses": [30, 45, 90]}

# Tasks 3 to 5 allow solvers, since the lab's own `root` calls one.
TASKS = [
    Task(
        "09/1",
        _completions,
        returns="three rows of φ_0 … φ_7: constant, Erlang and hyperexponential gaps",
        outputs=[
            Output(f"the {kind} row", f"{kind} φ_{{0}}")
            for kind in ("constant", "Erlang", "hyperexponential")
        ],
        worked={"mu": 1, "mean": 2, "stages": 4, "probs": [0.2, 0.8], "rates": [0.2, 0.8]},
        draw=_draw_gaps,
        examples={
            2: {
                "two branches": _GAPS | {"probs": [0.25, 0.75], "rates": [1, 2]},
                "three branches": _GAPS | {"probs": [0.2, 0.3, 0.5], "rates": [1, 2, 6]},
            }
        },
        slips=slips_of(_by_races, **_RACES),
    ),
    Task(
        "09/1b",
        _arrival_chain,
        returns="the transition matrix, of `size` rows and columns",
        outputs=Output("the matrix", "P[{0}→{1}]"),
        worked=_TWO | {"threshold": 1, "size": 4},
        draw=lambda pick: _draw_two_feeds(pick) | {"threshold": pick.whole(1, 2), "size": 4},
        examples={
            2: {
                "two Poisson feeds": _SMALL | {"means": [0.5, 1.5], "threshold": 0, "size": 3},
                "a longer chain": _SMALL | {"threshold": 3, "size": 6},
            }
        },
        slips=slips_of(_arrival_chain, **_CHAIN),
        edition=2,
    ),
    Task(
        "09/1c",
        _two_shares,
        returns="three numbers: the reduced feed's shares of arrivals and of time, and T",
        outputs=("R₁", "P₁", "T"),
        worked=_TWO | {"threshold": 3},
        draw=_draw_two_feeds,
        examples={2: {"two Poisson feeds": _SMALL | {"threshold": 0}}},
        slips=slips_of(_two_shares, **_SHARES),
        allows_solvers=True,
        edition=2,
    ),
    Task(
        "09/2",
        _omegas,
        returns="a row of ω_0 … ω_{size−1} for each threshold",
        outputs=Output("ω", "ω_{1} of threshold j_{0}"),
        worked=_THREE | {"size": 6},
        draw=lambda pick: _modes(pick, 3) | {"size": 6},
        corners=[_TWO | {"size": 4}],
        examples={
            2: {
                "two Poisson feeds": _SMALL | {"size": 3},
                "three feeds": _MIDDLE | {"size": 3},
                "four feeds": _FOUR | {"size": 3},
                "a size of 1": _MIDDLE | {"size": 1},
            }
        },
        slips=slips_of(_by_division, **_OMEGAS),
        core=False,
    ),
    Task(
        "09/3a",
        _found,
        returns="r_0 … r_{J+1}, where J is the last threshold",
        outputs=Output("the law r", "r_{0}"),
        worked=_THREE | {"thresholds": [1, 4]},
        draw=_policy,
        corners=_CORNERS,
        examples={2: _POLICIES},
        slips=slips_of(_handed_over, **_HAND_OVER),
        allows_solvers=True,
        core=False,
    ),
    Task(
        "09/3b",
        partial(sojourn_and_cost, _model),
        returns="two numbers, the mean sojourn T and the cost C",
        outputs=("T", "C"),
        worked=_THREE | {"thresholds": [1, 4]} | _THREE_PRICES,
        draw=lambda pick: _policy(pick) | _prices(pick, 3),
        corners=[_CORNERS[0] | _TWO_PRICES, _CORNERS[1] | _THREE_PRICES],
        examples={
            2: {
                k: g | {"holding": 3, "mode_costs": _COSTS[len(g["means"])]}
                for k, g in _POLICIES.items()
            }
        },
        slips=slips_of(_feed_cost, **_COST, load=_LOAD),
        allows_solvers=True,
        core=False,
    ),
    Task(
        "09/4",
        partial(best_rule, _model),
        returns="one list: the best thresholds, then their cost",
        outputs=RULE,
        worked=_THREE | _THREE_PRICES | {"limit": 7},
        draw=lambda pick: _modes(pick, 3) | _prices(pick, 3) | {"limit": 7},
        corners=[_TWO | _TWO_PRICES | {"limit": 2}],
        examples={
            2: {
                "two Poisson feeds": _SMALL | _SMALL_PRICES | {"limit": 2},
                "a best threshold of 0": _SMALL | {"holding": 3, "mode_costs": [1, 2], "limit": 2},
                "equal best thresholds": _MIDDLE
                | {"holding": 2, "mode_costs": [1, 12, 13], "limit": 3},
                "four feeds": _FOUR | {"holding": 2, "mode_costs": [1, 2, 5, 10], "limit": 3},
            }
        },
        slips=slips_of(partial(searched, _feed_cost), **SEARCH, **_PRICING),
        allows_solvers=True,
        core=False,
    ),
    Task(
        "09/5",
        _gain,
        returns="two numbers, the cost of the cheaper single mode and the relative gain",
        outputs=("the single feed's cost", "the gain"),
        worked=_TWO | _TWO_PRICES | {"limit": 7},
        draw=lambda pick: _modes(pick, 2) | _prices(pick, 2) | {"limit": 7},
        corners=[_TWO | _TWO_PRICES | {"means": [1.1, 2], "limit": 7}],
        examples={
            2: {
                words: _SMALL
                | {"means": [full, 1.5], "holding": 3, "mode_costs": [1, price], "limit": 2}
                for words, full, price in [
                    ("a full feed that is cheaper alone", 0.625, 10),
                    ("a reduced feed that is cheaper alone", 0.625, 4),
                    ("a full feed of load 1", 0.5, 10),
                    ("an overloaded full feed", 0.25, 10),
                    ("a negative gain", 1, 20),
                ]
            }
        },
        slips=slips_of(_gain, **_ALONE),
        allows_solvers=True,
        core=False,
    ),
    Task(
        "09/6a",
        _poisson_cost,
        returns="one number, the cost",
        outputs="C(j)",
        worked=_POISSON | {"j": 3},
        draw=lambda pick: _draw_poisson(pick) | {"j": pick.whole(1, 9)},
        corners=[_POISSON | {"j": 0}, _POISSON | {"j": 200}],
        examples={
            2: {
                "u above 1 + v": _SMALL_POISSON | {"j": 1},
                "u below 1": _SMALL_POISSON | {"loads": [0.5, 0.25], "j": 2},
            }
        },
        slips=slips_of(lambda j, **g: _by_powers([j], **g)[1], **_POWERS),
        core=False,
    ),
    Task(
        "09/6b",
        lambda **given: best_rule(_model, **_poisson(**given)),
        returns="two numbers, the best threshold and its cost",
        outputs=("the best j", "C(j)"),
        worked=_POISSON | {"limit": 40},
        draw=lambda pick: _draw_poisson(pick) | {"limit": 40},
        examples={
            2: {
                "a short search": _SMALL_POISSON | {"mode_costs": [1, 20], "limit": 3},
                "a best threshold of 0": _SMALL_POISSON | {"mode_costs": [1, 2], "limit": 2},
                "a best threshold at the limit": _SMALL_POISSON
                | {"loads": [0.5, 0.25], "limit": 2},
                "a limit of 200": _POISSON | {"mode_costs": [0, 1500], "limit": 200},
            }
        },
        slips=slips_of(partial(searched, _by_powers), **RANGE, **_PRICING)
        | {
            "The threshold is 1 too high. The first cost in the search belongs to j = 0.": (
                lambda **g: np.add(searched(_by_powers, **g), [1, 0])
            )
        },
        core=False,
    ),
    Task(
        "09/case",
        _clinic,
        returns="three numbers: the pause (0, 1 or 2), its scans an hour and its hourly profit",
        outputs=("the choice of pause", "the number of scans an hour", "the hourly profit"),
        story=(
            "A hospital's wards always have patients for its one scanner. A scan takes {scan} "
            "minutes on average, and its length is exponentially distributed. The next patient "
            "normally comes exactly {gap} minutes after the last. But when a patient finds more "
            "than {backlog} already there, counting the one in the scanner, the next comes only "
            "after a pause of fixed length instead. The wards can work with a pause of "
            "{pauses[0]}, {pauses[1]} or {pauses[2]} minutes. Each scan earns {fee} €, and each "
            "patient has an escort, who costs {escort} € an hour from arrival until the scan "
            "ends. Which pause gives the most profit in an hour?"
        ),
        worked=_SCANNER | {"backlog": 2, "fee": 90, "escort": 36},
        draw=_draw_clinic,
        examples={
            2: {
                f"escorts at {escort} € an hour": _SCANNER | {"fee": 100, "escort": escort}
                for escort in (10, 50, 100)
            }
        },
        slips=slips_of(_clinic, **_CLINIC),
        allows_solvers=True,
        edition=2,
    ),
]
