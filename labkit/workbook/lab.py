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
from labkit.workbook.kernel import tune_kernel
from labkit.workbook.task import Task, title_of
from labkit.workbook.tasks import tasks_of
from labkit.workbook.variants import Givens

Answer = TypeVar("Answer", bound=Callable[..., Any])


class Lab(Displayed):
    """The tasks of one lab in one variant, and the checks of a student's answers.

    Displayed in a notebook, a lab lists the verdicts so far. Creating one also sets the style of
    the course's plots, and has the notebook's kernel collect garbage less often.

    Parameters
    ----------
    name : str or int
        The lab, such as "01", 1 or "A2".
    variant : int, optional
        From 1 to 999, or 0 for the worked examples. By default it comes from the environment
        variable `LABKIT_VARIANT`, else from `labkit.toml` in the working folder, else it is 0.

    Attributes
    ----------
    name : str
        The lab's name in its full form, such as "01".
    variant : int
        The variant in use.
    tasks : dict of str to Task
        The tasks by their numbers, such as "3b" or "case".
    checks : dict of str to Check
        The last check of each task that has been run.

    Raises
    ------
    WorkbookError
        If there is no such lab, or the variant or `labkit.toml` cannot be read.

    Examples
    --------
    >>> import labkit as lk
    >>> lab = lk.Lab("00", variant=0)
    >>> lab.givens(1)
    {'arrival_rate': 24, 'service_rate': 30}
    >>> @lab.task(1)  # doctest: +ELLIPSIS
    ... def mean_wait(arrival_rate, service_rate):
    ...     return arrival_rate / service_rate / (service_rate - arrival_rate)
    ✓ Right · task 1, variant 0
    ...
    >>> lab.ready(1)
    True
    """

    def __init__(self, name: str | int, variant: int | None = None) -> None:
        self.name = str(name).strip().upper().zfill(2)
        self.tasks = tasks_of(self.name)
        if variant is None:
            self.variant = settings.current_variant()
        else:
            self.variant = settings.parse_variant(variant, "variant")
        self.checks: dict[str, Check] = {}
        use_style()
        tune_kernel()

    def givens(self, task: int | str) -> Givens:
        """Return this variant's inputs of a task.

        Parameters
        ----------
        task : int or str
            The task's number, such as 3, "3b" or "case".

        Returns
        -------
        dict
            The inputs by argument name, so that `answer(**lab.givens(3))` calls an answer on them.

        Raises
        ------
        WorkbookError
            If the lab has no such task.
        """
        found = self._find(task)
        return found.arguments(found.givens(self.variant))

    def story(self) -> Markdown:
        """Return the text of the lab's case, with this variant's numbers.

        Returns
        -------
        Markdown
            A quotation that a notebook displays.

        Raises
        ------
        WorkbookError
            If the lab has no case.
        """
        case = self._find("case")
        return Markdown(indent(case.story.format(**case.givens(self.variant)), "> ", bool))

    def task(self, task: int | str, seconds: float = SECONDS) -> Callable[[Answer], Answer]:
        """Return a decorator that checks a function and shows the verdict.

        The function is called on this variant's givens and on other inputs. It stays unchanged,
        unless it is right in a form that later cells cannot use, such as a column or a `Decimal`:
        its results are then converted to plain numbers and arrays.

        Parameters
        ----------
        task : int or str
            The task's number, such as 3, "3b" or "case".
        seconds : float
            The function is stopped once its calls have taken this long in all.

        Returns
        -------
        callable
            The decorator. It keeps the outcome in `checks`.

        Raises
        ------
        WorkbookError
            If the lab has no such task, or `seconds` is not a number above 0.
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
        """Tell whether a cell that needs some answers can run.

        Parameters
        ----------
        *tasks
            The numbers of the tasks that the cell needs.

        Returns
        -------
        bool
            True if all are right. If not, a printed line names those that the cell waits for.

        Raises
        ------
        WorkbookError
            If the lab has no such task.
        """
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
