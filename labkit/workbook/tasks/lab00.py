"""The practice task of the start notebook."""

from collections.abc import Callable

from labkit.distributions import Exponential
from labkit.queues.queue import Queue
from labkit.workbook.task import Task
from labkit.workbook.variants import Givens, Picker


def _mean_wait(arrival_rate: float, service_rate: float) -> float:
    return Queue(Exponential(rate=arrival_rate), Exponential(rate=service_rate)).solve().mean_wait


def _after_taking_off(part: Callable[[float, float], float]) -> Callable[..., float]:
    """Return an answer that subtracts this function of λ and μ from the sojourn time."""
    return lambda arrival_rate, service_rate: (
        1 / (service_rate - arrival_rate) - part(arrival_rate, service_rate)
    )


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
        outputs="the mean wait",
        worked={"arrival_rate": 24, "service_rate": 30},
        draw=_draw,
        corners=[{"arrival_rate": 0.2, "service_rate": 0.5}],
        examples={2: {"a load of 0.6": {"arrival_rate": 3, "service_rate": 5}}},
        slips={
            "This is the sojourn time, not the wait: it includes the service. Take that off.": (
                _after_taking_off(lambda *_: 0)
            ),
            "You subtract the rate μ. The time that one service takes is 1/μ.": (
                _after_taking_off(lambda _, service_rate: service_rate)
            ),
            "1/λ is the time between arrivals. Subtract the time of a service, 1/μ.": (
                _after_taking_off(lambda arrival_rate, _: 1 / arrival_rate)
            ),
            "You add a service, but 1/(μ − λ) already includes it. Subtract it.": (
                _after_taking_off(lambda _, service_rate: -1 / service_rate)
            ),
            "You subtract the load λ/μ, which is not a time. One service takes 1/μ.": (
                _after_taking_off(lambda arrival_rate, service_rate: arrival_rate / service_rate)
            ),
            "This is the mean number waiting, not the time that they wait.": (
                lambda **g: g["arrival_rate"] * _mean_wait(**g)
            ),
            "ρ/(1 − ρ) is the mean number in the system, or the wait counted in services. "
            "Return a time in the unit of the rates.": (
                lambda **g: g["service_rate"] * _mean_wait(**g)
            ),
            "This is in minutes. Keep the unit of the rates.": lambda **g: 60 * _mean_wait(**g),
            "This is the time of one service. Subtract it from the time in the system.": (
                lambda arrival_rate, service_rate: 1 / service_rate
            ),
            "This is the load, the share who have to wait. Return how long the mean wait is.": (
                lambda arrival_rate, service_rate: arrival_rate / service_rate
            ),
            "The rates have changed places: the time in the system is 1/(μ − λ), with μ first.": (
                lambda arrival_rate, service_rate: (
                    1 / (arrival_rate - service_rate) - 1 / service_rate
                )
            ),
            "The brackets round μ − λ are missing, so Python divides by μ alone.": (
                lambda arrival_rate, service_rate: -arrival_rate
            ),
        },
    )
]
