"""Pictures of threshold control: a run coloured by mode, and the cost of each policy."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from labkit.errors import ModelError
from labkit.queues.control.search import ThresholdSearch

_MODE_COLOURS = ("C0", "C2", "C3", "C4", "C5")


def plot_modes(
    path: pd.DataFrame, thresholds: Sequence[int], names: Sequence[str], ax: Axes
) -> None:
    """Plot the number of customers N(t), coloured by the mode in use.

    The thresholds are dashed lines. The time when the server is down is red.

    Parameters
    ----------
    path : DataFrame
        The columns `time`, `in_system`, `mode` and `down`, as a controlled model's `path` gives
        them.
    thresholds : Sequence[int]
        The thresholds of that model.
    names : Sequence[str]
        The name of each mode, for the legend.
    ax : Axes
        Where to draw.

    Examples
    --------
    >>> import pandas as pd
    >>> from labkit.extras import plot_modes
    >>> from matplotlib.figure import Figure
    >>> ax = Figure().add_subplot()
    >>> path = pd.DataFrame(dict(time=[0, 1, 2], in_system=[1, 2, 1], mode=[0, 1, 0], down=False))
    >>> plot_modes(path, [1], ["slow", "fast"], ax)
    >>> [text.get_text() for text in ax.get_legend().texts]
    ['slow', 'fast']
    """
    time, count = path.time.to_numpy(), path.in_system.to_numpy()
    parts = [
        (name, _MODE_COLOURS[mode % len(_MODE_COLOURS)], (path["mode"] == mode) & ~path.down)
        for mode, name in enumerate(names)
    ]
    if path.down.any():
        parts.append(("server down", "C1", path.down))
    for name, colour, holds in parts:
        # A strip below the axis shows the mode even while nobody is present.
        shown = holds.to_numpy()
        look: dict[str, Any] = {"step": "post", "color": colour, "linewidth": 0, "label": name}
        ax.fill_between(time, -0.5 * shown, count * shown, **look)
    for threshold in thresholds:
        ax.axhline(threshold + 0.5, color="black", linestyle="--", linewidth=1)
    ax.axhline(0, color="white", linewidth=1.5)
    ax.set(xlabel="time t", ylabel="customers in system N(t)")
    ax.locator_params(axis="y", integer=True)
    ax.legend(loc="upper right", ncols=len(parts))


def plot_costs(search: ThresholdSearch, names: Sequence[str], ax: Axes) -> None:
    """Plot the cost of each choice of thresholds, and mark the best with a star.

    With two modes this is a curve against the one threshold. With three it is a map over both
    thresholds, shaded by how far the cost is above the least.

    Parameters
    ----------
    search : ThresholdSearch
        The result of a controlled model's `search`.
    names : Sequence[str]
        The name of each mode.
    ax : Axes
        Where to draw.

    Raises
    ------
    ModelError
        If the model has neither two nor three modes.

    Examples
    --------
    >>> import labkit as lk
    >>> from labkit.extras import plot_costs
    >>> from matplotlib.figure import Figure
    >>> ax = Figure().add_subplot()
    >>> model = lk.ControlledMG1(0.5, [lk.Exponential(mean=1.5), lk.Exponential(mean=0.5)], [1])
    >>> plot_costs(model.search(1, [2, 20], max_threshold=5), ["slow", "fast"], ax)
    >>> ax.get_xlabel(), ax.lines[0].get_xdata().tolist()
    ('threshold j', [0, 1, 2, 3, 4, 5])
    """
    count = search.candidates.shape[1]
    if count not in (1, 2):
        raise ModelError(f"plot_costs draws two or three modes, not {count + 1}.")
    if count == 1:
        _cost_curve(search, names, ax)
    else:
        _cost_map(search, names, ax)
    best = ", ".join(map(str, search.thresholds))
    if search.on_edge:
        best += " (on the edge)"
    ax.set_title(f"best j = {best}: cost {search.cost:.2f}, gain {search.gain:.1%}")
    ax.locator_params(integer=True)


def _cost_curve(search: ThresholdSearch, names: Sequence[str], ax: Axes) -> None:
    ax.plot(search.candidates[:, 0], search.costs, "k.-", label="switching")
    for name, cost, colour in zip(names, search.single_mode_costs, _MODE_COLOURS, strict=False):
        if np.isfinite(cost):
            ax.axhline(cost, color=colour, linestyle=":", label=f"{name} only")
    ax.plot(search.thresholds[0], search.cost, "*", color="C4", markersize=16)
    ax.set(xlabel="threshold j", ylabel="cost C")
    ax.legend(loc="lower right", ncols=3, fontsize=9, columnspacing=1, handlelength=1.5)


def _cost_map(search: ThresholdSearch, names: Sequence[str], ax: Axes) -> None:
    size = search.max_threshold + 1
    first, second = search.candidates.T
    excess = np.full((size, size), np.nan)
    excess[first, second] = 100 * (search.costs / search.cost - 1)
    bands = [0.5, 2, 5, 10]
    shades = np.where(np.isnan(excess), np.nan, np.digitize(excess, bands))
    image = ax.imshow(shades, origin="lower", aspect="auto", cmap="Blues_r", vmin=-0.5, vmax=5)
    labels = [*(f"under {band}%" for band in bands), "more"]
    for colour, words in zip(image.to_rgba(np.arange(len(labels))), labels, strict=True):
        ax.plot([], [], "s", color=colour, markersize=9, label=words)
    ax.plot(search.thresholds[1], search.thresholds[0], "*", color="C4", markersize=16)
    ax.set(xlabel=f"last level of {names[1]}", ylabel=f"last level of {names[0]}")
    ax.legend(loc="upper left", title="cost above the least", fontsize=9)
    ax.grid(False)
