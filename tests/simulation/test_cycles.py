import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from labkit.simulation import cycles


@given(st.lists(st.integers(0, 40), min_size=1, max_size=12))
def test_gathering_adds_up_neighbours_and_loses_nothing(sizes):
    rows = np.arange(sum(sizes), dtype=float)[:, None]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(cycles, "MAX_ROWS", 8)
        table, count = cycles.gather(np.split(rows, np.cumsum(sizes)[:-1]), None)
    group = next(2**i for i in range(9) if 8 * 2**i >= count)
    assert count == len(rows)
    assert table[:, 0].tolist() == [rows[i : i + group].sum() for i in range(0, count, group)]
