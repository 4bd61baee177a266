import base64
import io
import json
import re

import pytest
from bs4 import BeautifulSoup
from PIL import Image

from labkit import cli
from labkit.workbook.grading.marking import mark
from labkit.workbook.grading.saved import read_notebook
from labkit.workbook.notebooks import lab_of, worked_notebooks
from labkit.workbook.reports.report import Report
from labkit.workbook.reports.typeset import Typesetter
from tools.browser import CHROMIUM, offline_page


def soup(html):
    return BeautifulSoup(html, "html.parser")


def report(tmp_path, content, *options):
    (tmp_path / "lab.ipynb").write_text(json.dumps(content), encoding="utf-8")
    assert cli.main(["report", str(tmp_path / "lab.ipynb"), *options]) == 0
    return soup((tmp_path / "lab.html").read_text(encoding="utf-8"))


def text_cell(source, **more):
    return {"cell_type": "markdown", "source": source, **more}


def output_cell(*outputs):
    return {"cell_type": "code", "source": "", "outputs": list(outputs)}


def test_the_head_of_a_report(tmp_path, released, capsys):
    (tmp_path / "labkit.toml").write_text('name = "Ян <b>"\nvariant = 3', encoding="cp1251")
    page = report(tmp_path, released)
    assert page.header.get_text(" ", strip=True) == (
        "Name: Ян <b> Variant: 7 Tasks right: 4 of 7 "
        "Written answers still blank: question 2, question 4 "
        "Notes: marked as edition 1, which it came from task 1a 1b 2 3 4 5 6 "
        "verdict right right right wrong right unanswered wrong"
    )
    assert "A synthetic answer, number 1" in page.select_one(".answer").text
    assert "return places + 1" in page.text
    assert "still blank: question 2" in capsys.readouterr().out


@pytest.mark.parametrize("path", worked_notebooks(), ids=lambda path: path.stem)
def test_every_lab_is_typeset_with_all_its_pictures(path):
    notebook = read_notebook(path)
    made = Report(notebook, [mark(notebook, lab_of(path))], "", path.parent)
    assert made.warnings == []
    page = soup(made.html)
    outputs = [output.get("data", {}) for cell in notebook.cells for output in cell.outputs]
    assert len(page.select(".output img")) == sum("image/png" in data for data in outputs)
    assert page.math
    for code in page.select("pre, code, style"):
        code.decompose()
    assert not re.findall(r"\$|\\[a-z]+", page.text)


@pytest.mark.parametrize(
    ("latex", "rows", "text"),
    [
        (r"\begin{aligned}a&=b\\[2ex]&=c\end{aligned}\tag{2}", 2, "a=b=c(2)"),
        (r"\begin{cases}1&\text{if $k$}\\0&\text{else}\end{cases}", 2, "{1ifk0else"),
        (r"\begin{pmatrix}a&\\&b\\c&\end{pmatrix}", 3, "(abc)"),
        (r"\begin{align}a&=b\\c&=d\end{align}", 2, "a=bc=d"),
        (r"\begin{split}a\\b\end{split}", 2, "ab"),
        (r"\sum_{\substack{i\\j}}", 2, "∑ij"),
        ("a_*\n> b_*", 0, "a∗>b∗"),
    ],
)
def test_mathematics(latex, rows, text):
    typesetter = Typesetter()
    for render in (typesetter.markdown, typesetter.latex):
        page = soup(render(f"$${latex}$$"))
        assert (len(page.select("mtr")), "".join(page.text.split()).strip("\u2063")) == (rows, text)


def test_what_is_not_mathematics_stays_as_written():
    typesetter = Typesetter()
    page = soup(typesetter.markdown("\\$5 or \\$6, `$a$`, x<y and z>3\n\n```\n$b$\n```\n$\\nix$"))
    assert page.text.split() == ["$5", "or", "$6,", "$a$,", "x<y", "and", "z>3", "$b$", "\\nix"]
    assert typesetter.failures == ["\\nix"]


