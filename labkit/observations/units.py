"""Bringing the columns to one unit, and asking where a table does not tell which it uses."""

from collections.abc import Mapping
from itertools import product
from typing import NoReturn

import numpy as np

from labkit.arguments import Array
from labkit.errors import ModelError
from labkit.observations.cells import CLOCK, HOUR, NUMBER, SECONDS_IN, STOPWATCH, TWO_PARTS
from labkit.observations.roles import (
    DURATIONS,
    INSTANTS,
    is_implied,
    unit_of,
)
from labkit.observations.sheet import Column, Sheet

UNITS = (*SECONDS_IN, "h:m", "m:s", "h:m:s")

_TWO_PART_FORMATS = {"h:m": "h:m", "h": "h:m", "m:s": "m:s", "min": "m:s"}
_WORDS = {"h:m": "hours:minutes", "m:s": "minutes:seconds"}


class Units:
    """Brings the columns of a sheet to one unit, and remembers what it found.

    Parameters
    ----------
    sheet : Sheet
        The columns. They are changed in place.
    units : str or Mapping[str, str]
        The user's unit for all columns, or the units of some roles.

    Attributes
    ----------
    unit : str
        The common unit, or "" if the table states none.
    stated : dict
        The unit that the user or the header gives for each role, or "".
    has_clocks : bool
        Whether any needed column is written like 1:30 or "2 min".
    on_clock : bool
        Whether the instants are times of day, which start again at midnight.
    redundant : list of str
        The durations that also follow from the instants. They are not converted, only compared.

    Raises
    ------
    ModelError
        If the unit of a column is in doubt.
    """

    def __init__(self, sheet: Sheet, units: str | Mapping[str, str]) -> None:
        self.sheet = sheet
        self.on_clock = False
        self.given = _by_role(sheet, units) if isinstance(units, str) else dict(units)
        self.stated = {
            role: self.given.get(role) or unit_of(column.name)
            for role, column in sheet.times.items()
        }
        self.instants = {role: sheet.times[role] for role in INSTANTS if role in sheet.times}
        self.redundant = [r for r in DURATIONS if r in sheet.times and is_implied(r, sheet.times)]
        self.step = 0.0  # to which the instants are rounded
        self.is_whole = True  # whether they have no decimals
        self.two_part_format = ""  # how the instants write 1:30
        needed = {role: c for role, c in sheet.times.items() if role not in self.redundant}
        self.has_clocks = any(map(_mostly_clock, needed.values()))
        named = {self.stated[role] for role in needed} & SECONDS_IN.keys()
        self.unit = "s" if self.has_clocks or len(named) > 1 else min(named, default="")
        if self.instants:
            self._convert_instants()
        for role in DURATIONS:
            if role in needed:
                self._convert_duration(role, needed[role])

    def read_redundant(self, role: str, derived: Array) -> tuple[Array, float]:
        """Read a redundant column in the unit in which it agrees best with the instants.

        Parameters
        ----------
        role : str
            One of `redundant`.
        derived : ndarray
            The same durations, as computed from the instants.

        Returns
        -------
        written : ndarray
            The column in the common unit.
        step : float
            The step to which it is rounded, in that unit.
        """
        column, own = self.sheet.times[role], SECONDS_IN.get(self.unit, 1)
        numbers, two_parts = column.forms >= NUMBER, column.forms == TWO_PARTS
        scales = [SECONDS_IN[self.stated[role]]] if self.stated[role] in SECONDS_IN else []
        if not (scales and self.unit):
            scales = [own, 1, 60, HOUR] if self.unit else [1]
        step = _step(column.values[numbers] if numbers.any() else column.values)
        readings = []
        for scale, part_scale in product(scales, (1, 60)):
            values = column.values * np.select([numbers, two_parts], [scale, part_scale], 1)
            if numbers.any():
                rounding = step * scale
            else:
                rounding = step * part_scale if two_parts.any() else step
            readings.append((values / own, rounding / own))
        return min(readings, key=lambda reading: np.nansum(np.log1p(abs(reading[0] - derived))))

    def _convert_instants(self) -> None:
        clocks = [role for role, column in self.instants.items() if _mostly_clock(column)]
        plain = [role for role in self.instants if role not in clocks]
        if clocks:
            self.two_part_format = self._format_of_instants()
            self.on_clock = self.two_part_format != "m:s"
        if self.on_clock and plain:
            raise ModelError(
                f"{self.instants[clocks[0]].name!r} holds clock times, but "
                f"{self.instants[plain[0]].name!r} holds plain numbers. If those are durations, "
                f'name the column as gap="…", wait="…" or service="…"; or pass {plain[0]}=False.'
            )
        for role, column in self.instants.items():
            if self.on_clock or not clocks:
                stray = (column.forms >= NUMBER) if clocks else _clock_cells(column)
                self.sheet.add_problem(stray, f"the {role} is not written like the rest; not used")
                column.values[stray] = np.nan
            if self.two_part_format == "h:m":
                column.values[column.forms == TWO_PARTS] *= 60
            if self.given.get(role) == "m:s":
                _undo_hours(column)
            step = 60 if clocks and _whole_minutes(column) else _step(column.values)
            self.is_whole &= step >= 1
            if not clocks:
                shared = next(filter(None, map(self.stated.get, self.instants)), "")
                scale = self._scale(role, self.stated[role] or shared)
                column.values *= scale
                step *= scale
            self.step = max(self.step, step)

    def _format_of_instants(self) -> str:
        """Tell whether instants such as 9:05 are on a wall clock or on a stopwatch."""
        stated = [
            _TWO_PART_FORMATS[self.stated[r]]
            for r in self.instants
            if self.stated[r] in _TWO_PART_FORMATS
        ]
        values = np.concatenate([column.values for column in self.instants.values()])
        forms = np.concatenate([column.forms for column in self.instants.values()])
        two_parts, full = values[forms == TWO_PARTS], values[forms == CLOCK]
        if not two_parts.size:
            return (
                "m:s" if STOPWATCH in forms or "m:s" in map(self.given.get, self.instants) else ""
            )
        if stated:
            return stated[0]
        role, column = next((r, c) for r, c in self.instants.items() if TWO_PARTS in c.forms)
        if STOPWATCH in forms or two_parts.max() >= 30 * 60:
            reading = "m:s"
        elif _beside(two_parts * 60, full) or (not full.size and _far_from_zero(column)):
            reading = "h:m"
        else:
            self._ask_format(role, column)
        self.sheet.notes.append(
            f"Times such as {_example(column)} are read as {_WORDS[reading]}; units= changes that."
        )
        return reading

    def _convert_duration(self, role: str, column: Column) -> None:
        stated, numbers = self.stated[role], column.forms >= NUMBER
        to_the_minute = all(map(_whole_minutes, self.instants.values()))
        if TWO_PARTS in column.forms:
            stopwatch = self.two_part_format == "m:s" or STOPWATCH in column.forms
            if stated not in _TWO_PART_FORMATS and not stopwatch:
                self._ask_format(role, column)
            if _TWO_PART_FORMATS.get(stated) == "h:m":
                column.values[column.forms == TWO_PARTS] *= 60
        if not self.has_clocks:
            self.sheet.add_problem(
                _clock_cells(column), f"the {role} is not written like the rest; not used"
            )
            column.values[_clock_cells(column)] = np.nan
        elif stated == "m:s":
            _undo_hours(column)
        elif (
            not (stated or to_the_minute) and _whole_minutes(column) and self._in_gaps(column) > 15
        ):
            self._ask(role, column, "holds whole minutes, far longer than the gaps", "h:m", "m:s")
        if not numbers.any():
            return
        if self.has_clocks and stated not in SECONDS_IN:
            small = to_the_minute or np.median(column.values[numbers]) < 10
            if role != "wait" and small and self._in_gaps(column) < 0.1:
                self._ask(role, column, "could be in seconds or in minutes", "s", "min")
            if role == "wait" and self.stated.get("service") in SECONDS_IN:
                stated = self.stated["service"]
        column.values[numbers] *= self._scale(role, stated)

    def _scale(self, role: str, stated: str) -> float:
        """Return the factor that takes a column's plain numbers to the common unit."""
        if stated in SECONDS_IN:
            return SECONDS_IN[stated] / SECONDS_IN[self.unit or stated]
        if self.unit:
            name = self.sheet.times[role].name
            self.sheet.notes.append(
                f"The numbers in {name!r} have no unit, and are taken in {self.unit}; "
                "units= changes that."
            )
        return 1

    def _in_gaps(self, column: Column) -> float:
        """Return a column's typical value in typical gaps, or NaN if that is unknown."""
        times = self.sheet.times
        if "arrival" in times:
            gaps = np.diff(np.unique(times["arrival"].values))
        elif "gap" in times and column is not times["gap"]:
            gaps = times["gap"].values
        else:
            return np.nan
        gaps = gaps[gaps > 0]
        return float(np.nanmedian(column.values) / np.median(gaps)) if gaps.size else np.nan

    def _ask_format(self, role: str, column: Column) -> NoReturn:
        row = self.sheet.rows[column.forms == TWO_PARTS][0]
        doubt = f"has {_example(column)} in row {row}: hours and minutes, or minutes and seconds?"
        self._ask(role, column, doubt, "h:m", "m:s")

    def _ask(self, role: str, column: Column, doubt: str, *units: str) -> NoReturn:
        settled = {r: u for r, u in self.given.items() if r in self.sheet.times}
        options = " or ".join(f"units={settled | {role: unit}}".replace("'", '"') for unit in units)
        stop = "" if doubt.endswith("?") else "."
        raise ModelError(f"Column {column.name!r} {doubt}{stop} Pass {options}.")


