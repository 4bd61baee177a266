import hashlib
import json
import math
import re
from pathlib import Path

import numpy as np
import pytest
from bs4 import BeautifulSoup

import labkit as lk
from labkit.workbook.checking import records
from labkit.workbook.tasks import lab_names, tasks_of
from labkit.workbook.variants import EDITION

TASKS = {task.key: task for lab in lab_names() for task in tasks_of(lab).values()}
# Digests of the givens of variants 0 to 999. Add new tasks; never change an entry.
RELEASED = json.loads((Path(__file__).parents[1] / "released_givens.json").read_bytes())
# For each edition, a digest of all the inputs of three variants. Append; never change one.
RELEASED_INPUTS = json.loads((Path(__file__).parents[1] / "released_inputs.json").read_bytes())


def checked(function, lab="00", task=1):
    lab = lk.Lab(lab, variant=7)
    lab.task(task)(function)
    bundle, metadata = lab.checks[str(task)]._repr_mimebundle_()
    return bundle, json.loads(json.dumps(metadata["labkit"], allow_nan=False))


def right(arrival_rate, service_rate):
    return arrival_rate / service_rate / (service_rate - arrival_rate)


def blank(arrival_rate, service_rate):
    raise NotImplementedError


def test_a_right_answer_and_its_record():
    _, record = checked(right)
    head = [record[key] for key in ("format", "lab", "task", "variant", "verdict")]
    assert head == [1, "00", "1", 7, "right"]
    assert record["inputs"][0] == lk.Lab(0, variant=7).givens(1)
    assert record["results"] == pytest.approx([right(**given) for given in record["inputs"]])
    assert record["source"] == records.fingerprint(Path(__file__).read_text(encoding="utf-8"))


def test_unanswered_is_not_wrong():
    assert checked(blank)[1]["verdict"] == "unanswered"


def test_parameters_may_be_renamed():
    assert checked(lambda lam, mu: right(lam, mu))[1]["verdict"] == "right"


@pytest.mark.parametrize(
    ("function", "words"),
    [
        (lambda a, s: 1 / (s - a), "sojourn time, not the wait"),
        (lambda a, s: right(**lk.Lab(0, variant=7).givens(1)), "never uses `a` and `s`"),
        (lambda a, s: right(a, s) * (1 + 1e-4 * a / s), "close.*allows 1e-06"),
        (lambda a, s: right(a, s) + 1j, "imaginary part"),
        (lambda a, s: None, "returned nothing"),
        (lambda a, s: math.nan, "NaN"),
        (lambda a, s: [math.nan, np.array([0.2]) ** 1000][0], "NaN"),  # after an underflow
        (lambda a, s: str(right(a, s)), "must return one number"),
        (lambda a, s: [[1], [1, 2]], "must return one number.*lengths 1 and 2"),
        (lambda a, s: np.zeros(10**6), "too large"),
        (lambda a, s: 10**400, "must return one number"),
        (lambda a, s: lk.Exponential(rate=-a), "ModelError.*in line .*Exponential.rate=-a"),
    ],
)
def test_wrong_answers_are_explained(function, words):
    bundle, record = checked(function)
    assert record["verdict"] == "wrong"
    assert re.search(words, bundle["text/plain"])


def test_a_students_text_stays_text():
    html = checked(lambda a, s: {}["<script>"])[0]["text/html"]
    assert "<script>" not in html
    assert "&lt;script&gt;" in html


def test_a_matrix_is_shown_in_rows_and_columns():
    html = checked(lambda a, s: [np.eye(2), [[0.5, 2], [3, "x"]]])[0]["text/html"]
    tables = BeautifulSoup(html, "html.parser")("table")
    cells = [[[cell.text for cell in row("td")] for row in table("tr")] for table in tables]
    assert cells[:2] == [[["1", "0"], ["0", "1"]], [["0.5", "2"], ["3", "<str>"]]]


def test_a_long_result_is_cut_with_a_mark():
    text = checked(lambda a, s: np.arange(1500))[0]["text/plain"]
    assert re.search(r"Your result: \[0, 1, 2, .{300,500} …$", text)


def test_unknown_lab_and_task():
    with pytest.raises(lk.WorkbookError, match="The labs are 00, 01"):
        lk.Lab("99")
    with pytest.raises(lk.WorkbookError, match="1a, 1b, 2"):
        lk.Lab(1).task(9)


@pytest.mark.parametrize("key", sorted(TASKS | RELEASED))
def test_variants_are_distinct_readable_and_frozen(key):
    givens = [TASKS[key].givens(variant) for variant in range(1000)]
    assert len(set(map(json.dumps, givens))) == 1000
    assert not re.search(r"\.\d{4}", json.dumps(givens))
    assert hashlib.sha256(json.dumps(givens).encode()).hexdigest()[:16] == RELEASED[key]


@pytest.mark.parametrize("key", sorted(TASKS))
def test_the_inputs_of_each_edition_are_frozen(key):
    task = TASKS[key]
    editions = [[task.inputs(v, edition) for v in (0, 1, 999)] for edition in range(1, EDITION + 1)]
    digests = [hashlib.sha256(json.dumps(x).encode()).hexdigest()[:16] for x in editions]
    assert digests == RELEASED_INPUTS[key]


def test_lab_01_matches_exhaustive_search():
    answers = [TASKS[f"01/{n}"].answer(**TASKS[f"01/{n}"].worked) for n in (2, 3, 5, 6)]
    assert answers == [244, 25, (5, 6), (5, 2)]
