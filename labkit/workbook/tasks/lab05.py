"""Lab 05: the chain at departures, with groups and with vacations."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.polynomial import Polynomial
from scipy.special import comb, factorial, gammainc

from labkit.arguments import Array
from labkit.distributions import Erlang, GeometricBatch, HyperErlang
from labkit.queues.methods import by_pollaczek_khinchine
from labkit.queues.solvers.solution import QueueSolution
from labkit.queues.solvers.special.vacations import VacationSolution
from labkit.queues.vacations import VacationQueue
from labkit.workbook.laws import LAWS, pick_law, poisson_queue
from labkit.workbook.slips import formulas
from labkit.workbook.task import Output, Task
from labkit.workbook.tasks.shared import service_givens
from labkit.workbook.variants import Givens, Picker

_FIRST = np.arange(8)


def _listed(theta: Array) -> dict[int, float]:
    return dict(enumerate(theta.tolist(), start=1))


def _groups(rate: float, law: str, theta: Array) -> QueueSolution:
    return poisson_queue(rate, LAWS[law], _listed(theta)).solve()


def _geometric(rate: float, law: str, more: float) -> QueueSolution:
    return poisson_queue(rate, LAWS[law], GeometricBatch(1 / (1 - more))).solve()


def _mean_left(theta: Array, **given: Any) -> float:
    sizes = np.arange(1, len(theta) + 1)
    ahead = theta @ (sizes * (sizes - 1)) / (2 * theta @ sizes)
    return _groups(theta=theta, **given).mean_in_system + ahead


def _draw_groups(pick: Picker) -> Givens:
    ones, twos = pick.whole(2, 6), pick.whole(0, 3)
    theta = [ones / 10, twos / 10, (10 - ones - twos) / 10]
    return {"rate": pick.decimal(0.15, 0.35, 0.01), "law": pick_law(pick), "theta": theta}


def _rests(
    rate: float,
    p: float,
    tau1: float,
    tau2: float,
    n: int,
    k: int,
    law: str = "exponential",
    slow_law: str = "exponential",
    theta: Array | None = None,
) -> VacationSolution:
    slow, batch = LAWS[slow_law].with_mean(tau1), None if theta is None else _listed(theta)
    return VacationQueue(rate, LAWS[law], p, slow, tau2, n, k, batch).solve()


def _pgf(z: float, exact: QueueSolution) -> float:
    k = np.arange(70)  # z is at most 0.7
    return exact.departure_pmf(k) @ z**k


def _exponential_rests(z: float, **given: Any) -> list[float]:
    exact = _rests(**given)
    return [_pgf(z, exact), exact.pmf(0), exact.mean_sojourn]


def _rest_counts(**given: Any) -> list[float]:
    exact = _rests(**given)
    return [exact.vacation_rate, exact.mean_fast_cycles]


def _draw_rests(pick: Picker) -> Givens:
    n = pick.whole(1, 4)
    p, tau1, tau2 = pick.decimal(0.2, 1, 0.1), pick.decimal(1, 4, 0.5), pick.decimal(0.2, 1, 0.1)
    return {"p": p, "tau1": tau1, "tau2": tau2, "n": n, "k": n + pick.whole(0, 4)}


def _draw_queue(pick: Picker) -> Givens:
    return {"rate": pick.decimal(0.3, 0.9, 0.005), "law": pick_law(pick)}


def _draw_z(pick: Picker) -> Givens:
    return {"z": pick.decimal(0.2, 0.7, 0.1)}


def _plain(rate: float, law: str) -> Any:
    return by_pollaczek_khinchine(poisson_queue(rate, LAWS[law]))


_CIRCLE = 0.7 * np.exp(2j * np.pi * np.arange(128) / 128)


def _coefficients(values: Array, size: int = len(_FIRST)) -> Array:
    """Expand a function from its values on the circle, as the lab's set-up cell does."""
    return np.fft.fft(values).real[:size] / len(values) / 0.7 ** np.arange(size)


_EQUATION: dict[str, Callable[[Any], Any]] = {  # (3), with `resume` for K(z) and `first` for K′(1)
    "group": lambda m: Polynomial([0, *m.theta]),
    "size": lambda m: m.group.deriv()(1),
    "rho": lambda m: m.rate * m.size,
    "s": lambda m: m.rate * (1 - m.group(m.z)),
    "f": lambda m: LAWS[m.law].lst(m.s),
    "empty": lambda m: (1 - m.rho) / m.first,
    "pgf": lambda m: m.empty * (1 - m.resume) * m.f / (m.f - m.z),
}
_NO_FIRST = "d₀ is taken as 1 − ρ. By (3), it must also be divided by K′(1)."
_NO_F = "The factor F(z) on top of (3) is missing."
_LOAD = "The load is taken as λ, which counts groups. It is ρ = λθ′(1)."
_FROM_ZERO = "The sizes of the groups count from 0 here. `theta[0]` is θ₁, for a group of one."
_RAW = "The variance of a service stands in place of b₂, which is the raw moment `.moment(2)`."
_ONLY_K = "This is K(z). Put it into (3)."


def _group_slips(but: Callable[..., Any]) -> dict[str, Callable[..., Any]]:
    return {
        _NO_FIRST: but(empty=lambda m: 1 - m.rho),
        _LOAD: but(rho=lambda m: m.rate),
        "d₀ is taken as 1 − λ. The load is ρ = λθ′(1), and by (3) d₀ = (1 − ρ)/K′(1).": (
            but(empty=lambda m: 1 - m.rate)
        ),
        _NO_F: but(pgf=lambda m: m.empty * (1 - m.resume) / (m.f - m.z)),
        "F(z) counts groups here. To count customers, put θ(z) in place of z in (2).": (
            but(f=lambda m: LAWS[m.law].lst(m.rate * (1 - m.z)))
        ),
        "F(z) is that of single arrivals at the same load. Put θ(z) in place of z in (2).": (
            but(f=lambda m: LAWS[m.law].lst(m.rho * (1 - m.z)))
        ),
        _FROM_ZERO: but(group=lambda m: Polynomial(m.theta)),
    }


