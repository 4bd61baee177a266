"""Lab A8: scheduling, or the order in which one server takes its jobs."""

import math
from collections.abc import Callable
from functools import partial
from itertools import accumulate
from typing import Any

import numpy as np
from scipy.optimize import brentq

from labkit.arguments import Array
from labkit.distributions import Empirical, Exponential
from labkit.queues.queue import Queue
from labkit.simulation.models.scheduling.replay import replay
from labkit.workbook.slips import formulas, slips_of
from labkit.workbook.task import Output, Task
from labkit.workbook.variants import Givens, Picker


def _replayed(discipline: str) -> Callable[..., Any]:
    return lambda arrivals, sizes: replay(arrivals, sizes, discipline=discipline).departure.values


_srpt, _shared = _replayed("srpt"), _replayed("ps")


def _served_at(speeds: Callable[[Array, Array], Array]) -> Callable[..., Any]:
    """Return a simulator whose speeds follow from the work left and the sizes of those present."""

    def departures(arrivals: Array, sizes: Array) -> Array:
        left, leaves, now = sizes.astype(float), np.zeros(len(sizes)), 0.0
        while (left > 1e-9).any():
            present = np.flatnonzero((arrivals <= now + 1e-9) & (left > 1e-9))
            step = arrivals[arrivals > now + 1e-9].min(initial=math.inf) - now
            if len(present):
                speed = speeds(left[present], sizes[present])
                step = min(step, (left[present][speed > 0] / speed[speed > 0]).min())
                left[present] -= speed * step
                leaves[present] = now + step
            now += step
        return leaves

    return departures


def _least_first(key: Callable[[Array, Array], Any]) -> Callable[..., Any]:
    """Return a simulator that serves only the job whose place this function picks."""
    return _served_at(lambda left, sizes: np.eye(len(left))[key(left, sizes)])


def _event_loop(arrivals: Array, sizes: Array, slip: str, sharing: bool = False) -> Array:
    """Follow the hints of tasks 1 and 2, with one step done wrongly."""
    leaves, now = np.zeros(len(sizes)), 0.0
    left: dict[int, float] = {}
    for newcomer, arrival in enumerate([*arrivals, math.inf]):
        while left and not (slip == "unbroken" and arrival <= now):
            first = min(left, key=left.__getitem__)
            served = list(left) if sharing else [first]
            work, n = left[first], len(served)
            if now + n * work > arrival and slip != "unbroken":
                done = {"forgotten": 0, "undivided": arrival - now}.get(slip, (arrival - now) / n)
                for job in [first] if slip == "one_at_arrival" else served:
                    left[job] -= done
                break
            for job in [first] if slip == "one_at_end" else served:
                left[job] -= work
            now = leaves[first] = now + n * work
            del left[first]
        if newcomer < len(sizes):
            now = max(now, arrival) if slip == "unbroken" else arrival
            left[newcomer] = sizes[newcomer]
    return leaves


def _slowed_on_arrival(arrivals: Array, sizes: Array) -> Array:
    leaves: list[float] = []
    for arrival, size in zip(arrivals, sizes, strict=True):
        leaves.append(arrival + size * (1 + sum(leave > arrival for leave in leaves)))
    return np.array(leaves)


def _draw_jobs(pick: Picker) -> Givens:
    """Halves are exact in floating point, so rounding never decides a tie."""
    gaps = [pick.decimal(0.5, 3, 0.5) for _ in range(7)]
    sizes = [pick.decimal(4, 8, 0.5), *(pick.decimal(0.5, 4, 0.5) for _ in range(6))]
    return {"arrivals": list(accumulate(gaps)), "sizes": sizes}


_JOBS = {"arrivals": [1, 2, 4.5, 5, 7, 16, 17], "sizes": [6, 1.5, 3.5, 1, 2, 3, 0.5]}
_TIMETABLES = {
    "two jobs": {"arrivals": [0, 1], "sizes": [4, 1]},
    "three jobs": {"arrivals": [0, 1, 5], "sizes": [5, 2, 3]},
    "a server that falls idle": {"arrivals": [1, 2, 9, 10], "sizes": [3, 1, 4, 2]},
    "a tie": {"arrivals": [0, 1, 2], "sizes": [4, 3, 3]},
    "an arrival at the instant of a departure": {"arrivals": [0, 2, 3], "sizes": [2, 4, 1]},
}
_DEPARTURES = Output("the list of departures", "the departure of job {n}")
_SOJOURNS = "These are the sojourns. Return the instants at which the jobs leave."
_SORTED = "These are in order of departure. Store each instant under the number of its job."


