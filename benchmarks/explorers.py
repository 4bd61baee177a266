"""Kernel time per move of every explorer, beside stock `interact`, and Run All of every lab.

    python -m benchmarks.explorers [LAB ...]

Each lab runs in a kernel of its own. An explorer's first slider steps through settings not drawn
before. The stock side does what `interact` does per move: it draws the same function on a new
pyplot figure of the same size, and encodes it as the inline backend does.
"""

import json
import os
import statistics
import sys
import time
from io import BytesIO
from pathlib import Path
from typing import Any

import nbformat
from nbclient import NotebookClient

from labkit.workbook.editions import worked_notebooks

ROOT = Path(__file__).parents[1]
MOVES, STOCK_MOVES = 7, 3


def time_explorers(space: dict[str, Any]) -> str:
    """Run inside a lab's kernel; return JSON rows of name, our milliseconds, and stock's."""
    from labkit.plots.explorer import Explorer

    rows = []
    for name, explorer in list(space.items()):
        if isinstance(explorer, Explorer):
            control, settings = _settings(explorer)
            ours = [_timed(explorer.set, **{control: value}) for value in settings]
            # A drawing function may remember results, so the stock side is never the slower for it.
            stock = [_timed(_stock_move, explorer, {control: v}) for v in settings[:STOCK_MOVES]]
            rows.append([name, statistics.median(ours), statistics.median(stock)])
    return json.dumps(rows)


def _settings(explorer: Any) -> tuple[str, list[Any]]:
    """Return the first slider with its nearest settings, or else the first list of choices."""
    for name, widget in explorer.controls.items():
        if hasattr(widget, "step"):
            room = {1: widget.max - widget.value, -1: widget.value - widget.min}
            way = max(room, key=lambda side: room[side])
            count = min(MOVES, round(room[way] / widget.step))
            return name, [widget.value + way * k * widget.step for k in range(1, count + 1)]
    name, widget = next(iter(explorer.controls.items()))
    return name, [option[1] if isinstance(option, tuple) else option for option in widget.options]


def _stock_move(explorer: Any, change: dict[str, Any]) -> None:
    import matplotlib.pyplot as plt

    from labkit.errors import UnstableError

    model = explorer.canvas.figure
    rows, columns = model.axes[0].get_gridspec().get_geometry()
    figure = plt.figure(figsize=model.get_size_inches())
    axes = [figure.add_subplot(rows, columns, k + 1) for k in range(explorer.canvas.panels)]
    try:
        explorer.draw(axes if len(axes) > 1 else axes[0], **explorer.values | change)
        figure.savefig(BytesIO(), format="png", bbox_inches="tight")
    except UnstableError:
        pass
    plt.close(figure)


def _timed(function: Any, *args: Any, **kwargs: Any) -> float:
    start = time.thread_time()
    function(*args, **kwargs)
    return 1000 * (time.thread_time() - start)


def _run(path: Path) -> tuple[float, list[list[Any]]]:
    notebook = nbformat.read(path, as_version=4)
    probe = (
        f"import sys, time; print(time.time() - _started); sys.path.append({str(ROOT)!r})\n"
        "from benchmarks.explorers import time_explorers; print(time_explorers(globals()))"
    )
    new = nbformat.v4.new_code_cell
    notebook.cells = [new("import time; _started = time.time()"), *notebook.cells, new(probe)]
    place = {"metadata": {"path": path.parent}}
    NotebookClient(notebook, coalesce_streams=True, resources=place).execute()
    lines = notebook.cells[-1].outputs[0].text.splitlines()
    return float(lines[0]), json.loads(lines[-1])


def main(labs: tuple[str, ...] = ()) -> None:
    """Print a line for each lab and each explorer, then the medians and the slowest."""
    os.environ.update(LABKIT_VARIANT="0", TQDM_DISABLE="1")
    seconds, moves = {}, {}
    for path in worked_notebooks():
        if (lab := path.name[:2]) in labs or not labs:
            seconds[lab], rows = _run(path)
            print(f"{lab}  Run All {seconds[lab]:.1f} s", flush=True)
            for name, ours, stock in rows:
                moves[f"{lab} {name}"] = ours, stock / ours
                print(f"    {name:28}{ours:5.0f} ms, stock {stock:4.0f} ms, {stock / ours:4.1f}x")
    times, ratios = zip(*moves.values(), strict=True)
    slowest, longest = (
        max(moves, key=lambda name: moves[name]),
        max(seconds, key=seconds.__getitem__),
    )
    print(f"{len(moves)} explorers: median {statistics.median(times):.0f} ms", end=", ")
    print(f"median ratio {statistics.median(ratios):.1f}x, slowest {max(times):.0f} ms ({slowest})")
    print(f"Run All: median {statistics.median(seconds.values()):.1f} s", end=", ")
    print(f"longest {seconds[longest]:.1f} s (lab {longest})")


if __name__ == "__main__":
    main(tuple(sys.argv[1:]))
