"""Lab A9: impatience and staffing."""

import math
from collections.abc import Callable
from itertools import accumulate, count
from typing import Any

import numpy as np
from scipy.linalg import expm
from scipy.special import gammainc, gammaincc, gammaln

from labkit.arguments import Array
from labkit.distributions import Exponential
from labkit.queues.queue import Queue
from labkit.workbook.slips import formulas, slips_of
from labkit.workbook.task import Output, Task
from labkit.workbook.variants import Givens, Picker


def _solved(
    arrival_rate: float, mean_service: float, servers: int, patience: float | None = None
) -> Any:
    law = None if patience is None else Exponential(mean=patience)
    arrivals, service = Exponential(rate=arrival_rate), Exponential(mean=mean_service)
    return Queue(arrivals, service, int(servers), patience=law).solve()


def _erlang_b(a: float, m: int) -> float:
    """Return the last term of a Poisson law that is cut off at m, as a share of all its terms."""
    return math.exp(m * math.log(a) - a - gammaln(m + 1)) / gammaincc(m + 1, a)


def _erlang_c(a: float, m: int) -> float:
    blocked = _erlang_b(a, m)
    return m * blocked / (m - a + a * blocked)


def _first(start: int, is_enough: Callable[[int], bool]) -> int:
    return next(m for m in count(start) if is_enough(m))


def _level_and_quantile(within: float, p: float, **centre: Any) -> tuple[float, float]:
    exact = _solved(**centre)
    return exact.service_level(within), exact.wait_quantile(p)


_patient = formulas(
    a=lambda m: m.arrival_rate * m.mean_service,
    blocked=lambda m: _erlang_b(m.a, m.servers),
    delayed=lambda m: m.servers * m.blocked / (m.servers - m.a + m.a * m.blocked),
    decay=lambda m: (m.servers - m.a) / m.mean_service,
    level=lambda m: 1 - m.delayed * math.exp(-m.decay * m.within),
    root=lambda m: math.log(m.delayed / (1 - m.p)) / m.decay,
    quantile=lambda m: max(m.root, 0),
    result=lambda m: (m.level, m.quantile),
)


def _draw_traffic(pick: Picker) -> Givens:
    return {"arrival_rate": pick.decimal(2, 9, 0.1), "mean_service": pick.decimal(2, 6, 0.5)}


def _whole_traffic(given: Givens) -> int:
    return math.floor(given["arrival_rate"] * given["mean_service"] + 1e-9)


def _draw_patient(pick: Picker) -> Givens:
    given = _draw_traffic(pick)
    return given | {
        "servers": _whole_traffic(given) + pick.whole(2, 5),
        "within": pick.one_of([0.25, 0.5, 0.75]),
        "p": pick.one_of([0.9, 0.95, 0.99]),
    }


def _staffing(
    arrival_rate: float, mean_service: float, within: float, target: float, slip: str = ""
) -> tuple[int, float]:
    a = arrival_rate * mean_service

    def is_enough(m: int) -> bool:
        delayed, decay = _erlang_c(a, m), (m - a) / mean_service
        if slip == "mean":
            return delayed <= (within or math.inf) * decay
        late = delayed * (1 if slip == "at_once" else math.exp(-decay * within))
        return late <= (target if slip == "late" else 1 - target)

    start = math.ceil(a) + 1 if slip == "high" else math.floor(a) + 1
    m = _first(start, is_enough) + {"short": -1, "long": 1}.get(slip, 0)
    if slip == "rule":
        m = math.ceil(a + math.sqrt(a))
    return m, (m - a) / {"root": math.sqrt(m), "share": a, "spare": 1}.get(slip, math.sqrt(a))


def _erlang_a(**centre: Any) -> tuple[float, float, float]:
    exact = _solved(**centre)
    return exact.wait_probability, exact.abandon_probability, exact.mean_wait


def _normalised(log_ratios: Array) -> Array:
    logs = np.append(0, np.cumsum(log_ratios))
    weights = np.exp(logs - logs.max())
    return weights / weights.sum()


