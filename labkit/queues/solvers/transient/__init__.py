"""The measures of a queue over time, from a given start."""
