"""Get-Job-Attributes and Get-Jobs."""

from collections.abc import Sequence

from django.db.models import Case, Exists, F, IntegerField, OuterRef, Q, QuerySet, When

from ippcodec import GroupTag, Status, attribute
from ippgateway.inbound import job_attributes, permissions
from ippgateway.inbound.call import Call, Rejection, Reply
from jobs.models import Job
from jobs.models.jobs import PRINT_ORDER
from jobs.reports import search
from jobs.states import ENDED, IN_FLIGHT, STATE_BY_KEYWORD, UNFINISHED, State

WHICH_JOBS: dict[str, tuple[State, ...]] = {
    **{keyword: (state,) for keyword, state in STATE_BY_KEYWORD.items()},
    "completed": ENDED,
    "not-completed": UNFINISHED,
    "all": UNFINISHED + ENDED,
}
MOST_JOBS = 10_000  # In one reply. first-index leads to the rest.
USUAL_HISTORY = 1000  # Ended jobs in a reply to a request without a limit.


def get_job_attributes(call: Call) -> Reply:
    return _listing(call, [call.job], ["all"])


def get_jobs(call: Call) -> Reply:
    mine = call.given.first("my-jobs", False)
    jobs = within_target(call, mine=mine)
    if job_ids := call.given.all("job-ids"):
        if rivals := [call.given[n] for n in ("which-jobs", "limit", "first-index") if n in call.given]:
            message = f"job-ids cannot go with {rivals[0].name}."
            raise Rejection(Status.CONFLICTING_ATTRIBUTES, message, call.given["job-ids"], *rivals)
        found = jobs.in_bulk(job_ids[:MOST_JOBS])
        return _listing(call, [found[job_id] for job_id in dict.fromkeys(job_ids) if job_id in found])

    if (states := WHICH_JOBS.get(call.given.first("which-jobs", "not-completed"))) is None:
        message = f"which-jobs must be one of {', '.join(WHICH_JOBS)}."
        raise Rejection(Status.ATTRIBUTES_OR_VALUES_NOT_SUPPORTED, message, call.given["which-jobs"])
    asked = call.given.first("limit")
    limit, skip = min(asked or MOST_JOBS, MOST_JOBS), call.given.first("first-index", 1) - 1
    listed: list[Job] = []
    if unfinished := [state for state in states if not state.ended]:
        waiting = in_print_order(jobs.filter(state__in=unfinished))
        listed = list(waiting[skip : skip + limit])
        skip = max(0, skip - waiting.count()) if skip and not listed else 0
    if (ended := [state for state in states if state.ended]) and len(listed) < limit:
        limit = limit if asked else min(limit, len(listed) + USUAL_HISTORY)
        listed += _latest_ended(_history(call, ended, mine=mine), skip, limit - len(listed))
    reply = _listing(call, listed)
    if len(listed) == limit != asked:
        reply.operation.append(attribute("limit", limit))  # As CUPS says that there may be more.
    return reply


def within_target(call: Call, *, mine: bool = False) -> QuerySet[Job]:
    """To be narrowed by state or id. A test of each row keeps the database off the owner's long history."""
    jobs = Job.objects.filter(_in_queues(call))
    return jobs.filter(Exists(search.own(call.actor).filter(id=OuterRef("id")))) if mine else jobs


def _in_queues(call: Call, column: str = "queue_id") -> Q:
    if call.queue is not None:
        return Q((column, call.queue.queue.id))
    return ~(Q((f"{column}__in", permissions.hidden_queues(call))) | Q(queue=None))


def in_print_order(jobs: QuerySet[Job]) -> QuerySet[Job]:
    """Jobs in flight, then those that wait their turn, then held ones (RFC 8011 4.2.6.2)."""
    return jobs.order_by(
        Case(When(state__in=IN_FLIGHT, then=0), default="state", output_field=IntegerField()), *PRINT_ORDER
    )


def _history(call: Call, states: list[State], *, mine: bool) -> QuerySet[Job]:
    """Newest first, by the one index that keeps this short. "+ 0" and NOT IN hide the others from SQLite."""
    other_states = [state for state in State if state not in states]
    if mine:
        own = search.own(call.actor).alias(any_queue=F("queue_id") + 0)
        return own.filter(_in_queues(call, "any_queue")).exclude(state__in=other_states).order_by("-id")
    if State.COMPLETED in states:
        return within_target(call).exclude(state__in=other_states).order_by("-id")
    return within_target(call).filter(state__in=states).order_by((F("id") + 0).desc())


def _latest_ended(history: QuerySet[Job], skip: int, count: int) -> list[Job]:
    """The last to end comes first. Only the newest jobs are sorted, as the history can hold millions."""
    # Whole blocks, each sorted by itself, so that pages neither overlap nor leave a job out.
    start = skip - skip % USUAL_HISTORY
    blocks = -(-(skip + count - start) // USUAL_HISTORY)
    window = history.values("id")[start : start + blocks * USUAL_HISTORY]
    newest = list(Job.objects.filter(id__in=window).order_by("-id").values_list("completed_at", "id"))
    ordered = [
        job_id
        for at in range(0, len(newest), USUAL_HISTORY)
        for _, job_id in sorted(newest[at : at + USUAL_HISTORY], reverse=True)
    ][skip - start :][:count]
    found = Job.objects.in_bulk(ordered)
    return [found[job_id] for job_id in ordered if job_id in found]


def _listing(call: Call, jobs: Sequence[Job], usual: Sequence[str] = ("job-uri", "job-id")) -> Reply:
    groups = job_attributes.describe(call, jobs, call.given.all("requested-attributes") or usual)
    return Reply([(GroupTag.JOB, group) for group in groups])