_impatient = formulas(
    k=lambda m: np.arange(m.servers + 501),
    busy=lambda m: np.minimum(m.k, m.servers),
    line=lambda m: m.k - m.busy,
    deaths=lambda m: m.busy / m.mean_service + m.line / m.patience,
    log_ratios=lambda m: np.log(m.arrival_rate / m.deaths[1:]),
    law=lambda m: _normalised(m.log_ratios),
    delayed=lambda m: m.law[m.servers :].sum(),
    in_line=lambda m: m.law @ m.line,
    gone=lambda m: m.in_line / m.patience / m.arrival_rate,
    wait=lambda m: m.in_line / m.arrival_rate,
    result=lambda m: (m.delayed, m.gone, m.wait),
)


def _draw_impatient(pick: Picker) -> Givens:
    given = _draw_traffic(pick)
    servers = _whole_traffic(given) + pick.whole(-2, 3)
    return given | {"servers": servers, "patience": pick.decimal(1, 10, 0.5)}


def _calls(
    arrivals: Array, services: Array, patiences: Array, servers: int, slip: str = ""
) -> Array:
    """Follow the work that each agent has left, in order of size, from one arrival to the next."""
    work, rows = np.zeros(1 if slip == "one" else servers), []
    for gap, service, patience in zip(
        np.diff(arrivals, prepend=0), services, patiences, strict=True
    ):
        work = np.sort(work - gap)  # negative for an agent who is idle
        offered = work[0] if slip == "negative" else max(work[0], 0)
        leaves = offered + (service if slip == "talking" else 0) > patience
        wait = {"zero": 0, "offered": offered}.get(slip, patience) if leaves else offered
        rows.append((wait, leaves))
        if not leaves or slip == "ghost":
            work[0] = service + {"no_wait": 0, "early": work[0]}.get(slip, offered)
    return np.transpose(rows).astype(float)


def _draw_calls(pick: Picker) -> Givens:
    """Draw times in tenths, and patience between two tenths, so that no wait ties with it."""
    tenths = accumulate(pick.whole(2, 14) for _ in range(10))
    return {
        "arrivals": [time / 10 for time in tenths],
        "services": [pick.decimal(1, 6, 0.1) for _ in range(10)],
        "patiences": [pick.decimal(0.25, 3.95, 0.1) for _ in range(10)],
        "servers": pick.whole(2, 3),
    }


def _offered(rates: Array, mean_service: float, slip: str = "") -> list[float]:
    """Carry a(t), its integral and the constant 1 through each hour by a matrix exponential."""
    present, means = (rates[0] * mean_service if slip == "warm" else 0.0), []
    for rate in rates:
        steady, speed = rate * mean_service, mean_service if slip == "speed" else 1 / mean_service
        change = np.array([[-speed, 0, speed * steady], [1, 0, 0], [0, 0, 0]])
        end, area, _ = expm(change) @ [present, 0, 1]
        wrong = {
            "steady": steady,
            "end": end,
            "ends": (present + end) / 2,
            "middle": steady + (present - steady) * math.exp(-speed / 2),
            "factor": steady + (area - steady) * speed,
        }
        means.append(wrong.get(slip, area))
        present = {"empty": 0, "mean": area, "settled": steady}.get(slip, end)
    return means


def _hanging_up(a: float, m: int, patience: float) -> float:
    """Return the share who hang up, in closed form. The unit of time is the mean service."""
    x, y = m * patience, a * patience
    all_busy = math.exp(y - x * math.log(y) + gammaln(x + 1)) * gammainc(x, y)  # over π_m
    delayed = all_busy / (1 / _erlang_b(a, m) - 1 + all_busy)
    return delayed * (1 - m / a * (1 - 1 / all_busy))


