"""Laws fitted to moments."""

import math

from labkit import arguments
from labkit.distributions.base import Distribution
from labkit.distributions.discrete import Deterministic
from labkit.distributions.gamma_mixtures import Erlang, Exponential, HyperErlang, HyperExponential


def fit_moments(mean: float, cv: float) -> Distribution:
    """Return a phase-type law with exactly this mean and coefficient of variation.

    Below cv = 1 it mixes Erlang laws of k − 1 and k stages with one rate; above, it is a
    two-branch hyperexponential law whose branches carry equal shares of the mean.
    At cv = 0 it is `Deterministic`.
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
