"""Telling people of troubles. What was told is noted in the transaction that adds the messages: so, once."""

from collections.abc import Iterator
from datetime import timedelta
from typing import Any

from django.conf import settings
from django.contrib.auth.models import User
from django.urls import reverse
from django.utils import timezone

from jobs.models import Event, Printer
from jobs.models.events import latest_event
from jobs.states import Move, PrinterState, State
from jobs.storage.database import locked, write_rows
from printsvc.mail import outbox
from printsvc.mail.models import Cursor, Kind, Message, Outage
from printsvc.web.printer_cards import PrinterCard

_SUPPLY_LOW = "printer.supply_low"
_BATCH = 200


def notice() -> None:
    if settings.EMAIL_URL:
        _follow_events()
        _watch_printers()


def _link(route: str, key: object) -> str:
    return settings.PUBLIC_URL + reverse(route, args=[key]) if settings.PUBLIC_URL else ""


def _to_operators(template: str, printer: Printer, **context: Any) -> Iterator[Message]:
    link = _link("manage:printer", printer.name)
    for user in User.objects.filter(is_staff=True, is_active=True).exclude(email=""):
        yield outbox.compose(Kind.TROUBLE, user, template, printer=printer, link=link, **context)


def _follow_events() -> None:
    latest = latest_event()
    if Cursor.objects.filter(event__gte=latest).exists():
        return
    with write_rows():
        Cursor.objects.get_or_create(id=1, defaults={"event": latest})  # What came before is not told.
        if (cursor := locked(Cursor.objects.filter(event__lt=latest), skip=True).first()) is None:
            return
        events = Event.objects.filter(
            id__range=(cursor.event + 1, latest),
            kind__in=(Move.ABORT.event, Move.DOUBT.event, _SUPPLY_LOW),
            created_at__gt=timezone.now() - outbox.GIVE_UP_AFTER,  # E-mail may have been off for a while.
        )
        batch = list(events.select_related("job__owner")[:_BATCH])
        outbox.add(message for event in batch for message in _about(event))
        Cursor.objects.update(event=batch[-1].id if len(batch) == _BATCH else latest)


def _about(event: Event) -> Iterator[Message]:
    if (job := event.job) is None:
        if printer := Printer.objects.filter(id=event.printer_id or 0).first():
            yield from _to_operators("supply_low", printer, event=event)
        return
    unknown = event.kind == Move.DOUBT.event
    still_so = job.outcome_unknown if unknown else job.state == State.ABORTED
    if (
        still_so
        and (owner := job.owner)
        and owner.is_active
        and owner.email
        and event.actor != owner.username
    ):
        template = "outcome_unknown" if unknown else "job_failed"
        yield outbox.compose(Kind.TROUBLE, owner, template, job=job, event=event, link=_link("job", job.id))


def _why(printer: Printer) -> list[str]:
    lines = [line for trouble in PrinterCard(printer).troubles for line in (trouble.text, trouble.advice)]
    return list(dict.fromkeys(filter(None, [*lines, printer.message])))


def _watch_printers() -> None:
    stopped = Printer.objects.filter(state=PrinterState.STOPPED)
    over = Outage.objects.exclude(printer__in=stopped)
    new = list(stopped.exclude(id__in=Outage.objects.values("printer")).values_list("id", flat=True))
    long_ago = timezone.now() - timedelta(seconds=settings.EMAIL_STOPPED_AFTER)
    untold = Outage.objects.filter(told=False, since__lte=long_ago)
    if not (new or over.exists() or untold.exists()):
        return
    with write_rows():
        over.delete()
        still = stopped.filter(id__in=new).values_list("id", flat=True)
        Outage.objects.bulk_create(
            (Outage(printer_id=printer_id) for printer_id in still), ignore_conflicts=True
        )
        for outage in list(locked(untold, skip=True).select_related("printer")):
            outbox.add(
                _to_operators("printer_stopped", outage.printer, since=outage.since, why=_why(outage.printer))
            )
            Outage.objects.filter(id=outage.id).update(told=True)
