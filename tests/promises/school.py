"""The people, money, mail and audit trail in a release's recorded data."""

import json
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta

from tests.support.directory import Branch, slapd
from tests.support.documents import pdf
from tests.support.fake_printer import FakePrinter
from tests.support.mail import Inbox
from tests.support.programs import wait_until

CLASS_LIST = """\
username,name,email,role,groups
pupil,Zoë Pupil,pupil@example.org,,7A
teacher,A Teacher,teacher@example.org,operator,Staff
"""
SUM_UP_TODAY = """
from datetime import timedelta
from django.utils import timezone
from jobs.reports import daily
later = timezone.now() + timedelta(days=2)
timezone.now = lambda: later
daily.sum_up()
"""


@contextmanager
def peers():
    """The settings for a directory with one person, and for a mail server that puts the pupil's mail off."""
    with slapd() as server, Inbox() as inbox:
        branch = Branch(server)
        branch.group("Science", branch.person("chemist", mail="chemist@example.org"))
        inbox.refusals["pupil@example.org"] = "451 Try again later"
        yield branch.settings | {"EMAIL_URL": f"smtp://{inbox.address}", "EMAIL_STOPPED_AFTER": "1s"}


def fill(service):
    """The id of the pupil's job that is still held, with its price reserved."""

    def ask(method, route, **options):
        return service.api.request(method, route, **options).raise_for_status().json()

    def send(**fields):
        options = {"data": {"queue": "library", **fields}, "files": {"document": pdf("Essay", pages=2)}}
        return ask("POST", "jobs/", headers={"Authorization": f"Bearer {token}"}, **options)["id"]

    ask("POST", "user-imports/", files={"file": ("class.csv", CLASS_LIST.encode())})
    ask("POST", "directory/sync/")
    ask("POST", "user-actions/", json={"action": "invite", "users": ["pupil", "teacher"]})
    terms = {
        "enforced": {"print-color-mode": "monochrome"},
        "allowance": {"amount": "0.15", "period": "week"},
    }
    ask("PATCH", "groups/7A/", json=terms)
    ask("POST", "balances/pupil/top-up/", json={"amount": "2.50", "note": "Paid in cash"})
    ask("PATCH", "policy/", json={"sign_in_required": True})
    token = service.run("create_token", "pupil").stdout.strip()
    with FakePrinter() as printer:
        service.add_printer("library", printer.uri)
        ask("PATCH", "printers/library/", json={"prices": {"monochrome": "0.0525", "color": "0.20"}})
        printed = service.wait_for(send())["id"]
        ask("POST", "refunds/", json={"job": printed, "amount": "0.01", "note": "Smudged"})
        held = send(pin="4711")
    wait_until(lambda: any(message["error"] for message in ask("GET", "mail/")["results"]), timeout=60)
    return held


def sum_up(service):
    """With no worker running, which would drop the sums of a day that is not over."""
    service.run("shell", "--verbosity", "0", "--command", SUM_UP_TODAY)


def seen(service, held):
    now = datetime.now(UTC)
    period = f"start={(now - timedelta(days=1)).date()}&end={now.date()}"
    routes = ["users/", "groups/", "policy/", "directory/", "mail/", "audit/?page_size=1000", "refunds/"]
    routes += ["balances/pupil/", "balances/pupil/statement/", "printers/library/", f"jobs/{held}/"]
    routes += [f"usage/?by={by}&{period}" for by in ("printer", "person,group")]
    answers = {route: service.api.get(route).raise_for_status().text for route in routes}
    here = f"127.0.0.1:{service.port}"
    views = {route: json.loads(text.replace(here, "testserver")) for route, text in answers.items()}
    return {"at": now.isoformat(), "held": held, "views": views}
