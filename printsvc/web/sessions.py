"""Signing in and out, and changing one's password."""

from typing import Any

from django import forms
from django.conf import settings
from django.contrib import auth, messages
from django.contrib.auth.forms import PasswordChangeForm, UsernameField
from django.contrib.auth.models import User
from django.http import HttpRequest, HttpResponse

from jobs.errors import Busy, Refusal, Throttled
from jobs.people import accounts, credentials
from jobs.people.access import Actor, Role
from jobs.storage.database import write_rows
from printsvc.web.pages import action, page, redirect, render, safe_url, status_of, user_of

# A cookie. The provider still knows the browser, and would let the next pupil in as the last one.
SIGNED_OUT = "printsvc_signed_out"
PASSWORD_RULES = "At least 8 characters. Not a common one, and not only digits."


class SignInForm(forms.Form):
    username = UsernameField(label="User name", max_length=150, widget=forms.TextInput({"autofocus": True}))
    password = forms.CharField(strip=False, widget=forms.PasswordInput({"autocomplete": "current-password"}))


class NewPasswordForm(PasswordChangeForm):
    def __init__(self, user: User, address: str, data: Any) -> None:
        super().__init__(user, data)
        self.address = address
        self.fields["old_password"].label = "Current password"
        self.fields["new_password1"].help_text = PASSWORD_RULES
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
    refused = None
    if form.is_valid():
        try:
            user = credentials.sign_in(
                form.cleaned_data["username"], form.cleaned_data["password"], actor.address
            )
        except Refusal as refusal:
            form.add_error(None, str(refusal))
            refused = refusal
        else:
            return begin(request, user, target)
    status = status_of(refused) if isinstance(refused, Throttled | Busy) else 200
    response = sign_in_page(request, target, form, status=status)
    if isinstance(refused, Throttled):
        response["Retry-After"] = refused.retry_after
    return response


def sign_in_page(
    request: HttpRequest, target: str, form: SignInForm | None = None, *, error: str = "", status: int = 200
) -> HttpResponse:
    context = {"form": form or SignInForm(), "next": target, "error": error}
    context |= {"provider": bool(settings.OIDC_ISSUER), "mail": bool(settings.EMAIL_URL)}
    return render(request, "sign_in.html", context, status=status)


def begin(request: HttpRequest, user: User, target: str) -> HttpResponse:
    with write_rows():
        auth.login(request, user)
    return redirect(request, target)


@action(Role.ANONYMOUS)
def sign_out(request: HttpRequest, actor: Actor) -> HttpResponse:
    with write_rows():
        auth.logout(request)
    response = redirect(request, settings.LOGIN_URL)
    if settings.OIDC_ISSUER:
        response.set_cookie(SIGNED_OUT, "1", httponly=True, samesite="Lax")
    return response


@page(methods=("GET", "POST"))
def change_password(request: HttpRequest, actor: Actor) -> HttpResponse:
    user = user_of(actor)
    accounts.require_local(user)
    form = NewPasswordForm(user, actor.address, request.POST if request.method == "POST" else None)
    if not form.is_valid():
        return render(request, "account/password.html", {"form": form})
    accounts.set_own_password(actor, form.cleaned_data["new_password1"])
    with write_rows():
        auth.update_session_auth_hash(request, user)
    messages.success(request, "Your password is changed, and your other browsers are signed out.")
    return redirect(request, "/account/")
