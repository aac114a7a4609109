"""Choosing a password through a link that came by e-mail, or on a slip of paper."""

from django import forms
from django.conf import settings
from django.contrib import messages
from django.http import HttpRequest, HttpResponse

from jobs.people import accounts
from jobs.people.access import Actor, Role
from printsvc.mail import invitations
from printsvc.web import sessions
from printsvc.web.addresses import origin_for_mail
from printsvc.web.manage.editing import FORM, posted
from printsvc.web.pages import page, refusals_into, render

_NEW = forms.PasswordInput({"autocomplete": "new-password"})


class ForgotForm(forms.Form):
    name = forms.CharField(
        label="User name or e-mail address", max_length=254, widget=forms.TextInput({"autofocus": True})
    )


class ChoiceForm(forms.Form):
    password = forms.CharField(
        label="New password", strip=False, max_length=1024, widget=_NEW, help_text=sessions.PASSWORD_RULES
    )
    again = forms.CharField(label="New password again", strip=False, widget=_NEW)

    def clean_again(self) -> str:
        if self.cleaned_data["again"] != self.data.get("password"):
            raise forms.ValidationError("The two are not the same.")
        return self.cleaned_data["again"]


@page(Role.ANONYMOUS, methods=FORM)
def forgot(request: HttpRequest, actor: Actor) -> HttpResponse:
    form, sent = ForgotForm(posted(request)), False
    if form.is_valid():
        with refusals_into(form):
            invitations.request_reset(form.cleaned_data["name"], actor.address, origin_for_mail(request))
            sent = True
    return render(request, "account/forgot_password.html", {"form": form, "sent": sent})


@page(Role.ANONYMOUS, methods=FORM)
def choose(request: HttpRequest, actor: Actor, user_id: int, token: str) -> HttpResponse:
    """A GET uses nothing up, since mail scanners follow links."""
    if (user := invitations.holder_of(user_id, token)) is None:
        return render(request, "account/set_password.html", {"mail": bool(settings.EMAIL_URL)}, status=404)
    form = ChoiceForm(posted(request))
    if form.is_valid():
        with refusals_into(form):
            accounts.set_own_password(Actor(user, actor.address), form.cleaned_data["password"])
            messages.success(request, f"Your password is set. Your user name is {user.username}.")
            return sessions.begin(request, user, "/")
    return render(request, "account/set_password.html", {"form": form, "person": user})
