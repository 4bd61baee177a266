"""`read_observations`: its arguments, and the steps from a file to a result."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing
from itertools import chain, combinations, islice
from pathlib import Path
from typing import TypeAlias

from labkit.errors import ArgumentError, ModelError
from labkit.files.reading import FilePath, Row, stream_sheets
from labkit.observations import events, numerals, plausibility
from labkit.observations.customers import Customers
from labkit.observations.header import (
    HEADER_ROWS,
    Header,
    NoHeader,
    column_of,
    find_header,
)
from labkit.observations.result import Observations, Problem, join_sheets
from labkit.observations.roles import (
    DURATIONS,
    INSTANTS,
    is_line,
    role_of,
    words_of,
)
from labkit.observations.sheet import Sheet, read_columns
from labkit.observations.units import UNITS, Units

Name: TypeAlias = str | bool | None
Named: TypeAlias = Mapping[str, str | bool]
Source: TypeAlias = tuple[Header, Iterator[Row], dict[str, str]]  # the last names a log's events

_SITTING = re.compile(
    r"\d|day$|^(mon|tues?|wed|thu|thurs?|fri|sat|sun|am|pm)$|morning|noon|evening|night|lunch"
    r"|^(пн|вт|ср|чт|пт|сб|вс)$|понедельник|вторник|среда|четверг|пятница|суббота|воскресенье"
    r"|утро|вечер|周|天|午|晚|tag$|mittwoch|di$|dimanche|lunes|martes|miércoles|jueves|viernes"
)


def read_observations(
    path: FilePath,
    arrival: Name = None,
    start: Name = None,
    end: Name = None,
    service: Name = None,
    sitting: Name = None,
    *,
    gap: Name = None,
    wait: Name = None,
    units: str | Mapping[str, str] | None = None,
    decimal: str | None = None,
    day_first: bool | None = None,
    sheet: str | Sequence[str] | None = None,
    encoding: str | None = None,
) -> Observations:
    """Read your own observations of a queue from a CSV or xlsx file.

    The table has one row for each customer, or it is a log with one row for each event. Usually
    only `path` is needed. The other arguments settle what the file leaves in doubt, and an error
    message says which one to add.

    Parameters
    ----------
    path : str or path
        The file.
    arrival, start, end : str or False, optional
        The columns of the instants of arrival, start of service and end of service: a column's name
        or letter, or False for none. Left out, each is guessed from the header. In a log, these
        name the events.
    service, gap, wait : str or False, optional
        The columns of durations, given in the same way. A gap is the time since the previous
        arrival.
    sitting : str or False, optional
        The column that tells separate periods of observation apart, such as the date. No gap is
        counted from one sitting to the next.
    units : str or mapping, optional
        "ms", "s", "min" or "h" for plain numbers; "h:m" or "m:s" for times such as 1:30 or 130;
        "h:m:s" for 84613. Give one for all columns, or some by role, as in ``{"service": "min"}``.
    decimal : {".", ","}, optional
        The decimal mark, for numbers such as 1,250.
    day_first : bool, optional
        Whether the date 03/04/2024 is in April.
    sheet : str or list of str, optional
        The name of a workbook's sheet, or several names, each of them a sitting.
    encoding : str, optional
        The encoding of a CSV file, such as "cp1251".

    Returns
    -------
    Observations
        The `gaps`, `services` and `waits`, with the doubtful rows and what was assumed.

    Raises
    ------
    ModelError
        If the file cannot be read, can be read in several ways, or does not seem to describe a
        queue.

    Examples
    --------
    >>> import labkit as lk
    >>> with open("desk.csv", "w", encoding="utf-8") as file:
    ...     print("arrival,start,end", file=file)
    ...     print("9:00:00,9:00:00,9:01:30", file=file)
    ...     print("9:00:30,9:01:30,9:02:15", file=file)
    >>> desk = lk.read_observations("desk.csv")
    >>> desk.gaps.tolist(), desk.waits.tolist(), desk.services.tolist(), desk.unit
    ([30.0], [0.0, 60.0], [90.0, 45.0], 's')
    """
    roles = (*INSTANTS, *DURATIONS, "sitting")
    names = zip(roles, (arrival, start, end, gap, wait, service, sitting), strict=True)
    named = {role: name for role, name in names if name is not None}
    for role, name in named.items():
        if name is not False and not (isinstance(name, str) and name.strip()):
            raise ArgumentError(f"{role} must be a column's name or letter, not {name!r:.80}.")
    if decimal not in (None, ".", ","):
        raise ModelError(f'decimal must be "." or ",", not {decimal!r:.80}.')
    if day_first not in (None, True, False):
        raise ArgumentError(f"day_first must be True or False, not {day_first!r:.80}.")
    if units is not None:
        _check_units(units)
    wanted = [sheet] if isinstance(sheet, str) else sheet
    if wanted is not None and not (isinstance(wanted, Sequence) and wanted):
        raise ArgumentError(f"sheet must be a sheet's name or a list of names, not {sheet!r:.80}.")

    with closing(stream_sheets(path, encoding)) as sheets:
        every = dict(sheets)
        sources = _choose_sheets(every, named, wanted, Path(path).name)
        parts = {}
        for title, source in sources.items():
            try:
                parts[title] = _read(Path(path).name, source, named, units, decimal, day_first)
            except ModelError as error:
                if len(every) == 1:
                    raise
                raise ModelError(f"Sheet {title!r}: {error}") from None
    result = join_sheets(parts)
    if len(every) > 1:
        verdict = "are read, each as a sitting" if len(parts) > 1 else "is read"
        result.notes.append(f"Of {len(every)} sheets, {', '.join(map(repr, parts))} {verdict}.")
    return result


def _read(
    file: str,
    source: Source,
    named: Named,
    units: str | Mapping[str, str] | None,
    decimal: str | None,
    day_first: bool | None,
) -> Observations:
    """Read one sheet."""
    import pandas as pd

    header, rows, words = source
    found = Sheet(named)
    if (place := events.event_column(header, words, found)) is not None:
        header, customers = events.by_customer(header, rows, place, words, found)
        rows = iter(customers)
    read_columns(header, rows, found)
    numerals.drop_placeholders(found)
    _require_columns(header, found)
    numerals.settle_decimals(found, decimal)
    if units is None:
        numerals.restore_clocks(found)
    numerals.unpack_clocks(found, units or {})
    converted = Units(found, units or {})
    plausibility.check_columns(found, converted)
    durations = Customers(found, converted, day_first).table()
    plausibility.check_durations(found, converted, durations)
    table = pd.DataFrame(durations).set_index("row")
    columns = {role: column.name for role, column in found.times.items()}
    if found.sittings:
        columns["sitting"] = " and ".join(column.name for column in found.sittings)
    if converted.redundant:
        checked = " and ".join(repr(columns.pop(role)) for role in converted.redundant)
        found.notes.append(f"Compared with the times, which take precedence: {checked}.")
    if header.unused_names:
        found.notes.append(f"Not used: {', '.join(map(repr, header.unused_names)):.300}.")
    problems = [Problem(row, "; ".join(found.problems[row])) for row in sorted(found.problems)]
    return Observations(file, table, converted.unit, columns, problems, found.notes)


def _check_units(units: str | Mapping[str, str]) -> None:
    roles = INSTANTS + DURATIONS
    given = units if isinstance(units, Mapping) else {"arrival": units}
    if not all(role in roles and unit in UNITS for role, unit in given.items()):
        raise ModelError(
            f"units must be one of {', '.join(UNITS)}, or map some of {', '.join(roles)} "
            f"to these, not {units!r:.80}."
        )


def _choose_sheets(
    sheets: Mapping[str, Iterator[Row]], named: Named, wanted: Sequence[str] | None, file: str
) -> dict[str, Source]:
    """Find the header of each wanted sheet, or of every sheet that holds observations."""
    sources, failures = {}, []
    for title in wanted or sheets:
        if not isinstance(title, str) or title not in sheets:
            raise ModelError(f"sheet={title!r:.80} names no sheet; the file has {list(sheets)}.")
        if title in sources:
            continue
        top = list(islice(sheets[title], HEADER_ROWS))
        if not (top or wanted):
            continue
        try:
            sources[title] = _source(top, sheets[title], named)
        except ModelError as error:
            failures.append(f"Sheet {title!r}: {error}" if len(sheets) > 1 else str(error))
            if wanted or not isinstance(error, NoHeader):
                raise ModelError(failures[-1]) from None
    if not sources:
        raise ModelError(" ".join(failures[:3]) or f"{file} is empty.")
    if wanted:
        return sources
    sources = {title: source for title, source in sources.items() if source[0].sample} or sources
    if len(sources) > 1 and not _are_sittings({t: source[0] for t, source in sources.items()}):
        listed = ", ".join(f'"{title}"' for title in sources)
        raise ModelError(
            f'Several sheets hold observations. Choose one, as in sheet="{next(iter(sources))}", '
            f"or read each as a sitting with sheet=[{listed}]."
        )
    return sources


def _source(top: list[Row], rest: Iterator[Row], named: Named) -> Source:
    if words := events.named_events(top, named):
        header = events.log_header(top, {r: name for r, name in named.items() if r not in words})
    else:
        header = find_header(top, named)
    return header, chain((row for row in top if row[0] > header.last_row), rest), words


def _are_sittings(headers: Mapping[str, Header]) -> bool:
    """Whether the sheets are named like days, have the same roles, and are no copies."""
    for title in headers:
        if is_line(title) or not (_SITTING.search(words_of(title)) or role_of(title) == "sitting"):
            return False
    times = [
        set(zip(*(column_of(h.sample, place) for place in h.times.values()), strict=True))
        for h in headers.values()
    ]
    copied = any(2 * len(a & b) > min(len(a), len(b)) for a, b in combinations(times, 2))
    return not copied and len({tuple(header.times) for header in headers.values()}) == 1


def _require_columns(header: Header, found: Sheet) -> None:
    roles = found.times.keys()
    if not roles & {"arrival", "gap"}:
        advice = ["Write arrivals like 16:28:33 or 95.5.", header.suggest("arrival", "gap")]
        raise ModelError(" ".join([*found.notes, *advice]).strip())
    served = "service" in roles or {"start", "end"} <= roles or {"arrival", "wait", "end"} <= roles
    if served or found.named.get("service") is False:
        return
    advice = [header.suggest(*(role for role in ("service", "start", "end") if role not in roles))]
    if advice[0] or len(header.times) > 1 or (header.is_vague and header.unused_names):
        lack = "Found no service times: they need a column, or both a start and an end."
        advice.append("Pass service=False to read the arrivals alone, if each row is a customer.")
        raise ModelError(" ".join(filter(None, [*found.notes, lack, *advice])))
