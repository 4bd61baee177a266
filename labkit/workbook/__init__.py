"""Variants, checks and editions of the labs."""
