"""Bringing the database up to date, and the first user into being. Processes may start together."""

import fcntl
import secrets
from collections.abc import Iterator
from contextlib import contextmanager

from django.conf import settings
from django.contrib.auth.hashers import UNUSABLE_PASSWORD_PREFIX
from django.contrib.auth.models import User
from django.core.management import CommandError, call_command
from django.db import Error as DatabaseError
from django.db import connection
from django.db.migrations.executor import MigrationExecutor

from jobs.models import Document
from jobs.storage import spool
from jobs.storage.database import release_connection, write

ADMIN = "admin"
_MIGRATION_LOCK = 0x6D696772  # "migr"


@contextmanager
def _alone() -> Iterator[None]:
    if connection.vendor == "postgresql":
        with connection.cursor() as cursor:
            cursor.execute("SELECT pg_advisory_lock(%s)", [_MIGRATION_LOCK])
            try:
                yield
            finally:
                cursor.execute("SELECT pg_advisory_unlock(%s)", [_MIGRATION_LOCK])
    else:
        with open(settings.DATA_DIR / "migrate.lock", "w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            yield


def migrate() -> None:
    try:
        with _alone():
            executor = MigrationExecutor(connection)
            if newer := sorted(
                executor.loader.applied_migrations.keys() - executor.loader.disk_migrations.keys()
            ):
                raise CommandError(
                    f"The database was made by a newer printsvc (it has {'.'.join(newer[0])})."
                )
            if executor.migration_plan(executor.loader.graph.leaf_nodes()):
                call_command("migrate", interactive=False, verbosity=0, skip_checks=True)
    except DatabaseError as error:
        variable = "PRINTSVC_DATABASE_URL" if settings.DATABASE_URL else "PRINTSVC_DATA_DIR"
        raise CommandError(f"{variable}: cannot use the database: {error}") from None
    finally:
        release_connection()


def require_the_shared_spool() -> None:
    """A worker whose volume is not mounted would abort every job, as having no document."""
    expected = Document.objects.filter(job__documents_kept__in=[True]).exists()
    release_connection()
    if expected and not spool.path(spool.DOCUMENTS).is_dir():
        raise CommandError(
            f"PRINTSVC_SPOOL_DIR: {settings.SPOOL_DIR} lacks the documents of the jobs. "
            "Every process needs the same spool. Is the shared volume mounted?"
        )


def create_first_admin() -> str | None:
    """The password, if this is the first start and one had to be made up."""
    # People may have been imported before it.
    started_before = User.objects.exclude(password__startswith=UNUSABLE_PASSWORD_PREFIX)
    if started_before.exists():
        return None
    password = settings.ADMIN_PASSWORD or secrets.token_hex(10)
    admin = User(username=ADMIN, is_staff=True, is_superuser=True)
    admin.set_password(password)
    with write():
        if started_before.exists():
            return None
        admin.id = (
            User.objects.filter(username=ADMIN, directory=None).values_list("id", flat=True).first() or None
        )
        admin.save()
    return None if settings.ADMIN_PASSWORD else password
