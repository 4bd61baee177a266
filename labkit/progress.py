"""One progress bar for every loop that can keep a user waiting."""

import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sized
from typing import TypeVar

Step = TypeVar("Step")

DELAY = 2.0  # seconds of work before a bar appears
_open_bars: list[object] = []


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
        due = due or time.monotonic() + DELAY  # set late, so that compiling does not count
        yield step
        done += size(step)
        if time.monotonic() >= due and not _open_bars:
            break
    else:
        return

    from tqdm import tqdm

    bar = tqdm(
        total=total,
        initial=done,
        unit=f" {unit}",
        unit_scale=(total or 0) > 999,
        leave=False,
        file=sys.stdout,
    )
    _open_bars.append(bar)
    try:
        for step in remaining:
            yield step
            bar.update(min(size(step), total - bar.n) if total else size(step))
    finally:
        _open_bars.clear()
        bar.close()
