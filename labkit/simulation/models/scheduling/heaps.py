"""Binary heaps of customers, from which anyone can be taken out in O(log n) steps.

A customer who gives up leaves the middle of the line, and an interrupted one leaves the middle
of the calendar. So, unlike `simulation.heap`, these heaps remember where each customer stands.
Customers are ranked by a time, and those with equal times by a whole number, their order.
"""

from typing import Any, NamedTuple

import numpy as np

from labkit.arguments import Array
from labkit.numerics.compiled import compiled_in_place
from labkit.simulation.clock import between

ITEM = np.dtype([("time", complex), ("order", np.int64), ("slot", np.int64)])


class Heaps(NamedTuple):
    """Several heaps, one in each row of the arrays.

    Attributes
    ----------
    items : array of `ITEM`
        Item 0 of a heap goes first, and item k goes before items 2k + 1 and 2k + 2.
        The slot of an item says where the loop keeps that customer.
    places : array of int
        The place in `items` of each slot.
    sizes : array of int
        How many items each heap has.
    """

    items: Array
    places: Array
    sizes: Array


@compiled_in_place
def goes_first(time: complex, order: int, other_time: complex, other: int, tie: float) -> bool:
    """Whether one customer ranks before another.

    Parameters
    ----------
    time, order, other_time, other : complex, int, complex, int
        The time and the order of the one, and of the other.
    tie : float
        Times this close are equal.

    Returns
    -------
    bool
        True for the lesser time or, if the times are equal, the lesser order.
    """
    lead = between(time, other_time)
    return lead > 0 if abs(lead) > tie else order < other


@compiled_in_place
def _settle(
    heaps: Heaps, heap: int, place: int, time: complex, order: int, slot: int, tie: float
) -> None:
    """Move an empty place up or down until this customer fits there, and fill it."""
    items, size = heaps.items, heaps.sizes[heap]
    while place:
        parent: Any = items[heap, (place - 1) >> 1]
        if not goes_first(time, order, parent.time, parent.order, tie):
            break
        items[heap, place] = parent
        heaps.places[heap, parent.slot] = place
        place = (place - 1) >> 1
    while 2 * place + 1 < size:
        below = 2 * place + 1
        left, right = items[heap, below], items[heap, min(below + 1, size - 1)]
        below += goes_first(right.time, right.order, left.time, left.order, tie)
        child = items[heap, below]
        if not goes_first(child.time, child.order, time, order, tie):
            break
        items[heap, place] = child
        heaps.places[heap, child.slot] = place
        place = below
    item = items[heap, place]
    item.time, item.order, item.slot = time, order, slot
    heaps.places[heap, slot] = place


@compiled_in_place
def insert(heaps: Heaps, heap: int, slot: int, time: complex, order: int, tie: float) -> None:
    """Add a customer to a heap that has room for one more.

    Parameters
    ----------
    heaps, heap : Heaps, int
        The heaps, and which of them to change.
    slot, time, order : int, complex, int
        The customer, and their rank.
    tie : float
        Times this close are equal.
    """
    heaps.sizes[heap] += 1
    _settle(heaps, heap, heaps.sizes[heap] - 1, time, order, slot, tie)


@compiled_in_place
def remove(heaps: Heaps, heap: int, slot: int, tie: float) -> None:
    """Take a customer out of a heap.

    Parameters
    ----------
    heaps, heap : Heaps, int
        The heaps, and which of them to change.
    slot : int
        A customer who is in that heap.
    tie : float
        Times this close are equal.
    """
    heaps.sizes[heap] -= 1
    place = heaps.places[heap, slot]
    if place < heaps.sizes[heap]:  # the last item fills the gap
        last = heaps.items[heap, heaps.sizes[heap]]
        _settle(heaps, heap, place, last.time, last.order, last.slot, tie)
