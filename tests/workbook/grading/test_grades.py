import io
import json
import unicodedata
import zipfile
from unittest.mock import Mock

import openpyxl
import pytest

from labkit import cli
from labkit.workbook.grading import bulk, saved, submissions
from labkit.workbook.notebooks import find_lab

OLD = "marked as edition 1, which it came from"
LAB = "01_simple_markov_queues.ipynb"


@pytest.fixture
def work(released):
    return json.dumps(released).encode()


def put(folder, files):
    for name, data in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(data)
    return folder


def zipped(files, encoding=None):
    """Return an archive; with an encoding, one whose names do not say how they are encoded."""
    stand_ins = {
        name: f"{i}".ljust(len(name.encode(encoding or "utf-8")), "~")
        for i, name in enumerate(files)
    }
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in files.items():
            archive.writestr(stand_ins[name] if encoding else name, data)
    data = buffer.getvalue()
    for name in files if encoding else ():
        data = data.replace(stand_ins[name].encode(), name.encode(encoding))
    return data


def scores(rows):
    return [(row["student"], row["score"]) for row in rows]


def test_what_a_class_hands_in(tmp_path, work, grade):
    untouched = work.replace(b'"labkit"', b'"cleared"')
    inner = zipped({f"my-labs/{LAB}": work, "my-labs/labkit.toml": 'name="王伟"'.encode("utf-16")})
    folder = put(
        tmp_path / "in",
        {
            "labkit.toml": b'name = "The instructor"',
            f"Ann/{LAB}": untouched,
            "Ann/01_simple_markov_queues.html": b"<html>",
            "Ann/again.ipynb.txt": work,
            "Ann/.ipynb_checkpoints/a-checkpoint.ipynb": work,
            "Ann/.venv/x.ipynb": work,
            "Bo.pdf": b"%PDF",
            "Cy.ipynb": b"",
            "Di.ipynb": b'{"cells": [], "nbformat": 4}',
            "Ed.zip": b"PK broken",
            "Flo.ipynb": b"[" * 100_000,
            unicodedata.normalize("NFD", "Йосип/x.ipynb"): b"\xef\xbb\xbf" + work,
            "site.zip": zipped({"u1/a.zip": inner, "__MACOSX/u1/._a.zip": b"0"}),
        },
    )
    (folder / "Gus").symlink_to(folder)
    rows = grade(folder)
    assert [row for row in scores(rows) if row[1]] == [("Ann", "4"), ("Йосип", "4"), ("王伟", "4")]
    notes = {row["student"]: row["notes"] for row in rows}
    assert len(rows) == len(notes) == 9
    assert notes["Ann"] == f"{OLD}; also handed in Ann/{LAB} (score 0)"
    reasons = {"Bo": "needs the .ipynb", "Cy": "empty", "Di": "not one of the labs"}
    reasons |= {"Ed": "damaged", "Flo": "not a notebook", "Gus": "link"}
    assert all(words in notes[student] for student, words in reasons.items())


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("Пётр Ильин", "cp866"),
        ("张伟", "gbk"),
        ("Müller", "cp850"),
        ("Ян 张", "utf-8"),
        ("Ян", None),
    ],
)
def test_names_in_an_archive(tmp_path, work, grade, name, encoding):
    put(tmp_path, {"in.zip": zipped({f"../{name}\\{LAB}": work}, encoding)})
    assert scores(grade(tmp_path / "in.zip")) == [(name, "4")]
    assert sorted(file.name for file in tmp_path.iterdir()) == ["grades.csv", "in.zip"]


def test_several_cores_give_the_same_table(tmp_path, work, grade, monkeypatch):
    files = {f"s{n}/{LAB}": work[: None if n % 3 else 100] for n in range(12)}
    folder = put(tmp_path / "in", files)
    alone = grade(folder)
    monkeypatch.setattr(bulk, "FILES_PER_WORKER", 6)
    monkeypatch.setattr("os.cpu_count", lambda: 2)
    with monkeypatch.context() as patch:
        patch.setattr(bulk, "mark", None)  # so only the workers can mark
        assert grade(folder) == alone
    monkeypatch.setattr(bulk, "ProcessPoolExecutor", Mock(side_effect=OSError))
    assert grade(folder) == alone


