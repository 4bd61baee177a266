"""The path of a server with modes, event by event."""

import numpy as np
import pandas as pd

from labkit import arguments
from labkit.errors import ModelError
from labkit.simulation.models.controlled.loop import ControlledState, Recording
from labkit.simulation.models.controlled.parameters import (
    ControlledParameters,
)

MAX_PATH = 2_000_000


def path_of(parameters: ControlledParameters, customers: object, seed: int) -> pd.DataFrame:
    """Simulate from an empty system up to the last arrival.

    Parameters
    ----------
    parameters : ControlledParameters
        The laws and the policy.
    customers, seed : int
        The number of arrivals, and what fixes the random times.

    Returns
    -------
    DataFrame
        `time`, `in_system`, `mode` and `down`, just after each event.

    Raises
    ------
    ModelError
        If `customers` is past `MAX_PATH`.
    """
    count = arguments.whole("customers", customers, least=1)
    if count > MAX_PATH:
        raise ModelError(f"customers={count:,} is past the limit of {MAX_PATH:,} for a path.")
    steps = ControlledState(parameters, seed).steps(count, Recording(), logged=True)
    logs = [np.zeros((1, 4))] + [step.log for step in steps]
    table = pd.DataFrame(np.concatenate(logs), columns=["time", "in_system", "mode", "down"])
    return table.astype({"in_system": int, "mode": int, "down": bool})
