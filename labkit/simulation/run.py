"""One simulation run, and the estimates that it gives."""

from collections.abc import Callable, Hashable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from labkit import arguments
from labkit.arguments import Array, Seed
from labkit.display import Rows, Tabular
from labkit.errors import ArgumentError, LabkitError, ModelError
from labkit.simulation import adequacy
from labkit.simulation.cycles import Ratio, Simulator, gather, in_batches, with_progress
from labkit.simulation.estimators import METHODS, Estimate, RatioSummary, quantile
from labkit.simulation.relaxation import Relaxation

if TYPE_CHECKING:
    import pandas as pd

_BLANK = "–"


def run_length(
    cycles: object, customers: object, unit: str = "customers"
) -> tuple[int | None, int | None]:
    """Check that exactly one of the two lengths is given."""
    if (cycles is None) == (customers is None):
        raise ArgumentError(f"Give exactly one of cycles and {unit}, as in cycles=10_000.")
    if cycles is None:
        return None, arguments.whole(unit, customers, least=1)
    return arguments.whole("cycles", cycles, least=2, hint=" (an interval needs two)"), None


def stream_seed(seed: Seed) -> int:
    """Fix the randomness of a run as one number, so that the run can be played again."""
    return int(arguments.generator(seed).integers(2**63))


def exact_value(solution: Any, measure: str, index: Sequence[Any]) -> float:
    """Read from a solution the number that `estimate(measure, *index)` estimates."""
    if hasattr(solution, "value_of"):  # a network's, whose indices may be names
        return solution.value_of(measure, *index)
    value = getattr(solution, measure)
    return float(value(*index) if callable(value) else np.asarray(value)[tuple(index)])


def _known_value(solution: Any, measure: str, index: Sequence[Any]) -> float | None:
    """Return the exact value, or None if there is no solution or it cannot give this measure."""
    try:
        return exact_value(solution, measure, index) if solution else None
    except LabkitError:
        return None


