"""`{% load money %}`: amounts as people read them, and the parts about money that other pages show."""

from decimal import Decimal
from typing import Any

from django import template
from django.contrib.auth.models import Group

from jobs.charging import terms
from jobs.models import Printer
from jobs.models.money import text
from printsvc.web import option_names

register = template.Library()


@register.filter
def money(amount: Decimal | None) -> str:
    return "" if amount is None else text(amount)


@register.inclusion_tag("charging/loopholes.html")
def loopholes(only: str = "") -> dict[str, Any]:
    """For admins. With a queue's name, only if that queue is one."""
    queues = terms.loopholes()
    return {"queues": queues if not only or any(queue.name == only for queue in queues) else []}


@register.inclusion_tag("charging/sign_in_switch.html")
def sign_in_switch() -> dict[str, Any]:
    return {"required": terms.sign_in_required()}


@register.inclusion_tag("charging/group_terms.html")
def group_terms(group: Group) -> dict[str, Any]:
    return {
        "group": group,
        "allowance": terms.allowance_of(group),
        "enforced": option_names.summary(terms.enforced_by(group)),
        "free": Printer.objects.filter(prices=None).order_by("key")[:6],
    }
