import re
import tomllib
import zipfile
from pathlib import Path

from hatchling.builders.wheel import WheelBuilder

from labkit.workbook.editions import worked_notebooks

ROOT = Path(__file__).parents[1]


def test_conda_and_pip_get_the_same_packages():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    conda = re.findall(r"- (\S+>=\S+)", (ROOT / "environment.yml").read_text(encoding="utf-8"))
    assert set(conda) == {f"python{project['requires-python']}", *project["dependencies"]}


def test_the_wheel_ships_the_notebooks(tmp_path):
    (wheel,) = WheelBuilder(str(ROOT)).build(directory=str(tmp_path), versions=["standard"])
    with zipfile.ZipFile(wheel) as archive:
        shipped = sorted(name for name in archive.namelist() if name.endswith(".ipynb"))
        assert "labkit/observations/synthetic_post_office.csv" in archive.namelist()
    assert shipped == [f"labkit/notebooks/{path.name}" for path in worked_notebooks()]
