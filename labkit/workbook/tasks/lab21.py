"""Lab 21: choosing a threshold by simulation."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy.special import stdtrit

from labkit.arguments import Array
from labkit.workbook.task import Output, Task
from labkit.workbook.variants import Givens, Picker

_T = 2.262  # Student's quantile for ten batches, as the lab rounds it


def _serve(arrivals: Array, work: Array, means: Array, j: int, slip: str = "") -> Array:
    """Return the departures and the modes, with the named mistake if there is one."""
    ends: list[float] = []
    modes: list[int] = []
    now, mode, due = 0.0, 0, 0
    for n, arrival in enumerate(arrivals):
        arrived = np.sum(arrivals <= now if slip == "tie" else arrivals < now)
        counts = {"all": arrived, "found": sum(end > arrival for end in ends)}
        count = counts.get(slip, arrived - n)
        stays = slip == "stays" and mode == 1 and count > 0
        before, due = due, int(count > j or stays)
        mode = {"late": before, "inverted": 1 - due}.get(slip, due)
        start = {"no idling": now, "no waiting": arrival}.get(slip, max(now, arrival))
        now = start + work[n] * means[mode]
        ends.append(now)
        modes.append(mode)
    return np.array([ends, modes])


def _one_early(j: int, **run: Any) -> Array:
    """At j = 0 such answers differ in their mode after an idle spell, so nothing is predicted."""
    return _serve(j=j - 1, **run) * (1 if j else np.nan)


def _starts(**run: Any) -> list[Array]:
    ends, modes = _serve(**run)
    return [ends - run["work"] * run["means"][modes.astype(int)], modes]


def _cost(holding: float, mode_costs: Array, slip: str = "", **run: Any) -> list[float]:
    """Return T, P₀, P₁ and C, with the named mistake here or in `_serve`."""
    arrivals, work, means = run["arrivals"], run["work"], run["means"]
    ends, modes = _serve(**run, slip=slip)
    jobs, done = (np.bincount(modes.astype(int), weights, 2) for weights in (None, work))
    busy, area, length = done * means, np.sum(ends - arrivals), ends[-1]
    sojourn = {
        "wait": (area - busy.sum()) / len(work),
        "service": busy.sum() / len(work),
        "total": area,
        "number": area / length,
        "instants": ends.mean(),
    }.get(slip, area / len(work))
    shares = {
        "jobs": jobs / len(work),
        "busy": busy / busy.sum(),
        "first arrival": busy / (length - arrivals[0]),
        "last arrival": busy / arrivals[-1],
        "work": done / length,
        "means": jobs * means / length,
        "times": busy,
        "idle": np.array([length - busy[1], busy[1]]) / length,
        "rest": np.array([busy[0], length - busy[0]]) / length,
    }.get(slip, busy / length)
    held = area / length if slip == "held" else sojourn
    return [sojourn, *shares, holding * held + mode_costs @ shares]


def _switched(answer: Callable[..., Any], slips: dict[str, str]) -> dict[str, Callable[..., Any]]:
    return {words: partial(answer, slip=slip) for slip, words in slips.items()}


def _branch_mean(u: Array, p: float) -> Array:
    return np.where(u < p, 0.5 / p, 0.5 / (1 - p))


def _phase_type(
    erlang: Callable[[Array, Array], Array] = lambda u, v: -np.log(u * v) / 2,
    hyper: Callable[[Array, Array, float], Array] = lambda u, v, p: -np.log(v) * _branch_mean(u, p),
) -> Callable[..., Any]:
    """Return an answer that makes its two kinds of time like this."""
    return lambda uniforms, share: [
        erlang(uniforms[0], uniforms[1]),
        hyper(uniforms[0], uniforms[1], share),
    ]


def _paired(first: Array, second: Array, t: float = _T) -> list[float]:
    (a, both), (_, b) = np.cov(first, second)
    return [first.mean() - second.mean(), t * np.sqrt((a + b - 2 * both) / len(first))]


def _with_width(width: Callable[[Array, Array], float]) -> Callable[..., Any]:
    """Return an answer that takes t times this function of the costs for the half-width."""
    return lambda first, second: [np.mean(first - second), _T * width(first, second)]


def _from_spread(error: Callable[[float, int], float]) -> Callable[..., Any]:
    """Return an answer that takes this function of s_D and B for the standard error."""
    return _with_width(lambda a, b: error(np.std(a - b, ddof=1), len(a)))


def _run(pick: Picker) -> Givens:
    gaps = [pick.decimal(0.25, 0.75 if i < 6 else 2.5, 0.25) for i in range(10)]
    return {
        "arrivals": np.cumsum(gaps).tolist(),
        "work": [pick.decimal(0.5, 1.5, 0.25) for _ in gaps],
        "means": [1.5, 0.5],
        "j": pick.whole(1, 2),
    }


def _batches(pick: Picker) -> Givens:
    tenths = [pick.whole(60, 110) for _ in range(10)]
    return {
        "first": [cost / 10 for cost in tenths],
        "second": [(cost + pick.whole(-2, 5)) / 10 for cost in tenths],
    }


_RUN = {
    "arrivals": [0.5, 1, 1.25, 1.75, 2.5, 3, 5.25, 9, 9.5, 10],
    "work": [1, 1.5, 0.5, 1, 1.25, 1, 0.5, 1, 1, 0.5],
    "means": [1.5, 0.5],
    "j": 2,
}
_TIES = {"arrivals": [1, 2, 3, 3, 5], "work": [1, 1, 1, 2, 1], "means": [1, 0.5], "j": 0}
_PRICES = {"holding": 1, "mode_costs": [2, 22]}
_RUNS: dict[str, Givens] = {
    "a threshold of 1": {
        "arrivals": [1, 2, 3, 4, 12],
        "work": [2, 1, 2, 1.5, 1],
        "means": [2, 0.5],
        "j": 1,
    },
    "an arrival at the moment of a departure": {
        "arrivals": [1, 2, 5, 5.5, 6, 11],
        "work": [2, 1, 2, 1, 1, 1],
        "means": [2, 0.5],
        "j": 1,
    },
    "a run without turbo": {
        "arrivals": [1, 2, 3, 8, 9, 12],
        "work": [2, 1, 0.5, 1, 1, 2],
        "means": [1.5, 0.5],
        "j": 2,
    },
}
_TOO_EARLY = (
    "Turbo starts one level too early. Leaving exactly j behind still means mode 0, and the job "
    "that leaves is not counted."
)
_TIE = "A job that arrives at the very moment of a departure is not left behind by it."


def _weeks(early: Array, late: Array, precision: float, slip: str = "") -> Array:
    """Return the weeks that common and separate ships need, before rounding."""
    (a, both), (_, b) = np.cov(early, late, ddof=int(slip != "divisor"))
    variances = np.array([a + b - 2 * both * (slip != "unpaired"), a + b])
    return variances * (1.96 * (1 if slip == "units" else 1000) / precision) ** 2


def _booking(
    early: Array, late: Array, seconds: float, precision: float, slip: str = ""
) -> list[int]:
    common, separate = map(math.ceil, _weeks(early, late, precision, slip))
    return [math.ceil(common * (1 if slip == "one rule" else 2) * seconds / 3600), common, separate]


def _draw_pilot(pick: Picker) -> Givens:
    while True:
        tenths = np.array([pick.whole(350, 650) for _ in range(6)])
        early, late = tenths / 10, (tenths + [pick.whole(-25, 25) for _ in tenths]) / 10
        seconds, precision = 5 * pick.whole(4, 12), 50 * pick.whole(3, 6)
        weeks = _weeks(early, late, precision)
        hours = weeks[0] * seconds / 1800
        clear = abs(hours / max(round(hours), 1) - 1) > 0.03 and abs(weeks % 1 - 0.5).max() < 0.49
        if clear and 1 < hours < 5 and weeks[0] > 60:
            costs = {"early": early.tolist(), "late": late.tolist()}
            return costs | {"seconds": seconds, "precision": precision}


TASKS = [
    Task(
        "21/1a",
        _serve,
        returns="two arrays, each customer's departure time and mode",
        outputs=[
            Output("the list of departures", "the departure of job {0}"),
            Output("the list of modes", "the mode of job {0}"),
        ],
        timeline=("job", "arrivals", "work"),
        worked=_RUN,
        draw=_run,
        corners=[_TIES],
        examples={2: _RUNS},
        slips={
            _TOO_EARLY: _one_early,
            "Turbo starts one level too late. The job that is about to be served is among those "
            "left behind: n jobs have left, not n + 1.": lambda j, **g: _serve(j=j + 1, **g),
            **_switched(
                _serve,
                {
                    "tie": _TIE,
                    "all": (
                        "You compare j with all the jobs that have arrived. Subtract the n that "
                        "have left."
                    ),
                    "found": (
                        "You choose the mode by what a job finds on arrival. Count those that the "
                        "job before it leaves behind."
                    ),
                    "late": (
                        "Each mode takes effect one job too late. Set the mode of job n before "
                        "you compute its service time."
                    ),
                    "stays": (
                        "You stay in turbo until the system empties. Choose the mode anew at "
                        "every departure."
                    ),
                    "inverted": (
                        "The modes are the wrong way round: more than j left behind means mode 1."
                    ),
                    "no idling": (
                        "Jobs start before they have arrived. Start at the later of the last "
                        "departure and the arrival."
                    ),
                    "no waiting": (
                        "Each job starts on arrival, even if the server is busy. It must wait for "
                        "the last departure."
                    ),
                },
            ),
            "These are the sojourn times. Return the moments of departure.": (
                lambda **g: _serve(**g) - np.outer([1, 0], g["arrivals"])
            ),
            "These are the starts of service. Add each job's service time.": _starts,
            "You divide the work by `means[l]`. That is a mean time, not a rate: multiply.": (
                lambda means, **g: _serve(means=1 / means, **g)
            ),
            "Every job takes just the mean of its mode. Multiply that by `work[n]`.": (
                lambda work, **g: _serve(work=work**0, **g)
            ),
        },
    ),
    Task(
        "21/1b",
        _cost,
        returns="four numbers: T, the two shares of time, and the cost",
        outputs=("T", "P₀", "P₁", "the cost"),
        worked=_RUN | _PRICES,
        draw=lambda pick: (
            _run(pick)
            | {"holding": pick.whole(1, 3), "mode_costs": [pick.whole(1, 3), pick.whole(15, 30)]}
        ),
        examples={
            2: {words: run | {"holding": 2, "mode_costs": [3, 20]} for words, run in _RUNS.items()}
            | {"a threshold of 0": _RUN | _PRICES | {"j": 0}}
        },
        slips={
            **_switched(
                _cost,
                {
                    "jobs": (
                        "These are shares of the jobs, not of time. Add up each mode's service "
                        "times, and divide by the length of the run."
                    ),
                    "busy": (
                        "You divide by the busy time. Divide by the whole run, idle spells "
                        "included."
                    ),
                    "first arrival": "Your run starts at the first arrival. It starts at time 0.",
                    "last arrival": (
                        "Your run ends at the last arrival. It lasts until the last departure."
                    ),
                    "work": (
                        "You add up work, not time. A job in mode l takes `work[n] * means[l]`."
                    ),
                    "means": (
                        "You count the mode's mean for every job. A job takes `work[n] * means[l]`."
                    ),
                    "times": (
                        "You use the total time in each mode. Divide it by the length of the run."
                    ),
                    "idle": (
                        "You count idle time as mode 0. P₀ is time spent serving, so it is not 1 "
                        "− P₁."
                    ),
                    "rest": (
                        "You count idle time as mode 1. P₁ is time spent serving, so it is not 1 "
                        "− P₀."
                    ),
                    "wait": (
                        "You take the mean wait for T. A sojourn runs from arrival to departure."
                    ),
                    "service": "You take the mean service time for T. A sojourn includes the wait.",
                    "total": (
                        "You take the sum of the sojourns for T. Divide by the number of jobs."
                    ),
                    "number": (
                        "You divide the sum of the sojourns by time, which gives the mean number "
                        "in system. For T, divide by the number of jobs."
                    ),
                    "instants": (
                        "You average the moments of departure. Subtract the arrivals first."
                    ),
                    "held": "You multiply h by the mean number in system. This lab's cost has hT.",
                    "tie": _TIE,
                },
            ),
            _TOO_EARLY: lambda j, **g: _cost(j=j - 1, **g),
            "The factor h is missing from the cost, which is hT + c₀P₀ + c₁P₁.": (
                lambda holding, **g: _cost(1, **g)
            ),
            "The term hT is missing from the cost.": lambda holding, **g: _cost(0, **g),
        },
    ),
    Task(
        "21/2a",
        _phase_type(),
        returns="two arrays, the Erlang times and the hyperexponential times",
        core=False,
        outputs=[
            Output("the Erlang array", "Erlang time {n}"),
            Output("the hyperexponential array", "hyperexponential time {n}"),
        ],
        worked={"uniforms": [[0.05, 0.62, 0.31, 0.88], [0.47, 0.09, 0.73, 0.26]], "share": 0.1},
        draw=lambda pick: {
            "uniforms": [[pick.decimal(0.01, 0.99, 0.02) for _ in range(4)] for _ in range(2)],
            "share": pick.one_of([0.1, 0.2, 0.3]),
        },
        examples={
            2: {
                "three columns": {"uniforms": [[0.1, 0.5, 0.9], [0.5, 0.1, 0.25]], "share": 0.2},
                "numbers on either side of p": {
                    "uniforms": [[0.29, 0.31, 0.01, 0.99], [0.99, 0.01, 0.5, 0.2]],
                    "share": 0.3,
                },
            }
        },
        slips={
            "Two stages of mean 1 make a mean of 2: halve them.": (
                _phase_type(lambda u, v: -np.log(u * v))
            ),
            "Your stages have the mean 2. Their rate is 2, so divide −ln u by it.": (
                _phase_type(lambda u, v: -2 * np.log(u * v))
            ),
            "Both stages are made from u, which gives an exponential time. Make one from v.": (
                _phase_type(lambda u, _: -np.log(u))
            ),
            "Both stages are made from v, which gives an exponential time. Make one from u.": (
                _phase_type(lambda _, v: -np.log(v))
            ),
            "This is a single stage. Add the second, made from v.": (
                _phase_type(lambda u, _: -np.log(u) / 2)
            ),
            "You take the logarithm of u + v. Add the logarithms: −ln u − ln v.": (
                _phase_type(lambda u, v: -np.log(u + v) / 2)
            ),
            "Only the stage made from v is halved. Both have the mean ½.": (
                _phase_type(lambda u, v: -np.log(u) - np.log(v) / 2)
            ),
            "u both picks the branch and makes the stage. Make the stage from v.": (
                _phase_type(hyper=lambda u, _, p: -np.log(u) * _branch_mean(u, p))
            ),
            "v both picks the branch and makes the stage. Pick the branch by u.": (
                _phase_type(hyper=lambda _, v, p: -np.log(v) * _branch_mean(v, p))
            ),
            "u and v have changed places: u picks the branch, and v makes the stage.": (
                _phase_type(hyper=lambda u, v, p: -np.log(u) * _branch_mean(v, p))
            ),
            "The branches are the wrong way round: u < p goes with the mean 1/(2p).": (
                _phase_type(hyper=lambda u, v, p: -np.log(v) / np.where(u < p, 2 - 2 * p, 2 * p))
            ),
            "You divide −ln v by the branch's mean, as if it were a rate. Multiply.": (
                _phase_type(hyper=lambda u, v, p: -np.log(v) / _branch_mean(u, p))
            ),
            "Your means are 1/p and 1/(1 − p). Each needs a 2 below, or the time has the mean 2.": (
                _phase_type(hyper=lambda u, v, p: -2 * np.log(v) * _branch_mean(u, p))
            ),
            "`1 / 2 * p` is p/2. Put the whole denominator in brackets.": (
                _phase_type(hyper=lambda u, v, p: -np.log(v) / (4 * _branch_mean(u, p)))
            ),
            "This is −ln v alone, which averaging the branches also gives. Pick one branch by u, "
            "and multiply by its mean.": _phase_type(hyper=lambda _, v, p: -np.log(v)),
            "These are the means of the branches. Multiply each by −ln v.": (
                _phase_type(hyper=lambda u, _, p: _branch_mean(u, p))
            ),
            "You compare −ln u with p. The branch is picked by u itself.": (
                _phase_type(hyper=lambda u, v, p: -np.log(v) * _branch_mean(-np.log(u), p))
            ),
        },
    ),
    Task(
        "21/2b",
        _paired,
        returns="two numbers, the mean of first − second and the half-width of its interval",
        core=False,
        outputs=("the mean difference", "the half-width"),
        worked={
            "first": [8.1, 9.4, 7.2, 8.8, 10.3, 7.9, 8.5, 9.0, 6.8, 9.7],
            "second": [8.3, 9.5, 7.6, 8.9, 10.2, 8.2, 8.7, 9.1, 7.2, 9.8],
        },
        draw=_batches,
        also_right=[partial(_paired, t=stdtrit(9, 0.975))],
        examples={
            2: {
                "whole costs, with the first rule dearer": {
                    "first": [9, 5, 9, 7, 8, 6, 7, 9, 8, 6],
                    "second": [4, 6, 4, 8, 6, 4, 5, 7, 6, 4],
                },
            }
        },
        slips={
            "This treats the two runs as independent. Take the differences batch by batch.": (
                _with_width(lambda a, b: np.sqrt((a.var(ddof=1) + b.var(ddof=1)) / len(a)))
            ),
            "You add the variances of the two runs, with the divisor B. Take the sample standard "
            "deviation of the differences.": (
                _with_width(lambda a, b: np.sqrt((a.var() + b.var()) / len(a)))
            ),
            "You subtract the standard deviations. Subtract the costs first, batch by batch.": (
                _with_width(lambda a, b: (a.std(ddof=1) - b.std(ddof=1)) / len(a) ** 0.5)
            ),
            "This is the spread of `first` alone. Use that of the differences.": (
                _with_width(lambda a, _: a.std(ddof=1) / len(a) ** 0.5)
            ),
            "The sample variance divides by B − 1: give `std` the argument ddof=1.": (
                _from_spread(lambda s, b: s * (b - 1) ** 0.5 / b)
            ),
            "The division by √B is missing: the mean varies less than one difference.": (
                _from_spread(lambda s, _: s)
            ),
            "You divide by B. (2) divides by its root.": _from_spread(lambda s, b: s / b),
            "You divide by √(B − 1). B − 1 belongs inside the standard deviation; (2) divides by "
            "√B.": _from_spread(lambda s, b: s / (b - 1) ** 0.5),
            "You divide by √(2B). There are B differences, one for each batch.": (
                _from_spread(lambda s, b: s / (2 * b) ** 0.5)
            ),
            "You use the variance of the differences. (2) takes its root.": (
                _from_spread(lambda s, b: s**2 / b**0.5)
            ),
            "This is the standard error. Multiply it by t.": partial(_paired, t=1),
            "This is the whole width of the interval. Return half of it.": (
                partial(_paired, t=2 * _T)
            ),
            "1.96 is the normal quantile. Ten batches need Student's, 2.262.": (
                partial(_paired, t=1.96)
            ),
            "Your quantile has 10 degrees of freedom. Ten batches give 9.": (
                partial(_paired, t=stdtrit(10, 0.975))
            ),
            "Your quantile leaves 5% in one tail. A 95% interval leaves 2.5% in each.": (
                partial(_paired, t=stdtrit(9, 0.95))
            ),
            "This is second − first. Subtract the other way round.": (
                lambda first, second: _paired(second, first)
            ),
            "You drop the signs of the differences. Keep them: they say which rule is dearer.": (
                lambda first, second: _paired(np.abs(first - second), 0 * second)
            ),
            "You drop the sign of the mean. Keep it: it says which rule is dearer.": (
                lambda **g: np.abs(_paired(**g))
            ),
            "These are the ends of the interval. Return its middle and its half-width.": (
                lambda **g: np.dot([[1, -1], [1, 1]], _paired(**g))
            ),
        },
    ),
    Task(
        "21/case",
        _booking,
        returns="the hours to book, then the weeks for each rule on common and on separate ships",
        outputs=(
            "the number of hours",
            "the length on common ships",
            "the length on separate ships",
        ),
        story=(
            "A container port can call out its reserve crane early, when few ships wait, or late. "
            "A pilot study (its figures are made up) simulated six independent weeks, each under "
            "both rules with the same ships. In thousands of euros, the early rule cost "
            "{early[0]}, {early[1]}, {early[2]}, {early[3]}, {early[4]} and {early[5]}, and in "
            "the same weeks the late rule cost {late[0]}, {late[1]}, {late[2]}, {late[3]}, "
            "{late[4]} and {late[5]}. The harbour master orders a fresh study, which must give "
            "the difference in mean weekly cost to within ±{precision} € with 95% confidence. "
            "The port plans with the factor 1.96, and takes the pilot's sample variances for "
            "true. Simulating one week under one rule takes {seconds} seconds, one run at a time, "
            "and the computer is booked by the whole hour. How few hours will do?"
        ),
        worked={
            "early": [48.2, 61.5, 39.7, 55.1, 44.6, 52.9],
            "late": [47.1, 63.4, 37.9, 55.8, 43.2, 53.3],
            "seconds": 40,
            "precision": 200,
        },
        draw=_draw_pilot,
        examples={
            2: {
                "whole costs": {
                    "early": [40, 50, 60, 40, 50, 60],
                    "late": [38, 50, 62, 39, 50, 61],
                    "seconds": 40,
                    "precision": 200,
                }
            }
        },
        slips={
            **_switched(
                _booking,
                {
                    "unpaired": (
                        "You add the two variances for common ships too. There the weeks are "
                        "paired: take the variance of their differences."
                    ),
                    "one rule": "You book the time for one rule. Each week is run under both.",
                    "divisor": "A sample variance divides by one less than the size: use ddof=1.",
                    "units": "The costs are in thousands of euros, and the precision in euros.",
                },
            ),
            "You take the precision for the whole width of the interval. It is the half-width.": (
                lambda precision, **g: _booking(precision=precision / 2, **g)
            ),
        },
        allows_solvers=True,
        edition=2,
    ),
]
