"""Lab 03: the law of the wait, from Lindley's equation."""

import math
from collections.abc import Callable
from functools import partial
from itertools import count
from typing import Any

import numpy as np
from scipy.optimize import brentq
from scipy.special import lambertw

from labkit.arguments import Array
from labkit.distributions import Deterministic, Erlang, Exponential, HyperExponential
from labkit.queues.queue import Queue
from labkit.workbook.laws import LAWS, pick_law, poisson_queue
from labkit.workbook.task import Output, Task
from labkit.workbook.variants import Givens, Picker


def _roots(arrival_rate: float, probs: Array, rates: Array) -> Array:
    """The wait is phase-type, and the roots are minus the eigenvalues of its subgenerator."""
    subgenerator = np.outer(rates, arrival_rate * probs / rates) - np.diag(rates)
    return np.sort(-np.linalg.eigvals(subgenerator).real)


def _draw_mixture(pick: Picker) -> Givens:
    probs = pick.one_of([[0.3, 0.7], [0.2, 0.8], [0.1, 0.4, 0.5], [0.2, 0.3, 0.5]])
    rates = [pick.decimal(0.5, 0.9, 0.1), pick.decimal(1.5, 2.5, 0.25), pick.decimal(3, 6, 0.5)]
    rate = pick.decimal(0.3, 0.9, 0.02)
    return {"arrival_rate": rate, "probs": probs, "rates": rates[: len(probs)]}


def _draw_times(pick: Picker) -> Givens:
    return {"times": [0, pick.decimal(0.2, 1.5, 0.1), pick.decimal(2, 6, 0.5)]}


def _draw_load(pick: Picker) -> Givens:
    return {"load": pick.decimal(0.4, 0.9, 0.01)}


Answer = Callable[..., Any]


def _solved(build: Callable[..., Queue]) -> Answer:
    return lambda times, **given: build(**given).solve().wait_cdf(times)


def _polynomial_roots(load: float, stages: int, gap_stages: int = 1) -> Array:
    """Return all the roots of (6) for E_l|E_k|1 but 0, by rising real part.

    The equation says that a polynomial with these zeros equals its constant term.
    """
    poles = np.repeat([-gap_stages * load, stages], [gap_stages, stages])
    return np.sort(np.roots(np.poly(poles)[:-1]))


def _staged(load: float, stages: int, gap_stages: int = 1) -> tuple[Array, Array]:
    return _polynomial_roots(load, stages, gap_stages)[-stages:], np.full(stages, stages)


def _booked(load: float, stages: int, turn: float = 2 * np.pi) -> tuple[Array, Array]:
    turns = np.exp(1j * turn * np.arange(stages) / stages)
    z = -load * lambertw(-turns * np.exp(-1 / load) / load)  # z = turns · e^(−(1 − z)/ρ)
    return stages * (1 - z), np.full(stages, stages)


def _mixed(arrival_rate: float, probs: Array, rates: Array) -> tuple[Array, Array]:
    return _roots(arrival_rate, probs, rates), rates


def _by_roots(
    find: Callable[..., tuple[Array, Array]],
    roots: Callable[[Array], Array] = np.asarray,
    rates: Callable[[Array], Array] = np.asarray,
    top: Callable[[Array], Any] = lambda ratios: np.prod(1 - ratios),
    bottom: Callable[[Array], Any] = lambda ratios: np.prod(1 - ratios),
    term: Callable[[Any, Any, Array], Array] = lambda c, root, y: c * np.exp(-root * y),
) -> Answer:
    """Return W(y) by (5) and (7) from the roots and stage rates that `find` gives.

    Each other argument is one step, for a slip to replace.
    """

    def answer(times: Array, **given: Any) -> Array:
        found, stage_rates = find(**given)
        found, tail = roots(found), 0 * times
        for j, root in enumerate(found):
            c = top(root / rates(stage_rates)) / bottom(root / np.delete(found, j))
            tail = tail + term(c, root, times)
        return 1 - tail.real

    return answer


