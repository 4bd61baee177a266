"""Endless loops, floods of output, and answers that need other answers."""

import linecache
import sys
import threading
from types import SimpleNamespace

import nbformat
import numba
import numpy as np
import pytest
from nbclient import NotebookClient

import labkit as lk
from labkit.workbook.checking import limits
from labkit.workbook.checking.limits import run_for

MOMENTS = """
@lab.task(3)
def mean_and_variance(arrival_rate, b1, b2, b3):
    {}
"""
RIGHT = "return lab.tasks['3'].answer(arrival_rate, b1, b2, b3)"
INTERVAL = """
@lab.task("4b")
def with_interval(arrival_rate, low, high):
    b = [sum(low**i * high ** (r - i) for i in range(r + 1)) / (r + 1) for r in (1, 2, 3)]
    return mean_and_variance(arrival_rate, *b)
"""


def run(*cells, lab="04"):
    space = {"lab": lk.Lab(lab, 7), "lk": lk}
    for number, source in enumerate(cells):
        name = f"cell {number}"
        linecache.cache[name] = (len(source), None, source.splitlines(keepends=True), name)
        exec(compile(source, name, "exec"), space)
    return space["lab"].checks


@pytest.mark.parametrize(
    "body",
    [
        "b1 += 1",
        "print('step', b1)",
        "try: b1 += 1\n        except Exception: pass",
        "try: sum(x for x in range(10**12))\n        except: pass",
    ],
)
def test_an_endless_loop_is_stopped(body, capsys):
    cell = MOMENTS.format(f"while b2:\n        {body}").replace("(3)", "(3, seconds=0.2)")
    check = run(cell)["3"]
    assert check.verdict == "wrong"
    assert any(f"stopped after 0.2 s, in line {line}: `" in check.cause for line in (4, 5, 6))
    assert len(capsys.readouterr().out) < 5_000
    assert sys.gettrace() is None


def test_compiling_is_not_interrupted():
    doubled = numba.njit(lambda x: np.sort(np.arange(x))[-1] * 2)
    assert run_for(0.2, lambda: doubled(5)) == 8


def test_the_time_starts_again_after_compiling(monkeypatch):
    moments = iter([(9, True), (15, False), (18, False)])  # the clock, and whether numba compiles
    clock, all_seen = [0], threading.Event()

    def is_compiling(_):
        clock[0], compiling = next(moments, (clock[0], None))
        if compiling is None:
            all_seen.set()
        return compiling

    monkeypatch.setattr(limits, "_is_compiling", is_compiling)
    monkeypatch.setattr(limits, "time", SimpleNamespace(monotonic=lambda: clock[0]))
    assert run_for(10, lambda: all_seen.wait(60)) and clock == [18]


def test_a_kernel_survives_a_flood():
    loop = MOMENTS.format("while True: print('x' * 99); display(b1)")
    cells = ["import labkit as lk\nlab = lk.Lab(4)", loop.replace("(3)", "(3, seconds=1)"), "6 * 7"]
    notebook = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, cells)))
    NotebookClient(notebook, timeout=120).execute()
    _, flooded, after = notebook.cells
    assert len(flooded.outputs) < 30
    assert "the rest is left out" in flooded.outputs[-1].data["text/plain"]
    assert after.outputs[0].data["text/plain"] == "42"


@pytest.mark.parametrize("seconds", [0, -1, "5", float("nan")])
def test_seconds_must_be_a_positive_number(seconds):
    with pytest.raises(lk.WorkbookError, match="seconds must be"):
        lk.Lab(0).task(1, seconds=seconds)


@pytest.mark.parametrize(
    ("earlier", "verdict", "words"),
    [
        ("", "wrong", "task 3, whose cell has not been run"),
        (MOMENTS.format("raise NotImplementedError"), "unanswered", "needs task 3"),
        (MOMENTS.format("return b2, b3"), "wrong", "calls task 3, which is not right yet"),
        (MOMENTS.format("return 1 / 0"), "wrong", "in line 4 of task 3: `return 1 / 0`"),
    ],
)
def test_an_earlier_task_is_named(earlier, verdict, words):
    check = run(earlier, INTERVAL)["4b"]
    assert check.verdict == verdict
    assert words in check.cause


def test_an_answer_may_build_on_a_right_one():
    assert run(MOMENTS.format(RIGHT), INTERVAL)["4b"].verdict == "right"


def test_a_search_of_ones_own_may_use_the_solver():
    search = """
@lab.task(5)
def best(traffic, waiting_cost, server_cost, place_cost):
    def cost(m, n):
        s = lk.Queue(lk.Exponential(rate=traffic), lk.Exponential(rate=1), m, n).solve()
        delay = waiting_cost * s.mean_in_queue
        return traffic * s.loss_probability + delay + m * server_cost + n * place_cost

    return min((cost(m, n), m, n) for m in range(1, 13) for n in range(16))[1:]
"""
    check = run(search.replace("task(5)", "task(5, seconds=100)"), lab="01")["5"]
    assert (check.verdict, check.solver) == ("right", "")
