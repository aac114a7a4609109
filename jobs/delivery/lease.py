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
from functools import cached_property
from typing import Any, Self

from django.conf import settings
from django.db import Error as DatabaseError
from django.db.models import Exists, OuterRef, QuerySet
from django.utils import timezone

from jobs import broker
from jobs.catalog import Setup
from jobs.models import Delivery, Job, Printer
from jobs.models.deliveries import AT_PRINTER, UNSENT
from jobs.models.jobs import Turn
from jobs.states import IN_FLIGHT, State
from jobs.storage.compiled import Query, Slot
from jobs.storage.database import change, locked, release_connection, update, write_rows

_POLL_EVERY = 0.25  # Seconds between polls of the row during a long step.
_EARLY = timedelta(milliseconds=20)  # A message may come a moment before its time.

_OURS = Query(lambda: locked(Job.objects.filter(id=Slot("job"), lease=Slot("lease"))))

stopping = threading.Event()  # Set when the process is asked to end.
_held: set["Lease"] = set()


class LeaseLost(Exception):
    """Another worker has the job now. Stop at once, and write nothing."""


class CancelRequested(Exception):
    pass


def _expiry() -> datetime:
    return timezone.now() + timedelta(seconds=settings.LEASE)


class Lease:
    """Enter it to have it renewed for as long as the work takes.

    Only the holder changes the job's deliveries, so they are read once, and `record` keeps them true.
    """

    def __init__(self, job: Job, printer: Printer, *, shared: bool, awaited: bool) -> None:
        self.job, self.printer = job, printer
        self.shared = shared  # Another job of ours is at the printer, and not aside.
        self.awaited = awaited  # Other jobs wait for the printer.
        self.token = job.lease
        self.setup: Setup | None = None  # Its queue's, if the job has only just been claimed.
        self.printer_state = printer.state  # As of the last `check`.
        self._writing, self._cancel_known = False, job.cancel_reason
        self.taken = self._looked = self._renewed = time.monotonic()

    @staticmethod
    def terms() -> dict[str, Any]:
        return {"lease": secrets.token_hex(16), "due_at": _expiry()}

    @classmethod
    def take(cls, job_id: int) -> Self | None:
        """For a job in flight whose next poll is due, or whose last worker has gone silent."""
        due = Job.objects.filter(id=job_id, state__in=IN_FLIGHT, due_at__lte=timezone.now() + _EARLY)
        due = due.select_related("printer").annotate(
            shared=Exists(in_the_way(OuterRef("printer_id")).exclude(id=job_id)),
            awaited=Exists(
                Job.objects.filter(state=State.PENDING, queue__members__printer_id=OuterRef("printer_id"))
            ),
        )
        with write_rows():
            # One that is locked comes due again at the next sweep, and no thread waits for a frozen process.
            job = locked(due, skip=True).first()
            if job is None or job.printer is None:
                return None
            change(job, **cls.terms())
        return cls(job, job.printer, shared=vars(job)["shared"], awaited=vars(job)["awaited"])

    def __enter__(self) -> Self:
        _held.add(self)
        return self

    def __exit__(self, *exception: object) -> None:
        _held.discard(self)

    @property
    def held(self) -> bool:
        return self.job.lease == self.token

    @cached_property
    def deliveries(self) -> list[Delivery]:
        return list(Delivery.objects.filter(job_id=self.job.id))

    def reread(self) -> None:
        vars(self).pop("deliveries", None)

    @property
    def at_printer(self) -> list[Delivery]:
        return [each for each in self.deliveries if each.step in AT_PRINTER and not each.doubted]

    @property
    def upcoming(self) -> Delivery | None:
        return next((delivery for delivery in self.deliveries if delivery.step in UNSENT), None)

    @property
    def behind_another(self) -> bool:
        """Whether what is sent now has to wait at the printer for something else of ours."""
        return self.shared or any(delivery.turn == Turn.PRINTING for delivery in self.at_printer)

    @contextmanager
    def writing(self) -> Iterator[Job]:
        """A transaction in which the lease is known to be ours. Nested ones share the outermost."""
        if self._writing:
            yield self.job
            return
        with write_rows():
            job = _OURS.first(job=self.job.id, lease=self.token)
            if job is None:
                raise LeaseLost
            self.job, self._writing = job, True
            try:
                yield job
            finally:
                self._writing = False
        self._looked = time.monotonic()
        release_connection()

    def record(self, row: Delivery | Job, **fields: Any) -> None:
        with self.writing():
            change(self.job if isinstance(row, Job) else row, **fields)

    def pause(self, seconds: float) -> None:
        """Let go, and have the job looked at again later."""
        with self.writing() as job:
            seconds = seconds if job.cancel_reason == self._cancel_known else 0.0
            self.record(job, lease="", due_at=timezone.now() + timedelta(seconds=seconds))
            broker.enqueue(broker.ADVANCE, job.id, delay=seconds)

    def check(self) -> None:
        """Call often during a long step. Raises LeaseLost or CancelRequested."""
        if time.monotonic() - self._looked < _POLL_EVERY:
            return
        ours = Job.objects.filter(id=self.job.id, lease=self.token)
        try:
            found = ours.values_list("cancel_reason", "printer__state").first()
        except DatabaseError:
            # A short outage should not break an upload. Nobody can take over before the lease expires.
            found = (self.job.cancel_reason, self.printer_state) if self.unexpired else None
        finally:
            release_connection()
        self._looked = time.monotonic()
        if found is None:
            raise LeaseLost
        self.job.cancel_reason, self.printer_state = found
        if self.job.cancel_reason:
            raise CancelRequested

    @property
    def unexpired(self) -> bool:
        return time.monotonic() - self._renewed < settings.LEASE


def in_the_way(printer_id: int | OuterRef) -> QuerySet[Job]:
    """The jobs that count against a printer's two."""
    return Job.objects.filter(state__in=IN_FLIGHT, printer_id=printer_id).exclude(turn=Turn.ASIDE)


def overdue() -> list[int]:
    """Jobs in flight whose message was lost, or whose lease has expired."""
    return list(
        Job.objects.filter(state__in=IN_FLIGHT, due_at__lte=timezone.now()).values_list("id", flat=True)
    )


def renew() -> None:
    """Extend every lease that this process holds."""
    if leases := list(_held):
        started = time.monotonic()
        ours = Job.objects.filter(
            id__in=[lease.job.id for lease in leases], lease__in=[lease.token for lease in leases]
        )
        renewed: set[int] = set()
        for _ in range(3):  # A job may be locked for a moment. One that stays so must not hold up the rest.
            with write_rows():
                free = locked(ours.exclude(id__in=renewed), skip=True)
                renewed.update(job_ids := list(free.values_list("id", flat=True)))
                update(Job.objects.filter(id__in=job_ids), due_at=_expiry())
            if all(lease.job.id in renewed or not lease.held for lease in leases):
                break
            time.sleep(0.05)
        for lease in leases:
            if lease.job.id in renewed:
                lease._renewed = started


def any_held() -> bool:
    return bool(_held)
