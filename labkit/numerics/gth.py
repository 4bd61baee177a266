"""Stationary laws by state reduction (Grassmann, Taksar and Heyman, 1985).

A state is removed by rerouting its incoming rates to where it leads. Only sums, products and
quotients of positive numbers occur, so even a probability of 1e-200 keeps its relative accuracy.
"""

from itertools import count
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from labkit.arguments import Array
from labkit.errors import ModelError
from labkit.numerics.matrices import without_diagonal
from labkit.progress import progress

MAX_FRONT = 6_000  # states that are linked to those already removed
MAX_RATES = 100_000_000  # that the removal of states creates
_PANEL = 64
_TINY = 1e-280  # a rate this far below the largest has begun to underflow


def stationary_law(rates: Any) -> Array:
    """Return the stationary law of an irreducible chain.

    `rates` is a dense or sparse generator or transition matrix; its diagonal is ignored.
    """
    rates = without_diagonal(rates)
    rates = rates / (rates.max() or 1.0)
    rounds = []
    for _ in progress(count(), "rounds"):
        if rates.shape[0] <= 300 or rates.nnz >= MAX_RATES / 20:
            break
        leaving = rates.sum(axis=1)
        gone = _unlinked_states(rates, leaving > _TINY)
        if gone.mean() < 0.01 or (gone.mean() < 0.2 and _fits(_fronts(rates, _narrow(rates)))):
            break
        kept = ~gone
        into = rates[kept][:, gone] @ sparse.diags_array(1 / leaving[gone])
        rounds.append((kept, into))
        rates = without_diagonal(rates[kept][:, kept] + into @ rates[gone][:, kept])
    law = _frontal_law(rates, _narrow(rates))
    for kept, into in reversed(rounds):
        full = np.empty(len(kept))
        full[kept], full[~kept] = law, law @ into
        law = full / full.max()
    return law / law.sum()


def _unlinked_states(rates: sparse.csr_array, allowed: Array) -> Array:
    """Choose states with few neighbours, no two of them adjacent, to be removed at once."""
    links = (rates + rates.T).tocsr()
    degree = np.diff(links.indptr)
    rank = degree + np.random.default_rng(0).random(len(degree))  # the fraction breaks ties
    free = allowed & (degree > 0) & (degree <= 2 * np.median(degree))
    chosen = np.zeros(len(degree), dtype=bool)
    for _ in range(3):
        bids = np.where(free, rank, np.inf)
        rivals = np.minimum.reduceat(np.append(bids[links.indices], np.inf), links.indptr[:-1])
        chosen |= bids < rivals
        free &= ~chosen & (links @ chosen == 0)
    return chosen & (degree > 0)


def _narrow(rates: sparse.csr_array) -> Array:
    """Order the states so that linked ones stand near each other."""
    return csgraph.reverse_cuthill_mckee(rates)


def _fronts(rates: sparse.csr_array, order: Array) -> Array:
    """Return, for each place in `order`, the first place linked to it or to any later one."""
    links, place, first = rates.tocoo(), np.argsort(order), np.arange(len(order))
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
    ordered, window, panels = rates[order][:, order], np.empty((0, 0)), []
    for top in progress(range(len(order), 1, -_PANEL), "groups of states"):
        low = max(top - _PANEL, 1)
        first, older = fronts[low], window
        if len(older) < top - first:
            window = ordered[first:top, first:top].toarray()
            window[len(window) - len(older) :, len(window) - len(older) :] = older
        if (trap := _remove_panel(window, low - first)) is not None:
            if not retry:
                raise ModelError(
                    "The chain moves between two groups of states too rarely for floating point "
                    "to weigh one against the other. Solve each group alone."
                )
            # So likely a state that its ways out underflow: keep it to the last.
            outwards = csgraph.breadth_first_order(rates, order[first + trap], directed=False)[0]
            return _frontal_law(rates, np.append(outwards, np.setdiff1d(order, outwards)), False)
        panels.append((first, low, window[:, low - first :].T.copy()))
        window = window[: low - first, : low - first]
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
