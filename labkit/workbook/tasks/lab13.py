"""Lab 13: Erlang service in a loss system, whole and stage by stage."""

import numpy as np

from labkit.arguments import Array
from labkit.simulation.trace import replay
from labkit.workbook import timetables
from labkit.workbook.task import Task
from labkit.workbook.variants import Givens, Picker


def _shares(arrivals: Array, stages: Array, last: bool = False) -> list[float]:
    served = replay(arrivals, stages.sum(axis=1), waiting_places=0).dropna()
    counted = served.index if last else served.index[:-1]
    in_stage = stages[counted].sum(axis=0) / np.ptp(served.start.to_numpy())
    return [1 - in_stage.sum(), *in_stage]


def _idle_and_busy(arrivals: Array, services: Array, last: bool = False) -> list[float]:
    return _shares(arrivals, services[:, None], last)


def _draw_stages(pick: Picker) -> Givens:
    count = pick.whole(2, 3)
    stages = [timetables.times(pick, 0.75, count) for _ in range(timetables.CUSTOMERS)]
    return {"arrivals": timetables.instants(pick), "stages": stages}


_LAST_WASH = "The last wash was counted, but its cycle is not complete."

TASKS = [
    Task(
        "13/1",
        _idle_and_busy,
        returns="the shares of time idle and busy",
        worked=timetables.WORKED,
        draw=timetables.customers(2.25),
        corners=[timetables.CROWDED],
        slips={
            "The pair is reversed: idle comes first.": lambda **g: _idle_and_busy(**g)[::-1],
            _LAST_WASH: lambda **g: _idle_and_busy(**g, last=True),
            "A car that arrives just as the bay frees is washed.": (
                lambda arrivals, services: _idle_and_busy(arrivals, services + 1e-11)
            ),
        },
    ),
    Task(
        "13/2",
        _shares,
        returns="the shares of time idle and in each stage",
        worked={
            "arrivals": [0.5, 1.0, 2.0, 2.5, 4.5, 7.5],
            "stages": [[1.0, 0.5], [0.25, 0.5], [0.25, 0.75], [1.0, 1.0], [0.5, 1.5], [0.5, 0.5]],
        },
        draw=_draw_stages,
        corners=[{"arrivals": [1, 2, 5, 9], "stages": [[0.5, 1, 0.25, 2]] * 4}],
        slips={
            "The idle share is missing: it comes first.": lambda **g: _shares(**g)[1:],
            _LAST_WASH: lambda **g: _shares(**g, last=True),
        },
    ),
]
