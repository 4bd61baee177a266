"""The matrix R of a vector birth–death process: the least solution of U + RV + R²W = 0.

U, V and W are the blocks of rates one level up, within a level and one level down. Far from
level 0, the stationary probabilities obey πₖ₊₁ = πₖR (Neuts, 1981). R is found by doubling the
number of levels at each step, which converges quadratically. The slower iterations of the
textbooks are here for comparison.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np

from labkit import arguments
from labkit.arguments import Array
from labkit.errors import ModelError, UnstableError
from labkit.numerics.gth import stationary_law
from labkit.progress import progress

METHODS = ("natural", "folded", "averaged", "doubling")
Factors = tuple[Array, Array]  # a block as (rates) @ (a matrix whose rows sum to 1)


@dataclass(frozen=True, eq=False)
class Iteration:
    """Where an iteration for R stopped.

    Attributes
    ----------
    matrix : ndarray
        The last iterate.
    changes : ndarray
        `changes[k]` is the largest change of an entry in step k + 1. A stopping rule can see this.
    errors : ndarray
        `errors[k]` is the largest distance from the true R after that step. A stopping rule cannot
        see this.
    converged : bool
        Whether the last change was within the tolerance.
    """

    matrix: Array
    changes: Array
    errors: Array
    converged: bool


def leaving(moves: Array, exits: Array) -> Array:
    """Return minus a generator block, with its diagonal summed and never subtracted.

    Parameters
    ----------
    moves : ndarray
        The rates between the states of the block. The diagonal is ignored.
    exits : ndarray
        The rate at which each state leaves the block.

    Returns
    -------
    ndarray
        The matrix whose inverse holds the mean times spent in each state before leaving.
    """
    block = -moves
    block.flat[:: len(block) + 1] = 0
    block.flat[:: len(block) + 1] = exits - block.sum(axis=1)
    return block


def drift(up: Array, within: Array, down: Array) -> tuple[float, float]:
    """Return the mean rates at which the level rises and falls, far from level 0.

    Parameters
    ----------
    up, within, down : ndarray
        The blocks U, V and W.

    Returns
    -------
    tuple of float
        The rate up and the rate down. The process is stable if the first is less.
    """
    phases = stationary_law(up + within + down)
    return float(phases @ up.sum(axis=1)), float(phases @ down.sum(axis=1))


def rate_matrix(up: Array, within: Array, down: Array) -> Array:
    """Return R to full accuracy.

    With G the law of the phase on first coming one level down, R = U(−V − UG)⁻¹.

    Parameters
    ----------
    up, within, down : ndarray
        The blocks U, V and W.

    Returns
    -------
    ndarray
        The least non-negative solution of U + RV + R²W = 0.

    Raises
    ------
    UnstableError
        If the process drifts upwards.
    """
    returns = first_returns(_trivial_factors(up), within, _trivial_factors(down))
    folded = leaving(within + up @ returns, down.sum(axis=1))
    return np.maximum(np.linalg.solve(folded.T, up.T).T, 0)


def iterate(
    up: Array, within: Array, down: Array, method: str, tolerance: float, max_steps: int
) -> Iteration:
    """Iterate from R = 0, and record how fast the iteration converges.

    Parameters
    ----------
    up, within, down : ndarray
        The blocks U, V and W.
    method : str
        "natural" is R ← (U + R²W)(−V)⁻¹, "folded" is R ← U(−V − RW)⁻¹, and "averaged" is the mean
        of those two. "doubling" is the method of `rate_matrix`.
    tolerance : float
        The iteration stops once no entry changes by more than this.
    max_steps : int
        It also stops after this many steps.

    Returns
    -------
    Iteration
        The last iterate, and the change and the error of each step.

    Raises
    ------
    ModelError
        If the method is unknown, or a number is impossible.
    """
    if method not in METHODS:
        raise ModelError(f"method must be one of {', '.join(METHODS)}, not {method!r}.")
    tolerance = arguments.non_negative("tolerance", tolerance)
    max_steps = arguments.whole("max_steps", max_steps, least=1)
    exact, last = rate_matrix(up, within, down), np.zeros_like(up)
    changes, errors = [], []
    for matrix in progress(islice(_iterates(up, within, down, method), max_steps), "steps"):
        changes.append(np.abs(matrix - last).max())
        errors.append(np.abs(matrix - exact).max())
        last = matrix
        if changes[-1] <= tolerance:
            break
    return Iteration(last, np.array(changes), np.array(errors), bool(changes[-1] <= tolerance))


def first_returns(up: Factors, within: Array, down: Factors) -> Array:
    """Return how the process first comes back down to a level, for each way of leaving it upwards.

    Parameters
    ----------
    up, down : tuple of ndarray
        U and W, each as (rates) @ (a matrix whose rows sum to 1). The inner index of that product
        numbers the ways up, or the ways down.
    within : ndarray
        The block V.

    Returns
    -------
    ndarray
        The chances, with a row for each way up and a column for each way down.

    Raises
    ------
    UnstableError
        If the process may never come back.
    """
    for returns, escapes in progress(islice(_doubling(up, within, down), 70), "doublings"):
        if escapes < 1e-17:
            return returns
    raise UnstableError("The process drifts upwards, or is too near the border to tell.")


def _doubling(up: Factors, within: Array, down: Factors) -> Iterator[tuple[Array, float]]:
    """Join two equal bands of 1, 2, 4, … levels; yield the returns, and the chance of escape.

    A visit to a band begins at its bottom or top, and ends by passing through or turning back.
    With these four matrices the work depends on the ranks of U and W, not on the level's size.
    """
    exits = np.concatenate([up[0], down[0]], axis=1)
    ends = np.linalg.solve(leaving(within, exits.sum(axis=1)), exits)
    ways = up[0].shape[1]
    rise, turn_down = up[1] @ ends[:, :ways], up[1] @ ends[:, ways:]
    turn_up, fall = down[1] @ ends[:, :ways], down[1] @ ends[:, ways:]
    while True:
        yield turn_down, rise.sum(axis=1).max()
        out = np.concatenate([rise, turn_down @ fall], axis=1)  # from where the bands meet
        out = np.linalg.solve(leaving(turn_down @ turn_up, out.sum(axis=1)), out)
        from_below, from_above = rise @ out, fall @ turn_up @ out
        rise, turn_down = from_below[:, :ways], turn_down + from_below[:, ways:]
        turn_up, fall = turn_up + from_above[:, :ways], fall @ fall + from_above[:, ways:]


def _iterates(up: Array, within: Array, down: Array, method: str) -> Iterator[Array]:
    if method == "doubling":
        for returns, _ in _doubling(_trivial_factors(up), within, _trivial_factors(down)):
            yield np.linalg.solve(-(within + up @ returns).T, up.T).T
    matrix, stay = np.zeros_like(up), np.linalg.inv(-within)

    def natural(last: Array) -> Array:
        return (up + last @ last @ down) @ stay

    def folded(last: Array) -> Array:
        return np.linalg.solve(-(within + last @ down).T, up.T).T

    while True:
        if method == "natural":
            matrix = natural(matrix)
        elif method == "folded":
            matrix = folded(matrix)
        else:
            matrix = (natural(matrix) + folded(matrix)) / 2
        yield matrix


def _trivial_factors(block: Array) -> Factors:
    return block, np.eye(len(block))
