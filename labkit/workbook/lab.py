"""A lab as a notebook sees it: its variant, its givens and its checks."""

from collections.abc import Callable, Sequence
from numbers import Real
from textwrap import indent
from typing import Any, TypeVar, cast

from IPython.display import Markdown, display

from labkit.display import Displayed, Rows, listed
from labkit.errors import WorkbookError
from labkit.plots.style import use_style
from labkit.workbook import settings
from labkit.workbook.checking.box import RIGHT
from labkit.workbook.checking.check import SECONDS, Check, run_check
from labkit.workbook.task import Task, title_of
from labkit.workbook.tasks import tasks_of
from labkit.workbook.variants import Givens

Answer = TypeVar("Answer", bound=Callable[..., Any])


class Lab(Displayed):
    """The tasks of one lab in one variant. Displayed, it lists the verdicts so far.

    The variant comes from `LABKIT_VARIANT` or `labkit.toml` unless it is given.
    """

    def __init__(self, name: str | int, variant: int | None = None) -> None:
        self.name = str(name).strip().upper().zfill(2)
        self.tasks = tasks_of(self.name)
        self.variant = (
            settings.current_variant()
            if variant is None
            else settings.parse_variant(variant, "variant")
        )
        self.checks: dict[str, Check] = {}
        use_style()

    def givens(self, task: int | str) -> Givens:
        """Return this variant's inputs of a task, by argument name."""
        found = self._find(task)
        return found.arguments(found.givens(self.variant))

    def story(self) -> Markdown:
        """Return the lab's case with this variant's numbers, for a notebook to display."""
        case = self._find("case")
        return Markdown(indent(case.story.format(**case.givens(self.variant)), "> ", bool))

    def task(self, task: int | str, seconds: float = SECONDS) -> Callable[[Answer], Answer]:
        """Return a decorator that checks a function and shows the verdict.

        The function is stopped once its calls have taken `seconds` in all. It stays unchanged,
        unless it is right in a form that later cells cannot use, such as a column or a `Decimal`:
        its results are then converted to plain numbers and arrays.
        """
        found = self._find(task)
        if not (isinstance(seconds, Real) and seconds > 0):
            raise WorkbookError(f"seconds must be a number above 0, not {seconds!r:.40}.")

        def check(function: Answer) -> Answer:
            self.checks.pop(str(task), None)  # an interrupted check leaves no stale verdict
            outcome = run_check(found, self.variant, function, float(seconds), self.checks)
            self.checks[str(task)] = outcome
            display(outcome)
            return cast(Answer, outcome.function)

        return check

    def ready(self, *tasks: int | str) -> bool:
        """Whether these tasks are right. If not, say that the cell is waiting for them."""
        waiting = [title_of(str(task)) for task in tasks if self._verdict(task) != RIGHT]
        if waiting:
            verb = "is" if len(waiting) == 1 else "are"
            print(f"Run this cell again once {listed(waiting)} {verb} right.")
        return not waiting

    def _verdict(self, task: int | str) -> str:
        self._find(task)
        return self.checks[str(task)].verdict if str(task) in self.checks else "not run"

    def _find(self, task: int | str) -> Task:
        if str(task) not in self.tasks:
            raise WorkbookError(
                f"Lab {self.name} has no task {task!r:.40}. Its tasks are {', '.join(self.tasks)}."
            )
        return self.tasks[str(task)]

    def _table(self) -> tuple[str, Rows, Sequence[str]]:
        core = {name: task.core for name, task in self.tasks.items()}
        routes = {"verdict": True}
        if not all(core.values()):
            routes = {"core route": True, "going further": False}
        rows = [
            [route, *(self._verdict(name) if core[name] == is_core else "" for name in core)]
            for route, is_core in routes.items()
        ]
        return f"Lab {self.name}, variant {self.variant}", rows, ["task", *self.tasks]
