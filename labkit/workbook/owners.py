"""Whose file is it? Telling the student from the folders and the name that a file has."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, lru_cache
from pathlib import PurePosixPath

from labkit.workbook.editions import worked_notebooks

_SITE_STAMPS = re.compile(
    r"_\d+_assignsubmission_.*"  # Moodle
    r"|(?:_late)?_\d{3,}_\d{3,}_.*"  # Canvas
    r"|^.*_(?=[^_]+_attempt_\d{4}-)|_attempt_\d{4}-.*",  # Blackboard
    re.IGNORECASE,
)
_ENDINGS = re.compile(r"(\.(ipynb|txt|json|html?|pdf|docx?|py|zip|rar|7z|tar|gz))+$", re.IGNORECASE)
# Words that say what a file is, not whose: "lab 3", "final", "Copy1", "(2)".
_FILLER = re.compile(
    r"(?<![^\W_])(?:my[ _-]labs|(?:lab(?:s|kit)?|notebooks?|week|homework|hw|assignment|variant"
    r"|submissions?|report|untitled|copy(?: of)?|checkpoint|final|draft|old|new|late|backup|fixed"
    r"|v(?=\d)|лаб\w*?|лр|работа|вариант|отч[её]т|копия)(?:[ _#№-]*a?\d{1,3})?)(?![^\W_])"
    r"|(?:实验|作业|副本|报告)\d*|\(\d+\)",
    re.IGNORECASE,
)
_LAB_NUMBER = re.compile(r"^a?\d{1,2}(?=[ _.-]+\D|$)|[ _.-]+a?\d{1,2}$", re.IGNORECASE)


@dataclass(frozen=True)
class Clues:
    """What is known of a file: its labs and variant, and the name in the nearest settings."""

    path: PurePosixPath
    labs: tuple[str, ...] = ()
    variant: int | None = None
    name: str = ""


Owner = tuple[str, ...]  # the folders that lead to a student, then the student


def name_files(
    files: Sequence[Clues], on_roster: Callable[[str], str], fallback: str
) -> dict[PurePosixPath, str]:
    """Return each file's student. `on_roster` gives the roster's spelling of a name, or ""."""
    steps = {file.path: _steps(file) for file in files}
    owners = dict(_divide(list(files), steps, 0))
    for file in files:
        if not file.labs and len(steps[file.path]) == 1 and not steps[file.path][0]:
            owners[file] = (file.path.stem,)
    names = {}
    for file, owner in owners.items():
        guesses = [file.name, *reversed(steps[file.path]), file.path.stem]
        listed = next(filter(None, map(on_roster, filter(None, guesses))), "")
        names[file] = listed or file.name or (owner[-1] if owner else fallback)
    return _tell_namesakes_apart(names, owners)


def _steps(file: Clues) -> tuple[str, ...]:
    """Return the folders that could be a student's, then the file's name, which may be empty."""
    folders = filter(None, (_personal(part) for part in file.path.parent.parts))
    stem = _personal(file.path.name)
    numbers = {lab.lstrip("0") for lab in file.labs}
    stem = _LAB_NUMBER.sub(
        lambda found: "" if found[0].upper().lstrip(" _.-0") in numbers else found[0], stem
    )
    return *folders, stem.strip(" _.-")


@cache
def _lab_titles() -> re.Pattern[str]:
    stems = (re.escape(file.stem).replace("_", "[ _-]") for file in worked_notebooks())
    return re.compile(rf"(?:lab[ _-]?)?(?:{'|'.join(stems)})(?:[ _-]\d$)?", re.IGNORECASE)


@lru_cache(maxsize=10_000)
def _personal(name: str) -> str:
    """Return what is left of a name without the lab's title, filler and a course site's stamp."""
    name = _SITE_STAMPS.sub("", _ENDINGS.sub("", name))
    return _FILLER.sub("", _lab_titles().sub("", name)).strip(" _.,-–—")


def _divide(
    files: list[Clues], steps: dict[PurePosixPath, tuple[str, ...]], depth: int
) -> Iterator[tuple[Clues, Owner]]:
    """Go down from the top until a folder holds the work of one student."""
    folder = steps[files[0].path][:depth] if files else ()
    branches = defaultdict(list)
    for file in files:
        branches[steps[file.path][depth], len(steps[file.path]) == depth + 1].append(file)
    if depth and not _is_shared(branches, steps, depth):
        yield from ((file, folder) for file in files)
        return
    for (name, is_file), inside in branches.items():
        if is_file:
            yield from ((file, (*folder, name) if name else folder) for file in inside)
        else:
            yield from _divide(inside, steps, depth + 1)


def _is_shared(
    branches: dict[tuple[str, bool], list[Clues]],
    steps: dict[PurePosixPath, tuple[str, ...]],
    depth: int,
) -> bool:
    """Whether a folder holds several students: variants differ, or subfolders repeat a lab."""
    named = [file for (name, _), inside in branches.items() if name for file in inside]
    if len({file.variant for file in named if file.variant}) > 1:
        return True
    places = defaultdict(set)
    for file in named:
        if folders := steps[file.path][depth:-1]:
            for lab in file.labs:
                places[lab].add(folders)
    return any(len(folders) > 1 for folders in places.values())


def _tell_namesakes_apart(
    names: dict[Clues, str], owners: dict[Clues, Owner]
) -> dict[PurePosixPath, str]:
    """Add the folder to a name that stands in different places with different variants."""
    variants: dict[str, dict[Owner, int]] = defaultdict(dict)
    for file, name in names.items():
        if file.variant:
            variants[name].setdefault(owners[file], file.variant)
    shared = {name for name, places in variants.items() if len(set(places.values())) > 1}
    return {
        file.path: f"{name} ({place})" if name in shared and place else name
        for file, name in names.items()
        for place in ["/".join(step for step in owners[file] if step != name)]
    }
