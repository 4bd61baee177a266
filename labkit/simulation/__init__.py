"""Event loops, cycles and estimators. This package knows laws and numbers, but no model class."""
