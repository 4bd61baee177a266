"""M|G|1 under shortest job first (SJF) and shortest remaining processing time (SRPT).

Both are priority queues with a class for each size. Let S be the survival function of the size X,
ρ(x) = λE[X; X ≤ x] the load of the jobs up to size x, and ρ(x−) that of the smaller ones. Jobs of
equal size go in order of arrival, so a job of size x waits on average

    SJF:   R / ((1 − ρ(x−))(1 − ρ(x))),  with the residual work R = λE[X²]/2;
    SRPT:  R(x) / ((1 − ρ(x−))(1 − ρ(x))) + ∫₀ˣ ρ(t)/(1 − ρ(t)) dt,  with R(x) = λ∫₀ˣ t S(t) dt.

The second is due to Schrage and Miller (1966). Its last term is the time lost to interruptions.
To average over x we integrate by parts, which gives

    SJF:   R · (1 + ∫₀^∞ ρ(x)²/(1 − ρ(x)) dx/(λx²));
    SRPT:  ∫₀^∞ R(x) ρ(x)/(1 − ρ(x)) dx/(λx²).

These forms have only positive terms and need no density, so atoms and unbounded densities do no
harm. All integrals come from one table of S at Gauss's nodes. Its intervals double in length, to
follow a heavy tail, and are cut further where S or 1/(1 − ρ) changes quickly.
"""

from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from labkit.arguments import Array
from labkit.distributions.base import Distribution
from labkit.errors import NoExactSolution
from labkit.queues.solvers.service_order.priority import mean_residual

_ORDER = 16  # nodes in an interval
_OCTAVES = np.arange(-44, 500)  # the intervals reach from 2⁻⁴⁴ mean sizes to 2⁴⁹⁹ at most
_TOLERANCE = 1e-10
_MAX_ROUNDS, _MAX_INTERVALS = 30, 20_000


class _Rule(NamedTuple):
    """Gauss's rule from 0 to 1. The matrices act on a row of values at its nodes."""

    nodes: Array
    weights: Array
    up_to_nodes: Array  # gives the integral from 0 to each node
    at_ends: Array  # gives the values at 0 and at 1


@cache
def _rule(order: int) -> _Rule:
    nodes, weights = legendre.leggauss(order)
    polynomials = np.linalg.inv(legendre.legvander(nodes, order - 1))
    integrals = legendre.legval(nodes, legendre.legint(polynomials, lbnd=-1))
    return _Rule((nodes + 1) / 2, weights / 2, integrals / 2, legendre.legval([-1, 1], polynomials))


class _Values(NamedTuple):
    """A function of the size, at the edges of the intervals and at the nodes inside each."""

    edges: Array
    nodes: Array


class _Table:
    """The functions of the size x that the formulas need. Its unit of time is the mean size."""

    def __init__(self, law: Distribution, load: float, edges: Array, order: int) -> None:
        self.rule, self._widths = _rule(order), np.diff(edges)[:, None] / law.mean
        nodes = edges[:-1, None] + np.diff(edges)[:, None] * self.rule.nodes
        self.size = x = _Values(edges / law.mean, nodes / law.mean)
        inside = law._survival(nodes.ravel()).reshape(nodes.shape)
        self.survival = survival = _Values(law._survival(edges), inside)

        # ρ(x) is summed from the left and 1 − ρ(x) from the right, so each keeps its small values.
        self.overrun = float(law._overrun(edges[-1:])[0]) / law.mean
        before, after = self.from_left(inside), self._from_right(inside)
        self.smaller_load = _Values(
            *(load * (a - t * s).clip(0) for a, t, s in zip(before, x, survival, strict=True))
        )
        self.spare = _Values(  # 1 − ρ(x)
            *(
                (1 - load) + load * (self.overrun + a + t * s)
                for a, t, s in zip(after, x, survival, strict=True)
            )
        )
        self.residual = self.from_left(load * x.nodes * inside)  # R(x)
        self.delay = self.smaller_load.nodes / self.spare.nodes  # ρ(x)/(1 − ρ(x)), at the nodes

    def from_left(self, values: Array) -> _Values:
        """Integrate from 0 to x a function that is given at the nodes."""
        parts = values * self._widths
        totals = np.append(0.0, np.cumsum(parts @ self.rule.weights))
        return _Values(totals, totals[:-1, None] + parts @ self.rule.up_to_nodes)

    def _from_right(self, values: Array) -> _Values:
        """Integrate from x to the last edge."""
        parts = (values * self._widths)[::-1, ::-1]
        totals = np.append(0.0, np.cumsum(parts @ self.rule.weights))
        inside = totals[:-1, None] + parts @ self.rule.up_to_nodes
        return _Values(totals[::-1], inside[::-1, ::-1].clip(0))


