"""The reference page, drawn from the OpenAPI document. It needs no script."""

import re
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

from django.http import HttpResponse
from django.template.loader import render_to_string
from django.utils.html import escape, format_html, format_html_join
from django.utils.safestring import SafeString, mark_safe
from rest_framework.request import Request

from printsvc.api import common_options
from printsvc.api.examples import Json, curl, referent
from printsvc.api.problem_types import Kind
from printsvc.api.schema import PublicView, document

_FORMATS = {"binary": "file", "byte": "base64", "date-time": "time", "date": "date"}


class Row(NamedTuple):
    name: str
    type: str
    required: bool
    text: str


def _prose(text: str) -> SafeString:
    return mark_safe(re.sub(r"`([^`]+)`", r"<code>\1</code>", escape(text)))


def _type(schema: Json) -> SafeString:
    if name := referent(schema):
        shown = format_html('<a href="#{0}">{0}</a>', name)
    elif "enum" in schema:
        shown = format_html_join(", ", "<code>{}</code>", ([value] for value in schema["enum"]))
    elif schema.get("type") == "array":
        shown = format_html("list of {}", _type(schema.get("items", {})))
    else:
        shown = escape(_FORMATS.get(schema.get("format", ""), schema.get("type", "any")))
    return format_html("{} or null", shown) if schema.get("nullable") else shown


def _row(name: str, schema: Json, required: bool, text: str) -> Row:
    default = f" Default: `{str(schema['default']).lower()}`." if "default" in schema else ""
    return Row(name, _type(schema), required, _prose(text + default))


def _fields(schema: Json) -> list[Row]:
    return [
        _row(name, field, name in schema.get("required", ()), field.get("description", ""))
        for name, field in schema.get("properties", {}).items()
    ]


def _inputs(operation: Json, objects: Json) -> Iterator[tuple[str, list[Row]]]:
    for place, title in (("query", "Query parameters"), ("header", "Headers")):
        if found := [p for p in operation.get("parameters", ()) if p["in"] == place]:
            yield title, [_row(p["name"], p["schema"], False, p.get("description", "")) for p in found]
    for media_type, content in operation.get("requestBody", {}).get("content", {}).items():
        yield f"Fields of the body, as {media_type}", _fields(objects[referent(content["schema"])])


def _reply(media_type: str, content: Json) -> Json:
    if media_type == "application/json":
        return {"form": _type(content["schema"]), "example": curl.pretty(content.get("example", {}))}
    return {"form": media_type, "example": content.get("example")}


def _operation(method: str, path: str, operation: Json, objects: Json) -> Json:
    replies, problems = [], []
    for status, reply in operation["responses"].items():
        if int(status) >= 400:
            problems += re.findall(r"`(.+?)`", reply["description"])
        else:
            forms = [_reply(media_type, content) for media_type, content in reply.get("content", {}).items()]
            replies += [{"status": status} | form for form in forms or [{"form": "No body"}]]
    return {
        "id": operation["operationId"],
        "method": method.upper(),
        "path": path,
        "summary": operation["summary"],
        "text": _prose(operation.get("description", "")),
        "commands": list(curl.commands(method.upper(), path, operation, objects)),
        "inputs": list(_inputs(operation, objects)),
        "replies": replies,
        "problems": problems,
    }


@cache
def _context() -> Json:
    api = document()
    objects = api["components"]["schemas"]
    groups: dict[str, list[Json]] = {}
    for path, operations in api["paths"].items():
        for method, operation in operations.items():
            groups.setdefault(operation["tags"][0], []).append(_operation(method, path, operation, objects))
    # A body's fields stand beside its operation.
    bodies = {
        referent(content["schema"])
        for operations in api["paths"].values()
        for operation in operations.values()
        for content in operation.get("requestBody", {}).get("content", {}).values()
    }
    return {
        "title": api["info"]["title"],
        "introduction": _prose(api["info"]["description"].partition("\n")[0]),
        "first_command": next(one for one in groups["jobs"] if one["id"] == "jobs_create")["commands"][0],
        "options": [
            Row(name, purpose, False, _prose(common_options.spelled(values)))
            for name, (purpose, values) in common_options.OPTIONS.items()
        ],
        "problem": curl.pretty(objects["Problem"]["example"]),
        "groups": [(tag, tag.replace("-", " ").capitalize(), found) for tag, found in groups.items()],
        "objects": [(name, _fields(schema)) for name, schema in objects.items() if name not in bodies],
        "kinds": list(Kind),
    }


class ReferenceView(PublicView):
    def get(self, request: Request) -> HttpResponse:
        origin = request.build_absolute_uri("/").removesuffix("/")
        return HttpResponse(render_to_string("api/reference.html", _context() | {"origin": origin}))
