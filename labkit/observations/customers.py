"""From a sheet's columns to each customer's sitting, gap, wait and service."""

import numpy as np

from labkit.arguments import Array
from labkit.observations import plausibility, sittings
from labkit.observations.cells import DAY, EMPTY
from labkit.observations.sheet import Sheet
from labkit.observations.units import Units


class Customers:
    """Computes each customer's gap, wait and service, and notes what is doubtful.

    Parameters
    ----------
    sheet : Sheet
        The table, which receives the notes and problems.
    units : Units
        The result of bringing its columns to one unit.
    day_first : bool or None
        Whether 03/04 is in April, or None to guess.
    """

    def __init__(self, sheet: Sheet, units: Units, day_first: bool | None) -> None:
        self.sheet = sheet
        self.units = units
        self.size = len(sheet.rows)
        self.time_format = f"{{:.6g}} {units.unit}".strip()
        self.small_differences: list[tuple[Array, str, Array, Array]] = []
        sheet.sittings = [column for column in sheet.sittings if column.codes.any()]
        for column in sheet.sittings:
            sittings.fill_down(sheet, column)
        dated = {role: c.dates for role, c in units.instants.items() if c.dates.codes.any()}
        days = sittings.read_days(sheet, [*dated.values(), *sheet.sittings], day_first)
        self.days = dict(zip(dated, days, strict=False))
        self.label_days = days[len(dated) :]
        for role, dates in dated.items():
            self._drop_undated(role, dates.codes > 0)
        if units.on_clock:
            sittings.correct_afternoons(
                sheet, [column.values for column in units.instants.values()]
            )

    def table(self) -> dict[str, Array]:
        """Compute the durations. Where there are instants too, those take precedence.

        Returns
        -------
        dict[str, ndarray]
            The columns `row`, `sitting`, `arrival`, `gap`, `wait` and `service`, sorted by sitting
            and arrival, with NaN for what is unknown.

        Raises
        ------
        ModelError
            If the sittings are ambiguous, or too many durations are negative.
        """
        service = self._duration("service", "start", "end")
        wait = self._duration("wait", "arrival", "start")
        if not self.sheet.times.keys() & {"start", "wait"}:
            wait = self._without_rounding(self._between("arrival", "end") - service, 1.5)
        elif "start" not in self.sheet.times and "service" not in self.sheet.times:
            service = self._between("arrival", "end") - wait
        if "arrival" in self.sheet.times:
            order, first, arrival, gap = self._from_arrivals(wait, service)
        else:
            order, first, arrival, gap = self._from_gaps()
            times = self.sheet.times
            if "wait" not in times and times.keys() & {"start", "end"}:
                start = self._column("start") if "start" in times else self._column("end") - service
                waits = self._waits_from_gaps(start[order], first, arrival, gap)
                wait[order] = self._without_rounding(waits, np.sqrt(np.arange(self.size) + 3))
        if not self._is_rounding(sum(int(where.sum()) for where, *_ in self.small_differences)):
            for problem in self.small_differences:
                self.sheet.add_problem(*problem)
        wait, service = (
            _without_float_error(wait, self.units),
            _without_float_error(service, self.units),
        )
        plausibility.check_signs(self.sheet, wait, service)
        unserved = plausibility.unserved(service)
        self.sheet.add_problem(unserved, "a service of 0 is taken as none, and so is its wait")
        service[unserved] = wait[unserved] = np.nan
        self.sheet.add_problem(
            wait < 0, f"negative wait, {self.time_format}; kept as recorded", wait
        )
        backwards = f"the service ends before it starts, {self.time_format}; not used"
        self.sheet.add_problem(service < 0, backwards, service)
        service[service < 0] = np.nan
        return {
            "row": self.sheet.rows[order],
            "sitting": np.cumsum(first) - 1,
            "arrival": arrival,
            "gap": gap,
            "wait": wait[order],
            "service": service[order],
        }

    def _is_rounding(self, count: int) -> bool:
        """Whether so many errors in the last place come from rounding, and not from mistakes."""
        return not self.units.is_whole or count >= max(2, 0.05 * self.size)

    def _without_rounding(self, wait: Array, steps: Array | float) -> Array:
        """Return the waits, with 0 for those that only their terms' rounding made negative."""
        near = (wait < -1e-6 * self.units.step) & (wait >= -steps * self.units.step)
        return np.where(near & self._is_rounding(int(near.sum())), 0.0, wait)

    def _drop_undated(self, role: str, written: Array) -> None:
        wrong = written & np.isnan(self.days[role])
        if wrong.sum() == written.sum():  # dates in an unknown style still tell days apart
            if role == "arrival":
                self.sheet.sittings.append(self.sheet.times[role].dates)
                self.label_days.append(self.days[role])
            del self.days[role]
        else:
            self.sheet.add_problem(wrong, f"the {role} has an impossible date; not used")
            self.sheet.times[role].values[wrong] = np.nan

    def _column(self, role: str) -> Array:
        times = self.sheet.times
        return times[role].values.copy() if role in times else np.full(self.size, np.nan)

    def _between(self, earlier: str, later: str) -> Array:
        """Return the time from one instant to another; without dates, taken as within ±12 hours."""
        span = self._column(later) - self._column(earlier)
        if not self.units.on_clock:
            return span
        days = self.days.get(later, np.nan) - self.days.get(earlier, np.nan)
        return span + DAY * np.where(np.isnan(days), -np.round(span / DAY), days)

    def _duration(self, role: str, earlier: str, later: str) -> Array:
        derived = self._between(earlier, later)
        if role not in self.units.redundant:
            return self._column(role) if role in self.sheet.times else derived
        written = self._check(role, derived)
        self.sheet.add_problem(
            np.isnan(derived) & ~np.isnan(written), f"the written {role} is used"
        )
        return np.where(np.isnan(derived), written, derived)

    def _check(self, role: str, derived: Array, other: Array | None = None) -> Array:
        """Report a written duration that is neither `derived` nor `other`; return the column."""
        written, step = self.units.read_redundant(role, derived)
        slack = step / 2 + 1e-6 * (abs(derived) + (1 if self.units.on_clock else 0))
        differs = abs(written - derived) > slack
        if other is not None:
            differs &= ~(abs(written - other) <= slack)
        reason = (
            f"the {role} is written as {self.time_format}, but the times give {self.time_format}"
        )
        # Each instant may have been rounded by itself, after the duration was worked out.
        near = differs & (abs(written - derived) < 0.999 * (step + self.units.step))
        self.small_differences.append((near, reason, written, derived))
        self.sheet.add_problem(differs & ~near, reason, written, derived)
        return written

    def _groups(self, by_date: bool) -> tuple[Array, Array | None, bool]:
        """Return the rows' groups, their dates, and whether anything but a date names them."""
        labels, dates = [], []
        for column, days in zip(self.sheet.sittings, self.label_days, strict=True):
            if np.isnan(days).any():
                labels.append(column)
            else:
                dates.append(days)
        groups = sittings.label_groups(labels, self.size)
        if dates and by_date:
            groups = np.unique(groups * 10**7 + dates[0], return_inverse=True)[1]
        return groups, self.days.get("arrival", dates[0] if dates else None), bool(labels)

    def _from_arrivals(self, wait: Array, service: Array) -> tuple[Array, Array, Array, Array]:
        """Return the rows' order, and in that order: who opens a sitting, arrivals, gaps."""
        sheet, on_clock = self.sheet, self.units.on_clock
        times = self._column("arrival")
        groups, days, named = self._groups(by_date=not on_clock)
        in_lines = sittings.is_grouped_by_line(sheet, times, days, groups, on_clock)
        if on_clock:
            times = sittings.timeline(sheet, times, days, groups, in_lines)
        missing = np.isnan(times)
        sheet.add_problem(missing, "without this arrival, the gaps on either side count as one")
        if not in_lines:
            sittings.note_disorder(sheet, times, groups)
        # A row with no arrival stays behind the one above it; ties go by the start of service.
        places = sittings.forward_filled(times, ~missing)
        order = np.lexsort((service, wait, missing, places, groups))
        first = np.diff(groups[order], prepend=-1) != 0
        if on_clock:
            by_date = days is not None and "arrival" not in self.days
            sittings.split_at_pauses(sheet, order, places[order], first, named, by_date)
        sittings.check_sizes(sheet, order, first)
        known = np.flatnonzero(~missing[order])
        sitting, sorted_times = np.cumsum(first)[known], times[order][known]
        opens = np.diff(sitting, prepend=0) != 0
        arrival, gap = np.full((2, self.size), np.nan)
        arrival[known] = sorted_times - sittings.forward_filled(sorted_times, opens)
        gap[known] = np.where(opens, np.nan, np.diff(sorted_times, prepend=np.nan))
        if "gap" in sheet.times:
            self._check_gaps(order, gap)
        return (
            order,
            first,
            _without_float_error(arrival, self.units),
            _without_float_error(gap, self.units),
        )

    def _check_gaps(self, order: Array, gap: Array) -> None:
        """Of customers who arrive together, any one may carry the gap, and the others 0."""
        tied = (gap == 0) | np.append(gap[1:] == 0, False)
        derived, other = np.empty((2, self.size))
        derived[order] = sittings.forward_filled(gap, gap != 0)
        other[order] = np.where(tied, 0, np.nan)
        self._check("gap", derived, other)

    def _from_gaps(self) -> tuple[Array, Array, Array, Array]:
        """Return what `_from_arrivals` does, for a table that holds gaps in place of arrivals."""
        groups, _, _ = self._groups(by_date=True)
        gap = self._column("gap")
        order = np.argsort(groups, kind="stable")
        first = np.diff(groups[order], prepend=-1) != 0
        sittings.check_sizes(self.sheet, order, first)
        empty = self.sheet.times["gap"].forms[order] == EMPTY
        self.sheet.add_problem(order[empty & ~first], "the gap cell is empty")
        self.sheet.add_problem(gap < 0, f"negative gap, {self.time_format}; not used", gap)
        gap = gap[order]
        if (first & (empty | (gap == 0))).any():
            self.sheet.notes.append("A sitting's first gap is not counted where it is 0 or empty.")
        gap[(gap < 0) | (first & (gap == 0))] = np.nan
        total = np.nancumsum(gap)
        arrival = total - sittings.forward_filled(total - np.nan_to_num(gap), first)
        return order, first, _without_float_error(arrival, self.units), gap

    def _waits_from_gaps(self, start: Array, first: Array, arrival: Array, gap: Array) -> Array:
        """Return the waits where the starts are counted from the same zero as the gaps."""
        if self.units.on_clock or not ((gap > 0) | (start == 0))[first].all():
            self.sheet.notes.append("Gaps do not say when a sitting began, so waits are unknown.")
            return np.full(self.size, np.nan)
        self.sheet.notes.append("For the waits, the gaps are added up from time 0.")
        lost = np.cumsum(np.isnan(gap) & ~first)
        return np.where(lost > sittings.forward_filled(lost, first), np.nan, start - arrival)


def _without_float_error(durations: Array, units: Units) -> Array:
    """Clear the rounding error of a subtraction, which could make a wait of 0 negative."""
    if units.has_clocks:
        return np.round(durations, 6) + 0.0
    largest = max(np.nanmax(abs(column.values)) for column in units.sheet.times.values())
    return np.where(abs(durations) < 1e-13 * largest, 0.0, durations)
