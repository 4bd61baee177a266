"""Lab A5: traffic shaping."""

from itertools import count
from typing import Any

import numpy as np

from labkit.arguments import Array
from labkit.queues.token_bucket import TokenBucket, shape_traffic
from labkit.workbook.task import Task
from labkit.workbook.variants import Givens, Picker

_BURSTS = [0, 5, 4, 0, 0, 1, 0, 0, 6, 3, 0, 0]
_GATE = {"a": 0.5, "c": 0.4, "bucket": 3, "buffer": 4}


def _sent(cells: Array, rate: int, bucket: int, buffer: float) -> Array:
    return shape_traffic(cells, rate, bucket, buffer).sent.to_numpy()


def _starting_empty(cells: Array, rate: int, bucket: int, buffer: int) -> Array:
    """A first slot that takes every token leaves the bucket empty."""
    return _sent(np.append(bucket + rate, cells), rate, bucket, buffer)[1:]


def _cells(pick: Picker) -> list[int]:
    return [0, pick.whole(4, 7), *(pick.one_of([0, 0, pick.whole(1, 7)]) for _ in range(10))]


def _gate(pick: Picker) -> Givens:
    chances = {"a": pick.decimal(0.3, 0.7, 0.05), "c": pick.decimal(0.2, 0.7, 0.05)}
    return chances | {"bucket": pick.whole(1, 5), "buffer": pick.whole(1, 5)}


def _law(a: float, c: float, bucket: int, buffer: int) -> Array:
    return TokenBucket(a, c, bucket, buffer).solve().balance_pmf(range(-buffer, bucket + 1))


def _service(a: float, c: float, bucket: int, buffer: int) -> list[float]:
    exact = TokenBucket(a, c, bucket, buffer).solve()
    return [exact.loss_probability, exact.mean_wait]


def _full_share(a: float, c: float, bucket: int, buffer: int) -> list[float]:
    law = _law(a, c, bucket, buffer)
    return [law[0], law[:buffer] @ np.arange(buffer, 0, -1) / (c * (1 - law[0]))]


def _over_all_cells(**gate: Any) -> list[float]:
    loss, wait = _service(**gate)
    return [loss, wait * (1 - loss)]


def _design(a: float, c: float, max_loss: float, max_wait: float) -> tuple[int, int]:
    total = next(n for n in count() if _service(a, c, n, 0)[0] <= max_loss)
    bucket = next(b for b in count() if _service(a, c, b, total - b)[1] <= max_wait)
    return bucket, total - bucket


TASKS = [
    Task(
        "A5/1",
        lambda cells, rate: [_sent(cells, rate, 0, 0), _sent(cells, rate, 0, np.inf)],
        returns="two arrays: the cells sent in each slot by the clipper, and by the smoother",
        worked={"cells": _BURSTS, "rate": 2},
        draw=lambda pick: {"cells": _cells(pick), "rate": pick.whole(1, 3)},
        slips={
            "A clipper drops only the excess, not the whole slot.": lambda cells, rate: [
                cells * (cells <= rate),
                _sent(cells, rate, 0, np.inf),
            ]
        },
    ),
    Task(
        "A5/2",
        _sent,
        returns="the cells sent in each slot",
        worked={"cells": _BURSTS, "rate": 2, "bucket": 2, "buffer": 2},
        draw=lambda pick: {
            "cells": _cells(pick),
            "rate": pick.whole(1, 2),
            "bucket": pick.whole(1, 4),
            "buffer": pick.whole(1, 4),
        },
        corners=[{"cells": [9, 0, 0, 0, 0, 9], "rate": 1, "bucket": 0, "buffer": 2}],
        slips={
            "The bucket overflows: it keeps only B tokens.": lambda **g: _sent(
                **g | {"bucket": 99}
            ),
            "The bucket starts full, not empty.": _starting_empty,
        },
    ),
    Task(
        "A5/3",
        _law,
        returns="the chances of the balances −K … B",
        worked=_GATE,
        draw=_gate,
        corners=[_GATE | {"c": 0.5}],
        slips={
            "The order is reversed: start at −K, and tokens move the balance up.": (
                lambda **g: _law(**g)[::-1]
            ),
            "A token and a cell in one slot cancel: the ratio is not a/c.": lambda **g: (
                (weights := (g["a"] / g["c"]) ** np.arange(len(_law(**g)))) / weights.sum()
            ),
        },
    ),
    Task(
        "A5/4",
        _service,
        returns="two numbers: the loss probability and the mean wait in slots",
        worked=_GATE,
        draw=_gate,
        corners=[_GATE | {"buffer": 0}],
        slips={
            "A cell that finds the buffer full is saved if a token comes too.": _full_share,
            "Little's law needs the rate of accepted cells, c(1 − loss).": _over_all_cells,
        },
    ),
    Task(
        "A5/5",
        _design,
        returns="two whole numbers: the bucket and the buffer",
        worked={"a": 0.5, "c": 0.45, "max_loss": 0.001, "max_wait": 1.1},
        draw=lambda pick: {
            "a": (a := pick.decimal(0.35, 0.7, 0.01)),
            "c": round(a - pick.decimal(0.03, 0.1, 0.01), 2),
            "max_loss": pick.one_of([0.001, 0.002, 0.005]),
            "max_wait": pick.one_of([0.3, 0.7, 1.1]),
        },
        slips={"The bucket comes first, then the buffer.": lambda **g: _design(**g)[::-1]},
    ),
]
