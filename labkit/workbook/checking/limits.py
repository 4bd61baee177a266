"""Limits on how long an answer may run and how much it may print."""

import ctypes
import sys
import threading
import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, redirect_stderr, redirect_stdout
from dataclasses import dataclass
from types import FrameType
from typing import Any, TextIO, TypeVar

from IPython import get_ipython

T = TypeVar("T")
U = TypeVar("U")

MAX_PRINTED = 3_000  # characters
_LINE, _DISPLAY = 50, 300  # what a line break and a displayed object count as

_TICK = 0.1  # seconds between two looks at a running function


class OutOfTime(BaseException):
    """Stops code that runs too long. An `except Exception` in that code does not catch it."""


class _StillOutOfTime(OutOfTime):
    """Follows an `OutOfTime` that a bare `except:` swallowed, and breaks out of that handler."""

    def __init__(self) -> None:
        def stop(*_: object) -> None:
            raise OutOfTime

        catcher = sys._getframe(1)  # Python makes the instance when a handler is about to run
        if not in_labkit(catcher) and sys.gettrace() is None:
            catcher.f_trace = stop  # runs at the handler's first line, and ends the tracing
            sys.settrace(lambda *_: None)


def in_labkit(frame: FrameType | None) -> bool:
    """Tell labkit's own code from the student's.

    Parameters
    ----------
    frame : FrameType or None
        A frame of the call stack.

    Returns
    -------
    bool
        True if it runs in a module of labkit.
    """
    return frame is not None and frame.f_globals.get("__name__", "").startswith("labkit.")


def _is_compiling(thread: int) -> bool:
    frames = traceback.walk_stack(sys._current_frames()[thread])
    return any(f.f_globals.get("__name__") == "numba.core.dispatcher" for f, _ in frames)


def run_for(seconds: float, call: Callable[[], T]) -> T:
    """Call a function, and stop it if it runs too long.

    A second thread raises the exception, since Windows has no alarm signal and tracing would slow
    the code down. One long call into compiled code is stopped only when it returns. While numba
    compiles a solver for its first use, the time starts again.

    Parameters
    ----------
    seconds : float
        The time allowed, by the clock.
    call : callable
        A function of no arguments.

    Returns
    -------
    object
        What the function returns.

    Raises
    ------
    OutOfTime
        Inside the function, once the time is over.
    """
    target = ctypes.c_ulong(threading.get_ident())
    interrupt = ctypes.pythonapi.PyThreadState_SetAsyncExc
    first, later = map(ctypes.py_object, [OutOfTime, _StillOutOfTime])
    finished, running = threading.Event(), True

    def watch() -> None:
        deadline, error = time.monotonic() + seconds, first
        while not finished.wait(min(seconds, _TICK)) and running:
            if _is_compiling(target.value):
                deadline = time.monotonic() + seconds
            elif time.monotonic() >= deadline:
                interrupt(target, error)
                error = later

    try:
        threading.Thread(target=watch, daemon=True).start()
        return call()
    finally:
        running = False  # first, since the call below can itself be interrupted
        finished.set()


def try_for(seconds: float, call: Callable[[], T], otherwise: U) -> T | U:
    """Call a function as `run_for` does, but give up without an error.

    Parameters
    ----------
    seconds : float
        The time allowed, by the clock.
    call : callable
        A function of no arguments.
    otherwise : U
        What to return if the time runs out.

    Returns
    -------
    object
        What the function returns, or `otherwise`.
    """
    try:
        return run_for(seconds, call)
    except OutOfTime:
        return otherwise


@dataclass
class Allowance:
    """The characters that may still be printed. Below 0, some were dropped."""

    left: int

    def spend(self, amount: int) -> bool:
        """Count some output against the allowance.

        Parameters
        ----------
        amount : int
            Its size in characters.

        Returns
        -------
        bool
            True if it still fits.
        """
        self.left -= amount
        return self.left >= 0


class _CappedStream:
    def __init__(self, stream: TextIO, allowance: Allowance) -> None:
        self._stream, self._allowance = stream, allowance

    def write(self, text: str) -> int:
        if (left := self._allowance.left) >= 0:
            fits = self._allowance.spend(len(text) + _LINE * text.count("\n"))
            self._stream.write(text if fits else text[:left])
        return len(text)

    def flush(self) -> None:
        if self._allowance.left >= 0:
            self._stream.flush()

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)


@contextmanager
def capped_output(characters: int = MAX_PRINTED) -> Iterator[Allowance]:
    """Limit what is printed or displayed inside a `with` block, and drop the rest.

    Parameters
    ----------
    characters : int
        How much may pass. A line break counts as 50 more, and a displayed object as 300.

    Yields
    ------
    Allowance
        What is left, which tells afterwards whether anything was dropped.
    """
    allowance = Allowance(characters)
    out: Any = _CappedStream(sys.stdout, allowance)
    err: Any = _CappedStream(sys.stderr, allowance)
    with redirect_stdout(out), redirect_stderr(err), ExitStack() as stack:
        publisher: Any = getattr(get_ipython(), "display_pub", None)
        if hasattr(publisher, "register_hook"):

            def hook(message: T) -> T | None:
                return message if allowance.spend(_DISPLAY) else None

            publisher.register_hook(hook)
            stack.callback(publisher.unregister_hook, hook)
        yield allowance
