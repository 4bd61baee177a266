"""Walking what a class handed in: folders, zip archives, and archives inside those."""

import io
import re
import unicodedata
import zipfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache, partial
from pathlib import Path, PurePosixPath
from typing import IO

from labkit.errors import WorkbookError
from labkit.workbook import settings
from labkit.workbook.grading import saved

MAX_ARCHIVE_BYTES = 2_000_000_000  # packed, and unpacked with the archives inside it
MAX_INNER_ARCHIVE_BYTES = 100_000_000
MAX_ARCHIVE_FILES = 50_000
MAX_ARCHIVE_DEPTH = 3

_SYSTEM_FILE = re.compile(
    r"\.(?!\.?$).*|~\$.*|__macosx|__pycache__|site-packages|venv|thumbs\.db|desktop\.ini", re.I
)
_UTF8_NAMES = 0x800  # a flag of a zip entry


@dataclass(frozen=True)
class Submission:
    """One file that was handed in.

    Attributes
    ----------
    path : PurePosixPath
        It starts below the folder being marked, and passes through archives.
    size, opener
        The number of bytes, and a function that opens the file.
    fault : str
        Why the file cannot be read, or "".
    on_disk : Path or None
        The real file, or None if this one is inside an archive.
    """

    path: PurePosixPath
    size: int = 0
    opener: Callable[[], IO[bytes]] = io.BytesIO
    fault: str = ""
    on_disk: Path | None = None

    def read(self, limit: int = saved.MAX_BYTES) -> bytes:
        """Read the file, from the disk or from its archive.

        Parameters
        ----------
        limit : int
            The largest size that is accepted, in bytes.

        Returns
        -------
        bytes
            The contents.

        Raises
        ------
        WorkbookError
            If the file is too large or cannot be read. The message gives the reason in a few words.
        """
        if self.fault:
            raise WorkbookError(self.fault)
        saved.refuse_if_large(self.size, limit)
        try:
            with self.opener() as file:
                return file.read(self.size)  # no more, whatever an archive really holds
        except Exception as error:  # each method of compression has errors of its own
            if "password" in str(error):
                raise WorkbookError("its archive has a password") from None
            raise WorkbookError(f"it cannot be read ({error!s:.80})") from None


def find_submissions(root: Path) -> list[Submission]:
    """List the files that a class handed in, without unpacking any archive to the disk.

    Parameters
    ----------
    root : Path
        A folder, a zip archive or one file. One file comes with the `labkit.toml` beside it.

    Returns
    -------
    list[Submission]
        All but hidden and system files. A link or a bad inner archive is listed with its `fault`.

    Raises
    ------
    WorkbookError
        If `root` does not exist, or is an archive that is damaged or too large.
    """
    if root.is_dir():
        return list(_in_folder(root, PurePosixPath()))
    if not root.is_file():
        raise WorkbookError(f"There is no folder or file {root}.")
    if root.suffix.lower() != ".zip":
        files = [root, root.with_name(settings.FILE_NAME)]
        return [_on_disk(file, PurePosixPath(_tidy(file.name))) for file in files if file.is_file()]
    try:
        return _Archive().listing(_on_disk(root, PurePosixPath()))
    except WorkbookError as error:
        raise WorkbookError(f"Cannot mark {root}: {error}.") from None


def _on_disk(file: Path, path: PurePosixPath) -> Submission:
    return Submission(path, file.stat().st_size, lambda: file.open("rb"), on_disk=file)


def _in_folder(folder: Path, place: PurePosixPath) -> Iterator[Submission]:
    for file in sorted(folder.iterdir()):
        path = place / _tidy(file.name)
        if _SYSTEM_FILE.fullmatch(file.name):
            continue
        try:
            if file.is_symlink():  # it may lead in a circle, or to another student's work
                yield Submission(path, fault="it is a link, and links are not followed")
            elif file.is_dir():
                yield from _in_folder(file, path)
            elif file.is_file() and file.suffix.lower() == ".zip":
                yield from _Archive().listing(_on_disk(file, path))
            elif file.is_file():
                yield _on_disk(file, path)
        except WorkbookError as error:
            yield Submission(path, fault=str(error))
        except OSError as error:
            yield Submission(path, fault=f"it cannot be read ({error.strerror})")


