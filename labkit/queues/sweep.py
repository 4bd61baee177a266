"""Tables of a model's measures against one of its parameters."""

from collections.abc import Callable, Iterable
from dataclasses import fields, is_dataclass, replace
from typing import TYPE_CHECKING, Any

from labkit.errors import ArgumentError, ModelError, UnstableError
from labkit.measures import MEASURES

if TYPE_CHECKING:
    import pandas as pd


def sweep(
    model: Any, measures: str | Iterable[str] = tuple(MEASURES), **parameter: Iterable[Any]
) -> "pd.DataFrame":
    """Solve `model` at each value of one parameter; return a row per value.

    The parameter is `load`, or any argument of the model: `sweep(desk, servers=range(1, 6))`.
    `model` may also be a function from the value to a model.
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
    if unknown := [column for column in columns if column not in MEASURES]:
        raise ModelError(f"There is no measure {unknown[0]!r}. Choose from {', '.join(MEASURES)}.")

    build, rows, refusals = _builder(model, name), [], []
    for value in values:
        try:
            solution = build(value).solve()
            rows.append([getattr(solution, column) for column in columns])
        except UnstableError as refusal:
            refusals.append(refusal)
            rows.append([float("nan")] * len(columns))
    if len(refusals) == len(values):
        raise refusals[0]
    return pd.DataFrame(rows, index=pd.Index(values, name=name), columns=columns)


def _builder(model: Any, name: str) -> Callable[[Any], Any]:
    if callable(model):
        return model
    if not is_dataclass(model) or not hasattr(model, "solve"):
        raise ArgumentError(f"model must be a model such as a Queue, not {model!r:.80}.")
    changeable: Any = model
    if name == "load":
        return changeable.with_load
    known = [field.name for field in fields(model)]
    if name not in known:
        raise ModelError(f"Cannot sweep {name!r}. Choose from load, {', '.join(known)}.")
    return lambda value: replace(changeable, **{name: value})