def _guess_slips(find: Callable[..., tuple[Array, Array]]) -> dict[str, Answer]:
    """Return the slips in (5) and (7)."""
    law = partial(_by_roots, find)
    return {
        "W(y) is 0 throughout, as it is when γ = 0 is among the roots. Check (6), and keep only "
        "the k roots whose real part is clearly positive.": lambda times, **_: 0 * times,
        "The denominator of (7) is missing: divide by the product over the other roots.": law(
            bottom=lambda _: 1
        ),
        "The numerator of (7), the product over the stage rates, is missing.": law(top=lambda _: 1),
        "The terms of (5) lack their coefficients. Take the c_j from (7).": law(
            term=lambda c, root, y: np.exp(-root * y)
        ),
        "The denominator of (7) has γ_l/γ_j. The root of the term goes on top: γ_j/γ_l.": law(
            bottom=lambda ratios: np.prod(1 - 1 / ratios)
        ),
        "The numerator of (7) has μ_i/γ_j. The root goes on top: γ_j/μ_i.": law(
            top=lambda ratios: np.prod(1 - 1 / ratios)
        ),
        "The numerator of (7) has the factors 1 − γ_j/μ_i, with a minus.": law(
            top=lambda ratios: np.prod(1 + ratios)
        ),
        "The fraction (7) is upside down: the stage rates belong on top.": law(
            term=lambda c, root, y: np.exp(-root * y) / c
        ),
        "The exponent in (5) lacks its minus sign. The terms must die away.": law(
            term=lambda c, root, y: c * np.exp(root * y)
        ),
        "A root γ_j is a rate. The exponent in (5) is −γ_j·y, not −y/γ_j.": law(
            term=lambda c, root, y: c * np.exp(-y / root)
        ),
        "Only the least root is used. All k roots enter (5) and (7).": law(
            roots=lambda x: x[[x.real.argmin()]]
        ),
        "Only the term of the least root is in your sum. Add up all k terms of (5).": (
            lambda times, **g: law(
                term=lambda c, root, y: c * np.exp(-root * y) * (root == min(find(**g)[0]))
            )(times, **g)
        ),
    }


def _stage_slips(find: Callable[..., tuple[Array, Array]]) -> dict[str, Answer]:
    """Return the slips with a service of k equal stages, whose roots are complex."""
    law = partial(_by_roots, find)
    return _guess_slips(find) | {
        "The numerator of (7) has a factor for each stage. Pass the rate k times, not once.": law(
            rates=lambda x: x[:1]
        ),
        "The stage rates in (7) are 1. For a mean service of 1, each stage has the rate k.": law(
            rates=lambda x: x / x
        ),
        "(7) takes the rate k of each stage, not its mean 1/k.": law(rates=lambda x: 1 / x),
        "The complex roots are dropped. Keep them: their terms add up to a real number.": law(
            roots=lambda x: x[abs(x.imag) < 1e-9]
        ),
        "The c_j have lost their imaginary parts. Take `.real` only of the finished sum.": law(
            term=lambda c, root, y: c.real * np.exp(-root * y)
        ),
        "You take the modulus of each term. Add the terms, then take `.real`.": law(
            term=lambda c, root, y: abs(c * np.exp(-root * y))
        ),
    }


def _erlang_sum(
    term: Callable[[float, float, int], float] = lambda load, y, j: _term(load * (y - j), j),
    terms: Callable[[float], range] = lambda y: range(int(y) + 1),
    start: Callable[[float], float] = lambda load: 1 - load,
) -> Answer:
    """Return W(y) of M|D|1 as a sum. At long waits rounding decides, so it predicts nothing."""
    return lambda load, times: [
        start(load) * sum(term(load, y, j) for j in terms(y)) if y <= 10 else math.nan
        for y in times
    ]


def _term(x: float, j: int, exponent: float | None = None) -> float:
    return (-x) ** j / math.factorial(j) * math.exp(x if exponent is None else exponent)


def _general_gaps(load: float, law: str) -> Queue:
    return Queue(LAWS[law].with_mean(1 / load), Exponential(mean=1))


