"""The public surface, a name to a line. Running this module adds what is new to the snapshot."""

import ast
import enum
import importlib
import inspect
import json
import os
import re
from pathlib import Path

import django
from django.apps import apps
from django.core.management import get_commands, load_command_class
from django.db.models.base import ModelBase

from tests.support.needs import ROOT

SNAPSHOT = Path(__file__).with_name("surface.txt")
LIBRARIES = (
    "ippcodec",
    "ippcodec.registry",
    "ippcodec.media",
    "ippcodec.validity",
    "printrender",
    "jobs.models",
)
# Printed on posters, stored in devices, or named in the manual.
ROUTES = (
    "/healthz",
    "/metrics",
    "/queue/x/",
    "/queue/x/release/",
    "/printer/x/release/",
    "/job/1/",
    "/connect/",
    "/sign-in/",
    "/sign-in/oidc/callback/",
    "/set-password/1/x/",
    "/api/v1/docs/",
    "/api/v1/schema/",
)
IPP_PATHS = (
    "/",
    "/jobs",
    "/jobs/1",
    "/admin/",
    "/printers/x",
    "/classes/x",
    "/ipp/print",
    "/ipp/print/x",
    "/ipp/key/0a",
)


def _fields(schema, prefix):
    """Named schemas are listed once, under their own names."""
    if "$ref" in schema:
        yield f"{prefix} is {schema['$ref'].rpartition('/')[2]}"
    if "type" in schema:
        yield f"{prefix} is {schema['type']}"
    yield from (f"{prefix} may be {value}" for value in schema.get("enum", ()))
    for name, member in schema.get("properties", {}).items():
        yield from _fields(member, f"{prefix}.{name}")
        if prefix.endswith("Request") and name not in schema.get("required", ()):
            yield f"{prefix}.{name} is optional"
    for part in (*schema.get("allOf", ()), *schema.get("oneOf", ()), *schema.get("anyOf", ())):
        yield from _fields(part, prefix)
    if "items" in schema:
        yield from _fields(schema["items"], f"{prefix}[]")


def _rest():
    from drf_spectacular.generators import SchemaGenerator

    document = SchemaGenerator().get_schema(public=True)
    for path, operations in document["paths"].items():
        for method, operation in operations.items():
            route = f"rest {method.upper()} {path}"
            yield from (f"{route} {given['in']} {given['name']}" for given in operation.get("parameters", ()))
            bodies = {"takes": operation.get("requestBody", {})}
            bodies |= {f"gives {code}": body for code, body in operation["responses"].items() if code < "300"}
            for role, body in bodies.items():
                yield from [f"{route} {role}"] * (role != "takes")
                for kind, content in body.get("content", {}).items():
                    yield from _fields(content.get("schema", {}), f"{route} {role} {kind}")
    for name, schema in document["components"]["schemas"].items():
        yield from _fields(schema, f"schema {name}")


def _commands():
    for name in [name for name, app in get_commands().items() if app == "printsvc"]:
        parser = load_command_class("printsvc", name).create_parser("printsvc", name)
        inherited = django.core.management.BaseCommand().create_parser("", "")._option_string_actions
        yield f"command {name}"
        for action in parser._actions:
            yield from (
                f"command {name} {flag}"
                for flag in action.option_strings or [action.dest]
                if flag not in inherited
            )


def _client_commands():
    from printsvc.client import COMMANDS, running

    yield from (
        f"setting {name}" for name in re.findall(r"PRINTSVC_\w+", running._parser("print").format_help())
    )
    for name in COMMANDS:
        yield f"command {name}"
        for action in running._parser(name)._actions:
            yield from (f"command {name} {flag}" for flag in action.option_strings or [action.dest])


def _parameters(name, function):
    yield name
    for place, parameter in enumerate(inspect.signature(function).parameters.values()):
        where = "by name" if parameter.kind == parameter.KEYWORD_ONLY else f"at {place}"
        yield f"{name} takes {parameter.name} {where}"
        if parameter.default is not parameter.empty:
            yield f"{name} needs no {parameter.name}"


def _libraries():
    for module in map(importlib.import_module, LIBRARIES):
        for export in module.__all__:
            name, value = f"python {module.__name__}.{export}", getattr(module, export)
            yield from _parameters(name, value) if inspect.isfunction(value) else [name]
            if isinstance(value, enum.EnumMeta):
                yield from (f"{name}.{key} is {member.value}" for key, member in value.__members__.items())
            elif isinstance(value, ModelBase):
                yield from (f"{name}.{field.name}" for field in value._meta.fields)
            elif inspect.isclass(value):
                for key, member in vars(value).items():
                    if key == "__init__" or not key.startswith("_"):
                        yield from (
                            _parameters(f"{name}.{key}", member)
                            if inspect.isfunction(member)
                            else [f"{name}.{key}"]
                        )


def _tasks():
    from printsvc.celery import app

    app.loader.import_default_modules()
    return (f"task {name}" for name in app.tasks if name.startswith("printsvc."))


def _webhook_bodies():
    from jobs.models import Event, Job
    from printsvc.webhooks.fan_out import body_of

    for subject, event in (("job", Event(job=Job())), ("other", Event())):
        body = json.loads(body_of(event))
        yield from (f"webhook {subject} {name}" for name in body)
        yield from (f"webhook {subject} data.{name}" for name in body["data"])


def _metrics():
    for call in ast.walk(ast.parse((ROOT / "printsvc/metrics.py").read_text())):
        if isinstance(call, ast.Call) and getattr(call.func, "id", "").endswith("MetricFamily"):
            name = f"metric {call.args[0].value}"
            yield name
            for labels in (given.value for given in call.keywords if given.arg == "labels"):
                yield from (f"{name} by {label}" for label in ast.literal_eval(labels))


def current():
    from django.urls import is_valid_path

    from ippcodec import Operation
    from ippgateway.inbound.operations import TABLE
    from ippgateway.inbound.urls import is_ipp_path
    from jobs.models import EVENT_KINDS
    from printsvc.api.problem_types import Kind
    from printsvc.config import SETTINGS

    return {
        *_rest(),
        *_commands(),
        *_client_commands(),
        *_libraries(),
        *_tasks(),
        *(f"table {model._meta.db_table}" for model in apps.get_models(include_auto_created=True)),
        *(f"setting PRINTSVC_{setting.name}" for setting in SETTINGS),
        *(f"route {path}" for path in ROUTES if is_valid_path(path)),
        *(f"ipp path {path}" for path in IPP_PATHS if is_ipp_path(path)),
        *(f"ipp operation {Operation(code).keyword}" for code in TABLE),
        *(f"problem {kind.slug} is {kind.status}" for kind in Kind),
        *(
            f"reason {reason}"
            for reason in re.findall(r"printsvc-[a-z-]+", (ROOT / "ippcaps/explain.py").read_text())
        ),
        *(f"event {kind}" for kind in EVENT_KINDS),
        *_webhook_bodies(),
        *_metrics(),
    }


def promised():
    return set(SNAPSHOT.read_text().splitlines())


if __name__ == "__main__":
    os.environ["DJANGO_SETTINGS_MODULE"] = "tests.settings"
    django.setup()
    SNAPSHOT.write_text("".join(f"{line}\n" for line in sorted(promised() | current())))
