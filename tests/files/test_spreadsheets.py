import csv
import datetime as dt
import itertools
import zipfile

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from labkit import ModelError
from labkit.files import reading as spreadsheets
from labkit.files.reading import stream_sheets
from labkit.files.text_encoding import detect_encoding


def read_rows(path, encoding=None):
    """Return the rows of the first sheet that has any."""
    sheets = (list(rows) for _, rows in stream_sheets(path, encoding))
    return next(filter(None, sheets), [])


def saved(folder, content):
    path = folder / "table.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


@pytest.mark.parametrize("delimiter", ",;\t")
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1251"]
)
def test_delimiters_encodings_and_line_ends_under_a_title(tmp_path, delimiter, ending, encoding):
    text = "Группа 3, весна; список\n\nИмя|Вариант\n Анна |1\n||\nПётр|2|\n"
    content = text.replace("|", delimiter).replace("\n", ending).encode(encoding)
    rows = read_rows(saved(tmp_path, content))
    assert rows[1:] == [(3, ["Имя", "Вариант"]), (4, ["Анна", "1"]), (6, ["Пётр", "2"])]


@pytest.mark.parametrize(
    ("text", "last"),
    [
        ("Bank, Monday, rain\ngap, s;service, s\n1,5;2,5\n3,5;4,5", ["3,5", "4,5"]),
        ("gap,note\n1,a; b\n2,c; d\n3,e; f", ["3", "e; f"]),
        ("gap\n1,5\n2\n2,5", ["2,5"]),
        ("gap,service\n1,5\n2,5", ["2", "5"]),
        ("Title\ngap,service\n1,5\n2,5", ["2", "5"]),
        ("sep=;\na,b;c", ["a,b", "c"]),
        ('name, variant\n"Lee, Ann", "7"', ["Lee, Ann", "7"]),
        ('a,b\n"two\nlines",1', ["two\nlines", "1"]),
        ("姓名，变体\n王伟，3", ["王伟", "3"]),
        ("a\tb\tc\n1\t\t3", ["1", "", "3"]),
    ],
)
def test_the_delimiter_is_told_from_other_punctuation(tmp_path, text, last):
    assert read_rows(saved(tmp_path, text))[-1][1] == last


RUSSIAN = ["Иван Анна Олег Юлия Пётр Ян Ия Эльвира Фёдор Илья", "Ли Ким Цой Иванов Щукина Петров"]
CHINESE = ["王李张刘陈杨黄赵吴周徐孙马朱胡郭何林罗高", "伟芳娜敏静丽强磊军洋勇艳杰娟涛明超霞婷鑫"]


JAPANESE = ["佐藤 鈴木 高橋 田中 渡辺 清水 やまだ", "太郎 花子 翔 陽菜 健一 さくら ケン"]
KOREAN = ["김 이 박 최 정 강 조 윤 문 배", "민준 서연 지훈 하은 도윤 수빈 영희 철수 예진 현우"]


def test_one_name_is_enough_to_tell_the_code_page():
    russian = [f"{last} {first}" for first, last in itertools.product(*map(str.split, RUSSIAN))]
    names = {
        "cp1251": [*russian, *map(str.upper, russian), *" ".join(RUSSIAN).split()],
        "gbk": list(map("".join, itertools.product(*CHINESE))),
        "cp1252": ["José", "Müller", "Zoë Brontë", "Åsa", "François", "O’Brien", "Šimon"],
        "shift_jis": list(map("".join, itertools.product(*map(str.split, JAPANESE)))),
        "euc_kr": list(map("".join, itertools.product(*map(str.split, KOREAN)))),
    }
    files = [(f"name\n{name}\n", page) for page in names for name in names[page]]
    misread = [
        text
        for text, page in files
        if (data := text.encode(page)).decode(detect_encoding(data)) != text
    ]
    assert not misread


