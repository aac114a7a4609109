"""How the domain uses the database: one writer at a time, on SQLite and PostgreSQL alike.

With a single writer, what a transaction has read stays true until it commits, and events become visible in
the order of their ids, so a reader needs only a cursor.
"""

import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future
from contextlib import contextmanager
from functools import cache
from operator import attrgetter
from typing import Any, TypeVar

from django.db import DEFAULT_DB_ALIAS, connections, models, transaction

T = TypeVar("T")

_ADVISORY_LOCK = 0x7072696E74  # "print"
_AS_THEY_ARE = (str, int, bool)  # No JSON column of a row that `insert` takes holds a bare one of these.

# Threads queue here rather than in the database: SQLite would make them poll, and on PostgreSQL a frozen
# process would hold one place in line for each.
_writer = threading.RLock()
_leader = threading.Lock()
_waiting: list[tuple[Callable[[], Any], Future[Any]]] = []


@contextmanager
def write() -> Iterator[None]:
    """A transaction that excludes every other writer. Do nothing slow inside."""
    connection = connections[DEFAULT_DB_ALIAS]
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


def write_together(work: Callable[[], T]) -> T:
    """As `with write(): return work()`, but callers that arrive together share a commit, and so its fsync.

    One of them does the work of all, each in a savepoint. None returns before the commit.
    """
    if connections[DEFAULT_DB_ALIAS].in_atomic_block:
        with write():
            return work()
    release_connection()
    outcome: Future[T] = Future()
    _waiting.append((work, outcome))
    with _leader:
        if not outcome.done():
            _commit([_waiting.pop(0) for _ in range(len(_waiting))])
    return outcome.result()


def _commit(batch: list[tuple[Callable[[], Any], Future[Any]]]) -> None:
    results = []
    try:
        with write():
            for work, outcome in batch:
                try:
                    with transaction.atomic():
                        results.append((outcome, work()))
                except Exception as error:
                    outcome.set_exception(error)
                    if transaction.get_rollback():  # SQLite drops the whole transaction on a full disk.
                        raise
    except BaseException as error:
        for _, outcome in batch:
            if not outcome.done():
                outcome.set_exception(error)
    else:
        for outcome, result in results:
            outcome.set_result(result)


def release_connection() -> None:
    """Hand a pooled connection back. Call it before waiting for something slow, and after a unit of work."""
    connection = connections[DEFAULT_DB_ALIAS]
    if connection.vendor == "postgresql" and not connection.in_atomic_block:
        connection.close()


@cache
def _insertion(model: type[models.Model]) -> tuple[str, Sequence[Any], Callable[[models.Model], Any]]:
    fields = [field for field in model._meta.fields if not field.primary_key]
    columns, places = ", ".join(f'"{field.column}"' for field in fields), ", ".join(["%s"] * len(fields))
    statement = f'INSERT INTO "{model._meta.db_table}" ({columns}) VALUES ({places})'
    return statement, fields, attrgetter(*(field.attname for field in fields))


def insert(row: models.Model) -> None:
    """`row.save()` for a new row, without compiling the statement anew: that is a third of a submission."""
    connection, (statement, fields, values_of) = connections[DEFAULT_DB_ALIAS], _insertion(type(row))
    values = [
        value if value is None or type(value) in _AS_THEY_ARE else field.get_db_prep_save(value, connection)
        for field, value in zip(fields, values_of(row), strict=True)
    ]
    with connection.cursor() as cursor:
        if connection.vendor == "postgresql":
            cursor.execute(f"{statement} RETURNING id", values)
            (row.pk,) = cursor.fetchone()
        else:
            cursor.execute(statement, values)
            row.pk = cursor.lastrowid
    row._state.adding, row._state.db = False, DEFAULT_DB_ALIAS
