"""Servers that choose whom to serve, and customers who may give up: event by event."""
