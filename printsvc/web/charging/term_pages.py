"""Where an admin sets prices, a group's rules and allowance, and the sign-in switch."""

from typing import Any

from django import forms
from django.http import HttpRequest, HttpResponse
from django.urls import reverse

from jobs.charging import terms
from jobs.fleet import printers
from jobs.models import Period
from jobs.people import groups
from jobs.people.access import Actor, Role
from printsvc.web.charging.fields import MoneyField
from printsvc.web.manage.editing import FORM, done, form_page, posted
from printsvc.web.manage.queue_editing import edited
from printsvc.web.options import OptionsForm
from printsvc.web.pages import action, back, page


class PricesForm(forms.Form):
    monochrome = MoneyField(
        label="A side in monochrome", required=False, help_text="With both empty, printing here is free."
    )
    color = MoneyField(
        label="A side in colour",
        required=False,
        help_text="Only for sides that have colour on them. Left empty, it is the same.",
    )


class AllowanceForm(forms.Form):
    amount = MoneyField(label="Amount for each person", required=False)
    period = forms.ChoiceField(label="Every", choices=Period.choices)


@page(Role.ADMIN, methods=FORM)
def prices(request: HttpRequest, actor: Actor, name: str) -> HttpResponse:
    printer = printers.by_name(name)
    its_page, now = reverse("manage:printer", args=[printer.name]), terms.prices_of(printer)

    def save(values: dict[str, Any]) -> HttpResponse:
        given = [price for price in values.values() if price is not None]
        both = (
            {kind: given[0] if price is None else price for kind, price in values.items()} if given else None
        )
        terms.set_prices(actor, printer, both)
        return done(request, its_page, "The prices are saved." if both else f"{printer.name} is free.")

    form = PricesForm(posted(request), initial=vars(now) if now else {})
    return form_page(request, form, save, heading=f"Prices of {printer.name}", up=(printer.name, its_page))


@page(Role.ADMIN, methods=FORM)
def group(request: HttpRequest, actor: Actor, group_id: int) -> HttpResponse:
    group, its_page = groups.get(actor, group_id), reverse("manage:group", args=[group_id])
    stored, allowance = terms.enforced_by(group), terms.allowance_of(group)
    initial = OptionsForm.initial_from(stored)
    rules = OptionsForm(
        terms.ordinary_offer(), posted(request), blank="Free to choose", prefix="enforced", initial=initial
    )
    for name, value in initial.items():  # A program may have set what this form does not offer.
        if isinstance(field := rules.fields.get(name), forms.ChoiceField) and not field.valid_value(value):
            del rules.fields[name]
    for name in ("page-ranges", "page-set", "output-bin", "media-source", "media-type"):
        rules.fields.pop(name, None)
    form = AllowanceForm(
        posted(request), initial=allowance._asdict() if allowance else {"period": Period.MONTH}
    )
    if form.is_bound and rules.errors:
        form.add_error(None, "Some options are not valid.")

    def save(values: dict[str, Any]) -> HttpResponse:
        allowance = None if values["amount"] is None else terms.Allowance(**values)
        terms.update_group(actor, group_id, enforced=edited(stored, rules), allowance=allowance)
        return done(request, its_page, f"{group.name} is saved.")

    heading = f"Rules and allowance of {group.name}"
    return form_page(
        request,
        form,
        save,
        "charging/group_form.html",
        heading=heading,
        up=(group.name, its_page),
        rules=rules,
    )


@action(Role.ADMIN)
def sign_in(request: HttpRequest, actor: Actor) -> HttpResponse:
    terms.require_sign_in(actor, required := request.POST.get("required") == "yes")
    said = "Every queue needs a sign-in now." if required else "A queue can be opened again, in its settings."
    return back(request, said, fallback=reverse("manage:queues"))
