from contextlib import ExitStack
from decimal import Decimal

import pytest
from django.db import connection
from django.utils import timezone

from ippcodec import from_json
from ippgateway.outbound.setup import add_printer
from jobs.charging import ledger, terms
from jobs.models import money
from tests.jobs.charging import invariants
from tests.support.pile_printer import PilePrinter, described


def query(sql):
    with connection.cursor() as cursor:
        cursor.execute(sql)
        return cursor.fetchall()


class School(ExitStack):
    def __init__(self, admin):
        super().__init__()
        self.admin = admin

    def printer(self, name, monochrome="0.05", color="0.20", device=None, **changes):
        """A colour duplex printer that takes PDF, and its queue."""
        device = self.enter_context(device or PilePrinter(described("application/pdf", **changes)))
        printer = add_printer(self.admin, name=name, uri=device.uri)
        if monochrome:
            terms.set_prices(
                self.admin, printer, {"monochrome": Decimal(monochrome), "color": Decimal(color)}
            )
        return device

    def group(self, name, *people, allowance=None, period="month", enforced=None):
        group = terms.create_group(
            self.admin,
            name,
            allowance=allowance and terms.Allowance(Decimal(allowance), period),
            enforced=from_json(enforced or {}),
        )
        group.user_set.add(*(person.user for person in people))
        return group


@pytest.fixture
def school(admin):
    """Every test that has it ends with an audit of the ledger."""
    with School(admin) as school:
        yield school
    assert invariants.faults(query, timezone.localdate()) == []


def balance(actor):
    left = ledger.balance(actor.user_id)
    return left if left is None else money.text(left)


def cost(job):
    job.refresh_from_db()
    return job.cost if job.cost is None else money.text(job.cost)
