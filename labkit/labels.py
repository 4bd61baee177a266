"""Lining up pandas labels with the names of a model's states, nodes, phases or modes.

pandas is never imported here: whoever passes a Series has imported it already.
"""

import sys
from collections.abc import Hashable, Sequence
from typing import Any, TypeAlias

from labkit.errors import ModelError

Names: TypeAlias = Sequence[Hashable]
MISSING = -1  # the place of a name that has no label


def is_pandas(values: object, *kinds: str) -> bool:
    """Tell whether `values` is of one of these pandas classes; by default, Series or DataFrame.

    Parameters
    ----------
    values : object
        What the user gave.
    *kinds : str
        Names of classes, such as "Index".

    Returns
    -------
    bool
    """
    pandas = sys.modules.get("pandas")
    classes = (getattr(pandas, kind, ()) for kind in kinds or ("Series", "DataFrame"))
    return isinstance(values, tuple(classes))


def rows_of(values: Any) -> list[Any]:
    """Return the items of a list. Those of a DataFrame are its rows, not its headings.

    Parameters
    ----------
    values : iterable
        A list, an array or a DataFrame.

    Returns
    -------
    list
    """
    if is_pandas(values, "DataFrame"):
        return [row for _, row in values.iterrows()]
    return list(values)


def axes_of(*tables: Any) -> list[list[Any]]:
    """Return the labels along each axis of each table, rows first. A plain list has none.

    Parameters
    ----------
    *tables : object
        Series, DataFrames, lists of Series, or anything without labels.

    Returns
    -------
    list of list
    """
    labelled = filter(is_pandas, map(_stacked, tables))
    return [axis.tolist() for table in labelled for axis in table.axes]


def names_of(lead: Any, *others: Any) -> Names:
    """Return the names of the entries of `lead`, in its order.

    Entries that are merely counted from 0 take the first full set of names among the `others`.

    Parameters
    ----------
    lead : object
        The argument whose order the results follow.
    *others : object
        Further arguments that may carry the names.

    Returns
    -------
    sequence
        A range if nothing names the entries.
    """
    own = axes_of(lead)
    if own and own[0] != list(range(len(own[0]))):
        return own[0]
    try:
        counted = range(len(lead))
    except TypeError:  # it is no list, which its own check will say
        return ()
    return first_names(counted, axes_of(lead, *others))


def first_names(counted: range, axes: Sequence[Names]) -> Names:
    """Return the first axis that names as many entries as are `counted`, or else the count.

    Parameters
    ----------
    counted : range
        The positions of the entries.
    axes : sequence
        Lists of labels, as from `axes_of`.

    Returns
    -------
    sequence
    """
    full = (axis for axis in axes if len(axis) == len(set(axis)) == len(counted))
    return next((axis for axis in full if set(as_text(axis)) != set(as_text(counted))), counted)


def aligned(name: str, values: Any, names: Names, zeros: bool = False) -> Any:
    """Return the entries of a Series, or the rows of a DataFrame, in the order of `names`.

    With `zeros`, a name may be left out. Anything without labels is returned as it is.

    Parameters
    ----------
    name : str
        The argument's name, for the message.
    values : object
        What the user gave.
    names : sequence
        The names that the model has, in its order.
    zeros : bool
        Whether an entry that is left out means 0.

    Returns
    -------
    object
        Of the same kind as `values`.

    Raises
    ------
    ModelError
        If the labels match the names only in part.
    """
    if not is_pandas(values):
        return values
    return _taken(values, _places(name, values.index, names, zeros), axis=0)


def aligned_matrix(name: str, values: Any, names: Names) -> Any:
    """Return a DataFrame with rows and columns in the order of `names`. What is left out is 0.

    Parameters
    ----------
    name : str
        The argument's name, for the message.
    values : object
        What the user gave.
    names : sequence
        The names that the model has, in its order.

    Returns
    -------
    object
        `values` itself if it has no labels.

    Raises
    ------
    ModelError
        If the labels match the names only in part.
    """
    values = _stacked(values)
    if not is_pandas(values, "DataFrame"):
        return values
    index, headings = values.axes
    rows = _places(name, index, names, zeros=True)
    columns = _places(name, headings, names, zeros=True)
    if rows is None and columns is None:  # foreign labels must still agree with each other
        columns = _places(name, headings, index.tolist(), zeros=True)
    elif len(index) == len(headings):  # an axis without names runs like the other
        rows, columns = rows or columns, columns or rows
    return _taken(_taken(values, rows, axis=0), columns, axis=1)