_left = formulas(
    **_EQUATION,
    z=lambda m: _CIRCLE,
    resume=lambda m: m.group(m.z),
    first=lambda m: m.size,
    result=lambda m: _coefficients(m.pgf),
)
_LEFT_SLIPS = {
    "These are the time averages, which (3) gives with K(z) = z. Work resumes with a group.": (
        _left(resume=lambda m: m.z, first=lambda m: 1)
    ),
    "The top of (3) has 1 − z here. Work resumes with a whole group, so K(z) = θ(z).": (
        _left(resume=lambda m: m.z)
    ),
    **_group_slips(_left),
    "These are the terms of F(z), the arrivals in one service. Put F(z) into (3).": (
        _left(pgf=lambda m: m.f)
    ),
    "The eight terms are scaled to sum to 1, but the law goes on beyond d₇. Take d₀ from (3).": (
        _left(result=lambda m: (d := _coefficients(m.pgf)) / d.sum())
    ),
}

_MEAN: dict[str, Callable[[Any], Any]] = {  # (4), with `size` for θ′(1) and `pairs` for θ″(1)
    "rho": lambda m: m.rate * m.size,
    "pairs": lambda m: m.true_pairs,
    "b2": lambda m: LAWS[m.law].moment(2),
    "main": lambda m: (m.rate * m.size) ** 2 * m.b2,
    "chained": lambda m: m.rate * m.pairs,
    "queued": lambda m: (m.main + m.chained) / (2 * (1 - m.rho)),
    "ahead": lambda m: m.pairs / (2 * m.size),
    "result": lambda m: m.rho + m.queued + m.ahead,
}
_listed_mean = formulas(
    **_MEAN,
    sizes=lambda m: np.arange(len(m.theta)) + 1,
    size=lambda m: m.theta @ m.sizes,
    true_pairs=lambda m: m.theta @ (m.sizes * (m.sizes - 1)),
)
_geometric_mean = formulas(
    **_MEAN, size=lambda m: 1 / (1 - m.more), true_pairs=lambda m: 2 * m.more / (1 - m.more) ** 2
)


_LISTED_SLIPS = {
    _FROM_ZERO: _listed_mean(sizes=lambda m: np.arange(len(m.theta))),
    "θ″(1) is taken as the variance of a group's size j. It is E[j(j − 1)].": (
        _listed_mean(pairs=lambda m: m.theta @ m.sizes**2 - m.size**2)
    ),
}
_GEOMETRIC_SLIPS = {
    "`more` is taken as the chance to stop. It is q, so the mean size is 1/(1 − q).": (
        lambda more, **g: _geometric_mean()(more=1 - more, **g)
    ),
    "These groups may be empty. Their sizes start from 1, so θ(z) has a factor z.": (
        _geometric_mean(size=lambda m: m.more / (1 - m.more), pairs=lambda m: 2 * m.size**2)
    ),
}


def _mean_slips(but: Callable[..., Any]) -> dict[str, Callable[..., Any]]:
    return {
        "This is the time average: the last term of (4) is missing. With groups K(z) = θ(z).": (
            but(ahead=lambda m: 0)
        ),
        "F″(1) lacks its second term from the chain rule, λθ″(1)b₁.": but(chained=lambda m: 0),
        "This is the mean for single arrivals at the same load. The terms in θ″(1) are missing.": (
            but(pairs=lambda m: 0)
        ),
        "θ″(1) is taken as the mean square of a group's size j. It is E[j(j − 1)].": (
            but(pairs=lambda m: m.true_pairs + m.size)
        ),
        "The terms in θ″(1) are half their size. θ″(1) is E[j(j − 1)] for a group of size j.": (
            but(pairs=lambda m: m.true_pairs / 2)
        ),
        _LOAD: but(rho=lambda m: m.rate),
        "λ is used for ρ throughout. It counts groups, so the load is ρ = λθ′(1).": but(
            rho=lambda m: m.rate,
            main=lambda m: m.rate**2 * m.b2,
            chained=lambda m: m.rate * m.pairs / m.size,
        ),
        "In F″(1), b₂ goes with the square of λθ′(1). Here θ′(1) is missing.": (
            but(main=lambda m: m.rate**2 * m.b2)
        ),
        "In F″(1), b₂ goes with the square of λθ′(1). Here θ′(1) is not squared.": (
            but(main=lambda m: m.rate**2 * m.size * m.b2)
        ),
        _RAW: but(b2=lambda m: LAWS[m.law].variance),
        "The term in b₂ lacks the 1/2 that it has in (4), or b₂ is doubled.": (
            but(b2=lambda m: 2 * LAWS[m.law].moment(2))
        ),
        "The first term of (4), ρ, is missing.": but(result=lambda m: m.queued + m.ahead),
        "The last term of (4) lacks the 2 below.": but(ahead=lambda m: m.pairs / m.size),
        "The last term of (4) is not divided by K′(1) = θ′(1).": but(ahead=lambda m: m.pairs / 2),
    }


