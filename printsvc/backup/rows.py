"""Copying every row between the installation's database and a backup's."""

import itertools
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from django.apps import apps
from django.core.management import call_command
from django.db import DEFAULT_DB_ALIAS, connections, models
from django.db.migrations.loader import MigrationLoader

from printsvc.backup import BackupError

ARCHIVE = "archive"
_MADE_BY_MIGRATE = {"contenttypes.ContentType", "auth.Permission"}
_BATCH = 2000


@contextmanager
def archive(path: Path) -> Iterator[None]:
    """Make the SQLite file at `path` available under the alias ARCHIVE, with today's tables."""
    database = {"ENGINE": "django.db.backends.sqlite3", "NAME": str(path)}
    connections.settings[ARCHIVE] = connections.configure_settings({DEFAULT_DB_ALIAS: database})[
        DEFAULT_DB_ALIAS
    ]
    try:
        loader = MigrationLoader(connections[ARCHIVE])
        if loader.applied_migrations.keys() - loader.disk_migrations.keys():
            raise BackupError("The backup was made by a newer printsvc.")
        call_command("migrate", database=ARCHIVE, interactive=False, verbosity=0, skip_checks=True)
        yield
    finally:
        connections[ARCHIVE].close()
        del connections[ARCHIVE], connections.settings[ARCHIVE]


def _tables() -> list[type[models.Model]]:
    return [
        model
        for model in apps.get_models(include_auto_created=True)
        if model._meta.label not in _MADE_BY_MIGRATE
    ]


def copy(source: str, target: str) -> None:
    """Replace the target's rows. Call it in a transaction, which checks references at its end."""
    for alias in (source, target):
        if connections[alias].vendor == "postgresql":
            connections[alias].cursor().execute("SET LOCAL idle_in_transaction_session_timeout = 0")
    for model in _tables():
        table = connections[target].ops.quote_name(model._meta.db_table)
        connections[target].cursor().execute(f"DELETE FROM {table}")
        rows = model._base_manager.using(source).order_by("pk").iterator(_BATCH)
        while batch := list(itertools.islice(rows, _BATCH)):
            model._base_manager.using(target).bulk_create(batch)
        if isinstance(model._meta.pk, models.AutoField):
            # Ids are never reused, not even those of rows that are gone.
            _set_last_id(target, model, max(_last_id(source, model), _last_id(target, model)))


def _last_id(alias: str, model: type[models.Model]) -> int:
    with connections[alias].cursor() as cursor:
        if connections[alias].vendor == "postgresql":
            cursor.execute(
                "SELECT pg_sequence_last_value(pg_get_serial_sequence(%s, 'id'))", [model._meta.db_table]
            )
        else:
            cursor.execute("SELECT MAX(seq) FROM sqlite_sequence WHERE name = %s", [model._meta.db_table])
        given = cursor.fetchone()[0] or 0
    return max(given, model._base_manager.using(alias).aggregate(last=models.Max("pk"))["last"] or 0)


def _set_last_id(alias: str, model: type[models.Model], last: int) -> None:
    with connections[alias].cursor() as cursor:
        if connections[alias].vendor != "postgresql":
            cursor.execute("DELETE FROM sqlite_sequence WHERE name = %s", [model._meta.db_table])
            cursor.execute("INSERT INTO sqlite_sequence VALUES (%s, %s)", [model._meta.db_table, last])
        elif last:
            cursor.execute(
                "SELECT setval(pg_get_serial_sequence(%s, 'id'), %s)", [model._meta.db_table, last]
            )
