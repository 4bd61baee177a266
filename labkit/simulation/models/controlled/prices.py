"""The prices that make a controlled queue's cost, for exact and simulated results alike."""

from typing import Any

from labkit import arguments, labels
from labkit.arguments import Array
from labkit.errors import ModelError


def prices(holding: object, mode_costs: Any, modes: labels.Names) -> tuple[float, Array]:
    """Check the price of a customer's time, and the price of a unit of time in each mode."""
    costs = arguments.numbers("mode_costs", labels.aligned("mode_costs", mode_costs, modes))
    if len(costs) != len(modes):
        raise ModelError(
            f"mode_costs has {len(costs)} entries, but there are {len(modes)} modes: "
            "give one for each."
        )
    return arguments.non_negative("holding", holding), costs
