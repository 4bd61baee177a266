"""Queues from Kendall's notation, in both of its conventions."""

import math
import re

from labkit import arguments
from labkit.distributions import Deterministic, Distribution, Erlang, Exponential, fit_moments
from labkit.errors import ModelError
from labkit.queues.queue import Queue

_CONVENTIONS = (
    "With bars the fourth symbol counts waiting places (M|M|1|0); with slashes it is the total "
    "capacity, servers included (M/M/1/1)."
)
# Cyrillic letters that look like the Latin ones, and subscript digits.
_LOOKALIKES = str.maketrans("МЕН₀₁₂₃₄₅₆₇₈₉", "MEH0123456789", "_ ")
_NEEDS_CV = ("H2", "G", "GI")


def kendall(
    notation: str, *, arrival_rate: float, service_rate: float, cv: float | None = None
) -> Queue:
    """Build a `Queue` from text such as "M|M|2|5" or "M/M/2/7", which are the same queue.

    With bars the fourth symbol counts waiting places; with slashes, the total capacity.
    The laws are M, D, Ek, and H2 or G, which take the coefficient of variation `cv`.
    """
    text = str(notation).upper().translate(_LOOKALIKES)
    symbols = re.split(r"[|/]", text)
    if ("|" in text) == ("/" in text) or len(symbols) not in (3, 4):
        raise ModelError(
            f"notation {notation!r} must be three or four symbols between bars or between "
            f"slashes. {_CONVENTIONS}"
        )
    servers = _count(symbols[2])
    places = _count(symbols[3]) if len(symbols) == 4 else math.inf
    if "/" in text and places < servers and len(symbols) == 4:
        raise ModelError(f"{notation!r} has less capacity than servers. {_CONVENTIONS}")
    if "/" in text and places < math.inf:
        places -= servers
    if cv is not None and not set(symbols[:2]) & set(_NEEDS_CV):
        raise ModelError(f"cv={cv} is for an H2 or G symbol, and {notation!r} has neither.")
    arrivals = _law(symbols[0], arguments.positive("arrival_rate", arrival_rate), cv)
    service = _law(symbols[1], arguments.positive("service_rate", service_rate), cv)
    return Queue(arrivals, service, servers, places)


def _count(symbol: str) -> float:
    if symbol in ("∞", "INF", "INFINITY"):
        return math.inf
    if not symbol.isdecimal():
        raise ModelError(f"Servers and places must be whole numbers or inf, not {symbol!r}.")
    return int(symbol)


def _law(symbol: str, rate: float, cv: float | None) -> Distribution:
    if symbol == "M":
        return Exponential(rate=rate)
    if symbol == "D":
        return Deterministic(1 / rate)
    if re.fullmatch(r"E\d+", symbol):
        return Erlang(int(symbol[1:]), mean=1 / rate)
    if symbol not in _NEEDS_CV:
        raise ModelError(f"Unknown law {symbol!r}: use M, D, Ek (such as E3), H2 or G.")
    if cv is None:
        raise ModelError(f"{symbol} needs its coefficient of variation: add, for instance, cv=2.")
    if symbol == "H2" and arguments.number("cv", cv) < 1:
        raise ModelError(f"H2 cannot have cv={cv}, which is below 1: use G instead.")
    return fit_moments(1 / rate, cv)
