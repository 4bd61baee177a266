"""Spoil each worked answer in small ways, and see which inputs notice.

    python -m tools.mutants LAB [LAB ...]

A mutant that the shared inputs let through is listed as *unfair* if some variant's own inputs
catch it: the task then needs an example for that case. Any other is listed as a *survivor*, to be
read: it either computes the same thing, or shows a branch that no input reaches.
"""

import ast
import copy
import random
import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import redirect_stdout
from dataclasses import dataclass, field
from functools import cache, partial
from io import StringIO
from typing import Any

import nbformat

from labkit.workbook.checking.limits import OutOfTime, run_for
from labkit.workbook.checking.trials import Function, try_on
from labkit.workbook.notebooks import find_lab
from labkit.workbook.task import Task
from labkit.workbook.tasks import tasks_of
from labkit.workbook.variants import Givens

SECONDS = 0.5  # for one call; a mutant that takes longer has an endless loop
OPERATORS: dict[type, list[Any]] = {
    ast.Add: [ast.Sub],
    ast.Sub: [ast.Add],
    ast.Mult: [ast.Div],
    ast.Div: [ast.Mult, ast.FloorDiv],
    ast.Pow: [ast.Mult],
    ast.And: [ast.Or],
    ast.Or: [ast.And],
    ast.Lt: [ast.LtE],
    ast.LtE: [ast.Lt],
    ast.Gt: [ast.GtE],
    ast.GtE: [ast.Gt],
    ast.Eq: [ast.NotEq],
    ast.NotEq: [ast.Eq],
}
CLAMPS = {"max", "min", "np.maximum", "np.minimum", "abs", "np.abs", "sorted", "np.sort"}


@dataclass
class Outcome:
    """How many mutants were tried, and those that the shared inputs let through."""

    tried: int = 0
    unfair: list[str] = field(default_factory=list)
    survivors: list[str] = field(default_factory=list)


@cache
def worked_answers(lab: str) -> tuple[dict[str, Any], dict[str, ast.FunctionDef]]:
    """Return the names that a lab's answer cells define, and each task's function, unchecked."""
    notebook = nbformat.read(find_lab(lab), as_version=4)
    set_up, *cells = [cell.source for cell in notebook.cells if cell.cell_type == "code"]
    space: dict[str, Any] = {}
    with redirect_stdout(StringIO()):
        exec(set_up, space)
    functions = {}
    for tree in (ast.parse(source) for source in cells if "@lab.task" in source):
        for node in tree.body:
            if isinstance(node, ast.FunctionDef) and node.decorator_list:
                decorator: Any = node.decorator_list.pop(0)
                functions[str(decorator.args[0].value)] = node
        exec(compile(tree, "<answer>", "exec"), space)
    return space, functions


def worked_answer(task: Task) -> tuple[Function, ast.FunctionDef]:
    """Return the worked notebook's answer to a task, as a function and as a syntax tree."""
    lab, number = task.key.split("/")
    space, functions = worked_answers(lab)
    return space[functions[number].name], functions[number]


def _replacements(node: ast.AST) -> Iterator[ast.AST]:
    def changed(**fields: Any) -> ast.AST:
        twin = copy.copy(node)
        vars(twin).update(fields)
        return twin

    if isinstance(node, ast.BinOp | ast.BoolOp | ast.AugAssign):
        yield from (changed(op=op()) for op in OPERATORS.get(type(node.op), []))
    if isinstance(node, ast.BinOp):
        yield from (node.left, node.right)
    if isinstance(node, ast.Compare):
        ops = OPERATORS.get(type(node.ops[0]), [])
        yield from (changed(ops=[op(), *node.ops[1:]]) for op in ops)
    if isinstance(node, ast.Constant) and type(node.value) in (int, float):
        value: Any = node.value
        yield from (changed(value=value + step) for step in (1, -1))
    if isinstance(node, ast.If | ast.IfExp):
        yield from (changed(test=ast.Constant(truth)) for truth in (True, False))
    if isinstance(node, ast.Call) and ast.unparse(node.func) in CLAMPS:
        yield from node.args


def mutants(function: ast.FunctionDef) -> Iterator[tuple[str, str]]:
    """Yield the source of each function that differs in one place, after a description."""
    for parent in [node for statement in function.body for node in ast.walk(statement)] + [
        function
    ]:
        for name, held in list(ast.iter_fields(parent)):
            children = held if isinstance(held, list) else [held]
            for at, child in enumerate(children):
                for other in _replacements(child) if name != "decorator_list" else []:
                    swapped = [*children[:at], other, *children[at + 1 :]]
                    setattr(parent, name, swapped if isinstance(held, list) else other)
                    source = ast.unparse(function)
                    setattr(parent, name, held)
                    before, after = (ast.unparse(x).splitlines()[0] for x in (child, other))
                    yield f"line {child.lineno}: {before} → {after}", source


def _first_failure(task: Task, function: Function, inputs: Iterable[Givens]) -> Givens | None:
    trials = (run_for(SECONDS, partial(try_on, task, function, given)) for given in inputs)
    return next((trial.inputs for trial in trials if not trial.passed), None)


def study(task: Task, variants: int, sample: int | None = None) -> Outcome:
    """Try a task's mutants, or a seeded sample of them, against this many variants."""
    lab, number = task.key.split("/")
    space, functions = worked_answers(lab)
    chosen = list(mutants(functions[number]))
    random.Random(task.key).shuffle(chosen)
    shared = task.shared_inputs()
    own = [given for v in range(variants) for given in task.inputs(v) if given not in shared]
    outcome = Outcome()
    for description, source in chosen[:sample]:
        outcome.tried += 1
        exec(source, names := dict(space))
        mutant = names[functions[number].name]
        try:
            with warnings.catch_warnings(action="ignore"):
                if _first_failure(task, mutant, shared):
                    continue
                caught_by = _first_failure(task, mutant, own)
        except OutOfTime:
            continue
        if caught_by:
            outcome.unfair.append(f"{description}, caught only by {caught_by}")
        else:
            outcome.survivors.append(description)
    return outcome


def main() -> None:
    """Print what the shared inputs of the named labs let through."""
    for task in (task for lab in sys.argv[1:] for task in tasks_of(lab).values()):
        outcome = Outcome() if task.is_random else study(task, variants=60)
        print(f"{task.key}: {outcome.tried} mutants")
        for kind, found in [("unfair", outcome.unfair), ("survivor", outcome.survivors)]:
            for description in found:
                print(f"  {kind}: {description}")


if __name__ == "__main__":
    main()
