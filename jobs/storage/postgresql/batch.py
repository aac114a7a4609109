"""Several statements in one message. One whose result nobody needs travels with the next."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

_NO_RESULT = ("SAVEPOINT", "RELEASE SAVEPOINT")


def _text(cursor: Any, sql: str, params: Any) -> str:
    return sql if params is None else cursor.mogrify(sql, params)


class Batch:
    """One transaction's statements that are not sent yet. Django calls it for each one that it executes."""

    def __init__(self, connection: Any) -> None:
        self.connection = connection
        self.next = ["BEGIN"]
        # The server runs these and the commit without a word from us, so no frozen process holds their locks.
        self.last: list[str] = []
        self.events: list[str] = []
        self._into: list[str] | None = None

    @contextmanager
    def keeping(self, statements: list[str]) -> Iterator[None]:
        """What is executed inside is added to `statements`, unless an outer block keeps it."""
        outer = self._into
        self._into = statements if outer is None else outer
        try:
            yield
        finally:
            self._into = outer

    @contextmanager
    def savepoint(self) -> Iterator[None]:
        """What was kept for the commit is forgotten along with the rest."""
        last, events = len(self.last), len(self.events)
        try:
            yield
        except BaseException:
            del self.last[last:], self.events[events:]
            raise

    def __call__(self, execute: Callable[..., Any], sql: str, params: Any, many: bool, context: Any) -> Any:
        cursor = context["cursor"]
        kept = self.next if self._into is None and sql.startswith(_NO_RESULT) else self._into
        if kept is not None:
            kept.append(_text(cursor, sql, params))
            return None
        if not self.next:
            return execute(sql, params, many, context)
        earlier, self.next = self.next, []
        if many or getattr(cursor, "name", None):  # These take one statement.
            self._send(earlier)
            return execute(sql, params, many, context)
        result = execute(";\n".join([*earlier, _text(cursor, sql, params)]), None, many, context)
        while cursor.nextset():
            pass
        return result

    def commit(self) -> None:
        statements, self.next = [*self.next, *self.last, *self.events, "COMMIT"], []
        self._send(statements)

    def _send(self, statements: list[str]) -> None:
        self.connection.validate_no_broken_transaction()
        # On the driver's own cursor, or they would come back here.
        with self.connection.wrap_database_errors, self.connection.connection.cursor() as cursor:
            cursor.execute(";\n".join(statements))
