"""Queues with phase-type laws, as vector birth–death processes."""
