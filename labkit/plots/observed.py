"""Pictures of an observed queue: its customers, the laws fitted to it, and its predictions."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from IPython.display import display
from matplotlib.axes import Axes
from scipy.special import betaincinv

from labkit.arguments import Array
from labkit.distributions import Distribution
from labkit.plots.pictures import Drawing
from labkit.plots.simulated import draw_timing

_POINTS = 500  # a longer sample is thinned, keeping both of its ends


def plot_fit(times: Array, law: Distribution, axes: Sequence[Axes], label: str) -> None:
    """Compare observed times with a law: by a histogram, and by a Q–Q plot.

    The Q–Q plot sets the i-th least of n times against the law's quantile at (i − ½)/n. If the law
    is right, each point lies in the grey band with probability 0.95.

    Parameters
    ----------
    times : ndarray
        The observed durations.
    law : Distribution
        The fitted law, in the same unit of time.
    axes : Sequence[Axes]
        Two axes: for the histogram under the law's density, and for the Q–Q plot.
    label : str
        The axis label of the times, such as "service (s)".

    Examples
    --------
    >>> import labkit as lk
    >>> from labkit.extras import plot_fit
    >>> from matplotlib.figure import Figure
    >>> axes = Figure().subplots(1, 2)
    >>> plot_fit([1, 2, 2, 4, 6], lk.Exponential(mean=3), axes, "service (min)")
    >>> axes[0].get_xlabel(), axes[1].get_xlabel()
    ('service (min)', 'quantile of the fitted law')
    """
    ordered = np.sort(times)
    top = 1.1 * ordered[-1]
    _histogram(ordered, law, top, axes[0], label)
    _quantile_plot(ordered, law, top, axes[1], label)


def _histogram(ordered: Array, law: Distribution, top: float, ax: Axes, label: str) -> None:
    bins = round(np.clip(1.5 * len(ordered) ** 0.5, 6, 40))
    edges = np.linspace(0, top, bins + 1)
    heights = np.histogram(ordered, edges, density=True)[0]
    grid = np.linspace(0, top, 201)
    density = np.diff(law.cdf(grid)) / np.diff(grid)
    ax.stairs(heights, edges, fill=True, color="C0", alpha=0.35, label="observed")
    ax.plot((grid[1:] + grid[:-1]) / 2, density, color="black", label="fitted law")
    ax.set(xlabel=label, ylabel="density", xlim=(0, top), ylim=(0, 1.3 * heights.max()))
    ax.legend(loc="upper right")


def _quantile_plot(ordered: Array, law: Distribution, top: float, ax: Axes, label: str) -> None:
    size = len(ordered)
    ranks = np.unique(np.linspace(1, size, _POINTS).round().astype(int))
    expected = _quantiles(law, (ranks - 0.5) / size)
    # The chance below the i-th least of n draws has the beta law (i, n + 1 − i).
    low, high = (_quantiles(law, betaincinv(ranks, size + 1 - ranks, p)) for p in (0.025, 0.975))
    ax.fill_between(expected, low, high, color="0.85", linewidth=0, label="95% band")
    ax.plot([0, top], [0, top], color="black", linewidth=1)
    ax.plot(expected, ordered[ranks - 1], ".", color="C0", label="observed")
    ax.set(xlabel="quantile of the fitted law", ylabel=label)
    ax.set(xlim=(0, max(top, 1.03 * expected[-1])), ylim=(0, top))
    ax.legend(loc="lower right")


def _quantiles(law: Distribution, chances: Array) -> Array:
    """Invert a law's distribution function, closely enough for a picture."""
    grid = law.mean * np.append(0, np.geomspace(1e-4, 1e3, 4000))
    return np.interp(chances, law.cdf(grid), grid)


