"""One simulation run, and the estimates that it gives."""

import math
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from labkit import arguments
from labkit.arguments import Array, Seed
from labkit.display import Rows, Tabular
from labkit.errors import ArgumentError, LabkitError, ModelError
from labkit.simulation import adequacy
from labkit.simulation.cycles import Simulator, gather, in_batches, with_progress
from labkit.simulation.estimators import METHODS, Estimate, RatioSummary, quantile
from labkit.simulation.percentiles import QUANTILES, Histogram, Stair, estimate_quantile, read_bins
from labkit.simulation.relaxation import Relaxation

if TYPE_CHECKING:
    import pandas as pd

_BLANK, _TOO_FEW = "–", "too few cycles"


def run_length(
    cycles: object, customers: object, unit: str = "customers"
) -> tuple[int | None, int | None]:
    """Check the length of a run, which is given in one of two ways.

    Parameters
    ----------
    cycles, customers : int or None
        As given to `simulate`.
    unit : str
        The name of the second argument there.

    Returns
    -------
    cycles, customers : int or None
        One is a whole number, and the other None.

    Raises
    ------
    ArgumentError
        If both are given, or neither.
    """
    if (cycles is None) == (customers is None):
        raise ArgumentError(f"Give exactly one of cycles and {unit}, as in cycles=10_000.")
    if cycles is None:
        return None, arguments.whole(unit, customers, least=1)
    return arguments.whole("cycles", cycles, least=2, hint=" (an interval needs two)"), None


def stream_seed(seed: Seed) -> int:
    """Fix the randomness of a run as one number, so that the run can be played again.

    Parameters
    ----------
    seed : int, numpy.random.Generator or None
        As given to `simulate`.

    Returns
    -------
    int
        The seed for `Simulator.stream`.
    """
    return int(arguments.generator(seed).integers(2**63))


def exact_value(solution: Any, measure: str, index: Sequence[Any]) -> float:
    """Read from a solution the number that a run estimates.

    Parameters
    ----------
    solution : object
        The result of `solve()`.
    measure, index : str, sequence
        As given to `Run.estimate`.

    Returns
    -------
    float
        The exact value.
    """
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


class _Extent(NamedTuple):
    """The length of the complete cycles and of the whole run, and their unit."""

    counted: float
    simulated: float
    unit: str


class _Sums(NamedTuple):
    """Y and α of each cycle, and whether neighbouring cycles depend on each other."""

    y: Array
    alpha: Array
    need_batches: bool
    relaxations: tuple[Relaxation, ...] = ()  # of this measure, beside those of the model

    def independent(self) -> tuple[Array, Array]:
        """Return Y and α of each cycle, or of each batch if need be."""
        if self.need_batches:
            return in_batches(self.y), in_batches(self.alpha)
        return self.y, self.alpha


