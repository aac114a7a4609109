"""Forgetting: old documents, old history, and files that no row knows. Unfinished jobs are never touched."""

import itertools
import os
import shutil
import time
from collections.abc import Iterator
from contextlib import suppress
from datetime import timedelta

from django.conf import settings
from django.db.models import QuerySet
from django.utils import timezone

from jobs.models import Document, Event, Job
from jobs.states import ENDED, UNFINISHED
from jobs.storage import spool
from jobs.storage.database import locked, write_rows

_BATCH = 200  # Small, so that submissions get their turn between transactions.
# A file is written before its row. One that is still being received or examined is younger than this.
ORPHAN_AGE = 3600.0


def forget_old() -> None:
    now = timezone.now()
    documents_from = now - timedelta(seconds=settings.KEEP_DOCUMENTS)
    history_from = now - timedelta(seconds=settings.KEEP_HISTORY)
    _forget(Job.objects.filter(documents_kept__in=[True], completed_at__lte=documents_from), history=False)
    _forget(Job.objects.filter(completed_at__lte=history_from), history=True)
    oldest = Event.objects.filter(job=None).values_list("id", "created_at")[: _BATCH * 25]
    if old := [event_id for event_id, at in oldest if at <= history_from]:
        with write_rows():
            Event.objects.filter(id__in=old).delete()


def erase(jobs: QuerySet[Job]) -> None:
    """Those of them that have ended go now, with their history."""
    _forget(jobs.filter(state__in=ENDED), history=True)


def _forget(ended: QuerySet[Job], *, history: bool) -> None:
    while ended.exists():
        with write_rows():
            job_ids = list(locked(ended).order_by("id").values_list("id", flat=True)[:_BATCH])
            theirs = Document.objects.filter(job_id__in=job_ids)
            files = set(theirs.exclude(file="").values_list("file", flat=True))
            theirs.update(file="")
            files -= set(Document.objects.filter(file__in=files).values_list("file", flat=True))
            batch = Job.objects.filter(id__in=job_ids)
            if history:
                batch.delete()
            else:
                batch.update(documents_kept=False)
        spool.discard(files)


def remove_orphans() -> None:
    """What a crash leaves between a file and its row."""
    for folder in (spool.DOCUMENTS, spool.PREVIEWS):
        entries = _old_entries(folder)
        while batch := list(itertools.islice(entries, _BATCH)):
            files = {f"{spool.DOCUMENTS}/{entry.name.partition('.')[0]}" for entry in batch}
            spool.discard(files - set(Document.objects.filter(file__in=files).values_list("file", flat=True)))
    for entry in _old_entries(spool.WORK):
        if (
            entry.name.isdecimal()
            and not Job.objects.filter(id=int(entry.name), state__in=UNFINISHED).exists()
        ):
            shutil.rmtree(entry.path, ignore_errors=True)
    for entry in _old_entries(spool.INCOMING):
        shutil.rmtree(entry.path, ignore_errors=True)
        with suppress(OSError):
            os.unlink(entry.path)


def _old_entries(folder: str) -> Iterator[os.DirEntry[str]]:
    with suppress(FileNotFoundError), os.scandir(spool.path(folder)) as entries:
        for entry in entries:
            with suppress(FileNotFoundError):
                # Not the time of modification, which a restore or a copy may have set back.
                if time.time() - entry.stat().st_ctime >= ORPHAN_AGE:
                    yield entry
