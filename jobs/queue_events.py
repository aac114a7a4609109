"""The events of queues. Call these inside a transaction."""

from django.db import connection
from django.utils import timezone

from jobs import catalog
from jobs.catalog import QueueView, Workload
from jobs.models import Event, Job, Queue
from jobs.models.jobs import Turn
from jobs.states import IN_FLIGHT
from jobs.storage.compiled import Query, Slot
from jobs.storage.database import append, at_commit, execute, lock

_OTHERS_IN_FLIGHT = Query(
    lambda: (
        Job.objects.filter(state__in=IN_FLIGHT, queue_id=Slot("queue"))
        .exclude(id=Slot("job"))
        .exclude(turn=Turn.ASIDE)
        .only("id")
    )
)


def record(kind: str, view: QueueView, by: str = "", message: str = "") -> None:
    append(_event(kind, view, catalog.workload(view.queue.id), by, message))


def printing_changed(queue_id: int, job_id: int, *, printing: bool) -> None:
    """A job has gone to a printer, or left it. The first and the last change the queue's state."""
    view = catalog.by_id(queue_id)
    before, now = Workload(printing=int(not printing)), Workload(printing=int(printing))
    if (view.state(before), view.reasons(before)) == (view.state(now), view.reasons(now)):
        return
    # The database looks for others at the commit, so a pool's printers hardly wait for each other.
    others = _OTHERS_IN_FLIGHT.sql(queue=queue_id, job=job_id)
    moment = connection.ops.adapt_datetimefield_value(timezone.now())
    with at_commit():
        lock(Queue, queue_id)
        mark = f"UPDATE jobs_queue SET state_changed_at = %s WHERE id = %s AND NOT EXISTS ({others[0]})"
        execute(mark, moment, queue_id, *others[1])
    append(_event("queue.state_changed", view, now, "", view.message), unless=others)


def _event(kind: str, view: QueueView, workload: Workload, by: str, message: str) -> Event:
    return Event(
        kind=kind,
        queue_id=view.queue.id,
        subject=view.queue.name,
        state=view.state(workload),
        reasons=view.reasons(workload),
        message=message,
        actor=by,
    )
