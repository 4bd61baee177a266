"""The diagnoses that need nothing from a task, tried on tasks that list no slips."""

import re
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import labkit as lk
from labkit.workbook.checking.check import run_check
from labkit.workbook.task import Arrows, Output, Task
from labkit.workbook.tasks import tasks_of


def draw(pick):
    return {
        "rate": pick.decimal(1.1, 3, 0.1),
        "mean": pick.decimal(0.15, 0.9, 0.05),
        "places": pick.whole(3, 6),
    }


def law(rate, mean, places):
    weights = np.cumprod([1, *(rate * mean / np.sqrt(np.arange(1, places + 1)))])
    return weights / weights.sum()


def moments(**g):
    p, k = law(**g), np.arange(g["places"] + 1)
    return p @ k, p @ k**2 - (p @ k) ** 2


def matrix(**g):
    return np.outer(law(**g), np.arange(1, g["places"] + 2))


def task_of(answer, outputs, **more):
    examples = {2: {"no places": {"rate": 2.0, "mean": 0.25, "places": 0}}}
    worked = {"rate": 1.5, "mean": 0.4, "places": 3}
    return Task("T/1", answer, "it", worked, draw, outputs=outputs, examples=examples, **more)


LAW = task_of(law, Output("the law", "π_{0}"))
PAIR = task_of(moments, ("L", "Var N"))
MATRIX = task_of(matrix, Output("Q", "Q[{0}→{1}]"))
TWO_LAWS = task_of(lambda **g: [law(**g), law(**g) ** 2], (Output("p"), Output("q")))
LOSS = task_of(lambda **g: law(**g)[0] * g["mean"], "the loss")


def of(task, change):
    return task, lambda **g: change(np.array(task.answer(**g)), g)


def misread(task, **changes):
    return task, lambda **g: task.answer(**g | {k: change(g[k]) for k, change in changes.items()})


def ignores_the_mean(rate, mean, places):
    return LOSS.answer(rate=rate, mean=0.33, places=places)


@pytest.mark.parametrize(
    ("task", "function", "words"),
    [
        (*of(PAIR, lambda x, g: x[::-1]), "L and Var N are swapped"),
        (*of(PAIR, lambda x, g: [x[0], x[1] ** 0.5]), "^Var N is the square root"),
        (*of(PAIR, lambda x, g: [-x[0], 2 * x[1]]), "L has the wrong sign. Var N is always 2 t"),
        (*of(MATRIX, lambda x, g: x.T), "Q is transposed"),
        (*of(MATRIX, lambda x, g: x - np.diag(np.diag(x) ** 2)), "except on its diagonal"),
        (*of(LAW, lambda x, g: np.append(0, x[:-1])), "shifted by one place.*too late"),
        (*of(LAW, lambda x, g: x[1:]), "lacks its first entry"),
        (*of(LAW, lambda x, g: np.append(x, 0)), "extra entry at the end"),
        (*of(LAW, lambda x, g: x / x[0]), "not normalised"),
        (*of(LAW, lambda x, g: x.cumsum()), "running totals"),
        (*of(LAW, lambda x, g: x[::-1]), "reverse order"),
        (*of(LAW, lambda x, g: np.append(x[:-1], 7)), "except for its last entry"),
        (*of(LOSS, lambda x, g: 60 * x), "always 60 times.*unit of time"),
        (*of(LOSS, lambda x, g: x / 2), "always 1/2 of"),
        (*of(LOSS, lambda x, g: x + 0.5), "too large by 0.5"),
        (*of(LOSS, lambda x, g: x * g["rate"]), "times `rate`"),
        (*of(LOSS, lambda x, g: x - 1 / g["rate"]), "minus 1/`rate`"),
        (*of(LOSS, lambda x, g: 1 - x), "1 minus"),
        (*of(LOSS, lambda x, g: 1 / x), "1 over"),
        (*of(LOSS, lambda x, g: x.round(3)), "rounded to 3 decimals"),
        (*of(LOSS, lambda x, g: x if g["places"] else 0.7), "right except when `places` is 0"),
        (*misread(PAIR, mean=lambda x: 1 / x), "1/`mean` in place of `mean`"),
        (*misread(PAIR, places=lambda x: x + 1), r"`places` \+ 1 in place"),
        (*misread(LAW, rate=lambda x: 1), "1 in place of `rate`"),
        (LOSS, ignores_the_mean, "never uses `mean`,"),
    ],
)
@pytest.mark.parametrize("variant", [1, 2])
def test_a_general_mistake_is_named(task, function, words, variant):
    check = run_check(task, variant, function)
    assert check.verdict == "wrong"
    assert re.search(words, check.cause)