def _from_delta(wait: Callable[[float, float, Array], Array]) -> Answer:
    """Return an answer that makes something else of the right δ, and of ρ and y."""
    return lambda load, law, times: wait(
        _general_gaps(load, law).solve().wait_probability, load, times
    )


def _with_delta(find: Callable[[Answer, float], float]) -> Answer:
    """Return an answer that gets δ in this way from A* and ρ."""

    def answer(load: float, law: str, times: Array) -> Array:
        delta = find(LAWS[law].with_mean(1 / load).lst, load)
        return 1 - delta * np.exp(-(1 - delta) * times)

    return answer


def _m_m_1(load: float, times: Array, **_: Any) -> Array:
    return 1 - load * np.exp(-(1 - load) * times)


def _wait_task(
    number: str,
    answer: Answer,
    worked: Givens,
    draw: Callable[[Picker], Givens],
    corner: Givens,
    examples: dict[int, dict[str, Givens]],
    slips: dict[str, Answer],
) -> Task:
    """Return the task of finding W(y) for a family of queues."""
    tail = "This is P(wait > y). The distribution function is 1 minus that."
    return Task(
        f"03/{number}",
        answer,
        returns="an array with W(y) for each y in times",
        outputs=Output("W(y)", lambda g, i: f"W({g['times'][i]:g})"),
        worked=worked | {"times": [0, 1, 4]},
        draw=lambda pick: draw(pick) | _draw_times(pick),
        corners=[corner | {"times": corner.get("times", [0, 2])}],
        examples=examples,
        slips={tail: lambda **given: 1 - answer(**given)} | slips,
        tolerance=1e-5,
        core=number in ("1b", "5"),
    )


def _lane(
    checks: int, check_minutes: float, slot: int, find: Callable[..., Any] = _booked
) -> tuple[Array, Array]:
    """Return the c_j of (7), and the γ_j per minute, for a test lane with this slot."""
    test = checks * check_minutes
    roots, _ = find(test / slot, checks)
    bottom = np.prod(1 - roots[:, None] / roots + np.eye(checks), axis=1)
    return (1 - roots / checks) ** checks / bottom, roots / test


