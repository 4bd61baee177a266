"""The used columns of a table, gathered into arrays in one pass over its rows."""

import re
from array import array
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import count, islice

import numpy as np

from labkit.arguments import Array
from labkit.errors import ModelError
from labkit.files.reading import Row
from labkit.observations.cells import EMPTY, UNREADABLE, read_cell, read_date
from labkit.observations.header import (
    Header,
    letter_of,
)
from labkit.observations.roles import (
    role_of,
)
from labkit.progress import progress

_SUMMARY = re.compile(
    r"\s*((totals?|sum|mean|average|avg|median|std|m(in|ax)imum|итого?|всего|сумма|среднее)\b"
    r"|合计|总计|小计|平均|均值)",
    re.IGNORECASE,
)


@dataclass
class Labels:
    """A column of few different texts: row i holds `texts[codes[i]]`, and code 0 is empty."""

    name: str
    codes: Array
    texts: list[str]


@dataclass
class Column:
    """A column of times, with the form in which each is written and the date beside it."""

    name: str
    values: Array
    forms: Array
    dates: Labels


@dataclass
class Sheet:
    """One sheet of a spreadsheet while it is being read. Each array has an entry for each customer.

    Attributes
    ----------
    named : Mapping[str, str or bool]
        The user's choices: a column's name or letter for a role, or False for none.
    rows : ndarray
        The number of each customer's row in the file.
    times : dict[str, Column]
        The columns of instants and durations, by role.
    sittings, others : list[Labels]
        The columns that tell sittings apart, and the unused columns of few different texts.
    problems : dict[int, list[str]]
        The reasons to doubt a row, by its number in the file.
    notes : list[str]
        What was assumed about the table as a whole.
    """

    named: Mapping[str, str | bool]
    rows: Array = field(default_factory=lambda: np.empty(0, dtype=int))
    times: dict[str, Column] = field(default_factory=dict)
    sittings: list[Labels] = field(default_factory=list)
    others: list[Labels] = field(default_factory=list)
    problems: dict[int, list[str]] = field(default_factory=lambda: defaultdict(list))
    notes: list[str] = field(default_factory=list)

    def add_problem(self, where: Array, reason: str, *values: Array) -> None:
        """Record a reason to doubt some rows.

        Parameters
        ----------
        where : ndarray
            A mask over the customers, or their positions.
        reason : str
            The sentence. With `values`, it has one ``{}`` field for each of them.
        *values : ndarray
            Columns whose entries fill the fields.
        """
        for row, *own in zip(self.rows[where].tolist(), *(v[where] for v in values), strict=True):
            self.problems[row].append(reason.format(*own) if values else reason)


def read_columns(header: Header, rows: Iterable[Row], sheet: Sheet) -> None:
    """Read the rows under a header, and leave out totals, remarks and repeated headers.

    Parameters
    ----------
    header : Header
        Says which columns to read.
    rows : Iterable[Row]
        The rows below it.
    sheet : Sheet
        An empty sheet, which is filled.

    Raises
    ------
    ModelError
        If no row holds a time.
    """
    numbers = array("q")
    read = lru_cache(maxsize=100_000, typed=True)(read_cell)
    # For each column of times: its values, their forms, and their dates as numbered texts.
    times = {role: (array("d"), array("b"), array("i"), _text_numbering()) for role in header.times}
    labels = {
        place: (array("i"), _text_numbering()) for place in header.sittings + header.unused_places
    }
    unreadable: dict[str, list[str]] = {role: [] for role in times}
    headings: list[int] = []
    stream = _customers(header, rows if header.sittings else _sections(rows, headings), sheet)
    batches = iter(lambda: list(islice(stream, 200)), [])
    for batch in progress(batches, "rows", size=len):
        numbers.extend(number for number, _ in batch)
        for role, (values, forms, dates, numbering) in times.items():
            cells = [row[header.times[role]] for _, row in batch]
            value, form, date = zip(*map(read, cells), strict=True)
            values.extend(value)
            forms.extend(form)
            dates.extend(map(numbering.__getitem__, date))
            if UNREADABLE in form:
                bad = (cell for cell, kind in zip(cells, form, strict=True) if kind == UNREADABLE)
                unreadable[role].extend(str(cell)[:40] for cell in bad)
        for place, (codes, numbering) in labels.items():
            codes.extend(numbering[str(row[place])] for _, row in batch)
        for place, (_, numbering) in list(labels.items()):
            if len(numbering) >= 500 and place not in header.sittings:  # too many texts for labels
                del labels[place]
    sheet.rows = np.asarray(numbers)
    if not numbers:
        raise ModelError(f"The table has no rows of times under its header, row {header.last_row}.")
    if headings:
        sections = ["", *map(str, range(len(headings) + 1))]
        name = f"headings in rows {', '.join(map(str, headings)):.60}"
        sheet.sittings.append(Labels(name, np.searchsorted(headings, sheet.rows) + 1, sections))
    for place, (codes, numbering) in labels.items():
        kind = sheet.sittings if place in header.sittings else sheet.others
        kind.append(
            Labels(header.names[place] or letter_of(place), np.asarray(codes), list(numbering))
        )
    for role, (values, forms, dates, numbering) in times.items():
        name = header.names[header.times[role]]
        days = Labels(name, np.asarray(dates), list(numbering))
        column = Column(name, np.asarray(values), np.asarray(forms), days)
        if (column.forms <= UNREADABLE).all():
            example = f", such as {unreadable[role][0]!r}" if unreadable[role] else ""
            sheet.notes.append(f"Column {name!r} is not used: no cell of it{example} is a time.")
            continue
        sheet.times[role] = column
        for row, text in zip(sheet.rows[column.forms == UNREADABLE], unreadable[role], strict=True):
            sheet.problems[int(row)].append(f"the {role} {text!r} is not a time")
        if role != "gap":  # the first of a sitting has none
            sheet.add_problem(column.forms == EMPTY, f"the {role} cell is empty")


