"""/usage/: what was printed, and the jobs behind it, as JSON or CSV."""

from datetime import date, timedelta
from typing import Any
from urllib.parse import urlencode

from django.http import HttpResponseBase
from django.utils import timezone
from drf_spectacular.utils import extend_schema_serializer
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.reverse import reverse

from jobs.models import money
from jobs.people.access import Role
from jobs.reports import figures, job_list, usage
from printsvc.api.endpoint import Endpoint, operation
from printsvc.api.exports import FormatQuery, or_csv, wants_csv
from printsvc.api.fields import Moment, Text, Words
from printsvc.api.pages import PageQuery
from printsvc.downloads import csv_file

_USUAL_PERIOD = timedelta(days=29)


class PeriodQuery(FormatQuery):
    start = serializers.DateField(required=False, help_text="The first day. Else the period has 30 days.")
    end = serializers.DateField(required=False, help_text="The last day, included. Else today.")


class UsageQuery(PeriodQuery):
    by = Words(
        required=False,
        help_text="Any of `person`, `group`, `queue`, `printer` and `day`, with commas. "
        "Else person, queue and day.",
    )
    detailed = serializers.BooleanField(default=False, help_text="CSV has `color_pages` in any case.")


class UsageJobsQuery(PeriodQuery, PageQuery):
    person = Text("As in a row of the report, like the next three.", trim_whitespace=False)
    group = Text("Empty for the jobs of those in no group.", trim_whitespace=False)
    queue = Text()
    printer = Text()


class FiguresSerializer(serializers.Serializer):
    pages = serializers.IntegerField(help_text="Printed sides, with copies.")
    color_pages = serializers.IntegerField(help_text="Those of them in colour.")
    sheets = serializers.IntegerField(help_text="What was charged for, else only what printers reported.")
    cost = serializers.CharField(required=False, help_text="A decimal, less refunds. Only with prices.")


class UsageRowSerializer(FiguresSerializer):
    person = serializers.CharField(required=False)
    group = Text("Empty for those in no group.")
    queue = serializers.CharField(required=False)
    printer = Text()
    day = serializers.DateField(required=False)
    jobs = serializers.IntegerField()
    jobs_url = serializers.CharField(help_text="The jobs that add up to this row.")


class UsageJobSerializer(FiguresSerializer):
    id = serializers.IntegerField()
    name = serializers.CharField()
    owner = serializers.CharField()
    queue = serializers.CharField()
    printer = Text(required=True)
    completed_at = Moment()


@extend_schema_serializer(many=False)
class UsageSerializer(serializers.Serializer):
    start = serializers.DateField()
    end = serializers.DateField()
    results = UsageRowSerializer(many=True)


def _period(query: dict[str, Any]) -> tuple[date, date]:
    end = query.get("end") or timezone.localdate()
    return query.get("start") or max(end, end.min + _USUAL_PERIOD) - _USUAL_PERIOD, end


def _shown(row: figures.Row, priced: bool) -> figures.Row:
    cost = row.pop("cost")
    return row | {"cost": money.text(cost)} if priced else row


class Usage(Endpoint):
    pagination_class = None

    @operation("Report usage", or_csv(UsageSerializer), role=Role.ADMIN, query=UsageQuery)
    def report(self, request: Request) -> HttpResponseBase:
        """It counts jobs that were completed or charged for, by days in the server's time zone."""
        by = [word.strip() for words in self.query.get("by", usage.GROUPINGS) for word in words.split(",")]
        start, end = _period(self.query)
        rows = usage.report(self.actor, by, start, end)
        if wants_csv(request, self.query):
            return csv_file(f"usage-{start}-{end}", usage.as_csv(rows, by, detailed=self.query["detailed"]))
        behind, priced = (
            reverse("api:usage-jobs", request=request).partition("?")[0],
            "cost" in figures.names(),
        )
        for row in rows:
            days = {"start": row.get("day", start), "end": row.get("day", end)}
            row["jobs_url"] = f"{behind}?{urlencode(days | {n: row[n] for n in usage.NAMES if n in row})}"
        results = [_shown(row, priced) for row in rows]
        return Response(self.show(UsageSerializer, {"start": start, "end": end, "results": results}))


class UsageJobs(Endpoint):
    @operation(
        "List the jobs behind a row of usage",
        or_csv(UsageJobSerializer(many=True)),
        role=Role.ADMIN,
        query=UsageJobsQuery,
    )
    def list(self, request: Request) -> HttpResponseBase:
        """Newest first. CSV has them all at once."""
        jobs = usage.jobs_behind(self.actor, *_period(self.query), self.query)
        if wants_csv(request, self.query):
            return csv_file("jobs", job_list.as_csv(jobs))
        priced = "cost" in figures.names()
        rows = [
            {"id": job.id, "name": job.name, "owner": job.user_name, "completed_at": job.completed_at}
            | {"queue": job.queue_name, "printer": job.printer_name}
            | _shown(figures.used(job), priced)
            for job in self.page(figures.of_each(jobs).order_by("-id"))
        ]
        return self.get_paginated_response(self.show(UsageJobSerializer, rows))
