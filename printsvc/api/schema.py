"""The OpenAPI document. It holds nothing about an installation, so it needs no token."""

from functools import cache
from typing import Any

from drf_spectacular.generators import SchemaGenerator
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

_NUMBERS = ("id", "number", "delivery")


def type_path_parameters(result: dict[str, Any], **_: Any) -> dict[str, Any]:
    """A hook for the generator, which sees only the routes' regular expressions."""
    for operations in result["paths"].values():
        for operation in operations.values():
            for parameter in operation.get("parameters", ()):
                if parameter["in"] == "path":
                    number = {"type": "integer", "minimum": 1}
                    parameter["schema"] = number if parameter["name"] in _NUMBERS else {"type": "string"}
                    parameter.pop("description", None)
    return result


@cache
def document() -> dict[str, Any]:
    return SchemaGenerator().get_schema(request=None, public=True)


class PublicView(APIView):
    authentication_classes = ()
    permission_classes = ()
    schema = None


class SchemaView(PublicView):
    def get(self, request: Request) -> Response:
        return Response(document())
