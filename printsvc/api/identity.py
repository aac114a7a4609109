"""/me/: whose token this is."""

from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from jobs.charging import ledger
from jobs.models import Scope
from printsvc.api.endpoint import Endpoint, operation
from printsvc.api.money import balance_field


class IdentitySerializer(serializers.Serializer):
    user = serializers.CharField()
    role = serializers.ChoiceField(["member", "operator", "admin"], help_text="Within the token's scope.")
    scope = serializers.ChoiceField(Scope.values)
    balance = balance_field()


class Identity(Endpoint):
    @operation("Check a token", IdentitySerializer)
    def retrieve(self, request: Request) -> Response:
        shown = {"user": self.actor.name, "role": self.actor.role.name.lower(), "scope": self.actor.scope}
        return Response(
            self.show(IdentitySerializer, shown | {"balance": ledger.balance(self.actor.user_id)})
        )
