import ast
import doctest
import inspect
import re
from importlib import import_module
from pathlib import Path

import pytest

import labkit
from labkit import extras

PACKAGE = Path(labkit.__file__).parent
MODULES = {
    ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts): path
    for path in sorted(PACKAGE.rglob("*.py"))
    if path.name != "__main__.py"
}
EXPORTS = [getattr(module, name) for module in (labkit, extras) for name in module.__all__]
EXPORTS = list(filter(callable, EXPORTS))


def public(body):
    kinds = ast.ClassDef, ast.FunctionDef
    return [node for node in body if isinstance(node, kinds) and not node.name.startswith("_")]


def section(docstring, title):
    found = re.search(rf"^{title}\n-+\n(.*?)(?=^\w[\w ]*\n-{{3,}}$|\Z)", docstring, re.M | re.S)
    return found[1] if found else ""


def undescribed(names, docstring):
    heads = re.findall(r"^\S[^:\n]*", section(docstring, "Parameters"), re.M)
    return sorted(set(names) - set(re.findall(r"\w+", " ".join(heads))) - {"self", "cls"})


def gaps(function, docstring):
    """Yield what the docstring of a function lacks."""
    if any("property" in ast.unparse(mark) for mark in function.decorator_list):
        return
    names = [node.arg for node in ast.iter_child_nodes(function.args) if isinstance(node, ast.arg)]
    yield from undescribed(names, docstring)
    gives = ast.unparse(function.returns) not in ("None", "NoReturn")
    if gives and not section(docstring, "(?:Returns|Yields)"):
        yield "Returns"
    raises = any(isinstance(node, ast.Raise) and node.exc for node in ast.walk(function))
    if raises and not section(docstring, "Raises"):
        yield "Raises"


@pytest.mark.parametrize("name", MODULES)
def test_every_public_name_is_described(name):
    tree, module = ast.parse(MODULES[name].read_text(encoding="utf-8")), import_module(name)
    missing = [] if ast.get_docstring(tree) else ["the module"]
    for node in public(tree.body):
        members = public(node.body) if isinstance(node, ast.ClassDef) else []
        for part in node, *members:
            docstring = ast.get_docstring(part)
            if docstring is None:  # a method may keep the docstring of the one that it overrides
                bases = getattr(module, node.name).__mro__[1:] if part is not node else ()
                missing += [] if any(hasattr(base, part.name) for base in bases) else [part.name]
            elif isinstance(part, ast.FunctionDef) and ".tasks.lab" not in name:
                missing += [f"{part.name}: {gap}" for gap in gaps(part, docstring)]
    assert not missing


@pytest.mark.parametrize("export", EXPORTS, ids=lambda export: export.__name__)
def test_every_export_has_its_parameters_and_an_example(export):
    docstring = inspect.cleandoc(export.__doc__)
    assert re.search(">>> (import|from) labkit", section(docstring, "Examples"))
    if not (inspect.isclass(export) and issubclass(export, Exception)):
        assert not undescribed(inspect.signature(export).parameters, docstring)


@pytest.mark.parametrize("name", [n for n, p in MODULES.items() if ">>> " in p.read_text("utf-8")])
def test_examples_work_in_an_empty_folder(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runner = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE)
    for example in doctest.DocTestFinder().find(import_module(name), globs={}):
        runner.run(example)
    assert runner.tries and not runner.failures
