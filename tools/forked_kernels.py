"""Start the tests' kernels as copies of one process that has imported the libraries.

Each kernel is still a new process, in which no cell has run. It saves the seconds of importing.
The servers that the tests start, JupyterLab and Voilà, launch their kernels in the usual way.
"""

import multiprocessing
import os
import sys
import threading
from multiprocessing.connection import Connection
from typing import Any

from jupyter_client.provisioning import local_provisioner


class ForkedKernel:
    """A kernel's process, with the part of `subprocess.Popen` that Jupyter uses."""

    stdin = stdout = stderr = None

    def __init__(self, command: list[str], env: dict[str, str], cwd: Any = None, **_: Any) -> None:
        context = multiprocessing.get_context("forkserver")
        context.set_forkserver_preload(["tools.kernel_imports"])
        options = command[command.index("-f") :]
        listening, speaking = context.Pipe(duplex=False)
        arguments = (options, dict(env), cwd or os.curdir, speaking)
        self._process = context.Process(target=_run_kernel, args=arguments, daemon=True)
        self._process.start()
        speaking.close()
        with listening:
            self.pid = listening.recv()

    def poll(self) -> int | None:
        """Return the exit status, or None while the kernel runs."""
        return self._process.exitcode

    def wait(self) -> int | None:
        """Wait for the exit status."""
        self._process.join()
        return self.poll()

    def send_signal(self, number: int) -> None:
        """Signal the kernel, if it still runs."""
        if self.poll() is None:
            os.kill(self.pid, number)

    def terminate(self) -> None:
        """Ask the kernel to end."""
        self._process.terminate()

    def kill(self) -> None:
        """End the kernel at once."""
        self._process.kill()


def _run_kernel(options: list[str], env: dict[str, str], cwd: Any, parent: Connection) -> None:
    from ipykernel.kernelapp import launch_new_instance

    os.setsid()  # before Jupyter learns the pid, since it signals the whole process group
    with parent:
        parent.send(os.getpid())
    threading.Thread(target=_end_with_the_tests, daemon=True).start()
    os.chdir(cwd)
    os.environ.clear()
    os.environ.update(env)
    sys.argv = ["ipykernel_launcher", *options, f"--IPKernelApp.parent_handle={os.getppid()}"]
    launch_new_instance()


def _end_with_the_tests() -> None:
    tests: Any = multiprocessing.parent_process()
    tests.join()
    os._exit(1)


def install() -> None:
    """Make nbval and nbclient fork their kernels, on Linux. Elsewhere forking is not safe."""
    if sys.platform == "linux":
        vars(local_provisioner)["launch_kernel"] = ForkedKernel
