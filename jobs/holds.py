"""What keeps a job from printing yet: a time, a PIN, or a release queue."""

import hashlib
import hmac
from datetime import datetime, time, timedelta
from typing import Any

from django.conf import settings
from django.utils import timezone

from ippcodec import Attributes
from jobs.models import Job, Queue
from jobs.states import AWAITING_PIN, AWAITING_RELEASE, HELD_UNTIL

# RFC 8011 5.2.2 leaves the hours to the server. These are in the server's time zone.
_PERIODS = {
    "day-time": range(6, 18),
    "evening": range(18, 24),
    "night": (*range(22, 24), *range(6)),
    "second-shift": range(16, 24),
    "third-shift": range(8),
}
_SATURDAY = 5


def for_time(ticket: Attributes) -> tuple[list[str], datetime | None]:
    """The hold that a ticket asks for, if any, and when it ends by itself."""
    now = timezone.localtime()
    moment, period = ticket.first("job-hold-until-time"), ticket.first("job-hold-until", "no-hold")
    if isinstance(moment, datetime):
        # Kept within what a database can store, whatever the zone.
        return ([HELD_UNTIL], min(moment, now + timedelta(days=36500))) if moment > now else ([], None)
    if period == "no-hold":
        return [], None
    if period != "weekend" and period not in _PERIODS:
        return [HELD_UNTIL], None
    start = datetime.combine(now.date(), time(now.hour), now.tzinfo)
    while not (start.weekday() >= _SATURDAY if period == "weekend" else start.hour in _PERIODS[period]):
        start += timedelta(hours=1)
    return ([HELD_UNTIL], start) if start > now else ([], None)


def for_release(job: Job, queue: Queue) -> tuple[list[str], datetime | None]:
    """The hold that awaits a person, if any, and when the job expires."""
    holds = [AWAITING_PIN] * bool(job.pin_hash) + [AWAITING_RELEASE] * queue.requires_release
    return holds, timezone.now() + timedelta(seconds=settings.RELEASE_TIMEOUT) if holds else None


def at_start(job: Job, queue: Queue, ticket: Attributes) -> tuple[list[str], dict[str, Any]]:
    """Every hold of a job that is about to join a queue, and the fields that go with them."""
    timed, held_until = for_time(ticket)
    personal, expires_at = for_release(job, queue)
    return timed + personal, {"held_until": held_until, "expires_at": expires_at}


def hash_pin(job: Job, pin: bytes) -> str:
    return hmac.new(job.uuid.bytes, pin, hashlib.sha256).hexdigest()


def pin_matches(job: Job, pin: bytes) -> bool:
    return bool(job.pin_hash) and hmac.compare_digest(job.pin_hash, hash_pin(job, pin))