class _Archive:
    """A zip file and the archives inside it, which share its limits. Nothing is unpacked."""

    def __init__(self) -> None:
        self._bytes = self._files = 0

    def listing(self, file: Submission, depth: int = 1) -> list[Submission]:
        if depth > MAX_ARCHIVE_DEPTH:
            raise WorkbookError(f"archives are nested more than {MAX_ARCHIVE_DEPTH} deep")
        entries = _opened(file).infolist()
        unpacked = sum(entry.file_size for entry in entries)
        if self._bytes + unpacked > MAX_ARCHIVE_BYTES:
            raise WorkbookError(f"it unpacks to more than the limit of {MAX_ARCHIVE_BYTES:,} bytes")
        if self._files + len(entries) > MAX_ARCHIVE_FILES:
            raise WorkbookError(f"it holds more than the limit of {MAX_ARCHIVE_FILES:,} files")
        self._bytes, self._files = self._bytes + unpacked, self._files + len(entries)
        found = []
        for entry, name in sorted(zip(entries, _names(entries), strict=True), key=lambda e: e[1]):
            parts = [part for part in re.split(r"[/\\]", _tidy(name)) if part.strip(".")]
            if name.endswith(("/", "\\")) or not parts or any(map(_SYSTEM_FILE.fullmatch, parts)):
                continue
            path = file.path.joinpath(*parts)
            member = Submission(path, entry.file_size, partial(_open_member, file, entry))
            try:
                is_archive = path.suffix.lower() == ".zip"
                found += self.listing(member, depth + 1) if is_archive else [member]
            except WorkbookError as error:
                found.append(Submission(path, fault=str(error)))
        return found


@lru_cache(maxsize=MAX_ARCHIVE_DEPTH + 1)  # a class may have more archives than can be open at once
def _opened(file: Submission) -> zipfile.ZipFile:
    saved.refuse_if_large(file.size, MAX_ARCHIVE_BYTES)
    source = file.on_disk or io.BytesIO(file.read(MAX_INNER_ARCHIVE_BYTES))
    try:
        return zipfile.ZipFile(source)
    except (zipfile.BadZipFile, NotImplementedError, ValueError):
        raise WorkbookError("it is not a zip archive, or is damaged") from None


def _open_member(archive: Submission, entry: zipfile.ZipInfo) -> IO[bytes]:
    return _opened(archive).open(entry)


def _names(entries: list[zipfile.ZipInfo]) -> list[str]:
    """Decode names, which Windows and macOS store without saying how."""
    unmarked = {
        entry: entry.orig_filename.encode("cp437")
        for entry in entries
        if not entry.flag_bits & _UTF8_NAMES
    }
    encoding = _encoding_of(b"\n".join(unmarked.values()))
    return [unmarked[e].decode(encoding) if e in unmarked else e.filename for e in entries]


def _encoding_of(names: bytes) -> str:
    with suppress(UnicodeDecodeError):
        names.decode("utf-8")
        return "utf-8"
    in_words = re.search(rb"[\x80-\xff]{2}", names)  # Western accents come singly
    if in_words and re.fullmatch(r"[\0-\x7fА-яЁёЄєЇїЎў№]*", names.decode("cp866")):
        return "cp866"
    with suppress(UnicodeDecodeError):
        if in_words and names.decode("gb18030"):
            return "gb18030"
    return "cp850"


def _tidy(name: str) -> str:
    """Join the accents that macOS stores apart, and read a name that the locale could not."""
    with suppress(UnicodeEncodeError):
        raw = name.encode("utf-8", "surrogateescape")
        name = raw.decode(_encoding_of(raw))
    return unicodedata.normalize("NFC", name)
