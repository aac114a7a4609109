"""Setting a queue up: its printers, who may use it, and its options."""

from typing import Any

from django import forms
from django.contrib.humanize.templatetags.humanize import ordinal
from django.http import HttpRequest, HttpResponse, QueryDict
from django.urls import reverse

from ippcodec import Attributes
from jobs import catalog
from jobs.catalog import QueueView
from jobs.charging import terms
from jobs.fleet import printers, queues
from jobs.models import Access
from jobs.people import accounts
from jobs.people.access import Actor, Role
from printsvc.web.manage.editing import FORM, done, form_page, posted
from printsvc.web.option_names import PAPER_MEMBERS
from printsvc.web.options import OptionsForm
from printsvc.web.pages import action, page

_SPARE_PLACES = 2
_PAPER = {"media", "media-col", *PAPER_MEMBERS}


class QueueForm(forms.Form):
    name = forms.CharField(
        max_length=127, help_text="Part of its address. Devices need setting up again if it changes."
    )
    description = forms.CharField(max_length=127, required=False)
    location = forms.CharField(max_length=127, required=False)
    access = forms.ChoiceField(
        label="Who may print", choices=Access.choices, widget=forms.RadioSelect, initial=Access.OPEN
    )
    groups = forms.MultipleChoiceField(
        label="Of the signed-in users, only these groups",
        required=False,
        widget=forms.CheckboxSelectMultiple,
        help_text="With none ticked, all of them.",
    )
    requires_release = forms.BooleanField(
        label="Hold each job until its owner releases it",
        required=False,
        help_text="From a phone at the printer, or with the job’s PIN. Best with signed-in users.",
    )
    shared = forms.BooleanField(label="Let devices on the network find it", required=False, initial=True)
    is_default = forms.BooleanField(label="Make it the default queue", required=False)
    wait_for_media = forms.BooleanField(
        label="Keep a job back until its paper is loaded",
        required=False,
        help_text="Other jobs pass it. Only for printers that report their trays truly.",
    )
    allow_raw = forms.BooleanField(
        label="Allow raw data",
        required=False,
        help_text="For label printers. Raw jobs skip every option, enforced ones too.",
    )

    def __init__(self, actor: Actor, data: QueryDict | None, view: QueueView | None = None) -> None:
        super().__init__(
            data, initial={name: getattr(view.queue, name) for name in queues.SETTINGS} if view else {}
        )
        if terms.sign_in_required():
            self.fields["access"].choices = [(Access.SIGNED_IN, Access.SIGNED_IN.label)]  # type: ignore[attr-defined]
            self.initial["access"] = Access.SIGNED_IN
        members = [printer.name for printer in view.printers] if view else []
        names = list(printers.visible(actor).values_list("name", flat=True))
        places = max(min(len(members) + _SPARE_PLACES + (not members), len(names)), 1)
        self._places = [f"printer_{number}" for number in range(places)]
        for number, place in enumerate(self._places):
            self.fields[place] = forms.ChoiceField(
                label=f"{ordinal(number + 1)} choice",
                choices=[("", "None"), *((name, name) for name in names)],
                required=False,
                initial=members[number] if number < len(members) else "",
            )
        if group_names := list(accounts.groups(actor).values_list("name", flat=True)):
            self.fields["groups"].choices = [(name, name) for name in group_names]  # type: ignore[attr-defined]
            self.initial["groups"] = [group.name for group in view.queue.groups.all()] if view else []
        else:
            del self.fields["groups"]

    def clean(self) -> dict[str, Any]:
        values = self.cleaned_data
        values["printers"] = [name for place in self._places if (name := values.pop(place, ""))]
        if values.get("groups") and values.get("access") == Access.OPEN:
            self.add_error("groups", "Groups only limit a queue for signed-in users.")
        return values

    def sections(self) -> list[tuple[str, str, list[forms.BoundField]]]:
        pool = "Each job goes to the first that is free and healthy. The queue offers what all can do."
        layout = [
            ("About", "", ["name", "description", "location"]),
            ("Printers", pool, self._places),
            ("Access", "", ["access", "groups", "requires_release"]),
            ("More", "", ["shared", "is_default", "wait_for_media", "allow_raw"]),
        ]
        return [(title, hint, [self[n] for n in names if n in self.fields]) for title, hint, names in layout]


def _saved(request: HttpRequest, view: QueueView) -> HttpResponse:
    return done(request, reverse("manage:queue", args=[view.queue.name]), f"{view.queue.name} is saved.")


@page(Role.ADMIN, methods=FORM)
def add(request: HttpRequest, actor: Actor) -> HttpResponse:
    return form_page(
        request,
        QueueForm(actor, posted(request)),
        lambda values: _saved(request, queues.create(actor, **values)),
        heading="New queue",
        up=("Queues", reverse("manage:queues")),
        submit="Make the queue",
    )


@page(Role.ADMIN, methods=FORM)
def edit(request: HttpRequest, actor: Actor, name: str) -> HttpResponse:
    view = catalog.by_name(name)
    return form_page(
        request,
        QueueForm(actor, posted(request), view),
        lambda values: _saved(request, queues.update(actor, name, **values)),
        heading=f"Edit {view.queue.name}",
        up=(view.queue.name, reverse("manage:queue", args=[name])),
        removal=("Remove the queue", "Its history stays.", reverse("manage:queue-remove", args=[name])),
    )


def edited(stored: Attributes, form: OptionsForm) -> Attributes:
    """Only what was changed is replaced: a program may have set more than this form can show."""
    changed = set(form.changed_data)
    if changed & _PAPER:
        changed |= _PAPER
    kept = [attribute for attribute in stored if attribute.name not in changed]
    return Attributes([*kept, *(attribute for attribute in form.attributes() if attribute.name in changed)])


@page(Role.ADMIN, methods=FORM)
def options(request: HttpRequest, actor: Actor, name: str) -> HttpResponse:
    view = catalog.by_name(name)
    offer = queues.unrestricted_offer(view)
    stored = {"defaults": view.setup.defaults, "enforced": view.setup.enforced}
    parts = {
        kind: OptionsForm(
            offer, posted(request), blank=blank, prefix=kind, initial=OptionsForm.initial_from(stored[kind])
        )
        for kind, blank in (("defaults", "As the printer does"), ("enforced", "Free to choose"))
    }
    whole = forms.Form(posted(request))  # Holds the refusals that belong to neither part.
    if whole.is_bound and any(part.errors for part in parts.values()):
        whole.add_error(None, "Some options are not valid.")
    return form_page(
        request,
        whole,
        lambda _: _saved(
            request, queues.update(actor, name, **{k: edited(stored[k], parts[k]) for k in parts})
        ),
        "manage/queue_options.html",
        heading=f"Options of {view.queue.name}",
        up=(view.queue.name, reverse("manage:queue", args=[name])),
        **parts,
    )


@action(Role.ADMIN)
def remove(request: HttpRequest, actor: Actor, name: str) -> HttpResponse:
    queues.remove(actor, name)
    return done(request, reverse("manage:queues"), f"{name} is removed.")
