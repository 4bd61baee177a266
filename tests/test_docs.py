import re
from pathlib import Path
from urllib.parse import unquote

import nbformat
import pytest

import labkit as lk
from labkit.workbook.notebooks import worked_notebooks
from labkit.workbook.tasks import tasks_of

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def prose(path):
    if path.suffix == ".md":
        return path.read_text(encoding="utf-8")
    cells = nbformat.read(path, as_version=4).cells
    return "\n\n".join(cell.source for cell in cells if cell.cell_type == "markdown")


def examples(page):
    return re.findall(r"```python\n(.*?)```", prose(page), re.S)


def anchor(heading):
    return re.sub(r"[^\w-]", "", heading.lower().replace(" ", "-"))


@pytest.mark.parametrize("page", list(filter(examples, PAGES)), ids=lambda page: page.name)
def test_examples_run(page):
    exec("\n".join(examples(page)), {})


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
