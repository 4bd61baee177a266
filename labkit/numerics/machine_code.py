"""Keeping machine code on disk, safely for any number of processes at once.

numba numbers the files of a function's signatures, and lists them in an index. Two processes that
compile different signatures can take the same number, and one signature then gets the other's code
for good. Here a file is named after what it holds, so there is no index to disagree about.
"""

import pickle
import sys
from contextlib import suppress
from hashlib import sha256
from pathlib import Path
from typing import Any
from uuid import uuid4

import numba
from numba.core.serialize import dumps


class MachineCode:
    """The stored code of one function, with a file for each signature and kind of processor.

    Parameters
    ----------
    source : Path
        The function's module.
    name : str
        How the names of the files begin.
    folder : Path
        The folder to write in. If the package's own cannot be written, this is one of the user's.
        Code that the package's owner has compiled is then read too.
    """

    def __init__(self, source: Path, name: str, folder: Path) -> None:
        self.folder = folder
        self._name = name
        self._folders_to_read = [folder]
        # A user who sets NUMBA_CACHE_DIR asks for that folder alone.
        if not numba.config.CACHE_DIR:  # type: ignore[attr-defined]
            self._folders_to_read.append(source.parent / "__pycache__")
        versions = f"{numba.__version__} {sys.implementation.cache_tag}"
        self._origin = sha256(source.read_bytes() + versions.encode()).hexdigest()

    def _file_name(self, key: object) -> str:
        digest = sha256(f"{self._origin} {key!r}".encode()).hexdigest()
        return f"{self._name}-{digest[:16]}.nbc"

    def load(self, key: object) -> Any:
        """Read what was saved.

        Parameters
        ----------
        key : object
            The signature and the processor. Its `repr` must be the same in every process.

        Returns
        -------
        object
            The code, or None if it must be compiled.
        """
        for folder in self._folders_to_read:
            with suppress(OSError, EOFError, pickle.UnpicklingError):  # missing, or cut short
                return pickle.loads((folder / self._file_name(key)).read_bytes())
        return None

    def save(self, key: object, code: Any) -> None:
        """Write a file, whole or not at all. A failure only means compiling again next time.

        Parameters
        ----------
        key : object
            As for `load`.
        code : object
            What `load` will return.
        """
        draft = self.folder / f"{self._name}-{uuid4().hex[:16]}.nbt"
        with suppress(OSError):  # a full disk; or, on Windows, another process has the file open
            try:
                draft.write_bytes(dumps(code))
                draft.replace(self.folder / self._file_name(key))
            finally:
                draft.unlink(missing_ok=True)

    def flush(self) -> None:
        """Delete the function's files, as numba asks when it is told to compile again."""
        for path in self.folder.glob(f"{self._name}-*.nbc"):
            path.unlink(missing_ok=True)

    def delete_others(self, digest: str) -> None:
        """Clear the folder of code that was compiled from other sources.

        Parameters
        ----------
        digest : str
            The part of a file's name that marks it as current.
        """
        for path in self.folder.glob("*.nb[cit]"):  # code, numba's indexes, and drafts
            if digest not in path.name:
                with suppress(OSError):
                    path.unlink()
