"""Lab 13: Erlang service in a loss system, whole and stage by stage."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from labkit.arguments import Array
from labkit.workbook.slips import Slips
from labkit.workbook.task import Output, Task
from labkit.workbook.tasks.shared import timetables
from labkit.workbook.tasks.shared.admission import Admission, admission_slips, admitted
from labkit.workbook.tasks.shared.timetables import FIVE_CUSTOMERS
from labkit.workbook.tasks.shared.waiting_line import waits_in_line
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


def _one_place(arrival_rate: float, mean_wash: float, stages: int, slip: str = "") -> list[float]:
    load = arrival_rate * mean_wash
    q = {
        "constant": np.exp(-load),
        "one stage": 1 / (1 + load / stages),
        "long stages": (1 + load) ** -stages,
        "exponential": 1 / (1 + load),
    }.get(slip, (1 + load / stages) ** -stages)
    washed = 1 / (load + (1 if slip == "always idle" else q))
    return [q, washed if slip == "washed" else 1 - washed]


_PLACE_SLIPS = {
    "constant": "This q is for a wash of constant length. Run one race for each stage.",
    "one stage": "This q is for one stage alone. All r stages must end before a car comes.",
    "long stages": "Your stages each have the mean b. They share it, so γ = r/b.",
    "exponential": "This q is for an exponential wash. Run r races, each at the rate γ = r/b.",
    "always idle": "Every cycle has an idle time here. It has one only with the chance q.",
    "washed": "This is the share of cars washed. Return the share lost.",
}


def _plans(
    drivers: float,
    steps: Array,
    step_minutes: Array,
    earning: float,
    hours: float,
    rents: Array,
    slip: str = "",
) -> Array:
    """Return the share lost and the daily profit of each plan."""
    means = np.multiply(1 if slip == "one step" else steps, step_minutes)
    means = means / (1 if slip == "minutes" else 60)
    stages = {"exponential": [1, 1], "constant": [10**9] * 2}.get(slip, steps)
    with_space = [_one_place(drivers, b, r)[1] for b, r in zip(means, stages, strict=True)]
    lost = np.array([*(1 - 1 / (1 + drivers * means)), *with_space])
    served = drivers * (1 if slip == "one hour" else hours) * (1 - lost)
    return np.array([lost, earning * served - [0, *rents, sum(rents)]])


def _best_plan(**given: Any) -> list[float]:
    table = _plans(**given)
    best = table[1].argmax()
    return [best, *table[:, best]]


def _tyre_shop(*figures: Any) -> Givens:
    return dict(
        zip(["drivers", "steps", "step_minutes", "earning", "hours", "rents"], figures, strict=True)
    )


def _draw_tyre_shop(pick: Picker) -> Givens:
    while True:
        steps, minutes = [pick.whole(2, 3), pick.whole(10, 16)], pick.whole(18, 30)
        means = minutes, minutes * pick.decimal(0.75, 0.95, 0.05)
        given = _tyre_shop(
            pick.decimal(2, 4, 0.2),
            steps,
            [round(b / r, 1) for b, r in zip(means, steps, strict=True)],
            pick.whole(20, 35),
            pick.whole(8, 12),
            [5 * pick.whole(5, 24), 10 * pick.whole(6, 18)],
        )
        second, first = np.sort(_plans(**given)[1])[2:]
        if first > 1.02 * second:
            return given


_PLAN_SLIPS = {
    "exponential": "You use the mean time alone. Once a car can wait, the number of steps matters.",
    "constant": "You treat the whole job as constant. Each of its steps is an exponential stage.",
    "one step": "The minutes are those of one step. The whole job takes all its steps.",
    "minutes": "The steps are in minutes and the drivers come by the hour. Use one unit.",
    "one hour": "You set one hour's earnings against a day's rent. Multiply by the opening hours.",
}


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
        "13/1b",
        _one_place,
        returns="the chance that no car comes during a wash, and the share of cars lost",
        outputs=("q", "the share lost"),
        worked={"arrival_rate": 0.8, "mean_wash": 1.5, "stages": 3},
        draw=lambda pick: {
            "arrival_rate": pick.decimal(0.4, 1.2, 0.02),
            "mean_wash": pick.decimal(1.1, 2, 0.1),
            "stages": pick.whole(2, 8),
        },
        examples={
            2: {
                "two stages": {"arrival_rate": 1.0, "mean_wash": 2.0, "stages": 2},
                "one stage": {"arrival_rate": 0.5, "mean_wash": 4.0, "stages": 1},
            }
        },
        slips={words: partial(_one_place, slip=slip) for slip, words in _PLACE_SLIPS.items()},
        edition=2,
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
        core=False,
    ),
    Task(
        "13/case",
        _best_plan,
        returns="the best plan (0 to 3), its share of drivers lost and its daily profit",
        outputs=("the plan", "the share lost", "the profit"),
        story=(
            "A roadside tyre shop has one lift and nowhere to wait. On average {drivers:g} "
            "drivers an hour pull in at random, and drive on if there is no room. By hand, a job "
            "is {steps[0]} steps in a row, of {step_minutes[0]:g} minutes each on average. A rig, "
            "for rent at {rents[0]} € a day, would make it {steps[1]} steps of "
            "{step_minutes[1]:g} minutes each on average. In any step, the time already gone "
            "says nothing about the time left. The neighbour offers one parking space, where one "
            "driver could wait, for {rents[1]} € a day. A job earns {earning} €, and a day is "
            "{hours} hours of steady trade (ignore opening and closing). Should the shop rent "
            "the rig, the space, both or neither?"
        ),
        worked=_tyre_shop(3.0, [2, 12], [12.0, 1.9], 30, 10, [25, 70]),
        draw=_draw_tyre_shop,
        examples={
            2: {
                "round figures": _tyre_shop(2.0, [2, 10], [15.0, 3.0], 20, 10, [50, 100]),
                "a fast rig": _tyre_shop(2.0, [2, 10], [15.0, 1.5], 20, 10, [20, 100]),
            }
        },
        slips={words: partial(_best_plan, slip=slip) for slip, words in _PLAN_SLIPS.items()},
        allows_solvers=True,
        edition=2,
    ),
]
