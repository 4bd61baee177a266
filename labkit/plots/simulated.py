"""Pictures of simulations: traces in time, and estimates with their intervals."""

from collections.abc import Sequence
from itertools import cycle

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from labkit.labels import paired
from labkit.simulation.estimators import Estimate
from labkit.timedeltas import SPANS, in_seconds

_TIME_LABEL = "time t"
_CLASS_COLOURS = "C2", "C4", "C3", "C6", "C5"  # C0 is waiting, and C1 leaving unserved


def draw_timing(trace: pd.DataFrame, ax: Axes) -> None:
    """Draw a timing diagram: each customer's wait and service as bars in time.

    A lost customer is a cross at the instant of arrival, and one who gives up is a cross at the
    end of the wait. An interrupted service has waits inside it. A shared service is as thick as
    its share of a server. Each priority class is served in its own colour.

    Parameters
    ----------
    trace : DataFrame
        One row for each customer, as `replay` returns it.
    ax : Axes
        Where to draw.

    Examples
    --------
    >>> import labkit as lk
    >>> from matplotlib.figure import Figure
    >>> ax = Figure().add_subplot()
    >>> lk.draw_timing(lk.replay([0, 1, 2], [3, 3, 3], waiting_places=1), ax)
    >>> [text.get_text() for text in ax.get_legend().texts]
    ['waiting', 'in service', 'lost']
    """
    accepted, lost = trace[~trace.lost], trace[trace.lost]
    thick = min(7, 120 / len(trace))
    if accepted.wait.any():  # where a service comes in pieces, they are drawn over the whole stay
        ends = accepted.departure if "pieces" in trace else accepted.start
        ends = ends.fillna(accepted.departure)
        bars = ax.hlines(accepted.index, accepted.arrival, ends, "C0", lw=thick, label="waiting")
        if "pieces" in trace and (accepted.start.notna() & (accepted.server < 0)).any():  # shared
            bars.set(alpha=0.25, label="slowed by sharing")
    served, gave_up = accepted[accepted.start.notna()], accepted[accepted.start.isna()]
    if "class" in trace:
        classes = served.groupby("class", observed=True)
        for (name, members), colour in zip(classes, cycle(_CLASS_COLOURS)):
            _draw_services(members, ax, colour, thick, f"in service, class {name}")
    else:
        _draw_services(served, ax, "C2", thick, "in service")
    if len(gave_up):
        ax.plot(gave_up.departure.to_numpy(), gave_up.index, "X", color="C1", label="gives up")
    if len(lost):
        ax.plot(lost.arrival.to_numpy(), lost.index, "x", color="C1", label="lost")
    ax.set(xlabel=_TIME_LABEL, ylabel="customer")
    ax.locator_params(axis="y", integer=True)
    ax.legend(loc="upper left")


def _draw_services(served: pd.DataFrame, ax: Axes, colour: str, thick: float, label: str) -> None:
    if "pieces" not in served or served.empty:
        ax.hlines(served.index, served.start, served.departure, colour, lw=thick, label=label)
        return
    pieces = np.concatenate(served.pieces.tolist())
    rows = served.index.repeat([len(own) for own in served.pieces])
    ax.hlines(rows, pieces["start"], pieces["end"], colour, lw=thick * pieces["share"])
    ax.hlines([], [], [], colour, lw=thick, label=label)  # the legend shows a whole server


def plot_path(trace: pd.DataFrame, ax: Axes, cut_at: int | None = None) -> None:
    """Plot the number of customers in the system, N(t), up to the last arrival.

    Parameters
    ----------
    trace : DataFrame
        One row for each customer, as `replay` returns it.
    ax : Axes
        Where to draw.
    cut_at : int, optional
        A cycle begins at each arrival that finds this many customers, and every second cycle is
        shaded. With 0, these are the regeneration cycles of the queue.

    Examples
    --------
    >>> import labkit as lk
    >>> from matplotlib.figure import Figure
    >>> ax = Figure().add_subplot()
    >>> lk.plot_path(lk.replay([1, 2, 9], [3, 3, 3]), ax)
    >>> ax.lines[0].get_ydata().tolist()
    [0, 1, 2, 1, 0, 1, 1]
    """
    served = trace[~trace.lost]
    end = trace.arrival.iloc[-1]
    times = np.concatenate([[0], served.departure, served.arrival])
    steps = np.repeat([0, -1, 1], [1, len(served), len(served)])
    order = np.argsort(times, kind="stable")  # at one instant, departures come first
    order = order[times[order] <= end]
    counts = np.cumsum(steps[order])
    ax.step([*times[order], end], [*counts, counts[-1]], where="post", linewidth=1.5)
    if cut_at is not None:
        cuts = trace.arrival[trace.found == cut_at].to_numpy()
        spans = list(zip(cuts[::2], np.diff(cuts)[::2], strict=False))
        across = ax.get_xaxis_transform()
        ax.broken_barh(spans, (0, 1), transform=across, color="C4", alpha=0.25, lw=0, zorder=0.5)
    ax.set(xlabel=_TIME_LABEL, ylabel="customers in system N(t)")
    ax.locator_params(axis="y", integer=True)


