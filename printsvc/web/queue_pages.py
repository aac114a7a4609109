"""Queues as everyone sees them: their state, how to connect to one, and releasing jobs at the printer."""

import shlex

import segno
from django import forms
from django.conf import settings
from django.http import HttpRequest, HttpResponse
from django.urls import reverse

from jobs import catalog, control
from jobs.catalog import QueueView
from jobs.errors import NotFound, SignInRequired
from jobs.fleet import queues
from jobs.models import Access
from jobs.people import access
from jobs.people.access import Actor, Role
from jobs.reports import search
from jobs.states import UNFINISHED, State
from printsvc.web import fleet, option_names
from printsvc.web.addresses import site_of
from printsvc.web.job_cards import job_cards
from printsvc.web.pages import back, page, refusals_into, render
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


class PinForm(forms.Form):
    job = forms.IntegerField(
        label="Job number", min_value=1, widget=forms.NumberInput({"inputmode": "numeric"})
    )
    pin = forms.CharField(label="PIN", widget=forms.PasswordInput({"autocomplete": "one-time-code"}))


def _usable(actor: Actor, name: str) -> QueueView:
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
    view = _usable(actor, name)
    mine = search.own(actor).filter(queue=view.queue, state__in=UNFINISHED).prefetch_related("attribute_rows")
    context = {
        "queue": _card(view),
        "cards": job_cards(list(mine.order_by("-id")[:_LISTED_JOBS])),
        "abilities": option_names.abilities(view.offer),
        "address": site_of(request).ipp(f"/printers/{view.queue.name}"),
    }
    return render(request, "queue/detail.html", context)


@page(Role.ANONYMOUS, methods=("GET", "POST"))
def release(request: HttpRequest, actor: Actor, name: str) -> HttpResponse:
    """Whoever may print here without an account may also type a PIN here without one."""
    view = _usable(actor, name)
    form = PinForm(request.POST if request.method == "POST" else None)
    if form.is_valid():
        with refusals_into(form):
            job = control.release_with_pin(
                actor, name, form.cleaned_data["job"], form.cleaned_data["pin"].encode()
            )
            return back(request, f"Job {job.id} is released.", fallback=request.path)
    cards = []
    if actor.user:
        held = (
            search.own(actor)
            .filter(queue=view.queue, state=State.PENDING_HELD)
            .prefetch_related("attribute_rows")
        )
        cards = [card for card in job_cards(list(held.order_by("-id")[:_LISTED_JOBS])) if card.can_release]
    return render(request, "queue/release.html", {"queue": _card(view), "cards": cards, "form": form})


@page()
def poster(request: HttpRequest, actor: Actor, name: str) -> HttpResponse:
    view, site = _usable(actor, name), site_of(request)
    url = site.origin + reverse("release", args=[view.queue.name])
    code = segno.make_qr(url, error="m").svg_data_uri(light="#fff", omitsize=True)
    return render(request, "queue/poster.html", {"queue": view.queue, "url": url, "code": code, "site": site})


@page()
def connect(request: HttpRequest, actor: Actor) -> HttpResponse:
    usable, site = queues.visible(actor), site_of(request)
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
        "queues": [other.queue for other in usable],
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
