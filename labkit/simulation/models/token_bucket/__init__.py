"""A token bucket, slot by slot."""
