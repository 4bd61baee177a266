"""What all stations with a stationary regime share: the way from a model to a run."""

from abc import ABC, abstractmethod
from typing import Any

from labkit.arguments import Seed
from labkit.display import Tabular
from labkit.errors import ArgumentError
from labkit.simulation.cycles import Simulator
from labkit.simulation.run import Run, run_length


def require_queue(queue: object) -> None:
    """Refuse anything but a `Queue`, for the modules that `Queue` itself imports."""
    if not hasattr(queue, "_independent"):
        raise ArgumentError(f"queue must be a Queue, not {queue!r:.80}.")


class StationModel(Tabular, ABC):
    """A station that can be solved and simulated."""

    @abstractmethod
    def solve(self) -> Any:
        """Return the exact stationary measures."""

    @abstractmethod
    def simulator(self, customers: int | None = None) -> Simulator:
        """Return the source of cycles behind `simulate`."""

    def simulate(
        self, cycles: int | None = None, *, customers: int | None = None, seed: Seed = None
    ) -> Run:
        """Simulate this many regeneration cycles, or this many arriving customers."""
        return self._run(cycles, customers, seed)

    def _run(self, cycles: int | None, customers: int | None, seed: Seed, **options: Any) -> Run:
        """Return a run, handing the options on to `simulator`."""
        cycles, customers = run_length(cycles, customers)
        return Run(self.simulator(customers, **options), cycles, customers, seed, self.solve)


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
        """Simulate this many regeneration cycles, or this many arriving customers.

        A cycle starts with `regeneration_state` customers present. By default that is a state
        which is visited often; the run's `regeneration` says which.
        """
        return self._run(cycles, customers, seed, regeneration_state=regeneration_state)

    def simulator(
        self, customers: int | None = None, regeneration_state: int | None = None
    ) -> Simulator:
        """Return the source of cycles behind `simulate`."""
        if customers is None:  # the cycles of an unstable station may never end
            self._require_stable()
        return self._simulator(customers, regeneration_state)

    @abstractmethod
    def _simulator(self, customers: int | None, state: int | None) -> Simulator: ...

    @abstractmethod
    def _require_stable(self) -> None: ...
