"""`{% load money %}`: amounts as people read them."""

from decimal import Decimal

from django import template

from jobs.models.money import text

register = template.Library()


@register.filter
def money(amount: Decimal | None) -> str:
    return "" if amount is None else text(amount)
