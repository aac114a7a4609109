"""Operations that switch a queue, or reach through to its device."""

from ippcodec import Attribute, Tag, Value
from ippgateway.inbound.call import Call, Reply
from ippgateway.outbound import devices
from jobs.catalog import QueueView
from jobs.fleet import queues


def pause(call: Call) -> Reply:
    queues.set_paused(call.actor, call.view.queue.name, True)
    return Reply()


def resume(call: Call) -> Reply:
    queues.set_paused(call.actor, call.view.queue.name, False)
    return Reply()


def accept_jobs(call: Call) -> Reply:
    queues.set_accepting(call.actor, call.view.queue.name, True)
    return Reply()


def reject_jobs(call: Call) -> Reply:
    queues.set_accepting(call.actor, call.view.queue.name, False)
    return Reply()


def set_default(call: Call) -> Reply:
    queues.update(call.actor, call.view.queue.name, is_default=True)
    return Reply()


def identify_actions(view: QueueView) -> list[str]:
    return view.offer.attributes.all("identify-actions-supported")


def identify(call: Call) -> Reply:
    asked, supported = call.given.all("identify-actions"), identify_actions(call.view)
    usual = call.view.offer.attributes.all("identify-actions-default") or supported[:1]
    devices.identify(
        call.view, [a for a in asked if a in supported] or usual, call.given.first("message", "")
    )
    ignored = [Value(Tag.KEYWORD, action) for action in asked if action not in supported]
    return Reply(unsupported=[Attribute("identify-actions", ignored)] if ignored else [])
