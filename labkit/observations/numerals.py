"""Numbers that need a second reading: thousands marks, clocks without colons, zeros for none."""

import datetime as dt
import math
from collections.abc import Mapping

import numpy as np

from labkit.arguments import Array
from labkit.errors import ModelError
from labkit.observations import cells
from labkit.observations.cells import CLOCK, DAY, EMPTY, HOUR, NUMBER, TWO_PARTS
from labkit.observations.roles import (
    DURATIONS,
    INSTANTS,
    is_implied,
    unit_of,
)
from labkit.observations.sheet import Column, Sheet

_DAY_ZERO = dt.date(1899, 12, 30)  # of spreadsheets
_UNIX_DAY_ZERO = dt.date(1970, 1, 1)
_PACKED = ("h:m", "m:s", "h:m:s")


def settle_decimals(sheet: Sheet, decimal: str | None) -> None:
    """Decide whether 1,250 and 1.250 have a decimal mark or a thousands mark.

    Parameters
    ----------
    sheet : Sheet
        The columns. They are changed in place.
    decimal : str or None
        The user's decimal mark, or None to judge by the other numbers in the table.

    Raises
    ------
    ModelError
        If the other numbers do not settle it.
    """
    seen = {form for column in sheet.times.values() for form in np.unique(column.forms).tolist()}
    hundreds = any((c.values[c.forms >= NUMBER] >= 100).any() for c in sheet.times.values())
    marks = [
        (",", cells.COMMA_OR_GROUP, cells.COMMA, cells.POINT),
        (".", cells.POINT_OR_GROUP, cells.POINT, cells.COMMA),
    ]
    for column in sheet.times.values():
        for mark, doubtful, sure, other_mark in marks:
            where = column.forms == doubtful
            others = column.values[(column.forms >= NUMBER) & ~where]
            if not where.any() or decimal == mark or (not decimal and sure in seen):
                continue
            if decimal or (other_mark in seen and hundreds):
                column.values[where] = np.round(column.values[where] * 1000)
            elif other_mark in seen or (others >= 100).any() or (mark == "," and others.size):
                value = column.values[where][0]
                other = "." if mark == "," else ","
                raise ModelError(
                    f"{f'{value:.3f}'.replace('.', mark)} in row {sheet.rows[where][0]} of "
                    f"{column.name!r} could be {value:g} or {value * 1000:.0f}. Pass "
                    f'decimal="{mark}" for the first, or decimal="{other}" for the second.'
                )


def restore_clocks(sheet: Sheet) -> None:
    """Read 0.6864931 or 45355.6864931, a time cell that has lost its format, as 16:28:33.

    Instants that are counts of seconds since 1970 become clock times too.

    Parameters
    ----------
    sheet : Sheet
        The columns. They are changed in place.
    """
    columns = [sheet.times[role] for role in INSTANTS if role in sheet.times]
    if not columns or any(unit_of(column.name) for column in columns):
        return
    days = np.concatenate([column.values[column.forms >= NUMBER] for column in columns])
    if days.size and ((days > 1e9) & (days < 2e9)).all():
        sheet.notes.append("Times are counts of seconds since 1970, and read as clock times.")
        for column in columns:
            _set_clock(column, column.values, _UNIX_DAY_ZERO)
        return
    seconds = np.round(days * DAY)
    dated = ((days > 30_000) & (days < 70_000)).all()
    # Short decimals, and fractions of an hour, are whole numbers of seconds too.
    informative = (seconds % 27 != 0) & (dated | (seconds % 24 != 0))
    whole = abs(days * DAY - seconds) < 0.05
    if not ((dated or ((days >= 0) & (days < 1)).all()) and whole.all() and informative.sum() >= 3):
        return
    sheet.notes.append(
        "Times are saved as a spreadsheet's counts of days, and read as clock times."
    )
    for column in columns:
        _set_clock(column, np.round(column.values * DAY), _DAY_ZERO if dated else None)


def _set_clock(column: Column, seconds: Array, day_zero: dt.date | None) -> None:
    where = column.forms >= NUMBER
    day, column.values[where] = np.divmod(seconds[where], DAY)
    column.forms[where] = CLOCK
    if day_zero:
        distinct, codes = np.unique(day, return_inverse=True)
        column.dates.codes[where] = len(column.dates.texts) + codes
        column.dates.texts += [str(day_zero + dt.timedelta(number)) for number in distinct]


def drop_placeholders(sheet: Sheet) -> None:
    """Empty the cells where 0:00:00, 0 or -1 stands for an instant that never came.

    Parameters
    ----------
    sheet : Sheet
        The columns. They are changed in place.
    """
    columns = {role: sheet.times[role] for role in INSTANTS if role in sheet.times}
    unknown = np.full(len(sheet.rows), np.nan)
    arrival, start, end = (columns[r].values.copy() if r in columns else unknown for r in INSTANTS)
    # A true midnight has the customer's earlier instants just before it, and the later just after.
    forms = next(iter(columns.values())).forms if columns else unknown
    is_clock = (forms > EMPTY) & (forms < NUMBER)
    hour = np.where(forms == TWO_PARTS, 60, HOUR)
    is_packed = ~is_clock & (arrival >= 2300) & (arrival < 2360) & (end > 0) & (end < 100)
    is_evening = (is_clock & (np.fmax(arrival, start) >= 22 * hour)) | is_packed
    no_start, no_end = ((times == 0) | ((times < 0) & ~is_clock) for times in (start, end))
    is_never = no_start & no_end & (arrival != start) & ~(arrival < 0)
    is_never[0] &= "arrival" in columns or start[0] < 0
    never = {
        "arrival": (forms == CLOCK) & (arrival == 0) & (np.fmin(start, end) > 5 * HOUR),
        "start": no_start & (arrival > 0) & (~is_evening | (end >= arrival)),
        "end": no_end & (np.fmax(arrival, start) > 0) & ~is_evening,
    }
    for role, column in columns.items():
        where = never[role] if role == "arrival" else never[role] | is_never
        sheet.add_problem(where, f"the {role} is written as 0 or less, and taken as none")
        column.values[where] = np.nan
        column.forms[where] = EMPTY
        column.dates.codes[where] = 0
        if role == "arrival":
            continue
        for duration in sheet.times.keys() & {"wait", "service"}:
            values = sheet.times[duration].values
            sheet.times[duration].forms[where & (values <= 0)] = EMPTY
            values[where & (values <= 0)] = np.nan
    for role, column in list(sheet.times.items()):
        if (column.forms < CLOCK).all():
            sheet.notes.append(f"Column {column.name!r} is not used: it holds only zeros.")
            del sheet.times[role]


