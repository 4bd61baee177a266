"""List the compiled functions that plain Python calls, and the signatures used in this process."""

import ast
import inspect
import sys
from collections.abc import Iterator
from typing import Any


def _is_compiled(function: Any) -> bool:
    return hasattr(type(function), "nopython_signatures")


def _named_by_plain_python(node: ast.AST, names: dict[str, Any]) -> Iterator[Any]:
    if isinstance(node, ast.FunctionDef) and _is_compiled(names.get(node.name)):
        if node.decorator_list:  # and so not a method of the same name
            return
    elif isinstance(node, ast.Name):
        yield names.get(node.id)
    elif isinstance(node, ast.Attribute) and isinstance(node.value, ast.Name):
        owner = names.get(node.value.id)
        if inspect.ismodule(owner):
            yield vars(owner).get(node.attr)
    for child in ast.iter_child_nodes(node):
        yield from _named_by_plain_python(child, names)


def signatures_used() -> dict[str, list[str]]:
    """Return the signatures of each entry point, in the modules of labkit that are imported."""
    used = {}
    for name, module in list(sys.modules.items()):
        if name.startswith(("labkit.numerics.", "labkit.simulation.")):
            tree = ast.parse(inspect.getsource(module))
            for function in filter(_is_compiled, _named_by_plain_python(tree, vars(module))):
                full_name = f"{function.__module__}.{function.__name__}"
                used[full_name] = [repr(signature) for signature in function.signatures]
    return used
