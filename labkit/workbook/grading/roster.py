"""The class list: each student's name and variant, from a CSV or xlsx file."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import TypeAlias

from labkit.errors import WorkbookError
from labkit.files.reading import Row, stream_sheets
from labkit.workbook import settings

Layout: TypeAlias = tuple[int, list[int], int]  # the first student's index, and the columns

MAX_BYTES = 5_000_000

_VARIANT = re.compile(r"\b(variante?|var|вариант\w*|вар)\b|变体|题号|方案|版本")
_WHOLE_NAME = re.compile(
    r"(full |student )?name|students?|ф ?и ?о\b.*|фамилия имя.*|студент|姓名|学生"
)
_NAME_PART = re.compile(r"(first|given|last|family) ?name|surname|name|фамилия|имя|отчество|姓|名")
_NOBODY = ("", "total", "итого", "всего", "合计", "总计")


def _words(text: object) -> list[str]:
    plain = unicodedata.normalize("NFKC", str(text)).casefold().replace("ё", "е")
    return re.findall(r"[^\W_]+", plain)


class Roster:
    """A class list in which names can be looked up however they are written.

    Parameters
    ----------
    variants : dict[str, int or None]
        Each student's variant by name, or None if that cell is empty. It is kept as an attribute.
    """

    def __init__(self, variants: dict[str, int | None]) -> None:
        self.variants = variants
        self._exact: dict[str, set[str]] = defaultdict(set)
        self._by_word: dict[str, set[str]] = defaultdict(set)
        for name in variants:
            words = _words(name)
            for spelling in (words, words[::-1], words[-1:] + words[:-1]):
                self._exact["".join(spelling)].add(name)
            for word in words:
                self._by_word[word].add(name)

    def find(self, name: str) -> str:
        """Look a student up.

        Parameters
        ----------
        name : str
            Case, punctuation and the order of words do not matter. A part of a name is enough, and
            so is the whole name among other words.

        Returns
        -------
        str
            The name as it is listed, or "" if none or several match.
        """
        if name in self.variants:
            return name
        words = set(_words(name))
        found = self._exact.get("".join(_words(name))) or {
            listed
            for word in words
            for listed in self._by_word.get(word, ())
            if words <= set(_words(listed)) or words >= set(_words(listed))
        }
        return next(iter(found)) if len(found) == 1 else ""


def read_roster(file: Path) -> Roster:
    """Read a class list.

    Parameters
    ----------
    file : Path
        A CSV or xlsx file of names and variants. Rows above the header and other columns are
        ignored.

    Returns
    -------
    Roster
        The students, without any row of totals.

    Raises
    ------
    WorkbookError
        If the file is too large, lacks those columns or any student, holds an invalid variant, or
        gives one name two variants.
    """
    if file.is_file() and file.stat().st_size > MAX_BYTES:
        raise WorkbookError(f"{file} is larger than {MAX_BYTES:,} bytes, the limit for a roster.")
    rows, (start, name_columns, variant_column) = _find_list(file)
    header = rows[start - 1][1] if start else None
    variants: dict[str, int | None] = {}
    for number, cells in rows[start:]:
        cell = dict(enumerate(cells))
        name = " ".join(" ".join(str(cell.get(column, "")) for column in name_columns).split())
        name, value = unicodedata.normalize("NFC", name), cell.get(variant_column, "")
        if " ".join(_words(name)) in _NOBODY or cells == header:
            continue
        origin = f"{file.name}, row {number}"
        variant = None if value == "" else settings.parse_variant(_whole(value), origin)
        if variants.setdefault(name, variant) != variant:
            raise WorkbookError(
                f"{origin}: {name} is listed twice, with different variants. Make the names differ."
            )
    if not variants:
        raise WorkbookError(f"{file.name} lists no students.")
    return Roster(variants)


def _whole(value: object) -> str:
    """Drop the decimals of "7.0" and "7,00"."""
    return re.sub(r"[.,]0{1,2}$", "", str(value))


def _find_list(file: Path) -> tuple[list[Row], Layout]:
    """Return the first sheet with a header and rows under it, or else with two plain columns."""
    sheets = {title: list(rows) for title, rows in stream_sheets(file)}
    headed = [(rows, layout) for rows in sheets.values() if (layout := _headed(rows))]
    plain = [(rows, layout) for rows in sheets.values() if (layout := _plain(rows))]
    filled = [(rows, layout) for rows, layout in headed if layout[0] < len(rows)]
    if found := filled or headed or sorted(plain, key=lambda sheet: -len(sheet[0])):
        return found[0]
    titles = ", ".join(map(repr, sheets))
    looked = f" Looked in the visible sheets: {titles}." if any(sheets) else ""
    raise WorkbookError(
        f"{file.name} needs a column headed 'name' and a column headed 'variant'.{looked}"
    )


def _headed(rows: Sequence[Row]) -> Layout | None:
    for index, (_, cells) in enumerate(rows):
        titles = [" ".join(_words(cell)) for cell in cells]
        variant = [column for column, title in enumerate(titles) if _VARIANT.search(title)]
        parts = [column for column, title in enumerate(titles) if _NAME_PART.fullmatch(title)]
        whole = [column for column, title in enumerate(titles) if _WHOLE_NAME.fullmatch(title)]
        names = parts
        if len(parts) < 2:  # the name is not split over several columns
            names = [column for column in parts if column in whole] or whole[:1] or parts
        if variant and names:
            return index + 1, names, variant[0]
    return None


def _plain(rows: Sequence[Row]) -> Layout | None:
    for index, (_, cells) in enumerate(rows):  # with no header, two columns are clear
        filled = [column for column, cell in enumerate(cells) if cell != ""]
        numbers = [column for column in filled if _whole(cells[column]).isdecimal()]
        if len(filled) == 2 and numbers == filled[1:]:
            return index, filled[:1], filled[1]
        if len(filled) > 1:
            break
    return None
