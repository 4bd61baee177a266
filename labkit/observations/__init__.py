"""A student's own observations of a queue: reading the table, and fitting laws to it."""

from pathlib import Path

from labkit.observations.fits import fit_laws
from labkit.observations.reading import read_observations
from labkit.observations.result import Observations, Problem

# Simulated, not observed: docs/observations.md says how it was made.
SYNTHETIC_TABLE = Path(__file__).with_name("synthetic_post_office.csv")

__all__ = ["SYNTHETIC_TABLE", "Observations", "Problem", "fit_laws", "read_observations"]
