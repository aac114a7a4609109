"""My jobs, one job, and the buttons on them."""

import mimetypes
import secrets
import zlib
from typing import NamedTuple

from django.db.models import QuerySet
from django.http import FileResponse, HttpRequest, HttpResponse
from django.urls import reverse

from ippcaps.explain import explain
from ippcodec import to_json
from jobs import catalog, control
from jobs.errors import Invalid, NotFound
from jobs.fleet import queues
from jobs.intake import documents, submission
from jobs.models import Door, Event, Job
from jobs.people.access import Actor, Role
from jobs.reports import search
from jobs.states import ENDED, PRINTER_STOPPED, UNFINISHED, State
from printrender.errors import UNPRINTABLE
from printsvc.web import option_names, options, paging
from printsvc.web.job_cards import JobCard, job_cards, poll_seconds
from printsvc.web.pages import action, back, page, redirect, render
from printsvc.web.queue_cards import QueueCard

_TIMELINE_LENGTH = 100
_FILTERS = {"active": UNFINISHED, "finished": ENDED}
_STEPS = {
    "job.created": ("Accepted", ""),
    "job.held": ("Held", "warning"),
    "job.released": ("Released", ""),
    "job.processing": ("Started", ""),
    "job.stopped": ("Stopped", "error"),
    "job.progress": ("Printing", ""),
    "job.waiting": ("Back in the queue", "warning"),
    "job.outcome_unknown": ("Outcome unknown", "error"),
    "job.completed": ("Finished", "ok"),
    "job.canceled": ("Canceled", ""),
    "job.aborted": ("Failed", "error"),
    "job.restarted": ("Restarted", ""),
}


class Step(NamedTuple):
    event: Event
    title: str
    tone: str
    detail: str


def _timeline(events: QuerySet[Event]) -> list[Step]:
    steps = []
    for event in reversed(events.order_by("-id")[:_TIMELINE_LENGTH]):
        title, tone = _STEPS.get(event.kind, ("Changed", ""))
        telling = event.reasons and event.state in (
            State.PENDING_HELD,
            State.PROCESSING_STOPPED,
            State.ABORTED,
        )
        steps.append(
            Step(event, title, tone, event.message or (explain(event.reasons[0]).text if telling else ""))
        )
    return steps


def _advice(card: JobCard, queue: QueueCard | None) -> str:
    if card.job.message and UNPRINTABLE in card.status.reasons:  # The message has its own.
        return ""
    advice = [explain(reason).advice for reason in card.status.reasons]
    if queue and PRINTER_STOPPED in card.status.reasons:  # What the printer needs says more.
        advice = [trouble.advice for trouble in queue.troubles] + advice
    return next(filter(None, advice), "")


@page()
def my_jobs(request: HttpRequest, actor: Actor) -> HttpResponse:
    jobs, show, text = search.own(actor), request.GET.get("show", ""), request.GET.get("q", "").strip()
    if show in _FILTERS:
        jobs = jobs.filter(state__in=_FILTERS[show])
    if text:
        jobs = search.with_text(jobs, text)
    found = paging.newest_first(request, jobs.prefetch_related("attribute_rows"))
    cards = job_cards(found.rows)
    context = {"page": found, "cards": cards, "seconds": poll_seconds(cards), "q": text}
    return render(request, "job/mine.html", context | {"show": show if show in _FILTERS else ""})


@page()
def job(request: HttpRequest, actor: Actor, job_id: int) -> HttpResponse:
    found = search.get(actor, job_id)
    (card,) = job_cards([found])
    view = catalog.several([found.queue_id]).get(found.queue_id or 0)
    attributes, kept = found.attributes, list(found.documents.all())
    queue = QueueCard(view, catalog.Workload()) if view else None
    may_move = actor.role >= Role.OPERATOR and card.can_move
    context = {
        "job": found,
        "card": card,
        "queue": queue,
        "advice": _advice(card, queue),
        "attributes": attributes,
        "options": option_names.summary(attributes),
        "documents": kept,
        "previewed": any(map(documents.has_preview, kept)),
        # It changes with whatever changes the sheets, so that they are fetched again.
        "layout": zlib.crc32(repr((to_json(attributes), found.queue_id, len(kept))).encode()),
        "may_refund": actor.role >= Role.OPERATOR and found.ended and found.cost,
        "timeline": _timeline(found.events.all()),
        "other_queues": [v for v in queues.visible(actor) if v.queue.id != found.queue_id]
        if may_move
        else [],
        "seconds": 10 if found.ended else poll_seconds([card]),
        "key": secrets.token_urlsafe(16),
    }
    return render(request, "job/detail.html", context)


@page()
def preview(request: HttpRequest, actor: Actor, job_id: int) -> HttpResponse:
    with search.opening(actor, job_id, "previewed") as opened:
        return HttpResponse(documents.job_preview(opened).read_bytes(), content_type="image/png")


@page()
def document(request: HttpRequest, actor: Actor, job_id: int, number: int) -> FileResponse:
    with search.opening(actor, job_id, "downloaded") as opened:
        if (found := next((d for d in opened.documents.all() if d.number == number), None)) is None:
            raise NotFound(f"Job {job_id} has no document {number}.")
        file = documents.kept_file(found)
    # The name is ours, with the ending of what the content is: the sender's could be "invoice.exe".
    name = f"job-{job_id}-{number}{mimetypes.guess_extension(found.format.partition(';')[0]) or '.bin'}"
    content = file.open("rb")
    return FileResponse(content, as_attachment=True, filename=name, content_type="application/octet-stream")


def _done(request: HttpRequest, job: Job, what: str) -> HttpResponse:
    return back(request, f"“{job.name}” {what}.", fallback=reverse("job", args=[job.id]))


@action()
def cancel(request: HttpRequest, actor: Actor, job_id: int) -> HttpResponse:
    job = control.cancel(actor, job_id)
    return _done(request, job, "is canceled" if job.ended else "ends once the printer has been told")


@action()
def hold(request: HttpRequest, actor: Actor, job_id: int) -> HttpResponse:
    return _done(request, control.hold(actor, job_id), "is held until you release it")


@action()
def release(request: HttpRequest, actor: Actor, job_id: int) -> HttpResponse:
    return _done(request, control.release(actor, job_id, request.POST.get("printer", "")), "is released")


@action()
def settle(request: HttpRequest, actor: Actor, job_id: int) -> HttpResponse:
    if (answer := request.POST.get("printed")) not in ("yes", "no"):
        raise Invalid("printed", "Say whether the job printed.")
    job = control.settle(actor, job_id, printed=answer == "yes")
    return _done(request, job, "is marked as printed" if answer == "yes" else "will be printed again")


@action()
def print_again(request: HttpRequest, actor: Actor, job_id: int) -> HttpResponse:
    form = options.KeyedForm(request.POST)
    if not form.is_valid():
        raise Invalid("key", "Reload the page and try again.")
    accepted = submission.print_again(actor, job_id, Door.WEB, idempotency_key=form.cleaned_data["key"])
    return redirect(request, reverse("job", args=[accepted.job.id]))


@action(Role.OPERATOR)
def move(request: HttpRequest, actor: Actor, job_id: int) -> HttpResponse:
    job = control.move(actor, job_id, request.POST.get("queue", ""))
    return _done(request, job, f"is moved to {job.queue_name}")
