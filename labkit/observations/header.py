"""Finding the header of a table, and what each of its columns holds."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import zip_longest
from typing import TypeAlias

import numpy as np

from labkit.arguments import Array
from labkit.errors import ModelError
from labkit.files.reading import Row
from labkit.observations.cells import (
    NUMBER,
    UNREADABLE,
    read_cell,
    read_date,
)
from labkit.observations.roles import (
    DURATIONS,
    INSTANTS,
    is_implied,
    is_line,
    is_unit,
    role_of,
    words_of,
)

Table: TypeAlias = Sequence[list[object]]

HEADER_ROWS = 50  # how far down the header may stand

_NO_TIMES = {"", "other", "sitting"}


class NoHeader(ModelError):
    """No row of a sheet names its columns."""


@dataclass(frozen=True)
class Header:
    """The columns of a table and their roles. The *place* of a column counts from 0.

    Attributes
    ----------
    last_row : int
        The number of the header's last row, or 0 if there is no header.
    names : list[str]
        The name of each column.
    times : dict[str, int]
        The place of each instant and duration, by role.
    sittings : list[int]
        The places of the columns that tell sittings apart.
    sample : Table
        The first rows under the header.
    is_vague : bool
        Whether the arrivals come from a column that is called only "time", or the like.
    """

    last_row: int
    names: list[str]
    times: dict[str, int]
    sittings: list[int]
    sample: Table
    is_vague: bool = False

    @property
    def unused_places(self) -> list[int]:
        """The places of the other columns."""
        used = {*self.times.values(), *self.sittings}
        return [place for place in range(len(self.names)) if place not in used]

    @property
    def unused_names(self) -> list[str]:
        """The names of the other columns."""
        return [self.names[place] for place in self.unused_places if self.names[place]]

    def suggest(self, *roles: str) -> str:
        """Advise which unused columns could have some roles.

        Parameters
        ----------
        *roles : str
            The roles that are missing.

        Returns
        -------
        str
            Sentences for an error message, or "" if no column fits.
        """
        width = max([len(self.names), *map(len, self.sample)])
        places = [*self.unused_places, *range(len(self.names), width)]
        names = self.names + [""] * width
        options = []
        for role in roles:
            fitting = [p for p in places if self._could_be(role, p, names[p])][:6]
            if fitting:
                calls = (f'{role}="{names[p][:60] or letter_of(p)}"' for p in fitting)
                options.append(" or ".join(calls))
        if not options:
            return ""
        return f"Name a column by its header or letter. These could serve: {'; '.join(options)}."

    def _could_be(self, role: str, place: int, name: str) -> bool:
        cells = column_of(self.sample, place)
        if role == "sitting":
            return role_of(name) in _NO_TIMES and 2 * len(set(cells)) <= len(cells)
        values = _times(self.sample, place)
        is_count = re.search(r"^(customer|client|клиент|顾客|#)?$", words_of(name) or name or "-")
        if role_of(name) not in ("", "time", "served", role) or is_line(name) or is_count:
            return False
        if not _holds_times(self.sample, place) or _counts_rows(values):
            return False
        known = values[~np.isnan(values)]
        is_clock = _holds_clocks(self.sample, place)
        is_instant = np.mean(np.diff(known, prepend=-np.inf) >= 0) > 0.75 and np.ptp(known) > 0
        is_instant |= is_clock and np.median(known) > 5 * 3600
        if "arrival" in self.times:
            if role in INSTANTS and is_clock != _holds_clocks(self.sample, self.times["arrival"]):
                return False
            arrival = _times(self.sample, self.times["arrival"])
            is_instant = (values >= arrival).sum() > 0.7 * known.size
        if known.size < 4 and not is_clock:  # too few numbers to tell
            return True
        return bool(is_instant == (role in INSTANTS))


def column_of(table: Table, place: int) -> list[object]:
    """Take one column out of some rows.

    Parameters
    ----------
    table : Table
        The cells of each row.
    place : int
        The column, from 0.

    Returns
    -------
    list
        Its cells, with "" where a row is too short.
    """
    return [cells[place] if place < len(cells) else "" for cells in table]


def find_header(rows: Sequence[Row], named: Mapping[str, str | bool]) -> Header:
    """Find the header of a table, which may stand below a title and may take two rows.

    Parameters
    ----------
    rows : Sequence[Row]
        The first rows of a sheet.
    named : Mapping[str, str or bool]
        The user's choices: a column's name or letter for a role, or False for none.

    Returns
    -------
    Header
        The columns with their roles.

    Raises
    ------
    NoHeader
        If no column holds arrivals or gaps, or a named column does not exist.
    ModelError
        If the roles are ambiguous.
    """
    wanted = {_key(name) for name in named.values() if name}

    def score(names: list[str]) -> tuple[int, int]:
        return len(wanted & set(map(_key, names))), len(set(map(role_of, names)) - _NO_TIMES)

    # Titles may speak of arrivals too, but the header is the best of the rows above the times.
    names: list[str] = []
    above: list[str] = []
    last_row, best = 0, (0, 0)
    for number, cells in rows:
        texts = [" ".join(str(cell).split()) for cell in cells]
        timed = sum(read_cell(cell)[1] > UNREADABLE for cell in cells)
        if timed:
            if best[1] > 1 and timed > 1:
                break
            above = []
            continue
        both = [f"{a} {b}".strip() for a, b in zip_longest(above, texts, fillvalue="")]
        units = all(is_unit(word) for word in words_of(" ".join(texts)).split())
        if (score(texts), len(texts)) >= (best, len(names)) and not (texts == names or units):
            last_row, names, best = number, texts, score(texts)
        completes_above = sum(map(bool, above)) > 1 and "" in texts and score(both) > best
        if above and (units or completes_above):
            last_row, names, best = number, both, score(both)  # a header of two rows
        above = texts
    sample = [
        cells for number, cells in rows if number > last_row and len(cells) >= min(2, len(names))
    ]
    if _has_row_names(names, sample):
        names = ["", *names]
    return _assign(last_row, names, sample, named)


def _has_row_names(names: list[str], sample: Table) -> bool:
    """Whether every row begins with a number or name over which the header has no cell."""
    if len(sample) < 3 or not names or role_of(names[0]) in _NO_TIMES:
        return False
    is_wider = all(len(cells) == len(names) + 1 for cells in sample)
    values = _times(sample, 0)
    return is_wider and (_counts_rows(values) or bool(np.isnan(values).all()))


def _times(sample: Table, place: int) -> Array:
    return np.array([read_cell(cell)[0] for cell in column_of(sample, place)])


def _counts_rows(values: Array) -> bool:
    return bool(values.size > 2 and (np.diff(values) == 1).all())


def _holds_times(sample: Table, place: int) -> bool:
    forms = [read_cell(cell)[1] for cell in column_of(sample, place)]
    return sum(form > UNREADABLE for form in forms) > forms.count(UNREADABLE)


def _holds_clocks(sample: Table, place: int) -> bool:
    return any(UNREADABLE < read_cell(cell)[1] < NUMBER for cell in column_of(sample, place))


def _holds_dates(sample: Table, place: int) -> bool:
    """Whether a column holds dates without times, each for several rows."""
    texts = {str(cell).removesuffix(" 00:00:00") for cell in column_of(sample, place)} - {""}
    dated = (":" not in t and (read_date(t, True) > 0 or read_date(t, False) > 0) for t in texts)
    return 0 < len(texts) <= len(sample) / 2 and all(dated)


def _key(name: object) -> str:
    return words_of(name).replace(" ", "") or str(name)


def _assign(
    last_row: int, names: list[str], sample: Table, named: Mapping[str, str | bool]
) -> Header:
    blank = Header(last_row, names, {}, [], sample)
    chosen = {role: _place(role, str(name), blank) for role, name in named.items() if name}
    if len(set(chosen.values())) < len(chosen):
        raise ModelError(f"One column cannot have two roles, as in {dict(named)}.")
    names = names + [""] * (max(chosen.values(), default=0) + 1 - len(names))
    if "arrival" in chosen and "gap" not in chosen and role_of(names[chosen["arrival"]]) == "gap":
        values = _times(sample, chosen["arrival"])
        if values.size < 7 or np.mean(np.diff(values) < 0) > 0.05:  # else they are instants
            chosen["gap"] = chosen.pop("arrival")
    for place in chosen.values():
        names[place] = names[place] or f"column {letter_of(place)}"
    found, is_vague = _guess_roles(names, sample, named, chosen)
    if not found.keys() & {"arrival", "gap"}:
        raise _no_arrivals(blank, names)
    times = _one_column_each(found, names)
    if not named:
        _check_split_times(times, names, sample)
    return Header(last_row, names, times, found.get("sitting", []), sample, is_vague)


def _guess_roles(
    names: list[str], sample: Table, named: Mapping[str, str | bool], chosen: dict[str, int]
) -> tuple[dict[str, list[int]], bool]:
    """Return the columns that may have each role, and whether the arrivals are a vague guess."""
    found = {role: [place] for role, place in chosen.items()}
    for place, name in enumerate(names):
        role = role_of(name)
        if place not in chosen.values() and role not in named and role not in chosen:
            found.setdefault(role, []).append(place)
    for role in found.keys() - _NO_TIMES:
        found[role] = [place for place in found[role] if _holds_times(sample, place)] or found[role]
    if "sitting" not in {*found, *named}:
        found["sitting"] = [place for place in found.get("", []) if _holds_dates(sample, place)][:1]
    is_vague = "time" in found and not {*found, *named} & {"arrival"} and "gap" not in found
    if is_vague:
        found["arrival"] = found["time"]
    if "served" in found and not {*found, *named} & {"start", "service"}:
        found["start"] = found["served"]
    return found, is_vague


def _no_arrivals(header: Header, names: list[str]) -> NoHeader:
    """Return the error for a table in which no column holds arrivals or gaps."""
    sample = header.sample
    titles = {role_of(cells[0]) for cells in sample if len(cells) > len(sample) + 2}
    if titles & {"arrival", "gap"}:
        return NoHeader("The table has a column for each customer. Transpose it in a spreadsheet.")
    advice = header.suggest("arrival", "gap") or 'Add one, headed "arrival" or "gap".'
    seen = ", ".join(names or [str(cell) for cells in sample[:1] for cell in cells])
    return NoHeader(
        f"Found no column of arrivals in the table, which begins: {seen:.100}. {advice}"
    )


def _one_column_each(found: dict[str, list[int]], names: list[str]) -> dict[str, int]:
    """Return the column of each instant and duration; refuse two columns for a needed one."""
    times = {role: found[role] for role in INSTANTS + DURATIONS if role in found}
    for role, places in times.items():
        if len(places) > 1 and not is_implied(role, times):
            candidates = " and ".join(f"{names[p]!r} (column {letter_of(p)})" for p in places)
            same_name = _key(names[places[0]]) == _key(names[places[1]])
            raise ModelError(
                f"Either of {candidates} could be the {role}. Choose one, as in "
                f'{role}="{letter_of(places[0]) if same_name else names[places[0]]}".'
            )
    return {role: places[0] for role, places in times.items()}


def _check_split_times(times: dict[str, int], names: list[str], sample: Table) -> None:
    """Refuse a table whose times seem to go on in the next column, which has no name."""
    unnamed = [p + 1 for p in times.values() if not any(names[p + 1 : p + 2])]
    halves = [p for p in unnamed if _holds_times(sample, p) and not _holds_clocks(sample, p - 1)]
    if len(halves) > 1:
        role = next(iter(times))
        raise ModelError(
            f"Columns {' and '.join(map(letter_of, halves))} have no header. If each time is split "
            f'over two cells, join them. If not, pass {role}="{names[times[role]]}".'
        )


def _place(role: str, name: str, header: Header) -> int:
    names = header.names
    places = [p for p, other in enumerate(names) if other == name]
    places = places or [p for p, other in enumerate(names) if _key(other) == _key(name)]
    if len(places) > 1:
        raise ModelError(
            f"Several columns are called {name!r}. Choose one by its letter, as in "
            f'{role}="{letter_of(places[0])}".'
        )
    if not places and not re.fullmatch("[A-Z]", name):
        raise NoHeader(f"{role}={name!r} names no column. {header.suggest(role)}".strip())
    return places[0] if places else ord(name) - ord("A")


def letter_of(place: int) -> str:
    """Name a column as a spreadsheet does.

    Parameters
    ----------
    place : int
        The column, from 0.

    Returns
    -------
    str
        "A" for 0, "Z" for 25, "AA" for 26.
    """
    last = chr(ord("A") + place % 26)
    return last if place < 26 else letter_of(place // 26 - 1) + last
