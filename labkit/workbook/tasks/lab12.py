"""Lab 12: a loss system whose server fails."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from labkit.arguments import Array
from labkit.queues.unreliable_loss import UnreliableLossQueue
from labkit.workbook.task import Task
from labkit.workbook.tasks.shared import timetables
from labkit.workbook.tasks.shared.admission import Admission, admission_slips, admitted
from labkit.workbook.variants import Givens, Picker


def _exact(**rates: float) -> list[float]:
    exact = UnreliableLossQueue(**rates).solve()
    return [*exact.state_probabilities, 1 - exact.loss_probability]


def _by_weights(
    printing: Callable[..., float] = lambda lam, mu, nu: lam / (mu + nu),
    repair: Callable[..., float] = lambda w1, nu, eps: w1 * nu / eps,
    total: Callable[[Array], Any] = np.sum,
    served: Callable[..., float] = lambda p, wins: p[0] * wins,
) -> Callable[..., Any]:
    """Return an answer that gives the idle state the weight 1, and goes on by these steps."""

    def answer(
        arrival_rate: float, service_rate: float, failure_rate: float, repair_rate: float
    ) -> list[float]:
        w1 = printing(arrival_rate, service_rate, failure_rate)
        weights = np.array([1, w1, repair(w1, failure_rate, repair_rate)])
        p = weights / total(weights)
        return [*p, served(p, service_rate / (service_rate + failure_rate))]

    return answer


def _observed(
    arrivals: Array,
    services: Array,
    lifetimes: Array,
    repairs: Array,
    admit: Admission = admitted,
    slip: str = "",
) -> list[float]:
    survives = {"tie": services <= lifetimes, "reversed": services > lifetimes}.get(
        slip, services < lifetimes
    )
    work = services if slip == "whole service" else np.where(survives, services, lifetimes)
    delay = repairs if slip == "always repaired" else np.where(survives, 0, repairs)
    stays = {"open in repair": work, "late repair": services + delay}.get(slip, work + delay)
    taken, free = admit(arrivals, stays)
    booked = {"no ruined work": work * survives, "booked service": services}.get(slip, work)
    idle = (arrivals - np.r_[0, free[:-1]])[taken][slip in ("late start", "no first idle") :]
    spent = np.array([idle.sum(), booked[taken].sum(), delay[taken].sum()])
    span = {
        "last arrival": arrivals[-1],
        "late start": free[-1] - arrivals[0],
        "durations": taken.sum(),
        "totals": 1,
    }.get(slip, free[-1])
    printed = {"started": taken, "lost too": survives, "of started": survives[taken]}
    return [*spent / span, printed.get(slip, taken & survives).mean()]


_RUN_SLIPS = {
    "tie": "A service as long as the lifetime is ruined. It must be strictly shorter.",
    "reversed": "The race is reversed: a job is printed if its service is the shorter time.",
    "booked service": "A ruined job prints only until the jam. Add `min(service, lifetime)`.",
    "whole service": "A ruined job holds the printer for its whole service. It stops at the jam.",
    "late repair": "The repair starts at the jam, not when the service would have ended.",
    "always repaired": "A repair follows every job here. Only a jam needs one.",
    "open in repair": "The printer is next free when the repair ends, not at the jam.",
    "no ruined work": "The time that a ruined job prints before the jam is printing time too.",
    "last arrival": "You divide by the last arrival. Take the end of the last service or repair.",
    "no first idle": "The printer is idle from time 0 to the first arrival. Count that time.",
    "late start": "Your clock starts at the first arrival. Start it at 0, with an idle printer.",
    "durations": "Time over the number of jobs is a mean duration. Divide by the total time.",
    "totals": "These are times. Divide them by the total time to get shares.",
    "started": "This is the share of jobs that start. Those that a jam ruins are not printed.",
    "lost too": "A job that finds the printer taken is not printed, however short its service.",
    "of started": "Divide the printed jobs by all that arrive, not by those that start.",
}


def _settings(
    customers: float,
    job_minutes: Array,
    jam_hours: Array,
    repair_minutes: float,
    price: float,
    sheet: float,
    wage: float,
    slip: str = "",
) -> Array:
    """Return the share finished and the hourly profit at each speed."""
    hour = 1 if slip == "minutes" else 60
    mu, nu = hour / np.asarray(job_minutes), 1 / np.asarray(jam_hours)
    cutting = customers / (mu if slip == "whole job" else mu + nu)
    weights = np.array([np.ones(3), cutting, cutting * nu * repair_minutes / hour])
    idle, cutting, repair = weights / weights.sum(axis=0)
    finished = idle if slip == "started" else idle * mu / (mu + nu)
    jams = nu if slip == "idle jams" else nu * cutting
    paid = jams if slip == "per repair" else repair
    return np.array([finished, price * customers * finished - sheet * jams - wage * paid])


def _best_speed(**given: Any) -> list[float]:
    table = _settings(**given)
    best = table[0 if given.get("slip") == "most served" else 1].argmax()
    return [best + 1, *table[:, best]]


def _workshop(*figures: Any) -> Givens:
    names = "customers job_minutes jam_hours repair_minutes price sheet wage"
    return dict(zip(names.split(), figures, strict=True))


def _draw_workshop(pick: Picker) -> Givens:
    while True:
        given = _workshop(
            pick.decimal(1.5, 6, 0.5),
            [pick.whole(26, 36), pick.whole(17, 23), pick.whole(10, 14)],
            [pick.whole(8, 16), pick.decimal(2, 4, 0.5), pick.decimal(0.7, 1.7, 0.1)],
            5 * pick.whole(3, 10),
            pick.whole(15, 30),
            pick.whole(8, 25),
            5 * pick.whole(6, 14),
        )
        _, second, first = np.sort(_settings(**given)[1])
        if first > 1.03 * second > 0:
            return given


_SPEED_SLIPS = {
    "started": "Every job that starts is paid for here. Those that a jam ruins earn nothing.",
    "whole job": "A jam cuts a job short, so the cutting state is left at rate μ + ν, not μ.",
    "idle jams": "An idle cutter never jams. There are νp₁ jams an hour, not ν.",
    "per repair": "The technician is paid by the hour, not by the jam: use the share of time p₂.",
    "most served": "This speed serves the most customers. Jams cost money: compare the profits.",
    "minutes": "Jobs and repairs are in minutes, and the rest is in hours. Use one unit.",
}


TASKS = [
    Task(
        "12/1a",
        _exact,
        returns="p₀, p₁, p₂ and the chance of service",
        outputs=("p₀", "p₁", "p₂", "the chance of service"),
        worked={"arrival_rate": 1.2, "service_rate": 2.0, "failure_rate": 0.4, "repair_rate": 0.8},
        draw=lambda pick: {
            "arrival_rate": pick.decimal(0.5, 3, 0.1),
            "service_rate": pick.decimal(1, 4, 0.5),
            "failure_rate": pick.decimal(0.1, 0.9, 0.1),
            "repair_rate": pick.decimal(0.2, 1.6, 0.2),
        },
        corners=[{"arrival_rate": 1, "service_rate": 3, "failure_rate": 0, "repair_rate": 1}],
        examples={
            2: {
                "whole rates": {
                    "arrival_rate": 10,
                    "service_rate": 3,
                    "failure_rate": 2,
                    "repair_rate": 8,
                }
            }
        },
        slips={
            "Finding the printer idle is not enough: the job must also beat the jam, as in (2).": (
                _by_weights(served=lambda p, wins: p[0])
            ),
            "This is the chance of beating the jam. The job must also find the printer idle.": (
                _by_weights(served=lambda p, wins: wins)
            ),
            "ν/(μ + ν) is the chance that the jam wins the race. The job wins with μ/(μ + ν).": (
                _by_weights(served=lambda p, wins: p[0] * (1 - wins))
            ),
            "A job starts only if it finds the printer idle, so (2) has p₀, not p₁.": (
                _by_weights(served=lambda p, wins: p[1] * wins)
            ),
            "A job is also turned away during a repair, so (2) has p₀, not 1 − p₁.": (
                _by_weights(served=lambda p, wins: (1 - p[1]) * wins)
            ),
            "This is the share of time printing. The share of jobs printed comes from (2).": (
                _by_weights(served=lambda p, wins: p[1])
            ),
            "This is the chance of loss. Return the chance of service, by (2).": (
                _by_weights(served=lambda p, wins: 1 - p[0] * wins)
            ),
            "Printing also ends by a jam, so that state is left at rate μ + ν, not μ.": (
                _by_weights(printing=lambda lam, mu, nu: lam / mu)
            ),
            "The ratio p₁/p₀ is upside down. Solve λp₀ = (μ + ν)p₁ for p₁.": (
                _by_weights(printing=lambda lam, mu, nu: (mu + nu) / lam)
            ),
            "Your p₁/p₀ is λ/μ + ν. Put brackets round μ + ν.": (
                _by_weights(printing=lambda lam, mu, nu: lam / mu + nu)
            ),
            "An idle printer never jams: ν/ε is the ratio of p₂ to p₁, not to p₀.": (
                _by_weights(repair=lambda w1, nu, eps: nu / eps)
            ),
            "The ratio p₂/p₁ is upside down. Solve νp₁ = εp₂ for p₂.": (
                _by_weights(repair=lambda w1, nu, eps: w1 * eps / nu)
            ),
            "Your p₂/p₁ is νε. A repair lasts 1/ε on average, so divide by ε.": (
                _by_weights(repair=lambda w1, nu, eps: w1 * nu * eps)
            ),
            "Every attempt is followed by a repair here. Only a share ν/(μ + ν) of them jam.": (
                lambda service_rate, failure_rate, **g: _by_weights(
                    repair=lambda w1, nu, eps: w1 * (service_rate + nu) / eps
                )(service_rate=service_rate, failure_rate=failure_rate, **g)
            ),
            "These are the weights. Divide by their sum, so that p₀ + p₁ + p₂ = 1.": (
                _by_weights(total=lambda w: 1)
            ),
            "The sum that normalises lacks the weight of the repair state.": (
                _by_weights(total=lambda w: w[0] + w[1])
            ),
            "The sum that normalises lacks the idle state's weight, 1.": (
                _by_weights(total=lambda w: w[1] + w[2])
            ),
        },
    ),
    Task(
        "12/1b",
        _observed,
        returns="the three shares of time and the share of all jobs that are printed",
        outputs=("the idle share", "the printing share", "the repair share", "the share printed"),
        worked=timetables.WORKED
        | {
            "lifetimes": [3.0, 2.0, 0.5, 4.0, 2.5, 1.0, 0.75, 3.0, 2.0, 5.0],
            "repairs": [1.0, 0.5, 1.5, 2.0, 1.0, 0.75, 2.0, 1.0, 0.5, 1.25],
        },
        draw=lambda pick: {
            **timetables.customers(2)(pick),
            "lifetimes": timetables.times(pick, 3),
            "repairs": timetables.times(pick, 2),
        },
        examples={
            2: {
                "a short run": {
                    "arrivals": [1, 4, 6, 9, 15],
                    "services": [4, 1, 2, 3, 2],
                    "lifetimes": [2, 3, 5, 3, 4],
                    "repairs": [3, 2, 1, 8, 1],
                },
                "a run without a jam": {
                    "arrivals": [1, 2, 4, 7, 8, 11],
                    "services": [3, 1, 2, 2, 4, 1],
                    "lifetimes": [4, 2, 5, 3, 5, 2],
                    "repairs": [1, 2, 3, 1, 2, 3],
                },
            }
        },
        timeline=("job", "arrivals", "services", "lifetimes", "repairs"),
        slips={
            **{words: partial(_observed, slip=slip) for slip, words in _RUN_SLIPS.items()},
            "The repairs are left out. They take time, and jobs that come meanwhile are lost.": (
                lambda repairs, **g: _observed(repairs=0 * repairs, **g)
            ),
            "The printer never jams here. Compare each service with its lifetime.": (
                lambda lifetimes, **g: _observed(lifetimes=lifetimes + np.inf, **g)
            ),
            "A lifetime is counted from the start of its job, not from time 0.": (
                lambda arrivals, lifetimes, **g: _observed(
                    arrivals=arrivals, lifetimes=lifetimes - arrivals, **g
                )
            ),
            **admission_slips(_observed, "job", "the printer"),
        },
    ),
    Task(
        "12/case",
        _best_speed,
        returns="the best speed (1, 2 or 3), the share of customers served and the hourly profit",
        outputs=("the speed", "the share served", "the profit"),
        story=(
            "A workshop has one laser cutter. On average {customers:g} customers an hour walk in "
            "at random, and leave if it is cutting or under repair. It has three speeds. At speeds "
            "1, 2 and 3, a job left undisturbed takes on average {job_minutes[0]}, "
            "{job_minutes[1]} and {job_minutes[2]} minutes, and the head jams once in "
            "{jam_hours[0]:g}, {jam_hours[1]:g} and {jam_hours[2]:g} hours of cutting. A finished "
            "job earns {price} €. A jam loses that customer, spoils a sheet worth {sheet} €, and "
            "takes on average {repair_minutes} minutes to repair, by a technician who charges "
            "{wage} € an hour for just that time. For jobs, jams and repairs alike, the time "
            "already gone says nothing about the time left. Which speed earns the most?"
        ),
        worked=_workshop(3.0, [30, 20, 12], [12.0, 3.5, 1.0], 30, 22, 15, 50),
        draw=_draw_workshop,
        examples={
            2: {"round figures": _workshop(2.0, [30, 20, 15], [2.0, 1.0, 0.5], 60, 20, 10, 30)}
        },
        slips={words: partial(_best_speed, slip=slip) for slip, words in _SPEED_SLIPS.items()},
        allows_solvers=True,
        edition=2,
    ),
]
