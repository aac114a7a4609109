"""The pages on which admins keep people and groups."""
