"""Lab 14: Erlang's loss system."""

from collections.abc import Callable
from functools import partial
from itertools import count
from typing import Any

import numpy as np
from scipy.special import gammaln, pdtrc

from labkit.arguments import Array
from labkit.workbook.task import Task
from labkit.workbook.tasks.shared import timetables
from labkit.workbook.tasks.shared.admission import Admission, admission_slips, admitted
from labkit.workbook.tasks.shared.erlang_loss import LOSS_SLIPS, busy_servers_law, loss_probability
from labkit.workbook.variants import Givens, Picker


def _erlang(traffic: float, servers: int) -> list[float]:
    law = busy_servers_law(traffic, servers)
    return [law[-1], float(law @ np.arange(servers + 1))]


def _from_loss(loss: Callable[[float, int], float]) -> Callable[..., Any]:
    return lambda traffic, servers: [lost := loss(traffic, servers), traffic * (1 - lost)]


def _with_mean(mean: Callable[[float, int, float], float]) -> Callable[..., Any]:
    return lambda traffic, servers: [
        lost := loss_probability(traffic, servers),
        mean(traffic, servers, lost),
    ]


def _observed(
    arrivals: Array, services: Array, servers: int, admit: Admission = admitted, slip: str = ""
) -> list[float]:
    taken, ends, last = admit(arrivals, services, servers)[0], arrivals + services, arrivals[-1]
    inside = np.minimum(ends, last) - arrivals
    area, whole, end = inside[taken].sum(), services[taken].sum(), ends[taken].max()
    found = np.tril(taken & (ends > arrivals[:, None]), -1).sum(axis=1)
    gaps = np.diff(arrivals, prepend=0)
    busy = {
        "uncut": whole / last,
        "to the end": whole / end,
        "long divisor": area / end,
        "late start": area / (last - arrivals[0]),
        "lost too": inside.sum() / last,
        "lost too, uncut": services.sum() / last,
        "finished only": services[taken & (ends <= last)].sum() / last,
        "cut duration": np.minimum(services, last)[taken].sum() / last,
        "found": found.mean(),
        "left": (found + taken).mean(),
        "gap before": found @ gaps / last,
        "gap after": (found + taken)[:-1] @ gaps[1:] / last,
        "per bed": area / last / servers,
        "per patient": area / len(arrivals),
        "area": area,
    }.get(slip, area / last)
    return [(~taken).sum() / (taken.sum() if slip == "of accepted" else len(taken)), busy]


def _in_turn(arrivals: Array, stays: Array, servers: int) -> tuple[Array, Array]:
    taken = np.zeros(len(arrivals), bool)
    for bed in range(servers):
        taken[bed::servers] = admitted(arrivals[bed::servers], stays[bed::servers])[0]
    return taken, arrivals + stays


_AREA = "Add up the accepted stays, each cut off at the last arrival."
_RUN_SLIPS = {
    "uncut": "Time in bed after the last arrival is counted. Cut each stay off there.",
    "to the end": "You measure until the last departure. Stop the clock at the last arrival.",
    "long divisor": "You divide by the time of the last departure. Take the last arrival.",
    "late start": "You divide by the time since the first arrival. The clock starts at 0.",
    "lost too": "The stays of lost patients are counted, but they take no bed.",
    "lost too, uncut": f"You add up all the stays, whole and lost ones too. {_AREA}",
    "finished only": "A stay that outlasts the last arrival is dropped. Count its part until then.",
    "cut duration": "Cut off the end of a stay at the last arrival, not its length.",
    "found": f"This is the mean that arrivals find, not the mean over time. {_AREA}",
    "left": f"This is the mean just after an arrival, not the mean over time. {_AREA}",
    "gap before": f"The count that an arrival finds did not hold for the whole gap. {_AREA}",
    "gap after": f"Beds also free between arrivals, so the count changes within a gap. {_AREA}",
    "per bed": "This is the share of beds in use. Do not divide by their number.",
    "per patient": "You divide the area by the number of patients. Divide it by the time.",
    "area": "This is the area under the busy beds. Divide it by the time of the last arrival.",
    "of accepted": "Divide the lost patients by all who arrive, not by those accepted.",
}


