"""Bearer tokens (RFC 6750). Cookies count for nothing here, so no request can be forged from a page."""

from typing import Any

from django.contrib.auth.models import User
from drf_spectacular.extensions import OpenApiAuthenticationExtension
from rest_framework.authentication import BaseAuthentication
from rest_framework.request import Request

from jobs.errors import SignInRequired
from jobs.people import credentials
from jobs.people.access import Actor


class BearerToken(BaseAuthentication):
    def authenticate(self, request: Request) -> tuple[User | None, Actor]:
        scheme, _, token = request.META.get("HTTP_AUTHORIZATION", "").strip().partition(" ")
        if scheme.lower() != "bearer" or not token:
            raise SignInRequired("Send an API token in the header `Authorization: Bearer TOKEN`.")
        address = request.META.get("REMOTE_ADDR", "")
        actor = credentials.actor_for_token(token.strip(), address)
        return actor.user, actor


class BearerTokenScheme(OpenApiAuthenticationExtension):
    target_class = BearerToken
    name = "token"

    def get_security_definition(self, auto_schema: Any) -> dict[str, Any]:
        return {"type": "http", "scheme": "bearer"}
