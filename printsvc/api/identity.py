"""/me/: whose token this is."""

from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from jobs.models import Scope
from printsvc.api.endpoint import Endpoint, operation


class IdentitySerializer(serializers.Serializer):
    user = serializers.CharField()
    role = serializers.ChoiceField(["member", "operator", "admin"], help_text="Within the token's scope.")
    scope = serializers.ChoiceField(Scope.values)


class Identity(Endpoint):
    @operation("Check a token", IdentitySerializer)
    def retrieve(self, request: Request) -> Response:
        return Response(
            {"user": self.actor.name, "role": self.actor.role.name.lower(), "scope": self.actor.scope}
        )
