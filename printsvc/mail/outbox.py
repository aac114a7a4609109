"""Messages that wait to be sent. Any number of workers may send: each claims a message first."""

import logging
from collections.abc import Iterable
from datetime import timedelta
from typing import Any, cast

from django.conf import settings
from django.contrib.auth.models import User
from django.db.models import Case, F, QuerySet, When
from django.template.loader import get_template
from django.utils import timezone

from ippcodec.validity import clean_text
from jobs.errors import NotPossible
from jobs.people import access
from jobs.people.access import Actor, Role
from jobs.storage.database import write_rows
from printsvc.mail import smtp
from printsvc.mail.models import Kind, Message

GIVE_UP_AFTER = timedelta(days=1)
KEEP = timedelta(days=7)
_BATCH = 50  # For one connection, and then new troubles are looked for.
_FIRST_RETRY, _LONGEST_RETRY = 5, 300

log = logging.getLogger(__name__)


def require_set_up() -> None:
    if not settings.EMAIL_URL:
        raise NotPossible("This server sends no e-mail. An admin can set PRINTSVC_EMAIL_URL.")


def compose(kind: Kind, user: User, template: str, **context: Any) -> Message:
    """The template's first line is the subject."""
    text = get_template(f"mail/{template}.txt").render({"user": user} | context)
    subject, _, body = text.strip().partition("\n")
    return Message(kind=kind, user=user, to=user.email, subject=clean_text(subject), body=body.strip() + "\n")


def add(messages: Iterable[Message]) -> int:
    """Inside the transaction that decided on them, if there is one."""
    rows = list(messages)
    with write_rows():
        return len(Message.objects.bulk_create(rows))


def send_due() -> None:
    if not settings.EMAIL_URL:
        return
    due = Message.objects.filter(due_at__lte=timezone.now())
    # A whole school's invitations do not hold up a reset.
    if not (batch := list(due.order_by(Case(When(kind=Kind.INVITATION, then=1), default=0), "id")[:_BATCH])):
        return
    try:
        with smtp.connection(smtp.ACCEPTANCE_WAIT) as connection:
            for message in filter(_claim, batch):
                try:
                    smtp.send(connection, message)
                except smtp.Failure as failure:
                    _failed(Message.objects.filter(id=message.id), message.attempts, failure)
                    if not isinstance(failure, smtp.Refused):
                        return
                else:
                    with write_rows():
                        Message.objects.filter(id=message.id).update(due_at=None, body="", error="")
    except smtp.Failure as failure:
        _failed(due, batch[0].attempts, failure)


def _claim(message: Message) -> bool:
    """For longer than SMTP's few exchanges can take. It is due again after that only if this worker died."""
    longest = 10 * cast(float, settings.EMAIL_TIMEOUT) + 2 * smtp.ACCEPTANCE_WAIT  # DATA has two answers.
    until = timezone.now() + timedelta(seconds=longest)
    with write_rows():
        return bool(Message.objects.filter(id=message.id, due_at=message.due_at).update(due_at=until))


def _failed(messages: QuerySet[Message], attempts: int, failure: smtp.Failure) -> None:
    log.warning("%s", failure)
    now, for_good = timezone.now(), isinstance(failure, smtp.Refused) and failure.for_good
    wait = timedelta(seconds=min(_FIRST_RETRY * 2 ** min(attempts, 16), _LONGEST_RETRY))
    with write_rows():
        hopeless = messages if for_good else messages.filter(created_at__lt=now - GIVE_UP_AFTER)
        hopeless.update(due_at=None, body="", error=str(failure))
        messages.exclude(due_at=None).update(
            due_at=now + wait, attempts=F("attempts") + 1, error=str(failure)
        )


def forget_old() -> None:
    oldest = timezone.now() - min(KEEP, timedelta(seconds=settings.KEEP_HISTORY))  # They hold jobs' names.
    with write_rows():
        Message.objects.filter(created_at__lt=oldest).delete()


def every(actor: Actor) -> QuerySet[Message]:
    access.require(actor, Role.ADMIN, change=False)
    return Message.objects.order_by("-id")


def send_test(actor: Actor) -> str:
    """To the admin, at once, so that they learn what is wrong. Gives the address."""
    access.require(actor, Role.ADMIN)
    require_set_up()
    if actor.user is None or not actor.user.email:
        raise NotPossible("Give your own account an e-mail address first.")
    try:
        with smtp.connection() as connection:
            smtp.send(connection, compose(Kind.TROUBLE, actor.user, "test"))
    except smtp.Failure as failure:
        raise NotPossible(str(failure)) from None
    return actor.user.email
