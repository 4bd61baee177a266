"""How long a chain takes to reach a set of states, and where it arrives."""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from labkit.arguments import Array
from labkit.errors import ModelError
from labkit.numerics.gth import stationary_law
from labkit.numerics.matrices import without_diagonal


def first_passage(
    rates: sparse.csr_array, law: Array, goals: list[Array]
) -> tuple[float, Array] | None:
    """Return the mean time to a goal and the chance of each, or None if it may never come.

    Goals are sent back to the start at once, and both results are read from the stationary
    law of that loop. Unlike solving for the times, this needs no subtraction.
    """
    size, lump = len(law), np.arange(len(law))
    for goal in goals:
        lump[goal] = goal[0]
    free = np.ones(size)
    free[np.concatenate(goals)] = 0
    heads, speed = [goal[0] for goal in goals], rates.max() or 1.0
    merge = sparse.csr_array((np.ones(size), (np.arange(size), lump)), shape=(size, size))
    back = np.zeros((size, 1))
    back[heads] = speed
    moves = sparse.diags_array(free) @ rates @ merge
    restart = sparse.csr_array(speed * law[None]) @ merge  # a further state, the last
    loop = without_diagonal(sparse.block_array([[moves, back], [restart, None]]))
    reached = csgraph.breadth_first_order(loop, size)[0]
    loop = loop[reached][:, reached]
    if csgraph.connected_components(loop, connection="strong")[0] > 1:
        return None
    shares = np.zeros(size + 1)
    shares[reached] = stationary_law(loop)
    ends = shares[heads].sum()
    if ends < 1e-290:
        raise ModelError("The target is reached too rarely for floating point to time it.")
    return float(shares[:-1] @ free / ends / speed), shares[heads] / ends
