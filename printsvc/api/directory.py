"""/directory/: the LDAP server and the OpenID provider."""

from typing import Any

from django.conf import settings
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from jobs.people.access import Role
from jobs.people.directory import sync as syncing
from printsvc.api.endpoint import Endpoint, operation
from printsvc.api.fields import Form, Moment, Text, Words
from printsvc.api.problem_types import Kind


class SyncSerializer(serializers.Serializer):
    started_at = Moment(help_text="Of the last try.")
    succeeded_at = Moment(allow_null=True)
    summary = Text("Of the last that succeeded.", required=True)
    skipped = Words(help_text="Why some people were not taken.")
    error = Text("Empty if the last try succeeded. Else it changed nobody.", required=True)
    needs_confirming = serializers.BooleanField(help_text="It would have turned most people off.")


class DirectorySerializer(serializers.Serializer):
    ldap_url = serializers.CharField(allow_null=True)
    oidc_issuer = serializers.CharField(allow_null=True)
    sync = SyncSerializer(allow_null=True)


class SyncRequestSerializer(Form):
    confirm = serializers.BooleanField(default=False, help_text="Go ahead though most people are turned off.")


class FindingSerializer(serializers.Serializer):
    ok = serializers.BooleanField()
    text = serializers.CharField()


class DirectoryTestSerializer(serializers.Serializer):
    ok = serializers.BooleanField()
    findings = FindingSerializer(many=True)


class Directory(Endpoint):
    @operation("Read the directory's state", DirectorySerializer, role=Role.ADMIN)
    def retrieve(self, request: Request) -> Response:
        where: dict[str, Any] = {"ldap_url": settings.LDAP_URL, "oidc_issuer": settings.OIDC_ISSUER}
        return Response(self.show(DirectorySerializer, where | {"sync": syncing.last(self.actor)}))

    @operation("Test the directory", DirectoryTestSerializer, [Kind.NOT_POSSIBLE], role=Role.ADMIN)
    def test(self, request: Request) -> Response:
        """It changes nothing."""
        from printsvc import oidc

        findings = syncing.test(self.actor, oidc.test)
        result = {"ok": all(finding.ok for finding in findings), "findings": findings}
        return Response(self.show(DirectoryTestSerializer, result))

    @operation(
        "Sync with LDAP now", SyncSerializer, [Kind.NOT_POSSIBLE], role=Role.ADMIN, body=SyncRequestSerializer
    )
    def sync(self, request: Request) -> Response:
        """A sync that fails is a problem, and has changed nobody."""
        return Response(
            self.show(SyncSerializer, syncing.run_now(self.actor, confirmed=self.body["confirm"]))
        )
