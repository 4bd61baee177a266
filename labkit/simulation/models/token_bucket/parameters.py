"""The chances and sizes of a token bucket."""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class TokenBucketParameters:
    """The arguments of `TokenBucket`, which explains and checks them."""

    token_chance: float
    cell_chance: float
    bucket: int
    buffer: float = math.inf

    @property
    def load(self) -> float:
        """Cells offered per token."""
        return self.cell_chance / self.token_chance
