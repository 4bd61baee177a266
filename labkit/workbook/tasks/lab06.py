"""Lab 06: GI|M|m, seen at arrivals."""

import math
from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any

import numpy as np
from scipy.integrate import dblquad
from scipy.optimize import brentq

from labkit.arguments import Array
from labkit.distributions import Deterministic, Distribution, Erlang, Exponential
from labkit.queues.methods import by_embedded_chain
from labkit.queues.queue import Queue
from labkit.queues.solvers.gi_m_m import GIMmSolution
from labkit.queues.solvers.phase_type.vector_birth_death import VectorBirthDeathSolution
from labkit.workbook.laws import LAWS, pick_law
from labkit.workbook.task import Output, Task
from labkit.workbook.variants import Givens, Picker

Answer = Callable[..., Any]

_SERVICE = Exponential(mean=1)


def _chain(law: str, load: float, servers: int = 1) -> GIMmSolution:
    return by_embedded_chain(Queue(LAWS[law], _SERVICE, servers).with_load(load))


def _draw_station(pick: Picker) -> Givens:
    return {
        "law": pick_law(pick),
        "load": pick.decimal(0.5, 0.85, 0.01),
        "servers": pick.whole(2, 6),
    }


def _three_laws(gap: Distribution, servers: int) -> Answer:
    def answer(load: float, k: int, y: float) -> list[float]:
        exact = Queue(gap, _SERVICE, servers).with_load(load).solve()
        return [exact.arrival_pmf(k), exact.pmf(k), exact.wait_cdf(y)]

    return answer


def _draw_point(pick: Picker) -> Givens:
    return {
        "load": pick.decimal(0.4, 0.9, 0.02),
        "k": pick.whole(1, 6),
        "y": pick.decimal(0.5, 5, 0.5),
    }


def _tick(falls: Array) -> Array:
    return np.diag(1 - falls) + np.diag(falls[1:], -1)


@lru_cache(maxsize=256)  # for some laws these are integrals, which every slip needs
def _counts(law: str, mean: float) -> Array:
    return LAWS[law].poisson_counts(mean, 200)


def _matrix(
    ticks: Callable[[float, int], float] = lambda load, m: 1 / load,
    busy: Callable[[Array, int], Array] = np.minimum,
    tick: Callable[[Array], Array] = _tick,
    step: Callable[[Array, Array], Array] = np.matmul,
    first: Callable[[Array], Array] = lambda one: np.eye(len(one)),
    cut: Callable[[Array], Array] = lambda total: total[1:, :-1],
) -> Answer:
    """Return the matrix (1), in steps for a slip to replace. `ticks` is their mean in a gap."""

    def answer(law: str, load: float, servers: int, size: int) -> Array:
        one = tick(busy(np.arange(size + 1), servers) / servers)
        total, power = 0 * one, first(one)
        for chance in _counts(law, ticks(load, servers)):
            total, power = total + chance * power, step(power, one)
        return cut(total)

    return answer


@lru_cache(maxsize=64)
def _columns(law: str, load: float, servers: int) -> Array:
    return _matrix()(law, load, servers, servers + 60)


def _ratios(
    root: Callable[[str, float, int], float] = lambda law, load, m: _chain(law, load).delta,
    one: Callable[[int], int] = lambda m: m - 1,
    states: Callable[[int], range] = lambda m: range(m - 1, 0, -1),
    inflow: Callable[[Array, Array, int, int], Any] = lambda r, p, k, m: r[k:] @ p[k:, k],
    divisor: Callable[[Array, int], float] = lambda p, k: p[k - 1, k],
    extra: int = 0,
) -> Answer:
    """Return the recursion (3), in steps for a slip to replace. State `one` starts with δ⁰."""

    def answer(law: str, load: float, servers: int) -> Array:
        p = _columns(law, load, servers)
        r = root(law, load, servers) ** (np.arange(len(p), dtype=float) - one(servers))
        for k in states(servers):
            r[k - 1] = (r[k] - inflow(r, p, k, servers)) / divisor(p, k)
        return r[: servers + extra]

    return answer


def _transform(law: str, load: float, s: float) -> float:
    return LAWS[law].lst(s / load)


def _two_stage_root(load: float, sign: int = -1) -> float:
    return (1 + 4 * load + sign * math.sqrt(1 + 8 * load)) / 2