class SizeBasedWaits:
    """The mean waits of M|G|1 when short jobs go first.

    Parameters
    ----------
    load : float
        The load ρ, below 1.
    service : Distribution
        The law of a job's size, with a mean above 0.
    preemptive : bool
        True for SRPT, and False for SJF.
    """

    def __init__(self, load: float, service: Distribution, preemptive: bool) -> None:
        self._load, self._law, self._preemptive = load, service, preemptive
        self._atoms = service._jumps
        # Between the atoms of a discrete law S is constant, and one node to an interval is exact.
        self._is_discrete = self._atoms.sizes.sum() > 1 - 1e-12
        self._order = 1 if self._is_discrete else _ORDER

    def given(self, sizes: Array) -> Array:
        """Find the mean wait of a job of each size.

        Parameters
        ----------
        sizes : ndarray
            A vector of finite sizes, 0 or more. They need not be sizes that the law can take.

        Returns
        -------
        ndarray
            The mean sojourn less the size.
        """
        edges = np.union1d(self._edges, sizes)
        if sizes.max() > self._edges[-1]:
            edges = np.union1d(edges, self._octaves[self._octaves < sizes.max()])
        table, at = self._table(edges), np.searchsorted(edges, sizes)
        spare = table.spare.edges[at]
        spare_before = self._spare_before(table, edges)[at]
        if not self._preemptive:
            return self._residual_work / (spare_before * spare)
        until_start = table.residual.edges[at] / (spare_before * spare)
        interruptions = table.from_left(table.delay).edges[at]
        return self._law.mean * (until_start + interruptions)

    def mean(self) -> float:
        """Average the wait over all jobs.

        Returns
        -------
        float
            Under SJF it is infinite if the variance of the size is.

        Raises
        ------
        NoExactSolution
            If the survival function is too rough to be integrated to nine digits.
        """
        if self._is_discrete:
            return float(self.given(self._atoms.places) @ self._atoms.sizes)
        if not self._preemptive and self._residual_work == np.inf:
            return np.inf
        table, load = self._table(self._edges), self._load
        x, last = table.size.nodes, table.size.edges[-1]
        work = table.residual if self._preemptive else table.smaller_load
        inside = table.from_left(work.nodes / load / x * table.delay / x).edges[-1]

        # After the last edge, the integral of work/(λx²) is known in closed form.
        rest = table.overrun if self._preemptive else table.survival.edges[-1]
        beyond = work.edges[-1] / load / last + rest
        total = inside + beyond * self._delay_beyond(table)
        return float(
            self._law.mean * total if self._preemptive else self._residual_work * (1 + total)
        )

    def _delay_beyond(self, table: _Table) -> float:
        """Average ρ(x)/(1 − ρ(x)) after the last edge.

        Either no load is left there, or S falls as a power of x. In that case each part of the
        remaining load has the same weight. The nodes are spread over log(1 − ρ(x)).
        """
        load, idle = self._load, 1 - self._load
        remaining = load * (table.overrun + table.size.edges[-1] * table.survival.edges[-1])
        larger = idle * np.expm1(np.log1p(remaining / idle) * table.rule.nodes)  # ρ − ρ(x)
        return float((load - larger) @ table.rule.weights / ((idle + larger) @ table.rule.weights))

    @property
    def _residual_work(self) -> float:
        return self._load * mean_residual(self._law)

    def _table(self, edges: Array) -> _Table:
        return _Table(self._law, self._load, edges, self._order)

    def _spare_before(self, table: _Table, edges: Array) -> Array:
        """Return 1 − ρ(x−) at each edge. Every atom is an edge."""
        places, chances = self._atoms
        spare = table.spare.edges.copy()
        spare[np.searchsorted(edges, places)] += self._load * chances * places / self._law.mean
        return spare

    @cached_property
    def _octaves(self) -> Array:
        return self._law.mean * 2.0 ** _OCTAVES[np.log2(self._law.mean) + _OCTAVES < 1000]

    @cached_property
    def _edges(self) -> Array:
        """The ends of intervals on which S and 1/(1 − ρ) are as good as polynomials."""
        law, octaves = self._law, self._octaves
        if self._is_discrete:
            return np.union1d(0.0, self._atoms.places)
        matters = octaves / law.mean * law._survival(octaves) > 1e-13 * (1 - self._load)
        octaves = octaves[: np.flatnonzero(matters | (octaves <= law.mean))[-1] + 2]
        edges = np.unique(np.concatenate([[0.0], octaves, self._atoms.places, law._kinks.places]))
        limit = len(edges) + _MAX_INTERVALS
        for _ in range(_MAX_ROUNDS):
            rough = self._rough(edges)
            if not rough.any():
                return edges
            cuts = edges[:-1][rough, None] + np.diff(edges)[rough, None] * [0.25, 0.5, 0.75]
            edges = np.union1d(edges, cuts)
            if len(edges) > limit:
                break
        raise NoExactSolution(
            f"labkit cannot integrate over the sizes of {law} to nine digits: use simulate()."
        )

    def _rough(self, edges: Array) -> Array:
        """Mark the intervals whose polynomials miss the true values at their ends."""
        table = self._table(edges)
        survival_before = table.survival.edges.copy()
        survival_before[np.searchsorted(edges, self._atoms.places)] += self._atoms.sizes
        spare_before = self._spare_before(table, edges)
        x = table.size.edges[1:]
        negligible = 1e-4 * (1 - self._load) / np.maximum(x, 1)  # a survival that adds no load

        ends = np.column_stack([table.survival.edges[:-1], survival_before[1:]])
        misses = np.abs(table.survival.nodes @ table.rule.at_ends - ends)
        error = misses.max(axis=1) / (ends[:, 0] + negligible)
        ends = 1 / np.column_stack([table.spare.edges[:-1], spare_before[1:]])
        misses = np.abs(1 / table.spare.nodes @ table.rule.at_ends - ends)
        error += misses.max(axis=1) / ends[:, 1]
        # A narrow interval adds little to an integral, and the first adds nothing that counts.
        return (error * np.diff(edges) / edges[1:] > _TOLERANCE) & (edges[:-1] > 0)