def paired(name: str, values: Any, lead: Any) -> Any:
    """Return a column of data in the order of the `lead` column, if both have labels.

    Parameters
    ----------
    name : str
        The argument's name, for the message.
    values, lead : object
        Two columns that describe the same items.

    Returns
    -------
    object
        Of the same kind as `values`.

    Raises
    ------
    ModelError
        If the labels match the names only in part.
    """
    if not (is_pandas(values) and is_pandas(lead)) or values.index.equals(lead.index):
        return values
    unique = values.index.is_unique and lead.index.is_unique
    if unique and len(values) == len(lead) and values.index.isin(lead.index).all():
        return values.reindex(lead.index)  # much faster on long columns
    return aligned(name, values, lead.index.tolist())


def as_text(labels: Names) -> list[str]:
    """Write labels so that 1, 1.0 and "1" agree: the headings of a file are always text.

    Parameters
    ----------
    labels : sequence
        Labels of any kind.

    Returns
    -------
    list of str
    """
    return [_text(label) for label in labels]


def _text(label: Hashable) -> str:
    if isinstance(label, tuple):
        return ",".join(as_text(label)) or "∅"
    if isinstance(label, float) and label.is_integer():
        return str(int(label))
    return str(label).replace("−", "-") if str(label)[1:].isdigit() else str(label)


def _merely_counts(index: Any, names: list[str]) -> bool:
    """Tell whether an index is pandas' default, or counts from 1 what the model counts from 0."""
    labels, counted = index.tolist(), list(range(len(index)))
    is_default = is_pandas(index, "RangeIndex") and labels == counted
    return is_default or (names == as_text(counted) and labels == [i + 1 for i in counted])


def _stacked(values: Any) -> Any:
    """Read a list of Series as the rows of a DataFrame."""
    is_list = isinstance(values, list | tuple) and len(values) > 0
    if is_list and all(is_pandas(row, "Series") for row in values):
        return sys.modules["pandas"].DataFrame([row.to_dict() for row in values])
    return values


def _places(name: str, index: Any, names: Names, zeros: bool) -> list[int] | None:
    """Return the place of each name in a pandas index, or None to read by position."""
    labels = index.tolist()
    given, wanted = as_text(labels), as_text(names)
    if given == wanted:
        return list(range(len(given)))
    places, known = {key: place for place, key in enumerate(given)}, set(wanted)
    if known.isdisjoint(places) or (known != set(places) and _merely_counts(index, wanted)):
        return None
    unknown = [label for label, key in zip(labels, given, strict=True) if key not in known]
    missing = [one for one, key in zip(names, wanted, strict=True) if key not in places]
    if unknown:
        fault = f"has the unknown label {unknown[0]!r:.40}"
    elif len(places) < len(given) or len(known) < len(wanted):
        fault = "cannot be lined up, since a label occurs twice"
    elif missing and not zeros:
        fault = f"lacks the label {missing[0]!r:.40}"
    else:
        return [places.get(key, MISSING) for key in wanted]
    shown = ", ".join(map(str, names[:8])) + (", …" if len(names) > 8 else "")
    raise ModelError(
        f"{name} {fault}. Label it by {shown}, or pass its .to_numpy() to read it by position."
    )


def _taken(values: Any, places: list[int] | None, axis: int) -> Any:
    """Return the rows or columns at these places, with 0 at a missing one."""
    if places is None:
        return values
    if MISSING not in places:
        return values.take(places, axis=axis)
    numbered = values.astype(object).set_axis(range(values.shape[axis]), axis=axis)
    return numbered.reindex(places, axis=axis, fill_value=0)
