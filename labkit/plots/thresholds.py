"""Pictures of threshold control: a run coloured by mode, and the cost of each policy."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from labkit.errors import ModelError
from labkit.queues.control.search import ThresholdSearch

_MODE_COLOURS = ("C0", "C2", "C3", "C4", "C5")


def plot_modes(
    path: pd.DataFrame, thresholds: Sequence[int], names: Sequence[str], ax: Axes
) -> None:
    """Shade N(t) from a model's `path` by the mode in force; a server that is down is vermilion."""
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
        look = {"step": "post", "color": colour, "linewidth": 0, "label": name}
        ax.fill_between(time, -0.5 * shown, count * shown, **look)  # type: ignore[arg-type]
    for threshold in thresholds:
        ax.axhline(threshold + 0.5, color="black", linestyle="--", linewidth=1)
    ax.axhline(0, color="white", linewidth=1.5)
    ax.set(xlabel="time t", ylabel="customers in system N(t)")
    ax.locator_params(axis="y", integer=True)
    ax.legend(loc="upper right", ncols=len(parts))


def plot_costs(search: ThresholdSearch, names: Sequence[str], ax: Axes) -> None:
    """Plot the cost against one threshold, or its excess over the least against two."""
    free = search.candidates.shape[1]
    if free not in (1, 2):
        raise ModelError(f"plot_costs draws two or three modes, not {free + 1}.")
    if free == 1:
        _cost_curve(search, names, ax)
    else:
        _cost_map(search, names, ax)
    best = ", ".join(map(str, search.thresholds)) + " (on the edge)" * search.on_edge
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
    excess = np.full((search.max_threshold + 1,) * 2, np.nan)
    excess[tuple(search.candidates.T)] = 100 * (search.costs / search.cost - 1)
    bands = [0.5, 2, 5, 10]
    shades = np.where(np.isnan(excess), np.nan, np.digitize(excess, bands))
    image = ax.imshow(shades, origin="lower", aspect="auto", cmap="Blues_r", vmin=-0.5, vmax=5)
    labels = [*(f"under {band}%" for band in bands), "more"]
    for colour, words in zip(image.to_rgba(np.arange(len(labels))), labels, strict=True):
        ax.plot([], [], "s", color=colour, markersize=9, label=words)
    ax.plot(*search.thresholds[::-1], "*", color="C4", markersize=16)
    ax.set(xlabel=f"last level of {names[1]}", ylabel=f"last level of {names[0]}")
    ax.legend(loc="upper left", title="cost above the least", fontsize=9)
    ax.grid(False)
