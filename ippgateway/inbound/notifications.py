"""Get-Notifications: the ippget delivery method (RFC 3996)."""

from typing import Any

from ippcodec import Attributes, GroupTag, Status, Tag, attribute
from ippcodec.validity import clean_text
from ippgateway.inbound import clock, events, permissions, subscriptions
from ippgateway.inbound.call import CHARSET, LANGUAGE, Call, Rejection, Reply, encoded
from ippgateway.inbound.models import Notification, Subscription
from jobs import catalog
from jobs.catalog import QueueView
from jobs.models import Event, Job
from jobs.people import access
from jobs.states import PrinterState, State

LONGEST_WAIT = 25.0  # Less than clients and proxies allow a silent connection.
POLL_INTERVAL = 5
MOST_EVENTS = 1000  # In one reply.


def get_notifications(call: Call) -> Reply:
    ids = call.require("notify-subscription-ids").all
    if len(ids) > subscriptions.MOST_PER_SUBSCRIBER:
        message = f"Ask for at most {subscriptions.MOST_PER_SUBSCRIBER} subscriptions at a time."
        raise Rejection(Status.REQUEST_ENTITY_TOO_LARGE, message)
    firsts = dict(zip(ids, call.given.all("notify-sequence-numbers"), strict=False))
    # Loaded before their events are, so a job that counts as ended has its last event among them.
    asked = [subscriptions.load(call, subscription_id) for subscription_id in dict.fromkeys(ids)]
    hidden = permissions.hidden_queues(call)

    found: list[tuple[Subscription, Notification]] = []
    for subscription in asked:
        events.catch_up(subscription)
        unread = events.current(subscription).filter(sequence__gte=firsts.get(subscription.id, 1))
        unread = unread.exclude(event__queue_id__in=hidden).select_related("event__job")
        found += [(subscription, notification) for notification in unread[: MOST_EVENTS - len(found)]]
    views = catalog.several(notification.event.queue_id for _, notification in found)

    reply = Reply(operation=[attribute("printer-up-time", clock.up_time())])
    for subscription, notification in found:
        described = _describe(call, subscription, notification, views.get(notification.event.queue_id or 0))
        reply.groups.append((GroupTag.EVENT_NOTIFICATION, encoded(described)))
    if (
        all(subscription.job and subscription.job.ended for subscription in asked)
        and len(found) < MOST_EVENTS
    ):
        reply.status = Status.OK_EVENTS_COMPLETE
        return reply
    wait = call.given.first("notify-wait", False)
    reply.operation.append(
        attribute("notify-get-interval", 0 if wait or len(found) == MOST_EVENTS else POLL_INTERVAL)
    )
    if wait and not found and not call.http.META.get("printsvc.waited"):
        call.http.META["printsvc.wait"] = (LONGEST_WAIT, events.with_news, tuple(map(events.Watch.of, asked)))
    return reply


def _describe(
    call: Call, subscription: Subscription, notification: Notification, view: QueueView | None
) -> Attributes:
    event = notification.event
    name = view.queue.name if view else event.subject
    text, particulars = _of_job(call, event, event.job) if event.job else _of_queue(event, view)
    described = Attributes.of(
        {
            "notify-subscription-id": subscription.id,
            "notify-subscription-uuid": subscription.uuid.urn,
            "notify-sequence-number": notification.sequence,
            "notify-subscribed-event": events.keyword(event, subscription.events),
            "notify-printer-uri": call.links.printer(name),
            "notify-charset": CHARSET,
            "notify-natural-language": LANGUAGE,
            "notify-text": clean_text(text, 1023).strip(),
            "printer-name": name,
            "printer-up-time": clock.up_time(event.created_at),
            "printer-current-time": clock.date_time(event.created_at),
            **particulars,
        }
    )
    described.put("notify-user-data", bytes(subscription.user_data), tag=Tag.OCTET_STRING)
    return described


def _of_job(call: Call, event: Event, job: Job) -> tuple[str, dict[str, Any]]:
    state = State(event.state or job.state)
    text = f"Job {job.id} is {state.keyword}."
    values: dict[str, Any] = {
        "notify-job-id": job.id,
        "job-id": job.id,
        "job-state": int(state),
        "job-state-reasons": event.reasons or ["none"],
        "job-impressions-completed": job.impressions_completed or 0,
    }
    if not access.may_read(call.actor, job):
        return text, values
    return f"{text} {event.message}", values | {"job-name": job.name}


def _of_queue(event: Event, view: QueueView | None) -> tuple[str, dict[str, Any]]:
    state = PrinterState(event.state or PrinterState.STOPPED)
    news = "was changed" if event.kind in events.KINDS["printer-config-changed"] else f"is {state.keyword}"
    return f"{event.subject} {news}. {event.message}", {
        "printer-state": int(state),
        "printer-state-reasons": event.reasons or ["none"],
        "printer-is-accepting-jobs": bool(view and view.queue.accepting),
    }
