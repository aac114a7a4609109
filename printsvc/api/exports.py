"""Answers in CSV, and /jobs/export/."""

from typing import Any

from django.http import HttpResponseBase
from django_filters.rest_framework import DjangoFilterBackend
from drf_spectacular.types import OpenApiTypes
from rest_framework import serializers
from rest_framework.request import Request

from jobs.models import Job
from jobs.reports import job_list, search
from printsvc.api.endpoint import Endpoint, operation
from printsvc.api.fields import Form
from printsvc.api.job_filters import JobFilter
from printsvc.downloads import csv_file

_CSV = {(200, "text/csv"): OpenApiTypes.STR}


class FormatQuery(Form):
    format = serializers.ChoiceField(["json", "csv"], required=False, help_text="Else `Accept` decides.")


def or_csv(serializer: Any) -> dict[tuple[int, str], Any]:
    return {(200, "application/json"): serializer, **_CSV}


def wants_csv(request: Request, query: dict[str, Any]) -> bool:
    preferred = request.get_preferred_type(["application/json", "text/csv"]) or ""
    return query.get("format", preferred.rpartition("/")[2]) == "csv"


class JobExport(Endpoint):
    pagination_class = None
    queryset = Job.objects.none()  # Tells the OpenAPI generator the filters' types.
    filter_backends = [DjangoFilterBackend]
    filterset_class = JobFilter

    @operation("Export jobs as CSV", _CSV, filters=True, operation_id="jobs_export")
    def list(self, request: Request) -> HttpResponseBase:
        """All that the list of jobs has with the same filters, newest first."""
        return csv_file("jobs", job_list.as_csv(self.filter_queryset(search.visible(self.actor))))
