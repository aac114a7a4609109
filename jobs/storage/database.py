"""How the domain writes to the database.

SQLite has one writer at a time. On PostgreSQL, `write()` excludes every other writer too, and is for rare
changes. Routine ones use `write_rows()`, run side by side, and lock what they read in order to change:
a job, then its printer, then an account, then a queue. (A claim takes the printer first, and a waiting job.)

Either way events become visible in the order of their ids, so a reader needs only a cursor.
"""

import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import cache
from operator import attrgetter
from typing import Any, TypeVar

from django.db import DEFAULT_DB_ALIAS, OperationalError, connections, models, transaction
from django.db.models import Func, QuerySet

from jobs.storage.postgresql.batch import Batch

T = TypeVar("T")
M = TypeVar("M", bound=models.Model)

_INSTALLATION = 0x7072696E74  # An advisory lock: "print".
_EVENTS = _INSTALLATION + 1
_LOCK_NOT_AVAILABLE = "55P03"
PATIENCE_MS = 250  # A process that is not frozen holds a lock for some round trips.
_AS_THEY_ARE = (str, int, bool)  # No JSON column of a row that `insert` takes holds a bare one of these.

# Threads queue here rather than in the database: SQLite would make them poll, and on PostgreSQL a frozen
# process would hold one place in line for each.
_writer = threading.RLock()
_leader = threading.Lock()
_waiting: list[tuple[Callable[[], Any], Future[Any]]] = []


def _on_postgresql() -> bool:
    """By the settings, as a thread's connection is slow to look up, and may need its backend imported."""
    return bool(connections.settings[DEFAULT_DB_ALIAS]["ENGINE"].endswith("postgresql"))


def _batch() -> Batch | None:
    """The present transaction's, if `write_rows` began it on PostgreSQL."""
    return next((w for w in connections[DEFAULT_DB_ALIAS].execute_wrappers if isinstance(w, Batch)), None)


def _execute(statement: str, *parameters: Any) -> None:
    with connections[DEFAULT_DB_ALIAS].cursor() as cursor:
        cursor.execute(statement, parameters)


@contextmanager
def write() -> Iterator[None]:
    """A transaction that excludes every other writer. Do nothing slow inside."""
    connection = connections[DEFAULT_DB_ALIAS]
    if connection.in_atomic_block:
        with write_rows():
            if _batch():  # Two that do this at once are a deadlock, and PostgreSQL ends one.
                _execute("SELECT pg_advisory_xact_lock(%s)", _INSTALLATION)
            yield
        return
    connection.ensure_connection()  # Never wait for the pool while holding the lock.
    with _writer, transaction.atomic():
        while _on_postgresql() and not _lock_installation():
            time.sleep(0.5)
        yield


def _lock_installation() -> bool:
    """Everybody queues behind one who waits for this, so it does not wait long for a frozen process."""
    with unless_held_up():
        _execute("SELECT pg_advisory_xact_lock(%s)", _INSTALLATION)
        return True
    return False


@contextmanager
def unless_held_up() -> Iterator[None]:
    """In a transaction: give up the block if a lock takes long to come, as a frozen process's would."""
    if not _on_postgresql():
        yield
        return
    try:
        with write_rows():
            execute(f"SET LOCAL lock_timeout = {PATIENCE_MS:d}")
            yield
            execute("RESET lock_timeout")
    except OperationalError as error:
        if getattr(error.__cause__, "sqlstate", None) != _LOCK_NOT_AVAILABLE:
            raise


@contextmanager
def write_rows() -> Iterator[None]:
    """A transaction beside others of its kind. What it reads stays true only if `locked`, or under a `lock`.

    What only `write()` changes, such as queues' settings and members, stays true as well.
    """
    connection = connections[DEFAULT_DB_ALIAS]
    if connection.in_atomic_block:
        outer = _batch()
        with outer.savepoint() if outer else nullcontext(), transaction.atomic():
            yield
    elif not _on_postgresql():
        with write():
            yield
    else:
        batch = Batch(connection)
        batch.next.append(f"SELECT pg_advisory_xact_lock_shared({_INSTALLATION})")
        with transaction.atomic(), connection.execute_wrapper(batch):
            connection.connection.autocommit = True  # Or the driver would send a BEGIN of its own, and wait.
            yield
            if batch.events:
                # Held from drawing the ids until the commit, so that they appear in order.
                batch.events.insert(0, f"SELECT pg_advisory_xact_lock({_EVENTS})")
            batch.commit()


def locked(rows: QuerySet[M], *, skip: bool = False) -> QuerySet[M]:
    """The rows, kept from other writers once they are read. With `skip`, less those that another has."""
    return rows.select_for_update(no_key=True, skip_locked=skip, of=["self"])


class FirstToAsk(Func):
    """A condition that is false while another transaction has asked for the same kind and id."""

    output_field = models.BooleanField()

    def as_sqlite(self, compiler: Any, connection: Any, **extra: Any) -> Any:
        return "1", []

    def as_postgresql(self, compiler: Any, connection: Any) -> Any:
        return self.as_sql(compiler, connection, function="pg_try_advisory_xact_lock")


