"""Exact solutions of the stations that are not a plain `Queue`, a module for each."""