def test_known_tags_are_kept_and_others_are_shown_as_text():
    kept = '<details><summary>a</summary><p style="color:red">b</p></details>'
    assert Typesetter().html(kept) == kept
    assert soup(Typesetter().html("<B>x</B>: <class 'int'> <bar>")).text == "x: <class 'int'> <bar>"


def test_outputs_of_every_kind(tmp_path, released):
    released["cells"][1:] = [
        output_cell(
            {"data": {"text/latex": r"$\displaystyle \frac{1}{2}$", "text/plain": "half"}},
            {"data": {"text/html": "<style>td {}</style><table><tr><td>$a&lt;b$</table>"}},
            {"data": {"image/svg+xml": "<svg/>"}},
            {"text": ["10%\r", "100%\n<done>"]},
            {"traceback": ["\x1b[31mKeyError\x1b[0m"]},
        )
    ]
    half, table, drawing, stream, error = report(tmp_path, released).select(".output")
    assert half.mfrac.text == "12"
    assert table.text == table.math.text == "a<b"
    assert drawing.img["src"] == "data:image/svg+xml;base64,PHN2Zy8+"
    assert (stream.text, error.text) == ("100%\n<done>", "KeyError")


def test_a_students_pictures_are_embedded(tmp_path, released, capsys):
    file = io.BytesIO()
    Image.new("RGB", (2, 2)).save(file, "png")
    encoded = base64.b64encode(file.getvalue()).decode()
    (tmp_path / "labs").mkdir()
    for name in ("labs/мой график.png", "private.png"):
        (tmp_path / name).write_bytes(file.getvalue())
    source = f"![](attachment:a.png) ![](<мой график.png>) ![](data:image/png;base64,{encoded})"
    attachments = {"a.png": {"image/png": encoded}}
    released["cells"].append(text_cell(f"{source} ![](../private.png)", attachments=attachments))
    page = report(tmp_path / "labs", released)
    assert [img["src"] for img in page.select("img")] == [f"data:image/png;base64,{encoded}"] * 3
    assert "left out: ../private.png" in capsys.readouterr().out


def test_markup_in_a_notebook_can_neither_run_nor_load(tmp_path, released):
    markup = (
        '<script>document.title = 1</script><iframe src="a.html"></iframe><img src=a onerror=f()>'
        '<a href="javascript:f()" style="background:url(a.png)">a</a><img alt="$a$" src="$b$">'
    )
    released["cells"] += [text_cell(markup), output_cell({"data": {"text/html": markup}})]
    page = report(tmp_path, released, "--name", "</title><script>")
    assert not page.select("script, iframe, img, [onerror], [href], [style*=url]")
    assert "<script>document.title = 1</script>" in page.text


@pytest.mark.parametrize("words", [["none.ipynb"], ["a.html"], ["a.ipynb", "--out", "a.ipynb"]])
def test_a_refused_report_changes_nothing(tmp_path, released, words, monkeypatch):
    monkeypatch.chdir(tmp_path)
    files = dict.fromkeys(["a.html", "a.ipynb"], json.dumps(released).encode())
    for name, data in files.items():
        (tmp_path / name).write_bytes(data)
    assert cli.main(["report", *words]) == 1
    assert {file.name: file.read_bytes() for file in tmp_path.iterdir()} == files


@pytest.mark.skipif(CHROMIUM is None, reason="chromium is not on PATH")
def test_a_report_in_a_browser_with_no_network(tmp_path, released):
    released["cells"].append(text_cell(r"$$\begin{pmatrix}1\\2\\3\\4\end{pmatrix}$$"))
    report(tmp_path, released)
    with offline_page() as (page, refused):
        page.goto((tmp_path / "lab.html").as_uri())
        fonts = page.evaluate("document.fonts.ready.then(all => [...all].map(f => f.status))")
        bracket, matrix = (page.locator(tag).last.bounding_box() for tag in ("mo", "mtable"))
    assert (fonts, refused) == (["loaded"], [])
    assert bracket["height"] > 0.9 * matrix["height"] > 60
