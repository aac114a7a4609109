"""Making, reading, renewing and canceling subscriptions (RFC 3995). Delivery is by ippget only."""

from datetime import timedelta
from typing import Any

from django.db.models import Q, QuerySet
from django.utils import timezone

from ippcodec import Attribute, Attributes, GroupTag, Range, Status, Tag, Value, attribute
from ippgateway.inbound import clock, events
from ippgateway.inbound.call import CHARSET, LANGUAGE, Call, Rejection, Reply, echoed, encoded, unsupported
from ippgateway.inbound.models import Subscription
from jobs import lifecycle
from jobs.errors import NotFound, NotPossible
from jobs.models import Job
from jobs.models.events import latest_event
from jobs.people import access
from jobs.people.access import Role
from jobs.storage.database import write

USUAL_LEASE, LONGEST_LEASE = 86400, 7 * 86400
MOST_PER_JOB = 10
MOST_PER_SUBSCRIBER = 100  # For queues. Anonymous clients are counted by address, since names cost nothing.
MOST_LISTED = 1000
USUAL_EVENTS = ["job-completed"]
_LONGEST_USER_DATA = 63
_TEMPLATE = (
    "notify-pull-method",
    "notify-events",
    "notify-user-data",
    "notify-charset",
    "notify-natural-language",
    "notify-lease-duration",
)

CAPABILITIES = [
    attribute("notify-pull-method-supported", "ippget"),
    attribute("notify-events-default", *USUAL_EVENTS),
    attribute("notify-events-supported", "none", *events.KINDS),
    attribute("notify-max-events-supported", len(events.KINDS) + 1),
    attribute("notify-lease-duration-default", USUAL_LEASE),
    attribute("notify-lease-duration-supported", Range(1, LONGEST_LEASE)),
]


def create_for_printer(call: Call) -> Reply:
    return _created(call, None)


def create_for_job(call: Call) -> Reply:
    # The RFC has notify-job-id among the operation attributes; CUPS's clients put it in the template.
    job_id = call.message.group(GroupTag.SUBSCRIPTION).first("notify-job-id")
    job = _job(call, job_id if type(job_id) is int else call.require("notify-job-id").first)
    if job.ended:
        raise NotPossible(f"Job {job.id} has ended.")
    return _created(call, job)


def _job(call: Call, job_id: int) -> Job:
    job = lifecycle.load(job_id)
    if call.queue and call.queue.queue.id != job.queue_id:
        raise NotFound(f"{call.queue.queue.name} has no job {job_id}.")
    access.require_control(call.actor, job)
    return job


def _created(call: Call, job: Job | None) -> Reply:
    if not call.message.all_groups(GroupTag.SUBSCRIPTION):
        raise Rejection(Status.BAD_REQUEST, "The request has no subscription attributes.")
    reply = Reply()
    if not subscribe(call, reply, job):
        reply.status = Status.IGNORED_ALL_SUBSCRIPTIONS
    return reply


def subscribe(call: Call, reply: Reply, job: Job | None, *, from_start: bool = False) -> int:
    """Add a group to the reply for each template, and say how many became subscriptions."""
    templates = call.message.all_groups(GroupTag.SUBSCRIPTION)
    answers, made = [], 0
    with write():
        Subscription.objects.filter(_over()).delete()
        first_event = job.events.first() if job and from_start else None
        cursor = first_event.id - 1 if first_event else latest_event()
        for template in templates[:MOST_PER_SUBSCRIBER]:
            try:
                answers.append(_subscribe(call, template, job, cursor))
                made += 1
            except Rejection as refusal:
                answers.append([_status_code(refusal.status), *echoed(refusal.offending)])
                reply.message = str(refusal)
    answers += [[_status_code(Status.TOO_MANY_SUBSCRIPTIONS)]] * (len(templates) - len(answers))
    reply.groups += [(GroupTag.SUBSCRIPTION, encoded(answer)) for answer in answers]
    if made < len(templates):
        reply.status = Status.OK_IGNORED_SUBSCRIPTIONS
    return made


def _subscribe(call: Call, template: Attributes, job: Job | None, cursor: int) -> list[Attribute]:
    _require_pull(template)
    names, ignored = _events(template)
    ignored += [unsupported(name) for name in template.names() if name not in (*_TEMPLATE, "notify-job-id")]
    user_data = template.first("notify-user-data", b"")
    if not isinstance(user_data, bytes) or len(user_data) > _LONGEST_USER_DATA:
        user_data, ignored = b"", [*ignored, template["notify-user-data"]]
    if job and "notify-lease-duration" in template:
        ignored.append(unsupported("notify-lease-duration"))
    _require_room(call, job)
    subscription = Subscription.objects.create(
        queue_id=job.queue_id if job else call.queue.queue.id if call.queue else None,
        job=job,
        owner=call.actor.user,
        user_name=call.actor.name,
        anonymous=call.actor.user is None,
        address=call.actor.address,
        events=names,
        user_data=user_data,
        cursor=cursor,
        **({} if job else _lease(template.first("notify-lease-duration"))),
    )
    answer = [attribute("notify-subscription-id", subscription.id)]
    if subscription.lease:
        answer.append(attribute("notify-lease-duration", subscription.lease))
    if ignored:
        answer += [_status_code(Status.OK_IGNORED_OR_SUBSTITUTED), *echoed(ignored)]
    return list({given.name: given for given in reversed(answer)}.values())[::-1]


def _status_code(status: Status) -> Attribute:
    return attribute("notify-status-code", int(status), tag=Tag.ENUM)


