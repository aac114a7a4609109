"""`make bench`: printsvc beside cupsd, and at ten times the usual size."""
