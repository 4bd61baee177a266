"""Five families of laws, fitted to observed times by maximum likelihood.

The likelihood is that of the intervals that the times were rounded from, because a density
would be 0 or infinite at a recorded time of 0. The Nelder–Mead method maximises it: there are
at most three parameters, and it needs no derivatives.
"""

import math
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from labkit import arguments
from labkit.arguments import Array
from labkit.distributions import (
    Distribution,
    Erlang,
    Exponential,
    Gamma,
    HyperExponential,
    LogNormal,
)
from labkit.distributions.gamma_mixtures import GammaMixture
from labkit.errors import ModelError

if TYPE_CHECKING:
    import pandas as pd

_FINEST = 1e-3  # of the mean: times known more finely are grouped, which bounds the work
_LOG_BOUND = 8.0  # on the logarithm of each parameter, with the mean time as the unit


def fit_laws(times: ArrayLike) -> "pd.DataFrame":
    """Fit five families of laws to observed times, and rank them.

    The families are exponential, Erlang, hyperexponential with two branches, gamma and lognormal.
    Each is fitted by maximum likelihood. A recorded time stands for all times that round to it, so
    a time of 0 counts like any other. The ranking is by Akaike's criterion (1974), AIC = 2 ·
    parameters − 2 · log-likelihood, where less is better.

    Parameters
    ----------
    times : array_like
        Two or more durations in one unit. None may be negative, and not all may be 0.

    Returns
    -------
    DataFrame
        One row for each family, the best first. The columns are the fitted `law`, its `mean` and
        `cv`, the number of `parameters`, `log-likelihood`, `AIC`, and `excess`: the AIC less the
        least one. An excess below about 2 is no evidence against a family.

    Raises
    ------
    ModelError
        If the times are too few, negative, not finite or all 0.

    Examples
    --------
    >>> from labkit.extras import fit_laws
    >>> fits = fit_laws([1, 1, 2, 3, 5, 8, 13])
    >>> fits.index[0], round(fits.law["exponential"].mean, 1)
    ('exponential', 4.7)
    """
    import pandas as pd
    from scipy.optimize import minimize

    values = arguments.durations("times", times)
    if len(values) < 2 or not values.any():
        raise ModelError(f"times must hold two or more values, not all 0, not {times!r:.80}.")
    mean = float(values.mean())
    low, high, counts = _intervals(values / mean)
    squared_cv = min(max(float(values.var()) / mean**2, 1e-3), 1e3)

    def minus_log_likelihood(law: Distribution) -> float:
        return -float(counts @ np.log(_chances(law, low, high)))

    def best(family: Callable[..., Distribution], *starts: Sequence[float]) -> Distribution:
        """Search from each start, over the logarithms of the parameters so they stay positive."""
        searches = [
            minimize(
                lambda logs: minus_log_likelihood(family(*np.exp(logs))) / len(values),
                np.log(start),
                method="Nelder-Mead",
                bounds=[(-_LOG_BOUND, _LOG_BOUND)] * len(start),
                options={
                    "initial_simplex": np.log(start) + 0.2 * np.tri(len(start) + 1, len(start), -1),
                    "xatol": 1e-5,
                    "fatol": 1e-10,
                },
            )
            for start in starts
        ]
        return family(*np.exp(min(searches, key=lambda search: search.fun).x))

    def erlang(k: int) -> Distribution:
        return best(lambda m: Erlang(k, mean=m), [1])

    gamma = best(lambda shape, m: Gamma(shape, mean=m), [1 / squared_cv, 1])
    stages = {max(1, rounded(gamma.cv**-2)) for rounded in (math.floor, math.ceil)}
    fits = {
        "exponential": (best(lambda m: Exponential(mean=m), [1]), 1),
        "Erlang": (min(map(erlang, stages), key=minus_log_likelihood), 2),
        "hyperexponential": (best(_two_branches, [1, 0.5, 1.5], [20, 0.8, 5], [0.1, 0.05, 1.1]), 3),
        "gamma": (gamma, 2),
        "lognormal": (best(LogNormal, [1, math.sqrt(squared_cv)]), 2),
    }
    rows = {
        name: (
            law.with_mean(law.mean * mean),
            law.mean * mean,
            law.cv,
            size,
            -minus_log_likelihood(law),
        )
        for name, (law, size) in fits.items()
    }
    columns = ["law", "mean", "cv", "parameters", "log-likelihood"]
    table = pd.DataFrame.from_dict(rows, orient="index", columns=columns)
    table["AIC"] = 2 * table.parameters - 2 * table["log-likelihood"]
    table["excess"] = table.AIC - table.AIC.min()
    return table.sort_values("AIC", kind="stable")


def _two_branches(odds: float, first_mean: float, second_mean: float) -> Distribution:
    return HyperExponential([odds / (1 + odds), 1 / (1 + odds)], [1 / first_mean, 1 / second_mean])


def _intervals(values: Array) -> tuple[Array, Array, Array]:
    """Return the ends of the intervals that the times were rounded from, and the count in each."""
    steps = np.diff(np.unique(np.append(values, 0).round(9)))
    step = max(steps.min(), _FINEST)
    # Coarse times are not grouped: they need not be multiples of their least difference.
    in_steps = values.round(9) / step if step > _FINEST else np.round(values / step)
    centres, counts = np.unique(in_steps, return_counts=True)
    return np.maximum(centres - 0.5, 0) * step, (centres + 0.5) * step, counts


def _chances(law: Distribution, low: Array, high: Array) -> Array:
    """Return the chance of each interval, from the nearer tail so that an outlier keeps one."""
    from scipy.special import gammainc, gammaincc, ndtr

    ends = np.array([low, high])
    if isinstance(law, GammaMixture):
        below = np.sum([p * gammainc(k, rate * ends) for p, k, rate in law.branches], axis=0)
        above = np.sum([p * gammaincc(k, rate * ends) for p, k, rate in law.branches], axis=0)
    else:
        variance = math.log1p(law.cv**2)
        scores = (np.log(np.maximum(ends, 1e-300) / law.mean) + variance / 2) / math.sqrt(variance)
        below, above = ndtr(scores), ndtr(-scores)
    return np.maximum(np.where(low < law.mean, below[1] - below[0], above[0] - above[1]), 1e-300)