def _text_numbering() -> dict[str, int]:
    """Return a mapping that numbers each new text."""
    return defaultdict(count(1).__next__, {"": 0})


def _sections(rows: Iterable[Row], headings: list[int]) -> Iterator[Row]:
    """Yield the rows, but list those such as "Day 2" or a lone date, which head a sitting."""
    for number, cells in rows:
        if len(cells) == 1 and _is_heading(cells[0]):
            headings.append(number)
        else:
            yield number, cells


def _is_heading(cell: object) -> bool:
    if read_cell(str(cell).removesuffix(" 00:00:00"))[1] != UNREADABLE:
        return False
    text = str(cell)
    return role_of(text) == "sitting" or read_date(text, True) > 0 or read_date(text, False) > 0


def _customers(header: Header, rows: Iterable[Row], sheet: Sheet) -> Iterator[Row]:
    """Yield the rows at full width, less totals, remarks and repeats of the header."""
    width, places = len(header.names), list(header.times.values())
    key = header.times.get("arrival", header.times.get("gap", 0))
    gaps_alone = list(header.times) == ["gap"]  # then a sitting's first customer has no time
    read = lru_cache(maxsize=1000, typed=True)(read_cell)
    summary = False
    total = 0
    split: list[int] = []  # rows where 1,5 may have become two cells
    for number, cells in rows:
        total += 1
        if len(cells) < width:
            cells += [""] * (width - len(cells))
        elif len(cells) > width and header.last_row and _may_be_split(cells, width, places):
            split.append(number)
        text = str(cells[key])
        usual = text[:1].isdigit()
        labels = map(str, cells[:key] if usual else cells)
        # Max and Min may be customers, unless they follow another summary.
        summary = any(
            _SUMMARY.match(x) or (summary and x.lower() in ("min", "max")) for x in labels
        )
        if summary:
            sheet.problems[number].append("a summary, not a customer; left out")
        elif not (usual or (gaps_alone and not text)) and all(
            read(cells[place])[1] <= UNREADABLE for place in places
        ):
            shown = ", ".join(str(cell) for cell in cells if cell != "")
            sheet.problems[number].append(f"no time in {shown[:60]!r}; left out")
        else:
            yield number, cells
    if len(split) > max(1, 0.9 * total):
        sheet.notes.append(
            f"Column {letter_of(width)} has no header, and is not used. If it holds the decimals "
            "of numbers such as 1,5, save the file with semicolons or as xlsx."
        )
        return
    for number in split:
        sheet.problems[number].append("more cells than the header has; is a comma out of place?")


def _may_be_split(cells: list[object], width: int, places: list[int]) -> bool:
    """Whether a row is too long, and has two whole numbers side by side where times are read."""
    whole = [isinstance(cell, str) and cell.isdecimal() for cell in cells]
    return cells[width] != "" and any(whole[p] and whole[p + 1] for p in places)
