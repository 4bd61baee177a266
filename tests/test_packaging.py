import os
import re
import shutil
import subprocess
import sys
import tomllib
import zipfile
from importlib.metadata import packages_distributions
from pathlib import Path

import pytest
from hatchling.builders.wheel import WheelBuilder

from labkit.workbook.notebooks import worked_notebooks

ROOT = Path(__file__).parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
NEEDED = {line.partition(";")[0] for line in PROJECT["dependencies"] if ">=" in line}
UV = os.environ.get("UV") or shutil.which("uv")

# The oldest and the newest Python that the README promises, and the one that it falls back on.
PYTHONS = {
    "x86_64-unknown-linux-gnu": ("3.11", "3.15"),
    "aarch64-unknown-linux-gnu": ("3.11", "3.15"),
    "x86_64-apple-darwin": ("3.11", "3.13"),
    "aarch64-apple-darwin": ("3.11", "3.15"),
    "x86_64-pc-windows-msvc": ("3.11", "3.15"),
    "aarch64-pc-windows-msvc": ("3.12", "3.14"),
}
FALLBACK = "3.13"


def plain(name):
    return name.lower().replace("_", "-")


def uv(folder, command):
    words = [UV, *command.split(), "--quiet", "--python", sys.executable]
    return subprocess.run(words, cwd=folder, capture_output=True, encoding="utf-8")


@pytest.fixture(scope="module")
def first_install(tmp_path_factory):
    """A folder whose `pins.txt` holds what `uv run` picks, for all platforms at once."""
    if not UV:
        pytest.skip("uv is not on PATH")
    folder = tmp_path_factory.mktemp("install")
    (folder / "labkit").mkdir()
    for name in "pyproject.toml", "README.md", "labkit/__init__.py":  # the last has the version
        shutil.copy(ROOT / name, folder / name)
    done = uv(folder, "export --no-emit-project --no-hashes --output-file pins.txt")
    if re.search("Failed to fetch|network was disabled", done.stderr):
        pytest.skip("the package registry cannot be reached")
    assert done.returncode == 0, done.stderr
    return folder


@pytest.mark.slow
@pytest.mark.parametrize("platform", PYTHONS)
def test_the_first_install_needs_no_compiler(first_install, platform):
    for python in sorted({*PYTHONS[platform], FALLBACK}):
        target = f"--python-platform {platform} --python-version {python}"
        done = uv(first_install, f"pip compile pins.txt {target} --only-binary :all:")
        assert done.returncode == 0, f"Python {python}: {done.stderr}"


@pytest.mark.slow
def test_the_first_install_leaves_out_the_development_tools(first_install):
    pins = (first_install / "pins.txt").read_text(encoding="utf-8")
    assert "jupyterlab==" in pins
    assert not re.findall(r"^(hypothesis|mypy|playwright|ruff)==", pins, re.M)


def test_conda_and_pip_get_the_same_packages():
    text = (ROOT / "environment.yml").read_text(encoding="utf-8")
    conda = re.findall(r"- (\S+>=[^\s;]+)", text.replace("matplotlib-base", "matplotlib"))
    assert set(map(plain, conda)) == NEEDED
    assert f"- python={FALLBACK} " in text


def test_every_imported_package_is_declared():
    imported = set()
    for path in (ROOT / "labkit").rglob("*.py"):
        text = path.read_text(encoding="utf-8")
        imported.update(
            re.findall(
                r"^ *(?:from (?=\S+ import )|import (?=[\w.]+(?: as \w+)?$))(\w+)", text, re.M
            )
        )
    declared = {line.partition(">=")[0] for line in NEEDED}
    providers = packages_distributions()
    for module in imported - {"labkit", *sys.stdlib_module_names}:
        assert declared & set(map(plain, providers[module])), module


def test_the_texts_give_commands_that_work_after_the_first_install():
    for path in [ROOT / "README.md", *(ROOT / "docs").glob("*.md"), *worked_notebooks()]:
        for line in path.read_text(encoding="utf-8").splitlines():
            if "conda activate" not in line:
                assert not re.search(r"(^|`)labkit (start|present|key|grade|report)", line), path


def test_the_wheel_ships_the_notebooks(tmp_path):
    (wheel,) = WheelBuilder(str(ROOT)).build(directory=str(tmp_path), versions=["standard"])
    with zipfile.ZipFile(wheel) as archive:
        shipped = sorted(name for name in archive.namelist() if name.endswith(".ipynb"))
        assert "labkit/observations/synthetic_post_office.csv" in archive.namelist()
    assert shipped == [f"labkit/notebooks/{path.name}" for path in worked_notebooks()]
