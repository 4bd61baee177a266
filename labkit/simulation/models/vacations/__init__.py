"""One server who takes rests."""
