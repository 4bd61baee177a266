"""The names of a queue's measures, with the symbol and the words that every table and plot uses."""

from typing import NamedTuple


class Measure(NamedTuple):
    """How a measure is shown.

    Attributes
    ----------
    symbol, words, unit : str
        As in "W", "mean wait" and "time units". The symbol and the unit may be empty.
    """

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


# The symbols of common textbooks, in lower case and without underscores.
_SYMBOLS = {
    "mean_in_system": ("l", "ls", "n"),
    "mean_in_queue": ("lq", "nq"),
    "mean_wait": ("w", "wq", "tq"),
    "mean_sojourn": ("w", "ws", "t", "r"),
    "wait_probability": ("pw", "pq", "pwait"),
    "loss_probability": ("pb", "pblock", "ploss"),
    "throughput": ("x",),
    "utilization": ("rho", "u", "utilisation"),
    "pmf": ("p0", "pn", "pi"),
}


def meant_by(guess: str) -> list[str]:
    """Return the measures that a textbook's symbol may stand for.

    Parameters
    ----------
    guess : str
        A symbol such as "Lq", or the name of a measure.

    Returns
    -------
    list of str
        Empty for an unknown symbol. "W" has two meanings, since books differ.
    """
    symbol = guess.lower().replace("_", "")
    return [name for name, symbols in _SYMBOLS.items() if symbol in symbols or guess == name]
