"""Logs with a row per event, turned into tables with a row per customer."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence

from labkit.errors import ModelError
from labkit.files.reading import Row
from labkit.observations.cells import UNREADABLE, normalize, read_cell
from labkit.observations.header import (
    Header,
    NoHeader,
    column_of,
    find_header,
    letter_of,
)
from labkit.observations.roles import (
    INSTANTS,
    is_line,
    role_of,
    words_of,
)
from labkit.observations.sheet import Sheet

# What a word may mean as an event, where no plainer word has that role.
_FALLBACK_ROLES = {"wait": ["arrival"], "service": ["start"], "served": ["start", "end"]}
_EVENT = re.compile(r"event|activity|action|событ|действ|事件")


def named_events(top: Sequence[Row], named: Mapping[str, str | bool]) -> dict[str, str]:
    """Find the user's arguments that name an event, and not a column.

    The name of an event is a word that appears in several rows that hold a time.

    Parameters
    ----------
    top : Sequence[Row]
        The first rows of a sheet.
    named : Mapping[str, str or bool]
        The user's choices: a column's name or letter for a role, or False for none.

    Returns
    -------
    dict[str, str]
        The word for each such role. It is empty if the arguments name columns.
    """
    words = {role: normalize(str(named[role])) for role in INSTANTS if named.get(role)}
    timed = (cells for _, cells in top if any(read_cell(cell)[1] > UNREADABLE for cell in cells))
    seen = (
        Counter(normalize(str(cell)) for cells in timed for cell in cells) if words else Counter()
    )
    events = {role: word for role, word in words.items() if seen[word] > 1}
    letters = all(len(word) == 1 for word in words.values())
    return {} if letters and events != words else events


def log_header(top: Sequence[Row], named: Mapping[str, str | bool]) -> Header:
    """Find the header of a log. Its times are under "time", or in its one column of clock times.

    Parameters
    ----------
    top : Sequence[Row]
        The first rows of a sheet.
    named : Mapping[str, str or bool]
        The user's choices: a column's name or letter for a role, or False for none.

    Returns
    -------
    Header
        The column of times has the role "arrival".

    Raises
    ------
    NoHeader
        If there is no such column.
    """
    try:
        return find_header(top, named)
    except NoHeader:
        clocks = [place for place, cell in enumerate(top[-1][1]) if re.search(r":\d\d", str(cell))]
        if len(clocks) != 1:
            raise NoHeader('Found no times for the events. Head their column "time".') from None
        return find_header(top, {**named, "arrival": letter_of(clocks[0])})


def event_column(header: Header, words: Mapping[str, str], sheet: Sheet) -> int | None:
    """Find the column that says what happened, if the table is a log of events.

    Parameters
    ----------
    header : Header
        The header of the table.
    words : Mapping[str, str]
        The user's word for each kind of event, by role.
    sheet : Sheet
        Holds the user's choice of columns.

    Returns
    -------
    int or None
        The place of that column, or None if each row is a customer.
    """
    if header.times.keys() & set(INSTANTS) != {"arrival"}:
        return None
    kinds = {place: set(_texts(header.sample, place)) - {""} for place in header.unused_places}
    kinds = dict(sorted(kinds.items(), key=lambda column: len(column[1])))
    if words:
        return next((place for place in kinds if set(words.values()) <= kinds[place]), None)
    if role_of(header.names[header.times["arrival"]]) == "arrival":
        return None
    for place, events in kinds.items():
        roles = set(map(_role, events))
        if roles & {"arrival", "wait"} and roles & {"start", "end"}:
            return place
    # Unknown words are events if their column says so, or if each customer has one of each.
    if not header.is_vague and "service" in sheet.named:
        return None
    for place, events in kinds.items():
        if not 1 < len(events) <= 6:
            continue
        is_headed = len(header.times) == 1 and _EVENT.search(words_of(header.names[place]))
        if is_headed or _customer_column(header, header.sample, place) is not None:
            return place
    return None


def by_customer(
    header: Header, rows: Iterable[Row], place: int, words: Mapping[str, str], sheet: Sheet
) -> tuple[Header, list[Row]]:
    """Join the events of each customer into one row.

    Parameters
    ----------
    header : Header
        The header of the table.
    rows : Iterable[Row]
        The rows of the log.
    place : int
        The column that says what happened.
    words : Mapping[str, str]
        The user's word for each kind of event, by role.
    sheet : Sheet
        The table, which receives the notes and problems.

    Returns
    -------
    header : Header
        With a new column for each kind of event that is used.
    rows : list
        One for each customer, under the row number of the arrival.

    Raises
    ------
    ModelError
        If it is unclear which event is which, or whose they are.
    """
    width = len(header.names)
    log = [(number, cells + [""] * (width - len(cells))) for number, cells in rows]
    table = [cells for _, cells in log]
    events = _texts(table, place)
    roles = _roles(
        set(events) - {"", normalize(header.names[place])}, words, header.names[place], sheet
    )
    who = _customer_column(header, table, place)
    if who is None:
        if sheet.named.get("service") is not False:
            raise ModelError(
                f"{header.names[place]!r} lists events, but no column tells whose they are. Add "
                "the customer's number, or pass service=False to read the arrivals alone."
            )
        roles = {event: role for event, role in roles.items() if role == "arrival"}
    customers = _texts(table, who) if who is not None else [str(number) for number, _ in log]
    arrived = [
        c for c, event in zip(customers, events, strict=True) if roles.get(event) == "arrival"
    ]
    labels = header.sittings if len(set(arrived)) < len(arrived) else []  # numbers start again
    latest: dict[tuple[object, ...], dict[str, Row]] = {}
    visits: list[dict[str, Row]] = []
    sitting: dict[int, object] = {}
    for (number, cells), event, customer in zip(log, events, customers, strict=True):
        for label in header.sittings:
            sitting[label] = cells[label] or sitting.get(label, "")  # empty means as above
            cells[label] = sitting[label]
        if event not in roles:
            continue
        key = (customer or number, *(cells[label] for label in labels))
        if key not in latest or roles[event] in latest[key]:
            latest[key] = {}
            visits.append(latest[key])
        latest[key][roles[event]] = number, cells

    time = header.times["arrival"]
    used = {role: event for event, role in roles.items()}
    joined = []
    for visit in visits:
        number, cells = visit.get("arrival") or next(iter(visit.values()))
        instants = [visit[role][1][time] if role in visit else "" for role in used]
        joined.append((number, cells[:width] + instants))
    names = ["" if p in (time, place, who) else name for p, name in enumerate(header.names)]
    names += [f"{event}: {header.names[time]}" for event in used.values()]
    times = {role: width + offset for offset, role in enumerate(used)}
    sheet.notes.append(f"Each row is an event; a customer has the row of {used['arrival']!r}.")
    if others := sorted(set(events) - roles.keys() - {""}):
        sheet.notes.append(f"Events not used: {', '.join(map(repr, others)):.200}.")
    joined.sort(key=lambda row: row[0])
    return Header(header.last_row, names, times, header.sittings, []), joined


def _texts(table: Sequence[list[object]], place: int) -> list[str]:
    cells = [str(cell) for cell in column_of(table, place)]
    normalized = {cell: normalize(cell) for cell in set(cells)}
    return [normalized[cell] for cell in cells]


def _role(event: str) -> str:
    return "arrival" if event in ("in", "enqueue") else role_of(event.replace("system", ""))


def _roles(events: set[str], words: Mapping[str, str], name: str, sheet: Sheet) -> dict[str, str]:
    """Map each event that is used to its role."""
    chosen = dict(words)
    free = sorted(events - set(words.values()))
    for role in INSTANTS:
        if role in chosen or sheet.named.get(role) is False:
            continue
        fitting = [event for event in free if _role(event) == role]
        fitting = fitting or [
            event for event in free if role in _FALLBACK_ROLES.get(_role(event), ())
        ]
        if len(fitting) > 1:
            raise ModelError(
                f"Either of the events {' and '.join(map(repr, fitting)):.200} could be the "
                f'{role}. Choose one, as in {role}="{fitting[0]}".'
            )
        if fitting:
            chosen[role] = fitting[0]
            free.remove(fitting[0])
    lacking = len(chosen) < len(INSTANTS) and free and sheet.named.get("service") is not False
    if "arrival" not in chosen or lacking:
        raise ModelError(
            f"{name!r} seems to list events: {', '.join(map(repr, sorted(events))):.200}. Say "
            'which is which with arrival="…", start="…" and end="…". If each row is a customer, '
            'name its columns with arrival="…" and service="…" (or False).'
        )
    return {chosen[role]: role for role in INSTANTS if role in chosen}


def _customer_column(header: Header, table: Sequence[list[object]], event: int) -> int | None:
    """Return the column whose values recur, but seldom with the same event in one sitting."""
    events = _texts(table, event)
    labels = [_texts(table, place) for place in header.sittings]
    scores = {}
    for place in set(header.unused_places) - {event}:
        texts = _texts(table, place)
        keys = list(zip(texts, *labels, strict=True))
        visits, steps = len(set(keys)), len(set(zip(keys, events, strict=True)))
        is_named = re.search(
            r"custom|ticket|\bid\b|клиент|талон|顾客", words_of(header.names[place])
        )
        is_filled = 10 * texts.count("") < len(texts)
        is_unique = steps > 0.8 * len(table) and not is_line(header.names[place])
        if is_filled and steps > 1.3 * visits and (is_unique or (is_named and visits > 9)):
            scores[place] = bool(is_named), steps
    return max(scores, key=scores.__getitem__, default=None)
