"""How jobs and their documents come in."""
