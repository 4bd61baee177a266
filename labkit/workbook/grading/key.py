"""The answer key: the givens and the right result of each task in each variant."""

import json
import re
from collections.abc import Sequence

from labkit.errors import WorkbookError
from labkit.files.writing import Table
from labkit.progress import progress
from labkit.workbook import settings
from labkit.workbook.checking import records
from labkit.workbook.tasks import tasks_of


def parse_variants(text: str) -> list[int]:
    """Read a list of variants.

    Parameters
    ----------
    text : str
        Numbers and ranges, such as "1-30" or "3, 7, 10-12".

    Returns
    -------
    list[int]
        The variants in the order given, each once.

    Raises
    ------
    WorkbookError
        If an item is neither a variant nor a rising range of them.
    """
    variants: list[int] = []
    for item in text.split(","):
        ends = [settings.parse_variant(end, "--variants") for end in re.split(r"(?<=.)[-–]", item)]
        if len(ends) > 2 or ends[0] > ends[-1]:
            raise WorkbookError(f"--variants: write a range as in 1-30, not {item!r:.40}.")
        variants += range(ends[0], ends[-1] + 1)
    return list(dict.fromkeys(variants))


def answer_key(lab: str, variants: Sequence[int]) -> Table:
    """Compute the givens and right answers of a lab.

    Parameters
    ----------
    lab : str
        The lab's name, such as "01".
    variants : Sequence[int]
        The variants to include.

    Returns
    -------
    Table
        A header, then a row per variant and task. Answers have nine digits.
    """
    rows: list[list[object]] = [["lab", "variant", "task", "givens", "answer", "meaning"]]
    tasks = tasks_of(lab)
    for variant in progress(variants, "variants"):
        for name, task in tasks.items():
            givens = task.givens(variant)
            written = ", ".join(f"{key} = {value}" for key, value in givens.items())
            answer = _short(records.plain(task.right_result(givens)))
            answer = json.dumps(answer) if isinstance(answer, list) else answer
            rows.append([lab, variant, name, written, answer, task.returns])
    return rows


def _short(value: object) -> object:
    """Keep nine digits, and write whole numbers as such."""
    if isinstance(value, list):
        return list(map(_short, value))
    if isinstance(value, float):
        return int(value) if value.is_integer() and abs(value) < 1e15 else float(f"{value:.9g}")
    return value
