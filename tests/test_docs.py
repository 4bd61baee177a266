"""The pages and the notebooks' text: their examples, links and lists.

An example shows a result in a comment on the last line of an expression. The comment starts with
the value, and words may follow after a colon::

    desk.solve().mean_wait  # 0.4718: the mean wait

A value is a number, True or False, a "string", an estimate such as 0.47 [0.45, 0.49], or a list or
tuple of these. A number must be right to its last digit. No other comment may hold a digit.
"""

import ast
import io
import re
import tokenize
from decimal import Decimal
from pathlib import Path
from urllib.parse import unquote

import nbformat
import numpy as np
import pytest

import labkit as lk
from labkit.workbook.notebooks import worked_notebooks
from labkit.workbook.tasks import tasks_of

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]

ATOM = r'"[^"]*"|True|False|-?\d+(?:\.\d+)?(?:e-?\d+)?'
RESULT = re.compile(rf"# (?P<value>[(\[]*(?:{ATOM})(?:[][(), ]+(?:{ATOM}))*[]),]*)(?:: \D+)?")


def prose(path):
    if path.suffix == ".md":
        return path.read_text(encoding="utf-8")
    cells = nbformat.read(path, as_version=4).cells
    return "\n\n".join(cell.source for cell in cells if cell.cell_type == "markdown")


def examples(page):
    return re.findall(r"```python\n(.*?)```", prose(page), re.S)


def anchor(heading):
    return re.sub(r"[^\w-]", "", heading.lower().replace(" ", "-"))


def shown_results(source):
    """Return the value that each comment shows, by the number of its line."""
    results = {}
    for token in tokenize.generate_tokens(io.StringIO(source).readline):
        if token.type != tokenize.COMMENT:
            continue
        if match := RESULT.fullmatch(token.string):
            results[token.start[0]] = match["value"]
        else:
            looks_like_result = re.search(r'\d|^#\W*(True|False|inf|nan)\b|^# *"', token.string)
            assert not looks_like_result, f"cannot read the result in: {token.line}"
    return results


def take_apart(value):
    """Return the layout of a value, such as "[_,_]", and the items that stand in it."""
    if isinstance(value, lk.Estimate):
        return "_[_,_]", [value.value, value.low, value.high]
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if not isinstance(value, list | tuple):
        return "_", [value]
    parts = [take_apart(item) for item in value]
    inside = ",".join(layout for layout, _ in parts)
    brackets = "()" if isinstance(value, tuple) else "[]"
    return inside.join(brackets), [item for _, items in parts for item in items]


def item_agrees(item, shown):
    if isinstance(item, str):
        return shown == f'"{item}"'
    if isinstance(item, bool) or shown[0] in '"TF':
        return shown == str(item)
    last_place = 10.0 ** Decimal(shown).as_tuple().exponent
    return abs(item - float(shown)) <= last_place / 2 * (1 + 1e-9)


def agrees(value, shown):
    layout, items = take_apart(value)
    shown_layout = re.sub(ATOM, "_", shown).replace(" ", "").replace(",)", ")")
    return layout == shown_layout and all(map(item_agrees, items, re.findall(ATOM, shown)))


def run_example(source, names):
    """Run an example statement by statement, and compare each result that it shows."""
    results = shown_results(source)
    for statement in ast.parse(source).body:
        if isinstance(statement, ast.Expr) and statement.end_lineno in results:
            shown = results.pop(statement.end_lineno)
            code = ast.unparse(statement)
            value = eval(code, names)
            assert agrees(value, shown), f"{code} gives {value!r}, not {shown}"
        else:
            exec(compile(ast.Module([statement], []), "<example>", "exec"), names)
    assert not results, f"these results stand beside no expression: {list(results.values())}"


@pytest.mark.parametrize("page", list(filter(examples, PAGES)), ids=lambda page: page.name)
def test_examples_run_and_give_the_results_shown(page):
    names = {}
    for source in examples(page):
        run_example(source, names)