_desk = formulas(  # times are in seconds
    rate=lambda m: m.calls / 1800,
    service=lambda m: 60 * m.talk + m.notes,
    a=lambda m: m.rate * m.service,
    patience=lambda m: m.hold / m.hung_up,
    share=lambda m: lambda agents: _hanging_up(m.a, agents, m.patience / m.service),
    allowed=lambda m: m.limit,
    fewest=lambda m: max(1, math.floor(m.a * (1 - m.allowed))),
    agents=lambda m: _first(m.fewest, lambda agents: m.share(agents) <= m.allowed),
    wait=lambda m: m.share(m.agents) * m.patience,
    result=lambda m: (m.agents, m.share(m.agents), m.wait),
)
_margins = _desk(result=lambda m: (m.agents, m.share(m.agents), m.share(m.agents - 1)))
_by_hold = _desk(patience=lambda m: m.hold)


def _draw_desk(pick: Picker) -> Givens:
    while True:
        given: Givens = {
            "calls": 5 * pick.whole(16, 40),
            "talk": pick.decimal(3, 6, 0.5),
            "notes": 15 * pick.whole(2, 6),
            "hung_up": pick.decimal(0.07, 0.12, 0.01),
            "hold": pick.whole(12, 30),
            "limit": pick.one_of([0.02, 0.03, 0.04, 0.05]),
        }
        agents, share, with_one_less = _margins(**given)
        is_clear = 1.04 * share < given["limit"] < with_one_less / 1.04
        if is_clear and _by_hold(**given)[0] != agents:
            return given


_TWO_AGENTS = {"arrival_rate": 1, "mean_service": 1, "servers": 2}
_EIGHTY = {"within": 0.5, "target": 0.8}
_SMALL_DESK = {"calls": 15, "talk": 1.5, "notes": 30, "hung_up": 0.1, "hold": 12}

