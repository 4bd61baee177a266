"""The `labkit` command."""

import argparse
import difflib
import io
import os
import signal
import subprocess
import sys
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path

from labkit.errors import LabkitError, WorkbookError
from labkit.workbook import editions, settings

START_NOTEBOOK = "00_start_here.ipynb"
_START_OPTIONS = ("--variant", "--solutions", "--no-launch", "--help", "-h")
# JupyterLab's options that take no value; any other takes the word after it.
_JUPYTER_FLAGS = ("--no-browser", "--allow-root", "--debug", "--autoreload", "--custom-css", "-y")
# Each default is left out when the user gives an option that ends in one of its names.
_JUPYTER_DEFAULTS = {
    "--ServerApp.ip=127.0.0.1": ("-ip", ".ip"),
    "--LabApp.news_url=None": (".news_url",),
    "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate": ("_updates_class",),
    f"--LabApp.default_url=/lab/tree/{START_NOTEBOOK}": (".default_url",),
}


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="labkit", description="A queueing-theory lab course.")
    parser.add_argument("--version", action="version", version=f"labkit {version('labkit')}")
    commands = parser.add_subparsers(dest="command", required=True)
    start = commands.add_parser(
        "start",
        allow_abbrev=False,
        help="write the labs into a folder and open JupyterLab there",
        description="Write the labs that FOLDER lacks, and open JupyterLab there. "
        "Notebooks that exist are never changed. Other options pass on to JupyterLab.",
    )
    start.add_argument("folder", nargs="?", default="my-labs", type=Path, help="default: my-labs")
    start.add_argument("--variant", metavar="N", help="your variant, 1 to 999")
    start.add_argument("--solutions", action="store_true", help="write the worked edition")
    start.add_argument("--no-launch", action="store_true", help="do not open JupyterLab")
    return parser


def _split_options(words: Sequence[str]) -> tuple[list[str], list[str]]:
    """Separate labkit's words from JupyterLab's, so that in `--port 8899` no folder is seen."""
    if list(words[:1]) != ["start"]:
        return list(words), []
    own: list[str] = []
    passed: list[str] = []
    wants_value = False
    for word in words:
        name = word.partition("=")[0]
        if word.startswith("--") or word == "-y":
            foreign = name not in _START_OPTIONS
            meant = difflib.get_close_matches(name, _START_OPTIONS, cutoff=0.8)
            if foreign and meant:
                raise WorkbookError(f"There is no option {name}. Did you mean {meant[0]}?")
            wants_value = foreign and "=" not in word and word not in _JUPYTER_FLAGS
        else:
            foreign, wants_value = wants_value, False
        (passed if foreign else own).append(word)
    return own, passed


def _ask_variant() -> int:
    while True:
        try:
            reply = input("Your variant, 1 to 999 (just Enter if you have none): ")
            return settings.parse_variant(reply.strip() or 0, "Try again")
        except WorkbookError as error:
            print(error)
        except EOFError:
            return 0


def _settle_variant(folder: Path, wanted: int | None, may_ask: bool) -> int:
    stored = settings.stored_variant(folder)
    if stored and wanted not in (None, stored):
        raise WorkbookError(
            f"{folder} holds variant {stored}, not {wanted}. Start another folder, or change "
            f"{folder / settings.FILE_NAME} and run your notebooks again."
        )
    if wanted is None:
        wanted = stored if stored is not None else _ask_variant() if may_ask else 0
    folder.mkdir(parents=True, exist_ok=True)
    if wanted != stored:
        settings.store_variant(folder, wanted)
    return wanted


def _launch(folder: Path, options: Sequence[str]) -> int:
    names = [option.partition("=")[0] for option in options]
    defaults = [
        default
        for default, endings in _JUPYTER_DEFAULTS.items()
        if not any(name.endswith(endings) for name in names)
    ]
    if hasattr(os, "geteuid") and os.geteuid() == 0 and "--allow-root" not in options:
        defaults.append("--allow-root")  # the only user in many containers
    server = subprocess.Popen([sys.executable, "-m", "jupyterlab", *defaults, *options], cwd=folder)
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl+C reaches the server, which asks first
    signal.signal(signal.SIGTERM, lambda *_: server.terminate())
    return server.wait()


def _start(args: argparse.Namespace, jupyter_options: Sequence[str]) -> int:
    folder = args.folder.expanduser()
    wanted = None if args.variant is None else settings.parse_variant(args.variant, "--variant")
    may_ask = not args.solutions and sys.stdin is not None and sys.stdin.isatty()
    variant = _settle_variant(folder, wanted, may_ask)
    written = editions.write_missing(folder, args.solutions)
    kept = len(editions.worked_notebooks()) - len(written)
    print(f"{folder.resolve()}: variant {variant}; notebooks added: {len(written)}, kept: {kept}.")
    if args.solutions and kept:
        print("Kept notebooks are unchanged. For all the solutions, name a new folder.")
    if not variant and not args.solutions:
        print("Variant 0 has the worked examples' numbers. To set your own, add --variant N.")
    sys.stdout.flush()
    return 0 if args.no_launch else _launch(folder, jupyter_options)


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line and return its exit status."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # a console may lack a folder's letters
    try:
        own, passed = _split_options(sys.argv[1:] if argv is None else argv)
        return _start(_parser().parse_args(own), passed)
    except (LabkitError, OSError) as error:
        print(f"labkit: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
