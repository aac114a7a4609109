"""Getting jobs to their printers: claiming, converting, and what each outcome means."""
