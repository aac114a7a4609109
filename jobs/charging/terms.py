"""What an admin sets: prices, the rules and allowances of groups, and whether every queue needs a sign-in."""

from collections.abc import Mapping
from decimal import Decimal
from functools import cache
from typing import Any, NamedTuple

from django.contrib.auth.models import Group
from django.db.models import Q, QuerySet

import ippcaps
from ippcaps.job.spelling import standardised
from ippcodec import Attributes, from_json, to_json, to_typed_json
from jobs import catalog, queue_events
from jobs.errors import Unsupported
from jobs.models import Access, GroupTerms, Period, Policy, Prices, Printer, Queue
from jobs.models.money import text
from jobs.people import access, audit, groups
from jobs.people.access import Actor, Role
from jobs.storage.database import write

# A rule is for every queue, also those to come, so it may name what no printer here can do yet.
_ORDINARY_PRINTER = {
    "document-format-supported": ["application/pdf"],
    "color-supported": True,
    "print-color-mode-supported": ["auto", "color", "monochrome"],
    "print-quality-supported": [3, 4, 5],
    "sides-supported": ["one-sided", "two-sided-long-edge", "two-sided-short-edge"],
    "media-supported": ["iso_a4_210x297mm", "iso_a5_148x210mm", "na_letter_8.5x11in"],
}


class Allowance(NamedTuple):
    amount: Decimal
    period: str


def in_use() -> bool:
    """Whether the site has met money at all."""
    return Prices.objects.values("id").union(_limiting().values("id")).exists()


def _limiting() -> QuerySet[GroupTerms]:
    return GroupTerms.objects.filter(allowance__isnull=False)


def prices_of(printer: Printer) -> Prices | None:
    return getattr(printer, "prices", None)


def set_prices(actor: Actor, printer: Printer, prices: Mapping[str, Decimal] | None) -> None:
    """`monochrome`, `color` or both. A first price stands for the other too. None makes the printer free."""
    access.require(actor, Role.ADMIN)
    with write():
        before = _audited_prices(printer)
        if not prices:
            Prices.objects.filter(printer=printer).delete()
        else:
            first = dict.fromkeys(("monochrome", "color"), max(prices.values())) | dict(prices)
            Prices.objects.update_or_create(printer=printer, defaults=prices, create_defaults=first)
        catalog.mark_reconfigured(Queue.objects.filter(id__in=printer.memberships.values("queue_id")))
        audit.record(actor, "printer.changed", printer.name, before, _audited_prices(printer))


def _audited_prices(printer: Printer) -> dict[str, str]:
    stored = Prices.objects.filter(printer=printer).first()
    return {"monochrome_price": text(stored.monochrome), "color_price": text(stored.color)} if stored else {}


def enforced_by(group: Group) -> Attributes:
    return from_json(group.terms.enforced) if hasattr(group, "terms") else Attributes()


def allowance_of(group: Group) -> Allowance | None:
    terms = getattr(group, "terms", None)
    return Allowance(terms.allowance, terms.period) if terms and terms.allowance is not None else None


def create_group(actor: Actor, name: str, **terms: Any) -> Group:
    with write():
        return update_group(actor, groups.create(actor, name).id, **terms)


def update_group(actor: Actor, group_id: int, *, name: str | None = None, **terms: Any) -> Group:
    """Takes `enforced` as Attributes, and an `allowance` or None."""
    access.require(actor, Role.ADMIN)
    changes: dict[str, Any] = {}
    if "enforced" in terms:
        changes["enforced"] = to_typed_json(_checked(terms["enforced"]))
    if "allowance" in terms:
        changes["allowance"], changes["period"] = terms["allowance"] or (None, Period.MONTH)
    with write():
        group = groups.update(actor, group_id, name=name)
        before, audited = enforced_by(group), _audited_terms(group)
        if changes:
            GroupTerms.objects.update_or_create(group_id=group_id, defaults=changes)
        if enforced_by(group := groups.get(actor, group_id)) != before:
            catalog.mark_reconfigured(Queue.objects.all())
        audit.record(actor, "group.changed", group.name, audited, _audited_terms(group))
    return group


def _audited_terms(group: Group) -> dict[str, Any]:
    allowance = allowance_of(group)
    each = allowance and f"{text(allowance.amount)} a {allowance.period}"
    return {"enforced": to_json(enforced_by(group)), "allowance": each}


@cache
def ordinary_offer() -> ippcaps.Offer:
    return _offer(Attributes.of(_ORDINARY_PRINTER))


def _offer(device: Attributes) -> ippcaps.Offer:
    return ippcaps.build_offer([device], defaults=Attributes(), enforced=Attributes(), allow_raw=False)


def _checked(enforced: Attributes) -> Attributes:
    verdict = ippcaps.check(enforced, ordinary_offer())
    if verdict.problems and not any(
        not ippcaps.check(enforced, _offer(catalog.device(printer))).problems
        for printer in Printer.objects.all()
    ):
        raise Unsupported(verdict)
    return standardised(enforced)


def sign_in_required() -> bool:
    return Policy.objects.filter(sign_in_required=True).exists()


def require_sign_in(actor: Actor, required: bool) -> None:
    """Turning it off opens no queue. It lets an admin open one again."""
    access.require(actor, Role.ADMIN)
    with write():
        before, after = {"sign_in_required": sign_in_required()}, {"sign_in_required": required}
        if before != after:
            Policy.objects.update_or_create(id=1, defaults=after)
        audit.record(actor, "policy.changed", "", before, after)
        for queue in Queue.objects.filter(access=Access.OPEN) if required else ():
            queue.groups.clear()  # They limited nobody.
            Queue.objects.filter(id=queue.id).update(access=Access.SIGNED_IN)
            catalog.mark_reconfigured(Queue.objects.filter(id=queue.id))
            queue_events.record("queue.changed", catalog.by_id(queue.id), actor.name)
            audit.record(
                actor, "queue.changed", queue.name, {"access": Access.OPEN}, {"access": Access.SIGNED_IN}
            )


def loopholes() -> list[Queue]:
    """The queues where not signing in is a way around a rule, or around an allowance."""
    open_queues = Queue.objects.filter(access=Access.OPEN).order_by("key")
    if GroupTerms.objects.filter(~Q(enforced={})).exists():
        return list(open_queues)
    if _limiting().exists():
        return list(open_queues.filter(members__printer__prices__isnull=False).distinct())
    return []
