from decimal import Decimal
from typing import Any

from django import forms

from jobs.errors import Invalid
from jobs.models import money


class MoneyField(forms.CharField):
    def __init__(self, *, signed: bool = False, **options: Any) -> None:
        # A phone's keypad for decimals has no minus.
        super().__init__(widget=forms.TextInput({} if signed else {"inputmode": "decimal"}), **options)
        self.signed = signed

    def prepare_value(self, value: Any) -> Any:
        return money.text(value) if isinstance(value, Decimal) else value

    def clean(self, value: Any) -> Decimal | None:
        if not (written := super().clean(value)):
            return None
        whole, comma, fraction = written.partition(",")
        if comma and len(fraction) == 3 and whole.strip("-0"):
            raise forms.ValidationError("Write thousands without a comma, and decimals with a point.")
        try:
            return money.read("", written.replace(",", "."), signed=self.signed)
        except Invalid as error:
            raise forms.ValidationError(str(error)) from None
