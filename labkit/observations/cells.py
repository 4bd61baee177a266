"""What one cell says: a number, a duration, a clock time or a date."""

import datetime as dt
import math
import re
import unicodedata
from contextlib import suppress
from typing import TypeAlias

# The forms in which a time is written. The last five are plain numbers.
EMPTY = 0
UNREADABLE = 1
CLOCK = 2  # 9:05:10 or 2 min, in seconds
TWO_PARTS = 3  # 1:30, as 90 of its smaller unit
STOPWATCH = 4  # 1:30.5, which only minutes and seconds can be
NUMBER = 5
POINT, COMMA = 6, 7  # 1.5 and 1,5
POINT_OR_GROUP, COMMA_OR_GROUP = 8, 9  # 1.250 and 1,250, as 1.25

Cell: TypeAlias = tuple[float, int, str]  # the value, its form, and the date beside it

UNIT_WORDS = {
    "ms": r"ms|milliseconds?|мс|毫秒",
    "h": r"h|hrs?|hours?|ч|час\w*|小时|时|点",
    "min": r"m|mins?|minutes?|м|мин\w*|分钟|分",
    "s": r"s|secs?|seconds?|с|c|сек\w*|秒钟|秒",
}
HOUR, DAY = 3600, 86_400
SECONDS_IN = {"ms": 0.001, "s": 1.0, "min": 60.0, "h": 3600.0}

_PLAIN_CLOCK = re.compile(r"(?:([\d./-]{8,10})[ T])?(\d\d?):([0-5]\d):([0-5]\d(?:\.\d+)?)")
_NUMBER = re.compile(r"[+-]?(?=[.,]?\d)(\d*)(?:([.,])(\d*))?(e[+-]?\d+)?")
_GROUPED = re.compile(r"([+-]?\d{1,3}([ ,.'])\d{3}(?:\2\d{3})*)(?:(?!\2)([.,])(\d+))?")
_CLOCK = re.compile(
    r"(?:(?P<date>.{6,}?)[\s,t]+|(?P<day>.+日)\s*)??(?P<before>上午|下午|晚上)?\s*(?P<minus>-)?"
    r"(?P<first>\d+)(?P<mark>\s?:\s?|[.-](?=\d\d[.-]))(?P<second>[0-5]?\d)"
    r"(?:(?P=mark)(?P<third>[0-5]?\d))?(?P<fraction>[.,]\d+)?"
    r"\s*(?P<after>[ap]\.?m\.?)?\s*(?P<zone>z|utc|[+-]\d\d:?\d\d)?"
)
_AMOUNT = r"(?:(\d+(?:[.,]\d+)?)\s*(?:{})\.?\s*)?"
_IN_WORDS = re.compile(
    "".join(
        _AMOUNT.format(words)
        for words in (UNIT_WORDS["h"], UNIT_WORDS["min"] + "|['′]", UNIT_WORDS["s"] + "|\"|''|′′")
    )
)
_COMPACT_DATE_TIME = re.compile(
    r"((?:19|20)\d\d)([01]\d)([0-3]\d)[ t]?([0-2]\d)([0-5]\d)([0-5]\d)?"
)
_DATE = re.compile(r"(\d{1,4}) ?([./年-]) ?(\d\d?) ?[./月-] ?(\d{1,4}) ?(?:日|г\.?)?")


def read_cell(cell: object) -> Cell:
    """Read the time in one cell.

    Parameters
    ----------
    cell : object
        Text, or a number, time or date from a spreadsheet.

    Returns
    -------
    value : float
        Seconds for a clock time, the number itself for a plain number, and NaN for no time.
    form : int
        How the time is written: one of the constants of this module, such as `CLOCK`.
    date : str
        The date that is written beside the time, or "".
    """
    if isinstance(cell, str):
        if plain := _PLAIN_CLOCK.fullmatch(cell):
            seconds = int(plain[2]) * 3600 + int(plain[3]) * 60 + float(plain[4])
            return seconds, CLOCK, plain[1] or ""
        if cell in ("", "-", "–", "—"):
            return math.nan, EMPTY, ""
        if len(cell) < 60 and (found := _read_text(normalize(cell))) and abs(found[0]) < 1e30:
            return found
    elif isinstance(cell, dt.datetime | dt.time):
        seconds = cell.hour * 3600 + cell.minute * 60 + cell.second + cell.microsecond / 1e6
        dated = isinstance(cell, dt.datetime) and cell.year > 1904  # else a spreadsheet's day 0
        return seconds, CLOCK, cell.isoformat()[:10] if dated else ""
    elif isinstance(cell, dt.timedelta):
        return cell.total_seconds(), CLOCK, ""
    elif isinstance(cell, int) and cell > 1e11:  # perhaps 20240304162833
        return read_cell(str(cell))
    elif isinstance(cell, int | float) and not isinstance(cell, bool) and abs(cell) < 1e30:
        return float(cell), NUMBER, ""
    return math.nan, UNREADABLE, ""


