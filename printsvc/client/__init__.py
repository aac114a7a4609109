"""The commands that are clients of the REST API. They load no Django, so they start fast anywhere."""

COMMANDS = {
    "print": "Print files, or standard input, as one job.",
    "jobs": "List the latest jobs, or show or wait for some.",
    "queues": "List the queues, or show the options that one takes.",
    "cancel": "Cancel jobs.",
}
