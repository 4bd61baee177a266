"""Trying an answer, comparing it, naming its mistake, and recording the verdict."""
