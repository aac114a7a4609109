"""/uploads/ and /previews/: documents that wait to be printed, and the sheets that will come out."""

import base64
from decimal import Decimal
from typing import Any

from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from jobs.intake import kept_uploads, previews
from jobs.intake.rehearsal import Draft
from jobs.intake.submission import JobRequest
from jobs.models import Door
from jobs.reports import search
from printrender.plan import POINTS, Look
from printrender.proofs import Proof
from printsvc.api.endpoint import CHANGING, FINDING, Endpoint, operation
from printsvc.api.fields import AttributesField, FilePart, Form, Text, Words, named_in
from printsvc.api.job_details import DocumentSerializer
from printsvc.api.money import Money
from printsvc.api.problem_types import Kind
from printsvc.api.submission import upload_of


class NewUploadSerializer(Form):
    queue = serializers.CharField(help_text="Decides which formats are taken. It may be printed on another.")
    document = FilePart()


class UploadSerializer(serializers.Serializer):
    id = serializers.CharField()
    document = DocumentSerializer()


class SheetQuery(Form):
    sheet = serializers.IntegerField(
        min_value=1, default=1, help_text="From the top of the pile. A number past the end gives the last."
    )
    dpi = serializers.IntegerField(
        min_value=10, max_value=300, required=False, help_text="Else the paper's short edge has 800 pixels."
    )
    upright = serializers.BooleanField(
        default=False, help_text="Turn each side as a reader would hold it. Else it lies as it feeds."
    )
    guides = serializers.BooleanField(default=False, help_text="Draw a dashed line at the printer's margins.")


class PreviewRequestSerializer(SheetQuery):
    queue = serializers.CharField()
    uploads = Words(min_length=1, help_text="The ids of uploads, in order.")
    name = Text("For the cover sheet.")
    attributes = AttributesField(required=False, help_text="Print options, as for a job.")


class PlacedPageSerializer(serializers.Serializer):
    document = serializers.IntegerField(help_text="From 1. The cover sheet is 0.")
    page = serializers.IntegerField()


class SheetSideSerializer(serializers.Serializer):
    pages = PlacedPageSerializer(many=True, help_text="None on a blank side.")
    png = serializers.CharField(help_text="In base64.")


class SheetSerializer(serializers.Serializer):
    number = serializers.IntegerField()
    media = serializers.CharField()
    size = serializers.ListField(
        child=serializers.IntegerField(), help_text="Across and along, in hundredths of a millimetre."
    )
    margins = serializers.ListField(child=serializers.IntegerField(), help_text="Left, top, right, bottom.")
    color = serializers.BooleanField(help_text="False if it is printed in grey.")
    sides = SheetSideSerializer(many=True, help_text="The front, and the back if it is two-sided.")


class SheetPreviewSerializer(serializers.Serializer):
    printer = serializers.CharField(help_text="Whose paper and margins these are.")
    sheets = serializers.IntegerField(
        allow_null=True, help_text="With every copy and the cover. Null if a document is passed on unread."
    )
    warnings = Words()
    cost = Money("What the job would reserve, or has cost. Null where printing is free.", allow_null=True)
    sheet = SheetSerializer(allow_null=True)


def _sheet(number: int, proof: Proof) -> dict[str, Any]:
    sides = [
        {
            "pages": [{"document": document, "page": page} for document, page in face.pages],
            "png": base64.b64encode(face.png).decode(),
        }
        for face in proof.faces
    ]
    return {
        "number": number,
        "media": proof.layout.media_name,
        "size": [round(length / POINTS) for length in proof.layout.size],
        "margins": [round(length / POINTS) for length in proof.layout.margins],
        "color": not proof.grey,
        "sides": sides,
    }


class Uploads(Endpoint):
    lookup_url_kwarg = "upload"

    @operation(
        "Upload a document, to preview and then print",
        {201: UploadSerializer},
        [Kind.BAD_DOCUMENT],
        body={"multipart/form-data": NewUploadSerializer},
    )
    def create(self, request: Request) -> Response:
        """It is yours alone, and is kept for an hour after its last use. Your oldest make way for new."""
        with named_in("queue"):
            upload, document = kept_uploads.keep(
                self.actor, self.body["queue"], upload_of(self.body["document"])
            )
        return self.created(
            self.show(UploadSerializer, {"id": upload, "document": document}), "upload", upload
        )

    @operation("Read an upload", UploadSerializer, FINDING)
    def retrieve(self, request: Request, upload: str) -> Response:
        document = kept_uploads.find(self.actor, upload)
        return Response(self.show(UploadSerializer, {"id": upload, "document": document}))

    @operation("Discard an upload", {204: None}, FINDING)
    def destroy(self, request: Request, upload: str) -> Response:
        """Jobs that were made from it keep their own copy."""
        kept_uploads.find(self.actor, upload)
        kept_uploads.discard(self.actor, upload)
        return Response(status=204)


class Previews(Endpoint):
    def _shown(self, draft: Draft, asked: dict[str, Any], cost: Decimal | None) -> Response:
        look = Look(asked.get("dpi", 0), asked["upright"], asked["guides"])
        preview = previews.sheet(draft, asked["sheet"], look)
        shown = {
            "printer": preview.printer,
            "sheets": preview.sheets if preview.whole else None,
            "warnings": previews.warnings(draft),
            "cost": cost,
            "sheet": preview.sheet and _sheet(preview.number, preview.sheet),
        }
        return Response(self.show(SheetPreviewSerializer, shown))

    @operation(
        "See the sheets that uploads would print as",
        {200: SheetPreviewSerializer},
        [Kind.NOT_POSSIBLE, Kind.UNSUPPORTED_OPTION, Kind.NOT_ACCEPTING, Kind.BAD_DOCUMENT],
        body=PreviewRequestSerializer,
    )
    def create(self, request: Request) -> Response:
        """One sheet at a time. Options are refused as a job's would be."""
        with named_in("uploads"):
            kept = kept_uploads.find_all(self.actor, self.body["uploads"])
        given = {name: self.body[name] for name in ("name", "attributes") if name in self.body}
        with named_in("queue"):
            draft = previews.of_request(self.actor, JobRequest(self.body["queue"], Door.REST, **given), kept)
        estimate = previews.price(self.actor, draft, Door.REST)
        return self._shown(draft, self.body, estimate and estimate.price)

    @operation(
        "See a job's sheets",
        SheetPreviewSerializer,
        [*CHANGING, Kind.UNSUPPORTED_OPTION, Kind.BAD_DOCUMENT],
        query=SheetQuery,
    )
    def of_job(self, request: Request, id: int) -> Response:
        """One sheet at a time, as its queue would print it now, for as long as its documents are kept."""
        with search.opening(self.actor, id, "previewed") as job:
            return self._shown(previews.of_job(job), self.query, job.cost)
