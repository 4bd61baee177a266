"""Small tables that show a model or a result, as HTML in a notebook and as text elsewhere."""

import math
import re
from collections.abc import Mapping, Sequence
from html import escape
from typing import Any

import numpy as np

Rows = Sequence[Sequence[object]]

_MATRIX = (
    "display:inline-block;vertical-align:middle;margin:2px;max-height:16em;overflow:auto;"
    "border-left:1px solid #888;border-right:1px solid #888;border-radius:8px"
)


def readable(value: object) -> str:
    """Write a value for a person: six digits, and no NumPy wrappers."""
    if isinstance(value, float | np.floating):
        return {math.inf: "∞", -math.inf: "−∞"}.get(float(value), f"{value + 0:.6g}")  # no −0
    if isinstance(value, np.ndarray):
        return readable(value.tolist())
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(readable, value))}]"
    if isinstance(value, Mapping):
        return ", ".join(f"{key} = {readable(item)}" for key, item in value.items())
    return str(value)


def listed(words: Sequence[str]) -> str:
    """Join words as a sentence does: "a, b and c"."""
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def sentence(text: str) -> str:
    """Capitalise an opening word such as "the", and leave a symbol such as "π" or "cv" alone."""
    return re.sub(r"^(the|your|each) ", lambda found: found[0].capitalize(), text)


def readable_html(value: object) -> str:
    """Write a value as `readable` does, but escaped, and with each matrix in rows and columns."""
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


def html_table(title: str, rows: Rows, header: Sequence[str] = ()) -> str:
    """Return a left-aligned table in which all text is escaped."""

    def line(cells: Sequence[object], tag: str) -> str:
        start = f'<{tag} style="text-align:left">'
        return f"<tr>{''.join(f'{start}{escape(readable(cell))}</{tag}>' for cell in cells)}</tr>"

    head = f"<thead>{line(header, 'th')}</thead>" if header else ""
    body = "".join(line(row, "td") for row in rows)
    caption = f"<div><b>{escape(title)}</b></div>" if title else ""
    return f'{caption}<table style="margin-left:0">{head}<tbody>{body}</tbody></table>'


def text_table(title: str, rows: Rows, header: Sequence[str] = ()) -> str:
    """Return the same table as aligned plain text."""
    cells = [[readable(cell) for cell in row] for row in ([header] if header else []) + list(rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in cells]
    return "\n".join([title, *lines] if title else lines)


class Tabular:
    """Shows itself in a notebook as the table that `_table` describes."""

    def _table(self) -> tuple[str, Rows, Sequence[str]]:
        """Return the title, the rows and the header."""
        raise NotImplementedError

    def _repr_html_(self) -> str:
        return html_table(*self._table())

    def __repr__(self) -> str:
        return text_table(*self._table())
