"""Lab A7: priorities."""

from collections.abc import Callable
from itertools import permutations
from typing import Any

import numpy as np

from labkit.arguments import Array
from labkit.distributions import Exponential, fit_moments
from labkit.queues.priority import PriorityQueue
from labkit.queues.queue import Queue
from labkit.simulation.models.scheduling.replay import replay
from labkit.workbook.slips import formulas, slips_of
from labkit.workbook.task import Output, Task
from labkit.workbook.variants import Givens, Picker


def _solved(rates: Array, means: Array, squares: Array, preemptive: bool = False) -> Any:
    """Solve the queue for laws with these two moments, on which alone the means depend."""
    cvs = np.sqrt(np.round(squares / means**2 - 1, 12))
    laws = [fit_moments(mean, cv) for mean, cv in zip(means, cvs, strict=True)]
    return PriorityQueue(rates, laws, preemptive=preemptive).solve()


_CLASSES: dict[str, Callable[[Any], Any]] = {  # the formulas that the slips change
    "loads": lambda m: m.rates * m.means,
    "down_to": lambda m: np.cumsum(m.loads),
    "above": lambda m: m.down_to - m.loads,
    "parts": lambda m: m.rates * m.squares / 2,
    "residual": lambda m: m.parts.sum(),
    "waits": lambda m: m.residual / ((1 - m.above) * (1 - m.down_to)),
    "result": lambda m: m.waits,
}
_uninterrupted = formulas(**_CLASSES)
_interrupted = formulas(
    **_CLASSES | {"result": lambda m: (m.means + m.found) / (1 - m.above)},
    found=lambda m: np.cumsum(m.parts) / (1 - m.down_to),
)
_overloaded = formulas(
    **_CLASSES | {"result": lambda m: (m.served[1], m.busy_with / (1 - m.loads[0]))},
    spare=lambda m: (1 - m.loads[0]) / m.means[1],
    second=lambda m: m.rates[1] if m.loads.sum() < 1 else m.spare,
    served=lambda m: np.array([m.rates[0], m.second]),
    busy_with=lambda m: m.served @ m.squares / 2,
)


def _draw_classes(pick: Picker) -> Givens:
    while True:
        means = [pick.decimal(1, 6, 0.5) for _ in range(3)]
        rates = [pick.decimal(0.03, 0.2, 0.01) for _ in range(3)]
        squares = [mean**2 * pick.one_of([1, 1.5, 2, 3]) for mean in means]
        if 0.6 < np.dot(rates, means) < 0.805 and len(set(means)) == 3:
            return {"rates": rates, "means": means, "squares": squares}


def _served(arrivals: Array, services: Array, classes: Array, slip: str) -> Array:
    """Return the waits that a server with the named mistake gives to these jobs."""
    shortest = classes + services / (1 + services.max())
    rankings = {"reversed": -classes, "no classes": 0 * classes, "shortest": shortest}
    ranks = rankings.get(slip, classes)
    left, starts, now = list(range(len(arrivals))), np.zeros(len(arrivals)), 0.0
    seen = 0
    while left:
        awaited = min(seen, len(arrivals) - 1) if slip == "rests" else left[0]
        now = max(now, arrivals[awaited])
        seen = int(np.count_nonzero(arrivals <= now))
        present = [job for job in left if arrivals[job] <= now or slip == "not yet here"]
        job = min(present[::-1] if slip == "newest" else present, key=lambda job: ranks[job])
        left.remove(job)
        starts[job] = max(now, arrivals[job])
        now = starts[job] + services[job]
    waits = starts - arrivals
    reports = {"starts": starts, "sojourns": waits + services, "order": waits[starts.argsort()]}
    return 0 * waits if slip == "no waits" else reports.get(slip, waits)


def _draw_jobs(pick: Picker) -> Givens:
    """Services are whole and no two arrivals share their tenths, so no two events coincide."""
    tenths, arrivals, whole = list(range(10)), [], 0
    for _ in range(8):
        tenths.remove(tenth := pick.one_of(tenths))
        whole += pick.one_of([0, 1, 1, 2, 5])
        arrivals.append((10 * whole + tenth) / 10)
    return {
        "arrivals": sorted(arrivals),
        "services": [float(pick.whole(1, 4)) for _ in arrivals],
        "classes": [pick.whole(0, 2) for _ in arrivals],
    }


