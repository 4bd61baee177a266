"""Lab 06: GI|M|m, seen at arrivals."""

from collections.abc import Callable
from typing import Any

import numpy as np

from labkit.arguments import Array
from labkit.distributions import Distribution, Erlang, Exponential
from labkit.queues.gi_m_m import GIMmSolution
from labkit.queues.methods import by_embedded_chain
from labkit.queues.queue import Queue
from labkit.workbook.laws import LAWS, pick_law
from labkit.workbook.task import Task
from labkit.workbook.variants import Givens, Picker

_SERVICE = Exponential(mean=1)


def _chain(law: str, load: float, servers: int = 1) -> GIMmSolution:
    return by_embedded_chain(Queue(LAWS[law], _SERVICE, servers).with_load(load))


def _without_the_arrival(size: int, **station: Any) -> Array:
    return np.vstack([np.eye(1, size), _chain(**station).transition_matrix(size)[:-1]])


def _draw_station(pick: Picker) -> Givens:
    return {
        "law": pick_law(pick),
        "load": pick.decimal(0.5, 0.85, 0.01),
        "servers": pick.whole(2, 6),
    }


def _three_laws(gap: Distribution, servers: int, seen: str = "pmf") -> Callable[..., Any]:
    def answer(load: float, k: int, y: float) -> list[float]:
        exact = Queue(gap, _SERVICE, servers).with_load(load).solve()
        return [exact.arrival_pmf(k), getattr(exact, seen)(k), exact.wait_cdf(y)]

    return answer


def _tail_slip(gap: Distribution, servers: int) -> dict[str, Callable[..., Any]]:
    def slip(**given: Any) -> list[float]:
        found, share, at_most = _three_laws(gap, servers)(**given)
        return [found, share, 1 - at_most]

    return {"The last number is P(wait > y). W(y) is 1 minus that.": slip}


def _draw_point(pick: Picker) -> Givens:
    return {
        "load": pick.decimal(0.4, 0.9, 0.02),
        "k": pick.whole(1, 6),
        "y": pick.decimal(0.5, 5, 0.5),
    }


_STATION = {"law": "uniform", "load": 0.8, "servers": 3}
_TWO_STAGES = Erlang(2, mean=1)

TASKS = [
    Task(
        "06/1",
        lambda size, **station: _chain(**station).transition_matrix(size),
        returns="the size × size matrix of p_ij",
        worked=_STATION | {"size": 5},
        draw=lambda pick: _draw_station(pick) | {"size": pick.whole(4, 8)},
        corners=[{"law": "deterministic", "load": 0.5, "servers": 1, "size": 3}],
        slips={
            "The matrix is transposed: a row belongs to the earlier arrival.": (
                lambda size, **station: _chain(**station).transition_matrix(size).T
            ),
            "The gap starts with i + 1 customers: count the one who came.": _without_the_arrival,
        },
    ),
    Task(
        "06/2",
        lambda **station: _chain(**station).head_ratios(),
        returns="the m ratios R₀ … R_{m−1}",
        worked=_STATION,
        draw=_draw_station,
        corners=[{"law": "exponential", "load": 0.5, "servers": 2}],
        slips={
            "The order is reversed: R₀ comes first.": lambda **g: _chain(**g).head_ratios()[::-1],
            "These are the r_k. Divide them by r_{m−1}.": (
                lambda **g: _chain(**g).arrival_pmf(range(g["servers"]))
            ),
        },
    ),
    Task(
        "06/3",
        lambda law, load: _chain(law, load).delta,
        returns="one number, δ",
        worked={"law": "uniform", "load": 0.8},
        draw=lambda pick: {"law": pick_law(pick), "load": pick.decimal(0.3, 0.95, 0.005)},
        corners=[
            {"law": "hyperexponential", "load": 0.9999},
            {"law": "deterministic", "load": 0.1},
        ],
        slips={"1 always solves the equation. The other root is wanted.": lambda law, load: 1.0},
    ),
    Task(
        "06/4",
        _three_laws(_TWO_STAGES, 1),
        returns="three numbers: r_k, π_k and W(y)",
        worked={"load": 0.8, "k": 2, "y": 3},
        draw=_draw_point,
        corners=[{"load": 0.375, "k": 0, "y": 0}],
        slips={
            "These arrivals are not Poisson, so π_k differs from r_k.": _three_laws(
                _TWO_STAGES, 1, seen="arrival_pmf"
            )
        }
        | _tail_slip(_TWO_STAGES, 1),
    ),
    Task(
        "06/5",
        _three_laws(_SERVICE, 2),
        returns="three numbers: r_k, π_k and W(y)",
        worked={"load": 0.8, "k": 2, "y": 3},
        draw=_draw_point,
        corners=[{"load": 0.5, "k": 0, "y": 0}],
        slips={"These belong to one server.": _three_laws(_SERVICE, 1)} | _tail_slip(_SERVICE, 2),
    ),
]
