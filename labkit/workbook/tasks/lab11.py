"""Lab 11: the regenerative method, on M|M|1|0."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from scipy.special import fdtr, gammaincinv, ndtri, stdtrit

from labkit.arguments import Array
from labkit.simulation.estimators import ratio_estimate
from labkit.workbook.slips import Slips
from labkit.workbook.task import Output, Task
from labkit.workbook.tasks.shared import timetables
from labkit.workbook.tasks.shared.admission import Admission, admission_slips, admitted
from labkit.workbook.tasks.shared.timetables import FIVE_CUSTOMERS
from labkit.workbook.tasks.shared.waiting_line import waits_in_line
from labkit.workbook.variants import Givens, Picker


def _cycles(arrivals: Array, services: Array, admit: Admission = admitted) -> list[Array]:
    taken, free = admit(arrivals, services)
    return [(arrivals - np.roll(free, 1))[taken][1:], np.diff(arrivals[taken])]


def _cut(cycles: Callable[[Array, Array], Any]) -> Callable[..., Any]:
    """Return an answer that makes this of the right starts and ends of service."""

    def answer(arrivals: Array, services: Array) -> Any:
        taken, ends = admitted(arrivals, services)
        return cycles(arrivals[taken], ends[taken])

    return answer


def _with_lost_services(arrivals: Array, services: Array) -> list[Array]:
    lengths = _cycles(arrivals, services)[1]
    return [lengths - services[: len(lengths)], lengths]


_CYCLE_SLIPS: Slips = {
    "These are the busy times. Y is the idle time, from the end of a service to the next start.": (
        _cut(lambda s, e: [(e - s)[:-1], np.diff(s)])
    ),
    "This is the service alone. A cycle also holds the idle time until the next start.": (
        _cut(lambda s, e: [s[1:] - e[:-1], (e - s)[:-1]])
    ),
    "The time before the first start is not a cycle. Begin at the first start of service.": (
        _cut(lambda s, e: [s - np.r_[0, e[:-1]], np.diff(s, prepend=0)])
    ),
    "These cycles run from time 0 to each end of service. Cut from one start to the next.": (
        _cut(lambda s, e: [s - np.r_[0, e[:-1]], np.diff(e, prepend=0)])
    ),
    "These lengths run from one end of service to the next. Cut at the starts.": (
        _cut(lambda s, e: [s[1:] - e[:-1], np.diff(e)])
    ),
    "The last service begins a cycle that is not complete. Leave it out.": (
        _cut(lambda s, e: [np.r_[s[1:] - e[:-1], 0], np.diff(s, append=e[-1])])
    ),
    "The last complete cycle is missing: k services give k − 1 cycles.": (
        _cut(lambda s, e: [s[1:-1] - e[:-2], np.diff(s[:-1])])
    ),
    "Each idle time is the one before the cycle's service. Take the one after it.": (
        _cut(lambda s, e: [(s - np.r_[0, e[:-1]])[:-1], np.diff(s)])
    ),
    "You subtract the next cycle's service from the length. Subtract the one that opens it.": (
        _cut(lambda s, e: [np.diff(s) - (e - s)[1:], np.diff(s)])
    ),
    "Each start is set against the end of its own service. Take the end of the one before.": (
        _cut(lambda s, e: [(s - e)[1:], np.diff(s)])
    ),
    "Cycle j is paired with `services[j]`, but some cars are lost. Use those that are served.": (
        _with_lost_services
    ),
    "Here a car waits for the point. One that finds it taken drives on, and starts no cycle.": (
        lambda arrivals, services: _cycles(arrivals + waits_in_line(arrivals, services), services)
    ),
    **admission_slips(_cycles, "car", "the point"),
}


def _by(*methods: str) -> Callable[..., Any]:
    def answer(y: Array, alpha: Array, confidence: float) -> Array:
        found = [ratio_estimate(y, alpha, method, confidence) for method in methods]
        return np.squeeze([(e.value, e.low, e.high) for e in found])

    return answer


class _Run(NamedTuple):
    """The terms of formulas (1) to (5). `m` and `a` are the means of Y and α."""

    y: Array
    alpha: Array
    confidence: float
    z: float
    n: int
    m: float
    a: float
    ratio: float
    s11: float
    s12: float
    s22: float


_Term: TypeAlias = Callable[[_Run], Any]


def _using(method: _Term, **terms: _Term) -> Callable[..., Any]:
    """Return an answer that follows a method with some of its terms replaced."""

    def answer(y: Array, alpha: Array, confidence: float) -> Any:
        (s11, s12), (_, s22) = np.cov(y, alpha)
        z, m, a = ndtri((1 + confidence) / 2), y.mean(), alpha.mean()
        run = _Run(y, alpha, confidence, z, len(y), m, a, m / a, s11, s12, s22)
        return method(run._replace(**{name: term(run) for name, term in terms.items()}))

    return answer


def _variance(r: _Run, theta: float) -> float:
    return r.s11 - 2 * theta * r.s12 + theta**2 * r.s22


def _around(
    r: _Run,
    estimate: _Term = lambda r: r.ratio,
    variance: Callable[[_Run, float], Any] = _variance,
    divisor: _Term = lambda r: r.a * r.n**0.5,
) -> list[float]:
    """Return the triple of (2)."""
    theta = estimate(r)
    half = r.z * np.sqrt(variance(r, theta)) / divisor(r)
    return [theta, theta - half, theta + half]


def _beale(r: _Run) -> float:
    return (r.m * r.a + r.s12 / r.n) / (r.a**2 + r.s22 / r.n)


def _tin(r: _Run) -> float:
    return r.ratio + (r.s12 - r.ratio * r.s22) / (r.n * r.a**2)


def _both(r: _Run, beale: _Term = _beale, tin: _Term = _tin, **width: Any) -> list[list[float]]:
    return [_around(r, beale, **width), _around(r, tin, **width)]


def _fieller(
    r: _Run,
    k: _Term = lambda r: r.z**2 / r.n,
    half: Callable[..., Any] = lambda a, b, c: np.sqrt(b * b - a * c) / a,
) -> list[float]:
    a, b, c = r.a**2 - k(r) * r.s22, r.m * r.a - k(r) * r.s12, r.m**2 - k(r) * r.s11
    return [b / a, b / a - half(a, b, c), b / a + half(a, b, c)]


def _left_out(r: _Run) -> Array:
    return np.asarray((r.y.sum() - r.y) / (r.alpha.sum() - r.alpha))


def _jackknife(
    r: _Run,
    pseudo: _Term = lambda r: r.n * r.ratio - (r.n - 1) * _left_out(r),
    power: int = 1,
    divisor: _Term = lambda r: r.n**0.5,
    centre: _Term | None = None,
) -> list[float]:
    theta = centre(r) if centre else pseudo(r).mean()
    half = r.z * pseudo(r).std(ddof=1) ** power / divisor(r)
    return [theta, theta - half, theta + half]


def _wrong(method: Callable[..., Any], **parts: Any) -> Callable[..., Any]:
    """Return an answer that follows a method with some of its steps replaced."""
    return _using(partial(method, **parts))


def _quantile_slips(method: _Term) -> Slips:
    level = "z is the normal quantile of level (1 + confidence)/2."
    quantiles: dict[str, _Term] = {
        f"This z is one-sided, of level `confidence`. {level}": lambda r: ndtri(r.confidence),
        f"Your z is 1.96 whatever the confidence. {level}": lambda r: 1.96,
        f"Your z is always that of 95%. {level}": lambda r: ndtri(0.975),
        f"This is Student's quantile. Here {level}": (
            lambda r: stdtrit(r.n - 1, (1 + r.confidence) / 2)
        ),
        f"Your z has the level 1 − confidence/2. {level}": lambda r: ndtri(1 - r.confidence / 2),
        "Your z is the level (1 + confidence)/2 itself. Pass it to `ndtri`.": (
            lambda r: (1 + r.confidence) / 2
        ),
        f"Your z is the confidence itself. {level}": lambda r: r.confidence,
        f"The factor z is missing. {level}": lambda r: 1,
    }
    return {words: _using(method, z=z) for words, z in quantiles.items()}


def _divisor_slips(method: _Term) -> Slips:
    variances: dict[str, _Term] = {"s11": lambda r: r.y.var(), "s22": lambda r: r.alpha.var()}
    return {
        "Your sample moments have the divisor n. It is n − 1: pass `ddof=1`.": (
            _using(method, s12=lambda r: r.s12 * (1 - 1 / r.n), **variances)
        ),
        "s₁₁ and s₂₂ have the divisor n, as in `np.var`. It is n − 1: pass `ddof=1`.": (
            _using(method, **variances)
        ),
        "s₁₁ and s₂₂ are exchanged: s₁₁ is the variance of Y, and s₂₂ that of α.": (
            _using(method, s11=lambda r: r.s22, s22=lambda r: r.s11)
        ),
        "s₁₁ and s₂₂ are variances, and you have standard deviations.": (
            _using(method, s11=lambda r: r.s11**0.5, s22=lambda r: r.s22**0.5)
        ),
    }


def _width_slips(method: Callable[..., Any]) -> Slips:
    variances: dict[str, Callable[[_Run, float], Any]] = {
        "(1) gives σ². Take its root before you put it into (2).": (
            lambda r, t: _variance(r, t) ** 2
        ),
        "You take the root of σ, which is a standard deviation already.": (
            lambda r, t: _variance(r, t) ** 0.5
        ),
        "Your σ is the spread of Y alone. Take that of the residuals Y − θα.": lambda r, t: r.s11,
        "Your σ is the spread of the ratios Y/α. Take that of the residuals Y − θα.": (
            lambda r, t: np.var(r.y / r.alpha, ddof=1)
        ),
        "The term −2θs₁₂ of (1) is missing: Y and α of one cycle are dependent.": (
            lambda r, t: r.s11 + t**2 * r.s22
        ),
        "The middle term of (1) has the wrong sign: the residual is Y − θα.": (
            lambda r, t: _variance(r, -t)
        ),
        "The middle term of (1) lacks its factor 2.": lambda r, t: _variance(r, t) + t * r.s12,
        "The last term of (1) has θ², not θ.": lambda r, t: r.s11 - 2 * t * r.s12 + t * r.s22,
        "θ is missing from the residuals: they are Y − θα.": lambda r, t: _variance(r, 1),
    }
    divisors: dict[str, _Term] = {
        "The half-width in (2) is also divided by the mean cycle length ᾱ.": lambda r: r.n**0.5,
        "The half-width in (2) is also divided by √n.": lambda r: r.a,
        "The half-width is divided by n, or by the sum of α. (2) has ᾱ√n.": lambda r: r.a * r.n,
        "The half-width is divided by √(n − 1). (2) has √n.": lambda r: r.a * (r.n - 1) ** 0.5,
        "ᾱ in (2) is the mean of the lengths, not their sum.": lambda r: r.a * r.n**1.5,
        "ᾱ stands outside the root in (2): divide by ᾱ√n.": lambda r: (r.a * r.n) ** 0.5,
        "You multiply by √n. Put brackets round the divisor ᾱ√n.": lambda r: r.a / r.n**0.5,
    }
    return {words: _wrong(method, variance=f) for words, f in variances.items()} | {
        words: _wrong(method, divisor=f) for words, f in divisors.items()
    }


def _mean_of_ratios(method: _Term) -> Slips:
    return {
        "Your θ̂ is the mean of the ratios Y/α. It is the ratio of the means, Ȳ/ᾱ.": (
            _using(method, ratio=lambda r: np.mean(r.y / r.alpha))
        )
    }


_CLASSICAL_SLIPS: Slips = {
    **_mean_of_ratios(_around),
    "The ratio is upside down: θ̂ is Ȳ/ᾱ.": _using(_around, ratio=lambda r: r.a / r.m),
    "α is the whole cycle, with the idle time in it. Divide Ȳ by ᾱ alone.": (
        _using(_around, ratio=lambda r: r.m / (r.m + r.a))
    ),
    "This is the mean idle time Ȳ. Divide it by ᾱ.": _using(_around, ratio=lambda r: r.m),
    "This interval treats the ratios Y/α as a sample. Use σ of the residuals Y − θα, in (2).": (
        _wrong(
            _around,
            variance=lambda r, t: np.var(r.y / r.alpha, ddof=1),
            divisor=lambda r: r.n**0.5,
        )
    ),
    **_width_slips(_around),
    **_divisor_slips(_around),
    **_quantile_slips(_around),
}

_CORRECTED_SLIPS: Slips = {
    "Each estimate replaces the classical one inside σ too.": (
        _wrong(_both, variance=lambda r, t: _variance(r, r.ratio))
    ),
    "σ has the divisor n in place of n − 1 (`np.std` needs `ddof=1`).": (
        _wrong(_both, variance=lambda r, t: _variance(r, t) * (1 - 1 / r.n))
    ),
    "Both intervals use σ at Beale's estimate. Work σ out again for Tin's.": (
        _wrong(_both, variance=lambda r, t: _variance(r, _beale(r)))
    ),
    "Both intervals use σ at Tin's estimate. Work σ out for each.": (
        _wrong(_both, variance=lambda r, t: _variance(r, _tin(r)))
    ),
    "These ends are those of the classical interval. Put each new estimate into (2).": (
        _using(lambda r: [[theta(r), *_around(r)[1:]] for theta in (_beale, _tin)])
    ),
    "The triples are swapped: Beale's comes first.": _wrong(_both, beale=_tin, tin=_beale),
    "The corrections in (3) lack their divisor n.": (
        _wrong(_both, beale=lambda r: _beale(r._replace(n=1)), tin=lambda r: _tin(r._replace(n=1)))
    ),
    "The corrections in (3) have the wrong sign.": _wrong(
        _both, beale=lambda r: _beale(r._replace(n=-r.n)), tin=lambda r: _tin(r._replace(n=-r.n))
    ),
    "(3) has s₂₂, the variance of α, where you have s₁₁.": _wrong(
        _both,
        beale=lambda r: _beale(r._replace(s22=r.s11)),
        tin=lambda r: _tin(r._replace(s22=r.s11)),
    ),
    "The square is missing from ᾱ² in (3).": _wrong(
        _both,
        beale=lambda r: (r.m * r.a + r.s12 / r.n) / (r.a + r.s22 / r.n),
        tin=lambda r: r.ratio + (r.s12 - r.ratio * r.s22) / (r.n * r.a),
    ),
    "In Beale's formula s₁₂/n goes on top, and s₂₂/n below.": (
        _wrong(_both, beale=lambda r: _beale(r._replace(s12=r.s22, s22=r.s12)))
    ),
    "Beale's denominator lacks its term s₂₂/n.": (
        _wrong(_both, beale=lambda r: _beale(r._replace(s22=0)))
    ),
    "Tin's correction has θ̂s₂₂, and your θ̂ is missing.": (
        _wrong(_both, tin=lambda r: r.ratio + (r.s12 - r.s22) / (r.n * r.a**2))
    ),
    "In Tin's correction θ̂s₂₂ is subtracted from s₁₂, not added.": (
        _wrong(_both, tin=lambda r: _tin(r._replace(s22=-r.s22)))
    ),
    "Tin's correction is multiplied by ᾱ². Put brackets round the divisor nᾱ².": (
        _wrong(_both, tin=lambda r: _tin(r._replace(a=1 / r.a)))
    ),
    "Tin's formula starts from the classical θ̂, not from Beale's estimate.": (
        _wrong(_both, tin=lambda r: _tin(r._replace(ratio=_beale(r))))
    ),
    **_mean_of_ratios(_both),
    **_width_slips(_both),
    **_divisor_slips(_both),
    **_quantile_slips(_both),
}

_FIELLER_SLIPS: Slips = {
    "This is the classical Ȳ/ᾱ. Fieller's estimate is the centre B/A.": (
        _using(lambda r: [r.ratio, *_fieller(r)[1:]])
    ),
    "This is the classical interval (2). Fieller's comes from (4).": _using(_around),
    "Your k is z/n. The inequality was squared, so k = z²/n.": (
        _wrong(_fieller, k=lambda r: r.z / r.n)
    ),
    "Your k is z/√n. Square it: k = z²/n.": _wrong(_fieller, k=lambda r: r.z / r.n**0.5),
    "Your k is z²/√n. The root is squared too: k = z²/n.": (
        _wrong(_fieller, k=lambda r: r.z**2 / r.n**0.5)
    ),
    "Your k lacks its divisor: k = z²/n.": _wrong(_fieller, k=lambda r: r.z**2),
    "Your k is z²/(n − 1). It is z²/n.": _wrong(_fieller, k=lambda r: r.z**2 / (r.n - 1)),
    "The terms in k are subtracted in A, B and C, not added.": (
        _using(lambda r: [_fieller(r, k=lambda r: -(r.z**2) / r.n)[0], *_fieller(r)[1:]])
    ),
    "B lacks its term −ks₁₂.": _using(_fieller, s12=lambda r: 0),
    "The term ks₁₂ is subtracted in B, not added.": _using(_fieller, s12=lambda r: -r.s12),
    "A, B and C are made of the means of Y and α, not of their sums.": (
        _using(_fieller, m=lambda r: r.m * r.n, a=lambda r: r.a * r.n)
    ),
    "The root in (4) is divided by A too.": (
        _wrong(_fieller, half=lambda a, b, c: np.sqrt(b * b - a * c))
    ),
    "The root in (4) is divided by A, not 2A: the quadratic is Aθ² − 2Bθ + C.": (
        _wrong(_fieller, half=lambda a, b, c: np.sqrt(b * b - a * c) / (2 * a))
    ),
    "Take the square root of B² − AC.": _wrong(_fieller, half=lambda a, b, c: (b * b - a * c) / a),
    "Under the root stands B² − AC, not B² + AC.": (
        _wrong(_fieller, half=lambda a, b, c: np.sqrt(b * b + a * c) / a)
    ),
    **_divisor_slips(_fieller),
    **_quantile_slips(_fieller),
}

_JACKKNIFE_SLIPS: Slips = {
    "This is centred on the classical θ̂. The estimate is the mean of the pseudo-values.": (
        _wrong(_jackknife, centre=lambda r: r.ratio)
    ),
    "These are the leave-one-out ratios themselves. Turn each into a pseudo-value by (5).": (
        _wrong(_jackknife, pseudo=_left_out)
    ),
    "The second term of (5) has the factor n − 1, not n.": (
        _wrong(_jackknife, pseudo=lambda r: r.n * (r.ratio - _left_out(r)))
    ),
    "The second term of (5) lacks its factor n − 1.": (
        _wrong(_jackknife, pseudo=lambda r: r.n * r.ratio - _left_out(r))
    ),
    "The second term of (5) is subtracted, not added.": (
        _wrong(_jackknife, pseudo=lambda r: r.n * r.ratio + (r.n - 1) * _left_out(r))
    ),
    "In (5), n goes with θ̂ and n − 1 with the leave-one-out ratio. You have them exchanged.": (
        _wrong(_jackknife, pseudo=lambda r: r.n * _left_out(r) - (r.n - 1) * r.ratio)
    ),
    "Cycle j is left out of the sum of Y only. Leave it out of the sum of α too.": _wrong(
        _jackknife, pseudo=lambda r: r.n * r.ratio - (r.n - 1) * (r.y.sum() - r.y) / r.alpha.sum()
    ),
    "(5) takes the ratio of all the other cycles, not cycle j's own Y/α.": (
        _wrong(_jackknife, pseudo=lambda r: r.n * r.ratio - (r.n - 1) * r.y / r.alpha)
    ),
    "The standard deviation has the divisor n − 1, so `np.std` needs `ddof=1`.": (
        _wrong(_jackknife, divisor=lambda r: r.n / (r.n - 1) ** 0.5)
    ),
    "This is the variance of the pseudo-values. Take its root.": _wrong(_jackknife, power=2),
    "Divide the standard deviation by √n.": _wrong(_jackknife, divisor=lambda r: 1),
    "The half-width is divided by n. It takes √n.": _wrong(_jackknife, divisor=lambda r: r.n),
    "The half-width is divided by √(n − 1). It takes √n.": (
        _wrong(_jackknife, divisor=lambda r: (r.n - 1) ** 0.5)
    ),
    "The pseudo-values are shares already. Do not divide by ᾱ as in (2).": (
        _wrong(_jackknife, divisor=lambda r: r.a * r.n**0.5)
    ),
    **_mean_of_ratios(_jackknife),
    **_quantile_slips(_jackknife),
}


def _draw_cycles(pick: Picker) -> Givens:
    idle, busy = timetables.times(pick, 2, 12), timetables.times(pick, 3, 12)
    alpha = [a + b for a, b in zip(idle, busy, strict=True)]
    return {"y": idle, "alpha": alpha, "confidence": pick.one_of([0.8, 0.9, 0.95, 0.99])}


def _triple(whose: str, row: slice) -> list[Output]:
    ends = f"{whose} low end", f"{whose} high end"
    return [
        Output(f"{whose} estimate", f"{whose} estimate", at=np.s_[row, 0]),
        Output(f"{whose} interval", lambda g, _, i: ends[i], at=np.s_[row, 1:]),
    ]


def _interval_task(number: str, slips: Slips, *methods: str) -> Task:
    pair = [*_triple("Beale's", np.s_[:1]), *_triple("Tin's", np.s_[1:2])]
    return Task(
        f"11/{number}",
        _by(*methods),
        returns="the estimate, the low end and the high end"
        + " of each method" * (len(methods) > 1),
        outputs=pair if len(methods) > 1 else ("the estimate", "the low end", "the high end"),
        worked={
            "y": [0.5, 1.5, 1.0, 2.25, 0.25, 0.75, 3.0, 0.5],
            "alpha": [1.5, 2.5, 3.0, 3.5, 0.75, 2.75, 4.0, 1.0],
            "confidence": 0.95,
        },
        draw=_draw_cycles,
        examples={
            2: {
                "three cycles": {"y": [1, 3, 8], "alpha": [4, 8, 12], "confidence": 0.9},
                "a negative covariance": {
                    "y": [2, 1, 0.5, 0.5],
                    "alpha": [2.5, 3, 3.5, 3],
                    "confidence": 0.8,
                },
            }
        },
        slips=slips,
        core=number == "1b",
    )


def _event_run(arrival_rate: float, service_rate: float, cars: float, rng: Any) -> Array:
    idle = service_rate / (arrival_rate + service_rate)
    return np.array([idle, ndtri(0.975) * idle * (1 - idle) * (2 / (cars * idle)) ** 0.5])


def _run_by_ratios(arrival_rate: float, service_rate: float, **run: Any) -> list[float]:
    """Return a run whose estimate is the mean of Y/α, as the integral of P(Y/α > t)."""
    t = (np.arange(200) + 0.5) / 200
    above = 1 / (1 + arrival_rate / service_rate * t / (1 - t))
    return [above.mean(), _event_run(arrival_rate, service_rate, **run)[1]]


def _coverage(
    arrival_rate: float,
    service_rate: float,
    cycles: int,
    confidence: float,
    runs: int,
    rng: Any,
    slip: str = "",
) -> float:
    """Return the coverage of the classical interval, to within 0.01.

    Its half-width is c·t(1 − t) at the estimate t, whose odds follow an F law. The factor c is
    independent of t, and c² is taken to have the gamma law with its exact mean and variance.
    """
    n, idle = cycles, service_rate / (arrival_rate + service_rate)
    shape = (n - 1) / (1 + 2 * n**2 / ((n + 2) * (n + 3)))
    squares = gammaincinv(shape, (np.arange(200) + 0.5) / 200) / shape * 2 / (n + 1)
    c = np.outer([1, -1], ndtri((1 + confidence) / 2) * squares**0.5)
    ends = 2 * idle / (1 - c + np.sqrt((1 - c) ** 2 + 4 * c * idle))
    odds = (service_rate / arrival_rate) ** (-1 if slip == "means" else 1)
    upper, lower = fdtr(2 * n, 2 * n, ends / (1 - ends) / odds).mean(axis=1)
    return float(upper if slip == "one end" else upper - lower)


def _stepped(chances: Callable[..., Any] = lambda a, b: (a, b)) -> Callable[..., Any]:
    """Return an answer whose chances to be taken and freed are this function of λh and μh."""

    def answer(arrival_rate: float, service_rate: float, step: float, **run: Any) -> Array:
        taken, freed = chances(arrival_rate * step, service_rate * step)
        return np.array([freed, freed * taken / step]) / (taken + freed)

    return answer


def _taken_again(arrival_rate: float, service_rate: float, step: float, **run: Any) -> list[float]:
    taken, freed = arrival_rate * step, service_rate * step
    busy = taken / (taken + freed * (1 - taken))
    return [1 - busy, busy * service_rate]


def _point(arrival_rate: float, service_rate: float, **run: float) -> Givens:
    return {"arrival_rate": arrival_rate, "service_rate": service_rate, **run, "rng": 1}


def _draw_point(pick: Picker, **run: float) -> Givens:
    rates = pick.decimal(1, 2.5, 0.1), pick.decimal(1.5, 4, 0.1)
    return _point(*rates, **run) | {"rng": pick.whole(1, 99_999)}


_MEANS = "`rng.exponential` takes the mean, and you give it the rate. Pass `1 / rate`."
_SIMULATORS = [
    Task(
        "11/1c",
        _event_run,
        returns="the idle share and the half-width of its 95% interval",
        outputs=("the idle share", "the half-width"),
        worked=_point(1.5, 2.0, cars=60_000),
        draw=partial(_draw_point, cars=60_000),
        examples={
            2: {
                "a light load": _point(1.0, 3.0, cars=60_000),
                "a load above 1": _point(4.0, 2.0, cars=90_000),
            }
        },
        slips={
            _MEANS: lambda arrival_rate, service_rate, **g: _event_run(
                1 / arrival_rate, 1 / service_rate, **g
            ),
            "The services are drawn with the mean μ. `rng.exponential` needs `1 / service_rate`.": (
                lambda service_rate, **g: _event_run(service_rate=1 / service_rate, **g)
            ),
            "This is the busy share. Pass the idle times to `classical` as Y.": (
                lambda **g: abs(_event_run(**g) - [1, 0])
            ),
            "Your estimate is the mean of the ratios Y/α. It is the ratio of the means, Ȳ/ᾱ.": (
                _run_by_ratios
            ),
            "This is the whole width of the interval. Return half of it.": (
                lambda **g: _event_run(**g) * [1, 2]
            ),
            "This is an end of the interval. Return the distance from the estimate to it.": (
                lambda **g: _event_run(**g).cumsum()
            ),
            "Your n counts all the cars. A lost car starts no cycle, so there are fewer cycles.": (
                lambda **g: _event_run(**g) * [1, _event_run(**g)[0] ** 0.5]
            ),
        },
        tolerance=0.08,
        edition=2,
    ),
    Task(
        "11/1d",
        _coverage,
        returns="the share of the runs whose interval holds the exact idle share",
        outputs="the coverage",
        worked=_point(1.5, 2.0, cycles=10, confidence=0.95, runs=3000),
        draw=lambda pick: _draw_point(pick, cycles=pick.whole(6, 15), confidence=0.95, runs=3000),
        examples={
            2: {
                "a confidence of 80%": _point(1.0, 3.0, cycles=5, confidence=0.8, runs=3000),
                "four cycles": _point(4.0, 2.0, cycles=4, confidence=0.95, runs=3000),
            }
        },
        slips={
            "This is the share of intervals that miss. Count those that hold the exact value.": (
                lambda **g: 1 - _coverage(**g)
            ),
            "This is the number of intervals that cover. Divide it by `runs`.": (
                lambda **g: g["runs"] * _coverage(**g)
            ),
            "Your intervals are always those of 95%. Pass `confidence` on to `classical`.": (
                lambda confidence, **g: _coverage(confidence=0.95, **g)
            ),
            "Too few runs cover, as with a one-sided z. Its level is (1 + confidence)/2.": (
                lambda confidence, **g: _coverage(confidence=2 * confidence - 1, **g)
            ),
            "Too many runs cover. Test both ends: `low <= exact <= high`.": (
                partial(_coverage, slip="one end")
            ),
            "Every run covers. Draw new cycles for each, and test μ/(λ + μ), not the estimate.": (
                lambda **g: 1
            ),
            "Idle and busy have changed places. Draw idle times of mean 1/λ and services of mean "
            "1/μ, and test μ/(λ + μ).": partial(_coverage, slip="means"),
        },
        tolerance=0.1,
        edition=2,
    ),
    Task(
        "11/1e",
        _stepped(),
        returns="the idle share and the number of services that start in an hour",
        outputs=("the idle share", "the number of starts an hour"),
        worked=_point(1.5, 2.0, step=0.05, steps=200_000),
        draw=partial(_draw_point, step=0.05, steps=200_000),
        examples={
            2: {
                "a coarse step": _point(1.0, 3.0, step=0.2, steps=100_000),
                "a load above 1": _point(4.0, 2.0, step=0.1, steps=100_000),
            }
        },
        slips={
            "Staying and leaving are swapped: λh and μh are the chances of a change.": (
                _stepped(lambda a, b: (1 - a, 1 - b))
            ),
            "This is the busy share, or λ and μ are exchanged. A busy point is freed with μh.": (
                _stepped(lambda a, b: (b, a))
            ),
            "The state changes at every step. Multiply each rate by `step` to get a chance.": (
                _stepped(lambda a, b: (1, 1))
            ),
            "A point that was just taken can be freed in the same step. Use `if … else`.": (
                _stepped(lambda a, b: (a * (1 - b), b))
            ),
            "A point that was just freed can be taken in the same step. Use `if … else`.": (
                _taken_again
            ),
            "You count every change. Count only those from idle to busy.": (
                lambda **g: _stepped()(**g) * [1, 2]
            ),
            "These are starts per step. The run lasts `steps * step` hours.": (
                lambda **g: _stepped()(**g) * [1, g["step"]]
            ),
        },
        tolerance=0.08,
        edition=2,
        core=False,
    ),
]


def _claim(
    rounds: int,
    round_hours: float,
    round_sd_hours: float,
    ready_minutes: float,
    ready_sd_minutes: float,
    correlation: float,
    claim: float,
    hour: float = 60,
    doubt: float = 1,
) -> list[float]:
    share, ready_sd = ready_minutes / hour / round_hours, ready_sd_minutes / hour
    sd = share * round_sd_hours
    sigma = (ready_sd**2 - 2 * correlation * ready_sd * sd + sd**2) ** 0.5
    half = ndtri(0.975) * sigma / (round_hours * rounds**0.5)
    return [np.sign(share - claim) * (abs(share - claim) > doubt * half), share, half]


def _logbook(*figures: float) -> Givens:
    names = "rounds round_hours round_sd_hours ready_minutes ready_sd_minutes correlation claim"
    return dict(zip(names.split(), figures, strict=True))


def _draw_logbook(pick: Picker) -> Givens:
    while True:
        ready, away = 5 * pick.whole(20, 48), 6 * pick.whole(12, 22)
        ready_sd = ready + 5 * pick.whole(-2, 2)
        sd = float(np.hypot(ready_sd, away * pick.decimal(0.6, 0.9, 0.1)))
        claim = round(ready / (ready + away) + pick.decimal(-0.1, 0.1, 0.01), 2)
        hours = round((ready + away) / 60, 1), round(sd / 60, 1)
        given = _logbook(
            10 * pick.whole(10, 30), *hours, ready, ready_sd, round(ready_sd / sd, 2), claim
        )
        _, share, half = _claim(**given)
        if abs(abs(share - claim) / half - 1) > 0.15 and abs(share - claim) > 0.01:
            return given


TASKS = [
    Task(
        "11/1a",
        _cycles,
        returns="two arrays, the idle time and the length of each complete cycle",
        outputs=(Output("the list of idle times", "Y_{n}"), Output("the list of lengths", "α_{n}")),
        worked=timetables.WORKED,
        draw=timetables.customers(2.5),
        corners=[timetables.CROWDED],
        examples={2: {"a short run": FIVE_CUSTOMERS}},
        timeline=("car", "arrivals", "services"),
        slips=_CYCLE_SLIPS,
    ),
    _interval_task("1b", _CLASSICAL_SLIPS, "classical"),
    *_SIMULATORS,
    _interval_task("2a", _CORRECTED_SLIPS, "beale", "tin"),
    _interval_task("2b", _FIELLER_SLIPS, "fieller"),
    _interval_task("2c", _JACKKNIFE_SLIPS, "jackknife"),
    Task(
        "11/case",
        _claim,
        returns="the verdict (1, −1 or 0), the share of time ready and its half-width",
        outputs=("the verdict", "the share of time ready", "the half-width"),
        story=(
            "A county has one rescue helicopter. Calls that come while it is away go to road "
            "crews. Its operator claims that in the long run it stands ready for more than "
            "{claim:.0%} of the time. The auditor splits the logbook (the figures are made up) "
            "into {rounds} independent rounds, each from one take-off to the next. A round lasted "
            "{round_hours} hours on average, with a sample standard deviation of {round_sd_hours} "
            "hours. Within a round the helicopter stood ready for {ready_minutes} minutes on "
            "average, with a sample standard deviation of {ready_sd_minutes} minutes. The "
            "correlation between a round's length and its time ready was {correlation}. Judged "
            "by a two-sided 95% interval, does the logbook confirm the claim, refute it, or "
            "leave it open?"
        ),
        worked=_logbook(150, 4.0, 2.9, 150, 155, 0.89, 0.55),
        draw=_draw_logbook,
        examples={2: {"round figures": _logbook(100, 4.0, 2.0, 120, 60, 0.5, 0.6)}},
        slips={
            "You judge by the estimate alone. A claim inside the interval stays open.": (
                partial(_claim, doubt=0)
            ),
            "The term −2θs₁₂ of (1) is missing: long rounds are those with much time ready.": (
                lambda correlation, **g: _claim(correlation=0, **g)
            ),
            "Your σ is the spread of the time ready alone. The rounds vary too: use all of (1).": (
                lambda round_sd_hours, **g: _claim(round_sd_hours=0, **g)
            ),
            "The correlation is not s₁₂. Multiply it by both standard deviations.": (
                lambda correlation, **g: _claim(
                    correlation=correlation * 60 / g["ready_sd_minutes"] / g["round_sd_hours"], **g
                )
            ),
            "The time ready is in minutes and the rounds are in hours. Use one unit.": (
                partial(_claim, hour=1)
            ),
        },
        tolerance=1e-4,
        allows_solvers=True,
        edition=2,
    ),
]
