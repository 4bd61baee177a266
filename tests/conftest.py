import os

import pytest
from hypothesis import settings

os.environ["TQDM_DISABLE"] = "1"  # on a slow machine a bar would enter the compared outputs
os.environ.setdefault("OMP_NUM_THREADS", "1")  # the two workers already fill two cores
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--all-variants", action="store_true", help="solve variants 0 to 999")


@pytest.fixture(autouse=True)
def no_variant_from_outside(monkeypatch):
    monkeypatch.delenv("LABKIT_VARIANT", raising=False)