_rested = formulas(
    **_EQUATION,
    theta=lambda m: [1],
    r=lambda m: m.rate * np.array([0, m.tau1, m.tau2]),
    sigma=lambda m: m.r[1] / (1 + m.r[1]),
    enough=lambda m: m.sigma**m.n,
    ways=lambda m: np.array([1 - m.p, m.p * m.enough, m.p * (1 - m.enough)]),
    j=lambda m: np.array([1, m.n, m.k]),
    resume=lambda m: m.ways @ (m.z**m.j / (1 + m.r * (1 - m.z))),
    first=lambda m: m.ways @ (m.j + m.r),
    curves=lambda m: [m.j * (m.j - 1), 2 * m.j * m.r, 2 * m.r**2],
    counted=lambda m: np.ones(3),
    second=lambda m: m.counted @ m.curves @ m.ways,
    wait=lambda m: m.rate * LAWS[m.law].moment(2) / (2 * (1 - m.rate)),
    delay=lambda m: m.second / (2 * m.rate * m.first),
    sojourn=lambda m: 1 + m.wait + m.delay,
    result=lambda m: [m.pgf, m.empty, m.sojourn],
)
_REST_SLIPS = {
    "This is L_d. By Little's law, divide it by λ.": (
        _rested(sojourn=lambda m: m.rate * (1 + m.wait + m.delay))
    ),
    "The sojourn lacks the service time, so it is the wait. Keep the term ρ of (4).": (
        _rested(sojourn=lambda m: m.wait + m.delay)
    ),
    "The sojourn is that without rests. Add the last term of (4).": _rested(delay=lambda m: 0),
    "The last term of (4) is a number of customers. Divide it by λ too.": (
        _rested(delay=lambda m: m.second / (2 * m.first))
    ),
    "The last term of (4) lacks the 2 below.": _rested(counted=lambda m: np.full(3, 2)),
    "K″(1) is E[κ(κ − 1)], not E[κ²]: z^j has the second derivative j(j − 1).": (
        _rested(curves=lambda m: [m.j**2, 2 * m.j * m.r, 2 * m.r**2])
    ),
    "K″(1) lacks the cross term 2jr of the product rule for z^j/(1 + r(1 − z)).": (
        _rested(counted=lambda m: np.array([1, 0, 1]))
    ),
    "In K″(1), the product rule for z^j/(1 + r(1 − z)) gives the cross term jr twice.": (
        _rested(counted=lambda m: np.array([1, 0.5, 1]))
    ),
    "In K″(1), the second derivative of 1/(1 + r(1 − z)) at 1 is 2r², not r².": (
        _rested(counted=lambda m: np.array([1, 1, 0.5]))
    ),
    _RAW: _rested(wait=lambda m: m.rate * LAWS[m.law].variance / (2 * (1 - m.rate))),
    "F″(1) is λ²b₂. Here λ is not squared.": (
        _rested(wait=lambda m: LAWS[m.law].moment(2) / (2 * (1 - m.rate)))
    ),
    _NO_FIRST: _rested(empty=lambda m: 1 - m.rho),
    _NO_F: _rested(pgf=lambda m: m.empty * (1 - m.resume) / (m.f - m.z)),
    _ONLY_K: _rested(pgf=lambda m: m.resume),
    "The top of (3) has 1 − z here, where 1 − K(z) belongs.": _rested(resume=lambda m: m.z),
    "G and 1 − G are exchanged. σⁿ is the chance that the slow cycle brings enough customers.": (
        _rested(enough=lambda m: 1 - m.sigma**m.n)
    ),
    "σ and 1 − σ are exchanged. The ratio of the g_j is σ = ρ₁/(1 + ρ₁).": (
        _rested(sigma=lambda m: 1 / (1 + m.r[1]))
    ),
    "Exactly n customers are enough to resume work. The chance of n or more is σⁿ, not σⁿ⁺¹.": (
        _rested(enough=lambda m: m.sigma ** (m.n + 1))
    ),
    "The last term of (5) lacks G: fast cycles follow only if the slow one brings too few.": (
        _rested(ways=lambda m: np.array([1 - m.p, m.p * m.enough, m.p]))
    ),
    "A server who stays resumes with one customer: K(z) has (1 − p)z, and K′(1) has 1 − p.": (
        _rested(j=lambda m: np.array([0, m.n, m.k]))
    ),
    "Work resumes at once with customer k here. The last fast cycle runs on: see ρ₂ in (5).": (
        _rested(r=lambda m: m.rate * np.array([0, m.tau1, 0]))
    ),
    "τ₁ and τ₂ are used without λ. The mean arrivals in a cycle are λτ₁ and λτ₂.": (
        _rested(r=lambda m: np.array([0, m.tau1, m.tau2]))
    ),
}


def _visits(g: Array, theta: Array, k: int) -> Polynomial:
    v = np.append(g, np.zeros(k - len(g)))
    for j in range(k):
        v[j] += sum(v[j - size] * chance for size, chance in enumerate(theta[:j], start=1))
    return Polynomial(v)


