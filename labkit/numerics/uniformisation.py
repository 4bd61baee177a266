"""The law of a chain at a given time, by uniformisation and by repeated squaring.

Let a Poisson clock tick at the greatest rate Λ at which any state is left. At each tick the chain
takes a step by the matrix P = I + Q/Λ, so that (Jensen, 1953)

    exp(Qt) = Σₙ exp(−Λt) (Λt)ⁿ/n! · Pⁿ.

No term is negative, so nothing cancels. For a small chain and a long time, squaring is cheaper.
Rates that change in time are the subject of `labkit.numerics.piecewise`.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from labkit.arguments import Array
from labkit.errors import ModelError
from labkit.numerics.matrices import without_diagonal
from labkit.numerics.poisson import poisson_pmf
from labkit.progress import progress

MAX_SQUARED = 2_500  # states
MAX_WORK = 5e10  # steps × (non-zero rates + _STEP_COST)
_STEP_COST = 10_000  # the overhead of one sparse product, in multiplications


def propagate(generator: Any, start: ArrayLike, times: ArrayLike) -> Array:
    """Return the law of a continuous-time chain at some times.

    Parameters
    ----------
    generator : array_like or sparse array
        The matrix Q. A row that sums to less than 0 loses probability.
    start : array_like
        The law at time 0.
    times : array_like
        One time or a vector of times, 0 or more and in any order.

    Returns
    -------
    ndarray
        start · exp(Qt), with a row for each time.
    """
    times = np.atleast_1d(np.asarray(times, dtype=float))
    rates = without_diagonal(generator)
    leaving = -sparse.csr_array(generator).diagonal()
    lost = leaving - rates.sum(axis=1)
    lost[lost < 1e-14 * leaving] = 0  # rounding, not a leak
    # One more state collects what is lost, so that every row can be held to a sum of 1.
    rates = sparse.block_array([[rates, lost[:, None]], [None, np.zeros((1, 1))]], format="csr")
    speed = leaving.max() or 1.0
    step = (rates / speed + sparse.diags_array(1 - np.append(leaving, 0) / speed)).tocsr()
    law, ticks = np.append(start, 0.0), speed * times

    if not _is_squaring_cheaper(step, ticks.max(), len(times)):
        return _poisson_mixture(step, law, ticks)[:, :-1]
    dense, one_tick = step.toarray(), np.eye(len(law))
    for k in progress(range(20, 0, -1), "terms"):  # Horner's rule for exp(step)
        one_tick = np.eye(len(law)) + dense @ one_tick / k
    laws = _poisson_mixture(step, law, ticks % 1)
    return _by_squaring(one_tick, laws, [int(tick) for tick in ticks])[:, :-1]


def advance(matrix: sparse.csr_array, start: Array, steps: list[int]) -> Array:
    """Return the law of a discrete-time chain after some numbers of steps.

    Parameters
    ----------
    matrix : sparse array
        The transition matrix P.
    start : ndarray
        The law before the first step.
    steps : list of int
        The numbers n, 0 or more and in any order.

    Returns
    -------
    ndarray
        start · Pⁿ, with a row for each n.
    """
    if _is_squaring_cheaper(matrix, max(steps), len(steps)):
        return _by_squaring(matrix.toarray(), np.tile(start, (len(steps), 1)), steps)
    forward, laws = matrix.T.tocsr(), dict.fromkeys(steps, start)
    for count in progress(range(1, max(steps) + 1), "steps"):
        start = forward @ start
        if count in laws:
            laws[count] = start
    return np.array([laws[count] for count in steps])


def require_affordable(size: int, rates: int, steps: float, rows: int = 1) -> None:
    """Refuse too many steps of a chain that has too many states for squaring.

    Parameters
    ----------
    size, rates : int
        The numbers of states and of non-zero rates.
    steps : float
        How many steps are needed.
    rows : int
        At how many times the law is wanted.

    Raises
    ------
    ModelError
        If the work would pass `MAX_WORK`.
    """
    if steps == math.inf or (size > MAX_SQUARED and _work(size, rates, steps, rows) > MAX_WORK):
        raise ModelError(
            f"{steps:.3g} steps of a chain with {size:,} states are past the limit of work. "
            "Ask for an earlier time, or for the stationary law."
        )


def _work(size: int, rates: int, steps: float, rows: int) -> float:
    """Return the cost of taking the steps one by one, in multiplications."""
    return steps * (rates + _STEP_COST + rows * (30 + size / 10))


def _is_squaring_cheaper(step: sparse.csr_array, count: float, rows: int) -> bool:
    """Choose the cheaper way to take `count` steps, and refuse if neither will do."""
    size = step.shape[0]
    require_affordable(size, step.nnz, count, rows)
    if size > MAX_SQUARED:
        return False
    squared = (20 + math.log2(count + 1)) * (size**2 * (size + rows) / 10 + 3 * _STEP_COST)
    return squared < _work(size, step.nnz, count, rows)


def _poisson_mixture(step: sparse.csr_array, law: Array, means: Array) -> Array:
    """Return the law after a Poisson number of steps, a row for each mean."""
    last = int(means.max() + 9 * math.sqrt(means.max()) + 20)
    forward, chunk = step.T.tocsr(), min(256, 1 + 5_000_000 // len(law))
    mixture = np.zeros((len(means), len(law)))
    total = np.zeros(len(means))
    for first in progress(range(0, last, chunk), "steps", last, lambda _: chunk):
        laws = np.empty((min(chunk, last - first), len(law)))
        for row in laws:
            row[:] = law
            law = forward @ law
        law[law < 1e-290] = 0  # subnormal numbers are slow
        weights = poisson_pmf(first + np.arange(len(laws)), means[:, None])
        near = weights.max(axis=1) > 1e-30
        mixture[near] += weights[near] @ laws
        total += weights.sum(axis=1)
    return mixture / total[:, None]


def _by_squaring(matrix: Array, laws: Array, counts: list[int]) -> Array:
    """Multiply each row of `laws` by its own power of the matrix, in place."""
    for bit in progress(range(max(counts).bit_length()), "squarings"):
        if bit:
            matrix = matrix @ matrix
        matrix /= matrix.sum(axis=1, keepdims=True)  # or each squaring doubles the rounding
        matrix[matrix < 1e-150] = 0
        due = np.array([(count >> bit) & 1 for count in counts], dtype=bool)
        laws[due] = laws[due] @ matrix
    return laws
