"""The `labkit` command."""

import argparse
import difflib
import io
import sys
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path

from labkit.errors import LabkitError, WorkbookError
from labkit.files import writing as tables
from labkit.workbook import settings
from labkit.workbook.editions import servers
from labkit.workbook.editions import student as editions
from labkit.workbook.notebooks import find_lab, lab_of, worked_notebooks

# The commands that pass other options on to their server.
_OWN_OPTIONS = {
    "start": ("--variant", "--name", "--solutions", "--no-launch", "--help", "-h"),
    "present": ("--solutions", "--help", "-h"),
}
# The servers' options that take no value; any other takes the word after it.
_JUPYTER_FLAGS = ("--no-browser", "--allow-root", "--debug", "--autoreload", "--custom-css", "-y")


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
    start.add_argument("--name", help="your name, for reports and marks")
    start.add_argument("--solutions", action="store_true", help="write the worked edition")
    start.add_argument("--no-launch", action="store_true", help="do not open JupyterLab")

    def command(name: str, purpose: str, details: str) -> argparse.ArgumentParser:
        description = f"{purpose[0].upper()}{purpose[1:]}. {details}"
        return commands.add_parser(name, allow_abbrev=False, help=purpose, description=description)

    lab_help = "a lab's number, or a part of its name"
    show = command(
        "present",
        "serve one lab for the projector, with its code hidden",
        "Other options, such as --port and --no-browser, pass on to Voilà.",
    )
    show.add_argument("lab", help=lab_help)
    show.add_argument("--solutions", action="store_true", help="show the answers too")

    report = command(
        "report",
        "write a saved notebook as one HTML file",
        "It needs no network, and prints well from a browser. Nothing is run.",
    )
    report.add_argument("notebook", type=_path)
    report.add_argument("--name", help="default: the name in labkit.toml")
    report.add_argument("--out", type=_path, help="default: the notebook's name, with .html")

    key = command("key", "write the givens and right answers of a lab", "A row is one task.")
    key.add_argument("lab", help=lab_help)
    key.add_argument("--variants", default="1-30", help="such as 3,7,10-12; default: 1-30")
    key.add_argument("--out", type=_path, default="key.csv", help="CSV or xlsx; default: key.csv")

    grade = command("grade", "mark the notebooks that a class handed in", "No code in them is run.")
    grade.add_argument("folder", type=_path, help="a folder, a zip archive or one notebook")
    grade.add_argument("--roster", type=_path, help="a CSV or xlsx file of names and variants")
    grade.add_argument("--labs", default="", help="mark only these, such as 1,11,A2")
    grade.add_argument(
        "--out", type=_path, default="grades.csv", help="CSV or xlsx; default: grades.csv"
    )

    command(
        "compile",
        "compile the simulators now",
        "`labkit start` does this in the background while JupyterLab runs. "
        "Use this command if JupyterLab is started in another way.",
    )
    return parser


def _path(text: str) -> Path:
    return Path(text).expanduser() if text == "~" or text[:2] in ("~/", "~\\") else Path(text)


def _split_options(words: Sequence[str]) -> tuple[list[str], list[str]]:
    """Separate labkit's words from the server's, so that in `--port 8899` no folder is seen."""
    if not (options := _OWN_OPTIONS.get(words[0] if words else "")):
        return list(words), []
    own: list[str] = []
    passed: list[str] = []
    wants_value = False
    for word in words:
        name = word.partition("=")[0]
        if word.startswith("--") or word == "-y":
            foreign = name not in options
            meant = difflib.get_close_matches(name, options, cutoff=0.8)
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
        wanted = stored
    if wanted is None:
        wanted = _ask_variant() if may_ask else 0
    folder.mkdir(parents=True, exist_ok=True)
    if wanted != stored:
        settings.store_variant(folder, wanted)
    return wanted