_both = formulas(
    **_EQUATION,
    slow=lambda m: LAWS[m.slow_law].with_mean(m.tau1),
    g=lambda m: _coefficients(m.slow.lst(m.rate * (1 - m.group(_CIRCLE))), m.n),
    failed=lambda m: Polynomial(m.g)(m.z),
    v=lambda m: _visits(m.g, m.theta, m.k),
    reached=lambda m: m.failed + (m.group(m.z) - 1) * m.v(m.z),
    last=lambda m: 1 / (1 + m.tau2 * m.s),
    stay=lambda m: m.group(m.z),
    enough=lambda m: m.slow.lst(m.s) - m.failed,
    resume=lambda m: (1 - m.p) * m.stay + m.p * (m.enough + m.reached * m.last),
    waited=lambda m: m.v(1),  # this, `late` and `rest` are mean numbers of groups
    late=lambda m: m.g.sum() * m.rate * m.tau2,
    rest=lambda m: m.rate * m.tau1 + m.waited + m.late,
    first=lambda m: m.size * (1 - m.p + m.p * m.rest),
    result=lambda m: m.pgf,
)
_BOTH_SLIPS = {
    "This is the time average. With groups, departures leave more behind: use (3).": (
        _both(result=lambda m: m.pgf * m.rho * (1 - m.z) / m.s)
    ),
    _ONLY_K: _both(result=lambda m: m.resume),
    **_group_slips(_both),
    "K(z) has (1 − p)z, as in (5). A server who stays now resumes with a whole group.": (
        _both(stay=lambda m: m.z)
    ),
    "A server who stays resumes with a whole group. K(z) and K′(1) count one customer here.": (
        _both(stay=lambda m: m.z, first=lambda m: 1 - m.p + m.p * m.size * m.rest)
    ),
    "K(z) has Gz^k, as in (5), but a group can jump over k. Use the visits v_j of the hints.": (
        _both(reached=lambda m: m.g.sum() * m.z**m.k)
    ),
    "K(z) and K′(1) take the count to stop at exactly k, but a group can jump over it.": _both(
        reached=lambda m: m.g.sum() * m.z**m.k,
        waited=lambda m: m.g @ (m.k - np.arange(m.n)) / m.size,
    ),
    "Work resumes as soon as k is reached here. The last fast cycle runs on, and brings more.": (
        _both(last=lambda m: 1, late=lambda m: 0)
    ),
    "K(z) lacks the arrivals in what remains of the last fast cycle.": _both(last=lambda m: 1),
    "K′(1) lacks the arrivals in what remains of the last fast cycle.": _both(late=lambda m: 0),
    "In K′(1), the last fast cycle needs the factor G: not every rest has one.": (
        _both(late=lambda m: m.rate * m.tau2)
    ),
    "The last fast cycle brings single customers here. Put θ(z) in place of z in its factor.": (
        _both(last=lambda m: 1 / (1 + m.tau2 * m.rate * (1 - m.z)))
    ),
    "The g_j count groups here. Read them off H*(λ(1 − θ(z))), which counts customers.": (
        _both(g=lambda m: m.slow.poisson_counts(m.rate, m.n))
    ),
    "The v_j are only the g_j here. Add the visits that a group brings from a lower level.": (
        _both(v=lambda m: Polynomial(m.g))
    ),
    "Failed slow cycles count twice. Subtract the terms with j < n from H*(λ(1 − θ(z))).": (
        _both(enough=lambda m: m.slow.lst(m.s))
    ),
    "Each visit must also take z^j away: it adds v_j z^j (θ(z) − 1), not v_j z^j θ(z).": (
        _both(reached=lambda m: m.failed + m.group(m.z) * m.v(m.z))
    ),
    "K′(1) counts groups here. Multiply it by θ′(1) to count customers.": (
        _both(first=lambda m: 1 - m.p + m.p * m.rest)
    ),
    "The slow cycle is exponential here. Take it from `LAWS[slow_law].with_mean(tau1)`.": (
        _both(slow=lambda m: LAWS["exponential"].with_mean(m.tau1))
    ),
}

_often = formulas(
    slow=lambda m: LAWS[m.slow_law].with_mean(m.tau1),
    g=lambda m: m.slow.poisson_counts(m.rate, m.n),
    missing=lambda m: m.g @ (m.k - np.arange(len(m.g))),
    fast=lambda m: m.g.sum() + m.missing / (m.rate * m.tau2),
    length=lambda m: m.tau1 + m.tau2 * m.fast,
    first=lambda m: 1 - m.p + m.p * m.rate * m.length,
    empty=lambda m: (1 - m.rate) / m.first,
    rests=lambda m: m.rate * m.p * m.empty,
    result=lambda m: [m.rests, m.fast],
)
_OFTEN_SLIPS = {
    "Only a share p of the departures that empty the system start a rest.": (
        _often(rests=lambda m: m.rate * m.empty)
    ),
    "This is the number of rests per departure. Multiply by λ, the rate of departures.": (
        _often(rests=lambda m: m.p * m.empty)
    ),
    _NO_FIRST: _often(first=lambda m: 1),
    "K′(1) lacks 1 − p, for the times when the server stays at the bench.": (
        _often(first=lambda m: m.p * m.rate * m.length)
    ),
    "K′(1) counts customers, so the mean length of a rest in it needs the factor λ.": (
        _often(first=lambda m: 1 - m.p + m.p * m.length)
    ),
    "K′(1) lacks the arrivals in the slow cycle, λτ₁.": _often(length=lambda m: m.tau2 * m.fast),
    "This is 1 over the mean length of a rest, but the server also works. Count departures.": (
        _often(rests=lambda m: 1 / m.length)
    ),
    "The fast cycle that is under way when customer k comes is left out. It gives the term G.": (
        _often(fast=lambda m: m.missing / (m.rate * m.tau2))
    ),
    "Every rest gets a last fast cycle here. Only the share G of them has one.": (
        _often(fast=lambda m: 1 + m.missing / (m.rate * m.tau2))
    ),
    "The mean is over the rests that have fast cycles. Take it over all: do not divide by G.": (
        _often(result=lambda m: [m.rests, m.fast / m.g.sum()])
    ),
    "The mean is per rest, so it takes no factor p.": _often(
        result=lambda m: [m.rests, m.fast * m.p]
    ),
    "The missing customers are divided by τ₂. A fast cycle brings ρ₂ = λτ₂ of them.": (
        _often(fast=lambda m: m.g.sum() + m.missing / m.tau2)
    ),
    "The sums run up to j = n. Fast cycles follow only if j < n.": (
        _often(g=lambda m: m.slow.poisson_counts(m.rate, m.n + 1))
    ),
    "The slow cycle is exponential here. Take it from `LAWS[slow_law].with_mean(tau1)`.": (
        _often(slow=lambda m: LAWS["exponential"].with_mean(m.tau1))
    ),
}


def _poisson(mean: Any, j: Array = _FIRST) -> Array:
    return np.exp(-mean) * mean**j / factorial(j)


