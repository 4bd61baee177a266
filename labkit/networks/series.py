"""The practicum's successive approximations to a transient law, as power series in time."""

import math
from typing import Any

import numpy as np
from scipy import sparse

from labkit.arguments import Array
from labkit.errors import ModelError
from labkit.progress import progress

MAX_WORK = 2e10  # multiplications
_REACH, _TERMS = 4.0, 36  # a restart after 4 mean jumps loses 3 digits, and needs 36 terms


def coefficients(generator: Any, start: Array, guess: Array, rounds: int, terms: int) -> Array:
    """Return a[l], the coefficient of tˡ after `rounds` approximations from the constant `guess`.

    A round solves p′ = (inflow from the previous approximation) − (leaving rate) · p, p(0) = start.
    """
    leaving = -generator.diagonal()
    moves = sparse.csr_array(generator) + sparse.diags_array(leaving)
    series = np.zeros((terms, len(start)))
    series[0] = guess
    for _ in range(rounds):
        inflow = series @ moves
        series[0] = start
        for power in range(1, terms):
            series[power] = (inflow[power - 1] - leaving * series[power - 1]) / power
    return series


def restarted(generator: Any, start: Array, times: Array) -> Array:
    """Return the law at increasing times. Each short series starts from the last one's result."""
    speed = -generator.diagonal().min() / _REACH or 1.0
    scaled, ticks = generator / speed, times * speed
    if (ticks[-1] + 1) * _TERMS**2 * (scaled.nnz + 5_000) > MAX_WORK:
        raise ModelError(
            f"The series would need {ticks[-1]:.3g} restarts on {len(start):,} states, which is "
            'past its limit of work. Leave out method="series".'
        )
    laws = np.empty((len(times), len(start)))
    for tick in progress(range(math.floor(ticks[-1]) + 1), "restarts"):
        series = coefficients(scaled, start, start, _TERMS, _TERMS)
        due = np.floor(ticks) == tick
        laws[due] = (ticks[due, None] - tick) ** np.arange(_TERMS) @ series
        start = series.sum(axis=0)
    return np.maximum(laws, 0)
