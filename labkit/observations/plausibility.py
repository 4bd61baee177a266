"""Checks that the table, as it was read, could describe a queue.

A doubt about a whole column stops the reader only while that column's role or unit is a guess.
So the argument in each message either corrects the reading or confirms it.
"""

import re
from collections.abc import Mapping
from typing import NoReturn

import numpy as np

from labkit.arguments import Array
from labkit.errors import ModelError
from labkit.observations.cells import HOUR, NUMBER
from labkit.observations.roles import (
    DURATIONS,
    FREQUENCY,
    role_of,
    words_of,
)
from labkit.observations.sheet import Sheet
from labkit.observations.units import Units

_FEW = 6  # rows, too few to show a pattern
_OUTLIER_FACTOR = 20  # the factor between the usual durations and those that stand apart


def check_columns(sheet: Sheet, units: Units) -> None:
    """Check that instants do not look like durations or row numbers, nor durations like instants.

    Parameters
    ----------
    sheet : Sheet
        The table.
    units : Units
        The result of bringing its columns to one unit.

    Raises
    ------
    ModelError
        If a column does not behave as its guessed role requires.
    """
    times = {role: column.values for role, column in sheet.times.items()}
    arrival = times.get("arrival", np.full(len(sheet.rows), np.nan))
    later = times.get("start", times.get("end"))
    if _known(arrival).size >= _FEW and "arrival" not in sheet.named:
        is_unordered = 0.25 < _rising(arrival) < 0.75
        is_small = not units.on_clock or np.nanmax(arrival) < HOUR
        is_alone = later is None or _rising(later) > 0.9 > _agreement(arrival, later)
        if is_unordered and is_small and is_alone:
            _refuse_column(sheet, "arrival", "goes up and down, as gaps or counts do", "gap")
        if arrival[0] in (0, 1) and (np.diff(arrival) == 1).all() and not units.stated["arrival"]:
            _refuse_column(sheet, "arrival", "only counts the rows")
        if np.ptp(np.diff(arrival)) == 0 and role_of(sheet.times["arrival"].name) != "arrival":
            _refuse_column(sheet, "arrival", "goes in equal steps, as if each row were a period")
    is_frequency_table = any(re.search(FREQUENCY, words_of(column.name)) for column in sheet.others)
    if is_frequency_table and "arrival" not in times and "gap" not in sheet.named:
        _refuse_column(sheet, "gap", "stands beside frequencies, but each customer needs a row")
    for role, instant in (("gap", "arrival"), ("wait", "start"), ("service", "start")):
        if role not in times or role in sheet.named or role in units.redundant:
            continue
        if units.on_clock and (sheet.times[role].forms >= NUMBER).any():
            continue  # the instants would be clock times too
        values = times[role]
        grows = role != "wait" and np.unique(_known(values)).size > _FEW and _rising(values) > 0.95
        lag = _known(values - arrival)
        has_enough_rows = lag.size > (1 if units.on_clock else _FEW)
        follows = (
            has_enough_rows and np.mean(lag >= 0) > 0.9 and np.median(lag) < np.nanmedian(arrival)
        )
        if grows or follows:
            instant = "end" if instant == "start" and "start" in times else instant
            _refuse_column(sheet, role, "grows from row to row, as instants do", instant)


def check_durations(sheet: Sheet, units: Units, table: Mapping[str, Array]) -> None:
    """Check the sizes of the durations, and report outliers and repeated rows as problems.

    Parameters
    ----------
    sheet : Sheet
        The table, which receives the notes and problems.
    units : Units
        The result of bringing its columns to one unit.
    table : Mapping[str, ndarray]
        The result of `Customers.table`.

    Raises
    ------
    ModelError
        If the waits or services suggest a wrong column or a wrong unit.
    """
    gap, wait, service = (_known(table[role]) for role in DURATIONS)
    if gap.size >= _FEW and service.size >= _FEW and gap.any():
        load = np.median(service) / gap.mean()
        is_written = "service" in sheet.times and "service" not in units.redundant
        if is_written and load > 30 and not units.stated["service"] and not units.has_clocks:
            raise ModelError(
                f"A typical service in {sheet.times['service'].name!r} lasts {load:.0f} mean gaps. "
                'Are the columns in one unit? Say so, as in units="min", or give each its own, as '
                f'in units={{"{next(iter(sheet.times))}": "min", "service": "s"}}.'
            )
        is_guessed = "start" in sheet.times and "start" not in sheet.named
        if (
            is_guessed
            and wait.size
            and wait.min() > _OUTLIER_FACTOR * max(service.mean(), gap.mean())
        ):
            _refuse_column(sheet, "start", "is long after every arrival, as if on another clock")
        if is_written and "end" in sheet.times and wait.size and not wait.any():
            is_plain = re.search("serv|обслуж|服务", words_of(sheet.times["service"].name))
            if not (is_plain or sheet.times.keys() & {"start", "wait"} or "service" in sheet.named):
                _refuse_column(
                    sheet, "service", "is the whole stay, which leaves no time for waiting"
                )
    if (service == 0).any():
        sheet.notes.append(
            f"Services of 0 ({(service == 0).sum()}) are counted as very short ones."
        )
    if gap.size >= _FEW and (gap == 0).mean() >= 0.5:
        sheet.notes.append(
            f"{(gap == 0).mean():.0%} of the gaps are 0: the clock is coarse, customers come in "
            "groups, or each has several rows."
        )
    places = np.searchsorted(sheet.rows, table["row"])
    cells = [table["wait"], table["service"], *(column.codes[places] for column in sheet.others)]
    repeated = (table["gap"] == 0) & (np.diff(cells, prepend=np.nan) == 0).all(axis=0)
    if (
        repeated.any()
        and service.mean() > _OUTLIER_FACTOR * units.step
        and gap.mean() > 10 * units.step
    ):
        sheet.add_problem(places[repeated], "repeats another row; kept")
    for role in ("wait", "service") if units.on_clock else DURATIONS:  # else pauses were judged
        floor = np.median(service) if role == "wait" and service.size else 0
        far = table[role] > _usual_limit(_known(table[role]), floor)
        sheet.add_problem(
            places[far], f"the {role} is over {_OUTLIER_FACTOR} times the usual ones; kept"
        )


