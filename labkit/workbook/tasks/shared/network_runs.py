"""Steps and estimates of a simulated network, with their slips, for labs 27–30."""

from typing import Any

import numpy as np
from scipy.special import ndtri, stdtrit

from labkit.arguments import Array


def busy(counts: Array, servers: Array, slip: str = "") -> Array:
    """Count the busy servers of each node.

    Parameters
    ----------
    counts, servers : ndarray
        The customers k and the servers m at each node.
    slip : str
        A key of `BUSY_FLAWS`, to make that mistake.

    Returns
    -------
    ndarray
        min(k, m), if there is no slip.
    """
    wrong = {"one_server": counts > 0, "no_queue": counts, "all_busy": servers * (counts > 0)}
    return wrong.get(slip, np.minimum(counts, servers))


BUSY_FLAWS = {
    "one_server": "Each node works as one server. Its rate is μ times the number busy, min(k, m).",
    "no_queue": "All k customers of a node are served at once. Only min(k, m) have a server.",
    "all_busy": "All m servers work even when fewer customers are there. Only min(k, m) are busy.",
}


def gap(time: float, total: float, slip: str = "") -> float:
    """Compute the time to the next event.

    Parameters
    ----------
    time, total : float
        An exponential number of mean 1, and the sum of the rates of all events.
    slip : str
        A key of `GAP_FLAWS`, to make that mistake.

    Returns
    -------
    float
        time / total, if there is no slip.
    """
    wrong = {"bare_gap": time, "times_rate": time * total, "logarithm": -np.log(time) / total}
    return wrong.get(slip, time / total)


GAP_FLAWS = {
    "bare_gap": "e itself is taken for the gap. It has mean 1: divide it by the sum of the rates.",
    "times_rate": "e is multiplied by the sum of the rates. Higher rates shorten the gap: divide.",
    "logarithm": "e is exponential already. Take no logarithm: divide it by the sum of the rates.",
}


def virtual_waits(counts: Array, servers: Any, rates: Any, slip: str = "") -> Array:
    """Compute the mean wait of a customer who would arrive now.

    Parameters
    ----------
    counts : ndarray
        The customers k at each node, in a row per run.
    servers, rates : array_like
        The servers m at each node, and the rate μ of one of them.
    slip : str
        A key of `WAIT_FLAWS`, to make that mistake.

    Returns
    -------
    ndarray
        (k − m + 1)⁺/(mμ) for each count, if there is no slip.
    """
    ahead = counts - servers + 1
    needed = {
        "queue": (ahead - 1).clip(0),
        "outside": (ahead - 1).clip(0) + 1,
        "unclipped": ahead,
        "mean_first": ahead.clip(0) - ahead.clip(0).mean(axis=0) + ahead.mean(axis=0).clip(0),
        "everyone": counts,
    }.get(slip, ahead.clip(0))
    pace = {"one_rate": rates, "no_rate": servers, "precedence": servers / rates}
    return needed / pace.get(slip, servers * rates)


WAIT_FLAWS = {
    "queue": "A newcomer needs one more departure than there are customers waiting: k − m + 1.",
    "outside": "The + 1 belongs inside (k − m + 1)⁺. One who finds a free server waits 0.",
    "unclipped": "k − m + 1 is negative when two servers are free. Cut it off at 0 in each run.",
    "mean_first": "This is the wait at the mean count. "
    "Take (k − m + 1)⁺ in each run, then average.",
    "everyone": "A newcomer does not wait for all k to leave, but for (k − m + 1)⁺ departures.",
    "one_rate": "While all servers are busy, departures come at rate m·μ, not μ.",
    "no_rate": "The departures are divided by m alone. They come at rate m·μ.",
    "precedence": "The wait is multiplied by μ. Divide by the whole of m·μ, in brackets.",
}


def half_width(values: Array, slip: str = "") -> Array:
    """Compute the half-width of a 95% confidence interval for a mean.

    Parameters
    ----------
    values : ndarray
        A row for each of n independent runs.
    slip : str
        A key of `WIDTH_FLAWS`, to make that mistake, or "exact" for the unrounded normal quantile.

    Returns
    -------
    ndarray
        1.96 s/√n for each column, where s is its standard deviation, if there is no slip.
    """
    runs, spread = len(values), values.std(axis=0, ddof=slip != "biased")
    quantile = {"exact": ndtri(0.975), "student": stdtrit(runs - 1, 0.975), "bare": 1, "full": 3.92}
    root = {"no_root": runs, "one_run": 1}.get(slip, runs**0.5)
    return quantile.get(slip, 1.96) * (spread**2 if slip == "variance" else spread) / root


WIDTH_FLAWS = {
    "biased": "The standard deviation needs ddof=1.",
    "one_run": "This is the spread of single runs. That of their mean is smaller: divide by √runs.",
    "no_root": "The standard deviation is divided by the number of runs. Divide by its root.",
    "variance": "The half-width uses the variance. Take its root, the standard deviation.",
    "bare": "This is one standard error. A 95% half-width is 1.96 of them.",
    "full": "This is the whole width of the interval. Return half of it.",
    "student": "This is Student's quantile. The task asks for 1.96, however few the runs.",
}
