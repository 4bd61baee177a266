"""Whether a run is long enough for its intervals, by what the model implies and what the run saw.

The limits are set where a 95% interval of a mean covers about 90% of the time.
"""

import math
from typing import NamedTuple

import numpy as np

from labkit.arguments import Array
from labkit.simulation.relaxation import Relaxation

LEAST_RELAXATIONS = 150  # in a run
FEW_CYCLES = 30
LEAST_CYCLES = 25  # of equal length, that the cycles are worth
LEAST_TERMS = 6  # of equal weight, that the sums of a measure are worth
MOST_DROPPED = 0.2  # of a run
MARGIN = 4  # the advised length, over the least
OUT_OF_REACH = 1e11


class Shortfall(NamedTuple):
    """Why a run is too short. The greater of two is the graver.

    Parameters
    ----------
    factor : float
        How many times longer the run must be at the least; up to 1, it is long enough.
    cause : str
        A clause that says why.
    """

    factor: float = 0.0
    cause: str = ""

    def note(self, length: float, unit: str) -> str:
        """Put the shortfall into words.

        Parameters
        ----------
        length : float
            The length of the run.
        unit : str
            The argument of `simulate` that counts it.

        Returns
        -------
        str
            A warning with the length to ask for, or "" if the run is long enough.
        """
        if self.factor <= 1:
            return ""
        needed = MARGIN * self.factor * length
        if needed == math.inf:
            return f"do not trust the interval, however long the run: {self.cause}"
        advice = f"simulate about {unit}={int(float(f'{needed:.0e}')):_}"
        if needed > OUT_OF_REACH:
            advice = f"it would take over {OUT_OF_REACH:.0e} {unit}, so use solve() if you can"
        return f"run too short to trust the interval, since {self.cause}: {advice}"


def of_run(relaxations: list[Relaxation], counted: float, simulated: float) -> Shortfall:
    """Judge a run by the model's relaxation times, and by the stretch that it dropped.

    Parameters
    ----------
    relaxations : list of Relaxation
        Those of the model.
    counted, simulated : float
        The length of the complete cycles, and of the whole run.

    Returns
    -------
    Shortfall
        The gravest finding.
    """
    slowest = max(relaxations, default=Relaxation())
    found = Shortfall(LEAST_RELAXATIONS * slowest.length / simulated, slowest.cause)
    dropped = 1 - counted / simulated
    if dropped > MOST_DROPPED:  # one such stretch is a cycle, and a run needs many
        cause = f"{dropped:.0%} of it lies outside complete cycles and is left out"
        return max(found, Shortfall(LEAST_CYCLES * dropped, cause))
    return found


def of_sums(y: Array, alpha: Array) -> Shortfall:
    """Judge one estimate by how much of it a few cycles make up.

    Unequal weights w are worth (Σw)²/Σw² equal ones.

    Parameters
    ----------
    y, alpha : array
        The sums of each cycle, above and below the line.

    Returns
    -------
    Shortfall
        The gravest finding.
    """
    found = Shortfall(FEW_CYCLES / len(y), f"it has only {len(y)} cycles")
    for sums, least, whole in ((alpha, LEAST_CYCLES, "it"), (y, LEAST_TERMS, "the estimate")):
        shares = np.abs(sums, dtype=float)
        if total := shares.sum():
            shares /= total
            cause = f"one cycle makes up {shares.max():.0%} of {whole}"
            found = max(found, Shortfall(least * float(np.einsum("i,i", shares, shares)), cause))
    return found


def with_batches(found: Shortfall, y: Array, alpha: Array) -> Shortfall:
    """Add to a finding that neighbouring batches are not independent, if they are not.

    Parameters
    ----------
    found : Shortfall
        The gravest finding so far.
    y, alpha : array
        The sums of each batch, above and below the line.

    Returns
    -------
    Shortfall
        `found`, unless the lag-1 correlation of the residuals is over three standard errors.
    """
    residuals = y * alpha.sum() - alpha * y.sum()
    if residuals[1:] @ residuals[:-1] > 3 / len(y) ** 0.5 * (residuals @ residuals):
        other = f"{found.cause}, and " if found.factor > 1 else ""
        return Shortfall(max(found.factor, 4), f"{other}the batches are still correlated")
    return found
