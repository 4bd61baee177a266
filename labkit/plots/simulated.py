"""Pictures of simulations: traces in time, and estimates with their intervals."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from labkit.labels import paired
from labkit.simulation.estimators import Estimate
from labkit.timedeltas import SPANS, in_seconds

_TIME_LABEL = "time t"


def draw_timing(trace: pd.DataFrame, ax: Axes) -> None:
    """Draw a row per customer: the wait, the service, or a cross for a lost one."""
    served, lost = trace[~trace.lost], trace[trace.lost]
    thick = min(7, 120 / len(trace))
    if served.wait.any():
        ax.hlines(served.index, served.arrival, served.start, "C0", lw=thick, label="waiting")
    ax.hlines(served.index, served.start, served.departure, "C2", lw=thick, label="in service")
    if len(lost):
        ax.plot(lost.arrival.to_numpy(), lost.index, "x", color="C1", label="lost")
    ax.set(xlabel=_TIME_LABEL, ylabel="customer")
    ax.locator_params(axis="y", integer=True)
    ax.legend(loc="upper left")


def plot_path(trace: pd.DataFrame, ax: Axes, cut_at: int | None = None) -> None:
    """Plot N(t) up to the last arrival; shade the cycles between arrivals that find `cut_at`."""
    served, end = trace[~trace.lost], trace.arrival.iloc[-1]
    times = np.concatenate([[0], served.departure, served.arrival])
    steps = np.repeat([0, -1, 1], [1, len(served), len(served)])
    order = np.argsort(times, kind="stable")[: np.count_nonzero(times <= end)]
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
    """Draw the line and the servers as they are at `time`, each customer with their number."""
    time = in_seconds("time", time)
    inside = trace[(trace.arrival <= time) & (time < trace.departure)]
    waiting, serving = inside.index[inside.start > time], inside[inside.start <= time]
    desks, shown = np.arange(servers) - (servers - 1) / 2, waiting[:8]
    ax.plot(np.ones(servers), desks, "s", markersize=36, color="#444444", markerfacecolor="white")
    places = [
        (-0.5 - np.arange(len(shown)), np.zeros(len(shown)), shown, "C0"),
        (np.ones(len(serving)), desks[serving.server.to_numpy()], serving.index, "C2"),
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
    """Plot simulated values as points, with their intervals as a band."""
    estimates = paired("estimates", estimates, x)
    if any(isinstance(place, SPANS) for place in np.ravel(x)):
        x = in_seconds("x", x)
    values, lows, highs = np.transpose([(e.value, e.low, e.high) for e in estimates])
    ax.fill_between(np.asarray(x), lows, highs, color=color, alpha=0.25, linewidth=0)
    ax.plot(np.asarray(x), values, "o", color=color, markersize=4, label=label)


def plot_ladder(intervals: pd.DataFrame, exact: float, ax: Axes) -> None:
    """Draw each run's interval around the exact value; those that miss it are red and bold."""
    covers = ((intervals.low <= exact) & (exact <= intervals.high)).to_numpy()
    far = 100 * (abs(exact) + intervals.value.abs().max())  # stands in for an infinite end
    low, high = intervals.low.clip(lower=-far), intervals.high.clip(upper=far)
    colours, widths = np.where(covers, "C5", "C1").tolist(), np.where(covers, 1.5, 3)
    ax.vlines(np.arange(len(covers)), low, high, colours, linewidths=widths)
    ax.plot(intervals.value.to_numpy(), ".", color="#444444", markersize=3)
    ax.axhline(exact, color="black", linewidth=1)
    ax.set(xlabel="run", title=f"{covers.sum()} of {len(covers)} intervals cover the exact value")
