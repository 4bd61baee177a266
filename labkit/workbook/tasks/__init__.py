"""The checked tasks: module `labNN` lists those of lab NN in `TASKS`."""

import pkgutil
from importlib import import_module

from labkit.errors import WorkbookError
from labkit.workbook.task import Task


def lab_names() -> list[str]:
    """List the labs, from the modules of this folder.

    Returns
    -------
    list[str]
        Their names, such as "01" and "A2".
    """
    return [
        module.name.removeprefix("lab").upper()
        for module in pkgutil.iter_modules(__path__)
        if not module.ispkg
    ]


def tasks_of(lab: str) -> dict[str, Task]:
    """Load a lab's tasks.

    Parameters
    ----------
    lab : str
        One of the `lab_names`.

    Returns
    -------
    dict[str, Task]
        The tasks by their numbers, such as "3b" or "case".

    Raises
    ------
    WorkbookError
        If there is no such lab.
    """
    if lab not in lab_names():
        raise WorkbookError(f"There is no lab {lab!r:.40}. The labs are {', '.join(lab_names())}.")
    module = import_module(f"{__name__}.lab{lab.lower()}")
    return {task.key.split("/")[1]: task for task in module.TASKS}