def _waits_in(order: Any, rates: Array, means: Array, squares: Array, waits: Any) -> Array:
    """Return the wait of each kind, in its own place, when the kinds are ranked in this order."""
    order = list(order)
    return waits(rates=rates[order], means=means[order], squares=squares[order])[np.argsort(order)]


_ranked = formulas(
    index=lambda m: m.costs / m.means,
    order=lambda m: np.argsort(-m.index, kind="stable"),
    waits=lambda m: _waits_in(m.order, m.rates, m.means, m.squares, _uninterrupted()),
    unranked=lambda m: m.rates @ m.squares / (2 * (1 - m.rates @ m.means)),
    weights=lambda m: m.costs * m.rates,
    least=lambda m: m.weights @ m.waits,
    result=lambda m: (m.least, m.weights.sum() * m.unranked),
)


def _draw_costs(pick: Picker) -> Givens:
    """The listed order is never the best, and no tempting way to rank the classes has a tie."""
    while True:
        given, costs = _draw_classes(pick), [float(pick.whole(1, 9)) for _ in range(3)]
        index = np.divide(costs, given["means"])
        rankings = costs, index, np.multiply(costs, given["means"])
        if all(len(set(ranking)) == 3 for ranking in rankings) and np.diff(index).max() > 0:
            return given | {"costs": costs}


def _in_overload(rates: Array, means: Array, squares: Array) -> tuple[float, float]:
    exact = _solved(rates, means, squares)
    return exact.throughput[1], exact.mean_wait[0]


def _draw_overload(pick: Picker) -> Givens:
    while True:
        means = [pick.decimal(1, 2, 0.5), pick.decimal(3, 8, 0.5)]
        rates = [pick.decimal(0.15, 0.4, 0.05), pick.decimal(0.08, 0.3, 0.02)]
        squares = [mean**2 * pick.one_of([1, 1.5, 2, 3]) for mean in means]
        if 1.05 < np.dot(rates, means) < 1.8:
            return {"rates": rates, "means": means, "squares": squares}


def _with_servers(rates: Array, service_rate: float, servers: int) -> Array:
    laws = [Exponential(rate=service_rate)] * len(rates)
    return PriorityQueue(rates, laws, servers).solve().mean_wait


def _pooled(m: Any, waiting_places: float = np.inf) -> Any:
    """Solve the same servers with all classes taken as one."""
    laws = Exponential(rate=m.rates.sum()), Exponential(rate=m.service_rate)
    return Queue(*laws, m.servers, waiting_places).solve()


_several = formulas(
    **_CLASSES
    | {
        "loads": lambda m: m.rates / (m.servers * m.service_rate),
        "residual": lambda m: m.all_busy / (m.servers * m.service_rate),
    },
    all_busy=lambda m: _pooled(m).wait_probability,
)


def _draw_servers(pick: Picker) -> Givens:
    while True:
        rates = [pick.decimal(0.2, 2, 0.1) for _ in range(3)]
        service_rate, servers = pick.decimal(0.4, 1.6, 0.2), pick.whole(2, 6)
        if 0.6 < sum(rates) / (servers * service_rate) < 0.95:
            return {"rates": rates, "service_rate": service_rate, "servers": servers}


_ORDERS = np.array(list(permutations(range(3))))
_PLACES = _ORDERS.argsort(axis=1)
_AHEAD = _PLACES[:, None, :] < _PLACES[:, :, None]  # by order, kind, and the kind ahead of it

_testing = formulas(  # `waits` has a row for each order and a column for each kind of sample
    rates=lambda m: np.divide(m.samples, 60),
    squares=lambda m: np.square(m.minutes) + np.square(m.deviations),
    loads=lambda m: m.rates * m.minutes,
    residual=lambda m: m.rates @ m.squares / 2,
    above=lambda m: _AHEAD @ m.loads,
    waits=lambda m: m.residual / ((1 - m.above) * (1 - m.above - m.loads)),
    costs=lambda m: m.waits @ (m.rates * m.penalties),
    allowed=lambda m: m.waits[:, 2] <= m.promise,
    best=lambda m: np.where(m.allowed, m.costs, np.inf).argmin(),
    digits=lambda m: _ORDERS[m.best] + 1,
    result=lambda m: (m.digits @ [100, 10, 1], m.costs[m.best], m.waits[m.best, 2]),
)


