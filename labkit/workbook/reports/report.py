"""One saved notebook as one HTML file, with no scripts and nothing to load."""

import base64
import mimetypes
import re
from html import escape, unescape
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from ipython_pygments_lexers import IPython3Lexer
from pygments import highlight
from pygments.formatters import HtmlFormatter

from labkit.display import html_table
from labkit.workbook.grading import saved
from labkit.workbook.grading.marking import Mark
from labkit.workbook.grading.saved import Cell, SavedNotebook, part, text_of
from labkit.workbook.grading.written import is_answer_place
from labkit.workbook.reports.typeset import Typesetter

ASSETS = Path(__file__).parents[1] / "assets"

_PICTURES = ("image/png", "image/jpeg", "image/gif", "image/webp", "image/svg+xml")
_POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:; font-src data:"
_TERMINAL_CODES = re.compile(r"\x1b\[[0-9;]*[A-Za-z]|^.*\r(?=.)", re.MULTILINE)
_INLINE_PICTURE = re.compile(r"data:(image/[\w+]+);base64,([\w+/=]+)")


class Report:
    """A saved notebook as one HTML page.

    Parameters
    ----------
    notebook : SavedNotebook
        What the student saved. Nothing in it is run.
    marks : list[Mark]
        The mark of each lab in it, for the summary at the top.
    name : str
        The student's name. With "", the page has a line to write it on.
    folder : Path
        Holds the pictures that the notebook's text refers to.

    Attributes
    ----------
    html : str
        The whole page.
    warnings : list of str
        A sentence for each formula or picture that could not be shown.
    """

    def __init__(self, notebook: SavedNotebook, marks: list[Mark], name: str, folder: Path) -> None:
        self._folder = folder.resolve()
        self._typesetter = Typesetter()
        self._lost_pictures: list[str] = []
        cells = list(map(self._cell, notebook.cells))
        heading = re.search(r"<h1>(.*?)</h1>", cells[0]) if cells else None
        title = heading[1] if heading else f"Lab {marks[0].lab}"
        if heading:
            cells[0] = cells[0].replace(heading[0], "", 1)
        self.html = _page(title, name, "".join(map(_summary, marks)), "\n".join(cells))
        self.warnings = [
            *(f"This formula is shown as LaTeX: {f!s:.80}" for f in self._typesetter.failures),
            *(f"This picture is left out: {source!s:.80}" for source in self._lost_pictures),
        ]

    def _cell(self, cell: Cell) -> str:
        if cell.kind == "code":
            return _code(cell) + "".join(map(self._output, cell.outputs))
        kind = "answer" if is_answer_place(cell) else "text"
        if cell.kind != "markdown":
            return f'<pre class="{kind}">{escape(cell.source)}</pre>'
        return f'<div class="{kind}">{self._markdown(cell.source, cell.attachments)}</div>'

    def _markdown(self, text: str, attachments: dict[str, Any]) -> str:
        text, attachments = _with_plain_names(text, attachments)
        return self._self_contained(self._typesetter.markdown(text), attachments)

    def _output(self, output: dict[str, Any]) -> str:
        data = part(output, "data", dict)
        if source := _picture(data):
            alt = part(part(part(output, "metadata", dict), "image/png", dict), "alt", str)
            html = f'<img src="{source}" alt="{escape(alt or "A picture drawn by the code.")}">'
        elif "text/latex" in data and "<table" not in text_of(data.get("text/html")):
            html = self._typesetter.latex(text_of(data["text/latex"]))
        elif "text/html" in data:
            text, pictures = _with_plain_names(text_of(data["text/html"]), {})
            html = self._self_contained(self._typesetter.html(text), pictures)
        elif "text/markdown" in data:
            html = self._markdown(text_of(data["text/markdown"]), {})
        else:
            trace = "\n".join(map(text_of, part(output, "traceback", list)))
            text = trace or text_of(output.get("text")) or text_of(data.get("text/plain"))
            if not (text := _TERMINAL_CODES.sub("", text).rstrip()):
                return ""
            html = f"<pre>{escape(text)}</pre>"
        return f'<div class="output">{html}</div>'

    def _self_contained(self, html: str, attachments: dict[str, Any]) -> str:
        """Put the pictures into the page, and make plain text of links to files beside it."""

        def embed(tag: re.Match[str]) -> str:
            written = re.search(r' src="([^"]*)"', tag[0])
            name = unquote(unescape(written[1])) if written else ""
            source = _picture(part(attachments, name, dict)) or self._picture_file(name)
            if written and source:
                return tag[0].replace(written[0], f' src="{source}"')
            self._lost_pictures.append(name)
            return f"<em>[picture left out: {escape(name)}]</em>"

        html = re.sub(r'<a href="(?!https?:|mailto:)[^"]*"', "<a", html)
        return re.sub(r'<img\b(?:[^>"]|"[^"]*")*>', embed, html)

    def _picture_file(self, name: str) -> str:
        """Return a picture from the notebook's folder, or from one below it."""
        kind = mimetypes.guess_type(name)[0]
        if kind not in _PICTURES or re.match(r"[/\\]|\w+:", name):
            return ""
        try:
            file = (self._folder / name).resolve()
            if file.is_relative_to(self._folder) and file.stat().st_size <= saved.MAX_BYTES:
                return _data_url(kind, file.read_bytes())
        except (OSError, ValueError):
            pass
        return ""


