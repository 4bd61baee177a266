"""The measures of PH|PH|m|n, from the probabilities of its levels.

The probabilities of level k are those of level k − 1 times a matrix: π(k) = π(k−1) D_k. With
unlimited room the matrices above level m are all one matrix R, and the tail is summed in closed
form (Neuts, *Matrix-Geometric Solutions in Stochastic Models*, 1981). Of labkit's methods, only
this one covers several servers with waiting and a service that is not exponential.
"""

import math
from itertools import count

import numpy as np
from scipy import sparse

from labkit.arguments import Array
from labkit.distributions import Distribution
from labkit.numerics.rate_matrix import leaving
from labkit.numerics.uniformisation import propagate
from labkit.progress import progress
from labkit.queues.solvers.phase_type.levels import LevelProcess, floor_weights
from labkit.queues.solvers.solution import QueueSolution, entries


class VectorBirthDeathSolution(QueueSolution):
    """The measures of PH|PH|m|n. The attributes are those of `QueueSolution`.

    The tail works with y_j, the rates of arrivals that find j customers waiting, by the servers'
    pattern. They obey y_{j+1} = y_j Y, and Y is smaller than R by the number of arrival phases.

    Parameters
    ----------
    arrivals, service : Distribution
        Phase-type laws of the time between arrivals and of a service.
    servers : int
        The number of servers m.
    waiting_places : int or math.inf
        The number of waiting places n. If it is infinite, the load must be below 1.
    """

    method = "vector birth–death equations"

    def __init__(
        self, arrivals: Distribution, service: Distribution, servers: int, waiting_places: float
    ) -> None:
        blocks = LevelProcess(arrivals, service, servers, waiting_places)
        self._servers, self._all_busy = servers, blocks.busy_servers[-1]
        self._unlimited = waiting_places == math.inf
        self._independent_service = service
        floor, stays = blocks.fold()
        stays_before_tail = stays[:servers] if self._unlimited else stays
        time, arrival_rates = _level_weights(floor, stays_before_tail, blocks.gap.exits)
        k = np.arange(len(time))

        # Sums of j⁰, j¹ and j² times the probability of j ≥ 1 waiting; 0 if the room is finite.
        tail, self._delayed = np.zeros(3), np.zeros(1)
        if self._unlimited:
            self._tail_matrix = stays[-1] @ blocks.arrival_rates(servers)
            self._stay = stays[-1].sum(axis=1)
            total = np.linalg.inv(np.eye(len(self._tail_matrix)) - self._tail_matrix)
            self._delayed = arrival_rates[-1] @ total
            once, twice = self._delayed @ total, self._delayed @ total @ total
            tail = np.array([self._delayed, once, 2 * twice - once]) @ self._stay
        mass = time.sum() + tail[0]
        self._time_law = time / mass
        tail, self._delayed = tail / mass, self._delayed / mass
        self._arrival_rates = [rates / mass for rates in arrival_rates]

        flow = np.array([rates.sum() for rates in self._arrival_rates])
        queued = self._delayed.sum() if self._unlimited else flow[servers:-1].sum()
        lost = 0.0 if self._unlimited else flow[-1]
        self.throughput = float(flow[:servers].sum() + queued)
        self._offered = self.throughput + lost
        self._arrival_law = flow / self._offered
        self.wait_probability = float(queued / self._offered)
        self.loss_probability = float(lost / self._offered)

        busy = float(self._time_law @ np.minimum(k, servers) + servers * tail[0])
        self.mean_in_queue = float(self._time_law @ np.maximum(k - servers, 0) + tail[1])
        self.mean_in_system = mean = busy + self.mean_in_queue
        square = np.array([(servers - mean) ** 2, 2 * (servers - mean), 1])
        self.variance_in_system = float(self._time_law @ (k - mean) ** 2 + tail @ square)
        self.utilization = min(busy / servers, 1.0)
        self.mean_wait = self.mean_in_queue / self.throughput
        self.mean_sojourn = self.mean_wait + service.mean

    def _tail_rates(self, waiting: Array) -> Array:
        """Return y_j for each j, by repeated squaring."""
        rates, power = np.tile(self._arrival_rates[-1], (len(waiting), 1)), self._tail_matrix
        for _ in progress(range(int(waiting.max(initial=0)).bit_length()), "squarings"):
            odd = waiting % 2 == 1
            rates[odd] = rates[odd] @ power
            waiting, power = waiting // 2, power @ power
        return rates

    def _pmf(self, k: Array) -> Array:
        law, beyond = entries(self._time_law, k), k > self._servers
        if self._unlimited:
            law[beyond] = self._tail_rates(k[beyond] - self._servers - 1) @ self._stay
        return law

    def _arrival_pmf(self, k: Array) -> Array:
        law, beyond = entries(self._arrival_law, k), k > self._servers
        if self._unlimited:
            law[beyond] = self._tail_rates(k[beyond] - self._servers).sum(axis=1) / self._offered
        return law

    def _departure_pmf(self, k: Array) -> Array:
        if self._unlimited:
            return self._arrival_pmf(k)
        return entries(self._arrival_law[:-1], k) * self._offered / self.throughput

    def _wait_cdf(self, t: Array) -> Array:
        if self.wait_probability == 0:
            return np.ones(len(t))
        busy = self._all_busy
        serving = -leaving(busy.moves, busy.finish.sum(axis=1))
        replacing = busy.finish @ busy.start  # a service ends and the next one starts
        if self._unlimited:
            # P(wait > t) ∝ (Σ y_j) exp((serving + Y replacing) t) 1 (Asmussen and Møller, 2001).
            # Weighting the patterns turns the transposed matrix into a subgenerator.
            decay = serving + self._tail_matrix @ replacing
            weights = np.linalg.solve(-decay.T, self._delayed)
            used = weights > 0
            decay, weights = decay[np.ix_(used, used)], weights[used]
            left = propagate(decay.T * weights / weights[:, None], weights, t)
            return 1 - left @ (self._delayed[used] / weights) / self.throughput
        # Each completion moves the customer one place forward.
        queued = self._arrival_rates[self._servers : -1]
        places = len(queued)
        line = sparse.kron(sparse.eye_array(places, k=-1), replacing, "csr")
        line += sparse.kron(sparse.eye_array(places), serving, "csr")
        slowest = np.linalg.solve(-serving, np.ones(len(serving))).max()
        horizon = (2 * places + 100) * slowest  # by then everyone has been served
        left = propagate(line, np.concatenate(queued), np.minimum(t, horizon))
        return 1 - left.sum(axis=1) / self.throughput


