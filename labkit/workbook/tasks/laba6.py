"""Lab A6: from observed times to a model, and from the model to a number of servers."""

import math
from itertools import accumulate, count

import numpy as np

from labkit.arguments import Array
from labkit.distributions import Exponential
from labkit.queues.queue import Queue
from labkit.queues.solution import QueueSolution
from labkit.simulation.trace import replay
from labkit.workbook import timetables
from labkit.workbook.task import Task
from labkit.workbook.variants import Givens, Picker

_TIMES = {"times": [34, 61, 18, 45, 112, 27, 52, 40, 23, 76]}
# Arrivals fall between whole seconds and windows end on them, so no arrival is on an edge.
_SITTING = {
    "arrivals": [4.5, 9.5, 31.5, 62.5, 66.5, 71.5, 75.5, 93.5, 98.5, 104.5, 111.5, 116.5],
    "duration": 120,
}


def _times(pick: Picker) -> Givens:
    return {"times": [pick.whole(5, pick.one_of([40, 80, 160])) for _ in range(10)]}


def _sitting(pick: Picker) -> Givens:
    instants = list(accumulate(pick.whole(1, 19) for _ in range(13)))  # so D and U are never 0
    return {"arrivals": [t - 0.5 for t in instants], "duration": 60 * math.ceil(instants[-1] / 60)}


def _desk(pick: Picker) -> Givens:
    service, traffic = 5 * pick.whole(6, 30), pick.decimal(0.6, 5, 0.1)
    return {"rate": round(traffic / service, 3), "mean_service": service}


def _staffed_desk(pick: Picker) -> Givens:
    desk = _desk(pick)
    return desk | {
        "servers": math.ceil(desk["rate"] * desk["mean_service"] + 0.1) + pick.whole(0, 1),
        "variability": pick.decimal(0.5, 0.95, 0.05),
    }


def _summary(times: Array, ddof: int = 1) -> list[float]:
    centred = times - times.mean()
    products = np.correlate(centred, centred, "full")[len(times) - 1 :]
    return [times.mean(), times.std(ddof=ddof) / times.mean(), products[1] / products[0]]


def _dispersion(arrivals: Array, duration: float, windows: int, skip_empty: bool = False) -> float:
    counts = np.bincount((arrivals * windows / duration).astype(int), minlength=windows)
    counts = counts[counts > 0] if skip_empty else counts
    return len(counts) * counts.var() / counts.mean()


def _trend(arrivals: Array, duration: float) -> float:
    return (arrivals - duration / 2).sum() / (duration * math.sqrt(len(arrivals) / 12))


def _qq(times: Array) -> list[Array]:
    above = (np.arange(len(times), 0, -1) - 0.5) / len(times)
    return [-times.mean() * np.log(above), np.sort(times)]


def _aic(times: Array, jacobian: bool = True, penalty: int = 2) -> list[float]:
    size, logs = len(times), np.log(times)
    exponential = 2 * size * (1 + math.log(times.mean()))
    lognormal = size * (1 + math.log(2 * math.pi * logs.var())) + 2 * logs.sum() * jacobian
    return [exponential + penalty, lognormal + 2 * penalty]


def _mmm(rate: float, mean_service: float, servers: int) -> QueueSolution:
    return Queue(Exponential(rate=rate), Exponential(mean=mean_service), servers).solve()


def _predictions(rate: float, mean_service: float, servers: int, variability: float) -> Array:
    exact = _mmm(rate, mean_service, servers)
    return np.array([exact.wait_probability, exact.mean_wait, variability * exact.mean_wait])


def _erlang_b_for_c(rate: float, mean_service: float, servers: int, variability: float) -> Array:
    loss = Queue(Exponential(rate=rate), Exponential(mean=mean_service), servers, 0).solve()
    right = _predictions(rate, mean_service, servers, variability)
    return right * loss.loss_probability / right[0]


def _waits(arrivals: Array, services: Array, servers: int) -> Array:
    return replay(arrivals, services, servers).wait.to_numpy()


