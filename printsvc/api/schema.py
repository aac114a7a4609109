"""The OpenAPI document. It holds nothing about an installation, so it needs no token."""

from functools import cache
from http import HTTPStatus
from itertools import groupby
from typing import Any

from drf_spectacular.generators import SchemaGenerator
from drf_spectacular.openapi import AutoSchema
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from jobs.people.access import Role
from printsvc.api import common_options, examples
from printsvc.api.fields import Form
from printsvc.api.problem_types import MEDIA_TYPE, Kind
from printsvc.api.problems import ProblemSerializer

_ANYWHERE = (Kind.MALFORMED, Kind.INVALID, Kind.UNAUTHENTICATED, Kind.SERVER_ERROR, Kind.BUSY)
_WHEN_CHANGING = (Kind.FORBIDDEN, Kind.TOO_LARGE, Kind.UNSUPPORTED_MEDIA_TYPE)
_HEADERS = {"201": "Location", "401": "WWW-Authenticate", "429": "Retry-After", "503": "Retry-After"}


class OperationSchema(AutoSchema):
    """Adds what all operations share."""

    view: Any

    def get_operation(self, *args: Any, **kwargs: Any) -> Any:
        operation: Any = super().get_operation(*args, **kwargs)
        if (role := self.view.declared.role) > Role.MEMBER:
            operation["description"] = f"For {role.name.lower()}s. {operation.get('description', '')}".strip()
        for status, reply in operation["responses"].items():
            reply["description"] = HTTPStatus(int(status)).phrase
        operation["responses"] |= self._problems()
        for status in operation["responses"].keys() & _HEADERS:
            header = {"required": True, "schema": {"type": "string"}}
            operation["responses"][status]["headers"] = {_HEADERS[status]: header}
        return operation

    def get_operation_id(self) -> str:
        """Such as `jobs_cancel`. Generated clients name their methods after it."""
        return f"{self.path.split('/')[3]}_{self.view.action}".replace("-", "_")

    def _problems(self) -> dict[str, Any]:
        possible = {
            *_ANYWHERE,
            *self.view.declared.problems,
            *(() if self.method == "GET" else _WHEN_CHANGING),
        }
        if self.view.declared.role > Role.MEMBER:
            possible.add(Kind.FORBIDDEN)
        problem = self.resolve_serializer(ProblemSerializer, "response").ref
        return {
            str(status): {
                "description": ", ".join(f"`{kind.slug}`" for kind in kinds),
                "content": {MEDIA_TYPE: {"schema": problem}},
            }
            for status, kinds in groupby(
                (kind for kind in Kind if kind in possible), lambda kind: kind.status
            )
        }

    def _resolve_path_parameters(self, variables: list[str]) -> list[dict[str, Any]]:
        def schema(name: str) -> dict[str, Any]:
            counts = f"<int:{name}>" in self.path_regex or f"<{name}>[0-9]" in self.path_regex
            return {"type": "integer", "minimum": 1} if counts else {"type": "string"}

        return [{"in": "path", "name": name, "required": True, "schema": schema(name)} for name in variables]

    def _map_basic_serializer(self, serializer: Any, direction: Any) -> Any:
        mapped = super()._map_basic_serializer(serializer, direction)
        if direction == "request" and isinstance(serializer, Form):
            mapped["additionalProperties"] = False
        mapped.pop("description", None)  # Docstrings of serializers are for readers of the code.
        for field in mapped.get("properties", {}).values():
            field.pop("x-spec-enum-id", None)
        return mapped


@cache
def document() -> dict[str, Any]:
    api = SchemaGenerator().get_schema(request=None, public=True)
    api["info"]["description"] += f"\n\n{common_options.as_markdown()}"
    return examples.add_to(api)


class PublicView(APIView):
    authentication_classes = ()
    permission_classes = ()
    schema = None


class SchemaView(PublicView):
    def get(self, request: Request) -> Response:
        return Response(document())
