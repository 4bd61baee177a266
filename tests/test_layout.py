import ast
from pathlib import Path

import pytest

import labkit

PACKAGE = Path(labkit.__file__).parent
LAYERS = ["distributions", "chains", "simulation", "queues", "networks", "observations", "plots"]
LAYERS += ["workbook", "cli"]
MODULES = [path for path in sorted(PACKAGE.rglob("*.py")) if not path.name.startswith("__")]


def layer(name):
    return LAYERS.index(name) if name in LAYERS else -1


@pytest.mark.parametrize("path", MODULES, ids=lambda path: str(path.relative_to(PACKAGE)))
def test_imports_point_up_the_layout(path):
    own = layer(path.relative_to(PACKAGE).with_suffix("").parts[0])
    for node in ast.parse(path.read_text(encoding="utf-8")).body:
        if isinstance(node, ast.ImportFrom) and node.module.startswith("labkit."):
            assert layer(node.module.split(".")[1]) <= own, node.module
