"""At the printer: its poster, and the page behind it that prints a person's held jobs there."""

from dataclasses import dataclass
from decimal import Decimal

import segno
from django import forms
from django.contrib import messages
from django.db.models import prefetch_related_objects
from django.http import HttpRequest, HttpResponse
from django.urls import reverse

from jobs import control
from jobs.catalog import QueueView
from jobs.charging import billing, ledger, quotes
from jobs.errors import Forbidden, NotFound, Refusal, SignInRequired
from jobs.fleet import printers, release_points
from jobs.models import Job, Printer
from jobs.people.access import Actor, Role
from jobs.reports import search
from jobs.states import State
from printsvc.web.addresses import site_of
from printsvc.web.job_cards import job_cards
from printsvc.web.pages import back, page, refusals_into, render
from printsvc.web.printer_cards import PrinterCard
from printsvc.web.queue_pages import usable

_LISTED_JOBS = 50


class PinForm(forms.Form):
    job = forms.IntegerField(
        label="Job number", min_value=1, widget=forms.NumberInput({"inputmode": "numeric"})
    )
    pin = forms.CharField(label="PIN", widget=forms.PasswordInput({"autocomplete": "one-time-code"}))


@dataclass(frozen=True)
class HeldCard:
    job: Job
    quote: quotes.Quote | None = None
    inability: str = ""
    delay: str = ""


def _printer(actor: Actor, name: str) -> tuple[Printer, list[QueueView]]:
    """Only those who may print there learn that it exists."""
    try:
        printer = printers.by_name(name)
        if not (views := release_points.queues_at(actor, printer)):
            raise Forbidden(f"{printer.name} is in no queue that you may print to.")
    except (NotFound, Forbidden):
        if actor.user is None:
            raise SignInRequired("Sign in first.") from None
        raise
    return printer, views


def _held(actor: Actor, views: list[QueueView], printer: Printer | None) -> list[HeldCard]:
    """Oldest first, as they will come out."""
    if actor.user is None:
        return []
    by_id = {view.queue.id: view for view in views}
    held = search.own(actor).filter(queue_id__in=by_id, state=State.PENDING_HELD)
    jobs = list(held.prefetch_related("attribute_rows").order_by("-id")[:_LISTED_JOBS])[::-1]
    jobs = [card.job for card in job_cards(jobs) if card.can_release]
    if printer is None:
        return [HeldCard(job) for job in jobs]
    prefetch_related_objects([job for job in jobs if job.cost is not None], "bill")
    return [
        HeldCard(
            job,
            quotes.at(offered, printer.id) if (offered := billing.quotes_of(job)) else None,
            release_points.inability(job, by_id[job.queue_id or 0], printer),
            release_points.delay(job, by_id[job.queue_id or 0], printer),
        )
        for job in jobs
    ]


def _release_each(request: HttpRequest, actor: Actor, printer_name: str) -> HttpResponse:
    """Those that the page showed, so that nothing prints unseen."""
    released = []
    for number in request.POST.getlist("release")[:_LISTED_JOBS]:
        try:
            job = search.get(actor, int(number) if number.isdecimal() and len(number) < 19 else 0)
            released.append(control.release(actor, job.id, printer_name))
        except Refusal as refusal:
            messages.error(request, str(refusal))
    said = (
        f"“{released[0].name}” is released." if len(released) == 1 else f"{len(released)} jobs are released."
    )
    return back(request, said if released else "", fallback=request.path)


def _release_page(
    request: HttpRequest, actor: Actor, title: str, views: list[QueueView], printer: Printer | None
) -> HttpResponse:
    """Whoever may print here without an account may also type a PIN here without one."""
    here = printer.name if printer else ""
    if "release" in request.POST:
        return _release_each(request, actor, here)
    form = PinForm(request.POST if request.method == "POST" else None)
    if form.is_valid():
        with refusals_into(form):
            job_id, pin = form.cleaned_data["job"], form.cleaned_data["pin"].encode()
            queue = release_points.queue_of(job_id, views).queue.name
            control.release_with_pin(actor, queue, job_id, pin, here)
            return back(request, f"Job {job_id} is released.", fallback=request.path)
    cards = _held(actor, views, printer)
    able = [card for card in cards if not card.inability]
    prices: list[Decimal] = [card.quote.price for card in able if card.quote]
    context = {
        "title": title,
        "printer": printer and PrinterCard(printer),
        "members": [] if printer else [PrinterCard(member) for member in views[0].printers],
        "cards": cards,
        "able": able,
        "total": sum(prices) if prices else None,
        "balance": ledger.balance(actor.user_id) if prices else None,
        "form": form,
    }
    return render(request, "queue/release.html", context)


@page(Role.ANONYMOUS, methods=("GET", "POST"))
def at_printer(request: HttpRequest, actor: Actor, name: str) -> HttpResponse:
    printer, views = _printer(actor, name)
    return _release_page(request, actor, printer.name, views, printer)


@page(Role.ANONYMOUS, methods=("GET", "POST"))
def at_queue(request: HttpRequest, actor: Actor, name: str) -> HttpResponse:
    """A queue's poster hangs at one of its printers. Where it has several, the page asks which."""
    view = usable(actor, name)
    if len(view.printers) != 1:
        return _release_page(request, actor, view.queue.name, [view], None)
    others = [other for other in release_points.queues_at(actor, view.printers[0]) if other is not view]
    return _release_page(request, actor, view.queue.name, [view, *others], view.printers[0])


def _poster(request: HttpRequest, place: object, target: str, **context: object) -> HttpResponse:
    site = site_of(request)
    code = segno.make_qr(url := site.origin + target, error="m").svg_data_uri(light="#fff", omitsize=True)
    return render(
        request, "queue/poster.html", {"place": place, "url": url, "code": code, "site": site} | context
    )


@page()
def printer_poster(request: HttpRequest, actor: Actor, name: str) -> HttpResponse:
    printer, _ = _printer(actor, name)
    target = reverse("printer-release", args=[printer.name])
    up = reverse("manage:printer", args=[printer.name]) if actor.role >= Role.OPERATOR else target
    return _poster(request, printer, target, up=up)


@page()
def queue_poster(request: HttpRequest, actor: Actor, name: str) -> HttpResponse:
    view = usable(actor, name)
    target, up = (reverse(route, args=[view.queue.name]) for route in ("release", "queue"))
    return _poster(request, view.queue, target, up=up, members=view.printers)
