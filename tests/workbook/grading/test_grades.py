import io
import json
import unicodedata
import zipfile
from pathlib import PurePosixPath
from unittest.mock import Mock

import openpyxl
import pytest

import labkit as lk
from labkit import cli
from labkit.workbook.grading import bulk, saved, submissions
from labkit.workbook.grading.owners import Clues, name_files
from labkit.workbook.grading.roster import Roster, read_roster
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


@pytest.mark.parametrize(
    "layout",
    [
        {f"Ann/{LAB}": (7, "Ann"), f"Bo/my-labs/{LAB}": (7, "Bo"), "Cy/stuff/x.ipynb": (7, "Cy")},
        {f"term/A/Ann/{LAB}": (7, "Ann"), f"term/A/Bo/{LAB}": (7, "Bo"), f"B/{LAB}": (9, "B")},
        {f"Ann/queues/{LAB}": (7, "Ann"), f"Bo/queues/{LAB}": (7, "Bo")},
        {"lab 1/Иванов.ipynb": (7, "Иванов"), "lab 1/王伟.ipynb": (7, "王伟")},
        {"group A/Ann.ipynb": (7, "Ann"), "group A/Bo.ipynb": (8, "Bo")},
        {"Ann/mine.ipynb": (7, "Ann"), "Ann/again.ipynb": (7, "Ann"), f"Ann/old/{LAB}": (0, "Ann")},
        {f"Ann_{LAB}": (7, "Ann"), "Ann lab1 final (2).ipynb": (7, "Ann"), "01-Bo.txt": (8, "Bo")},
        {"Лабин_лаба_1.ipynb": (7, "Лабин"), "Newton.ipynb": (8, "Newton")},
        {"s12_01.ipynb": (7, "s12"), "student_02.ipynb": (8, "student_02")},
        {"student_01.ipynb": (7, "student_01"), "student_02.ipynb": (8, "student_02")},
        {f"x.zip/Ann Lee_4711_assignsubmission_file_/{LAB}": (7, "Ann Lee")},
        {f"group-a/Ann/{LAB}": (0, "Ann"), "Группа 2/Бо.ipynb": (0, "Бо")},
        {f"late/{LAB}": (7, "late"), f"old/my-labs/{LAB}": (7, "old")},
        {f"leeann_LATE_1234_56789_{LAB}": (7, "leeann")},
        {f"Queues 1_alee_attempt_2026-10-01-10-00-00_{LAB}": (7, "alee")},
        {f"A/Ann/{LAB}": (7, "Ann (A)"), f"A/Bo/{LAB}": (8, "Bo")}
        | {f"B/Ann/{LAB}": (9, "Ann (B)"), f"B/Cy/{LAB}": (1, "Cy")},
        {LAB: (7, "top"), "01_simple_markov_queues-Copy1.ipynb": (7, "top")},
        {LAB: (7, "01_simple_markov_queues"), "lab1.ipynb": (8, "lab1")},
    ],
)
def test_students_are_named_by_folder_or_file(layout):
    clues = [Clues(PurePosixPath(path), ("01",), variant) for path, (variant, _) in layout.items()]
    names = name_files(clues, Roster({}).find, "top")
    assert {str(path): name for path, name in names.items()} == {
        path: name for path, (_, name) in layout.items()
    }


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


def test_a_doubtful_name_is_matched_to_nobody():
    roster = Roster({"Ann Lee": 1, "Bo Lee": 2, "王伟": 3})
    found = [roster.find(name) for name in ["Lee", "leeann", "Ann Smith", "2024 王伟", "Bo"]]
    assert found == ["", "Ann Lee", "", "王伟", "Bo Lee"]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1251"])
@pytest.mark.parametrize(
    "text",
    [
        "name,variant\nИванов Иван,7\nЛи Анна,12\nИтого:,19\n",
        "Группа 3, варианты;;\r\n;;\r\n№;Ф.И.О.;Вариант\r\n1;Иванов  Иван;7,0\r\n\r\n2;Ли Анна;12",
        "Variant\tSurname\tFirst name\tEmail\n07\tИванов\tИван\ta\n12\tЛи\tАнна\tb\n",
        "Иванов Иван;7\nЛи Анна;12",
    ],
)
def test_rosters_as_spreadsheets_save_them(tmp_path, text, encoding):
    put(tmp_path, {"r.csv": text.encode(encoding)})
    assert read_roster(tmp_path / "r.csv").variants == {"Иванов Иван": 7, "Ли Анна": 12}


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("name,variant\nAnn,7\nBo,seven", "row 3.*seven"),
        ("name,variant\nAnn,7\nAnn,8", "row 3.*twice"),
        ("name,group,mark\nAnn,1,2", "column headed 'variant'"),
        ("name,group\nAnn,1\nBo,1", "column headed 'variant'"),
        ("name,variant\n", "no students"),
    ],
)
def test_bad_rosters(tmp_path, text, words):
    put(tmp_path, {"r.csv": text.encode()})
    with pytest.raises(lk.WorkbookError, match=words):
        read_roster(tmp_path / "r.csv")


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
