"""What needs attention, at a glance."""

from django.http import HttpRequest, HttpResponse

from jobs import catalog
from jobs.people.access import Actor, Role
from jobs.reports import search
from jobs.states import UNFINISHED
from printsvc.web.job_cards import job_cards
from printsvc.web.pages import page, render
from printsvc.web.queue_cards import queue_cards

_QUEUES, _JOBS = 24, 10
_URGENCY = {"error": 0, "warning": 1, "busy": 2}


@page(Role.OPERATOR)
def dashboard(request: HttpRequest, actor: Actor) -> HttpResponse:
    queues = sorted(
        queue_cards(catalog.every()), key=lambda card: (_URGENCY.get(card.tone, 3), -card.workload.jobs)
    )
    jobs = search.visible(actor).prefetch_related("attribute_rows")
    printing = sum(card.workload.printing for card in queues)
    in_doubt = search.in_doubt(jobs)
    doubts = list(in_doubt.order_by("id")[:_JOBS])
    context = {
        "queues": queues[:_QUEUES],
        "more_queues": max(len(queues) - _QUEUES, 0),
        "printing": printing,
        "waiting": sum(card.workload.jobs for card in queues) - printing,
        "stopped": sum(card.view.stopped for card in queues),
        "unknown": in_doubt.count(),
        "doubts": job_cards(doubts),
        "unfinished": job_cards(
            list(
                jobs.filter(state__in=UNFINISHED)
                .exclude(id__in=[j.id for j in doubts])
                .order_by("id")[:_JOBS]
            )
        ),
    }
    return render(request, "manage/dashboard.html", context)