def _least(traffic: float, target: float, loss: Callable[..., Any] = loss_probability) -> int:
    start = max(1, int(traffic * (1 - target)))  # fewer cannot carry the accepted traffic
    return next(m for m in count(start) if loss(traffic, m) <= target)


def _stock(
    patients: Array, short_days: float, long_weeks: float, target: float, slip: str = ""
) -> list[float]:
    loans = np.array([short_days / (1 if slip == "days" else 7), long_weeks])
    parts = patients * (loans.mean() if slip == "plain mean" else loans)
    traffic = parts.sum()
    stock = {
        "apart": lambda: sum(_least(part, target) for part in parts),
        "average": lambda: int(np.ceil(traffic)),
        "tail": lambda: _least(traffic, target, lambda a, m: pdtrc(m - 1, a)),
    }.get(slip, lambda: _least(traffic, target))()
    lost = pdtrc(stock - 1, traffic) if slip == "tail" else loss_probability(traffic, stock)
    return [stock, lost, traffic * (1 - lost)]


def _draw_store(pick: Picker) -> Givens:
    while True:
        patients = [pick.whole(5, 14), pick.decimal(0.5, 2.5, 0.5)]
        days, weeks, target = pick.whole(3, 10), pick.whole(3, 8), pick.one_of([0.01, 0.02, 0.05])
        traffic = patients[0] * days / 7 + patients[1] * weeks
        stock = _least(traffic, target)
        if all(abs(loss_probability(traffic, m) / target - 1) > 0.05 for m in (stock - 1, stock)):
            return {"patients": patients, "short_days": days, "long_weeks": weeks, "target": target}


_STOCK_SLIPS = {
    "average": "This stock only covers the average demand. Add machines until B meets the target.",
    "apart": "You size a stock for each group. They share one shelf: add their traffic first.",
    "tail": "This Poisson tail is for an endless stock. Those turned away hold no machine: use B.",
    "plain mean": "The two groups differ in size. Multiply each rate by its own loan, then add.",
    "days": "The short loans are in days, and the patients come by the week. Use one unit.",
}


