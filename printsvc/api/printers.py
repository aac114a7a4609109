"""/printers/: the physical devices."""

from collections.abc import Callable
from functools import partial
from typing import Any

from django.db.models import QuerySet
from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from ippcaps import supplies
from ippgateway.outbound import setup
from jobs import catalog
from jobs.charging import terms
from jobs.fleet import identities, printers
from jobs.intake import sample_page
from jobs.models import Door, Printer
from jobs.people.access import Role
from jobs.states import PrinterState
from printsvc.api.endpoint import CHANGING, FINDING, Endpoint, operation
from printsvc.api.fields import AttributesField, Form, Moment, Text, TypedQuery, Words
from printsvc.api.job_details import JobSerializer, show_job
from printsvc.api.money import PricesSerializer
from printsvc.api.pages import PageQuery
from printsvc.api.problem_types import Kind

PRINTER_STATES = [state.keyword for state in PrinterState]


class SupplySerializer(serializers.Serializer):
    name = serializers.CharField()
    type = serializers.CharField(help_text="Such as `toner` or `ink-cartridge`.")
    color = Text("As #rrggbb, or empty.", required=True)
    level = serializers.IntegerField(
        allow_null=True,
        help_text="The percentage that is left, if the printer knows. Of a receptacle, the room.",
    )
    low = serializers.BooleanField(help_text="It needs attention soon.")
    receptacle = serializers.SerializerMethodField(help_text="It fills up, as a waste box does.")
    reading = serializers.SerializerMethodField(help_text="For people, such as `95% full` or `Some left`.")

    def get_receptacle(self, supply: supplies.Supply) -> bool:
        return supplies.is_receptacle(supply)

    def get_reading(self, supply: supplies.Supply) -> str:
        return supplies.reading(supply)


class DeviceSerializer(serializers.Serializer):
    make_and_model = Text(required=True)
    serial_number = Text(required=True)
    uuid = Text(required=True)
    fingerprint = serializers.CharField()


class PrinterSerializer(serializers.Serializer):
    _FOR_ADMINS = (
        "uri",
        "username",
        "has_password",
        "proxy",
        "legacy_tls",
        "certificate",
        "offered_certificate",
        "offered_device",
    )

    name = serializers.CharField()
    description = Text(required=True)
    location = Text(required=True)
    make_and_model = Text(required=True)
    queues = serializers.SerializerMethodField()
    state = serializers.ChoiceField(PRINTER_STATES, source="state_keyword")
    state_reasons = Words(source="reasons")
    state_message = Text(source="message", required=True)
    state_changed_at = Moment()
    reachable = serializers.BooleanField()
    accepting = serializers.BooleanField()
    supplies = SupplySerializer(many=True)
    prices = PricesSerializer(allow_null=True, help_text="Null where printing is free.")
    uri = Text("For admins, like the fields below.")
    username = Text()
    has_password = serializers.BooleanField(source="password", required=False)
    proxy = Text("Without its credentials.", source="proxy_without_password")
    legacy_tls = serializers.BooleanField(required=False)
    certificate = Text("The SHA-256 of the pinned certificate.")
    offered_certificate = Text("The SHA-256 of a changed certificate that awaits an admin's trust.")
    offered_device = DeviceSerializer(
        source="stranger",
        allow_null=True,
        required=False,
        help_text="Another device at its address, which awaits an admin's acceptance.",
    )
    created_at = Moment()

    @extend_schema_field(Words)
    def get_queues(self, printer: Printer) -> list[str]:
        return sorted(member.queue.name for member in printer.memberships.all())

    def to_representation(self, instance: Printer) -> dict[str, Any]:
        shown = super().to_representation(instance)
        if self.context["actor"].role < Role.ADMIN:
            return {name: value for name, value in shown.items() if name not in self._FOR_ADMINS}
        return shown | {"has_password": bool(instance.password)}


class PrinterDetailSerializer(PrinterSerializer):
    capabilities = AttributesField(help_text="The printer's own IPP attributes, as it last gave them.")
    warnings = serializers.SerializerMethodField(help_text="Such as that the device was added twice.")
    waiting_jobs = serializers.SerializerMethodField(help_text="How many jobs no other printer would take.")

    def get_waiting_jobs(self, printer: Printer) -> int:
        return printers.waiting_for(printer).count()

    @extend_schema_field(Words)
    def get_warnings(self, printer: Printer) -> list[str]:
        return identities.warnings(printer)


class PrinterChangeSerializer(Form):
    name = serializers.CharField(required=False, help_text="Letters, digits, hyphens and underscores.")
    uri = serializers.CharField(required=False, help_text="An ipp:// or ipps:// URI, or only a host.")
    description = Text()
    location = Text()
    username = Text("If the printer asks for one.")
    password = Text("Never returned.", trim_whitespace=False)
    proxy = Text("The URL of an HTTP proxy that reaches the printer.")
    legacy_tls = serializers.BooleanField(required=False, help_text="Allow old versions of TLS.")
    prices = PricesSerializer(required=False, allow_null=True, help_text="Null makes printing free.")


