"""Queues as everyone sees them: their state, and how to connect to one."""

import shlex

from django.conf import settings
from django.http import HttpRequest, HttpResponse

from jobs import catalog
from jobs.catalog import QueueView
from jobs.errors import NotFound, SignInRequired
from jobs.fleet import queues
from jobs.models import Access
from jobs.people import access
from jobs.people.access import Actor
from jobs.reports import search
from jobs.states import UNFINISHED
from printsvc.web import fleet, option_names
from printsvc.web.addresses import site_of
from printsvc.web.job_cards import job_cards
from printsvc.web.pages import page, render
from printsvc.web.queue_cards import QueueCard, chosen_queue, queue_cards

_LISTED_JOBS = 50
# In the order to look for them in a User-Agent: Android's says Linux, and an iPhone's says Mac.
_SYSTEMS = {
    "ios": ("iPhone and iPad", ("iPhone", "iPad")),
    "macos": ("macOS", ("Macintosh",)),
    "windows": ("Windows", ("Windows",)),
    "android": ("Android", ("Android",)),
    "chromeos": ("ChromeOS", ("CrOS",)),
    "linux": ("Linux", ("Linux",)),
}


def usable(actor: Actor, name: str) -> QueueView:
    try:
        view = catalog.by_name(name)
    except NotFound:
        if actor.user is None:
            raise SignInRequired("Sign in first.") from None
        raise
    access.require_print(actor, view)
    return view


def _card(view: QueueView) -> QueueCard:
    return QueueCard(view, catalog.workload(view.queue.id))


@page()
def queue_list(request: HttpRequest, actor: Actor) -> HttpResponse:
    cards = queue_cards(queues.visible(actor))
    return render(request, "queue/list.html", {"queues": fleet.matching(request, cards), "total": len(cards)})


@page()
def queue(request: HttpRequest, actor: Actor, name: str) -> HttpResponse:
    view = usable(actor, name)
    mine = search.own(actor).filter(queue=view.queue, state__in=UNFINISHED).prefetch_related("attribute_rows")
    context = {
        "queue": _card(view),
        "cards": job_cards(list(mine.order_by("-id")[:_LISTED_JOBS])),
        "abilities": option_names.abilities(view.offer),
        "address": site_of(request).ipp(f"/printers/{view.queue.name}"),
    }
    return render(request, "queue/detail.html", context)


@page()
def connect(request: HttpRequest, actor: Actor) -> HttpResponse:
    visible, site = queues.visible(actor), site_of(request)
    if (view := chosen_queue(actor, request.GET.get("queue"))) is None:
        return render(request, "queue/connect.html")
    agent = request.headers.get("User-Agent", "")
    guess = next(
        (key for key, (_, marks) in _SYSTEMS.items() if any(mark in agent for mark in marks)), "linux"
    )
    system = request.GET.get("system", "")
    system = system if system in _SYSTEMS else guess
    path = f"/printers/{view.queue.name}"
    anonymous_will_do = view.queue.access == Access.OPEN and not view.queue.requires_release
    context = {
        "queues": [other.queue for other in visible],
        "queue": view.queue,
        "site": site,
        "path": path,
        "lpadmin": f"sudo lpadmin -p {view.queue.name} -E -m everywhere -v {shlex.quote(site.ipp(path))}",
        "lp": f"lp -d {view.queue.name} document.pdf",
        "address": site.ipp(path),
        "systems": {key: label for key, (label, _) in _SYSTEMS.items()},
        "system": system,
        "needs_print_url": system == "android" and not anonymous_will_do,
        "advertised": view.queue.shared and settings.DISCOVERY,
    }
    return render(request, "queue/connect.html", context)
