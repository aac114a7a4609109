"""The base of every view. An operation is declared once, for the checks and for the OpenAPI document."""

from collections.abc import Callable, Sequence
from itertools import groupby
from typing import Any, TypeVar, cast

from django.http import HttpResponseBase
from drf_spectacular.utils import OpenApiResponse, extend_schema
from rest_framework.parsers import BaseParser
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.reverse import reverse
from rest_framework.viewsets import GenericViewSet

from jobs.access import Actor
from printsvc.api.fields import Form
from printsvc.api.problems import MEDIA_TYPE, Kind, ProblemSerializer

Handler = TypeVar("Handler", bound=Callable[..., HttpResponseBase])

_ANYWHERE = (Kind.MALFORMED, Kind.INVALID, Kind.UNAUTHENTICATED, Kind.SERVER_ERROR, Kind.BUSY)
_WITH_A_BODY = (Kind.TOO_LARGE, Kind.UNSUPPORTED_MEDIA_TYPE)
READING = (Kind.FORBIDDEN, Kind.NOT_FOUND)
CHANGING = (*READING, Kind.NOT_POSSIBLE)


def operation(
    summary: str,
    returns: Any,
    problems: Sequence[Kind] = (),
    *,
    query: type[Form] = Form,
    body: type[Form] | dict[str, type[Form]] | None = None,
    parameters: Sequence[Any] = (),
    **schema: Any,
) -> Callable[[Handler], Handler]:
    """`returns` is a serializer for 200, or a dict by status. `body` is a form, or a dict by media type."""
    responses = dict(returns) if isinstance(returns, dict) else {200: returns}
    possible = {*_ANYWHERE, *problems, *(_WITH_A_BODY if body else ())}
    for status, kinds in groupby((kind for kind in Kind if kind in possible), lambda kind: kind.status):
        names = ", ".join(f"`{kind.slug}`" for kind in kinds)
        responses[status, MEDIA_TYPE] = OpenApiResponse(ProblemSerializer, names)

    def declare(handler: Handler) -> Handler:
        handler.forms = query, body or Form  # type: ignore[attr-defined]
        return extend_schema(
            summary=summary, request=body, responses=responses, parameters=[query, *parameters], **schema
        )(handler)

    return declare


class Endpoint(GenericViewSet):
    # No docstring: the OpenAPI document would repeat it for each operation that has none.
    lookup_value_regex = "[^/]+"
    parsers_by_action: dict[str, list[type[BaseParser]]] = {}  # The others take JSON.

    actor: Actor
    query: dict[str, Any]
    body: dict[str, Any]

    def get_parsers(self) -> list[BaseParser]:
        action = self.action_map.get(str(self.request.method).lower(), "")  # `self.action` is set later.
        return [parser() for parser in self.parsers_by_action.get(action, self.parser_classes)]

    def initial(self, request: Request, *args: Any, **kwargs: Any) -> None:
        super().initial(request, *args, **kwargs)
        self.actor = cast(Actor, request.auth)
        if self.action is None or not hasattr(handler := getattr(self, self.action, None), "forms"):
            return  # It will be a 405.
        query, body = handler.forms  # type: ignore[union-attr]
        filters = getattr(self, "filterset_class", None) if self.action == "list" else None
        self.query = _checked(query, request.query_params, also_known=filters.base_filters if filters else ())
        if request.method not in ("GET", "HEAD"):
            if isinstance(body, dict):
                body = body.get(
                    request.content_type.partition(";")[0].strip().lower(), next(iter(body.values()))
                )
            self.body = _checked(body, request.data)

    def show(self, serializer: type, subject: Any, **context: Any) -> Any:
        context |= {"actor": self.actor, "typed": self.query.get("typed")}
        return serializer(subject, many=isinstance(subject, list), context=context).data

    def page(self, rows: Any) -> list[Any]:
        return list(self.paginate_queryset(rows) or ())

    def created(self, data: Any, name: object) -> Response:
        location = reverse(f"api:{self.basename}-detail", [name], request=self.request)
        return Response(data, status=201, headers={"Location": location})


def _checked(form: type[Form], data: Any, **context: Any) -> dict[str, Any]:
    bound = form(data=data, context=context)
    bound.is_valid(raise_exception=True)
    return bound.validated_data
