"""Making any right answer fit the later cells of its lab, which expect numbers and arrays."""

import inspect
from collections.abc import Sequence
from functools import wraps
from typing import Any

import numpy as np

from labkit.workbook.checking.trials import Function, Trial, is_renamed
from labkit.workbook.forms import as_array, numbers_in


def for_later_cells(function: Function, trials: Sequence[Trial]) -> Function:
    """Make a right answer return what the later cells of its lab expect.

    Parameters
    ----------
    function : callable
        The student's answer. If its parameters were renamed, it also learns the task's names.
    trials : Sequence[Trial]
        Its calls, which show the form of its results.

    Returns
    -------
    callable
        The function itself if it needs no change, and else a wrapper that returns plain numbers and
        arrays.
    """
    task = trials[0].task
    ndim, kind = trials[0].expected.ndim, task.number_type
    is_plain = all(_is_plain(trial, kind) for trial in trials)
    renamed = is_renamed(task, function)
    if (is_plain and not renamed) or hasattr(function, "chain"):
        return function
    own = list(inspect.signature(function).parameters)

    @wraps(function)
    def converting(*args: Any, **named: Any) -> Any:
        if renamed and not named.keys() <= set(own):
            names = dict(zip(task.parameters, own, strict=False))
            named = {names.get(name, name): value for name, value in named.items()}
        result = function(*args, **named)
        return result if is_plain else _converted(result, ndim, kind)

    return converting


def _is_plain(trial: Trial, kind: type) -> bool:
    def holds_numbers(value: Any) -> bool:
        if isinstance(value, list | tuple):
            return all(map(holds_numbers, value))
        is_array = type(value) is np.ndarray and value.ndim > 0
        is_native = is_array or isinstance(value, int | float | np.generic)
        return is_native and np.asarray(value).dtype.kind in kinds

    kinds = {bool: "b", int: "iu"}.get(kind, "iuf")
    try:
        return holds_numbers(trial.returned) and np.shape(trial.returned) == trial.expected.shape
    except ValueError:  # ragged
        return False


def _converted(result: Any, ndim: int, kind: type) -> Any:
    if isinstance(result, tuple) and len(result) > 1 and ndim:
        return tuple(_converted(item, ndim - 1, kind) for item in result)
    array: Any = as_array(numbers_in(result), ndim)
    if array is None:
        return result
    if kind is not float and np.isfinite(array).all() and np.allclose(array, array.round()):
        array = array.round().astype(kind)
    if array.ndim == ndim == 0:
        return array.item()
    array = np.array(array, ndmin=ndim)
    if hasattr(result, "iloc") or hasattr(result, "toarray"):
        array = array.view(_Converted)
        array.original = result
    return array


class _Converted(np.ndarray):
    """An array on which the student's own code can still use labels, `.loc` or `.toarray()`."""

    original: Any = None

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or self.original is None:
            raise AttributeError(name)
        return getattr(self.original, name)

    def __getitem__(self, key: Any) -> Any:
        labels = key if isinstance(key, list) else [key]
        is_label = any(isinstance(label, str) for label in labels)
        return (self.original if is_label else np.asarray(self))[key]

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        return np.asarray(array)[()]

    def __repr__(self) -> str:
        return repr(np.asarray(self))
