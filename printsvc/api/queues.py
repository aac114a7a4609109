"""/queues/: what people print to."""

import base64
from typing import Any

from django.contrib.auth.models import Group
from drf_spectacular.types import OpenApiTypes
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from ippcodec import to_json, to_typed_json
from jobs import catalog, control
from jobs.catalog import QueueView, Workload
from jobs.errors import NotFound
from jobs.fleet import queues
from jobs.intake import submission
from jobs.models import Access, Queue
from jobs.people import access
from jobs.people.access import Role
from printsvc.api.endpoint import CHANGING, FINDING, Endpoint, operation
from printsvc.api.fields import AttributesField, FilePart, Form, Moment, Text, TypedQuery, Words
from printsvc.api.job_details import JOB_STATES, DocumentSerializer
from printsvc.api.pages import PageQuery
from printsvc.api.printers import PRINTER_STATES
from printsvc.api.problem_types import Kind
from printsvc.api.submission import upload_of
from printsvc.web.addresses import site_of

_CONFIGURING = (Kind.UNSUPPORTED_OPTION,)


def _switch(help_text: str) -> serializers.BooleanField:
    return serializers.BooleanField(required=False, help_text=help_text)


class QueueChangeSerializer(Form):
    name = serializers.CharField(required=False, help_text="Letters, digits, hyphens and underscores.")
    printers = Words(
        required=False, max_length=1000, help_text="In order of preference. Several make a pool."
    )
    description = Text()
    location = Text()
    access = serializers.ChoiceField(Access.values, required=False, help_text="Who may print over IPP.")
    groups = Words(required=False, max_length=1000, help_text="With `signed-in`: only these groups, if any.")
    shared = _switch("Advertise it with DNS-SD.")
    is_default = _switch("It is what /ipp/print leads to.")
    requires_release = _switch("Hold each job until its owner releases it.")
    allow_raw = _switch("Take documents that go to the printer untouched.")
    wait_for_media = _switch("Start a job only once the printer reports its paper as loaded.")
    defaults = AttributesField(required=False, help_text="Options for jobs that give none. Set as a whole.")
    enforced = AttributesField(required=False, help_text="Options that no job can override. Set as a whole.")


class NewQueueSerializer(QueueChangeSerializer):
    def get_fields(self) -> dict[str, serializers.Field]:
        fields = super().get_fields()
        fields["name"].required = fields["printers"].required = True
        return fields


class QueueSerializer(QueueChangeSerializer):
    state = serializers.ChoiceField(PRINTER_STATES)
    state_reasons = Words()
    state_message = Text()
    paused = serializers.BooleanField(help_text="It accepts jobs, and starts none.")
    accepting = serializers.BooleanField()
    unfinished_jobs = serializers.IntegerField()
    ipp_uri = serializers.CharField(help_text="Where IPP clients print.")
    created_at = Moment()

    def get_fields(self) -> dict[str, serializers.Field]:
        fields = super().get_fields()
        for field in fields.values():
            field.required = True
        return fields

    def to_representation(self, instance: QueueView) -> dict[str, Any]:
        queue = instance.queue
        workload = self.context["workloads"].get(queue.id, Workload())
        stored = {
            name: getattr(queue, name) for name in (*queues.SETTINGS, "paused", "accepting", "created_at")
        }
        derived = {
            "printers": [printer.name for printer in instance.printers],
            "groups": sorted(self.context["groups"].get(group, "") for group in instance.group_ids),
            "defaults": instance.setup.defaults,
            "enforced": instance.setup.enforced,
            "state": instance.state(workload).keyword,
            "state_reasons": instance.reasons(workload),
            "state_message": instance.message,
            "unfinished_jobs": workload.jobs,
            "ipp_uri": self.context["site"].ipp(f"/printers/{queue.name}"),
        }
        return super().to_representation(stored | derived)


class QueueListQuery(PageQuery, TypedQuery):
    pass


class PinReleaseSerializer(Form):
    job = serializers.IntegerField(help_text="The job's id.")
    pin = serializers.CharField(trim_whitespace=False)
    printer = serializers.CharField(default="", help_text="A printer of the queue, to print it there.")


class ReleasedSerializer(serializers.Serializer):
    id = serializers.IntegerField()
    state = serializers.ChoiceField(JOB_STATES, source="state_keyword")


class PreviewUploadSerializer(Form):
    document = FilePart()


class PreviewSerializer(serializers.Serializer):
    document = DocumentSerializer()
    png = serializers.CharField(help_text="The first page, in base64.")


