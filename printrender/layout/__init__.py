"""Pages onto sheets, and sheets into printer jobs."""
