"""Marking a class: a row per student and lab, and the tasks that it found hardest."""

import math
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path, PurePosixPath
from string import ascii_lowercase

from labkit.display import text_table
from labkit.errors import WorkbookError
from labkit.files.writing import Table
from labkit.progress import progress
from labkit.workbook import settings
from labkit.workbook.checking.box import RIGHT
from labkit.workbook.grading.bulk import mark_files
from labkit.workbook.grading.marking import VERDICTS, Mark
from labkit.workbook.grading.owners import FileFacts, name_files
from labkit.workbook.grading.roster import Roster
from labkit.workbook.grading.submissions import Submission, find_submissions

_SETTINGS_NAMES = (settings.FILE_NAME, f"{settings.FILE_NAME}.txt")
_ADVICE = {
    **dict.fromkeys([".html", ".pdf"], "; marking needs the .ipynb file"),
    **dict.fromkeys([".rar", ".7z", ".tar", ".gz", ".tgz"], "; unpack it, and mark again"),
}

Students = dict[PurePosixPath, tuple[str, int | None]]  # a folder's name and variant


@dataclass(frozen=True)
class Grade:
    """One row of the table of grades.

    Attributes
    ----------
    student, file : str
        Whose work it is, and its path below the marked folder ("" if nothing was handed in).
    mark : Mark or None
        None if there is nothing to mark. `notes` then gives the reason.
    notes : list[str]
        The mark's own notes, and those on the variant and on other attempts.
    """

    student: str
    file: str
    mark: Mark | None = None
    notes: list[str] = field(default_factory=list)


def grade_class(
    root: Path,
    roster: Roster | None = None,
    labs: Collection[str] = (),
    ignored: Collection[Path] = (),
) -> list[Grade]:
    """Mark all that a class has handed in.

    Parameters
    ----------
    root : Path
        A folder, a zip archive or one notebook.
    roster : Roster or None
        The class list, which gives the spelling of names, the variants and who is absent.
    labs : Collection[str]
        The labs to mark. If it is empty, all are marked.
    ignored : Collection[Path]
        The instructor's own files, which may lie under `root`.

    Returns
    -------
    list[Grade]
        Sorted by student: the best attempt at each lab, each file that could not be marked, and
        each absent student.

    Raises
    ------
    WorkbookError
        If `root` cannot be read, or holds nothing to mark.
    """
    files = find_submissions(root)
    students = _read_settings(files)
    files = _without_by_products(files, root, ignored)
    if not files:
        raise WorkbookError(f"There is nothing to mark in {root}.")
    bar = progress(mark_files(files, labs), "files", len(files))
    outcomes = [(file.path, found, why) for (found, why), file in zip(bar, files, strict=True)]

    facts = []
    for path, marks, _ in outcomes:
        variant = next((m.variant for m in marks if m.variant), None)
        stated = students.get(path.parent, ("", None))
        facts.append(FileFacts(path, tuple(m.lab for m in marks), variant, *stated))
    names = name_files(facts, (roster or Roster({})).find, root.resolve().stem)

    grades, attempts = [], defaultdict(list)
    for (path, marks, reason), fact in zip(outcomes, facts, strict=True):
        student = names[path]
        if reason:
            note = f"not marked: {reason}{_ADVICE.get(path.suffix.lower(), '')}"
            grades.append(Grade(student, str(path), notes=[note]))
        for found in marks:
            notes = _variant_notes(found, student, roster, fact.stated_variant)
            attempts[student, found.lab].append(Grade(student, str(path), found, notes))
    grades += [_best(versions, roster) for versions in attempts.values()]
    absent = (roster.variants.keys() if roster else set()) - {grade.student for grade in grades}
    grades += [Grade(student, "", notes=["nothing handed in"]) for student in absent]
    return sorted(grades, key=lambda g: (g.student.casefold(), g.mark.lab if g.mark else "~"))


def _read_settings(files: Sequence[Submission]) -> Students:
    students: Students = {}
    for file in files:
        if file.path.name.lower() in _SETTINGS_NAMES:
            with suppress(WorkbookError):
                students[file.path.parent] = settings.student_in(file.read(settings.MAX_BYTES))
    return students