def plot_customers(table: pd.DataFrame, unit: str) -> None:
    """Show the wait and the service of each observed customer, as bars in time.

    Parameters
    ----------
    table : DataFrame
        Rows of `Observations.table`. Only the first sitting among them is drawn.
    unit : str
        The unit of time, for the axis label.

    Examples
    --------
    A notebook shows the picture. Plain Python prints only its size.

    >>> import labkit as lk
    >>> from labkit.extras import SYNTHETIC_TABLE, plot_customers
    >>> observed = lk.read_observations(SYNTHETIC_TABLE)
    >>> plot_customers(observed.table.head(10), observed.unit)
    Figure(680x340)
    """
    rows = table[table.sitting == table.sitting.iloc[0]].reset_index()
    start = rows.arrival + rows.wait.fillna(0)
    trace = rows.assign(start=start, departure=start + rows.service, lost=False)
    ax = _axes("The wait and the service of the first customers, as bars in time.")
    draw_timing(trace.fillna({"wait": 0}), ax)
    ax.set(xlabel=f"time since the sitting began ({unit})")
    if rows.wait.isna().all():
        ax.set_title("No waits are recorded, so each service is drawn from its arrival")
    display(ax.figure)


def plot_waits(waits: Mapping[str, float], spreads: Mapping[str, Array], unit: str) -> None:
    """Show the mean waits that several methods give, one above another.

    Parameters
    ----------
    waits : Mapping[str, float]
        The mean wait under the name of each method. The one named "observed" is black.
    spreads : Mapping[str, ndarray]
        For some of these names, the two ends of the range that holds the mean wait in 95% of
        repeated observations.
    unit : str
        The unit of time, for the axis label.

    Examples
    --------
    A notebook shows the picture. Plain Python prints only its size.

    >>> from labkit.extras import plot_waits
    >>> plot_waits({"observed": 41, "M|M|3": 55}, {"M|M|3": [30, 90]}, "s")
    Figure(680x340)
    """
    ax = _axes("The mean wait by each method, beside the observed one.")
    for place, (name, wait) in enumerate(waits.items()):
        if name in spreads:
            ax.plot(spreads[name], [place] * 2, "C0", lw=9, alpha=0.3, solid_capstyle="butt")
        ax.plot(wait, place, "o", color="black" if name == "observed" else "C0", markersize=8)
        ax.text(wait, place - 0.2, f"{wait:.3g}", ha="center")
    ax.set_yticks(range(len(waits)), list(waits))
    ax.set(xlabel=f"mean wait ({unit})", ylim=(len(waits) - 0.5, -0.7))
    ax.set_title("The band holds 95% of repeats of the whole observation")
    ax.set_xlim(min(0, *waits.values()), 1.1 * ax.get_xlim()[1])
    display(ax.figure)


def _axes(alt: str) -> Axes:
    return Drawing(alt, figsize=(6.8, 3.4), layout="constrained").add_subplot()


def plot_staffing(
    servers: Sequence[int], shares: Mapping[str, Sequence[float]], target: float, ax: Axes
) -> None:
    """Plot the share of customers who wait too long against the number of servers.

    The title gives the least number of servers that meets the target, by each method.

    Parameters
    ----------
    servers : Sequence[int]
        The numbers of servers, in ascending order.
    shares : Mapping[str, Sequence[float]]
        Exactly three methods by name, each with a share from 0 to 1 for each number of servers.
        They are drawn as a dashed line, a solid line and points.
    target : float
        The largest acceptable share, in per cent.
    ax : Axes
        Where to draw.

    Examples
    --------
    >>> from labkit.extras import plot_staffing
    >>> from matplotlib.figure import Figure
    >>> ax = Figure().add_subplot()
    >>> shares = {"formula": [0.4, 0.2], "model": [0.3, 0.05], "replay": [0.08, 0.01]}
    >>> plot_staffing([2, 3], shares, 10, ax)
    >>> ax.get_title()
    'Servers needed by formula: over 3,  model: 3,  replay: 2'
    """
    least = []
    for (name, share), style in zip(shares.items(), ["C3.--", "C0.-", "ko"], strict=True):
        percent = 100 * np.array(share)
        ax.plot(servers, percent, style, label=name, clip_on=False)
        enough = [m for m, late in zip(servers, percent, strict=True) if late <= target]
        least.append(f"{name}: {enough[0]}" if enough else f"{name}: over {servers[-1]}")
    ax.plot([servers[0], servers[-1]], [target] * 2, color="C1", linewidth=1, label="target")
    ax.set(xlabel="servers m", ylabel="customers who wait longer (%)", ylim=(0, 100))
    ax.set_title("Servers needed by " + ",  ".join(least))
    ax.locator_params(axis="x", integer=True)
    ax.legend(loc="upper right")
