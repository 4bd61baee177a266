"""What all stations with a stationary regime share: the way from a model to a run.

A new station writes `solve` and `simulator`, and inherits `simulate`. If its simulator has an
option, the station's own `simulate` passes that option to `_run`, as `StationWithLine` does.
"""

import math
from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, Any, NamedTuple

from numpy.typing import ArrayLike

from labkit.arguments import Seed
from labkit.display import Tabular
from labkit.errors import NoExactSolution
from labkit.simulation.cycles import Simulator
from labkit.simulation.run import Run, run_length

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class StationDiagram(NamedTuple):
    """What the picture of a station says.

    Attributes
    ----------
    title, arrivals, service : str
        The model's name, and the words beside its arrivals and its servers.
    servers, waiting_places : float
        How many of each; either may be infinite.
    line : str
        The words beside the line; by default, the number of places.
    loss : str
        Who leaves unserved, if anyone does.
    """

    title: str
    arrivals: str = "arrivals"
    service: str = "service"
    servers: float = 1
    waiting_places: float = math.inf
    line: str = ""
    loss: str = ""


class DrawnStation(Tabular):
    """A model that can be drawn as one line in front of its servers."""

    def draw(self, ax: "Axes | None" = None) -> "Figure":
        """Draw the arrivals, the line and the servers, with their laws and numbers.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default a new figure is made.

        Returns
        -------
        matplotlib.figure.Figure
            A notebook shows it as a picture.
        """
        from labkit.plots.diagrams.station import draw_station

        return draw_station(self._diagram(), ax)

    def _diagram(self) -> StationDiagram:
        return StationDiagram(type(self).__name__)


class Station(DrawnStation, ABC):
    """A station that can be solved exactly, and simulated cycle by cycle."""

    @abstractmethod
    def solve(self) -> Any:
        """Find the exact stationary measures.

        Returns
        -------
        solution
            An object with an attribute or a method for each measure.
        """

    @abstractmethod
    def simulator(self) -> Simulator:
        """Build the source of regeneration cycles that `simulate` reads.

        Returns
        -------
        Simulator
            It can serve many runs, each with its own seed.
        """

    def transient(self, times: ArrayLike, start: int = 0) -> Any:
        """Follow the station in time from a given start, if labkit has a method for that.

        Parameters
        ----------
        times : float or array_like
            The times at which the measures are wanted, 0 or later.
        start : int
            The number of customers present at time 0.

        Returns
        -------
        TransientSolution
            The measures at each time.

        Raises
        ------
        NoExactSolution
            For every station but `Queue` and `UnreliableLossQueue`.
        """
        raise NoExactSolution(
            f"labkit has no exact transient for {type(self).__name__}. Use solve() or simulate() "
            "for the long run. If all its times are exponential, write its states and rates with "
            "ContinuousChain.from_rules, and use that chain's transient()."
        )

    def _run(self, cycles: int | None, customers: int | None, seed: Seed, **options: Any) -> Run:
        """Check the length of a run, and make the run. `simulator` receives the options."""
        cycles, customers = run_length(cycles, customers)
        if customers is not None:
            options["customers"] = customers
        return Run(self.simulator(**options), cycles, customers, seed, self.solve)


class StationModel(Station):
    """A station whose run may be measured in cycles or in arriving customers."""

    def simulate(
        self, cycles: int | None = None, *, customers: int | None = None, seed: Seed = None
    ) -> Run:
        """Simulate the station, to estimate its measures by the regenerative method.

        Parameters
        ----------
        cycles, customers : int, optional
            The length of the run: regeneration cycles (at least 2), or arriving customers.
            Give exactly one of the two.
        seed : int or numpy.random.Generator, optional
            The same seed gives the same run.

        Returns
        -------
        Run
            Its `estimate("mean_wait")` gives a measure with a confidence interval.
        """
        return self._run(cycles, customers, seed)

    @abstractmethod
    def simulator(self, customers: int | None = None) -> Simulator:
        """Build the source of regeneration cycles that `simulate` reads.

        Parameters
        ----------
        customers : int, optional
            The run ends after so many arrivals. By default it gives cycles without end.

        Returns
        -------
        Simulator
            It can serve many runs, each with its own seed.
        """


class StationWithLine(StationModel):
    """A station whose cycles may start at any number of customers."""

    def simulate(
        self,
        cycles: int | None = None,
        *,
        customers: int | None = None,
        seed: Seed = None,
        regeneration_state: int | None = None,
    ) -> Run:
        """Simulate the station, to estimate its measures by the regenerative method.

        Parameters
        ----------
        cycles, customers : int, optional
            The length of the run: regeneration cycles (at least 2), or arriving customers.
            Give exactly one of the two.
        seed : int or numpy.random.Generator, optional
            The same seed gives the same run.
        regeneration_state : int, optional
            A cycle starts with so many customers present. By default that is a state which is
            visited often; the run's `regeneration` says which.

        Returns
        -------
        Run
            Its `estimate("mean_wait")` gives a measure with a confidence interval.

        Raises
        ------
        UnstableError
            If `cycles` is given for an unstable station, whose cycles may never end.
        """
        return self._run(cycles, customers, seed, regeneration_state=regeneration_state)

    @abstractmethod
    def simulator(
        self, customers: int | None = None, regeneration_state: int | None = None
    ) -> Simulator:
        """Build the source of regeneration cycles that `simulate` reads.

        Parameters
        ----------
        customers : int, optional
            The run ends after so many arrivals. By default it gives cycles without end.
        regeneration_state : int, optional
            A cycle starts with so many customers present. By default labkit chooses.

        Returns
        -------
        Simulator
            It can serve many runs, each with its own seed.

        Raises
        ------
        UnstableError
            If the station is unstable and `customers` is not given.
        """
