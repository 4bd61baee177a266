import numpy as np
import pytest

from labkit.numerics.piecewise import Equations, propagate_in_pieces
from labkit.numerics.uniformisation import propagate

# Two states, with a move of its own kind each way. The third state is never entered.
STATES = np.array([0, 1], np.uint32)
MOVES = STATES, 1 - STATES, np.array([2.0, 3.0]), STATES.astype(np.uint8)
PIECES = np.array([[0.3, 1, 0], [0, 5, 5], [90, 1, 2], [0.2, 0.5, 1]])


def test_a_law_moves_as_by_one_uniformisation_for_each_piece():
    law, expected = np.array([1.0, 0, 0]), [1, 0]
    covered = sum(propagate_in_pieces(law, Equations(*MOVES, np.zeros(3), False), PIECES))
    for width, up, down in PIECES * [1, 2, 3]:
        (expected,) = propagate([[-up, up], [down, -down]], expected, width)
    assert law[:2] == pytest.approx(expected, rel=1e-12)
    assert covered == pytest.approx(90.5)


def test_the_backward_equations_collect_the_reward():
    times = np.zeros(3)  # spent in state 0, which is left at rate 2 and for good
    list(propagate_in_pieces(times, Equations(*MOVES, np.eye(3)[0], True), PIECES[:1]))
    assert times == pytest.approx([(1 - np.exp(-0.6)) / 2, 0, 0], rel=1e-12)