def _by_role(sheet: Sheet, unit: str) -> dict[str, str]:
    """Give one unit to each column that states none, and is written in a way that it fits."""
    stored_as_hours = all(
        _whole_minutes(c) and TWO_PARTS not in c.forms for c in sheet.times.values()
    )

    def fits(role: str, column: Column) -> bool:
        if unit in SECONDS_IN:
            return TWO_PARTS not in column.forms and bool((column.forms >= NUMBER).any())
        return TWO_PARTS in column.forms or stored_as_hours or role in DURATIONS

    return {r: unit for r, c in sheet.times.items() if unit and not unit_of(c.name) and fits(r, c)}


def _clock_cells(column: Column) -> Array:
    return (column.forms >= CLOCK) & (column.forms < NUMBER)


def _mostly_clock(column: Column) -> bool:
    """Whether clock times are more than stray cells: 45 and 1:10 may share a column."""
    return bool(4 * _clock_cells(column).sum() >= (column.forms >= NUMBER).sum())


def _whole_minutes(column: Column) -> bool:
    return bool((column.forms < NUMBER).all() and not (column.values % 60 > 0).any())


def _undo_hours(column: Column) -> None:
    """A spreadsheet stores a typed 1:30 as 1:30:00, though minutes and seconds were meant."""
    if _whole_minutes(column) and TWO_PARTS not in column.forms and np.nanmax(column.values) >= 600:
        column.values /= 60


