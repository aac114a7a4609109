"""Webhooks and their delivery log."""

from typing import Any

from django import forms
from django.http import HttpRequest, HttpResponse
from django.urls import reverse

from jobs.people.access import Actor, Role
from printsvc.web import paging
from printsvc.web.manage.editing import FORM, done, form_page, posted
from printsvc.web.pages import action, back, page, render
from printsvc.webhooks import manage
from printsvc.webhooks.models import Webhook


class WebhookForm(forms.Form):
    url = forms.CharField(
        label="URL", max_length=2000, help_text="Each event is posted there as signed JSON."
    )
    description = forms.CharField(max_length=127, required=False)
    events = forms.MultipleChoiceField(
        choices=[(event, event) for event in sorted(manage.EVENT_CHOICES, key=lambda e: e.partition(".")[0])],
        required=False,
        widget=forms.CheckboxSelectMultiple,
        help_text="With none ticked, all of them.",
    )
    active = forms.BooleanField(label="Send events", required=False, initial=True)


def _url(webhook_id: int) -> str:
    return reverse("manage:webhook", args=[webhook_id])


def _show_secret(request: HttpRequest, webhook: Webhook) -> HttpResponse:
    return render(request, "manage/webhook_secret.html", {"webhook": webhook})


@page(Role.ADMIN)
def every(request: HttpRequest, actor: Actor) -> HttpResponse:
    return render(request, "manage/webhooks.html", {"webhooks": manage.every(actor)})


@page(Role.ADMIN, methods=FORM)
def add(request: HttpRequest, actor: Actor) -> HttpResponse:
    return form_page(
        request,
        WebhookForm(posted(request)),
        lambda values: _show_secret(request, manage.create(actor, **values)),
        heading="Add a webhook",
        up=("Webhooks", reverse("manage:webhooks")),
        submit="Add the webhook",
    )


@page(Role.ADMIN)
def one(request: HttpRequest, actor: Actor, webhook_id: int) -> HttpResponse:
    log = paging.newest_first(request, manage.deliveries(actor, webhook_id))
    return render(request, "manage/webhook.html", {"webhook": manage.get(actor, webhook_id), "page": log})


@page(Role.ADMIN, methods=FORM)
def edit(request: HttpRequest, actor: Actor, webhook_id: int) -> HttpResponse:
    webhook = manage.get(actor, webhook_id)

    def save(values: dict[str, Any]) -> HttpResponse:
        manage.update(actor, webhook_id, **values)
        return done(request, _url(webhook_id), "The webhook is saved.")

    return form_page(
        request,
        WebhookForm(posted(request), initial={name: getattr(webhook, name) for name in manage.SETTINGS}),
        save,
        heading="Edit the webhook",
        up=(webhook.description or "Webhook", _url(webhook_id)),
        removal=(
            "Remove the webhook",
            "Its log goes too.",
            reverse("manage:webhook-remove", args=[webhook_id]),
        ),
    )


@action(Role.ADMIN)
def send_test(request: HttpRequest, actor: Actor, webhook_id: int) -> HttpResponse:
    manage.send_test(actor, webhook_id)
    return back(request, "A test event is on its way.", fallback=_url(webhook_id))


@action(Role.ADMIN)
def redeliver(request: HttpRequest, actor: Actor, webhook_id: int, delivery_id: int) -> HttpResponse:
    manage.redeliver(actor, webhook_id, delivery_id)
    return back(request, "It is being sent again.", fallback=_url(webhook_id))


@action(Role.ADMIN)
def rotate(request: HttpRequest, actor: Actor, webhook_id: int) -> HttpResponse:
    return _show_secret(request, manage.rotate_secret(actor, webhook_id))


@action(Role.ADMIN)
def remove(request: HttpRequest, actor: Actor, webhook_id: int) -> HttpResponse:
    manage.remove(actor, webhook_id)
    return done(request, reverse("manage:webhooks"), "The webhook is removed.")