def _require_pull(template: Attributes) -> None:
    message = "Only notify-pull-method ippget is supported. For pushed events, use webhooks."
    if "notify-recipient-uri" in template:
        raise Rejection(Status.URI_SCHEME_NOT_SUPPORTED, message, unsupported("notify-recipient-uri"))
    if "notify-pull-method" not in template:
        raise Rejection(Status.BAD_REQUEST, message)
    if template.all("notify-pull-method") != ["ippget"]:
        raise Rejection(Status.ATTRIBUTES_OR_VALUES_NOT_SUPPORTED, message, template["notify-pull-method"])


def _events(template: Attributes) -> tuple[list[str], list[Attribute]]:
    if (asked := template.get("notify-events")) is None:
        return USUAL_EVENTS, []
    if asked.all == ["all"]:  # CUPS's.
        return list(events.KINDS), []
    known = [Value(Tag.KEYWORD, name) for name in ("none", *events.KINDS)]
    unknown = [value for value in asked.values if value not in known]
    ignored = [Attribute(asked.name, unknown)] if unknown else []
    if not (names := [value.data for value in known if value in asked.values]):
        raise Rejection(
            Status.ATTRIBUTES_OR_VALUES_NOT_SUPPORTED, "None of these events is supported.", *ignored
        )
    return names, ignored


def _require_room(call: Call, job: Job | None) -> None:
    actor = call.actor
    subscriber = Q(owner=actor.user) if actor.user else Q(anonymous=True, address=actor.address)
    counted, most = (Q(job=job), MOST_PER_JOB) if job else (subscriber & Q(job=None), MOST_PER_SUBSCRIBER)
    if Subscription.objects.filter(counted).count() >= most:
        whose = "A job" if job else "A client"
        raise Rejection(Status.TOO_MANY_SUBSCRIPTIONS, f"{whose} can have at most {most} subscriptions.")


def _lease(asked: Any) -> dict[str, Any]:
    """0 asks for a lease without end, and gets the longest."""
    lease = min(asked or LONGEST_LEASE, LONGEST_LEASE) if type(asked) is int and asked >= 0 else USUAL_LEASE
    return {"lease": lease, "expires_at": timezone.now() + timedelta(seconds=lease)}


def _over() -> Q:
    """A job's subscription stays until the job's last event has expired."""
    return Q(expires_at__lte=timezone.now()) | Q(job__completed_at__lt=events.oldest_kept())


def _live(call: Call) -> QuerySet[Subscription]:
    live = Subscription.objects.exclude(_over()).select_related("queue", "job")
    return live.filter(queue_id=call.queue.queue.id) if call.queue else live


def load(call: Call, subscription_id: int) -> Subscription:
    """For its subscriber and for operators."""
    if (subscription := _live(call).filter(id=subscription_id).first()) is None:
        raise NotFound(f"There is no subscription {subscription_id}. Its lease may have ended.")
    if not access.owns(call.actor, subscription):
        access.require(call.actor, Role.OPERATOR)
    return subscription


def _named(call: Call) -> Subscription:
    return load(call, call.require("notify-subscription-id").first)


def renew(call: Call) -> Reply:
    subscription = _named(call)
    if subscription.job_id:
        raise NotPossible("A job's subscription has no lease: it lasts as long as the job.")
    template = call.message.group(GroupTag.SUBSCRIPTION)
    lease = _lease(template.first("notify-lease-duration", call.given.first("notify-lease-duration")))
    with write():
        Subscription.objects.filter(id=subscription.id).update(**lease)
    return Reply([(GroupTag.SUBSCRIPTION, encoded([attribute("notify-lease-duration", lease["lease"])]))])


def cancel(call: Call) -> Reply:
    subscription = _named(call)
    with write():
        subscription.delete()
    return Reply()


def get_one(call: Call) -> Reply:
    return _listing(call, [_named(call)], "all")


def get_several(call: Call) -> Reply:
    job_id = call.given.first("notify-job-id")
    found = _live(call).filter(job=_job(call, job_id) if job_id else None).order_by("id")
    allowed = access.owns if call.given.first("my-subscriptions") else access.may_read
    listed = [subscription for subscription in found if allowed(call.actor, subscription)]
    return _listing(
        call, listed[: min(call.given.first("limit", MOST_LISTED), MOST_LISTED)], "notify-subscription-id"
    )


def _listing(call: Call, listed: list[Subscription], usual: str) -> Reply:
    wanted = set(call.given.all("requested-attributes") or [usual])

    def selected(name: str) -> bool:
        group = "subscription-template" if name in _TEMPLATE else "subscription-description"
        return not wanted.isdisjoint(("all", group, name))

    reply = Reply()
    for subscription in listed:
        if selected("notify-sequence-number"):
            events.catch_up(subscription)
        described = (found for found in _describe(call, subscription) if selected(found.name))
        reply.groups.append((GroupTag.SUBSCRIPTION, encoded(described)))
    return reply


def _describe(call: Call, subscription: Subscription) -> Attributes:
    queue = subscription.queue
    values: dict[str, Any] = {
        "notify-subscription-id": subscription.id,
        "notify-subscription-uuid": subscription.uuid.urn,
        "notify-subscriber-user-name": subscription.user_name,
        "notify-printer-uri": call.links.printer(queue.name if queue else ""),
        "notify-sequence-number": subscription.sequence,
        "notify-pull-method": "ippget",
        "notify-events": subscription.events,
        "notify-charset": CHARSET,
        "notify-natural-language": LANGUAGE,
    }
    if subscription.user_data:
        values["notify-user-data"] = bytes(subscription.user_data)
    if subscription.job_id:
        values["notify-job-id"] = subscription.job_id
    else:
        values["notify-lease-duration"] = subscription.lease
        values["notify-lease-expiration-time"] = clock.up_time(subscription.expires_at)
        values["notify-printer-up-time"] = clock.up_time()
    return Attributes.of(values)
