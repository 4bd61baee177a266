"""Queues that do not serve in order of arrival: priority classes, and the other disciplines."""
