"""Uniformisation for a chain whose rates are constant on each of many short pieces of time.

The method is that of `labkit.numerics.uniformisation`. There a sparse matrix is built once and
takes many steps. Here thousands of pieces take a few steps each, and building a matrix for every
piece would cost far more than the steps. So the loop is compiled, and this module loads numba.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from labkit.arguments import Array
from labkit.numerics.compiled import compiled

MAX_OVERFLOW = 1e-11  # the chance that the last state may collect before the work is given up
_MAX_TICKS = 200  # in one Poisson mixture, so that exp(−ticks) does not underflow
_PAUSE = 1e8  # steps × moves between two chances to interrupt


class Equations(NamedTuple):
    """Kolmogorov's equations of a chain, as a list of its moves.

    The forward equations p′ = pQ carry a law. The backward equations v′ = Qv + r carry the mean
    reward that is still to come from each state, from a later time to an earlier one.

    Attributes
    ----------
    sources, targets : ndarray
        The states that each move leaves and enters. Integers without a sign are the quickest.
    weights, kinds : ndarray
        The rate of a move is its weight times the present speed of its kind. Kinds count from 0.
    rewards : ndarray
        The reward r per unit time in each state. It is 0 in the forward equations.
    backward : bool
        Whether these are the backward equations.
    """

    sources: Array
    targets: Array
    weights: Array
    kinds: Array
    rewards: Array
    backward: bool


def propagate_in_pieces(vector: Array, equations: Equations, pieces: Array) -> Iterator[float]:
    """Solve the equations through the pieces, with pauses in which an interrupt is noticed.

    Parameters
    ----------
    vector : ndarray
        The value for each state, which is changed in place. The last state stands for all that
        were cut off. Once it holds `MAX_OVERFLOW`, the work stops early.
    equations : Equations
        The moves of the chain.
    pieces : ndarray
        A row for each piece, in the order of solving: its width, then the speed of each kind.

    Yields
    ------
    float
        The time that has been covered since the last pause.
    """
    remaining, finished = pieces.copy(), False
    while not finished:
        covered, finished = _advance(vector, equations, remaining, _PAUSE)
        yield covered


@compiled
def _advance(
    vector: Array, equations: Equations, pieces: Array, pause: float
) -> tuple[float, bool]:
    """Work for `pause` steps × moves. Return the time covered, and whether that was the end.

    The widths in `pieces` are reduced to what remains of them.
    """
    sources, targets, weights, kinds, rewards, backward = equations
    read, written = (targets, sources) if backward else (sources, targets)
    rates, chances = np.empty(len(weights)), np.empty(len(weights))  # of each move
    stay = np.empty(len(vector))  # the chance that a tick changes nothing
    term, next_term = np.empty(len(vector)), np.empty(len(vector))
    work, covered = 0, 0.0
    for row in range(len(pieces)):
        width = pieces[row, 0]
        if width == 0:
            continue

        # A Poisson clock ticks as fast as the fastest state is left.
        stay[:] = 0
        for move in range(len(rates)):
            rates[move] = pieces[row, 1 + kinds[move]] * weights[move]
            stay[sources[move]] += rates[move] * width
        ticks = max(stay.max(), 1e-30)
        tick_length = width / ticks
        for state in range(len(vector)):
            stay[state] = 1 - stay[state] / ticks
        for move in range(len(rates)):
            chances[move] = tick_length * rates[move]

        parts = math.ceil(ticks / _MAX_TICKS)
        for part in range(parts):
            if vector[-1] >= MAX_OVERFLOW:
                return covered, True
            if work > pause and covered:
                pieces[row, 0] = width * (parts - part) / parts
                return covered, False

            # Add up the values after 0, 1, 2, … ticks, each with its Poisson chance.
            count, poisson = 0, math.exp(-ticks / parts)
            term[:] = vector
            vector *= poisson
            while count < max(ticks / parts, 1) or poisson > 1e-15:
                for state in range(len(vector)):
                    next_term[state] = term[state] * stay[state] + tick_length * rewards[state]
                for move in range(len(rates)):
                    next_term[written[move]] += chances[move] * term[read[move]]
                count += 1
                poisson *= ticks / parts / count
                term, next_term = next_term, term
                for state in range(len(vector)):
                    term[state] *= term[state] > 1e-200  # subnormal numbers are slow
                    vector[state] += poisson * term[state]
            work += count * len(rates)
            covered += width / parts
        pieces[row, 0] = 0
    return covered, True
