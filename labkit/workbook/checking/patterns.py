"""Mistakes that can be told from the numbers alone, in any task.

Each function yields sentences, with the relation between the student's numbers and the expected
ones that makes the sentence true. The likelier mistakes come first.
"""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import combinations, permutations
from operator import truediv
from typing import Any, TypeAlias

import numpy as np

from labkit.arguments import Array
from labkit.display import readable
from labkit.workbook.variants import Givens

# From the student's array y, the expected array e and the arguments: two arrays that must be equal.
Relation: TypeAlias = Callable[[Array, Array, Givens], tuple[Any, Any]]
Patterns: TypeAlias = Iterator[tuple[str, Relation]]

_UNITS = {60: " Check the unit of time.", 100: " Return a share, not a percentage."}


def in_layout(name: str) -> Patterns:
    """Yield the ways in which the right numbers stand in the wrong places.

    Parameters
    ----------
    name : str
        The output's name, with which each sentence starts.

    Returns
    -------
    Patterns
        A sentence, and the relation that makes it true.
    """
    yield f"{name} is transposed: its rows should be its columns.", lambda y, e, _: (y, e.T)
    yield f"{name} is in reverse order.", lambda y, e, _: (y, e[::-1])
    for axis, item in [(0, "entry"), (-1, "column")]:
        head, tail = (partial(np.delete, obj=end, axis=axis) for end in (-1, 0))
        cuts: list[tuple[str, Callable[..., Any], Callable[..., Any]]] = [
            (f"lacks its last {item}. Check where the range ends", np.asarray, head),
            (f"lacks its first {item}. Check where the range starts", np.asarray, tail),
            (f"has an extra {item} at the end. Check where the range ends", head, np.asarray),
            (f"has an extra {item} at the start", tail, np.asarray),
            ("is shifted by one place: each number comes one place too late", tail, head),
            ("is shifted by one place: each number comes one place too early", head, tail),
        ]
        for words, ours, theirs in cuts:
            yield f"{name} {words}.", _after(ours, theirs)
    yield f"{name} is sorted. Keep the original order.", lambda y, e, _: (y, np.sort(e))
    yield (
        f"{name} holds running totals of the expected numbers. Return the terms themselves.",
        lambda y, e, _: (y, e.cumsum(axis=-1)),
    )
    yield (
        f"{name} holds the steps between the expected numbers. Add them up.",
        lambda y, e, _: (y.cumsum(axis=-1), e),
    )
    yield (
        f"{name} has the right proportions, but is not normalised. Divide by the sum.",
        lambda y, e, _: (y / y.sum(axis=-1, keepdims=True), e),
    )


def in_value(name: str, found: Array, expected: Array, arguments: Givens) -> Patterns:
    """Yield the ways in which each number is a function of the right one.

    Parameters
    ----------
    name : str
        The output's name, with which each sentence starts.
    found, expected : ndarray
        The output in one failed call, from which a constant factor or offset is guessed.
    arguments : dict
        The arguments of that call, which may have been multiplied by or added.

    Returns
    -------
    Patterns
        A sentence, and the relation that makes it true.
    """
    yield f"{name} has the wrong sign.", lambda y, e, _: (y, -e)
    yield (
        f"{name} is 1 minus the expected value: you have the complement.",
        lambda y, e, _: (y, 1 - e),
    )
    yield (
        f"{name} is 1 over the expected value. Is a fraction upside down, or a rate a mean time?",
        lambda y, e, _: (y, 1 / e),
    )
    yield f"{name} is the square of the expected value. Take the root.", lambda y, e, _: (y, e**2)
    yield f"{name} is the square root of the expected value.", lambda y, e, _: (y, e**0.5)
    for digits in range(9):
        rounded = (
            f"to {digits} decimal{'s' if digits > 1 else ''}" if digits else "to a whole number"
        )
        yield (
            f"{name} is rounded {rounded}. Return it with all its digits.",
            _after(np.asarray, partial(np.round, decimals=digits)),
        )
    yield (
        f"{name} has lost its fractional part. Look for `//`, `int` or an array of whole numbers.",
        lambda y, e, _: (y, np.trunc(e + 1e-9)),
    )
    for words, term in _terms(arguments):
        yield from _factor_and_offset(name, words, term)
    if found.shape == expected.shape and found.size:
        at = np.where(np.isfinite(expected), np.abs(expected), 0).argmax()
        factor, offset = found.flat[at] / expected.flat[at], found.flat[at] - expected.flat[at]
        if np.isfinite(factor) and factor:
            times = f"1/{1 / factor:.0f} of" if _is_whole(1 / factor) else f"{factor:.6g} times"
            advice = _UNITS.get(round(max(factor, 1 / factor), 6), "")
            yield f"{name} is always {times} the expected value.{advice}", _scaled(factor)
        if np.isfinite(offset):
            side = "large" if offset > 0 else "small"
            yield f"{name} is always too {side} by {readable(abs(offset))}.", _moved(offset)


