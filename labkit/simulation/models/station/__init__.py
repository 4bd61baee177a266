"""One line in front of identical servers."""
