"""The product form of any of the networks, by convolution in logarithms.

Let a be the offered load λ/μ of a node's open customers, d_c the demand of closed chain c on it,
and x = Σ d_c z_c. With m servers, the node's generating function is
Σ_k (a + x)^k / (min(1, m) ⋯ min(k, m)). Up to the factor e^a it is

    head(x) + tail(x) / (1 − x/(m − a)),

where head and tail are polynomials of degree at most m with positive coefficients. The
normalising constants G(n) are the coefficients of the product over the nodes (Buzen, 1973;
Baskett, Chandy, Muntz and Palacios, 1975). Waits follow from the arrival theorem. An open network
has x = 0.

In this form a node costs m shifts and one running sum. Nothing is subtracted, so no digits are
lost as in mean-value analysis, and the logarithms keep G(n) from overflowing.
"""

import math
from collections.abc import Iterator
from functools import cached_property, reduce

import numpy as np
from scipy.special import gammaincc, gammaln, xlogy

from labkit.arguments import Array
from labkit.errors import ModelError
from labkit.networks.flows import Flows
from labkit.numerics.poisson import log_poisson_pmf
from labkit.progress import progress
from labkit.simulation.models.network.parameters import NetworkParameters

MAX_POPULATIONS = 2_000_000  # Π (N_c + 1) over the closed chains
MAX_WORK = 1e9  # additions of logarithms
_CALL = 200  # the overhead of one array operation, in such additions


def _log(values: Array) -> Array:
    with np.errstate(divide="ignore"):
        return np.log(values)


def _times_linear(series: Array, slopes: Array) -> Array:
    """Multiply a series by Σ s_c z_c. Here and below, all are logarithms."""
    result = np.full(series.shape, -np.inf)
    for count, axis in enumerate((slopes > -np.inf).nonzero()[0]):
        into = result.swapaxes(0, axis)[1:]
        shifted = series.swapaxes(0, axis)[:-1] + slopes[axis]
        into[...] = np.logaddexp(into, shifted) if count else shifted
    return result


def _over_linear(series: Array, slopes: Array) -> Array:
    """Divide a series by 1 − Σ s_c z_c."""
    if not (slopes > -np.inf).any():
        return series
    if series.ndim == 1:
        ramp = slopes[0] * np.arange(len(series))
        return np.logaddexp.accumulate(series - ramp) + ramp
    result, below = np.empty(series.shape), np.array(-np.inf)
    for k, layer in enumerate(series):
        below = _over_linear(np.logaddexp(layer, below + slopes[0]), slopes[1:])
        result[k] = below
    return result


def _poisson_weights(means: Array, shape: tuple[int, ...]) -> Array:
    """Return the series of exp(Σ means_c z_c)."""
    counts = map(np.arange, shape)
    axes = (xlogy(k, mean) - gammaln(k + 1) for k, mean in zip(counts, means, strict=True))
    return reduce(np.add.outer, axes, np.zeros(()))


class _Node:
    """The generating function of one node with finitely many servers."""

    def __init__(self, servers: float, offered: float, demands: Array, max_closed: int) -> None:
        n = np.arange(min(servers, max_closed) + 1)
        self.spare = servers - offered
        self._slopes, self._ratios = _log(demands), _log(demands / self.spare)
        fewer = np.where(n < servers, gammaincc(np.maximum(servers - n, 1), offered), 0)
        self._head = _log(fewer) - gammaln(n + 1)
        self._tail = log_poisson_pmf(servers - n, offered) - gammaln(n + 1)
        self._tail += math.log(servers / self.spare)

    def _times_polynomial(self, series: Array, coefficients: Array) -> Array:
        result = np.full(series.shape, -np.inf)
        for coefficient in progress(coefficients[::-1], "servers"):  # Horner's rule
            result = _times_linear(result, self._slopes)
            if coefficient > -np.inf:
                result = np.logaddexp(result, series + coefficient)
        return result

    def _times_tail(self, series: Array) -> Array:
        return _over_linear(self._times_polynomial(series, self._tail), self._ratios)

    def times(self, series: Array) -> Array:
        """Return the constants of a network with this node added."""
        return np.logaddexp(self._times_polynomial(series, self._head), self._times_tail(series))

    def times_wait(self, series: Array) -> Array:
        """Like `times`, with each state weighted by an arrival's wait, in mean services."""
        return _over_linear(self._times_tail(series), self._ratios) - math.log(self.spare)


