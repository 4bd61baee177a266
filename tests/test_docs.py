import re
from pathlib import Path
from urllib.parse import unquote

import nbformat
import pytest

import labkit as lk
from labkit.workbook.editions import worked_notebooks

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


def test_no_paragraph_is_repeated_from_lab_to_lab():
    seen = {}
    for path in worked_notebooks():
        for paragraph in prose(path).split("\n\n"):
            if len(paragraph) > 120:
                assert seen.setdefault(paragraph, path) == path, paragraph


def test_every_public_name_loads():
    assert all(getattr(lk, name).__name__ == name for name in lk.__all__)
