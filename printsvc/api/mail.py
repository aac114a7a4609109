"""/mail/: what was sent, and what waits."""

from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from jobs.people.access import Role
from printsvc.api.endpoint import Endpoint, operation
from printsvc.api.fields import Moment, Text
from printsvc.api.pages import PageQuery
from printsvc.api.problem_types import Kind
from printsvc.mail import outbox


class MailSerializer(serializers.Serializer):
    to = serializers.CharField()
    subject = serializers.CharField()
    state = serializers.ChoiceField(["waiting", "sent", "failed"])
    error = Text("Of the last attempt.", required=True)
    created_at = Moment()


class MailTestSerializer(serializers.Serializer):
    to = serializers.CharField()


class Mail(Endpoint):
    @operation("List the last week's e-mail", MailSerializer(many=True), role=Role.ADMIN, query=PageQuery)
    def list(self, request: Request) -> Response:
        """Newest first."""
        return self.get_paginated_response(self.show(MailSerializer, self.page(outbox.every(self.actor))))

    @operation("Send yourself a test", MailTestSerializer, [Kind.NOT_POSSIBLE], role=Role.ADMIN)
    def test(self, request: Request) -> Response:
        """If the mail server does not take it, the problem says why."""
        return Response({"to": outbox.send_test(self.actor)})