class Queues(Endpoint):
    lookup_url_kwarg = "name"

    def _find(self, name: str) -> QueueView:
        if not access.may_print(self.actor, view := catalog.by_name(name)):
            raise NotFound(f"There is no queue named {name!r}.")
        return view

    def _show(self, views: list[QueueView]) -> Any:
        groups = dict(Group.objects.values_list("id", "name"))
        site = site_of(self.request)
        return self.show(QueueSerializer, views, workloads=catalog.workloads(), groups=groups, site=site)

    def _one(self, view: QueueView) -> Response:
        return Response(self._show([view])[0])

    @operation("List queues", QueueSerializer(many=True), query=QueueListQuery)
    def list(self, request: Request) -> Response:
        """Those that you may print to."""
        views = {view.queue.id: view for view in queues.visible(self.actor)}
        page = self.page(Queue.objects.filter(id__in=views).only("key").order_by("key"))
        return self.get_paginated_response(self._show([views[queue.id] for queue in page]))

    @operation("Add a queue", {201: QueueSerializer}, _CONFIGURING, role=Role.ADMIN, body=NewQueueSerializer)
    def create(self, request: Request) -> Response:
        view = queues.create(self.actor, **self.body)
        return self.created(self._show([view])[0], "queue", view.queue.name)

    @operation("Read a queue", QueueSerializer, FINDING, query=TypedQuery)
    def retrieve(self, request: Request, name: str) -> Response:
        return self._one(self._find(name))

    @operation(
        "Change a queue",
        QueueSerializer,
        [*FINDING, *_CONFIGURING],
        role=Role.ADMIN,
        body=QueueChangeSerializer,
    )
    def partial_update(self, request: Request, name: str) -> Response:
        return self._one(queues.update(self.actor, name, **self.body))

    @operation("Remove a queue", {204: None}, CHANGING, role=Role.ADMIN)
    def destroy(self, request: Request, name: str) -> Response:
        """Move or cancel its unfinished jobs first. Its history stays."""
        queues.remove(self.actor, name)
        return Response(status=204)

    @operation("Read what a queue can do", OpenApiTypes.OBJECT, FINDING, query=TypedQuery)
    @action(["get"], detail=True)
    def capabilities(self, request: Request, name: str) -> Response:
        """IPP's attributes, such as `sides-supported`, `media-col-database` and `copies-default`."""
        return Response(
            (to_typed_json if self.query["typed"] else to_json)(self._find(name).offer.attributes)
        )

    @operation("Pause a queue", QueueSerializer, FINDING, role=Role.OPERATOR)
    @action(["post"], detail=True)
    def pause(self, request: Request, name: str) -> Response:
        """It still accepts jobs, and a job that is printing finishes."""
        return self._one(queues.set_paused(self.actor, name, True))

    @operation("Resume a queue", QueueSerializer, FINDING, role=Role.OPERATOR)
    @action(["post"], detail=True)
    def resume(self, request: Request, name: str) -> Response:
        return self._one(queues.set_paused(self.actor, name, False))

    @operation("Refuse new jobs", QueueSerializer, FINDING, role=Role.OPERATOR)
    @action(["post"], detail=True)
    def disable(self, request: Request, name: str) -> Response:
        """The jobs that it has still print."""
        return self._one(queues.set_accepting(self.actor, name, False))

    @operation("Accept new jobs", QueueSerializer, FINDING, role=Role.OPERATOR)
    @action(["post"], detail=True)
    def enable(self, request: Request, name: str) -> Response:
        return self._one(queues.set_accepting(self.actor, name, True))

    @operation(
        "Release a job with its PIN",
        ReleasedSerializer,
        [*CHANGING, Kind.THROTTLED, Kind.ACCOUNT_LIMIT_REACHED],
        body=PinReleaseSerializer,
    )
    @action(["post"], detail=True)
    def release(self, request: Request, name: str) -> Response:
        """For anyone who may print to the queue, such as a kiosk beside the printer."""
        pin = self.body["pin"].encode()
        job = control.release_with_pin(self.actor, name, self.body["job"], pin, self.body["printer"])
        return Response(self.show(ReleasedSerializer, job))

    @operation(
        "Preview a document before submitting it",
        PreviewSerializer,
        [*FINDING, Kind.BAD_DOCUMENT],
        body={"multipart/form-data": PreviewUploadSerializer},
    )
    @action(["post"], detail=True)
    def preview(self, request: Request, name: str) -> Response:
        """Nothing is kept."""
        document, png = submission.preview(self.actor, name, upload_of(self.body["document"]))
        return Response(
            self.show(PreviewSerializer, {"document": document, "png": base64.b64encode(png).decode()})
        )
