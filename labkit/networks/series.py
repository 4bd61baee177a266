"""The practicum's successive approximations to a transient law, as power series in time.

Labs 27 and 28 study this method. The terms of a series alternate in sign and lose digits as time
grows, so `transient` uses uniformisation unless it is asked for the series.
"""

import math
from typing import Any

import numpy as np
from scipy import sparse

from labkit.arguments import Array
from labkit.errors import ModelError
from labkit.progress import progress

MAX_WORK = 2e10  # multiplications
_JUMPS = 4.0  # mean jumps between two restarts; the series then loses 3 digits
_TERMS = 36  # enough for so many jumps


def coefficients(generator: Any, start: Array, guess: Array, rounds: int, terms: int) -> Array:
    """Expand the law of a Markov chain in powers of t, by successive approximations.

    Each round solves p′ = (inflow from the last approximation) − (leaving rate) · p with
    p(0) = start. After n rounds, the terms up to t^(n − 1) are those of the exact law.

    Parameters
    ----------
    generator : ndarray or sparse array
        The generator Q of the chain.
    start : ndarray
        The probability of each state at time 0.
    guess : ndarray
        The first approximation, which is constant in time.
    rounds : int
        The number of approximations to make.
    terms : int
        The number of powers of t to keep, from t⁰.

    Returns
    -------
    ndarray
        Terms × states: row l holds the coefficients of tˡ.

    Examples
    --------
    A chain leaves its first state at rate 1, so it is still there with probability
    exp(−t) = 1 − t + t²/2 − t³/6 + …

    >>> import numpy as np
    >>> from labkit.extras import coefficients
    >>> generator, start = np.array([[-1.0, 1.0], [0.0, 0.0]]), np.array([1.0, 0.0])
    >>> coefficients(generator, start, start, rounds=4, terms=4)[:, 0].round(4).tolist()
    [1.0, -1.0, 0.5, -0.1667]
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
    """Compute the law over time by short series, each starting from the result of the last.

    Parameters
    ----------
    generator : sparse array
        The generator Q of the chain.
    start : ndarray
        The probability of each state at time 0.
    times : ndarray
        In increasing order.

    Returns
    -------
    ndarray
        The probabilities, as times × states.

    Raises
    ------
    ModelError
        If the last time needs too many restarts.
    """
    speed = -generator.diagonal().min() / _JUMPS or 1.0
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
