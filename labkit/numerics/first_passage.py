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
    """Return the mean time until a chain reaches a goal, and the chance of each goal.

    Goals are sent back to the start at once, and both results are read from the stationary law of
    that loop. Unlike solving for the times, this needs no subtraction.

    Parameters
    ----------
    rates : sparse array
        The rates between different states, or the chances of one step.
    law : ndarray
        The law of the state at time 0.
    goals : list of ndarray
        The states of each goal. No two goals share a state.

    Returns
    -------
    tuple of float and ndarray, or None
        The mean time, and the chance that each goal is the first. None if the chain may never reach
        any goal.

    Raises
    ------
    ModelError
        If the goals are reached so rarely that their chance underflows.
    """
    size, speed = len(law), rates.max() or 1.0
    heads = [goal[0] for goal in goals]  # each goal is merged into its first state
    merged_into, outside = np.arange(size), np.ones(size)
    for goal in goals:
        merged_into[goal] = goal[0]
        outside[goal] = 0
    merge = sparse.csr_array((np.ones(size), (np.arange(size), merged_into)), shape=(size, size))
    moves = sparse.diags_array(outside) @ rates @ merge

    # The way back leads through one further state, the last.
    back = np.zeros((size, 1))
    back[heads] = speed
    restart = sparse.csr_array(speed * law[None]) @ merge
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
    return float(shares[:-1] @ outside / ends / speed), shares[heads] / ends
