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
    """Return the box by mimetype. In a sentence, `backticks` mark code."""
    words, colour = _LOOKS[verdict]
    title = f"{words} · {task}" + f". {headline}" * bool(headline)
    text, html = [title], [f'<div style="font-size:1.1em"><b>{escape(title)}</b></div>']
    for label, value in remarks:
        if isinstance(value, Comparison):
            text.append(text_table("", value.lines, _HEADER))
            html.append(html_table("", value.lines, _HEADER))
            continue
        text.append(f"{label}: " * bool(label) + readable(value))
        shown = readable_html(value)
        if isinstance(value, str):
            shown = re.sub(r"`([^`]+)`", r"<code>\1</code>", shown)
        html.append(f"<div>{f'<b>{escape(label)}:</b> ' * bool(label)}{shown}</div>")
    style = f"border-left:5px solid {colour};padding:4px 12px;line-height:1.6"
    box = f'<div style="{style}">{"".join(html)}</div>'
    return {"text/plain": "\n".join(text), "text/html": box}


def shortened(result: object) -> object:
    """Return a result whole if it fits a box, and else the start of its text."""
    text = readable(result)
    limit = _LONGEST_MATRIX if text.startswith("[[") else _LONGEST_TEXT
    return result if len(text) <= limit else f"{text[:_LONGEST_TEXT].rpartition(' ')[0]} …"
