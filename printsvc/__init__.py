"""The project: settings, URLs, commands, and the REST, browser and listener packages."""
