"""What runs in a child process: reading documents, and writing PDF and raster."""
