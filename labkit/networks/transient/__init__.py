"""A network over time, from a known starting state."""
