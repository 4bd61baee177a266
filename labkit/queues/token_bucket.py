"""A token bucket in slotted time, as a birth–death chain."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from labkit import arguments, labels
from labkit.arguments import FULL_LOAD, Seed
from labkit.chains import DiscreteChain, Rate
from labkit.display import Rows, Tabular
from labkit.errors import ModelError, UnstableError
from labkit.queues.model import Station
from labkit.queues.solvers.birth_death import MAX_STATES, BirthDeathSolution
from labkit.queues.solvers.solution import measure_table
from labkit.simulation.models.token_bucket.parameters import TokenBucketParameters
from labkit.simulation.run import Run

if TYPE_CHECKING:
    import pandas as pd

    from labkit.simulation.models.token_bucket.measures import TokenBucketSimulator

_MEANINGS = {
    "loss_probability": "share of cells that find no token and no room",
    "wait_probability": "share of cells that are accepted and wait",
    "throughput": "cells sent per slot",
    "mean_in_queue": "cells waiting at the end of a slot",
    "mean_wait": "slots that an accepted cell waits",
    "mean_tokens": "tokens in the bucket at the end of a slot",
    "mean_burst": "length of a run of slots that each send a cell",
}


@dataclass(frozen=True)
class TokenBucket(TokenBucketParameters, Station):
    """A gate that lets a cell pass only together with a token.

    Each slot brings a token with `token_chance` and a cell with `cell_chance`, independently.
    Up to `bucket` unused tokens and `buffer` waiting cells are kept. The state is the *balance*:
    tokens less waiting cells.
    """

    def __post_init__(self) -> None:
        for name in ("token_chance", "cell_chance"):
            chance = arguments.number(name, getattr(self, name))
            if not 0 < chance < 1:
                raise ModelError(f"{name} is a chance per slot, above 0 and below 1, not {chance}.")
            self.__dict__[name] = chance
        self.__dict__["bucket"], self.__dict__["buffer"] = _sizes(self.bucket, self.buffer)

    def with_load(self, rho: float) -> "TokenBucket":
        """Return the same gate with the cells' chance set to this load."""
        return replace(self, cell_chance=arguments.positive("load", rho) * self.token_chance)

    def chain(self) -> DiscreteChain:
        """Return the chain of the balance, in which a is the token's chance and c the cell's."""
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

    def solve(self) -> "TokenBucketSolution":
        """Return the exact stationary measures."""
        if self.buffer == math.inf and self.load > FULL_LOAD:
            raise UnstableError(
                f"At load {self.load:.6g} cells come as fast as tokens, or faster, and the buffer "
                "fills without end: bring the load below 1, or limit the buffer."
            )
        return TokenBucketSolution(self)

    def simulate(self, cycles: int, seed: Seed = None) -> Run:
        """Simulate this many regeneration cycles, slot by slot."""
        return self._run(cycles, None, seed)

    def simulator(self) -> "TokenBucketSimulator":
        """Return the source of cycles behind `simulate`."""
        from labkit.simulation.models.token_bucket.measures import TokenBucketSimulator

        self.solve()  # refuses an unstable gate
        return TokenBucketSimulator(self)

    def _table(self) -> tuple[str, Rows, Sequence[str]]:
        return "Token bucket", [*self.__dict__.items(), ("load", self.load)], ()


class TokenBucketSolution(Tabular):
    """The missing tokens plus the waiting cells behave like the customers of M|M|1|n."""

    method = "birth–death equations"

    def __init__(self, gate: TokenBucket) -> None:
        a, c, self._bucket = gate.token_chance, gate.cell_chance, gate.bucket
        room = gate.bucket + gate.buffer
        self._debt = (
            BirthDeathSolution(c * (1 - a), a * (1 - c), 1, room - 1, None) if room else None
        )
        finite = gate.buffer < math.inf
        balance = np.arange(-gate.buffer if finite else -1, gate.bucket + 1)
        law = self.balance_pmf(balance)
        behind, waiting = law[balance < 0].sum(), law @ np.maximum(-balance, 0)
        if not finite:  # the tail below 0 is geometric
            spare = (a - c) / (a * (1 - c))
            behind, waiting = behind / spare, waiting / spare**2
        level, ahead = self.balance_pmf(0), law[balance > 0].sum()
        full = law[0] if finite else 0.0

        self.loss_probability = float(full * (1 - a))
        delayed = behind + level * (1 - a) - self.loss_probability
        self.wait_probability = float(delayed) if gate.buffer else 0.0
        self.throughput = float(a * behind + a * c * level + c * ahead)
        self.mean_in_queue = float(waiting)
        self.mean_wait = self.mean_in_queue / self.throughput
        self.mean_tokens = float(law @ np.maximum(balance, 0))

        # A burst ends when a slot that sends is followed by one that does not. These are the
        # chances that a slot sends and leaves a balance below 0, at 0 and above 0.
        to_level = a * (1 - c) * self.balance_pmf(-1), c * (1 - a) * self.balance_pmf(1)
        sends = a * behind - to_level[0], a * c * level + sum(to_level), c * ahead - to_level[1]
        self.mean_burst = self.throughput / float(np.dot(sends, [1 - a, 1 - a * c, 1 - c]))

    def balance_pmf(self, balance: ArrayLike) -> Any:
        """Return the chance that a slot ends with this many tokens, or minus this many cells."""
        debt = self._bucket - arguments.points("balance", balance)
        return self._debt.pmf(debt) if self._debt else arguments.at_counts(lambda k: k == 0, debt)

    def _table(self) -> tuple[str, Rows, Sequence[str]]:
        return measure_table(f"Exact solution by {self.method}", self, _MEANINGS)


def shape_traffic(
    cells: ArrayLike, tokens: ArrayLike, bucket: int, buffer: float = math.inf
) -> "pd.DataFrame":
    """Pass given cells through a token bucket that starts full, and return a row for each slot.

    `tokens` is the number that comes in every slot, or a list like `cells`.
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
