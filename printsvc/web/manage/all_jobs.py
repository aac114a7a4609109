"""Everyone's jobs: finding them, and acting on many at once."""

from datetime import datetime, time, timedelta
from typing import Any

from django import forms
from django.contrib import messages
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.utils import timezone

from jobs import catalog, control
from jobs.errors import Invalid, Refusal
from jobs.models import Job
from jobs.models.jobs import in_states
from jobs.people.access import Actor, Role
from jobs.reports import job_list, search
from jobs.states import IN_FLIGHT, UNFINISHED, State
from printsvc.downloads import csv_file
from printsvc.web import paging
from printsvc.web.job_cards import job_cards, poll_seconds
from printsvc.web.manage.usage_pages import DayField, values_of
from printsvc.web.pages import action, back, page, render

_UNKNOWN = "unknown"
_STATES = {
    "unfinished": ("Not finished", UNFINISHED),
    "waiting": ("Waiting", (State.PENDING,)),
    "held": ("Held", (State.PENDING_HELD,)),
    "printing": ("Printing", IN_FLIGHT),
    "printed": ("Printed", (State.COMPLETED,)),
    "canceled": ("Canceled", (State.CANCELED,)),
    "failed": ("Failed", (State.ABORTED,)),
}
_DONE = {"cancel": "Canceled", "hold": "Held", "release": "Released", "move": "Moved"}
_MOST_SHOWN_REFUSALS = 5


class FilterForm(forms.Form):
    q = forms.CharField(label="Name, person or number", required=False, max_length=255)
    state = forms.ChoiceField(
        required=False,
        choices=[
            ("", "Any"),
            *((key, label) for key, (label, _) in _STATES.items()),
            (_UNKNOWN, "Outcome unknown"),
        ],
    )
    queue = forms.TypedChoiceField(required=False, coerce=int)
    day = DayField(label="Sent on", required=False)

    def __init__(self, request: HttpRequest) -> None:
        super().__init__(request.GET)
        self.queues = [view.queue for view in catalog.every()]
        self.fields["queue"].choices = [("", "Any"), *((q.id, q.name) for q in self.queues)]  # type: ignore[attr-defined]


def _filtered(found: QuerySet[Job], wanted: dict[str, Any]) -> QuerySet[Job]:
    if wanted["q"]:
        found = search.with_text(found, wanted["q"])
    if wanted["state"] == _UNKNOWN:
        found = search.in_doubt(found)
    elif wanted["state"]:
        found = in_states(found, _STATES[wanted["state"]][1])
    if wanted["queue"]:
        found = found.filter(queue_id=wanted["queue"])
    if wanted["day"]:
        start = datetime.combine(wanted["day"], time(), timezone.get_current_timezone())
        found = found.filter(created_at__gte=start, created_at__lt=start + timedelta(days=1))
    return found


@page(Role.OPERATOR)
def jobs(request: HttpRequest, actor: Actor) -> HttpResponse:
    form = FilterForm(request)
    found = search.visible(actor).prefetch_related("attribute_rows")
    shown = paging.newest_first(
        request, _filtered(found, form.cleaned_data) if form.is_valid() else found.none()
    )
    cards = job_cards(shown.rows)
    context = {
        "form": form,
        "page": shown,
        "cards": cards,
        "seconds": poll_seconds(cards),
        "queues": form.queues,
    }
    return render(request, "manage/jobs.html", context)


@page(Role.OPERATOR)
def download(request: HttpRequest, actor: Actor) -> HttpResponseBase:
    return csv_file("jobs", job_list.as_csv(_filtered(search.visible(actor), values_of(FilterForm(request)))))


@action(Role.OPERATOR)
def act(request: HttpRequest, actor: Actor) -> HttpResponse:
    """Each job by itself, so that one which has just ended does not stop the rest."""
    job_ids = sorted(
        {int(text) for text in request.POST.getlist("job") if text.isdecimal() and len(text) < 11}
    )
    if request.POST.get("act") not in control.ACTIONS or not job_ids:
        raise Invalid("job", "Tick some jobs, then choose what to do with them.")
    if request.POST["act"] == "move" and not request.POST.get("queue"):
        raise Invalid("queue", "Choose the queue to move them to.")
    verb = _DONE[request.POST["act"]]
    refusals = []
    for job_id in job_ids:
        try:
            control.act(actor, job_id, request.POST["act"], request.POST.get("queue", ""))
        except Refusal as refusal:
            refusals.append(f"#{job_id}: {refusal}")
    if refusals:
        messages.error(
            request, f"{len(refusals)} left as they were. " + " ".join(refusals[:_MOST_SHOWN_REFUSALS])
        )
    count = len(job_ids) - len(refusals)
    return back(
        request, f"{verb} {count} job{'s' * (count != 1)}." if count else "", fallback="/manage/jobs/"
    )
