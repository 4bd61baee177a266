"""Lab 02: vector birth–death processes."""

from typing import Any

import numpy as np

from labkit.arguments import Array
from labkit.chains.rate_matrix import drift, iterate
from labkit.distributions import Exponential, HyperExponential, PhaseType
from labkit.queues.kendall import kendall
from labkit.queues.level_blocks import LevelBlocks
from labkit.queues.queue import Queue
from labkit.workbook.task import Task
from labkit.workbook.variants import Givens, Picker

_PAIRS = ["E2|E2", "E3|E2", "E2|E3", "H2|E2", "H2|E3", "E2|H2", "E3|H2", "H2|H2"]


def _queue(notation: str, load: float) -> Queue:
    cv = 2 if "H2" in notation else None
    return kendall(notation, arrival_rate=1, service_rate=1, cv=cv).with_load(load)


def _blocks(alpha: Array, a: Array, beta: Array, s: Array) -> tuple[Array, Array, Array]:
    return LevelBlocks(PhaseType(alpha, a), PhaseType(beta, s), 1, np.inf).repeating()


def _same_branch(alpha: Array, a: Array, beta: Array, s: Array) -> list[Array]:
    up, within, down = _blocks(alpha, a, beta, s)
    return [np.diag(up.sum(axis=1)), within, down]


def _departures(servers: int, chance: float, rates: Array) -> Array:
    service = HyperExponential([1 - chance, chance], rates)
    return LevelBlocks(Exponential(rate=1), service, servers, np.inf).repeating()[2]


def _state_law(notation: str, load: float) -> Array:
    return LevelBlocks.of(_queue(notation, load)).chain().stationary()


def _unscaled(notation: str, load: float) -> Array:
    return _state_law(notation, load) / _queue(notation, load).solve().pmf(0)


def _measures(notation: str, load: float, blocked_in_time: bool = False) -> list[float]:
    queue = _queue(notation, load)
    exact = queue.solve()
    if not blocked_in_time:
        return [exact.mean_in_queue, exact.loss_probability, exact.mean_wait]
    full = exact.pmf(queue.servers + queue.waiting_places)
    return [exact.mean_in_queue, full, exact.mean_in_queue * queue.arrivals.mean / (1 - full)]


def _offered_wait(notation: str, load: float) -> list[float]:
    waiting, loss, wait = _measures(notation, load)
    return [waiting, loss, wait * (1 - loss)]


def _iterates(notation: str, load: float, steps: int) -> list[Array]:
    blocks = LevelBlocks.of(_queue(notation, load)).repeating()
    return [iterate(*blocks, m, 0, steps).matrix for m in ("natural", "folded", "averaged")]


def _mean_of_iterates(notation: str, load: float, steps: int) -> list[Array]:
    natural, folded, _ = _iterates(notation, load, steps)
    return [natural, folded, (natural + folded) / 2]


def _phases(pick: Picker) -> tuple[list[float], list[list[float]]]:
    """Draw the start and the generator of an E2, E3, H2 or H3 law."""
    size, rate = pick.whole(2, 3), pick.decimal(1, 6, 0.5)
    if pick.whole(0, 1):
        return np.eye(size)[0].tolist(), (rate * (np.eye(size, k=1) - np.eye(size)) + 0).tolist()
    first = pick.decimal(0.1, 0.6, 0.1)
    chances = [first, round(1 - first, 1)] if size == 2 else [first, round(0.8 - first, 1), 0.2]
    return chances, np.diag([-rate - 2 * i for i in range(size)]).tolist()


def _two_laws(pick: Picker) -> Givens:
    return dict(zip(("alpha", "a", "beta", "s"), (*_phases(pick), *_phases(pick)), strict=True))


def _model(pick: Picker, finite: bool) -> Givens:
    notation = f"{pick.one_of(_PAIRS)}|{pick.whole(1, 3)}"
    if finite:
        return {"notation": f"{notation}|{pick.whole(1, 5)}", "load": pick.decimal(0.5, 1.4, 0.05)}
    return {"notation": notation, "load": pick.decimal(0.3, 0.95, 0.01)}


def _drawn_blocks(pick: Picker) -> Givens:
    blocks = _blocks(**{name: np.array(value) for name, value in _two_laws(pick).items()})
    return _named_blocks(blocks)


