"""Marking saved notebooks, without running them."""
