"""The token bucket, by the birth–death equations.

The balance (tokens less waiting cells) changes by at most 1 in a slot. With a token's chance a and
a cell's chance c, its shortfall from a full bucket has the law of the number in M|M|1|n with the
rates c(1 − a) and a(1 − c), so that solver does the work.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from labkit import arguments
from labkit.arguments import Array
from labkit.display import Rows, Tabular
from labkit.queues.solvers.birth_death import BirthDeathSolution
from labkit.queues.solvers.solution import measure_table
from labkit.simulation.models.token_bucket.parameters import TokenBucketParameters

_MEANINGS = {
    "loss_probability": "share of cells that find no token and no room",
    "wait_probability": "share of cells that are accepted and wait",
    "throughput": "cells sent per slot",
    "mean_in_queue": "cells waiting at the end of a slot",
    "mean_wait": "slots that an accepted cell waits",
    "mean_tokens": "tokens in the bucket at the end of a slot",
    "mean_burst": "length of a run of slots that each send a cell",
}


class TokenBucketSolution(Tabular):
    """The exact stationary measures of a `TokenBucket`.

    Parameters
    ----------
    parameters : TokenBucketParameters
        The chances and sizes of a stable bucket.

    Attributes
    ----------
    loss_probability, wait_probability : float
        The shares of all cells that are lost, and that are accepted and wait.
    throughput : float
        Cells sent per slot.
    mean_in_queue, mean_tokens : float
        Cells waiting, and tokens in the bucket, at the end of a slot.
    mean_wait : float
        The slots that an accepted cell waits.
    mean_burst : float
        The length of a run of slots that each send a cell.
    """

    method = "birth–death equations"

    def __init__(self, parameters: TokenBucketParameters) -> None:
        a, c = parameters.token_chance, parameters.cell_chance
        self._bucket = parameters.bucket
        room = parameters.bucket + parameters.buffer
        self._shortfall = (
            BirthDeathSolution(c * (1 - a), a * (1 - c), 1, room - 1, None) if room else None
        )
        finite = parameters.buffer < math.inf
        balance = np.arange(-parameters.buffer if finite else -1, parameters.bucket + 1)
        law = self.balance_pmf(balance)
        below = law[balance < 0].sum()
        waiting = law @ np.maximum(-balance, 0)
        if not finite:  # the tail below 0 is geometric
            spare = (a - c) / (a * (1 - c))
            below, waiting = below / spare, waiting / spare**2
        zero = self.balance_pmf(0)
        above = law[balance > 0].sum()
        self._none_waiting = float(zero + above)
        full = law[0] if finite else 0.0

        self.loss_probability = float(full * (1 - a))
        delayed = below + zero * (1 - a) - self.loss_probability
        self.wait_probability = float(delayed) if parameters.buffer else 0.0
        self.throughput = float(a * below + a * c * zero + c * above)
        self.mean_in_queue = float(waiting)
        self.mean_wait = self.mean_in_queue / self.throughput
        self.mean_tokens = float(law @ np.maximum(balance, 0))

        # A burst ends when a slot that sends is followed by one that does not. These are the
        # chances that a slot sends and leaves a balance below 0, at 0 and above 0.
        up_to_zero = a * (1 - c) * self.balance_pmf(-1)
        down_to_zero = c * (1 - a) * self.balance_pmf(1)
        sends = [
            a * below - up_to_zero,
            a * c * zero + (up_to_zero + down_to_zero),
            c * above - down_to_zero,
        ]
        self.mean_burst = self.throughput / float(np.dot(sends, [1 - a, 1 - a * c, 1 - c]))

    def balance_pmf(self, balance: ArrayLike) -> Any:
        """Return the chance that a slot ends with a given balance.

        Parameters
        ----------
        balance : int or array_like
            A number of tokens, or minus a number of waiting cells.

        Returns
        -------
        float or array
            A chance for each balance.
        """
        shortfall = self._bucket - arguments.points("balance", balance)
        return (
            self._shortfall.pmf(shortfall)
            if self._shortfall
            else arguments.at_counts(lambda k: k == 0, shortfall)
        )

    def pmf(self, k: ArrayLike) -> Any:
        """Return the chance that a slot ends with k cells waiting.

        Parameters
        ----------
        k : int or array_like
            Numbers of cells.

        Returns
        -------
        float or array
            A chance for each k.
        """
        return arguments.at_counts(self._pmf, k)

    def _pmf(self, k: Array) -> Array:
        return np.where(k == 0, self._none_waiting, self.balance_pmf(-k))

    def _table(self) -> tuple[str, Rows, Sequence[str]]:
        return measure_table(f"Exact solution by {self.method}", self, _MEANINGS)
