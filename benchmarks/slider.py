"""Key press to new picture in a real JupyterLab: `lk.explore` beside `ipywidgets.interact`.

    python -m benchmarks.slider

Both run one drawing function on a figure of one size and style, in one kernel. Their moves
alternate, and each goes to a load that has not been drawn before.
"""

import statistics
import tempfile
from pathlib import Path

import nbformat

from tools.browser import command, move_slider, open_notebook

MOVES = 30

SHARED = """
import ipywidgets, matplotlib.pyplot as plt, numpy as np, labkit as lk
from labkit.plots.style import use_style

use_style()
desk = lk.kendall("M|M|3|12", arrival_rate=1, service_rate=1)
k, t = np.arange(16), np.linspace(0, 8, 81)

def draw(axes, load):
    exact = desk.with_load(load).solve()
    axes[0].vlines(k, 0, exact.pmf(k), linewidth=12)
    axes[0].set(xlabel="customers in system k", ylabel="share of time")
    axes[1].plot(t, exact.wait_cdf(t), label="accepted customers")
    axes[1].set(xlabel="time t", ylabel="share who wait at most t")
    axes[1].set_title(f"mean wait {exact.mean_wait:.2f}")
    axes[1].legend(loc="lower right")
"""
EXPLORE = 'lk.explore(draw, panels=2, load=lk.Slider("load", 0.5, 1.5, start=0.5, step=0.02))'
INTERACT = """
@ipywidgets.interact(load=ipywidgets.FloatSlider(0.5, min=0.5, max=1.5, step=0.02))
def stock(load):
    draw(plt.subplots(1, 2, figsize=(9.6, 3.5))[1], load)
    plt.show()
"""


def main() -> None:
    """Print both delays and their ratio."""
    cells = [nbformat.v4.new_code_cell(code.strip()) for code in (SHARED, EXPLORE, INTERACT)]
    kernel = {"kernelspec": {"name": "python3", "display_name": "Python 3"}}
    delays: dict[str, list[float]] = {"lk.explore": [], "interact": []}
    with tempfile.TemporaryDirectory() as folder:
        nbformat.write(nbformat.v4.new_notebook(cells=cells, metadata=kernel), f"{folder}/b.ipynb")
        with open_notebook(Path(folder), "b.ipynb") as page:
            command(page, "notebook:run-all-cells")
            for _ in range(MOVES):
                for index, times in enumerate(delays.values(), start=1):
                    page.wait_for_timeout(200)
                    times.append(
                        move_slider(page, page.locator(".jp-Cell").nth(index), "ArrowRight")
                    )
    for name, times in delays.items():
        print(f"{name:10}  median {statistics.median(times):4.0f} ms, slowest {max(times):4.0f} ms")
    ours, stock = map(statistics.median, delays.values())
    print(f"lk.explore is {stock / ours:.1f}x faster")


if __name__ == "__main__":
    main()
