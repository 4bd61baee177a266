"""The cells after a task take any answer that its check accepts, and pass nothing untried."""

import contextlib
import inspect
import io
import re
from decimal import Decimal
from functools import wraps

import matplotlib.pyplot as plt
import nbformat
import numpy as np
import pandas as pd
import pytest

import labkit as lk
from labkit.workbook.notebooks import lab_of, worked_notebooks


def as_lists(result):
    if isinstance(result, tuple | list):
        return list(map(as_lists, result))
    return result.tolist() if isinstance(result, np.ndarray) else result


def as_rarities(result):
    array = np.array(result, dtype=float)
    if array.ndim == 0:
        return Decimal(array.item())
    return pd.DataFrame(array) if array.ndim <= 2 else array.astype(complex)


def kind_of(value):
    if isinstance(value, np.ndarray):
        numbers = "∞" if np.isinf(value).any() else "whole" if value.dtype.kind in "iub" else "real"
        return f"{value.ndim}-d array, {numbers}"
    if isinstance(value, int | float | np.number):
        return "∞" if np.isinf(value) else "zero" if value == 0 else "number"
    return type(value).__name__


class Student(lk.Lab):
    """A lab whose answers return their results in another form."""

    def __init__(self, name, form):
        super().__init__(name, 88)
        self.form, self.depth, self.untried = form, 0, set()

    def task(self, task, seconds=60):
        check, found = super().task(task, seconds), self.tasks[str(task)]
        inputs = map(found.arguments, found.shared_inputs())
        tried = {(name, kind_of(value)) for given in inputs for name, value in given.items()}

        def decorate(function):
            signature = inspect.signature(function)

            @wraps(function)
            def answer(*args, **named):
                if not self.depth and str(task) in self.checks:
                    passed = signature.bind(*args, **named).arguments.items()
                    kinds = {(name, kind_of(value)) for name, value in passed}
                    self.untried |= {(task, *kind) for kind in kinds - tried}
                self.depth += 1
                try:
                    return self.form(function(*args, **named))
                finally:
                    self.depth -= 1

            self.depth += 1  # the check's own calls are not those of a later cell
            checked = check(answer if inspect.isfunction(function) else function)
            self.depth -= 1
            return checked

        return decorate


def numbers_printed(source, space):
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        exec(source, space)
    plt.close("all")
    text = re.sub(r"<.* at 0x\w+>", "", printed.getvalue())
    return [float(number) for number in re.findall(r"\d+\.?\d*(?:e[-+]\d+)?", text)]


@pytest.mark.slow
@pytest.mark.parametrize("path", worked_notebooks(), ids=lambda path: path.stem)
def test_later_cells_show_the_same_whatever_the_form_of_the_answers(path, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    plt.switch_backend("agg")
    set_up, *cells = [c.source for c in nbformat.read(path, 4).cells if c.cell_type == "code"]
    spaces = []
    for form in (lambda result: result, as_lists, as_rarities):
        exec(set_up, space := {"display": print})
        spaces.append(space | {"lab": Student(lab_of(path), form)})
    plain, *others = spaces
    for source in cells:
        before = dict(plain)
        expected = numbers_printed(source, plain)
        made = {name: x for name, x in plain.items() if before.get(name, before) is not x}
        for space in others:
            if not re.search(r"\blab\.", source):
                space |= made
            elif (found := numbers_printed(source, space)) and "@lab.task" not in source:
                assert found == pytest.approx(expected, rel=1e-6, abs=1e-9), source
    for space in spaces:
        assert space["lab"].ready(*space["lab"].tasks)
    assert plain["lab"].untried == set()
