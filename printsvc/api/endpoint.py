"""The base of every view. An operation is declared once, for the checks and for the OpenAPI document."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeVar, cast

from django.http import HttpResponseBase
from drf_spectacular.utils import extend_schema
from rest_framework.permissions import SAFE_METHODS
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.reverse import reverse
from rest_framework.viewsets import GenericViewSet

from jobs.people import access
from jobs.people.access import Actor, Role
from printsvc.api.fields import Form
from printsvc.api.formats import AlwaysJson, JsonParser, UploadParser
from printsvc.api.problem_types import Kind

Handler = TypeVar("Handler", bound=Callable[..., HttpResponseBase])

FINDING = (Kind.NOT_FOUND,)
CHANGING = (*FINDING, Kind.NOT_POSSIBLE)
_PARSERS = {parser.media_type: parser for parser in (JsonParser(), UploadParser())}


class Declaration(NamedTuple):
    role: Role
    query: type[Form]
    bodies: dict[str, type[Form]]  # By media type.
    problems: Sequence[Kind]  # Beyond those that any operation can have.


def operation(
    summary: str,
    returns: Any,
    problems: Sequence[Kind] = (),
    *,
    role: Role = Role.MEMBER,
    query: type[Form] | None = None,
    body: type[Form] | dict[str, type[Form]] | None = None,
    headers: Sequence[Any] = (),
    **schema: Any,
) -> Callable[[Handler], Handler]:
    """`returns` is a serializer for 200, or a dict by status. `body` is a form for JSON, or a dict."""
    bodies = body if isinstance(body, dict) else {JsonParser.media_type: body or Form}
    parameters = [query, *headers] if query else headers
    document = extend_schema(
        summary=summary, request=body, responses=returns, parameters=parameters, **schema
    )

    def declare(handler: Handler) -> Handler:
        handler.declared = Declaration(role, query or Form, bodies, problems)  # type: ignore[attr-defined]
        return document(handler)

    return declare


class Endpoint(GenericViewSet):
    # No docstring: the OpenAPI document would repeat it for each operation that has none.
    lookup_value_regex = "[^/]+"
    http_method_names = ["get", "head", "post", "patch", "delete"]

    actor: Actor
    query: dict[str, Any]  # Checked before the handler runs, like `body`.
    body: dict[str, Any]

    @property
    def declared(self) -> Declaration:
        return getattr(self, self.action).declared

    def initial(self, request: Request, *args: Any, **kwargs: Any) -> None:
        super().initial(request, *args, **kwargs)
        self.actor = cast(Actor, request.auth)
        if str(request.method).lower() not in self.action_map:
            return  # It will be a 405.
        role, query, bodies, _ = self.declared
        # The domain would refuse too, but only after the caller had been told to mend the body.
        access.require(self.actor, role, change=request.method not in SAFE_METHODS)
        filters = getattr(self, "filterset_class", None) if self.action == "list" else None
        self.query = _checked(query, request.query_params, also_known=filters.base_filters if filters else ())
        if request.method not in SAFE_METHODS:
            request.parsers = parsers = [_PARSERS[media_type] for media_type in bodies]
            parser = AlwaysJson().select_parser(request, parsers) or parsers[0]
            self.body = _checked(bodies[parser.media_type], request.data)

    def show(self, serializer: type, subject: Any, **context: Any) -> Any:
        context |= {"actor": self.actor, "typed": self.query.get("typed")}
        return serializer(subject, many=isinstance(subject, list), context=context).data

    def page(self, rows: Any) -> list[Any]:
        return list(self.paginate_queryset(rows) or ())

    def created(self, data: Any, route: str, key: object) -> Response:
        location = reverse(f"api:{route}-detail", [key], request=self.request)
        return Response(data, status=201, headers={"Location": location})


def _checked(form: type[Form], data: Any, **context: Any) -> dict[str, Any]:
    bound = form(data=data, context=context)
    bound.is_valid(raise_exception=True)
    return bound.validated_data