@given(
    st.sampled_from([LAW, TWO_LAWS, PAIR, MATRIX, LOSS]), st.integers(0, 999), st.integers(0, 10**6)
)
def test_arbitrary_numbers_get_no_cause(task, variant, seed):
    rng = np.random.default_rng(seed)
    noisy = of(task, lambda x, g: x + rng.uniform(0.1, 2, x.shape))[1]
    check = run_check(task, variant, noisy)
    assert (check.verdict, check.cause) == ("wrong", "")


def test_a_pattern_must_explain_every_failure():
    mostly_double = of(LOSS, lambda x, g: 2 * x if g["places"] else 5 * x)[1]
    assert run_check(LOSS, 3, mostly_double).cause == ""


def test_a_constant_decision_is_not_put_down_to_an_argument():
    choice = task_of(lambda rate, mean, places: int(rate > 2), "the choice")
    assert "right method" not in run_check(choice, 3, lambda **g: 0).cause


def test_one_slip_does_not_hide_another():
    slips = {
        "This is Lq.": of(PAIR, lambda x, g: [x[0] - 1 + law(**g)[0], x[1]])[1],
        "This is E[N²].": of(PAIR, lambda x, g: [x[0], x[1] + x[0] ** 2])[1],
    }
    both = of(PAIR, lambda x, g: [x[0] - 1 + law(**g)[0], x[1] + x[0] ** 2])[1]
    check = run_check(replace(PAIR, slips=slips), 3, both)
    assert check.cause == "For L: This is Lq. For Var N: This is E[N²]."


def test_the_box_sets_yours_beside_the_expected():
    task = tasks_of("04")["3"]

    def second_derivative(**g):
        mean, variance = task.answer(**g)
        return mean, variance - mean + mean**2

    text = repr(run_check(task, 7, second_derivative))
    assert "L is right. Var N is not." in text
    assert "To try by hand (M|M|1): arrival_rate = 0.75, b1 = 1, b2 = 2, b3 = 6" in text
    assert re.search(r"L +3 +3 +✓\nVar N +18 +12 +✗", text)


@given(st.integers(0, 999), st.booleans())
def test_the_result_for_the_givens_is_never_shown(variant, only_there):
    own = LOSS.givens(variant)
    wrong = of(LOSS, lambda x, g: x + g["rate"] ** 3 * (g == own or not only_there))[1]
    check = run_check(LOSS, variant, wrong)
    assert check.verdict == "wrong"
    assert f"{LOSS.answer(**own):.6g}" not in str(check._repr_mimebundle_()[0])


def test_a_simulation_is_cut_at_the_first_customer_who_differs():
    def total(services, skip=None):
        return sum(x for n, x in enumerate(services, 1) if n != skip)

    def draw(pick):
        return {"services": [pick.whole(1, 9) for _ in range(8)]}

    timeline = ("customer", "services")
    task = Task("T/2", total, "it", {"services": [1] * 8}, draw, timeline=timeline)
    text = repr(run_check(task, 3, lambda services: total(services, skip=4)))
    assert re.search(r"To try by hand: services = \[\d, \d, \d, \d\]", text)
    assert "first shows with customer 4" in text


@pytest.mark.parametrize(
    ("rule", "words"),
    [
        (
            lambda k, lam, mu, m: {k + 1: lam * (k < m), k - 1: k * mu * (k != 2)},
            "Missing .* 2 → 1",
        ),
        (lambda k, lam, mu, m: {k + 1: lam * (m > 0), k - 1: k * mu}, "Extra arrow 1 → 2"),
        (lambda k, lam, mu, m: {k + 1: lam * (k < m), k - 1: k * k * mu}, "rate on the .* 2 → 1"),
    ],
)
def test_a_rule_is_told_its_arrow(rule, words):
    task = replace(tasks_of("A4")["1"], slips={}, examples={}, outputs=Arrows())
    assert re.search(words, repr(run_check(task, 3, lk.transition_rule(0)(rule))))
