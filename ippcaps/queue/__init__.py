"""Working out what a queue offers."""
