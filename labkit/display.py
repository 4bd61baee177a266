"""Small tables that show a model or a result, as HTML in a notebook and as text elsewhere."""

import math
import re
from collections.abc import Mapping, Sequence
from html import escape
from typing import TYPE_CHECKING, Any

import numpy as np

from labkit.measures import meant_by

if TYPE_CHECKING:
    import pandas as pd

Rows = Sequence[Sequence[object]]
NOT_KNOWN = "not known"  # stands in a table for a measure that cannot be found

_MATRIX = (
    "display:inline-block;vertical-align:middle;margin:2px;max-height:16em;overflow:auto;"
    "border-left:1px solid #888;border-right:1px solid #888;border-radius:8px"
)


def readable(value: object) -> str:
    """Write a value for a person: six digits, and no NumPy wrappers.

    Parameters
    ----------
    value : object
        A number, a list, an array or a mapping. Anything else is written by `str`.

    Returns
    -------
    str
    """
    if isinstance(value, float | np.floating):
        if math.isinf(value):
            return "∞" if value > 0 else "−∞"
        return f"{value + 0:.6g}"  # adding 0 turns −0 into 0
    if isinstance(value, np.ndarray):
        return readable(value.tolist())
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(readable, value))}]"
    if isinstance(value, Mapping):
        return ", ".join(f"{key} = {readable(item)}" for key, item in value.items())
    return str(value)


def listed(words: Sequence[str]) -> str:
    """Join words as a sentence does: "a, b and c".

    Parameters
    ----------
    words : sequence of str
        Any number of them.

    Returns
    -------
    str
    """
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def sentence(text: str) -> str:
    """Capitalise an opening word such as "the", and leave a symbol such as "π" or "cv" alone.

    Parameters
    ----------
    text : str
        A phrase that is to open a sentence.

    Returns
    -------
    str
    """
    return re.sub(r"^(the|your|each|its) ", lambda found: found[0].capitalize(), text)


def readable_html(value: object) -> str:
    """Write a value as `readable` does, but escaped, and with each matrix in rows and columns.

    Parameters
    ----------
    value : object
        A matrix is a list of lists.

    Returns
    -------
    str
        HTML.
    """
    if isinstance(value, Mapping):
        return ", ".join(f"{escape(str(k))} = {readable_html(item)}" for k, item in value.items())
    if not _is_list_of_lists(value):
        return escape(readable(value))
    rows: Any = value
    if all(map(_is_list_of_lists, rows)):
        return f"[{', '.join(map(readable_html, rows))}]"
    cell = '<td style="padding:0 6px;text-align:right">'
    lines = ("".join(f"{cell}{escape(readable(item))}</td>" for item in row) for row in rows)
    body = "".join(f'<tr style="background-color:transparent">{line}</tr>' for line in lines)
    return f'<table style="{_MATRIX}">{body}</table>'


def _is_list_of_lists(value: object) -> bool:
    return isinstance(value, list) and bool(value) and all(isinstance(x, list) for x in value)


def shown_rows(count: int) -> list[int]:
    """Choose the rows to show of a long table: the first, the last, and evenly spaced ones.

    Parameters
    ----------
    count : int
        The number of rows, at least 1.

    Returns
    -------
    list of int
        At most 11 positions, in order.
    """
    return np.unique(np.linspace(0, count - 1, 11).round().astype(int)).tolist()


def html_table(title: str, rows: Rows, header: Sequence[str] = ()) -> str:
    """Return a left-aligned table in which all text is escaped.

    Parameters
    ----------
    title : str
        The caption; it may be empty.
    rows : sequence of sequence
        The cells, which `readable` writes.
    header : sequence of str
        The headings of the columns, if any.

    Returns
    -------
    str
        HTML.
    """

    def line(cells: Sequence[object], tag: str) -> str:
        start = f'<{tag} style="text-align:left">'
        return f"<tr>{''.join(f'{start}{escape(readable(cell))}</{tag}>' for cell in cells)}</tr>"

    head = f"<thead>{line(header, 'th')}</thead>" if header else ""
    body = "".join(line(row, "td") for row in rows)
    caption = f"<div><b>{escape(title)}</b></div>" if title else ""
    return f'{caption}<table style="margin-left:0">{head}<tbody>{body}</tbody></table>'


def text_table(title: str, rows: Rows, header: Sequence[str] = ()) -> str:
    """Return the same table as aligned plain text.

    Parameters
    ----------
    title : str
        The caption; it may be empty.
    rows : sequence of sequence
        The cells, which `readable` writes.
    header : sequence of str
        The headings of the columns, if any.

    Returns
    -------
    str
    """
    rows = [header, *rows] if header else rows
    cells = [[readable(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in cells]
    return "\n".join([title, *lines] if title else lines)


class Displayed:
    """Shows itself as the table that `_table` describes: HTML in a notebook, text elsewhere."""

    def _table(self) -> tuple[str, Rows, Sequence[str]]:
        """Return the title, the rows and the header."""
        raise NotImplementedError

    def _repr_html_(self) -> str:
        return html_table(*self._table())

    def __repr__(self) -> str:
        return text_table(*self._table())


class Tabular(Displayed):
    """A model or a result. It has a `table()`, and answers a textbook's symbol with its name."""

    def table(self) -> "pd.DataFrame":
        """Return the table that is shown, as data.

        Returns
        -------
        pandas.DataFrame
            Indexed by the first column shown. A value that is not known is NaN.
        """
        import pandas as pd

        _, rows, header = self._table()
        columns = list(header or ("parameter", "value"))
        cells = [[math.nan if cell is NOT_KNOWN else cell for cell in row] for row in rows]
        return pd.DataFrame(cells, columns=columns).set_index(columns[0])

    def _advice(self, guess: str) -> str:
        """Say how to get the measure that `guess` stands for, if there is one here."""
        names = meant_by(guess)
        if hasattr(type(self), "estimate"):
            return " or ".join(f'.estimate("{name}")' for name in names)
        if hasattr(type(self), "solve"):
            return " or ".join(f".solve().{name}" for name in names)
        return " or ".join(f".{name}" for name in names if name != guess and name in dir(self))

    if not TYPE_CHECKING:  # or a type checker would accept any attribute

        def __getattr__(self, name: str) -> Any:
            if not name.startswith("_") and (advice := self._advice(name)):
                raise AttributeError(f"There is no .{name} here. Write {advice}.")
            return object.__getattribute__(self, name)  # raises the usual error
