"""Signing in and out, and changing one's password."""

from typing import Any

from django import forms
from django.conf import settings
from django.contrib import auth, messages
from django.contrib.auth.forms import PasswordChangeForm, UsernameField
from django.contrib.auth.models import User
from django.http import HttpRequest, HttpResponse

from jobs.errors import Refusal, Throttled
from jobs.people import accounts, credentials
from jobs.people.access import Actor, Role
from jobs.storage.database import write
from printsvc.web.pages import action, page, redirect, render, safe_url, user_of


class SignInForm(forms.Form):
    username = UsernameField(label="User name", max_length=150, widget=forms.TextInput({"autofocus": True}))
    password = forms.CharField(strip=False, widget=forms.PasswordInput({"autocomplete": "current-password"}))


class NewPasswordForm(PasswordChangeForm):
    def __init__(self, user: User, address: str, data: Any) -> None:
        super().__init__(user, data)
        self.address = address
        self.fields["old_password"].label = "Current password"
        self.fields[
            "new_password1"
        ].help_text = "At least 8 characters. Not a common one, and not only digits."
        self.fields["new_password2"].label = "New password again"
        self.fields["new_password2"].help_text = ""

    def clean_old_password(self) -> str:
        """Within the limit on wrong tries, or a borrowed session could guess the password here."""
        password = self.cleaned_data["old_password"]
        try:
            credentials.sign_in(self.user.get_username(), password, self.address)
        except Refusal as refusal:
            wrong = str(refusal) if isinstance(refusal, Throttled) else "That is not your current password."
            raise forms.ValidationError(wrong) from None
        return password


@page(Role.ANONYMOUS, methods=("GET", "POST"))
def sign_in(request: HttpRequest, actor: Actor) -> HttpResponse:
    target = safe_url(request, request.POST.get("next") or request.GET.get("next")) or "/"
    if actor.user and request.method != "POST":
        return redirect(request, target)
    form = SignInForm(request.POST if request.method == "POST" else None)
    throttled = None
    if form.is_valid():
        try:
            user = credentials.sign_in(
                form.cleaned_data["username"], form.cleaned_data["password"], actor.address
            )
        except Refusal as refusal:
            form.add_error(None, str(refusal))
            throttled = refusal if isinstance(refusal, Throttled) else None
        else:
            with write():
                auth.login(request, user)
            return redirect(request, target)
    response = render(
        request, "sign_in.html", {"form": form, "next": target}, status=429 if throttled else 200
    )
    if throttled:
        response["Retry-After"] = throttled.retry_after
    return response


@action(Role.ANONYMOUS)
def sign_out(request: HttpRequest, actor: Actor) -> HttpResponse:
    with write():
        auth.logout(request)
    return redirect(request, settings.LOGIN_URL)


@page(methods=("GET", "POST"))
def change_password(request: HttpRequest, actor: Actor) -> HttpResponse:
    user = user_of(actor)
    form = NewPasswordForm(user, actor.address, request.POST if request.method == "POST" else None)
    if not form.is_valid():
        return render(request, "account/password.html", {"form": form})
    accounts.set_own_password(actor, form.cleaned_data["new_password1"])
    with write():
        auth.update_session_auth_hash(request, user)
    messages.success(request, "Your password is changed, and your other browsers are signed out.")
    return redirect(request, "/account/")
