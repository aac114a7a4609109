"""The Event table as IPP's events (RFC 3995 5.3.3), numbered for each subscription when somebody asks."""

from collections.abc import Iterable
from datetime import datetime, timedelta
from typing import NamedTuple

from django.db.models import Q, QuerySet
from django.utils import timezone

from ippgateway.inbound.models import Notification, Subscription
from jobs.models import EVENT_KINDS, Event
from jobs.models.events import latest_event
from jobs.states import Move, PrinterState
from jobs.storage.database import write_rows

EVENT_LIFE = 300  # ippget-event-life, in seconds.
_BATCH = 1000

# Each before the wider ones that contain it.
KINDS: dict[str, tuple[str, ...]] = {
    "job-created": ("job.created",),
    "job-completed": (Move.COMPLETE.event, Move.CANCEL.event, Move.ABORT.event),
    "job-stopped": (Move.STALL.event,),
    "job-config-changed": (Move.AMEND.event,),
    "job-progress": (Move.PROCEED.event,),
    "job-state-changed": tuple(k for k in EVENT_KINDS if k.startswith("job.") and k != Move.AMEND.event),
    "printer-stopped": ("queue.state_changed",),
    "printer-state-changed": ("queue.state_changed",),
    "printer-config-changed": ("queue.changed",),
}


def oldest_kept() -> datetime:
    return timezone.now() - timedelta(seconds=EVENT_LIFE)


def keyword(event: Event, among: Iterable[str] = KINDS) -> str:
    """The narrowest of these keywords that covers the event."""
    covering = [name for name in KINDS if name in among and event.kind in KINDS[name]]
    if event.state != PrinterState.STOPPED and "printer-stopped" in covering:
        covering.remove("printer-stopped")
    return covering[0]


def _matching(subscription: Subscription) -> QuerySet[Event]:
    wanted = Q(pk__in=[])
    for name in subscription.events:
        part = Q(kind__in=KINDS.get(name, ()))
        if name == "printer-stopped":
            part &= Q(state=PrinterState.STOPPED)
        if subscription.job_id and name.startswith("job-"):
            part &= Q(job_id=subscription.job_id)
        elif subscription.queue_id:
            part &= Q(queue_id=subscription.queue_id)
        wanted |= part
    return Event.objects.filter(wanted, id__gt=subscription.cursor)


def catch_up(subscription: Subscription) -> None:
    """Number the events since the last time. Those that have outlived their life only use up numbers."""
    latest = latest_event()
    if latest == subscription.cursor:
        return
    news = _matching(subscription).filter(id__lte=latest)
    fresh = list(news.filter(created_at__gte=oldest_kept()).values_list("id", flat=True)[:_BATCH])
    missed = (news.filter(id__lt=fresh[0]) if fresh else news).count()
    if not fresh and not missed and latest - subscription.cursor < _BATCH:
        subscription.cursor = latest  # Not worth a write.
        return
    first = subscription.sequence + missed + 1
    cursor = fresh[-1] if len(fresh) == _BATCH else latest
    with write_rows():
        row = Subscription.objects.filter(id=subscription.id)
        # Another request may have done the same meanwhile.
        if row.filter(cursor=subscription.cursor).update(cursor=cursor, sequence=first + len(fresh) - 1):
            Notification.objects.bulk_create(
                Notification(subscription=subscription, sequence=number, event_id=event_id)
                for number, event_id in enumerate(fresh, first)
            )
            if oldest := current(subscription).values_list("sequence", flat=True).first():
                subscription.notifications.filter(sequence__lt=oldest).delete()
        subscription.cursor, subscription.sequence = row.values_list("cursor", "sequence").first() or (
            cursor,
            0,
        )


def current(subscription: Subscription) -> QuerySet[Notification]:
    return subscription.notifications.filter(event__created_at__gte=oldest_kept())


class Watch(NamedTuple):
    """What a request that waits is waiting for."""

    after: int
    queue_id: int | None
    job_id: int | None
    kinds: frozenset[str]

    @classmethod
    def of(cls, subscription: Subscription) -> "Watch":
        kinds = {kind for name in subscription.events for kind in KINDS.get(name, ())}
        if subscription.job_id:
            kinds.update(KINDS["job-completed"])  # The end of the job ends the wait.
        return cls(subscription.cursor, subscription.queue_id, subscription.job_id, frozenset(kinds))

    def met_by(self, event_id: int, kind: str, queue_id: int | None, job_id: int | None) -> bool:
        ours = job_id == self.job_id if self.job_id and job_id else self.queue_id in (None, queue_id)
        return ours and event_id > self.after and kind in self.kinds


def with_news(waiting: set[tuple[Watch, ...]]) -> set[tuple[Watch, ...]]:
    """The listener's probe: one query, however many requests wait."""
    after = min((watch.after for watches in waiting for watch in watches), default=0)
    news = list(Event.objects.filter(id__gt=after).values_list("id", "kind", "queue_id", "job_id")[:_BATCH])
    if len(news) == _BATCH:
        return waiting
    return {
        watches for watches in waiting if any(watch.met_by(*event) for watch in watches for event in news)
    }