def draw_queue(trace: pd.DataFrame, time: float, servers: int, ax: Axes) -> None:
    """Draw the waiting line and the servers at one instant.

    Each customer is a circle with their number. Only the first eight who wait are drawn, in
    order of arrival. Customers who share the servers are drawn in rows beside them.

    Parameters
    ----------
    trace : DataFrame
        One row for each customer, as `replay` returns it.
    time : float
        The instant, on the clock of the trace.
    servers : int
        The number of servers of the queue that made the trace.
    ax : Axes
        Where to draw.

    Examples
    --------
    >>> import labkit as lk
    >>> from matplotlib.figure import Figure
    >>> ax = Figure().add_subplot()
    >>> lk.draw_queue(lk.replay([0, 1, 2], [3, 3, 3]), time=2.5, servers=1, ax=ax)
    >>> ax.get_title()
    '2 waiting, 1 in service'
    """
    time = in_seconds("time", time)
    inside = trace[(trace.arrival <= time) & (time < trace.departure)]
    is_served, seats = (inside.start <= time).to_numpy(), inside.server.to_numpy()
    if "pieces" in trace:
        current = [own[(own["start"] <= time) & (time < own["end"])] for own in inside.pieces]
        is_served = np.array([len(piece) > 0 for piece in current], dtype=bool)
        seats = np.array([piece["server"].max(initial=-1) for piece in current], dtype=int)
    waiting, serving, seats = inside.index[~is_served], inside.index[is_served], seats[is_served]
    behind = np.zeros(len(seats), dtype=int)
    if (seats < 0).any():  # the servers are shared, so nobody has one of their own
        behind, seats = np.divmod(np.arange(min(len(seats), 9 * servers)), servers)
    shown = waiting[:8]
    rows = np.arange(servers) - (servers - 1) / 2
    ax.plot(np.ones(servers), rows, "s", markersize=36, color="#444444", markerfacecolor="white")
    places = [
        (-0.5 - np.arange(len(shown)), np.zeros(len(shown)), shown, "C0"),
        (1.0 - behind, rows[seats], serving[: len(seats)], "C2"),
    ]
    for xs, ys, names, colour in places:
        ax.plot(xs, ys, "o", markersize=23, color=colour)
        for x, y, name in zip(xs, ys, names, strict=True):
            ax.text(x, y, str(name), color="white", ha="center", va="center_baseline", size=10)
    ax.set(xlim=(-8.2, 1.8), ylim=(-max(servers, 4) / 2, max(servers, 4) / 2))
    ax.set_title(f"{len(waiting)} waiting, {len(serving)} in service")
    ax.set_axis_off()


def plot_estimates(
    x: ArrayLike, estimates: Sequence[Estimate], ax: Axes, color: str = "C0", label: str = ""
) -> None:
    """Plot simulated values as points, with their confidence intervals as a band.

    Parameters
    ----------
    x : array_like
        The place of each estimate on the horizontal axis.
    estimates : Sequence[Estimate]
        One for each value of `x`.
    ax : Axes
        Where to draw.
    color : str
        A matplotlib colour, for both the points and the band.
    label : str
        The name of the points in a legend.

    Examples
    --------
    >>> import labkit as lk
    >>> from matplotlib.figure import Figure
    >>> ax = Figure().add_subplot()
    >>> sums = [[1, 2, 3], [4, 5, 9]]
    >>> estimates = [lk.ratio_estimate(y, [1, 1, 1]) for y in sums]
    >>> lk.plot_estimates([0.5, 0.8], estimates, ax)
    >>> ax.lines[0].get_ydata().round(6).tolist()
    [2.0, 6.0]
    """
    estimates = paired("estimates", estimates, x)
    if any(isinstance(place, SPANS) for place in np.ravel(x)):
        x = in_seconds("x", x)
    values, lows, highs = np.transpose([(e.value, e.low, e.high) for e in estimates])
    ax.fill_between(np.asarray(x), lows, highs, color=color, alpha=0.25, linewidth=0)
    ax.plot(np.asarray(x), values, "o", color=color, markersize=4, label=label)


def plot_ladder(intervals: pd.DataFrame, exact: float, ax: Axes) -> None:
    """Draw the confidence intervals of many runs side by side, across the exact value.

    The intervals that miss the exact value are red and bold. The title counts the others.

    Parameters
    ----------
    intervals : DataFrame
        One row for each run, with the columns `value`, `low` and `high`.
    exact : float
        The true value of the measure.
    ax : Axes
        Where to draw.

    Examples
    --------
    >>> import labkit as lk
    >>> import pandas as pd
    >>> from matplotlib.figure import Figure
    >>> ax = Figure().add_subplot()
    >>> runs = pd.DataFrame({"value": [1.1, 1.5], "low": [0.9, 1.2], "high": [1.3, 1.8]})
    >>> lk.plot_ladder(runs, exact=1, ax=ax)
    >>> ax.get_title()
    '1 of 2 intervals cover the exact value'
    """
    covers = ((intervals.low <= exact) & (exact <= intervals.high)).to_numpy()
    far = 100 * (abs(exact) + intervals.value.abs().max())  # stands in for an infinite end
    low, high = intervals.low.clip(lower=-far), intervals.high.clip(upper=far)
    colours = np.where(covers, "C5", "C1").tolist()
    widths = np.where(covers, 1.5, 3)
    ax.vlines(np.arange(len(covers)), low, high, colours, linewidths=widths)
    ax.plot(intervals.value.to_numpy(), ".", color="#444444", markersize=3)
    ax.axhline(exact, color="black", linewidth=1)
    ax.set(xlabel="run", title=f"{covers.sum()} of {len(covers)} intervals cover the exact value")
