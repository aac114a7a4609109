"""The settings of Django REST framework and of the OpenAPI generator."""

from typing import Any

_SECTIONS = ("jobs", "queues", "printers", "discovered-printers", "webhooks", "usage", "me")
_METHODS = ("GET", "POST", "PATCH", "DELETE")


def _reading_order(endpoint: tuple[str, str, str, Any]) -> tuple[int, str, int]:
    path, _, method, _ = endpoint
    section = path.split("/")[3]
    return _SECTIONS.index(section) if section in _SECTIONS else len(_SECTIONS), path, _METHODS.index(method)


REST_FRAMEWORK: dict[str, Any] = {
    "DEFAULT_AUTHENTICATION_CLASSES": ["printsvc.api.authentication.BearerToken"],
    "DEFAULT_PERMISSION_CLASSES": ["rest_framework.permissions.IsAuthenticated"],
    "DEFAULT_PARSER_CLASSES": ["printsvc.api.formats.JsonParser"],
    "DEFAULT_RENDERER_CLASSES": ["printsvc.api.formats.JsonRenderer"],
    "DEFAULT_CONTENT_NEGOTIATION_CLASS": "printsvc.api.formats.AlwaysJson",
    "DEFAULT_PAGINATION_CLASS": "printsvc.api.pages.CursorPages",
    "DEFAULT_METADATA_CLASS": None,
    "DEFAULT_SCHEMA_CLASS": "printsvc.api.schema.OperationSchema",
    "EXCEPTION_HANDLER": "printsvc.api.problems.handle",
    "URL_FORMAT_OVERRIDE": None,
}

SPECTACULAR_SETTINGS: dict[str, Any] = {
    "TITLE": "printsvc REST API",
    "DESCRIPTION": (
        "Send `Authorization: Bearer TOKEN` with every request. Make a token on your account page, or with "
        "`printsvc create_token USER`. Bodies are JSON. Unknown fields and parameters are refused. "
        "Print options go by their IPP names, as plain JSON."
    ),
    "VERSION": "1",
    "SCHEMA_PATH_PREFIX": "/api/v1/",
    "COMPONENT_SPLIT_REQUEST": True,
    "SORT_OPERATIONS": _reading_order,
    "SORT_OPERATION_PARAMETERS": False,
    "ENUM_GENERATE_CHOICE_DESCRIPTION": False,
    # Without the usual hook for enums: choices stay beside their fields, so no generated name becomes public.
    "POSTPROCESSING_HOOKS": [],
}
