"""Time and memory of `read_observations` against the number of rows, beside pandas.

    python -m benchmarks.observations

The peer is what an analyst would write for a clean file of known layout: `pandas.read_csv`, then
`to_datetime` and subtraction. Each reading runs in a fresh process. Memory is the growth of its
peak resident size, which this script can measure on Linux only.
"""

import multiprocessing
import re
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd

from labkit import ModelError
from labkit.files.reading import MAX_ROWS
from labkit.observations import read_observations

SIZES = (10_000, 100_000, 1_000_000)
SITTING = 1000  # customers

Reader = Callable[[Path], list[float]]


def write_table(path: Path, rows: int) -> None:
    """Write synthetic sittings, one to a date, with three clock times for each customer."""
    rng = np.random.default_rng(1)
    clock = [f"{t // 3600:02}:{t // 60 % 60:02}:{t % 60:02}" for t in range(86_400)]
    with path.open("w", encoding="utf-8") as file:
        file.write("date,arrival,start,end\n")
        for day in range(rows // SITTING):
            gap, wait, service = rng.exponential(30, (3, SITTING)).astype(int)
            times = np.cumsum([8 * 3600 + gap.cumsum(), wait, service], axis=0).T.tolist()
            date = np.datetime64("2020-01-01") + day
            file.writelines(f"{date!s},{clock[a]},{clock[b]},{clock[c]}\n" for a, b, c in times)


def with_labkit(path: Path) -> list[float]:
    found = read_observations(path)
    return [found.gaps.mean(), found.waits.mean(), found.services.mean()]


def with_pandas(path: Path) -> list[float]:
    table = pd.read_csv(path)
    arrival, start, end = (pd.to_datetime(table[x], format="%H:%M:%S") for x in table.columns[1:])
    spans = arrival.groupby(table.date).diff(), start - arrival, end - start
    return [span.dt.total_seconds().mean() for span in spans]


def read_csv_alone(path: Path) -> list[float]:
    return [len(pd.read_csv(path))]


def peak_megabytes() -> float:
    status = Path("/proc/self/status")
    found = re.search(r"VmHWM:\s*(\d+)", status.read_text("ascii")) if status.exists() else None
    return int(found[1]) / 1024 if found else np.nan


def measure(reader: Reader, path: Path) -> tuple[float, float, list[float]]:
    memory, started = peak_megabytes(), time.process_time()
    result = reader(path)
    return time.process_time() - started, peak_megabytes() - memory, result


def main() -> None:
    print(f"{'rows':>9}  {'reader':15} {'CPU s':>7} {'µs/row':>7} {'MB':>6} {'labkit / it':>12}")
    fresh = ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1)
    with tempfile.TemporaryDirectory() as folder, fresh:
        path = Path(folder, "table.csv")
        for rows in SIZES:
            write_table(path, rows)
            readers = (with_labkit, with_pandas, read_csv_alone)
            runs = [fresh.submit(measure, reader, path).result() for reader in readers]
            np.testing.assert_allclose(runs[0][2], runs[1][2])
            for reader, (cpu, memory, _) in zip(readers, runs, strict=True):
                print(
                    f"{rows:9,}  {reader.__name__:15} {cpu:7.2f} {1e6 * cpu / rows:7.1f} "
                    f"{memory:6.0f} {runs[0][0] / cpu:11.1f}×"
                )
        path.write_bytes(path.read_bytes() * (MAX_ROWS // SIZES[-1] + 1))
        started = time.process_time()
        try:
            read_observations(path)
        except ModelError as error:
            print(f"Refused in {time.process_time() - started:.2f} s: {error}")


if __name__ == "__main__":
    main()