def _is_clear(m: Any) -> bool:
    """Whether two orders or more keep the promise, and neither it nor a cost is a near thing."""
    costs = np.sort(m.costs[m.allowed])
    is_near = np.abs(m.waits[:, 2] / m.promise - 1).min() < 0.05
    return len(costs) > 1 and costs[1] > 1.03 * costs[0] and not is_near


def _draw_testing(pick: Picker) -> Givens:
    while True:
        samples = [pick.decimal(2, 5, 0.5), pick.decimal(1, 3, 0.5), pick.decimal(0.5, 1.5, 0.25)]
        minutes = [pick.whole(3, 6), pick.whole(7, 11), pick.whole(12, 20)]
        if not 43 < np.dot(samples, minutes) < 53:
            continue
        given: Givens = {
            "samples": samples,
            "minutes": minutes,
            "deviations": [pick.whole(1, 2), pick.whole(2, 6), pick.whole(4, 10)],
            "penalties": [pick.whole(4, 14), pick.whole(10, 30), pick.whole(15, 40)],
            "promise": 5 * pick.whole(2, 10),
        }
        if _testing(result=_is_clear)(**given):
            return given


_THREE = {"rates": [0.2, 0.1, 0.05], "means": [1.0, 3.0, 5.0], "squares": [2.0, 9.0, 50.0]}
_TWO = {"rates": [0.25, 0.25], "means": [1, 2], "squares": [2, 4]}
_BY_HAND = {
    "two classes": _TWO,
    "a single class": {"rates": [0.5], "means": [1], "squares": [2]},
    "four classes": {"rates": [0.1] * 4, "means": [2, 1, 3, 2], "squares": [4, 2, 10, 4]},
}
# Floats here make every variant's arrays floats, the only kind on which task 1 is tried.
_ROUND_TESTS = {"samples": [3, 1.5, 0.75], "minutes": [5.0, 10, 20], "deviations": [1.0, 2, 4]}
_HALF = "R lacks its factor 1/2. A service of length S makes a triangle of area S²/2."

