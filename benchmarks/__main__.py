"""Run every benchmark, or the named ones, each in a process of its own.

python -m benchmarks [NAME ...] [--against REVISION]
"""

import os
import subprocess
import sys
import zipfile
from argparse import ArgumentParser
from io import BytesIO
from pathlib import Path
from tempfile import TemporaryDirectory

ROOT = Path(__file__).parents[1]


def _unpack(revision: str, folder: Path) -> None:
    """Write the files of a git revision into a folder."""
    command = ["git", "archive", "--format=zip", "--end-of-options", revision]
    zipfile.ZipFile(BytesIO(subprocess.check_output(command, cwd=ROOT))).extractall(folder)


def _fails(name: str, root: Path) -> bool:
    """Run one benchmark of the checkout at `root`, on that checkout's own labkit."""
    environment = os.environ | {"PYTHONPATH": str(root)}
    command = [sys.executable, "-m", f"benchmarks.{name}"]
    return subprocess.call(command, cwd=root, env=environment) != 0


def main() -> int:
    """Return the number of benchmarks that failed."""
    parser = ArgumentParser(prog="python -m benchmarks")
    parser.add_argument("names", nargs="*", metavar="NAME")
    parser.add_argument("--against", metavar="REVISION", help="also run this git revision")
    options = parser.parse_args()
    names = options.names or sorted(path.stem for path in ROOT.glob("benchmarks/[a-z]*.py"))
    failed = 0
    with TemporaryDirectory() as folder:
        roots = {"this checkout": ROOT}
        if options.against:
            roots[options.against] = Path(folder)
            _unpack(options.against, Path(folder))
        for name in names:
            for label, root in roots.items():
                if (root / "benchmarks" / f"{name}.py").exists():
                    print(f"\n== {name}: {label}", flush=True)
                    failed += _fails(name, root)
    return failed


if __name__ == "__main__":
    sys.exit(main())