def lock(model: type[models.Model], row_id: int | None) -> None:
    """Keep a row from other writers, and so whatever is changed only under its lock."""
    if _on_postgresql():
        execute(f'SELECT 1 FROM "{model._meta.db_table}" WHERE id = %s FOR NO KEY UPDATE', row_id)


def update(rows: QuerySet[M], **fields: Any) -> None:
    """`rows.update`, without a round trip to learn the count."""
    with _unanswered():
        rows.update(**fields)


def change(row: models.Model, **fields: Any) -> None:
    """Set fields of one row, here and in the database."""
    _change(row, fields, {}, _unanswered())


def change_if(row: models.Model, expected: dict[str, Any], **fields: Any) -> bool:
    """As `change`, if the row still has the `expected` values."""
    return _change(row, fields, expected, nullcontext())


def _change(
    row: models.Model, fields: dict[str, Any], expected: dict[str, Any], manner: AbstractContextManager[None]
) -> bool:
    connection, meta = connections[DEFAULT_DB_ALIAS], row._meta
    pairs: list[tuple[Any, Any]] = [
        (meta.get_field(name), value) for name, value in (*fields.items(), *expected.items(), ("id", row.pk))
    ]
    terms = [f'"{field.column}" = %s' for field, _ in pairs]
    changes, conditions = ", ".join(terms[: len(fields)]), " AND ".join(terms[len(fields) :])
    with manner, connection.cursor() as cursor:
        values = [field.get_db_prep_save(value, connection) for field, value in pairs]
        cursor.execute(f'UPDATE "{meta.db_table}" SET {changes} WHERE {conditions}', values)
        if cursor.rowcount == 0:
            return False
    for name, value in fields.items():
        setattr(row, name, value)
    return True


def execute(statement: str, *parameters: Any) -> None:
    """For a statement with no result."""
    with _unanswered():
        _execute(statement, *parameters)


def _unanswered() -> AbstractContextManager[None]:
    return batch.keeping(batch.next) if (batch := _batch()) else nullcontext()


def at_commit() -> AbstractContextManager[None]:
    """A `lock` or `update` inside may be put off until the commit. For rows that many writers share."""
    return batch.keeping(batch.last) if (batch := _batch()) else nullcontext()


def append(event: models.Model, *, unless: tuple[str, list[Any]] | None = None) -> None:
    """The only way to add an event inside `write_rows`. It gets its id at the commit.

    `unless` is a query with its parameters, which must find nothing then.
    """
    into, places, values = _insertion(event)
    statement = f"{into} VALUES ({places})"
    if unless is not None:
        query, parameters = unless
        statement, values = f"{into} SELECT {places} WHERE NOT EXISTS ({query})", [*values, *parameters]
    with batch.keeping(batch.events) if (batch := _batch()) else nullcontext():
        _execute(statement, *values)


def write_together(work: Callable[[], T]) -> T:
    """As `with write_rows(): return work()`, but on SQLite callers that arrive together share an fsync.

    One of them does the work of all, each in a savepoint. None returns before the commit.
    """
    if _on_postgresql() or connections[DEFAULT_DB_ALIAS].in_atomic_block:
        with write_rows():
            return work()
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
    if _on_postgresql() and not (connection := connections[DEFAULT_DB_ALIAS]).in_atomic_block:
        connection.close()


@cache
def _columns(model: type[models.Model]) -> tuple[str, str, Sequence[Any], Callable[[models.Model], Any]]:
    fields = [field for field in model._meta.fields if not field.primary_key]
    columns, places = ", ".join(f'"{field.column}"' for field in fields), ", ".join(["%s"] * len(fields))
    into = f'INSERT INTO "{model._meta.db_table}" ({columns})'
    return into, places, fields, attrgetter(*(field.attname for field in fields))


def _insertion(row: models.Model) -> tuple[str, str, list[Any]]:
    connection, (into, places, fields, values_of) = connections[DEFAULT_DB_ALIAS], _columns(type(row))
    values = [
        value if value is None or type(value) in _AS_THEY_ARE else field.get_db_prep_save(value, connection)
        for field, value in zip(fields, values_of(row), strict=True)
    ]
    return into, places, values


def insert(row: models.Model) -> None:
    """`row.save()` for a new row, without compiling the statement anew: that is a third of a submission."""
    connection, (into, places, values) = connections[DEFAULT_DB_ALIAS], _insertion(row)
    with connection.cursor() as cursor:
        if connection.vendor == "postgresql":
            cursor.execute(f"{into} VALUES ({places}) RETURNING id", values)
            (row.pk,) = cursor.fetchone()
        else:
            cursor.execute(f"{into} VALUES ({places})", values)
            row.pk = cursor.lastrowid
    row._state.adding, row._state.db = False, DEFAULT_DB_ALIAS
