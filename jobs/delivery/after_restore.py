"""After a restore. What was unfinished in the backup may have printed since, so a person decides."""

from typing import NamedTuple

from jobs import catalog, lifecycle
from jobs.models import Heartbeat, Job, Queue
from jobs.states import IN_FLIGHT, OUTCOME_UNKNOWN, WAITING, Move


class Recovered(NamedTuple):
    jobs: int
    in_doubt: list[int]
    paused: list[str]


def after_restore() -> Recovered:
    """Inside the restore's own transaction."""
    Heartbeat.objects.all().delete()
    in_flight = list(Job.objects.filter(state__in=IN_FLIGHT))
    for job in in_flight:
        message = "It was printing when the backup was made. Say whether it printed."
        lifecycle.apply(job, Move.DOUBT, [OUTCOME_UNKNOWN], message)
    waiting = Job.objects.filter(state__in=WAITING).exclude(id__in=[job.id for job in in_flight])
    to_pause = Queue.objects.filter(id__in=waiting.values("queue_id"))
    to_pause.update(paused=True)
    catalog.mark_status_changed(Queue.objects.all())
    return Recovered(
        Job.objects.count(), [job.id for job in in_flight], sorted(queue.name for queue in to_pause)
    )
