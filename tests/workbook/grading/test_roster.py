import openpyxl
import pytest

from labkit.errors import WorkbookError
from labkit.workbook.grading.roster import read_roster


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
