"""Threshold policies side by side, on common random numbers.

Two policies regenerate at different moments, so their runs are cut into batches of the same
customers. The interval of a difference comes from the differences of those batches.
"""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from labkit import arguments
from labkit.arguments import Array, Seed
from labkit.simulation.cycles import BATCHES, batch_size, with_progress
from labkit.simulation.estimators import quantile
from labkit.simulation.models.controlled.loop import ControlledState, Recording
from labkit.simulation.models.controlled.measures import cost_sums
from labkit.simulation.models.controlled.parameters import ControlledParameters
from labkit.simulation.run import stream_seed

COLUMNS = "cost", "low", "high", "excess", "excess_low", "excess_high"


def compare(
    parameters: ControlledParameters,
    policies: Sequence[tuple[int, ...]],
    prices: tuple[float, Array],
    customers: int,
    seed: Seed,
    common: bool,
    confidence: float,
) -> pd.DataFrame:
    """Simulate each policy, and estimate its cost.

    Parameters
    ----------
    parameters : ControlledParameters
        The model. Excess costs are counted from its own thresholds.
    policies : sequence of tuples
        The thresholds to try.
    prices : tuple
        The checked `holding` and `mode_costs`.
    customers, seed, common, confidence
        As in `compare_thresholds` of the models.

    Returns
    -------
    DataFrame
        A row for each policy, with the `COLUMNS`.
    """
    batch = batch_size(arguments.whole("customers", customers, least=10 * BATCHES))
    z, rng = quantile(confidence, BATCHES), arguments.generator(seed)
    shared, length = stream_seed(rng), batch * (BATCHES + 1) + 1
    places = {
        policy: i for i, policy in enumerate(dict.fromkeys([parameters.thresholds, *policies]))
    }

    def steps() -> Iterator[tuple[Array, int]]:
        for policy in places:
            own_seed = shared if common else stream_seed(rng)
            state = ControlledState(parameters._replace(thresholds=policy), own_seed)
            for step in state.steps(length, Recording(batch=batch)):
                yield step.rows, step.customers

    rows = np.concatenate(list(with_progress(steps(), length * len(places), "customers")))
    y, time = cost_sums(*prices, rows.reshape(len(places), -1, rows.shape[1])[:, -BATCHES:])
    # Each run becomes values whose mean is its estimate, and whose spread gives the error.
    cost = y.sum(axis=1, keepdims=True) / time.sum(axis=1, keepdims=True)
    runs = cost + (y - cost * time) / time.mean(axis=1, keepdims=True)
    costs, table = runs[[places[policy] for policy in policies]], []
    for values in (costs, costs - runs[0]):
        mean, half = values.mean(axis=1), z * values.std(axis=1, ddof=1) / BATCHES**0.5
        table += [mean, mean - half, mean + half]
    labels = [policy[0] if len(policy) == 1 else policy for policy in policies]
    index = pd.Index(labels, name="thresholds", tupleize_cols=False)
    return pd.DataFrame(np.transpose(table), index, COLUMNS)
