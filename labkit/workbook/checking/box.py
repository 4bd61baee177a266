"""The verdict box, as HTML for a notebook and as plain text."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from html import escape

from labkit.display import html_table, readable, readable_html, text_table

RIGHT, WRONG, UNANSWERED = "right", "wrong", "unanswered"

_LOOKS = {
    RIGHT: ("✓ Right", "#009E73"),
    WRONG: ("✗ Wrong", "#D55E00"),
    UNANSWERED: ("○ Not answered yet", "#888888"),
}
_LONGEST_TEXT, _LONGEST_MATRIX = 400, 2_000  # characters of a result that are shown
_HEADER = ("", "yours", "expected", "")

Remark = tuple[str, object]  # a label, which may be empty, and a sentence, a value or a table


@dataclass(frozen=True)
class Comparison:
    """A table of the student's numbers beside the expected ones."""

    lines: list[list[str]]


def render(verdict: str, task: str, headline: str, remarks: Sequence[Remark]) -> dict[str, str]:
    """Lay out the box that shows a verdict.

    Parameters
    ----------
    verdict : str
        `RIGHT`, `WRONG` or `UNANSWERED`.
    task : str
        Such as "task 3, variant 7".
    headline : str
        A sentence to follow the verdict, or "".
    remarks : Sequence[Remark]
        The lines below, each a label and a value. In a sentence, `backticks` mark code.

    Returns
    -------
    dict[str, str]
        The box under "text/plain" and "text/html".
    """
    words, colour = _LOOKS[verdict]
    title = f"{words} · {task}. {headline}" if headline else f"{words} · {task}"
    text, html = [title], [f'<div style="font-size:1.1em"><b>{escape(title)}</b></div>']
    for label, value in remarks:
        if isinstance(value, Comparison):
            text.append(text_table("", value.lines, _HEADER))
            html.append(html_table("", value.lines, _HEADER))
            continue
        text.append(f"{label}: {readable(value)}" if label else readable(value))
        shown = readable_html(value)
        if isinstance(value, str):
            shown = re.sub(r"`([^`]+)`", r"<code>\1</code>", shown)
        if label:
            shown = f"<b>{escape(label)}:</b> {shown}"
        html.append(f"<div>{shown}</div>")
    style = f"border-left:5px solid {colour};padding:4px 12px;line-height:1.6"
    box = f'<div style="{style}">{"".join(html)}</div>'
    return {"text/plain": "\n".join(text), "text/html": box}


def shortened(result: object) -> object:
    """Make a result fit in the box.

    Parameters
    ----------
    result : object
        A number, nested lists or text.

    Returns
    -------
    object
        The result itself if it is short enough, and else the start of its text.
    """
    text = readable(result)
    limit = _LONGEST_MATRIX if text.startswith("[[") else _LONGEST_TEXT
    return result if len(text) <= limit else f"{text[:_LONGEST_TEXT].rpartition(' ')[0]} …"
