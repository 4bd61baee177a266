"""Stationary laws by state reduction (Grassmann, Taksar and Heyman, 1985).

A state is removed by rerouting its incoming rates to where it leads. Only sums, products and
quotients of positive numbers occur, so even a probability of 1e-200 keeps its relative accuracy.
"""

from functools import lru_cache
from itertools import count
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from labkit.arguments import Array
from labkit.errors import ModelError
from labkit.numerics.matrices import without_diagonal
from labkit.numerics.reachability import is_small_and_dense
from labkit.progress import progress

MAX_FRONT = 6_000  # states that are linked to those already removed
MAX_RATES = 100_000_000  # that the removal of states creates
_PANEL = 64  # states that are removed with one matrix product
_TINY = 1e-280  # a rate this far below the largest has begun to underflow


def stationary_law(rates: Any) -> Array:
    """Return the stationary law of an irreducible chain.

    A large sparse chain first loses many states at a time, no two of them neighbours. The other
    states are removed one by one.

    Parameters
    ----------
    rates : array_like or sparse array
        A generator or a transition matrix. Its diagonal is ignored.

    Returns
    -------
    ndarray
        The probability vector π with πQ = 0.

    Raises
    ------
    ModelError
        If the chain passes `MAX_FRONT` or `MAX_RATES`, or falls into parts that are linked too
        weakly for floating point.
    """
    if is_small_and_dense(rates) and (law := _small_law(rates)) is not None:
        return law
    rates = without_diagonal(rates)
    rates = rates / (rates.max() or 1.0)
    rounds = []
    for _ in progress(count(), "rounds"):
        if rates.shape[0] <= 300 or rates.nnz >= MAX_RATES / 20:
            break
        leaving = rates.sum(axis=1)
        removed = _unlinked_states(rates, leaving > _TINY)
        share = removed.mean()
        if share < 0.01 or (share < 0.2 and _fits(_fronts(rates, _banded_order(rates)))):
            break
        kept = ~removed
        into = rates[kept][:, removed] @ sparse.diags_array(1 / leaving[removed])
        rounds.append((kept, into))
        rates = without_diagonal(rates[kept][:, kept] + into @ rates[removed][:, kept])
    law = _frontal_law(rates, _banded_order(rates))
    for kept, into in reversed(rounds):
        full = np.empty(len(kept))
        full[kept], full[~kept] = law, law @ into
        law = full / full.max()
    return law / law.sum()


def _small_law(matrix: Array) -> Array | None:
    """Remove all the states as one dense panel. Return None if one of them cannot be left."""
    rates = np.array(matrix, dtype=float)
    np.fill_diagonal(rates, 0)
    rates *= 1 / (rates.max() or 1.0)
    order = _order_of_links((rates != 0).tobytes(), len(rates))
    window = rates[np.ix_(order, order)]
    if _remove_panel(window, 1) is not None:
        return None
    law = _put_back([(0, 1, window[:, 1:].T.copy())], order)
    return law / law.sum()


@lru_cache(maxsize=64)
def _order_of_links(links: bytes, size: int) -> Array:
    """Return `_banded_order` of a small chain. A sweep changes its rates, but seldom its links."""
    matrix = np.frombuffer(links, dtype=bool).reshape(size, size)
    return _banded_order(sparse.csr_array(matrix, dtype=float))


def _unlinked_states(rates: sparse.csr_array, allowed: Array) -> Array:
    """Choose states with few neighbours, no two of them adjacent, to be removed at once."""
    links = (rates + rates.T).tocsr()
    degree = np.diff(links.indptr)
    rank = degree + np.random.default_rng(0).random(len(degree))  # the fraction breaks ties
    free = allowed & (degree > 0) & (degree <= 2 * np.median(degree))
    chosen = np.zeros(len(degree), dtype=bool)
    for _ in range(3):
        ranks = np.where(free, rank, np.inf)
        least_of_neighbours = np.minimum.reduceat(
            np.append(ranks[links.indices], np.inf), links.indptr[:-1]
        )
        chosen |= ranks < least_of_neighbours
        free &= ~chosen & (links @ chosen == 0)
    return chosen & (degree > 0)


def _banded_order(rates: sparse.csr_array) -> Array:
    """Order the states so that linked ones stand near each other."""
    return csgraph.reverse_cuthill_mckee(rates)


def _fronts(rates: sparse.csr_array, order: Array) -> Array:
    """Return, for each place in `order`, the first place linked to it or to any later one."""
    links, place = rates.tocoo(), np.argsort(order)
    first = np.arange(len(order))
    ends = place[links.row], place[links.col]
    np.minimum.at(first, np.maximum(*ends), np.minimum(*ends))
    return np.minimum.accumulate(first[::-1])[::-1]


def _fits(fronts: Array) -> bool:
    widths = np.arange(len(fronts)) - fronts
    return widths.max() <= MAX_FRONT and widths.sum() <= MAX_RATES


def _frontal_law(rates: sparse.csr_array, order: Array, retry: bool = True) -> Array:
    """Remove states from the last down, with only those near them held in a dense window."""
    fronts = _fronts(rates, order)
    if not _fits(fronts):
        raise ModelError(
            f"The chain is too tangled: solving it passes the limit of {MAX_FRONT:,} closely "
            f"linked states or of {MAX_RATES:,} rates. Use simulate()."
        )
    ordered = rates[order][:, order]
    window, panels = np.empty((0, 0)), []
    for top in progress(range(len(order), 1, -_PANEL), "groups of states"):
        low = max(top - _PANEL, 1)
        first, older = fronts[low], window
        if len(older) < top - first:
            window = ordered[first:top, first:top].toarray()
            window[len(window) - len(older) :, len(window) - len(older) :] = older
        stuck = _remove_panel(window, low - first)
        if stuck is not None:
            if not retry:
                raise ModelError(
                    "The chain moves between two groups of states too rarely for floating point "
                    "to weigh one against the other. Solve each group alone."
                )
            # So likely a state that its ways out underflow: keep it to the last.
            outwards = csgraph.breadth_first_order(rates, order[first + stuck], directed=False)[0]
            return _frontal_law(rates, np.append(outwards, np.setdiff1d(order, outwards)), False)
        panels.append((first, low, window[:, low - first :].T.copy()))
        window = window[: low - first, : low - first]
    return _put_back(panels, order)


def _put_back(panels: list[tuple[int, int, Array]], order: Array) -> Array:
    """Put the states back, from the first up. Each gets what flows into it from those before."""
    law = np.ones(len(order))
    for first, low, columns in progress(panels[::-1], "groups of states"):
        for k, column in enumerate(columns, low):
            law[k] = law[first:k] @ column[: k - first]
            if law[k] > 1e20:
                law[: k + 1] /= law[k]
    return law[np.argsort(order)] / law.max()


def _remove_panel(rates: Array, low: int) -> int | None:
    """Remove the states from `low` on, in place. Return one that cannot be left, if any."""
    for k in range(len(rates) - 1, low - 1, -1):
        rates[k, :k] += rates[k, k + 1 :] @ rates[k + 1 :, :k]
        leaving = rates[k, :k].sum()
        if leaving < _TINY:
            return k
        rates[:k, k] = (rates[:k, k] + rates[:k, k + 1 :] @ rates[k + 1 :, k]) / leaving
    rates[:low, :low] += rates[:low, low:] @ rates[low:, :low]
    return None
