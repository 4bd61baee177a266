"""Saved notebooks as pages that need no network."""
