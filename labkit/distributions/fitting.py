"""Laws fitted to moments."""

import math

from labkit import arguments
from labkit.distributions.base import Distribution
from labkit.distributions.discrete import Deterministic
from labkit.distributions.gamma_mixtures import Erlang, Exponential, HyperErlang, HyperExponential


def fit_moments(mean: float, cv: float) -> Distribution:
    """Return a phase-type law with exactly this mean and coefficient of variation.

    Below cv = 1 the law mixes Erlang laws of k − 1 and k stages with one rate, where 1/k ≤ cv² ≤
    1/(k − 1). Above 1 it is a hyperexponential law whose two branches carry equal shares of the
    mean (Tijms, *A First Course in Stochastic Models*, appendix B).

    Parameters
    ----------
    mean : float
        The mean, above 0. With cv = 0 it may be 0.
    cv : float
        The standard deviation over the mean, 0 or more. A small one needs about 1/cv² phases.

    Returns
    -------
    Distribution
        `Erlang` or `HyperErlang` below 1, `Exponential` at 1, and `HyperExponential` above. At cv =
        0 it is `Deterministic`, which is not phase-type.

    Examples
    --------
    >>> import labkit as lk
    >>> lk.fit_moments(mean=2, cv=0.5)
    Erlang(4, mean=2)
    >>> law = lk.fit_moments(mean=2, cv=3)
    >>> law.symbol, round(law.mean, 6), round(law.cv, 6)
    ('H2', 2.0, 3.0)
    """
    cv = arguments.non_negative("cv", cv)
    if cv == 0:
        return Deterministic(arguments.non_negative("mean", mean))
    mean, square = arguments.positive("mean", mean), cv * cv
    if cv == 1:
        return Exponential(mean=mean)
    if cv > 1:
        rare = 1 / ((square + 1) * (1 + math.sqrt((square - 1) / (square + 1))))
        return HyperExponential([1 - rare, rare], [2 * (1 - rare) / mean, 2 * rare / mean])
    if math.isclose(1 / square, round(1 / square), rel_tol=1e-14):
        return Erlang(round(1 / square), mean=mean)
    k = math.ceil(1 / square)
    shorter = (k * square - math.sqrt(k * (1 - (k - 1) * square))) / (1 + square)
    rate = (k - shorter) / mean
    return HyperErlang([shorter, 1 - shorter], [k - 1, k], [rate, rate])