class NewPrinterSerializer(PrinterChangeSerializer):
    def get_fields(self) -> dict[str, serializers.Field]:
        fields = super().get_fields()
        fields["name"].required = fields["uri"].required = True
        return fields


class RemovalQuery(Form):
    move_to = Text("A queue for its `waiting_jobs`. If one of them cannot go there, nothing is changed.")


class TrustSerializer(Form):
    fingerprint = serializers.CharField(help_text="The `offered_certificate` that you have checked.")


class ReplacementSerializer(Form):
    fingerprint = serializers.CharField(help_text="That of the `offered_device` that you have checked.")
    uuid_varies = serializers.BooleanField(
        default=False, help_text="It is the same device, which makes up new UUIDs. Stop comparing them."
    )


class IdentifySerializer(Form):
    actions = Words(
        default=list, max_length=8, help_text="From `identify-actions-supported`, such as `sound`."
    )
    message = Text("For the printer's display.", max_length=127)


class Printers(Endpoint):
    lookup_url_kwarg = "name"

    def _visible(self) -> QuerySet[Printer]:
        return printers.visible(self.actor).select_related("prices").prefetch_related("memberships__queue")

    def _detail(self, name: str) -> Any:
        printer = self._visible().get(id=printers.by_name(name).id)
        printer.capabilities = catalog.device(printer)  # type: ignore[attr-defined]
        return self.show(PrinterDetailSerializer, printer)

    def _saved(self, save: Callable[..., Printer]) -> Printer:
        printer = save(**{name: value for name, value in self.body.items() if name != "prices"})
        if "prices" in self.body:
            terms.set_prices(self.actor, printer, self.body["prices"])
        return printer

    @operation("List printers", PrinterSerializer(many=True), role=Role.OPERATOR, query=PageQuery)
    def list(self, request: Request) -> Response:
        """Only admins see how a printer is reached."""
        page = self.page(self._visible())
        return self.get_paginated_response(self.show(PrinterSerializer, page))

    @operation("Add a printer", {201: PrinterDetailSerializer}, role=Role.ADMIN, body=NewPrinterSerializer)
    def create(self, request: Request) -> Response:
        """The device must answer. A queue of the same name comes with it."""
        printer = self._saved(partial(setup.add_printer, self.actor))
        return self.created(self._detail(printer.name), "printer", printer.name)

    @operation("Read a printer", PrinterDetailSerializer, FINDING, role=Role.OPERATOR, query=TypedQuery)
    def retrieve(self, request: Request, name: str) -> Response:
        return Response(self._detail(name))

    @operation(
        "Change a printer", PrinterDetailSerializer, FINDING, role=Role.ADMIN, body=PrinterChangeSerializer
    )
    def partial_update(self, request: Request, name: str) -> Response:
        """With a new `uri`, the device must answer there."""
        return Response(self._detail(self._saved(partial(setup.update_printer, self.actor, name)).name))

    @operation("Remove a printer", {204: None}, CHANGING, role=Role.ADMIN, query=RemovalQuery)
    def destroy(self, request: Request, name: str) -> Response:
        """Its own queue goes too, unless that has unfinished jobs or other printers. A queue that is
        left with no printer keeps its jobs, and refuses new ones until it gets a printer."""
        setup.remove_printer(self.actor, name, **self.query)
        return Response(status=204)

    @operation("Ask a printer how it is", PrinterDetailSerializer, FINDING, role=Role.OPERATOR)
    @action(["post"], detail=True)
    def refresh(self, request: Request, name: str) -> Response:
        """If it does not answer, `reachable` is false and `state_message` says why."""
        return Response(self._detail(setup.refresh_printer(self.actor, name).name))

    @operation(
        "Make a printer flash or beep", {204: None}, CHANGING, role=Role.OPERATOR, body=IdentifySerializer
    )
    @action(["post"], detail=True)
    def identify(self, request: Request, name: str) -> Response:
        setup.identify_printer(self.actor, name, **self.body)
        return Response(status=204)

    @operation("Print a test page", {201: JobSerializer}, [*CHANGING, Kind.NOT_ACCEPTING], role=Role.ADMIN)
    @action(["post"], detail=True, url_path="test-page")
    def test_page(self, request: Request, name: str) -> Response:
        job = sample_page.submit(self.actor, name, Door.REST)
        return self.created(show_job(self, job), "job", job.id)

    @operation(
        "Trust a changed certificate",
        PrinterDetailSerializer,
        CHANGING,
        role=Role.ADMIN,
        body=TrustSerializer,
    )
    @action(["post"], detail=True, url_path="trust-certificate")
    def trust_certificate(self, request: Request, name: str) -> Response:
        return Response(self._detail(printers.trust_certificate(self.actor, name, **self.body).name))

    @operation(
        "Accept a replacement", PrinterDetailSerializer, CHANGING, role=Role.ADMIN, body=ReplacementSerializer
    )
    @action(["post"], detail=True, url_path="accept-replacement")
    def accept_replacement(self, request: Request, name: str) -> Response:
        """The device that now answers at the printer's address gets its jobs."""
        return Response(self._detail(setup.accept_replacement(self.actor, name, **self.body).name))
