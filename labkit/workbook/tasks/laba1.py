"""Lab A1: Markov chains in discrete time."""

import math
from collections.abc import Callable
from functools import partial
from itertools import accumulate, pairwise
from typing import Any

import numpy as np
from numpy.linalg import matrix_power

from labkit.arguments import Array
from labkit.workbook.task import Output, Task
from labkit.workbook.variants import Givens, Picker

_PUMPS = [[0, 0.2, 0.5, 0.3], [0.5, 0, 0.1, 0.4], [0.5, 0, 0, 0.5], [0, 0.4, 0.6, 0]]
_SWING = [[0, 1, 0], [0.3, 0, 0.7], [0, 1, 0]]


def _chances(pick: Picker, count: int) -> list[float]:
    """Draw positive tenths that sum to 1."""
    cuts: set[int] = set()
    while len(cuts) < count - 1:
        cuts.add(pick.whole(1, 9))
    return [(high - low) / 10 for low, high in pairwise([0, *sorted(cuts), 10])]


def _matrix(pick: Picker) -> list[list[float]]:
    """Draw four states, each of which leads to the other three."""
    rows = [_chances(pick, 3) for _ in range(4)]
    return [[*row[:i], 0, *row[i:]] for i, row in enumerate(rows)]


def _sparse_matrix(pick: Picker) -> Givens:
    """Draw six states with one or two ways out of each, so that classes and cycles appear."""
    matrix = np.zeros((6, 6))
    for row in matrix:
        for chance in _chances(pick, pick.whole(1, 2)):
            row[pick.whole(0, 5)] += chance
    return {"matrix": matrix.round(1).tolist()}


def _after(count: Callable[[int], int]) -> Callable[..., Array]:
    """Return an answer that makes this many steps."""
    return lambda matrix, start, steps: start @ matrix_power(matrix, count(steps))


def _in_place(matrix: Array, start: Array, steps: int) -> Array:
    law = start.copy()
    for j in [*range(len(law))] * steps:
        law[j] = law @ matrix[:, j]
    return law


def _reaches(matrix: Array) -> Array:
    return matrix_power(np.eye(len(matrix)) + matrix, len(matrix)) > 0


def _leads_back(there: Array, back: Array) -> Array:
    """Tell for each state i whether `back` has j → i wherever `there` has i → j."""
    return np.asarray((~there | back.T).all(axis=1))


def _recurrent(matrix: Array) -> Array:
    return _leads_back(_reaches(matrix), _reaches(matrix))


def _returns(matrix: Array, reach: int = 3, certain: bool = False) -> list[list[int]]:
    """List for each state the numbers of steps, up to `reach` · n, that can bring it back."""
    powers = accumulate([matrix] * (reach * len(matrix)), np.matmul)
    chances = np.array([power.diagonal() for power in powers]).T
    return [(np.flatnonzero(row == 1 if certain else row > 0) + 1).tolist() for row in chances]


def _periods(matrix: Array, **switches: Any) -> Array:
    return np.array([math.gcd(*steps) for steps in _returns(matrix, **switches)])


def _of_returns(report: Callable[[list[int]], int]) -> Callable[..., list[int]]:
    """Return an answer that makes something else of each state's returns."""
    return lambda matrix: [report(steps) if steps else 0 for steps in _returns(matrix)]


def _stationary(
    matrix: Array, row: int = 0, identity: int = 1, right: Callable[[Array], Array] = np.asarray
) -> Array:
    unit = np.eye(len(matrix))
    system = matrix.T - identity * unit
    system[row] = 1
    return np.linalg.solve(system, right(unit[row]))


def _ones_in_a_column(matrix: Array, row: int) -> Array:
    unit = np.eye(len(matrix))
    system = matrix.T - unit
    system[:, row] = 1
    return np.linalg.solve(system, unit[row])


