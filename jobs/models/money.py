"""Amounts of money: decimal, to a hundredth of a cent, in whatever currency the site means."""

import re
from decimal import Decimal
from typing import Any

from django.db import models

from jobs.errors import Invalid

PLACES = 4  # A side may cost less than a cent.
ZERO = Decimal(0)
_AMOUNT = re.compile(rf"-?([0-9]{{1,7}}(\.[0-9]{{0,{PLACES}}})?|\.[0-9]{{1,{PLACES}}})")


def read(field: str, given: object, *, signed: bool = False) -> Decimal:
    if not _AMOUNT.fullmatch(written := str(given).strip()):
        raise Invalid(field, f"Give an amount such as 0.05: under ten million, to {PLACES} decimal places.")
    if (amount := Decimal(written)) < 0 and not signed:
        raise Invalid(field, "This cannot be less than nothing.")
    return amount


def text(amount: Decimal) -> str:
    """With two decimal places, or as many more as it has."""
    whole, _, fraction = f"{amount or ZERO:.{PLACES}f}".partition(".")
    return f"{whole}.{fraction.rstrip('0').ljust(2, '0')}"


class MoneyField(models.Field):
    """A Decimal, stored as a whole number. SQLite would keep a DecimalField as a float, and add it so."""

    _pyi_private_set_type: Decimal  # For django-stubs.
    _pyi_private_get_type: Decimal
    _pyi_lookup_exact_type: Decimal

    def get_internal_type(self) -> str:
        return "BigIntegerField"

    def from_db_value(self, value: Any, *_: Any) -> Decimal | None:
        return None if value is None else Decimal(value).scaleb(-PLACES)

    def to_python(self, value: Any) -> Decimal | None:
        return None if value is None else Decimal(value)

    def get_prep_value(self, value: Any) -> int | None:
        return None if value is None else int(Decimal(value).scaleb(PLACES))
