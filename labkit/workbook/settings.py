"""Whose folder of labs this is, and its variant: `labkit.toml` and `LABKIT_VARIANT`."""

import codecs
import json
import os
import re
import tomllib
from contextlib import suppress
from pathlib import Path

from labkit.errors import WorkbookError
from labkit.files.text_encoding import detect_encoding

FILE_NAME = "labkit.toml"
LAST_VARIANT = 999
MAX_BYTES = 100_000

_VARIANT_LINE = re.compile(r"^[ \t]*variant[ \t]*=[^#\n]*", re.IGNORECASE | re.MULTILINE)
_NAME_LINE = re.compile(r"^[ \t]*name[ \t]*=.*\n?", re.IGNORECASE | re.MULTILINE)
_NEW_FILE = """\
# Your variant sets the numbers in every task: 1 to 999, or 0 for the worked examples.
variant = {variant}
"""


def parse_variant(value: object, origin: str) -> int:
    """Read a variant's number.

    Parameters
    ----------
    value : object
        A whole number, or its digits as text.
    origin : str
        Where the value came from, such as "--variant". An error's message starts with this.

    Returns
    -------
    int
        From 0 to 999.

    Raises
    ------
    WorkbookError
        If the value is anything else.
    """
    text = str(value).strip()
    if not (text.isdecimal() and len(text) < 10 and int(text) <= LAST_VARIANT):
        raise WorkbookError(
            f"{origin}: the variant must be a whole number from 1 to {LAST_VARIANT} "
            f"(or 0 for the worked examples), not {value!r:.40}."
        )
    return int(text)


def _read_text(file: Path) -> str:
    """Decode the file however Notepad saved it."""
    if file.stat().st_size > MAX_BYTES:
        raise WorkbookError(f"{file} is larger than {MAX_BYTES:,} bytes, so it is not settings.")
    data = file.read_bytes()
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif b"\0" in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    else:
        encoding = "utf-8-sig"
    # A legacy code page can spoil only comments and names, never the variant.
    return re.sub(r"\r\n?", "\n", data.decode(encoding, errors="replace")).replace("\xa0", " ")


def stored_variant(folder: Path) -> int | None:
    """Read the variant from a folder's `labkit.toml`.

    Parameters
    ----------
    folder : Path
        A student's folder of labs.

    Returns
    -------
    int or None
        None if the folder has no settings file.

    Raises
    ------
    WorkbookError
        If the file is misnamed, too large or not TOML, or names no valid variant.
    """
    file = folder / FILE_NAME
    if not file.is_file():
        if file.with_name(f"{FILE_NAME}.txt").is_file():
            raise WorkbookError(f"{file}.txt must be named {FILE_NAME}: remove the .txt ending.")
        return None
    text = _read_text(file)
    try:
        settings = {key.lower(): value for key, value in tomllib.loads(text).items()}
    except tomllib.TOMLDecodeError as error:
        lines = text.rstrip("\n").split("\n")
        found = re.search(r"line (\d+)", str(error))
        line = min(int(found[1]), len(lines)) if found else len(lines)
        raise WorkbookError(
            f"{file}, line {line}: cannot read {lines[line - 1]!r:.80} ({error}). "
            "A setting looks like this: variant = 7"
        ) from None
    if "variant" not in settings:
        raise WorkbookError(f"{file} names no variant. Put this on line 1: variant = 7")
    place = _VARIANT_LINE.search(text)
    line = text.count("\n", 0, place.start()) + 1 if place else 1
    return parse_variant(settings["variant"], f"{file}, line {line}")


def store_variant(folder: Path, variant: int) -> None:
    """Write the variant, keeping whatever else the settings file holds.

    Parameters
    ----------
    folder : Path
        A student's folder of labs. Its `labkit.toml` is created if it is missing.
    variant : int
        From 0 to 999.

    Raises
    ------
    WorkbookError
        If the file has no line for the variant, or writing would damage its other text.
    """
    file = folder / FILE_NAME
    text = _NEW_FILE.format(variant=variant)
    if file.exists():
        text, changed = _VARIANT_LINE.subn(f"variant = {variant} ", _read_text(file), count=1)
        if not changed or "\ufffd" in text:
            raise WorkbookError(f"Please write variant = {variant} in {file} yourself.")
    file.write_text(text, encoding="utf-8")


def student_in(data: bytes) -> tuple[str, int | None]:
    """Read as much as possible from a settings file that may be damaged.

    Parameters
    ----------
    data : bytes
        The file's contents, in any common encoding.

    Returns
    -------
    tuple[str, int or None]
        The student's name, or "", and the variant, or None.
    """
    text = data.decode(detect_encoding(data), errors="replace").replace("\xa0", " ")
    values: dict[str, object] = {}
    for line in text.splitlines():  # one by one, so that a broken line spoils no other
        if line.lstrip().startswith("["):
            break
        with suppress(tomllib.TOMLDecodeError, RecursionError):
            values |= {key.lower(): value for key, value in tomllib.loads(line).items()}
    name, variant = values.get("name"), None
    with suppress(WorkbookError):
        variant = parse_variant(values.get("variant"), FILE_NAME)
    return " ".join(name.split()) if isinstance(name, str) else "", variant


def stored_name(folder: Path) -> str:
    """Read the student's name from a folder's `labkit.toml`.

    Parameters
    ----------
    folder : Path
        A student's folder of labs.

    Returns
    -------
    str
        The name, or "" if there is no such file or it holds none.
    """
    file = folder / FILE_NAME
    readable = file.is_file() and file.stat().st_size <= MAX_BYTES
    return student_in(file.read_bytes())[0] if readable else ""


def store_name(folder: Path, name: str) -> None:
    """Write the student's name into settings that exist, keeping whatever else they hold.

    Parameters
    ----------
    folder : Path
        A folder that has a `labkit.toml`.
    name : str
        The name for reports and marks. It replaces any earlier one.

    Raises
    ------
    WorkbookError
        If the name cannot be printed, or writing would damage the file's other text.
    """
    file = folder / FILE_NAME
    line = f"name = {json.dumps(' '.join(name.split()), ensure_ascii=False)}"
    top, bracket, tables = _read_text(file).partition("\n[")
    rest = _NAME_LINE.sub("", top) + bracket + tables
    if "\ufffd" in rest or not line.isprintable():
        raise WorkbookError(f"Please write {line} in {file} yourself.")
    file.write_text(f"{line}\n{rest}", encoding="utf-8")


def current_variant() -> int:
    """Find the variant of the notebook that is running.

    Returns
    -------
    int
        `LABKIT_VARIANT` if it is set, else the working folder's variant, else 0.
    """
    if value := os.environ.get("LABKIT_VARIANT"):
        return parse_variant(value, "LABKIT_VARIANT")
    return stored_variant(Path.cwd()) or 0
