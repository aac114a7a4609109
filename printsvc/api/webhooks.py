"""/webhooks/: receivers of events, and the log of what they were sent."""

import json
from typing import Any

from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from jobs.people.access import Role
from printsvc.api.endpoint import CHANGING, FINDING, Endpoint, operation
from printsvc.api.fields import Form, Moment, Text, Words
from printsvc.api.pages import PageQuery
from printsvc.webhooks import manage
from printsvc.webhooks.models import DeliveryState, WebhookDelivery


class WebhookChangeSerializer(Form):
    url = serializers.CharField(required=False, help_text="http:// or https://, and not link-local.")
    description = Text()
    events = Words(
        required=False, help_text=f"Empty for all. Else any of: {', '.join(manage.EVENT_CHOICES)}."
    )
    active = serializers.BooleanField(required=False)


class NewWebhookSerializer(WebhookChangeSerializer):
    url = serializers.CharField(help_text="http:// or https://, and not link-local.")


class WebhookSerializer(serializers.Serializer):
    id = serializers.IntegerField()
    url = serializers.CharField()
    description = Text(required=True)
    events = Words()
    active = serializers.BooleanField(help_text="A receiver that answers 410 turns this off.")
    failing = serializers.BooleanField(help_text="Its last attempt failed.")
    created_at = Moment()


class WebhookWithSecretSerializer(WebhookSerializer):
    secret = serializers.CharField(help_text="For checking signatures. It is shown only this once.")


class AttemptSerializer(serializers.Serializer):
    at = Moment()
    status = serializers.IntegerField(
        allow_null=True, help_text="The receiver's HTTP status, if it gave one."
    )
    error = Text("Empty on success.", required=True)
    seconds = serializers.FloatField()


class DeliverySerializer(serializers.Serializer):
    id = serializers.IntegerField()
    message_id = serializers.CharField(help_text="Sent as the header `webhook-id`.")
    type = serializers.CharField(source="kind")
    payload = serializers.SerializerMethodField()
    state = serializers.ChoiceField(DeliveryState.values)
    attempts = AttemptSerializer(many=True)
    next_attempt_at = Moment(source="due_at", allow_null=True)
    created_at = Moment()

    def get_payload(self, delivery: WebhookDelivery) -> dict[str, Any]:
        return json.loads(delivery.body)


class DeliveryQuery(PageQuery):
    state = serializers.ChoiceField(DeliveryState.values, required=False)


class Webhooks(Endpoint):
    lookup_url_kwarg = "id"
    lookup_value_regex = "[0-9]{1,18}"

    @operation("List webhooks", WebhookSerializer(many=True), role=Role.ADMIN, query=PageQuery)
    def list(self, request: Request) -> Response:
        return self.get_paginated_response(self.show(WebhookSerializer, self.page(manage.every(self.actor))))

    @operation(
        "Add a webhook", {201: WebhookWithSecretSerializer}, role=Role.ADMIN, body=NewWebhookSerializer
    )
    def create(self, request: Request) -> Response:
        """It gets the events from now on, signed as Standard Webhooks specifies."""
        webhook = manage.create(self.actor, **self.body)
        return self.created(self.show(WebhookWithSecretSerializer, webhook), "webhook", webhook.id)

    @operation("Read a webhook", WebhookSerializer, FINDING, role=Role.ADMIN)
    def retrieve(self, request: Request, id: str) -> Response:
        return Response(self.show(WebhookSerializer, manage.get(self.actor, int(id))))

    @operation("Change a webhook", WebhookSerializer, FINDING, role=Role.ADMIN, body=WebhookChangeSerializer)
    def partial_update(self, request: Request, id: str) -> Response:
        return Response(self.show(WebhookSerializer, manage.update(self.actor, int(id), **self.body)))

    @operation("Remove a webhook", {204: None}, FINDING, role=Role.ADMIN)
    def destroy(self, request: Request, id: str) -> Response:
        manage.remove(self.actor, int(id))
        return Response(status=204)

    @operation("Replace a webhook's secret", WebhookWithSecretSerializer, FINDING, role=Role.ADMIN)
    @action(["post"], detail=True, url_path="rotate-secret")
    def rotate_secret(self, request: Request, id: str) -> Response:
        """For 24 hours, events are signed with the old secret too."""
        return Response(self.show(WebhookWithSecretSerializer, manage.rotate_secret(self.actor, int(id))))

    @operation("Send a test event", {202: DeliverySerializer}, CHANGING, role=Role.ADMIN)
    @action(["post"], detail=True)
    def test(self, request: Request, id: str) -> Response:
        """Its type is `webhook.test`. The deliveries show how it went."""
        return Response(self.show(DeliverySerializer, manage.send_test(self.actor, int(id))), status=202)

    @operation(
        "List a webhook's deliveries",
        DeliverySerializer(many=True),
        FINDING,
        role=Role.ADMIN,
        query=DeliveryQuery,
    )
    @action(["get"], detail=True)
    def deliveries(self, request: Request, id: str) -> Response:
        """Newest first."""
        log = manage.deliveries(self.actor, int(id))
        if "state" in self.query:
            log = log.filter(state=self.query["state"])
        return self.get_paginated_response(self.show(DeliverySerializer, self.page(log)))

    @operation("Send a delivery again", {202: DeliverySerializer}, CHANGING, role=Role.ADMIN)
    @action(["post"], detail=True, url_path="deliveries/(?P<delivery>[0-9]{1,18})/redeliver")
    def redeliver(self, request: Request, id: str, delivery: str) -> Response:
        """With the same `webhook-id`."""
        again = manage.redeliver(self.actor, int(id), int(delivery))
        return Response(self.show(DeliverySerializer, again), status=202)
