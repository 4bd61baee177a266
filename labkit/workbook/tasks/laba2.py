"""Lab A2: Markov chains in continuous time."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.linalg import matrix_power
from scipy.linalg import expm

from labkit.arguments import Array
from labkit.chains import ContinuousChain
from labkit.distributions import Erlang, Exponential
from labkit.workbook.task import Output, Task
from labkit.workbook.tasks.shared import timetables
from labkit.workbook.tasks.shared.admission import Admission, admission_slips, admitted
from labkit.workbook.tasks.shared.timetables import FIVE_CUSTOMERS
from labkit.workbook.variants import Givens, Picker

_DESK = [[-2, 2, 0], [1, -4, 3], [0.5, 1.5, -2]]


def _still_talking(mean: float, so_far: float, more: float) -> list[float]:
    laws = Exponential(mean=mean), Erlang(2, mean=mean)
    return [(1 - law.cdf(so_far + more)) / (1 - law.cdf(so_far)) for law in laws]


def _by_tails(
    two_stages: Callable[[float, float], float] = lambda x, t: np.exp(-x) * (1 + x),
    chance: Callable[..., float] = lambda tail, s, t: tail(s + t) / tail(s),
) -> Callable[..., Any]:
    """Return an answer that makes this chance of each P(S > t), where x stands for 2t/mean."""

    def answer(mean: float, so_far: float, more: float) -> list[float]:
        tails = (lambda t: np.exp(-t / mean)), (lambda t: two_stages(np.float64(2 * t / mean), t))
        return [chance(tail, so_far, more) for tail in tails]

    return answer


def _generator(pick: Picker) -> list[list[float]]:
    rows = [[pick.decimal(0.5, 4, 0.5) for _ in range(2)] for _ in range(3)]
    return [[*row[:i], -sum(row), *row[i:]] for i, row in enumerate(rows)]


def _shares(weights: Array) -> Array:
    return np.asarray(weights / weights.sum())


def _visits_and_time(generator: Array) -> list[Array]:
    time = ContinuousChain(generator).stationary()
    return [_shares(time * -np.diag(generator)), time]


def _weighted(report: Callable[[Array, Array], Any]) -> Callable[..., Any]:
    """Return an answer that makes this of the right shares of visits and the rates qᵢ."""
    return lambda generator: report(_visits_and_time(generator)[0], -np.diag(generator))


def _after_one_jump(generator: Array) -> list[Array]:
    leaving = -np.diag(generator)
    visits = (generator / leaving[:, None]).mean(axis=0) + 1 / len(leaving)
    return [visits, _shares(visits / leaving)]


def _busy(arrival_rate: float, service_rate: float, busy_at_start: float, times: Array) -> Array:
    line = ContinuousChain([[-arrival_rate, arrival_rate], [service_rate, -service_rate]])
    return line.transient(times, [1 - busy_at_start, busy_at_start])[:, 1]


def _settling(
    limit: Callable[[float, float], float] = lambda lam, mu: lam / (lam + mu),
    rate: Callable[[float, float], float] = lambda lam, mu: lam + mu,
    path: Callable[..., Any] = lambda end, start, decay: end + (start - end) * decay,
) -> Callable[..., Any]:
    """Return an answer that goes from the start to this limit, at this rate, along this path."""
    return lambda arrival_rate, service_rate, busy_at_start, times: path(
        limit(arrival_rate, service_rate),
        busy_at_start,
        np.exp(-rate(arrival_rate, service_rate) * times),
    )


def _euler(generator: Array, t: float, steps: int) -> Array:
    return matrix_power(np.eye(len(generator)) + generator * t / steps, steps)


def _stepped(
    step: Callable[[float, int], float] = lambda t, n: t / n,
    count: Callable[[float, int], int] = lambda t, n: n,
) -> Callable[..., Any]:
    """Return an answer that takes this many of Euler's steps, each of this length."""
    return lambda generator, t, steps: matrix_power(
        np.eye(len(generator)) + generator * step(t, steps), count(t, steps)
    )