def _beside(times: Array, full: Array) -> bool:
    """Whether these times of day are all within an hour of the span of those written in full."""
    full = full[full >= 2 * HOUR]
    return bool(full.size and ((full.min() - HOUR <= times) & (times <= full.max() + HOUR)).all())


def _far_from_zero(column: Column) -> bool:
    """Whether a stopwatch would have had to run for 20 gaps before the first arrival."""
    values = column.values[column.forms == TWO_PARTS]
    if values.max() >= 23 * 60:  # times before 6:00 then belong to the next day
        values = np.where(values < 6 * 60, values + 24 * 60, values)
    values = np.unique(values)
    if values.size < 2 or values[0] < 6 * 60:
        return False
    gaps = np.diff(values)
    return bool(values[0] >= 20 * np.median(gaps))


def _example(column: Column) -> str:
    first, second = divmod(round(abs(column.values[column.forms == TWO_PARTS][0])), 60)
    return f"{first}:{second:02}"


def _step(values: Array) -> float:
    """Return the last decimal place that any of the values uses."""
    values = values[~np.isnan(values)]
    steps = (10.0**-digits for digits in range(7))
    fits = (s for s in steps if np.allclose(values / s, np.round(values / s), rtol=0, atol=1e-4))
    return next(fits, 0.0) if values.size else 0.0