def _by_hand(
    m: int,
    root: Callable[[float], float],
    found: Callable[[float, int], float],
    share: Callable[[Answer, float, int], float] | None = None,
    waiting: Callable[[Answer, float, float], float] | None = None,
    tail: Callable[[float, float, float], float] | None = None,
) -> Answer:
    """Return r_k, π_k and W(y) by (4) and (5), from δ of ρ, and r_k of δ and k.

    A slip may give π_k of r, ρ and k, or p_wait of r, δ and ρ, or the exponential of δ, ρ and y.
    """

    def answer(load: float, k: int, y: float) -> list[float]:
        delta = root(load)
        r = partial(found, delta)
        usual = m * load * r(k - 1) / min(k, m) if k else (1 - load) / (1 + (m - 1) * load)
        p_wait = waiting(r, delta, load) if waiting else delta * r(m - 1) / (1 - delta)
        decay = tail(delta, load, y) if tail else math.exp(-m * (1 - delta) * y)
        return [r(k), share(r, load, k) if share else usual, 1 - p_wait * decay]

    return answer


_one = partial(_by_hand, 1, root=_two_stage_root, found=lambda d, k: (1 - d) * d**k)
_two = partial(
    _by_hand, 2, root=float, found=lambda d, k: (1 - d) / (1 + d) * (2 * d**k if k else 1)
)


def _shared_slips(law: Callable[..., Answer], m: int) -> dict[str, Answer]:
    """Return the slips in (4) and (5) that tasks 4 and 5 have in common."""
    right = law()
    return {
        "The last number is P(wait > y). W(y) is 1 minus that.": (
            lambda **g: [*right(**g)[:2], 1 - right(**g)[2]]
        ),
        "W(y) has 1 for p_wait, as if everyone had to wait. Take p_wait from (4).": law(
            waiting=lambda *_: 1
        ),
        "Your p_wait is ρ. Take the share of arrivals who wait from (4).": law(
            waiting=lambda r, d, load: load
        ),
        "Your p_wait is r_m alone. All who find m or more wait: divide by 1 − δ.": law(
            waiting=lambda r, d, load: r(m)
        ),
        "The exponent of (4) has δ in place of 1 − δ.": law(
            tail=lambda d, load, y: math.exp(-m * d * y)
        ),
        "The exponent of (4) has the service rate mμ, not the arrival rate.": law(
            tail=lambda d, load, y: math.exp(-m * load * (1 - d) * y)
        ),
        "The exponent of (4) lacks its minus sign.": law(
            tail=lambda d, load, y: math.exp(m * (1 - d) * y)
        ),
        "The last number is the mean wait. W(y) is the distribution function (4).": (
            lambda load, k, y: [
                *right(load, k, y)[:2],
                law(tail=lambda d, *_: -1 / (m * (1 - d)))(load, k, y)[2] - 1,
            ]
        ),
        "Equation (5) has r_{k−1}: an arrival that finds k − 1 makes the count k.": law(
            share=lambda r, load, k: m * load * r(k) / min(k, m) if k else right(load, 0, 0)[1]
        ),
    }


def _integral(
    emptied: Callable[[int, int], int] = lambda i, m: i - m,
    ways: Callable[[int, int], int] = math.comb,
    left: Callable[[float, float], float] = lambda t, v: t - v,
    density: Callable[[float], float] = lambda rate: rate,
) -> Answer:
    """Return the double integral for uniform gaps, in steps for a slip to replace."""

    def answer(load: float, servers: int, i: int, j: int) -> float:
        rate, n = load * servers, emptied(i, servers)

        def inside(v: float, t: float) -> float:
            stays = math.exp(-left(t, v))
            erlang = servers * (servers * v) ** n / math.factorial(n) * math.exp(-servers * v)
            return erlang * ways(servers, j) * stays**j * (1 - stays) ** (servers - j)

        return density(rate) * dblquad(inside, 0.5 / rate, 1.5 / rate, 0, lambda t: t)[0]

    return answer


def _draw_step(pick: Picker) -> Givens:
    servers = pick.whole(2, 5)
    return {
        "load": pick.decimal(0.4, 0.9, 0.01),
        "servers": servers,
        "i": servers + pick.whole(0, 2),
        "j": pick.whole(0, servers - 1),
    }


