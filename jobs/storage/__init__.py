"""The database and the spool: writing to them, and forgetting."""
