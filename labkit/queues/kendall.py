"""Queues from Kendall's notation, written with bars or with slashes."""

import math
import re
from typing import Any, NamedTuple

from labkit import arguments
from labkit.distributions import Deterministic, Distribution, Erlang, Exponential, fit_moments
from labkit.distributions.dependent import DependentSequence, Times
from labkit.distributions.scipy_laws import require_law
from labkit.errors import ArgumentError, ModelError
from labkit.queues.queue import Queue
from labkit.simulation.models.station.parameters import DISCIPLINES

_CONVENTIONS = (
    "With bars the fourth symbol counts waiting places (M|M|1|0); with slashes it is the total "
    "capacity, servers included (M/M/1/1)."
)
# Cyrillic letters that look like the Latin ones, and subscript digits; then what is ignored.
_LOOKALIKES = str.maketrans("МЕН₀₁₂₃₄₅₆₇₈₉", "MEH0123456789", "_ ⟨⟩<>")
_INFINITY = ("∞", "INF", "INFINITY")
_ANY_LAW = ("G", "GI")
_NEEDS_CV = ("H2", "G", "GI")


class _Symbols(NamedTuple):
    """The parts of a notation, in upper case. A part that was left out is None."""

    arrivals: str
    service: str
    servers: str
    room: str | None = None  # waiting places between bars, all places between slashes
    sources: str | None = None


def kendall(
    notation: str,
    *,
    arrival_rate: float | None = None,
    service_rate: float | None = None,
    cv: float | None = None,
    arrivals: Any = None,
    service: Any = None,
    servers: float | None = None,
    waiting_places: float | None = None,
    sources: int | None = None,
) -> Queue:
    """Build a `Queue` from Kendall's notation.

    The symbols are the law of arrivals, the law of service, the servers and the room. With bars,
    as in the practicum, the room is the number of waiting places. With slashes, as in English
    texts, it is the total capacity. So "M|M|2|5" and "M/M/2/7" are the same queue.

    A finite number of sources comes first with bars, as in "⟨10|M|M|2|5⟩" or "<10|M|M|2|5>", and
    last with slashes, as in "M/M/2/7/10". A discipline comes last, as in "M|G|1-PS".

    Parameters
    ----------
    notation : str
        The laws are M (exponential), D (constant), Ek (Erlang, such as E3), H2 (hyperexponential)
        and G or GI (any law). A count is a whole number, inf or a letter.
    arrival_rate : float, optional
        Arrivals per unit of time. With sources, it is the rate of one idle source.
    service_rate : float, optional
        One over the mean service time.
    cv : float, optional
        The coefficient of variation, for an H2 or G symbol that is given a rate. The law is then
        that of `fit_moments`.
    arrivals, service : Distribution, optional
        A law in place of the rate. It must be of the kind that its symbol names.
    servers, waiting_places, sources : int, optional
        The counts that the notation gives as letters, or leaves out. `waiting_places` never
        includes the servers: for "M/M/c/K" it is K − c.

    Returns
    -------
    Queue
        A queue with single arrivals.

    Raises
    ------
    ModelError
        If the notation cannot be read, or an argument is missing or disagrees with it.

    Examples
    --------
    >>> import labkit as lk
    >>> lk.kendall("M/M/2/7", arrival_rate=3, service_rate=2).notation
    'M|M|2|5'
    >>> desk = lk.kendall("M/M/c", arrival_rate=2, service_rate=1, servers=3)
    >>> round(desk.solve().mean_wait, 4)
    0.4444
    >>> desk = lk.kendall("M/G/1", arrival_rate=0.5, service=lk.Uniform(0, 2))
    >>> round(desk.solve().mean_wait, 4)
    0.6667
    """
    text, discipline = _without_discipline(notation)
    symbols = _read(text)
    server_count = _count(symbols.servers, "servers", servers)
    if "/" in str(notation) and symbols.room and symbols.room.isdecimal():
        if int(symbols.room) < server_count:
            raise ModelError(f"{notation!r} has less capacity than servers. {_CONVENTIONS}")
        symbols = symbols._replace(room=str(int(symbols.room) - int(server_count)))
    place_count = _count(symbols.room, "waiting_places", waiting_places)
    source_count = _count(symbols.sources, "sources", sources)

    arrivals_take_cv = symbols.arrivals in _NEEDS_CV and arrivals is None
    service_takes_cv = symbols.service in _NEEDS_CV and service is None
    if cv is not None and not (arrivals_take_cv or service_takes_cv):
        raise ModelError(
            f"cv={cv} is for an H2 or G symbol that is given a rate, and {notation!r} has neither."
        )
    return Queue(
        _times(symbols.arrivals, "arrivals", arrivals, "arrival_rate", arrival_rate, cv),
        _times(symbols.service, "service", service, "service_rate", service_rate, cv),
        server_count,
        place_count,
        None if source_count == math.inf else int(source_count),
        discipline=discipline,
    )


