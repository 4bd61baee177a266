"""`read_observations`: its arguments, and the steps from a file to a result."""

from collections.abc import Mapping
from contextlib import closing
from itertools import chain, islice
from pathlib import Path
from typing import TypeAlias

from labkit.errors import ArgumentError, ModelError
from labkit.observations.customers import Customers
from labkit.observations.header import (
    DURATIONS,
    HEADER_ROWS,
    INSTANTS,
    Header,
    NoHeader,
    find_header,
)
from labkit.observations.numerals import restore_clocks, settle_decimals
from labkit.observations.result import Observations, Problem
from labkit.observations.sheet import Sheet, gather
from labkit.observations.units import UNITS, Units
from labkit.spreadsheets import FilePath, stream_sheets

Name: TypeAlias = str | bool | None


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
    sheet: str | None = None,
    encoding: str | None = None,
) -> Observations:
    """Read a CSV or xlsx table with a row per customer.

    Parameters
    ----------
    arrival, start, end, gap, wait, service, sitting
        A column's name or letter, or False for none. Left out, it is guessed from the header.
    units
        "ms", "s", "min" or "h" for plain numbers, and "h:m" or "m:s" for times such as 1:30:
        one for all columns, or some by role, as in ``{"service": "min"}``.
    decimal, day_first, sheet, encoding
        The decimal mark, the order of dates, the sheet of a workbook and the encoding of a CSV.
        They are needed only where the file leaves them in doubt.
    """
    import pandas as pd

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

    header, found = _read_sheet(path, named, sheet, encoding)
    _require_columns(header, found, named)
    settle_decimals(found, decimal)
    if units is None:
        restore_clocks(found)
    converted = Units(found, units or {})
    table = pd.DataFrame(Customers(found, converted, day_first).table()).set_index("row")
    columns = {role: column.name for role, column in found.times.items()}
    if found.sittings:
        columns["sitting"] = " and ".join(column.name for column in found.sittings)
    if converted.checks:
        checked = " and ".join(repr(columns.pop(role)) for role in converted.checks)
        found.notes.append(f"Compared with the times, which take precedence: {checked}.")
    if header.unused:
        found.notes.append(f"Not used: {', '.join(map(repr, header.unused)):.300}.")
    problems = [Problem(row, "; ".join(found.doubts[row])) for row in sorted(found.doubts)]
    return Observations(Path(path).name, table, converted.unit, columns, problems, found.notes)


def _check_units(units: str | Mapping[str, str]) -> None:
    roles = INSTANTS + DURATIONS
    given = units if isinstance(units, Mapping) else {"arrival": units}
    if not all(role in roles and unit in UNITS for role, unit in given.items()):
        raise ModelError(
            f"units must be one of {', '.join(UNITS)}, or map some of {', '.join(roles)} "
            f"to these, not {units!r:.80}."
        )


def _read_sheet(
    path: FilePath, named: Mapping[str, str | bool], wanted: str | None, encoding: str | None
) -> tuple[Header, Sheet]:
    """Read the one sheet that holds observations."""
    tables, titles, failure = {}, [], None
    with closing(stream_sheets(path, encoding)) as sheets:
        for title, rows in sheets:
            titles.append(title)
            if wanted in (None, title) and (top := list(islice(rows, HEADER_ROWS))):
                try:
                    tables[title] = find_header(top, named), top, rows
                except NoHeader as error:
                    failure = failure or ModelError(str(error))
        if wanted is not None and wanted not in titles:
            raise ModelError(f"sheet={wanted!r:.80} names no sheet; the file has {titles}.")
        if not tables:
            raise failure or ModelError(f"{Path(path).name} is empty.")
        if len(tables) > 1:
            raise ModelError(
                f"The sheets {list(tables)} all hold observations. Choose one, as in "
                f'sheet="{next(iter(tables))}", or join them into one with a sitting column.'
            )
        [(title, (header, top, rows))] = tables.items()
        found = gather(header, chain((row for row in top if row[0] > header.last_row), rows))
    if len(titles) > 1:
        found.notes.append(f"Of {len(titles)} sheets, {title!r} is read.")
    return header, found


def _require_columns(header: Header, found: Sheet, named: Mapping[str, str | bool]) -> None:
    roles = found.times.keys()
    if not roles & {"arrival", "gap"}:
        raise ModelError(
            f"{' '.join(found.notes)} Write arrivals like 16:28:33 or 95.5, or name another "
            'column with arrival="…".'
        )
    served = "service" in roles or {"start", "end"} <= roles or {"arrival", "wait", "end"} <= roles
    if (
        not served
        and named.get("service") is not False
        and (len(header.times) > 1 or header.unused)
    ):
        listed = ", ".join(repr(name[:40]) for name in header.names[:30] if name)
        raise ModelError(
            " ".join([*found.notes, f"Found no service times among {listed}."])
            + ' Name them with service="…", or with start="…" and end="…"; pass service=False '
            "to read the arrivals alone."
        )
