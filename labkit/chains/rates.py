"""Rates that remember their symbols, so that graphs and equations can show 2μ in place of 1.6."""

from numbers import Real
from typing import Any

from labkit import arguments
from labkit.errors import ArgumentError

Terms = dict[str, float]  # symbol → coefficient; "" is the constant

_NUMBERS = (float, int, Real)  # the last is slow to check
_KEPT_MULTIPLES = 1_000


class Rate(float):
    """A number with a name, so that graphs and equations can show 2μ in place of 1.6.

    A rate works as a float. Sums, differences and products keep the names, and so does a rate
    divided by a number. Use rates in the rule of `ContinuousChain.from_rules`.

    Parameters
    ----------
    symbol : str
        The name to show, such as "μ".
    value : float
        The number to compute with.

    Attributes
    ----------
    terms : dict of str to float
        The coefficient of each symbol. The constant term has the symbol "".

    Raises
    ------
    ModelError
        If the first argument is not a name.

    Examples
    --------
    >>> import labkit as lk
    >>> lam, mu = lk.Rate("λ", 1.5), lk.Rate("μ", 0.8)
    >>> def rule(k):
    ...     return {k + 1: lam if k < 2 else 0, k - 1: k * mu}
    >>> lk.ContinuousChain.from_rules(0, rule).equations()
    λ π(0) = μ π(1)
    (μ+λ) π(1) = λ π(0) + 2μ π(2)
    2μ π(2) = λ π(1)
    Σ π(s) = 1
    """

    __slots__ = ("_multiples", "terms")

    terms: Terms
    _multiples: dict[int, "Rate"]  # a rule asks for the same few in state after state

    def __new__(cls, symbol: str, value: float) -> "Rate":
        if not isinstance(symbol, str) or not symbol:
            raise ArgumentError(f'Write the symbol first, as in Rate("μ", 0.8), not {symbol!r}.')
        return _named(arguments.number("value", value), {symbol: 1.0})

    def __reduce__(self) -> tuple[Any, ...]:
        return _named, (float(self), self.terms)

    def __add__(self, other: Any) -> Any:
        if not isinstance(other, _NUMBERS):
            return NotImplemented
        terms = dict(self.terms)
        for symbol, factor in _terms(other).items():
            terms[symbol] = terms.get(symbol, 0) + factor
        return _named(float(self) + float(other), terms)

    __radd__ = __add__

    def __mul__(self, other: Any) -> Any:
        if isinstance(other, int) and 0 <= other < _KEPT_MULTIPLES:
            if other not in self._multiples:
                self._multiples[other] = self * float(other)
            return self._multiples[other]
        if not isinstance(other, _NUMBERS):
            return NotImplemented
        if isinstance(other, Rate):
            (a, first), (b, second) = _as_factor(self), _as_factor(other)
            return _named(float(self) * float(other), {first + second: a * b})
        factor = float(other)
        return _named(float(self) * factor, {s: c * factor for s, c in self.terms.items()})

    __rmul__ = __mul__

    def __sub__(self, other: Any) -> Any:
        return self + other * -1

    def __rsub__(self, other: Any) -> Any:
        return _named(float(other), _terms(other)) + self * -1

    def __truediv__(self, other: Any) -> Any:
        if not isinstance(other, _NUMBERS):
            return NotImplemented
        factor, symbols = _as_factor(self)
        divisor = f"({rate_label(other)})" if isinstance(other, Rate) else rate_label(other)
        return _named(float(self) / float(other), {f"{symbols}/{divisor}": factor})


def rate_label(rate: Any) -> str:
    """Write a rate for a graph or an equation.

    Parameters
    ----------
    rate : Rate or float
        A plain number is written to four digits.

    Returns
    -------
    str
        Text such as "λ+2μ".
    """
    text = ""
    for symbol, factor in _terms(rate).items():
        sign = "−" if factor < 0 else "+"
        digits = "" if symbol and abs(factor) == 1 else f"{abs(factor):.4g}"
        text += sign + digits + symbol
    return text.removeprefix("+") or "0"


def _named(value: float, terms: Terms) -> Rate:
    rate = float.__new__(Rate, value)
    rate.terms = {symbol: factor for symbol, factor in terms.items() if factor}
    rate._multiples = {}
    return rate


def _terms(value: Any) -> Terms:
    return value.terms if isinstance(value, Rate) else {"": float(value)}


def _as_factor(rate: Rate) -> tuple[float, str]:
    """Split a rate into a coefficient and symbols, with brackets round a sum or a quotient."""
    if len(rate.terms) == 1 and "/" not in (symbol := next(iter(rate.terms))):
        return rate.terms[symbol], symbol
    return 1.0, f"({rate_label(rate)})"