def normalize(text: str) -> str:
    """Remove the differences that come only from how a text was typed.

    Parameters
    ----------
    text : str
        The contents of a cell.

    Returns
    -------
    str
        The text in lower case, with ASCII digits and minus signs, and single spaces.
    """
    text = unicodedata.normalize("NFKC", text).casefold().replace("−", "-")
    return " ".join(text.replace("\u200b", "").replace("\ufeff", "").split()).lstrip("'")


def _read_text(text: str) -> Cell | None:
    if compact := _COMPACT_DATE_TIME.fullmatch(text):
        return read_cell("{}-{}-{} {}:{}:{}".format(*compact.groups("00")))
    if number := _NUMBER.fullmatch(text):
        whole, mark, decimals, power = number.groups()
        form = {".": POINT, ",": COMMA, None: NUMBER}[mark]
        if mark and len(decimals) == 3 and 0 < len(whole) <= 3 and whole[0] != "0" and not power:
            form = POINT_OR_GROUP if mark == "." else COMMA_OR_GROUP
        return float(text.replace(",", ".")), form, ""
    if grouped := _GROUPED.fullmatch(text):
        whole, group, mark, decimals = grouped.groups()
        if mark == "," or group == ".":
            form = COMMA
        elif mark == "." or group == ",":
            form = POINT
        else:
            form = NUMBER
        return float(f"{whole.replace(group, '')}.{decimals or 0}"), form, ""
    if clock := _CLOCK.fullmatch(text):
        return _read_clock(clock)
    if (words := _IN_WORDS.fullmatch(text)) and text:
        hours, minutes, seconds = (float(part.replace(",", ".")) for part in words.groups("0"))
        return hours * 3600 + minutes * 60 + seconds, CLOCK, ""
    return None


def _read_clock(clock: re.Match[str]) -> Cell | None:
    first, second = int(clock["first"]), int(clock["second"])
    fraction = float((clock["fraction"] or "0").replace(",", "."))
    date = clock["date"] or clock["day"] or ""
    half = clock["before"] or clock["after"]  # am or pm
    sign = -1 if clock["minus"] else 1
    if not (clock["third"] or date or half or clock["zone"]):
        return (
            sign * (first * 60 + second + fraction),
            STOPWATCH if clock["fraction"] else TWO_PARTS,
            "",
        )
    if half:
        first = first % 12 + (12 if half[0] in "p下晚" else 0)
    seconds = first * 3600 + second * 60 + int(clock["third"] or 0) + fraction
    if (zone := clock["zone"]) and zone[0] in "+-":
        seconds -= int(zone[:3]) * 3600 + int(zone[0] + zone[-2:]) * 60
    return sign * seconds, CLOCK, date


def read_date(text: str, day_first: bool) -> float:
    """Read a date that is written in digits, or with the English name of its month.

    Parameters
    ----------
    text : str
        A date without a time of day, or with the time 0:00.
    day_first : bool
        Whether 03/04/2024 is in April.

    Returns
    -------
    float
        The number of the day, as `date.toordinal` counts; NaN if the text is no date in this order.
    """
    text = re.sub(r"[ t]0?0:00(:00)?$", "", normalize(text))
    with suppress(ValueError, OverflowError):
        if numeric := _DATE.fullmatch(text):
            a, b, c = int(numeric[1]), int(numeric[3]), int(numeric[4])
            if len(numeric[1]) == 4:
                return dt.date(a, b, c).toordinal()
            day, month = (a, b) if day_first else (b, a)
            return dt.date(c + 2000 if c < 100 else c, month, day).toordinal()
        if re.search(r"\d", text) and re.search(
            r"jan|feb|ma[ry]|apr|ju[nl]|aug|sep|oct|nov|dec", text
        ):
            from dateutil import parser

            return parser.parse(text, default=dt.datetime(2000, 1, 1), ignoretz=True).toordinal()
    return math.nan
