"""What every view of the browser shares: who is asking, whether they may, and what a refusal looks like."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import wraps
from http import HTTPStatus
from typing import Any
from urllib.parse import urlencode
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from django import db, forms, shortcuts
from django.conf import settings
from django.contrib import messages
from django.contrib.auth.models import User
from django.http import HttpRequest, HttpResponse, HttpResponseRedirect
from django.http.response import HttpResponseBase
from django.template.loader import render_to_string
from django.utils import timezone
from django.utils.http import url_has_allowed_host_and_scheme
from django.views.decorators.http import require_http_methods

from jobs import errors
from jobs.models import Door
from jobs.people import access
from jobs.people.access import Actor, Role
from printsvc.web import live

View = Callable[..., HttpResponseBase]

_STATUSES: dict[type[Exception], HTTPStatus] = {
    errors.NotFound: HTTPStatus.NOT_FOUND,
    errors.SignInRequired: HTTPStatus.FORBIDDEN,
    errors.Forbidden: HTTPStatus.FORBIDDEN,
    errors.Throttled: HTTPStatus.TOO_MANY_REQUESTS,
    errors.TooLarge: HTTPStatus.REQUEST_ENTITY_TOO_LARGE,
    errors.NotPossible: HTTPStatus.CONFLICT,
    errors.LimitReached: HTTPStatus.CONFLICT,
    errors.NotAccepting: HTTPStatus.CONFLICT,
    errors.Busy: HTTPStatus.SERVICE_UNAVAILABLE,
    errors.Refusal: HTTPStatus.BAD_REQUEST,
}
_HEADINGS = {
    HTTPStatus.NOT_FOUND: "Nothing here",
    HTTPStatus.FORBIDDEN: "You don’t have access to this",
    HTTPStatus.SERVICE_UNAVAILABLE: "The server is busy",
}

log = logging.getLogger(__name__)


def actor_of(request: HttpRequest) -> Actor:
    user = getattr(request, "user", None)
    address = request.META.get("REMOTE_ADDR", "")
    return Actor(user if isinstance(user, User) else None, address, door=Door.WEB)


def user_of(actor: Actor) -> User:
    if actor.user is None:
        raise errors.SignInRequired("Sign in first.")
    return actor.user


def page(role: Role = Role.MEMBER, *, methods: tuple[str, ...] = ("GET",)) -> Callable[[View], View]:
    """Make `view(request, actor, ...)` a page for people of this role or above, and answer its refusals."""

    def decorate(view: View) -> View:
        @require_http_methods([*methods, "HEAD"] if "GET" in methods else list(methods))
        @wraps(view)
        def answer(request: HttpRequest, **arguments: Any) -> HttpResponseBase:
            try:
                actor = actor_of(request)
                try:
                    access.require(actor, role)
                    return view(request, actor, **arguments)
                except errors.Refusal as refusal:
                    return _refuse(request, refusal)
            except db.Error:
                log.exception("The database did not answer")
                # Without the request, which would ask the database for its user again.
                return HttpResponse(render_to_string("503.html"), status=503, headers={"Retry-After": "5"})

        return answer

    return decorate


def action(role: Role = Role.MEMBER) -> Callable[[View], View]:
    """A button's target. It ends with `return back(request, "What happened.")`."""
    return page(role, methods=("POST",))


def render(
    request: HttpRequest, template: str, context: dict[str, Any] | None = None, *, status: int = 200
) -> HttpResponse:
    """The page, with times in the reader's zone; or, for a poll, just the `{% live %}` region that asked."""
    with timezone.override(_reader_zone(request)):
        response = shortcuts.render(request, template, context, status=status)
    return live.answer(request) if live.is_poll(request) else response


def back(request: HttpRequest, message: str = "", *, fallback: str = "/") -> HttpResponse:
    """To the form's `next`, else to the page that it was on."""
    if message:
        messages.success(request, message)
    return redirect(request, _origin(request, fallback))


def redirect(request: HttpRequest, url: str) -> HttpResponse:
    """A script would follow a plain redirect unseen, so it is told to load the page."""
    if "HX-Request" in request.headers:
        return HttpResponse(status=HTTPStatus.NO_CONTENT, headers={"HX-Redirect": url})
    return HttpResponseRedirect(url)


def safe_url(request: HttpRequest, url: str | None) -> str | None:
    hosts = {request.get_host()}
    if url and url.isprintable() and url_has_allowed_host_and_scheme(url, hosts, request.is_secure()):
        return url
    return None


def status_of(refusal: errors.Refusal) -> HTTPStatus:
    return next(_STATUSES[kind] for kind in type(refusal).__mro__ if kind in _STATUSES)


@contextmanager
def refusals_into(form: forms.BaseForm) -> Iterator[None]:
    """Show a refusal on the form, beside its field if it names one. The code after the block then runs."""
    try:
        yield
    except errors.Refusal as refusal:
        field = refusal.field if isinstance(refusal, errors.Invalid) else None
        form.add_error(field if field in form.fields else None, str(refusal))


def _refuse(request: HttpRequest, refusal: errors.Refusal) -> HttpResponse:
    reading = request.method != "POST"
    if isinstance(refusal, errors.SignInRequired):
        target = (
            request.get_full_path() if reading and "HX-Request" not in request.headers else _origin(request)
        )
        return redirect(
            request, settings.LOGIN_URL + ("" if target == "/" else "?" + urlencode({"next": target}))
        )
    status = status_of(refusal)
    if reading or status in (HTTPStatus.NOT_FOUND, HTTPStatus.FORBIDDEN):
        context = {
            "heading": _HEADINGS.get(status, "That didn’t work"),
            "detail": str(refusal),
            "status": status,
        }
        return render(request, "error.html", context, status=status)
    messages.error(request, str(refusal))
    return back(request)


def _origin(request: HttpRequest, fallback: str = "/") -> str:
    referer = request.headers.get("Referer", "").removeprefix(f"{request.scheme}://{request.get_host()}")
    return safe_url(request, request.POST.get("next")) or safe_url(request, referer) or fallback


def _reader_zone(request: HttpRequest) -> ZoneInfo | None:
    """app.js leaves the browser's zone in a cookie. None is the server's."""
    try:
        return ZoneInfo(request.COOKIES["printsvc_zone"])
    except (KeyError, ValueError, OSError, ZoneInfoNotFoundError):
        return None
