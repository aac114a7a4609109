"""States that take a faulty printer to reach. How they come about is tested with the forwarding."""

from jobs import lifecycle
from jobs.models import Delivery, Step
from jobs.states import OUTCOME_UNKNOWN, Move
from jobs.storage.database import write


def in_doubt(job):
    with write():
        Delivery.objects.create(job=job, number=1, size=1, attributes={}, step=Step.SENDING)
        lifecycle.apply(job, Move.CLAIM)
        lifecycle.apply(job, Move.DOUBT, [OUTCOME_UNKNOWN])
    return job
