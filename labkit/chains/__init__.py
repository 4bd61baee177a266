"""Markov chains and their algorithms."""

from labkit.chains.birth_death import BirthDeath
from labkit.chains.continuous import ContinuousChain
from labkit.chains.discrete import DiscreteChain
from labkit.chains.rates import Rate

__all__ = ["BirthDeath", "ContinuousChain", "DiscreteChain", "Rate"]
