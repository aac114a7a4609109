"""Holding a reply against the OpenAPI document: its status, its media type and every field."""

import re
from functools import cache

import jsonschema

from printsvc.api.schema import document


@cache
def operations():
    return {
        (method.upper(), path): found
        for path, all_ in document()["paths"].items()
        for method, found in all_.items()
    }


def _strict(node):
    """OpenAPI 3.0 as JSON Schema, in which a field that is not documented is an error."""
    if isinstance(node, list):
        return [_strict(item) for item in node]
    if not isinstance(node, dict):
        return node
    node = {name: _strict(value) for name, value in node.items()}
    if "properties" in node:
        node["additionalProperties"] = False
    return {"anyOf": [node, {"type": "null"}]} if node.pop("nullable", False) else node


@cache
def _components():
    return _strict(document()["components"])


def misfits(value, schema):
    validator = jsonschema.Draft7Validator(_strict(schema) | {"components": _components()})
    return [f"{error.json_path}: {error.message}" for error in validator.iter_errors(value)]


@cache
def _pattern(template):
    return re.compile(re.sub(r"{\w+}", "[^/]+", re.sub(r"{(id|number|delivery)}", "[0-9]+", template)))


def check_against_schema(method, response):
    for (known_method, template), operation in operations().items():
        if known_method == method and _pattern(template).fullmatch(response.request["PATH_INFO"]):
            assert str(response.status_code) in operation["responses"], (template, response.content)
            reply = operation["responses"][str(response.status_code)]
            if response.status_code == 204:
                return
            media_type = response["Content-Type"].partition(";")[0]
            schema = reply["content"][media_type]["schema"]
            if media_type.endswith("json"):
                assert misfits(response.json(), schema) == []
            if response.status_code >= 400:
                assert f"`{response.json()['type'].partition('#')[2]}`" in reply["description"], (
                    response.json()
                )
