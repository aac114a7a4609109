"""Amounts, prices and allowances in JSON. An amount is a decimal string, which no client rounds."""

from decimal import Decimal
from typing import Any

from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers
from rest_framework.exceptions import ValidationError

from jobs.charging.terms import Allowance
from jobs.errors import Invalid
from jobs.models import Period, money
from printsvc.api.fields import Form


@extend_schema_field({"type": "string", "format": "decimal", "example": "0.05"})
class Money(serializers.Field):
    def __init__(self, help_text: str | None = None, *, signed: bool = False, **options: Any) -> None:
        super().__init__(help_text=help_text, **options)
        self.signed = signed

    def to_internal_value(self, data: Any) -> Decimal:
        try:
            return money.read("", data, signed=self.signed)
        except Invalid as error:
            raise ValidationError(str(error)) from None

    def to_representation(self, value: Decimal) -> str:
        return money.text(value)


class PricesSerializer(Form):
    monochrome = Money("For each printed side. A price that is left out stays.", required=False)
    color = Money("For each side that has colour on it.", required=False)


class AllowanceSerializer(Form):
    amount = Money("For each person in the group.")
    period = serializers.ChoiceField(Period.values)

    def validate(self, attrs: dict[str, Any]) -> Any:
        return Allowance(**attrs)


def balance_field() -> Money:
    return Money("What is left to spend. Null with no limit.", allow_null=True)