def in_part(name: str) -> Patterns:
    """Yield the ways in which most of an array is right.

    Parameters
    ----------
    name : str
        The output's name, with which each sentence starts.

    Returns
    -------
    Patterns
        A sentence, and the relation that makes it true.
    """
    yield f"{name} is right except for its first entry.", lambda y, e, _: (y[1:], e[1:])
    yield f"{name} is right except for its last entry.", lambda y, e, _: (y[:-1], e[:-1])
    yield (
        f"{name} is right except for its first and last entries.",
        lambda y, e, _: (y[1:-1], e[1:-1]),
    )
    yield (
        f"{name} is right except on its diagonal.",
        lambda y, e, _: (_off_diagonal(y), _off_diagonal(e)),
    )
    yield (
        f"{name} has the right proportions, but one wrong factor in all its entries.",
        lambda y, e, _: (y * np.abs(e).sum() / np.abs(y).sum(), e),
    )


def in_arguments(arguments: Givens) -> Iterator[tuple[str, Callable[[Givens], Givens]]]:
    """Yield the ways to misread a task's arguments.

    Parameters
    ----------
    arguments : dict
        The arguments of one call. Their shapes and ranges decide which mistakes are possible.

    Yields
    ------
    tuple[str, Callable[[Givens], Givens]]
        The mistake in words, and a function from the arguments to those that it changes.
    """
    numeric = {name: np.asarray(x) for name, x in arguments.items() if _is_numeric(x)}
    for name, value in numeric.items():
        changes: list[tuple[str, Callable[[Any], Any]]] = []
        if value.ndim == 2:
            changes += [("the transpose of `{0}`. Its rows and columns are mixed up", np.transpose)]
        if (value > 0).all():
            changes += [("1/`{0}` in place of `{0}`. Check which way up it goes", lambda x: 1 / x)]
        if value.dtype.kind == "i":
            changes += [("`{0}` + 1 in place of `{0}`. A count is off by one", lambda x: x + 1)]
            changes += [("`{0}` − 1 in place of `{0}`. A count is off by one", lambda x: x - 1)]
        elif ((value >= 0) & (value <= 1)).all():
            changes += [("1 − `{0}` in place of `{0}`", lambda x: 1 - x)]
        changes += [("1 in place of `{0}`. Is it left out somewhere?", lambda x: x**0)]
        changes += [("the square root of `{0}`. Is a square missing?", lambda x: x**0.5)]
        if value.dtype.kind == "f":  # the square of a count could exhaust the memory
            changes += [("the square of `{0}` in place of `{0}`", lambda x: x * x)]
        if value.ndim == 1:
            changes += [("`{0}` in reverse order", np.flip)]
        for words, change in changes:
            yield words.format(name), _changed(name, change)
    for a, b in combinations(numeric, 2):
        if numeric[a].shape == numeric[b].shape:
            yield f"`{a}` and `{b}` exchanged", _exchanged(a, b)


def _terms(arguments: Givens) -> Iterator[tuple[str, Callable[[Givens], Any]]]:
    """Yield what a student may have multiplied by or added: a given, or a simple term in one."""
    numeric = [name for name, value in arguments.items() if _is_numeric(value)]
    scalars = [name for name in numeric if np.ndim(arguments[name]) == 0]
    forms: dict[str, Callable[[Any], Any]] = {
        "`{}`": lambda x: x,
        "1/`{}`": lambda x: 1 / x,
        "(1 − `{}`)": lambda x: 1 - x,
        "`{}`²": lambda x: x * x,
        "√`{}`": np.sqrt,
        "the length of `{}`": len,
        "the root of the length of `{}`": lambda x: len(x) ** 0.5,
    }
    for words, form in forms.items():
        for name in numeric:
            yield words.format(name), _term_in(form, name)
    for a, b in permutations(scalars, 2):
        yield f"`{a}`/`{b}`", _term_in(truediv, a, b)


def _factor_and_offset(name: str, words: str, term: Callable[[Givens], Any]) -> Patterns:
    if "/" not in words or words.startswith("`"):  # to multiply by 1/x is to divide by x
        yield f"{name} is the expected value times {words}.", lambda y, e, g: (y, e * term(g))
    if "/" not in words:
        yield (
            f"{name} is the expected value divided by {words}.",
            lambda y, e, g: (y, e / term(g)),
        )
    yield f"{name} is the expected value plus {words}.", lambda y, e, g: (y, e + term(g))
    yield f"{name} is the expected value minus {words}.", lambda y, e, g: (y, e - term(g))


def _off_diagonal(matrix: Array) -> Array:
    rows, columns = matrix.shape
    if rows != columns:
        raise ValueError("Only a square matrix has a diagonal to speak of.")
    return matrix[np.eye(rows) == 0]


def _after(on_found: Callable[[Array], Any], on_expected: Callable[[Array], Any]) -> Relation:
    return lambda y, e, _: (on_found(y), on_expected(e))


def _changed(name: str, change: Callable[[Any], Any]) -> Callable[[Givens], Givens]:
    return lambda givens: {name: change(givens[name])}


def _exchanged(a: str, b: str) -> Callable[[Givens], Givens]:
    return lambda givens: {a: givens[b], b: givens[a]}


def _term_in(form: Callable[..., Any], *names: str) -> Callable[[Givens], Any]:
    return lambda givens: form(*(givens[name] for name in names))


def _scaled(factor: float) -> Relation:
    return lambda y, e, _: (y, e * factor)


def _moved(offset: float) -> Relation:
    return lambda y, e, _: (y, e + offset)


def _is_whole(number: float) -> bool:
    return number > 1.5 and abs(number - round(number)) < 1e-6


def _is_numeric(value: object) -> bool:
    return np.asarray(value).dtype.kind in "if"
