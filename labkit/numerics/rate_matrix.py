"""The matrix R of a vector birth–death process: the least solution of U + RV + R²W = 0.

U, V and W are the blocks of rates one level up, within a level and one level down.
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

    `changes[k]` is the largest change of an entry in step k + 1, which a stopping rule can see.
    `errors[k]` is the largest distance from the true R after that step, which it cannot.
    """

    matrix: Array
    changes: Array
    errors: Array
    converged: bool


def leaving(moves: Array, exits: Array) -> Array:
    """Return minus a generator block, with its diagonal summed and never subtracted."""
    block = -moves
    block.flat[:: len(block) + 1] = 0
    block.flat[:: len(block) + 1] = exits - block.sum(axis=1)
    return block


def drift(up: Array, within: Array, down: Array) -> tuple[float, float]:
    """Return the mean rates up and down, far from level 0. R needs the first to be less."""
    phases = stationary_law(up + within + down)
    return float(phases @ up.sum(axis=1)), float(phases @ down.sum(axis=1))


def rate_matrix(up: Array, within: Array, down: Array) -> Array:
    """Return R to full accuracy."""
    return _from_returns(up, within, down, first_returns(_whole(up), within, _whole(down)))


def iterate(
    up: Array, within: Array, down: Array, method: str, tolerance: float, max_steps: int
) -> Iteration:
    """Start from R = 0, and stop once no entry changes by more than `tolerance`."""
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
    """Return the law of the way back down, for each way up. Ways are the factors' inner index."""
    for returns, escapes in progress(islice(_doubling(up, within, down), 70), "doublings"):
        if escapes < 1e-17:
            return returns
    raise UnstableError("The process drifts upwards, or is too near the border to tell.")


def _doubling(up: Factors, within: Array, down: Factors) -> Iterator[tuple[Array, float]]:
    """Stack two equal slabs of 1, 2, 4, … levels; yield the returns, and the chance of escape.

    A visit to a slab begins at its bottom or top, and ends by passing through or turning back.
    With these four matrices the work depends on the ranks of U and W, not on the level's size.
    """
    exits = np.concatenate([up[0], down[0]], axis=1)
    ends = np.linalg.solve(leaving(within, exits.sum(axis=1)), exits)
    ways = up[0].shape[1]
    rise, turn_down = up[1] @ ends[:, :ways], up[1] @ ends[:, ways:]
    turn_up, fall = down[1] @ ends[:, :ways], down[1] @ ends[:, ways:]
    while True:
        yield turn_down, rise.sum(axis=1).max()
        out = np.concatenate([rise, turn_down @ fall], axis=1)  # from the seam between the slabs
        out = np.linalg.solve(leaving(turn_down @ turn_up, out.sum(axis=1)), out)
        from_below, from_above = rise @ out, fall @ turn_up @ out
        rise, turn_down = from_below[:, :ways], turn_down + from_below[:, ways:]
        turn_up, fall = turn_up + from_above[:, :ways], fall @ fall + from_above[:, ways:]


def _iterates(up: Array, within: Array, down: Array, method: str) -> Iterator[Array]:
    if method == "doubling":
        for returns, _ in _doubling(_whole(up), within, _whole(down)):
            yield np.linalg.solve(-(within + up @ returns).T, up.T).T
    matrix, stay = np.zeros_like(up), np.linalg.inv(-within)
    while True:
        steps = []
        if method != "folded":
            steps.append((up + matrix @ matrix @ down) @ stay)
        if method != "natural":
            steps.append(np.linalg.solve(-(within + matrix @ down).T, up.T).T)
        matrix = np.add(steps[0], steps[-1]) / 2
        yield matrix


def _whole(block: Array) -> Factors:
    return block, np.eye(len(block))


def _from_returns(up: Array, within: Array, down: Array, returns: Array) -> Array:
    folded = leaving(within + up @ returns, down.sum(axis=1))
    return np.maximum(np.linalg.solve(folded.T, up.T).T, 0)