def _two_views(
    arrivals: Array, services: Array, admit: Admission = admitted, slip: str = ""
) -> tuple[float, float]:
    taken, free = admit(arrivals, services)
    talk, ends, last = services[taken].sum(), arrivals + services, arrivals[-1]
    busy = {
        "refused too": services.sum() / free[-1],
        "last arrival": talk / last,
        "cut": (np.minimum(ends, last) - arrivals)[taken].sum() / last,
        "last call": talk / ends[-1],
        "latest end": talk / ends.max(),
        "late start": talk / (free[-1] - arrivals[0]),
        "time": talk,
        "of offered": talk / services.sum(),
        "as callers": (~taken).mean(),
    }.get(slip, talk / free[-1])
    refused = {"of accepted": (~taken).sum() / taken.sum(), "as clock": busy}
    return busy, refused.get(slip, (~taken).mean())


_SPAN = "Measure from time 0 until the last accepted call ends."
_PASTA = "They agree only for Poisson arrivals, in the long run: measure each."
_VIEW_SLIPS = {
    "refused too": "A refused call does not keep the line busy. Add up only the accepted ones.",
    "last arrival": f"You divide by the time of the last arrival. {_SPAN}",
    "cut": f"Your clock stops at the last arrival. {_SPAN}",
    "last call": f"Your clock stops where the last call would end, even if it is refused. {_SPAN}",
    "latest end": f"Your clock runs to the latest end of any call, refused ones too. {_SPAN}",
    "late start": f"Your clock starts at the first call. {_SPAN}",
    "time": "This is the busy time. Divide it by the time at which the last accepted call ends.",
    "of offered": f"You divide by the lengths of all calls, not by the time that passes. {_SPAN}",
    "of accepted": "Divide the refused calls by all that come, not by those accepted.",
    "as callers": f"You give the share refused as the share of time busy. {_PASTA}",
    "as clock": f"You give the share of time busy as the share refused. {_PASTA}",
}
_LINE = {"arrival_rate": 2, "service_rate": 3, "times": [0, 0.2, 1]}
_TWO_STATES = [[-1, 1], [3, -3]]


def _outage(
    crashes: float, restart: float, cured: float, repair: float, slip: str = ""
) -> tuple[Array, float]:
    """Return the chance to be down 0, 1, … 12 hours after a crash, and in the long run."""
    crash = crashes / {"weekly": 1, "daily": 7}.get(slip, 168)
    restart = restart / (1 if slip == "minutes" else 60)
    down = restart + (1 - cured) * repair
    if slip == "one_stage":
        restart, cured = down, 1
    rates = [[0, crash, 0], [cured / restart, 0, (1 - cured) / restart], [1 / repair, 0, 0]]
    generator = np.array(rates) - np.diag(np.sum(rates, axis=1))
    generator[0] *= slip != "stays_up"
    decays, vectors = np.linalg.eig(generator)
    weights = vectors[2 if slip == "engineer" else 1] * np.linalg.inv(vectors)[:, 0]
    up = np.exp(np.outer(range(13), decays)) @ weights
    return 1 - up.real, crash * down / (1 + crash * down)


def _sale(wanted: float, **server: Any) -> list[float]:
    down, limit = _outage(**server)
    hours = int(np.argmax(down <= 1 - wanted))
    return [hours, 1 - down[hours], 168 * limit]


def _draw_sale(pick: Picker) -> Givens:
    while True:
        server: Givens = {
            "crashes": pick.decimal(1, 4, 0.5),
            "restart": 5 * pick.whole(3, 8),
            "cured": pick.decimal(0.5, 0.8, 0.05),
            "repair": pick.decimal(1.5, 4, 0.5),
        }
        excess = _outage(**server)[0] / (1 - _WANTED[:, None]) - 1
        clear = _WANTED[(excess[:, 10] < 0) & (abs(excess).min(axis=1) > 0.03)].tolist()
        if clear:
            return server | {"wanted": pick.one_of(clear)}


