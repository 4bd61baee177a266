import gc
import json
import os
import subprocess
import sys

import pytest
from hypothesis import settings

from tools import forked_kernels

os.environ["TQDM_DISABLE"] = "1"  # on a slow machine a bar would enter the compared outputs
os.environ.setdefault("OMP_NUM_THREADS", "1")  # the two workers already fill two cores
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")
forked_kernels.install()

SMALL_RUNS = """
import importlib, json, pkgutil, labkit.numerics, labkit.simulation
from labkit.workbook.editions.loops import small_runs
from tools.signatures import signatures_used

list(small_runs())
for package in (labkit.numerics, labkit.simulation):
    for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
        importlib.import_module(module.name)
print(json.dumps(signatures_used()))
"""


def pytest_addoption(parser):
    parser.addoption("--all-variants", action="store_true", help="solve variants 0 to 999")


@pytest.hookimpl(wrapper=True)
def pytest_collection():
    """Keep the garbage collector away from the modules and tests, which live to the end."""
    gc.disable()
    try:
        return (yield)
    finally:
        gc.freeze()
        gc.enable()


@pytest.fixture(scope="session")
def compiled_ahead(pytestconfig):
    """The signatures that `labkit start` compiles, for every loop that plain Python calls."""
    command = [sys.executable, "-c", SMALL_RUNS]
    return json.loads(subprocess.check_output(command, cwd=pytestconfig.rootpath))


@pytest.fixture(autouse=True)
def no_variant_from_outside(monkeypatch):
    monkeypatch.delenv("LABKIT_VARIANT", raising=False)
