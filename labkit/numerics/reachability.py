"""Which states of a chain, or nodes of a network, lead to which.

`links` is a dense or sparse square matrix, positive where one step leads from row to column.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from labkit.arguments import Array


class CommunicatingClass(NamedTuple):
    """States that all lead to each other. A closed class leads nowhere else."""

    members: Array
    closed: bool


def communicating_classes(links: Any) -> list[CommunicatingClass]:
    """Return the classes, in the order of their first members."""
    from scipy.sparse import csgraph, csr_array

    steps = csr_array(links > 0)
    labels = csgraph.connected_components(steps, connection="strong")[1]
    sources, targets = (labels[ends] for ends in steps.nonzero())
    left = set(sources[sources != targets].tolist())
    groups = np.split(np.argsort(labels, kind="stable"), np.cumsum(np.bincount(labels))[:-1])
    classes = [CommunicatingClass(group, label not in left) for label, group in enumerate(groups)]
    return sorted(classes, key=lambda one: one.members[0])


def closed_classes(links: Any) -> list[Array]:
    """Return the members of each class that cannot be left."""
    return [members for members, closed in communicating_classes(links) if closed]


def reached(links: Any, sources: Array) -> Array:
    """Mark the states that can be reached from those where `sources` is not 0, these included."""
    starts = np.flatnonzero(sources)
    if not len(starts):
        return np.zeros(len(sources), dtype=bool)
    return np.isfinite(distances(links, starts))


def distances(links: Any, starts: ArrayLike, directed: bool = True) -> Array:
    """Return the fewest steps to each state from any of `starts`, or infinity."""
    from scipy.sparse import csgraph, csr_array

    steps = csr_array(links > 0)
    # SciPy 1.14 takes 32-bit indices only.
    steps.indices, steps.indptr = steps.indices.astype(np.int32), steps.indptr.astype(np.int32)
    return csgraph.dijkstra(steps, directed, starts, unweighted=True, min_only=True)
