"""Mean-value analysis of a closed network, as the textbooks give it.

It adds one customer at a time, by the arrival theorem and Little's law (Reiser and Lavenberg,
1980). It is here to be studied, and `solve()` does not use it: the probability of an empty node
comes from a subtraction, whose error grows with each customer if the node has several servers.
"""

import numpy as np

from labkit.arguments import Array
from labkit.errors import ModelError
from labkit.progress import progress

MAX_WORK = 10**9  # nodes × population²


def mean_value_analysis(demands: Array, servers: Array, population: int) -> Array:
    """Compute the mean number of customers at each node, for every population up to this one.

    Parameters
    ----------
    demands : ndarray
        For each node, its visit ratio times its mean service time.
    servers : ndarray
        The number of servers at each node.
    population : int
        The largest number of customers.

    Returns
    -------
    ndarray
        A row for each population from 1, and a column for each node.

    Raises
    ------
    ModelError
        If nodes × population² is above `MAX_WORK`.
    """
    if len(demands) * population**2 > MAX_WORK:
        raise ModelError(
            f"population={population:,} is past the limit of mean-value analysis "
            f"(nodes × population² up to {MAX_WORK:,}). Use solve()."
        )
    steps = demands[:, None] / np.minimum.outer(servers, np.arange(1, population + 1))
    laws, means = np.ones((len(demands), 1)), []
    with np.errstate(all="ignore"):
        for n in progress(range(1, population + 1), "customers"):
            weights = laws * steps[:, :n]
            times = weights @ np.arange(1, n + 1)
            throughput = n / times.sum()
            means.append(throughput * times)
            laws = np.column_stack([1 - throughput * weights.sum(axis=1), throughput * weights])
    return np.array(means)