def _start(args: argparse.Namespace, jupyter_options: Sequence[str]) -> int:
    folder = args.folder.expanduser()
    wanted = None if args.variant is None else settings.parse_variant(args.variant, "--variant")
    may_ask = not args.solutions and sys.stdin is not None and sys.stdin.isatty()
    variant = _settle_variant(folder, wanted, may_ask)
    if args.name:
        settings.store_name(folder, args.name)
    written = editions.write_missing(folder, args.solutions)
    kept = len(worked_notebooks()) - len(written)
    print(f"{folder.resolve()}: variant {variant}; notebooks added: {len(written)}, kept: {kept}.")
    if args.solutions and kept:
        print("Kept notebooks are unchanged. For all the solutions, name a new folder.")
    if not variant and not args.solutions:
        print("Variant 0 has the worked examples' numbers. To set your own, add --variant N.")
    sys.stdout.flush()
    return 0 if args.no_launch else servers.run_jupyterlab(folder, jupyter_options)


def _present(args: argparse.Namespace, voila_options: Sequence[str]) -> int:
    return servers.run_voila(find_lab(args.lab), args.solutions, voila_options)


def _report(args: argparse.Namespace) -> None:
    from labkit.workbook.grading.marking import mark
    from labkit.workbook.grading.saved import read_notebook
    from labkit.workbook.reports.report import Report

    source = args.notebook
    if not source.is_file():
        raise WorkbookError(f"There is no file {source}. Give the name of a saved notebook.")
    target = args.out or source.with_suffix(".html")
    tables.check_target(target, ".html", ".htm", source=source)
    try:
        notebook = read_notebook(source)
        marks = [mark(notebook, lab) for lab in notebook.labs()]
    except WorkbookError as error:
        raise WorkbookError(f"Cannot make a report of {source}: {error}.") from None
    name = args.name or settings.stored_name(source.parent)
    report = Report(notebook, marks, name, source.parent)
    target.write_text(report.html, encoding="utf-8", errors="replace")
    for found in marks:
        print(f"{target}: lab {found.lab}, {found.score} of {len(found.verdicts)} tasks right.")
        if stale := [
            task for task, said in found.verdicts.items() if said in ("edited", "not run")
        ]:
            print(f"Task {', '.join(stale)}: run the notebook, save it, and make the report again.")
        if found.blank_answers:
            print(f"Written answers still blank: {', '.join(found.blank_answers)}.")
    for warning in report.warnings:
        print(warning)
    if not name:
        print('The report has no name on it. Add --name "Your Name".')


def _key(args: argparse.Namespace) -> None:
    from labkit.workbook.grading.key import answer_key, parse_variants

    lab, variants = lab_of(find_lab(args.lab)), parse_variants(args.variants)
    tables.check_target(args.out, ".csv", ".xlsx")
    tables.write_table(args.out, answer_key(lab, variants))
    print(f"{args.out}: lab {lab}; variants: {len(variants)}.")


def _grade(args: argparse.Namespace) -> None:
    from labkit.workbook.grading import grades
    from labkit.workbook.grading.roster import read_roster

    tables.check_target(args.out, ".csv", ".xlsx", source=args.roster)
    roster = read_roster(args.roster) if args.roster else None
    labs = [lab_of(find_lab(lab)) for lab in args.labs.split(",") if lab.strip()]
    own_files = [args.out, args.roster] if args.roster else [args.out]
    marked = grades.grade_class(args.folder, roster, labs, own_files)
    tables.write_table(args.out, grades.grade_table(marked))
    print(f"{args.out}:", "\n".join(grades.summary(marked)))


def _compile(args: argparse.Namespace) -> None:
    from labkit.workbook.editions.loops import compile_all

    if not compile_all():
        raise WorkbookError(
            "The compiled simulators cannot be stored, so each notebook will compile its own. "
            "Set the environment variable NUMBA_CACHE_DIR to a folder that you can write."
        )
    print("The simulators are compiled.")


def main(argv: Sequence[str] | None = None) -> int:
    """Run the `labkit` command.

    Parameters
    ----------
    argv : Sequence[str] or None
        The words after `labkit`. By default they are those of the command line.

    Returns
    -------
    int
        The exit status: 0 on success, 1 after a printed error, 130 after Ctrl+C, or that of the
        server which the command started.
    """
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # a console may lack a folder's letters
    try:
        own, passed = _split_options(sys.argv[1:] if argv is None else argv)
        args = _parser().parse_args(own)
        if args.command in _OWN_OPTIONS:
            return {"start": _start, "present": _present}[args.command](args, passed)
        {"report": _report, "key": _key, "grade": _grade, "compile": _compile}[args.command](args)
        return 0
    except (LabkitError, OSError) as error:
        print(f"labkit: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
