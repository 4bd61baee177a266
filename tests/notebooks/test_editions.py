import json
import re
import symtable

import nbformat
import numpy as np
import pytest
from nbclient import NotebookClient

import labkit as lk
from labkit.workbook.checking.trials import try_on
from labkit.workbook.editions.student import student_edition
from labkit.workbook.notebooks import worked_notebooks
from labkit.workbook.tasks import tasks_of
from tools.refresh_notebooks import stamp

pytestmark = pytest.mark.parametrize("path", worked_notebooks(), ids=lambda path: path.stem)

MOVE_EVERY_CONTROL = """
from labkit.plots.explorer.widget import Explorer

explorers = [value for value in globals().values() if isinstance(value, Explorer)]
for explorer in explorers:
    start = explorer.values
    for name, control in explorer.controls.items():
        if hasattr(control, "options"):
            settings = [o[1] if isinstance(o, tuple) else o for o in control.options]
        else:
            settings = [control.min, control.max]
        seen = set()
        for value in settings:
            explorer.set(**start | {name: value})
            seen.add(explorer.message or bytes(explorer.image.value))
        assert len(seen) == len(settings), f"{name} of {explorer.draw.__name__} changes nothing"
print(len(explorers))
"""
LIST_SIGNATURES = """
import json
from tools.signatures import signatures_used

print(json.dumps(signatures_used()))
"""


def read(path):
    return nbformat.read(path, as_version=4)


def records_of(notebook):
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    return [o.metadata["labkit"] for o in outputs if "labkit" in o.get("metadata", {})]


def test_untouched_student_edition_runs_and_every_control_works(path, tmp_path, compiled_ahead):
    notebook = student_edition(read(path))
    explorers = sum(c.source.count("@lk.explore") for c in notebook.cells if c.cell_type == "code")
    moves, listing = map(nbformat.v4.new_code_cell, [MOVE_EVERY_CONTROL, LIST_SIGNATURES])
    notebook.cells += [moves, listing]
    (tmp_path / "labkit.toml").write_text("variant = 17", encoding="utf-8")
    NotebookClient(notebook, timeout=300, resources={"metadata": {"path": tmp_path}}).execute()
    assert int(moves.outputs[-1].text) == explorers > 0
    verdicts = {r["task"]: (r["variant"], r["verdict"]) for r in records_of(notebook)}
    assert verdicts == dict.fromkeys(tasks_of(path.name[:2]), (17, "unanswered"))
    assert '"stderr"' not in json.dumps(notebook)
    for loop, signatures in json.loads("".join(o.text for o in listing.outputs)).items():
        assert set(signatures) <= set(compiled_ahead[loop]), f"add a small run of {loop}"


def test_student_edition_gives_nothing_away(path):
    worked = read(path)
    student = student_edition(worked)
    nbformat.validate(student)
    assert not records_of(student)
    for before, after in zip(worked.cells, student.cells, strict=True):
        if "SOLUTION" in before.source or "solution" in before.metadata.get("tags", []):
            assert after.source != before.source
        if "SOLUTION" in before.source or "lab.ready" in before.source:
            assert not after.outputs


def answer_cells(cells, name, variant):
    """Run the set-up cell and the answer cells alone; return the lab."""
    space = {}
    exec(cells[0], space)
    space["lab"] = lk.Lab(name, variant)
    for source in cells:
        if "@lab.task" in source:
            exec(source, space)
    return space["lab"]


def try_each_input_once(monkeypatch):
    """Keep the trials: most of a task's inputs are the same in every variant."""
    trials = {}

    def try_once(task, function, inputs):
        if (key := (task.key, repr(inputs))) not in trials:
            trials[key] = try_on(task, function, inputs)
        return trials[key]

    monkeypatch.setattr("labkit.workbook.checking.check.try_on", try_once)


def test_worked_answers_are_right_and_slightly_wrong_ones_are_not(path, request, monkeypatch):
    variants = range(1000) if request.config.getoption("--all-variants") else (0, 1, 2, 500, 999)
    cells = [cell.source for cell in read(path).cells if cell.cell_type == "code"]
    answers = "\n".join(source for source in cells if "@lab.task" in source)
    if not re.search(r"\blab\.(?!task)", answers):  # so they are the same in every variant
        try_each_input_once(monkeypatch)
    for variant in variants:
        lab = answer_cells(cells, path.name[:2], variant)
        verdicts = {name: check.verdict for name, check in lab.checks.items()}
        assert verdicts == dict.fromkeys(lab.tasks, "right"), variant
        for check in lab.checks.values():
            inputs, result = check.trials[0]
            result = np.array(result, dtype=float)
            result.flat[np.abs(result).argmax()] *= 1 + max(0.001, 3 * check.task.tolerance)
            assert check.task.fault(inputs, result.tolist()), (variant, check.task.key)


def test_stored_notebook_is_fresh_and_small(path):
    notebook = read(path)
    assert notebook.metadata.labkit == stamp(notebook)
    assert path.stat().st_size < 400_000
    assert {record["verdict"] for record in records_of(notebook)} == {"right"}


def test_no_later_cell_changes_a_name_that_an_explorer_reads(path):
    values, read_by_functions, explored, clashes = set(), {}, set(), set()
    for cell in (cell for cell in read(path).cells if cell.cell_type == "code"):
        table = symtable.symtable(cell.source, cell.id, "exec")
        assigned = {symbol.get_name() for symbol in table.get_symbols() if symbol.is_assigned()}
        clashes |= assigned & explored
        values |= assigned
        for name in assigned:
            read_by_functions[name] = globals_read(table)
        waiting = globals_read(table) if "@lk.explore" in cell.source else set()
        while waiting:
            name = waiting.pop()
            if name in values and name not in explored:
                explored.add(name)
                waiting |= read_by_functions[name]
    assert clashes == set()


def globals_read(table):
    inner = table.get_children()
    own = {s.get_name() for child in inner for s in child.get_symbols() if s.is_global()}
    return own.union(*map(globals_read, inner))
