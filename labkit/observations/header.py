"""Finding the header of a table, and what each of its columns holds."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import zip_longest

from labkit.errors import ModelError
from labkit.observations.cells import UNIT_WORDS, UNREADABLE, read_cell, tidy
from labkit.spreadsheets import Row

INSTANTS = ("arrival", "start", "end")
DURATIONS = ("gap", "wait", "service")
HEADER_ROWS = 50  # how far down the header may stand

_SOURCES = {"gap": {"arrival"}, "wait": {"arrival", "start"}, "service": {"start", "end"}}
_UNIT = "|".join([*UNIT_WORDS.values(), "hh|mm|ss|чч|мм|сс|in"])
_TIME = r"time|врем|时间|时刻"
_START = r"\b(start|beg[aiu]n|called)|начал|вызов|开始|叫号"
_END = r"\b(end(s|ed|ing|time)?|out|left|done)\b|finish|depart|leav|exit|complet|stop"
_END += r"|конец|конца|оконч|заверш|уход|уш[её]л|выход|убыт|结束|离开|离去|离店|完成|完毕"
_WAIT = r"wait|\bqueue|delay|ожидан|очеред|等待|等候|排队"
# The first pattern that a name matches gives its role; "" is for columns of no use here.
_ROLES = {
    rf"^(?!.*({_TIME})).*(\b(date|day|weekday|дата|день)\b|日期|星期)": "sitting",
    rf"^(?!.*({_TIME}|{_START}|{_END})).*(sitting|session|shift|\brun\b|сеанс|сесси|смен[аы]|сери[яи]"
    r"|замер|场次|批次|时段|班次|轮次)": "sitting",
    r"\b(no|nr|id|number|count|rate|type|kind|size|length of|desk|point|system|idle)\b|sojourn"
    r"|queue length|номер|числ|колич|\b(тип|вид|длина)\b|систем|пребыван|простой|простоя"
    r"|号码|编号|序号|人数|类型|率|逗留|停留|服务[台员窗]|队长": "",
    r"inter ?arr|\b(gaps?|iat|headway|between|since (last|prev\w*))\b|interval"
    r"|интервал|между|промежут|间隔": "gap",
    rf"(?=.*({_WAIT})).*({_START}|join|enter|entry|встал|进入)": "arrival",
    rf"(?=.*({_WAIT})).*({_END})": "start",
    _WAIT: "wait",
    _START: "start",
    _END: "end",
    r"arriv|\b(arr|came|join(s|ed)?|enter(s|ed)?|entry|time in|check ?in)\b"
    r"|приход|приш[её]?л|прибы|поступ|появлен|\bвход|到达|到店|到来|抵达|来到|进入": "arrival",
    r"service|serving|\b(serv|svc)\b|duration|обслуж|длительн|продолжит|服务|时长|办理": "service",
    r"\bserved\b": "served",
    r"^(date (and )?|дата (и )?|日期)?"
    r"(time|time ?stamp|time of day|clock|время|момент|时间|时刻)$": "time",
}


class NoHeader(ModelError):
    """No row of a sheet names its columns."""


@dataclass(frozen=True)
class Header:
    """The names of a table's columns, and the places of those that are used."""

    last_row: int
    names: list[str]
    times: dict[str, int]
    sittings: list[int]

    @property
    def unused(self) -> list[str]:
        """The names of the other columns."""
        used = {*self.times.values(), *self.sittings}
        return [name for place, name in enumerate(self.names) if name and place not in used]


def is_implied(role: str, roles: Iterable[str]) -> bool:
    """Whether `role` is a duration that follows from the instants among `roles`."""
    return role in _SOURCES and _SOURCES[role] <= set(roles)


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
    if re.search(r"\b(hh?|чч?|时) (mm?|min|мм|мин|分)$", words):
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
        return len(wanted & set(map(_key, names))), len(set(map(role_of, names)) - {"", "sitting"})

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
    if not any(best) and not wanted:
        seen = "; ".join(", ".join(map(str, cells))[:100] for _, cells in rows[:2])
        raise NoHeader(
            f"Found no column of arrivals in the table, which begins: {seen}. Name it with "
            'arrival="…" or gap="…", by its header or by its letter, such as "B".'
        )
    return _assign(last_row, names, named)


def _key(name: object) -> str:
    return words_of(name).replace(" ", "") or str(name)


def _assign(last_row: int, names: list[str], named: Mapping[str, str | bool]) -> Header:
    listed = ", ".join(repr(name[:40]) for name in names[:30] if name) or "unnamed"
    chosen = {role: _place(role, str(name), names, listed) for role, name in named.items() if name}
    if len(set(chosen.values())) < len(chosen):
        raise ModelError(f"One column cannot have two roles, as in {dict(named)}.")
    names = names + [""] * (max(chosen.values(), default=0) + 1 - len(names))
    if "arrival" in chosen and "gap" not in chosen and role_of(names[chosen["arrival"]]) == "gap":
        chosen["gap"] = chosen.pop("arrival")
    found = {role: [place] for role, place in chosen.items()}
    for place, name in enumerate(names):
        if place in chosen.values():
            names[place] = name or f"column {_letter(place)}"
        elif (role := role_of(name)) not in named and role not in chosen:
            found.setdefault(role, []).append(place)
    if "time" in found and not found.keys() & {"arrival", "gap"} and "arrival" not in named:
        found["arrival"] = found["time"]
    if "served" in found and not {*found, *named} & {"start", "service"}:
        found["start"] = found["served"]
    if not found.keys() & {"arrival", "gap"}:
        raise NoHeader(
            f"Found no column of arrivals among {listed}. Name it with "
            'arrival="…" (the times of arrival) or gap="…" (the times between arrivals).'
        )
    times = {role: found[role] for role in INSTANTS + DURATIONS if role in found}
    for role, places in times.items():
        if len(places) > 1 and not is_implied(role, times):
            rivals = " and ".join(f"{names[p]!r} (column {_letter(p)})" for p in places)
            twins = _key(names[places[0]]) == _key(names[places[1]])
            raise ModelError(
                f"Either of {rivals} could be the {role}. Choose one, as in "
                f'{role}="{_letter(places[0]) if twins else names[places[0]]}".'
            )
    first = {role: places[0] for role, places in times.items()}
    return Header(last_row, names, first, found.get("sitting", []))


def _place(role: str, name: str, names: list[str], listed: str) -> int:
    places = [p for p, other in enumerate(names) if other == name]
    places = places or [p for p, other in enumerate(names) if _key(other) == _key(name)]
    if len(places) > 1:
        raise ModelError(
            f"Several columns are called {name!r}. Choose one by its letter, as in "
            f'{role}="{_letter(places[0])}".'
        )
    if not places and not re.fullmatch("[A-Z]", name):
        raise NoHeader(f"{role}={name!r} names no column. The columns are {listed}.")
    return places[0] if places else ord(name) - ord("A")


def _letter(place: int) -> str:
    return (_letter(place // 26 - 1) if place >= 26 else "") + chr(ord("A") + place % 26)
