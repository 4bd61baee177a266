"""Given M|G|1 queues with hyper-Erlang or uniform service, for labs 04 and 05."""

from labkit.distributions import Deterministic, Distribution, Uniform
from labkit.workbook.variants import Givens, Picker


def interval_law(low: float, high: float) -> Distribution:
    """Build the law of a service time that is uniform on an interval.

    Parameters
    ----------
    low, high : float
        The ends of the interval.

    Returns
    -------
    Distribution
        The uniform law, or a constant if the ends meet.
    """
    return Uniform(low, high) if low < high else Deterministic(low)


def draw_mixture(pick: Picker) -> Givens:
    """Draw a stable queue with hyper-Erlang service.

    Parameters
    ----------
    pick : Picker
        The source of the choices.

    Returns
    -------
    dict
        `arrival_rate`, and the `probs`, `stages` and `rates` of two branches.
    """
    return {
        "arrival_rate": pick.decimal(0.3, 0.7, 0.05),
        "probs": pick.one_of([[0.2, 0.8], [0.3, 0.7], [0.4, 0.6]]),
        "stages": [pick.whole(1, 3), pick.whole(2, 4)],
        "rates": [pick.decimal(1.5, 2.5, 0.25), pick.decimal(5, 8, 0.5)],
    }


def draw_interval(pick: Picker) -> Givens:
    """Draw a stable queue with uniform service.

    Parameters
    ----------
    pick : Picker
        The source of the choices.

    Returns
    -------
    dict
        `arrival_rate`, and the ends `low` and `high` of the service time.
    """
    rate = pick.decimal(0.3, 0.7, 0.02)
    return {
        "arrival_rate": rate,
        "low": pick.decimal(0, 0.8, 0.1),
        "high": pick.decimal(1, 1.8, 0.1),
    }


MIXTURE = {"arrival_rate": 0.6, "probs": [0.4, 0.6], "stages": [2, 3], "rates": [1.5, 4]}

SPECIAL_MIXTURES = [
    {"arrival_rate": 0.5, "probs": [1], "stages": [1], "rates": [2]},
    {"arrival_rate": 0.7, "probs": [1], "stages": [4], "rates": [4]},
    {"arrival_rate": 0.5, "probs": [0.2, 0.8], "stages": [1, 1], "rates": [0.4, 1.6]},
]
INTERVAL = {"arrival_rate": 0.75, "low": 0.4, "high": 1.6}
CONSTANT = {"arrival_rate": 0.8, "low": 1, "high": 1}