def _shortest_slot(
    terms: Callable[..., tuple[Array, Array]] = _lane,
    allowed: Callable[[float], float] = lambda one_in: 1 / one_in,
) -> Answer:
    """Return an answer to the case that takes the c_j and γ_j of each slot from `terms`."""

    def answer(checks: int, check_seconds: float, promise_minutes: float, one_in: float) -> Any:
        for slot in count(int(checks * check_seconds // 60) + 1):
            c, roots = terms(checks, check_seconds / 60, slot)
            late = (c @ np.exp(-roots * promise_minutes)).real
            if late <= allowed(one_in):
                return [slot, late, (c / roots).sum().real]

    return answer


def _draw_lane(pick: Picker) -> Givens:
    while True:
        checks, seconds = pick.whole(3, 6), 10 * pick.whole(15, 30)
        given = {
            "checks": checks,
            "check_seconds": seconds,
            "promise_minutes": pick.whole(8, 20),
            "one_in": pick.one_of([10, 15, 20, 25, 30, 40, 50]),
        }
        slot, late, _ = _shortest_slot()(**given)
        c, roots = _lane(checks, seconds / 60, slot - 1)
        squeezed = (c @ np.exp(-roots * given["promise_minutes"])).real
        if 1.04 * late < 1 / given["one_in"] < 0.96 * squeezed:
            return given


def _lane_givens(*values: int) -> Givens:
    return dict(zip(("checks", "check_seconds", "promise_minutes", "one_in"), values, strict=True))


_MIXTURE = {"arrival_rate": 0.7, "probs": [0.3, 0.7], "rates": [0.5, 1.75]}
_ONE_BRANCH = {"arrival_rate": 0.6, "probs": [1], "rates": [2]}
_MIXTURES: dict[str, Givens] = {
    "two branches with whole roots": {"arrival_rate": 4, "probs": [0.25, 0.75], "rates": [3, 7]},
    "a root near 0": {"arrival_rate": 0.9, "probs": [0.3, 0.7], "rates": [0.5, 1.5]},
    "a root near a pole": {"arrival_rate": 0.3, "probs": [0.1, 0.4, 0.5], "rates": [0.9, 2.5, 6]},
}
_FEW = {"times": [0, 0.5]}
_MANY = {"times": [0, 0.2, 1, 3.5, 6, 8]}
_LONG_WAITS = {"load": 0.95, "times": [1, 20, 40]}
_STAGES: dict[str, Givens] = {
    "two stages": {"load": 0.5, "stages": 2} | _FEW,
    "six stages at a heavy load": {"load": 0.9, "stages": 6} | _MANY,
    "six stages at a light load": {"load": 0.4, "stages": 6} | _MANY,
}

TASKS = [
    Task(
        "03/1a",
        _roots,
        returns="the k positive roots, in rising order",
        outputs=Output("the list of roots", "γ_{n}"),
        worked=_MIXTURE,
        draw=_draw_mixture,
        corners=[_ONE_BRANCH],
        examples={2: _MIXTURES},
        slips={
            "Leave out the root γ = 0.": lambda **given: np.append(0, _roots(**given)),
            "The order is reversed: the least root comes first.": lambda **g: _roots(**g)[::-1],
            "The least root is missing. It lies between 0 and μ₁.": lambda **g: _roots(**g)[1:],
            "The last root is missing. It lies just below μ_k.": lambda **g: _roots(**g)[:-1],
            "This is the least root alone. Another lies between each two neighbouring rates.": (
                lambda **g: _roots(**g)[:1]
            ),
            "These are the poles μ_i, where the sign changes too. Search strictly between them.": (
                lambda rates, **_: rates
            ),
            "μ_i − λ treats each branch as an M|M|1 of its own. Put the whole mixture into (6).": (
                lambda arrival_rate, probs, rates: rates - arrival_rate
            ),
            "μ_i − λq_i gives each branch a queue of its own. Put the whole mixture into (6).": (
                lambda arrival_rate, probs, rates: rates - arrival_rate * probs
            ),
            "Your sum has q_i·μ_i on top. Once γ is cancelled, only q_i is left there.": (
                lambda probs, rates, **g: _roots(probs=probs * rates, rates=rates, **g)
            ),
            "The branches have equal weights in your sum. Weigh each by its q_i.": (
                lambda probs, **g: _roots(probs=probs**0 / len(probs), **g)
            ),
        },
    ),
    _wait_task(
        "1b",
        _solved(
            lambda arrival_rate, probs, rates: poisson_queue(
                arrival_rate, HyperExponential(probs, rates)
            )
        ),
        _MIXTURE,
        _draw_mixture,
        _ONE_BRANCH,
        {2: {words: g | (_MANY if "near" in words else _FEW) for words, g in _MIXTURES.items()}},
        _guess_slips(_mixed)
        | {
            "The coefficients of (5) are not the q_i. Take them from (7).": (
                lambda times, **g: 1 - g["probs"] @ np.exp(-np.outer(_roots(**g), times))
            ),
            "The numerator of (7) is a product over all the rates, not the factor of μ_j alone.": (
                _by_roots(_mixed, top=lambda ratios: 1 - ratios[ratios < 1].max())
            ),
            "Only the term of the last root is in your sum. Add up all k terms of (5).": (
                _by_roots(_mixed, top=lambda ratios: np.prod(1 - ratios) * (sum(ratios < 1) == 1))
            ),
            "The numerator of (7) takes the rates μ_i, not the probabilities.": _by_roots(
                lambda **g: (_roots(**g), g["probs"])
            ),
            "This is M|M|1 with the same mean service. Use all k roots in (5) and (7).": (
                lambda arrival_rate, probs, rates, times: _m_m_1(
                    arrival_rate * sum(probs / rates), times / sum(probs / rates)
                )
            ),
        },
    ),
    _wait_task(
        "2",
        _solved(lambda load, stages: poisson_queue(load, Erlang(stages, mean=1))),
        {"load": 0.8, "stages": 3},
        lambda pick: _draw_load(pick) | {"stages": pick.whole(2, 6)},
        {"load": 0.5, "stages": 1},
        {2: _STAGES},
        _stage_slips(_staged)
        | {"This is M|M|1. A service of k stages has k factors in B*(−γ).": _m_m_1},
    ),
    _wait_task(
        "3",
        _solved(lambda load: poisson_queue(load, Deterministic(1))),
        {"load": 0.8},
        _draw_load,
        _LONG_WAITS,
        {
            1: {"long waits": _LONG_WAITS},
            2: {
                "the first three intervals": {"load": 0.5, "times": [0.5, 2.5]},
                "whole and fractional waits": {"load": 0.9} | _MANY,
                "sums that need more digits than a float has": {
                    "load": 0.95,
                    "times": [30, 35, 40],
                },
            },
        },
        {
            "This is M|M|1. A constant service needs the equation for W′(y).": _m_m_1,
            "The sum lacks its factor W(0) = 1 − ρ.": _erlang_sum(start=lambda load: 1),
            "The factor before the sum is W(0) = 1 − ρ, not ρ.": _erlang_sum(start=lambda x: x),
            "This holds on [0, 1] only. Each further interval adds a term.": _erlang_sum(
                terms=lambda y: range(1)
            ),
            "This is the piece on [0, 1], capped at 1. Each further interval adds a term.": (
                lambda load, times: np.minimum((1 - load) * np.exp(load * times), 1)
            ),
            "The sum stops one short. Its last term has j = ⌊y⌋.": _erlang_sum(
                terms=lambda y: range(max(int(y), 1))
            ),
            "The sum stops one short, and is empty below y = 1. It runs from 0 to ⌊y⌋.": (
                _erlang_sum(terms=lambda y: range(int(y)))
            ),
            "The sum has a term too many. Its last term has j = ⌊y⌋.": _erlang_sum(
                terms=lambda y: range(int(y) + 2)
            ),
            "y is rounded up. A term enters only once y has reached its j.": _erlang_sum(
                terms=lambda y: range(math.ceil(y) + 1)
            ),
            "y is rounded to the nearest whole number. Round it down.": _erlang_sum(
                terms=lambda y: range(round(y) + 1)
            ),
            "The term j = 0, which is e^(ρy), is missing.": _erlang_sum(
                terms=lambda y: range(1, int(y) + 1)
            ),
            "The term j = 0 is not 1. Only its power is 1: it keeps the factor e^(ρy).": (
                _erlang_sum(lambda load, y, j: _term(load * (y - j), j) if j else 1)
            ),
            "The terms must alternate in sign, since W(y − 1) enters with a minus.": _erlang_sum(
                lambda load, y, j: abs(_term(load * (y - j), j))
            ),
            "Term j lacks the divisor j! that comes from integrating j times.": _erlang_sum(
                lambda load, y, j: _term(load * (y - j), j) * math.factorial(j)
            ),
            "Every term has e^(ρy). Term j starts at y = j, so its exponent is ρ(y − j).": (
                _erlang_sum(lambda load, y, j: _term(load * (y - j), j, load * y))
            ),
            "The sign in the exponent is wrong. On [0, 1], W′ = ρW makes W grow.": _erlang_sum(
                lambda load, y, j: _term(load * (y - j), j, load * (j - y))
            ),
            "The power lacks ρ. Each integration brings a factor −ρ.": _erlang_sum(
                lambda load, y, j: _term(y - j, j, load * (y - j))
            ),
            "The power has y in place of y − j. Term j must vanish at y = j.": _erlang_sum(
                lambda load, y, j: _term(load * y, j, load * (y - j))
            ),
        },
    ),
    _wait_task(
        "4",
        _by_roots(_staged),
        {"load": 0.8, "gap_stages": 2, "stages": 3},
        lambda pick: (
            _draw_load(pick) | {"gap_stages": pick.whole(2, 4), "stages": pick.whole(2, 5)}
        ),
        {"load": 0.6, "gap_stages": 5, "stages": 1},
        {
            2: {
                "E₃|E₂|1": {"load": 0.5, "gap_stages": 3, "stages": 2} | _FEW,
                "a heavy load": {"load": 0.9, "gap_stages": 2, "stages": 2} | _MANY,
                "many stages": {"load": 0.4, "gap_stages": 4, "stages": 5} | _MANY,
            }
        },
        _stage_slips(_staged)
        | {
            "The stages of the gap and of the service have changed places.": _by_roots(
                lambda load, gap_stages, stages: _staged(load, gap_stages, stages)
            ),
            "A whole gap has the mean 1/ρ, so each of its l stages has the rate lρ.": _by_roots(
                lambda load, gap_stages, stages: _staged(load / gap_stages, stages, gap_stages)
            ),
            "These gaps are exponential. A gap of l stages has l factors in A*(γ).": _by_roots(
                lambda load, gap_stages, stages: _staged(load, stages)
            ),
            "Roots with a negative real part are kept, and their terms grow. Drop them.": (
                _by_roots(lambda **g: (_polynomial_roots(**g), _staged(**g)[1]))
            ),
            "You keep the k roots of largest modulus. Choose them by their real parts.": _by_roots(
                lambda **g: (
                    np.array(sorted(_polynomial_roots(**g), key=abs)[-g["stages"] :]),
                    _staged(**g)[1],
                )
            ),
            "The numerator of (7) takes the k stages of the service, not those of the gap.": (
                _by_roots(
                    lambda **g: (_staged(**g)[0], np.full(n := g["gap_stages"], n * g["load"]))
                )
            ),
        },
    ),
    _wait_task(
        "5",
        _solved(lambda load, stages: Queue(Deterministic(1 / load), Erlang(stages, mean=1))),
        {"load": 0.8, "stages": 3},
        lambda pick: _draw_load(pick) | {"stages": pick.whole(2, 6)},
        {"load": 0.9, "stages": 1},
        {2: _STAGES},
        _stage_slips(_booked)
        | {
            "These are Poisson arrivals. A constant gap has A*(γ) = e^(−γ/ρ).": _by_roots(_staged),
            "The z_j stand in place of the roots. Go back with γ_j = k(1 − z_j).": _by_roots(
                _booked, roots=lambda x: 1 - x / len(x)
            ),
            "Your roots are 1 − z_j. Since z = 1 − γ/k, they need the factor k.": _by_roots(
                _booked, roots=lambda x: x / len(x)
            ),
            "Your roots and stage rates lack the factor k. For a mean service of 1, each stage "
            "has the rate k.": _by_roots(_booked, lambda x: x / len(x), lambda x: x / x),
            "The factors e^(2πij/k) go round the whole circle. Yours have π in place of 2π.": (
                _by_roots(partial(_booked, turn=np.pi))
            ),
            "The real root, that of j = 0, is missing. Let j run from 0 to k − 1.": _by_roots(
                _booked, roots=lambda x: x[1:]
            ),
            "The exponent still has the factor k. Take the root of both sides of (6).": _by_roots(
                lambda load, stages: _booked(load / stages, stages)
            ),
        },
    ),
    _wait_task(
        "6",
        _solved(_general_gaps),
        {"load": 0.8, "law": "uniform"},
        lambda pick: _draw_load(pick) | {"law": pick_law(pick)},
        {"load": 0.7, "law": "deterministic"},
        {
            2: {
                "D|M|1": {"load": 0.5, "law": "deterministic"} | _FEW,
                "a δ near 0": {"load": 0.4, "law": "deterministic"} | _MANY,
                "a δ near 1": {"load": 0.9, "law": "hyperexponential"} | _MANY,
            }
        },
        {
            "δ equals the load for Poisson arrivals only. Solve for it with the gaps' `.lst`.": (
                _m_m_1
            ),
            "You have the root δ = 1. Search below it, and give the gaps the mean 1/ρ.": (
                _with_delta(lambda lst, load: 1)
            ),
            "A*(1) is only the first step from 0. δ stands on both sides of its equation.": (
                _with_delta(lambda lst, load: lst(1))
            ),
            "Your δ is A*(1 − ρ). δ stands on both sides of its equation.": _with_delta(
                lambda lst, load: lst(1 - load)
            ),
            "Your δ solves δ = A*(δ). The transform is taken at the rate of w + x, 1 − δ.": (
                _with_delta(lambda lst, load: brentq(lambda d: lst(d) - d, 0, 1))
            ),
            "This is the law of wait plus service. The wait has the factor δ before e.": (
                _from_delta(lambda d, load, y: 1 - np.exp((d - 1) * y))
            ),
            "The share who wait is δ. It equals ρ for Poisson arrivals only.": _from_delta(
                lambda d, load, y: 1 - load * np.exp((d - 1) * y)
            ),
            "The factor before e is the share who wait, δ, not 1 − δ.": _from_delta(
                lambda d, load, y: 1 - (1 - d) * np.exp((d - 1) * y)
            ),
            "The rate in the exponent is 1 − δ, not δ.": _from_delta(
                lambda d, load, y: 1 - d * np.exp(-d * y)
            ),
            "The rate in the exponent is 1 − δ, not 1 − ρ.": _from_delta(
                lambda d, load, y: 1 - d * np.exp((load - 1) * y)
            ),
            "The exponent lacks its minus sign. The tail must die away.": _from_delta(
                lambda d, load, y: 1 - d * np.exp((1 - d) * y)
            ),
            "δ and 1 − δ have changed places. The root γ of (6) is 1 − δ.": _from_delta(
                lambda d, load, y: 1 - (1 - d) * np.exp(-d * y)
            ),
        },
    ),
    Task(
        "03/case",
        _shortest_slot(),
        returns="the slot in minutes, the share who wait too long, and the mean wait in minutes",
        outputs=("the slot", "the share who wait too long", "the mean wait"),
        story=(
            "A vehicle testing station has one lane, which works round the clock and takes one "
            "car at a time. Cars are booked at equal intervals, come on the dot and are taken in "
            "turn. A test is {checks} checks, one after another. Each takes {check_seconds} "
            "seconds on average, whatever the others took, and a check that has dragged on is no "
            "nearer its end than one just begun. The station wants to advertise that at most one "
            "driver in {one_in} waits more than {promise_minutes} minutes for the test to start. "
            "Its booking system takes whole minutes only. What is the shortest slot that keeps "
            "the promise in the long run?"
        ),
        worked=_lane_givens(4, 220, 15, 25),
        tolerance=1e-3,  # a small share is 1 − W(y), which magnifies the error that task 5 allows
        draw=_draw_lane,
        examples={
            2: {
                "a test of one check": _lane_givens(1, 600, 10, 10),
                "a promise that the first stable slot keeps": _lane_givens(2, 120, 30, 10),
                "a test that is no whole number of minutes": _lane_givens(3, 90, 40, 5),
            }
        },
        slips={
            "This is the first slot longer than a mean test. Go on until the promise holds.": (
                _shortest_slot(allowed=lambda one_in: 1)
            ),
            "Your cars come at random. Booked cars have constant gaps.": _shortest_slot(
                partial(_lane, find=_staged)
            ),
            "Your whole test is one exponential time. It is several stages in a row.": (
                _shortest_slot(lambda checks, minutes, slot: _lane(1, checks * minutes, slot))
            ),
            "You allow `one_in` per cent. One driver in 25 is the share 1/25.": (
                _shortest_slot(allowed=lambda one_in: one_in / 100)
            ),
            "The promise is in minutes, but your W(y) takes y in mean tests. Convert it.": (
                lambda promise_minutes, **g: _shortest_slot()(
                    promise_minutes=promise_minutes * g["checks"] * g["check_seconds"] / 60, **g
                )
            ),
            "The mean wait is in seconds. Return it in minutes.": (
                lambda **g: np.multiply(_shortest_slot()(**g), [1, 1, 60])
            ),
        },
        allows_solvers=True,
        edition=2,
    ),
]