def test_more_archives_than_may_be_open_at_once(tmp_path, work, grade):
    resource = pytest.importorskip("resource")
    folder = put(tmp_path / "in", {f"s{n}.zip": zipped({LAB: work}) for n in range(150)})
    limits = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (128, limits[1]))
    try:
        assert [row["score"] for row in grade(folder)] == ["4"] * 150
    finally:
        resource.setrlimit(resource.RLIMIT_NOFILE, limits)


def test_size_limits(tmp_path, work, grade, monkeypatch, capsys):
    monkeypatch.setattr(submissions, "MAX_ARCHIVE_BYTES", 2 * saved.MAX_BYTES)
    big, deep = bytes(saved.MAX_BYTES + 1), zipped({LAB: work})
    for _ in range(3):
        deep = zipped({"a.zip": deep})
    files = {"a.ipynb": big, "b.zip": zipped({LAB: big}), "c.zip": zipped({"1": big, "2": big})}
    rows = grade(put(tmp_path / "in", files | {"d.zip": deep, "e.ipynb": work}))
    assert [row["score"] for row in rows] == ["", "", "", "", "4"]
    assert all("limit" in row["notes"] for row in rows[:3])
    assert "nested" in rows[3]["notes"]
    assert cli.main(["grade", str(tmp_path / "in/c.zip"), "--out", str(tmp_path / "g.csv")]) == 1
    assert "limit of 50,000,000 bytes" in capsys.readouterr().err


def test_a_roster_flags_variants_strangers_and_absentees(tmp_path, work, grade):
    roster = "name,variant\nЛи Анна,7\nПетров Пётр,8\nAbsent,9\n".encode()
    files = {f"{name}/{LAB}": work for name in ["анна_ли", "Петров", "Stranger"]}
    folder = put(tmp_path / "in", files | {"roster.csv": roster})
    assert [
        (r["student"], r["notes"]) for r in grade(folder, "--roster", folder / "roster.csv")
    ] == [
        ("Absent", "nothing handed in"),
        ("Stranger", f"not on the roster; {OLD}"),
        ("Ли Анна", OLD),
        ("Петров Пётр", f"wrong variant: 7, but the roster says 8; {OLD}"),
    ]


def test_the_listed_variant_beats_a_better_score_in_another(tmp_path, work, grade):
    worked = find_lab("01").read_bytes()
    put(tmp_path, {"in/Ann/a.ipynb": work, "in/Ann/b.ipynb": worked, "r.csv": b"Ann,7"})
    assert scores(grade(tmp_path / "in", "--roster", tmp_path / "r.csv")) == [("Ann", "4")]


def test_a_name_is_never_a_formula(tmp_path, work, grade):
    folder = put(tmp_path / "in", {f"a/{LAB}": work, "a/labkit.toml": b'name = "=1+1"'})
    assert scores(grade(folder)) == [("'=1+1", "4")]
    assert (tmp_path / "grades.csv").read_bytes().startswith(b"\xef\xbb\xbfstudent,")
    assert cli.main(["grade", str(folder), "--out", str(tmp_path / "g.xlsx")]) == 0
    row = openpyxl.load_workbook(tmp_path / "g.xlsx").active[2]
    assert [(c.value, c.data_type) for c in row[:3]] == [("=1+1", "s"), ("01", "s"), (7, "n")]


@pytest.mark.parametrize("out", [f"a/{LAB}", "r.csv", "nowhere/g.csv"])
def test_the_table_overwrites_no_source(tmp_path, work, out, monkeypatch):
    files = {f"a/{LAB}": work, "r.csv": b"a,7"}
    monkeypatch.chdir(put(tmp_path, files))
    assert cli.main(["grade", ".", "--roster", "r.csv", "--out", out]) == 1
    assert {name: (tmp_path / name).read_bytes() for name in files} == files
