"""Whose file is it? Telling the student from the folders and the name that a file has."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, lru_cache
from pathlib import PurePosixPath

from labkit.workbook.notebooks import worked_notebooks

_SITE_STAMPS = re.compile(
    r"_\d+_assignsubmission_.*"  # Moodle
    r"|(?:_late)?_\d{3,}_\d{3,}_.*"  # Canvas
    r"|^.*_(?=[^_]+_attempt_\d{4}-)|_attempt_\d{4}-.*",  # Blackboard
    re.IGNORECASE,
)
_ENDINGS = re.compile(r"(\.(ipynb|txt|json|html?|pdf|docx?|py|zip|rar|7z|tar|gz))+$", re.IGNORECASE)
# Words that say what a file is, not whose: "lab 3", "final", "Copy1", "(2)".
_FILLER = re.compile(
    r"(?<![^\W_])(?:my[ _-]labs|lab(?:s|kit)?|notebooks?|week|homework|hw|assignment|variant"
    r"|submissions?|report|untitled|copy(?: of)?|checkpoint|final|draft|old|new|late|backup|fixed"
    r"|v(?=\d)|лаб(?:[аы]|ораторн\w+)?|лр|работа|вариант|отч[её]т|копия)"
    r"(?:[ _#№-]*a?\d{1,3})?(?![^\W_])|(?:实验|作业|副本|报告)\d*|\(\d+\)",
    re.IGNORECASE,
)
_GROUP = re.compile(r"(group|class|section|групп[аы])(?![^\W\d_]{2})|.*[班组]$", re.IGNORECASE)
_NUMBER = re.compile(r"^a?\d{1,2}(?=[ _.-]+\D|$)|[ _.-]+a?\d{1,2}$", re.IGNORECASE)

Steps = tuple[str, ...]


@dataclass(frozen=True)
class FileFacts:
    """What is known of a file: its labs and variant, and what the settings beside it say."""

    path: PurePosixPath
    labs: tuple[str, ...] = ()
    variant: int | None = None
    stated_name: str = ""
    stated_variant: int | None = None


def name_files(
    files: Sequence[FileFacts], on_roster: Callable[[str], str], top: str
) -> dict[PurePosixPath, str]:
    """Decide which student each file belongs to.

    Parameters
    ----------
    files : Sequence[FileFacts]
        What is known of each file.
    on_roster : callable
        Gives the roster's spelling of a name, or "".
    top : str
        The name of the whole folder, for files that show no other name.

    Returns
    -------
    dict[PurePosixPath, str]
        The student's name, by the file's path.
    """
    steps = _steps(files)
    owners = dict(_divide(files, steps, 0))
    stated: dict[Steps, str] = {}
    own_name: dict[FileFacts, str] = {}
    for file, owner in owners.items():
        # Settings in a folder of several students belong to the one who has their variant.
        in_shared_folder = len(owner) == len(steps[file])
        is_theirs = file.variant and file.variant == file.stated_variant
        if file.stated_name and (is_theirs or not in_shared_folder):
            own_name[file] = file.stated_name
            stated.setdefault(owner, file.stated_name)
    names, off_roster = {}, set()
    for file, owner in owners.items():
        name = own_name.get(file) or stated.get(owner, "")
        guesses = filter(None, [name, *owner[-1:], *reversed(steps[file])])
        listed = next(filter(None, map(on_roster, guesses)), "")
        names[file] = listed or name or (owner[-1] if owner else top)
        if not listed:
            off_roster.add(file)
    apart = _tell_namesakes_apart({file: names[file] for file in off_roster}, owners)
    return {file.path: name for file, name in names.items()} | apart


def _steps(files: Sequence[FileFacts]) -> dict[FileFacts, Steps]:
    """Return each file's folders that could be a student's, then its name, which may be empty."""
    stems = {file: _personal(file.path.name) for file in files}
    bare = {file: _NUMBER.sub("", stem).strip(" _.-") for file, stem in stems.items()}
    # The 01 of "Ann_01" is the lab, but that of "student_01" is not, beside a "student_02".
    numbered = {bare[f] for f in files if f.labs and not _numbers_its_lab(stems[f], f.labs)}
    steps = {}
    for file in files:
        parts = file.path.parts
        start = max((i for i, part in enumerate(parts) if _SITE_STAMPS.search(part)), default=0)
        folders = [name for name in map(_personal, parts[start:-1]) if name]
        stem = bare[file] if file.labs and bare[file] not in numbered else stems[file]
        if not folders and not stem:
            folders = [part for part in parts[:-1] if part != "my-labs"][-1:]
        steps[file] = (*folders, stem)
    nameless = [file for file in files if steps[file] == ("",)]
    if len({file.variant for file in nameless if file.variant}) > 1:
        steps |= {file: (file.path.stem,) for file in nameless}
    return steps


def _numbers_its_lab(stem: str, labs: Sequence[str]) -> bool:
    """Whether any number at either end of the name is that of the file's lab."""
    return all(number.upper().lstrip(" _.-").zfill(2) in labs for number in _NUMBER.findall(stem))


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
    files: Sequence[FileFacts], steps: Mapping[FileFacts, Steps], depth: int
) -> Iterator[tuple[FileFacts, Steps]]:
    """Go down until a folder holds one student's work. Yield each file with the way there."""
    subfolders = defaultdict(list)
    is_shared = not depth or _is_shared(files, steps, depth)
    for file in files:
        if not is_shared or not steps[file][depth]:
            yield file, steps[file][:depth]
        elif len(steps[file]) == depth + 1:
            yield file, steps[file]
        else:
            subfolders[steps[file][depth]].append(file)
    for inside in subfolders.values():
        yield from _divide(inside, steps, depth + 1)


def _is_shared(files: Sequence[FileFacts], steps: Mapping[FileFacts, Steps], depth: int) -> bool:
    """Whether a folder holds several students: variants differ, or subfolders repeat a lab."""
    named = [file for file in files if steps[file][depth]]
    places = defaultdict(set)
    for file in named:
        if folders := steps[file][depth:-1]:
            for lab in file.labs:
                places[lab].add(folders)
    return (
        bool(_GROUP.match(steps[files[0]][depth - 1]))
        or len({file.variant for file in named if file.variant}) > 1
        or any(len(folders) > 1 for folders in places.values())
    )


def _tell_namesakes_apart(
    names: Mapping[FileFacts, str], owners: Mapping[FileFacts, Steps]
) -> dict[PurePosixPath, str]:
    """Add the folder to a name that stands in different places with different variants."""
    variants: dict[str, dict[Steps, int]] = defaultdict(dict)
    for file, name in names.items():
        if file.variant:
            variants[name].setdefault(owners[file], file.variant)
    shared = {name for name, places in variants.items() if len(set(places.values())) > 1}
    result = {}
    for file, name in names.items():
        place = "/".join(step for step in owners[file] if step != name)
        result[file.path] = f"{name} ({place})" if name in shared and place else name
    return result