def _with_plain_names(text: str, attachments: dict[str, Any]) -> tuple[str, dict[str, Any]]:
    """Refer to attached and inline pictures by bare names, which are all that sanitizing keeps."""
    pictures = dict(attachments)

    def attach(found: re.Match[str]) -> str:
        pictures[name := f"inline-picture-{len(pictures)}"] = {found[1]: found[2]}
        return name

    return re.sub(r"(?<=[(\"'])attachment:", "", _INLINE_PICTURE.sub(attach, text)), pictures


def _picture(bundle: dict[str, Any]) -> str:
    """Return the first picture in a bundle of formats as a data URL, or ""."""
    for kind in _PICTURES:
        if content := text_of(bundle.get(kind)):
            if content.lstrip().startswith("<"):
                return _data_url(kind, content.encode("utf-8", "replace"))
            return f"data:{kind};base64,{re.sub(r'[^A-Za-z0-9+/=]', '', content)}"
    return ""


def _data_url(kind: str, content: bytes) -> str:
    return f"data:{kind};base64,{base64.b64encode(content).decode('ascii')}"


def _code(cell: Cell) -> str:
    if not cell.source.strip():
        return ""
    html = highlight(cell.source, IPython3Lexer(), HtmlFormatter(cssclass="code"))
    is_folded = part(part(cell.metadata, "jupyter", dict), "source_hidden", bool)
    if is_folded and "@lab.task" not in cell.source:
        title = escape(cell.source.strip().partition("\n")[0].lstrip("# "))
        return f'<details class="folded"><summary>Code: {title}</summary>{html}</details>'
    return str(html)


def _summary(mark: Mark) -> str:
    variant = "not known, as no task was run" if mark.variant is None else mark.variant
    lines = {
        "Variant": variant,
        "Tasks right": f"{mark.score} of {len(mark.verdicts)}",
        "Written answers still blank": ", ".join(mark.blank_answers) or "none",
        **({"Notes": "; ".join(mark.notes)} if mark.notes else {}),
    }
    facts = "".join(f"<div><b>{key}:</b> {escape(str(text))}</div>" for key, text in lines.items())
    return facts + html_table("", [["verdict", *mark.verdicts.values()]], ["task", *mark.verdicts])


def _page(title: str, name: str, summary: str, body: str) -> str:
    font = _data_url("font/woff2", (ASSETS / "stix-two-math.woff2").read_bytes())
    style = (ASSETS / "report.css").read_text(encoding="utf-8")
    colours = HtmlFormatter(style="friendly", nobackground=True).get_token_style_defs(".code")
    return f"""<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="{_POLICY}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{re.sub("<[^>]*>", "", title)}{f" · {escape(name)}" if name else ""}</title>
<style>
{style}{" ".join(colours)}
@font-face {{ font-family: "Report Math"; src: url({font}); }}
</style>
</head>
<body>
<h1>{title}</h1>
<header><div><b>Name:</b> {escape(name) or "_" * 40}</div>{summary}</header>
{body}
</body>
</html>
"""
