"""Tables of a model's measures against one of its parameters."""

import inspect
import warnings
from collections.abc import Callable, Iterable
from dataclasses import fields, is_dataclass, replace
from functools import partial
from numbers import Real
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from labkit import arguments
from labkit.display import readable
from labkit.errors import ArgumentError, LabkitError, ModelError, NoExactSolution, UnstableError
from labkit.labels import rows_of
from labkit.measures import MEASURES
from labkit.progress import progress
from labkit.simulation.models.network.parameters import NETWORK_MEASURES
from labkit.timedeltas import SPANS, in_seconds

if TYPE_CHECKING:
    import pandas as pd

# A name, a name followed by its arguments, or a function of the solution.
Measure: TypeAlias = str | tuple[Any, ...] | Callable[[Any], Any]

_USUAL = tuple(dict.fromkeys([*MEASURES, *NETWORK_MEASURES]))
_NOT_MEASURES = ("method", "nodes", "classes", "table", "by_place", "value_of")


def sweep(
    model: Any, measures: Measure | Iterable[Measure] = _USUAL, **parameter: Iterable[Any]
) -> "pd.DataFrame":
    """Solve a model at each value of one parameter, and return a row for each value.

    A value with no stationary regime gets a row of NaN. A measure with no exact method is NaN
    too, and one warning gives the reason.

    Parameters
    ----------
    model : model or callable
        A model such as a `Queue`, or a function from the value to a model.
    measures : str, tuple, callable or list of these, optional
        Names of the solution's measures; by default the usual ones. Write a function with its
        argument, as in `("wait_cdf", 0.5)`. Your own function of the solution is a measure too.
        A measure with a value for each node, class or mode gets a column for each.
    **parameter
        One list of values, under the name `load` or that of an argument of the model.

    Returns
    -------
    pandas.DataFrame
        Indexed by the values, with a column for each measure.

    Raises
    ------
    ModelError
        If a name is unknown, or a value is impossible.
    UnstableError, NoExactSolution
        If nothing at all could be found.

    Examples
    --------
    >>> import labkit as lk
    >>> desk = lk.kendall("M|M|1", arrival_rate=0.5, service_rate=1)
    >>> table = lk.sweep(desk, ["mean_wait", ("wait_cdf", 0)], load=[0.5, 0.8, 1.2])
    >>> table.round(3).to_dict("list")
    {'mean_wait': [1.0, 4.0, nan], 'wait_cdf(0)': [0.5, 0.2, nan]}
    """
    import pandas as pd

    if len(parameter) != 1:
        raise ArgumentError(
            "Name exactly one parameter, as in sweep(model, load=[0.5, 0.8]). "
            'The argument of a measure goes with its name, as in ("wait_cdf", 0.5).'
        )
    ((name, given),) = parameter.items()
    items = rows_of(given) if isinstance(given, Iterable) else []
    values = [in_seconds(name, value) if isinstance(value, SPANS) else value for value in items]
    if not values:
        raise ArgumentError(f"{name} must be a list of at least one value, not {given!r}.")
    wanted = None if measures is _USUAL else _as_list(measures)
    build = _builder(model, name)

    rows, refusals = [], []
    for value in progress(values, "models"):
        row, reasons = _row(build(value), wanted)
        rows.append(row)
        refusals += [(value, reason) for reason in reasons]
    if refusals and not any(cell is not None for row in rows for cell in row.values()):
        raise refusals[0][1]
    _warn_once(name, refusals)
    index = pd.Index(values, name=name, tupleize_cols=False)
    labels = max((list(row) for row in rows), key=len)
    return pd.DataFrame(rows, index, labels, dtype=float)


def _as_list(measures: Any) -> list[tuple[Any, ...]]:
    """Return each measure as a tuple of its name and its arguments."""
    is_call = isinstance(measures, tuple) and any(isinstance(x, Real) for x in measures)
    is_single = is_call or isinstance(measures, str) or not isinstance(measures, Iterable)
    listed = [measures] if is_single else measures
    return [measure if isinstance(measure, tuple) else (measure,) for measure in listed]