TASKS = [
    Task(
        "A7/1",
        lambda **g: _solved(**g).mean_wait,
        returns="the mean waits, one for each class",
        outputs=Output("the list of waits", "W_{0}"),
        worked=_THREE,
        draw=_draw_classes,
        examples={2: _BY_HAND},
        slips={
            "The jobs that overtake during the wait are missing. Add the last term of (2).": (
                _uninterrupted(waits=lambda m: m.residual / (1 - m.down_to))
            ),
            "R leaves out the lower classes. A job of any class may be in service: sum over all.": (
                _uninterrupted(residual=lambda m: np.cumsum(m.parts))
            ),
            "R holds only the job's own class. The job in service may be of any: sum over all.": (
                _uninterrupted(residual=lambda m: m.parts)
            ),
            "A job is not overtaken by its own class. One factor needs σ of the class above.": (
                _uninterrupted(above=lambda m: m.down_to)
            ),
            "σ is a running total of the loads, not the load of one class. Use np.cumsum.": (
                _uninterrupted(down_to=lambda m: m.loads, above=lambda m: np.r_[0, m.loads[:-1]])
            ),
            "Nobody is above class 0, so that σ is 0. In Python, the index −1 is the last entry.": (
                _uninterrupted(above=lambda m: np.roll(m.down_to, 1))
            ),
            "These are the sojourns. A wait ends when the service starts: leave the service out.": (
                _uninterrupted(result=lambda m: m.waits + m.means)
            ),
            "The denominator is a product of two factors, one for each σ. Find W₁ on paper.": (
                _uninterrupted(waits=lambda m: m.residual / (1 - m.above - m.down_to))
            ),
            _HALF: _uninterrupted(parts=lambda m: m.rates * m.squares),
        },
        edition=2,
    ),
    Task(
        "A7/2",
        lambda **g: replay(**g).wait.to_numpy(),
        returns="the waits, one for each job, in order of arrival",
        outputs=Output("the list of waits", "the wait of job {0}"),
        worked={
            "arrivals": [0.0, 0.5, 1.2, 2.4, 3.1, 5.3, 14.6, 15.7],
            "services": [3.0, 2.0, 1.0, 2.0, 1.0, 2.0, 3.0, 1.0],
            "classes": [2, 2, 1, 0, 1, 0, 1, 0],
        },
        draw=_draw_jobs,
        examples={
            2: {
                "a job that overtakes": {
                    "arrivals": [0, 1, 2],
                    "services": [3, 2, 1],
                    "classes": [1, 1, 0],
                },
                "a single class": {
                    "arrivals": [0, 1, 2],
                    "services": [4, 3, 1],
                    "classes": [0] * 3,
                },
                "a server that falls idle": {
                    "arrivals": [1, 5, 6],
                    "services": [2, 3, 1],
                    "classes": [0, 1, 0],
                },
            }
        },
        slips=slips_of(
            _served,
            **{
                "no classes": (
                    "This is the order of arrival. Put all who have come into the line, and only "
                    "then take out the one with the least class number."
                ),
                "no waits": "Nobody waits here. Move the clock on by each service, and never back.",
                "rests": (
                    "The server rests while jobs wait. Move the clock to the next arrival only if "
                    "the line is empty."
                ),
                "shortest": "Within a class the shortest job goes first here. Take the oldest.",
                "reversed": "The greatest class number goes first here. Class 0 must go first.",
                "not yet here": (
                    "The server waits for a job that has not come. Choose among those present."
                ),
                "newest": "Within a class the newest job goes first here. Take the oldest.",
                "starts": "These are the instants at which service starts. Subtract the arrivals.",
                "sojourns": "These are the sojourns. Record the wait before you move the clock.",
                "order": "The waits are in order of service. Store each under its job's number.",
            },
        ),
        edition=2,
    ),
    Task(
        "A7/3",
        _ranked(),
        returns="two numbers, the cost in the best order and the cost without priorities",
        outputs=("the least cost", "the cost without priorities"),
        worked=_THREE | {"costs": [1.0, 6.0, 8.0]},
        draw=_draw_costs,
        examples={
            2: {
                "a dearer class that goes last": _TWO | {"costs": [2, 3]},
                "a longer class that goes first": _TWO | {"costs": [1, 4]},
                "four classes": {
                    "rates": [0.1, 0.2, 0.1, 0.05],
                    "means": [2, 1, 3, 4],
                    "squares": [4, 2, 10, 16],
                    "costs": [3, 2, 9, 1],
                },
            }
        },
        slips={
            "The dearest class goes first here. Divide each cost by the mean service time.": (
                _ranked(index=lambda m: m.costs)
            ),
            "The shortest class goes first here. That is best only for equal costs: rank by cμ.": (
                _ranked(index=lambda m: 1 / m.means)
            ),
            "This is the worst order. np.argsort puts the least first, so sort by −cμ.": (
                _ranked(index=lambda m: -m.costs / m.means)
            ),
            "μ is 1 over the mean service time. Divide the cost by the mean; do not multiply.": (
                _ranked(index=lambda m: m.costs * m.means)
            ),
            "The classes are served as they are listed. Put them in the best order first.": (
                _ranked(index=lambda m: 0 * m.costs)
            ),
            "The waits are in the new order and their weights in the old. Reorder all arrays.": (
                _ranked(least=lambda m: m.weights @ m.waits[m.order])
            ),
            "`costs` is still in the old order. Reorder it like the other three arrays.": (
                _ranked(least=lambda m: m.costs @ (m.rates * m.waits)[m.order])
            ),
            "`squares` is still in the old order. Reorder it like the other three arrays.": (
                _ranked(
                    waits=lambda m: _waits_in(
                        m.order, m.rates, m.means, m.squares[m.order.argsort()], _uninterrupted()
                    )
                )
            ),
            "The listed order is a priority order too. Without priorities, all wait R/(1 − ρ).": (
                _ranked(
                    result=lambda m: (
                        m.least,
                        m.weights
                        @ _uninterrupted()(rates=m.rates, means=m.means, squares=m.squares),
                    )
                )
            ),
            "This is the cost of one job of each class. Multiply each by its arrival rate.": (
                _ranked(weights=lambda m: m.costs)
            ),
        },
        edition=2,
    ),
    Task(
        "A7/4",
        lambda **g: _solved(**g, preemptive=True).mean_sojourn,
        returns="the mean sojourns, one for each class",
        outputs=Output("the list of sojourns", "T_{0}"),
        worked=_THREE,
        draw=_draw_classes,
        examples={2: _BY_HAND},
        slips={
            "A lower class cannot hold the server now. Sum R over the classes 0 to k only.": (
                _interrupted(found=lambda m: m.residual / (1 - m.down_to))
            ),
            "R holds only the job's own class. Add the classes above it, with np.cumsum.": (
                _interrupted(found=lambda m: m.parts / (1 - m.down_to))
            ),
            "Higher classes also arrive during the job's own service. Stretch that time too.": (
                _interrupted(result=lambda m: m.means + m.found / (1 - m.above))
            ),
            "These are the waits. The sojourn includes the job's own service: add its mean.": (
                _interrupted(result=lambda m: (m.means + m.found) / (1 - m.above) - m.means)
            ),
            "A job is not interrupted by its own class. Stretch with σ of the class above.": (
                _interrupted(above=lambda m: m.down_to)
            ),
            "These are the sojourns without preemption. Start again from (3).": (
                _interrupted(result=lambda m: m.waits + m.means)
            ),
            _HALF: _interrupted(parts=lambda m: m.rates * m.squares),
        },
        edition=2,
        core=False,
    ),
    Task(
        "A7/5",
        _in_overload,
        returns="two numbers, the throughput of class 1 and the mean wait of class 0",
        outputs=("the throughput of class 1", "W₀"),
        worked={"rates": [0.4, 0.1], "means": [1.0, 8.0], "squares": [2.0, 128.0]},
        draw=_draw_overload,
        examples={
            2: {
                "a load below 1": _TWO,
                "a load of 2": _TWO | {"rates": [0.5, 0.75]},
                "a load of exactly 1": _TWO | {"rates": [0.5, 0.25]},
            }
        },
        slips={
            "R counts jobs that are never served. Use the throughput of class 1 in place of λ₁.": (
                _overloaded(busy_with=lambda m: m.residual)
            ),
            "Class 1 cannot be served as fast as it comes. It gets only the time that 0 leaves.": (
                _overloaded(second=lambda m: m.rates[1])
            ),
            "Below load 1, class 1 does not fill the spare time. Its throughput is at most λ₁.": (
                _overloaded(second=lambda m: m.spare)
            ),
            "A starving class still holds the server at times. Keep its term in R.": (
                _overloaded(busy_with=lambda m: m.parts[0] if m.loads.sum() >= 1 else m.residual)
            ),
            "Class 0 waits as if it were alone. Without preemption, R needs a term for class 1.": (
                _overloaded(busy_with=lambda m: m.parts[0])
            ),
            "λ₁ is compared with a share of time. Divide 1 − ρ₀ by the mean service first.": (
                _overloaded(second=lambda m: min(m.rates[1], 1 - m.loads[0]))
            ),
            "1 − ρ₀ is a share of time. Divide it by the mean service to get a rate of jobs.": (
                _overloaded(spare=lambda m: 1 - m.loads[0])
            ),
        },
        edition=2,
        core=False,
    ),
    Task(
        "A7/6",
        _with_servers,
        returns="the mean waits, one for each class",
        outputs=Output("the list of waits", "W_{0}"),
        worked={"rates": [0.4, 0.6, 1.0], "service_rate": 0.8, "servers": 3},
        draw=_draw_servers,
        examples={
            2: {
                "two servers": {"rates": [0.5, 0.5], "service_rate": 1, "servers": 2},
                "a single server": {"rates": [0.5, 1], "service_rate": 2, "servers": 1},
            }
        },
        slips={
            "ρ is the chance that one given server is busy. R needs the chance that all are.": (
                _several(all_busy=lambda m: m.loads.sum())
            ),
            "This is the loss probability of M|M|m|0. Use the chance to wait in M|M|m.": (
                _several(all_busy=lambda m: _pooled(m, 0).loss_probability)
            ),
            "The first of m busy servers is free after 1/(mμ), not 1/μ. Divide R by m.": (
                _several(residual=lambda m: m.all_busy / m.service_rate)
            ),
            "R is not the whole wait of M|M|m, only the time until a server is free: C/(mμ).": (
                _several(residual=lambda m: _pooled(m).mean_wait)
            ),
            "A job that finds a free server does not wait. Multiply R by the chance C.": (
                _several(all_busy=lambda m: 1)
            ),
            "mμ is a rate, and R is a time. Divide C by mμ; do not multiply.": (
                _several(residual=lambda m: m.all_busy * m.servers * m.service_rate)
            ),
            "The loads must be per server. Divide each arrival rate by mμ.": (
                _several(loads=lambda m: m.rates / m.service_rate)
            ),
        },
        edition=2,
        core=False,
    ),
    Task(
        "A7/case",
        _testing(),
        returns=(
            "the order as one whole number such as 231, its hourly cost, and the mean wait of "
            "soil in minutes"
        ),
        outputs=("the order", "the hourly cost", "the wait of soil"),
        story=(
            "A laboratory tests building materials on one press, and a test that has begun is "
            "always finished. Samples come at random.\n\n"
            "| tray | samples an hour | a test takes, on average | standard deviation "
            "| penalty for each hour that a sample waits |\n"
            "|---|---|---|---|---|\n"
            "| 1, concrete | {samples[0]:g} | {minutes[0]} min | {deviations[0]} min "
            "| {penalties[0]} € |\n"
            "| 2, steel | {samples[1]:g} | {minutes[1]} min | {deviations[1]} min "
            "| {penalties[1]} € |\n"
            "| 3, soil | {samples[2]:g} | {minutes[2]} min | {deviations[2]} min "
            "| {penalties[2]} € |\n\n"
            "The manager will rank the trays, and the technician will always take the oldest "
            "sample from the highest tray that is not empty. A road builder has been promised "
            "that soil samples wait at most {promise} minutes on average before their test "
            "begins. **Which order of the trays keeps the promise at the least cost?**"
        ),
        worked={
            "samples": [4.0, 2.0, 1.0],
            "minutes": [4, 9, 15],
            "deviations": [1, 4, 8],
            "penalties": [10, 18, 24],
            "promise": 25,
        },
        draw=_draw_testing,
        examples={
            2: {
                "an easy promise": _ROUND_TESTS | {"penalties": [6, 18, 12], "promise": 60},
                "a promise that matters": _ROUND_TESTS | {"penalties": [6, 18, 12], "promise": 20},
                "a strict promise": _ROUND_TESTS | {"penalties": [12, 18, 24], "promise": 10},
                "dear soil": _ROUND_TESTS | {"penalties": [6, 18, 60], "promise": 60},
            }
        },
        slips={
            "This is the cμ order, but it breaks the promise. Drop the orders that do so.": (
                _testing(best=lambda m: m.costs.argmin())
            ),
            "Soil need not go first to keep the promise. Try all six orders.": (
                _testing(allowed=lambda m: _PLACES[:, 2] == 0)
            ),
            "This is the first order that keeps the promise. Take the cheapest of all that do.": (
                _testing(best=lambda m: m.allowed.argmax())
            ),
            "The digits are the places of the trays. Name the trays instead, the highest first.": (
                _testing(digits=lambda m: _PLACES[m.best] + 1)
            ),
            "E[S²] is more than the variance. Add the squared mean to it.": (
                _testing(squares=lambda m: np.square(m.deviations))
            ),
            "The highest penalty goes first here. Compare the hourly costs of all six orders.": (
                _testing(best=lambda m: (_PLACES @ m.penalties).argmin())
            ),
            "The tests are taken as constant. E[S²] is the squared mean plus the variance.": (
                _testing(squares=lambda m: np.square(m.minutes))
            ),
            "The tests are taken as exponential. Find E[S²] from the standard deviations.": (
                _testing(squares=lambda m: 2 * np.square(m.minutes))
            ),
            "The time on the press is charged too. Only the wait before the test has a penalty.": (
                _testing(costs=lambda m: (m.waits + m.minutes) @ (m.rates * m.penalties))
            ),
            "The cost is 60 times too high. Penalties are per hour, and your waits in minutes.": (
                _testing(costs=lambda m: m.waits @ (m.samples * m.penalties))
            ),
            "The trays are numbered from 1, and Python counts from 0. Add 1 to each digit.": (
                _testing(digits=lambda m: _ORDERS[m.best])
            ),
        },
        allows_solvers=True,
        edition=2,
    ),
]