def _servers(
    rate: float, mean_service: float, variability: float, patience: float, share: float
) -> int:
    return next(
        servers
        for servers in count(math.floor(rate * mean_service + 1e-9) + 1)
        if 1 - _mmm(rate, mean_service, servers).wait_cdf(patience / variability) <= share
    )


TASKS = [
    Task(
        "A6/1",
        _summary,
        returns="three numbers: the mean, the cv and the correlation of neighbours",
        worked=_TIMES,
        draw=_times,
        slips={"The variance of a sample divides by n − 1.": lambda times: _summary(times, 0)},
    ),
    Task(
        "A6/2a",
        _dispersion,
        returns="one number, D",
        worked=_SITTING | {"windows": 6},
        draw=lambda pick: _sitting(pick) | {"windows": pick.whole(3, 6)},
        corners=[{"arrivals": [0.5, 2.5, 3.5, 14.5], "duration": 60, "windows": 5}],
        slips={
            "A window with no arrival counts too.": lambda **g: _dispersion(**g, skip_empty=True),
            "This is the index D/(K − 1). Return D itself.": (
                lambda **g: _dispersion(**g) / (g["windows"] - 1)
            ),
        },
    ),
    Task(
        "A6/2b",
        _trend,
        returns="one number, U",
        worked=_SITTING,
        draw=_sitting,
        slips={
            "Divide by the duration of the sitting, not by the last arrival.": (
                lambda arrivals, duration: _trend(arrivals, arrivals[-1])
            )
        },
    ),
    Task(
        "A6/3a",
        _qq,
        returns="two arrays: the quantiles of the law, and the times in increasing order",
        worked=_TIMES,
        draw=_times,
        slips={
            "Sort the times.": lambda times: [_qq(times)[0], times],
            "The law's quantiles come first.": lambda times: _qq(times)[::-1],
        },
    ),
    Task(
        "A6/3b",
        _aic,
        returns="two numbers: the AIC of the exponential law and of the lognormal",
        worked=_TIMES,
        draw=_times,
        slips={
            "The lognormal density has a factor 1/x: this is the likelihood of the logarithms.": (
                lambda times: _aic(times, jacobian=False)
            ),
            "Add 2 for each fitted parameter.": lambda times: _aic(times, penalty=0),
        },
    ),
    Task(
        "A6/4a",
        _predictions,
        returns="three numbers: C, the wait in M|M|m, and the corrected wait",
        worked={"rate": 0.025, "mean_service": 90, "servers": 3, "variability": 0.7},
        draw=_staffed_desk,
        corners=[{"rate": 2, "mean_service": 90, "servers": 190, "variability": 1.5}],
        slips={"This is Erlang's loss probability B. Turn it into C.": _erlang_b_for_c},
    ),
    Task(
        "A6/4b",
        _waits,
        returns="the wait of each customer",
        worked=timetables.CROWDED | {"servers": 2},
        draw=timetables.customers(6, servers=(2, 3)),
        corners=[timetables.WORKED | {"servers": 1}],
        slips={
            "These are the starts of service. Subtract the arrivals.": (
                lambda **g: _waits(**g) + g["arrivals"]
            )
        },
    ),
    Task(
        "A6/5",
        _servers,
        returns="one whole number",
        worked={"rate": 0.03, "mean_service": 90, "variability": 0.7, "patience": 60, "share": 0.1},
        draw=lambda pick: (
            _desk(pick)
            | {
                "variability": pick.decimal(0.5, 1.5, 0.1),
                "patience": 15 * pick.whole(1, 8),
                "share": pick.one_of([0.01, 0.05, 0.1, 0.2]),
            }
        ),
        corners=[
            {"rate": 0.25, "mean_service": 8, "variability": 1, "patience": 60, "share": 0.2},
            {"rate": 0.5, "mean_service": 61, "variability": 3, "patience": 20, "share": 0.05},
        ],
        slips={
            "These servers only keep the load below 1. The target asks for more.": (
                lambda **g: _servers(**g | {"share": 1})
            ),
            "The variability is missing from the exponent.": (
                lambda **g: _servers(**g | {"variability": 1})
            ),
        },
    ),
]
