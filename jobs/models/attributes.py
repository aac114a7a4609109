"""A row for each top-level attribute, holding its typed value tree."""

from collections.abc import Iterable, Iterator
from typing import Any

from django.db import models

from ippcodec import Attribute, Attributes, from_json, to_json, to_typed_json


class AttributeRow(models.Model):
    name = models.CharField(max_length=255)
    value = models.JSONField()

    class Meta:
        abstract = True


class PrinterAttribute(AttributeRow):
    printer = models.ForeignKey("jobs.Printer", models.CASCADE, related_name="attribute_rows", db_index=False)

    class Meta:
        ordering = ["id"]
        constraints = [models.UniqueConstraint(fields=["printer", "name"], name="printer_attribute_once")]


class JobAttribute(AttributeRow):
    job = models.ForeignKey("jobs.Job", models.CASCADE, related_name="attribute_rows", db_index=False)
    # Each leaf as a `term`, so that one substring test finds a member at any depth, in any database.
    terms = models.TextField()

    class Meta:
        ordering = ["id"]
        constraints = [models.UniqueConstraint(fields=["job", "name"], name="job_attribute_once")]


def read_rows(rows: Iterable[AttributeRow]) -> Attributes:
    return from_json({row.name: row.value for row in rows})


def job_rows(job_id: int, attributes: Iterable[Attribute]) -> list[JobAttribute]:
    whole = Attributes(attributes)
    plain = to_json(whole)
    return [
        JobAttribute(job_id=job_id, name=name, value=value, terms="".join(terms(name, plain[name])))
        for name, value in to_typed_json(whole).items()
    ]


def terms(path: str, value: Any) -> Iterator[str]:
    """One line for each leaf of a plain JSON value: `media-col.media-size.x-dimension=21000`."""
    if isinstance(value, dict):
        for name, member in value.items():
            yield from terms(f"{path}.{name}", member)
    elif isinstance(value, list):
        for item in value:
            yield from terms(path, item)
    else:
        text = str(value).lower() if isinstance(value, bool) else str(value)
        yield "\n" + f"{path}={text}".encode("unicode_escape").decode() + "\n"
