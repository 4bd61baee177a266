"""A student's own observations of a queue: reading the table, and fitting laws to it.

`reading` holds the steps in order. `header` and `roles` find the columns, `events` turns a log into
a table, and `sheet` and `cells` read the times. `numerals` and `units` bring them to one unit.
`customers` and `sittings` compute the durations, and `plausibility` checks them.
"""

from pathlib import Path

from labkit.observations.fits import fit_laws
from labkit.observations.reading import read_observations
from labkit.observations.result import Observations, Problem

# Simulated, not observed: docs/observations.md says how it was made.
SYNTHETIC_TABLE = Path(__file__).with_name("synthetic_post_office.csv")

__all__ = ["SYNTHETIC_TABLE", "Observations", "Problem", "fit_laws", "read_observations"]