def check_signs(sheet: Sheet, wait: Array, service: Array) -> None:
    """Check that negative waits and services are few enough to be single mistakes.

    Parameters
    ----------
    sheet : Sheet
        The table.
    wait, service : ndarray
        The durations in each row.

    Raises
    ------
    ModelError
        If three or more, and over 40%, are negative because of a guessed column.
    """
    sources = {"service": ("end", "service"), "wait": ("start", "wait", "end")}
    for name, values in (("service", service), ("wait", wait)):
        present = [role for role in sources[name] if role in sheet.times]
        many = (values < 0).sum() >= 3 and _share(values < 0, values) > 0.4
        if many and present and present[0] not in sheet.named:
            doubt = f"makes {_share(values < 0, values):.0%} of the {name}s negative"
            _refuse_column(sheet, present[0], doubt, name if present[0] != name else "")


def unserved(service: Array) -> Array:
    """Find the customers whose service of 0 means that they were not served.

    A short service may be rounded down to 0. So the zeros count as no service only if they are far
    more than rounding explains.

    Parameters
    ----------
    service : ndarray
        The service time in each row.

    Returns
    -------
    ndarray
        True in the rows of those customers.
    """
    from scipy.special import gammainc

    zero, positive = service == 0, service[service > 0]
    if not zero.any() or positive.size < _FEW or positive.max() > 1e12:
        return np.zeros_like(zero)
    step = np.gcd.reduce(np.round(positive * 1e6).astype(np.int64)) / 1e6
    expected = max(_known(service).size * step / positive.mean(), (positive <= 3 * step).sum() / 3)
    chance = gammainc(zero.sum(), expected)  # of so many in a Poisson count
    return zero & (chance < 0.05) & (zero.sum() > 3 * expected)


def _refuse_column(sheet: Sheet, role: str, doubt: str, other: str = "") -> NoReturn:
    name = sheet.times[role].name
    instead = f'If it holds the {other}s, pass {other}="{name}". ' if other else ""
    raise ModelError(
        f"Column {name!r}, taken as the {role}, {doubt}. {instead}Name the right column with "
        f'{role}="…", or confirm this one with {role}="{name}".'
    )


def _known(values: Array) -> Array:
    return values[~np.isnan(values)]


def _share(marked: Array, values: Array) -> float:
    return float(marked.sum() / max(_known(values).size, 1))


def _rising(values: Array) -> float:
    """Return the share of the changes from row to row that are increases."""
    steps = np.diff(_known(values))
    return float((steps > 0).sum() / max(np.count_nonzero(steps), 1))


def _agreement(first: Array, second: Array) -> float:
    """Return the share of rows that are on the same side of the median in both columns."""
    both = ~np.isnan(first + second)
    if not both.any():
        return 1.0
    first, second = first[both], second[both]
    return float(np.mean((first > np.median(first)) == (second > np.median(second))))


def _usual_limit(values: Array, floor: float) -> float:
    """Return the value after which the upper half of the sorted values jumps, or infinity."""
    ordered = np.sort(np.maximum(values, floor))
    upper = ordered[ordered > 0][np.count_nonzero(ordered) // 2 :]
    jumps = upper[1:] > _OUTLIER_FACTOR * upper[:-1]
    return float(upper[jumps.argmax()]) if jumps.any() and values.size >= _FEW else np.inf
