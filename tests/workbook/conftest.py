import csv
import json
from pathlib import Path

import pytest

from labkit import cli


@pytest.fixture
def released():
    """Lab 01 in variant 7 as labkit 0.1.0 saved it, less its pictures. Never regenerate it.

    Its answers are synthetic: tasks 3 and 6 are wrong, 5 is unanswered, and questions 2 and 4
    are blank. The cell of task 1a starts with an IPython magic.
    """
    return json.loads((Path(__file__).parent / "saved_format_1.json").read_bytes())


@pytest.fixture
def grade(tmp_path):
    """Run `labkit grade`, and return the rows of its table."""

    def run(folder, *options):
        out = tmp_path / "grades.csv"
        assert cli.main(["grade", str(folder), "--out", str(out), *map(str, options)]) == 0
        with out.open(encoding="utf-8-sig", newline="") as file:
            return list(csv.DictReader(file))

    return run