def solve_infinite_servers(arrivals: Distribution, service: Distribution) -> QueueSolution:
    """Solve PH|PH|∞ as a loss system so large that its loss is below rounding.

    Parameters
    ----------
    arrivals, service : Distribution
        Phase-type laws of the time between arrivals and of a service.

    Returns
    -------
    QueueSolution
        The measures, with no loss and with utilization 0.
    """
    traffic = service.mean / arrivals.mean
    servers = math.ceil(traffic + 6 * math.sqrt(traffic) + 8)
    for _ in progress(count(), "loss systems"):
        solution = VectorBirthDeathSolution(arrivals, service, servers, 0)
        if solution.loss_probability < 1e-16:
            break
        servers += 2 + servers // 5
    solution.loss_probability = solution.utilization = 0.0
    return solution


def _level_weights(floor: Array, stays: list[Array], gap_exits: Array) -> tuple[Array, list[Array]]:
    """Return the levels' weights, and the rates of arrivals that find each, by pattern."""
    shape = floor_weights(floor)
    # Each level is kept at unit mass beside the logarithm of its true mass.
    arrival_rates = [np.atleast_1d(gap_exits @ shape / shape.sum())]
    log_masses = [0.0]
    for stay in stays:
        shape = arrival_rates[-1] @ stay
        mass = shape.sum()
        arrival_rates.append(gap_exits @ shape.reshape(len(gap_exits), -1) / (mass or 1.0))
        log_masses.append(log_masses[-1] + (math.log(mass) if mass else -math.inf))
    weights = np.exp(np.array(log_masses) - max(log_masses))
    return weights, [rates * weight for rates, weight in zip(arrival_rates, weights, strict=True)]
