"""Every route, as everybody and with every scope. A route that is not in ROUTES fails the first test."""

from decimal import Decimal
from typing import NamedTuple

import pytest
from django.db import transaction
from django.urls import get_resolver

from jobs import control
from jobs.charging import terms
from jobs.fleet import queues
from jobs.models import Printer
from jobs.people import accounts, groups
from printsvc.api.endpoint import Endpoint
from printsvc.webhooks import manage
from tests.printsvc.api.client import PDF, Api
from tests.printsvc.api.contract import operations
from tests.printsvc.api.situations import in_doubt
from tests.support import domain

# The status for owner, colleague, operator and admin. OK stands for the route's own.
OK = 0
ANYONE = (OK, OK, OK, OK)
OWNER = (OK, 404, OK, OK)
OPERATOR = (403, 403, OK, OK)
ADMIN = (403, 403, 403, OK)


class Route(NamedTuple):
    who: tuple
    status: int = 200
    body: dict | None = None
    subject: str = ""  # What stands for the path's `id` or `name`.


UPLOAD = {"multipart": True}
KEPT = {"queue": "office"}
CLASS_LIST = {"file": ("class.csv", "username\nnew")}
ROUTES = {
    "GET me/": Route(ANYONE),
    "GET usage/": Route(ADMIN),
    "GET usage/jobs/": Route(ADMIN),
    "GET audit/": Route(ADMIN),
    "GET jobs/export/": Route(ANYONE),
    "GET jobs/": Route(ANYONE),
    "POST jobs/": Route(ANYONE, 201, {"queue": "office", "document": "SGVsbG8="}),
    "POST jobs/bulk/": Route(ANYONE, 200, {"action": "cancel", "ids": [0]}),
    "GET jobs/{id}/": Route(OWNER, subject="held"),
    "PATCH jobs/{id}/": Route(OWNER, 200, {"name": "New"}, "held"),
    "GET jobs/{id}/events/": Route(OWNER, subject="held"),
    "GET jobs/{id}/documents/{number}/": Route(OWNER, subject="held"),
    "GET jobs/{id}/documents/{number}/preview/": Route(OWNER, subject="held"),
    "GET jobs/{id}/preview/": Route(OWNER, subject="held"),
    "POST jobs/{id}/cancel/": Route(OWNER, subject="held"),
    "POST jobs/{id}/hold/": Route(OWNER, subject="held"),
    "POST jobs/{id}/release/": Route(OWNER, subject="held"),
    "POST jobs/{id}/print-again/": Route(OWNER, 201, subject="ended"),
    "POST jobs/{id}/restart/": Route(OWNER, subject="ended"),
    "POST jobs/{id}/settle/": Route(OWNER, 200, {"printed": True}, "doubted"),
    "POST jobs/{id}/move/": Route(OPERATOR, 200, {"queue": "annex"}, "held"),
    "POST jobs/{id}/reorder/": Route(OPERATOR, 200, {"before": None}, "held"),
    # An upload is nobody else's, and is not undone with a transaction: test_previews.py tries real ones.
    "POST uploads/": Route(ANYONE, 201, KEPT),
    "GET uploads/{upload}/": Route(ANYONE, 404),
    "DELETE uploads/{upload}/": Route(ANYONE, 404),
    "POST previews/": Route(ANYONE, 400, {"queue": "office", "uploads": ["none"]}),
    "GET queues/": Route(ANYONE),
    "POST queues/": Route(ADMIN, 201, {"name": "new", "printers": ["office"]}),
    "GET queues/{name}/": Route(ANYONE),
    "PATCH queues/{name}/": Route(ADMIN, 200, {"location": "Hall"}),
    "DELETE queues/{name}/": Route(ADMIN, 204, subject="annex"),
    "GET queues/{name}/capabilities/": Route(ANYONE),
    "POST queues/{name}/preview/": Route(ANYONE, 200, UPLOAD),
    "POST queues/{name}/release/": Route(ANYONE, 200, {"job": "held", "pin": "1234"}),
    "POST queues/{name}/pause/": Route(OPERATOR),
    "POST queues/{name}/resume/": Route(OPERATOR),
    "POST queues/{name}/disable/": Route(OPERATOR),
    "POST queues/{name}/enable/": Route(OPERATOR),
    "GET discovered-printers/": Route(ADMIN),
    "GET printers/": Route(OPERATOR),
    "POST printers/": Route(ADMIN, 201, {"name": "new", "uri": "device"}),
    "GET printers/{name}/": Route(OPERATOR),
    "PATCH printers/{name}/": Route(ADMIN, 200, {"location": "Hall"}),
    "DELETE printers/{name}/": Route(ADMIN, 204),
    "POST printers/{name}/refresh/": Route(OPERATOR),
    "POST printers/{name}/identify/": Route(OPERATOR, 204),
    "POST printers/{name}/test-page/": Route(ADMIN, 201),
    "POST printers/{name}/trust-certificate/": Route(ADMIN, 200, {"fingerprint": "ab" * 32}),
    "POST printers/{name}/accept-replacement/": Route(ADMIN, 409, {"fingerprint": "ab"}),
    "GET users/": Route(ADMIN),
    "POST users/": Route(ADMIN, 201, {"username": "new"}),
    "GET users/{username}/": Route(ADMIN),
    "PATCH users/{username}/": Route(ADMIN, 200, {"name": "New"}),
    "DELETE users/{username}/": Route(ADMIN, 204),
    "POST user-actions/": Route(ADMIN, 200, {"action": "turn-off", "users": ["pupil"]}),
    "POST user-actions/password-links/": Route(ADMIN, 200, {"users": ["pupil"]}),
    "POST user-imports/": Route(ADMIN, 200, CLASS_LIST),
    "GET directory/": Route(ADMIN),
    "POST directory/test/": Route(ADMIN, 409),
    "POST directory/sync/": Route(ADMIN, 409),
    "GET mail/": Route(ADMIN),
    "POST mail/test/": Route(ADMIN, 409),
    "GET groups/": Route(ADMIN),
    "POST groups/": Route(ADMIN, 201, {"name": "new"}),
    "GET groups/{name}/": Route(ADMIN, subject="pupils"),
    "PATCH groups/{name}/": Route(ADMIN, 200, {"name": "new"}, "pupils"),
    "DELETE groups/{name}/": Route(ADMIN, 204, subject="pupils"),
    "GET balances/{username}/": Route(OWNER),
    "GET balances/{username}/statement/": Route(OWNER),
    "POST balances/{username}/top-up/": Route(OPERATOR, 200, {"amount": "1.00"}),
    "GET refunds/": Route(OPERATOR),
    "POST refunds/": Route(OPERATOR, 200, {"job": "charged"}),
    "GET policy/": Route(ADMIN),
    "PATCH policy/": Route(ADMIN, 200, {"sign_in_required": True}),
    "GET webhooks/": Route(ADMIN),
    "POST webhooks/": Route(ADMIN, 201, {"url": "receiver"}),
    "GET webhooks/{id}/": Route(ADMIN, subject="webhook"),
    "PATCH webhooks/{id}/": Route(ADMIN, 200, {"active": False}, "webhook"),
    "DELETE webhooks/{id}/": Route(ADMIN, 204, subject="webhook"),
    "POST webhooks/{id}/rotate-secret/": Route(ADMIN, subject="webhook"),
    "POST webhooks/{id}/test/": Route(ADMIN, 202, subject="webhook"),
    "GET webhooks/{id}/deliveries/": Route(ADMIN, subject="webhook"),
    "POST webhooks/{id}/deliveries/{delivery}/redeliver/": Route(ADMIN, 202, subject="webhook"),
}


