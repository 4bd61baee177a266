"""Networks of exponential stations."""
