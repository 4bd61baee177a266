"""A small dense chain takes a shorter way, to the very same results as a sparse one."""

import numpy as np
import pytest
from scipy import sparse

from labkit.numerics.gth import stationary_law
from labkit.numerics.reachability import communicating_classes, reached

SIZES = [1, 2, 3, 5, 8, 17, 33, 64]


def random_rates(size, rng):
    return rng.lognormal(0, 5, (size, size)) * (rng.random((size, size)) < 1.2 / size)


@pytest.mark.parametrize("size", SIZES)
def test_the_stationary_law_has_the_same_digits(size):
    rng = np.random.default_rng(size)
    for _ in range(10):
        rates = random_rates(size, rng) + np.roll(np.eye(size), 1, axis=1)
        given = rates.copy()
        assert (stationary_law(rates) == stationary_law(sparse.csr_array(rates))).all()
        assert (rates == given).all()


@pytest.mark.parametrize("size", SIZES)
def test_the_same_states_are_reached_and_communicate(size):
    rng = np.random.default_rng(size)
    line = np.eye(size, k=1)  # has the longest path that there can be
    for links in [line, *(random_rates(size, rng) for _ in range(10))]:
        forms = links, sparse.csr_array(links)
        dense, other = ([(m.tolist(), c) for m, c in communicating_classes(x)] for x in forms)
        assert dense == other
        first = np.arange(size) == 0
        assert (reached(forms[0], first) == reached(forms[1], first)).all()
