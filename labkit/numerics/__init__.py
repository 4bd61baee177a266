"""Mathematics that knows no queue."""
