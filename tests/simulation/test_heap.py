import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from labkit.simulation.heap import push, replace_least


@settings(deadline=None)
@given(st.lists(st.tuples(st.integers(0, 5), st.integers(-2, 2)), max_size=40))
def test_instants_come_out_in_order_of_both_parts(parts):
    heap, taken = np.empty(len(parts), complex), []
    for size, (reading, rest) in enumerate(parts):
        push(heap, size, complex(reading, rest))
    for size in reversed(range(len(parts))):
        taken.append((heap[0].real, heap[0].imag))
        replace_least(heap, size, heap[size])
    assert taken == sorted(parts)
