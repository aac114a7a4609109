"""When one of these fails for a new route, add what it lacks to printsvc/api/examples/values.py."""

import re

import pytest
from django.urls import resolve

from ippcodec import registry
from printsvc.api.common_options import OPTIONS
from printsvc.api.fields import read_attributes
from printsvc.api.schema import document
from tests.printsvc.api.contract import misfits, operations


def _holders(operation):
    """Whatever must have an example, or has one. A file's bytes have none."""
    yield from (one for one in operation.get("parameters", ()) if one.get("required") or "example" in one)
    replies = [reply for status, reply in operation["responses"].items() if int(status) < 400]
    for body in [operation.get("requestBody", {}), *replies]:
        yield from (
            one for one in body.get("content", {}).values() if one["schema"].get("format") != "binary"
        )


def test_every_route_has_examples_that_fit_its_schemas():
    faults = [
        (operation["operationId"], fault)
        for operation in operations().values()
        for holder in _holders(operation)
        for fault in (misfits(holder["example"], holder["schema"]) if "example" in holder else ["no example"])
    ]
    assert faults == []


@pytest.mark.django_db
def test_each_example_in_json_passes_its_routes_own_form():
    for (method, path), operation in operations().items():
        if content := operation.get("requestBody", {}).get("content", {}).get("application/json"):
            view = resolve(re.sub(r"{\w+}", "1", path)).func
            declared = getattr(view.cls, view.actions[method.lower()]).declared
            form = declared.bodies["application/json"](data=content["example"])
            assert form.is_valid(), (path, form.errors)


def test_the_common_options_can_be_read_and_are_in_the_openapi_document():
    for name, (_, values) in OPTIONS.items():
        assert registry.lookup(name) and all(read_attributes({name: value}) for value in values)
    assert "two-sided-long-edge" in document()["info"]["description"]
