"""Dates, midnights and sittings: which rows belong together, and in what order."""

import re

import numpy as np

from labkit.arguments import Array
from labkit.errors import ModelError
from labkit.observations.cells import DAY, HOUR, normalize, read_date
from labkit.observations.roles import (
    is_line,
)
from labkit.observations.sheet import Labels, Sheet


def read_days(sheet: Sheet, columns: list[Labels], day_first: bool | None) -> list[Array]:
    """Read the dates of several columns, with one order of day and month for all.

    Parameters
    ----------
    sheet : Sheet
        The table, which receives the notes and problems.
    columns : list[Labels]
        The columns that may hold dates.
    day_first : bool or None
        Whether 03/04 is in April, or None to guess.

    Returns
    -------
    list[ndarray]
        For each column, the number of each row's day, or NaN.
    """
    orders = [True, False] if day_first is None else [day_first]
    texts = [text for column in columns for text in column.texts]
    readings = [np.array([read_date(text, order) for text in texts]) for order in orders]

    def badness(days: Array) -> tuple[int, float]:
        known = days[~np.isnan(days)]
        return -known.size, np.ptp(known) if known.size else 0

    best = min(readings, key=badness)
    if len(readings) == 2 and badness(readings[0])[0] == badness(readings[1])[0]:
        if any(re.match(r"\d\d?\.\d", text) for text in texts):
            best = readings[0]
        elif len(set(best[best > 0])) > 1 and not np.array_equal(
            readings[0], readings[1], equal_nan=True
        ):
            order = "day" if best is readings[0] else "month"
            sheet.notes.append(
                f"Dates are read with the {order} first, which puts them closest together; "
                "day_first= changes that."
            )
    parts = np.split(best, np.cumsum([len(column.texts) for column in columns]))
    return [days[column.codes] for days, column in zip(parts, columns, strict=False)]


def fill_down(sheet: Sheet, column: Labels) -> None:
    """Give an empty cell the label above it, as in a table that names each sitting once.

    Parameters
    ----------
    sheet : Sheet
        The table, which receives the notes and problems.
    column : Labels
        The labels. They are changed in place.
    """
    empty = column.codes == 0
    if not empty.any():
        return
    written = column.codes[~empty]
    if np.diff(written).all() and not empty[0]:
        sheet.notes.append(f"Empty cells of {column.name!r} continue the one above.")
    else:
        sheet.add_problem(empty, f"{column.name!r} is empty; taken from the neighbouring row")
    column.codes = forward_filled(column.codes, ~empty)


def forward_filled(values: Array, known: Array) -> Array:
    """Replace each unknown value by the last known one before it.

    Parameters
    ----------
    values : ndarray
        One column.
    known : ndarray
        True where the value is to stay.

    Returns
    -------
    ndarray
        A new column. Unknown values at its start get the first known one.
    """
    places = np.where(known, np.arange(len(known)), known.argmax())
    return values[np.maximum.accumulate(places)]


def label_groups(columns: list[Labels], size: int) -> Array:
    """Number the combinations of labels, in the labels' own order where they have one.

    Parameters
    ----------
    columns : list[Labels]
        The columns that name sittings. There may be none.
    size : int
        The number of rows.

    Returns
    -------
    ndarray
        The group of each row, from 0.
    """
    groups = np.zeros(size, dtype=np.int64)
    for column in columns:
        names = [normalize(text) for text in column.texts]
        in_blocks = np.count_nonzero(np.diff(column.codes)) < len(names) - 1
        order = list(dict.fromkeys(names))
        if not in_blocks or all(re.search(r"\d", name) for name in names[1:]):
            order.sort(key=lambda name: re.sub(r"\d+", lambda n: n[0].zfill(20), name))
        rank = {name: place for place, name in enumerate(order)}
        ranks = np.array([rank[name] for name in names])[column.codes]
        groups = np.unique(groups * len(order) + ranks, return_inverse=True)[1]
    return groups


