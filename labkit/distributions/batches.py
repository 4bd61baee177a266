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
    """Groups of 1, 2, … customers, with a geometric law of the size.

    A group has k members with probability (1 − q)·q^(k−1), where q = 1 − 1/mean.

    Parameters
    ----------
    mean : float
        The mean size of a group, from 1 to 1,000,000.

    Raises
    ------
    ModelError
        If the mean is outside these limits.

    Examples
    --------
    >>> import labkit as lk
    >>> pairs = lk.GeometricBatch(mean=2)
    >>> queue = lk.Queue(lk.Exponential(rate=0.25), lk.Exponential(rate=1), batch=pairs)
    >>> queue.load, round(queue.solve().mean_in_system, 6)
    (0.5, 2.0)
    """

    mean: float

    def __post_init__(self) -> None:
        mean = arguments.number("mean", self.mean)
        if not 1 <= mean <= MAX_GROUP:
            raise ModelError(f"The mean size of a group must be 1 to {MAX_GROUP:,}, not {mean:g}.")
        object.__setattr__(self, "mean", mean)

    def sample(self, size: int, rng: np.random.Generator) -> Array:
        """Draw the sizes of groups.

        Parameters
        ----------
        size : int
            The number of groups.
        rng : numpy.random.Generator
            The source of random numbers.

        Returns
        -------
        ndarray
            Whole numbers, 1 or more.
        """
        return rng.geometric(1 / self.mean, size)


class ListedBatch(Mapping[int, float]):
    """An immutable mapping from group size to probability, in order of size.

    Parameters
    ----------
    chances : mapping of int to float
        Sizes from 1 to 1,000,000, with probabilities that sum to 1. Those of 0 are dropped.
    """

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
        """Draw the sizes of groups.

        Parameters
        ----------
        size : int
            The number of groups.
        rng : numpy.random.Generator
            The source of random numbers.

        Returns
        -------
        ndarray
            Whole numbers, 1 or more.
        """
        return rng.choice(list(self), size, p=list(self.values()))


Batch: TypeAlias = GeometricBatch | ListedBatch


def _by_size(chances: Any) -> dict[int, float]:
    if not chances.index.is_unique:
        raise ModelError("batch has a group size twice. Give each size one probability.")
    return chances.to_dict()


def batch_law(batch: object) -> Batch | None:
    """Return the law that the `batch` argument of a model stands for.

    Parameters
    ----------
    batch : mapping, pandas.Series, GeometricBatch or None
        A mapping or a Series gives the probability of each size.

    Returns
    -------
    GeometricBatch, ListedBatch or None
        None if customers come one by one.

    Raises
    ------
    ModelError
        If `batch` is of another kind, or its sizes or probabilities are impossible.
    """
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
