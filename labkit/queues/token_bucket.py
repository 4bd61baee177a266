"""A token bucket in slotted time, as a birth–death chain."""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from labkit import arguments, labels
from labkit.arguments import FULL_LOAD, Seed
from labkit.chains import DiscreteChain, Rate
from labkit.display import Rows
from labkit.errors import ModelError, UnstableError
from labkit.queues.model import Station, StationDiagram
from labkit.queues.solvers.birth_death import MAX_STATES
from labkit.queues.solvers.special.token_bucket import TokenBucketSolution
from labkit.simulation.models.token_bucket.parameters import TokenBucketParameters
from labkit.simulation.run import Run

if TYPE_CHECKING:
    import pandas as pd

    from labkit.simulation.models.token_bucket.measures import TokenBucketSimulator


@dataclass(frozen=True)
class TokenBucket(TokenBucketParameters, Station):
    """A token bucket in slotted time: a cell may pass only together with a token.

    The state is the *balance*: unused tokens less waiting cells. With a token's chance a and a
    cell's chance c, it rises by 1 with chance a(1 − c) and falls by 1 with chance c(1 − a).

    Parameters
    ----------
    token_chance, cell_chance : float
        The chances that a slot brings a token, and a cell, independently. Above 0 and below 1.
    bucket : int
        The most unused tokens that are kept.
    buffer : int or math.inf, optional
        The most cells that may wait; further ones are lost. Unlimited by default.

    Raises
    ------
    ModelError
        If a parameter is impossible.

    Examples
    --------
    >>> import labkit as lk
    >>> solution = lk.TokenBucket(token_chance=0.5, cell_chance=0.4, bucket=3).solve()
    >>> round(solution.mean_wait, 3)  # in slots
    1.481
    >>> round(solution.pmf(0), 3)  # no cell waits
    0.802
    """

    def __post_init__(self) -> None:
        for name in ("token_chance", "cell_chance"):
            chance = arguments.number(name, getattr(self, name))
            if not 0 < chance < 1:
                raise ModelError(f"{name} is a chance per slot, above 0 and below 1, not {chance}.")
            object.__setattr__(self, name, chance)
        bucket, buffer = _sizes(self.bucket, self.buffer)
        object.__setattr__(self, "bucket", bucket)
        object.__setattr__(self, "buffer", buffer)

    def with_load(self, rho: float) -> "TokenBucket":
        """Change the chance of a cell, to reach a given load.

        Parameters
        ----------
        rho : float
            Cells offered per token. The chance of a cell must stay below 1.

        Returns
        -------
        TokenBucket
            A copy with the same tokens and sizes.
        """
        return replace(self, cell_chance=arguments.positive("load", rho) * self.token_chance)

    def chain(self) -> DiscreteChain:
        """Build the Markov chain of the balance.

        Returns
        -------
        DiscreteChain
            In its labels, a is the chance of a token and c that of a cell.

        Raises
        ------
        ModelError
            If the buffer is unlimited.
        """
        if self.buffer == math.inf:
            raise ModelError("The chain of an unlimited buffer has no end: give buffer a size.")
        a, c = Rate("a", self.token_chance), Rate("c", self.cell_chance)
        return DiscreteChain.from_rules(
            -int(self.buffer),
            lambda x: {
                x + 1: a * (1 - c) * (x < self.bucket),
                x - 1: c * (1 - a) * (x > -self.buffer),
            },
        )

    def solve(self) -> TokenBucketSolution:
        """Find the exact stationary measures.

        Returns
        -------
        TokenBucketSolution
            Among its measures are `loss_probability`, `mean_wait` and `mean_burst`.

        Raises
        ------
        UnstableError
            If the buffer is unlimited and the load is 1 or more.
        """
        if self.buffer == math.inf and self.load > FULL_LOAD:
            raise UnstableError(
                f"At load {self.load:.6g} cells come as fast as tokens, or faster, and the buffer "
                "fills without end: bring the load below 1, or limit the buffer."
            )
        return TokenBucketSolution(self)

    def simulate(self, cycles: int, seed: Seed = None) -> Run:
        """Simulate the bucket slot by slot.

        Parameters
        ----------
        cycles : int
            The number of regeneration cycles, at least 2.
        seed : int or numpy.random.Generator, optional
            The same seed gives the same run.

        Returns
        -------
        Run
            Its `estimate("mean_wait")` gives a measure with a confidence interval.
        """
        return self._run(cycles, None, seed)

    def simulator(self) -> "TokenBucketSimulator":
        from labkit.simulation.models.token_bucket.measures import TokenBucketSimulator

        self.solve()  # refuses an unstable bucket
        return TokenBucketSimulator(self)

    def _diagram(self) -> StationDiagram:
        return StationDiagram(
            f"Token bucket at load {self.load:.3g}",
            f"a cell in a slot, with chance {self.cell_chance:.4g}",
            f"takes a token from a bucket of {self.bucket}; "
            f"one comes with chance {self.token_chance:.4g}",
            waiting_places=self.buffer,
            loss="lost without a token or a place" if self.buffer < math.inf else "",
        )

    def _table(self) -> tuple[str, Rows, Sequence[str]]:
        return "Token bucket", [*asdict(self).items(), ("load", self.load)], ()


def shape_traffic(
    cells: ArrayLike, tokens: ArrayLike, bucket: int, buffer: float = math.inf
) -> "pd.DataFrame":
    """Pass given cells through a token bucket that starts full.

    Parameters
    ----------
    cells : array_like of int
        The number of cells that come in each slot.
    tokens : int or array_like of int
        The number of tokens that come in every slot, or a list like `cells`.
    bucket : int
        The most unused tokens that are kept.
    buffer : int or math.inf, optional
        The most cells that may wait; further ones are lost. Unlimited by default.

    Returns
    -------
    pandas.DataFrame
        A row for each slot: its `cells` and `tokens`, the cells `sent` and `lost`, and the
        `balance` (tokens less waiting cells) at its end.

    Raises
    ------
    ModelError
        If a count is not a whole number from 0, or the lists differ in length.

    Examples
    --------
    >>> import labkit as lk
    >>> table = lk.shape_traffic([5, 0, 0, 0], tokens=1, bucket=2, buffer=1)
    >>> table.sent.tolist(), table.lost.tolist()
    ([3, 1, 0, 0], [1, 0, 0, 0])
    """
    import pandas as pd

    from labkit.simulation.models.token_bucket.loop import TokenBucketState

    bucket, buffer = _sizes(bucket, buffer)
    counts = {"cells": arguments.durations("cells", cells)}
    tokens = np.full(len(counts["cells"]), tokens) if np.isscalar(tokens) else tokens
    counts["tokens"] = arguments.durations("tokens", labels.paired("tokens", tokens, cells))
    arguments.same_length(**counts)
    for name, values in counts.items():
        whole = (values % 1 == 0) & (values <= 1e9)
        arguments.require_each(name, values, whole, "a whole number up to 10⁹")
        counts[name] = values.astype(np.int64)
    state = TokenBucketState(bucket, buffer, balance=bucket)
    sent, lost, balance = state.advance(counts["cells"], counts["tokens"])
    table = counts | {"sent": sent, "lost": lost, "balance": balance}
    return pd.DataFrame(table).rename_axis("slot")


def _sizes(bucket: object, buffer: object) -> tuple[int, float]:
    sizes = arguments.whole("bucket", bucket), arguments.whole_or_infinite("buffer", buffer)
    if sum(size for size in sizes if size < math.inf) > MAX_STATES:
        raise ModelError(f"bucket and buffer together are past the limit of {MAX_STATES:,}.")
    return sizes
