"""Finding the header of a table, and what each of its columns holds."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import zip_longest
from typing import TypeAlias

import numpy as np

from labkit.arguments import Array
from labkit.errors import ModelError
from labkit.files.reading import Row
from labkit.observations.cells import NUMBER, UNIT_WORDS, UNREADABLE, read_cell, read_date, tidy

Table: TypeAlias = Sequence[list[object]]

INSTANTS = ("arrival", "start", "end")
DURATIONS = ("gap", "wait", "service")
HEADER_ROWS = 50  # how far down the header may stand
FREQUENCY = "frequen|probab|частот|вероятн|频|概率"

_SOURCES = {"gap": {"arrival"}, "wait": {"arrival", "start"}, "service": {"start", "end"}}
_UNIT = "|".join([*UNIT_WORDS.values(), "hh|mm|ss|чч|мм|сс|in"])
_TIME = r"time|врем|时间|时刻"
_START = r"\b(start|beg[aiu]n|called|answered|d[eé]but|in[ií]cio)|начал|вызов|开始|叫号"
_END = r"\b(end(s|ed|ing|time)?|out|left|done|ende|fi[nm])\b|finish|depart|leav|exit|complet|stop"
_END += r"|конец|конца|оконч|заверш|уход|уш[её]л|выход|убыт|结束|离开|离去|离店|完成|完毕"
_WAIT = r"wait|\bqueue|delay|ожидан|очеред|等待|等候|排队"
_LINE = (
    r"\b(line|lane|server|desk|counter|window|booth|till|teller|agent|operator|cashier|channel|vru"
    r"|trunk|class|type|priority)s?(\b|\d)|лини|канал|касс|окно|оператор|\bтип|线|窗|柜|台|坐席|类型"
)
# The first pattern that a name matches gives its role; "other" is for columns that hold no times.
_ROLES = {
    rf"^(?!.*({_TIME})).*(\b(date|day|weekday|дата|день)\b|日期|星期)": "sitting",
    rf"^(?!.*({_TIME}|{_START}|{_END})).*(sitting|session|shift|\brun\b|сеанс|сесси|смен[аы]|сери[яи]"
    r"|замер|场次|批次|时段|班次|轮次)": "sitting",
    r"\b(no|nr|id|number|count|rate|type|kind|size|length of|desk|point|system|idle)\b|sojourn"
    rf"|queue length|{FREQUENCY}"
    r"|номер|числ|колич|\b(тип|вид|длина)\b|систем|пребыван|простой|простоя"
    r"|号码|编号|序号|人数|类型|率|逗留|停留|服务[台员窗]|队长": "other",
    r"inter ?arr|\b(gaps?|iat|headway|between|since (last|prev\w*))\b|interval"
    r"|интервал|между|промежут|间隔": "gap",
    rf"(?=.*({_WAIT})).*({_START}|join|enter|entry|встал|进入)": "arrival",
    rf"(?=.*({_WAIT})).*({_END})": "start",
    _WAIT: "wait",
    _START: "start",
    _END: "end",
    r"arriv|ankunft|llegada|chegada|\b(arr|came|join(s|ed)?|enter(s|ed)?|entry|time in|check ?in)\b"
    r"|приход|приш[её]?л|прибы|поступ|появлен|\bвход|到达|到店|到来|抵达|来到|进入": "arrival",
    r"service|serving|\b(serv|svc)\b|duration|обслуж|длительн|продолжит|服务|时长|办理": "service",
    r"\bserved\b": "served",
    r"^(date (and )?|дата (и )?|日期|(event|sim\w*) |事件|发生)?"
    r"(t|time|time ?stamp|time of day|clock|when|zeit|hora|heure|время|момент|时间戳?|时刻)"
    rf"( события)?( ({_UNIT}))*$": "time",
}
_NO_TIMES = {"", "other", "sitting"}


class NoHeader(ModelError):
    """No row of a sheet names its columns."""


@dataclass(frozen=True)
class Header:
    """The names of a table's columns, the places of those that are used, and its first rows.

    `is_vague` says that the arrivals are taken from a column called only "time", or the like.
    """

    last_row: int
    names: list[str]
    times: dict[str, int]
    sittings: list[int]
    sample: Table
    is_vague: bool = False

    @property
    def spare(self) -> list[int]:
        """The places of the other columns."""
        used = {*self.times.values(), *self.sittings}
        return [place for place in range(len(self.names)) if place not in used]

    @property
    def unused(self) -> list[str]:
        """The names of the other columns."""
        return [self.names[place] for place in self.spare if self.names[place]]

    def suggest(self, *roles: str) -> str:
        """Return a sentence with the spare columns that could fill these roles, or ""."""
        width = max([len(self.names), *map(len, self.sample)])
        places = [*self.spare, *range(len(self.names), width)]
        names = self.names + [""] * width
        options = []
        for role in roles:
            fitting = [p for p in places if self._could_be(role, p, names[p])][:6]
            if fitting:
                calls = (f'{role}="{names[p][:60] or letter_of(p)}"' for p in fitting)
                options.append(" or ".join(calls))
        return (
            f"Name a column by its header or letter. These could serve: {'; '.join(options)}."
            if options
            else ""
        )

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


def is_implied(role: str, roles: Iterable[str]) -> bool:
    """Whether `role` is a duration that follows from the instants among `roles`."""
    return role in _SOURCES and _SOURCES[role] <= set(roles)


def is_line(name: str) -> bool:
    """Whether a name speaks of servers or kinds of customers, which share one stream."""
    return bool(re.search(_LINE, words_of(name)))


def column_of(table: Table, place: int) -> list[object]:
    """Return the cells of one column, with "" where a row is too short."""
    return [cells[place] if place < len(cells) else "" for cells in table]


def words_of(name: object) -> str:
    """Return a column's name as lower-case words, without punctuation."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", str(name)[:200]).replace("№", " no ")
    return re.sub(r"[\W_]+", " ", tidy(text)).strip()


