"""The state diagram of a birth–death queue."""

import math
from typing import Any

from matplotlib.axes import Axes
from matplotlib.patches import Circle, FancyArrowPatch

from labkit.errors import ModelError
from labkit.plots.explorer.canvas import Canvas
from labkit.plots.pictures import png, show
from labkit.queues.choice import as_first_come
from labkit.queues.queue import Queue, parameters_of

MAX_DRAWN = 10


def draw_states(queue: Queue) -> None:
    """Show the state diagram of a birth–death queue, with the rates on its arrows.

    A state is the number of customers in the system. Its colour tells whether an arrival is served
    at once, waits or is lost. At most the first ten states are drawn.

    Parameters
    ----------
    queue : Queue
        A queue with exponential times and single arrivals.

    Raises
    ------
    ModelError
        If the queue has batches, or a time that is not exponential.
    NoExactSolution
        If customers give up, or if the discipline looks at the sizes.

    Examples
    --------
    A notebook shows the picture. Plain Python prints its description and its data.

    >>> import labkit as lk
    >>> queue = lk.kendall("M|M|2|1", arrival_rate=1, service_rate=1)
    >>> lk.draw_states(queue)  # doctest: +ELLIPSIS
    {'text/plain': 'States 0 to 3 of M|M|2|1: arrivals lead right, departures left.', ...}
    """
    as_first_come(parameters_of(queue))  # or the rates in the picture would be wrong
    if queue.batch or not (queue.arrivals.is_exponential and queue.service.is_exponential):
        raise ModelError(f"draw_states needs single exponential times, unlike {queue.notation}.")
    capacity = min(queue.servers + queue.waiting_places, queue.sources or math.inf)
    last = int(min(capacity, MAX_DRAWN - 1))

    def draw(ax: Axes) -> None:
        ax.figure.set(size_inches=(9.6, 1.9))
        ax.set(position=(0, 0, 1, 1), xlim=(-0.6, MAX_DRAWN - 0.2), ylim=(-1.15, 0.8))
        ax.set_axis_off()
        for k in range(last + 1):
            colour = "C1" if k == capacity else "C0" if k >= queue.servers else "C2"
            ax.add_patch(Circle((k, 0), 0.24, facecolor="white", edgecolor=colour, linewidth=3))
            ax.text(k, 0, str(k), ha="center", va="center_baseline", size=14)
        for k in range(last):
            _arrow(ax, k, k + 1, queue.sources - k if queue.sources else 1, queue.sources)
            _arrow(ax, k + 1, k, int(min(k + 1, queue.servers)))
        if last < capacity:
            ax.text(last + 0.5, 0, "…", ha="center", size=16)
        ax.text(-0.25, -0.95, "an arrival is served at once", color="C2", size=12)
        if 3 <= queue.servers <= last and queue.servers < capacity:
            ax.text(queue.servers - 0.25, -0.95, "it waits", color="C0", size=12)
        if 3 <= capacity == last and capacity != queue.sources:
            ax.text(last - 0.25, -0.95, "it is lost", color="C1", size=12)

    alt = f"States 0 to {last} of {queue.notation}: arrivals lead right, departures left."
    show(png(Canvas(1).render(draw)), alt)


def _arrow(ax: Axes, start: int, end: int, factor: int, sources: int | None = None) -> None:
    side = end - start  # arrivals arch above the row, departures below
    ends = (start + 0.17 * side, 0.2 * side), (end - 0.17 * side, 0.2 * side)
    style: dict[str, Any] = {
        "arrowstyle": "-|>",
        "connectionstyle": "arc3,rad=-0.4",
        "color": "#444444",
    }
    ax.add_patch(FancyArrowPatch(*ends, mutation_scale=14, **style))
    rate = f"{factor if factor > 1 else ''}{'λ' if side > 0 else 'μ'}"
    label = f"{rate}/{sources}" if sources else rate
    ax.text((start + end) / 2, 0.52 * side, label, ha="center", va="center", size=13)
