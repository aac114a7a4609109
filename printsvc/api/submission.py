"""A submission in its two shapes, multipart and JSON, and what the domain is asked for."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, cast

from django.core.files.uploadedfile import UploadedFile
from drf_spectacular.utils import OpenApiParameter
from rest_framework import serializers
from rest_framework.exceptions import ValidationError
from rest_framework.request import Request

from jobs.errors import Invalid
from jobs.intake import kept_uploads
from jobs.intake.documents import Upload
from jobs.intake.submission import JobRequest
from jobs.models import Door
from jobs.people.access import Actor
from printrender import RAW
from printsvc.api.fields import (
    AttributesField,
    Base64,
    FilePart,
    Form,
    JsonObject,
    Text,
    TypedQuery,
    Words,
    named_in,
    read_attributes,
)
from printsvc.api.job_details import DocumentSerializer, JobSerializer
from printsvc.api.money import Money
from printsvc.api.problems import FieldErrorSerializer

KEY_HEADER = OpenApiParameter(
    "Idempotency-Key",
    {"type": "string", "maxLength": 255},
    OpenApiParameter.HEADER,
    description="Any text unique to this job. A retry with the same key and content gives the same job.",
)

# IPP sends these beside a job's options, and people who know IPP put them among the attributes.
_ALIASES = {
    "job-name": "name",
    "job-password": "pin",
    "document-format": "format",
    "ipp-attribute-fidelity": "strict",
}


class _Submission(Form):
    queue = serializers.CharField()
    name = Text("The first document's name, unless given.")
    attributes = JsonObject(required=False, help_text="Print options by their IPP names, as a JSON object.")
    format = Text("The documents' media type. The content decides, so it is seldom needed.")
    raw = serializers.BooleanField(
        default=False, help_text="Send the bytes to the printer untouched. The queue must allow it."
    )
    pin = Text("Hold the job until it is released with this PIN. Never returned.", trim_whitespace=False)
    strict = serializers.BooleanField(
        required=False, help_text="If false, unsupported options are left out and listed, instead of refused."
    )
    dry_run = serializers.BooleanField(default=False, help_text="Check everything, and keep nothing.")

    def validate(self, attrs: dict[str, Any]) -> dict[str, Any]:
        options = dict(attrs.get("attributes", {}))
        for alias in _ALIASES.keys() & options.keys():
            field = _ALIASES[alias]
            try:
                value = self.fields[field].run_validation(options.pop(alias))
            except ValidationError as error:
                raise ValidationError({alias: error.detail}) from None
            if attrs.setdefault(field, value) != value:
                raise ValidationError({alias: f"This contradicts `{field}`. Give only one of them."})
        if options.get("job-password-encryption") == "none":
            del options["job-password-encryption"]
        return attrs | {"attributes": read_attributes(options)}


class MultipartJobSerializer(_Submission):
    document = serializers.ListField(child=FilePart(), help_text="A file. Repeat it for several, in order.")

    def validate(self, attrs: dict[str, Any]) -> dict[str, Any]:
        return super().validate(attrs) | {"uploads": [upload_of(file) for file in attrs["document"]]}


class InlineDocumentSerializer(Form):
    content = Base64(help_text="The file's bytes in base64.")
    name = Text()
    format = Text()


class JsonJobSerializer(_Submission):
    document = Base64(
        required=False, help_text="One file's bytes in base64. Give this, `documents` or `uploads`."
    )
    documents = InlineDocumentSerializer(many=True, required=False)
    uploads = Words(required=False, help_text="The ids of documents at `uploads/`, in order.")

    def to_internal_value(self, data: Any) -> Any:
        if type(data) is dict:  # Many languages write null for a field that was not set.
            data = {name: value for name, value in data.items() if value is not None}
        return super().to_internal_value(data)

    def validate(self, attrs: dict[str, Any]) -> dict[str, Any]:
        if len(attrs.keys() & {"document", "documents", "uploads"}) != 1:
            advice = "Give either `document` (base64) or a list of `documents` or of `uploads`."
            raise ValidationError({"document": advice})
        if "uploads" in attrs:
            return super().validate(attrs) | {"kept": attrs["uploads"], "uploads": []}
        given = attrs["documents"] if "documents" in attrs else [{"content": attrs["document"]}]
        uploads = [Upload([one["content"]], one.get("name", ""), one.get("format", "")) for one in given]
        return super().validate(attrs) | {"uploads": uploads}


class SubmissionQuery(TypedQuery):
    dry_run = serializers.BooleanField(default=False, help_text="The same as the field.")


class AcceptedJobSerializer(JobSerializer):
    ignored = FieldErrorSerializer(many=True, help_text="The options left out because `strict` was false.")


class DryRunSerializer(serializers.Serializer):
    attributes = AttributesField(help_text="The options that the job would have.")
    ignored = FieldErrorSerializer(many=True)
    documents = DocumentSerializer(many=True)
    pages = serializers.IntegerField(allow_null=True)
    cost = Money("What it would reserve. Null if free.", allow_null=True)
    warnings = serializers.ListField(child=serializers.CharField(), help_text="What a group's rules change.")


def upload_of(file: UploadedFile) -> Upload:
    def chunks() -> Iterator[bytes]:
        with file:  # Its temporary copy goes as soon as the spool has it.
            yield from file.chunks(1 << 20)

    charset = file.charset.decode(errors="replace") if isinstance(file.charset, bytes) else file.charset
    declared = f"{file.content_type}; charset={charset}" if charset else file.content_type or ""
    return Upload(chunks(), file.name or "", declared)


def idempotency_key(request: Request) -> str | None:
    if (key := request.headers.get(KEY_HEADER.name)) is None:
        return None
    key = key.strip().removeprefix('"').removesuffix('"')  # The IETF draft quotes it; most clients do not.
    if not 0 < len(key) <= 255 or not (key.isascii() and key.isprintable()):
        raise Invalid(KEY_HEADER.name, "Use 1 to 255 printable ASCII characters.")
    return key


def job_request(request: Request, body: dict[str, Any]) -> tuple[JobRequest, list[Upload]]:
    declared = RAW if body["raw"] else body.get("format", "")
    with named_in("uploads"):
        given = body["uploads"] or kept_uploads.to_submit(cast(Actor, request.auth), body.get("kept", []))
    uploads = [replace(upload, format=declared or upload.format) for upload in given]
    wanted = JobRequest(
        body["queue"],
        Door.REST,
        body.get("name", ""),
        body["attributes"],
        strict=body.get("strict", True),
        pin=body.get("pin", "").encode(),
        idempotency_key=idempotency_key(request),
    )
    return wanted, uploads
