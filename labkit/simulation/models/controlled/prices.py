"""The prices that make a controlled queue's cost, for exact and simulated results alike."""

from typing import Any

from labkit import arguments, labels
from labkit.arguments import Array
from labkit.errors import ModelError


def prices(holding: object, mode_costs: Any, modes: labels.Names) -> tuple[float, Array]:
    """Check the prices in a cost.

    Parameters
    ----------
    holding : float
        The price of a unit of the mean sojourn, 0 or more.
    mode_costs : array_like
        The price of a unit of time in each mode.
    modes : sequence
        The names of the modes, by which labelled costs are lined up.

    Returns
    -------
    tuple
        `holding`, and the costs in the order of the modes.

    Raises
    ------
    ModelError
        If a price is impossible, or there is not one cost for each mode.
    """
    costs = arguments.numbers("mode_costs", labels.aligned("mode_costs", mode_costs, modes))
    if len(costs) != len(modes):
        raise ModelError(
            f"mode_costs has {len(costs)} entries, but there are {len(modes)} modes: "
            "give one for each."
        )
    return arguments.non_negative("holding", holding), costs
