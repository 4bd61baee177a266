"""Lab 17: infinitely many servers."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy.special import gammaincinv, gammaln, ndtri, pdtr, pdtrc

from labkit.arguments import Array
from labkit.workbook.task import Output, Task
from labkit.workbook.tasks.shared import timetables
from labkit.workbook.variants import Givens, Picker


def _whole_law(arrivals: Array, services: Array, start: float = 0, stop: float = 0) -> Array:
    """Return the time with each number of cars, by default until the last arrival."""
    ends = arrivals + services
    edges = np.unique(np.clip([0, *arrivals, *ends], start, stop or arrivals[-1]))
    moments = edges[:-1, None]
    return np.bincount(((arrivals <= moments) & (moments < ends)).sum(axis=1), np.diff(edges))


def _five(values: Array) -> Array:
    return np.r_[values, np.zeros(5)][:5]


def _busy_law(arrivals: Array, services: Array, slip: str = "") -> Array:
    first, last, end = arrivals[0], arrivals[-1], (arrivals + services).max()
    start, stop, span = {
        "to the end": (0, end, end),
        "uncut": (0, end, last),
        "long divisor": (0, last, end),
        "late start": (first, last, last - first),
        "no first gap": (first, last, last),
        "short divisor": (0, last, last - first),
        "times": (0, last, 1),
    }.get(slip, (0, last, last))
    if slip == "no last gap":
        stop = max(t for t in np.r_[0, arrivals, arrivals + services] if t < last)
    law = _whole_law(arrivals, services, start, stop) / span
    return {
        "normalised": _five(law) / law[:5].sum(),
        "lumped": _five(np.r_[law[:4], law[4:].sum()]),
        "all counts": law,
    }.get(slip, _five(law))


def _by_events(arrivals: Array, services: Array, slip: str, first: int = -1) -> Array:
    """Go through the events. Of those at one instant, the changes equal to `first` lead."""
    events = [(t, 1) for t in arrivals] + [(t, -1) for t in arrivals + services]
    times, changes = np.transpose(sorted(events, key=lambda e: (e[0], e[1] != first)))
    counts, inside = changes.cumsum().astype(int), times <= arrivals[-1]
    if slip == "gap before":
        gaps = np.diff(np.minimum(times, arrivals[-1]), prepend=0)
        return _five(np.bincount(counts, gaps)) / float(arrivals[-1])
    seen = counts[changes > 0] - 1 if slip == "arrivals" else counts[inside]
    return _five(np.bincount(seen)) / len(seen)


def _least(measure: Callable[[Array, float], Array]) -> Callable[..., Any]:
    """Return an answer that finds the least m at which this measure is within the tolerance."""

    def answer(traffic: float, tolerance: float) -> int:
        m = np.arange(1, 2 * int(traffic) + 30)
        return int(m[measure(m, traffic) <= tolerance][0])

    return answer


def _poisson(k: Array, traffic: float | Array) -> Array:
    return np.asarray(np.exp(k * np.log(traffic) - traffic - gammaln(k + 1)))


def _loss(m: Array, traffic: float | Array) -> Array:
    return np.asarray(_poisson(m, traffic) / pdtr(m, traffic))


def _rule(traffic: float, tolerance: float) -> float:
    return float(traffic + ndtri(1 - tolerance) * traffic**0.5)


_enough_servers = _least(lambda m, a: pdtrc(m - 1, a))

_LAW_SLIPS = {
    "to the end": "Stop the clock at the last arrival, not at the last departure.",
    "uncut": "Time after the last arrival is counted. Cut the events off there.",
    "long divisor": "You divide by the time of the last departure. Take the last arrival.",
    "late start": "Your clock starts at the first arrival. Start it at 0, with no cars.",
    "no first gap": "The car park is empty from time 0 to the first arrival. Count that time.",
    "short divisor": "You divide by the time since the first arrival. The clock starts at 0.",
    "no last gap": "The stretch that ends with the last arrival is missing. Add it, then stop.",
    "times": "These are times. Divide them by the time of the last arrival.",
    "normalised": "You divide by the sum of the five. Time with more cars is part of the total.",
    "lumped": "Time with more than 4 cars is counted as 4. It belongs to none of the five shares.",
    "all counts": "Your list ends at the largest count that occurs. Return exactly five shares.",
}
_GAP_BEFORE = "A count lasts until the next event: add the time first, then change the count."
_EXACT = "Add up the Poisson terms of (1)."


def _ward(
    beds: int, births: int, hours: float, share: float, days: float, limit: float, slip: str = ""
) -> tuple[int, float, float]:
    """Return the largest quota within the limit, with its mean occupancy and its shortage."""
    share = 0 if slip == "usual stay" else share
    stay = (1 - share) * hours + share * days * (1 if slip == "days" else 24)
    traffic = (births + np.arange(400)) * stay / 168
    short = (
        _loss(np.array(beds), traffic)
        if slip == "loss"
        else pdtrc(beds - (slip != "over"), traffic)
    )
    quota = int((traffic <= beds if slip == "mean" else short <= limit).sum()) - 1
    return quota, traffic[quota], short[quota]


def _maternity(pick: Picker) -> Givens:
    while True:
        beds, hours, days = pick.whole(18, 40), 6 * pick.whole(5, 8), pick.whole(4, 6)
        share, limit = pick.decimal(0.15, 0.3, 0.05), pick.one_of([0.01, 0.02, 0.05])
        weeks = ((1 - share) * hours + share * days * 24) / 168
        most = gammaincinv(beds, limit) / weeks  # the births a week that just meet the limit
        if 0.25 < most % 1 < 0.75:
            ward = {"beds": beds, "births": int(most) - pick.whole(3, 14), "hours": hours}
            return ward | {"share": share, "days": days, "limit": limit}


TASKS = [
    Task(
        "17/1a",
        _busy_law,
        returns="the shares of time with 0, 1, 2, 3 and 4 busy servers",
        outputs=Output(
            "the list of shares", lambda g, k: f"the share with {k} car{'s' * (k != 1)}"
        ),
        worked=timetables.CROWDED,
        draw=timetables.customers(5),
        corners=[timetables.WORKED],
        examples={
            2: {
                "a short run": {"arrivals": [1, 3, 6, 10], "services": [6, 9, 2, 3]},
                "more than four cars at once": {
                    "arrivals": [1, 3, 4, 7, 8, 10, 11, 12, 20],
                    "services": [12, 11, 10, 9, 10, 3, 5, 9, 2],
                },
            }
        },
        timeline=("car", "arrivals", "services"),
        slips={
            **{words: partial(_busy_law, slip=slip) for slip, words in _LAW_SLIPS.items()},
            f"Each count is weighted by the gap before its event. {_GAP_BEFORE}": (
                partial(_by_events, slip="gap before")
            ),
            f"Each gap goes to the count after the event that ends it. {_GAP_BEFORE}": (
                partial(_by_events, slip="gap before", first=1)
            ),
            "These are shares of the events. Weight each count by the time that it lasts.": (
                partial(_by_events, slip="events")
            ),
            "These are the shares of arrivals that find each count. Measure shares of time.": (
                partial(_by_events, slip="arrivals")
            ),
            "No car ever leaves here. Add a departure at each arrival plus its stay.": (
                lambda arrivals, services: _busy_law(arrivals, services + arrivals[-1])
            ),
            "`arrivals` holds the instants themselves, not the gaps. Do not add them up.": (
                lambda arrivals, services: _busy_law(arrivals.cumsum(), services)
            ),
        },
    ),
    Task(
        "17/1b",
        _enough_servers,
        returns="one whole number, the least m",
        outputs="m",
        worked={"traffic": 30.0, "tolerance": 0.01},
        draw=lambda pick: {
            "traffic": pick.decimal(5, 150, 0.5),
            "tolerance": pick.one_of([0.001, 0.005, 0.01, 0.02, 0.05]),
        },
        corners=[{"traffic": 0.5, "tolerance": 0.1}],
        examples={
            2: {
                "a traffic of 2": {"traffic": 2.0, "tolerance": 0.1},
                "a strict tolerance": {"traffic": 5.0, "tolerance": 0.001},
                "a traffic of 480": {"traffic": 480.0, "tolerance": 0.01},
            }
        },
        slips={
            "This is one too few, the least m with P(N > m) small enough. The shortage is "
            "P(N ≥ m): a driver who finds exactly m cars has no space either.": (
                lambda **g: _enough_servers(**g) - 1
            ),
            "This is one too many. P(N ≥ m) is 1 minus the terms π₀ to πₘ₋₁: check which terms "
            "you have taken when the search stops.": lambda **g: _enough_servers(**g) + 1,
            f"This covers only the mean demand. {_EXACT}": (
                lambda traffic, tolerance: math.ceil(traffic)
            ),
            f"This is the approximation (2), rounded up. {_EXACT}": (
                lambda **g: math.ceil(_rule(**g))
            ),
            f"This is the approximation (2), rounded. {_EXACT}": lambda **g: round(_rule(**g)),
            f"This is the approximation (2), rounded down. {_EXACT}": lambda **g: int(_rule(**g)),
            f"This is the approximation (2). {_EXACT}": _rule,
            "You test Erlang's loss B(m). The shortage is the Poisson tail P(N ≥ m).": _least(
                _loss
            ),
            "You test the single term πₘ. The shortage is the whole tail, P(N ≥ m).": (
                _least(lambda m, a: np.where(m > a, _poisson(m, a), 1))
            ),
            "You stop at the first small term πₘ. The shortage is the whole tail, P(N ≥ m).": (
                lambda **g: _least(lambda m, a: _poisson(m - 1, a))(**g) - 1
            ),
            "You stop when P(N < m) passes the tolerance. The shortage is 1 minus that sum.": (
                lambda traffic, tolerance: _enough_servers(traffic, 1 - tolerance)
            ),
            "You stop when P(N ≤ m) passes the tolerance. Test the upper tail, P(N ≥ m).": (
                lambda traffic, tolerance: _enough_servers(traffic, 1 - tolerance) - 1
            ),
            "The tolerance is halved, as for a two-sided interval. Only the upper tail counts.": (
                lambda traffic, tolerance: _enough_servers(traffic, tolerance / 2)
            ),
        },
    ),
    Task(
        "17/case",
        _ward,
        returns="the quota a week, then the mean number of mothers and the shortage at that quota",
        outputs=("the quota", "the mean number of mothers", "the shortage"),
        story=(
            "A maternity ward has {beds} beds and admits {births} mothers a week, at random times "
            "of day and night. Most stay {hours} hours on average, but {share:.0%} have an "
            "operation and stay {days} days on average in all. Nobody waits or is sent away: a "
            "mother who finds {beds} or more others there gets a folding bed, and stays just as "
            "long. The hospital allows this for at most {limit:.0%} of admissions. A neighbouring "
            "ward is closing, and asks this one to take over some of its mothers, who come and "
            "stay in the same way. How many more a week, on average, can the head midwife agree to?"
        ),
        worked={"beds": 27, "births": 48, "hours": 36, "share": 0.2, "days": 5, "limit": 0.02},
        draw=_maternity,
        examples={
            2: {
                "a small ward": {
                    "beds": 6,
                    "births": 7,
                    "hours": 24,
                    "share": 0.25,
                    "days": 5,
                    "limit": 0.1,
                }
            }
        },
        slips={
            words: partial(_ward, slip=slip)
            for slip, words in {
                "mean": "This fills the beds on average, so they run short about half the time. "
                "Test the Poisson tail against the limit.",
                "usual stay": "The long stays are left out. "
                "The traffic needs the mean stay of all.",
                "loss": "This is Erlang's loss, for a ward that sends mothers away. Here all stay.",
                "over": "You test P(N > beds). "
                "A mother who finds exactly that many has no bed either.",
                "days": "The long stay is in days and the usual one in hours. Convert one of them.",
            }.items()
        },
        allows_solvers=True,
        edition=2,
    ),
]
