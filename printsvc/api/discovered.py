"""/discovered-printers/: what announces itself on the network."""

from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from ippgateway.discovery import browsing
from ippgateway.discovery.models import DiscoveredPrinter
from jobs.people.access import Role
from printsvc.api.endpoint import Endpoint, operation
from printsvc.api.fields import Text
from printsvc.api.pages import PageQuery


class DiscoveredPrinterSerializer(serializers.Serializer):
    name = serializers.CharField(help_text="As it announces itself.")
    suggested_name = serializers.SerializerMethodField(
        help_text="That name, in a form that a printer can have."
    )
    uri = serializers.CharField()
    make_and_model = Text(required=True)
    location = Text(required=True)

    def get_suggested_name(self, row: DiscoveredPrinter) -> str:
        return browsing.suggested_name(row)


class DiscoveredPrinters(Endpoint):
    @operation(
        "List printers found on the network",
        DiscoveredPrinterSerializer(many=True),
        role=Role.ADMIN,
        query=PageQuery,
        tags=["printers"],
    )
    def list(self, request: Request) -> Response:
        """These are not added yet: post a `name` and their `uri` to /printers/."""
        found = DiscoveredPrinter.objects.filter(
            service__in=[row.service for row in browsing.suggestions(self.actor)]
        )
        return self.get_paginated_response(
            self.show(DiscoveredPrinterSerializer, self.page(found.order_by("service")))
        )