@pytest.mark.parametrize(
    ("text", "page"),
    [
        ("氏名,番号\n山田太郎,1\n鈴木花子,2", "cp932"),
        ("氏名,番号\n山田太郎,1\n鈴木花子,2", "euc_jp"),
        ("氏名,フリガナ\n山田太郎,ﾔﾏﾀﾞ ﾀﾛｳ\n鈴木花子,ｽｽﾞｷ ﾊﾅｺ", "cp932"),
        ("도착 시간,서비스 시작,종료\n9:00,9:01,9:05", "cp949"),
        ("到达时间,开始服务,离开\n9:00,9:01,9:05", "gbk"),
    ],
)
def test_east_asian_tables(tmp_path, text, page):
    rows = read_rows(saved(tmp_path, text.encode(page)))
    assert [cells for _, cells in rows] == [line.split(",") for line in text.splitlines()]


def test_the_encoding_can_be_named(tmp_path):
    assert read_rows(saved(tmp_path, "Анна".encode("koi8-r")), "koi8-r") == [(1, ["Анна"])]
    with pytest.raises(ModelError, match="encoding klingon"):
        read_rows(saved(tmp_path, "a"), "klingon")


@settings(derandomize=True, max_examples=60, deadline=None)
@given(
    st.lists(st.lists(st.text('aя王1,;"', min_size=1), min_size=3, max_size=3), max_size=5),
    st.sampled_from(",;\t"),
)
def test_what_the_csv_module_writes_comes_back(tmp_path_factory, rows, delimiter):
    path, rows = tmp_path_factory.mktemp("csv") / "t.csv", [["a", "b", "c"], *rows]
    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, delimiter=delimiter).writerows(rows)
    assert read_rows(path) == list(enumerate(rows, 1))


def test_xlsx_keeps_types_and_row_numbers_whatever_the_file_is_called(tmp_path):
    book = openpyxl.Workbook()
    sheet = book.create_sheet("second")
    sheet["B3"], sheet["C3"], sheet["B5"], sheet["C5"] = " name ", 0, dt.time(9, 30), " "
    book.save(tmp_path / "book.csv")
    assert read_rows(tmp_path / "book.csv") == [(3, ["", "name", 0]), (5, ["", dt.time(9, 30)])]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\0\0\0\0", "neither a CSV nor an xlsx"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "old xls"),
        (b"PK\3\4 cut short", "damaged"),
        (b"\xef\xbb\xbfa\xff", "not text in the encoding"),
        (b'a,b\n1,"2\n3,4\n', "Row 2 .* quotation mark"),
        (b'day,b\nMon,1\n",2\n",3\n', "Row 3 .* quotation mark"),
        (b'a,b\n1,"2', "past row 2"),
        (b"a" * 200_000, "field limit"),
    ],
    ids=range(8),
)
def test_unreadable_files_are_refused(tmp_path, content, words):
    with pytest.raises(ModelError, match=words):
        read_rows(saved(tmp_path, content))


def test_missing_and_empty_files(tmp_path):
    assert read_rows(saved(tmp_path, "")) == []
    for path in (tmp_path, tmp_path / "none.csv"):
        with pytest.raises(ModelError, match="There is no file"):
            read_rows(path)
    with pytest.raises(ModelError, match="path must be"):
        read_rows(None)


def test_size_limits_apply_before_any_row_is_read(tmp_path, monkeypatch):
    _, rows = next(spreadsheets.stream_sheets(saved(tmp_path, "1\n" * 2_000_001)))
    with pytest.raises(ModelError, match="2,000,001 rows"):
        next(rows)
    monkeypatch.setattr(spreadsheets, "MAX_BYTES", 1000)
    with pytest.raises(ModelError, match="limit is 1,000"):
        read_rows(tmp_path / "table.csv")
    monkeypatch.setattr(spreadsheets, "MAX_UNPACKED_BYTES", 5000)
    with zipfile.ZipFile(tmp_path / "big.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("sheet.xml", " " * 6000)
    with pytest.raises(ModelError, match="6,000 bytes when unpacked"):
        read_rows(tmp_path / "big.xlsx")
