"""A worker's right to act on a job in flight.

Safety rests on the token: every write checks it, and each act that could print is preceded by a write. The
expiry only decides how soon another worker may take over, so clocks need to agree just roughly.
"""

import secrets
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime, timedelta
from typing import Any, Self

from django.conf import settings
from django.db import Error as DatabaseError
from django.utils import timezone

from jobs import broker
from jobs.models import Delivery, Job
from jobs.states import IN_FLIGHT
from jobs.storage.database import release_connection, write

_POLL_EVERY = 0.25  # Seconds between polls of the row during a long step.
_EARLY = timedelta(milliseconds=20)  # A message may come a moment before its time.

stopping = threading.Event()  # Set when the process is asked to end.
_held: set["Lease"] = set()


class LeaseLost(Exception):
    """Another worker has the job now. Stop at once, and write nothing."""


class CancelRequested(Exception):
    pass


def _expiry() -> datetime:
    return timezone.now() + timedelta(seconds=settings.LEASE)


class Lease:
    """Enter it to have it renewed for as long as the work takes."""

    def __init__(self, job: Job) -> None:
        self.job = job
        self.token = job.lease
        self._writing = False
        self._looked = self._renewed = time.monotonic()

    @staticmethod
    def terms() -> dict[str, Any]:
        return {"lease": secrets.token_hex(16), "due_at": _expiry()}

    @classmethod
    def take(cls, job_id: int) -> Self | None:
        """For a job in flight whose next poll is due, or whose last worker has gone silent."""
        due = Job.objects.filter(id=job_id, state__in=IN_FLIGHT, due_at__lte=timezone.now() + _EARLY)
        with write():
            return cls(Job.objects.get(id=job_id)) if due.update(**cls.terms()) else None

    def __enter__(self) -> Self:
        _held.add(self)
        return self

    def __exit__(self, *exception: object) -> None:
        _held.discard(self)

    @property
    def held(self) -> bool:
        return self.job.lease == self.token

    @contextmanager
    def writing(self) -> Iterator[Job]:
        """A transaction in which the lease is known to be ours. Nested ones share the outermost."""
        if self._writing:
            yield self.job
            return
        with write():
            job = Job.objects.filter(id=self.job.id, lease=self.token).first()
            if job is None:
                raise LeaseLost
            self.job, self._writing = job, True
            try:
                yield job
            finally:
                self._writing = False
        release_connection()

    def record(self, delivery: Delivery, **fields: Any) -> None:
        with self.writing():
            Delivery.objects.filter(id=delivery.id).update(**fields)
        for name, value in fields.items():
            setattr(delivery, name, value)

    def pause(self, seconds: float, *, polled: Delivery | None = None) -> None:
        """Let go, and have the job looked at again later. No worker sleeps on a printer."""
        asked = self.job.cancel_reason
        with self.writing() as job:
            if polled:
                Delivery.objects.filter(id=polled.id).update(polls=polled.polls + 1)
            seconds = seconds if job.cancel_reason == asked else 0.0
            job.lease, job.due_at = "", timezone.now() + timedelta(seconds=seconds)
            job.save(update_fields=["lease", "due_at"])
            broker.enqueue(broker.ADVANCE, job.id, delay=seconds)

    def check(self) -> None:
        """Call often during a long step. Raises LeaseLost or CancelRequested."""
        if time.monotonic() - self._looked < _POLL_EVERY:
            return
        try:
            job = Job.objects.filter(id=self.job.id, lease=self.token).first()
        except DatabaseError:
            # A short outage should not break an upload. Nobody can take over before the lease expires.
            job = self.job if time.monotonic() - self._renewed < settings.LEASE else None
        finally:
            release_connection()
        self._looked = time.monotonic()
        if job is None:
            raise LeaseLost
        self.job = job
        if job.cancel_reason:
            raise CancelRequested


def overdue() -> list[int]:
    """Jobs in flight whose message was lost, or whose lease has expired."""
    return list(
        Job.objects.filter(state__in=IN_FLIGHT, due_at__lte=timezone.now()).values_list("id", flat=True)
    )


def renew() -> None:
    """Extend every lease that this process holds."""
    if leases := list(_held):
        started = time.monotonic()
        with write():
            ours = Job.objects.filter(id__in=[lease.job.id for lease in leases])
            ours.filter(lease__in=[lease.token for lease in leases]).update(due_at=_expiry())
        for lease in leases:
            lease._renewed = started


def any_held() -> bool:
    return bool(_held)
