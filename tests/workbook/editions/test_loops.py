import os
import subprocess
import sys

import pytest

from labkit import cli
from labkit.workbook.editions import loops, servers


def test_the_small_runs_leave_out_no_entry_point(compiled_ahead):
    """`tests/notebooks/test_editions.py` checks that no lab needs another signature."""
    assert "labkit.numerics.piecewise._advance" in compiled_ahead
    assert "labkit.simulation.models.scheduling.loop.advance" in compiled_ahead
    assert [name for name, signatures in compiled_ahead.items() if not signatures] == []


@pytest.fixture
def started(monkeypatch):
    """The processes started, each with a long sleep in place of its command."""
    processes, popen = [], subprocess.Popen

    def sleep(command, **options):
        process = popen([sys.executable, "-c", "import time; time.sleep(600)"], **options)
        processes.append((command, process))
        return process

    monkeypatch.setattr(subprocess, "Popen", sleep)
    return processes


def test_compiling_has_a_low_priority_and_ends_with_the_server(tmp_path, monkeypatch, started):
    def serve(*_):
        ((command, process),) = started
        assert command[-1] == loops.__name__
        assert process.poll() is None
        assert sys.platform == "win32" or os.getpriority(os.PRIO_PROCESS, process.pid) == 19
        return 3

    monkeypatch.setattr(servers, "_serve", serve)
    assert servers.run_jupyterlab(tmp_path, []) == 3
    assert started[0][1].wait() != 0


def test_the_server_starts_even_if_compiling_cannot(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "executable", str(tmp_path / "missing"))
    monkeypatch.setattr(servers, "_serve", lambda *_: 0)
    assert servers.run_jupyterlab(tmp_path, []) == 0


def test_no_launch_starts_no_process(tmp_path, started):
    assert cli.main(["start", str(tmp_path), "--variant", "1", "--no-launch"]) == 0
    assert started == []


@pytest.mark.parametrize("is_stored", [True, False])
def test_the_command_says_whether_the_code_is_stored(is_stored, monkeypatch, capsys):
    monkeypatch.setattr(loops, "compile_all", lambda: is_stored)
    assert cli.main(["compile"]) == (0 if is_stored else 1)
    assert ("NUMBA_CACHE_DIR" in capsys.readouterr().err) != is_stored
