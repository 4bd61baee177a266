"""The errors that labkit raises. Each message names the cause and what to do."""


class LabkitError(Exception):
    """Base of every labkit error."""


class ModelError(LabkitError, ValueError):
    """A parameter is impossible, or past a stated size limit."""


class ArgumentError(ModelError, TypeError):
    """An argument is of the wrong kind, such as a bare number where a law belongs."""


class UnstableError(LabkitError):
    """The model has no stationary regime."""


class NoExactSolution(LabkitError):
    """No exact method applies to this model or measure."""


class WorkbookError(LabkitError):
    """A lab, task, variant or settings file cannot be used."""
