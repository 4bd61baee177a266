"""A right answer is right in any container, and later cells can use it."""

from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import labkit as lk

pytestmark = pytest.mark.filterwarnings("ignore::PendingDeprecationWarning")

ONE_NUMBER = [Decimal, Fraction, complex, np.array, np.atleast_1d, np.matrix, pd.Series]
ARRAYS = [
    lambda x: np.array(x)[:, None],
    lambda x: np.array(x)[None],
    lambda x: np.array(x) + 1e-17j,
    lambda x: [np.array([x[0]]), *x[1:]],
    lambda x: map(Decimal, x),
    lambda x: dict(enumerate(x)),
    np.matrix,
    pd.Series,
    pd.DataFrame,
    lambda x: sparse.csr_array([x]),
]
MATRICES = [np.matrix, pd.DataFrame, sparse.csr_matrix, lambda x: tuple(map(pd.Series, x))]
CASES = [("00", "1", form) for form in ONE_NUMBER]
CASES += [("01", "1a", form) for form in ARRAYS] + [("27", "1a", form) for form in MATRICES]


def answered(name, number, form):
    lab = lk.Lab(name, 7)
    answer = lab.tasks[number].answer
    return lab, lab.task(number)(lambda **g: form(answer(**g)))


@pytest.mark.parametrize(("name", "number", "form"), CASES)
def test_a_form_is_accepted_and_converted(name, number, form):
    lab, function = answered(name, number, form)
    assert lab.checks[number].verdict == "right"
    found, right = function(**lab.givens(number)), lab.tasks[number].answer(**lab.givens(number))
    assert np.asarray(found).dtype == float
    np.testing.assert_allclose(found[-1] if np.ndim(right) else found, np.atleast_1d(right)[-1])
    np.testing.assert_allclose(found, right, strict=True)


def test_whole_numbers_come_back_whole():
    lab, design = answered(
        "01", "5", lambda pair: np.where(np.eye(20)[pair[1]] * np.eye(20)[:, [pair[0]]])
    )
    assert list(map(type, design(**lab.givens(5)))) == [int, int]
    lab, least = answered("01", "3", float)
    assert type(least(**lab.givens(3))) is int


def test_a_students_own_code_keeps_its_labels():
    lab, function = answered("04", "3", lambda pair: pd.Series(pair, ["L", "Var"]))
    found = function(**lab.givens(3))
    assert found["Var"] == found.loc["Var"] == found[1] == found[-1]
    assert type(2 * found) is np.ndarray


def test_a_plain_answer_is_left_as_it_is():
    lab = lk.Lab("04", 7)

    def as_list(arrival_rate, b1, b2, b3):
        return list(lab.tasks["3"].answer(arrival_rate, b1, b2, b3))

    assert lab.task(3)(as_list) is as_list


def test_renamed_parameters_answer_to_both_names():
    lab = lk.Lab("00", 7)
    wait = lab.task(1)(lambda lam, mu: lam / mu / (mu - lam))
    assert wait(1, 2) == wait(mu=2, lam=1) == wait(service_rate=2, arrival_rate=1) == 0.5


def test_reordered_parameters_get_a_note():
    lab = lk.Lab("00", 7)
    lab.task(1)(
        lambda service_rate, arrival_rate: lab.tasks["1"].answer(arrival_rate, service_rate)
    )
    assert lab.checks["1"].verdict == "right"
    assert "keep that order" in repr(lab.checks["1"])
