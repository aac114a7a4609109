"""The sections of the site, and who is shown each."""

from typing import Any, NamedTuple

from django.conf import settings
from django.http import HttpRequest

from jobs.charging import terms
from jobs.people.access import Role
from printsvc.web import live
from printsvc.web.pages import actor_of


class Section(NamedTuple):
    label: str
    url: str
    icon: str
    role: Role = Role.MEMBER
    also: str = ""  # Another path that belongs to it.
    money: bool = False  # Unseen until the site has prices or allowances.


_MONEY = "printsvc.money"
_GROUPS = {
    "": (
        Section("Print", "/", "upload"),
        Section("My jobs", "/my/jobs/", "jobs", also="/job/"),
        Section("My balance", "/account/balance/", "chart", money=True),
        Section("Where to print", "/queues/", "location", also="/queue/"),
        Section("Connect my device", "/connect/", "connect"),
    ),
    "Manage": (
        Section("Dashboard", "/manage/", "dashboard", Role.OPERATOR),
        Section("All jobs", "/manage/jobs/", "list", Role.OPERATOR),
        Section("Printers", "/manage/printers/", "printer", Role.OPERATOR, also="/manage/printer/"),
        Section("Queues", "/manage/queues/", "queue", Role.OPERATOR, also="/manage/new-queue/"),
        Section("Balances", "/manage/balances/", "plus", Role.OPERATOR, money=True),
        Section("People", "/manage/people/", "people", Role.ADMIN, also="/manage/groups/"),
        Section("Webhooks", "/manage/webhooks/", "webhook", Role.ADMIN),
        Section("Usage", "/manage/usage/", "chart", Role.ADMIN),
        Section("Audit trail", "/manage/audit/", "shield", Role.ADMIN),
    ),
}


def for_request(request: HttpRequest) -> dict[str, Any]:
    actor = actor_of(request)
    if _MONEY not in request.META:  # A page asks more than once, and a poll shows no menu.
        request.META[_MONEY] = actor.user is not None and not live.is_poll(request) and terms.in_use()
    money = request.META[_MONEY]
    groups = {
        title: [s for s in sections if actor.role >= s.role and (money or not s.money)]
        for title, sections in _GROUPS.items()
    }
    within = [
        section.url
        for sections in groups.values()
        for section in sections
        if request.path == section.url
        or any(request.path.startswith(prefix) for prefix in (section.url, section.also) if len(prefix) > 1)
    ]
    return {
        "groups": [(title, sections) for title, sections in groups.items() if sections],
        "current": max(within, key=len, default=""),
        "directory": bool(settings.LDAP_URL or settings.OIDC_ISSUER),
        "money": money,
        "mail": bool(settings.EMAIL_URL),
        "user": actor.user,
        "role": actor.role.name.capitalize(),
        "operator": actor.role >= Role.OPERATOR,
        "admin": actor.role >= Role.ADMIN,
    }
