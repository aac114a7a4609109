"""Making a backup, while the server goes on serving."""

import json
import os
import sqlite3
import tarfile
import tempfile
from contextlib import closing, suppress
from importlib import metadata
from pathlib import Path

from django.conf import settings
from django.db import DEFAULT_DB_ALIAS, connection, transaction
from django.utils import timezone

from jobs.intake.documents import files_of
from jobs.models import Delivery, Document, Job
from jobs.states import UNFINISHED
from jobs.storage import spool
from printsvc.backup import DATABASE, FORMAT, MANIFEST, rows


def save(target: Path) -> int:
    """Gives the number of jobs. `target` appears only once it is whole, and only its owner can read it."""
    with tempfile.TemporaryDirectory(dir=target.parent, prefix=".printsvc-backup-") as name:
        scratch = Path(name)
        _snapshot(scratch / DATABASE)
        with rows.archive(scratch / DATABASE):
            jobs = Job.objects.using(rows.ARCHIVE).count()
            documents = Document.objects.using(rows.ARCHIVE).exclude(file="")
            deliveries = Delivery.objects.using(rows.ARCHIVE).filter(job__state__in=UNFINISHED)
            files = {file for document in documents.iterator() for file in files_of(document)}
            files.update(deliveries.values_list("file", flat=True))
        manifest = {
            "format": FORMAT,
            "version": metadata.version("printsvc"),
            "made_at": timezone.now().isoformat(),
        }
        (scratch / MANIFEST).write_text(json.dumps(manifest))

        draft = scratch / "draft"
        draft.touch(0o600)
        with draft.open("wb") as output:
            with tarfile.open(
                fileobj=output, mode="w:gz" if target.suffix in (".gz", ".tgz") else "w"
            ) as tar:
                tar.add(scratch / DATABASE, DATABASE)
                for path in sorted(settings.DATA_DIR.glob("tls/*.pem")):
                    tar.add(path, f"tls/{path.name}")
                for file in sorted(files):
                    with (
                        suppress(FileNotFoundError),
                        spool.path(file).open("rb") as content,
                    ):  # Its job has ended since.
                        tar.addfile(tar.gettarinfo(arcname=f"spool/{file}", fileobj=content), content)
                tar.add(scratch / MANIFEST, MANIFEST)  # Last, so that a file cut anywhere lacks it.
            output.flush()
            os.fsync(output.fileno())
        draft.replace(target)
    return jobs


def _snapshot(path: Path) -> None:
    """The rows as they were at one moment. Neither way blocks a writer."""
    if connection.vendor == "sqlite":
        connection.ensure_connection()
        with closing(sqlite3.connect(path)) as copy:
            connection.connection.backup(copy)
            copy.execute("PRAGMA journal_mode=DELETE")
        return
    with rows.archive(path), transaction.atomic(), transaction.atomic(rows.ARCHIVE):
        connection.cursor().execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ READ ONLY")
        rows.copy(DEFAULT_DB_ALIAS, rows.ARCHIVE)
