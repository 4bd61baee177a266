"""The loop that passes cells through a token bucket."""

import numpy as np

from labkit.arguments import Array
from labkit.numerics.compiled import compiled

_SENT, _LOST, _BALANCE = range(3)


@compiled
def advance(cells: Array, tokens: Array, bucket: int, buffer: float, balance: int) -> Array:
    """Pair cells with tokens, slot by slot.

    Parameters
    ----------
    cells, tokens : array of int
        How many come in each slot.
    bucket, buffer : number
        The most tokens, and the most waiting cells, that are kept.
    balance : int
        Tokens less waiting cells at the start.

    Returns
    -------
    array
        Three rows: the cells sent in each slot, the cells lost, and the balance after it.
    """
    result = np.zeros((3, len(cells)), np.int64)
    for slot in range(len(cells)):
        offered = cells[slot] + max(-balance, 0)
        result[_SENT, slot] = min(offered, tokens[slot] + max(balance, 0))
        balance = min(balance + tokens[slot] - cells[slot], bucket)
        if balance < -buffer:
            result[_LOST, slot] = -buffer - balance
            balance += result[_LOST, slot]
        result[_BALANCE, slot] = balance
    return result


class TokenBucketState:
    """A token bucket between the steps of a run.

    Parameters
    ----------
    bucket, buffer : number
        The most tokens, and the most waiting cells, that are kept.
    balance : int
        Tokens less waiting cells at the start.
    """

    def __init__(self, bucket: int, buffer: float, balance: int) -> None:
        self._bucket, self._buffer, self._balance = bucket, float(buffer), balance

    def advance(self, cells: Array, tokens: Array) -> Array:
        """Play the next slots.

        Parameters
        ----------
        cells, tokens : array of int
            How many come in each slot.

        Returns
        -------
        array
            Three rows: the cells sent in each slot, the cells lost, and the balance after it.
        """
        result = advance(cells, tokens, self._bucket, self._buffer, self._balance)
        if len(cells):
            self._balance = int(result[_BALANCE, -1])
        return result