_tosses = formulas(
    j=lambda m: _FIRST[:, None],
    means=lambda m: m.arrival_rate * m.stages / m.rates,
    sigma=lambda m: m.arrival_rate / (m.arrival_rate + m.rates),
    orders=lambda m: comb(m.j + m.stages - 1, m.j),
    ends=lambda m: (1 - m.sigma) ** m.stages,
    rows=lambda m: m.orders * m.sigma**m.j * m.ends,
    result=lambda m: m.rows @ m.probs,
)
_AT_THE_MEAN = (
    "This is the Poisson law for a constant service of the same mean. Average (2) over X."
)
_STAGE_SLIPS = {
    "The coin's sides are exchanged. The next event is an arrival with chance λ/(λ + μ).": (
        _tosses(sigma=lambda m: m.rates / (m.arrival_rate + m.rates))
    ),
    "A rate in `rates` belongs to one stage already. Do not multiply it by the stages.": (
        _tosses(sigma=lambda m: m.arrival_rate / (m.arrival_rate + m.rates * m.stages))
    ),
    "The binomial factor is missing: arrivals and ends of stages can come in many orders.": (
        _tosses(orders=lambda m: 1)
    ),
    "Too many orders are counted. The last event must end a stage, so only l + r − 1 are free.": (
        _tosses(orders=lambda m: comb(m.j + m.stages, m.j))
    ),
    "Each row of stages is taken as one exponential time. Toss the coin stage by stage.": (
        _tosses(rows=lambda m: m.means**m.j / (1 + m.means) ** (m.j + 1))
    ),
    "Each row of stages is taken as a constant time. Toss the coin stage by stage.": (
        _tosses(rows=lambda m: _poisson(m.means, m.j))
    ),
    _AT_THE_MEAN: _tosses(result=lambda m: _poisson(m.probs @ m.means)),
    "The branches are added without their weights, `probs`.": _tosses(
        result=lambda m: m.rows.sum(axis=1)
    ),
}

_interval = formulas(
    x=lambda m: m.arrival_rate * np.array([[m.low], [m.high]]),
    integrals=lambda m: gammainc(_FIRST + 1, m.x),
    width=lambda m: m.arrival_rate * (m.high - m.low),
    spread=lambda m: (m.integrals[1] - m.integrals[0]) / m.width,
    constant=lambda m: _poisson(m.arrival_rate * m.low),
    result=lambda m: m.spread if m.low < m.high else m.constant,
)
_INTERVAL_SLIPS = {
    "The substitution u = λx brings a factor 1/λ. Divide by λ(high − low).": (
        _interval(width=lambda m: m.high - m.low)
    ),
    "The density 1/(high − low) is missing.": _interval(width=lambda m: m.arrival_rate),
    "The integral over u = λx is not averaged. Divide it by its width, λ(high − low).": (
        _interval(width=lambda m: 1)
    ),
    "`gammainc` is taken at `low` and `high`. After u = λx the limits are λ times those.": (
        _interval(x=lambda m: np.array([[m.low], [m.high]]))
    ),
    "The first argument of `gammainc` is l + 1, not l.": _interval(
        integrals=lambda m: gammainc(_FIRST, m.x)
    ),
    "The arguments of `gammainc` are exchanged: l + 1 comes first.": (
        _interval(integrals=lambda m: gammainc(m.x, _FIRST + 1))
    ),
    "The integral starts from 0 here. Subtract `gammainc` at the lower end.": (
        _interval(spread=lambda m: m.integrals[1] / m.width)
    ),
    _AT_THE_MEAN: _interval(spread=lambda m: _poisson(m.x.mean())),
    "A constant service b brings a Poisson number with mean λb. Here b is left out.": (
        _interval(constant=lambda m: _poisson(m.arrival_rate))
    ),
    "A constant service b brings a Poisson number with mean λb. Here λ is left out.": (
        _interval(constant=lambda m: _poisson(m.low))
    ),
}


def _recur(m: Any) -> Array:
    """Run (6) or (7), whose right side is `m.head` and `m.sign` times the sum `m.inner`."""
    x = np.full(m.count, m.start, dtype=float)
    for i in range(m.count - 1):
        x[i + 1] = (m.head(x, i) + m.sign * m.inner(x, i)) / m.nobody
    return x


_STEPS: dict[str, Callable[[Any], Any]] = {
    "f": lambda m: LAWS[m.law].poisson_counts(m.rate, m.count + 1),
    "inner": lambda m: lambda x, i: x[1 : i + 1] @ m.terms[i:0:-1],
    "nobody": lambda m: m.f[0],
    "x": _recur,
}
_balance = formulas(
    **_STEPS,
    count=lambda m: m.size,
    start=lambda m: 1,
    terms=lambda m: m.f,
    head=lambda m: lambda x, i: x[i] - x[0] * m.f[i],
    sign=lambda m: -1,
    result=lambda m: m.x,
)
_cut = formulas(
    **_STEPS,
    count=lambda m: m.last + 1,
    start=lambda m: 1 - m.rate,
    tails=lambda m: LAWS[m.law].poisson_tails(m.rate, m.count + 1),
    terms=lambda m: m.tails,
    head=lambda m: lambda x, i: x[0] * m.terms[i],
    sign=lambda m: 1,
    result=lambda m: np.log10(m.x[-1]),
)


def _sum_slips(but: Callable[..., Any]) -> dict[str, Callable[..., Any]]:
    return {
        "Each new term must be divided by f₀.": but(nobody=lambda m: 1),
        "In the sum, term j goes with the index l − j + 1. Here it goes with l − j.": (
            but(inner=lambda m: lambda x, i: x[1 : i + 1] @ m.terms[:i][::-1])
        ),
        "In the sum, both indices rise here. As j rises, l − j + 1 falls: reverse one array.": (
            but(inner=lambda m: lambda x, i: x[1 : i + 1] @ m.terms[1 : i + 1])
        ),
        "The sum stops at j = l − 1. It includes j = l: use `range(1, l + 1)`.": (
            but(inner=lambda m: lambda x, i: x[1:i] @ m.terms[i:1:-1])
        ),
        "The sum starts at j = 0. State 0 has a term of its own, so start at j = 1.": (
            but(inner=lambda m: lambda x, i: x[: i + 1] @ m.terms[i + 1 : 0 : -1])
        ),
    }


