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
    """Draw a histogram under the law's density, and a Q–Q plot with a pointwise 95% band."""
    ordered, size = np.sort(times), len(times)
    top = 1.1 * ordered[-1]
    edges = np.linspace(0, top, round(np.clip(1.5 * size**0.5, 6, 40)) + 1)
    heights = np.histogram(ordered, edges, density=True)[0]
    grid = np.linspace(0, top, 201)
    density = np.diff(law.cdf(grid)) / np.diff(grid)
    axes[0].stairs(heights, edges, fill=True, color="C0", alpha=0.35, label="observed")
    axes[0].plot((grid[1:] + grid[:-1]) / 2, density, color="black", label="fitted law")
    axes[0].set(xlabel=label, ylabel="density", xlim=(0, top), ylim=(0, 1.3 * heights.max()))
    axes[0].legend(loc="upper right")

    ranks = np.unique(np.linspace(1, size, _POINTS).round().astype(int))
    expected = quantiles(law, (ranks - 0.5) / size)
    # The chance below the i-th least of n draws has the beta law (i, n + 1 − i).
    low, high = (quantiles(law, betaincinv(ranks, size + 1 - ranks, p)) for p in (0.025, 0.975))
    axes[1].fill_between(expected, low, high, color="0.85", linewidth=0, label="95% band")
    axes[1].plot([0, top], [0, top], color="black", linewidth=1)
    axes[1].plot(expected, ordered[ranks - 1], ".", color="C0", label="observed")
    axes[1].set(xlabel="quantile of the fitted law", ylabel=label)
    axes[1].set(xlim=(0, max(top, 1.03 * expected[-1])), ylim=(0, top))
    axes[1].legend(loc="lower right")


def quantiles(law: Distribution, chances: Array) -> Array:
    """Invert a law's distribution function, closely enough for a picture."""
    grid = law.mean * np.append(0, np.geomspace(1e-4, 1e3, 4000))
    return np.interp(chances, law.cdf(grid), grid)


def plot_customers(table: pd.DataFrame, unit: str) -> None:
    """Show the recorded wait and service of each customer in the first sitting of `table`."""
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
    """Show mean waits one above another, some with the range of 95% of repeated observations."""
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
    """Plot each method's share of late customers, and name the least servers within `target` %."""
    least = []
    for (name, share), style in zip(shares.items(), ["C3.--", "C0.-", "ko"], strict=True):
        percent = 100 * np.array(share)
        ax.plot(servers, percent, style, label=name, clip_on=False)
        enough = [m for m, late in zip(servers, percent, strict=True) if late <= target]
        least.append(f"{name}: {enough[0] if enough else f'over {servers[-1]}'}")
    ax.plot([servers[0], servers[-1]], [target] * 2, color="C1", linewidth=1, label="target")
    ax.set(xlabel="servers m", ylabel="customers who wait longer (%)", ylim=(0, 100))
    ax.set_title("Servers needed by " + ",  ".join(least))
    ax.locator_params(axis="x", integer=True)
    ax.legend(loc="upper right")