def _named_blocks(blocks: Any) -> Givens:
    rounded = [(np.round(block, 3) + 0).tolist() for block in blocks]
    return dict(zip(("up", "within", "down"), rounded, strict=True))


TASKS = [
    Task(
        "02/1a",
        _blocks,
        returns="the three matrices U, V and W",
        worked={
            "alpha": [0.3, 0.7],
            "a": [[-0.5, 0], [0, -3]],
            "beta": [1, 0],
            "s": [[-4, 4], [0, -4]],
        },
        draw=_two_laws,
        corners=[{"alpha": [1], "a": [[-2]], "beta": [0.4, 0.6], "s": [[-1, 0], [0, -4]]}],
        slips={
            "After an arrival the next gap starts afresh, in a phase drawn by α.": _same_branch,
            "The arrival phase is the left factor of each product.": lambda alpha, a, beta, s: (
                _blocks(beta, s, alpha, a)[::-1]
            ),
        },
    ),
    Task(
        "02/1b",
        _departures,
        returns="a matrix with m + 1 rows and columns",
        worked={"servers": 2, "chance": 0.6, "rates": [1, 4]},
        draw=lambda pick: {
            "servers": pick.whole(2, 4),
            "chance": pick.decimal(0.1, 0.9, 0.05),
            "rates": [pick.decimal(0.4, 1.4, 0.2), pick.decimal(2, 6, 0.5)],
        },
        corners=[{"servers": 1, "chance": 0.5, "rates": [1, 2]}],
        slips={
            "The next customer may draw the same branch: j stays, but the level falls.": (
                lambda **g: _departures(**g) * (1 - np.eye(g["servers"] + 1))
            ),
            "The chance is that of branch 1, which raises j.": lambda **g: _departures(
                **g | {"chance": 1 - g["chance"]}
            ),
        },
    ),
    Task(
        "02/1c",
        _state_law,
        returns="one array: the probabilities of level 0, then of level 1, and so on",
        worked={"notation": "H2|E2|1|2", "load": 0.8},
        draw=lambda pick: _model(pick, finite=True),
        corners=[{"notation": "E2|H2|2|0", "load": 1.0}],
        slips={"Only level 0 sums to 1. Divide by the sum over all levels.": _unscaled},
    ),
    Task(
        "02/1d",
        _measures,
        returns="three numbers: Lq, the loss probability and the mean wait",
        worked={"notation": "H2|E2|2|3", "load": 0.8},
        draw=lambda pick: _model(pick, finite=True),
        slips={
            "The loss is not the share of time at the top level: weight by the arrival rates.": (
                lambda **g: _measures(**g, blocked_in_time=True)
            ),
            "Little's law needs the rate of accepted customers.": _offered_wait,
        },
    ),
    Task(
        "02/1e",
        lambda up, within, down: drift(up, within, down),
        returns="two numbers: the mean rates up and down",
        worked={
            "up": [[0, 0], [4, 0]],
            "within": [[-3.5, 1], [0, -6.5]],
            "down": [[2.5, 0], [0, 2.5]],
        },
        draw=_drawn_blocks,
        slips={
            "The phases are not equally likely: weight them by θ.": lambda up, within, down: [
                block.sum(axis=1).mean() for block in (up, down)
            ]
        },
    ),
    Task(
        "02/1f",
        _iterates,
        returns="three matrices: the natural, the folded and the averaged iterate",
        worked={"notation": "M|E2|1", "load": 0.9, "steps": 5},
        draw=lambda pick: _model(pick, finite=False) | {"steps": pick.whole(2, 6)},
        slips={
            "That is one step too many.": lambda notation, load, steps: _iterates(
                notation, load, steps + 1
            ),
            "The order is natural, folded, averaged.": lambda **g: np.array(_iterates(**g))[
                [0, 2, 1]
            ],
            "The averaged sequence feeds on its own R, not on the other two.": _mean_of_iterates,
        },
    ),
    Task(
        "02/1g",
        lambda notation, load: _queue(notation, load).solve().mean_in_queue,
        returns="one number, Lq",
        worked={"notation": "H2|E2|2", "load": 0.8},
        draw=lambda pick: _model(pick, finite=False),
        corners=[{"notation": "M|E2|1", "load": 0.999}],
        slips={
            "This is L: leave out the customers in service.": lambda notation, load: (
                _queue(notation, load).solve().mean_in_system
            )
        },
    ),
]
