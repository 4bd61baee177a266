"""What a regenerative simulation of a Markov chain should report, for labs 23 and 25."""

import math
from typing import Any

import numpy as np
from scipy.linalg import lu_factor, lu_solve

from labkit.chains import ContinuousChain


def cycle_limits(
    slip: str, chain: ContinuousChain, measures: list[tuple[int, bool]], cycles: int, loops: Any = 0
) -> list[float]:
    """Compute, without simulating, what a long regenerative run of a chain would report.

    Parameters
    ----------
    slip : str
        A key of `CYCLE_SLIPS`, to make that mistake, or "".
    chain : ContinuousChain
        The run is cut into cycles at this chain's first state.
    measures : list[tuple[int, bool]]
        The values of two measures in each state.
    cycles : int
        The length of the run.
    loops : float or ndarray
        Each state's rate of events that change nothing, which a simulator still steps through.

    Returns
    -------
    list[float]
        The means of the two measures, and the 95% half-width for the second.
    """
    generator, values = np.array(chain.generator), np.array(measures, dtype=float)
    rates = (loops - generator.diagonal())[:, None]
    jumps = np.eye(len(rates)) + generator / rates
    gaps = rates ** {"events": 0, "scale": 1}.get(slip, -1)
    inner = lu_factor(-(generator / rates)[1:, 1:])
    visits = np.append(1, lu_solve(inner, jumps[0, 1:], trans=1))  # in a cycle, on average
    length, is_late = visits @ gaps[:, 0], slip == "next state"
    means = visits @ (gaps * (jumps @ values if is_late else values)) / length
    gains = gaps * ((values[:, 1] if is_late else values[:, 1:]) - means[1])  # of y − rα, by jump
    to_come = np.append(0, lu_solve(inner, (jumps * gains).sum(axis=1)[1:]))
    spreads = (gains + to_come - to_come[:, None]) ** 2 + gains**2 * (slip != "events")
    variance = visits @ (jumps * spreads).sum(axis=1)
    factor = {"no 1.96": 1 / length, "no length": 1.96}.get(slip, 1.96 / length)
    return [*means, factor * math.sqrt(variance / cycles)]


CYCLE_SLIPS = {
    "events": "This averages over events. Weigh each state by the time that is spent in it.",
    "next state": "Each gap is credited to the state after its event. Add up first, then move.",
    "scale": "`rng.exponential` takes the mean, not the rate. Pass 1 over the total rate.",
    "no 1.96": "This is one standard error. A 95% half-width is 1.96 of them.",
    "no length": "The half-width is not divided by the mean length of a cycle.",
}
