"""Which states of a chain, or nodes of a network, lead to which."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from labkit.arguments import Array

_FEW_STATES = 64  # for these, dense products take less time than making a sparse matrix


class CommunicatingClass(NamedTuple):
    """States that all lead to each other.

    Attributes
    ----------
    members : ndarray
        The numbers of the states, in order.
    closed : bool
        Whether the class leads nowhere else.
    """

    members: Array
    closed: bool


def is_small_and_dense(matrix: Any) -> bool:
    """Tell whether a chain is quicker to work on as it is than as a sparse matrix.

    Parameters
    ----------
    matrix : array_like or sparse array
        A square matrix with a row for each state.

    Returns
    -------
    bool
        True for a NumPy array of a few states.
    """
    return isinstance(matrix, np.ndarray) and 0 < len(matrix) <= _FEW_STATES


def _leads_to(links: Array) -> Array:
    """Mark where some number of steps, perhaps none, leads from the row to the column."""
    leads = np.maximum(links > 0, np.eye(len(links)))
    for _ in range(len(links).bit_length()):  # each round doubles the length of the paths
        leads = np.sign(leads @ leads)
    return leads > 0


def communicating_classes(links: Any) -> list[CommunicatingClass]:
    """Split the states into classes whose members all lead to each other.

    Parameters
    ----------
    links : array_like or sparse array
        Positive where one step leads from the row to the column.

    Returns
    -------
    list of CommunicatingClass
        The classes, in the order of their first members.
    """
    if is_small_and_dense(links):
        leads = _leads_to(links)
        mutual = leads & leads.T
        return [
            CommunicatingClass(mutual[first].nonzero()[0], bool(mutual[first, leads[first]].all()))
            for first in np.unique(mutual.argmax(axis=1))
        ]

    from scipy.sparse import csgraph, csr_array

    steps = csr_array(links > 0)
    labels = csgraph.connected_components(steps, connection="strong")[1]
    sources, targets = (labels[ends] for ends in steps.nonzero())
    can_be_left = set(sources[sources != targets].tolist())
    groups = np.split(np.argsort(labels, kind="stable"), np.cumsum(np.bincount(labels))[:-1])
    classes = [
        CommunicatingClass(group, label not in can_be_left) for label, group in enumerate(groups)
    ]
    return sorted(classes, key=lambda one: one.members[0])


def closed_classes(links: Any) -> list[Array]:
    """Find the communicating classes that cannot be left.

    Parameters
    ----------
    links : array_like or sparse array
        Positive where one step leads from the row to the column.

    Returns
    -------
    list of ndarray
        The members of each such class.
    """
    return [members for members, closed in communicating_classes(links) if closed]


def reached(links: Any, sources: Array) -> Array:
    """Mark the states that can be reached from some given ones, these included.

    Parameters
    ----------
    links : array_like or sparse array
        Positive where one step leads from the row to the column.
    sources : ndarray
        A value for each state, which is not 0 at the given ones.

    Returns
    -------
    ndarray
        True or False for each state.
    """
    starts = np.flatnonzero(sources)
    if not len(starts):
        return np.zeros(len(sources), dtype=bool)
    if is_small_and_dense(links):
        return _leads_to(links)[starts].max(axis=0)
    return np.isfinite(distances(links, starts))


def distances(links: Any, starts: ArrayLike, directed: bool = True) -> Array:
    """Count the fewest steps to each state.

    Parameters
    ----------
    links : array_like or sparse array
        Positive where one step leads from the row to the column.
    starts : array_like
        The numbers of the states at which a path may start.
    directed : bool
        If False, a link may also be followed backwards.

    Returns
    -------
    ndarray
        The number of steps, or infinity where no path leads.
    """
    from scipy.sparse import csgraph, csr_array

    steps = csr_array(links > 0)
    # SciPy 1.14 takes 32-bit indices only.
    steps.indices, steps.indptr = steps.indices.astype(np.int32), steps.indptr.astype(np.int32)
    return csgraph.dijkstra(steps, directed, starts, unweighted=True, min_only=True)