def _builder(model: Any, name: str) -> Callable[[Any], Any]:
    """Return the function from a value of the parameter to the model that has it."""
    if callable(model):
        return model
    if not is_dataclass(model) or not hasattr(model, "solve"):
        raise ArgumentError(
            f"Cannot sweep a {type(model).__name__}. Give a model such as a Queue, or a function "
            "that builds a model from the value."
        )
    changeable: Any = model
    if name == "load" and hasattr(model, "with_load"):
        return changeable.with_load
    known = ["load"] * hasattr(model, "with_load") + [field.name for field in fields(model)]
    if name not in known:
        raise ModelError(f"Cannot sweep {name!r}. Choose from {', '.join(known)}.")
    return lambda value: replace(changeable, **{name: value})


def _row(
    model: Any, wanted: list[tuple[Any, ...]] | None
) -> tuple[dict[str, Any], list[LabkitError]]:
    """Return the value under each label, or None if it is not known, and the reasons for that."""
    try:
        solution = model.solve()
    except (UnstableError, NoExactSolution, ModelError) as refusal:
        return {}, [refusal]
    known = _measures_of(solution)
    if wanted is None:
        order = NETWORK_MEASURES if hasattr(solution, "nodes") else MEASURES
        wanted = [(name,) for name in order if name in known]
        if getattr(model, "patience", None) is not None:
            wanted.append(("abandon_probability",))
    row: dict[str, Any] = {}
    reasons: list[LabkitError] = []
    for place, (name, *given) in enumerate(wanted):
        if callable(name):
            label = getattr(name, "__name__", "<lambda>").replace("<lambda>", f"measure {place}")
        else:
            arguments.require_measure(name, known)
            label = name
        if given:
            label += f"({', '.join(map(readable, given))})"
        try:
            row |= _columns(solution, name, given, label, is_alone=len(wanted) == 1)
        except ArgumentError:
            raise
        except (NoExactSolution, ModelError) as refusal:
            row[label] = None
            reasons.append(refusal)
    return row, reasons


def _measures_of(solution: Any) -> list[str]:
    """List the solution's measures, without computing those that wait until they are asked for."""
    names = [name for name in dir(solution) if name[0] != "_" and name not in _NOT_MEASURES]
    if hasattr(solution, "nodes"):  # a closed network has no totals
        return [name for name in names if hasattr(solution, name)]
    return names


def _columns(
    solution: Any, name: Any, given: list[Any], label: str, is_alone: bool
) -> dict[str, Any]:
    """Return the one or several columns of a measure."""
    value = partial(name, solution) if callable(name) else getattr(solution, name)
    if callable(value):
        signature = inspect.signature(value)
        try:
            signature.bind(*given)
        except TypeError:
            example = ", ".join([f'"{name}"', *signature.parameters])
            raise ArgumentError(f"{name} is a function: ask for it as ({example}).") from None
        value = value(*given)
    elif given:
        raise ArgumentError(f'{name} takes no argument: ask for it as "{name}".')
    if np.ndim(value) == 0:
        return {label: value}
    if hasattr(solution, "by_place") and label == name:
        prefix = "" if is_alone else f"{label}, "
        return {prefix + place: entry for place, entry in solution.by_place(name).items()}
    return {f"{label}{list(place)}": entry for place, entry in np.ndenumerate(value)}


def _warn_once(name: str, refusals: list[tuple[Any, LabkitError]]) -> None:
    """Say at which values something exists but is not known, and give the first reason."""
    unknown = [pair for pair in refusals if not isinstance(pair[1], UnstableError)]
    if unknown:
        values = ", ".join(dict.fromkeys(readable(value) for value, _ in unknown))
        message = f"NaN marks what is not known at {name} = {values:.80}. {unknown[0][1]}"
        warnings.warn(message, RuntimeWarning, stacklevel=3)
