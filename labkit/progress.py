"""One progress bar for every loop that can keep a user waiting."""

import inspect
import sys
import time
import traceback
from collections.abc import Callable, Iterable, Iterator, Sized
from typing import TypeVar

Step = TypeVar("Step")

DELAY = 2.0  # seconds of work before a bar appears
_owners: list[int] = []  # for each open bar, the id of the call whose loop it follows


def progress(
    steps: Iterable[Step],
    unit: str,
    total: float | None = None,
    size: Callable[[Step], float] = lambda _: 1,
) -> Iterator[Step]:
    """Pass the steps of a loop on, and show a bar if the loop turns out to be long.

    A short loop costs next to nothing. A loop inside one that has a bar shows none of its own.

    Parameters
    ----------
    steps : iterable
        Each step should take well under a second, so that an interrupt is noticed soon.
    unit : str
        What is counted, in the plural.
    total : float, optional
        How many units there will be. By default the number of steps, if that is known.
    size : callable, optional
        The number of units in one step.

    Yields
    ------
    object
        The steps, unchanged.
    """
    if total is None and isinstance(steps, Sized):
        total = len(steps)
    remaining, due = iter(steps), None
    done: float = 0
    for step in remaining:
        yield step
        done += size(step)
        due = due or time.monotonic() + DELAY  # set late, so that compiling does not count
        if time.monotonic() >= due:
            calls = _running_calls()
            if set(calls).isdisjoint(_owners):
                break
            due = None
    else:
        return

    from tqdm import tqdm

    bar = tqdm(
        total=total,
        initial=done,
        unit=f" {unit}",
        unit_scale=isinstance(total, float) or (total or 0) > 999,
        leave=False,
        file=sys.stdout if "ipykernel" in sys.modules else sys.stderr,  # red in a notebook
    )
    _owners.append(calls[0])
    try:
        for step in remaining:
            yield step
            bar.update(min(size(step), total - bar.n) if total else size(step))
    finally:
        _owners.remove(calls[0])
        bar.close()


def _running_calls() -> list[int]:
    """Return the ids of the calls under way, innermost first, leaving out this one and generators.

    An interrupt's traceback can keep a bar open, but its call is then no longer among these.
    """
    frames = [frame for frame, _ in traceback.walk_stack(inspect.currentframe())][1:]
    return [id(frame) for frame in frames if not frame.f_code.co_flags & inspect.CO_GENERATOR]
