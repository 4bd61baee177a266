"""The laws and numbers of a server with modes."""

from typing import NamedTuple

from labkit.distributions import Distribution

AT_DEPARTURE, AT_START, AT_ARRIVAL = range(3)  # when the mode is chosen


class ControlledParameters(NamedTuple):
    """One server whose mode follows the number in system.

    Attributes
    ----------
    rule : int
        When the mode is chosen: `AT_DEPARTURE`, `AT_START` of a service, or `AT_ARRIVAL`.
    gaps, services : tuple of Distribution
        A law for each mode.
    thresholds : tuple of int
        The highest number of customers for each mode but the last.
    idle : tuple of Distribution, or None
        The life and the repair of an idle server, if it fails.
    restart_at : int
        After such a repair, the server stays off until this many customers are present.
    """

    rule: int
    gaps: tuple[Distribution, ...]
    services: tuple[Distribution, ...]
    thresholds: tuple[int, ...]
    idle: tuple[Distribution, Distribution] | None = None
    restart_at: int = 0