def test_the_table_and_the_schema_have_every_route():
    assert set(ROUTES) == {f"{method} {path.removeprefix('/api/v1/')}" for method, path in operations()}
    views = [route.callback for route in get_resolver("printsvc.api.urls").url_patterns[0].url_patterns]
    guarded = [view for view in views if issubclass(view.cls, Endpoint)]
    assert sum(len(view.actions.keys() - {"head"}) for view in guarded) == len(ROUTES)
    assert {view.cls.__name__ for view in views if view not in guarded} == {"SchemaView", "ReferenceView"}


@pytest.fixture
def world(owner, admin, office, device, receiver):
    queues.create(admin, name="annex", printers=[office])
    Printer.objects.update(offered_certificate="ab" * 32)
    groups.create(admin, "pupils")
    accounts.create_user(admin, "pupil", email="pupil@example.org")
    webhook = manage.create(admin, url=receiver.url)
    terms.set_prices(admin, Printer.objects.get(), {"monochrome": Decimal("0.05")})
    charged = control.cancel(owner, in_doubt(domain.submit(owner, office, b"Hello")).id).id
    terms.set_prices(admin, Printer.objects.get(), None)
    return {
        "charged": charged,
        "held": domain.submit(owner, office, PDF, pin=b"1234").id,
        "ended": control.cancel(owner, domain.submit(owner, office, b"Hello").id).id,
        "doubted": in_doubt(domain.submit(owner, office, b"Hello")).id,
        "webhook": webhook.id,
        "delivery": manage.send_test(admin, webhook.id).id,
        "device": device.uri,
        "receiver": receiver.url,
    }


