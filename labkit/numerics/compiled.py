"""Compiling event loops with numba, and keeping the machine code only while it is current."""

from collections.abc import Callable, Iterable
from hashlib import sha256
from pathlib import Path
from typing import Any

from numba import config, njit

from labkit.numerics.machine_code import MachineCode

# The folders that hold the compiled functions and the constants built into them.
SOURCE_FOLDERS = ("numerics", "simulation")


def _digest_of_sources() -> str:
    package = Path(__file__).parents[1]
    files = sorted(path for name in SOURCE_FOLDERS for path in (package / name).rglob("*.py"))
    return sha256(b"".join(path.read_bytes() for path in files)).hexdigest()[:12]


_DIGEST = _digest_of_sources()
_STORES: dict[Any, MachineCode] = {}  # of each compiled function whose module has been imported


def compiled(function: Callable[..., Any]) -> Any:
    """Compile a function on first use, and keep the machine code on disk where that is possible.

    numba notices a change to the function's own file only, not to the functions that it calls.
    It names the stored code after the function, so the name gets a digest of all the sources.

    Parameters
    ----------
    function : callable
        A function in the part of Python that numba supports. It must lie in one of
        `SOURCE_FOLDERS`.

    Returns
    -------
    callable
        The compiled function, which releases the global interpreter lock while it runs.
    """
    return _compile(function)


def compiled_in_place(function: Callable[..., Any]) -> Any:
    """Compile a function that only reads and changes the arrays that it is given.

    numba then need not count the references to those arrays. In a loop that hands many arrays
    from function to function, that counting takes most of the time.

    Parameters
    ----------
    function : callable
        As for `compiled`. It must neither make an array nor return one.

    Returns
    -------
    callable
        The compiled function.
    """
    return _compile(function, _nrt=False)


def compile_once(runs: Iterable[object]) -> bool:
    """Go through runs that compile loops, unless that has been done for these sources.

    Then delete the machine code of other sources, in the folders that the runs have used.

    Parameters
    ----------
    runs : iterable
        A generator that calls the loops.

    Returns
    -------
    bool
        Whether the code is stored. If no folder can be written, nothing is run.
    """

    def all_loops() -> None:
        """Stand for all the loops: a note is stored where this function's code would be."""

    placeholder = _compile(all_loops)
    if (notes := _STORES.get(placeholder)) is None:
        return False
    processor = placeholder.targetctx.codegen().magic_tuple()
    if not notes.load(processor):
        for _ in runs:
            pass
        for store in {store.folder: store for store in _STORES.values()}.values():
            store.delete_others(_DIGEST)
        notes.save(processor, "done")
    return bool(notes.load(processor))


def _compile(function: Callable[..., Any], **options: Any) -> Any:
    if config.DISABLE_JIT:  # type: ignore[attr-defined]
        return function
    function.__qualname__ += f"_{_DIGEST}"
    try:
        dispatcher = njit(cache=True, nogil=True, forceinline=True, **options)(function)
    except RuntimeError:  # no folder can be written
        return njit(nogil=True, forceinline=True, **options)(function)
    source = Path(function.__code__.co_filename)
    name = f"{source.stem}.{function.__name__.strip('<>')}_{_DIGEST}"  # Windows forbids <lambda>
    store = MachineCode(source, name, Path(dispatcher.stats.cache_path))
    _STORES[dispatcher] = dispatcher._cache._cache_file = store  # in place of numba's index
    return dispatcher
