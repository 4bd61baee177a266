"""A queue whose rates and servers vary in time."""
