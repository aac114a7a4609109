"""/usage/: what was printed, as JSON or CSV."""

from datetime import timedelta

from django.http import HttpResponse
from django.utils import timezone
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema_serializer
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from jobs.people.access import Role
from jobs.reports import usage
from printsvc.api.endpoint import Endpoint, operation
from printsvc.api.fields import Form, Words

_USUAL_PERIOD = timedelta(days=29)


class UsageQuery(Form):
    by = Words(required=False, help_text="Any of `person`, `queue` and `day`, with commas. Else all three.")
    start = serializers.DateField(required=False, help_text="The first day. Else the period has 30 days.")
    end = serializers.DateField(required=False, help_text="The last day, included. Else today.")
    format = serializers.ChoiceField(["json", "csv"], required=False, help_text="Else `Accept` decides.")


class UsageRowSerializer(serializers.Serializer):
    person = serializers.CharField(required=False)
    queue = serializers.CharField(required=False)
    day = serializers.DateField(required=False)
    jobs = serializers.IntegerField()
    pages = serializers.IntegerField(help_text="Printed sides, with copies.")
    sheets = serializers.IntegerField(help_text="Only what printers reported.")


@extend_schema_serializer(many=False)
class UsageSerializer(serializers.Serializer):
    start = serializers.DateField()
    end = serializers.DateField()
    results = UsageRowSerializer(many=True)


class Usage(Endpoint):
    pagination_class = None

    @operation(
        "Report usage",
        {(200, "application/json"): UsageSerializer, (200, "text/csv"): OpenApiTypes.STR},
        role=Role.ADMIN,
        query=UsageQuery,
    )
    def report(self, request: Request) -> HttpResponse:
        """It counts completed jobs, by days in the server's time zone."""
        by = [word.strip() for words in self.query.get("by", usage.GROUPINGS) for word in words.split(",")]
        end = self.query.get("end") or timezone.localdate()
        start = self.query.get("start") or max(end, end.min + _USUAL_PERIOD) - _USUAL_PERIOD
        rows = usage.report(self.actor, by, start, end)
        preferred = request.get_preferred_type(["application/json", "text/csv"]) or ""
        if self.query.get("format", preferred.rpartition("/")[2]) != "csv":
            return Response(self.show(UsageSerializer, {"start": start, "end": end, "results": rows}))
        headers = {"Content-Disposition": f'attachment; filename="usage-{start}-{end}.csv"'}
        return HttpResponse(usage.as_csv(rows, by), content_type="text/csv; charset=utf-8", headers=headers)