def _solved(arrival_rate: float, sizes: Array, shares: Array, discipline: str) -> Any:
    """The shares must be whole percentages."""
    law = Empirical(np.repeat(sizes, np.rint(100 * shares).astype(int)))
    return Queue(Exponential(rate=arrival_rate), law, discipline=discipline).solve()


def _by_size(arrival_rate: float, sizes: Array, shares: Array) -> list[Array]:
    solved = (_solved(arrival_rate, sizes, shares, rule) for rule in ("sjf", "srpt"))
    return [exact.mean_sojourn_given(sizes) for exact in solved]


_sized = formulas(
    loads=lambda m: m.arrival_rate * m.shares * m.sizes,
    up_to=lambda m: np.cumsum(m.loads),
    below=lambda m: m.up_to - m.loads,
    stretch=lambda m: 1 / ((1 - m.below) * (1 - m.up_to)),
    residual=lambda m: m.arrival_rate * (m.shares @ m.sizes**2) / 2,
    cut=lambda m: m.arrival_rate * (np.minimum.outer(m.sizes, m.sizes) ** 2 @ m.shares) / 2,
    residence=lambda m: np.cumsum(np.diff(m.sizes, prepend=0) / (1 - m.below)),
    sjf=lambda m: m.residual * m.stretch + m.sizes,
    srpt=lambda m: m.cut * m.stretch + m.residence,
    result=lambda m: [m.sjf, m.srpt],
)


def _draw_mix(pick: Picker) -> Givens:
    sizes = [pick.decimal(0.5, 1, 0.5), pick.decimal(1.5, 3, 0.5), pick.whole(4, 6)]
    sizes.append(pick.whole(8, 12))
    percents = [pick.whole(20, 30), pick.whole(8, 15), pick.whole(3, 6)]
    shares = [percent / 100 for percent in [100 - sum(percents), *percents]]
    mean = math.fsum(share * size for share, size in zip(shares, sizes, strict=True))
    rate = round(pick.decimal(0.6, 0.75, 0.05) / mean, 2)
    return {"arrival_rate": rate, "sizes": sizes, "shares": shares}


_last_first = formulas(  # by Takács's second moment for order of arrival, over 1 − ρ
    free=lambda m: 1 - m.arrival_rate * m.b1,
    wait=lambda m: m.arrival_rate * m.b2 / (2 * m.free),
    in_order=lambda m: 2 * m.wait**2 + m.arrival_rate * m.b3 / (3 * m.free),
    square=lambda m: m.in_order / m.free,
    result=lambda m: (m.wait, m.square - m.wait**2),
)


def _draw_moments(pick: Picker) -> Givens:
    return {
        "arrival_rate": pick.decimal(0.4, 0.8, 0.05),
        "b1": pick.decimal(0.8, 1.1, 0.1),
        "b2": pick.decimal(1.4, 2.4, 0.1),
        "b3": pick.decimal(8, 15, 0.5),
    }


def _turning_load(short: float, long: float, long_share: float) -> float:
    sizes, shares = np.array([short, long]), np.array([1 - long_share, long_share])

    def loss(load: float) -> float:
        exact = _solved(load / (shares @ sizes), sizes, shares, "srpt")
        return float(exact.mean_sojourn_given(long) * (1 - load) - long)

    return 1.0 if loss(1 - 1e-7) <= 0 else brentq(loss, 0.4, 1 - 1e-7, xtol=1e-9)


_turning = formulas(
    ratio=lambda m: (m.long / m.short) ** 2,
    odds=lambda m: m.long_share / (1 - m.long_share),
    root=lambda m: (1 + m.odds * m.ratio) / 2,
    result=lambda m: min(m.root, 1),
)


def _root_by_job_shares(m: Any) -> float:
    short_part, long_part = (1 - m.long_share) * m.short, m.long_share * m.long
    b1, b2 = short_part + long_part, short_part * m.short + long_part * m.long
    return float((b1 - b2 / (2 * b1)) / short_part)


def _draw_two_sizes(pick: Picker) -> Givens:
    short = pick.whole(4, 12)
    long = short + pick.decimal(0.5, short, 0.5)
    return {"short": short, "long": long, "long_share": pick.decimal(0.02, 0.18, 0.01)}


