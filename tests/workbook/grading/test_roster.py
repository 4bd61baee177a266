import openpyxl
import pytest

import labkit as lk
from labkit.errors import WorkbookError
from labkit.workbook.grading.roster import Roster, read_roster


def saved(path, sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


@pytest.mark.parametrize("cover", [[["Spring term"]], [["Labs", 16]], [["name", "variant"]]])
def test_a_roster_on_a_later_sheet_is_found(tmp_path, cover):
    sheets = {"Cover": cover, "Class": [["Name", "Variant"], ["Ann", 3], ["Bo", 4]]}
    assert read_roster(saved(tmp_path / "r.xlsx", sheets)).variants == {"Ann": 3, "Bo": 4}


def test_a_refusal_says_where_it_looked(tmp_path):
    path = saved(tmp_path / "r.xlsx", {"Cover": [["Spring term"]], "Marks": [["a", "b", "c"]]})
    with pytest.raises(WorkbookError, match="'Cover', 'Marks'"):
        read_roster(path)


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
    (tmp_path / "r.csv").write_bytes(text.encode(encoding))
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
    (tmp_path / "r.csv").write_bytes(text.encode())
    with pytest.raises(lk.WorkbookError, match=words):
        read_roster(tmp_path / "r.csv")
