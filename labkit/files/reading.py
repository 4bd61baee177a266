"""The rows of a CSV or xlsx file, however a person or a spreadsheet saved it."""

import csv
import io
import os
import re
import warnings
import zipfile
from collections import Counter
from collections.abc import Generator, Iterable, Iterator
from contextlib import contextmanager
from itertools import chain, islice
from pathlib import Path
from typing import Any, TypeAlias

from labkit.errors import ArgumentError, ModelError
from labkit.files.text_encoding import detect_encoding

Row: TypeAlias = tuple[int, list[object]]
FilePath: TypeAlias = str | os.PathLike[str]

MAX_BYTES = 250_000_000
MAX_UNPACKED_BYTES = 600_000_000
MAX_ROWS = 2_000_000

_SAVE_AGAIN = "Open it in a spreadsheet, and save it as xlsx or as CSV UTF-8."
_DELIMITERS = "\t;,，|"
_END = "\0"  # a line put after the last, which is lost only if a quotation mark stays open


def stream_sheets(
    path: FilePath, encoding: str | None = None
) -> Generator[tuple[str, Iterator[Row]], None, None]:
    """Read a CSV or xlsx file sheet by sheet, and each sheet row by row.

    The kind of file, its encoding and its delimiter are found from its contents. Text is stripped,
    and an empty cell is "". Empty rows and empty cells at the end of a row are left out. The cells
    of a CSV file are text; those of an xlsx file may also be numbers, dates and times.

    Parameters
    ----------
    path : str or path
        A file of at most `MAX_BYTES` bytes and `MAX_ROWS` rows.
    encoding : str, optional
        The encoding of a CSV file, if the guess is wrong.

    Yields
    ------
    name : str
        The name of a visible sheet. A CSV file is one sheet, named "".
    rows : iterator of (int, list)
        The number that a spreadsheet shows for each row, and its cells.

    Raises
    ------
    ModelError
        If the file is missing, damaged, too large or of another kind.
    """
    if not isinstance(path, str | os.PathLike):
        raise ArgumentError(f"path must be the name of a file, not {path!r:.80}.")
    file = Path(path)
    data = _contents(file)
    if data.startswith(b"PK\3\4"):
        yield from _xlsx_sheets(file.name, data)
    elif data.startswith(b"\xd0\xcf\x11\xe0"):
        raise ModelError(f"{file.name} is an old xls file, or has a password. {_SAVE_AGAIN}")
    else:
        yield "", _csv_rows(file.name, data, encoding or detect_encoding(data))


def _contents(file: Path) -> bytes:
    try:
        file = file.expanduser()
        if not file.is_file():
            raise ModelError(f"There is no file {file.absolute()}. Check its name and its folder.")
        _check_limit(file.name, file.stat().st_size, MAX_BYTES, "bytes")
        return file.read_bytes()
    except (OSError, RuntimeError) as error:
        raise ModelError(f"Cannot read {file}: {error}. Is it open in another program?") from None


def _check_limit(name: str, size: int, most: int, what: str) -> None:
    if size > most:
        raise ModelError(f"{name} has {size:,} {what}, and the limit is {most:,}. Split the table.")


def _trimmed(cells: list[Any]) -> list[Any]:
    while cells and cells[-1] == "":
        cells.pop()
    return cells


def _csv_rows(name: str, data: bytes, encoding: str) -> Iterator[Row]:
    number = 0
    try:
        text = io.TextIOWrapper(io.BytesIO(data), encoding)
        blocks = iter(lambda: text.read(2**20), "")
        _check_limit(name, sum(_count_lines(name, block) for block in blocks), MAX_ROWS, "rows")
        text.seek(0)
        head = [line.lstrip("\ufeff") for line in islice(text, 500)]
        if head and (declared := re.fullmatch(r'"?sep=(.)"?\s*', head[0])):
            delimiter, head[0] = declared[1], ""
        else:
            delimiter = _delimiter([line for line in head if line.strip()])
        for number, cells in enumerate(_records(chain(head, text, [_END]), delimiter), 1):
            if cells == [_END]:
                return
            joined = "".join(cells)
            if "\n" in joined and (
                _END in joined or any(cell.startswith(delimiter) and "\n" in cell for cell in cells)
            ):
                raise ModelError(
                    f'Row {number} of {name} opens a quotation mark (") that swallows the rows '
                    "below it. Close it or remove it."
                )
            if stripped := _trimmed(list(map(str.strip, cells))):
                yield number, stripped
        raise csv.Error("the file ends inside quotation marks")
    except (UnicodeError, LookupError):
        raise ModelError(f"{name} is not text in the encoding {encoding}. {_SAVE_AGAIN}") from None
    except csv.Error as error:
        raise ModelError(
            f'Cannot read {name} past row {number}: {error}. Look for an unclosed quote (").'
        ) from None


def _count_lines(name: str, text: str) -> int:
    if "\0" in text:
        raise ModelError(f"{name} is neither a CSV nor an xlsx file. {_SAVE_AGAIN}")
    return text.count("\n")


def _records(lines: Iterable[str], delimiter: str) -> Iterator[list[str]]:
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=delimiter != " ")


def _delimiter(lines: list[str]) -> str:
    """Choose the mark that cuts most lines into equally many cells."""
    decimals = all(re.fullmatch(r"-?\d+,\d+\s*", line) for line in lines if "," in line)
    one_column = decimals and lines and "," not in lines[0]  # a name above decimal commas
    agreeing = {}
    for mark in _DELIMITERS.replace(",", "") if one_column else _DELIMITERS:
        rows = [_trimmed(row) for row in _records(lines, mark)]
        widths = Counter(len(row) for row in rows if len(row) > 1)
        agreeing[mark] = max(widths.values(), default=0)
        # Commas in prose and in numbers count for less than a tab or semicolon in most lines.
        uncut = [line for line in lines if mark not in line]
        has_comma_cells = any(re.search(r"\D,\S|,[^\d\s]", line) for line in uncut)
        if mark in "\t;" and 2 * widths.total() > len(lines) and not has_comma_cells:
            return mark
    return max(agreeing, key=agreeing.__getitem__)


@contextmanager
def _xlsx_errors(name: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # about styles and extensions
            yield
    except ModelError:
        raise
    except Exception as error:  # a damaged workbook raises errors of a dozen kinds
        raise ModelError(
            f"{name} is damaged, or is no xlsx workbook ({error!s:.80}). {_SAVE_AGAIN}"
        ) from None


def _xlsx_sheets(name: str, data: bytes) -> Iterator[tuple[str, Iterator[Row]]]:
    import openpyxl

    with _xlsx_errors(name):
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            unpacked = sum(part.file_size for part in archive.infolist())
        _check_limit(name, unpacked, MAX_UNPACKED_BYTES, "bytes when unpacked")
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    for sheet in book.worksheets:
        if sheet.sheet_state == "visible":
            yield sheet.title, _xlsx_rows(name, sheet)


def _xlsx_rows(name: str, sheet: Any) -> Iterator[Row]:
    sheet.reset_dimensions()  # some programs store a wrong size
    rows = enumerate(sheet.iter_rows(values_only=True), 1)
    while True:
        with _xlsx_errors(name):
            batch = list(islice(rows, 1000))
        if not batch:
            return
        _check_limit(name, batch[-1][0], MAX_ROWS, "rows or more")
        for number, values in batch:
            cells = ["" if v is None else v.strip() if isinstance(v, str) else v for v in values]
            if _trimmed(cells):
                yield number, cells
