"""Kernel time per move of every explorer, beside stock `interact`, and Run All of every lab.

    python -m benchmarks.explorers [LAB ...]

Each lab runs in a kernel of its own. Every slider steps through settings not drawn before, and
every drop-down through its choices; a line gives each control's median move and, in brackets, its
slowest. The stock side makes one move of each control as `interact` does: it draws the same
function on a new pyplot figure of the same size, and encodes it as the inline backend does.
"""

import json
import os
import sys
import time
from io import BytesIO
from pathlib import Path
from statistics import median
from typing import Any

import nbformat
from nbclient import NotebookClient

from labkit.workbook.notebooks import worked_notebooks

ROOT = Path(__file__).parents[1]
MOVES = 5


def time_explorers(space: dict[str, Any]) -> str:
    """Run inside a lab's kernel; return JSON rows of a name, our times by control, and stock's."""
    from labkit.plots.explorer.widget import Explorer

    rows = []
    for name, explorer in list(space.items()):
        if isinstance(explorer, Explorer):
            start, ours, stock = explorer.values, {}, []
            for control, widget in explorer.controls.items():
                settings = _settings(widget)
                ours[control] = [_timed(explorer.set, **{control: value}) for value in settings]
                # A drawing function may remember results, which can only favour the stock side.
                stock += [_timed(_stock_move, explorer, {control: v}) for v in settings[:1]]
                explorer.set(**start)
            rows.append([name, ours, stock])
    return json.dumps(rows)


def _settings(widget: Any) -> list[Any]:
    """Return a slider's nearest settings, or a drop-down's other choices."""
    if hasattr(widget, "step"):
        room = {1: widget.max - widget.value, -1: widget.value - widget.min}
        way = max(room, key=lambda side: room[side])
        count = min(MOVES, round(room[way] / widget.step))
        return [widget.value + way * k * widget.step for k in range(1, count + 1)]
    return [option[1] if isinstance(option, tuple) else option for option in widget.options[1:]]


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


def _run(path: Path) -> tuple[float, float, list[list[Any]]]:
    """Return the seconds of Run All by the clock and of the kernel's CPU, and the moves' times."""
    notebook = nbformat.read(path, as_version=4)
    probe = (
        "import sys, time; print(time.time() - _started, time.process_time() - _used)\n"
        f"sys.path.append({str(ROOT)!r})\n"
        "from benchmarks.explorers import time_explorers; print(time_explorers(globals()))"
    )
    new = nbformat.v4.new_code_cell
    start = "import time; _started, _used = time.time(), time.process_time()"
    notebook.cells = [new(start), *notebook.cells, new(probe)]
    place = {"metadata": {"path": path.parent}}
    NotebookClient(notebook, coalesce_streams=True, resources=place).execute()
    lines = notebook.cells[-1].outputs[0].text.splitlines()
    seconds, cpu_seconds = map(float, lines[0].split())
    return seconds, cpu_seconds, json.loads(lines[-1])


def main(labs: tuple[str, ...] = ()) -> None:
    """Print a line for each lab and each explorer, then the medians and the slowest."""
    os.environ.update(LABKIT_VARIANT="0", TQDM_DISABLE="1")
    seconds, cpu, typical, ratios = {}, {}, [], []
    by_control: dict[str, float] = {}
    worst: dict[str, float] = {}
    for path in worked_notebooks():
        if (lab := path.name[:2]) in labs or not labs:
            seconds[lab], cpu[lab], rows = _run(path)
            print(f"{lab}  Run All {seconds[lab]:.1f} s, CPU {cpu[lab]:.1f} s", flush=True)
            for name, moves, stock in rows:
                typical.append(median(move for times in moves.values() for move in times))
                ratios.append(median(stock) / typical[-1])
                print(f"    {name:22}{typical[-1]:4.0f} ms, {ratios[-1]:4.1f}x stock;", end=" ")
                print(", ".join(f"{c} {median(t):.0f} ({max(t):.0f})" for c, t in moves.items()))
                by_control |= {f"{lab} {name}, {c}": median(t) for c, t in moves.items()}
                worst |= {f"{lab} {name}, {c}": max(t) for c, t in moves.items()}
    print(f"{len(ratios)} explorers: median {median(typical):.0f} ms, {median(ratios):.1f}x stock")
    print(f"slowest of {len(by_control)} controls, by its median move: {_largest(by_control)} ms")
    print(f"slowest single move: {_largest(worst)} ms")
    print(f"Run All: median {median(seconds.values()):.1f} s, longest: lab {_largest(seconds)} s")
    print(f"its CPU time: median {median(cpu.values()):.1f} s, longest: lab {_largest(cpu)} s")


def _largest(figures: dict[str, float]) -> str:
    name = max(figures, key=figures.__getitem__)
    return f"{name}, {figures[name]:.1f}"


if __name__ == "__main__":
    main(tuple(sys.argv[1:]))