_SYSTEM_SLIPS: dict[str, Callable[..., Array]] = {
    "The {} equation, Σπ = 1, is right, but the others say πP = 0. Subtract I from Pᵀ.": (
        partial(_stationary, identity=0)
    ),
    "The {} equation, Σπ = 1, is right, but the others add I to Pᵀ. Subtract it.": (
        partial(_stationary, identity=-1)
    ),
    "The right side is all ones. Only the {} equation, Σπ = 1, has a 1; the others have 0.": (
        partial(_stationary, right=np.ones_like)
    ),
    "Σπ = 1 is your {} equation, but its 1 stands at the other end of the right side.": (
        partial(_stationary, right=np.flip)
    ),
    "The ones fill the {} column of Pᵀ − I. An equation is a row.": _ones_in_a_column,
}


def _limit(matrix: Array, steps: int, uniform: bool) -> Array:
    power = matrix_power(matrix, steps)
    return power.mean(axis=0) if uniform else power[0]


def _hitting_times(matrix: Array, target: int, at_target: float = 0) -> Array:
    unit = np.eye(len(matrix))
    system = unit - matrix
    system[target] = unit[target]
    return np.linalg.solve(system, np.where(unit[target], at_target, 1))


def _from_times(report: Callable[[Array, int, Array], Any]) -> Callable[..., Any]:
    """Return an answer that makes something else of the right h, the target and P."""
    return lambda matrix, target: report(_hitting_times(matrix, target), target, matrix)


def _put(times: Array, target: int, value: float) -> Array:
    return np.where(np.arange(len(times)) == target, value, times)


def _walk_returns(
    up: float,
    down: float,
    chance: Callable[[float, float, float], float] = lambda u, d, r: 1 - u + u * r,
    time: Callable[[float, float, float], float] = lambda u, d, h: 1 + u * h,
) -> tuple[float, float]:
    """Build a return to 0 from the chance r and the mean time h of getting one lower."""
    lower = 1 / (down - up) if up < down else math.inf
    return chance(up, down, min(1, down / up)), time(up, down, lower) if up < down else math.inf


def _walk(**parts: Any) -> Callable[..., Any]:
    return partial(_walk_returns, **parts)


_MIXED = [
    [0.5, 0.2, 0, 0.3, 0, 0],
    [0, 0, 1, 0, 0, 0],
    [0, 1, 0, 0, 0, 0],
    [0, 0, 0, 0, 1, 0],
    [0, 0, 0, 0, 0, 1],
    [0, 0, 0, 1, 0, 0],
]
_NO_LOOP = [[0, 1, 0, 0], [0.5, 0, 0.5, 0], [1, 0, 0, 0], [1, 0, 0, 0]]
_TWO_STATES = [[0.5, 0.5], [0.2, 0.8]]
_THREE_STATES = [[0.5, 0.5, 0], [0.25, 0.25, 0.5], [0.2, 0, 0.8]]
_PATH = np.eye(5, 6, k=1).tolist()  # from state 0 on to state 5
_SHAPES = {
    "a one-way door": [[0.5, 0.5, 0], [0, 0, 1], [0, 1, 0]],
    "two traps": [[1, 0, 0], [0.5, 0, 0.5], [0, 0, 1]],
    "a way out two steps away": [[0, 1, 0], [0.5, 0, 0.5], [0, 0, 1]],
    "a ring of six states": [*_PATH, [1, 0, 0, 0, 0, 0]],
    "a ring with a short cut": [*_PATH, [0.5, 0.5, 0, 0, 0, 0]],
    "a ring with a distant way out": [*_PATH[:4], [0.9, 0, 0, 0, 0, 0.1], [0, 0, 0, 0, 0, 1]],
}
_CHAINS = {2: {words: {"matrix": matrix} for words, matrix in _SHAPES.items()}}


