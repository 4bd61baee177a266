"""Noticing an answer that only asks labkit for the result."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from types import FrameType
from typing import Any

from labkit.workbook.checking.limits import in_labkit

_OWN_WORK = 20_000  # calls and returns in the notebook; with more, an answer does its own work
_SOLVERS = {
    *("solve", "simulate", "optimize", "sweep", "busy_period", "kingman", "allen_cunneen"),
    *("stationary", "transient", "mean_hitting_time", "classes"),
    *("replay", "shape_traffic", "ratio_estimate", "autocorrelation"),
    *("by_pollaczek_khinchine", "by_embedded_chain"),
}


@contextmanager
def solver_calls(calls: list[str]) -> Iterator[None]:
    """Watch for calls of labkit's solvers inside a `with` block.

    Parameters
    ----------
    calls : list[str]
        Gets a solver's name each time that code outside labkit calls one. It is emptied if the
        answer does much work of its own.

    Yields
    ------
    None
        Nothing: the findings are in `calls`.
    """

    own_steps = count()

    def watch(frame: FrameType, event: str, _: Any) -> None:
        if frame.f_globals.get("__name__") == "__main__" and next(own_steps) > _OWN_WORK:
            calls.clear()
            sys.setprofile(None)  # watching would only slow it down
        is_solver = event == "call" and frame.f_code.co_name in _SOLVERS and in_labkit(frame)
        if is_solver and not in_labkit(frame.f_back):
            calls.append(frame.f_code.co_name)

    before = sys.getprofile()
    if before is None:  # leave a student's own profiler alone
        sys.setprofile(watch)
    try:
        yield
    finally:
        if before is None:
            sys.setprofile(None)