TASKS = [
    Task(
        "A9/1",
        _level_and_quantile,
        returns="two numbers, the service level and the quantile of the wait",
        outputs=("the service level", "the quantile"),
        worked={"arrival_rate": 10, "mean_service": 5, "servers": 55, "within": 0.5, "p": 0.95},
        draw=_draw_patient,
        examples={
            2: {
                "two agents with C = 1/3": _TWO_AGENTS | {"within": 1, "p": 0.9},
                "a quantile among those who do not wait": _TWO_AGENTS | {"within": 1, "p": 0.5},
                "an answer at once": _TWO_AGENTS | {"within": 0, "p": 0.9},
                "calls of two minutes": (
                    {"arrival_rate": 0.5, "mean_service": 2, "servers": 2, "within": 1, "p": 0.9}
                ),
                "a single busy agent": (
                    {"arrival_rate": 0.9, "mean_service": 1, "servers": 1, "within": 1, "p": 0.7}
                ),
                "a thousand agents": (
                    {"arrival_rate": 196, "mean_service": 5, "servers": 1000}
                    | {"within": 0.25, "p": 0.9}
                ),
            }
        },
        slips={
            "A wait is never negative. If 1 − C is already p or more, the quantile is 0.": (
                _patient(quantile=lambda m: m.root)
            ),
            "This is the quantile among those who wait. Count all callers: keep the factor C.": (
                _patient(root=lambda m: -math.log(1 - m.p) / m.decay)
            ),
            "This is the share who wait longer than t. The service level is 1 minus that.": (
                _patient(level=lambda m: m.delayed * math.exp(-m.decay * m.within))
            ),
            "Erlang's B stands in place of C. Convert it with the second formula of (1).": (
                _patient(delayed=lambda m: m.blocked)
            ),
            "The rate in the exponent is mμ − λ. Divide m − a by the mean service.": (
                _patient(decay=lambda m: m.servers - m.a)
            ),
            "`mean_service` is 1/μ, not μ. In mμ − λ, divide m by it.": (
                _patient(decay=lambda m: m.servers * m.mean_service - m.arrival_rate)
            ),
            "Your exponent has the rate mμ. It must be mμ − λ, as in (2).": (
                _patient(decay=lambda m: m.servers / m.mean_service)
            ),
            "Your loop over (1) stops at k = m − 1. Use `range(1, servers + 1)`.": (
                _patient(blocked=lambda m: _erlang_b(m.a, m.servers - 1))
            ),
            "You set P(wait > t) equal to p. The share p is answered by then, so use 1 − p.": (
                _patient(root=lambda m: math.log(m.delayed / m.p) / m.decay)
            ),
            "Your logarithm has the wrong sign. Solve (2) again: t must grow with p.": (
                _patient(quantile=lambda m: max(-m.root, 0))
            ),
            "Do not drop the minus sign. If 1 − C is already p or more, the quantile is 0.": (
                _patient(quantile=lambda m: abs(m.root))
            ),
            "This logarithm has the base 10. Undo the exponential of (2) with `math.log`.": (
                _patient(quantile=lambda m: max(m.root, 0) / math.log(10))
            ),
            "The wait as a whole is not exponential, since many do not wait at all. Use (2).": (
                _patient(
                    level=lambda m: 1 - math.exp(-m.within * m.decay / m.delayed),
                    root=lambda m: -math.log(1 - m.p) * m.delayed / m.decay,
                )
            ),
        },
        edition=2,
    ),
    Task(
        "A9/2",
        _staffing,
        returns="two numbers, the least number of agents and its β",
        outputs=("the number of agents", "β"),
        worked={"arrival_rate": 10, "mean_service": 5} | _EIGHTY,
        draw=lambda pick: (
            _draw_traffic(pick)
            | {"within": pick.one_of([0.25, 0.5]), "target": pick.decimal(0.7, 0.9, 0.05)}
        ),
        examples={
            2: {
                "a traffic of 1": {"arrival_rate": 1, "mean_service": 1} | _EIGHTY,
                "a single agent": {"arrival_rate": 0.1, "mean_service": 1} | _EIGHTY,
                "a target that the first stable number meets": (
                    {"arrival_rate": 2.5, "mean_service": 1, "within": 4, "target": 0.8}
                ),
                "an answer at once": (
                    {"arrival_rate": 2, "mean_service": 2, "within": 0, "target": 0.8}
                ),
                "a traffic of 900": {"arrival_rate": 180, "mean_service": 5} | _EIGHTY,
            }
        },
        slips=slips_of(
            _staffing,
            mean="This keeps the mean wait below `within`. Compare S(t) with `target` instead.",
            at_once="This counts only those who are answered at once. Use S(t) at t = `within`.",
            late="`target` is the share answered in time, not the share allowed to be late.",
            short="This is the last number that misses the target. Return the first that meets it.",
            long="Your loop adds one more agent after the target is met. Return the m that met it.",
            high="Your search can start one agent too high. Start from `math.floor(a) + 1`.",
            rule="This is (3) with β = 1, whatever the target. Find m from S(t) first, and then β.",
            share="You divide the spare agents by a. Solve (3) for β: divide them by √a.",
            spare="This is the number of spare agents, m − a. Divide it by √a to get β.",
            root="β measures the spare agents in units of √a, not of √m. Divide by √a.",
        ),
        edition=2,
    ),
    Task(
        "A9/3",
        _erlang_a,
        returns="three numbers: the share who wait, the share who hang up, and the mean wait",
        outputs=("the share who wait", "the share who hang up", "the mean wait"),
        worked={"arrival_rate": 10, "mean_service": 5, "servers": 51, "patience": 10},
        draw=_draw_impatient,
        examples={
            2: {
                "a Poisson law of mean 1": _TWO_AGENTS | {"servers": 1, "patience": 1},
                "an overload": _TWO_AGENTS | {"arrival_rate": 4, "patience": 2},
                "a long line": (
                    {"arrival_rate": 12, "mean_service": 5, "servers": 40, "patience": 20}
                ),
            }
        },
        slips={
            "You let callers hang up while they talk. Count only the k − m in line.": (
                _impatient(deaths=lambda m: m.busy / m.mean_service + m.k / m.patience)
            ),
            "You let the whole line hang up at the rate 1/τ. Each caller does: use (k − m)/τ.": (
                _impatient(deaths=lambda m: m.busy / m.mean_service + (m.line > 0) / m.patience)
            ),
            "`patience` is the mean τ, not a rate. In (4), divide the number in line by it.": (
                _impatient(deaths=lambda m: m.busy / m.mean_service + m.line * m.patience)
            ),
            "Your weights start at state 1. Put the weight 1 of state 0 in front of them.": (
                _impatient(law=lambda m: np.append(_normalised(m.log_ratios[1:]), 0))
            ),
            "Your weights are not yet shares of time. Divide them by their sum.": (
                _impatient(law=lambda m: np.exp(np.append(0, np.cumsum(m.log_ratios))))
            ),
            "You count everybody in the system. Only the max(k − m, 0) in line are waiting.": (
                _impatient(in_line=lambda m: m.law @ m.k)
            ),
            "The mean wait of (2) is for callers who hold on. Get W from Lq by Little's law.": (
                _impatient(
                    wait=lambda m: m.delayed / (m.servers / m.mean_service - m.arrival_rate),
                    gone=lambda m: m.wait / m.patience,
                )
            ),
            "A caller who finds exactly m in the system waits too. Sum from k = m.": (
                _impatient(delayed=lambda m: m.law[m.servers + 1 :].sum())
            ),
            "Lq/τ is the number who hang up in a minute. Divide it by λ to get a share.": (
                _impatient(gone=lambda m: m.in_line / m.patience)
            ),
            "Those who hang up were in the line too. Divide Lq by λ, not by the throughput.": (
                _impatient(wait=lambda m: m.in_line / m.arrival_rate / (1 - m.gone))
            ),
            "This is the share who hang up among those who wait. Count all callers.": (
                _impatient(gone=lambda m: m.wait / m.patience / m.delayed)
            ),
        },
        edition=2,
    ),
    Task(
        "A9/4",
        _calls,
        returns="two arrays: each caller's wait, and 1 for each who hangs up or else 0",
        outputs=(
            Output("the list of waits", "the wait of caller {n}"),
            Output("the list of who hangs up", "whether caller {n} hangs up"),
        ),
        worked={
            "arrivals": [1, 2, 3, 4, 5, 6, 10],
            "services": [6, 4, 3, 2, 5, 1, 2],
            "patiences": [1.5, 0.5, 1.5, 4.5, 2.5, 0.5, 1.5],
            "servers": 2,
        },
        draw=_draw_calls,
        timeline=("caller", "arrivals", "services", "patiences"),
        examples={
            2: {
                "a single agent": {
                    "arrivals": [0, 1, 2, 9],
                    "services": [4, 3, 2, 1],
                    "patiences": [0.5, 1.5, 2.5, 0.5],
                    "servers": 1,
                }
            }
        },
        slips=slips_of(
            _calls,
            ghost="You give an agent's time to a caller who hangs up. Leave that agent as it was.",
            zero="A caller who hangs up has waited too. Record their patience as the wait.",
            offered="A caller who hangs up does not stay for an agent. Record their patience.",
            talking="You let patience run out during the talk. Compare it with the wait alone.",
            negative="An idle agent gives you a negative wait. Take the larger of that and 0.",
            no_wait="You free the agent at arrival + service. Add the caller's wait as well.",
            early="You let an idle agent start before the caller arrives. Start at arrival + wait.",
            one="Only one agent is used. Keep a time for each, and take the one free first.",
        ),
        edition=2,
        core=False,
    ),
    Task(
        "A9/5",
        _offered,
        returns="the mean of a(t) over each hour",
        outputs=Output("the list of means", "the mean of hour {n}"),
        worked={"rates": [10, 20, 30, 30, 20, 10], "mean_service": 0.75},
        draw=lambda pick: {
            "rates": [pick.whole(low, low + 10) for low in (5, 20, 30, 20, 10, 5)],
            "mean_service": pick.decimal(0.5, 1.25, 0.05),
        },
        examples={
            2: {
                "one busy hour and one with no calls": {"rates": [1, 0], "mean_service": 1},
                "services of half an hour": {"rates": [2, 4], "mean_service": 0.5},
            }
        },
        slips=slips_of(
            _offered,
            steady="This is λ/μ, which a(t) only approaches. Solve (6) within each hour.",
            end="This is a(t) at the end of each hour. Integrate it over the hour.",
            ends="This averages the two ends of each hour, but a(t) is curved. Integrate it.",
            middle="This is a(t) in the middle of each hour, but a(t) is curved. Integrate it.",
            factor="The integral of exp(−μt) over an hour is (1 − exp(−μ))/μ. Divide by μ.",
            speed="`mean_service` is 1/μ, not μ. The gap shrinks like exp(−t / `mean_service`).",
            empty="You start every hour empty. Start it from the a(t) at which the last one ended.",
            mean="You start an hour from the last one's mean. Start it from the last one's end.",
            settled="You start an hour from the last one's λ/μ. Start it from the last one's end.",
            warm="You start the day at the first hour's λ/μ. Start it empty, from a(0) = 0.",
        ),
        edition=2,
        core=False,
    ),
    Task(
        "A9/case",
        _desk(),
        returns="three numbers: the agents, the share who hang up, and the mean seconds on hold",
        outputs=("the number of agents", "the share who hang up", "the mean time on hold"),
        story=(
            "An airline's rebooking desk expects {calls} calls in each half hour of a long, busy "
            "morning, at random. An agent talks for {talk:g} minutes on average, and then types "
            "notes for {notes} seconds before taking the next call. The telephone system has "
            "lines for everybody. Its report for last month says that {hung_up:.0%} of all "
            "callers hung up while on hold. It also says that the average time on hold was {hold} "
            "seconds, over all callers, answered or not. Those who hang up use the website and "
            "do not ring again. The new contract allows at most {limit:.0%} of the morning's "
            "callers to hang up. **How many agents must be at the telephones?**"
        ),
        worked={"calls": 150, "talk": 4, "notes": 45, "hung_up": 0.08, "hold": 20, "limit": 0.03},
        draw=_draw_desk,
        examples={
            2: {
                "a small desk": _SMALL_DESK | {"limit": 0.05},
                "a single agent": _SMALL_DESK | {"calls": 1, "limit": 0.05},
                "fewer agents than the traffic": _SMALL_DESK | {"calls": 600, "limit": 0.15},
            }
        },
        slips={
            "The time on hold is taken as the patience. Most were answered first: use (5).": (
                _by_hold
            ),
            "`hold` is the mean over all callers, as W is in (5). Take τ = `hold` / `hung_up`.": (
                _desk(patience=lambda m: m.hold * (1 - m.hung_up) / m.hung_up)
            ),
            "You multiply the time on hold by the share. Solve (5) for τ: divide by it.": (
                _desk(patience=lambda m: m.hold * m.hung_up)
            ),
            "Your patience is 60 times too long. `hold` is in seconds: bring it to minutes.": (
                _desk(patience=lambda m: 60 * m.hold / m.hung_up)
            ),
            "You staff for last month's share. Compare with the contract's `limit` instead.": (
                _desk(allowed=lambda m: m.hung_up)
            ),
            "Your search starts above the traffic. Fewer agents may do: start from one.": (
                _desk(fewest=lambda m: math.floor(m.a) + 1)
            ),
            "The notes are left out. Add them to the service: they keep an agent busy too.": (
                _desk(service=lambda m: 60 * m.talk)
            ),
            "The calls are counted per half hour, not per hour. Divide them by 30 minutes.": (
                _desk(rate=lambda m: m.calls / 3600)
            ),
            "This is Erlang C's share of waits beyond the mean patience. Use Erlang A.": _desk(
                share=lambda m: (
                    lambda n: _erlang_c(m.a, n) * math.exp((m.a - n) * m.patience / m.service)
                ),
                fewest=lambda m: math.floor(m.a) + 1,
                wait=lambda m: _erlang_c(m.a, m.agents) * m.service / (m.agents - m.a),
            ),
            "The time on hold is in minutes. Return it in seconds.": (
                _desk(wait=lambda m: m.share(m.agents) * m.patience / 60)
            ),
        },
        allows_solvers=True,
        edition=2,
    ),
]
