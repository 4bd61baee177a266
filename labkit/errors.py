"""The errors that labkit raises. Each message names the cause and what to do."""


class LabkitError(Exception):
    """Base of every labkit error.

    Examples
    --------
    >>> import labkit as lk
    >>> try:
    ...     lk.Exponential(rate=-1)
    ... except lk.LabkitError as error:
    ...     print(error)
    rate must be a finite number above 0, not -1.
    """


class ModelError(LabkitError, ValueError):
    """A parameter is impossible, or past a stated size limit.

    Examples
    --------
    >>> import labkit as lk
    >>> try:
    ...     lk.Erlang(2.5, mean=1)
    ... except lk.ModelError as error:
    ...     print(error)
    k must be a whole number, 1 or more, not 2.5.
    """


class ArgumentError(ModelError, TypeError):
    """An argument is of the wrong kind, such as a bare number where a law belongs."""


class UnstableError(LabkitError):
    """The model has no stationary regime.

    Examples
    --------
    >>> import labkit as lk
    >>> try:
    ...     lk.kendall("M|M|1", arrival_rate=3, service_rate=2).solve()
    ... except lk.UnstableError as error:
    ...     print(error)
    At load 1.5 the queue of M|M|1 grows without end: bring the load below 1, add servers or
    limit the waiting places.
    """


class NoExactSolution(LabkitError):
    """No exact method applies to this model or measure.

    Examples
    --------
    >>> import labkit as lk
    >>> try:
    ...     lk.kendall("M|D|2", arrival_rate=1, service_rate=1).solve()
    ... except lk.NoExactSolution as error:
    ...     print(error)
    labkit has no exact method for M|D|2: use simulate().
    """


class WorkbookError(LabkitError):
    """A lab, task, variant or settings file cannot be used.

    Examples
    --------
    >>> import labkit as lk
    >>> try:
    ...     lk.Lab("01").givens(99)
    ... except lk.WorkbookError as error:
    ...     print(error)
    Lab 01 has no task 99. Its tasks are 1a, 1b, 2, 3, 4, 5, 6, case.
    """