_RATIO_SLIPS = {
    "These are the probabilities. The ratios start from α₀ = 1.": _balance(
        start=lambda m: 1 - m.rate
    ),
    "The term −f_l of (6), which comes from state 0, is missing.": _balance(
        head=lambda m: lambda x, i: x[i]
    ),
    "The term from state 0 is f_l, not f_(l+1): work resumes with one customer.": (
        _balance(head=lambda m: lambda x, i: x[i] - m.f[i + 1])
    ),
    "The sum in (6) is added here. Subtract it.": _balance(sign=lambda m: 1),
    **_sum_slips(_balance),
}
_TAIL_SLIPS = {
    "This is the natural logarithm. Take it to base 10.": _cut(result=lambda m: np.log(m.x[-1])),
    "This is the probability itself. Return its logarithm to base 10.": _cut(
        result=lambda m: m.x[-1]
    ),
    "This is the log of the ratio to d₀. In the first term of (7), d₀ is 1 − ρ, not 1.": (
        _cut(start=lambda m: 1)
    ),
    "This is d at the index `last` − 1. Take one more step.": _cut(count=lambda m: m.last),
    "This is d at the index `last` + 1. Take one step fewer.": _cut(count=lambda m: m.last + 2),
    "The tails are 1 minus a sum, so rounding swamps the far ones. Use `poisson_tails`.": (
        _cut(terms=lambda m: 1 - m.f.cumsum())
    ),
    "The f_j stand where (7) has the tails P(η > j). Use `poisson_tails`.": _cut(
        terms=lambda m: m.f
    ),
    "The tails are P(η ≥ j) here. In (7) they are P(η > j).": _cut(terms=lambda m: m.tails + m.f),
    "This divides by the tail P(η > 0). The divisor is f₀, which is 1 minus that.": (
        _cut(nobody=lambda m: m.tails[0])
    ),
    **_sum_slips(_cut),
}

