"""A request and a reply for each operation in the OpenAPI document, made from its schemas and `values.py`.

A new route gets its examples by itself. If a test says that one lacks a field, add a line to `values.py`.
"""

import re
from typing import Any

from printsvc.api.examples import values

Json = dict[str, Any]
_LACKING: Any = object()
_BY_TYPE = {"boolean": False, "integer": 1, "number": 1.0, "array": [], "object": {}}


def referent(schema: Json) -> str:
    return schema.get("allOf", [schema])[0].get("$ref", "").rpartition("/")[2]


def add_to(api: Json) -> Json:
    maker = _Maker(api["components"]["schemas"])
    for operations in api["paths"].values():
        for operation in operations.values():
            maker.illustrate(operation)
    maker.objects["Problem"]["example"] = values.PROBLEM
    return api


class _Maker:
    def __init__(self, objects: Json) -> None:
        self.objects = objects

    def illustrate(self, operation: Json) -> None:
        case, sent = values.CASES.get(operation["operationId"], values.Case()), {}
        for parameter in operation.get("parameters", ()):
            name = parameter["name"]
            if name in case.parameters:
                parameter["example"] = case.parameters[name]
            elif parameter.get("required"):
                subject = operation["tags"][0].title().removesuffix("s")
                _set_example(parameter, self._value(subject, name, parameter["schema"]))
        for content in operation.get("requestBody", {}).get("content", {}).values():
            sent = content["example"] = self._request(referent(content["schema"]), case.request)
        for status, reply in operation["responses"].items():
            for media_type, content in reply.get("content", {}).items() if int(status) < 400 else ():
                if media_type == "application/json" and (name := referent(content["schema"])):
                    content["example"] = self._reply(name, sent, case.reply)
                elif content["schema"].get("format") != "binary":
                    given = case.reply if media_type == "application/json" else case.text
                    _set_example(content, given or _LACKING)

    def _request(self, name: str, given: Json) -> Json:
        """What is required and what is given. Failing those, the first field."""
        schema, whole = self.objects[name], self._object(name)
        wanted = [*schema.get("required", ()), *given] or list(whole)[:1]
        return {
            field: given[field] if given.get(field, ...) is not ... else whole[field]
            for field in wanted
            if field in whole or given.get(field, ...) is not ...
        }

    def _reply(self, name: str, sent: Json, given: Json) -> Json:
        """It shows what the request has set."""
        whole = self._object(name)
        echoed = {field: value for field, value in sent.items() if type(whole.get(field)) is type(value)}
        fields = self.objects[name].get("properties", {})
        return whole | echoed | {field: value for field, value in given.items() if field in fields}

    def _object(self, name: str) -> Json:
        fields = self.objects[name].get("properties", {})
        made = {field: self._value(name, field, schema) for field, schema in fields.items()}
        return {field: value for field, value in made.items() if value is not _LACKING}

    def _value(self, subject: str, field: str, schema: Json) -> Any:
        if referent(schema) == "Problem":  # The examples are of success.
            return _LACKING
        for pattern, known in values.FIELDS.items():
            if field in known and re.search(pattern, subject) and _fits(known[field], schema):
                return known[field]
        if name := referent(schema):
            return self._object(name)
        if referent(items := schema.get("items", {})) or items.get("format") == "binary":
            return [self._value(subject, field, items)]
        if "default" in schema or "enum" in schema:
            return schema["default"] if "default" in schema else schema["enum"][0]
        fallback = None if schema.get("nullable") else _BY_TYPE.get(schema.get("type", ""), _LACKING)
        return values.FORMATS.get(schema.get("format", ""), fallback)


def _fits(value: Any, schema: Json) -> bool:
    """One name may mean several things, such as `status` and `printers`."""
    if value is None:
        return bool(schema.get("nullable"))
    if "enum" in schema:
        return value in schema["enum"]
    kinds = {str: "string", bool: "boolean", int: "integer", float: "number", list: "array", dict: "object"}
    return schema.get("type", "object") == kinds[type(value)]


def _set_example(holder: Json, value: Any) -> None:
    if value is not _LACKING:
        holder["example"] = value