def _best_rule(
    videos: float, minutes: Array, shares: Array, value: float, overhead: float, rent: float
) -> list[Any]:
    slowed = minutes * (1 + overhead)
    rules = {"fcfs": minutes, "ps": slowed, "sjf": minutes, "srpt": slowed}
    inside = [_solved(videos / 60, x, shares, rule).mean_in_system for rule, x in rules.items()]
    costs = value * np.array(inside) + [0, 0, rent, rent]
    return [costs.argmin(), costs.min(), costs[0]]


def _sojourns(m: Any, sizes: Array, rule: str) -> Any:
    by_size = _sized(result=lambda given: getattr(given, rule))
    return by_size(arrival_rate=m.rate, sizes=sizes, shares=m.shares)


_studio = formulas(  # each array holds the four rules in the order of the story
    rate=lambda m: m.videos / 60,
    slowed=lambda m: m.minutes * (1 + m.overhead),
    mean=lambda m: m.shares @ m.minutes,
    square=lambda m: m.shares @ m.minutes**2,
    weights=lambda m: m.shares,
    load=lambda m: m.rate * m.mean,
    slowed_load=lambda m: m.rate * (m.shares @ m.slowed),
    fcfs=lambda m: m.mean + m.rate * m.square / (2 * (1 - m.load)),
    ps=lambda m: (m.shares @ m.slowed) / (1 - m.slowed_load),
    sjf=lambda m: m.weights @ _sojourns(m, m.minutes, "sjf"),
    srpt=lambda m: m.weights @ _sojourns(m, m.slowed, "srpt"),
    sojourns=lambda m: np.array([m.fcfs, m.ps, m.sjf, m.srpt]),
    inside=lambda m: m.rate * m.sojourns,
    rents=lambda m: [0, 0, m.rent, m.rent],
    costs=lambda m: m.value * m.inside + m.rents,
    result=lambda m: [m.costs.argmin(), m.costs.min(), m.costs[0]],
)


def _draw_studio(pick: Picker) -> Givens:
    while True:
        minutes = [pick.decimal(2, 4, 0.5), pick.whole(6, 12), pick.whole(25, 60)]
        percents = [pick.whole(15, 30), pick.whole(2, 8)]
        shares = [percent / 100 for percent in [100 - sum(percents), *percents]]
        mean = math.fsum(share * size for share, size in zip(shares, minutes, strict=True))
        given: Givens = {
            "videos": round(60 * pick.decimal(0.62, 0.76, 0.02) / mean, 1),
            "minutes": minutes,
            "shares": shares,
            "value": pick.whole(15, 40),
            "overhead": pick.decimal(0.03, 0.18, 0.01),
            "rent": pick.whole(10, 45),
        }
        arrays = {"minutes": np.array(minutes), "shares": np.array(shares)}
        costs = _studio(result=lambda m: np.sort(m.costs))(**given | arrays)
        if costs[1] > 1.04 * costs[0]:
            return given


_STUDIO = {"videos": 7, "minutes": [3, 8, 30], "shares": [0.7, 0.22, 0.08]}
_ROUND_STUDIO = {"videos": 6, "minutes": [2, 10, 30], "shares": [0.7, 0.2, 0.1], "value": 10}