def _without_by_products(
    files: Sequence[Submission], root: Path, ignored: Collection[Path]
) -> list[Submission]:
    """Leave out settings, a report beside its notebook, and the instructor's own tables."""
    top = root.resolve()
    own = [file.resolve() for file in ignored]
    skipped = {PurePosixPath(file.relative_to(top)) for file in own if file.is_relative_to(top)}
    skipped |= {file.path.with_suffix(".html") for file in files if file.path.suffix == ".ipynb"}
    return [
        file
        for file in files
        if file.path not in skipped and file.path.name.lower() not in _SETTINGS_NAMES
    ]


def _variant_notes(
    found: Mark, student: str, roster: Roster | None, in_settings: int | None
) -> list[str]:
    notes = ["not on the roster"] if roster and student not in roster.variants else []
    listed = roster.variants.get(student) if roster else None
    if listed is not None and found.variant not in (None, listed):
        notes.append(f"wrong variant: {found.variant}, but the roster says {listed}")
    elif listed is None and in_settings and found.variant not in (None, in_settings):
        notes.append(f"wrong variant: {found.variant}, but {settings.FILE_NAME} says {in_settings}")
    elif listed is None and found.variant == 0:
        notes.append("variant 0 has the worked examples' numbers")
    return [*notes, *found.notes]


def _best(versions: list[Grade], roster: Roster | None) -> Grade:
    """Of several submissions of one lab, count the best: downloads do not keep their dates."""

    def merit(grade: Grade) -> tuple[bool, int, int, int]:
        assert grade.mark
        own = roster is not None and roster.variants.get(grade.student) == grade.mark.variant
        written = -len(grade.mark.blank_answers)
        return own and grade.mark.started, grade.mark.score, written, -len(grade.file)

    best, *others = sorted(versions, key=merit, reverse=True)
    also = [f"also handed in {g.file} (score {g.mark.score})" for g in others if g.mark]
    return replace(best, notes=best.notes + also)


def grade_table(grades: Sequence[Grade]) -> Table:
    """Lay grades out for a spreadsheet.

    Parameters
    ----------
    grades : Sequence[Grade]
        As from `grade_class`.

    Returns
    -------
    Table
        A header, then a row for each grade. Each task has a column, which is empty in other labs.
    """
    names = {name for grade in grades if grade.mark for name in grade.mark.verdicts}
    tasks = sorted(names, key=lambda name: (len(name.rstrip(ascii_lowercase)) or math.inf, name))
    header = ["student", "lab", "variant", "score", "out of", *(f"task {name}" for name in tasks)]
    rows: list[list[object]] = [[*header, "blank answers", "notes", "file"]]
    for grade in grades:
        cells: list[object] = [None] * len(header)
        if found := grade.mark:
            cells = [found.lab, found.variant, found.score, len(found.verdicts)]
            cells += [*map(found.verdicts.get, tasks), ", ".join(found.blank_answers)]
        rows.append([grade.student, *cells, "; ".join(grade.notes), grade.file])
    return rows


def summary(grades: Sequence[Grade]) -> Iterator[str]:
    """Sum up a class for the instructor.

    Parameters
    ----------
    grades : Sequence[Grade]
        As from `grade_class`.

    Yields
    ------
    str
        Text to print: the counts, then a table of up to eight tasks that the fewest got right.
    """
    marks = [grade.mark for grade in grades if grade.mark]
    students = {grade.student for grade in grades if grade.mark}
    unmarked = sum(not grade.mark and bool(grade.file) for grade in grades)
    yield (
        f"Notebooks marked: {len(marks)}; students: {len(students)}; files not marked: "
        f"{unmarked}; rows with notes: {sum(bool(grade.notes) for grade in grades)}."
    )
    tallies: dict[tuple[str, str], Counter[str]] = defaultdict(Counter)
    for found in marks:
        if found.started:
            for task, verdict in found.verdicts.items():
                tallies[found.lab, task][verdict] += 1
    ranked = sorted(tallies.items(), key=lambda t: (t[1][RIGHT] / t[1].total(), t[0]))
    rows = [
        [*key, f"{n[RIGHT]} of {n.total()}", ", ".join(f"{n[v]} {v}" for v in VERDICTS[1:] if n[v])]
        for key, n in ranked[:8]
        if n[RIGHT] < n.total()
    ]
    if rows:
        title = "\nThe hardest tasks, among those who began the lab:"
        yield text_table(title, rows, ["lab", "task", "right", "the others"])
