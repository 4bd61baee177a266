"""The student edition, made from the worked notebooks, and writing either into a folder."""

import copy
import re
from pathlib import Path

import nbformat
from nbformat import NotebookNode

from labkit.errors import WorkbookError

WRITE_HERE = "*Double-click here and write your answer.*"

_SOLUTION = re.compile(
    r"^([ \t]*)### BEGIN SOLUTION[ \t]*\n.*?^[ \t]*### END SOLUTION[ \t]*$",
    re.MULTILINE | re.DOTALL,
)
_USES_LAB = re.compile(r"\blab\b(?! \w)")  # such a cell's output depends on answers or the variant


def worked_notebooks() -> list[Path]:
    """Return the worked notebooks: those inside an installed package, or else the checkout's."""
    package = Path(__file__).parents[2]
    for folder in (package / "notebooks", package.parent / "notebooks"):
        if found := sorted(folder.glob("*.ipynb")):
            return found
    raise WorkbookError(f"The notebooks are missing from {package}. Install labkit again.")


def lab_of(notebook: Path) -> str:
    """Return the name of a worked notebook's lab, such as "01"."""
    return notebook.stem.partition("_")[0].upper()


def worked_code(lab: str) -> str:
    """Return all the code of a lab's worked notebook, or "" if it has none."""
    files = [file for file in worked_notebooks() if lab_of(file) == lab]
    cells = nbformat.read(files[0], as_version=4).cells if files else []
    return "\n".join(cell.source for cell in cells if cell.cell_type == "code")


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


def student_edition(worked: NotebookNode) -> NotebookNode:
    """Return a copy without solutions, model answers or the outputs that would reveal them."""
    notebook = copy.deepcopy(worked)
    for cell in notebook.cells:
        if cell.cell_type == "markdown" and "solution" in cell.metadata.get("tags", []):
            cell.source = WRITE_HERE
        elif cell.cell_type == "code":
            cell.source, regions = _SOLUTION.subn(_blank, cell.source)
            if re.search("### (BEGIN|END) SOLUTION", cell.source):
                raise WorkbookError(f"Cell {cell.id} has a solution marker without its partner.")
            if regions or _USES_LAB.search(cell.source):
                cell.outputs = []
            for part in (cell, *cell.outputs):
                if "execution_count" in part:
                    part.execution_count = None
    return notebook


def _blank(region: re.Match[str]) -> str:
    indent = region[1]
    return f"{indent}raise NotImplementedError" if indent else "# Your code here"


def write_missing(folder: Path, solutions: bool) -> list[Path]:
    """Write each lab that `folder` lacks, and return the new files."""
    written = []
    for source in worked_notebooks():
        target = folder / source.name
        if target.exists() or target.is_symlink():
            continue
        notebook = nbformat.read(source, as_version=4)
        text = nbformat.writes(notebook if solutions else student_edition(notebook))
        file = target.open("x", encoding="utf-8", newline="\n")
        try:
            with file:
                file.write(text + "\n")
        except BaseException:
            target.unlink()  # half a notebook would pass for the student's own next time
            raise
        written.append(target)
    return written
