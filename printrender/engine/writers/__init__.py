"""Writing sides as PDF or raster."""
