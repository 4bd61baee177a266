"""Reading the time spans of pandas, NumPy and the standard library as seconds."""

import datetime
from numbers import Real
from typing import Any

import numpy as np

from labkit.errors import ArgumentError, ModelError
from labkit.labels import is_pandas

SPANS = datetime.timedelta, np.timedelta64
TIMES = *SPANS, datetime.date, datetime.time, np.datetime64
_SECONDS_IN = {"W": 604_800, "D": 86_400, "h": 3_600, "m": 60, "s": 1}
_IN_A_SECOND = {"ms": 1e3, "us": 1e6, "ns": 1e9, "ps": 1e12, "fs": 1e15, "as": 1e18}


def in_seconds(name: str, values: Any) -> Any:
    """Return a value, or a list or array of any depth, with each time span in seconds.

    Dates, clock times and NaT are refused. All else is left to the caller's own checks.

    Parameters
    ----------
    name : str
        The argument's name, for the message.
    values : object
        What the user gave.

    Returns
    -------
    object
        `values` itself if it holds no time.

    Raises
    ------
    ModelError
        For a date, a clock time, NaT, or a span in months or years.
    """
    if isinstance(values, TIMES):
        return _span(name, values)
    if isinstance(values, list | tuple):
        kinds = set(map(type, values))
        if all(issubclass(kind, Real) and kind is not np.timedelta64 for kind in kinds):
            return values
        return [in_seconds(f"{name}[{i}]", value) for i, value in enumerate(values)]
    if isinstance(values, np.generic) or not hasattr(values, "__array__"):
        return values
    array = np.asarray(values)
    if array.dtype.kind == "m" and not np.isnat(array).any():
        return _counted(name, array)
    if array.dtype.kind in "mMO":
        return in_seconds(name, list(array) if array.ndim else array[()])
    return values


def _span(name: str, value: Any) -> float:
    if value != value:
        raise ModelError(f"{name} is NaT, a missing time. Drop it or fill it in.")
    if is_pandas(value, "Timedelta"):
        value = value.to_timedelta64()  # total_seconds would drop nanoseconds
    if not isinstance(value, SPANS):
        raise ArgumentError(
            f"{name} must be a number or a Timedelta, not the datetime {value}. "
            "Subtract the time of the start from it."
        )
    if isinstance(value, datetime.timedelta):
        return value.total_seconds()
    return float(_counted(name, np.asarray(value)))


def _counted(name: str, spans: Any) -> Any:
    """Convert NumPy's counts of a unit through floats, which cannot overflow."""
    unit, multiple = np.datetime_data(spans.dtype)
    if unit not in _SECONDS_IN | _IN_A_SECOND:
        raise ModelError(
            f"{name} is a {spans.dtype}, whose unit has no fixed length. Give it in days or less."
        )
    return spans.astype(float) * multiple * _SECONDS_IN.get(unit, 1) / _IN_A_SECOND.get(unit, 1)
