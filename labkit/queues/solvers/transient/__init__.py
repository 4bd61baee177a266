"""Queues on their way from a given start."""
