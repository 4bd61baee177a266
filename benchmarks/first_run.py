"""The first simulation of each kind in a new process, with and without stored machine code."""

import json
import os
import subprocess
import sys
from tempfile import TemporaryDirectory

TIME_EACH_RUN = """
import json, time
from labkit.workbook.editions.loops import small_runs

ends = [time.process_time(), *(time.process_time() for _ in small_runs())]
print(json.dumps([end - start for start, end in zip(ends, ends[1:])]))
"""


def main() -> None:
    """Print the CPU time of the runs with an empty cache, and with the cache that they filled."""
    with TemporaryDirectory() as cache:
        environment = os.environ | {"NUMBA_CACHE_DIR": cache}
        command = [sys.executable, "-c", TIME_EACH_RUN]
        cold = json.loads(subprocess.check_output(command, env=environment))
        warm = json.loads(subprocess.check_output(command, env=environment))
    for name, seconds in (("not compiled", cold), ("compiled", warm)):
        print(f"{name:13} all {sum(seconds):5.1f} s, the longest {max(seconds):5.2f} s")
    print(f"{sum(cold) / sum(warm):.0f}x as fast once compiled")


if __name__ == "__main__":
    main()