def _seal(
    wear: Any, bursts: Any, litres: float, oil_price: float, bills: Any, slip: str = ""
) -> list[float]:
    """Divide the mean cost of one seal's life by its mean length, for each plan."""
    worn_ends = wear[1] + bursts[0] * (slip != "no_early_burst")
    leaks, worn = wear[1] / worn_ends, 1 / worn_ends
    leaking = leaks / bursts[1]
    days = 1 / wear[0] + np.array([worn + leaking, worn, 0]) + (slip != "no_stop")
    oil = litres * {"hourly": 1, "no_oil": 0}.get(slip, 24) * oil_price * leaking
    paid = np.array([bills[1] + oil, leaks * bills[0] + (1 - leaks) * bills[1], bills[0]])
    costs = paid / days * (1 if slip == "daily" else 7)
    return [int(costs.argmin()), *costs]


def _draw_seal(pick: Picker) -> Givens:
    while True:
        given: Givens = {
            "wear": [pick.decimal(0.04, 0.1, 0.01), pick.decimal(0.06, 0.15, 0.01)],
            "bursts": [pick.decimal(0.01, 0.06, 0.01), pick.decimal(0.04, 0.12, 0.01)],
            "litres": pick.decimal(0.05, 0.3, 0.05),
            "oil_price": pick.whole(2, 5),
            "bills": [50 * pick.whole(6, 14), 100 * pick.whole(5, 18)],
        }
        least, second, _ = sorted(_seal(**given)[1:])
        if second > 1.04 * least and given["bills"][1] > given["bills"][0]:
            return given


_SEAL_SLIPS = {
    "no_stop": "A change takes a whole day, so it is a step of the chain like any other.",
    "no_early_burst": "A worn seal can burst too, without leaking first. Add that arrow.",
    "no_oil": "The oil is missing: it is lost on each day that the pump runs with a leaking seal.",
    "hourly": "The leak is given in litres an hour, but a step of the chain is 24 hours.",
    "daily": "This is the cost of a day. A week has seven.",
}
_SEAL = {"wear": [0.1, 0.1], "bursts": [0.05, 0.1], "litres": 0.25, "oil_price": 2}

