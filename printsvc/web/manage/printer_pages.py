"""The devices: adding one, seeing what it can do, and keeping it reachable."""

from typing import Any

from django import forms
from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.template.defaultfilters import pluralize
from django.urls import reverse

import ippcaps
from ippcodec import Attributes
from ippgateway.discovery import browsing
from ippgateway.outbound import setup
from jobs import catalog
from jobs.fleet import identities, printers
from jobs.intake import sample_page
from jobs.models import Door, Printer
from jobs.people.access import Actor, Role
from printsvc.web import addresses, fleet, live, option_names
from printsvc.web.manage.editing import FORM, done, form_page, posted
from printsvc.web.pages import action, back, page, redirect, render
from printsvc.web.printer_cards import PrinterCard, printer_cards

_RARE = ("username", "password", "proxy", "legacy_tls")


class PrinterForm(forms.Form):
    uri = forms.CharField(
        label="Address",
        max_length=1023,
        help_text="A host name or IP address, or a whole ipp:// or ipps:// address.",
        widget=forms.TextInput({"autocapitalize": "none", "spellcheck": "false"}),
    )
    name = forms.CharField(max_length=127, help_text="Letters, digits and hyphens, such as front-desk.")
    location = forms.CharField(max_length=127, required=False, help_text="Optional, like the rest.")
    description = forms.CharField(max_length=127, required=False)
    username = forms.CharField(label="User name at the printer", max_length=255, required=False)
    password = forms.CharField(
        label="Password at the printer",
        max_length=255,
        required=False,
        strip=False,
        widget=forms.PasswordInput({"autocomplete": "new-password"}),
        help_text="It is never shown again. Left empty, a saved one stays.",
    )
    proxy = forms.CharField(label="HTTP proxy", max_length=1023, required=False)
    legacy_tls = forms.BooleanField(
        label="Allow old TLS", required=False, help_text="Only for a printer that cannot do TLS 1.2."
    )

    def sections(self) -> list[tuple[str, str, list[forms.BoundField]]]:
        return [("", "", [bound for bound in self if bound.name not in _RARE])]

    def rare(self) -> list[forms.BoundField]:
        return [self[name] for name in _RARE]

    def rare_in_use(self) -> bool:
        return any(bound.value() for bound in self.rare())


def _url(printer: Printer) -> str:
    return reverse("manage:printer", args=[printer.name])


@page(Role.OPERATOR)
def every(request: HttpRequest, actor: Actor) -> HttpResponse:
    cards = printer_cards(printers.visible(actor))
    return render(request, "manage/printers.html", fleet.listing(request, cards))


@page(Role.ADMIN, methods=FORM)
def add(request: HttpRequest, actor: Actor) -> HttpResponse:
    def save(values: dict[str, Any]) -> HttpResponse:
        printer = setup.add_printer(actor, **values)
        return done(request, _url(printer), f"{printer.name} is added, with a queue of the same name.")

    return form_page(
        request,
        PrinterForm(
            posted(request), initial={name: request.GET.get(name) for name in ("uri", "name", "location")}
        ),
        save,
        "manage/printer_add.html",
        heading="Add a printer",
        up=("Printers", reverse("manage:printers")),
        submit="Add the printer",
        found=[(row, browsing.suggested_name(row)) for row in browsing.suggestions(actor)],
        on_loopback=addresses.listens_on_loopback(request),
    )


@page(Role.OPERATOR)
def one(request: HttpRequest, actor: Actor, name: str) -> HttpResponse:
    printer = printers.by_name(name)
    context: dict[str, Any] = {"printer": printer, "card": PrinterCard(printer)}
    if stranger := printer.stranger:
        context |= {"stranger": stranger, "known": identities.of(printer)}
    device = ippcaps.Device(catalog.device(printer))
    context["can_identify"] = device.identifies
    if not live.is_poll(request):
        offer = ippcaps.build_offer(
            [device.attributes], defaults=Attributes(), enforced=Attributes(), allow_raw=False
        )
        context |= {
            "abilities": option_names.abilities(offer),
            "formats": device.formats,
            "device": device.attributes,
            "warnings": identities.warnings(printer),
            "queues": printers.queues_of(printer).order_by("key"),
        }
    return render(request, "manage/printer.html", context)


@page(Role.ADMIN, methods=FORM)
def edit(request: HttpRequest, actor: Actor, name: str) -> HttpResponse:
    printer = printers.by_name(name)
    shown = {field: getattr(printer, field) for field in PrinterForm.base_fields if field != "password"}
    form = PrinterForm(posted(request), initial=shown | {"proxy": printer.proxy_without_password})

    def save(values: dict[str, Any]) -> HttpResponse:
        changes = {field: values[field] for field in form.changed_data}
        if not values["username"]:
            changes["password"] = ""
        saved = setup.update_printer(actor, name, **changes)
        return done(request, _url(saved), f"{saved.name} is saved.")

    return form_page(
        request,
        form,
        save,
        "manage/printer_edit.html",
        heading=f"Edit {printer.name}",
        up=(printer.name, _url(printer)),
        printer=printer,
        waiting=printers.waiting_for(printer).count(),
        elsewhere=printers.queues_without(printer).filter(accepting=True).order_by("key"),
    )


@action(Role.OPERATOR)
def refresh(request: HttpRequest, actor: Actor, name: str) -> HttpResponse:
    printer = setup.refresh_printer(actor, name)
    if not printer.reachable:
        messages.error(request, f"{printer.name} cannot be reached.")
    return back(request, f"{printer.name} answered." if printer.reachable else "", fallback=_url(printer))


@action(Role.OPERATOR)
def identify(request: HttpRequest, actor: Actor, name: str) -> HttpResponse:
    setup.identify_printer(actor, name)
    return back(request, f"{name} should flash or beep now.", fallback=reverse("manage:printers"))


@action(Role.ADMIN)
def test_page(request: HttpRequest, actor: Actor, name: str) -> HttpResponse:
    return redirect(request, reverse("job", args=[sample_page.submit(actor, name, Door.WEB).id]))


@action(Role.ADMIN)
def trust(request: HttpRequest, actor: Actor, name: str) -> HttpResponse:
    printer = printers.trust_certificate(actor, name, request.POST.get("fingerprint", ""))
    return done(request, _url(printer), "The new certificate is trusted. Waiting jobs go on by themselves.")


@action(Role.ADMIN)
def accept(request: HttpRequest, actor: Actor, name: str) -> HttpResponse:
    fingerprint = request.POST.get("fingerprint", "")
    printer = setup.accept_replacement(actor, name, fingerprint, "uuid_varies" in request.POST)
    return done(
        request, _url(printer), f"The device is now {printer.name}. Waiting jobs go on by themselves."
    )


@action(Role.ADMIN)
def remove(request: HttpRequest, actor: Actor, name: str) -> HttpResponse:
    printer = printers.by_name(name)
    count, queue = printers.waiting_for(printer).count(), request.POST.get("move_to", "")
    moved = setup.remove_printer(actor, name, queue)
    said = f"{printer.name} is removed."
    if moved:
        said += f" Moved {moved} job{pluralize(moved)} to {queue}."
    if (left := count - moved) > 0:
        messages.warning(request, f"{left} job{pluralize(left, ' is,s are')} left with no printer.")
    return done(request, reverse("manage:printers"), said)
