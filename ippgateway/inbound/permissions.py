"""The permissions in the table of operations. Each names one of the rules in `jobs.people.access`."""

from ippgateway.inbound.call import Call
from jobs import catalog
from jobs.people import access
from jobs.people.access import Role


def anyone(call: Call) -> None:
    """Clients cannot set a queue up without these."""


def queue_user(call: Call) -> None:
    """Without a queue, the handler keeps to `hidden_queues`."""
    if call.queue is not None:
        access.require_print(call.actor, call.queue)
    elif not call.actor.local:
        access.require(call.actor, Role.MEMBER, change=False)


def job_viewer(call: Call) -> None:
    """Those who share a queue may see each other's jobs, without names."""
    if call.queue is None or not access.may_print(call.actor, call.queue):
        access.require_control(call.actor, call.job)


def job_owner(call: Call) -> None:
    """With a queue as the target, the domain checks each job that the handler finds."""
    if call.target_job is None:
        queue_user(call)
    else:
        access.require_control(call.actor, call.target_job)


def operator(call: Call) -> None:
    access.require(call.actor, Role.OPERATOR)


def admin(call: Call) -> None:
    access.require(call.actor, Role.ADMIN)


ABOVE_PRINTING = (operator, admin)


def hidden_queues(call: Call) -> set[int]:
    """Queues whose jobs and events a request for the whole server must leave out."""
    if call.queue is not None:
        return set()
    return {view.queue.id for view in catalog.every() if not access.may_print(call.actor, view)}