_fractions = formulas(
    z=lambda m: Polynomial([0, 1]),
    stage=lambda m: m.load / m.stages,
    whole=lambda m: 1 - m.z * (1 + m.stage * (1 - m.z)) ** m.stages,
    bottom=lambda m: m.whole // (1 - m.z),
    roots=lambda m: m.bottom.roots(),
    slopes=lambda m: m.bottom.deriv()(m.roots),
    terms=lambda m: -1 / (m.slopes * m.roots ** (m.k + 1)),
    result=lambda m: (1 - m.load) * m.terms.sum().real,
)
_FRACTION_SLIPS = {
    "The sign is wrong. 1/(z − z_j) starts with −1/z_j, and the factor that cancels is 1 − z.": (
        _fractions(bottom=lambda m: m.whole // (m.z - 1))
    ),
    "The roots have the power k here. In 1/(z − z_j), z^k goes with −1/z_j^(k + 1).": (
        _fractions(terms=lambda m: -1 / (m.slopes * m.roots**m.k))
    ),
    "The factor d₀ = 1 − ρ is missing.": _fractions(result=lambda m: m.terms.sum().real),
    "P′(z_j) lacks the leading coefficient of P. Use `.deriv()`, not only the roots.": (
        _fractions(slopes=lambda m: m.bottom.deriv()(m.roots) / m.bottom.coef[-1])
    ),
    "This is d₀ + … + d_k: the factor 1 − z on top of (3) is lost. Cancel it against the bottom.": (
        _fractions(bottom=lambda m: m.whole)
    ),
    "Only the root nearest to 1 is used. Sum over all the roots.": (
        _fractions(roots=lambda m: np.array([min(m.bottom.roots(), key=abs)]))
    ),
    "The complex roots are left out. Sum over all, and take the real part at the end.": (
        _fractions(roots=lambda m: (x := m.bottom.roots())[np.isreal(x)])
    ),
    "The roots have lost their imaginary parts. Take the real part only of the final sum.": (
        _fractions(roots=lambda m: m.bottom.roots().real)
    ),
    "Each stage has mean 1 here. For a mean service of 1, its rate is l.": _fractions(
        stage=lambda m: m.load
    ),
}

_GROUPS = {"rate": 0.3, "law": "Erlang", "theta": [0.5, 0, 0.5]}
_RESTS = {"p": 0.7, "tau1": 2, "tau2": 0.5, "n": 2, "k": 4}
_PAIRS = {"rate": 0.25, "law": "exponential", "theta": [0.5, 0.5]}
_SHORT_RESTS = {"p": 0.25, "tau1": 4, "tau2": 0.5, "n": 1, "k": 2}
_THRESHOLDS: dict[str, Givens] = {
    "equal thresholds": {"p": 0.5, "tau1": 3, "tau2": 0.4, "n": 3, "k": 3},
    "thresholds of 1": {"p": 0.6, "tau1": 1.5, "tau2": 0.8, "n": 1, "k": 1},
    "a server who always rests": {"p": 1, "tau1": 1, "tau2": 1, "n": 4, "k": 8},
}
_COUNTS = Output("the law of η", "f_{0}")


def _with_rests(small: Givens, other: Givens) -> dict[str, Givens]:
    edges = {words: other | rests for words, rests in _THRESHOLDS.items()}
    return {"exponential times": small | _SHORT_RESTS} | edges


def _while_away(rate: float, pairs: float, round_: float, chore: float, k: int) -> list[float]:
    """Return the mean length of a rest with n = k, and the mean number waiting during it."""
    g, v, size = [0, math.exp(-rate * round_)], [0.0, 0.0], 1 + pairs  # g from −1, v from −2
    for j in range(k):
        v.append(g[-1] + (1 - pairs) * v[-1] + pairs * v[-2])
        g.append(rate * round_ * ((1 - pairs) * g[-1] + 2 * pairs * g[-2]) / (j + 1))
    levels, failed, visits = np.arange(k), sum(g[:-1]), sum(v)
    reached = levels @ g[1:-1] + size * visits
    length = round_ + visits / rate + failed * chore
    area = rate * size * (round_**2 / 2 + failed * chore**2) + levels @ v[2:] / rate
    return [length, float(area + reached * chore) / length]


_pharmacy = formulas(
    rate=lambda m: m.orders / 60,
    pairs=lambda m: m.double_share,
    flow=lambda m: m.rate * (1 + m.pairs),
    chore=lambda m: m.chore_seconds / 60,
    rho=lambda m: m.flow * m.bag_minutes,
    plain=lambda m: m.rho + (m.rho**2 / 2 + m.rate * m.pairs * m.bag_minutes) / (1 - m.rho),
    away=lambda m: np.transpose(
        [_while_away(m.rate, m.pairs, m.round_minutes, m.chore, k) for k in range(1, 11)]
    ),
    times=lambda m: (m.plain + m.away[1]) / m.flow,
    at=lambda m: max(np.flatnonzero(m.times <= m.promise), default=0),
    gowns=lambda m: 60 * m.shift_hours * (1 - m.rho) / m.away[0],
    result=lambda m: [m.at + 1, m.times[m.at], m.gowns[m.at]],
)


def _draw_pharmacy(pick: Picker) -> Givens:
    while True:
        given: Givens = {
            "orders": pick.decimal(4, 7, 0.5),
            "double_share": pick.decimal(0.2, 0.6, 0.05),
            "bag_minutes": pick.decimal(3, 5, 0.5),
            "round_minutes": pick.whole(8, 15),
            "chore_seconds": 30 * pick.whole(3, 8),
            "shift_hours": pick.whole(6, 10),
            "promise": pick.whole(20, 40),
        }
        load, times = _pharmacy(result=lambda m: (m.rho, m.times / m.promise))(**given)
        if load < 0.8 and times[:2].max() < 1 < times[7] and abs(times - 1).min() > 0.025:
            return given


def _pharmacy_givens(*values: float) -> Givens:
    names = "orders double_share bag_minutes round_minutes chore_seconds shift_hours promise"
    return dict(zip(names.split(), values, strict=True))


TASKS = [
    Task(
        "05/1",
        lambda **given: _groups(**given).departure_pmf(_FIRST),
        returns="the eight probabilities d₀ … d₇",
        outputs=Output("the law at departures", "d_{0}"),
        worked=_GROUPS,
        draw=_draw_groups,
        corners=[{"rate": 0.8, "law": "deterministic", "theta": [1]}],
        examples={2: {"groups of one or two": _PAIRS, "no groups of two": _GROUPS}},
        slips=_LEFT_SLIPS,
    ),
    Task(
        "05/2a",
        _mean_left,
        returns="one number, the mean that a departure leaves behind",
        outputs="L_d",
        worked=_GROUPS,
        draw=_draw_groups,
        examples={2: {"groups of one or two": _PAIRS, "no groups of two": _GROUPS}},
        slips=_mean_slips(_listed_mean) | _LISTED_SLIPS,
    ),
    Task(
        "05/2b",
        lambda **given: _geometric(**given).mean_in_system + given["more"] / (1 - given["more"]),
        returns="one number, the mean that a departure leaves behind",
        outputs="L_d",
        worked={"rate": 0.25, "law": "deterministic", "more": 0.6},
        draw=lambda pick: {
            "rate": pick.decimal(0.15, 0.35, 0.01),
            "law": pick_law(pick),
            "more": pick.decimal(0.2, 0.6, 0.05),
        },
        corners=[{"rate": 0.5, "law": "exponential", "more": 0}],
        examples={2: {"a constant service": {"rate": 0.5, "law": "deterministic", "more": 0.25}}},
        slips=_mean_slips(_geometric_mean) | _GEOMETRIC_SLIPS,
        core=False,
    ),
    Task(
        "05/3",
        _exponential_rests,
        returns="three numbers: Π(z), d₀ and the mean sojourn T",
        outputs=("Π(z)", "d₀", "T"),
        worked={"rate": 0.6, "law": "Erlang"} | _RESTS | {"z": 0.5},
        draw=lambda pick: _draw_queue(pick) | _draw_rests(pick) | _draw_z(pick),
        corners=[{"rate": 0.5, "law": "uniform"} | _RESTS | {"p": 0, "z": 0.3}],
        examples={
            2: _with_rests(
                {"rate": 0.5, "law": "exponential", "z": 0.5},
                {"rate": 0.85, "law": "hyperexponential", "z": 0.7},
            )
        },
        slips=_REST_SLIPS,
    ),
    Task(
        "05/4",
        lambda z, **given: _pgf(z, _rests(**given)),
        returns="one number, Π(z)",
        outputs="Π(z)",
        worked=_GROUPS | _RESTS | {"slow_law": "deterministic", "z": 0.5},
        draw=lambda pick: (
            _draw_groups(pick) | _draw_rests(pick) | {"slow_law": pick_law(pick)} | _draw_z(pick)
        ),
        examples={
            2: _with_rests(
                _PAIRS | {"slow_law": "exponential", "z": 0.5},
                _GROUPS | {"slow_law": "uniform", "z": 0.7},
            )
        },
        slips=_BOTH_SLIPS,
        core=False,
    ),
    Task(
        "05/5",
        _rest_counts,
        returns="two numbers: rests per unit time, and fast cycles per rest",
        outputs=("the rate of rests", "the mean number of fast cycles"),
        worked={"rate": 0.6} | _RESTS | {"slow_law": "deterministic"},
        draw=lambda pick: (
            {"rate": pick.decimal(0.3, 0.9, 0.05)}
            | _draw_rests(pick)
            | {"slow_law": pick_law(pick)}
        ),
        examples={
            2: _with_rests(
                {"rate": 0.5, "slow_law": "exponential"},
                {"rate": 0.85, "slow_law": "hyperexponential"},
            )
        },
        slips=_OFTEN_SLIPS,
        core=False,
    ),
    Task(
        "05/6a",
        lambda arrival_rate, probs, stages, rates: HyperErlang(probs, stages, rates).poisson_counts(
            arrival_rate, len(_FIRST)
        ),
        returns="the eight probabilities f₀ … f₇",
        outputs=_COUNTS,
        worked=service_givens.MIXTURE,
        draw=service_givens.draw_mixture,
        corners=service_givens.SPECIAL_MIXTURES,
        examples={
            2: {"two stages": {"arrival_rate": 2, "probs": [1], "stages": [2], "rates": [6]}}
        },
        slips=_STAGE_SLIPS,
        core=False,
    ),
    Task(
        "05/6b",
        lambda arrival_rate, low, high: service_givens.interval_law(low, high).poisson_counts(
            arrival_rate, len(_FIRST)
        ),
        returns="the eight probabilities f₀ … f₇",
        outputs=_COUNTS,
        worked=service_givens.INTERVAL,
        draw=service_givens.draw_interval,
        corners=[service_givens.CONSTANT],
        examples={
            2: {
                "a service from 0 to 3": {"arrival_rate": 0.5, "low": 0, "high": 3},
                "a constant service of 2": {"arrival_rate": 0.25, "low": 2, "high": 2},
            }
        },
        slips=_INTERVAL_SLIPS,
        core=False,
    ),
    Task(
        "05/6c",
        lambda size, **given: _plain(**given).ratios_to_empty(size),
        returns="the ratios α₀ … α_{size−1}",
        outputs=Output("the list of ratios", "α_{0}"),
        worked={"rate": 0.8, "law": "deterministic", "size": 8},
        draw=lambda pick: _draw_queue(pick) | {"size": pick.whole(5, 9)},
        examples={2: {"M|M|1": {"rate": 0.5, "law": "exponential", "size": 4}}},
        slips=_RATIO_SLIPS,
        core=False,
    ),
    Task(
        "05/6d",
        lambda last, **given: math.log10(_plain(**given).pmf(last)),
        returns="one number, log₁₀ of d at the index `last`",
        outputs="log₁₀ d",
        worked={"rate": 0.8, "law": "deterministic", "last": 200},
        draw=lambda pick: _draw_queue(pick) | {"last": 10 * pick.whole(12, 20)},
        examples={
            2: {
                "M|M|1": {"rate": 0.25, "law": "exponential", "last": 3},
                "a very small probability": {"rate": 0.3, "law": "deterministic", "last": 200},
            }
        },
        slips=_TAIL_SLIPS,
        core=False,
    ),
    Task(
        "05/7",
        lambda load, stages, k: poisson_queue(load, Erlang(stages, mean=1)).solve().pmf(k),
        returns="one number, d_k",
        outputs="d_k",
        worked={"load": 0.7, "stages": 4, "k": 5},
        draw=lambda pick: {
            "load": pick.decimal(0.4, 0.9, 0.01),
            "stages": pick.whole(2, 6),
            "k": pick.whole(1, 8),
        },
        corners=[{"load": 0.6, "stages": 1, "k": 3}],
        examples={
            2: {
                "two stages": {"load": 0.5, "stages": 2, "k": 1},
                "six stages": {"load": 0.9, "stages": 6, "k": 2},
            }
        },
        slips=_FRACTION_SLIPS,
        core=False,
    ),
    Task(
        "05/case",
        _pharmacy(),
        returns="three numbers: the threshold, the mean minutes of a bag, and the gowns per shift",
        outputs=("the threshold", "the mean time of a bag", "the number of gowns"),
        story=(
            "A hospital pharmacist mixes infusion bags in a clean room, one at a time, in exactly "
            "{bag_minutes:g} minutes each. The wards send {orders:g} orders an hour, at random; "
            "{double_share:.0%} of them are for two bags, and the others for one. Whenever no bag "
            "is left to mix, she goes out on a round of exactly {round_minutes} minutes. If a set "
            "number of bags or more are waiting after it, she goes back in. If not, she does "
            "chores until that number is reached, finishes the chore in hand, and goes in. A "
            "chore lasts an exponentially distributed time, of {chore_seconds} seconds on "
            "average. Each entry uses up a sterile gown, so she wants the number "
            "high. But the wards are promised that a bag is ready, on average, within {promise} "
            "minutes of its order. **How high can she set the number, and how many gowns will "
            "that take per {shift_hours}-hour shift, in the long run?**"
        ),
        worked=_pharmacy_givens(6, 0.4, 4, 12, 180, 8, 27),
        draw=_draw_pharmacy,
        examples={
            2: {
                f"a promise of {promise} minutes": _pharmacy_givens(6, 0.5, 4, 10, 120, 8, promise)
                for promise in (18, 27)
            }
        },
        slips={
            "The bags come one by one here, at the same load. Those of one order come together.": (
                _pharmacy(rate=lambda m: m.orders * (1 + m.double_share) / 60, pairs=lambda m: 0)
            ),
            "Every order is for one bag here. Pass the sizes of the orders as `batch`.": (
                _pharmacy(pairs=lambda m: 0)
            ),
            "The rate of bags is used as that of groups. `arrival_rate` counts the orders.": (
                _pharmacy(rate=lambda m: m.orders * (1 + m.double_share) / 60)
            ),
            "This is the wait until mixing starts. A bag is ready after its sojourn.": (
                _pharmacy(times=lambda m: (m.plain + m.away[1]) / m.flow - m.bag_minutes)
            ),
            "The chores are read as minutes, but they are given in seconds.": (
                _pharmacy(chore=lambda m: m.chore_seconds)
            ),
            "The rests are counted per minute and the shift in hours. Use one unit of time.": (
                _pharmacy(gowns=lambda m: m.shift_hours * (1 - m.rho) / m.away[0])
            ),
        },
        allows_solvers=True,
        edition=2,
    ),
]