def _terms(
    gaps: Callable[[int, float], Distribution] = lambda every, mean: Erlang(every, mean=mean),
    clock: Callable[[float, float], float] = lambda full, waiting: full,
    drivers: Callable[[float, float], float] = lambda full, waiting: waiting,
    minutes: float = 60,
) -> Answer:
    """Return an answer to the case. `clock` and `drivers` choose between the two views."""

    def answer(**g: Any) -> list[float]:
        rate, teams = g["lorries_an_hour"] / g["every"], g["teams"]
        search = Exponential(mean=g["search_minutes"] / 60)
        gap = gaps(g["every"], 1 / rate)
        s = (
            VectorBirthDeathSolution(gap, search, teams, math.inf)  # not the lab's method
            if gap.phase_count
            else Queue(gap, search, teams).solve()
        )
        views = 1 - s.pmf(np.arange(teams)).sum(), s.wait_probability
        costs = [
            g["euros_an_hour"] * clock(*views),
            g["euros_a_lorry"] * rate * drivers(*views),
            g["cents_a_minute"] / 100 * rate * minutes * s.mean_wait,
        ]
        return [int(np.argmin(costs)) + 1, *costs]

    return answer


def _port(*values: int) -> Givens:
    names = "lorries_an_hour every teams search_minutes euros_an_hour euros_a_lorry cents_a_minute"
    return dict(zip(names.split(), values, strict=True))


def _draw_port(pick: Picker) -> Givens:
    every, teams, minutes = pick.whole(3, 8), pick.whole(2, 5), pick.whole(20, 45)
    pace = 60 * teams / minutes
    lorries = round(pick.decimal(0.6, 0.85, 0.01) * pace * every)
    stage_rate = lorries / pace
    delta = brentq(lambda d: (1 + (1 - d) / stage_rate) ** -every - d, 0, 0.99)
    while True:
        fee = pick.whole(10, 30)
        hourly = 5 * round(pick.decimal(0.7, 1.4, 0.01) * fee * pace * delta / 5)
        cents = 5 * round(pick.decimal(0.7, 1.4, 0.01) * fee * pace * (1 - delta) / 3)
        # The three costs for each lorry that waits
        best, second, _ = sorted([hourly / (pace * delta), fee, 0.6 * cents / (pace * (1 - delta))])
        if best < 0.95 * second:
            return _port(lorries, every, teams, minutes, hourly, fee, cents)


_STATION = {"law": "uniform", "load": 0.8, "servers": 3}
_TWO_STAGES = Erlang(2, mean=1)
_NEAR_ONE = {"law": "hyperexponential", "load": 0.9999}
_NEAR_ZERO = {"law": "deterministic", "load": 0.1}
_LAWS_AT_A_POINT = ("r_k", "π_k", "W(y)")


def _points(load: float) -> dict[int, dict[str, Givens]]:
    return {
        2: {
            "k = 2": {"load": load, "k": 2, "y": 2},
            "the state k = 1": {"load": load, "k": 1, "y": 0.5},
            "the empty system": {"load": 0.6, "k": 0, "y": 1.5},
            "a long queue": {"load": 0.9, "k": 6, "y": 5},
        }
    }


