"""The names of a queue's measures, with the symbol and the words that every table and plot uses."""

from typing import NamedTuple


class Measure(NamedTuple):
    """How a measure is shown."""

    symbol: str
    words: str
    unit: str = ""

    @property
    def axis_label(self) -> str:
        """The words and the symbol, with the unit where there is one."""
        return f"{self.words} {self.symbol}".strip() + (f" ({self.unit})" if self.unit else "")


MEASURES = {
    "mean_in_system": Measure("L", "mean number in system"),
    "variance_in_system": Measure("", "variance of number in system"),
    "mean_in_queue": Measure("Lq", "mean number waiting"),
    "mean_wait": Measure("W", "mean wait", "time units"),
    "mean_sojourn": Measure("T", "mean sojourn", "time units"),
    "wait_probability": Measure("", "share of arrivals who wait"),
    "loss_probability": Measure("", "share of arrivals lost"),
    "throughput": Measure("X", "throughput", "per time unit"),
    "utilization": Measure("", "share of servers busy"),
}