def _without_discipline(notation: str) -> tuple[str, str]:
    """Split off an ending such as "-PS"."""
    text, _, ending = str(notation).rpartition("-")
    discipline = ending.strip().lower()
    return (text, discipline) if text and discipline in DISCIPLINES else (notation, "fcfs")


def _read(notation: str) -> _Symbols:
    """Split a notation into its symbols."""
    text = str(notation).upper().translate(_LOOKALIKES)
    if "[X]" in text:
        raise ModelError(f"{notation!r} has group arrivals: build it with Queue(…, batch=…).")
    if re.search(r"\+[A-Z]", text):
        raise ModelError(
            f"{notation!r} has customers who give up: build it with Queue(…, patience=…)."
        )
    parts = re.split(r"[|/]", text)
    if "/" in text and "|" not in text and len(parts) in (3, 4, 5):
        return _Symbols(*parts)
    if "|" in text and "/" not in text:
        starts_with_sources = parts[0].isdecimal() or parts[0] in ("N", *_INFINITY)
        sources = parts.pop(0) if starts_with_sources else None
        if len(parts) in (3, 4):
            return _Symbols(*parts)._replace(sources=sources)
    raise ModelError(
        f"notation {notation!r} must be three or four symbols between bars or between slashes. "
        f"{_CONVENTIONS} A number of sources is written as in <10|M|M|1|0> or M/M/1/1/10."
    )


def _count(symbol: str | None, name: str, given: float | None) -> float:
    """Return the count that a symbol or the argument `name` gives; with neither, infinity."""
    if symbol is None or (len(symbol) == 1 and symbol.isalpha()):
        if given is not None:
            return arguments.whole_or_infinite(name, given, 0 if name == "waiting_places" else 1)
        if symbol is None:
            return math.inf
        raise ModelError(
            f"The notation has a letter for the {name.replace('_', ' ')}: write a number in its "
            f"place, or add, for instance, {name}=3."
        )
    if not (symbol.isdecimal() or symbol in _INFINITY):
        raise ModelError(f"Servers and places must be whole numbers or inf, not {symbol!r}.")
    count = math.inf if symbol in _INFINITY else int(symbol)
    if given is not None and given != count:
        raise ModelError(f"{name}={given} disagrees with the notation, which gives {count}.")
    return count


def _times(
    symbol: str, name: str, law: Any, rate_name: str, rate: float | None, cv: float | None
) -> Times:
    """Return the law for a symbol: the one given as `name`, or else one with the given rate."""
    if (law is None) == (rate is None):
        raise ArgumentError(f"Give exactly one of {rate_name}= (a number) and {name}= (a law).")
    if law is None:
        return _law_with_rate(symbol, arguments.positive(rate_name, rate), cv, name)
    if not isinstance(law, DependentSequence):
        law = require_law(name, law)
    is_of_wider_kind = symbol in _ANY_LAW or (symbol == "PH" and law.phase_count)
    if not (is_of_wider_kind or law.symbol == symbol):
        raise ModelError(
            f"{name}={law} is {law.symbol} in Kendall's notation, not {symbol}: "
            "write that symbol, or G for any law."
        )
    return law


def _law_with_rate(symbol: str, rate: float, cv: float | None, name: str) -> Distribution:
    if symbol == "M":
        return Exponential(rate=rate)
    if symbol == "D":
        return Deterministic(1 / rate)
    if re.fullmatch(r"E\d+", symbol):
        return Erlang(int(symbol[1:]), mean=1 / rate)
    or_a_law = f"Or give a law as {name}=, in place of the rate."
    if symbol not in _NEEDS_CV:
        raise ModelError(f"Unknown law {symbol!r}: use M, D, Ek (such as E3), H2 or G. {or_a_law}")
    if cv is None:
        raise ModelError(
            f"{symbol} needs its coefficient of variation: add, for instance, cv=2. {or_a_law}"
        )
    if symbol == "H2" and arguments.number("cv", cv) < 1:
        raise ModelError(f"H2 cannot have cv={cv}, which is below 1: use G instead.")
    return fit_moments(1 / rate, cv)