_WANTED = np.arange(88, 96) / 100
_SALE_SLIPS = {
    "one_stage": "This makes the whole outage one exponential time. Give each stage its own state.",
    "stays_up": "This is the chance to have come back. The server may also have crashed again.",
    "engineer": "This starts with the engineer. A fresh crash starts with the restart.",
    "weekly": "The crashes are counted by the week. A week has 168 hours.",
    "daily": "Dividing by 7 gives the crashes in a day. The other rates are for an hour.",
    "minutes": "The restart is given in minutes, and the other times in hours.",
}

TASKS = [
    Task(
        "A2/1",
        _still_talking,
        returns="two chances: for the exponential call, and for the two-stage one",
        outputs=("the exponential call's chance", "the two-stage call's chance"),
        worked={"mean": 1.25, "so_far": 2.0, "more": 1.0},
        draw=lambda pick: {
            "mean": pick.decimal(1, 4, 0.25),
            "so_far": pick.decimal(0.5, 5, 0.5),
            "more": pick.decimal(0.25, 2.5, 0.25),
        },
        corners=[{"mean": 2.0, "so_far": 0.0, "more": 1.0}],
        examples={
            2: {
                "a mean of 4": {"mean": 4.0, "so_far": 2.0, "more": 6.0},
                "a very old call": {"mean": 1.0, "so_far": 5.0, "more": 2.5},
            }
        },
        slips={
            "This is P(S > s + t). Divide by the chance that the call has lasted this long.": (
                _by_tails(chance=lambda tail, s, t: tail(s + t))
            ),
            "This is the chance for a fresh call. Two stages have memory: divide as in (1).": (
                _by_tails(chance=lambda tail, s, t: tail(t))
            ),
            "The call must last `so_far + more` in all. You have P(S > `more`) on top.": (
                _by_tails(chance=lambda tail, s, t: tail(t) / tail(s))
            ),
            "You divide by P(S > `more`). The condition is that the call has lasted `so_far`.": (
                _by_tails(chance=lambda tail, s, t: tail(s + t) / tail(t))
            ),
            "This is the chance of lasting `so_far`. The question is about `more` after that.": (
                _by_tails(chance=lambda tail, s, t: tail(s))
            ),
            "You divide chances that the call is over. (1) takes those that it still goes on.": (
                _by_tails(chance=lambda tail, s, t: (1 - tail(s + t)) / (1 - tail(s)))
            ),
            "Each stage has half the mean, so its rate is 2/mean, not 1/mean.": (
                _by_tails(lambda x, t: np.exp(-x / 2) * (1 + x / 2))
            ),
            "Half the mean is twice the rate: a stage has 2/mean, not 1/(2 · mean).": (
                _by_tails(lambda x, t: np.exp(-x / 4) * (1 + x / 4))
            ),
            "`mean` is a time. The rate is 1/mean, and that of a stage 2/mean.": (
                lambda mean, **g: _by_tails()(1 / mean, **g)
            ),
            "mean/2 is the mean of a stage. Its rate is 2/mean.": (
                lambda mean, **g: [_by_tails()(mean, **g)[0], _by_tails()(4 / mean, **g)[1]]
            ),
            "This counts only 0 events. The call also goes on after 1, in its second stage.": (
                _by_tails(lambda x, t: np.exp(-x))
            ),
            "This counts exactly 1 event. The call also goes on after 0, in its first stage.": (
                _by_tails(lambda x, t: x * np.exp(-x))
            ),
            "This counts 2 events too, but the second one ends the call.": (
                _by_tails(lambda x, t: np.exp(-x) * (1 + x + x * x / 2))
            ),
            "The chance of 1 event has the factor 2t/mean, and you have t.": (
                _by_tails(lambda x, t: np.exp(-x) * (1 + t))
            ),
            "The chance of 1 event has the factor 2t/mean, and you have t/mean.": (
                _by_tails(lambda x, t: np.exp(-x) * (1 + x / 2))
            ),
            "This is the exponential call's chance again. Two stages need their own P(S > t).": (
                _by_tails(lambda x, t: np.exp(-x / 2))
            ),
        },
        core=False,
    ),
    Task(
        "A2/2",
        _visits_and_time,
        returns="two laws: the shares of the visits, and of the time",
        outputs=(
            Output("the law of visits", "the share of visits to state {0}"),
            Output("the law of time", "the share of time in state {0}"),
        ),
        worked={"generator": _DESK},
        draw=lambda pick: {"generator": _generator(pick)},
        corners=[{"generator": [[-0.1, 0.1], [0.8, -0.8]]}],
        examples={2: {"three states": {"generator": [[-2, 2, 0], [2, -4, 2], [5, 0, -5]]}}},
        allows_solvers=True,
        slips={
            "A visit to state i lasts 1/qᵢ on average, so time and visits differ.": (
                _weighted(lambda v, q: [v, v])
            ),
            "Divide the weighted visits by their sum, to make them shares.": (
                _weighted(lambda v, q: [v, v / q])
            ),
            "You weight the visits by the rate qᵢ. The mean holding time is 1/qᵢ.": (
                _weighted(lambda v, q: [v, _shares(v * q)])
            ),
            "Weight the visits by 1/qᵢ, not by qᵢ, and then divide by the sum.": (
                _weighted(lambda v, q: [v, v * q])
            ),
            "You divide by the sum of the holding times. Divide by that of the weighted visits.": (
                _weighted(lambda v, q: [v, v / q / (1 / q).sum()])
            ),
            "These shares of time follow the holding times alone. Multiply by the visits first.": (
                _weighted(lambda v, q: [v, _shares(1 / q)])
            ),
            "Your visits are the shares of time, which solve πQ = 0. The jump chain divides each "
            "row by its own qᵢ, and has 0 on its diagonal.": (
                _weighted(lambda v, q: [_shares(v / q), _shares(v / q / q)])
            ),
            "Your visits are all equal, as from Pv = v. A stationary law is a row, with vP = v.": (
                _weighted(lambda v, q: [_shares(q**0), _shares(1 / q)])
            ),
            "Your visits follow the rates qᵢ alone. Find the stationary law of the jump chain.": (
                _weighted(lambda v, q: [_shares(q), _shares(q**0)])
            ),
            "Your visits are the means of the jump chain's columns. Find its stationary law.": (
                _after_one_jump
            ),
        },
        core=False,
    ),
    Task(
        "A2/3",
        _busy,
        returns="the chance of a busy line at each time",
        outputs=Output("the chance of a busy line", lambda g, i: f"p({g['times'][i]:g})"),
        worked={"arrival_rate": 0.1, "service_rate": 0.8, "busy_at_start": 1, "times": [0, 1.5, 5]},
        draw=lambda pick: {
            "arrival_rate": pick.decimal(0.1, 1, 0.05),
            "service_rate": pick.decimal(0.4, 2, 0.1),
            "busy_at_start": pick.one_of([0, 0.5, 1]),
            "times": [0, pick.decimal(0.5, 2, 0.5), 5],
        },
        examples={
            2: {
                "a line that starts busy": _LINE | {"busy_at_start": 1},
                "a line that starts free": _LINE | {"arrival_rate": 7, "busy_at_start": 0},
                "an uncertain start": _LINE | {"busy_at_start": 0.5},
                "equal rates": _LINE | {"arrival_rate": 3, "busy_at_start": 1},
            }
        },
        slips={
            "This is the chance that the line is free.": lambda **g: 1 - _busy(**g),
            "Your limit μ/(λ + μ) is the chance of a free line. Put p′ = 0 and solve for p.": (
                _settling(limit=lambda lam, mu: mu / (lam + mu))
            ),
            "Your limit is λ/μ. Put p′ = 0 in p′ = λ − (λ + μ)p, and solve for p.": (
                _settling(limit=lambda lam, mu: lam / mu)
            ),
            "Your limit is λ, not divided by λ + μ. Put p′ = 0 and solve for p.": (
                _settling(limit=lambda lam, mu: lam)
            ),
            "The distance from the limit decays at the rate λ + μ, and you have μ alone.": (
                _settling(rate=lambda lam, mu: mu)
            ),
            "The distance from the limit decays at the rate λ + μ, and you have λ alone.": (
                _settling(rate=lambda lam, mu: lam)
            ),
            "The distance from the limit decays at the rate λ + μ, and you have μ − λ.": (
                _settling(rate=lambda lam, mu: mu - lam)
            ),
            "The exponent lacks its minus sign: the distance from the limit must shrink.": (
                _settling(rate=lambda lam, mu: -lam - mu)
            ),
            "λ + μ is a rate. In the exponent, multiply t by it and do not divide.": (
                _settling(rate=lambda lam, mu: 1 / (lam + mu))
            ),
            "What decays is the distance p(0) − limit, not p(0). Test your formula at t = 0.": (
                _settling(path=lambda end, start, decay: end + start * decay)
            ),
            "The distance has the wrong sign: it is p(0) − limit. Test your formula at t = 0.": (
                _settling(path=lambda end, start, decay: end - (start - end) * decay)
            ),
            "The factor of the exponential is p(0) − limit, not their sum. Test it at t = 0.": (
                _settling(path=lambda end, start, decay: end + (start + end) * decay)
            ),
            "This is only the distance from the limit. Add the limit back.": (
                _settling(path=lambda end, start, decay: (start - end) * decay)
            ),
            "This is only the limit. Add the distance from it, which decays with time.": (
                _settling(path=lambda end, start, decay: end + 0 * decay)
            ),
            "This decays to 0, but calls keep coming. Only the distance from the limit decays.": (
                _settling(path=lambda end, start, decay: start * decay)
            ),
            "This runs from the limit to the start. Exchange the two.": (
                _settling(path=lambda end, start, decay: start + (end - start) * decay)
            ),
            "Your line always starts free. Fit the constant to p(0) = `busy_at_start`.": (
                lambda busy_at_start, **g: _settling()(busy_at_start=0, **g)
            ),
            "Your line always starts busy. Fit the constant to p(0) = `busy_at_start`.": (
                lambda busy_at_start, **g: _settling()(busy_at_start=1, **g)
            ),
            "`busy_at_start` is a chance, such as 0.5, and you take it as true or false.": (
                lambda busy_at_start, **g: _settling()(busy_at_start=busy_at_start > 0, **g)
            ),
        },
    ),
    Task(
        "A2/4",
        _euler,
        returns="the matrix P(t)",
        outputs=Output("P(t)", "P[{0}→{1}]"),
        worked={"generator": _DESK, "t": 0.5, "steps": 10},
        draw=lambda pick: {
            "generator": _generator(pick),
            "t": pick.decimal(0.2, 1, 0.1),
            "steps": 10 * pick.whole(1, 4),
        },
        examples={
            2: {
                "two steps": {"generator": _TWO_STATES, "t": 0.2, "steps": 2},
                "one long step": {"generator": _DESK, "t": 3.0, "steps": 1},
                "ten steps of 0.1": {"generator": _DESK, "t": 1.0, "steps": 10},
            }
        },
        slips={
            "This is the exact exponential. The task asks for the steps.": (
                lambda generator, t, steps: expm(generator * t)
            ),
            "This is the exponential of each entry. The task asks for Euler's steps.": (
                lambda generator, t, steps: np.exp(generator * t)
            ),
            "P * Q multiplies entry by entry. The product of matrices is P @ Q.": (
                lambda generator, t, steps: np.diag((1 + np.diag(generator) * t / steps) ** steps)
            ),
            "`**` raises each entry to the power. Multiply the matrices, with `@`.": (
                lambda generator, t, steps: _euler(generator, t / steps, 1) ** steps
            ),
            "This is I + tQ. Each step must add hPQ with the latest P, not hQ.": (
                lambda generator, t, steps: _euler(generator, t, 1)
            ),
            "Each step replaces P by hPQ. Add that change to P.": (
                lambda generator, t, steps: matrix_power(generator * t / steps, steps)
            ),
            "You start from Q. At time 0 nothing has moved: start from P = I, `np.eye`.": (
                lambda **g: g["generator"] @ _euler(**g)
            ),
            "You start from a matrix of ones. Start from P = I, `np.eye`.": (
                lambda **g: np.ones_like(g["generator"]) @ _euler(**g)
            ),
            "All entries are 0, as from a start at zeros. Start from P = I, `np.eye`.": (
                lambda **g: 0 * g["generator"]
            ),
            "P never moves from I. Check that h is `t / steps`, and that each step is stored.": (
                _stepped(step=lambda t, n: 0)
            ),
            "Each step has the whole length t. Take h = t/steps.": _stepped(step=lambda t, n: t),
            "Your steps add up to 1, not to t. Take h = t/steps.": _stepped(lambda t, n: 1 / n),
            "The factor h = t/steps is missing from hPQ.": _stepped(step=lambda t, n: 1),
            "Your h is upside down. Take h = t/steps.": _stepped(step=lambda t, n: n / t),
            "You subtract hPQ, which runs time backwards. Add it.": _stepped(lambda t, n: -t / n),
            "Your h is t/(steps − 1), as between `steps` points. Take h = t/steps.": (
                _stepped(step=lambda t, n: t / (n - 1))
            ),
            "You take one step too few. Repeat `steps` times.": _stepped(count=lambda t, n: n - 1),
            "You take one step too many. Repeat `steps` times.": _stepped(count=lambda t, n: n + 1),
            "This is P after one step. Repeat `steps` times, each from the latest P.": (
                _stepped(count=lambda t, n: 1)
            ),
            "A clock that adds up h can fall just short of t and step again. Count the steps.": (
                _stepped(count=lambda t, n: n + int(np.full(n, t / n).cumsum()[-1] < t))
            ),
        },
    ),
    Task(
        "A2/5",
        _two_views,
        returns="two numbers: the share of time busy, and the share of calls refused",
        outputs=("the share of time busy", "the share of calls refused"),
        worked=timetables.WORKED,
        draw=timetables.customers(2.5),
        corners=[timetables.CROWDED, {"arrivals": [10, 20, 30], "services": [8, 8, 8]}],
        examples={2: {"a short run": FIVE_CUSTOMERS}},
        timeline=("call", "arrivals", "services"),
        slips={
            **{words: partial(_two_views, slip=slip) for slip, words in _VIEW_SLIPS.items()},
            **admission_slips(_two_views, "call", "the line"),
        },
    ),
    Task(
        "A2/case",
        _sale,
        returns="three numbers: the delay, the chance to be up then, and the weekly hours down",
        outputs=("the delay", "the chance to be up", "the weekly time down"),
        story=(
            "A ticket shop's server crashes at random, at a rate of {crashes:g} per week of "
            "running. After a crash it restarts itself, which takes {restart} minutes on average "
            "and cures {cured:.0%} of the crashes. When a restart ends without a cure, an engineer "
            "takes over, and needs {repair:g} hours on average to bring the server back. Both "
            "times are exponentially distributed. The server has crashed this very moment, just as "
            "a big sale was to open. The shop must announce a new opening now, a whole number of "
            "hours ahead, and wants a chance of at least {wanted:.0%} that the server is up at "
            "that instant. What is the shortest delay that it can announce?"
        ),
        worked={"crashes": 3.0, "restart": 20, "cured": 0.7, "repair": 3.0, "wanted": 0.94},
        draw=_draw_sale,
        examples={
            2: {
                f"a wanted chance of {wanted:g}": (
                    {"crashes": 2.0, "restart": 30, "cured": 0.5, "repair": 2.0, "wanted": wanted}
                )
                for wanted in (0.5, 0.7, 0.8, 0.9, 0.96)
            }
        },
        slips={words: partial(_sale, slip=slip) for slip, words in _SALE_SLIPS.items()},
        allows_solvers=True,
        edition=2,
    ),
]
