"""How the domain uses the database: one writer at a time, on SQLite and PostgreSQL alike.

With a single writer, what a transaction has read stays true until it commits, and events become visible in
the order of their ids, so a reader needs only a cursor.
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

from django.db import connection, transaction

_ADVISORY_LOCK = 0x7072696E74  # "print"

# Threads queue here rather than in the database: SQLite would make them poll, and on PostgreSQL a frozen
# process would hold one place in line for each.
_writer = threading.RLock()


@contextmanager
def write() -> Iterator[None]:
    """A transaction that excludes every other writer. Do nothing slow inside."""
    if connection.in_atomic_block:
        with transaction.atomic():
            yield
        return
    connection.ensure_connection()  # Never wait for the pool while holding the lock.
    with _writer, transaction.atomic():
        if connection.vendor == "postgresql":
            with connection.cursor() as cursor:
                cursor.execute("SELECT pg_advisory_xact_lock(%s)", [_ADVISORY_LOCK])
        yield


def release_connection() -> None:
    """Hand a pooled connection back. Call it before waiting for something slow, and after a unit of work."""
    if connection.vendor == "postgresql" and not connection.in_atomic_block:
        connection.close()