class ProductForm:
    """The stationary law of a stable network.

    Parameters
    ----------
    network : NetworkParameters
        The nodes, rates and routing.
    flows : Flows
        The solution of its traffic equations.

    Attributes
    ----------
    loads : ndarray
        By node and class: λ/μ of open customers, or a closed chain's demand on a common scale.
    """

    def __init__(self, network: NetworkParameters, flows: Flows) -> None:
        self._parameters = network
        rates, servers = network.service_rates, network.servers
        sizes = np.array([chain.population for chain in flows.chains], dtype=float)
        self._shape = tuple(chain.population + 1 for chain in flows.chains)
        self._offered = flows.open.sum(axis=1) / rates
        demands = np.reshape([c.visits.sum(axis=1) / rates for c in flows.chains], (-1, len(rates)))
        # Scaling by the bound on throughput keeps the logarithms small, in any unit of time.
        greatest = (demands / (servers - self._offered)).max(axis=1)
        scales = 1 / np.maximum(greatest, demands.sum(axis=1) / sizes)
        self._demands = demands.T * scales
        closed = (chain.visits * scale for chain, scale in zip(flows.chains, scales, strict=True))
        self._parts = np.array([flows.open, *closed])
        self.loads = self._parts.sum(axis=0) / rates[:, None]

        self._max_closed = (self._demands > 0) @ sizes  # closed customers who can be at each node
        queues = (servers < math.inf) & ((self._offered > 0) | (servers < self._max_closed))
        self._delays = ~queues
        self._shared = np.flatnonzero(queues & (self._max_closed > 0)).tolist()
        self._open_only = np.flatnonzero(queues & (self._max_closed == 0)).tolist()
        self._nodes: dict[int, _Node] = {}  # each is made when first needed

    def _node(self, i: int) -> _Node:
        if i not in self._nodes:
            self._nodes[i] = _Node(
                self._parameters.servers[i], self._offered[i], self._demands[i], self._max_closed[i]
            )
        return self._nodes[i]

    def _require_small(self) -> None:
        size, shared = math.prod(self._shape), self._shared
        if size <= MAX_POPULATIONS:
            shifts = 2 * (np.minimum(self._parameters.servers, self._max_closed)[shared] + 1).sum()
            rows = size / max(self._shape, default=1) * 4 * len(shared)
            work = shifts * len(self._shape) * (size + _CALL) + rows * _CALL
            if work * (2 + math.log2(len(shared) + 1)) <= MAX_WORK:
                return
        raise ModelError(
            f"Closed populations of {[n - 1 for n in self._shape]} are past the limit of the exact "
            f"solution ({MAX_POPULATIONS:,} smaller populations, and {MAX_WORK:.0e} additions). "
            "Use simulate()."
        )

    def _add_nodes(self, series: Array, nodes: list[int]) -> Array:
        for i in progress(nodes, "nodes"):
            series = self._node(i).times(series)
        return series

    def _constants_without(self, node: int | None) -> Array:
        """Return the constants of the nodes that closed customers use, less one."""
        self._require_small()
        delays = self._delays & (np.arange(len(self._delays)) != node)
        series = _poisson_weights(self._demands[delays].sum(axis=0), self._shape)
        return self._add_nodes(series, [i for i in self._shared if i != node])

    def _each_without(self, series: Array, nodes: list[int]) -> Iterator[tuple[int, Array]]:
        """Yield each node with the constants of the others, in R log R steps by halving."""
        if len(nodes) > 1:
            halves = nodes[: len(nodes) // 2], nodes[len(nodes) // 2 :]
            for kept, added in (halves, halves[::-1]):
                yield from self._each_without(self._add_nodes(series, added), kept)
        elif nodes:
            yield nodes[0], series

    @cached_property
    def _constants(self) -> Array:
        return self._constants_without(None)

    def _log_own_constant(self, i: int) -> float:
        """Return the constant of a node that is outside `_constants`."""
        return float(self._node(i).times(np.zeros(()))) if i in self._open_only else 0.0

    def _at_arrival_populations(self, series: Array) -> Array:
        """Read a series at the whole population, and then with one fewer of each chain."""
        full = np.array(self._shape, dtype=int) - 1
        one_fewer = full - np.eye(len(full), dtype=int)
        return np.array([series[tuple(n)] for n in [full, *one_fewer]])

    def flows(self) -> Array:
        """Compute the throughputs. That of a closed chain is proportional to G(N − 1)/G(N).

        Returns
        -------
        ndarray
            Visits per unit of time, by node and class.
        """
        constants = self._at_arrival_populations(self._constants)
        return np.tensordot(np.exp(constants - constants[0]), self._parts, 1)

    def waits(self) -> Array:
        """Compute the mean waits. A closed customer who arrives sees the network without itself.

        Returns
        -------
        ndarray
            The mean wait per visit, by node and class; 0 where nobody goes.
        """
        constants = self._at_arrival_populations(self._constants)
        waits = np.zeros((len(constants), len(self._delays)))
        delays = _poisson_weights(self._demands[self._delays].sum(axis=0), self._shape)
        for i, others in progress(
            self._each_without(delays, self._shared), "nodes", len(self._shared)
        ):
            waits[:, i] = np.exp(
                self._at_arrival_populations(self._node(i).times_wait(others)) - constants
            )
        for i in self._open_only:
            waits[0, i] = np.exp(self._node(i).times_wait(np.zeros(())) - self._log_own_constant(i))
        return ((self._parts > 0) * (waits / self._parameters.service_rates)[..., None]).sum(axis=0)

    def pmf(self, node: int, k: Array) -> Array:
        """Compute the law of the number of customers at one node, of all classes together.

        Parameters
        ----------
        node : int
            The number of the node.
        k : ndarray
            A vector of numbers of customers.

        Returns
        -------
        ndarray
            The probability of each.
        """
        servers, offered = self._parameters.servers[node], self._offered[node]
        rest = np.zeros(1)  # the weight of the other nodes when n closed customers are here
        if self._max_closed[node]:
            others = np.flip(self._constants_without(node))
            terms = _poisson_weights(self._demands[node], self._shape) + others
            rest = np.full(sum(self._shape), -np.inf)
            here = reduce(np.add.outer, map(np.arange, self._shape))
            np.logaddexp.at(rest, here.ravel(), terms.ravel() - self._constants.flat[-1])
        busy = np.minimum(k, servers)
        own = (
            -gammaln(busy + 1) - xlogy(k - busy, np.maximum(busy, 1)) - self._log_own_constant(node)
        )
        if not offered:
            there = np.append(rest, -np.inf)[np.minimum(k, len(rest)).astype(int)]
            return np.exp(own + gammaln(k + 1) + there)
        total, orders = np.zeros(len(k)), np.zeros(len(k))  # orders is k!/(k − n)!
        for n, weight in enumerate(progress(rest[: int(min(k.max() + 1, len(rest)))], "terms")):
            total += np.exp(own + orders + xlogy(np.maximum(k - n, 0), offered) - offered + weight)
            orders += _log(np.maximum(k - n, 0))
        return total

    def chance(self, serving: Array, waiting: Array) -> Array:
        """Compute the probability of a state whose lines stand in one given order.

        Parameters
        ----------
        serving, waiting : ndarray
            The customers in service and in line. The last two axes are the node and the class.

        Returns
        -------
        ndarray
            One probability for each state along the other axes.
        """
        terms = xlogy(serving + waiting, self.loads) - gammaln(serving + 1)
        terms -= xlogy(waiting, np.minimum(self._parameters.servers, 1e300)[:, None])
        constant = self._constants.flat[-1] + sum(map(self._log_own_constant, self._open_only))
        return np.exp(terms.sum(axis=(-2, -1)) - constant - self._offered.sum())
