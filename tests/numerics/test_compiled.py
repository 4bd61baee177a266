import shutil
import subprocess
import sys
from pathlib import Path

import labkit
from labkit.numerics.compiled import SOURCE_FOLDERS

PACKAGE = Path(labkit.__file__).parent
MODULE = "from labkit.numerics.compiled import compiled\n{}\n@compiled\ndef {}():\n    return {}\n"
PROGRAM = """
from labkit.simulation.caller import caller
print(caller(), sum(caller.stats.cache_hits.values()))
"""


def test_a_change_to_a_called_function_compiles_its_callers_again(tmp_path):
    folder = tmp_path / "labkit" / "simulation"
    folder.mkdir(parents=True)
    (folder.parent / "numerics").mkdir()
    shutil.copy(PACKAGE / "numerics" / "compiled.py", folder.parent / "numerics")
    (folder.parent / "__init__.py").touch()
    imports = "from labkit.simulation.called import called"
    (folder / "caller.py").write_text(MODULE.format(imports, "caller", "called()"), "utf-8")

    def value_and_hits(returned):
        (folder / "called.py").write_text(MODULE.format("", "called", returned), "utf-8")
        command = [sys.executable, "-B", "-c", PROGRAM]
        return subprocess.check_output(command, cwd=tmp_path, text=True).split()

    assert value_and_hits(1) == ["1", "0"]
    assert value_and_hits(2) == ["2", "0"]
    assert value_and_hits(2) == ["2", "1"]


def test_all_compiled_code_lies_in_the_folders_that_key_the_cache():
    sources = [p for p in PACKAGE.rglob("*.py") if "@compiled" in p.read_text(encoding="utf-8")]
    assert {path.relative_to(PACKAGE).parts[0] for path in sources} <= set(SOURCE_FOLDERS)
