"""Sliders and a live picture from a function that draws with plain matplotlib."""
