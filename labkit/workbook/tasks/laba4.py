"""Lab A4: building Markov models from transition rules."""

from collections.abc import Callable
from itertools import product

import numpy as np

from labkit.chains import ContinuousChain
from labkit.workbook.task import Task
from labkit.workbook.variants import Givens, Picker

Move = tuple[tuple[int, ...], tuple[int, ...], float]
_MOVES = "every move of the story and no other, which the check lists as: state, next state, rate"


def _rows(moves: Callable[..., list[Move]]) -> Callable[..., list[list[float]]]:
    return lambda **given: sorted([*a, *b, rate] for a, b, rate in moves(**given) if rate)


def _loss(lam: float, mu: float, servers: int, shared: bool = False) -> list[Move]:
    up: list[Move] = [((k,), (k + 1,), lam) for k in range(servers)]
    return up + [((k + 1,), (k,), mu * (1 if shared else k + 1)) for k in range(servers)]


def _groups(lam: float, mu: float, size: int, capacity: int, whole: bool = False) -> list[Move]:
    room = range(capacity - size + 1 if whole else capacity)
    up: list[Move] = [((k,), (min(k + size, capacity),), lam) for k in room]
    return up + [((k + 1,), (k,), mu) for k in range(capacity)]


def _unequal(lam: float, mu1: float, mu2: float, phi: float, places: int) -> list[Move]:
    empty, first, second, both = (0, 0, 0), (1, 0, 0), (0, 1, 0), (1, 1, 0)
    pairs = [(empty, first, phi * lam, mu1), (empty, second, (1 - phi) * lam, mu2)]
    pairs += [(first, both, lam, mu2), (second, both, lam, mu1)]
    pairs += [((1, 1, q), (1, 1, q + 1), lam, mu1 + mu2) for q in range(places)]
    return [move for a, b, up, down in pairs for move in ((a, b, up), (b, a, down))]


def _priority(
    lam1: float, lam2: float, mu1: float, mu2: float, places1: int, places2: int
) -> list[Move]:
    moves: list[Move] = [((0, 0, 0), (1, 0, 0), lam1), ((0, 0, 0), (2, 0, 0), lam2)]
    for state in product((1, 2), range(places1 + 1), range(places2 + 1)):
        served, urgent, routine = state
        after = (
            (1, urgent - 1, routine) if urgent else (2, 0, routine - 1) if routine else (0, 0, 0)
        )
        moves += [
            (state, (served, urgent + 1, routine), lam1 * (urgent < places1)),
            (state, (served, urgent, routine + 1), lam2 * (routine < places2)),
            (state, after, mu1 if served == 1 else mu2),
        ]
    return moves


def _at_the_next_rate(**clinic: float) -> list[list[float]]:
    rows = _rows(_priority)(**clinic)
    for row in rows:
        if row[4] + row[5] < row[1] + row[2]:  # somebody is called from a chair
            row[6] = clinic[f"mu{row[3]}"]
    return rows


def _class_measures(offered: bool = False, **clinic: float) -> list[list[float]]:
    moves = _priority(**clinic)  # type: ignore[arg-type]
    chain = ContinuousChain.from_rules((0, 0, 0), lambda s: {b: r for a, b, r in moves if a == s})
    law, (served, *lines) = chain.stationary(), np.transpose(chain.states)
    rates = np.array([clinic["lam1"], clinic["lam2"]])
    done = np.array([clinic[f"mu{c}"] * law[served == c].sum() for c in (1, 2)])
    return np.transpose([1 - done / rates, lines @ law / (rates if offered else done)]).tolist()


def _clinic(pick: Picker) -> Givens:
    rates = {name: pick.decimal(0.2, 0.9, 0.1) for name in ("lam1", "lam2")}
    speeds = {name: pick.decimal(1, 2, 0.25) for name in ("mu1", "mu2")}
    return rates | speeds | {"places1": pick.whole(1, 2), "places2": pick.whole(1, 3)}


_CLINIC = {"lam1": 0.4, "lam2": 0.6, "mu1": 1.5, "mu2": 1.0, "places1": 2, "places2": 3}

TASKS = [
    Task(
        "A4/1",
        _rows(_loss),
        returns=_MOVES,
        worked={"lam": 2.0, "mu": 1.0, "servers": 3},
        draw=lambda pick: {
            "lam": pick.decimal(1, 6, 0.25),
            "mu": pick.decimal(0.5, 2, 0.1),
            "servers": pick.whole(2, 5),
        },
        corners=[{"lam": 1.0, "mu": 2.0, "servers": 1}],
        slips={"Any of the k busy servers may finish.": lambda **g: _rows(_loss)(**g, shared=True)},
    ),
    Task(
        "A4/2",
        _rows(_groups),
        returns=_MOVES,
        worked={"lam": 0.3, "mu": 1.0, "size": 3, "capacity": 6},
        draw=lambda pick: {
            "lam": pick.decimal(0.1, 0.8, 0.05),
            "mu": pick.decimal(0.8, 2, 0.1),
            "size": pick.whole(2, 3),
            "capacity": pick.whole(4, 7),
        },
        corners=[{"lam": 0.5, "mu": 1.0, "size": 1, "capacity": 3}],
        slips={
            "When a group does not fit, those who do fit still come in.": (
                lambda **g: _rows(_groups)(**g, whole=True)
            )
        },
    ),
    Task(
        "A4/3",
        _rows(_unequal),
        returns=_MOVES,
        worked={"lam": 2.0, "mu1": 2.0, "mu2": 1.0, "phi": 0.7, "places": 2},
        draw=lambda pick: {
            "lam": pick.decimal(1, 3, 0.25),
            "mu1": pick.decimal(2, 4, 0.5),
            "mu2": pick.decimal(0.5, 1.5, 0.25),
            "phi": pick.decimal(0.6, 0.9, 0.1),
            "places": pick.whole(1, 3),
        },
        corners=[{"lam": 1.0, "mu1": 3.0, "mu2": 1.0, "phi": 1.0, "places": 0}],
        slips={
            "With people waiting, both servers lead to the same state: add their rates.": (
                lambda **g: [
                    [*row[:6], g["mu2"] if row[2] > row[5] else row[6]]
                    for row in _rows(_unequal)(**g)
                ]
            )
        },
    ),
    Task(
        "A4/4",
        _rows(_priority),
        returns=_MOVES,
        worked=_CLINIC,
        draw=_clinic,
        slips={
            "A treatment ends at the rate of the class under treatment, whoever comes next.": (
                _at_the_next_rate
            )
        },
    ),
    Task(
        "A4/5",
        _class_measures,
        returns="a row for each class, with its loss probability and its mean wait",
        worked=_CLINIC,
        draw=_clinic,
        slips={
            "Little's law needs the rate of accepted patients.": (
                lambda **g: _class_measures(True, **g)
            ),
            "That is the sojourn. The wait leaves out the patient under treatment.": lambda **g: (
                np.add(_class_measures(**g), [[0, 1 / g["mu1"]], [0, 1 / g["mu2"]]])
            ),
        },
    ),
]
