"""The record that a check leaves in its output, so that a notebook can be marked unrun.

The format is described in docs/reference.md. Every version ever written must stay readable.
"""

import hashlib
import math
from collections.abc import Sequence
from typing import Any

from labkit.workbook.forms import numbers_in
from labkit.workbook.variants import EDITION, Givens

METADATA_KEY = "labkit"
FORMAT = 1
MAX_NUMBERS = 2_000  # in one result; a larger one is recorded as text


def plain(result: object) -> Any:
    """Reduce a result to strict JSON: numbers and lists of them, or else a short description."""
    try:
        return _strict(numbers_in(result, MAX_NUMBERS))
    except OverflowError:
        return "<too large>"


def _strict(value: Any) -> Any:
    if isinstance(value, dict):
        return {name: _strict(item) for name, item in value.items()}
    if isinstance(value, list):
        return list(map(_strict, value))
    if isinstance(value, float):
        return float(f"{value:.12g}") if math.isfinite(value) else str(value)
    return value


def fingerprint(source: str) -> str:
    """Identify a cell's code, whatever its blank lines, trailing spaces and line endings."""
    lines = "\n".join(line.rstrip() for line in source.splitlines() if line.strip())
    return hashlib.sha256(lines.encode("utf-8", "replace")).hexdigest()[:16]


def make_record(
    key: str,
    variant: int,
    verdict: str,
    source: str,
    trials: Sequence[tuple[Givens, Any]],
    solver: str = "",
) -> dict[str, Any]:
    """Return the record of one check; `trials` pairs each input with its plain result."""
    lab, task = key.split("/")
    return {
        "format": FORMAT,
        "edition": EDITION,
        "lab": lab,
        "task": task,
        "variant": variant,
        "verdict": verdict,
        "source": fingerprint(source),
        "inputs": [_strict(inputs) for inputs, _ in trials],
        "results": [result for _, result in trials],
    } | ({"solver": solver} if solver else {})
