"""The events of queues. Call these inside `database.write()`."""

from dataclasses import replace

from jobs import catalog
from jobs.catalog import QueueView, Workload
from jobs.models import Event, Queue


def record(kind: str, view: QueueView, by: str = "", message: str = "") -> None:
    _record(kind, view, catalog.workload(view.queue.id), by, message)


def printing_changed(queue_id: int, change: int) -> None:
    """A job has gone to a printer (+1) or left it (-1). The first and the last change the state."""
    view, now = catalog.by_id(queue_id), catalog.workload(queue_id)
    before = replace(now, printing=now.printing - change)
    if (view.state(before), view.reasons(before)) != (view.state(now), view.reasons(now)):
        catalog.mark_status_changed(Queue.objects.filter(id=queue_id))
        _record("queue.state_changed", view, now, "", view.message)


def _record(kind: str, view: QueueView, workload: Workload, by: str, message: str) -> None:
    Event.objects.create(
        kind=kind,
        queue_id=view.queue.id,
        subject=view.queue.name,
        state=view.state(workload),
        reasons=view.reasons(workload),
        message=message,
        actor=by,
    )