def statuses(api, world):
    """Each request is undone, so that all of them meet the same world."""
    found = {}
    for line, route in ROUTES.items():
        method, template = line.split()
        subject = world.get(route.subject, route.subject or "office")
        path = template.format(
            id=subject,
            upload="none",
            name=subject,
            username="owner" if "balances" in line else "pupil",
            number=1,
            delivery=world["delivery"],
        )
        if route.body is UPLOAD:
            content = {"files": {"document": ("a.pdf", PDF)}}
        elif route.body is KEPT:
            content = {"files": {"document": ("a.pdf", PDF)}, "data": KEPT}
        elif route.body is CLASS_LIST:
            content = {"files": CLASS_LIST}
        else:
            content = {"json": route.body and {k: world.get(str(v), v) for k, v in route.body.items()}}
        with transaction.atomic():
            response = api.request(method, path, **content)
            response.getvalue()
            found[line] = response.status_code
            transaction.set_rollback(True)
    return found


def expected(column):
    return {line: route.who[column] or route.status for line, route in ROUTES.items()}


def test_nobody_gets_anywhere_without_a_token(world):
    assert statuses(Api(), world) == dict.fromkeys(ROUTES, 401)


@pytest.mark.parametrize(("column", "person"), list(enumerate(["owner", "colleague", "operator", "admin"])))
def test_each_person_can_do_what_their_role_allows(world, request, column, person):
    assert statuses(Api(request.getfixturevalue(person)), world) == expected(column)


def test_a_member_is_refused_before_the_request_is_found_wrong(owner):
    api = Api(owner)
    for line in (line for line, route in ROUTES.items() if route.who[0] == 403):
        method, template = line.split()
        path = template.format(id=1, name="nothing", username="nobody", delivery=1) + "?unknown=1"
        assert api.request(method, path, json={"unknown": 1}).status_code == 403, line


def test_an_admins_read_token_reads_everything_and_changes_nothing(world, admin):
    wanted = {line: status if line.startswith("GET") else 403 for line, status in expected(3).items()}
    assert statuses(Api(admin, "read"), world) == wanted


@pytest.mark.parametrize(("column", "person"), [(0, "owner"), (1, "admin")])
def test_a_print_token_can_do_only_what_a_member_can(world, request, column, person):
    assert statuses(Api(request.getfixturevalue(person), "print"), world) == expected(column)
