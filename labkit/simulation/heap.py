"""A binary heap of instants for the compiled loops: item 0 is always the earliest.

The children of item k are items 2k + 1 and 2k + 2, and neither is earlier than item k.
"""

import numpy as np

from labkit.arguments import Array
from labkit.numerics.compiled import compiled
from labkit.simulation.clock import precedes


@compiled
def replace_least(heap: Array, size: int, value: complex) -> None:
    """Take the earliest instant out of a heap, and put another one in.

    Parameters
    ----------
    heap : array of complex
        Changed in place.
    size : int
        How many of its items are in use.
    value : complex
        The new instant.
    """
    one = np.uint64(1)  # an index without a sign is quicker
    parent, child, end = np.uint64(0), one, np.uint64(size)
    while child < end:
        if child + one < end:  # take the earlier child, without a branch
            child += np.uint64(precedes(heap[child + one], heap[child]))
        if not precedes(heap[child], value):
            break
        heap[parent] = heap[child]
        parent, child = child, child + child + one
    heap[parent] = value


@compiled
def push(heap: Array, size: int, value: complex) -> None:
    """Add an instant to a heap.

    Parameters
    ----------
    heap : array of complex
        Changed in place. It must have room for one more item.
    size : int
        How many of its items are in use before the call.
    value : complex
        The new instant.
    """
    place = size
    while place and precedes(value, heap[(place - 1) // 2]):
        parent = (place - 1) // 2
        heap[place] = heap[parent]
        place = parent
    heap[place] = value
