"""M|M|1|0 with an unreliable server over time: a chain of three states, by uniformisation."""

import numpy as np
from numpy.typing import ArrayLike

from labkit import arguments
from labkit.chains.continuous import checked_times
from labkit.errors import ModelError
from labkit.numerics.matrices import with_diagonal
from labkit.numerics.uniformisation import propagate
from labkit.queues.solvers.transient.result import TransientSolution
from labkit.simulation.models.unreliable_loss.parameters import UnreliableLossParameters


class UnreliableLossTransient(TransientSolution):
    """A `TransientSolution` that adds the law of the server's state.

    Parameters
    ----------
    queue : UnreliableLossParameters
        The four rates.
    times : array_like
        One time or an array of them, each 0 or more.
    start : int
        0 if the server is idle at time 0, and 1 if it is serving.

    Attributes
    ----------
    state_probabilities : ndarray
        The chances that the server is idle, serving and in repair, with a row for each time.

    Raises
    ------
    ModelError
        If a time or `start` is impossible.
    """

    def __init__(self, queue: UnreliableLossParameters, times: ArrayLike, start: int) -> None:
        times, start = checked_times("times", times), arguments.whole("start", start)
        if start > 1:
            raise ModelError(f"start must be at most 1, all that the queue holds, not {start}.")
        rates = [
            [0, queue.arrival_rate, 0],
            [queue.service_rate, 0, queue.failure_rate],
            [queue.repair_rate, 0, 0],
        ]
        states = propagate(with_diagonal(np.array(rates)), np.eye(3)[start], times.ravel())
        idle, serving, in_repair = states.T
        laws = np.column_stack([idle + in_repair, serving])
        super().__init__(times, laws, servers=1, method="uniformisation", state_count=3)
        self.state_probabilities = self._shaped(states)
