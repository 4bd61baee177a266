"""Tables of a model's measures against one of its parameters."""

from collections.abc import Callable, Iterable
from dataclasses import fields, is_dataclass, replace
from typing import TYPE_CHECKING, Any

from labkit import arguments
from labkit.errors import ArgumentError, ModelError, UnstableError
from labkit.measures import MEASURES
from labkit.simulation.wiring import NETWORK_MEASURES

if TYPE_CHECKING:
    import pandas as pd

_ALL = tuple(MEASURES)
_SPECIAL = (
    "vacation_rate",
    "mean_fast_cycles",
    "mean_in_orbit",
    "first_try_probability",
    "mean_tokens",
    "mean_burst",
)


def sweep(
    model: Any, measures: str | Iterable[str] = _ALL, **parameter: Iterable[Any]
) -> "pd.DataFrame":
    """Solve `model` at each value of one parameter; return a row per value.

    The parameter is `load`, or any argument of the model: `sweep(desk, servers=range(1, 6))`.
    `model` may also be a function from the value to a model.
    A network's measure gets a column for each node or class.
    A value with no stationary regime gets a row of NaN; if all do, that is an `UnstableError`.
    """
    import pandas as pd

    if len(parameter) != 1:
        raise ArgumentError("Name exactly one parameter, as in sweep(model, load=[0.5, 0.8]).")
    ((name, given),) = parameter.items()
    values = list(given) if isinstance(given, Iterable) else []
    if not values:
        raise ArgumentError(f"{name} must be a list of at least one value, not {given!r}.")
    columns = [measures] if isinstance(measures, str) else list(measures)
    for column in columns:
        if column not in (*_ALL, *_SPECIAL, *NETWORK_MEASURES):
            arguments.require_measure(column, MEASURES)

    build, rows, refusals = _builder(model, name), [], []
    for value in values:
        try:
            rows.append(_row(build(value).solve(), columns, measures is _ALL))
        except UnstableError as refusal:
            refusals.append(refusal)
            rows.append([])
    if len(refusals) == len(values):
        raise refusals[0]
    labels = [label for label, _ in max(rows, key=len)]
    table = [[dict(row).get(label, float("nan")) for label in labels] for row in rows]
    return pd.DataFrame(table, pd.Index(values, name=name, tupleize_cols=False), labels)


def _row(solution: Any, measures: list[str], by_default: bool) -> list[tuple[str, Any]]:
    """Return the label and the value of each column."""
    is_network = hasattr(solution, "by_place")
    if is_network:
        known = [name for name in NETWORK_MEASURES if hasattr(solution, name)]
    else:  # dir, unlike hasattr, computes no lazy measure
        present = dir(solution)
        known = [name for name in (*_ALL, *_SPECIAL) if name in present]
    if by_default:
        measures = [name for name in known if name not in _SPECIAL]
    for measure in measures:
        arguments.require_measure(measure, known)
    if not is_network:
        return [(measure, getattr(solution, measure)) for measure in measures]
    return [
        (", ".join(filter(None, [measure * (len(measures) > 1), place])) or measure, value)
        for measure in measures
        for place, value in solution.by_place(measure).items()
    ]


def _builder(model: Any, name: str) -> Callable[[Any], Any]:
    if callable(model):
        return model
    if not is_dataclass(model) or not hasattr(model, "solve"):
        raise ArgumentError(f"model must be a model such as a Queue, not {model!r:.80}.")
    changeable: Any = model
    if name == "load" and hasattr(model, "with_load"):
        return changeable.with_load
    known = ["load"] * hasattr(model, "with_load") + [field.name for field in fields(model)]
    if name not in known:
        raise ModelError(f"Cannot sweep {name!r}. Choose from {', '.join(known)}.")
    return lambda value: replace(changeable, **{name: value})
