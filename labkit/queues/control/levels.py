"""One recursion for every threshold model, run for many policies at once.

Each model's embedded chain passes the cut between two levels in one direction by a single step
only. Counting the levels d = 0, 1, … from the end at which the chain's weights are known, the
balance across each cut is

    x[d] · P(A = 0 in the mode of d) = source[d] + Σ_{e<d} x[e] · P(A > d − e in the mode of e).

Nothing is subtracted, and the weights are kept as logarithms, so nothing overflows. x[d] does not
depend on the later levels, so one pass serves every value of the last threshold.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from itertools import combinations_with_replacement

import numpy as np

from labkit.arguments import Array
from labkit.errors import ModelError
from labkit.progress import progress
from labkit.queues.control.overshoots import Counts

# The sums that a visit to a state earns. The time in mode l is in column IN_MODE + l.
CUSTOMERS, WAITED, TIME, BUSY, QUEUE_AREA, SQUARE_AREA, IN_MODE = range(7)
MAX_POLICIES, MAX_WORK = 2_000_000, 10**9
_CHUNK = 1 << 18  # weights held at once
_TINY = np.finfo(float).tiny


class LevelChain(ABC):
    """A model's embedded chain, for policies whose last threshold `top` is at most some size.

    The other thresholds are given as `cuts`: the steps d at which the mode changes.
    """

    counts: Sequence[Counts]  # one per mode
    source: Array

    @abstractmethod
    def modes(self, cuts: Array, top: int) -> Array:
        """Find the mode of each step of the recursion.

        Parameters
        ----------
        cuts : array of int
            A row for each policy.
        top : int
            The last threshold.

        Returns
        -------
        array of int
            A row for each policy, and a column for each step.
        """

    @abstractmethod
    def mirror(self, cuts: Array, top: int) -> Array:
        """Turn cuts into the thresholds below `top`, or those into cuts.

        Parameters
        ----------
        cuts : array of int
            A row for each policy.
        top : int
            The last threshold.

        Returns
        -------
        array of int
            The same policies in the other form.
        """

    @abstractmethod
    def rewards(self, top: int) -> tuple[Array, Array]:
        """Find what a visit to each state adds to the sums.

        Parameters
        ----------
        top : int
            The last threshold.

        Returns
        -------
        tuple of arrays
            The sums that go with the source, and those of each mode and step.
        """

    def log_weights(self, modes: Array) -> Array:
        """Run the recursion.

        Parameters
        ----------
        modes : array of int
            The mode of each step, with a row for each policy.

        Returns
        -------
        array
            log x, with the shape of `modes`.
        """
        steps = modes.shape[1]
        weights = np.empty(modes.shape)
        places = modes * steps - np.arange(steps)  # step e passes the cut d by tails[places[e] + d]
        divisors = np.log([max(counts.none, _TINY) for counts in self.counts])[modes]
        with np.errstate(divide="ignore"):
            tails = np.log([counts.tail[:steps] for counts in self.counts]).ravel()
            for d, source in enumerate(progress(np.log(self.source[:steps]), "levels")):
                flows = weights[:, :d] + tails[places[:, :d] + d]
                peak = flows.max(axis=1, initial=max(source, -1e300))
                total = np.exp(flows - peak[:, None]).sum(axis=1) + np.exp(source - peak)
                weights[:, d] = np.log(total) + peak - divisors[:, d]
        return weights

    def totals(self, log_weights: Array, modes: Array, top: int) -> tuple[Array, Array]:
        """Add up the rewards of all the states, each with its weight.

        Parameters
        ----------
        log_weights, modes : array
            As the methods of these names return them.
        top : int
            The last threshold.

        Returns
        -------
        tuple of arrays
            Each policy's sums per customer, and the logarithm of its number of customers.
        """
        fixed, by_mode = self.rewards(top)
        log_weights, modes = log_weights[:, : by_mode.shape[1]], modes[:, : by_mode.shape[1]]
        scale = log_weights.max(axis=1, initial=0.0, keepdims=True)
        weights = np.exp(log_weights - scale)
        sums = np.exp(-scale) * fixed
        for mode, rewards in enumerate(by_mode):
            sums += (weights * (modes == mode)) @ rewards
        customers = sums[:, CUSTOMERS, None]
        return sums / customers, (scale + np.log(customers))[:, 0]

    def all_policies(self, limit: int) -> tuple[Array, Array]:
        """Solve the chain under every policy in a range.

        Parameters
        ----------
        limit : int
            The highest threshold.

        Returns
        -------
        tuple of arrays
            The thresholds in ascending order, and their sums per customer.
        """
        free = len(self.counts) - 1
        lower = combinations_with_replacement(range(limit + 1), max(free - 1, 0))
        all_cuts = np.array(list(lower), dtype=int)
        policies, sums = [], []
        chunks = np.array_split(all_cuts, 1 + len(all_cuts) * limit // _CHUNK)
        for cuts in progress(chunks, "groups of policies"):
            modes, highest = self.modes(cuts, limit), cuts.max(axis=1, initial=0)
            weights = self.log_weights(modes)
            for top in progress(range(highest.min(), limit + 1 if free else 1), "thresholds"):
                rows = highest <= top
                sums.append(self.totals(weights[rows], modes[rows], top)[0])
                below = self.mirror(cuts[rows], top)
                policies.append(np.column_stack([below, np.full(len(below), top)]))
        thresholds = np.concatenate(policies)
        order = np.lexsort(thresholds.T[::-1])
        return thresholds[order, :free], np.concatenate(sums)[order]


def cuts_passed(cuts: Array, steps: int) -> Array:
    """Count the cuts that are at most d, for each step d.

    Parameters
    ----------
    cuts : array of int
        A row for each policy.
    steps : int
        The number of steps.

    Returns
    -------
    array of int
        A row for each policy, and a column for each step.
    """
    return (cuts[:, :, None] <= np.arange(steps)).sum(axis=1)


def require_searchable(modes: int, limit: int) -> None:
    """Refuse a search that would take more than about a minute.

    Parameters
    ----------
    modes, limit : int
        The number of modes, and the highest threshold.

    Raises
    ------
    ModelError
        If there are too many policies.
    """
    policies = math.comb(limit + modes - 1, limit)
    if policies > MAX_POLICIES or policies * limit * (modes - 1) > MAX_WORK:
        raise ModelError(
            f"max_threshold={limit:,} with {modes} modes gives {policies:,} policies, which is "
            "past the limit of a search. Lower max_threshold."
        )
