"""`labkit grade` on 200 students × 5 labs, beside running three notebooks once each.

    python -m benchmarks.marking [LAB ...]

The class is synthetic. Every student has a variant of their own and every task right, which is
the most work, since a wrong result ends a check early. Times include start-up. They can be read on
Linux and macOS only.
"""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

from labkit.workbook.checking import records
from labkit.workbook.notebooks import find_lab, lab_of
from labkit.workbook.tasks import tasks_of

LABS = ["01", "11", "12", "14", "15"]
STUDENTS = 200
RUN = (
    "import sys, nbclient, nbformat\n"
    "for file in sys.argv[1:]: nbclient.execute(nbformat.read(file, as_version=4))"
)


def hand_in(folder: Path, lab: str) -> None:
    """Save the worked notebook for each student, with the records of that student's variant."""
    source, tasks = find_lab(lab), tasks_of(lab)
    notebook = json.loads(source.read_bytes())
    outputs = [output for cell in notebook["cells"] for output in cell.get("outputs", [])]
    checks = [o["metadata"]["labkit"] for o in outputs if "labkit" in o.get("metadata", {})]
    for variant in range(1, STUDENTS + 1):
        for record in checks:
            task = tasks[record["task"]]
            inputs = task.inputs(variant)
            drawn = inputs[: len(inputs) - len(task.shared_inputs())]
            record["results"][: len(drawn)] = [records.plain(task.right_result(g)) for g in drawn]
            record.update(variant=variant, inputs=inputs)
        half = "first half" if variant <= STUDENTS // 2 else "second half"
        file = folder / half / f"student {variant}" / source.name
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text(json.dumps(notebook, indent=1), encoding="utf-8")


def timed(arguments: Sequence[str | Path]) -> tuple[float, float]:
    """Run Python with these arguments; return its seconds on the clock, and of all its CPUs."""
    before = os.times()
    subprocess.run([sys.executable, *arguments], check=True, capture_output=True)
    after = os.times()
    return after.elapsed - before.elapsed, sum(after[2:4]) - sum(before[2:4])


def main() -> None:
    """Print the times and their ratios."""
    labs = [lab_of(find_lab(lab)) for lab in sys.argv[1:]] or LABS
    with tempfile.TemporaryDirectory() as name:
        folder, table = Path(name) / "class", Path(name) / "grades.csv"
        for lab in labs:
            hand_in(folder, lab)
        half, whole = (
            timed(["-m", "labkit", "grade", part, "--out", table])
            for part in (folder / "first half", folder)
        )
        right = table.read_text(encoding="utf-8-sig").count(",right")
    if right != STUDENTS * sum(len(tasks_of(lab)) for lab in labs):
        raise RuntimeError(f"Only {right} tasks were marked right.")
    running = timed(["-c", RUN, *map(find_lab, labs[:3])])
    files = STUDENTS * len(labs)
    rows = {f"mark {files // 2}": half, f"mark {files}": whole, f"run {len(labs[:3])}": running}
    for work, (clock, cpu) in rows.items():
        print(f"{work:9} notebooks  {clock:5.1f} s  (CPU {cpu:5.1f} s)")
    ratios = [ours / peer for ours, peer in zip(whole, running, strict=True)]
    print(f"marking takes {ratios[0]:.2f} of the time of running (CPU {ratios[1]:.2f})")
    print(f"twice the class takes {whole[0] / half[0]:.2f} times as long")


if __name__ == "__main__":
    main()