TASKS = [
    Task(
        "A1/1",
        _after(lambda t: t),
        returns="the chance of each state",
        outputs=Output("the law", "the chance of state {0}"),
        worked={"matrix": _PUMPS, "start": [0.8, 0.2, 0, 0], "steps": 2},
        draw=lambda pick: {
            "matrix": _matrix(pick),
            "start": [*_chances(pick, 2), 0, 0],
            "steps": pick.whole(2, 5),
        },
        corners=[{"matrix": _SWING, "start": [1, 0, 0], "steps": steps} for steps in (0, 101)],
        examples={
            2: {
                "two states": {"matrix": _TWO_STATES, "start": [0.6, 0.4], "steps": 2},
                "a single step": {"matrix": _THREE_STATES, "start": [0.2, 0.4, 0.4], "steps": 1},
            }
        },
        slips={
            "`P ** n` raises each entry to the power. Multiply matrices with `@`.": (
                lambda matrix, start, steps: start @ matrix**steps
            ),
            "This is Pᵗ times a column. In (1) the law is a row, and stands on the left of P.": (
                lambda matrix, start, steps: matrix_power(matrix, steps) @ start
            ),
            "This is one step too few. Multiply by P exactly `steps` times.": _after(
                lambda t: max(t - 1, 0)
            ),
            "This is one step too many. `start` is p(0), and P⁰ is I, not P.": _after(
                lambda t: t + 1
            ),
            "This is p(1), whatever `steps` is. Each step must start from the law before it.": (
                _after(lambda t: 1)
            ),
            "This is p(0) unchanged. Keep the result of each product with P.": _after(lambda t: 0),
            "Squaring the matrix in each round doubles the steps. Multiply by the original P.": (
                _after(lambda t: 2**t)
            ),
            "Squaring the power doubles its steps. Multiply it by the original P each time.": (
                _after(lambda t: 2 ** max(t - 1, 0))
            ),
            "This is the matrix Pᵗ. Multiply the row p(0) by it.": (
                lambda matrix, start, steps: matrix_power(matrix, steps)
            ),
            "`*` between the law and Pᵗ works entry by entry, and sums nothing. Use `@`.": (
                lambda matrix, start, steps: start * matrix_power(matrix, steps)
            ),
            "`law * P` works entry by entry, and gives a matrix. A step is `law @ P`.": (
                lambda matrix, start, steps: start * matrix**steps if steps else start
            ),
            "This is the law from state 0 alone. Weigh all the rows of Pᵗ by `start`.": (
                lambda matrix, start, steps: matrix_power(matrix, steps)[0]
            ),
            "This starts in the likeliest state alone. Weigh all the rows of Pᵗ by `start`.": (
                lambda matrix, start, steps: matrix_power(matrix, steps)[start.argmax()]
            ),
            "This is the stationary law. After a few steps the start still matters: use (1).": (
                lambda matrix, start, steps: _stationary(matrix)
            ),
            "The law is overwritten while a step still needs it. Fill a new array in each step.": (
                _in_place
            ),
        },
    ),
    Task(
        "A1/2a",
        _recurrent,
        returns="True or False for each state",
        outputs=Output("the list of recurrent states", "whether state {0} is recurrent"),
        worked={"matrix": _MIXED},
        draw=_sparse_matrix,
        corners=[{"matrix": _MIXED}, {"matrix": _NO_LOOP}],
        examples=_CHAINS,
        slips={
            "A state that can be returned to is still transient if it can also be left for good.": (
                lambda matrix: _periods(matrix) > 0
            ),
            "Every state comes out recurrent. That a state reaches itself proves nothing: "
            "each state that it reaches must lead back.": (lambda matrix: np.ones(len(matrix))),
            "One other state that leads back is not enough. All that it reaches must do so.": (
                lambda matrix: (_reaches(matrix) & _reaches(matrix).T).sum(axis=1) > 1
            ),
            "These are only the states that are never left. A closed class may have several.": (
                lambda matrix: matrix.diagonal() == 1
            ),
            "This asks for a loop. Ask whether all that a state reaches leads back to it.": (
                lambda matrix: matrix.diagonal() > 0
            ),
            "The direction is reversed. Row i holds the states that i reaches: test those.": (
                lambda matrix: _recurrent(matrix.T)
            ),
            "This looks at single steps only, as `**` on a matrix does. Ways may be longer: "
            "use `np.linalg.matrix_power`.": (lambda matrix: _leads_back(matrix > 0, matrix > 0)),
            "This tests only the states one step away. One further on may have no way back.": (
                lambda matrix: _leads_back(matrix > 0, _reaches(matrix))
            ),
            "Pⁿ shows the ways of exactly n steps. (I + P)ⁿ shows the shorter ones too.": (
                lambda matrix: _leads_back(*[matrix_power(matrix, len(matrix)) > 0] * 2)
            ),
            "This asks every state to lead to i. Only those that i reaches must do so.": (
                lambda matrix: _reaches(matrix).all(axis=0)
            ),
            "This asks i to reach every state. Ask whether those that it does reach lead back.": (
                lambda matrix: _reaches(matrix).all(axis=1)
            ),
            "This asks i to communicate with every state. Its class need only be closed.": (
                lambda matrix: (_reaches(matrix) & _reaches(matrix).T).all(axis=1)
            ),
            "These are the transient states. Return True where there is always a way back.": (
                lambda matrix: ~_recurrent(matrix)
            ),
            "These are the numbers of the recurrent states. Return True or False for each state.": (
                lambda matrix: np.flatnonzero(_recurrent(matrix))
            ),
        },
    ),
    Task(
        "A1/2b",
        _periods,
        returns="a whole number for each state",
        outputs=Output("the list of periods", "the period of state {0}"),
        worked={"matrix": _MIXED},
        draw=_sparse_matrix,
        corners=[{"matrix": _SWING}, {"matrix": _NO_LOOP}],
        examples=_CHAINS,
        slips={
            "This is the shortest return. The period is the gcd of all of them.": _of_returns(min),
            "This is the last return found. The period is the gcd of all of them.": _of_returns(
                max
            ),
            "The search stops too early: returns of n steps do not decide. Go on to 3n.": partial(
                _periods, reach=1
            ),
            "This sees only loops, as the entrywise `P ** t` does. Use matrix powers.": (
                lambda matrix: matrix.diagonal() > 0
            ),
            "Every period is 1, as when the gcd starts at 1 or counts P⁰ as a step. Start at "
            "0, and pair t with Pᵗ.": (lambda matrix: np.ones(len(matrix))),
            "A state with no return gets 1. The task asks for 0 there.": lambda matrix: np.maximum(
                _periods(matrix), 1
            ),
            "A transient state has a period too, if a return to it is possible.": (
                lambda matrix: _periods(matrix) * _recurrent(matrix)
            ),
            "Every return gives 1, as when t is off by one. The diagonal of Pᵗ belongs to t.": (
                _of_returns(lambda steps: math.gcd(*(t - 1 for t in steps)))
            ),
            "A return need only be possible: test the diagonal for > 0, not for 1.": partial(
                _periods, certain=True
            ),
            "This is one gcd for the whole chain. Take one for each diagonal entry.": (
                lambda matrix: np.full(len(matrix), math.gcd(*_periods(matrix)))
            ),
            "The gcd is carried over from state to state. Start it at 0 for each.": (
                lambda matrix: np.gcd.accumulate(_periods(matrix))
            ),
        },
        core=False,
    ),
    Task(
        "A1/3",
        _stationary,
        returns="the stationary chance of each state",
        outputs=Output("the law π", "π_{0}"),
        worked={"matrix": _PUMPS},
        draw=lambda pick: {"matrix": _matrix(pick)},
        corners=[{"matrix": _SWING}],
        examples={
            2: {"two states": {"matrix": _TWO_STATES}, "three states": {"matrix": _THREE_STATES}}
        },
        slips={
            "This law is uniform, as the solution of Pπ = π is. (2) is πP = π: transpose P.": (
                lambda matrix: np.full(len(matrix), 1 / len(matrix))
            ),
            "Zeros solve πP = π too. Replace one equation by Σπ = 1, with 1 on its right side.": (
                lambda matrix: np.zeros(len(matrix))
            ),
            "These are the means of the columns: one step from a uniform start. Solve (2).": (
                partial(_limit, steps=1, uniform=True)
            ),
            **{
                words.format(end): partial(slip, row=row)
                for words, slip in _SYSTEM_SLIPS.items()
                for end, row in [("first", 0), ("last", -1)]
            },
            **{
                f"This is the law after an {parity} number of steps from {start}. A periodic "
                "chain swings for ever, so solve (2) as a linear system.": partial(
                    _limit, steps=steps, uniform=uniform
                )
                for parity, steps in [("even", 1000), ("odd", 1001)]
                for start, uniform in [("state 0", False), ("a uniform start", True)]
            },
        },
    ),
    Task(
        "A1/4",
        _hitting_times,
        returns="the mean number of steps from each state, with 0 for the target",
        outputs=Output("the list of mean times", "h_{0}"),
        worked={"matrix": _PUMPS, "target": 3},
        draw=lambda pick: {"matrix": _matrix(pick), "target": pick.whole(0, 3)},
        corners=[{"matrix": _SWING, "target": 0}],
        examples={
            2: {
                "three states with loops": {"matrix": _THREE_STATES, "target": 1},
                "the last state as the target": {"matrix": _THREE_STATES, "target": 2},
            }
        },
        slips={
            "The target has its mean time of return. It needs no step: its entry is 0.": (
                _from_times(lambda h, target, p: _put(h, target, 1 + p[target] @ h))
            ),
            "The target still has an equation with Σ pᵢⱼhⱼ. Replace its row, not its column.": (
                _from_times(lambda h, target, p: _put(h, target, p[target] @ h))
            ),
            "The target's 0 is missing. Keep it in its place.": _from_times(
                lambda h, target, _: np.delete(h, target)
            ),
            "The target's 0 stands at the end. Put it in the target's own place.": _from_times(
                lambda h, target, _: [*np.delete(h, target), 0]
            ),
            "The target's 0 stands first. Put it in the target's own place.": _from_times(
                lambda h, target, _: [0, *np.delete(h, target)]
            ),
            "Every time is 1 too large, as when the target's equation has 1 on the right. It "
            "is 0.": (partial(_hitting_times, at_target=1)),
            "The other states count one step too many. The target's 0 must be in the system "
            "before you solve it.": (_from_times(lambda h, target, _: _put(h + 1, target, 0))),
            "P is transposed, as in task 3. Here the sum runs along row i: (I − P)h = 1.": (
                lambda matrix, target: _hitting_times(matrix.T, target)
            ),
            "These times are negative: the rows read (I − P)h = 1, not (P − I)h = 1.": _from_times(
                lambda h, *_: -h
            ),
            "The sum changes its sign as it moves to the left: I − P, not I + P.": (
                lambda matrix, target: _hitting_times(-matrix, target)
            ),
            "This solves Ph = 1. The hᵢ on the left makes it (I − P)h = 1.": (
                lambda matrix, target: _hitting_times(np.eye(len(matrix)) - matrix, target)
            ),
            "`1 - matrix` subtracts from 1 in every entry. I is `np.eye(n)`.": (
                lambda matrix, target: _hitting_times(np.eye(len(matrix)) - 1 + matrix, target)
            ),
            "A step from a state to itself takes time too: keep pᵢᵢ in the sum.": (
                lambda matrix, target: _hitting_times(matrix - np.diag(matrix.diagonal()), target)
            ),
            "All times are 0, so the first step is not counted. Put 1 on the right of other "
            "rows.": (_from_times(lambda h, *_: 0 * h)),
            "1/πᵢ is the mean time from i back to i. The way to the target needs its own system.": (
                lambda matrix, target: _put(1 / _stationary(matrix), target, 0)
            ),
            "These are the times from the target to each state. The task asks for the way to it.": (
                lambda matrix, target: [
                    _hitting_times(matrix, j)[target] for j in range(len(matrix))
                ]
            ),
        },
    ),
    Task(
        "A1/5",
        _walk_returns,
        returns="two numbers: the chance of a return to 0, and the mean time until it",
        outputs=("the chance of a return", "the mean time"),
        worked={"up": 0.3, "down": 0.4},
        draw=lambda pick: {
            "up": pick.decimal(0.05, 0.3, 0.005),
            "down": pick.decimal(0.31, 0.6, 0.01),
        },
        corners=[{"up": 0.4, "down": 0.4}, {"up": 0.5, "down": 0.2}],
        examples={
            2: {
                "a light load": {"up": 0.1, "down": 0.5},
                "a load just below 1": {"up": 0.3, "down": 0.31},
                "a slight overload": {"up": 0.44, "down": 0.4},
                "a double load": {"up": 0.4, "down": 0.2},
            }
        },
        slips={
            "This is the way down from 1. A return starts with one slot at 0, which may stay "
            "there.": (_walk(chance=lambda u, d, r: r, time=lambda u, d, h: h)),
            "The first slot leads to 1 only with chance u. Otherwise the return is over at once.": (
                _walk(time=lambda u, d, h: 1 + h)
            ),
            "This waits for the queue to leave 0. Staying there for a slot is already a return.": (
                _walk(time=lambda u, d, h: 1 / u + h)
            ),
            "The first slot is not counted. It takes one unit, wherever it leads.": _walk(
                time=lambda u, d, h: u * h
            ),
            "The slot that leads to 1 is not counted. That way takes 1 + h slots.": _walk(
                time=lambda u, d, h: 1 - u + u * h
            ),
            "Staying at 0, with chance 1 − u, is a return too. Add that case.": _walk(
                chance=lambda u, d, r: u * r, time=lambda u, d, h: u * (1 + h)
            ),
            "An empty queue cannot shrink, so it stays with chance 1 − u, not 1 − u − d.": _walk(
                chance=lambda u, d, r: 1 - u - d + u * r, time=lambda u, d, h: 1 - d + u * h
            ),
            "The first slot's chances are exchanged: it leads to 1 with u, and stays with 1 − u.": (
                _walk(chance=lambda u, d, r: u + (1 - u) * r, time=lambda u, d, h: 1 + (1 - u) * h)
            ),
            "The roots are 1 and d/u, and you always take d/u. Take the smaller.": _walk(
                chance=lambda u, d, r: 1 - u + d
            ),
            "This is the root d/u. Take the smaller of it and 1 for r, then add the first slot.": (
                _walk(chance=lambda u, d, r: d / u)
            ),
            "You take the larger of the roots 1 and d/u. A chance needs the smaller.": _walk(
                chance=lambda u, d, r: 1 - u + max(u, d)
            ),
            "The root is upside down: the equation for r is solved by 1 and d/u, not u/d.": _walk(
                chance=lambda u, d, r: 1 - u + u * min(1, u / d)
            ),
            "With u > d a return is not certain. The smaller root is then d/u.": _walk(
                chance=lambda u, d, r: 1
            ),
            "With u > d a return is not certain, but still possible. Find r from its equation.": (
                _walk(chance=lambda u, d, r: float(u <= d))
            ),
            "With u > d the queue can still come down from 1: r is d/u, not 0.": _walk(
                chance=lambda u, d, r: 1 - u * (u > d)
            ),
            "After a step up the queue must come down twice: the term is 2uh, not uh.": _walk(
                time=lambda u, d, h: 1 + u / d
            ),
            "The sign of h is wrong: its equation gives (d − u)h = 1.": _walk(
                time=lambda u, d, h: 1 - u * h
            ),
            "With u > d no positive h solves its equation. The mean is then `math.inf`.": (
                lambda up, down: (
                    _walk_returns(up, down)[0],
                    down / (down - up) if up != down else math.inf,
                )
            ),
            "With u = d the return is certain, though its mean time is infinite.": _walk(
                chance=lambda u, d, r: (1 - u + u * r) * (u != d)
            ),
        },
        core=False,
    ),
    Task(
        "A1/case",
        _seal,
        returns="four numbers: the best plan (0, 1 or 2), then the weekly cost of each plan",
        outputs=("the plan", *(f"the cost of plan {plan}" for plan in range(3))),
        story=(
            "An oil pump runs day and night, and every morning a fitter grades its seal as sound, "
            "worn, leaking or burst. After a day's running, {wear[0]:.0%} of sound seals are worn. "
            "Of worn ones, {wear[1]:.0%} are leaking and {bursts[0]:.0%} have burst; of leaking "
            "ones, {bursts[1]:.0%} have burst. All others keep their grade. A pump that is run on "
            "a seal graded as leaking loses {litres} litres an hour for that whole day, at "
            "{oil_price} € a litre. Changing a seal stops the pump for the day, and the next "
            "morning the seal is sound. That day costs {bills[0]} € in all, or {bills[1]} € if the "
            "seal had burst. Should the fitter change only burst seals, leaking ones too, or "
            "even worn ones?"
        ),
        worked={
            "wear": [0.05, 0.1],
            "bursts": [0.02, 0.08],
            "litres": 0.3,
            "oil_price": 3,
            "bills": [500, 700],
        },
        draw=_draw_seal,
        examples={
            2: {
                f"a burst that costs {bill} €": _SEAL | {"bills": [500, bill]}
                for bill in (500, 1000, 5000)
            }
        },
        slips={words: partial(_seal, slip=slip) for slip, words in _SEAL_SLIPS.items()},
        allows_solvers=True,
        edition=2,
    ),
]
