"""Lab 13: Erlang service in a loss system, whole and stage by stage."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from labkit.arguments import Array
from labkit.workbook import timetables
from labkit.workbook.task import Output, Task
from labkit.workbook.tasks.lab11 import FIVE_CUSTOMERS, Admission, Slips, admission_slips, admitted
from labkit.workbook.tasks.lab15 import waits_in_line
from labkit.workbook.variants import Givens, Picker


def _shares(
    arrivals: Array, stages: Array, admit: Admission = admitted, slip: str = ""
) -> list[float]:
    washes = stages.sum(axis=1)
    if slip == "waiting":
        arrivals = arrivals + waits_in_line(arrivals, washes)
    cars = np.flatnonzero(admit(arrivals, washes)[0])
    starts, end = arrivals[cars], arrivals[cars[-1]] + washes[cars[-1]]
    cycles, span = cars[:-1], starts[-1] - starts[0]
    counted, time = {
        "last wash": (cars, span),
        "whole run": (cars, end),
        "to the end": (cars, end - starts[0]),
        "long divisor": (cycles, end - starts[0]),
        "from 0": (cycles, starts[-1]),
        "0 to end": (cycles, end),
        "last arrival": (cycles, arrivals[-1] - starts[0]),
        "0 to last arrival": (cycles, arrivals[-1]),
        "first wash": (cars[1:], span),
        "lost too": (np.arange(len(washes) - 1), span),
        "lost in cycles": (np.arange(cars[-1]), span),
        "first rows": (np.arange(len(cycles)), span),
    }.get(slip, (cycles, span))
    in_stage = stages[counted].sum(axis=0) / time
    if slip == "mean of ratios":
        in_stage = (stages[cycles].T / np.diff(starts)).mean(axis=1)
    return list(np.r_[1 - in_stage.sum(), in_stage] * (span if slip == "times" else 1))


def _idle_and_busy(arrivals: Array, services: Array, **switches: Any) -> list[float]:
    return _shares(arrivals, services[:, None], **switches)


def _share_of_cars(arrivals: Array, services: Array) -> list[float]:
    washed = admitted(arrivals, services)[0].mean()
    return [washed, 1 - washed]


def _blocked_by(blocking: Callable[[Array], Array]) -> Callable[..., Any]:
    """Return an answer in which a car keeps others out for this time alone."""
    return lambda arrivals, stages: _shares(
        arrivals, stages, lambda times, _: admitted(times, blocking(stages))
    )


def _reported(report: Callable[[Array], Any]) -> Callable[..., Any]:
    """Return an answer that makes something else of the right shares of the stages."""

    def answer(**g: Any) -> list[float]:
        idle, *in_stage = _shares(**g)
        return [idle, *report(np.array(in_stage))]

    return answer


def _draw_stages(pick: Picker) -> Givens:
    count = pick.whole(2, 3)
    stages = [timetables.times(pick, 0.75, count) for _ in range(timetables.CUSTOMERS)]
    return {"arrivals": timetables.instants(pick), "stages": stages}


_SPAN = "The complete cycles run from the first start of a wash to the last start."
_CYCLE_SLIPS = {
    "last wash": "The last wash is counted, but its cycle is not complete. Leave it out.",
    "whole run": f"You measure from time 0 to the end of the last wash. {_SPAN}",
    "to the end": f"You count the last wash, and measure to its end. {_SPAN}",
    "long divisor": f"Your total time runs to the end of the last wash. {_SPAN}",
    "from 0": f"Your total time starts at 0. {_SPAN}",
    "0 to end": f"Your total time runs from 0 to the end of the last wash. {_SPAN}",
    "last arrival": f"Your total time ends at the last arrival, even if that car is lost. {_SPAN}",
    "0 to last arrival": f"Your total time runs from 0 to the last arrival. {_SPAN}",
    "first wash": "You leave out the first wash. It is the last whose cycle is not complete.",
    "lost too": "You add up the times of all cars but the last. A lost car is never washed.",
    "lost in cycles": "The times of lost cars are counted as busy. Add up only the cars washed.",
    "first rows": "You add up the first cars of the list, lost or not. Pick out those washed.",
    "mean of ratios": "This is the mean of each cycle's share. Divide total time by total time.",
    "times": "These are times. Divide them by the length of the complete cycles.",
    "waiting": "Here a car waits for the bay. There is no forecourt: it is lost.",
}


def _run_slips(answer: Callable[..., Any]) -> Slips:
    slips: Slips = {words: partial(answer, slip=slip) for slip, words in _CYCLE_SLIPS.items()}
    return slips | admission_slips(answer, "car", "the bay")


TASKS = [
    Task(
        "13/1",
        _idle_and_busy,
        returns="the shares of time idle and busy",
        outputs=("the idle share", "the busy share"),
        worked=timetables.WORKED,
        draw=timetables.customers(2.25),
        corners=[timetables.CROWDED],
        examples={2: {"a short run": FIVE_CUSTOMERS}},
        timeline=("car", "arrivals", "services"),
        slips={
            "The pair is reversed: idle comes first.": lambda **g: _idle_and_busy(**g)[::-1],
            "These are the shares of cars washed and lost. Measure shares of time.": _share_of_cars,
            **_run_slips(_idle_and_busy),
        },
    ),
    Task(
        "13/2",
        _shares,
        returns="the shares of time idle and in each stage",
        outputs=(
            "the idle share",
            Output("the list of stage shares", "the share of stage {n}", at=np.s_[1:]),
        ),
        worked={
            "arrivals": [0.5, 1.0, 2.0, 2.5, 4.5, 7.5],
            "stages": [[1.0, 0.5], [0.25, 0.5], [0.25, 0.75], [1.0, 1.0], [0.5, 1.5], [0.5, 0.5]],
        },
        draw=_draw_stages,
        corners=[{"arrivals": [1, 2, 5, 9], "stages": [[0.5, 1, 0.25, 2]] * 4}],
        examples={
            2: {
                "a short run": {
                    "arrivals": [1, 3, 4, 11, 12],
                    "stages": [[1, 2], [2, 2], [1, 3], [3, 1], [2, 3]],
                },
                "two cars lost in one wash": {
                    "arrivals": [1, 2, 5, 8, 11],
                    "stages": [[2, 4], [1, 1], [1, 3], [1, 2], [2, 1]],
                },
                "a run that loses no car": {
                    "arrivals": [1, 7, 13],
                    "stages": [[1, 1, 3], [2, 1, 1], [1, 2, 1]],
                },
            }
        },
        timeline=("car", "arrivals", "stages"),
        slips={
            "The idle share is missing: it comes first.": lambda **g: _shares(**g)[1:],
            "The idle share comes first, not last.": lambda **g: np.roll(_shares(**g), -1),
            "A car gets in here once stage 1 is over. The bay is taken for the sum of the row.": (
                _blocked_by(lambda stages: stages[:, 0])
            ),
            "Only the last stage keeps cars out here. The bay is taken for the sum of the row.": (
                _blocked_by(lambda stages: stages[:, -1])
            ),
            "The stages follow each other, so a wash lasts their sum, not the longest of them.": (
                _blocked_by(lambda stages: stages.max(axis=1))
            ),
            "The stages share the busy time equally only in the long run. Add up each column.": (
                _reported(lambda p: np.full_like(p, p.mean()))
            ),
            "These are shares of the busy time. Divide by the whole length of the cycles.": (
                _reported(lambda p: p / p.sum())
            ),
            "Each stage's share includes the stages before it. Count its own column alone.": (
                _reported(np.cumsum)
            ),
            "This is the whole busy share. Return one share for each stage.": (
                _reported(lambda p: [p.sum()])
            ),
            **_run_slips(_shares),
        },
    ),
]
