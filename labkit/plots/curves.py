"""Pictures of the tables that `sweep` returns."""

import pandas as pd
from matplotlib.axes import Axes

from labkit.measures import MEASURES
from labkit.plots.explorer.canvas import Canvas
from labkit.plots.pictures import png, show


def _label(name: object) -> str:
    if name in MEASURES:
        return MEASURES[str(name)].axis_label
    return "load ρ" if name == "load" else str(name or "").replace("_", " ")


def plot_sweep(table: pd.DataFrame, ax: Axes | None = None) -> None:
    """Plot each column of `table` against its index: a panel for each, or all on `ax`."""
    if ax is not None:
        _curves(ax, table)
        return

    def draw(axes: Axes | list[Axes]) -> None:
        for panel, column in zip(axes if isinstance(axes, list) else [axes], table, strict=True):
            _curves(panel, table[[column]])
            panel.set(title=panel.get_ylabel(), ylabel="")

    alt = f"{', '.join(map(_label, table))} against {_label(table.index.name)}"
    show(png(Canvas(len(table.columns)).render(draw)), alt)


def _curves(ax: Axes, table: pd.DataFrame) -> None:
    numeric = pd.api.types.is_numeric_dtype(table.index)
    x = table.index.to_numpy() if numeric else [str(value) for value in table.index]
    marker = "o" if len(table) <= 15 else ""
    for column in table:
        ax.plot(x, table[column].to_numpy(), marker=marker, label=_label(column))
    ax.set_xlabel(_label(table.index.name))
    if pd.api.types.is_integer_dtype(table.index):
        ax.locator_params(axis="x", integer=True)
    if len(table.columns) == 1:
        ax.set_ylabel(_label(table.columns[0]))
    else:
        ax.legend(loc="upper left", fontsize=9)
