"""Finding the worked notebooks, from which every edition is made."""

import json
import re
from pathlib import Path

from labkit.errors import WorkbookError


def worked_notebooks() -> list[Path]:
    """Return the worked notebooks: those inside an installed package, or else the checkout's."""
    package = Path(__file__).parents[1]
    for folder in (package / "notebooks", package.parent / "notebooks"):
        if found := sorted(folder.glob("*.ipynb")):
            return found
    raise WorkbookError(f"The notebooks are missing from {package}. Install labkit again.")


def lab_of(notebook: Path) -> str:
    """Return the name of a worked notebook's lab, such as "01"."""
    return notebook.stem.partition("_")[0].upper()


def worked_json(lab: str) -> bytes:
    """Return the contents of a lab's worked notebook; one with no cells if the lab has none."""
    for file in worked_notebooks():
        if lab_of(file) == lab:
            return file.read_bytes()
    return b'{"cells": []}'


def worked_code(lab: str) -> str:
    """Return all the code of a lab's worked notebook."""
    cells = json.loads(worked_json(lab))["cells"]
    return "\n".join("".join(cell["source"]) for cell in cells if cell["cell_type"] == "code")


def find_lab(words: str) -> Path:
    """Return the worked notebook that a lab's number, or a part of its file's name, stands for."""
    notebooks = worked_notebooks()
    wanted = re.sub(r"[\s-]+", "_", words.strip().lower().removesuffix(".ipynb"))
    number = re.sub(r"^lab_?", "", wanted).upper().zfill(2) if wanted else ""
    found = [file for file in notebooks if lab_of(file) == number]
    if not found and wanted and not wanted.isdecimal():
        found = [file for file in notebooks if wanted in file.stem.lower()]
    if len(found) == 1:
        return found[0]
    trouble = "Several labs match" if found else "No lab matches"
    listed = "".join(f"\n  {file.stem}" for file in found or notebooks)
    raise WorkbookError(f"{trouble} {words!r:.60}. Give the number of one of these:{listed}")
