"""Laws of durations and of group sizes."""

from labkit.distributions.base import Distribution
from labkit.distributions.batches import GeometricBatch
from labkit.distributions.discrete import Deterministic, Empirical
from labkit.distributions.fitting import fit_moments
from labkit.distributions.gamma_mixtures import (
    Erlang,
    Exponential,
    Gamma,
    HyperErlang,
    HyperExponential,
)
from labkit.distributions.lognormal import LogNormal
from labkit.distributions.phase_type import PhaseType
from labkit.distributions.uniform import Uniform

__all__ = [
    "Deterministic",
    "Distribution",
    "Empirical",
    "Erlang",
    "Exponential",
    "Gamma",
    "GeometricBatch",
    "HyperErlang",
    "HyperExponential",
    "LogNormal",
    "PhaseType",
    "Uniform",
    "fit_moments",
]
