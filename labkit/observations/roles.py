"""What the name of a column says about its contents, in English, Russian, Chinese and more.

The *role* of a column is one of `INSTANTS` (points in time), one of `DURATIONS`, or "sitting".
A *sitting* is one unbroken period of observation, such as one lunchtime.
"""

import re
from collections.abc import Iterable

from labkit.observations.cells import UNIT_WORDS, normalize

INSTANTS = ("arrival", "start", "end")
DURATIONS = ("gap", "wait", "service")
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


def words_of(name: object) -> str:
    """Bring a name to a form in which it can be compared.

    Parameters
    ----------
    name : object
        The name of a column, such as "ArrivalTime_(s)".

    Returns
    -------
    str
        Lower-case words without punctuation, such as "arrival time s".
    """
    text = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", str(name)[:200]).replace("№", " no ")
    return re.sub(r"[\W_]+", " ", normalize(text)).strip()


def role_of(name: object) -> str:
    """Guess what a column holds from its name.

    Parameters
    ----------
    name : object
        The name of a column.

    Returns
    -------
    str
        A role; "time" or "served" if the name fits several roles; "other" for a column that is
        known to hold no times; or "" if the name is unknown.
    """
    words = words_of(name)
    for spelling in (words, words_of(str(name).lower())):  # the second for "aRRival"
        for pattern, role in _ROLES.items():
            if re.search(pattern, spelling):
                return role
    return ""


def unit_of(name: str) -> str:
    """Find the unit at the end of a column's name.

    Parameters
    ----------
    name : str
        The name of a column.

    Returns
    -------
    str
        "ms", "s", "min" or "h"; a clock format "h:m", "m:s" or "h:m:s"; or "" if there is none.
    """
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


def is_line(name: str) -> bool:
    """Tell whether a name speaks of servers or of kinds of customers.

    Parameters
    ----------
    name : str
        The name of a column or of a sheet.

    Returns
    -------
    bool
        If true, the rows belong to one stream of arrivals, and not to separate sittings.
    """
    return bool(re.search(_LINE, words_of(name)))


def is_implied(role: str, roles: Iterable[str]) -> bool:
    """Tell whether a duration can be computed from the instants in a table.

    Parameters
    ----------
    role : str
        The role in question.
    roles : Iterable[str]
        The roles that the table has.

    Returns
    -------
    bool
        True, for example, for "wait" if there are "arrival" and "start".
    """
    return role in _SOURCES and _SOURCES[role] <= set(roles)


def is_unit(word: str) -> bool:
    """Tell whether a word belongs to the name of a unit of time.

    Parameters
    ----------
    word : str
        One lower-case word.

    Returns
    -------
    bool
        True for "min", and also for the words of "hh mm" and "in seconds".
    """
    return bool(re.fullmatch(_UNIT, word))
