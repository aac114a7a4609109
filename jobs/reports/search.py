"""Finding jobs. What an actor may not read is not there."""

from collections.abc import Iterator
from contextlib import contextmanager

from django.db.models import Exists, OuterRef, Q, QuerySet

from jobs import lifecycle
from jobs.errors import NotFound
from jobs.models import Job, JobAttribute
from jobs.models.attributes import terms
from jobs.people import access, audit
from jobs.people.access import Actor, Role
from jobs.states import ENDED, OUTCOME_UNKNOWN, State


def get(actor: Actor, job_id: int) -> Job:
    job = lifecycle.load(job_id)
    if not access.may_read(actor, job):
        raise NotFound(f"There is no job {job_id}.")
    return job


@contextmanager
def opening(actor: Actor, job_id: int, verb: str) -> Iterator[Job]:
    """`get`, in order to show what is in its documents. If that succeeds, it is in the audit trail."""
    yield (job := get(actor, job_id))
    audit.opened(actor, job, verb)


def visible(actor: Actor) -> QuerySet[Job]:
    """Every job for an operator; else the user's own."""
    return Job.objects.all() if actor.role >= Role.OPERATOR else own(actor)


def own(actor: Actor) -> QuerySet[Job]:
    """The jobs for which `access.owns` holds."""
    mine = Q(owner=actor.user) if actor.user else Q(pk__in=[])
    if actor.anonymous_name:
        mine |= Q(anonymous=True, user_name=actor.anonymous_name)
    return Job.objects.filter(mine, *([Q(queue_id=actor.only_queue)] if actor.only_queue else []))


def detailed(jobs: QuerySet[Job]) -> QuerySet[Job]:
    return jobs.prefetch_related("attribute_rows", "documents")


def with_attribute(jobs: QuerySet[Job], path: str, value: str) -> QuerySet[Job]:
    """`path` leads through collections with dots. `value` is spelled as in the plain JSON form."""
    return jobs.filter(
        Exists(JobAttribute.objects.filter(job=OuterRef("id"), terms__contains=next(terms(path, value))))
    )


def with_text(jobs: QuerySet[Job], text: str) -> QuerySet[Job]:
    """By name, owner or number."""
    text = text.strip()
    if not text.isprintable():
        return jobs.none()
    number = text.lstrip("#")
    by_number = Q(id=int(number)) if number.isdecimal() and len(number) < 10 else Q(pk__in=[])
    return jobs.filter(Q(name__icontains=text) | Q(user_name__icontains=text) | by_number)


def in_doubt(jobs: QuerySet[Job]) -> QuerySet[Job]:
    return jobs.filter(state=State.PENDING_HELD, reasons__icontains=OUTCOME_UNKNOWN)


def at_rest(job_ids: set[int]) -> set[int]:
    """Those that will not change again without a person: ended, in doubt, or gone."""
    moving = Job.objects.filter(id__in=job_ids).exclude(state__in=ENDED).values_list("id", "reasons")
    return job_ids - {job_id for job_id, reasons in moving if OUTCOME_UNKNOWN not in reasons}
