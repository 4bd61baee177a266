"""The student edition, made from the worked notebooks, and writing either into a folder."""

import copy
import re
from pathlib import Path

import nbformat
from nbformat import NotebookNode

from labkit.errors import WorkbookError
from labkit.workbook.notebooks import worked_notebooks

WRITE_HERE = "*Double-click here and write your answer.*"

_SOLUTION = re.compile(
    r"^([ \t]*)### BEGIN SOLUTION[ \t]*\n.*?^[ \t]*### END SOLUTION[ \t]*$",
    re.MULTILINE | re.DOTALL,
)
_USES_LAB = re.compile(r"\blab\b(?! \w)")  # such a cell's output depends on answers or the variant


def student_edition(worked: NotebookNode) -> NotebookNode:
    """Make the student's edition of a lab.

    Parameters
    ----------
    worked : NotebookNode
        The worked notebook, which is not changed.

    Returns
    -------
    NotebookNode
        A copy without solutions, model answers or the outputs that would reveal them.

    Raises
    ------
    WorkbookError
        If a cell has only one of the two markers around a solution.
    """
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
    """Write each lab that a folder lacks. Files that exist are never changed.

    Parameters
    ----------
    folder : Path
        The student's folder of labs, which must exist.
    solutions : bool
        Whether to write the worked edition in place of the student's.

    Returns
    -------
    list[Path]
        The new files.
    """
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