TASKS = [
    Task(
        "06/1",
        lambda size, **station: _chain(**station).transition_matrix(size),
        returns="the size × size matrix of p_ij",
        outputs=Output("the matrix", "p[{0}→{1}]"),
        worked=_STATION | {"size": 5},
        draw=lambda pick: _draw_station(pick) | {"size": pick.whole(4, 8)},
        corners=[{"law": "deterministic", "load": 0.5, "servers": 1, "size": 3}],
        examples={
            2: {
                "M|M|2": {"law": "exponential", "load": 0.75, "servers": 2, "size": 3},
                "more servers than states": {
                    "law": "Erlang",
                    "load": 0.85,
                    "servers": 6,
                    "size": 4,
                },
                "long gaps": {"law": "hyperexponential", "load": 0.5, "servers": 6, "size": 8},
                "a law with a long tail": {
                    "law": "lognormal",
                    "load": 0.5,
                    "servers": 6,
                    "size": 8,
                },
            }
        },
        slips={
            "The matrix is transposed: a row belongs to the earlier arrival.": _matrix(
                cut=lambda total: total[1:, :-1].T
            ),
            "The gap starts with i + 1 customers: count the one who came.": _matrix(
                cut=lambda total: total[:-1, :-1]
            ),
            "Column j is state j. Drop the last column, not the first.": _matrix(
                cut=lambda total: total[1:, 1:]
            ),
            "You drop the last row and the first column. Row i needs state i + 1, so drop the "
            "first row and the last column.": _matrix(cut=lambda total: total[:-1, 1:]),
            "This is the whole sum. Drop its first row and its last column.": _matrix(
                cut=np.asarray
            ),
            "The last column is still there. Drop it too.": _matrix(cut=lambda total: total[1:]),
            "D is one state short. The last row needs the state `size`.": _matrix(
                cut=lambda total: total[1:-1, :-2]
            ),
            "Do not normalise the rows. The last one loses its step out of the corner.": _matrix(
                cut=lambda total: total[1:, :-1] / total[1:, :-1].sum(axis=1, keepdims=True)
            ),
            "A gap holds m times too many ticks. Its mean is 1/(ρm), and the clock's rate is m.": (
                _matrix(lambda load, m: m / load)
            ),
            "A gap holds m times too few ticks. The clock has the rate mμ, not μ.": _matrix(
                lambda load, m: 1 / (load * m)
            ),
            "The gaps still have the mean 1. Scale them with `.with_mean(1 / (load * servers))`.": (
                _matrix(lambda load, m: m)
            ),
            "ρm is the arrival rate. The mean gap is 1 over that.": _matrix(
                lambda load, m: load * m * m
            ),
            "Your clock ticks at the arrival rate. It counts services, so its rate is mμ.": _matrix(
                lambda load, m: 1
            ),
            "Every tick ends a service in your D. Below m it does so with the chance k/m.": _matrix(
                busy=lambda k, m: m * (k > 0)
            ),
            "The chance k/m passes 1 in your D. At most m servers are busy: min(k, m)/m.": _matrix(
                busy=lambda k, m: k
            ),
            "In state k of D, min(k, m) servers are busy. You count those of state k − 1.": _matrix(
                busy=lambda k, m: np.clip(k - 1, 0, m)
            ),
            "D lacks its diagonal, the chance that a tick changes nothing.": _matrix(
                tick=lambda falls: np.diag(falls[1:], -1)
            ),
            "State 0 has no diagonal entry in your D. An empty system stays empty.": _matrix(
                tick=lambda falls: _tick(falls) * (falls > 0)[:, None]
            ),
            "D is transposed. A tick leads from row k to column k − 1.": _matrix(
                tick=lambda falls: _tick(falls).T
            ),
            "a_n is paired with Dⁿ⁺¹. The sum starts with a₀ times the identity.": _matrix(
                first=np.asarray
            ),
            "`*` multiplies entry by entry. The powers of D need `@`.": _matrix(step=np.multiply),
            "`**` takes powers entry by entry. The powers of D need `@`.": _matrix(
                first=np.ones_like, step=np.multiply
            ),
        },
    ),
    Task(
        "06/1b",
        lambda load, servers, i, j: _chain("uniform", load, servers).transition_matrix(i + 1)[i, j],
        returns="one number, p_ij",
        outputs="p_ij",
        worked={"load": 0.8, "servers": 3, "i": 4, "j": 2},
        draw=_draw_step,
        examples={
            2: {
                "a single server": {"load": 0.5, "servers": 1, "i": 1, "j": 0},
                "a line of three": {"load": 0.5, "servers": 3, "i": 5, "j": 1},
            }
        },
        slips={
            "The line empties after i − m + 1 departures, so the power and the factorial have "
            "i − m. Yours have one more.": _integral(emptied=lambda i, m: i - m + 1),
            "The binomial coefficient is missing: any j of the m customers may stay.": _integral(
                ways=lambda m, j: 1
            ),
            "The last m customers have only the rest of the gap, t − v, not all of t.": _integral(
                left=lambda t, v: t
            ),
            "The density of the gap is missing. It is 1 over the width of its range.": _integral(
                density=lambda rate: 1
            ),
        },
        edition=2,
        core=False,
    ),
    Task(
        "06/2",
        lambda **station: _chain(**station).head_ratios(),
        returns="the m ratios R₀ … R_{m−1}",
        outputs=Output("the list of ratios", "R_{0}"),
        core=False,
        worked=_STATION,
        draw=_draw_station,
        corners=[{"law": "exponential", "load": 0.5, "servers": 2}],
        examples={
            2: {
                "M|M|3": {"law": "exponential", "load": 0.75, "servers": 3},
                "a tiny R₀": {"law": "deterministic", "load": 0.85, "servers": 6},
                "a slowly falling tail": {"law": "hyperexponential", "load": 0.85, "servers": 6},
            }
        },
        slips={
            "The order is reversed: R₀ comes first.": lambda **g: _ratios()(**g)[::-1],
            "These are the r_k. Divide them by r_{m−1}.": (
                lambda **g: _chain(**g).arrival_pmf(range(g["servers"]))
            ),
            "The ratios are scaled to sum to 1. Leave them with R_{m−1} = 1.": (
                lambda **g: (r := _ratios()(**g)) / r.sum()
            ),
            "The ratios are scaled to R₀ = 1. It is R_{m−1} that is 1.": (
                lambda **g: (r := _ratios()(**g)) / r[0]
            ),
            "This is the whole array. Return its first m entries.": _ratios(extra=60),
            "The powers of δ start too high: R_k is δ^(k − m + 1), not δ^k.": _ratios(
                one=lambda m: 0
            ),
            "The powers of δ are off by one: R_{m−1} is 1, so R_k is δ^(k − m + 1).": _ratios(
                one=lambda m: m
            ),
            "The powers of δ hold only from k = m − 1 on. Overwrite those below by (3).": _ratios(
                states=lambda m: range(0)
            ),
            "The loop ends before k = 1, so R₀ is still a power of δ.": _ratios(
                states=lambda m: range(m - 1, 1, -1)
            ),
            "The loop starts below k = m − 1, so R_{m−2} is still a power of δ.": _ratios(
                states=lambda m: range(m - 2, 0, -1)
            ),
            "The loop runs upwards, but (3) needs the higher ratios first. Run it downwards.": (
                _ratios(states=lambda m: range(1, m))
            ),
            "The sum in (3) starts at i = k, not at k + 1.": _ratios(
                inflow=lambda r, p, k, m: r[k + 1 :] @ p[k + 1 :, k]
            ),
            "The sum in (3) stops at i = m − 1. It goes on through the geometric tail.": _ratios(
                inflow=lambda r, p, k, m: r[k:m] @ p[k:m, k]
            ),
            "The sum in (3) takes the steps into k: the column `p[k:, k]`, not the row.": _ratios(
                inflow=lambda r, p, k, m: r[k:] @ p[k, k:]
            ),
            "The sum in (3) is subtracted from R_k, not added.": _ratios(
                inflow=lambda r, p, k, m: -r[k:] @ p[k:, k]
            ),
            "The divisor in (3) is the step up, `p[k - 1, k]`, not `p[k, k - 1]`.": _ratios(
                divisor=lambda p, k: p[k, k - 1]
            ),
            "The divisor in (3) is the step up, `p[k - 1, k]`, not `p[k, k]`.": _ratios(
                divisor=lambda p, k: p[k, k]
            ),
            "The divisor of (3), `p[k - 1, k]`, is missing.": _ratios(divisor=lambda p, k: 1),
            "δ equals the load for Poisson arrivals only. Find it from (2).": _ratios(
                lambda law, load, m: load
            ),
            "Your δ is 1, the useless root. Iterate (2) from 0, with its factor m and with gaps "
            "of mean 1/(ρm).": _ratios(lambda law, load, m: 1.0),
            "Your δ is only the first iterate of (2). Repeat until it stops moving.": _ratios(
                lambda law, load, m: _transform(law, load, 1)
            ),
            "Your δ belongs to gaps that are m times too long. Their mean is 1/(ρm).": _ratios(
                lambda law, load, m: _chain(law, load / m).delta
            ),
        },
    ),
    Task(
        "06/3",
        lambda law, load: _chain(law, load).delta,
        returns="one number, δ",
        outputs="δ",
        worked={"law": "uniform", "load": 0.8},
        draw=lambda pick: {"law": pick_law(pick), "load": pick.decimal(0.3, 0.95, 0.005)},
        corners=[_NEAR_ONE, _NEAR_ZERO],
        examples={
            1: {
                "a load of 0.9999, where δ lies very near 1 and iteration is too slow": _NEAR_ONE,
                "a light load, where δ lies very near 0": _NEAR_ZERO,
            },
            2: {"D|M|1": {"law": "deterministic", "load": 0.5}},
        },
        slips={
            "1 always solves the equation, and the other root is wanted. Search below 1, with "
            "gaps of mean 1/ρ.": lambda law, load: 1.0,
            "δ equals the load for Poisson arrivals only. Solve (2) with the gaps' `.lst`.": (
                lambda law, load: load
            ),
            "This is A*(1), the first iterate from 0. δ stands on both sides of (2).": (
                lambda law, load: _transform(law, load, 1)
            ),
            "This is A*(1 − ρ). δ stands on both sides of (2).": (
                lambda law, load: _transform(law, load, 1 - load)
            ),
            "This solves δ = A*(δ). In (2) the transform is taken at 1 − δ.": (
                lambda law, load: brentq(lambda d: _transform(law, load, d) - d, 0, 1)
            ),
            "The load enters twice. Scale the gaps to the mean 1/ρ, or the argument, not both.": (
                lambda law, load: _chain(law, load**2).delta
            ),
        },
    ),
    Task(
        "06/4",
        _three_laws(_TWO_STAGES, 1),
        returns="three numbers: r_k, π_k and W(y)",
        outputs=_LAWS_AT_A_POINT,
        worked={"load": 0.8, "k": 2, "y": 3},
        draw=_draw_point,
        corners=[{"load": 0.375, "k": 0, "y": 0}],
        examples=_points(0.375),
        core=False,
        slips={
            "These arrivals are not Poisson, so π_k differs from r_k. Use (5).": _one(
                share=lambda r, load, k: r(k)
            ),
            "Equation (5) holds for k ≥ 1 only. π₀ is what is left of 1.": _one(
                share=lambda r, load, k: load * r(k - 1)
            ),
            "π₀ is not r₀. It is what the π_k of (5) leave of 1.": _one(
                share=lambda r, load, k: load * r(k - 1) if k else r(0)
            ),
            "π_k lacks the factor λ/μ = ρ of (5).": _one(
                share=lambda r, load, k: r(k - 1) if k else 1 - load
            ),
            "Your π_k is (1 − ρ)ρ^k, which holds for M|M|1. Use (5).": _one(
                share=lambda r, load, k: (1 - load) * load**k
            ),
            "δ equals the load for Poisson arrivals only. Solve (2) for two stages.": _one(
                root=float
            ),
            "Your δ is the root above 1. Take the other sign before the square root.": _one(
                root=partial(_two_stage_root, sign=1)
            ),
            "Your stages have the rate ρ. For a mean gap of 1/ρ, each needs 2ρ.": _one(
                root=lambda load: _two_stage_root(load / 2)
            ),
            "δ^k is the ratio R_k. Normalise it with the factor 1 − δ.": _one(
                found=lambda d, k: d**k
            ),
            "With one server the geometric law starts at 0: r_k has δ^k, not δ^(k−1).": _one(
                found=lambda d, k: (1 - d) * d ** (k - 1)
            ),
            "The exponent of (4) has 1 − δ, not 1 − ρ.": _one(
                tail=lambda d, load, y: math.exp((load - 1) * y)
            ),
            **_shared_slips(_one, 1),
        },
    ),
    Task(
        "06/5",
        _three_laws(_SERVICE, 2),
        returns="three numbers: r_k, π_k and W(y)",
        outputs=_LAWS_AT_A_POINT,
        worked={"load": 0.8, "k": 2, "y": 3},
        draw=_draw_point,
        corners=[{"load": 0.5, "k": 0, "y": 0}],
        examples=_points(0.25),
        core=False,
        slips={
            "This belongs to one server. With two, find R₀ from (3) first.": _one(root=float),
            "The load is per server, so λ = 2ρ, not ρ.": lambda load, **g: _two()(load / 2, **g),
            "The geometric law starts at k = 1. State 0 needs its own ratio R₀, from (3).": (
                lambda load, k, y: np.multiply(_two()(load, k, y), 1 if k else [2, 2, 1])
            ),
            "From k = 1 on a factor 2 is missing: r₁/r₀ is λ/μ = 2ρ.": (
                lambda load, k, y: np.multiply(_two()(load, k, y), [0.5, 0.5, 1] if k else 1)
            ),
            "From k = 1 on the power of ρ is one too low: r₁/r₀ is λ/μ = 2ρ.": (
                lambda load, k, y: np.divide(_two()(load, k, y), [load, load, 1] if k else 1)
            ),
            "Your r₀ is 1 − ρ, which holds for one server. Normalise all the states by (3).": (
                lambda load, k, y: np.multiply(_two()(load, k, y), [1 + load, 1 + load, 1])
            ),
            "These are the ratios R_k. Divide them by their sum, as in (3).": _two(
                found=lambda d, k: d ** (k - 1) if k else 1 / (2 * d)
            ),
            "In state 1 only one server works: (5) divides by min(k, m), not by m.": _two(
                share=lambda r, load, k: load * r(k - 1) if k else r(0)
            ),
            "From state 2 on both servers work: (5) divides by min(k, m), not by 1.": _two(
                share=lambda r, load, k: 2 * load * r(k - 1) if k else r(0)
            ),
            "Only two servers can work: (5) divides by min(k, m), not by k.": _two(
                share=lambda r, load, k: 2 * load * r(k - 1) / k if k else r(0)
            ),
            "The arrival rate in (5) is λ = 2ρ, not ρ.": _two(
                share=lambda r, load, k: load * r(k - 1) / min(k, 2) if k else r(0)
            ),
            "1 − ρ is π₀ for one server only. Here it is what the π_k of (5) leave of 1.": _two(
                share=lambda r, load, k: r(k) if k else 1 - load
            ),
            "Both servers work while someone waits: the exponent of (4) has the factor m = 2.": (
                _two(tail=lambda d, load, y: math.exp((d - 1) * y))
            ),
            "Your p_wait is ρ², as if the servers were busy independently. Use (4).": _two(
                waiting=lambda r, d, load: load**2
            ),
            "Your p_wait lacks the factor δ of (4), so it counts those who find 1 too.": _two(
                waiting=lambda r, d, load: r(1) / (1 - d)
            ),
            "p_wait in (4) takes r_{m−1}, which is r₁ here, not r₀.": _two(
                waiting=lambda r, d, load: d * r(0) / (1 - d)
            ),
            **_shared_slips(_two, 2),
        },
    ),
    Task(
        "06/case",
        _terms(),
        returns="the cheapest offer (1, 2 or 3), then the cost of each in euros an hour",
        outputs=("the offer", "the cost of offer 1", "the cost of offer 2", "the cost of offer 3"),
        story=(
            "Lorries reach a port's gate at random, {lorries_an_hour} an hour, day and night. A "
            "counter sends exactly one in {every} to be searched: whenever it reaches {every}, "
            "that lorry turns off and the count starts again. These lorries wait in one line for "
            "{teams} search teams. A search takes {search_minutes} minutes on average, and is as "
            "likely to end in the next minute however long it has lasted. The hauliers want "
            "compensation, and let the port choose among three offers. **1:** {euros_an_hour} € "
            "an hour for as long as all teams are busy. **2:** {euros_a_lorry} € for each lorry "
            "that has to wait for a team. **3:** {cents_a_minute} cents for each minute that a "
            "lorry waits for a team. Which costs the port least in the long run?"
        ),
        worked=_port(22, 5, 3, 30, 80, 20, 90),
        draw=_draw_port,
        examples={
            2: {
                "one team, with δ = 1/4": _port(3, 2, 1, 15, 10, 20, 200),
                "a low price for a lorry": _port(20, 4, 3, 24, 80, 10, 100),
                "a low price for a minute": _port(12, 3, 2, 20, 80, 20, 40),
            }
        },
        slips={
            "Your searched lorries come at random. Counting them off makes each gap a sum of "
            "`every` exponential gaps.": _terms(lambda every, mean: Exponential(mean=mean)),
            "Your searched lorries come like clockwork. The gaps at the gate are random, and "
            "so is their sum.": _terms(lambda every, mean: Deterministic(mean)),
            "Offer 1 runs by the clock. It takes the share of time with all teams busy, not the "
            "share of lorries that wait.": _terms(clock=lambda full, waiting: waiting),
            "Offer 2 counts lorries. They do not find all teams busy as often as the clock "
            "does.": _terms(drivers=lambda full, waiting: full),
            "Offer 3 is priced by the minute, but your wait is in hours.": _terms(minutes=1),
        },
        allows_solvers=True,
        edition=2,
    ),
]
