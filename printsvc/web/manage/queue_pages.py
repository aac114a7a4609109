"""Running queues: their state, their order, pausing and resuming."""

from django.http import HttpRequest, HttpResponse

from jobs import catalog, control
from jobs.errors import Invalid
from jobs.fleet import queues
from jobs.models.jobs import PRINT_ORDER
from jobs.people.access import Actor, Role
from jobs.reports import search
from jobs.states import IN_FLIGHT, WAITING
from printsvc.web import fleet, option_names
from printsvc.web.job_cards import job_cards
from printsvc.web.pages import action, back, page, render
from printsvc.web.queue_cards import QueueCard, queue_cards

_SHOWN = 100
_SWITCHES = {
    "pause": (queues.set_paused, True, "is paused. It still accepts jobs"),
    "resume": (queues.set_paused, False, "is printing again"),
    "close": (queues.set_accepting, False, "refuses new jobs"),
    "open": (queues.set_accepting, True, "accepts jobs again"),
}


@page(Role.OPERATOR)
def every(request: HttpRequest, actor: Actor) -> HttpResponse:
    return render(request, "manage/queues.html", fleet.listing(request, queue_cards(catalog.every())))


@page(Role.OPERATOR)
def one(request: HttpRequest, actor: Actor, name: str) -> HttpResponse:
    view = catalog.by_name(name)
    jobs = search.visible(actor).filter(queue=view.queue).prefetch_related("attribute_rows")
    waiting = list(jobs.filter(state__in=WAITING).order_by(*PRINT_ORDER)[: _SHOWN + 2])
    ids = [job.id for job in waiting]
    # For each: the job that it would go ahead of, to move up and to move down. "" is the end of the queue.
    places = [(ids[n - 1] if n else None, [*ids, "", None][n + 2]) for n in range(len(ids))]
    context = {
        "queue": QueueCard(view, catalog.workload(view.queue.id)),
        "printing": job_cards(list(jobs.filter(state__in=IN_FLIGHT))),
        "waiting": list(zip(job_cards(waiting[:_SHOWN]), places, strict=False)),
        "first": ids[0] if ids else None,
        "more": len(ids) > _SHOWN,
        "queues": [other.queue for other in catalog.every() if other.queue.id != view.queue.id],
        "groups": view.queue.groups.order_by("name"),
        "defaults": option_names.summary(view.setup.defaults),
        "enforced": option_names.summary(view.setup.enforced),
    }
    return render(request, "manage/queue.html", context)


@action(Role.OPERATOR)
def switch(request: HttpRequest, actor: Actor, name: str) -> HttpResponse:
    if request.POST.get("to") not in _SWITCHES:
        raise Invalid("to", f"Choose one of: {', '.join(_SWITCHES)}.")
    change, value, result = _SWITCHES[request.POST["to"]]
    return back(request, f"{change(actor, name, value).queue.name} {result}.", fallback="/manage/")


@action(Role.OPERATOR)
def reorder(request: HttpRequest, actor: Actor, job_id: int) -> HttpResponse:
    before = request.POST.get("before", "")
    if before and not (before.isdecimal() and len(before) < 11):
        raise Invalid("before", "That is not a job's number.")
    job = control.reorder(actor, job_id, before=int(before) if before else None)
    return back(request, f"“{job.name}” has a new place.", fallback="/manage/")