def unpack_clocks(sheet: Sheet, units: str | Mapping[str, str]) -> None:
    """Read 846 or 8.46 as 8:46, where the unit says that the numbers are clock times.

    Parameters
    ----------
    sheet : Sheet
        The columns. They are changed in place.
    units : str or Mapping[str, str]
        The user's unit for all columns, or the units of some roles.

    Raises
    ------
    ModelError
        If no unit is stated, but hardly any number ends in 60 to 99, as on a clock.
    """
    instants = [role for role in INSTANTS if role in sheet.times]
    durations = [[r] for r in DURATIONS if r in sheet.times and not is_implied(r, sheet.times)]
    for roles in [instants, *durations]:
        columns = [sheet.times[role] for role in roles]
        if not columns or any(((c.forms >= CLOCK) & (c.forms < NUMBER)).any() for c in columns):
            continue
        given = [units.get(role, "") for role in roles] if isinstance(units, Mapping) else []
        stated = next(filter(None, [*given, *(unit_of(column.name) for column in columns)]), "")
        if isinstance(units, str) and (roles is instants or units not in _PACKED):
            stated = stated or units
        values = np.concatenate([column.values[column.values >= 0] for column in columns])
        scale = 1 if (values % 1 == 0).all() else 100
        digits = np.round(values * scale)
        if not values.size or values.max() > 240_000 or abs(digits - values * scale).max() > 1e-6:
            continue
        mistakes = digits % 100 >= 60
        if mistakes.mean() > 0.05:
            continue
        is_packed = _skips_sixties(digits, roles is instants)
        if is_packed and not stated:
            _ask_packed(columns[0], roles[0], int(digits[~mistakes].max()), scale, units)
        if (
            stated == units
            and not is_packed
            and any(TWO_PARTS in c.forms for c in sheet.times.values())
        ):
            continue  # the unit was meant for the columns with colons
        if stated in _PACKED and not (roles is not instants and scale == 1 and digits.max() < 100):
            for column in columns:
                _unpack(sheet, column, scale, stated == "h:m:s")


def _unpack(sheet: Sheet, column: Column, scale: int, has_seconds: bool) -> None:
    first, last = np.divmod(np.round(column.values * scale), 100)
    if has_seconds:
        first = first // 100 * 60 + first % 100
    sheet.add_problem(last >= 60, f"{column.name!r} ends in 60 or more, as no clock does; not used")
    column.values[:] = np.where(last < 60, first * 60 + last, np.nan)
    column.forms[column.forms >= NUMBER] = CLOCK if has_seconds else TWO_PARTS
    column.forms[last >= 60] = EMPTY


def _skips_sixties(digits: Array, are_instants: bool) -> bool:
    """Whether chance is a poor reason why hardly any of these numbers ends in 60 to 99."""
    distinct = np.unique(digits).astype(np.int64)
    if distinct.size < 3:
        return False
    grid = np.arange(distinct[0], distinct[-1] + 1, np.gcd.reduce(np.diff(distinct)))
    share = np.mean(grid % 100 < 60)
    ways = math.comb(
        distinct.size, min(int((distinct % 100 >= 60).sum()), 20)
    )  # to place those that do
    is_daytime = distinct[-1] >= 500 and not ((distinct >= 200) & (distinct < 500)).any()
    if are_instants and is_daytime:
        return bool(ways * share ** (distinct.size - 2) < 0.2)
    most_in_a_hundred = np.bincount(
        distinct // 100
    ).max()  # a skewed law keeps to one hundred by itself
    return bool(ways * max(share, 0.6) ** (distinct.size - most_in_a_hundred) < 0.005)


def _ask_packed(
    column: Column, role: str, largest: int, scale: int, units: str | Mapping[str, str]
) -> None:
    first, last = divmod(largest, 100)
    if scale == 1 and largest >= 10_000:
        clock, options = f"{first // 100}:{first % 100:02}:{last:02}", ["h:m:s"]
    else:
        clock, options = f"{first}:{last:02}", ["h:m", "m:s"] if first <= 24 else ["m:s"]
    written = largest if scale == 1 else f"{largest / scale:.2f}"

    def call(unit: str) -> str:
        if role in INSTANTS and not units:
            return f'units="{unit}"'
        settled = units if isinstance(units, Mapping) else {"arrival": units}
        return f"units={dict(settled) | {role: unit}}".replace("'", '"')

    raise ModelError(
        f"The times in {column.name!r} skip 60 to 99, so {written} may mean {clock}. "
        f"If it does, pass {' or '.join(map(call, options))}. For plain numbers give their unit, "
        f"as in {call('min')}."
    )