@pytest.mark.parametrize(
    "source",
    [
        "2 / 3  # 0.667",
        "-2 / 3e6  # -6.7e-07: a small number",
        "(1,), 1 > 2  # ((1,), False)",
        "np.eye(2) / 3  # [[0.33, 0], [0, 0.33]]",
        "lk.Estimate(0.471, 0.452, 0.49)  # 0.47 [0.45, 0.49]",
        '"a # 1"  # "a # 1"',
        "x = 1  # words alone",
    ],
)
def test_a_right_result_passes(source):
    run_example(source, {"lk": lk, "np": np})


@pytest.mark.parametrize(
    ("source", "complaint"),
    [
        ("2 / 3  # 0.666", "gives"),
        ("2 / 3  # 0.670", "gives"),
        ("np.nan  # 0", "gives"),
        ("1  # True", "gives"),
        ("[1, 2, 3]  # [1, 2]", "gives"),
        ('"a"  # "b"', "gives"),
        ("lk.Estimate(0.47, 0.45, 0.49)  # 0.47 [0.45, 0.48]", "gives"),
        ("2 / 3  # about 0.667", "cannot read"),
        ("2 / 3  # 0.667: or 67%", "cannot read"),
        ("2 / 3  # .667", "cannot read"),
        ("np.inf  # inf", "cannot read"),
        ("x = 1  # 1", "no expression"),
        ("2 / 3\n# 0.667", "no expression"),
    ],
)
def test_a_wrong_or_unreadable_result_fails(source, complaint):
    with pytest.raises(AssertionError, match=complaint):
        run_example(source, {"lk": lk, "np": np})


@pytest.mark.parametrize("path", PAGES + worked_notebooks(), ids=lambda path: path.name)
def test_links_lead_somewhere(path):
    for name, place in re.findall(r"\]\(([\w./-]+\.\w+)?(?:#([^)]+))?\)", prose(path)):
        target = path.parent / name if name else path
        assert target.exists(), name
        if place:
            headings = re.findall(r"^#+ (.*)", prose(target), re.M)
            assert anchor(unquote(place)) in map(anchor, headings), place


def test_the_readme_lists_every_page():
    assert all(f"(docs/{page.name})" in prose(PAGES[0]) for page in PAGES[1:])


def test_the_tour_lists_every_lab_and_each_leads_to_the_next():
    tour, *labs = worked_notebooks()
    assert all(f"({lab.name})" in prose(tour) for lab in labs)
    for lab, following in zip(labs, [*labs[1:], tour], strict=True):
        assert following.name in prose(lab).splitlines()[-1], lab.name


def test_the_tour_and_each_lab_agree_on_what_to_do_first():
    tour, *labs = worked_notebooks()
    for lab in labs:
        listed = re.search(rf"\({lab.name}\).*\|(.*)\|", prose(tour))[1]
        stated = re.search(r"\*Do first:\*(.*)\*Time", prose(lab))[1]
        linked = set(re.findall(r"\((\w\d)_", stated)) - {"00"}
        assert set(re.findall(r"[A\d]\d", listed)) == linked, lab.name


def test_the_practicum_has_84_tasks_and_each_is_checked():
    count = 0
    for path in worked_notebooks()[1:31]:
        headings = {int(number) for number in re.findall(r"^### Task (\d)", prose(path), re.M)}
        checked = {int(name[0]) for name in tasks_of(path.name[:2]) if name != "case"}
        assert headings == checked == set(range(1, len(headings) + 1)), path.name
        count += len(headings)
    assert count == 84


def test_no_paragraph_is_repeated_from_lab_to_lab():
    seen = {}
    for path in worked_notebooks():
        for paragraph in prose(path).split("\n\n"):
            if len(paragraph) > 120:
                assert seen.setdefault(paragraph, path) == path, paragraph


def test_every_public_name_loads():
    assert all(getattr(lk, name).__name__ == name for name in lk.__all__)