class Run(Tabular):
    """One simulation run, as `simulate()` returns it.

    The run is cut into cycles at instants where the model starts afresh. So the cycles are
    independent, and each measure is a ratio E[Y]/E[α] of two sums over a cycle: the mean wait is
    the total wait over the number of customers. This is the regenerative method (Crane and
    Iglehart, 1974). It needs no warm-up.

    Only per-cycle sums are kept. A measure that needs others, such as `pmf`, plays the run again.

    Parameters
    ----------
    simulator : Simulator
        The source of the cycles.
    cycles, customers : int or None
        The length of the run; one of the two is None.
    seed : int, numpy.random.Generator or None
        The same seed gives the same run.
    solve : callable
        Returns the exact solution, which the tables show beside the estimates.

    Attributes
    ----------
    cycles : int
        The number of complete cycles.
    regeneration : Regeneration
        Where they were cut, and whether the model truly starts afresh there.

    Examples
    --------
    >>> import labkit as lk
    >>> queue = lk.kendall("M|M|1", arrival_rate=0.5, service_rate=1)
    >>> run = queue.simulate(cycles=100_000, seed=1)
    >>> print(f"{run.estimate('utilization'):.1f}")
    0.5 [0.5, 0.5]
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
        return gather(self._blocks(probe), self._length[0])

    def _blocks(self, probe: Hashable) -> Iterator[Array]:
        cycles, customers = self._length
        steps = self._simulator.stream(self._seed, probe)
        unit = "cycles" if cycles else self._simulator.unit
        return with_progress(steps, cycles or customers or 0, unit)

    @cached_property
    def _extent(self) -> _Extent:
        counted = self._simulator.counted(self._plain)
        if counted is None:
            return _Extent(self.cycles, self.cycles, "cycles")
        _, customers = self._length
        return _Extent(counted, customers or max(counted, 1), self._simulator.unit)

    @cached_property
    def _relaxations(self) -> list[Relaxation]:
        return self._simulator.relaxations()

    def _run_shortfall(
        self, measure: str = "", own: Sequence[Relaxation] = ()
    ) -> adequacy.Shortfall:
        """Return what the run lacks for this measure, or for any, whatever its sums."""
        relevant = [
            r for r in (*self._relaxations, *own) if not r.measures or measure in r.measures
        ]
        return adequacy.of_run(relevant, self._extent.counted, self._extent.simulated)

    def _shortfall(self, measure: str, sums: _Sums) -> adequacy.Shortfall:
        """Return what the run lacks for a measure that has these sums in its cycles."""
        found = self._run_shortfall(measure, sums.relaxations)
        found = max(found, adequacy.of_sums(sums.y, sums.alpha))
        if sums.need_batches:
            return adequacy.with_batches(found, *sums.independent())
        return found

    def _warning(self, shortfall: adequacy.Shortfall) -> str:
        return shortfall.note(self._extent.simulated, self._extent.unit)

    def _too_few_advice(self) -> str:
        """Say what to do with a run of under two cycles."""
        warning = self._warning(self._run_shortfall())
        advice = f"Simulate more {self._simulator.unit}, or ask for cycles=."
        return f"{advice}\nWarning: {warning}." if warning else advice

    def _sums(self, measure: str, index: tuple[Any, ...]) -> _Sums:
        """Return the sums of a measure, playing the run again if it needs a probe."""
        ratio = self._simulator.ratio(measure, index)
        self._require_cycles()
        if ratio.probe is not None and ratio.probe not in self._probed:
            self._probed = {ratio.probe: self._play(ratio.probe)[0]}
        y, alpha = ratio.split(self._probed.get(ratio.probe, self._plain))
        return _Sums(
            y.copy(), alpha.copy(), self._simulator.needs_batches(ratio), ratio.relaxations
        )

    def _require_cycles(self) -> None:
        if self.cycles < 2:
            raise ModelError(
                f"An interval needs at least 2 complete cycles, and this run has {self.cycles} "
                f"({self.regeneration}). {self._too_few_advice()}"
            )

    def cycle_sums(self, measure: str, *index: Any) -> tuple[Array, Array]:
        """Return the sums from which a measure is estimated.

        Parameters
        ----------
        measure : str
            A name that `solve()` gives, such as "mean_wait".
        *index : int, float or str
            The k, time, node, class or mode, where the measure has one.

        Returns
        -------
        y, alpha : array
            The measure is about `y.sum() / alpha.sum()`. There is a value for each cycle, or for
            each batch if the cycles are dependent. A very long run adds neighbouring cycles up.

        Raises
        ------
        ModelError
            If there is no such measure or index, or the run has fewer than 2 cycles.
        """
        return self._sums(measure, index).independent()

    def estimate(
        self, measure: str, *index: Any, method: str = "classical", confidence: float = 0.95
    ) -> Estimate:
        """Estimate a measure, as in `estimate("mean_wait")` or `estimate("pmf", 2)`.

        Parameters
        ----------
        measure : str
            A name that `solve()` gives, such as "mean_wait".
        *index : int, float or str
            The k, time, node, class or mode, where the measure has one; for a quantile, the p.
        method : {"classical", "beale", "fieller", "tin", "jackknife"}
            The estimator; see `ratio_estimate`.
        confidence : float
            The level of the interval, between 0 and 1.

        Returns
        -------
        Estimate
            Its note warns if the run is too short, and says how long it should be.

        Raises
        ------
        ModelError
            If there is no such measure or index, or the run has fewer than 2 cycles.
        """
        if isinstance(measure, str) and measure in QUANTILES:
            return self._quantile(measure, index, method, confidence)
        sums = self._sums(measure, index)
        return self._estimate(sums, self._shortfall(measure, sums), method, confidence)

    def _quantile(
        self, measure: str, index: tuple[Any, ...], method: str, confidence: float
    ) -> Estimate:
        """Estimate a quantile by inverting the interval of its distribution function."""
        cdf, mean = QUANTILES[measure]
        if not index or not 0 < (p := arguments.number("p", index[-1])) < 1:
            raise ModelError(
                f"{measure} was given the index {index}. End it with a share p above 0 and "
                f'below 1, as in estimate("{measure}", 0.9).'
            )
        whose = index[:-1]  # a class, if the model has classes
        try:
            self._simulator.ratio(cdf, (*whose, 0.0))
        except ModelError as error:
            raise ModelError(f"{measure} is read from {cdf}. {error}") from None
        customers = 0.0

        def replay(histogram: Histogram) -> list[Stair]:
            nonlocal customers
            ratio = self._simulator.ratio(cdf, (*whose, histogram))
            need_batches = self._simulator.needs_batches(ratio)
            blocks = (ratio.split(rows)[0] for rows in self._blocks(ratio.probe))
            stairs = []
            for start, end, y, alpha in read_bins(blocks, self.cycles):
                rarer = alpha - y if p > 0.5 else y  # a run is judged by the thinner side
                shortfall = self._shortfall(
                    mean, _Sums(rarer, alpha, need_batches, ratio.relaxations)
                )
                share = self._estimate(_Sums(y, alpha, need_batches), shortfall, method, confidence)
                stairs.append(Stair(start, end, share))
                customers = alpha.sum()
            return stairs

        found = estimate_quantile(replay, p, self.estimate(mean, *whose).value)
        # Even independent customers might all have fallen on one side of the quantile.
        least = -math.log((1 - confidence) / 2)
        note = "too few customers lie beyond this quantile: simulate more"
        if customers * (1 - p) < least:
            return replace(found, high=math.inf, note=note)
        return replace(found, low=0.0, note=note) if customers * p < least else found

    def _estimate(
        self, sums: _Sums, shortfall: adequacy.Shortfall, method: str, confidence: float
    ) -> Estimate:
        y, alpha = sums.independent()
        batches = len(y) if sums.need_batches else 0
        notes = [f"by {batches} batch means"] if batches else []
        if warning := self._warning(shortfall):
            notes.append(warning)
        if not y.any():
            notes.append("never seen in this run")
        z = quantile(confidence, batches)
        summary = RatioSummary.of(y, alpha, jackknife=method == "jackknife")
        return summary.estimate(method, z, "; ".join(notes))

    def table(self) -> "pd.DataFrame":
        """Tabulate the measures that the run shows, with their classical 95% intervals.

        Returns
        -------
        DataFrame
            A row for each measure: the numbers `value`, `low`, `high` and `exact`, and the
            estimate's `note`. A number that is not known is NaN.

        Raises
        ------
        ModelError
            If the run has fewer than 2 cycles.
        """
        import pandas as pd

        self._require_cycles()
        solution, rows = self._solution(), {}
        for label, name, index in self._listed():
            found = Estimate(np.nan, np.nan, np.nan, _TOO_FEW)
            if self.cycle_sums(name, *index)[1].any():
                found = self.estimate(name, *index)
            exact = _known_value(solution, name, index)
            rows[label] = found.value, found.low, found.high, exact, found.note
        names = ["value", "low", "high", "exact", "note"]
        table = pd.DataFrame(list(rows.values()), list(rows), names)
        return table.astype({"exact": float}).rename_axis("measure")

    def compare(self, measure: str, *index: Any, confidence: float = 0.95) -> "pd.DataFrame":
        """Estimate one measure by all five methods.

        Parameters
        ----------
        measure : str
            A name that `solve()` gives, such as "mean_wait".
        *index : int, float or str
            The k, time, node, class or mode, where the measure has one.
        confidence : float
            The level of the interval, between 0 and 1.

        Returns
        -------
        DataFrame
            A row for each method: `value`, `low`, `high`, and `exact` if that is known.

        Raises
        ------
        ModelError
            If there is no such measure or index, or the run has fewer than 2 cycles.
        """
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
            return title, [[f"Too few cycles for an estimate. {self._too_few_advice()}"]], ()
        solution, rows = self._solution(), []
        gravest, subject = self._run_shortfall(), ""
        is_general = gravest.factor > 1
        for label, name, index in self._listed():
            row: list[object] = [label, _BLANK, _TOO_FEW]
            sums = self._sums(name, index)
            if sums.alpha.any():
                shortfall = self._shortfall(name, sums)
                found = self._estimate(sums, shortfall, "classical", 0.95)
                row = [label, found.value, f"{found.low:.4g} to {found.high:.4g}"]
                if shortfall > gravest:
                    gravest, subject = shortfall, "" if is_general else f" for {label}"
            if solution:
                exact = _known_value(solution, name, index)
                row.append(_BLANK if exact is None else exact)
            rows.append(row)
        if warning := self._warning(gravest):
            title += f".\nWarning{subject}: {warning}."
        header = ["measure", "estimate", "95% interval"]
        return title, rows, [*header, "exact"] if solution else header
