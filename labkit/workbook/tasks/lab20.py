"""Lab 20: service times chosen by a Markov chain."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from labkit.arguments import Array
from labkit.workbook.task import Output, Task
from labkit.workbook.variants import Givens, Picker

_MOODS = [[0.8, 0.1, 0.1], [0.2, 0.7, 0.1], [0.3, 0.2, 0.5]]
_WORKED = {"transition": _MOODS, "means": [0.5, 1.0, 3.0], "cvs": [1.0, 0.5, 1.0]}
_TWO_STATES = {"transition": [[0.99, 0.01], [0.03, 0.97]], "means": [0.5, 2.0], "cvs": [1.0, 1.0]}


def _draw_transition(pick: Picker) -> list[list[float]]:
    tenths = [[pick.whole(1, 3), pick.whole(1, 3)] for _ in range(3)]
    return [(np.insert(row, i, 10 - sum(row)) / 10).tolist() for i, row in enumerate(tenths)]


def _draw_model(pick: Picker) -> Givens:
    return {
        "transition": _draw_transition(pick),
        "means": [pick.decimal(low, 2 * low, 0.1) for low in (0.3, 0.8, 2)],
        "cvs": [pick.one_of([0.5, 1.0, 1.5]) for _ in range(3)],
    }


def _step(transition: Array, state: int, coin: float) -> int:
    return int((transition[state].cumsum() <= coin).sum())


def _walk(transition: Array, coins: Array, step: Callable[..., Any] = _step) -> list[int]:
    states = [0]
    for coin in coins:
        states.append(int(step(transition, states[-1], coin)))
    return states


def _stepping(step: Callable[[Array, int, float], Any]) -> Callable[..., Any]:
    """Return an answer that takes this function of P, the state and the coin for the next state."""
    return partial(_walk, step=step)


def _stationary(transition: Array) -> Array:
    size = len(transition)
    return np.linalg.solve((np.eye(size) - transition + 1).T, np.ones(size))


def _moments(
    transition: Array,
    means: Array,
    cvs: Array,
    law: Callable[[Array], Array] = _stationary,
    second: Callable[[Array, Array], Array] = lambda b, c: b**2 * (1 + c**2),
) -> list[float]:
    q = law(transition)
    return [float(q @ means), np.sqrt(q @ second(means, cvs) / (q @ means) ** 2 - 1)]


def _with_cv(cv: Callable[[float, float], float]) -> Callable[..., Any]:
    """Return an answer that makes something else of c, given the right mean and c."""
    return lambda **g: [_moments(**g)[0], cv(*_moments(**g))]


def _mixing(cv: Callable[[Array, Array, Array], Any]) -> Callable[..., Any]:
    """Return an answer that takes this function of q, the means and the cvs for c."""
    return lambda transition, means, cvs: [
        _stationary(transition) @ means,
        cv(_stationary(transition), means, cvs),
    ]


def _branches(mean: float, spread: float) -> Array:
    """Return (2), with `spread` for its square root."""
    return np.outer([0.5, 1 / mean], [1 + spread, 1 - spread])


def _two_branches(mean: float, cv: float) -> Array:
    return _branches(mean, np.sqrt(1 - 2 / (cv**2 + 1)))


def _with_rates(rates: Callable[[Array, float], Array]) -> Callable[..., Any]:
    """Return an answer that takes this function of the probabilities and the mean for the rates."""
    return lambda mean, cv: [probs := _two_branches(mean, cv)[0], rates(probs, mean)]


def _powers(matrix: Array, terms: int = 1000) -> Array:
    """Return the sum of the powers 1 to `terms`."""
    size = len(matrix)
    blocks = np.block([[matrix, matrix], [np.zeros_like(matrix), np.eye(size)]])
    return np.linalg.matrix_power(blocks, terms)[:size, size:]


def _covariances(transition: Array, q: Array, d: Array) -> float:
    return (q * d) @ (np.linalg.solve(np.eye(len(q)) - transition + q, d) - d)


def _long_run_cv(
    transition: Array,
    means: Array,
    cvs: Array,
    total: Callable[[Array, Array, Array], float] = _covariances,
    square: Callable[[float, float, float], float] = lambda c, x, total: c**2 + 2 * total / x**2,
) -> float:
    mean, cv = _moments(transition, means, cvs)
    return np.sqrt(square(cv, mean, total(transition, _stationary(transition), means - mean)))


def _summing(total: Callable[[Array, Array, Array], float]) -> Callable[..., Any]:
    """Return an answer that takes this function of P, q and d for the sum in (3)."""
    return partial(_long_run_cv, total=total)


def _combining(square: Callable[[float, float, float], float]) -> Callable[..., Any]:
    """Return an answer that takes this function of c, the mean and the sum for (3)."""
    return partial(_long_run_cv, square=square)


def _uncentred(**model: Array) -> float:
    means = model["means"]
    return _summing(lambda p, q, _: (q * means) @ _powers(p) @ means)(**model)


_CHAINS = {
    "two states": {"transition": [[0.8, 0.2], [0.6, 0.4]], "means": [2, 6], "cvs": [0.5, 2]},
    "four states": {
        "transition": [[0.5, 0.5, 0, 0], [0, 0.6, 0.4, 0], [0, 0, 0.2, 0.8], [0.3, 0.1, 0, 0.6]],
        "means": [3, 0.5, 2, 1],
        "cvs": [0.5, 1.5, 1, 0.5],
    },
    "states that tend to alternate": {
        "transition": [[0.2, 0.8], [0.6, 0.4]],
        "means": [0.5, 4],
        "cvs": [1.5, 0.5],
    },
}


def _waiting(rate: float, means: Array, runs: Array, slip: str = "") -> float:
    """Return Lq for Poisson arrivals and two exponential kinds of service that come in runs."""
    q = runs / runs.sum()
    chain = np.eye(2) + np.array([[-1, 1], [1, -1]]) / runs[:, None]
    loads = rate * means
    if slip == "independent":
        return q @ loads**2 / (1 - q @ loads)
    if slip == "long run":
        cv = _long_run_cv(chain, means, np.ones(2))
        return (q @ loads) ** 2 * (1 + cv**2) / (2 - 2 * q @ loads)
    # The two largest roots z of this quadratic eigenproblem are 1 over the eigenvalues of R.
    companion = np.eye(4, k=2)
    companion[2:, :2], companion[2:, 2:] = -chain.T / loads, np.diag(1 + 1 / loads)
    roots, vectors = np.linalg.eig(companion)
    kept = np.argsort(roots.real)[2:]
    left = vectors[:2, kept]
    busy = np.linalg.solve(left, q * loads)
    return float((busy * left.sum(axis=0) @ (1 / (roots[kept] - 1))).real)


def _harvest(
    lorries: float,
    minutes: Array,
    runs: Array,
    waiting_cost: float,
    cut: float,
    mixing: float,
    prices: Array,
    slip: str = "",
) -> list[float]:
    choices = [(minutes, runs), (minutes * (1 - cut), runs), (minutes, runs / mixing)]
    queues = np.array([_waiting(lorries / 1440, *choice, slip) for choice in choices])
    if slip == "sojourn":
        queues += [lorries / 1440 * np.average(means, weights=runs) for means, _ in choices]
    costs = 24 * waiting_cost * queues + [0, *prices]
    return [int(costs.argmin()), *costs]


def _draw_harvest(pick: Picker) -> Givens:
    while True:
        minutes = [pick.decimal(3, 6, 0.5), pick.whole(12, 20)]
        runs = [6 * pick.whole(7, 15), 6 * pick.whole(2, 5)]
        load = pick.decimal(0.45, 0.6, 0.01)
        store: Givens = {
            "lorries": 5 * round(288 * load * sum(runs) / np.dot(minutes, runs)),
            "minutes": minutes,
            "runs": runs,
            "waiting_cost": 5 * pick.whole(6, 12),
            "cut": pick.decimal(0.1, 0.2, 0.01),
            "mixing": pick.whole(2, 4),
        }
        arrays: Givens = {"minutes": np.array(minutes), "runs": np.array(runs)}
        now, *others = _harvest(**store | arrays, prices=np.zeros(2))[1:]
        prices = [50 * round((now - cost) * pick.decimal(0.5, 1.7, 0.1) / 50) for cost in others]
        best, second, _ = sorted([now, *np.add(others, prices)])
        if second > 1.03 * best:
            return store | {"prices": prices}


_STORE = {
    "lorries": 120,
    "minutes": [4, 12],
    "runs": [60, 20],
    "waiting_cost": 50,
    "cut": 0.1,
    "mixing": 4,
}


TASKS = [
    Task(
        "20/1a",
        _walk,
        returns="the states, starting with 0: one more than there are coins",
        outputs=Output(
            "the list of states", lambda _, i: f"the state after coin {i}" if i else "the start"
        ),
        timeline=("coin", "coins"),
        worked={"transition": _MOODS, "coins": [0.35, 0.85, 0.45, 0.95, 0.65, 0.35, 0.15, 0.75]},
        draw=lambda pick: {
            "transition": _draw_transition(pick),
            "coins": [*(pick.decimal(0.05, 0.95, 0.1) for _ in range(7)), 0.95],
        },
        examples={
            2: {
                "two states": {
                    "transition": [[0.7, 0.3], [0.4, 0.6]],
                    "coins": [0.8, 0.5, 0.2, 0.6],
                },
                "a chain that seldom stays": {
                    "transition": [[0.1, 0.6, 0.3], [0.5, 0.2, 0.3], [0.2, 0.5, 0.3]],
                    "coins": [0.45, 0.75, 0.35, 0.95, 0.25],
                },
                "a walk along every arrow": {
                    "transition": _MOODS,
                    "coins": [0.75, 0.85, 0.25, 0.95, 0.55, 0.05, 0.95, 0.35, 0.15],
                },
            }
        },
        slips={
            "Every step uses row 0. Update the state, and use the row of the present one.": (
                _stepping(lambda p, _, coin: _step(p, 0, coin))
            ),
            "Put the starting state, 0, first.": lambda **g: _walk(**g)[1:],
            "The state after the last coin is missing. There is one more state than there are "
            "coins.": lambda **g: _walk(**g)[:-1],
            "You record each state before its step, so the start comes twice. Step first, then "
            "record.": (
                lambda **g: [
                    0,
                    *_walk(**g)[:-1],
                ]
            ),
            "The first coin is not used. Each coin makes one step, beginning with `coins[0]`.": (
                lambda transition, coins: _walk(transition, coins[1:])
            ),
            "You use column j of P. The chances of leaving state j stand in row j.": (
                _stepping(lambda p, j, coin: _step(p.T, j, coin))
            ),
            "You search the row itself for the coin. Search its running sums, `row.cumsum()`.": (
                _stepping(lambda p, j, coin: [*np.flatnonzero(p[j] > coin), len(p) - 1][0])
            ),
            "You compare the coin with single entries of the row. Compare it with their running "
            "sums.": _stepping(lambda p, j, coin: np.argmax(p[j] > coin)),
            "You move only if one entry of the row exceeds the coin. Add the entries up as you "
            "go.": _stepping(lambda p, j, coin: [*np.flatnonzero(p[j] > coin), j][0]),
            "You always end in the last state. Stop at the first sum that exceeds the coin.": (
                _stepping(lambda p, *_: len(p) - 1)
            ),
            "You never leave state 0. Move to the first k whose running sum is above the coin.": (
                _stepping(lambda *_: 0)
            ),
        },
    ),
    Task(
        "20/1b",
        _moments,
        returns="two numbers, the mean and the coefficient of variation",
        outputs=("the mean", "c"),
        worked=_WORKED,
        draw=_draw_model,
        corners=[_TWO_STATES],
        examples={2: _CHAINS},
        slips={
            "You weight the states equally. Use the stationary law, from qP = q; solving Pq = q "
            "gives equal weights too.": partial(_moments, law=lambda p: np.ones(len(p)) / len(p)),
            "You weight the states by row 0 of P, which looks one step ahead. Solve qP = q.": (
                partial(_moments, law=lambda p: p[0])
            ),
            "Your weights are all q₀, a column of the power of P. The stationary law is a row.": (
                partial(_moments, law=lambda p: _stationary(p)[[0] * len(p)])
            ),
            "Your q has length 1, as an eigenvector comes. Divide it by its sum.": (
                partial(_moments, law=lambda p: _stationary(p) / np.linalg.norm(_stationary(p)))
            ),
            "You weight the states by the diagonal of P. Use the stationary law, from qP = q.": (
                partial(_moments, law=lambda p: p.diagonal() / p.trace())
            ),
            "You average the variances within the states. The differences between their means "
            "add to the variance: mix the second moments, as in (1).": (
                _mixing(lambda q, b, c: np.sqrt(q @ (b * c) ** 2) / (q @ b))
            ),
            "You average the cⱼ. Only raw moments can be averaged: use the second equation of "
            "(1).": _mixing(lambda q, b, c: q @ c),
            "You average the cⱼ². Only raw moments can be averaged: use the second equation of "
            "(1).": _mixing(lambda q, b, c: np.sqrt(q @ c**2)),
            "You average the standard deviations. Average the second moments, as in (1).": (
                _mixing(lambda q, b, c: q @ (b * c) / (q @ b))
            ),
            "You treat each state's service as constant. Its second moment is bⱼ²(1 + cⱼ²).": (
                partial(_moments, second=lambda b, _: b**2)
            ),
            "You treat each state's service as exponential. Its second moment is bⱼ²(1 + cⱼ²).": (
                partial(_moments, second=lambda b, _: 2 * b**2)
            ),
            "cⱼ is not squared in your second moment, bⱼ²(1 + cⱼ²).": (
                partial(_moments, second=lambda b, c: b**2 * (1 + c))
            ),
            "bⱼ is not squared in your second moment, bⱼ²(1 + cⱼ²).": (
                partial(_moments, second=lambda b, c: b * (1 + c**2))
            ),
            "You take cⱼ for a standard deviation. That is bⱼcⱼ.": (
                partial(_moments, second=lambda b, c: b**2 + c**2)
            ),
            "This is √(1 + c²). Subtract the 1 on the left of (1) before the root.": (
                _with_cv(lambda _, cv: np.hypot(1, cv))
            ),
            "This is the standard deviation. Divide it by the mean.": (
                _with_cv(lambda mean, cv: mean * cv)
            ),
            "This is the variance. c is its root over the mean.": (
                _with_cv(lambda mean, cv: (mean * cv) ** 2)
            ),
            "This is the variance over the mean. c is the standard deviation over the mean.": (
                _with_cv(lambda mean, cv: mean * cv**2)
            ),
        },
    ),
    Task(
        "20/1c",
        _two_branches,
        returns="two pairs: the probabilities, the larger first, and their rates",
        core=False,
        outputs=[
            Output("the pair of probabilities", "p_{n}"),
            Output("the pair of rates", "μ_{n}"),
        ],
        worked={"mean": 0.875, "cv": 1.45},
        draw=lambda pick: {"mean": pick.decimal(0.5, 3, 0.05), "cv": pick.decimal(1.1, 3, 0.05)},
        examples={
            2: {
                "a cv of 3": {"mean": 4, "cv": 3},
                "a nearly exponential law": {"mean": 0.5, "cv": 1.1},
            }
        },
        slips={
            "These are the branches' means. Return their rates, 2p/x̄.": (
                _with_rates(lambda probs, mean: mean / (2 * probs))
            ),
            "Put the more likely branch first: p₁ has the plus sign in (2).": (
                lambda **g: _two_branches(**g)[:, ::-1]
            ),
            "The rates are crossed: μ₁ goes with p₁, and μ₂ with p₂.": (
                _with_rates(lambda probs, mean: 2 * probs[::-1] / mean)
            ),
            "The 2 in the rates is missing. Each branch carries half of the mean: p/μ = x̄/2.": (
                _with_rates(lambda probs, mean: probs / mean)
            ),
            "You multiply by the mean. A rate is 2p divided by it.": (
                _with_rates(lambda probs, mean: 2 * probs * mean)
            ),
            "The square root in (2) is missing.": (
                lambda mean, cv: _branches(mean, (cv**2 - 1) / (cv**2 + 1))
            ),
            "`cv` is c, and (2) needs c². Square it.": (
                lambda mean, cv: _two_branches(mean, cv**0.5)
            ),
            "The fraction under the root is upside down: c² − 1 is on top.": (
                lambda mean, cv: _branches(mean, np.sqrt((cv**2 + 1) / (cv**2 - 1)))
            ),
            "The root covers only c² − 1. In (2) it covers the whole fraction.": (
                lambda mean, cv: _branches(mean, np.sqrt(cv**2 - 1) / (cv**2 + 1))
            ),
            "The ½ in (2) multiplies the root as well as the 1.": (
                lambda mean, cv: _branches(mean, 2 * np.sqrt((cv**2 - 1) / (cv**2 + 1)))
            ),
            "The ½ in (2) is missing, so your probabilities add up to 2.": (
                lambda **g: 2 * _two_branches(**g)
            ),
        },
    ),
    Task(
        "20/1d",
        _long_run_cv,
        returns="one number, not squared",
        outputs="c∞",
        worked=_WORKED,
        draw=_draw_model,
        corners=[_TWO_STATES],
        examples={2: _CHAINS},
        slips={
            "The 2 in (3) is missing: each covariance counts twice.": (
                _combining(lambda c, x, total: c**2 + total / x**2)
            ),
            "This is the square of c∞. Take the root.": lambda **g: _long_run_cv(**g) ** 2,
            "This is the plain c of task 1b. Add the covariances of (3).": _summing(lambda *_: 0),
            "The sum of the covariances is not divided by x̄², as (3) asks.": (
                _combining(lambda c, _, total: c**2 + 2 * total)
            ),
            "You divide the covariances by the mean. (3) divides by its square.": (
                _combining(lambda c, x, total: c**2 + 2 * total / x)
            ),
            "You add the covariances to c. (3) adds them to c².": (
                _combining(lambda c, x, total: c + 2 * total / x**2)
            ),
            "You add the covariances after the root. (3) adds them to c², under it.": (
                _combining(lambda c, x, total: (c + 2 * total / x**2) ** 2)
            ),
            "The term c² of (3) is missing.": _combining(lambda _, x, total: 2 * total / x**2),
            "Your sum starts at k = 0. Multiply d by P before you add the first term.": (
                _summing(lambda p, q, d: _covariances(p, q, d) + q @ d**2)
            ),
            "Your sum starts at k = 2. The first term is γ₁, with Pd.": (
                _summing(lambda p, q, d: _covariances(p, q, d) - (q * d) @ p @ d)
            ),
            "You take only γ₁. Sum the covariances at all distances.": (
                _summing(lambda p, q, d: (q * d) @ p @ d)
            ),
            "You add γ₁ again and again. Keep each product with P for the next term.": (
                _summing(lambda p, q, d: 1000 * (q * d) @ p @ d)
            ),
            "You stop at k = 100, too soon for a persistent chain. Take 1,000 terms.": (
                _summing(lambda p, q, d: (q * d) @ _powers(p, 100) @ d)
            ),
            "You stop at k = 99, too soon for a persistent chain. Take 1,000 terms.": (
                _summing(lambda p, q, d: (q * d) @ _powers(p, 99) @ d)
            ),
            "`P**k` raises each entry to the power. Multiply matrices with `@`.": (
                _summing(lambda p, q, d: (q * d) @ ((p - p**1001) / (1 - p)) @ d)
            ),
            "The weights qⱼ are missing from γₖ.": _summing(lambda p, _, d: d @ _powers(p) @ d),
            "You use the means bⱼ for d, so the terms never die out. Subtract x̄ from them.": (
                _uncentred
            ),
        },
    ),
    Task(
        "20/case",
        _harvest,
        returns="the choice (0, 1 or 2), then the daily cost of each of the three, in euros",
        outputs=(
            "the choice",
            "the cost as things are",
            "the cost with the conveyor",
            "the cost with the dispatcher",
        ),
        story=(
            "At harvest a grain store works round the clock. {lorries} lorries a day arrive at "
            "random, and one pit unloads them in turn. The times are exponential, with a mean of "
            "{minutes[0]:g} minutes for dry grain and {minutes[1]} for damp. The two kinds come in "
            "alternate runs, of {runs[0]} dry and {runs[1]} damp lorries on average; a run is as "
            "likely to end after one lorry as after another. The store pays {waiting_cost} € for "
            "each hour that a lorry waits for the pit. It can hire one of two things. A faster "
            "conveyor, at {prices[0]} € a day, cuts every unloading time by {cut:.0%}. A "
            "dispatcher, at {prices[1]} € a day, has the farms take shorter turns, which divides "
            "the mean length of both kinds of run by {mixing}. Hire which, if either?"
        ),
        worked=_STORE | {"lorries": 115, "minutes": [4, 15], "cut": 0.15, "prices": [1400, 900]},
        draw=_draw_harvest,
        examples={
            2: {
                "two dear offers": _STORE | {"prices": [2000, 2000]},
                "a cheap conveyor": _STORE | {"prices": [100, 2000]},
                "a cheap dispatcher": _STORE | {"prices": [2000, 100]},
            }
        },
        slips={
            "These are the costs of independent services, to which the order means nothing. Give "
            "the queue the chain.": partial(_harvest, slip="independent"),
            "These are the costs of the stand-in with c∞, which is fair only near load 1. Solve "
            "the queue with its chain.": partial(_harvest, slip="long run"),
            "You pay for the unloading too. Only the wait for the pit costs money.": (
                partial(_harvest, slip="sojourn")
            ),
            "You add the waiting cost of one hour to the price of a day. A day has 24 hours.": (
                lambda waiting_cost, **g: _harvest(waiting_cost=waiting_cost / 24, **g)
            ),
            "You raise the rate of unloading by `cut`. It is the time that falls by that share.": (
                lambda cut, **g: _harvest(cut=cut / (1 + cut), **g)
            ),
        },
        allows_solvers=True,
        edition=2,
    ),
]
