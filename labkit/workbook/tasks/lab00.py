"""The practice task of the start notebook."""

from labkit.distributions import Exponential
from labkit.queues.queue import Queue
from labkit.workbook.task import Task
from labkit.workbook.variants import Givens, Picker


def _mean_wait(arrival_rate: float, service_rate: float) -> float:
    return Queue(Exponential(rate=arrival_rate), Exponential(rate=service_rate)).solve().mean_wait


def _draw(pick: Picker) -> Givens:
    service_rate = pick.whole(10, 80)
    return {
        "arrival_rate": pick.whole(service_rate // 3, service_rate - 1),
        "service_rate": service_rate,
    }


TASKS = [
    Task(
        "00/1",
        _mean_wait,
        returns="one number, the mean wait",
        worked={"arrival_rate": 24, "service_rate": 30},
        draw=_draw,
        corners=[{"arrival_rate": 0.2, "service_rate": 0.5}],
        slips={
            "This is the sojourn time, not the wait: it includes the service.": (
                lambda arrival_rate, service_rate: 1 / (service_rate - arrival_rate)
            ),
            "This is the mean number waiting, not the time that they wait.": (
                lambda arrival_rate, service_rate: (
                    arrival_rate * _mean_wait(arrival_rate, service_rate)
                )
            ),
            "This is in minutes. Keep the unit of the rates.": lambda **g: 60 * _mean_wait(**g),
        },
    )
]
