"""The record that a check leaves in its output, so that a notebook can be marked unrun.

The format is described in docs/reference.md. Every version ever written must stay readable.
"""

import hashlib
import math
from collections.abc import Sequence
from numbers import Integral, Real
from typing import Any

from labkit.workbook.variants import Givens

METADATA_KEY = "labkit"
FORMAT = 1
MAX_NUMBERS = 2_000  # in one result; a larger one is recorded as text


def plain(result: object) -> Any:
    """Reduce a result to strict JSON: numbers and lists of them, or else a short description."""
    budget = [MAX_NUMBERS]

    def reduce(value: Any, depth: int) -> Any:
        budget[0] -= 1
        if budget[0] < 0 or depth > 4:
            raise OverflowError
        if hasattr(value, "tolist"):
            value = value.tolist()
        if isinstance(value, list | tuple | range):
            return [reduce(item, depth + 1) for item in value]
        if isinstance(value, Integral) and abs(int(value)) < 2**53:
            return int(value)
        if isinstance(value, Real):
            number = float(value)
            return float(f"{number:.12g}") if math.isfinite(number) else str(number)
        return None if value is None else f"<{type(value).__name__}>"

    try:
        return reduce(result, 0)
    except OverflowError:
        return "<too large>"


def fingerprint(source: str) -> str:
    """Identify a cell's code, whatever its blank lines, trailing spaces and line endings."""
    lines = "\n".join(line.rstrip() for line in source.splitlines() if line.strip())
    return hashlib.sha256(lines.encode("utf-8", "replace")).hexdigest()[:16]


def make_record(
    key: str, variant: int, verdict: str, source: str, trials: Sequence[tuple[Givens, Any]]
) -> dict[str, Any]:
    """Return the record of one check; `trials` pairs each input with its plain result."""
    lab, task = key.split("/")
    return {
        "format": FORMAT,
        "lab": lab,
        "task": task,
        "variant": variant,
        "verdict": verdict,
        "source": fingerprint(source),
        "inputs": [inputs for inputs, _ in trials],
        "results": [result for _, result in trials],
    }
