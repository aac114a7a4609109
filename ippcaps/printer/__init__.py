"""A printer's description, read once into typed values. It may be sloppy, or hostile."""
