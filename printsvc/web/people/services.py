"""How the directory and the mail server are doing, and testing them."""

from django.conf import settings
from django.http import HttpRequest, HttpResponse
from django.urls import reverse

from jobs.people.access import Actor, Role
from jobs.people.directory import sync
from printsvc.mail import outbox, smtp
from printsvc.web import paging
from printsvc.web.manage.editing import done
from printsvc.web.pages import action, page, redirect, render
from printsvc.web.provider_sign_in import redirect_uri

_SHOWN = (
    "LDAP_URL",
    "LDAP_BASE_DN",
    "LDAP_USER_FILTER",
    "OIDC_ISSUER",
    "OIDC_CLIENT_ID",
    "ADMIN_GROUPS",
    "OPERATOR_GROUPS",
)


def _directory(request: HttpRequest, actor: Actor, **context: object) -> HttpResponse:
    context |= {name.lower(): getattr(settings, name) for name in _SHOWN}
    context |= {"sync": sync.last(actor), "redirect_uri": redirect_uri(request)}
    return render(request, "people/directory.html", context)


@page(Role.ADMIN)
def directory(request: HttpRequest, actor: Actor) -> HttpResponse:
    return _directory(request, actor)


@action(Role.ADMIN)
def test_directory(request: HttpRequest, actor: Actor) -> HttpResponse:
    from printsvc import oidc

    return _directory(request, actor, findings=sync.test(actor, oidc.test))


@action(Role.ADMIN)
def sync_directory(request: HttpRequest, actor: Actor) -> HttpResponse:
    sync.run(actor, confirmed="confirm" in request.POST)
    return redirect(request, reverse("manage:directory"))


@page(Role.ADMIN)
def mail(request: HttpRequest, actor: Actor) -> HttpResponse:
    context = {"page": paging.newest_first(request, outbox.every(actor)), "sender": smtp.sender()}
    return render(request, "people/mail.html", context | {"public_url": settings.PUBLIC_URL})


@action(Role.ADMIN)
def test_mail(request: HttpRequest, actor: Actor) -> HttpResponse:
    return done(
        request, reverse("manage:mail"), f"The mail server took a test for {outbox.send_test(actor)}."
    )