TASKS = [
    Task(
        "14/1a",
        _erlang,
        returns="the loss probability and the mean number of busy servers",
        outputs=("B", "L"),
        worked={"traffic": 6.0, "servers": 8},
        draw=lambda pick: {"traffic": pick.decimal(4, 16, 0.1), "servers": pick.whole(6, 20)},
        corners=[{"traffic": 950.0, "servers": 1000}],
        examples={
            2: {
                "three servers": {"traffic": 2.0, "servers": 3},
                "more traffic than servers": {"traffic": 16.0, "servers": 6},
                "traffic equal to the servers": {"traffic": 10.0, "servers": 10},
                "a very rare loss": {"traffic": 4.0, "servers": 20},
            }
        },
        slips={
            "This L is the offered traffic. Lost customers keep no server busy: use (2).": (
                _with_mean(lambda a, m, lost: a)
            ),
            "aB is the traffic that is lost. The servers carry the rest.": (
                _with_mean(lambda a, m, lost: a * lost)
            ),
            "1 − B is the share accepted. Multiply it by the traffic a, not by m.": (
                _with_mean(lambda a, m, lost: m * (1 - lost))
            ),
            "This L is the share of the servers in use. Do not divide by m.": (
                _with_mean(lambda a, m, lost: a * (1 - lost) / m)
            ),
            "Your L uses B(m − 1). Work it out after the last step of the recursion.": (
                _with_mean(lambda a, m, lost: a * (1 - loss_probability(a, m - 1)))
            ),
            **{words: _from_loss(loss) for words, loss in LOSS_SLIPS.items()},
            "`traffic` is a itself, not the load per server. Do not multiply it by m.": (
                lambda traffic, servers: _erlang(traffic * servers, servers)
            ),
            "The sum in (1) lacks its last term, k = m.": (
                _from_loss(lambda a, m: loss_probability(a, m) / (1 - loss_probability(a, m)))
            ),
            "The sum in (1) lacks its first term, k = 0.": (
                _from_loss(lambda a, m: loss_probability(a, m) / (1 - busy_servers_law(a, m)[0]))
            ),
            "This is the Poisson chance of m. The sum in (1) stops at m, so it is not eᵃ.": (
                _from_loss(lambda a, m: np.exp(m * np.log(a) - a - gammaln(m + 1)))
            ),
            "Your B is π₀, the chance of an empty unit. An arrival is lost in the last state.": (
                _from_loss(lambda a, m: busy_servers_law(a, m)[0])
            ),
            "This is Erlang's delay formula, for a system with a line. Here nobody waits.": (
                _from_loss(
                    lambda a, m: loss_probability(a, m) / (1 - a / m * (1 - loss_probability(a, m)))
                )
            ),
        },
    ),
    Task(
        "14/1b",
        _observed,
        returns="the share of customers lost and the mean number of busy servers",
        outputs=("the share lost", "the mean number of busy beds"),
        worked=timetables.CROWDED | {"servers": 2},
        draw=timetables.customers(6, servers=(2, 3)),
        corners=[timetables.WORKED | {"servers": 1}],
        examples={
            2: {
                "a short run": {
                    "arrivals": [1, 2, 3, 4, 10],
                    "services": [6, 2, 5, 8, 3],
                    "servers": 2,
                },
                "a last patient who is lost": {
                    "arrivals": [1, 2, 3, 5, 6, 8],
                    "services": [9, 3, 6, 2, 4, 1],
                    "servers": 2,
                },
            }
        },
        timeline=("patient", "arrivals", "services"),
        slips={
            **{words: partial(_observed, slip=slip) for slip, words in _RUN_SLIPS.items()},
            "Only one bed is ever used. Keep a time for each, and take the one free first.": (
                partial(_observed, admit=lambda times, stays, _: admitted(times, stays))
            ),
            "The beds are tried in turn. A patient is lost only if all of them are taken.": (
                partial(_observed, admit=_in_turn)
            ),
            "One patient too many gets in: the unit is full when `servers` beds are taken.": (
                lambda servers, **g: _observed(servers=servers + 1, **g)
            ),
            **admission_slips(_observed, "patient", "a bed"),
        },
    ),
    Task(
        "14/case",
        _stock,
        returns="the number of machines, the share turned away and the mean number on loan",
        outputs=("the number of machines", "the share turned away", "the mean number on loan"),
        story=(
            "A hospital lends oxygen machines to patients who go home. On average "
            "{patients[0]:g} patients a week need one after surgery, and keep it for "
            "{short_days} days on average. Lung patients, {patients[1]:g} a week on average, keep "
            "it for exactly {long_weeks} weeks. Both kinds come at random and borrow from one "
            "shelf. Whoever finds it empty is sent to a private supplier and does not come back. "
            "The board allows this for at most {target:.0%} of the patients. What is the least "
            "number of machines that the hospital must own?"
        ),
        worked={"patients": [9.0, 1.5], "short_days": 5, "long_weeks": 6, "target": 0.02},
        draw=_draw_store,
        examples={
            2: {
                "round figures": {
                    "patients": [1.0, 0.5],
                    "short_days": 7,
                    "long_weeks": 2,
                    "target": 0.1,
                }
            }
        },
        slips={words: partial(_stock, slip=slip) for slip, words in _STOCK_SLIPS.items()},
        allows_solvers=True,
        edition=2,
    ),
]