class Run(Tabular):
    """The cycles of one run. `regeneration` says where they were cut, and `cycles` how many.

    Only per-cycle sums are kept. A measure that needs others, such as `pmf`, plays the run again.
    """

    def __init__(
        self,
        simulator: Simulator,
        cycles: int | None,
        customers: int | None,
        seed: Seed,
        solve: Callable[[], Any],
    ) -> None:
        self._simulator, self._solve, self._seed = simulator, solve, stream_seed(seed)
        self._length = cycles, customers
        self.regeneration = simulator.regeneration
        self._plain, self.cycles = self._play(None)
        self._probed: dict[Hashable, Array] = {}

    def _play(self, probe: Hashable) -> tuple[Array, int]:
        cycles, customers = self._length
        steps = self._simulator.stream(self._seed, probe)
        unit = "cycles" if cycles else self._simulator.unit
        return gather(with_progress(steps, cycles or customers or 0, unit), cycles)

    @cached_property
    def _extent(self) -> tuple[float, float, str]:
        """The length of the complete cycles and of the whole run, and their unit."""
        counted = self._simulator.counted(self._plain)
        if counted is None:
            return self.cycles, self.cycles, "cycles"
        return counted, self._length[1] or max(counted, 1), self._simulator.unit

    @cached_property
    def _relaxations(self) -> list[Relaxation]:
        return self._simulator.relaxations()

    def _run_shortfall(self, measure: str = "") -> adequacy.Shortfall:
        """Return what the run lacks for this measure, or for any, whatever its sums."""
        relevant = [r for r in self._relaxations if not r.measures or measure in r.measures]
        return adequacy.of_run(relevant, *self._extent[:2])

    def _shortfall(self, measure: str, ratio: Ratio) -> adequacy.Shortfall:
        y, alpha = ratio.split(self._rows(ratio))
        found = max(self._run_shortfall(measure), adequacy.of_sums(y, alpha))
        if self._simulator.needs_batches(ratio):
            return adequacy.with_batches(found, in_batches(y), in_batches(alpha))
        return found

    def _warning(self, shortfall: adequacy.Shortfall) -> str:
        return shortfall.note(*self._extent[1:])

    def _more(self) -> str:
        """Say what to do with a run of under two cycles."""
        warning = self._warning(self._run_shortfall())
        advice = f"Simulate more {self._simulator.unit}, or ask for cycles=."
        return f"{advice}\nWarning: {warning}." if warning else advice

    def cycle_sums(self, measure: str, *index: Any) -> tuple[Array, Array]:
        """Return Y and α of each cycle, or of each batch where the cycles are dependent."""
        return self._sums(self._simulator.ratio(measure, index))

    def _rows(self, ratio: Ratio) -> Array:
        if self.cycles < 2:
            raise ModelError(
                f"An interval needs at least 2 complete cycles, and this run has {self.cycles} "
                f"({self.regeneration}). {self._more()}"
            )
        if ratio.probe is not None and ratio.probe not in self._probed:
            self._probed = {ratio.probe: self._play(ratio.probe)[0]}
        return self._probed.get(ratio.probe, self._plain)

    def _sums(self, ratio: Ratio) -> tuple[Array, Array]:
        y, alpha = ratio.split(self._rows(ratio))
        if self._simulator.needs_batches(ratio):
            return in_batches(y), in_batches(alpha)
        return y.copy(), alpha.copy()

    def estimate(
        self, measure: str, *index: Any, method: str = "classical", confidence: float = 0.95
    ) -> Estimate:
        """Estimate a measure under the name that `solve()` gives it: `estimate("pmf", 2)`."""
        ratio = self._simulator.ratio(measure, index)
        y, alpha = self._sums(ratio)
        batches = len(y) if self._simulator.needs_batches(ratio) else 0
        notes = [f"by {batches} batch means"] if batches else []
        if warning := self._warning(self._shortfall(measure, ratio)):
            notes.append(warning)
        if not y.any():
            notes.append("never seen in this run")
        z = quantile(confidence, batches)
        return RatioSummary.of(y, alpha).estimate(method, z, "; ".join(notes))

    def compare(self, measure: str, *index: Any, confidence: float = 0.95) -> "pd.DataFrame":
        """Return a table of all five estimates, beside the exact value if there is one."""
        import pandas as pd

        found = [self.estimate(measure, *index, method=m, confidence=confidence) for m in METHODS]
        rows = [(estimate.value, estimate.low, estimate.high) for estimate in found]
        table = pd.DataFrame(rows, METHODS, ["value", "low", "high"])
        if (exact := _known_value(self._solution(), measure, index)) is not None:
            table["exact"] = exact
        return table

    def _solution(self) -> Any:
        try:
            return self._solve()
        except LabkitError:
            return None

    def _listed(self) -> list[tuple[str, str, tuple[Any, ...]]]:
        return self._simulator.listed()

    def _table(self) -> tuple[str, Rows, Sequence[str]]:
        title = f"Simulation of {self.cycles:,} cycles: {self.regeneration}"
        if self.cycles < 2:
            return title, [[f"Too few cycles for an estimate. {self._more()}"]], ()
        solution, rows = self._solution(), []
        gravest, subject = self._run_shortfall(), ""
        is_general = gravest.factor > 1
        for label, name, index in self._listed():
            row: list[object] = [label, _BLANK, "too few cycles"]
            if self.cycle_sums(name, *index)[1].any():
                found = self.estimate(name, *index)
                row[1:] = found.value, f"{found.low:.4g} to {found.high:.4g}"
                if (own := self._shortfall(name, self._simulator.ratio(name, index))) > gravest:
                    gravest, subject = own, "" if is_general else f" for {label}"
            exact = _known_value(solution, name, index)
            rows.append(row + [_BLANK if exact is None else exact] * bool(solution))
        if warning := self._warning(gravest):
            title += f".\nWarning{subject}: {warning}."
        return title, rows, ["measure", "estimate", "95% interval"] + ["exact"] * bool(solution)
