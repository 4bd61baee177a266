"""The product form of any of the networks, by convolution in logarithms.

Let a be a node's open traffic, d_c the demand of closed chain c on it, and x = Σ d_c z_c. The
node's generating function is Σ_k (a + x)^k / (min(1, m) ⋯ min(k, m)). Up to the factor e^a it is

    head(x) + tail(x) / (1 − x/(m − a)),

where head and tail are polynomials of degree at most m with positive coefficients. The
normalising constants G(n) are the coefficients of the product over the nodes (Buzen, 1973;
Baskett, Chandy, Muntz and Palacios, 1975). So a node costs m shifts and one running sum, and
nothing is ever subtracted. Waits follow from the arrival theorem. An open network has x = 0.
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
    for count, axis in enumerate(np.flatnonzero(slopes > -np.inf)):
        into, shifted = result.swapaxes(0, axis)[1:], series.swapaxes(0, axis)[:-1] + slopes[axis]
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
        result[k] = below = _over_linear(np.logaddexp(layer, below + slopes[0]), slopes[1:])
    return result


def _poisson_weights(means: Array, shape: tuple[int, ...]) -> Array:
    """Return the series of exp(Σ means_c z_c)."""
    counts = map(np.arange, shape)
    axes = (xlogy(k, mean) - gammaln(k + 1) for k, mean in zip(counts, means, strict=True))
    return reduce(np.add.outer, axes, np.zeros(()))


class _Node:
    """The generating function of one node with finitely many servers."""

    def __init__(self, servers: float, traffic: float, demands: Array, most: int) -> None:
        n = np.arange(min(servers, most) + 1)
        self.spare = servers - traffic
        self._slopes, self._ratios = _log(demands), _log(demands / self.spare)
        fewer = np.where(n < servers, gammaincc(np.maximum(servers - n, 1), traffic), 0)
        self._head = _log(fewer) - gammaln(n + 1)
        self._tail = log_poisson_pmf(servers - n, traffic) - gammaln(n + 1)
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
        """The same, with each state weighted by a newcomer's wait there, in mean services."""
        return _over_linear(self._times_tail(series), self._ratios) - math.log(self.spare)


