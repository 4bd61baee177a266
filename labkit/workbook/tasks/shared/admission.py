"""Who gets into a loss system when all times are given, and the slips in deciding that."""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from labkit.arguments import Array
from labkit.workbook.slips import Slips

Admission: TypeAlias = Callable[..., tuple[Array, Array]]
_Update: TypeAlias = Callable[[float, float, float], float]  # of free, arrival and stay


def admitted(arrivals: Array, stays: Array, servers: int = 1) -> tuple[Array, Array]:
    """Run a loss system on given times. A server that frees at an arrival can take it.

    Parameters
    ----------
    arrivals, stays : ndarray
        The increasing instants of arrival, and how long each customer would keep a server.
    servers : int
        The number of servers.

    Returns
    -------
    tuple[ndarray, ndarray]
        Whether each customer gets in, and after each arrival the latest end of a stay.
    """
    ends = np.zeros(len(arrivals))
    for i, arrival in enumerate(arrivals):
        if np.count_nonzero(ends > arrival) < servers:
            ends[i] = arrival + stays[i]
    return ends > 0, np.maximum.accumulate(ends)


def _by_clock(
    taken: _Update = lambda free, t, x: t + x,
    lost: _Update = lambda free, t, x: free,
    enters: Callable[[float, float], Any] = lambda t, free: t >= free,
) -> Admission:
    """Return an `admitted` that moves the time at which a server is next free by these rules."""

    def admit(arrivals: Array, stays: Array, servers: int = 1) -> tuple[Array, Array]:
        free, got_in, clock = [0.0] * servers, [], []
        for t, x in zip(arrivals.tolist(), stays.tolist(), strict=True):
            j = free.index(min(free))
            got_in.append(enters(t, free[j]))
            free[j] = (taken if got_in[-1] else lost)(free[j], t, x)
            clock.append(free[j])
        return np.array(got_in), np.array(clock)

    return admit


def admission_slips(answer: Callable[..., Any], who: str, server: str) -> Slips:
    """Make the slips that a simulation of any loss system may have.

    Parameters
    ----------
    answer : callable
        The task's right answer, whose argument `admit` can replace `admitted`.
    who, server : str
        The lab's words for a customer and a server, such as "patient" and "a bed".

    Returns
    -------
    Slips
        The wrong answer for each sentence.
    """
    clock = f"the time at which {server} is next free"
    rules = {
        f"A {who} that comes just as {server} frees gets in. Check `>` against `>=`.": (
            _by_clock(enters=lambda t, free: t > free)
        ),
        f"Every {who} gets in here. Skip one that comes before {clock}.": (
            _by_clock(enters=lambda t, free: True)
        ),
        f"A lost {who} resets {clock}. Move that time only for one that gets in.": (
            _by_clock(lost=lambda free, t, x: t + x)
        ),
        f"A lost {who} keeps {server} busy until its own service would end. It just leaves.": (
            _by_clock(lost=lambda free, t, x: max(free, t + x))
        ),
        f"A lost {who}'s service is added to {clock}, as if it waited. It just leaves.": (
            _by_clock(lost=lambda free, t, x: free + x)
        ),
        f"You add each service to {clock}, which skips the idle time. Count from the arrival.": (
            _by_clock(taken=lambda free, t, x: free + x)
        ),
        f"A duration stands for {clock}. Add the arrival instant to it.": (
            _by_clock(taken=lambda free, t, x: x)
        ),
    }
    return {words: partial(answer, admit=rule) for words, rule in rules.items()} | {
        "`arrivals` holds the instants themselves, not the gaps. Do not add them up.": (
            lambda arrivals, **g: answer(arrivals=arrivals.cumsum(), **g)
        )
    }
