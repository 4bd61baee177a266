"""Finding the worked notebooks, from which every edition is made."""

import json
import re
from pathlib import Path

from labkit.errors import WorkbookError


def worked_notebooks() -> list[Path]:
    """Find the worked notebooks: those inside an installed package, or else the checkout's.

    Returns
    -------
    list[Path]
        The files, in the order of the labs.

    Raises
    ------
    WorkbookError
        If there are none.
    """
    package = Path(__file__).parents[1]
    for folder in (package / "notebooks", package.parent / "notebooks"):
        if found := sorted(folder.glob("*.ipynb")):
            return found
    raise WorkbookError(f"The notebooks are missing from {package}. Install labkit again.")


def lab_of(notebook: Path) -> str:
    """Tell which lab a worked notebook is.

    Parameters
    ----------
    notebook : Path
        A file whose name starts with the lab and an underscore.

    Returns
    -------
    str
        The lab's name, such as "01" or "A2".
    """
    return notebook.stem.partition("_")[0].upper()


def worked_json(lab: str) -> bytes:
    """Read a lab's worked notebook, without the slow import of nbformat.

    Parameters
    ----------
    lab : str
        The lab's name, such as "01".

    Returns
    -------
    bytes
        The file's JSON. For a lab that has no notebook, that of a notebook with no cells.
    """
    for file in worked_notebooks():
        if lab_of(file) == lab:
            return file.read_bytes()
    return b'{"cells": []}'


def worked_code(lab: str) -> str:
    """Read the code of a lab's worked notebook.

    Parameters
    ----------
    lab : str
        The lab's name, such as "01".

    Returns
    -------
    str
        All code cells, one below the other; "" if the lab has no notebook.
    """
    cells = json.loads(worked_json(lab))["cells"]
    return "\n".join("".join(cell["source"]) for cell in cells if cell["cell_type"] == "code")


def find_lab(words: str) -> Path:
    """Find the worked notebook that a user means.

    Parameters
    ----------
    words : str
        A lab's number, such as "1" or "lab A2", or a part of its file's name.

    Returns
    -------
    Path
        The only notebook that matches.

    Raises
    ------
    WorkbookError
        If none or several match. The message lists the choices.
    """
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
