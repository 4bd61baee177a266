"""Laws of the size of an arriving group."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from labkit import arguments, labels
from labkit.arguments import Array
from labkit.errors import ArgumentError, ModelError

MAX_GROUP = 1_000_000


@dataclass(frozen=True)
class GeometricBatch:
    """Groups of 1, 2, … customers, where each further member comes with chance 1 − 1/mean."""

    mean: float

    def __post_init__(self) -> None:
        mean = arguments.number("mean", self.mean)
        if not 1 <= mean <= MAX_GROUP:
            raise ModelError(f"The mean size of a group must be 1 to {MAX_GROUP:,}, not {mean:g}.")
        object.__setattr__(self, "mean", mean)

    def sample(self, size: int, rng: np.random.Generator) -> Array:
        """Return the sizes of `size` groups."""
        return rng.geometric(1 / self.mean, size)


class ListedBatch(Mapping[int, float]):
    """An immutable mapping from group size to probability."""

    def __init__(self, chances: Mapping[int, float]) -> None:
        sizes = [arguments.whole("a group size in batch", size, least=1) for size in chances]
        shares = arguments.probabilities("the probabilities in batch", list(chances.values()))
        if max(sizes) > MAX_GROUP:
            raise ModelError(f"batch has groups of {max(sizes):,}; the limit is {MAX_GROUP:,}.")
        pairs = sorted(zip(sizes, shares.tolist(), strict=True))
        self._chances = {size: share for size, share in pairs if share}

    def __getitem__(self, size: int) -> float:
        return self._chances[size]

    def __iter__(self) -> Iterator[int]:
        return iter(self._chances)

    def __len__(self) -> int:
        return len(self._chances)

    def __hash__(self) -> int:
        return hash(tuple(self.items()))

    def __repr__(self) -> str:
        return repr(self._chances)

    @property
    def mean(self) -> float:
        """The mean size of a group."""
        return sum(size * share for size, share in self.items())

    def sample(self, size: int, rng: np.random.Generator) -> Array:
        """Return the sizes of `size` groups."""
        return rng.choice(list(self), size, p=list(self.values()))


Batch: TypeAlias = GeometricBatch | ListedBatch


def _by_size(chances: Any) -> dict[int, float]:
    if not chances.index.is_unique:
        raise ModelError("batch has a group size twice. Give each size one probability.")
    return chances.to_dict()


def batch_law(batch: object) -> Batch | None:
    """Return the law that a `batch` argument stands for; None if customers come one by one."""
    if batch is None:
        return None
    if labels.is_pandas(batch, "Series"):
        batch = _by_size(batch)
    law = ListedBatch(batch) if isinstance(batch, Mapping) else batch
    if not isinstance(law, Batch):
        raise ArgumentError(
            "batch must map group sizes to probabilities, as in {1: 0.5, 3: 0.5}, "
            f"or be GeometricBatch(mean=…), not {batch!r:.80}."
        )
    return law if law.mean > 1 else None
