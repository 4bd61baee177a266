"""Lab 12: a loss system whose server fails."""

import numpy as np

from labkit.arguments import Array
from labkit.queues.unreliable_loss import UnreliableLossQueue
from labkit.simulation.trace import replay
from labkit.workbook import timetables
from labkit.workbook.task import Task


def _exact(blocked_only: bool = False, **rates: float) -> list[float]:
    exact = UnreliableLossQueue(**rates).solve()
    states = exact.state_probabilities
    return [*states, states[0] if blocked_only else 1 - exact.loss_probability]


def _observed(
    arrivals: Array, services: Array, lifetimes: Array, repairs: Array, of_all: bool = True
) -> list[float]:
    survives = services < lifetimes
    serving, repairing = np.minimum(services, lifetimes), np.where(survives, 0, repairs)
    trace = replay(arrivals, serving + repairing, waiting_places=0)
    taken, end = ~trace.lost.to_numpy(), trace.departure.max()
    shares = serving[taken].sum() / end, repairing[taken].sum() / end
    return [1 - sum(shares), *shares, np.mean(taken & survives if of_all else survives[taken])]


TASKS = [
    Task(
        "12/1a",
        _exact,
        returns="p₀, p₁, p₂ and the chance of service",
        worked={"arrival_rate": 1.2, "service_rate": 2.0, "failure_rate": 0.4, "repair_rate": 0.8},
        draw=lambda pick: {
            "arrival_rate": pick.decimal(0.5, 3, 0.1),
            "service_rate": pick.decimal(1, 4, 0.5),
            "failure_rate": pick.decimal(0.1, 0.9, 0.1),
            "repair_rate": pick.decimal(0.2, 1.6, 0.2),
        },
        corners=[{"arrival_rate": 1, "service_rate": 3, "failure_rate": 0, "repair_rate": 1}],
        slips={
            "Finding the server idle is not enough: the job must also beat the failure.": (
                lambda **g: _exact(True, **g)
            )
        },
    ),
    Task(
        "12/1b",
        _observed,
        returns="the three shares of time and the share of all jobs that are printed",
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
        slips={
            "Jobs that arrive during a repair are lost, and the repair counts as time.": (
                lambda **g: _observed(**g | {"repairs": 0 * g["repairs"]})
            ),
            "Divide the printed jobs by all that arrive, not by those that start.": (
                lambda **g: _observed(**g, of_all=False)
            ),
            "A job that arrives just as the printer frees is taken.": (
                lambda **g: _observed(**g | {"arrivals": g["arrivals"] * (1 - 1e-11)})
            ),
        },
    ),
]
