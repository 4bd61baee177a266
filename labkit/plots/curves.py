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
    """Plot each column of a table against its index.

    Parameters
    ----------
    table : DataFrame
        A table as `sweep` returns it. The names of measures become axis labels in words.
    ax : Axes, optional
        The axes for all the curves. Without it, a new picture is shown, with one panel for each
        column.

    Examples
    --------
    >>> import labkit as lk
    >>> from matplotlib.figure import Figure
    >>> ax = Figure().add_subplot()
    >>> queue = lk.kendall("M|M|1", arrival_rate=1, service_rate=2)
    >>> lk.plot_sweep(lk.sweep(queue, ["mean_wait"], load=[0.2, 0.5]), ax)
    >>> ax.get_xlabel()
    'load ρ'
    >>> ax.lines[0].get_ydata().round(3).tolist()
    [0.125, 0.5]
    """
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