def role_of(name: object) -> str:
    """Return what a column of this name holds, or "" if nothing of use."""
    words = words_of(name)
    for spelling in (words, words_of(str(name).lower())):  # the second for "aRRival"
        for pattern, role in _ROLES.items():
            if re.search(pattern, spelling):
                return role
    return ""


def unit_of(name: str) -> str:
    """Return the unit that a column's name states, or ""."""
    words = words_of(name)
    if re.search(r"\b(hh?mmss|ччммсс)$", words):
        return "h:m:s"
    if re.search(r"\b(hh?mm|ччмм|(hh?|чч?|时) (mm?|min|мм|мин|分))$", words):
        return "h:m"
    if re.search(r"\b(mm?|min|мм|мин|分) (ss?|sec|сс?|сек|秒)$", words):
        return "" if re.search(r"\b(hh?|чч?|时) ", words) else "m:s"
    for unit, spellings in UNIT_WORDS.items():
        if re.search(rf"\b({spellings})$", words):
            return unit
    ending = re.search(r"(分钟|秒|小时)数?$", words)
    return {"分钟": "min", "秒": "s", "小时": "h"}[ending[1]] if ending else ""


def find_header(rows: Sequence[Row], named: Mapping[str, str | bool]) -> Header:
    """Return the header among the first rows. `named` maps a role to a column, or to False."""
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
        units = all(re.fullmatch(_UNIT, word) for word in words_of(" ".join(texts)).split())
        if (score(texts), len(texts)) >= (best, len(names)) and not (texts == names or units):
            last_row, names, best = number, texts, score(texts)
        if above and (units or (sum(map(bool, above)) > 1 and "" in texts and score(both) > best)):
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
    found = {role: [place] for role, place in chosen.items()}
    for place, name in enumerate(names):
        if place in chosen.values():
            names[place] = name or f"column {letter_of(place)}"
        elif (role := role_of(name)) not in named and role not in chosen:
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
    if not found.keys() & {"arrival", "gap"}:
        advice = blank.suggest("arrival", "gap") or 'Add one, headed "arrival" or "gap".'
        titles = {role_of(cells[0]) for cells in sample if len(cells) > len(sample) + 2}
        if titles & {"arrival", "gap"}:
            raise NoHeader(
                "The table has a column for each customer. Transpose it in a spreadsheet."
            )
        seen = ", ".join(names or [str(cell) for cells in sample[:1] for cell in cells])
        raise NoHeader(
            f"Found no column of arrivals in the table, which begins: {seen:.100}. {advice}"
        )
    times = {role: found[role] for role in INSTANTS + DURATIONS if role in found}
    for role, places in times.items():
        if len(places) > 1 and not is_implied(role, times):
            rivals = " and ".join(f"{names[p]!r} (column {letter_of(p)})" for p in places)
            twins = _key(names[places[0]]) == _key(names[places[1]])
            raise ModelError(
                f"Either of {rivals} could be the {role}. Choose one, as in "
                f'{role}="{letter_of(places[0]) if twins else names[places[0]]}".'
            )
    first = {role: places[0] for role, places in times.items()}
    unheaded = [p + 1 for p in first.values() if not any(names[p + 1 : p + 2])]
    halves = [p for p in unheaded if _holds_times(sample, p) and not _holds_clocks(sample, p - 1)]
    if len(halves) > 1 and not named:
        role = next(iter(first))
        raise ModelError(
            f"Columns {' and '.join(map(letter_of, halves))} have no header. If each time is split "
            f'over two cells, join them. If not, pass {role}="{names[first[role]]}".'
        )
    return Header(last_row, names, first, found.get("sitting", []), sample, is_vague)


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
    """Return the letter by which a spreadsheet shows a column."""
    return (letter_of(place // 26 - 1) if place >= 26 else "") + chr(ord("A") + place % 26)
