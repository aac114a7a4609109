"""Every error as RFC 9457 problem details, and the one table from the domain's refusals to them."""

import logging
from collections.abc import Iterator
from typing import Any

import django.core.exceptions as django_errors
from django import db
from django.conf import settings
from django.http import HttpResponse
from rest_framework import exceptions, serializers

from ippcaps import Verdict
from jobs import errors
from jobs.models import money
from printsvc.api.formats import write_json
from printsvc.api.problem_types import MEDIA_TYPE, Kind, problem

_MOST_ERRORS = 50

log = logging.getLogger(__name__)


_REFUSALS: dict[type, Kind] = {
    errors.Invalid: Kind.INVALID,
    errors.Unsupported: Kind.UNSUPPORTED_OPTION,
    errors.BadDocument: Kind.BAD_DOCUMENT,
    errors.SignInRequired: Kind.UNAUTHENTICATED,
    errors.Forbidden: Kind.FORBIDDEN,
    errors.LimitReached: Kind.ACCOUNT_LIMIT_REACHED,
    errors.NotFound: Kind.NOT_FOUND,
    errors.NotPossible: Kind.NOT_POSSIBLE,
    errors.KeyReused: Kind.KEY_REUSED,
    errors.NotAccepting: Kind.NOT_ACCEPTING,
    errors.TooLarge: Kind.TOO_LARGE,
    errors.Throttled: Kind.THROTTLED,
    errors.Busy: Kind.BUSY,
    errors.Refusal: Kind.NOT_POSSIBLE,
}


class FieldErrorSerializer(serializers.Serializer):
    field = serializers.CharField(allow_blank=True, help_text="A field, a parameter, or an option's path.")
    detail = serializers.CharField()
    supported = serializers.ListField(
        child=serializers.JSONField(), required=False, help_text="The values that the queue takes there."
    )


class ProblemSerializer(serializers.Serializer):
    type = serializers.CharField(help_text="Stable: compare this, not the text.")
    title = serializers.CharField()
    status = serializers.IntegerField()
    detail = serializers.CharField(help_text="What is wrong, for people.")
    errors = FieldErrorSerializer(many=True, required=False)  # type: ignore[assignment]
    reason = serializers.CharField(
        required=False, help_text="For a bad document or a limit, IPP's keyword for why."
    )
    price = serializers.CharField(required=False, allow_null=True, help_text="Of a job that is not covered.")
    balance = serializers.CharField(required=False, help_text="What there is to pay for it.")


def respond(body: dict[str, Any]) -> HttpResponse:
    return HttpResponse(write_json(body), status=body["status"], content_type=MEDIA_TYPE)


def option_errors(verdict: Verdict) -> list[dict[str, Any]]:
    return [
        {"field": found.path, "detail": found.message, "supported": found.supported}
        for found in verdict.problems
    ]


def of_refusal(error: errors.Refusal) -> dict[str, Any]:
    kind = next(_REFUSALS[cls] for cls in type(error).__mro__ if cls in _REFUSALS)
    match error:
        case errors.Invalid():
            return _invalid([(error.field, str(error))])
        case errors.Unsupported():
            return problem(kind, str(error), errors=option_errors(error.verdict))
        case errors.BadDocument():
            return problem(kind, str(error), reason=error.reason)
        case errors.LimitReached():
            price = None if error.price is None else money.text(error.price)
            return problem(
                kind, str(error), reason=error.reason, price=price, balance=money.text(error.balance)
            )
    return problem(kind, str(error))


def _invalid(found: list[tuple[str, str]]) -> dict[str, Any]:
    found = found[:_MOST_ERRORS]
    detail = " ".join(f"{field}: {message}" if field else message for field, message in found)
    return problem(Kind.INVALID, detail, errors=[{"field": field, "detail": text} for field, text in found])


def _flatten(detail: Any, path: str = "") -> Iterator[tuple[str, str]]:
    if isinstance(detail, dict):
        for name, inner in detail.items():
            step = "" if name == "non_field_errors" else f"[{name}]" if isinstance(name, int) else f".{name}"
            yield from _flatten(inner, path + step)
    elif isinstance(detail, list):
        for index, inner in enumerate(detail):
            yield from _flatten(inner, path if isinstance(inner, str) else f"{path}[{index}]")
    else:
        yield path.removeprefix("."), str(detail)


def _describe(error: Exception, view: Any) -> dict[str, Any]:
    match error:
        case errors.Refusal():
            return of_refusal(error)
        case exceptions.ValidationError():
            return _invalid(list(_flatten(error.detail)))
        case exceptions.MethodNotAllowed():
            return problem(Kind.METHOD_NOT_ALLOWED, f"This route takes {', '.join(view.allowed_methods)}.")
        case exceptions.UnsupportedMediaType():
            taken = " or ".join(parser.media_type for parser in view.request.parsers)
            return problem(Kind.UNSUPPORTED_MEDIA_TYPE, f"Send the body with Content-Type: {taken}.")
        case django_errors.RequestDataTooBig():
            limit = f"{settings.MAX_ATTRIBUTES_SIZE} bytes (PRINTSVC_MAX_ATTRIBUTES_SIZE)"
            return problem(Kind.TOO_LARGE, f"The parts without a file name exceed {limit}.")
        case django_errors.TooManyFilesSent():
            limit = f"{settings.MAX_DOCUMENTS} documents (PRINTSVC_MAX_DOCUMENTS)"
            return problem(Kind.TOO_LARGE, f"A job holds at most {limit}.")
        case django_errors.TooManyFieldsSent():
            return problem(Kind.MALFORMED, f"There are over {settings.DATA_UPLOAD_MAX_NUMBER_FIELDS} fields.")
        case exceptions.ParseError() | django_errors.SuspiciousOperation() | django_errors.BadRequest():
            return problem(Kind.MALFORMED, str(error))
        case db.Error():
            log.error("The database failed: %s", error)
            return problem(Kind.BUSY, "The database is not available. Try again later.")
    log.error("A REST request failed", exc_info=error)
    return problem(Kind.SERVER_ERROR, "The server failed. Its log has the details.")


def handle(error: Exception, context: dict[str, Any]) -> HttpResponse:
    response = respond(_describe(error, context["view"]))
    if response.status_code == Kind.UNAUTHENTICATED.status:
        tried = context["request"].headers.get("Authorization", "").lower().startswith("bearer ")
        response["WWW-Authenticate"] = 'Bearer realm="printsvc"' + ', error="invalid_token"' * tried
    elif isinstance(error, errors.Throttled):
        response["Retry-After"] = error.retry_after
    elif response.status_code == Kind.BUSY.status:
        response["Retry-After"] = 5
    return response
