"""G|G|1 for any two laws, by Lindley's equation."""
