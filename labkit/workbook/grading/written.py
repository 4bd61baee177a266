"""Finding a notebook's written answers, after its cells were added to, moved or deleted.

The student edition keeps the tag `solution` on each place to write, and the worked notebook's
cell ids. A cell with any other id is the student's own.
"""

import json
import re
from collections import Counter
from dataclasses import dataclass, replace
from functools import cache
from itertools import pairwise
from pathlib import Path

from labkit.workbook.editions.student import WRITE_HERE
from labkit.workbook.grading.saved import Cell, SavedNotebook, part

_COURSE_ID = re.compile(r"cell-\d{3}")
_HEADING_OR_QUESTION = re.compile(
    r"^(?:#+ +(?:Task (\w+))?(.*)|\*\*(\d+)(?: \(.*?\))?\.\*\*)", re.MULTILINE
)
_PLACEHOLDER = re.compile(rf"{re.escape(WRITE_HERE.strip('*.'))}|Double-click here")


@dataclass(frozen=True)
class WrittenAnswer:
    """One question that asks for words. `label` is such as "question 2" or "task 4"."""

    label: str
    blank: bool
    is_model_answer: bool


def is_answer_place(cell: Cell) -> bool:
    """Tell whether a cell is meant for a written answer.

    Parameters
    ----------
    cell : Cell
        A cell of any edition.

    Returns
    -------
    bool
        True if it holds a model answer, or stands in place of one.
    """
    tagged = "solution" in part(cell.metadata, "tags", list)
    return WRITE_HERE in cell.source or (tagged and cell.kind != "code")


def written_answers(notebook: SavedNotebook, worked: SavedNotebook) -> list[WrittenAnswer]:
    """Find what a student wrote in reply to each question.

    Parameters
    ----------
    notebook, worked : SavedNotebook
        What the student saved, and today's worked edition of that lab.

    Returns
    -------
    list[WrittenAnswer]
        The state of each answer, in the lab's order.
    """
    prompts = tuple(a.source for a, b in pairwise(worked.cells) if is_answer_place(b) and a.source)
    if 0 < notebook.edition < worked.edition:
        prompts += _former_questions()
    models = {cell.source.strip() for cell in worked.cells if is_answer_place(cell)}
    groups = _in_course_order(notebook, worked, prompts)
    answers, label, seen = [], "introduction", Counter[str]()
    for index, (cell, *added) in enumerate(groups):
        if is_answer_place(cell):
            asked, *above = groups[index - 1] if index else [replace(cell, source="")]
            above = [] if is_answer_place(asked) else above
            texts = [_addition(asked, prompts), cell.source, *_texts([*above, *added])]
        else:
            if cell.kind == "markdown":
                for task, heading, number in _HEADING_OR_QUESTION.findall(cell.source):
                    label = f"question {number}" if number else f"task {task}" if task else heading
                    label = "the case" if label.startswith("The case") else label
            ahead = [group[0] for group in groups[index + 1 : index + 2]]
            if not cell.source.startswith(prompts) or any(map(is_answer_place, ahead)):
                continue
            texts = [_addition(cell, prompts), *_texts(added)]  # its place to write was deleted
        seen[label] += 1
        answers.append(
            WrittenAnswer(
                f"{label} ({seen[label]})" if seen[label] > 1 else label,
                blank=not re.search(r"\w", _PLACEHOLDER.sub("", "".join(texts))),
                is_model_answer=any(text.strip() in models for text in texts),
            )
        )
    return answers


@cache
def _former_questions() -> tuple[str, ...]:
    """Return the questions of earlier editions that have since been reworded or dropped."""
    return tuple(
        json.loads((Path(__file__).parents[1] / "assets/former-questions.json").read_bytes())
    )


def _addition(question: Cell, prompts: tuple[str, ...]) -> str:
    """Return what was typed into the question's own cell, below the question."""
    matching = [prompt for prompt in prompts if question.source.startswith(prompt)]
    rest = question.source[max(map(len, matching)) :] if matching else ""
    return rest if rest.startswith("\n") else ""


def _texts(cells: list[Cell]) -> list[str]:
    return [cell.source for cell in cells if cell.kind != "code"]


def _in_course_order(
    notebook: SavedNotebook, worked: SavedNotebook, prompts: tuple[str, ...]
) -> list[list[Cell]]:
    """Return the course's cells, each in a list with the student's own cells that follow it."""
    has_ids = any(_COURSE_ID.fullmatch(cell.id) for cell in notebook.cells)
    sources = {cell.source for cell in worked.cells}
    groups: dict[str, list[Cell]] = {}
    group: list[Cell] = []
    for index, cell in enumerate(notebook.cells):
        if has_ids:
            key = cell.id if _COURSE_ID.fullmatch(cell.id) and cell.id not in groups else ""
        else:  # some editors drop the ids
            is_course_text = cell.source in sources or cell.source.startswith(prompts)
            key = f"{index:09}" if is_answer_place(cell) or is_course_text else ""
        if key:
            group = groups[key] = []
        group.append(cell)
    if has_ids and notebook.digest == worked.digest and _same_layout(groups, worked):
        for cell in worked.cells:  # put back what was deleted
            groups.setdefault(
                cell.id, [replace(cell, source="") if is_answer_place(cell) else cell]
            )
    if not has_ids or notebook.edition == 1:  # the first edition's ids count up
        return [groups[key] for key in sorted(groups)]
    places = {cell.id: place for place, cell in enumerate(worked.cells)}
    for before, key in pairwise(["", *groups]):  # a cell that the course has dropped stays put
        places.setdefault(key, places.get(before, 0))
    return [groups[key] for key in sorted(groups, key=places.__getitem__)]


def _same_layout(groups: dict[str, list[Cell]], worked: SavedNotebook) -> bool:
    """Whether no cell was added to the lab, or taken from it, since this copy was made."""
    ids = {cell.source: cell.id for cell in worked.cells if cell.source != ""}
    copies = Counter(cell.source for cell in worked.cells)
    return all(
        ids[cell.source] == key for key, (cell, *_) in groups.items() if copies[cell.source] == 1
    )
