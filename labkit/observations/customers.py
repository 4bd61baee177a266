"""From a sheet's columns to each customer's sitting, gap, wait and service."""

import numpy as np

from labkit.arguments import Array
from labkit.observations import plausibility, sittings
from labkit.observations.cells import DAY, EMPTY
from labkit.observations.sheet import Sheet
from labkit.observations.units import Units


class Customers:
    """Derives the durations from columns that are in one unit, and notes what is doubtful."""

    def __init__(self, sheet: Sheet, units: Units, day_first: bool | None) -> None:
        self.sheet, self.units, self.size = sheet, units, len(sheet.rows)
        self.amount = f"{{:.6g}} {units.unit}".strip()
        self.near_misses: list[tuple[Array, str, Array, Array]] = []
        sheet.sittings = [column for column in sheet.sittings if column.codes.any()]
        for column in sheet.sittings:
            sittings.fill_down(sheet, column)
        dated = {role: c.dates for role, c in units.instants.items() if c.dates.codes.any()}
        days = sittings.calendar(sheet, [*dated.values(), *sheet.sittings], day_first)
        self.days = dict(zip(dated, days, strict=False))
        self.label_days = days[len(dated) :]
        for role, dates in dated.items():
            self._drop_undated(role, dates.codes > 0)
        if units.on_clock:
            sittings.mend_afternoons(sheet, [column.values for column in units.instants.values()])

    def table(self) -> dict[str, Array]:
        """Return the customers' columns, sorted by sitting and arrival."""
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
        if not self._is_rounding(sum(int(miss[0].sum()) for miss in self.near_misses)):
            for miss in self.near_misses:
                self.sheet.doubt(*miss)
        wait, service = _exact(wait, self.units), _exact(service, self.units)
        plausibility.check_signs(self.sheet, wait, service)
        unserved = plausibility.unserved(service)
        self.sheet.doubt(unserved, "a service of 0 is taken as none, and so is its wait")
        service[unserved] = wait[unserved] = np.nan
        self.sheet.doubt(wait < 0, f"negative wait, {self.amount}; kept as recorded", wait)
        backwards = f"the service ends before it starts, {self.amount}; not used"
        self.sheet.doubt(service < 0, backwards, service)
        service[service < 0] = np.nan
        return {
            "row": self.sheet.rows[order],
            "sitting": np.cumsum(first) - 1,
            "arrival": arrival,
            "gap": gap,
            "wait": wait[order],
            "service": service[order],
        }

    def _is_rounding(self, misses: int) -> bool:
        """Whether so many errors in the last place come from rounding, rather than from slips."""
        return not self.units.is_whole or misses >= max(2, 0.05 * self.size)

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
            self.sheet.doubt(wrong, f"the {role} has an impossible date; not used")
            self.sheet.times[role].values[wrong] = np.nan

    def _column(self, role: str) -> Array:
        times = self.sheet.times
        return times[role].values.copy() if role in times else np.full(self.size, np.nan)

    def _between(self, earlier: str, later: str) -> Array:
        """Return the time from one instant to another; without dates, the shorter way round."""
        span = self._column(later) - self._column(earlier)
        if not self.units.on_clock:
            return span
        days = self.days.get(later, np.nan) - self.days.get(earlier, np.nan)
        return span + DAY * np.where(np.isnan(days), -np.round(span / DAY), days)

    def _duration(self, role: str, earlier: str, later: str) -> Array:
        derived = self._between(earlier, later)
        if role not in self.units.checks:
            return self._column(role) if role in self.sheet.times else derived
        written = self._check(role, derived)
        self.sheet.doubt(np.isnan(derived) & ~np.isnan(written), f"the written {role} is used")
        return np.where(np.isnan(derived), written, derived)

    def _check(self, role: str, derived: Array, other: Array | None = None) -> Array:
        """Doubt a written duration that is neither `derived` nor `other`, and return the column."""
        written, step = self.units.as_check(role, derived)
        slack = step / 2 + 1e-6 * (abs(derived) + self.units.on_clock)
        differs = abs(written - derived) > slack
        if other is not None:
            differs &= ~(abs(written - other) <= slack)
        reason = f"the {role} is written as {self.amount}, but the times give {self.amount}"
        # Each instant may have been rounded by itself, after the duration was worked out.
        near = differs & (abs(written - derived) < 0.999 * (step + self.units.step))
        self.near_misses.append((near, reason, written, derived))
        self.sheet.doubt(differs & ~near, reason, written, derived)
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
        sheet, on_clock, times = self.sheet, self.units.on_clock, self._column("arrival")
        groups, days, named = self._groups(by_date=not on_clock)
        in_lines = sittings.is_grouped_by_line(sheet, times, days, groups, on_clock)
        if on_clock:
            times = sittings.timeline(sheet, times, days, groups, in_lines)
        missing = np.isnan(times)
        sheet.doubt(missing, "without this arrival, the gaps on either side count as one")
        if not in_lines:
            sittings.note_disorder(sheet, times, groups)
        # A row with no arrival stays behind the one above it; ties go by the start of service.
        places = sittings.filled(times, ~missing)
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
        arrival[known] = sorted_times - sittings.filled(sorted_times, opens)
        gap[known] = np.where(opens, np.nan, np.diff(sorted_times, prepend=np.nan))
        if "gap" in sheet.times:
            self._check_gaps(order, gap)
        return order, first, _exact(arrival, self.units), _exact(gap, self.units)

    def _check_gaps(self, order: Array, gap: Array) -> None:
        """Of customers who arrive together, any one may carry the gap, and the others 0."""
        tied = (gap == 0) | np.append(gap[1:] == 0, False)
        derived, other = np.empty((2, self.size))
        derived[order] = sittings.filled(gap, gap != 0)
        other[order] = np.where(tied, 0, np.nan)
        self._check("gap", derived, other)

    def _from_gaps(self) -> tuple[Array, Array, Array, Array]:
        groups, gap = self._groups(by_date=True)[0], self._column("gap")
        order = np.argsort(groups, kind="stable")
        first = np.diff(groups[order], prepend=-1) != 0
        sittings.check_sizes(self.sheet, order, first)
        empty = self.sheet.times["gap"].forms[order] == EMPTY
        self.sheet.doubt(order[empty & ~first], "the gap cell is empty")
        self.sheet.doubt(gap < 0, f"negative gap, {self.amount}; not used", gap)
        gap = gap[order]
        if (first & (empty | (gap == 0))).any():
            self.sheet.notes.append("A sitting's first gap is not counted where it is 0 or empty.")
        gap[(gap < 0) | (first & (gap == 0))] = np.nan
        total = np.nancumsum(gap)
        arrival = total - sittings.filled(total - np.nan_to_num(gap), first)
        return order, first, _exact(arrival, self.units), gap

    def _waits_from_gaps(self, start: Array, first: Array, arrival: Array, gap: Array) -> Array:
        """Return the waits where the starts are counted from the same zero as the gaps."""
        if self.units.on_clock or not ((gap > 0) | (start == 0))[first].all():
            self.sheet.notes.append("Gaps do not say when a sitting began, so waits are unknown.")
            return np.full(self.size, np.nan)
        self.sheet.notes.append("For the waits, the gaps are added up from time 0.")
        lost = np.cumsum(np.isnan(gap) & ~first)
        return np.where(lost > sittings.filled(lost, first), np.nan, start - arrival)


def _exact(durations: Array, units: Units) -> Array:
    """Clear the rounding error of a subtraction, which could make a wait of 0 negative."""
    if units.clocked:
        return np.round(durations, 6) + 0.0
    largest = max(np.nanmax(abs(column.values)) for column in units.sheet.times.values())
    return np.where(abs(durations) < 1e-13 * largest, 0.0, durations)