class ProductForm:
    """The stationary law of a stable network.

    `loads` is by node and class: the open traffic, or a closed chain's demand on a common scale.
    """

    def __init__(self, network: NetworkParameters, flows: Flows) -> None:
        self._parameters = network
        rates, servers = network.service_rates, network.servers
        sizes = np.array([chain.population for chain in flows.chains], dtype=float)
        self._shape = tuple(chain.population + 1 for chain in flows.chains)
        self._traffic = flows.open.sum(axis=1) / rates
        demands = np.reshape([c.visits.sum(axis=1) / rates for c in flows.chains], (-1, len(rates)))
        # Scaling by the bound on throughput keeps the logarithms small, in any unit of time.
        tightest = (demands / (servers - self._traffic)).max(axis=1)
        scales = 1 / np.maximum(tightest, demands.sum(axis=1) / sizes)
        self._demands = demands.T * scales
        closed = (chain.visits * scale for chain, scale in zip(flows.chains, scales, strict=True))
        self._parts = np.array([flows.open, *closed])
        self.loads = self._parts.sum(axis=0) / rates[:, None]

        self._most = (self._demands > 0) @ sizes  # closed customers who can be at each node
        queues = (servers < math.inf) & ((self._traffic > 0) | (servers < self._most))
        self._delays = ~queues
        self._shared = np.flatnonzero(queues & (self._most > 0)).tolist()
        self._open_only = np.flatnonzero(queues & (self._most == 0)).tolist()

    def _node(self, i: int) -> _Node:
        return _Node(self._parameters.servers[i], self._traffic[i], self._demands[i], self._most[i])

    def _require_small(self) -> None:
        size, shared = math.prod(self._shape), self._shared
        if size <= MAX_POPULATIONS:
            shifts = 2 * (np.minimum(self._parameters.servers, self._most)[shared] + 1).sum()
            rows = size / max(self._shape, default=1) * 4 * len(shared)
            work = shifts * len(self._shape) * (size + _CALL) + rows * _CALL
            if work * (2 + math.log2(len(shared) + 1)) <= MAX_WORK:
                return
        raise ModelError(
            f"Closed populations of {[n - 1 for n in self._shape]} are past the limit of the exact "
            f"solution ({MAX_POPULATIONS:,} smaller populations, and {MAX_WORK:.0e} additions). "
            "Use simulate()."
        )

    def _with(self, series: Array, nodes: list[int]) -> Array:
        for i in progress(nodes, "nodes"):
            series = self._node(i).times(series)
        return series

    def _without(self, node: int | None) -> Array:
        """Return the constants of the nodes that closed customers use, less one."""
        self._require_small()
        delays = self._delays & (np.arange(len(self._delays)) != node)
        series = _poisson_weights(self._demands[delays].sum(axis=0), self._shape)
        return self._with(series, [i for i in self._shared if i != node])

    def _each_without(self, series: Array, nodes: list[int]) -> Iterator[tuple[int, Array]]:
        """Yield each node with the constants of the others, in R log R steps by halving."""
        if len(nodes) > 1:
            halves = nodes[: len(nodes) // 2], nodes[len(nodes) // 2 :]
            for kept, added in (halves, halves[::-1]):
                yield from self._each_without(self._with(series, added), kept)
        elif nodes:
            yield nodes[0], series

    @cached_property
    def _constants(self) -> Array:
        return self._without(None)

    def _alone(self, i: int) -> float:
        """Return the constant of a node that is outside `_constants`."""
        return float(self._node(i).times(np.zeros(()))) if i in self._open_only else 0.0

    def _as_seen(self, series: Array) -> Array:
        """Read a series at the whole population, and then with one fewer of each chain."""
        full = np.array(self._shape, dtype=int) - 1
        return np.array([series[tuple(n)] for n in (full, *(full - np.eye(len(full), dtype=int)))])

    def flows(self) -> Array:
        """Return the throughput by node and class."""
        constants = self._as_seen(self._constants)
        return np.tensordot(np.exp(constants - constants[0]), self._parts, 1)

    def waits(self) -> Array:
        """Return the mean wait by node and class. A closed arrival sees everyone but itself."""
        constants = self._as_seen(self._constants)
        waits = np.zeros((len(constants), len(self._delays)))
        delays = _poisson_weights(self._demands[self._delays].sum(axis=0), self._shape)
        for i, others in progress(
            self._each_without(delays, self._shared), "nodes", len(self._shared)
        ):
            waits[:, i] = np.exp(self._as_seen(self._node(i).times_wait(others)) - constants)
        for i in self._open_only:
            waits[0, i] = np.exp(self._node(i).times_wait(np.zeros(())) - self._alone(i))
        return ((self._parts > 0) * (waits / self._parameters.service_rates)[..., None]).sum(axis=0)

    def pmf(self, node: int, k: Array) -> Array:
        """Return the chance of k customers at a node."""
        servers, traffic = self._parameters.servers[node], self._traffic[node]
        rest = np.zeros(1)  # the weight of the other nodes when n closed customers are here
        if self._most[node]:
            others = np.flip(self._without(node))
            terms = _poisson_weights(self._demands[node], self._shape) + others
            rest = np.full(sum(self._shape), -np.inf)
            here = reduce(np.add.outer, map(np.arange, self._shape))
            np.logaddexp.at(rest, here.ravel(), terms.ravel() - self._constants.flat[-1])
        busy = np.minimum(k, servers)
        own = -gammaln(busy + 1) - xlogy(k - busy, np.maximum(busy, 1)) - self._alone(node)
        if not traffic:
            there = np.append(rest, -np.inf)[np.minimum(k, len(rest)).astype(int)]
            return np.exp(own + gammaln(k + 1) + there)
        total, orders = np.zeros(len(k)), np.zeros(len(k))  # orders is k!/(k − n)!
        for n, weight in enumerate(progress(rest[: int(min(k.max() + 1, len(rest)))], "terms")):
            total += np.exp(own + orders + xlogy(np.maximum(k - n, 0), traffic) - traffic + weight)
            orders += _log(np.maximum(k - n, 0))
        return total

    def chance(self, serving: Array, waiting: Array) -> Array:
        """Return the probability of a state whose lines stand in one given order.

        Both count customers by node and class, along their last two axes.
        """
        terms = xlogy(serving + waiting, self.loads) - gammaln(serving + 1)
        terms -= xlogy(waiting, np.minimum(self._parameters.servers, 1e300)[:, None])
        constant = self._constants.flat[-1] + sum(map(self._alone, self._open_only))
        return np.exp(terms.sum(axis=(-2, -1)) - constant - self._traffic.sum())
