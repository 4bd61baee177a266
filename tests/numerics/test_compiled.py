import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import labkit
from labkit.numerics import compiled
from labkit.numerics.compiled import SOURCE_FOLDERS
from labkit.numerics.machine_code import MachineCode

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
    for name in ("compiled.py", "machine_code.py"):
        shutil.copy(PACKAGE / "numerics" / name, folder.parent / "numerics")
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


def test_two_writers_of_one_function_keep_their_signatures_apart(tmp_path):
    first, second = (MachineCode(Path(__file__), "loop", tmp_path) for _ in range(2))
    first.save("float", "for floats")
    (file,) = tmp_path.iterdir()
    file.rename(hidden := tmp_path / "hidden")  # as if the first had not finished writing
    second.save("int", "for integers")
    hidden.replace(file)
    assert (second.load("float"), first.load("int")) == ("for floats", "for integers")
    assert first.load("complex") is None


def test_a_damaged_file_or_a_lost_folder_only_means_compiling_again(tmp_path):
    store = MachineCode(Path(__file__), "loop", tmp_path)
    store.save("float", "code")
    (file,) = tmp_path.iterdir()
    file.write_bytes(file.read_bytes()[:5])
    assert store.load("float") is None
    MachineCode(Path(__file__), "loop", tmp_path / "lost").save("float", "code")


def test_a_user_reads_the_code_that_the_owner_of_the_package_compiled(tmp_path, monkeypatch):
    monkeypatch.setattr("numba.config.CACHE_DIR", "")
    (source := tmp_path / "loop.py").touch()
    (tmp_path / "__pycache__").mkdir()
    MachineCode(source, "loop", tmp_path / "__pycache__").save("float", "code")
    assert MachineCode(source, "loop", tmp_path / "home").load("float") == "code"


def test_compiling_ahead_is_done_once_and_deletes_only_old_code(tmp_path, monkeypatch):
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(compiled, "_STORES", {})

    def runs(done):
        yield compiled.compiled(lambda x: x + 1)(1)
        for folder in tmp_path.iterdir():
            for name in ("loop_0123456789ab-1.nbc", "loop_0123456789ab-1.nbi", "loop.pyc"):
                (folder / name).touch()
        done.append(True)

    with pytest.raises(ZeroDivisionError):
        compiled.compile_once(1 / 0 for _ in "an interrupted attempt")
    done = []
    assert compiled.compile_once(runs(done))
    assert compiled.compile_once(runs(done))
    assert done == [True]
    # The function, and the note that all is done. numba's own index is not in use.
    left = sorted(path.suffix for path in tmp_path.glob("*/*"))
    assert left == [".nbc", ".nbc", ".pyc", ".pyc"]


def test_nothing_is_compiled_ahead_if_no_folder_can_be_written(monkeypatch):
    monkeypatch.setattr("numba.core.caching.CacheImpl._locator_classes", [])
    assert not compiled.compile_once(1 / 0 for _ in "never run")
    assert compiled.compiled(lambda x: x + 1)(1) == 2