def correct_afternoons(sheet: Sheet, clocks: list[Array]) -> None:
    """Move 1:05 after 12:55 to the afternoon, where a 12-hour clock is written without pm.

    Parameters
    ----------
    sheet : Sheet
        The table, which receives the notes and problems.
    clocks : list[ndarray]
        The columns of instants, in seconds since midnight. They are changed in place.
    """
    times = np.concatenate(clocks)
    hours = set(np.unique(times[~np.isnan(times)] // HOUR).tolist())
    if {12, 1} <= hours <= set(range(1, 13)) - {7}:
        sheet.notes.append("The clock passes from 12:59 to 1:00, so early hours are read as pm.")
        for clock in clocks:
            clock[clock < 7 * HOUR] += 12 * HOUR


def is_grouped_by_line(
    sheet: Sheet, times: Array, days: Array | None, groups: Array, on_clock: bool
) -> bool:
    """Tell whether the table lists first one server's customers, then the next one's, and so on.

    The sign of this is that the times start again where an unused column changes.

    Parameters
    ----------
    sheet : Sheet
        The table, which receives the notes and problems.
    times : ndarray
        The arrival in each row.
    days : ndarray or None
        The number of each row's day, or None if there are no dates.
    groups : ndarray
        The group of each row, from `label_groups`.
    on_clock : bool
        Whether the times are times of day.

    Returns
    -------
    bool
        True if such blocks of rows are to be merged into one stream.

    Raises
    ------
    ModelError
        If the blocks could be sittings just as well as servers.
    """
    keys = groups if days is None else groups * 10**7 + np.nan_to_num(days).astype(np.int64)
    known = np.flatnonzero(~np.isnan(times))
    rows = known[np.argsort(keys[known], kind="stable")]
    within = np.diff(keys[rows]) == 0
    falls = np.maximum(-np.diff(times[rows]), 0) * within
    for column in sorted(sheet.others, key=lambda column: not is_line(column.name)):
        codes = forward_filled(column.codes, column.codes > 0)[rows]
        changes = within & (np.diff(codes) != 0)
        if falls[changes].sum() <= falls.sum() / 2 or changes.sum() > within.sum() / 3:
            continue
        blocks = 1 + np.count_nonzero(changes | ~within)
        if np.unique(keys[rows] * len(column.texts) + codes).size < blocks:
            continue
        is_dated = on_clock and (days is not None or bool(sheet.sittings))
        if not (is_line(column.name) or is_dated or "sitting" in sheet.named):
            raise ModelError(
                f"The times start again where {column.name!r} changes. If it tells sittings apart, "
                f'pass sitting="{column.name}". If it tells servers apart, pass sitting='
                + (f'"{sheet.sittings[0].name}".' if sheet.sittings else "False.")
            )
        sheet.notes.append(f"The rows are grouped by {column.name!r}, and merged into one stream.")
        return True
    return False


def timeline(
    sheet: Sheet, clock: Array, days: Array | None, groups: Array, in_lines: bool
) -> Array:
    """Put the arrivals on one axis of time that runs on through midnight.

    Parameters
    ----------
    sheet : Sheet
        The table, which receives the notes and problems.
    clock : ndarray
        The arrival in each row, in seconds since midnight.
    days : ndarray or None
        The number of each row's day, or None if there are no dates.
    groups : ndarray
        The group of each row, from `label_groups`.
    in_lines : bool
        The result of `is_grouped_by_line`.

    Returns
    -------
    ndarray
        Seconds since the midnight before the first day.
    """
    times = clock.copy()
    known = np.flatnonzero(~np.isnan(clock))
    if days is None:
        for rows in _split(known, groups[known]):
            times[rows] = _through_midnight(clock[rows])
            if in_lines or (sheet.sittings and np.ptp(times[rows]) > DAY):  # no log in order
                times[rows] = clock[rows] + DAY * _after_midnight(clock[rows])
        if (times[known] != clock[known]).any():
            sheet.notes.append("A sitting passes midnight.")
        return times
    days = forward_filled(days, ~np.isnan(days))
    days = days - days.min()
    dates = _split(known, groups[known] * (days.max() + 1) + days[known])
    marked = [(rows, _after_midnight(clock[rows])) for rows in dates]
    nights = [(rows, late) for rows, late in marked if late.any()]
    # With true dates, the first hours of a day follow an evening of the day before.
    evenings = {(groups[r[0]], days[r[0]]) for r in dates if clock[r].max() > DAY - 3 * HOUR}
    if any((groups[rows[0]], days[rows[0]] - 1) not in evenings for rows, _ in nights):
        sheet.notes.append("A sitting passes midnight, and keeps the date on which it began.")
        for rows, late in nights:
            times[rows[late]] += DAY
    return times + days * DAY


def _split(rows: Array, keys: Array) -> list[Array]:
    order = np.argsort(keys, kind="stable")
    return np.split(rows[order], np.flatnonzero(np.diff(keys[order])) + 1) if rows.size else []


def _through_midnight(clock: Array) -> Array:
    steps = np.diff(clock, prepend=clock[0])
    midnights = steps < -DAY / 2
    if midnights.any() and np.all((steps + DAY * midnights > -HOUR) & (steps < DAY / 2)):
        return clock + DAY * np.cumsum(midnights)  # the rows are in order
    return clock + DAY * _after_midnight(clock)


def _after_midnight(clock: Array) -> Array:
    """Mark the times before a day's long pause, if the pause is not the one around midnight."""
    ordered = np.sort(clock)
    pauses = np.diff(ordered, prepend=ordered[0])
    wraps = 0 <= ordered[0] + DAY - ordered[-1] < 3 * HOUR and pauses.max() > 6 * HOUR
    is_closed = pauses.max() > 0.75 * DAY or _is_closed(pauses.max(), len(clock))
    return (clock < ordered[pauses.argmax()]) & (wraps and is_closed)


def _is_closed(pause: float, arrivals: int) -> bool:
    """Whether so many arrivals, spread over all hours, would seldom leave such a pause."""
    return bool(arrivals * max(1 - pause / DAY, 0) ** (arrivals - 1) < 0.002)


def split_at_pauses(
    sheet: Sheet, order: Array, times: Array, first: Array, named: bool, by_date: bool
) -> None:
    """Begin a new sitting after each night, and after any other very long pause.

    Parameters
    ----------
    sheet : Sheet
        The table, which receives the notes and problems.
    order : ndarray
        The positions of the rows, sorted by sitting and arrival.
    times : ndarray
        The arrivals in that order, in seconds.
    first : ndarray
        In that order, whether a row begins a sitting. It is changed in place.
    named : bool
        Whether a column names the sittings. Then only nights split them.
    by_date : bool
        Whether the dates have a column of their own.
    """
    gaps = np.where(first, np.nan, np.diff(times, prepend=np.nan))
    if not (gaps > HOUR).any():
        return
    positive = np.sort(gaps[gaps > 0])
    usual = positive[(len(positive) - 1) // 2]
    if usual > DAY / 2:  # perhaps most arrivals are tied, and little but the nights is left
        usual = np.nanquantile(gaps, 0.5, method="lower")
    new_day = np.diff(times // DAY, prepend=np.nan) > 0
    nights = (new_day | (gaps > DAY / 2)) & (gaps > max(HOUR, 10 * usual))
    hours_of_day = np.unique(times % DAY)
    closed = np.diff(hours_of_day, append=hours_of_day[0] + DAY).max()
    if usual < DAY / 2 and closed > 6 * HOUR and _is_closed(closed, hours_of_day.size):
        nights |= new_day & (gaps >= closed)
    if by_date and usual < 3 * HOUR:
        nights |= new_day & (gaps > HOUR)
    pauses = ~nights & (gaps > max(HOUR, 50 * usual))
    hours = np.empty(len(gaps))
    hours[order] = gaps / HOUR
    verdict = "counted as a gap" if named else "taken as the start of another sitting"
    sheet.add_problem(order[pauses], "comes after a pause of {:.1f} h, " + verdict, hours)
    if nights.any() and named:
        sheet.notes.append("A sitting with several dates is split at the nights between them.")
    first |= nights if named else nights | pauses


def note_disorder(sheet: Sheet, times: Array, groups: Array) -> None:
    """Note that the rows are out of order, and report a row where the times seem to start again.

    Parameters
    ----------
    sheet : Sheet
        The table, which receives the notes and problems.
    times : ndarray
        The arrival in each row.
    groups : ndarray
        The group of each row, from `label_groups`.
    """
    known = np.flatnonzero(~np.isnan(times))
    back = 0
    for rows in _split(known, groups[known]):
        drops = np.flatnonzero(np.diff(times[rows]) < 0) + 1
        back += drops.size
        if 0 < drops.size <= len(rows) / 5:
            runs = np.split(times[rows], drops)
            for drop, before, after in zip(drops, runs, runs[1:], strict=False):
                overlap = min(before[-1], after[-1]) - max(before[0], after[0])
                span = max(np.ptp(before), np.ptp(after))
                if min(len(before), len(after)) >= 5 and overlap > span / 2:
                    sheet.add_problem(
                        rows[[drop]],
                        "the times start again, and are merged with those above; if this is "
                        "another sitting, add a column for it and name it with sitting=",
                    )
    if back:
        sheet.notes.append("The rows are not in order of arrival, and were sorted.")


def check_sizes(sheet: Sheet, order: Array, first: Array) -> None:
    """Report each customer who is alone in a sitting.

    Parameters
    ----------
    sheet : Sheet
        The table, which receives the notes and problems.
    order : ndarray
        The positions of the rows, sorted by sitting and arrival.
    first : ndarray
        In that order, whether a row begins a sitting.

    Raises
    ------
    ModelError
        If a column makes every row a sitting of its own.
    """
    if len(first) < 3:
        return
    names = " and ".join(repr(column.name) for column in sheet.sittings)
    if names and first.all():
        raise ModelError(
            f"By {names}, every row is a sitting of its own, so there are no gaps. "
            'Name the right column with sitting="…", or pass sitting=False.'
        )
    alone = first & np.append(first[1:], True)
    sheet.add_problem(order[alone], f"the only customer of a sitting; check {names or 'the time'}")
