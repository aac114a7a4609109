"""Checking a row that a person described, with a clear refusal for what does not fit."""

from django.core.exceptions import ValidationError
from django.db import models

from ippcodec.validity import clean_text
from jobs.errors import Invalid
from jobs.models.named import Named
from jobs.storage.database import write


def require_valid(row: models.Model) -> None:
    for field in row._meta.fields:
        value = getattr(row, field.attname)
        if isinstance(value, str) and clean_text(value, 4 * len(value) + 1) != value:
            raise Invalid(field.name, "Control characters are not allowed here.")
    try:
        row.full_clean(exclude=["key"])
    except ValidationError as error:
        name, messages = next(iter(error.message_dict.items()))
        raise Invalid(name, messages[0]) from None
    if isinstance(row, Named):
        row.key = row.name.lower()
        if type(row)._default_manager.filter(key=row.key).exclude(pk=row.pk).exists():
            raise Invalid("name", f"There is already a {row._meta.verbose_name} named {row.name}.")


def save_valid(row: models.Model) -> None:
    with write():
        require_valid(row)
        row.save()
