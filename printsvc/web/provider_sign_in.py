"""Signing in through an OpenID provider."""

import json
import logging

from django.conf import settings
from django.http import HttpRequest, HttpResponse
from django.urls import reverse

from jobs.errors import Forbidden, NotFound, Refusal
from jobs.people.access import Actor, Role
from printsvc.web import sessions
from printsvc.web.addresses import site_of
from printsvc.web.pages import page, redirect, safe_url, status_of

_COOKIE = "printsvc_oidc_"  # And the state, so that each tab has its own.
_LIFETIME = 900

log = logging.getLogger(__name__)


def redirect_uri(request: HttpRequest) -> str:
    return site_of(request).origin + reverse("oidc-callback")


def _require_provider() -> None:
    if not settings.OIDC_ISSUER:
        raise NotFound("This server has no sign-in service.")


def _failed(request: HttpRequest, target: str, refusal: Refusal) -> HttpResponse:
    log.warning("A sign-in through the provider failed: %s", refusal)
    return sessions.sign_in_page(request, target, error=str(refusal), status=status_of(refusal))


@page(Role.ANONYMOUS)
def start(request: HttpRequest, actor: Actor) -> HttpResponse:
    _require_provider()
    from printsvc import oidc

    target = safe_url(request, request.GET.get("next", "")[:1000]) or "/"
    origin = site_of(request).origin
    if origin != f"{request.scheme}://{request.get_host()}" and "moved" not in request.GET:
        # The browser comes back under the public name, so its cookie must be set under that.
        return redirect(request, f"{origin}{request.path}?moved=1&{request.GET.urlencode()}")
    try:
        url, attempt = oidc.begin(
            redirect_uri(request), afresh=bool(request.COOKIES.get(sessions.SIGNED_OUT))
        )
    except Refusal as refusal:
        return _failed(request, target, refusal)
    response = redirect(request, url)
    response.set_signed_cookie(
        _COOKIE + attempt.state,
        json.dumps([target, *attempt]),
        max_age=_LIFETIME,
        path=reverse("oidc-callback"),
        secure=request.is_secure(),
        httponly=True,
        samesite="Lax",
    )
    return response


@page(Role.ANONYMOUS)
def callback(request: HttpRequest, actor: Actor) -> HttpResponse:
    _require_provider()
    from printsvc import oidc

    cookie = _COOKIE + request.GET.get("state", "")
    if "error" in request.GET and cookie not in request.COOKIES:
        # Anyone could have written this link, so its words are not shown.
        return _failed(request, "/", Forbidden("The sign-in service did not let you in."))
    if not (kept := request.get_signed_cookie(cookie, None, max_age=_LIFETIME)):
        return _failed(
            request, "/", Forbidden("This sign-in began too long ago, or in another browser. Try again.")
        )
    target, *attempt = json.loads(kept)
    try:
        if not (code := request.GET.get("code")):
            said = request.GET.get("error_description") or request.GET.get("error", "no reason given")
            raise Forbidden(f"The sign-in service did not let you in ({said[:200]}).")
        user = oidc.finish(oidc.Attempt(*attempt), code, request.GET.get("iss"))
    except Refusal as refusal:
        response = _failed(request, target, refusal)
    else:
        response = sessions.begin(request, user, target)
        response.delete_cookie(sessions.SIGNED_OUT)
    response.delete_cookie(cookie, reverse("oidc-callback"))
    return response
