"""What needs attention, at a glance."""

from typing import Any

from django.http import HttpRequest, HttpResponse

from jobs import catalog
from jobs.fleet import printers
from jobs.people.access import Actor, Role
from jobs.reports import search
from jobs.states import UNFINISHED
from printsvc.web import fleet
from printsvc.web.job_cards import job_cards
from printsvc.web.pages import page, render
from printsvc.web.printer_cards import printer_cards
from printsvc.web.queue_cards import queue_cards

_MOST_CARDS, _ROWS, _JOBS = 12, 15, 10


@page(Role.OPERATOR)
def dashboard(request: HttpRequest, actor: Actor) -> HttpResponse:
    queues = fleet.trouble_first(queue_cards(catalog.every()))
    jobs = search.visible(actor).prefetch_related("attribute_rows")
    printing = sum(card.workload.printing for card in queues)
    in_doubt = search.in_doubt(jobs)
    doubts = list(in_doubt.order_by("id")[:_JOBS])
    context: dict[str, Any] = {
        "queues": queues,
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
    if len(queues) > _MOST_CARDS:
        every = printer_cards(printers.visible(actor))
        troubled = fleet.trouble_first(list(filter(fleet.needs_attention, every)))
        active = [
            q for q in queues if q.jobs or q.queue.paused or not (q.queue.accepting and q.view.printers)
        ]
        context |= {
            "printers": len(every),
            "troubled": len(troubled),
            "worst": troubled[:_ROWS],
            "active": active[:_ROWS],
        }
    return render(request, "manage/dashboard.html", context)
