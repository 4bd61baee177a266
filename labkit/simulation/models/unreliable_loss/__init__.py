"""One failing server without waiting places."""