TASKS = [
    Task(
        "A8/1",
        _srpt,
        returns="the instant at which each job leaves, in order of arrival",
        outputs=_DEPARTURES,
        worked=_JOBS,
        draw=_draw_jobs,
        examples={2: _TIMETABLES},
        timeline=("job", "arrivals", "sizes"),
        slips={
            "A job that has started runs to its end here, as in SJF. Choose at each arrival too.": (
                _replayed("sjf")
            ),
            "This serves the job of least size. Compare the work that each job has left.": (
                _least_first(lambda left, sizes: sizes.argmin())
            ),
            "A tie goes to the newer job here. Give it to the one that arrived first.": (
                _least_first(lambda left, sizes: len(left) - 1 - left[::-1].argmin())
            ),
            "Every newcomer interrupts here. It may do so only if it has the least work left.": (
                _least_first(lambda left, sizes: -1)
            ),
            "This is the order of arrival. Serve the job with the least work left.": (
                _replayed("fcfs")
            ),
            "This serves the job with the most work left. Take the one with the least.": (
                _least_first(lambda left, sizes: left.argmax())
            ),
            **slips_of(
                _event_loop,
                unbroken="No job is ever interrupted here. Stop at each arrival and choose again.",
                forgotten="The work done before an arrival is lost. Take it off the work left.",
            ),
            _SOJOURNS: lambda **g: _srpt(**g) - g["arrivals"],
            _SORTED: lambda **g: np.sort(_srpt(**g)),
        },
        edition=2,
    ),
    Task(
        "A8/2",
        _shared,
        returns="the instant at which each job leaves, in order of arrival",
        outputs=_DEPARTURES,
        worked=_JOBS,
        draw=_draw_jobs,
        examples={2: _TIMETABLES},
        timeline=("job", "arrivals", "sizes"),
        slips={
            "Every job runs at full speed here. With n present, each gets 1/n of the server.": (
                lambda arrivals, sizes: arrivals + sizes
            ),
            "A job keeps the speed that it had on arrival. Count the jobs again at every event.": (
                _slowed_on_arrival
            ),
            "The server is split into one part too many. A job that is alone runs at speed 1.": (
                _served_at(lambda left, sizes: np.full(len(left), 1 / (len(left) + 1)))
            ),
            "Only the job with the least work left is served, as in task 1. Serve all at once.": (
                _srpt
            ),
            **slips_of(
                partial(_event_loop, sharing=True),
                forgotten="The work done before an arrival is lost. Subtract it from every job.",
                undivided="Up to an arrival, each job gets the whole time here. Divide it by n.",
                one_at_arrival="Up to an arrival, only one job advances. Subtract from all n.",
                one_at_end="When a job leaves, the others have advanced too. Subtract from all.",
            ),
            _SOJOURNS: lambda **g: _shared(**g) - g["arrivals"],
            _SORTED: lambda **g: np.sort(_shared(**g)),
        },
        edition=2,
    ),
    Task(
        "A8/3",
        _by_size,
        returns="two arrays, the mean sojourn of each size under SJF and under SRPT",
        outputs=(
            Output("T(x) under SJF", lambda given, k: f"T({given['sizes'][k]:g}) under SJF"),
            Output("T(x) under SRPT", lambda given, k: f"T({given['sizes'][k]:g}) under SRPT"),
        ),
        worked={"arrival_rate": 0.3, "sizes": [1, 2, 5, 10], "shares": [0.55, 0.25, 0.15, 0.05]},
        draw=_draw_mix,
        examples={
            2: {
                "two sizes": {"arrival_rate": 0.4, "sizes": [1, 3], "shares": [0.5, 0.5]},
                "a single size": {"arrival_rate": 0.25, "sizes": [2], "shares": [1]},
            }
        },
        slips={
            "Jobs of the same size overtake here. One factor has the strictly smaller jobs only.": (
                _sized(stretch=lambda m: 1 / (1 - m.up_to) ** 2)
            ),
            "Earlier jobs of the same size go first too. One factor of the wait must count them.": (
                _sized(stretch=lambda m: 1 / (1 - m.below) ** 2)
            ),
            "The smaller jobs that arrive during the wait are missing. Divide by both factors.": (
                _sized(stretch=lambda m: 1 / (1 - m.up_to))
            ),
            "These are the waits before the start. Add the time from the start to the end.": (
                _sized(result=lambda m: [m.sjf - m.sizes, m.srpt - m.residence])
            ),
            "Under SRPT a job that has started can be interrupted. Put the integral for x.": (
                _sized(residence=lambda m: m.sizes)
            ),
            "Fewer jobs can interrupt as the work left shrinks. Sum the integral step by step.": (
                _sized(residence=lambda m: m.sizes / (1 - m.below))
            ),
            "Between two sizes, only jobs up to the lower one interrupt. Use that load there.": (
                _sized(residence=lambda m: np.cumsum(np.diff(m.sizes, prepend=0) / (1 - m.up_to)))
            ),
            "Under SRPT a larger job counts only with its last x of work. Use min(X, x).": (
                _sized(cut=lambda m: m.residual)
            ),
            "Under SRPT a larger job that is nearly done stays ahead. Count it as x, not as 0.": (
                _sized(cut=lambda m: np.cumsum(m.loads * m.sizes) / 2)
            ),
            "The first term is twice too large. The residual work is λ E[X²]/2: divide by 2.": (
                _sized(stretch=lambda m: 2 / ((1 - m.below) * (1 - m.up_to)))
            ),
            "This squares the mean of min(X, x). Square each cut size first, then average.": _sized(
                cut=lambda m: (
                    m.arrival_rate * (np.minimum.outer(m.sizes, m.sizes) @ m.shares) ** 2 / 2
                )
            ),
            "The steps of the integral are too wide. Each runs only from one size to the next.": (
                _sized(residence=lambda m: np.cumsum(m.sizes / (1 - m.below)))
            ),
            "Only the last step of the integral is counted. Add all the steps from 0 to x.": (
                _sized(residence=lambda m: np.diff(m.sizes, prepend=0) / (1 - m.below))
            ),
            "These are the slowdowns. Do not divide by the size.": (
                _sized(result=lambda m: [m.sjf / m.sizes, m.srpt / m.sizes])
            ),
        },
        edition=2,
    ),
    Task(
        "A8/4",
        _last_first(),
        returns="two numbers, the mean and the variance of the wait under LCFS",
        outputs=("the mean wait", "the variance of the wait"),
        worked={"arrival_rate": 0.8, "b1": 1, "b2": 2, "b3": 6},
        draw=_draw_moments,
        examples={2: {"M|M|1": {"arrival_rate": 0.5, "b1": 1, "b2": 2, "b3": 6}}},
        slips={
            "This is the variance under FCFS. Under LCFS the wait is the time to clear U.": (
                _last_first(square=lambda m: m.in_order)
            ),
            "This is the mean square of the wait. Subtract W² to get the variance.": (
                _last_first(result=lambda m: (m.wait, m.square))
            ),
            "This is only the spread of U, stretched. Add the variance in (2), averaged over U.": (
                _last_first(square=lambda m: m.arrival_rate * m.b3 / (3 * m.free**2))
            ),
            "This only averages Var C, but U varies too. Average E[C²], then subtract W².": (
                _last_first(result=lambda m: (m.wait, 2 * m.wait**2 / m.free))
            ),
            "E[U²] is divided by 1 − ρ only once. In E[C]², the divisor is squared too.": (
                _last_first(
                    square=lambda m: m.in_order + 2 * m.wait**2 * (1 / m.free - 1),
                )
            ),
            "This is the standard deviation of the wait. Return its square, the variance.": (
                _last_first(result=lambda m: (m.wait, math.sqrt(m.square - m.wait**2)))
            ),
            "This is the variance of the sojourn. Leave out the job's own service.": (
                _last_first(result=lambda m: (m.wait, m.square - m.wait**2 + m.b2 - m.b1**2))
            ),
        },
        core=False,
        edition=2,
    ),
    Task(
        "A8/5",
        _turning_load,
        returns="one number, the load above which the long jobs lose, or 1 if they never do",
        outputs="the load",
        worked={"short": 4, "long": 8, "long_share": 0.1},
        draw=_draw_two_sizes,
        examples={
            2: {
                "rare long jobs": {"short": 1, "long": 2, "long_share": 0.04},
                "long jobs that never lose": {"short": 1, "long": 3, "long_share": 0.2},
                "long jobs that only just never lose": {"short": 2, "long": 4, "long_share": 0.25},
            }
        },
        slips={
            "This root is above 1, where the queue is unstable. Return 1 there.": (
                _turning(result=lambda m: m.root)
            ),
            "This is the arrival rate. Multiply it by the mean size to get the load.": _turning(
                result=lambda m: min(m.root, 1) / (m.short + m.long_share * (m.long - m.short))
            ),
            "This is 1 even for rare long jobs. See that the two shares are not exchanged.": (
                _turning(odds=lambda m: (1 - m.long_share) / m.long_share)
            ),
            "The sizes are not squared. Check b₂, and that f is a share of work, not of jobs.": (
                _turning(ratio=lambda m: m.long / m.short)
            ),
            "The short jobs' load comes from their share of jobs here. Use their share of work.": (
                _turning(root=_root_by_job_shares)
            ),
            "Up to the load 1/2 no job loses, whatever the law. Solve for these two sizes.": (
                _turning(root=lambda m: 0.5)
            ),
        },
        core=False,
        edition=2,
    ),
    Task(
        "A8/case",
        _best_rule,
        returns="three numbers: the choice, its hourly cost, and the hourly cost today",
        outputs=("the choice", "the least hourly cost", "the hourly cost today"),
        story=(
            "The editors of a news studio send {videos:g} videos an hour, at random, to one "
            "machine that encodes them. Clips ({shares[0]:.0%} of the videos) need {minutes[0]:g} "
            "minutes of the machine, reports ({shares[1]:.0%}) need {minutes[1]}, and films "
            "({shares[2]:.0%}) need {minutes[2]}. From sending a video until it is ready, its "
            "editor can do nothing else, which costs {value} € an hour. Today the machine takes "
            "the videos one by one as they come. It has a free setting that works on all of them "
            "at once, in equal parts. A planning program, rented for {rent} € an hour, can tell "
            "the lengths in advance. It either starts the shortest video whenever the machine "
            "falls free, or also pauses a video for one that would be ready sooner. With sharing "
            "or pausing switched on, the machine must keep saving its state, and every video "
            "needs {overhead:.0%} more of its time. **Which of the four ways costs least?**"
        ),
        worked=_STUDIO | {"value": 30, "overhead": 0.15, "rent": 12},
        draw=_draw_studio,
        examples={
            2: {
                "a dear program and dear pauses": _ROUND_STUDIO | {"overhead": 0.25, "rent": 20},
                "a dear program and cheap pauses": _ROUND_STUDIO | {"overhead": 0.05, "rent": 20},
                "a cheap program and dear pauses": _ROUND_STUDIO | {"overhead": 0.25, "rent": 1},
                "a cheap program and cheap pauses": _ROUND_STUDIO | {"overhead": 0.05, "rent": 1},
            }
        },
        slips={
            "Sharing and pausing are free here. For those two, make every video longer first.": (
                _studio(slowed=lambda m: m.minutes)
            ),
            "The overhead is put on the sojourn. It raises the load too: put it on the sizes.": (
                _studio(
                    ps=lambda m: (1 + m.overhead) * m.mean / (1 - m.load),
                    srpt=lambda m: (1 + m.overhead) * m.shares @ _sojourns(m, m.minutes, "srpt"),
                )
            ),
            "Today's queue is taken as M|M|1. Find b₂ from the three lengths.": (
                _studio(square=lambda m: 2 * m.mean**2)
            ),
            "Today's videos are all given the mean length. b₂ is the mean of the squares.": (
                _studio(square=lambda m: m.mean**2)
            ),
            "The three kinds of video count equally here. Weigh their sojourns by their shares.": (
                _studio(weights=lambda m: np.full(3, 1 / 3))
            ),
            "Only the wait is charged. An editor is also idle while the video is encoded.": (
                _studio(inside=lambda m: m.rate * m.sojourns - [m.load, m.slowed_load] * 2)
            ),
            "This charges one video. For an hour, multiply its cost by the videos in an hour.": (
                _studio(inside=lambda m: m.sojourns / 60)
            ),
            "The rent is missing. Add it to both ways that use the planning program.": (
                _studio(rents=lambda m: 0)
            ),
            "The program without pauses is free here. Add the rent to both ways 2 and 3.": (
                _studio(rents=lambda m: [0, 0, 0, m.rent])
            ),
            "Working on all videos at once is a free setting. Only ways 2 and 3 pay rent.": (
                _studio(rents=lambda m: [0, m.rent, m.rent, m.rent])
            ),
            "The program without pauses has the overhead here. Only ways 1 and 3 have it.": (
                _studio(sjf=lambda m: m.shares @ _sojourns(m, m.slowed, "sjf"))
            ),
            "All four ways have the overhead here. Use plain lengths for ways 0 and 2.": _studio(
                mean=lambda m: m.shares @ m.slowed,
                square=lambda m: m.shares @ m.slowed**2,
                sjf=lambda m: m.shares @ _sojourns(m, m.slowed, "sjf"),
            ),
            "Each lost minute is charged as an hour. Turn the sojourns into hours first.": (
                _studio(inside=lambda m: m.videos * m.sojourns)
            ),
            "The third number is the saving. Return the whole cost of today's way.": _studio(
                result=lambda m: [m.costs.argmin(), m.costs.min(), m.costs[0] - m.costs.min()]
            ),
            "The ways are numbered from 1 here. Today's way is number 0.": (
                _studio(result=lambda m: [m.costs.argmin() + 1, m.costs.min(), m.costs[0]])
            ),
        },
        allows_solvers=True,
        edition=2,
    ),
]
