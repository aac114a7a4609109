"""A person's own credentials: API tokens, the print password and print URLs."""

from datetime import timedelta
from typing import Any

from django import forms
from django.http import HttpRequest, HttpResponse
from django.utils import timezone

from jobs.fleet import queues
from jobs.models import Scope
from jobs.people import credentials
from jobs.people.access import Actor
from printsvc.web.addresses import site_of
from printsvc.web.pages import action, back, page, refusals_into, render, user_of

_LIFETIMES = [(7, "In 7 days"), (30, "In 30 days"), (90, "In 90 days"), (365, "In a year"), ("", "Never")]


class TokenForm(forms.Form):
    name = forms.CharField(max_length=127, widget=forms.TextInput({"placeholder": "Invoicing script"}))
    scope = forms.ChoiceField(choices=Scope.choices, initial=Scope.PRINT, widget=forms.RadioSelect)
    days = forms.TypedChoiceField(
        label="Expires", choices=_LIFETIMES, coerce=int, empty_value=None, initial=90, required=False
    )


class PrintUrlForm(forms.Form):
    name = forms.CharField(
        label="Device", max_length=127, widget=forms.TextInput({"placeholder": "Work laptop"})
    )
    queue = forms.ChoiceField(label="Prints to")

    def __init__(self, actor: Actor, data: Any = None, **options: Any) -> None:
        super().__init__(data, auto_id="url_%s", **options)
        self.queues = [view.queue.name for view in queues.visible(actor)]
        self.fields["queue"].choices = [(name, name) for name in self.queues]  # type: ignore[attr-defined]


def _account(request: HttpRequest, actor: Actor, **forms_with_errors: forms.Form) -> HttpResponse:
    user = user_of(actor)
    context = {
        "role": actor.role.name.lower(),
        "now": timezone.now(),
        "tokens": user.api_tokens.order_by("-id"),
        "print_urls": user.print_urls.select_related("queue").order_by("-id"),
        "print_password": credentials.print_password_of(user.username),
        "token_form": TokenForm(auto_id="token_%s"),
        "url_form": PrintUrlForm(actor, initial={"queue": request.GET.get("queue")}),
    }
    return render(request, "account/index.html", context | forms_with_errors)


@page()
def account(request: HttpRequest, actor: Actor) -> HttpResponse:
    return _account(request, actor)


# A new secret is the answer to its POST. A redirect would need it stored, in a cookie or the session.


@action()
def create_token(request: HttpRequest, actor: Actor) -> HttpResponse:
    form = TokenForm(request.POST, auto_id="token_%s")
    if form.is_valid():
        name, scope, days = (form.cleaned_data[field] for field in ("name", "scope", "days"))
        with refusals_into(form):
            expires_at = timezone.now() + timedelta(days=days) if days else None
            token, secret = credentials.create_token(user_of(actor), name, scope, expires_at, by=actor)
            context = {"token": token, "secret": secret, "origin": site_of(request).origin}
            return render(request, "account/new_token.html", context)
    return _account(request, actor, token_form=form)


@action()
def revoke_token(request: HttpRequest, actor: Actor, token_id: int) -> HttpResponse:
    credentials.revoke_token(user_of(actor), token_id, by=actor)
    return back(request, "The token is revoked.", fallback="/account/")


@action()
def create_print_password(request: HttpRequest, actor: Actor) -> HttpResponse:
    secret = credentials.create_print_password(user_of(actor))
    return render(request, "account/new_print_password.html", {"secret": secret})


@action()
def revoke_print_password(request: HttpRequest, actor: Actor) -> HttpResponse:
    credentials.revoke_print_password(user_of(actor))
    return back(request, "The print password is revoked.", fallback="/account/")


@action()
def create_print_url(request: HttpRequest, actor: Actor) -> HttpResponse:
    form = PrintUrlForm(actor, request.POST)
    if form.is_valid():
        with refusals_into(form):
            url, secret = credentials.create_print_url(user_of(actor), **form.cleaned_data)
            site, path = site_of(request), f"/ipp/key/{secret}"
            context = {
                "url": url,
                "site": site,
                "path": path,
                "http": site.origin + path,
                "ipp": site.ipp(path),
            }
            return render(request, "account/new_print_url.html", context)
    return _account(request, actor, url_form=form)


@action()
def revoke_print_url(request: HttpRequest, actor: Actor, url_id: int) -> HttpResponse:
    credentials.revoke_print_url(user_of(actor), url_id)
    return back(request, "The print URL is revoked.", fallback="/account/")
