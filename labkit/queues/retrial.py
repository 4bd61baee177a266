"""One server with conflicts, and an orbit of customers who try again."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, cast

from labkit import arguments
from labkit.arguments import FULL_LOAD, Seed
from labkit.display import Rows
from labkit.distributions.base import Distribution
from labkit.distributions.batches import Batch, GeometricBatch, batch_law
from labkit.distributions.scipy_laws import require_law
from labkit.errors import ModelError, NoExactSolution, UnstableError
from labkit.queues.model import StationDiagram, StationModel
from labkit.queues.solvers.special.retrial import RetrialSolution
from labkit.simulation.models.retrial.parameters import RetrialParameters
from labkit.simulation.run import Run, stream_seed

if TYPE_CHECKING:  # the simulator loads numba, so it is imported on first use
    import pandas as pd

    from labkit.simulation.models.retrial.measures import RetrialSimulator

_LAWS = {
    "arrivals": "time between arrivals",
    "retry": "time between a customer's retries",
    "conflict_stage": "first stage, open to conflict",
    "transfer_stage": "second stage",
}


@dataclass(frozen=True)
class RetrialQueue(StationModel):
    """One server with two stages and no line: whoever is turned away tries again later.

    Those who will try again form the *orbit*. An attempt during the first stage is a conflict: both
    customers go to the orbit, and the server is free. An attempt during the second stage is only
    turned away. With λ customers per unit time and mean stages a and b, the load is λ(2a + b) (lab
    23).

    Parameters
    ----------
    arrivals : Distribution
        The time between arrivals, or between groups.
    retry : Distribution
        The time for which a customer in the orbit waits before the next attempt.
    conflict_stage, transfer_stage : Distribution
        The first stage of a service, which is open to conflict, and the second, which is safe.
    batch : mapping or GeometricBatch, optional
        The chances of the sizes of a group, as in `{1: 0.5, 3: 0.5}`. By default customers come
        singly. One member of a group may take an idle server.

    Raises
    ------
    ModelError
        If a parameter is impossible.

    Examples
    --------
    >>> import labkit as lk
    >>> times = [lk.Exponential(rate=rate) for rate in (0.4, 0.8, 6, 1.25)]
    >>> solution = lk.RetrialQueue(*times).solve()
    >>> solution.state_probabilities.round(3).tolist()
    [0.613, 0.067, 0.32]
    >>> round(solution.mean_in_orbit, 3)
    0.657
    """

    arrivals: Distribution
    retry: Distribution
    conflict_stage: Distribution
    transfer_stage: Distribution
    batch: Mapping[int, float] | GeometricBatch | None = None

    def __post_init__(self) -> None:
        for name in _LAWS:
            law = require_law(name, getattr(self, name))
            object.__setattr__(self, name, law)
        for name, law in (("arrivals", self.arrivals), ("retry", self.retry)):
            if law.mean == 0:
                raise ModelError(f"{name} must have a mean above 0, but {law} is always 0.")
        object.__setattr__(self, "batch", batch_law(self.batch))

    @property
    def load(self) -> float:
        """The rate of customers, times twice the mean first stage plus the mean second stage."""
        return self._parameters().load

    @property
    def saturation(self) -> float:
        """The load that a very large orbit sees; a stationary regime needs it below 1.

        Such an orbit lets only the briefest first stages through, so what counts is their density
        f at 0: a success costs 2/f besides its second stage. For an exponential law this is `load`.
        """
        stage = self.conflict_stage
        if stage.mean and self.retry.variance == 0:  # equal pauses repeat a conflict for ever
            return math.inf
        if stage.mean == 0 or stage.is_exponential:
            return self.load
        brief = stage.cdf(1e-12 * stage.mean)
        if brief < 1e-18:
            return math.inf
        rate = self._parameters().customer_rate
        return rate * (2e-12 * stage.mean / brief + self.transfer_stage.mean)

    def with_load(self, rho: float) -> "RetrialQueue":
        """Speed the arrivals up or slow them down, to reach a given load.

        Parameters
        ----------
        rho : float
            The new `load`, above 0.

        Returns
        -------
        RetrialQueue
            A copy in which the gaps keep their shape.

        Raises
        ------
        ModelError
            If both stages take no time.
        """
        stretch = self.load / arguments.positive("load", rho)
        if stretch == 0:
            raise ModelError(f"Both stages are always 0, so no arrival rate gives load {rho}.")
        return replace(self, arrivals=self.arrivals.with_mean(self.arrivals.mean * stretch))

    def solve(self) -> RetrialSolution:
        """Find the exact stationary measures.

        Returns
        -------
        RetrialSolution
            Among its measures are `state_probabilities`, `mean_in_orbit` and `mean_wait`.

        Raises
        ------
        UnstableError
            If the orbit grows without end.
        NoExactSolution
            If a law other than `transfer_stage` is not exponential.
        """
        self._refuse_overload()
        for name in ("arrivals", "retry", "conflict_stage"):
            law = getattr(self, name)
            if law.mean and not law.is_exponential:
                raise NoExactSolution(
                    f"The formulas need {name} to be exponential, not {law}: use simulate()."
                )
        return RetrialSolution(self._parameters())

    def simulate(
        self,
        cycles: int | None = None,
        *,
        customers: int | None = None,
        seed: Seed = None,
        step: float | None = None,
    ) -> Run:
        """Simulate the queue, with laws of any shape.

        Parameters
        ----------
        cycles, customers : int, optional
            The length of the run: regeneration cycles, or arriving customers. Give exactly one.
        seed : int or numpy.random.Generator, optional
            The same seed gives the same run.
        step : float, optional
            Makes the clock move in fixed steps of this length; each event waits for the end of its
            step.

        Returns
        -------
        Run
            Its `estimate("mean_in_orbit")` gives a measure with a confidence interval.

        Raises
        ------
        UnstableError
            If `cycles` is given for an overloaded queue, or the orbit runs away.
        """
        return self._run(cycles, customers, seed, step=step)

    def simulator(
        self, customers: int | None = None, step: float | None = None
    ) -> "RetrialSimulator":
        """Build the source of regeneration cycles that `simulate` reads.

        Parameters
        ----------
        customers : int, optional
            The run ends after so many arrivals. By default it gives cycles without end.
        step : float, optional
            Makes the clock move in fixed steps of this length; each event waits for the end of its
            step.

        Returns
        -------
        RetrialSimulator
            It can serve many runs, each with its own seed.
        """
        if customers is None:
            self._refuse_overload()
        from labkit.simulation.models.retrial.measures import RetrialSimulator

        return RetrialSimulator(self._parameters(step), self._is_stable(), customers)

    def trace(self, customers: int, seed: Seed = None) -> "pd.DataFrame":
        """Follow the first arrivals to an empty system. The queue need not be stable.

        Parameters
        ----------
        customers : int
            How many to follow; the last group comes whole.
        seed : int or numpy.random.Generator, optional
            The same seed gives the same run.

        Returns
        -------
        pandas.DataFrame
            A row for each group: its `arrival`, the size of the `orbit` that it finds, and the
            state of the `server` (0 idle, 1 first stage, 2 second stage).
        """
        import pandas as pd

        from labkit.simulation.models.retrial.loop import RetrialState
        from labkit.simulation.models.station.trace import trace_length

        state = RetrialState(self._parameters(), stream_seed(seed))
        log = state.follow(trace_length(customers), self._is_stable())
        table = pd.DataFrame(log, columns=["arrival", "orbit", "server"])
        return table.astype({"orbit": int, "server": int}).rename_axis("group")

    def _parameters(self, step: float | None = None) -> RetrialParameters:
        return RetrialParameters(
            self.arrivals,
            self.retry,
            self.conflict_stage,
            self.transfer_stage,
            batch=cast(Batch | None, self.batch),  # checked on construction
            step=None if step is None else arguments.positive("step", step),
        )

    def _is_stable(self) -> bool:
        return self.saturation < FULL_LOAD

    def _refuse_overload(self) -> None:
        """Refuse what is plainly unstable. Other laws may work for ages before they collapse."""
        plain = self.conflict_stage.is_exponential or self.conflict_stage.mean == 0
        transfer_load = self._parameters().customer_rate * self.transfer_stage.mean
        if (self.load if plain else transfer_load) >= FULL_LOAD:
            raise UnstableError(
                f"At load {self.load:.6g} the orbit grows without end: bring the load below 1 "
                "with fewer arrivals or shorter stages."
            )

    def _diagram(self) -> StationDiagram:
        return StationDiagram(
            f"Retrial queue at load {self.load:.3g}",
            f"gaps {self.arrivals}",
            f"first stage {self.conflict_stage}, second stage {self.transfer_stage}",
            line=f"an orbit with no order: each tries again after {self.retry}",
        )

    def _table(self) -> tuple[str, Rows, Sequence[str]]:
        rows = [(words, getattr(self, name)) for name, words in _LAWS.items()]
        if self.batch:
            rows.append(("group size", repr(self.batch)))
        return "Retrial queue with conflicts", [*rows, ("load", self.load)], ()
