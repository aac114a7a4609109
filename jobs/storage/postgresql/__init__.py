"""PostgreSQL may be some milliseconds away, so round trips count. This is also the Django backend for it."""
